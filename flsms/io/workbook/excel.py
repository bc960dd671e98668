"""Sheets as an Excel workbook: a title, a row that explains the columns, the header, and the data."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flsms.io.workbook.files import LIKE_FORMULA
from flsms.io.workbook.sheets import Sheet
from flsms.objects.errors import InputError

_MOST_ROWS = 2**20 - 3
_MOST_CHARACTERS = 2**15 - 1
_WIDTHS = (15, 45)  # of a column, in characters
_LINE = 12.5  # points


def write_workbook(sheets: Sequence[Sheet], path: Path) -> None:
    import openpyxl

    for sheet in sheets:
        _check_fits(sheet)
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "flsms"
    for sheet in sheets:
        page = book.create_sheet(sheet.name)
        _write_head(page, sheet)
        for row in sheet.frame.to_numpy(object):
            page.append([_content(page, value) for value in row])
    book.save(path)


def _check_fits(sheet: Sheet) -> None:
    """openpyxl would cut a long text short, and Excel a long sheet."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    advice = "so write a folder of CSV files"
    if len(sheet.frame) > _MOST_ROWS:
        raise InputError(f"sheet {sheet.name} has more rows than Excel takes, {advice}")
    for text in {cell for cell in sheet.frame.select_dtypes(exclude="number").to_numpy().flat if isinstance(cell, str)}:
        if len(text) > _MOST_CHARACTERS or ILLEGAL_CHARACTERS_RE.search(text):
            raise InputError(f"sheet {sheet.name}: a cell of Excel cannot hold the text {text[:40]!r}, {advice}")


def _write_head(page: Any, sheet: Sheet) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    widths = [_width(heading, sheet.frame[heading].unique()) for heading in sheet.frame.columns]
    for number, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(number)].width = width
    lines = max(len(text) // width + 1 for text, width in zip(sheet.meanings, widths, strict=True))
    page.row_dimensions[2].height = _LINE * lines + 4
    page.freeze_panes = "A4"
    page.append([_text(page, sheet.title, font=Font(name="Calibri", bold=True, size=13))])
    note = {"font": Font(name="Calibri", size=9, color="595959"), "alignment": Alignment(wrap_text=True)}
    page.append([_text(page, text, **note) for text in sheet.meanings])
    header = {"font": Font(name="Calibri", size=11, bold=True), "fill": PatternFill("solid", fgColor="DDE7F0")}
    page.append([_text(page, heading, **header) for heading in sheet.frame.columns])


def _width(heading: str, values: Any) -> int:
    longest = max(len(text) for text in (heading, *values) if isinstance(text, str))
    return min(max(longest + 3, _WIDTHS[0]), _WIDTHS[1])


def _content(page: Any, value: Any) -> Any:
    if isinstance(value, str):
        return _text(page, value) if value.startswith("#") or LIKE_FORMULA.match(value) else value or None
    if value is None or value != value:
        return None
    if isinstance(value, float) and float(f"{value:.16g}") != value:  # openpyxl would drop the 17th digit
        return _text(page, repr(float(value)), data_type="n")
    return value


def _text(page: Any, text: str, **settings: Any) -> Any:
    """A cell that holds text as it is, also after the user has edited it."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(page, text)
    for name, setting in ({"data_type": "s"} | settings).items():
        setattr(cell, name, setting)
    if cell.data_type == "s" and LIKE_FORMULA.match(text):
        cell.quotePrefix = True
    return cell
