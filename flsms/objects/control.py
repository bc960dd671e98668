"""The model's options, keyed by name. An option left as None takes a default from the data."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic import NonNegativeFloat as Weight
from pydantic import PositiveFloat as Positive

from flsms.objects import notebook
from flsms.objects.components import BLOCKS, RELATIONS, SIZE_CURVES
from flsms.objects.errors import InputError
from flsms.objects.quirks import QUIRKS, SMS_QUIRKS

Mode = Literal["single", "multi"]
Variance = Literal["estimated", "truncated", "penalised"]
Correlation = Literal["independent", "ar1", "unstructured"]
GivenVariance = Literal["unused", "relative", "absolute"]
if TYPE_CHECKING:
    Block = str
    Relation = str
    SizeCurve = str
else:
    Block = Literal[tuple(BLOCKS)]
    Relation = Literal[tuple(RELATIONS)]
    SizeCurve = Literal[tuple(SIZE_CURVES)]


class _FrozenDict(dict):
    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a Control is immutable; use .replace(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def _rising(values: tuple[int, ...]) -> tuple[int, ...]:
    if list(values) != sorted(set(values)):
        raise ValueError("the values must rise")
    return values


def _ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("the lower bound is above the upper")
    return bounds


_T = TypeVar("_T")
ByName = Annotated[dict[str, _T], AfterValidator(_FrozenDict)]
Rising = Annotated[tuple[int, ...], AfterValidator(_rising)]
Groups = Annotated[Rising, Field(min_length=1)]
Bounds = Annotated[tuple[Weight, Positive], AfterValidator(_ordered)]
Share = Annotated[float, Field(ge=0, le=1)]


# Among the names of derived options: the entry itself is there only because of the data.
WHOLE_ENTRY = "*"
ENTRIES = ("stocks", "fleets", "predators")
_SHOWN = "options that differ from the defaults; * marks those derived from the data"


class Options(BaseModel):
    """Typed, checked and immutable options."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)
    _derived: frozenset[str] = PrivateAttr(default=frozenset())

    def __init__(self, **options: Any) -> None:
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise InputError(_explain(fault) for fault in error.errors()) from None

    # Nested options are then checked without this __init__, so that a message has their whole path.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with these options changed.

        Parameters
        ----------
        **changes
            The new options. Mappings are merged, as in `replace(stocks={"Sprat": {"recruitment": "ricker"}})`. `None`
            in place of a species, survey, parameter or quirk removes its entry.

        Returns
        -------
        Self
        """
        return _with_marks_kept(self, type(self)(**_merged(self, changes)), changes)

    def __eq__(self, other: object) -> bool:
        """By value, whether an option was set or derived."""
        return type(other) is type(self) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr_args__(self) -> Any:
        fields = type(self).model_fields
        return [(name, value) for name, value in super().__repr_args__() if value != fields[str(name)].default]


_O = TypeVar("_O", bound=Options)


def derived_names(options: Options) -> frozenset[str]:
    """The options whose values came from the data, and not from the user."""
    return options._derived


def marked(options: _O, names: Iterable[str]) -> _O:
    """A copy in which these options, and no others, count as derived."""
    copy = options.model_copy()
    copy._derived = frozenset(names)
    return copy


def _with_marks_kept(old: Any, new: Any, changes: Any) -> Any:
    """`new`, in which what was derived in `old` still is, unless `changes` sets it."""
    if not isinstance(changes, Mapping) or type(old) is not type(new):
        return new
    if isinstance(new, dict):
        return _FrozenDict({key: _with_marks_kept(old.get(key), entry, changes.get(key)) for key, entry in new.items()})
    if not isinstance(new, Options):
        return new
    nested = {key: _with_marks_kept(getattr(old, key), getattr(new, key), changes[key]) for key in changes}
    return marked(new.model_copy(update=nested), derived_names(old) - {*changes, WHOLE_ENTRY})


def _without_derived(options: _O) -> _O:
    blanks = dict.fromkeys(derived_names(options) - {WHOLE_ENTRY})
    return marked(options.model_copy(update=blanks), ())


def _explain(fault: Any) -> str:
    path = ", ".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        return f"{path}: there is no such option"
    return f"{path}: {fault['msg'].removeprefix('Value error, ')}, not {fault['input']!r}"


def _merged(old: Any, new: Any) -> Any:
    if not isinstance(new, Mapping) or not isinstance(old, Mapping | Options):
        return new
    merged = dict(old)
    merged |= {key: _merged(merged.get(key), value) for key, value in new.items()}
    return merged if isinstance(old, Options) else {k: v for k, v in merged.items() if v is not None}


class StockControl(Options):
    """The options of one assessed stock.

    Groups of ages or years are given by their first members.

    Parameters
    ----------
    prey : bool, optional
        Whether M1 + M2 replaces M in a multispecies run. By default it does if the stock is in the stomachs.
    first_catch_age : int, optional
        The first age with F above 0. By default it is the first that is caught in half of the years.
    last_selection_age : int, optional
        The last age with its own selection. By default the oldest quarter of the fished ages share one.
    selection_ages : tuple of int, optional
        The age groups with their own selection, or their own walk of F. They replace `last_selection_age`.
    last_catch_age : int, optional
        The last age whose catch is fitted. By default it is the last that is caught in nine years of ten.
    selection_years : tuple of int, optional
        The years in which a new period of selection starts, as one always does in the first model year. By
        default, with a free year effect, one starts about every ten years.
    season_ages : tuple of int, optional
        The age groups with their own season effects. By default they are the first fished age, and the rest.
    catch_variance_ages : tuple of int, optional
        The age groups with their own catch variance. By default they are the young, middle and old ages.
    seasonal_catch_variance : bool
        Whether each season has its own catch variance.
    catch_correlation : {"independent", "ar1", "unstructured"}
        How the errors of one season's catches are correlated over ages.
    catch_correlation_ages : tuple of int, optional
        With "ar1", the age groups with their own correlation with the next age. By default there is one.
    given_catch_variance : {"unused", "relative", "absolute"}
        Whether the stock's `catch_var`, where it has a value, multiplies the estimated variance or replaces it.
    scaled_catch_years : tuple of int
        The years in each of which a factor from the reported to the true catch is estimated.
    scaled_catch_ages : tuple of int, optional
        The age groups with their own such factor. Younger ages have none. By default all ages share one.
    annual_catches : bool
        Whether the year's catch is fitted, and not each season's.
    season_effects : tuple of tuple
        For annual catches, rows of the first age of a group, the first year of a period, a season and its effect
        on F. Without them the seasons are equal.
    last_season_factor : float
        The effect on F of the last open season, times the span of open seasons.
    closed_seasons : tuple of (int, int), optional
        The pairs of year and season in which F is 0. By default they are those whose catch is 0.
    closed_ages : tuple of (int, int), optional
        The pairs of season and age that are not fished. By default they are those whose catch is always 0.
    year_effect : {"free", "spline", "effort", "random_walk"}
        Whether the year effect of F is a parameter in each year, follows a spline, or follows the effort. With
        "random_walk", log F at each age is a random effect, and there are no selection periods.
    f_variance_ages : tuple of int, optional
        The age groups whose walks of F have their own variance. By default there is one.
    f_correlation : {"ar1", "equal", "independent"}
        How the steps of those walks are correlated over ages.
    spline_years : tuple of int
        The knots of that spline.
    creep : {"none", "common", "by_age"}
        Whether technical creep is estimated with effort, and whether it differs by age.
    zero_catches : {"omit", "constant", "share", "floor"}
        Whether a catch of zero is left out, replaced by a constant or by a share of the mean catch, or raised
        with all small catches to a floor.
    min_catch : float
        That constant, in the units of `catch_n`, or that share or floor, as a share of the mean catch.
    recruitment : str
        The stock-recruit relation, such as "geomean", "ricker", "beverton_holt" or "hockey". The manual's page of
        options lists them all.
    recruitment_years : tuple of int
        The years in which a new mean of "geomean" starts.
    random_recruitment : bool
        Whether the recruits are random effects about the relation. They always are with `process_error`, and with
        `recruitment="random_walk"`.
    process_error : bool
        Whether the log numbers at the start of a year differ from last year's survivors by a random effect.
    process_variance_ages : tuple of int, optional
        The age groups, above the recruits, with their own variance of that error. By default there is one.
    breakpoint : float, optional
        The breakpoint of the hockey stick, in tonnes. By default it is estimated.
    covariate_effect : float, optional
        The effect of `rec_covariate` on log recruitment in "ricker_covariate". By default it is estimated.
    beta_scale : float
        The divisor of the relation's beta.
    first_spawning_year, last_recruit_year : int, optional
        The first and last year to which the relation is fitted. By default there is no limit.
    skipped_spawning_years : tuple of int
        The years that are left out of that fit.
    mesh_l50 : float or "estimated", optional
        The length, in mm, at which the gear behind the length keys keeps half of the fish. By default there is no
        mesh selection.
    catch_weight, survey_weight, recruitment_weight : float
        The weights of the catches, the surveys and the stock-recruit relation in the objective.
    """

    prey: bool | None = None
    first_catch_age: int | None = None
    last_selection_age: int | None = None
    selection_ages: Groups | None = None
    last_catch_age: int | None = None
    selection_years: Rising | None = None
    season_ages: Groups | None = None
    catch_variance_ages: Groups | None = None
    seasonal_catch_variance: bool = False
    catch_correlation: Correlation = "independent"
    catch_correlation_ages: Groups | None = None
    given_catch_variance: GivenVariance = "unused"
    scaled_catch_years: Rising = ()
    scaled_catch_ages: Groups | None = None
    annual_catches: bool = False
    season_effects: tuple[tuple[int, int, int, Weight], ...] = ()
    last_season_factor: Positive = 1.0
    closed_seasons: tuple[tuple[int, int], ...] | None = None
    closed_ages: tuple[tuple[int, int], ...] | None = None
    year_effect: Literal["free", "spline", "effort", "random_walk"] = "free"
    f_variance_ages: Groups | None = None
    f_correlation: Literal["ar1", "equal", "independent"] = "ar1"
    spline_years: Rising = ()
    creep: Literal["none", "common", "by_age"] = "none"
    zero_catches: Literal["omit", "constant", "share", "floor"] = "omit"
    min_catch: Weight = 0.0
    recruitment: Relation = "geomean"
    recruitment_years: Rising = ()
    random_recruitment: bool = False
    process_error: bool = False
    process_variance_ages: Groups | None = None
    breakpoint: Positive | None = None
    covariate_effect: float | None = None
    beta_scale: Positive = 1e6
    first_spawning_year: int | None = None
    last_recruit_year: int | None = None
    skipped_spawning_years: Rising = ()
    mesh_l50: Positive | Literal["estimated"] | None = None
    catch_weight: Weight = 1.0
    survey_weight: Weight = 1.0
    recruitment_weight: Weight = 0.1


class FleetControl(Options):
    """The options of one survey.

    Parameters
    ----------
    last_catchability_age : int, optional
        The last age with its own catchability. By default the oldest third of the survey's ages share one.
    last_power_age : int, optional
        The last age whose index is a power of its numbers. By default there is no power model.
    variance_ages : tuple of int, optional
        The first age of each group with its own variance. By default the groups are the first age, the middle
        ones and the last.
    correlation : {"independent", "ar1", "unstructured"}
        How the errors of one year are correlated over ages.
    correlation_ages : tuple of int, optional
        With "ar1", the age groups with their own correlation with the next age. By default there is one.
    given_variance : {"unused", "relative", "absolute"}
        Whether the survey's `index_var`, where it has a value, multiplies the estimated variance of the log index or
        replaces it.
    """

    last_catchability_age: int | None = None
    last_power_age: int | None = None
    variance_ages: Groups | None = None
    correlation: Correlation = "independent"
    correlation_ages: Groups | None = None
    given_variance: GivenVariance = "unused"


class PredatorControl(Options):
    """The options of one predator, assessed or not.

    Parameters
    ----------
    size_selection : str
        The curve of preference for prey size, such as "uniform", "lognormal" or "confined". The manual's page of
        options lists them all.
    max_prey_ratio : float
        The largest size of a prey over that of the predator.
    other_food_by_size : bool
        Whether the suitability of other food changes with the predator's size.
    pool_lengths : bool
        Whether each prey's total is fitted, and not each of its length classes.
    min_share : float
        The smallest share of the diet that is kept.
    max_origin : int
        The highest `origin` of a stomach entry that is kept.
    precision : {"estimated", "sample_size", "equal"}
        Whether a sample's precision is its size times an estimated factor, its size alone, or the same for all.
    sample_scale : float, optional
        The scale of that factor. By default it is 1 with `pool_lengths`, and otherwise 0.1.
    max_sample_size : float
        The cap on the size of a sample.
    max_concentration : float
        The cap on the Dirichlet concentration.
    stomach_weight, numbers_weight : float
        The weights of the diet shares and of the prey numbers in the objective.
    ration_multiplier : float
        A factor on the ration, or its start value if it is estimated.
    ration_multiplier_bounds : (float, float), optional
        The bounds within which that factor is estimated. By default it is not estimated.
    noise : {"none", "common", "by_age"}
        Whether factors on an other predator's numbers are estimated, and whether they differ by age. See
        `Control.predator_noise`.
    noise_first_age : int, optional
        The first age with such a factor. By default it is the predator's first age.
    noise_weight : float
        The weight of the factors' observations in the objective.
    noise_observations : tuple of tuple of float
        A row of observations for each factor.
    drifting : tuple of str
        The prey whose log vulnerability is a random walk over the years. "Other food" stands for its log biomass.
    other_food_covariate : bool
        Whether log other food follows the food web's `other_food_covariate`, by an estimated slope.
    numbers_cv, ration_cv : float
        The CV of an other predator's numbers at age, and of a predator's rations. They widen the intervals, and
        leave the estimates as they are.
    numbers_year_correlation, ration_year_correlation : float
        The correlation of those errors from one year to the next.
    numbers_age_correlation, ration_age_correlation : float
        Their correlation from one age to the next.
    """

    size_selection: SizeCurve = "uniform"
    max_prey_ratio: Positive = 1.0
    other_food_by_size: bool = False
    pool_lengths: bool = True
    min_share: Weight = 1e-4
    max_origin: int = 4
    precision: Literal["estimated", "sample_size", "equal"] = "estimated"
    sample_scale: Positive | None = None
    max_sample_size: Positive = 1000.0
    max_concentration: Positive = 1000.0
    stomach_weight: Weight = 1.0
    numbers_weight: Weight = 0.0
    ration_multiplier: Weight = 1.0
    ration_multiplier_bounds: Bounds | None = None
    noise: Literal["none", "common", "by_age"] = "none"
    noise_first_age: int | None = None
    noise_weight: Weight = 1.0
    noise_observations: tuple[tuple[float, ...], ...] = ()
    drifting: tuple[str, ...] = ()
    other_food_covariate: bool = False
    numbers_cv: Weight = 0.0
    numbers_year_correlation: Share = 0.0
    numbers_age_correlation: Share = 1.0
    ration_cv: Weight = 0.0
    ration_year_correlation: Share = 0.0
    ration_age_correlation: Share = 1.0


class PredatorNoise(Options):
    """How factors on other predators' numbers are estimated.

    Parameters
    ----------
    observations : {"factors", "numbers"}
        Whether the factors are observed, in `PredatorControl.noise_observations`, or the numbers are, in
        `Predators.observed_n`.
    bounds : (float, float)
        The bounds of the factors.
    variance_bounds : (float, float), optional
        The bounds of their estimated variance. By default the variance of the residuals is used.
    """

    observations: Literal["factors", "numbers"] = "factors"
    bounds: Bounds = (0.5, 1.5)
    variance_bounds: Bounds | None = None


class Prior(Options):
    """A normal prior, or penalty, on each of some parameters or on their steps from year to year.

    Parameters
    ----------
    sd : float
        The standard deviation. With `log` it is about a CV.
    mean : float, optional
        The mean, or with `log` the median. A prior on values needs it. Without it, steps have no trend.
    log : bool
        Whether it is the logarithm that is normal.
    on : {"value", "steps"}
        Whether the prior is on each value, or on each step from one year to the next.
    """

    sd: Positive
    mean: float | None = None
    log: bool = False
    on: Literal["value", "steps"] = "value"

    @model_validator(mode="after")
    def _has_a_centre(self) -> Self:
        if self.mean is None and self.on == "value":
            raise ValueError("a prior on a value needs its mean")
        if self.log and self.mean is not None and self.mean <= 0:
            raise ValueError("with log, the mean is on the parameter's own scale, and must be positive")
        return self


class Parameter(Options):
    """A user's settings for the parameters that a label, or its first parts, names.

    Parameters
    ----------
    start : float, optional
        The start value. By default it is the model's.
    lower, upper : float, optional
        The bounds. By default they are the model's.
    fixed : bool, optional
        Whether the parameter keeps its start value. By default it does as its block does.
    prior : Prior or dict, optional
        A prior or penalty, which is added to the objective.
    same_as : str, optional
        The whole label of another parameter, which takes the place of these. It excludes the other settings.
    """

    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    fixed: bool | None = None
    prior: Prior | None = None
    same_as: str | None = None

    @model_validator(mode="after")
    def _tie_stands_alone(self) -> Self:
        if self.same_as is not None and len(self.__repr_args__()) > 1:
            raise ValueError("same_as leaves no parameter for the other settings; give them to the one that it names")
        return self


class Control(Options):
    """All the options of an assessment.

    `Assessment` fills in those that depend on the data. They stay marked as derived, so that any model that is
    built with this Control derives them again from its own data. `given` leaves them out, and `pinned` holds them.
    A Control is immutable, and a plain dict may stand for any of its parts.

    Parameters
    ----------
    stocks : dict of str to StockControl
        The options of each stock.
    fleets : dict of str to FleetControl
        The options of each survey.
    predators : dict of str to PredatorControl
        The options of each predator. A stock with an entry is a predator, as are those in the stomachs and all
        other predators.
    first_year, last_year : int, optional
        The first and last model year. By default they are those of the data.
    last_season : int, optional
        The last season of the last year. By default that year is whole.
    catch_variance, survey_variance, recruitment_variance : {"estimated", "truncated", "penalised"}
        Whether the variance is a parameter or is that of the residuals. In the second case it is either cut off
        at the smallest CV, or penalised below it.
    min_catch_cv, min_survey_cv, min_recruitment_cv : float
        The smallest CV of the catches, of the surveys, and about the stock-recruit relation.
    mean_numbers : bool
        Whether M2 comes from the season's mean numbers, and not from those at its start.
    length_classes : bool
        Whether M2 comes from the length classes of the model's `length_key`, and not from one size for each age.
    size_model : {"length", "weight", "prey_weight_from_length", "weight_from_length"}
        Whether size is length or weight. The last two compute weights from lengths, for the prey in the stomachs
        or everywhere.
    ration : {"given", "from_weight", "from_length"}
        Whether rations are an input, or follow from weight or length by `ration_a` and `ration_b`.
    stomach_likelihood : {"dirichlet", "lognormal", "normal"}
        The distribution of the observed diet shares.
    concentration : {"estimated", "given", "capped"}
        Whether the Dirichlet concentration is estimated, given in the stomachs, or estimated and capped by that.
    prey_numbers : bool
        Whether the numbers of prey at length are fitted, as well as their weights.
    prey_size_adjustment : bool
        Whether the preferred size ratio differs between prey.
    size_ratio_slope : bool
        Whether the preferred size ratio changes with the predator's size.
    confined_quantiles : (float, float)
        The quantiles that give the size limits of "confined", where the food web gives none.
    predator_noise : PredatorNoise, optional
        How uncertainty in other predators' numbers is modelled. By default there is none.
    fixed : tuple of str
        The blocks of parameters that keep their start values. The manual's page of options lists the blocks.
    parameters : dict of str to Parameter
        Settings of single parameters. A key is a label, its first parts, or a pattern with `*`.
    conventions : {"sms", "corrected"}
        Whether the original program's quirks are reproduced, or the published equations are followed.
    quirks : dict of str to bool
        Exceptions to `conventions`, by the name of the quirk.

    Examples
    --------
    >>> control = flsms.Control(min_survey_cv=0.3, stocks={"Sprat": {"recruitment": "ricker"}})
    >>> control.replace(stocks={"Sprat": {"catch_weight": 0.5}}).stocks["Sprat"]
    StockControl(recruitment='ricker', catch_weight=0.5)
    """

    stocks: ByName[StockControl] = {}
    fleets: ByName[FleetControl] = {}
    predators: ByName[PredatorControl] = {}
    first_year: int | None = None
    last_year: int | None = None
    last_season: int | None = None

    catch_variance: Variance = "estimated"
    survey_variance: Variance = "estimated"
    recruitment_variance: Variance = "estimated"
    min_catch_cv: Weight = 0.1
    min_survey_cv: Weight = 0.2
    min_recruitment_cv: Weight = 0.1

    mean_numbers: bool = False
    length_classes: bool = False
    size_model: Literal["length", "weight", "prey_weight_from_length", "weight_from_length"] = "weight"
    ration: Literal["given", "from_weight", "from_length"] = "given"
    stomach_likelihood: Literal["dirichlet", "lognormal", "normal"] = "dirichlet"
    concentration: Literal["estimated", "given", "capped"] = "estimated"
    prey_numbers: bool = False
    prey_size_adjustment: bool = False
    size_ratio_slope: bool = False
    confined_quantiles: Bounds = (0.025, 0.975)
    predator_noise: PredatorNoise | None = None

    fixed: tuple[Block, ...] = ()
    parameters: ByName[Parameter] = {}
    conventions: Literal["sms", "corrected"] = "corrected"
    quirks: ByName[bool] = {}

    @field_validator("quirks")
    @classmethod
    def _known_quirks(cls, quirks: dict[str, bool]) -> dict[str, bool]:
        if not set(quirks) <= set(QUIRKS):
            raise ValueError(f"the quirks are {', '.join(QUIRKS)}")
        return quirks

    def has_quirk(self, name: str) -> bool:
        """Say whether a departure of the original program from its equations is reproduced.

        Parameters
        ----------
        name : str
            The name of the quirk.

        Returns
        -------
        bool
        """
        if name not in QUIRKS:
            raise InputError(f"there is no quirk {name!r}")
        return self.quirks.get(name, self.conventions == "sms" and name in SMS_QUIRKS)

    def given(self) -> Self:
        """Return the options that the user set, without those that were derived from the data.

        Returns
        -------
        Control
        """
        return self._with_entries(
            lambda entry: None if WHOLE_ENTRY in derived_names(entry) else _without_derived(entry)
        )

    def pinned(self) -> Self:
        """Return the same options, with the derived ones held as if the user had set them.

        Returns
        -------
        Control
        """
        return self._with_entries(lambda entry: marked(entry, ()))

    def _with_entries(self, change: Callable[[Options], Options | None]) -> Self:
        update = {}
        for part in ENTRIES:
            changed = {name: change(entry) for name, entry in getattr(self, part).items()}
            update[part] = _FrozenDict({name: entry for name, entry in changed.items() if entry is not None})
        return self.model_copy(update=update)

    def __repr__(self) -> str:
        lines = [f"<flsms.Control> {_SHOWN}"]
        for name, value in self.__repr_args__():
            if isinstance(value, dict):
                lines += [f"  {name}:", *(f"    {key}: {_describe(member)[:300]}" for key, member in value.items())]
            else:
                lines.append(f"  {name}: {value}")
        return "\n".join(lines)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        shown: dict[str, str] = {}
        for name, value in self.__repr_args__():
            if isinstance(value, dict):
                shown |= {f"{name}: {key}": _describe(member) for key, member in value.items()}
            else:
                shown[name] = _describe(value)
        return notebook.card("Control", _SHOWN, notebook.facts(shown))


def _describe(member: Any) -> str:
    if not isinstance(member, Options):
        return str(member)
    stars = dict.fromkeys(derived_names(member), "*")
    return " ".join(f"{name}={value!r}{stars.get(name, '')}" for name, value in member.__repr_args__())
