"""Numbers that the report derives from a fit, as plain tables."""

from typing import Any

import pandas as pd
import xarray as xr

from flsms.diagnostics.support import whole_years
from flsms.objects import Fit
from flsms.report.marks import parameter_remarks, remarks
from flsms.report.survey_names import age_names_of, survey_title


def annual_rates(fit: Fit) -> xr.Dataset:
    """`fit.annual`, with NaN for a last year that lacks seasons."""
    return fit.annual.map(whole_years, keep_attrs=True, summary=fit.summary)


def span(first: int | str, last: int | str) -> str:
    return str(first) if first == last else f"{first}\N{EN DASH}{last}"


def fbar_ages(fit: Fit, species: str) -> str:
    return span(*(getattr(fit.model.stocks, name).sel(species=species).item() for name in ("min_fbar", "max_fbar")))


def species_roles(fit: Fit, names: list[str]) -> pd.DataFrame:
    model = fit.model
    multi = fit.mode == "multi"
    rows = {}
    for name in names:
        stock = model.control.stocks.get(name)
        predator = model.control.predators.get(name) if multi else None
        group = model.stocks if stock or model.predators is None else model.predators
        plus = "+" * bool(stock and model.stocks.plus_group.sel(species=name))
        rows[name] = {
            "numbers": "estimated" if stock else "input",
            "role": ", ".join(["predator"] * bool(predator) + ["prey"] * bool(multi and stock and stock.prey)),
            "ages": span(*(age.sel(species=name).item() for age in (group.min_age, group.max_age))) + plus,
            "ages of mean F": fbar_ages(fit, name) if stock else "",
            "catches": "" if not stock else "annual" if stock.annual_catches or group.season.size == 1 else "seasonal",
            "recruitment": stock.recruitment.replace("_", " ") if stock else "",
            "size selection": predator.size_selection.replace("_", " ") if predator else "",
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("species")


def _words(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(f"({_words(item)})" if isinstance(item, tuple) else _words(item) for item in value) or "none"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_words(item)}" for key, item in value.items() if item is not None) or "none"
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
        survey = fit.surveys.sel(fleet=fleet)
        used = survey.observed.notnull().values
        if used.any():
            ages = survey.age.values[used.any(1)]
            years = survey.year.values[used.any(0)]
            index = fit.model.indices[fleet]
            rows[survey_title(index)] = {
                "season": "spawning" if index.type == "ssb" else index.timing(fit.model.stocks.season.size)[0],
                "ages": span(*age_names_of(index, ages[[0, -1]], "")),
                "years": span(*years[[0, -1]]),
                "observations": int(used.sum()),
                "objective": survey.objective.item(),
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
    """All parameters, or those of one species; "" gives those that belong to none. Only all have random effects."""
    frame = fit.parameters.to_dataframe()
    frame = frame if species is None else frame[(frame.species == species) & (frame.status != "random")]
    frame = frame.assign(remark=parameter_remarks(fit, frame))
    return frame[["value", "se", "lower", "upper", "status", "remark"]].rename(
        columns={"lower": "lower bound", "upper": "upper bound"}
    )


def of_block(fit: Fit, block: str) -> pd.DataFrame:
    return fit.parameters.isel(parameter=fit.parameters.block.values == block).to_dataframe()


def vulnerability(fit: Fit) -> pd.DataFrame:
    frame = of_block(fit, "vulnerability")
    frame["predator"] = (frame.species + ", " + frame.area).str.removesuffix(", ")
    wide = frame.pivot(index="predator", columns="prey", values="value")
    return wide.reindex(index=frame.predator.unique(), columns=fit.model.stocks.names)


def catchability(fit: Fit, species: str) -> pd.DataFrame:
    frame = of_block(fit, "catchability").rename(columns={"fleet": "survey"})
    frame = frame[frame.species == species]
    rows = {str(fleet): by_age.set_index("age").value for fleet, by_age in frame.groupby("survey", sort=False)}
    return _by_age(fit, {}, rows).rename_axis("survey")


def _by_age(fit: Fit, catches: dict[str, pd.Series], surveys: dict[str, pd.Series]) -> pd.DataFrame:
    """A row for each series by age. The one value of a total gets a column of its own."""
    at_age = dict(catches)
    totals = {}
    for fleet, values in surveys.items():
        index = fit.model.indices[fleet]
        at_age[survey_title(index)] = values if index.by_age else values.iloc[:0]
        totals[survey_title(index)] = float("nan") if index.by_age else values.max()
    frame = pd.DataFrame(at_age).sort_index().T.rename(columns="age {}".format)
    return frame.assign(total=pd.Series(totals, dtype=float)).dropna(how="all").dropna(how="all", axis=1)


def observation_sd(fit: Fit, species: str) -> pd.DataFrame:
    catches = fit.catches.sd.sel(species=species).max("year")
    control = fit.model.control.stocks[species]
    rows = {"catch": catches.max("season")}
    if control.seasonal_catch_variance and not control.annual_catches:
        rows = {f"catch, season {season}": catches.sel(season=season) for season in catches.season.values}
    fleets = fit.surveys.fleet.values[fit.surveys.species.values == species]
    surveyed = {fleet: fit.surveys.sd.sel(fleet=fleet).max("year").to_series() for fleet in fleets}
    return _by_age(fit, {name: row.to_series() for name, row in rows.items()}, surveyed).rename_axis("data")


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
    columns["observed catch (t)"] = frame.observed_catch.where((frame.observed_catch > 0) | (frame.f_unsupported == 0))
    columns["eaten (t)"] = frame.eaten.where(frame.eaten > 0)
    return pd.DataFrame(columns | {"remark": remarks(frame)})


def last_year(fit: Fit) -> pd.DataFrame:
    return _with_intervals(fit.summary.isel(year=-1).to_dataframe())


def yearly(fit: Fit, species: str) -> pd.DataFrame:
    return _with_intervals(fit.summary.sel(species=species).to_dataframe())


def at_age(values: xr.DataArray) -> pd.DataFrame:
    frame = pd.DataFrame(values.transpose("year", "age").to_pandas())
    return frame.dropna(how="all").rename(columns="age {}".format)


def refits(runs: xr.Dataset) -> pd.DataFrame:
    """A row for each run of a diagnostic."""
    columns = {
        "last_year": "last year",
        "objective": "objective",
        "n_parameters": "parameters",
        "aic": "AIC",
        "delta_aic": "change of AIC",
        "p_value": "likelihood-ratio p",
        "incomparable": "not comparable, as",
        "max_gradient": "largest gradient",
        "converged": "converged",
        "notices": "notices",
        "warnings": "warnings",
    }
    return pd.DataFrame({title: runs[name].to_series() for name, title in columns.items() if name in runs})
