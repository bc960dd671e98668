"""HTML for notebooks. Every text is escaped here, and warnings come first."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

from flsms.objects.notices import serious

# Text keeps the notebook's colour and tints are translucent, so that one style serves light and dark themes.
_STYLE = """<style>
.flsms {max-width: 60em; line-height: 1.45}
.flsms .flsms-title {border-bottom: 1px solid #8886; margin-bottom: .4em; padding-bottom: .2em}
.flsms .flsms-warning {background: #e69f0026; border-left: 4px solid #e69f00; margin: .3em 0; padding: .3em .6em}
.flsms .flsms-facts {display: grid; grid-template-columns: max-content auto; gap: 0 1.2em; margin: .4em 0}
.flsms .flsms-facts > :nth-child(odd) {opacity: .75}
.flsms .flsms-table {border-collapse: collapse; color: inherit; margin: .4em 0}
.flsms .flsms-table caption {caption-side: top; color: inherit; text-align: left; white-space: nowrap}
.flsms .flsms-table :is(th, td) {border-bottom: 1px solid #8884; padding: .15em .7em; text-align: right}
.flsms .flsms-table tbody th {text-align: left}
.flsms .flsms-fold > summary {cursor: pointer; display: list-item}
.flsms .flsms-fold > div {margin: .3em 0 .6em 1.2em; overflow-x: auto}
</style>"""


def card(kind: str, name: str, *parts: str, warnings: Iterable[str] = ()) -> str:
    """An object's whole display. `parts` are HTML already."""
    title = f'<div class="flsms-title"><b>flsms.{escape(kind)}</b> {escape(name)}</div>'
    alerts = "".join(f'<div class="flsms-warning"><b>Warning:</b> {escape(text)}</div>' for text in warnings)
    return f'<div class="flsms">{_STYLE}{title}{alerts}{"".join(parts)}</div>'


def facts(values: Mapping[str, object]) -> str:
    """Names beside their values."""
    rows = "".join(f"<span>{escape(name)}</span><span>{escape(str(value))}</span>" for name, value in values.items())
    return f'<div class="flsms-facts">{rows}</div>'


def table(frame: pd.DataFrame, caption: str = "") -> str:
    """A small table, whose index heads the rows."""
    head = "".join(f"<th>{escape(str(column))}</th>" for column in ("", *frame.columns))
    rows = "".join(_row(*row) for row in frame.itertuples())
    parts = f"<caption>{escape(caption)}</caption><thead><tr>{head}</tr></thead><tbody>{rows}</tbody>"
    return f'<table class="flsms-table">{parts}</table>'


def _row(label: object, *values: object) -> str:
    cells = "".join(f"<td>{escape(_cell(value))}</td>" for value in values)
    return f"<tr><th>{escape(str(label))}</th>{cells}</tr>"


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if pd.isna(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3f}"


def fold(title: str, part: str) -> str:
    """A part that opens on a click. It is HTML already."""
    return f'<details class="flsms-fold"><summary>{escape(title)}</summary><div>{part}</div></details>'


def folded_list(title: str, texts: Iterable[str]) -> str:
    """Texts behind their title and count, or nothing if there are none."""
    items = [f"<li>{escape(text)}</li>" for text in texts]
    return fold(f"{title} ({len(items)})", f"<ul>{''.join(items)}</ul>") if items else ""


def lesser_notices(notices: tuple[str, ...]) -> str:
    """The notices that are not shown as warnings."""
    warnings = serious(notices)
    return folded_list("notices", (notice for notice in notices if notice not in warnings))
