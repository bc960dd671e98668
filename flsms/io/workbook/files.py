"""The raw cells of a workbook, a folder of CSV files, or one CSV file."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from flsms.io.text import decode
from flsms.io.workbook.layout import SCHEMAS
from flsms.objects.errors import InputError
from flsms.objects.labels import DIMS
from flsms.objects.sheets.grid import Grid
from flsms.objects.sheets.headings import Schema, find_header, merit

WORKBOOKS = (".xlsx", ".xlsm")
OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods")
CSV_FILES = (".csv", ".tsv")
# A spreadsheet would run a field of a CSV file that starts like this, so it is written after an apostrophe.
LIKE_FORMULA = re.compile(r"'*\s*[=+\-@]")
_SEPARATORS = ("\t", ";", ",", "|")  # the first serves a table of one column, in which a comma marks decimals
_HEAD = 30  # rows from which the separator is told
_ANY_SHEET = Schema(("survey", *DIMS), {name: slot for s in SCHEMAS.values() for name, slot in s.slots.items()})
_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >/]")


def csv_files(folder: Path) -> list[Path]:
    """The tables of a folder, without the hidden and lock files that programs leave beside them."""
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in CSV_FILES and path.is_file())
    return [path for path in paths if not path.name.startswith((".", "~"))]


def read_grids(path: Path) -> list[Grid]:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    if path.is_dir():
        if not (paths := csv_files(path)):
            raise InputError(f"{path} holds no CSV files")
        return [_read_csv(file) for file in paths]
    if path.suffix.lower() in OTHER_WORKBOOKS:
        raise InputError(f"{path}: save it as an .xlsx workbook, as {path.suffix} files are not read")
    return _read_workbook(path) if path.suffix.lower() in WORKBOOKS else [_read_csv(path)]


def _composed(text: str) -> str:
    """macOS may store an accent apart from its letter, which would make two names of one."""
    return unicodedata.normalize("NFC", text)


def _read_csv(path: Path) -> Grid:
    text = _composed(decode(path.read_bytes()))
    stated = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way to name the separator, which it does not show
    text = text[stated.end() :] if stated else text
    separator = stated[1] if stated else max(_SEPARATORS, key=lambda mark: _merit(text[:20_000], mark))
    try:
        rows = [[_unguarded(cell) for cell in row] for row in _fields(text, separator, strict=True)]
    except csv.Error:
        rows = _forgiving(path, text, separator)
    return Grid.from_rows(rows, _composed(path.stem), path.name, separator)


def _forgiving(path: Path, text: str, separator: str) -> list[list[str]]:
    """A space after a closing quote does no harm, but a quote that is never closed swallows the rows below."""
    try:
        rows = [[_unguarded(cell) for cell in row] for row in _fields(text, separator)]
    except csv.Error as error:
        raise InputError(f"{path.name} cannot be read as CSV; a quote may be left open ({error})") from error
    for number, row in enumerate(rows, 1):
        if any("\n" in cell for cell in row):
            raise InputError(f"{path.name}, row {number}: a quote is opened and not closed")
    return rows


def _fields(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _merit(text: str, separator: str) -> tuple[int, int]:
    """How many columns the header names when it is split like this, and how many it has."""
    rows = list(islice(_fields(text, separator), _HEAD))
    found = find_header(Grid.from_rows(rows, "", ""), _ANY_SHEET)
    return (merit(found[1]), len(rows[found[0]])) if found else (0, 0)


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and LIKE_FORMULA.match(cell) else cell


def _read_workbook(path: Path) -> list[Grid]:
    content = path.read_bytes()
    try:
        sheets = _sheets(content, formulas=False)
        if _has_formulas(content):
            _mark_uncomputed(sheets, _sheets(content, formulas=True))
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError, OSError, EOFError) as error:
        raise InputError(f"{path} is damaged, has a password, or is not an .xlsx workbook ({error})") from error
    return [Grid.from_rows(rows, name, f"sheet {name}") for name, rows in sheets.items()]


def _sheets(content: bytes, formulas: bool) -> dict[str, list[list[Any]]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and the like that it skips
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state too small a range
        return {sheet.title: [[_value(cell) for cell in row] for row in sheet.rows] for sheet in book.worksheets}


def _value(cell: Any) -> Any:
    """A formula whose result is empty text has been computed, unlike one without a result."""
    if isinstance(cell.value, str):
        return _composed(cell.value)
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _has_formulas(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return any(_FORMULA_TAG.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name)


def _mark_uncomputed(sheets: dict[str, list[list[Any]]], formulas: dict[str, list[list[Any]]]) -> None:
    """A formula that a script wrote has no value yet. It must not pass for a blank."""
    for name, rows in sheets.items():
        for row, written in zip(rows, formulas[name], strict=True):
            for place, (value, formula) in enumerate(zip(row, written, strict=True)):
                if value is None and formula is not None:
                    row[place] = f"{formula}, a formula without a value; open the workbook and save it"
