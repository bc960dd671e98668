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

from flsms.objects.components import BLOCKS, RELATIONS, SIZE_CURVES
from flsms.objects.errors import InputError
from flsms.objects.quirks import QUIRKS, SMS_QUIRKS

Mode = Literal["single", "multi"]
Variance = Literal["estimated", "truncated", "penalised"]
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


# Among the names of derived options: the entry itself is there only because of the data.
WHOLE_ENTRY = "*"
ENTRIES = ("stocks", "fleets", "predators")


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
        """A checked copy. Mappings are merged: `replace(stocks={"Sprat": {"recruitment": "ricker"}})`.

        `None` in place of a species, survey, parameter or quirk removes its entry.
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
        return _FrozenDict({key: _with_marks_kept(old.get(key), one, changes.get(key)) for key, one in new.items()})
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
    """Options of one assessed stock. Groups of ages or years are given by their first members."""

    prey: bool | None = None  # whether M1 + M2 replaces M in a multispecies run
    first_catch_age: int | None = None
    last_selection_age: int | None = None
    last_catch_age: int | None = None
    selection_years: Rising | None = None  # the first model year always starts a period
    season_ages: Groups | None = None
    catch_variance_ages: Groups | None = None
    seasonal_catch_variance: bool = False
    annual_catches: bool = False
    # For annual catches: (first age of the group, first year of the period, season, season effect).
    season_effects: tuple[tuple[int, int, int, Weight], ...] = ()
    last_season_factor: Positive = 1.0
    closed_seasons: tuple[tuple[int, int], ...] | None = None  # (year, season)
    closed_ages: tuple[tuple[int, int], ...] | None = None  # (season, age)
    year_effect: Literal["free", "spline", "effort"] = "free"
    spline_years: Rising = ()
    creep: Literal["none", "common", "by_age"] = "none"
    # min_catch is a number of fish for "constant", and a share of the mean catch for "share" and "floor".
    zero_catches: Literal["omit", "constant", "share", "floor"] = "omit"
    min_catch: Weight = 0.0
    recruitment: Relation = "geomean"
    breakpoint: Positive | None = None  # of "hockey", in tonnes; None estimates it
    covariate_effect: float | None = None  # of "ricker_covariate"; None estimates it
    beta_scale: Positive = 1e6
    first_spawning_year: int | None = None
    last_recruit_year: int | None = None
    skipped_spawning_years: Rising = ()
    mesh_l50: Positive | Literal["estimated"] | None = None
    catch_weight: Weight = 1.0
    survey_weight: Weight = 1.0
    recruitment_weight: Weight = 0.1


class FleetControl(Options):
    """Options of one survey."""

    last_catchability_age: int | None = None
    last_power_age: int | None = None  # None: no power model
    variance_ages: Groups | None = None


class PredatorControl(Options):
    """Options of one predator, assessed or not."""

    size_selection: SizeCurve = "uniform"
    max_prey_ratio: Positive = 1.0  # largest prey size over predator size
    other_food_by_size: bool = False
    pool_lengths: bool = True
    min_share: Weight = 1e-4
    max_origin: int = 4
    precision: Literal["estimated", "sample_size", "equal"] = "estimated"
    sample_scale: Positive | None = None  # None: 1 with pool_lengths, otherwise 0.1
    max_sample_size: Positive = 1000.0
    max_concentration: Positive = 1000.0
    stomach_weight: Weight = 1.0
    numbers_weight: Weight = 0.0
    ration_multiplier: Weight = 1.0
    ration_multiplier_bounds: Bounds | None = None  # None: the multiplier is not estimated
    # Uncertainty in the numbers of an other predator; see Control.predator_noise.
    noise: Literal["none", "common", "by_age"] = "none"
    noise_first_age: int | None = None
    noise_weight: Weight = 1.0
    noise_observations: tuple[tuple[float, ...], ...] = ()  # one row for each factor


class PredatorNoise(Options):
    """How factors on other predators' numbers are estimated."""

    # "factors": from PredatorControl.noise_observations. "numbers": from Predators.observed_n.
    observations: Literal["factors", "numbers"] = "factors"
    bounds: Bounds = (0.5, 1.5)
    variance_bounds: Bounds | None = None  # None: the variance of the residuals is used


class Prior(Options):
    """A normal prior, or penalty, on each of some parameters or on their steps from year to year."""

    sd: Positive
    mean: float | None = None  # with `log`, the median. None is for steps: no trend
    log: bool = False  # whether the logarithm is normal; `sd` is then about a CV
    on: Literal["value", "steps"] = "value"

    @model_validator(mode="after")
    def _has_a_centre(self) -> Self:
        if self.mean is None and self.on == "value":
            raise ValueError("a prior on a value needs its mean")
        if self.log and self.mean is not None and self.mean <= 0:
            raise ValueError("with log, the mean is on the parameter's own scale, and must be positive")
        return self


class Parameter(Options):
    """A user's setting for the parameters that a label, or its start, names."""

    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    fixed: bool | None = None
    prior: Prior | None = None


class Control(Options):
    """All options of an assessment.

    `Assessment` fills in those that depend on the data. They stay marked as derived, so that any model that is
    built with this Control derives them again from its own data. `given` leaves them out, and `pinned` holds them.
    """

    stocks: ByName[StockControl] = {}
    fleets: ByName[FleetControl] = {}
    predators: ByName[PredatorControl] = {}
    first_year: int | None = None
    last_year: int | None = None
    last_season: int | None = None  # of the last year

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
    quirks: ByName[bool] = {}  # exceptions to the conventions

    @field_validator("quirks")
    @classmethod
    def _known_quirks(cls, quirks: dict[str, bool]) -> dict[str, bool]:
        if not set(quirks) <= set(QUIRKS):
            raise ValueError(f"the quirks are {', '.join(QUIRKS)}")
        return quirks

    def has_quirk(self, name: str) -> bool:
        """Whether this departure of the original program is reproduced."""
        if name not in QUIRKS:
            raise InputError(f"there is no quirk {name!r}")
        return self.quirks.get(name, self.conventions == "sms" and name in SMS_QUIRKS)

    def given(self) -> Self:
        """The options that the user set, without those that were derived from the data."""
        return self._with_entries(lambda one: None if WHOLE_ENTRY in derived_names(one) else _without_derived(one))

    def pinned(self) -> Self:
        """The same options, with the derived ones held as if the user had set them."""
        return self._with_entries(lambda one: marked(one, ()))

    def _with_entries(self, change: Callable[[Options], Options | None]) -> Self:
        update = {}
        for part in ENTRIES:
            changed = {name: change(one) for name, one in getattr(self, part).items()}
            update[part] = _FrozenDict({name: one for name, one in changed.items() if one is not None})
        return self.model_copy(update=update)

    def __repr__(self) -> str:
        lines = ["<flsms.Control> options that differ from the defaults; * marks those derived from the data"]
        for name, value in self.__repr_args__():
            if isinstance(value, dict):
                lines += [f"  {name}:", *(f"    {key}: {_describe(member)[:300]}" for key, member in value.items())]
            else:
                lines.append(f"  {name}: {value}")
        return "\n".join(lines)

    __str__ = __repr__


def _describe(member: Any) -> str:
    if not isinstance(member, Options):
        return str(member)
    stars = dict.fromkeys(derived_names(member), "*")
    return " ".join(f"{name}={value!r}{stars.get(name, '')}" for name, value in member.__repr_args__())
