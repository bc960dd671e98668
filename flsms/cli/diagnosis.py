"""The main figures of each diagnostic, as JSON and as text."""

import math
from typing import Any

import pandas as pd
import xarray as xr

from flsms.diagnostics.runs import at_optimum

# The variables that are shown, beyond the objective of each run.
_FIGURES = {
    "retro": ("mohn_rho", "mohn_rho_supported", "unsupported_peels"),
    "hindcast": ("mase",),
    "jitter": ("objective_change", "ssb_change"),
    "leaveout": (),
    "sensitivity": (),
    "compare": ("aic", "delta_aic", "p_value"),
    "selftest": ("bias", "coverage"),
}
_REMARKS = ("problems", "notices", "warnings", "incomparable")
_F_NAMES = "fbar is mean F; mean_f is SMS's mean F, weighted by deaths."
_RUN_LABELS = {"retro": "last_year", "hindcast": "last_survey_year"}


def record(name: str, result: Any) -> dict[str, Any]:
    if name in ("residuals", "process"):
        return {"standardised": {group: _moments(node.standardised) for group, node in result.children.items()}}
    if name == "mcmc":
        table = {key: _nested(values) for key, values in result["convergence"].data_vars.items()}
        problems = result.attrs["problems"]
        diverged = int(result["sample_stats"].diverging.sum())
        return table | {"divergences": diverged, "converged": not problems, "problems": problems}
    return _profile(result) if name == "profile" else _runs(name, result)


def _moments(values: xr.DataArray) -> dict[str, Any]:
    return {"n": int(values.count()), "mean": _nested(values.mean()), "sd": _nested(values.std())}


def _runs(name: str, result: xr.Dataset) -> dict[str, Any]:
    runs = result.swap_dims(peel=_RUN_LABELS[name]) if name in _RUN_LABELS else result
    figures = {key: _nested(runs[key]) for key in ("objective", *_FIGURES[name])}
    if name in ("leaveout", "sensitivity"):
        ssb = runs.ssb.isel(year=-1)
        figures["last_ssb_change"] = _nested(ssb / ssb.isel(run=0, drop=True) - 1)
    if name == "selftest":
        refits = runs.isel(run=slice(1, None)).where(at_optimum(runs))
        figures["stomachs"] = {part: _nested(refits[f"stomach_{part}"].mean()) for part in ("mean", "sd", "tails")}
    remarks = {key: _said(runs[key]) for key in _REMARKS if key in runs}
    if said := result.attrs.get("notices"):
        remarks["notices"]["all"] = "; ".join(said)
    return figures | {"converged": name == "compare" or bool(runs.converged.all())} | remarks


def _said(texts: xr.DataArray) -> dict[str, str]:
    """The original program's results have no warnings, which leaves NaN."""
    return {str(run): said for run, said in texts.to_series().dropna().items() if said}


def _profile(result: xr.Dataset) -> dict[str, Any]:
    figures = {key: _nested(result[key]) for key in ("estimate", "lower", "upper")}
    failed = result[["value", "problems"]].to_dataframe().query("problems != ''").reset_index()
    problems = {f"{row.parameter} = {row.value:g}": row.problems for row in failed.itertuples()}
    return figures | {"converged": not problems, "problems": problems}


def _nested(values: xr.DataArray) -> Any:
    """Mappings by label, with None for NaN."""
    if not values.dims:
        return float(values) if math.isfinite(values) else None
    return {str(part[values.dims[0]].item()): _nested(part) for part in values}


def text(name: str, figures: dict[str, Any]) -> str:
    """Figures with the same labels share a table. Remarks are in the log."""
    tables = []
    columns = dict[tuple[str, ...], dict[str, Any]]()
    for key, values in figures.items():
        if not isinstance(values, dict) or not _is_shown(name, key, figures):
            continue
        if isinstance(next(iter(values.values()), None), dict):
            tables.append(pd.DataFrame.from_dict(values, orient="index").rename_axis(columns=key))
        else:
            columns.setdefault(tuple(values), {})[key] = values
    shown = [table.astype(float) for table in (*map(pd.DataFrame, columns.values()), *tables)]
    title = name + ("" if figures.get("converged", True) else ": NOT ALL CONVERGED")
    parts = [f"== {title}", *(table.to_string(float_format=_number, na_rep="-") for table in shown)]
    parts += [f"{run} has no delta_aic: {why}." for run, why in figures.get("incomparable", {}).items()]
    return "\n\n".join(parts + [_F_NAMES] * (name == "retro")) + "\n"


def _is_shown(name: str, key: str, figures: dict[str, Any]) -> bool:
    if key in ("mohn_rho_supported", "unsupported_peels"):
        return any(any(counts.values()) for counts in figures["unsupported_peels"].values())
    if key == "stomachs":
        return figures[key]["mean"] is not None
    return key not in _REMARKS and (name, key) != ("selftest", "objective")


def _number(value: float) -> str:
    return f"{value:.0f}" if value == round(value) else f"{value:.4f}"
