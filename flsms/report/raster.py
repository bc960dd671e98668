"""Turning a plot into a small PNG quickly.

matplotlib would spend half of a report's time on ticks, each of which is five artists, and on glyphs. Here it
only says where they are and what they read, and Pillow draws them. With `savefig`, the North Sea's report takes 1.8
times as long, and is 3.3 times as large.
"""

import io
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.lines import Line2D
from matplotlib.transforms import IdentityTransform
from PIL import Image, ImageDraw, ImageFont

from flsms.report.style import FONT, GREY, INK, PALE

DPI = 130
_POINT = DPI / 72
# Side: the direction away from the panel, with y upwards, and where the label is held.
_SIDES = {"left": ((-1, 0), "rm"), "bottom": ((0, -1), "ma"), "top": ((0, 1), "md")}


class _Tick(NamedTuple):
    at: np.ndarray  # pixels, y upwards
    side: str
    length: float
    label: str


class _Renderer(RendererAgg):
    """Sets level text aside."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height, DPI)
        self.labels: list[dict[str, Any]] = []

    def draw_text(self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *args: Any, **more: Any) -> None:
        if angle:
            super().draw_text(gc, x, y, s, prop, angle, *args, **more)
        else:
            font = _font(prop.get_size_in_points(), prop.get_weight())
            self.labels.append({"xy": (round(x), round(y)), "text": s, "fill": to_hex(gc.get_rgb()), "font": font})


def png(figure: Figure) -> bytes:
    """With a palette, which takes a third of the space. This uses the figure up."""
    figure.set_dpi(DPI)
    grid: list[tuple[float, float]] = []
    ticks = [tick for ax in figure.axes for tick in _take_ticks(ax, grid)]
    x, y = np.reshape(grid, (-1, 2)).T
    figure.add_artist(Line2D(x, y, transform=IdentityTransform(), color=PALE, linewidth=0.6, zorder=-1, snap=True))
    renderer = _Renderer(*pixels(figure))
    file = io.BytesIO()
    figure.draw(renderer)
    image = Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")
    pen = ImageDraw.Draw(image)
    for label in renderer.labels:
        pen.text(anchor="ls", **label)
    for tick in ticks:
        _draw_tick(pen, tick, image.height)
    _with_palette(image).save(file, "png")
    return file.getvalue()


def pixels(figure: Figure) -> tuple[int, int]:
    return int(figure.get_figwidth() * DPI), int(figure.get_figheight() * DPI)


def _draw_tick(pen: ImageDraw.ImageDraw, tick: _Tick, height: int) -> None:
    flip = np.array([1, -1])
    away, anchor = _SIDES[tick.side]
    start = np.floor(flip * tick.at + (0.5, height + 0.5))
    step = flip * away * _POINT
    if tick.length:
        pen.line([*start, *(start + tick.length * step)], GREY)
    place = start + step * (tick.length + (2 if tick.side == "left" else 1))
    pen.text(tuple(place.round()), tick.label.replace(r"\$", "$"), INK, _font(FONT, "normal"), anchor=anchor)


def _take_ticks(ax: Axes, grid: list[tuple[float, float]]) -> Iterator[_Tick]:
    """Hide the panel's ticks and yield them instead, adding its grid lines to `grid`."""
    ax.patch.set_visible(False)
    box = ax.bbox
    for axis, (low, high), sides in (
        (ax.xaxis, ax.get_xlim(), {"bottom": box.y0, "top": box.y1}),
        (ax.yaxis, ax.get_ylim(), {"left": box.x0}),
    ):
        places = axis.get_majorticklocs()
        options = axis.majorTicks[0]
        shown = [
            side for side, label in zip(sides, (options.label1, options.label2), strict=False) if label.get_visible()
        ]
        for place, label in zip(places, axis.get_major_formatter().format_ticks(list(places)), strict=True):
            share = (place - low) / (high - low)
            if not -1e-9 <= share <= 1 + 1e-9:
                continue
            x = box.x0 + share * box.width
            y = box.y0 + share * box.height
            upright = axis is ax.xaxis
            if options.gridline.get_visible():
                grid += [*([(x, box.y0), (x, box.y1)] if upright else [(box.x0, y), (box.x1, y)]), (np.nan, np.nan)]
            for side in shown:
                at = (x, sides[side]) if upright else (sides[side], y)
                yield _Tick(np.array(at), side, options.tick1line.get_markersize(), label)
        axis.set_visible(False)


@cache
def _font(size: float, weight: str) -> ImageFont.FreeTypeFont:
    path = str(findfont(FontProperties(family="DejaVu Sans", style="normal", weight=weight)))
    return ImageFont.truetype(path, int(size * _POINT), layout_engine=ImageFont.Layout.BASIC)


def _with_palette(image: Image.Image) -> Image.Image:
    reduced = image.quantize(128, Image.Quantize.FASTOCTREE)
    # The background shares its entry with the palest edges of lines, which would tint it.
    palette = reduced.getpalette() or []
    background = 3 * int(np.asarray(reduced)[0, -1])
    palette[background : background + 3] = [255, 255, 255]
    reduced.putpalette(palette)
    return reduced
