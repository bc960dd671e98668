"""Small functions that return a value together with its slope."""

from flsms.engine.compile import kernel
from flsms.engine.exp_log import log


@kernel
def log_gamma(x: float) -> tuple[float, float]:
    """ln Gamma(x) and the digamma function, for x > 0: eight steps of recurrence, then Stirling's series."""
    product = x
    slope = 1.0
    for k in range(1, 8):
        slope = slope * (x + k) + product
        product *= x + k
    y = x + 8.0
    log_y = log(y)
    r = 1.0 / y
    s = r * r
    tail = 1 / 1188 - s * (691 / 360360 - s / 156)
    series = r * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * tail))))
    tail = 1 / 132 - s * (691 / 32760 - s / 12)
    series_slope = -s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s * tail))))
    value = (y - 0.5) * log_y - y + 0.9189385332046728 + series - log(product)
    return value, log_y - 0.5 * r + series_slope - slope / product


@kernel
def mean_survival(z: float, survival: float) -> tuple[float, float]:
    """(1 - e^-z) / z, the mean share alive under mortality z, given `survival` = e^-z."""
    inverse = 1.0 / z
    mean = (1.0 - survival) * inverse
    if abs(z) < 1e-3:
        return 1.0 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z / 120))), z * (1 / 3 - z * (1 / 8 - z / 30)) - 0.5
    return mean, (survival - mean) * inverse


@kernel
def positive_part(x: float, width: float) -> tuple[float, float]:
    """max(x, 0), with the corner rounded within `width` of it."""
    if x <= -width:
        return 0.0, 0.0
    if x >= width:
        return x, 1.0
    return (x + width) ** 2 / (4.0 * width), (x + width) / (2.0 * width)
