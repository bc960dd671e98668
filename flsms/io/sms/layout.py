"""The options of SMS.dat in file order, with the dialects that have them, and what their codes mean."""

from typing import NamedTuple

from flsms.io.sms import limits

CURRENT = 2014  # the option file has not changed since
NO_CAP = 1e6
_FLAG = (0, 1)
_WHOLE = range(-(10**9), 10**9)
_YEAR = range(10**4)
_AGE = range(limits.AGES + 1)


class Option(NamedTuple):
    """One option. `size` is a count, or says what it has a value or a list of values for."""

    name: str
    size: int | str = 1  # "stocks", "predators", "species", or "lists" (a list for each stock)
    codes: range | tuple[int, ...] | None = _WHOLE  # None: any number
    since: int = 2009
    default: float = 0  # what the programs before `since` do
    columns: int = 1


SINGLE_SPECIES = (
    Option("test.output"),
    Option("OP.output", since=2012),
    Option("VPA.mode", codes=range(3)),
    Option("no.areas", codes=range(1, limits.AREAS + 1), since=2011, default=1),
    Option("first.year", codes=_YEAR),
    Option("first.year.model", codes=_YEAR, since=2014),
    Option("last.year", codes=_YEAR),
    Option("last.year.model", codes=_YEAR),
    Option("last.season", codes=range(1, limits.SEASONS + 1)),
    Option("last.season.last.year", codes=range(1, limits.SEASONS + 1)),
    Option("no.species", codes=range(-limits.SPECIES, limits.SPECIES + 1)),
    Option("first.age", codes=_AGE),
    Option("rec.season", codes=range(1, limits.SEASONS + 1)),
    Option("max.age.all", codes=_AGE),
    Option("species.info", "species", None, columns=11),
    Option("use.known.rec", codes=_FLAG, since=2011),
    Option("beta.cor", "stocks", None),
    Option("SSB.R.year.first", "stocks"),
    Option("SSB.R.year.last", "stocks"),
    Option("obj.func.weight", "species", None, columns=5),
    Option("phase.rec"),
    Option("phase.rec.older"),
    Option("phase.F.y"),
    Option("phase.F.y.spline", since=2011, default=-1),
    Option("phase.F.q"),
    Option("phase.F.a"),
    Option("phase.catchability"),
    Option("phase.SSB.R.alfa"),
    Option("phase.SSB.R.beta"),
    Option("min.catch.CV", codes=None),
    Option("min.SR.CV", codes=None),
    Option("discard", "stocks", _FLAG, since=2012),
    Option("combined.catches", "stocks", _FLAG),
    Option("seasonal.catch.s2", "stocks", _FLAG),
    Option("catch.s2.group", "lists"),
    Option("catch.season.age", "lists"),
    Option("avg.F.ages", "stocks", columns=2),
    Option("min.catch", "stocks", None),
    Option("catch.sep.year", "lists"),
    Option("catch.spline.year", "lists", since=2011),
    Option("zero.catch.year.season", codes=_FLAG),
    Option("zero.catch.season.age", codes=_FLAG),
    Option("fix.F.factor", "stocks", None),
    Option("est.calc.sigma", 3, range(3)),
    Option("read.HCR", codes=range(4)),
)
PREDATION = (
    Option("incl.stom.all", codes=_FLAG, since=2011),
    Option("use.Nbar", codes=_FLAG),
    Option("M2.iterations"),
    Option("max.M2.sum2", codes=None),
    Option("stom.likelihood", codes=range(1, 4), since=2014, default=1),
    Option("stomach.variance", codes=range(1, 6)),
    Option("simple.ALK", codes=_FLAG),
    Option("consum", codes=range(4)),
    Option("size.select.model", codes=range(1, 7)),
    Option("L50.mesh", "stocks", None),
    Option("size.selection", "predators", (*range(7), 11)),
    Option("sum.stom.like", "predators", _FLAG, since=2014),
    Option("stom.obs.var", "predators", range(3), since=2014, default=1),
    Option("stom.max.sumP", "predators", None, since=2014, default=NO_CAP),
    Option("var.scale.stom", "predators", None),
    Option("size.other.food.suit", "predators", _FLAG),
    Option("min.stom.cont", "predators", None),
    Option("max.stom.sampl", "predators", None, since=2012, default=NO_CAP),
    Option("prey.pred.size.fac", "predators", None),
    Option("stom.type.include", "predators", since=2014, default=4),
    Option("use.overlap", codes=range(3)),
    Option("phase.vulnera"),
    Option("phase.other.suit.slope"),
    Option("phase.pref.size.ratio"),
    Option("phase.pref.size.ratio.correction"),
    Option("phase.prey.size.adjustment"),
    Option("phase.var.size.ratio"),
    Option("phase.season.overlap"),
    Option("phase.stom.var"),
    Option("phase.mesh.adjust"),
)

# The columns of species.info.
LAST_AGE, FIRST_CATCH_AGE, LAST_SELECTION_AGE, EFFORT, LAST_CATCH_AGE, PLUS_GROUP = range(6)
PREDATOR, PREY, RECRUITMENT, COVARIATE_EFFECT = range(6, 10)

RECRUITMENT_CODES = {
    1: "ricker",
    2: "beverton_holt",
    3: "geomean",
    4: "hockey",
    5: "smooth_hockey",
    51: "ricker_covariate",
    52: "ricker_covariate",
}
VARIANCES = {0: "estimated", 1: "truncated", 2: "penalised"}
CREEP = {0: "none", -1: "common", -2: "by_age"}
STOMACH_VARIANCES = {
    1: ("lognormal", "estimated"),
    2: ("normal", "estimated"),
    3: ("dirichlet", "estimated"),
    4: ("dirichlet", "given"),
    5: ("dirichlet", "capped"),
}
RATIONS = {0: "given", 1: "from_weight", 2: "from_length", 3: "from_length"}
SIZE_MODELS = {
    1: "length",
    2: "weight",
    3: "prey_weight_from_length",
    4: "weight_from_length",
    5: "weight",
    6: "prey_weight_from_length",
}
SIZE_SELECTIONS = {
    0: "uniform",
    1: "lognormal",
    2: "lognormal",
    3: "gamma",
    4: "confined",
    5: "beta",
    6: "log_beta",
}
PRECISIONS = {0: "sample_size", 1: "estimated", 2: "equal"}
NOISE_OBSERVATIONS = {2: "factors", 3: "numbers"}
NOISE_AGES = {-1: "none", 1: "common", 2: "by_age"}

# The phase that frees each block of parameters.
PHASES = {
    "log_rec": "phase.rec",
    "log_initial": "phase.rec.older",
    "f_year": "phase.F.y",
    "f_spline": "phase.F.y.spline",
    "f_season": "phase.F.q",
    "log_f_age": "phase.F.a",
    "catchability": "phase.catchability",
    "power": "phase.catchability",
    "survey_variance": "phase.catchability",
    "sr_alpha": "phase.SSB.R.alfa",
    "sr_beta": "phase.SSB.R.beta",
    "sr_covariate": "phase.SSB.R.beta",
    "catch_variance": "phase.F.a",
    "sr_variance": "phase.SSB.R.alfa",
    "vulnerability": "phase.vulnera",
    "other_food_slope": "phase.other.suit.slope",
    "size_ratio": "phase.pref.size.ratio",
    "size_ratio_slope": "phase.pref.size.ratio.correction",
    "size_variance": "phase.var.size.ratio",
    "overlap": "phase.season.overlap",
    "mesh_l50": "phase.mesh.adjust",
    "mesh_steepness": "phase.mesh.adjust",
}
