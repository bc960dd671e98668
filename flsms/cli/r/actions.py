"""What the R package can ask for. Each action returns what goes to R, and may add to the remarks."""

import dataclasses
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import xarray as xr

import flsms
from flsms.adapters.mapping import decode, encode, model_to_r
from flsms.adapters.results import diagnostic_parts, fit_parts, forecast_parts, frame
from flsms.adapters.returned import model_of_parts, with_idle_edits
from flsms.cli.r.arguments import Request, call, listed
from flsms.cli.r.editing import difference, edit
from flsms.cli.r.outputs import plot, report, table, write, write_natural_mortality
from flsms.cli.results import write_fit
from flsms.cli.runs import read_parameters, read_source
from flsms.diagnostics.support import warnings_of
from flsms.io.atomic import check_writable
from flsms.io.netcdf import save_result
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.control import Mode
from flsms.objects.notices import Serious

Remarks = list[str]
_RESULT = "result.nc"


def perform(request: Request, remarks: Remarks) -> Any:
    return _to_r(_ACTIONS[request.action](request, remarks), request.folder / _RESULT, remarks)


def _to_r(result: Any, saved: Path, remarks: Remarks) -> dict[str, Any]:
    """The result with its class in R. Those that later requests need whole are saved too."""
    if isinstance(result, Assessment):
        return {"class": "flsms.model", "parts": model_to_r(result)}
    if isinstance(result, Fit):
        result.to_netcdf(saved)
        remarks += map(Serious, warnings_of(result))
        return {"class": "flsms.fit", "parts": fit_parts(result)}
    if isinstance(result, xr.Dataset | xr.DataTree):
        kind = result.attrs.get("diagnostic")
        if kind is None:
            raise InputError("the file holds no model, fit, diagnostic or forecast")
        save_result(result, saved, kind)
        remarks += _failures(result, kind)
        return {"class": [f"flsms.{kind}", "flsms.diagnostic"], "parts": diagnostic_parts(result)}
    if type(result).__name__ == "Forecast":  # without importing it for every other result
        result.to_netcdf(saved)
        remarks += result.notices
        return {"class": "flsms.forecast", "parts": forecast_parts(result)}
    return {"parts": encode(result)}


def _failures(result: xr.Dataset | xr.DataTree, kind: str) -> Iterator[Serious]:
    yield from (Serious(f"{kind}: {problem}") for problem in listed(result.attrs.get("problems")) or ())
    if isinstance(result, xr.Dataset) and "converged" in result and (failed := int((result.converged == 0).sum())):
        yield Serious(f"{kind}: {failed} of {result.converged.size} runs did not converge; see $runs")


def _read(request: Request, remarks: Remarks) -> Any:
    path = Path(request.take("x"))
    branch = request.take("branch")
    saved = path.suffix.lower() == ".nc" and path.is_file() and branch is None
    found = flsms.load(path) if saved else read_source(path, branch=branch)[0]
    remarks += found.notices if isinstance(found, Assessment) else ()
    return found


def _model_and_mode(request: Request) -> tuple[Assessment, Mode]:
    """The model of a source, of further parts, or of both."""
    mode = request.take("mode")
    parts = decode(request.given.pop("parts")) or {}
    source = request.source(mode=mode) if "x" in request.given else None
    model = source.model if isinstance(source, Fit) else source
    if parts or model is None:
        model = model_of_parts(parts, model)
    return model, mode or (source.mode if isinstance(source, Fit) else model.default_mode)


def _model(request: Request, remarks: Remarks) -> Assessment:
    model = _model_and_mode(request)[0]
    remarks += model.notices
    return model


def _check(request: Request, remarks: Remarks) -> dict[str, Any]:
    model, mode = _model_and_mode(request)
    found = flsms.check(with_idle_edits(model, mode), mode)
    remarks[:] = found.warnings
    return dataclasses.asdict(found) | {"text": repr(found)}


def _fit(request: Request, remarks: Remarks) -> Fit:
    folder = request.take("dir")
    if folder:
        check_writable(Path(folder))
    model, mode = _model_and_mode(request)
    model = with_idle_edits(model, mode)
    start = request.take("start")
    start = read_parameters(Path(start), model, mode) if isinstance(start, str) else start
    remarks[:] = flsms.check(model, mode).notices  # these have all that was said on reading, and is true in this mode
    fit = call(flsms.fit, model, mode=mode, start=start, progress=False, **request.rest())
    if folder:
        write_fit(fit, Path(folder))
    return fit


def _annual(request: Request, remarks: Remarks) -> Any:
    return encode(request.fit(), annual=True)


def _diagnose(request: Request, remarks: Remarks) -> Any:
    name = request.take("diagnostic")
    fit = request.fit()
    options = request.rest()
    options |= {key: listed(options[key]) for key in ("surveys", "data") if key in options}
    for key in ("changes", "parameters"):
        if isinstance(options.get(key), dict):
            options[key] = {label: _values_to_try(label, values) for label, values in options[key].items()}
    quiet = {} if name in ("residuals", "simulate") else {"progress": False}
    return call(flsms.mcmc if name == "mcmc" else getattr(flsms.diagnostics, name), fit, **options, **quiet)


def _values_to_try(label: str, values: Any) -> list[Any]:
    values = listed(values)
    if not label.startswith("stomach_years"):
        return values
    return [tuple(span) for span in (values if all(isinstance(span, list) for span in values) else [values])]


def _compare(request: Request, remarks: Remarks) -> Any:
    def run(given: Any) -> Any:
        if not isinstance(given, str):
            return given
        return flsms.read_sms_summary(given) if Path(given).is_dir() else flsms.load(given)

    return flsms.compare({name: run(given) for name, given in request.take("fits").items()})


def _forecast(request: Request, remarks: Remarks) -> Any:
    fit = request.fit()
    options = request.rest()
    if isinstance(options.get("rules"), str):
        options = flsms.read_hcr_options(options.pop("rules"), fit) | options
    return call(flsms.forecast, fit, progress=False, **options)


def _catch_options(request: Request, remarks: Remarks) -> Any:
    fit = request.fit()
    options = request.rest()
    options |= {"initial": listed(options["initial"])} if "initial" in options else {}
    rows = call(flsms.projection.catch_options, fit, **options)
    remarks += [*map(Serious, rows.attrs["warnings"]), *rows.attrs["notices"]]
    return rows.rename_axis("option")


def _natural_mortality(request: Request, remarks: Remarks) -> Any:
    fit = request.fit()
    return frame(call(flsms.natural_mortality, fit, **request.rest()))


_ACTIONS: dict[str, Callable[[Request, Remarks], Any]] = {
    "read": _read,
    "model": _model,
    "check": _check,
    "fit": _fit,
    "annual": _annual,
    "diagnose": _diagnose,
    "compare": _compare,
    "forecast": _forecast,
    "catch_options": _catch_options,
    "natural_mortality": _natural_mortality,
    "edit": edit,
    "diff": difference,
    "table": table,
    "plot": plot,
    "report": report,
    "write": write,
    "write_natural_mortality": write_natural_mortality,
}
