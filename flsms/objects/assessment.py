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
from flsms.objects.labelled import raw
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
        """The remarks that were made on reading the inputs, and by each edit since."""
        return vars(self)["_notices"]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The serious ones among `notices`. `flsms.check` finds more."""
        return serious(self.notices)

    @property
    def years(self) -> range:
        """The model years."""
        data = raw(self.stocks, "year")[0].values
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

    def add_years(
        self,
        *data: Any,
        end: int | None = None,
        carry: str | Iterable[str] = (),
        average: str | Iterable[str] = (),
        over: int = 3,
    ) -> Self:
        """Return a copy that models later years too.

        Nothing is carried forward unless `carry` or `average` names it. A value for a year that the model already has
        revises the old one. The copy's `notices` list what was revised, filled and left missing.

        Parameters
        ----------
        *data : str, Path, or parts of a model
            The new values: a workbook, a folder of CSV files or one such file; or an FLStock, FLIndex, Predators,
            Stomachs or other part; or a dict of parts by their names. They need only the slots that are new.
        end : int, optional
            The new last year. By default it is the last with catches.
        carry : str or iterable of str, optional
            The slots whose gaps in the new years take the value of the year before, such as "mat" or
            "predators.stock_n". "predators" names all the slots of that part, and "all" those of the model, apart from
            catches, effort and other observations.
        average : str or iterable of str, optional
            The slots whose gaps take the mean of the last years with values, named in the same way.
        over : int, default 3
            The number of years in that mean.

        Returns
        -------
        Assessment

        Raises
        ------
        InputError
            If a new year lacks a slot that it needs, or the data name a species, age or survey that the model lacks.

        Examples
        --------
        >>> model = flsms.demo()
        >>> earlier = model.replace(stocks=model.stocks.window(end=2019), indices=model.indices.window(end=2019))
        >>> earlier.add_years(model.stocks.window(2020), model.indices.window(2020)).years
        range(1991, 2021)
        """
        from flsms.objects.edits.parts import as_names
        from flsms.objects.edits.years import add_years

        return add_years(self, data, end, as_names(carry), as_names(average), over)

    def add_survey(self, *data: Any, **options: Any) -> Self:
        """Return a copy with more surveys.

        Parameters
        ----------
        *data : FLIndex, FLIndices, str or Path
            The surveys, or the workbook, folder or CSV file that holds them.
        **options
            Options of `FleetControl`, and arguments of `FLIndex` such as `name`, `species`, `startf` and `endf`. They
            hold for each of the new surveys.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> model = flsms.demo()
        >>> more = model.add_survey(model.indices["Cod winter"].window(2011), name="Cod new", last_catchability_age=3)
        >>> more.notices
        ('add_survey: added Cod new: ages 1-8, 2011-2020',)
        """
        from flsms.objects.edits.surveys import add_survey

        return add_survey(self, data, options)

    def drop_survey(self, *names: str) -> Self:
        """Return a copy without these surveys, their options and the settings of their parameters.

        Parameters
        ----------
        *names : str
            The names of the surveys.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> len(flsms.demo().drop_survey("Cod autumn", "Sprat autumn").indices)
        4
        """
        from flsms.objects.edits.surveys import drop_survey

        return drop_survey(self, names)

    def add_predator(self, *data: Any, other_food: float | None = None, **options: Any) -> Self:
        """Return a copy with another predator whose numbers are given.

        Parameters
        ----------
        *data : str, Path, or parts of a model
            The predator's `Predators` and `Stomachs`, or the workbook or folder that holds them. Its `FoodWeb` may be
            among them, and a `LengthKey` for prey that the model's `stomach_key` lacks.
        other_food : float, optional
            The biomass of its other food, in tonnes. It is needed unless a food web gives it.
        **options
            Options of `PredatorControl`.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> model = flsms.demo()
        >>> seals = flsms.Predators(
        ...     coords={"species": ["Seal"], "age": [1], "year": model.years}, stock_n=5.0, stock_wt=80.0,
        ...     ration_a=4.5, ration_b=1.0, length_weight_a=2e-8, length_weight_b=3.0,
        ... )
        >>> diet = flsms.Stomachs(
        ...     year=2010, predator="Seal", predator_class=1, predator_length=1600, sample_size=30,
        ...     prey=["Herring", "Herring", "Other food"], prey_class=[4, 6, 0], prey_weight=[0.02, 0.08, np.nan],
        ...     share=[0.1, 0.2, 0.7],
        ... )
        >>> list(model.add_predator(seals, diet, other_food=1e6).control.predators)
        ['Seal', 'Cod']
        """
        from flsms.objects.edits.predators import add_predator

        return add_predator(self, data, other_food, options)

    def drop_species(self, *names: str) -> Self:
        """Return a copy without these stocks or other predators.

        Their surveys, stomachs, keys and options go with them. Their share of each diet goes to other food.

        Parameters
        ----------
        *names : str
            The names of the species.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> flsms.demo().drop_species("Sprat").stocks.names
        ('Cod', 'Herring')
        """
        from flsms.objects.edits.species import drop_species

        return drop_species(self, names)

    def set_plus_group(self, age: int | Mapping[str, int]) -> Self:
        """Return a copy in which the oldest ages are pooled, in the stocks, surveys, keys and options alike.

        Numbers are summed. Other slots are averaged by `stock_n`, or without it by the year's catch in numbers. A
        survey that does not see all the pooled ages loses those that it has.

        Parameters
        ----------
        age : int, or dict of str to int
            The age of the plus group, for every stock, or for each stock or other predator that is named.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> flsms.demo().set_plus_group({"Cod": 6}).indices["Cod winter"].age.values.tolist()
        [1, 2, 3, 4, 5, 6]
        """
        from flsms.objects.edits.ages import set_plus_group

        return set_plus_group(self, age)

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
