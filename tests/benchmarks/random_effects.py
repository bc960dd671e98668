"""Models with random effects.

`python -m tests.benchmarks.random_effects [coverage] [still] [years] [baltic] [north_sea]`
"""

import resource
import sys
import time
import warnings

import numpy as np
import pandas as pd

import flsms
from flsms.estimate.laplace import Laplace
from flsms.estimate.threads import serial_blas
from flsms.model import prepare
from tests.drifting_system import simulated, with_drift
from tests.reference_data import key_run

WALKS = {"process_error": True, "year_effect": "random_walk"}


def covered(fit, truth):
    """The share of the yearly M2s above 0.01 whose 95% interval holds the truth."""
    true = truth.annual.m2
    return float(((fit.annual.m2_lower <= true) & (true <= fit.annual.m2_upper)).where(true > 0.01).mean())


def drift_variances(fit):
    return fit.parameters.value.values[fit.parameters.block.values == "drift_variance"]


def coverage(sets=100):
    rows = []
    for seed in range(sets):
        truth, model = simulated(seed)
        classic = flsms.fit(model)
        for name, fit in (("classic", classic), ("drift and CV", flsms.fit(with_drift(model), start=classic))):
            width = float((fit.annual.m2_se / fit.annual.m2.where(truth.annual.m2 > 0.01)).median())
            variance = drift_variances(fit).mean() if name != "classic" else np.nan
            rows.append((name, fit.converged, covered(fit, truth), width, variance))
    table = pd.DataFrame(rows, columns=["model", "converged", "covered", "CV of M2", "drift variance"])
    print(table.groupby("model").agg(["mean", "sem"]).round(4).to_string())


def still(sets=20):
    """Where nothing drifts."""
    rows = []
    for seed in range(sets):
        truth, model = simulated(seed, drift_sd=0.0, cv=0.0)
        classic = flsms.fit(model, hessian=False)
        fit = flsms.fit(with_drift(model, cv=0.0), start=classic, hessian=False)
        change = np.abs(fit.annual.m2 / classic.annual.m2.where(truth.annual.m2 > 0.01) - 1)
        rows.append((fit.converged * 1, np.sqrt(drift_variances(fit).max()), float(change.mean()), float(change.max())))
    table = pd.DataFrame(rows, columns=["converged", "larger sd of a step", "mean change in M2", "largest change"])
    print(table.describe().round(4), f"\nboth variances are 0 in {(table.iloc[:, 1] == 0).sum()} of {sets} sets")


def years(turns=7):
    """The CPU time of a value with its gradient, after a small move of the parameters, in turns within one run."""
    work = {}
    for count in (30, 300):
        truth, model = simulated(0, count, drift_sd=0.03)
        problem = prepare(with_drift(model, cv=0.0).with_control(stocks=dict.fromkeys(model.stocks.names, WALKS)))
        table = problem.parameters
        theta = problem.theta.copy()
        theta[table.place] = truth.parameters.value.to_series().reindex(table.index).fillna(table.value)
        laplace = Laplace(problem.state_space)
        near = laplace.solve(theta)
        theta[table.place[~table.fixed]] *= 1.001
        work[count] = laplace, theta, near
    least = dict.fromkeys(work, np.inf)
    with serial_blas():
        for count, (laplace, theta, near) in [*work.items()] * turns:
            began = time.process_time()
            assert laplace.solve(theta, near) is not None
            least[count] = min(least[count], time.process_time() - began)
    print(f"30 years: {1000 * least[30]:.1f} ms; 300 years: {least[300] / least[30]:.1f} times that")


def timed(model):
    began = time.perf_counter(), time.process_time()
    fit = flsms.fit(model)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(fit, f"{time.perf_counter() - began[0]:.0f} s, {time.process_time() - began[1]:.0f} CPU s, {peak:.2f} GB")
    print("standard errors:", fit.covariance is not None)
    return fit


def baltic_with_all_options():
    model = flsms.read_sms(key_run("baltic-2022"))
    stock = WALKS | {"catch_correlation": "ar1", "scaled_catch_years": (1990,), "given_catch_variance": "relative"}
    years = model.stocks.year
    cod = {"drifting": ("Herring", "Sprat", "Other food"), "other_food_covariate": True}
    return model.replace(
        stocks=model.stocks.assign(catch_var=1.0 + (years < 1985)),  # made up, as are the covariate and the year scaled
        food_web=model.food_web.assign(other_food_covariate=(years - years.mean()) / 10),
    ).with_control(
        stocks=dict.fromkeys(model.stocks.names, stock),
        fleets={name: {"correlation": "ar1"} for name, index in model.indices.items() if index.age.size > 1},
        predators={"Cod": cod | {"numbers_cv": 0.2, "ration_cv": 0.1, "ration_year_correlation": 1.0}},
    )


def baltic():
    return timed(baltic_with_all_options())


def north_sea():
    model = flsms.read_sms(key_run("north-sea-2023"))
    return timed(model.with_control(stocks=dict.fromkeys(model.stocks.names, WALKS)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", flsms.ResultWarning)
    flsms.fit(with_drift(simulated(0, years=8)[1]), hessian=False)  # compiles, if that is needed
    for name in sys.argv[1:] or ("coverage", "still", "years", "baltic", "north_sea"):
        globals()[name]()
