"""The terms of the objective."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """One kind of negative log likelihood, or penalty.

    Attributes
    ----------
    name
        Its label in `Fit.components`.
    title
        What it fits.
    distribution
    weight
        The option that weighs it, if there is one.
    variance
        For normal residuals in groups, the block of the groups' variances.
    """

    name: str
    title: str
    distribution: str
    weight: str = ""
    variance: str = ""


_TERMS = (
    Term("catch", "catches at age", "log-normal", "catch_weight", "catch_variance"),
    Term("survey", "surveys", "log-normal", "survey_weight", "survey_variance"),
    Term("recruitment", "recruits about their relation", "log-normal", "recruitment_weight", "sr_variance"),
    Term("stomach", "diet shares by weight", "Dirichlet, log-normal or normal", "stomach_weight"),
    Term("prey_numbers", "prey numbers at length", "multinomial", "numbers_weight"),
    Term("noise", "other predators' numbers", "normal or log-normal", "noise_weight", "predator_factor_variance"),
    Term("penalty", 'a `"penalised"` variance below its limit', "none"),
    Term("prior", "the user's priors, where there are any", "normal or log-normal"),
)
TERMS = {term.name: term for term in _TERMS}
# The engine keeps their residuals in this order.
NORMAL_TERMS = tuple(term.name for term in _TERMS if term.variance)
