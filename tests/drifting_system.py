"""A simulated system whose diets drift and whose predator is counted with error.

The truth is a classic model in which the drift is an input, `yearly_overlap`, so it owes nothing to random effects.
"""

import numpy as np
import xarray as xr

import flsms
from flsms.example.simulate import _observe, _true_parameters
from flsms.example.system import Fish, design
from flsms.model import prepare

SYSTEM = (
    Fish("Cod", 6, 1100, 0.16, 2.5e5, 0.6, eats=("Herring", "Sprat"), assessed=False),
    Fish("Herring", 5, 210, 0.5, 2e7, 0.3),
    Fish("Sprat", 4, 130, 0.8, 8e7, 0.3),
)
PREY = ("Herring", "Sprat")
YEAR_CORRELATION = 0.5


def simulated(seed, years=30, drift_sd=0.12, cv=0.2):
    """The true fit, and a classic model of its data that knows of neither the drift nor the errors in numbers."""
    random = np.random.default_rng(seed)
    labels = np.arange(1991, 1991 + years)
    model = design(SYSTEM, labels, "uniform")
    steps = drift_sd * random.standard_normal((len(PREY), years)) * (labels > labels[0])
    drift = xr.DataArray(np.exp(steps.cumsum(1)), coords={"prey": list(PREY), "year": labels})
    drifting = model.replace(food_web=model.food_web.assign(yearly_overlap=drift))
    truth = flsms.evaluate(drifting, _true_parameters(prepare(drifting).parameters, SYSTEM, random))
    errors = random.standard_normal(years)
    for y in range(1, years):
        errors[y] = YEAR_CORRELATION * errors[y - 1] + np.sqrt(1 - YEAR_CORRELATION**2) * errors[y]
    factor = xr.DataArray(np.exp(np.sqrt(np.log1p(cv**2)) * errors), coords={"year": labels})
    counted = model.predators.assign(stock_n=model.predators.stock_n * factor)
    return truth, _observe(truth, random).replace(food_web=model.food_web, predators=counted)


def with_drift(model, cv=0.2):
    uncertain = {"numbers_cv": cv, "numbers_year_correlation": YEAR_CORRELATION} if cv else {}
    return model.with_control(predators={"Cod": {"drifting": PREY, **uncertain}})
