"""The requests from R that edit a model, or compare two."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

import flsms
from flsms.adapters.mapping import decode
from flsms.adapters.returned import new_part
from flsms.adapters.robject import RObject
from flsms.cli.r.arguments import Request, call, listed
from flsms.objects import Assessment, InputError


def edit(request: Request, remarks: list[str]) -> Assessment:
    verb = request.take("verb")
    model = request.model()
    tables = request.folder / "tables"
    values = listed(request.take("names", [])) + _new_data(request.given.pop("data", RObject()), tables)
    try:
        new: Assessment = call(getattr(model, verb), *values, **request.rest())
    except InputError as error:
        raise InputError(_without_folder(problem, tables) for problem in error.problems) from None
    remarks += [_without_folder(notice, tables) for notice in new.notices[len(model.notices) :]]
    return new


def _new_data(sent: RObject, tables: Path) -> list[Any]:
    """Data frames become a folder of CSV files, so that they are read by the same rules as any table."""
    data: list[Any] = []
    names = sent.items_of("names") or [""] * len(sent.items())
    for name, member in zip(names, sent.items(), strict=True):
        value = decode(member)
        if isinstance(value, pd.DataFrame):
            _save_table(value, name, tables)
        else:
            data.append(new_part(name, value))
    return data + [tables] * tables.exists()


def _save_table(table: pd.DataFrame, name: str, folder: Path) -> None:
    path = folder / f"{name}.csv"
    if not re.fullmatch(r"\w[\w .()-]*", name) or path.exists():
        raise InputError("each data frame needs a name of its own, as a sheet would, such as stocks = or surveys =")
    folder.mkdir(exist_ok=True)
    table.to_csv(path, index=False, encoding="utf-8")


def _without_folder(text: str, folder: Path) -> str:
    """The user gave a data frame, and knows nothing of the file."""
    said = text.replace(str(folder), "the data frames")
    for path in folder.glob("*.csv"):
        said = said.replace(path.name, f"data frame {path.stem}")
    return type(text)(said)


def difference(request: Request, remarks: list[str]) -> pd.DataFrame:
    return flsms.diff(request.source(), request.source("later")).to_dataframe()
