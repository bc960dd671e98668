"""Options of state-space models that do not act, and older options that they switch off."""

from collections.abc import Iterable, Iterator

import numpy as np

from flsms.model.audit.idle import Idle, changed
from flsms.model.audit.words import listed, rank, spans
from flsms.model.build import Build, group_of
from flsms.model.fishing import fished_years, selection_ages
from flsms.model.layout import matching
from flsms.model.predation.tables import Multispecies
from flsms.objects.control import PredatorControl, StockControl, derived_names
from flsms.objects.notices import Serious
from flsms.objects.random_effects import has_random_recruits

_FEW = 3  # years of stomachs cannot determine a walk and its variance
_PER_CENT = 2.0  # a CV above this says that nothing is known
_OF_RELATION = ("sr_alpha", "sr_beta", "sr_variance")


def check_random_effects(build: Build, multi: Multispecies | None) -> Iterator[str]:
    for s in range(len(build.grid.species)):
        yield from _bridged_years(build, s)
        yield from _scaled_years(build, s)
    yield from _held_relations(build)
    for p, (name, options) in enumerate(build.model.control.predators.items()):
        if multi is not None:
            yield from _unseen_drift(build, multi, p, name)
            yield from _large_cvs(name, options)


def _caught_years(build: Build, s: int) -> np.ndarray:
    return build.grid.years[fished_years(build, s, build.grid.values("catch_n")).caught]


def _bridged_years(build: Build, s: int) -> Iterator[str]:
    if build.options(s).year_effect != "random_walk":
        return
    years = fished_years(build, s, build.grid.values("catch_n"))
    gaps = build.grid.years[years.is_open & ~years.caught]
    if gaps.size:
        yield (
            f"{build.grid.species[s]} has no catch to fit in {spans(gaps)}. Its F there follows the random walk, "
            "with wider intervals. If the fishery was closed, list those years in closed_seasons."
        )


def _scaled_years(build: Build, s: int) -> Iterator[str]:
    options = build.options(s)
    if not options.scaled_catch_years:
        return
    all_ages = (options.scaled_catch_ages or (0,))[0] <= (options.first_catch_age or 0)
    if all_ages and set(_caught_years(build, s)) <= set(options.scaled_catch_years):
        yield Serious(
            f"{build.grid.species[s]}: scaled_catch_years has every year with a catch, so no catch sets the size of "
            "the stock"
        )


def _held_relations(build: Build) -> Iterator[str]:
    """SMS switches its stock-recruit term off by fixing these. Random recruits are drawn towards them all the same."""
    control = build.model.control
    random = [name for name, options in control.stocks.items() if has_random_recruits(options)]
    if not random or set(_OF_RELATION).isdisjoint(control.fixed):
        return
    table = build.layout.table(control)
    held = (table.fixed & table.block.isin(_OF_RELATION) & table.species.isin(random)).to_numpy().copy()
    for key, setting in control.parameters.items():
        if setting.start is not None or setting.fixed is False:
            held &= ~matching(table.index, key)
    if held.any():
        yield Serious(
            f"control.fixed holds {listed(table.block[held].unique())} of {listed(table.species[held].unique())} at "
            "the start values, and the random recruits are drawn towards that relation; free them, or give their values"
        )


def _unseen_drift(build: Build, multi: Multispecies, p: int, name: str) -> Iterator[str]:
    if not build.model.control.predators[name].drifting:
        return
    years = build.grid.years
    fitted = multi.fitted.entries
    sampled = np.isin(years, multi.entries.column("year")[fitted[multi.entries.predator[fitted] == p]])
    if not sampled.all():
        few = sampled.sum() < _FEW
        text = f"{name} has no fitted stomachs in {spans(years[~sampled])}, so its drift there rests on the catches"
        yield rank(f"{text} and surveys" + ", which can barely tell it from other deaths" * int(few), few)


def _large_cvs(name: str, options: PredatorControl) -> Iterator[str]:
    for option in ("numbers_cv", "ration_cv"):
        if (cv := getattr(options, option)) > _PER_CENT:
            yield Serious(f"{name}: {option} is {cv:g}, which gives very wide intervals; it may be in per cent")


def idle_random_options(build: Build, multi: Multispecies | None) -> Iterator[Idle]:
    control = build.model.control
    for s, name in enumerate(build.grid.species):
        yield from (Idle(option, name, reason) for option, reason in _switched_off(build.options(s)))
        yield from _of_a_stock(build, s)
    for name, index in build.model.indices.items():
        groups = control.fleets[name].correlation_ages
        if groups and index.by_age and _has_empty_group(groups, index.age.values[:-1]):
            yield Idle("correlation_ages, for one group,", name, "the group has no age with a next one in the survey")
    for name, options in control.predators.items():
        yield from (Idle(option, name, reason) for option, reason in _of_a_predator(options, multi is not None))


def _switched_off(options: StockControl) -> Iterator[tuple[str, str]]:
    if has_random_recruits(options):
        for option in changed(options, "first_spawning_year", "last_recruit_year", "skipped_spawning_years"):
            yield option, "random recruits follow their relation in every year but the first"
        if changed(options, "recruitment_weight") and options.recruitment_weight != 1:
            yield "recruitment_weight", "random recruits have a weight of 1"
    if options.year_effect == "random_walk":
        if options.selection_years:
            yield "selection_years", "a walk of F has no selection periods"
        if len({year for _, year, _, _ in options.season_effects}) > 1:
            yield "season_effects, in later periods,", "with a walk of F, those of the first year hold throughout"
        if len(selection_ages(options)) == 1 and changed(options, "f_correlation"):
            yield "f_correlation", "all ages share one walk of F"
    if options.selection_ages and "last_selection_age" not in derived_names(options):
        yield "last_selection_age", "selection_ages replaces it"


def _of_a_stock(build: Build, s: int) -> Iterator[Idle]:
    grid = build.grid
    options = build.options(s)
    name = grid.species[s]
    ages = np.arange(grid.min_age[s], grid.max_age[s] + 1)
    fished = ages[ages >= options.first_catch_age]
    fitted = fished[fished <= options.last_catch_age]
    scaled = fitted[fitted >= (options.scaled_catch_ages or (0,))[0]]
    for option, members, lack in (
        ("selection_ages", fished, "fished age"),
        ("f_variance_ages", selection_ages(options), "walk of its own; see selection_ages and last_selection_age"),
        ("catch_correlation_ages", fitted[:-1], "fitted age with a next one"),
        ("process_variance_ages", ages[1:], "age above the recruits"),
        ("scaled_catch_ages", scaled, "age whose catch is fitted"),
    ):
        if _has_empty_group(getattr(options, option) or (), members):
            yield Idle(f"{option}, for one group,", name, f"the group has no {lack}")
    if options.process_error and ages.size == 1:
        yield Idle("process_error, beyond random recruits,", name, "the stock has no older ages")
    if options.scaled_catch_years:
        uncaught = np.setdiff1d(np.intersect1d(options.scaled_catch_years, grid.years), _caught_years(build, s))
        if uncaught.size:
            yield Idle("scaled_catch_years, in part,", name, f"no catch is fitted in {spans(uncaught)}")


def _has_empty_group(groups: tuple[int, ...], members: Iterable[int]) -> bool:
    return bool(groups) and np.unique(group_of(groups, list(members))).size < len(groups)


def _of_a_predator(options: PredatorControl, multi: bool) -> Iterator[tuple[str, str]]:
    if not multi:
        for option in changed(options, "drifting", "other_food_covariate", "numbers_cv", "ration_cv"):
            yield option, "a single-species run has no predation"
    for what in ("numbers", "ration"):
        if not getattr(options, f"{what}_cv"):
            for option in changed(options, f"{what}_year_correlation", f"{what}_age_correlation"):
                yield option, f"it needs {what}_cv"
