"""Assessment: all the data and options of one model."""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from flsms.objects.consistency import label_problems, option_problems
from flsms.objects.control import Control, Mode
from flsms.objects.defaults import complete_control
from flsms.objects.diet import FoodWeb, LengthKey, Stomachs
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.fleets import fleet_problems
from flsms.objects.index import FLIndex, FLIndices
from flsms.objects.notices import serious
from flsms.objects.stock import FLStock, Predators


@dataclass(frozen=True, init=False, repr=False)
class Assessment:
    """The inputs of a model, checked against each other.

    A multispecies model needs `stomachs`, a `stomach_key` that turns prey at age into the stomachs' length
    classes, and a `food_web` with other food. `length_key` serves `Control(length_classes=True)`.
    `notices` are remarks made on reading the inputs; they take no part in comparisons.
    """

    stocks: FLStock
    indices: FLIndices
    predators: Predators | None
    stomachs: Stomachs | None
    control: Control
    food_web: FoodWeb | None
    stomach_key: LengthKey | None
    length_key: LengthKey | None
    name: str

    def __init__(
        self,
        stocks: FLStock,
        indices: FLIndex | Iterable[FLIndex] | Mapping[str, FLIndex] = (),
        predators: Predators | None = None,
        stomachs: Stomachs | None = None,
        control: Control | None = None,
        *,
        food_web: FoodWeb | None = None,
        stomach_key: LengthKey | None = None,
        length_key: LengthKey | None = None,
        name: str = "",
        notices: Iterable[str] = (),
    ) -> None:
        control = Control() if control is None else control
        parts = {
            "stocks": (stocks, FLStock),
            "control": (control, Control),
            "predators": (predators, Predators | None),
            "stomachs": (stomachs, Stomachs | None),
            "food_web": (food_web, FoodWeb | None),
            "stomach_key": (stomach_key, LengthKey | None),
            "length_key": (length_key, LengthKey | None),
        }
        raise_problems(
            f"{key} cannot be a {type(part).__name__}"
            for key, (part, kind) in parts.items()
            if not isinstance(part, kind)
        )
        vars(self).update({key: part for key, (part, _) in parts.items()})
        vars(self).update(indices=_with_species(indices, stocks), name=name, _notices=tuple(notices))
        given = control.given()
        raise_problems(label_problems(self, given))
        vars(self)["control"] = complete_control(given, stocks, self.indices, predators, stomachs)
        raise_problems([*option_problems(self), *fleet_problems(self)])

    @property
    def notices(self) -> tuple[str, ...]:
        return vars(self)["_notices"]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The serious ones among `notices`. `flsms.check` finds more."""
        return serious(self.notices)

    @property
    def years(self) -> range:
        """The model years."""
        data = self.stocks.year.values
        return range(self.control.first_year or int(data[0]), (self.control.last_year or int(data[-1])) + 1)

    @property
    def default_mode(self) -> Mode:
        """ "multi" where there are predators, otherwise "single"."""
        return "multi" if self.control.predators else "single"

    def replace(self, **parts: Any) -> Self:
        """A checked copy with these parts replaced.

        Options that were derived from the data are derived again. Those of species and surveys that are gone go too.
        """
        new = {field.name: getattr(self, field.name) for field in fields(self)}
        raise_problems(f"an Assessment has no part {key!r}" for key in parts if key not in {*new, "notices"})
        new |= {"notices": self.notices} | parts
        if "control" not in parts and isinstance(new["stocks"], FLStock):
            stocks = new["stocks"].names
            others = getattr(new["predators"], "names", ())
            new["indices"] = _with_species(new["indices"], new["stocks"])
            kept = {"stocks": stocks, "fleets": new["indices"], "predators": (*stocks, *others)}
            gone = {k: {n: None for n in getattr(self.control, k) if n not in kept[k]} for k in kept}
            new["control"] = self.control.replace(**gone)
        return type(self)(**new)

    def with_control(self, **changes: Any) -> Self:
        """A copy with these options changed; see `Control.replace`."""
        return self.replace(control=self.control.replace(**changes))

    def window(self, start: int | None = None, end: int | None = None) -> Self:
        """A copy that models the years `start` to `end`. The data stay whole."""
        years = {"first_year": start, "last_year": end}
        changes: dict[str, int | None] = {key: year for key, year in years.items() if year is not None}
        if end is not None and end < self.years[-1]:
            changes["last_season"] = None
        return self.with_control(**changes)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save, atomically. `flsms.load` reads it back."""
        from flsms.io.netcdf import save

        save(self, path)

    def __repr__(self) -> str:
        lines = [
            f"<flsms.Assessment> {self.name}".rstrip(),
            f"  years: {self.years[0]}-{self.years[-1]}, {self.stocks.season.size} season(s)",
            f"  stocks: {', '.join(self.stocks.names)}",
            f"  predators: {', '.join(self.control.predators) or 'none'}",
            f"  surveys: {len(self.indices)}",
            f"  stomachs: {repr(self.stomachs).splitlines()[0].split('> ')[1] if self.stomachs else 'none'}",
            f"  conventions: {self.control.conventions}",
        ]
        return "\n".join(lines)


def with_marks_of(model: Assessment, control: Control) -> Assessment:
    """`model` with an equal Control that knows what was derived, without deriving it again.

    A saved model so keeps its options, even if a later release would derive others.
    """
    same = copy.copy(model)
    vars(same)["control"] = control if control == model.control else model.control
    return same


def _with_species(indices: FLIndex | Iterable[FLIndex] | Mapping[str, FLIndex], stocks: FLStock) -> FLIndices:
    """The surveys in the order of their stocks, each naming its own."""
    members = list(FLIndices([indices] if isinstance(indices, FLIndex) else indices).values())
    unnamed = [index.name for index in members if index.species is None]
    if unnamed and len(stocks.names) > 1:
        raise InputError(f"survey {name}: its species is needed, as there are several stocks" for name in unnamed)
    members = [index if index.species else index.assign(species=stocks.names[0]) for index in members]
    order = {name: place for place, name in enumerate(stocks.names)}
    return FLIndices(sorted(members, key=lambda index: order.get(str(index.species), -1)))
