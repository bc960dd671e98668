"""Whether the likelihoods of two fits can be compared, and what puts them on one footing."""

from typing import Any

import numpy as np

from flsms.engine import normal
from flsms.estimate.observation_errors import has_correlations
from flsms.model import prepare
from flsms.model.state_space import data_constant
from flsms.objects import Fit
from flsms.objects.components import BLOCKS
from flsms.objects.random_effects import has_random_effects, has_random_recruits

# The quirks that change which numbers the stomach likelihood is of, beyond what a fit shows as observed.
_STOMACH_QUIRKS = ("low_other_food", "unscaled_shares", "rounded_factorial")


def is_marginal(fit: Fit) -> bool:
    return has_random_effects(fit.model.control, fit.mode)


def estimates_all_variances(fit: Fit) -> bool:
    """Whether an option makes parameters of variances that a classic fit may compute from its residuals."""
    return is_marginal(fit) or has_correlations(fit.model.control) or has_given_variances(fit)


def has_given_variances(fit: Fit) -> bool:
    control = fit.model.control
    given = [stock.given_catch_variance for stock in control.stocks.values()]
    given += [fleet.given_variance for fleet in control.fleets.values()]
    return any(use != "unused" for use in given)


def computed_variances(fit: Fit) -> int:
    """Those that are fitted to the data like any parameter, but that SMS does not count."""
    groups = prepare(fit.model, fit.mode).groups
    return sum(group.rule != normal.ESTIMATED and group.weight > 0 for group in groups)


def missing_constant(fit: Fit) -> float:
    """That of the normal densities of catches and surveys, which only a marginal likelihood includes."""
    return 0.0 if is_marginal(fit) else data_constant(prepare(fit.model, fit.mode).groups)


def data_difference(first: Fit, other: Fit) -> str:
    """What the likelihoods differ in, or "" if they are of the same data."""
    # Random recruits are no data, so a stock's recruitment counts only if it has them in neither fit.
    both = [name for name in first.model.stocks.names if name in other.model.stocks.names]
    random = {name for name in both for fit in (first, other) if has_random_recruits(fit.model.control.stocks[name])}
    theirs = _observations(other, random)
    for kind, ours in _observations(first, random).items():
        if ours.shape != theirs[kind].shape or not np.allclose(ours, theirs[kind], rtol=1e-9, atol=0):
            return f"the {kind} that it fits are not those of the first run"
    if _weighting(first, random) != _weighting(other, random):
        return "its weights or its stomach likelihood are not those of the first run"
    if _counted_twice(first) != _counted_twice(other):
        return "the quirk survey_twice counts a survey twice in only one of the two runs"
    return ""


def prior_difference(first: Fit, other: Fit) -> str:
    """A flat prior has an arbitrary height, which cancels only between fits that have the same ones."""
    odd = _flat_states(first) ^ _flat_states(other)
    if not odd:
        return ""
    kinds = ", ".join(sorted({f"{BLOCKS[block].title} of {species}" for block, species, _ in odd}))
    return (
        f"it differs from the first run in the first year's random effects ({kinds}), whose flat priors have no scale"
    )


def _flat_states(fit: Fit) -> set[tuple[str, str, int]]:
    table = fit.parameters.to_dataframe()
    flat = table[(table.status == "random") & (table.year == fit.model.years[0])]
    return set(zip(flat.block, flat.species, flat.age, strict=True))


def _observations(fit: Fit, random: set[str]) -> dict[str, np.ndarray]:
    """Recruitments are estimates, so only which of them enter the likelihood must agree."""
    arrays = {
        "catches": fit.catches.observed.values,
        "surveys": fit.surveys.observed.values,
        "recruitments": fit.stock_recruit.observed.drop_sel(species=list(random)).values * 0,
        "stomachs": np.zeros(0) if fit.diet is None else fit.diet.observed.values,
    }
    return {kind: np.sort(values[~np.isnan(values)]) for kind, values in arrays.items()}


def _weighting(fit: Fit, random: set[str]) -> list[Any]:
    control = fit.model.control
    multi = fit.mode == "multi"
    predators = control.predators if multi else {}
    return [
        {
            name: (stock.catch_weight, stock.survey_weight, name in random or stock.recruitment_weight)
            for name, stock in control.stocks.items()
        },
        {
            name: (
                predator.stomach_weight,
                control.prey_numbers and predator.numbers_weight,
                predator.noise,
                predator.noise_weight,
            )
            for name, predator in predators.items()
        },
        multi and control.stomach_likelihood,
        [control.has_quirk(name) for name in _STOMACH_QUIRKS if multi],
    ]


def _counted_twice(fit: Fit) -> int:
    control = fit.model.control
    if is_marginal(fit) or not (control.survey_variance == "truncated" and control.has_quirk("survey_twice")):
        return 0
    return sum(f.correlation == "independent" and f.given_variance == "unused" for f in control.fleets.values())
