"""Every estimate by its name in SMS: sms.std, sms.cor, par_exp.out and gradient.dat."""

from typing import Any

import numpy as np
import pandas as pd

from flsms.io.sms.outputs import sandeel
from flsms.io.sms.outputs.result import Result
from flsms.io.sms.outputs.table import rows, table, words
from flsms.io.sms.par_names import PREDATION_BLOCKS, SMS_NAMES, file_order, par_headings
from flsms.io.sms.vocabulary import require_none
from flsms.model.details import correlation_matrix
from flsms.model.results import FIXED, IDLE
from flsms.objects.random_effects import predator_errors

_KEYS = ("species", "year", "quarter", "area", "age", "predator", "prey", "fleet")
_SUBSCRIPTS = ("idx1", "idx2", "idx3")
# What a block's elements are indexed by in the original. The other blocks have a running number.
_INDEXED_BY = {
    "log_rec": ("species", "year"),
    "log_initial": ("species", "age"),
    "f_year": ("species", "year"),
    "f_spline": ("species", "year_rank"),
    "f_season": ("heading_number", "quarter"),
    "log_f_age": ("species", "age", "year_rank"),
    "creep": ("species", "age", "year_rank"),
    "catchability": ("running_fleet", "age"),
    "power": ("running_fleet", "age"),
    "survey_variance": ("running_fleet", "age_rank"),
    "sr_alpha": ("species",),
    "catch_variance": ("species", "quarter", "age_rank"),
    "sr_variance": ("species",),
}
_M2_AGES = 3
_STD_HEADING = " index   name                       value      std.dev"


def _parameters(result: Result) -> pd.DataFrame:
    """A row for each parameter, in the order of sms.par. A held one has a standard error of 0."""
    parameters = result.fit.parameters
    parameters = parameters.isel(parameter=file_order(result.model, parameters))
    frame = parameters.to_dataframe()
    frame["name"] = par_headings(result.model, parameters)
    # A single-species model lacks the other predators that the run's option file counts.
    variances = frame["block"] == "catch_variance"
    frame.loc[variances, "name"] = [f"catch_s2_ini[{n}]" for n in result.numbers(frame.loc[variances, "species"])]
    return frame.assign(value=frame["value"] - frame["offset"], se=frame["se"].fillna(0))


def free_labels(result: Result) -> pd.Index:
    """The parameters that sms.std lists, in its order."""
    parameters = _parameters(result)
    return parameters.index[parameters["status"] != FIXED]


def require_exact_predators(result: Result) -> None:
    """For a file that is made from the parameters' covariance, which has only part of the predators' errors."""
    require_none(predator_errors(result.model, result.fit.mode))


def _derived(result: Result) -> pd.DataFrame:
    """Mean F, SSB and, for prey, the yearly M2 of the first three ages."""
    if result.sandeel and result.fit.covariance is not None:
        require_exact_predators(result)
        return sandeel.derived(result)
    grid = result.stocks
    summary = result.fit.summary
    annual = result.fit.annual
    everyone = np.ones((grid.number.size, 1, 1, 1), bool)
    series: list[tuple[Any, ...]] = [
        (name, summary, quantity, everyone, -1)
        for name, quantity in (("avg_F", "mean_f"), ("hist_SSB", "mature_biomass"))
    ]
    for older in range(_M2_AGES if result.multi else 0):
        age = grid.first_age + older
        series.append(
            (f"M2_sd{older}", annual, "m2", result.option("prey") & grid.in_range & (grid.age == age), grid.age)
        )
    parts = []
    for name, source, quantity, chosen, age in series:
        columns = {"value": grid(source[quantity]), "se": grid(source[f"{quantity}_se"])}
        columns |= {"species": grid.number, "year": grid.year, "age": age}
        where = np.broadcast_to(chosen, columns["value"].shape)
        cells = {key: np.broadcast_to(values, where.shape)[where] for key, values in columns.items()}
        parts.append(pd.DataFrame(cells).assign(name=name, quantity=quantity))
    return pd.concat(parts, ignore_index=True)


def _listed(result: Result) -> pd.DataFrame:
    parameters = _parameters(result)
    columns = ["name", "value", "se"]
    return pd.concat([parameters.loc[parameters["status"] != FIXED, columns], _derived(result)[columns]])


def _std_lines(listed: pd.DataFrame) -> list[str]:
    cells = zip(listed["name"].tolist(), listed["value"].tolist(), listed["se"].tolist(), strict=True)
    return [f"{at:6d}   {name:<25} {value:11.4e} {se:10.4e}" for at, (name, value, se) in enumerate(cells, start=1)]


def standard_errors(result: Result) -> str:
    """sms.std"""
    return "\n".join([_STD_HEADING, *_std_lines(_listed(result)), ""])


def _slopes(result: Result, derived: pd.DataFrame) -> np.ndarray:
    """[derived row, estimated parameter]. A logarithm gets those of its quantity, which give the same correlations."""
    if result.sandeel:
        return result.outlook.slopes[derived.index]
    names = np.array(result.species, object)[derived["species"] - 1]
    return result.details.derivatives(derived.assign(species=names))


def correlations(result: Result) -> str:
    """sms.cor: the rows of sms.std, each followed by its correlations with the rows so far."""
    require_exact_predators(result)
    matrix, log_determinant = correlation_matrix(result.fit, free_labels(result), _slopes(result, _derived(result)))
    # There are millions of correlations but only 20,001 ways to print one, so each is looked up.
    matrix *= 1e4
    steps = np.rint(matrix, out=matrix).astype(np.int16) + 10_000
    np.fill_diagonal(steps, 20_000)
    texts = words(np.arange(-10_000, 10_001) / 1e4, "%8.4f").astype("S8")
    lines = [
        line + texts[steps[at, : at + 1]].tobytes().decode() for at, line in enumerate(_std_lines(_listed(result)))
    ]
    title = f" The logarithm of the determinant of the hessian = {log_determinant:.6g}"
    return "\n".join([title, _STD_HEADING + "".join(f"{at + 1:8d}" for at in range(len(lines))), *lines, ""])


def _explained(result: Result) -> pd.DataFrame:
    """The free parameters with the numbers that par_exp.out describes them by; -1 where one does not apply."""
    frame = _parameters(result)
    stocks = result.model.stocks
    block = frame["block"]
    owner = result.numbers(frame["species"])
    of_predator = block.isin(PREDATION_BLOCKS) & ~block.str.startswith("mesh")
    first_ages = dict(zip(stocks.names, stocks.min_age.values, strict=True))
    running = {index.name: number for number, index in enumerate(result.fleets, start=1)}
    within = frame.groupby(["block", "species", "fleet"])
    frame = frame.assign(
        year_rank=within["year"].rank(method="dense"),
        age_rank=within["age"].rank(method="dense"),
        running=frame.groupby("block").cumcount() + 1,
        running_fleet=frame["fleet"].map(running),
        heading_number=pd.to_numeric(frame["name"].str.extract(r"\[(\d+)\]")[0]),
        age=frame["age"].mask(block == "log_rec", frame["species"].map(first_ages)),
        year=frame["year"].mask(block == "log_initial", result.model.years[0]),
        quarter=frame["season"].mask(block.isin(["log_initial", "catch_variance"]) & (frame["season"] < 0), 1),
        area=np.where(block == "vulnerability", result.area_numbers(frame["area"]).clip(min=1), -1),
        species=np.where(of_predator, -1, owner),
        predator=np.where(of_predator, owner, -1),
        prey=result.numbers(frame["prey"]),
        fleet=frame["fleet"].map(result.fleet_numbers).fillna(-1),
    )
    subscripts = np.full((len(frame), len(_SUBSCRIPTS)), -1)
    for name, members in frame.groupby("block").indices.items():
        columns = list(_INDEXED_BY.get(str(name), ("running",)))
        subscripts[members, : len(columns)] = frame[columns].to_numpy()[members]
    frame[list(_SUBSCRIPTS)] = subscripts
    return frame[frame["status"] != FIXED].astype(dict.fromkeys(_KEYS, int))


def parameter_keys(result: Result) -> str:
    """par_exp.out, row for row with sms.std."""
    free = _explained(result)
    derived = _derived(result)
    first: dict[str, Any] = {"par": free["block"].map(SMS_NAMES), "parNo": np.arange(len(free)) + 1}
    first |= {key: free[key] for key in (*_KEYS, *_SUBSCRIPTS)}
    first["used"] = np.where(free["status"] == IDLE, "not_used", "used")
    second: dict[str, Any] = dict.fromkeys(first, -1) | {key: derived[key] for key in _KEYS if key in derived}
    second |= {"par": derived["name"], "parNo": np.arange(len(derived)) + len(free) + 1}
    second["used"] = np.where((derived["name"] == "avg_F") & (derived["value"] == 0), "not_used", "used")
    return table(sandeel.own_columns(result, first), second | {"idx1": derived["species"], "idx2": derived["year"]})


def gradients(result: Result) -> str:
    """gradient.dat. The original leaves out the age effects on F, and so does this."""
    free = _explained(result).query("block != 'log_f_age'")
    names = []
    for heading, numbers in zip(free["name"], free[list(_SUBSCRIPTS)].to_numpy().tolist(), strict=True):
        subscripts = [str(number) for number in numbers if number >= 0][heading.endswith("]") :]
        names.append(f"{heading}({','.join(subscripts)})" if subscripts else heading)
    return "ParName Value Gradient\n" + rows({"name": names, "value": free["value"], "gradient": free["gradient"]})
