"""FLR's units, which are free text, and ours: thousands, kg and tonnes."""

import re

_COUNTS = {"thousand": 1e3, "million": 1e6, "billion": 1e9, "1000s": 1e3, "000s": 1e3, "hundred": 1e2}
_COUNTS |= dict.fromkeys(("number", "individual", "fish", "n", "no", "of", "in"), 1.0)
_KILOGRAMS = {"mg": 1e-6, "g": 1e-3, "gr": 1e-3, "gram": 1e-3, "kg": 1.0, "kilogram": 1.0, "lb": 0.45359237}
_KILOGRAMS |= {"t": 1e3, "tonne": 1e3, "kt": 1e6, "kilotonne": 1e6}


def is_unset(units: str) -> bool:
    """FLCore writes NA for units never set, also within products such as "NA * kg"."""
    return not units.strip() or bool({"NA", "NC"} & set(re.split(r"[\s*]+", units)))


def _measure(units: str) -> tuple[float, int] | None:
    """The size of a product such as "10^3 * kg", in kg or in fish, and its power of mass."""
    size = 1.0
    masses = 0
    for word in re.split(r"[\s*]+", units.strip().lower()):
        word = word if word in _COUNTS else word.removesuffix("s")
        if word in _KILOGRAMS:
            size = size * _KILOGRAMS[word]
            masses = masses + 1
        elif word in _COUNTS:
            size *= _COUNTS[word]
        elif re.fullmatch(r"(10\^|[1-9]\d*e)[+-]?\d{1,2}|[1-9]\d*", word):
            size *= float(word.replace("10^", "1e"))
        else:
            return None
    return size, masses


def factor(units: str, ours: str) -> float | None:
    """What a value in `units` is multiplied by to be in `ours`. None if they are not of one kind."""
    given = _measure(units)
    wanted = _measure(ours)
    return given[0] / wanted[0] if given and wanted and given[1] == wanted[1] else None


def cf_units(units: str) -> str | None:
    """FLR's units as the CF conventions spell them, if they are known."""
    if units in ("m", "f", "z", "hr", "", "proportion"):
        return "1"
    measure = _measure(units)
    if measure is None or measure[1] > 1:
        return None
    size, masses = measure
    return {1e-3: "g", 1.0: "kg", 1e3: "t"}.get(size, f"{size:.12g} kg") if masses else f"{size:.12g}"


def flr_units(name: object, units: str | None) -> str:
    """What FLCore expects a slot in our `units` to be labelled with."""
    if units != "1":
        return units or "NA"
    rates = {"harvest": "f", "fbar": "f", "mean_f": "f", "m": "m", "m1": "m", "m2": "m", "z": "z"}
    return rates.get(str(name), "")
