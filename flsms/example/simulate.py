"""True parameters for a simulated system, and observations drawn at them."""

from functools import lru_cache

import numpy as np
import pandas as pd

from flsms.estimate import evaluate
from flsms.example.system import BALTIC, Fish, design
from flsms.model import prepare
from flsms.objects import Assessment, Fit
from flsms.objects.diet import sample_numbers

_TRUE = {
    "catch_variance": 0.05,
    "survey_variance": 0.1,
    "sr_variance": 0.2,
    "size_ratio": 4.5,
    "size_variance": 2.0,
    "stomach_precision": 0.7,
}


def demo(seed: int = 1) -> Assessment:
    """Simulate thirty years of data on cod, and on the herring and sprat that it eats.

    Parameters
    ----------
    seed : int
        The seed of the true parameters and of the errors in the data.

    Returns
    -------
    Assessment
        A multispecies model with four seasons, ready to fit.

    Examples
    --------
    >>> flsms.demo().stocks.names
    ('Cod', 'Herring', 'Sprat')
    """
    return _demo(seed)[0]


def demo_truth(seed: int = 1) -> Fit:
    """Return the model of `demo` at the parameters that it was simulated from.

    Parameters
    ----------
    seed : int
        The seed of the true parameters and of the errors in the data.

    Returns
    -------
    Fit
        The true stocks and mortalities, to compare with estimates. Nothing is estimated, so it has no standard
        errors and does not count as converged.

    Examples
    --------
    >>> flsms.demo_truth().model == flsms.demo()
    True
    """
    return evaluate(*_demo(seed))


@lru_cache(maxsize=4)
def _demo(seed: int) -> tuple[Assessment, pd.Series]:
    return simulate_system(BALTIC, np.arange(1991, 2021), seed)


def simulate_system(
    system: tuple[Fish, ...], years: np.ndarray, seed: int, size_selection: str = "lognormal"
) -> tuple[Assessment, pd.Series]:
    """A model with simulated data, and its true parameters by label."""
    random = np.random.default_rng(seed)
    model = design(system, years, size_selection)
    # Recruitment's bounds follow the catches, so the truth is not clipped to those of the placeholders.
    truth = _true_parameters(prepare(model).parameters, system, random)
    return _observe(evaluate(model, truth), random), truth


def _true_parameters(table: pd.DataFrame, system: tuple[Fish, ...], random: np.random.Generator) -> pd.Series:
    fish = pd.DataFrame(system).set_index("name").reindex(table.species).set_axis(table.index)
    log_recruits = np.log(fish.recruits)
    noise = random.standard_normal(len(table))
    years = table.year - table.year[table.block == "log_rec"].min()
    by_block = _TRUE | {
        "log_rec": log_recruits + _TRUE["sr_variance"] ** 0.5 * noise,
        "log_initial": log_recruits - (0.3 + 0.6 * fish.fishing) * table.age + 0.3 * noise,
        "f_year": np.exp(0.4 * np.sin(years / (3 + fish.max_age / 4)) + 0.1 * noise),
        "f_season": 0.25 * np.exp(0.3 * noise),
        "log_f_age": np.log(fish.fishing.where(fish.fishing > 0) / (1 + np.exp(3 - 1.5 * table.age))),
        "catchability": 1e-3 * (1 - 0.6 * np.exp(-table.age)),
        "sr_alpha": log_recruits,
        "vulnerability": 2 * np.exp(0.2 * noise),
    }
    truth = table.value.copy()
    for block, values in by_block.items():
        truth = truth.mask(table.block == block, values)
    return truth


def _observe(truth: Fit, random: np.random.Generator) -> Assessment:
    model = truth.model
    assert model.stomachs is not None and truth.diet is not None
    catches, surveys = (
        table.fitted * np.exp(table.sd * random.standard_normal(table.sd.shape))
        for table in (truth.catches, truth.surveys)
    )
    indices = [
        index.assign(index=surveys.sel(fleet=name, age=index.age, year=index.year).reset_coords(drop=True).drop_attrs())
        for name, index in model.indices.items()
    ]
    # Each prey's share is Dirichlet, and is spread over its length classes as they are available.
    diet = truth.diet
    sample = sample_numbers(model.stomachs.data)
    category = diet.category.values
    available = diet.available.values
    offered = np.bincount(category, available)
    alpha = np.bincount(category, np.nan_to_num((diet.concentration * diet.fitted).values))
    share = random.gamma(alpha).clip(min=1e-300)[category] * available / offered[category]
    return model.replace(
        stocks=model.stocks.assign(catch_n=catches.fillna(0.0).drop_attrs()),
        indices=indices,
        stomachs=model.stomachs.assign(share=share / np.bincount(sample, share)[sample]),
    )
