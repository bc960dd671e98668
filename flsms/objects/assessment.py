"""Assessment: all the data and options of one model."""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from flsms.objects import notebook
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
    """All the data and options of one model, checked against each other.

    The object is immutable, and has each part as an attribute. A multispecies model needs `stomachs`, a
    `stomach_key`, and a `food_web` with other food.

    Parameters
    ----------
    stocks : FLStock
        The stocks whose numbers are estimated.
    indices : FLIndex, or iterable or mapping of FLIndex
        The surveys. They become an `FLIndices`, in the order of their stocks.
    predators : Predators, optional
        The predators whose numbers are given.
    stomachs : Stomachs, optional
        The observed diets.
    control : Control, optional
        The options. Those that it leaves open are derived from the data.
    food_web : FoodWeb, optional
        Other food, overlap and the limits of prey size.
    stomach_key : LengthKey, optional
        The key that turns prey at age into the length classes of the stomachs.
    length_key : LengthKey, optional
        The length classes from which M2 is computed with `Control(length_classes=True)`.
    name : str, optional
        A title for displays and files.
    notices : iterable of str, optional
        Remarks made on reading the inputs. They take no part in comparisons.

    Raises
    ------
    InputError
        If the parts do not fit together. It names every fault found.

    Examples
    --------
    >>> demo = flsms.demo()
    >>> sprat = flsms.Assessment(demo.stocks.sel(species="Sprat"), [demo.indices["Sprat winter"]], name="Sprat")
    >>> sprat.default_mode
    'single'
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
        """The remarks that were made on reading the inputs."""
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
        """The mode of a fit that names none: "multi" where there are predators, and otherwise "single"."""
        return "multi" if self.control.predators else "single"

    def replace(self, **parts: Any) -> Self:
        """Return a checked copy with these parts replaced.

        Options that were derived from the data are derived again. Those of species and surveys that are gone go too.

        Parameters
        ----------
        **parts
            Any arguments of `Assessment`.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> model = flsms.demo()
        >>> half_m1 = model.replace(stocks=model.stocks.assign(m1=model.stocks.m1 / 2))
        >>> half_m1.stocks.m1.item()
        0.025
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
        """Return a copy with these options changed.

        Parameters
        ----------
        **changes
            Any options of `Control`. Mappings are merged, as in `Control.replace`.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> model = flsms.demo().with_control(stocks={"Sprat": {"recruitment": "ricker"}})
        >>> model.control.stocks["Sprat"].recruitment
        'ricker'
        """
        return self.replace(control=self.control.replace(**changes))

    def window(self, start: int | None = None, end: int | None = None) -> Self:
        """Return a copy that models the years `start` to `end`. The data stay whole.

        Parameters
        ----------
        start, end : int, optional
            The first and last year. By default they stay as they are.

        Returns
        -------
        Assessment
        """
        years = {"first_year": start, "last_year": end}
        changes: dict[str, int | None] = {key: year for key, year in years.items() if year is not None}
        if end is not None and end < self.years[-1]:
            changes["last_season"] = None
        return self.with_control(**changes)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save the model as a netCDF file, which `flsms.load` opens.

        Parameters
        ----------
        path : str or Path
            The file to write. It appears whole or not at all, and replaces one of that name.
        """
        from flsms.io.netcdf import save

        save(self, path)

    def _facts(self) -> dict[str, object]:
        return {
            "years": f"{self.years[0]}-{self.years[-1]}, {self.stocks.season.size} season(s)",
            "stocks": ", ".join(self.stocks.names),
            "predators": ", ".join(self.control.predators) or "none",
            "surveys": len(self.indices),
            "stomachs": self.stomachs._title() if self.stomachs else "none",
            "conventions": self.control.conventions,
        }

    def __repr__(self) -> str:
        lines = [f"  {name}: {value}" for name, value in self._facts().items()]
        return "\n".join([f"<flsms.Assessment> {self.name}".rstrip(), *lines])

    def _repr_html_(self) -> str:
        parts = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "name"}
        return notebook.card(
            "Assessment",
            self.name,
            notebook.facts(self._facts()),
            notebook.lesser_notices(self.notices),
            *(notebook.fold(name, part._repr_html_()) for name, part in parts.items() if part is not None),
            warnings=self.warnings,
        )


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
