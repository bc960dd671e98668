"""What all plots share: a grid of panels, and colours that colour-blind readers can tell apart.

Nothing here touches pyplot or rcParams. Panels are placed by arithmetic, in inches: a layout engine
would measure every label, which doubles the time that a report takes.
"""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

# Okabe and Ito's colours for lines, and Paul Tol's "muted" set for areas.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PINK = "#CC79A7"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#777777"
PALE = "#E4E4E4"
_LINES = (BLUE, RED, GREEN, ORANGE, PINK, SKY)
_AREAS = ("#332288", "#88CCEE", "#DDCC77", "#117733", "#CC6677", "#44AA99", "#882255", "#999933", "#AA4499")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx")

AREA_COLOURS = len(_AREAS)
FONT = 8.5
WIDTH = 10.0
_LETTER = 0.068  # inches that a letter takes, with some to spare
_LEFT = 0.5
_RIGHT = 0.14
_ABOVE = 0.26
_BELOW = 0.28
_LINE = 0.2

Style = dict[str, Any]


class Plot(Figure):
    """A Figure that a notebook shows although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def panels(
    heading: str,
    titles: Sequence[str],
    *,
    columns: int = 4,
    height: float = 1.6,
    legend: Mapping[str, Artist] | None = None,
    xlabel: str = "",
    ylabel: str = "",
    indent: float = 0.0,
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each title, filled by rows. The x axes are set up for years.

    height: of one panel, in inches.
    legend: labels and their `line_key` or `area_key`; it stands under the heading.
    indent: further inches to the left of the first column, for long tick labels.
    """
    rows = math.ceil(len(titles) / columns)
    columns = math.ceil(len(titles) / rows) if columns > 4 or len(titles) < columns else columns
    per_row = _keys_per_row(legend or {})
    top = 0.3 + _LINE * math.ceil(len(legend or {}) / per_row)
    left = _LINE * bool(ylabel) + indent
    cell_height = _ABOVE + height + _BELOW
    tall = top + rows * cell_height + _LINE * bool(xlabel)
    cell_width = (WIDTH - left) / columns
    figure = Plot(figsize=(WIDTH, tall), dpi=100, facecolor="white")
    figure.set_layout_engine("none")
    figure.text(0.005, 1 - 0.06 / tall, plain(heading), va="top", size=FONT + 2, weight="bold", color=INK)
    if xlabel:
        figure.text(0.5 + (left + _LEFT) / 2 / WIDTH, 0.06 / tall, plain(xlabel), ha="center", size=FONT, color=INK)
    if ylabel:
        middle = 1 - (top + rows * cell_height / 2) / tall
        figure.text(0.005, middle, plain(ylabel), va="center", rotation=90, size=FONT, color=INK)
    if legend:
        _add_legend(figure, legend, per_row, 1 - 0.29 / tall)
    axes = []
    wide = cell_width - _LEFT - _RIGHT
    for place, title in enumerate(titles):
        row, column = divmod(place, columns)
        x = left + column * cell_width + _LEFT
        y = tall - top - (row + 1) * cell_height + _BELOW
        axes.append(_panel(figure, (x / WIDTH, y / tall, wide / WIDTH, height / tall), title))
    return figure, axes


def _panel(figure: Figure, box: tuple[float, float, float, float], title: str) -> Axes:
    ax = figure.add_axes(box, facecolor="white", axisbelow=True)
    wide = box[2] * WIDTH
    tall = box[3] * figure.get_figheight()
    room = (wide + _RIGHT) / _LETTER
    size = (FONT + 0.5) * float(np.clip(room / max(len(title), 1), 0.8, 1))
    ax.set_title(plain(title, int(room / 0.8)), loc="left", y=1.0, pad=4, size=size, color=INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(color=GREY, linewidth=0.6)
    ax.tick_params(labelsize=FONT, length=2.5, pad=2, color=GREY, labelcolor=INK, grid_color=PALE, grid_linewidth=0.6)
    ax.yaxis.grid(True)
    ax.xaxis.set_major_locator(whole_numbers(int(np.clip(wide / 0.45, 3, 10))))
    ax.yaxis.set_major_locator(MaxNLocator(int(np.clip(tall / 0.26, 5, 7)), steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.7g}"))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: short(y)))
    # Given places save matplotlib from measuring the tick labels.
    ax.xaxis.set_label_coords(0.5, -0.24 / tall)
    ax.yaxis.set_label_coords(-0.45 / wide, 0.5)
    ax.margins(x=0.02)
    return ax


def _keys_per_row(legend: Mapping[str, Artist]) -> int:
    widths = [0.45 + _LETTER * min(len(label), 60) for label in legend]
    return max(1, len(widths) if sum(widths) < WIDTH else int(WIDTH / max(widths)))


def _add_legend(figure: Figure, legend: Mapping[str, Artist], per_row: int, y: float) -> None:
    # matplotlib fills a legend by columns, but it is read by rows.
    labels = [label for column in range(per_row) for label in list(legend)[column::per_row]]
    box = figure.legend(
        [legend[label] for label in labels],
        ["key"] * len(legend),
        ncols=per_row,
        loc="upper left",
        bbox_to_anchor=(0.005, y),
        frameon=False,
        fontsize=FONT,
        labelcolor=INK,
        borderpad=0,
        borderaxespad=0,
        handleheight=1.0,
        handletextpad=0.5,
        columnspacing=1.4,
    )
    # Set afterwards, as matplotlib hides a label that starts with an underscore.
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(plain(label, 60))


def whole_numbers(most: int) -> MaxNLocator:
    """Ticks for years or ages."""
    return MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def number_axis(ax: Axes, most: int = 5) -> None:
    """Set the x axis up for a quantity rather than years."""
    ax.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: short(x)))


def plain(text: object, most: int = 150) -> str:
    """Text that matplotlib will not read as mathematics, cut in the middle to `most` letters."""
    text = str(text)
    if len(text) > most:
        text = text[: most // 2] + "…" + text[-((most - 1) // 2) :]
    return text.replace("$", r"\$")


def short(value: float) -> str:
    """A number in few letters: 0.25, 1500, 20k, 1.5M, 30bn."""
    if abs(value) < 1e15:
        for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k")):
            if abs(value) >= size:
                return f"{value / size:.4g}{suffix}"
    return f"{round(value, 12):z.4g}".replace("-", "\N{MINUS SIGN}")


def finite(values: ArrayLike) -> np.ndarray:
    """NaN in place of what an axis cannot hold, as a failed fit may have."""
    numbers = np.asarray(values, float)
    return np.where(np.abs(numbers) < 1e30, numbers, np.nan)


def line_style(place: int) -> Style:
    """For one of several unordered lines. Neighbours differ in both colour and dashes."""
    return {"color": _LINES[place % len(_LINES)], "linestyle": _DASHES[(place + place // 12) % 4], "linewidth": 1.3}


def ordered_style(place: int, count: int) -> Style:
    """For one of `count` ordered lines, such as ages: from dark to light."""
    colour = colormaps["viridis"](0.85 * place / max(count - 1, 1))
    return {"color": colour, "linestyle": _DASHES[place % 3], "linewidth": 1.3}


def area_style(place: int) -> Style:
    """For one of several stacked areas. Hatching tells those apart that must share a colour."""
    turn, colour = divmod(place, AREA_COLOURS)
    return {"facecolor": _AREAS[colour], "hatch": _HATCHES[turn % 5] or None, "edgecolor": "white", "linewidth": 0.2}


def line_key(**style: Any) -> Artist:
    """A line or marker for a legend."""
    return Line2D([], [], **style)


def area_key(**style: Any) -> Artist:
    """A filled box for a legend."""
    return Patch(**style)


def band(ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, color: Any = BLUE, alpha: float = 0.22) -> None:
    """Shade an interval, where it is known."""
    lower = finite(lower)
    upper = finite(upper)
    if np.isfinite(lower + upper).any():
        ax.fill_between(np.asarray(x), lower, upper, color=color, alpha=alpha, linewidth=0)


def from_zero(ax: Axes) -> None:
    """Start the y axis at zero. Call it after drawing."""
    top = ax.dataLim.y1
    ax.set_ylim(0, 1.06 * top if 0 < top < np.inf else 1)
