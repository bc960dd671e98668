"""The kinds of sheet, and their columns. All follows from the classes of a model."""

from dataclasses import fields
from typing import get_args

from flsms.objects import Assessment, FLIndex, Stomachs
from flsms.objects.index import ATTRIBUTES
from flsms.objects.labelled import Labelled
from flsms.objects.labels import DIMS
from flsms.objects.sheets.headings import Schema
from flsms.objects.sheets.surveys import survey_schema
from flsms.objects.slots import Slot

FORMAT = 1
GUIDE = "columns"  # the file that explains the others in a folder

PARTS: dict[str, type[Labelled]] = {
    field.name: kind
    for field in fields(Assessment)
    for kind in get_args(field.type) or (field.type,)
    if isinstance(kind, type) and issubclass(kind, Labelled)
}
ARRAYS = {name: kind for name, kind in PARTS.items() if kind is not Stomachs}


def _schema(kind: type[Labelled]) -> Schema:
    used = {dim for slot in kind.SLOTS.values() for dim in slot.dims} - {"entry"}
    return Schema(tuple(dim for dim in DIMS if dim in used), kind.SLOTS)


def _texts(*names: str) -> Schema:
    return Schema((), {name: Slot(name, "", (), dtype=str) for name in names})


SCHEMAS = {
    "about": _texts("item", "value"),
    "options": _texts("section", "name", "option", "value"),
    "stocks": _schema(PARTS["stocks"]),
    "surveys": survey_schema(FLIndex.SLOTS, ATTRIBUTES),
    **{name: _schema(kind) for name, kind in PARTS.items()},
    "attributes": _texts("part", "survey", "slot", "attribute", "value"),
}
