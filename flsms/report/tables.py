"""Numbers that the report derives from a fit, as plain tables."""

from typing import Any

import pandas as pd
import xarray as xr

from flsms.objects import Fit

SMOOTHING_YEARS = 5


def smoothed(values: xr.DataArray) -> xr.DataArray:
    """A centred running mean, over as many of its years as there are."""
    near = (abs(values.year - values.year.rename(year="other")) <= SMOOTHING_YEARS // 2).astype(float)
    others = values.rename(year="other")
    total, count = xr.dot(others.fillna(0), near, dim="other"), xr.dot(others.notnull(), near, dim="other")
    return (total / count.where(values.notnull())).transpose(*values.dims)


def natural_mortality(fit: Fit) -> pd.DataFrame:
    """Annual M by species, year and age: raw, smoothed, and the part of it that is predation."""
    annual = fit.annual
    prey = annual.species.isin([name for name, stock in fit.model.control.stocks.items() if stock.prey])
    table = xr.Dataset({"m": annual.m, "m_smoothed": smoothed(annual.m), "m2": annual.m2 * prey})
    return table.to_dataframe(["species", "year", "age"]).dropna(subset="m").reset_index()


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}\N{EN DASH}{last}"


def fbar_ages(fit: Fit, species: str) -> str:
    return span(*(getattr(fit.model.stocks, name).sel(species=species).item() for name in ("min_fbar", "max_fbar")))


def species_roles(fit: Fit, names: list[str]) -> pd.DataFrame:
    model, multi, rows = fit.model, fit.mode == "multi", {}
    for name in names:
        stock, hunter = model.control.stocks.get(name), model.control.predators.get(name) if multi else None
        group = model.stocks if stock or model.predators is None else model.predators
        plus = "+" * bool(stock and model.stocks.plus_group.sel(species=name))
        rows[name] = {
            "numbers": "estimated" if stock else "input",
            "role": ", ".join(["predator"] * bool(hunter) + ["prey"] * bool(multi and stock and stock.prey)),
            "ages": span(*(age.sel(species=name).item() for age in (group.min_age, group.max_age))) + plus,
            "ages of mean F": fbar_ages(fit, name) if stock else "",
            "catches": "" if not stock else "annual" if stock.annual_catches or group.season.size == 1 else "seasonal",
            "recruitment": stock.recruitment.replace("_", " ") if stock else "",
            "size selection": hunter.size_selection.replace("_", " ") if hunter else "",
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("species")


def _words(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(f"({_words(one)})" if isinstance(one, tuple) else _words(one) for one in value) or "none"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_words(one)}" for key, one in value.items() if one is not None) or "none"
    return f"{value:g}" if isinstance(value, float) else "none" if value is None else str(value)


def options(fit: Fit, species: str | None) -> pd.DataFrame:
    """The options of the whole model, or of one species and its surveys, by their names in `Control`."""
    control = fit.model.control
    if species is None:
        found = control.model_dump(exclude={"stocks", "fleets", "predators"})
    else:
        parts = (control.stocks.get(species), control.predators.get(species) if fit.mode == "multi" else None)
        found = {key: value for part in parts if part for key, value in part.model_dump().items()}
        fleets = [name for name, index in fit.model.indices.items() if index.species == species]
        found |= {f"survey {name}": control.fleets[name].model_dump() for name in fleets}
    return pd.Series({key: _words(value) for key, value in found.items()}).rename_axis("option").to_frame("value")


def surveys(fit: Fit, species: str) -> pd.DataFrame:
    rows = {}
    for fleet in fit.surveys.fleet.values[fit.surveys.species.values == species]:
        own = fit.surveys.sel(fleet=fleet)
        used = own.observed.notnull().values
        if used.any():
            ages, years = own.age.values[used.any(1)], own.year.values[used.any(0)]
            rows[fleet] = {
                "season": fit.model.indices[fleet].timing(fit.model.stocks.season.size)[0],
                "ages": span(*ages[[0, -1]]),
                "years": span(*years[[0, -1]]),
                "observations": int(used.sum()),
                "objective": own.objective.item(),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("survey")


def components(fit: Fit, names: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(fit.components.sel(species=names).to_pandas()).rename(
        columns=lambda name: name.replace("_", " ")
    )
    frame = pd.concat([frame, frame.sum(skipna=False).to_frame("all species").T])
    return pd.DataFrame(frame.where(frame != 0).rename_axis("species"))


def parameter_counts(fit: Fit) -> pd.DataFrame:
    kinds = pd.Index(fit.parameters.parameter.values).str.split(",").str[0]
    return pd.crosstab(kinds, fit.parameters.status.values).reindex(kinds.unique()).rename_axis("kind of parameter")


def parameters(fit: Fit, species: str | None = None) -> pd.DataFrame:
    """All parameters, or those of one species; "" gives those that belong to none."""
    frame = fit.parameters.to_dataframe()
    frame = frame if species is None else frame[frame.species == species]
    return frame[["value", "se", "lower", "upper", "status"]].rename(
        columns={"lower": "lower bound", "upper": "upper bound"}
    )


def _block(fit: Fit, block: str) -> pd.DataFrame:
    return fit.parameters.isel(parameter=fit.parameters.block.values == block).to_dataframe()


def vulnerability(fit: Fit) -> pd.DataFrame:
    frame = _block(fit, "vulnerability")
    frame["predator"] = (frame.species + ", " + frame.area).str.removesuffix(", ")
    wide = frame.pivot(index="predator", columns="prey", values="value")
    return wide.reindex(index=frame.predator.unique(), columns=fit.model.stocks.names)


def catchability(fit: Fit, species: str) -> pd.DataFrame:
    frame = _block(fit, "catchability").rename(columns={"fleet": "survey"})
    frame = frame[frame.species == species]
    wide = frame.pivot(index="survey", columns="age", values="value")
    return wide.reindex(frame.survey.unique()).rename(columns="age {}".format)


def observation_sd(fit: Fit, species: str) -> pd.DataFrame:
    catches, control = fit.catches.sd.sel(species=species).max("year"), fit.model.control.stocks[species]
    rows = {"catch": catches.max("season")}
    if control.seasonal_catch_variance and not control.annual_catches:
        rows = {f"catch, season {season}": catches.sel(season=season) for season in catches.season.values}
    fleets = fit.surveys.fleet.values[fit.surveys.species.values == species]
    rows |= {fleet: fit.surveys.sd.sel(fleet=fleet).max("year") for fleet in fleets}
    frame = pd.DataFrame({name: row.to_series() for name, row in rows.items()}).T.dropna(how="all")
    return frame.rename(columns="age {}".format).rename_axis("data")


_YEARLY = {"ssb": "SSB (t)", "fbar": "mean F", "recruits": "recruits (1000)"}


def _with_intervals(frame: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name, title in _YEARLY.items():
        form = ".3f" if name == "fbar" else ",.0f"
        limits = zip(frame[f"{name}_lower"], frame[f"{name}_upper"], strict=True)
        columns[title] = frame[name]
        columns[f"{title.partition(' (')[0]}, 95%"] = [
            f"{low:{form}}\N{EN DASH}{high:{form}}" if high < 1e15 else "" for low, high in limits
        ]
    return pd.DataFrame(
        columns | {"observed catch (t)": frame.observed_catch, "eaten (t)": frame.eaten.where(frame.eaten > 0)}
    )


def last_year(fit: Fit) -> pd.DataFrame:
    return _with_intervals(fit.summary.isel(year=-1).to_dataframe())


def yearly(fit: Fit, species: str) -> pd.DataFrame:
    return _with_intervals(fit.summary.sel(species=species).to_dataframe())


def at_age(values: xr.DataArray) -> pd.DataFrame:
    return pd.DataFrame(values.transpose("year", "age").to_pandas()).rename(columns="age {}".format)


def refits(runs: xr.Dataset) -> pd.DataFrame:
    """A row for each run of a diagnostic."""
    columns = {
        "last_year": "last year",
        "objective": "objective",
        "n_parameters": "parameters",
        "aic": "AIC",
        "delta_aic": "change of AIC",
        "p_value": "likelihood-ratio p",
        "max_gradient": "largest gradient",
        "converged": "converged",
        "notices": "notices",
    }
    return pd.DataFrame({title: runs[name].to_series() for name, title in columns.items() if name in runs})
