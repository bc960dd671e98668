"""Options of predation that need a predator, or another option."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.idle import Idle, changed
from flsms.model.build import Build
from flsms.model.predation.tables import Multispecies
from flsms.objects import Control
from flsms.objects.components import SIZE_CURVES

_OF_PREDATION = (
    *("mean_numbers", "length_classes", "size_model", "ration", "stomach_likelihood", "concentration"),
    *("prey_numbers", "prey_size_adjustment", "size_ratio_slope", "confined_quantiles", "predator_noise"),
)
_OF_PRECISION = ("precision", "sample_scale", "max_concentration", "max_sample_size")
_NO_LOGNORMAL = 'it needs size_selection="lognormal"'


def idle_predation_options(build: Build, multi: Multispecies | None) -> Iterator[Idle]:
    control = build.model.control
    if multi is not None:
        yield from _of_the_model(control, multi)
        yield from _of_the_stocks(build, multi)
        for p, name in enumerate(control.predators):
            yield from _of_a_predator(control, multi, p, name)
            yield from _of_noise(build, name)
    elif not control.predators:
        reason = "the model has no predators"
        yield from (Idle(option, "", reason) for option in changed(control, *_OF_PREDATION))
        for name, options in control.stocks.items():
            yield from (Idle(option, name, reason) for option in ("prey", "mesh_l50") if getattr(options, option))


def _of_the_model(control: Control, multi: Multispecies) -> Iterator[Idle]:
    predators = control.predators.values()
    lognormal = [options for options in predators if SIZE_CURVES[options.size_selection].centred]
    rules = (
        ("size_ratio_slope", not lognormal, _NO_LOGNORMAL),
        ("prey_size_adjustment", not lognormal, _NO_LOGNORMAL),
        (
            "prey_numbers",
            not any(predator.numbers_weight for predator in lognormal),
            f"{_NO_LOGNORMAL} and a numbers_weight",
        ),
        ("confined_quantiles", not multi.web.estimated_lines, 'no size range of a "confined" predator is estimated'),
        ("predator_noise", all(options.noise == "none" for options in predators), "no predator has noise"),
    )
    yield from (Idle(option, "", reason) for option, is_idle, reason in rules if is_idle and changed(control, option))


def _of_the_stocks(build: Build, multi: Multispecies) -> Iterator[Idle]:
    control = build.model.control
    for k, (name, options) in enumerate(control.stocks.items()):
        keyed = (multi.entries.prey == k).any() or (control.length_classes and name in control.predators)
        if options.mesh_l50 is not None and not keyed:
            yield Idle("mesh_l50", name, "no length key is used for it")


def _of_a_predator(control: Control, multi: Multispecies, p: int, name: str) -> Iterator[Idle]:
    options = control.predators[name]
    entries = multi.entries
    samples = entries.other & (entries.predator == p)
    dirichlet = control.stomach_likelihood == "dirichlet"
    given = control.concentration == "given" and samples.any() and (entries.column("concentration")[samples] > 0).all()
    counted = control.prey_numbers and options.size_selection == "lognormal"
    unsampled = options.precision == "equal"
    rules = (
        *((option, given, "its concentrations are given") for option in _OF_PRECISION),
        ("sample_scale", options.precision != "estimated", 'it needs precision="estimated"'),
        ("max_concentration", options.precision != "estimated", 'it needs precision="estimated"'),
        ("max_concentration", not dirichlet, 'it needs stomach_likelihood="dirichlet"'),
        ("max_sample_size", not dirichlet, 'it needs stomach_likelihood="dirichlet"'),
        ("max_sample_size", unsampled, 'precision is "equal"'),
        ("numbers_weight", not counted, f"{_NO_LOGNORMAL} and prey_numbers"),
    )
    reasons = {option: reason for option, is_idle, reason in reversed(rules) if is_idle and changed(options, option)}
    # The default scale may be spelt out.
    if options.sample_scale == (1.0 if options.pool_lengths else 0.1):
        reasons.pop("sample_scale", None)
    yield from (Idle(option, name, reason) for option, reason in reasons.items())
    bounds = options.ration_multiplier_bounds
    if bounds and changed(options, "ration_multiplier") and not bounds[0] <= options.ration_multiplier <= bounds[1]:
        yield Idle("ration_multiplier", name, "it is outside its bounds, so the fit starts at the nearer one")


def _of_noise(build: Build, name: str) -> Iterator[Idle]:
    model = build.model
    options = model.control.predators[name]
    noise = model.control.predator_noise
    if options.noise == "none" or noise is None or model.predators is None:
        idle = changed(options, "noise_first_age", "noise_weight", "noise_observations")
        yield from (Idle(option, name, 'noise is "none"') for option in idle)
        return
    if noise.observations == "numbers" and options.noise_observations:
        yield Idle("noise_observations", name, 'predator_noise has observations="numbers"')
    if (options.noise_first_age or 0) > model.predators.max_age.values[np.array(model.predators.names) == name]:
        yield Idle("noise", name, "noise_first_age is above its last age")
