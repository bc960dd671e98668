"""The pieces of the page: pictures, tables and downloads, each held in the page itself."""

import base64
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from flsms.io.text import csv_text
from flsms.report.drawing import NothingToPlot
from flsms.report.raster import pixels, png

_OPEN_ROWS = 30


class Picture(NamedTuple):
    uri: str
    width: int
    height: int
    alt: str
    caption: str
    kind: str = "picture"


class Cell(NamedTuple):
    text: str
    number: bool
    flagged: bool


class Table(NamedTuple):
    title: str
    head: list[Cell]
    rows: list[list[Cell]]
    caption: str
    folded: bool
    kind: str = "table"


class Download(NamedTuple):
    label: str
    name: str
    uri: str
    kind: str = "download"


Block = Picture | Table | Download
Blocks = Iterator[Block]


def _uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def picture(figure: Figure, caption: str = "") -> Picture:
    heading = figure.texts[0].get_text().replace(r"\$", "$")
    return Picture(_uri("image/png", png(figure)), *pixels(figure), heading, caption)


def shown(plot: Callable[..., Figure], *arguments: Any, caption: str = "") -> Blocks:
    """A plot, if it applies."""
    try:
        yield picture(plot(*arguments), caption)
    except NothingToPlot:
        return


def _number(value: float) -> str:
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:z.3f}" if 0.01 <= abs(value) < 1000 else f"{value:z.3g}"


def _cell(value: object, form: str, flag: Callable[[float], bool] | None) -> Cell:
    if isinstance(value, bool | np.bool_):
        return Cell("yes" if value else "no", False, False)
    if isinstance(value, float | np.floating):
        text = "" if np.isnan(value) else format(value, form) if form else _number(float(value))
        return Cell(text, True, bool(flag and flag(float(value))))
    return Cell("" if value is None else str(value), isinstance(value, int | np.integer), False)


def table(
    title: str,
    frame: pd.DataFrame,
    caption: str = "",
    *,
    formats: Mapping[str, str] | str = "",
    flag: Callable[[float], bool] | None = None,
    folded: bool = False,
) -> Table:
    """The index is the first column. Columns without any value are left out, and a long table starts folded."""
    frame = frame.loc[:, ~(frame.isna() | (frame == "")).all()].reset_index()
    forms = [formats if isinstance(formats, str) else formats.get(name, "") for name in frame.columns]
    rows = [
        [_cell(value, form, flag) for value, form in zip(row, forms, strict=True)]
        for row in frame.itertuples(index=False)
    ]
    head = [Cell(str(name), column.dtype.kind in "iuf", False) for name, column in frame.items()]
    return Table(title, head, rows, caption, folded or len(rows) > _OPEN_ROWS)


def is_empty(block: Block) -> bool:
    """A table is empty if it has no more than the labels of its rows."""
    return isinstance(block, Table) and (not block.rows or len(block.head) < 2)


def download(label: str, name: str, content: pd.DataFrame | str) -> Download:
    """A CSV file, from a table or from its text."""
    text = content if isinstance(content, str) else csv_text(content)
    return Download(label, name, _uri("text/csv;charset=utf-8", text.encode()))
