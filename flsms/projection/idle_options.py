"""Options of a projection that cannot act, or that act in a way that their user may not expect."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from flsms.engine.projection import tables as t
from flsms.model.layout import ZERO
from flsms.objects.notices import ResultWarning, Serious, name_years, serious
from flsms.projection.later_biology import years_with
from flsms.projection.management import Error, Management
from flsms.projection.process_notices import on_scenario
from flsms.projection.rules import (
    BalticCodPlan,
    BlueWhitingPlan,
    ConstantF,
    ConstantTAC,
    Given,
    NorthSeaCodPlan,
    Rule,
    Setting,
    Trigger,
)
from flsms.projection.scenario import Scenario

_CHANGES = ("f_change", "tac_change", "ssb_change", "tac_memory")
_ERRORS = ("assessment_error", "real_time_error", "implementation_error")
_NOISE = ("bounds", "autocorrelation", "bias_correction", "residuals", "resample")
_SAME_LEVEL = 0.01  # the share by which two mean F may differ


def issue(notices: Iterable[str]) -> None:
    """Issue the serious notices, as coming from the line that called the public function."""
    for warning in serious(notices):
        warnings.warn(str(warning), ResultWarning, stacklevel=3)


def notices_of(scenario: Scenario, stepped: bool = False) -> list[str]:
    """All notices on a scenario. If it is `stepped`, its errors also serve an outside procedure."""
    notices = [*scenario.system.notices, *_trends(scenario), *_stock_n(scenario), *_replicates(scenario)]
    notices += on_scenario(scenario)
    for s, name in enumerate(scenario.system.shape.species):
        management = scenario.managements[s]
        on_stock = [
            *_undecided(management, scenario.schedule.ledger[:, s], stepped),
            *_management(management, stepped),
            *_errors(management),
            *(notice for rule in _stages(management.rule) for notice in _rule(rule, management)),
            *_given(scenario, s),
            *_status_quo(scenario, s),
            *_recruitment(scenario, s),
        ]
        notices += [type(notice)(f"{name}: {notice}") for notice in on_stock]
    return notices


def _chosen(setting: Setting, *names: str) -> str:
    """Those of the options that differ from their defaults."""
    fields = type(setting).model_fields
    return ", ".join(name for name in names if getattr(setting, name) != fields[name].default)


def _stages(rule: Rule) -> tuple[Rule, ...]:
    return (rule, rule.then) if isinstance(rule, BlueWhitingPlan) else (rule,)


def _undecided(management: Management, ledger: np.ndarray, stepped: bool) -> Iterator[str]:
    """Limits and errors belong to the years that the rule decides. Only floors and caps on F reach further."""
    how = ledger["how"]
    if not ledger["given"].all():
        caps = _chosen(management, "max_f", "min_tac", "max_tac")
        if caps and ledger["given"].any():
            yield f"{caps} may be exceeded in the years whose fishing is initial or given"
        return
    names = [*_CHANGES, "min_tac", "max_tac", "implement"]
    if not stepped:
        names += [*_ERRORS, *["max_f"] * (t.QUOTA not in how), *["min_f"] * bool((how > t.QUOTA).all())]
    if not isinstance(management.rule, Given):
        yield Serious(f"its {type(management.rule).__name__} decides no year: fishing is initial or given in all")
    elif idle := _chosen(management, *names):
        yield Serious(f"{idle} cannot change the fishing, which {type(management.rule).__name__} gives for every year")


def _management(management: Management, stepped: bool) -> Iterator[str]:
    fields = [rule._fields() for rule in _stages(management.rule)]
    if _errs(management.real_time_error) and not any(stage.get("real_time") for stage in fields):
        yield Serious("real_time_error has no effect, as the rule measures nothing in real time; see assessment_error")
    if management.interim == "tac" and management.lag != 2:
        yield Serious(f'interim="tac" has no effect with a lag of {management.lag}: only 2 has a year between')
    if stepped or isinstance(management.rule, Given):
        return
    by_rule = any(stage.get("gives_tac") for stage in fields)
    if management.implement == "quota" or (management.implement is None and by_rule):
        return
    tacs = management.given or management.min_tac or any(isinstance(rule, ConstantTAC) for rule in management.initial)
    if not management.exact_quota and not tacs:
        yield Serious("exact_quota has no effect, as every year is fished by effort; see implement")
    blind = isinstance(management.rule, ConstantF) and not _chosen(management, *_CHANGES[1:])
    if blind and _errs(management.assessment_error):
        yield "assessment_error changes only what is perceived: a constant F by effort needs no assessment"


def _errs(error: Error | None) -> bool:
    """Whether its factor can differ from 1."""
    return error is not None and bool(error.covariance or np.any(error.sd) or error.bias != 1)


def _errors(management: Management) -> Iterator[str]:
    for name in _ERRORS:
        error = getattr(management, name)
        if error and not (error.covariance or np.any(error.sd)) and (idle := _chosen(error, "by_age", "bounds")):
            yield f"{name} has an sd of 0, so its {idle} cannot act"


def _rule(rule: Rule, management: Management) -> Iterator[str]:
    limited = _chosen(management, "tac_change", "tac_memory")
    if isinstance(rule, BalticCodPlan) and _chosen(rule, "max_f") and not limited:
        yield Serious("the max_f of BalticCodPlan has no effect without tac_change; Management has a max_f that caps F")
    if isinstance(rule, BlueWhitingPlan) and rule.loosening != 1 and not _chosen(management, "tac_change"):
        yield Serious("the loosening of BlueWhitingPlan has no effect without tac_change")
    if isinstance(rule, Trigger) and rule.triggers[0] > rule.triggers[1]:
        yield Serious("the first trigger is above the second, so the middle line of the Trigger is never used")
    if isinstance(rule, NorthSeaCodPlan) and rule.blim > rule.bpa:
        yield Serious("the bpa of NorthSeaCodPlan has no effect, as it is below blim")


def _given(scenario: Scenario, s: int) -> Iterator[str]:
    """Fishing that is given for other years than those projected, or given twice."""
    management = scenario.managements[s]
    years = scenario.years
    given = scenario.schedule.given_years[s]
    initial = [years[0] + i for i, rule in enumerate(management.initial) if rule is not None]
    if late := [year for year in initial if year > years[-1]]:
        yield f"initial has fishing for {name_years(late)}, after the last year projected"
    if management.given is not None and not given:
        yield Serious(f"`given` has no effect, as it has no values for this stock within {name_years(years)}")
    if both := set(initial).intersection(given):
        yield f"the fishing that is given for {name_years(sorted(both))} is not used, as initial has these years too"
    if management.pattern is not None and "year" in management.pattern.dims:
        early = [year for year in years_with(management.pattern) if year < years[0]]
        if early and not scenario.schedule.ledger["new_pattern"][0, s]:
            yield Serious(
                f"the pattern of {name_years(sorted(early))} is before the projection, which starts with the fitted one"
            )


def _status_quo(scenario: Scenario, s: int) -> Iterator[str]:
    """Rules that lean on the status quo F."""
    management = scenario.managements[s]
    rule = management.rule
    ledger = scenario.schedule.ledger[:, s]
    status_quo = scenario.system.start.stock_state["status_quo"][s]
    if isinstance(rule, ConstantF) and rule.relative and rule.f and not ledger["given"].all():
        levels = scenario.schedule.pattern_f[s]
        if not np.allclose(levels, status_quo, rtol=_SAME_LEVEL):
            yield Serious(
                f"from the year of a new pattern, a relative F multiplies that pattern's own mean F, {levels[-1]:.3g}, "
                f"and not the status quo of {status_quo:.3g}"
            )
        elif not status_quo:
            yield Serious("its F is relative to a status quo of 0, so it is not fished")
    if isinstance(rule, BlueWhitingPlan) and management.lag == 2 and ledger["given"][1:2].any():
        yield "the fishing given for the second year counts only if the first is at or below the f of BlueWhitingPlan"
    if isinstance(rule, BlueWhitingPlan) and status_quo <= rule.f and not ledger["given"].any():
        yield Serious(f"F starts at {status_quo:.3g}, not above the f of BlueWhitingPlan, so `then` never takes over")


def _recruitment(scenario: Scenario, s: int) -> Iterator[str]:
    choice = scenario.recruitment[s]
    drivers = scenario.system.drivers
    correlated = scenario.recruit_noise.covariance is not None
    if choice.relation == "geomean" and choice.beta:
        yield Serious('the beta of its Recruitment has no effect: "geomean" has alpha alone')
    if choice.relation and drivers is not None and drivers.effect[s] != ZERO:
        yield "the relation of its Recruitment replaces the fitted one, and the effect of rec_covariate with it"
    if not choice.noise:
        # A relation that is read from a file always brings its sd.
        idle = _chosen(choice, *_NOISE, *["sd"] * (choice.relation is None))
        reason = "recruitment has no noise"
    elif choice.residuals is not None or choice.resample is not None:
        idle = _chosen(choice, "bounds", *["sd"] * (choice.relation is None and not choice.bias_correction))
        reason = "its residuals are given"
    else:
        if choice.sd is None and not correlated and not scenario.system.start.sd[s]:
            yield Serious("its recruits have no fitted spread, so they have no noise; give Recruitment an sd")
        return
    if idle:
        yield Serious(f"the {idle} of its Recruitment cannot act, as {reason}")
    if correlated:
        yield Serious(f"recruitment_covariance does not reach it, as {reason}")


def _trends(scenario: Scenario) -> Iterator[str]:
    years = scenario.years
    for name, trend in scenario.trends.items():
        if trend.factor == 1:
            continue
        if (scenario.plan.trend[:, scenario.system.predators.index(name)] == 1).all():
            yield Serious(f"{name}: its Trend has no effect, as none of its years is within {name_years(years)}")
        elif (trend.first_year or years[0]) < years[0]:
            yield f"{name}: its Trend starts with the projection, in {years[0]}, and not in {trend.first_year}"


def _stock_n(scenario: Scenario) -> Iterator[str]:
    if scenario.stock_n is None:
        return
    shape = scenario.system.shape
    table = scenario.stock_n.where(scenario.stock_n > 0).to_series().dropna().index.to_frame()
    stock = table.species.map(shape.species.index).to_numpy(int)
    alive = (table.age >= shape.min_age[stock]) & (table.age <= shape.max_age[stock])
    projected = table.year.isin(scenario.years)
    rank = str if (alive & projected).any() else Serious
    if not scenario.stock_n.notnull().any():
        yield Serious("stock_n has no effect, as it has no values")
    if not projected.all():
        unused = name_years(np.unique(table.year[~projected]))
        yield rank(f"stock_n of {unused} is not used: the projection is of {name_years(scenario.years)}")
    for name, ages in table.age[~alive].groupby(table.species[~alive].to_numpy()):
        yield rank(f"{name}: stock_n at ages {name_years(np.unique(ages))} is not used, as the stock has no such ages")
    if len(scenario.given_n) > scenario.iters:
        yield Serious(f"stock_n has {len(scenario.given_n)} iterations, but only the first {scenario.iters} are used")


def _replicates(scenario: Scenario) -> Iterator[str]:
    draws = len(getattr(scenario.system.draw, "thetas", ()))
    if draws > scenario.iters:
        rank = Serious if scenario.iters == 1 else str
        yield rank(f"of the {draws} draws of the parameters, only the first {scenario.iters} are used; see iters")
