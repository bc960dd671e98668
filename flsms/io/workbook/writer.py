"""Writing a model as a workbook, or as a folder of CSV files."""

import csv
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flsms.io.atomic import atomic_file, atomic_folder
from flsms.io.workbook.excel import write_workbook
from flsms.io.workbook.files import CSV_FILES, LIKE_FORMULA, OTHER_WORKBOOKS, csv_files, read_grids
from flsms.io.workbook.layout import GUIDE
from flsms.io.workbook.naming import role_of
from flsms.io.workbook.sheets import Sheet, model_sheets
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.sheets.numbers import unmistakable


def write_tables(model: Assessment | Fit, path: str | os.PathLike[str]) -> None:
    """Write a whole model as an Excel workbook, or as a folder of CSV files.

    The tables are long, with a column for each dimension and slot, and say their units. Of the options, those that
    were set are written, and not those derived from the data. Text stays text, and never becomes a formula.

    Parameters
    ----------
    model : Assessment or Fit
        The model. Of a fit, only the model is written.
    path : str or path-like
        A file that ends in ``.xlsx``, or else a folder. Tables that the folder held are taken out of it, as they
        would be read with the new ones. Those that flsms did not write, or that were edited, go to ``flsms-kept/``.

    See Also
    --------
    flsms.read_tables : Read the model back.
    flsms.write_csv : Write one table of inputs or results.

    Examples
    --------
    >>> flsms.write_tables(flsms.demo(), "demo.xlsx")
    >>> flsms.read_tables("demo.xlsx") == flsms.demo()
    True
    """
    model = model.model if isinstance(model, Fit) else model
    if not isinstance(model, Assessment):
        raise InputError(f"write_tables takes an Assessment or a Fit, not a {type(model).__name__}")
    path = Path(path)
    if path.is_dir() or path.suffix.lower() not in (".xlsx", ".xlsm", *OTHER_WORKBOOKS, *CSV_FILES):
        _write_folder(model_sheets(model), path)
    elif path.suffix.lower() == ".xlsx":
        with atomic_file(path) as staged:
            write_workbook(model_sheets(model), staged)
    else:
        raise InputError(f"{path}: a model is written to an .xlsx workbook, or to a folder of CSV files")


def _write_folder(sheets: Sequence[Sheet], folder: Path) -> None:
    if folder.is_dir() and any(path.name.lower() == "sms.dat" for path in folder.iterdir()):
        raise InputError(f"{folder} holds an SMS run, which would be read in place of the tables; name another folder")
    guide = [(f"{s.name}.csv", *column) for s in sheets for column in zip(s.frame.columns, s.meanings, strict=True)]
    frames = {sheet.name: sheet.frame for sheet in sheets}
    frames[GUIDE] = pd.DataFrame(guide, columns=["file", "column", "meaning"])
    with atomic_folder(folder, stale=set(_earlier_tables(folder))) as staging:
        for name, frame in frames.items():
            _write_csv(frame, staging / f"{name}.csv")


def _earlier_tables(folder: Path) -> Iterator[str]:
    for path in csv_files(folder) if folder.is_dir() else ():
        try:
            if role_of(read_grids(path)[0], alone=False):
                yield path.name.lower()
        except InputError:  # it would stop the reading of the folder
            yield path.name.lower()


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    rows = [frame.columns.tolist(), *([_field(cell) for cell in row] for row in frame.to_numpy(object))]
    plain = all(cell.isascii() for row in rows for cell in row)
    # Without the byte-order mark, Excel takes UTF-8 for the system's own encoding.
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _field(cell: Any) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if LIKE_FORMULA.match(cell) else cell
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    return "" if cell is None or cell != cell else unmistakable(str(cell).removesuffix(".0"))
