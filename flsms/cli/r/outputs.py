"""The requests from R that end in a file, a picture or a table."""

import argparse
import io
import json
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

import flsms
from flsms.cli import convert
from flsms.cli.r.arguments import Request, call, listed
from flsms.io.atomic import atomic_file
from flsms.io.tables import tidy_table
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.notices import Serious

_OF_MODELS = ("coverage", "inputs", "other_predators")  # the plots that need no fit


def table(request: Request, remarks: list[str]) -> pd.DataFrame:
    return tidy_table(request.source(), request.take("table"))


def report(request: Request, remarks: list[str]) -> None:
    fit = request.fit()
    call(flsms.report.write_report, fit, request.take("path"), **request.rest())


def write_natural_mortality(request: Request, remarks: list[str]) -> None:
    fit = request.fit()
    call(flsms.write_natural_mortality, fit, request.take("path"), **request.rest())


class _Flags(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; write_flsms() takes the options of `flsms convert`")


def write(request: Request, remarks: list[str]) -> None:
    """`flsms convert`, with R's named arguments as its flags, so that R can write whatever the command can."""
    source = request.folder / "source.nc"
    request.source().to_netcdf(source)
    target = request.take("path")
    flags = [flag for name, value in request.rest().items() for flag in _flags(name, value)]
    parser = _Flags(allow_abbrev=False)
    convert.add_arguments(parser)
    args = parser.parse_args([*flags, "--", str(source), target], argparse.Namespace(json=True, quiet=True))
    with redirect_stdout(io.StringIO()) as printed:
        convert.run(args)
    said = json.loads(printed.getvalue())
    remarks[:] = [*map(Serious, said["warnings"]), *said["notices"]]


def _flags(name: str, value: Any) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        return [flag] * value
    values = [f"{key}={item}" for key, item in value.items()] if isinstance(value, dict) else listed(value)
    return [f"{flag}={item}" for item in values or ()]


def plot(request: Request, remarks: list[str]) -> dict[str, int] | None:
    """Save the figure as `file`, or else leave its pixels for R, in the greatest size that `pixels` have room for."""
    from matplotlib import style
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    path, pixels = request.take("file"), request.take("pixels")
    with style.context("default"):
        figure = _figure(request)
        canvas = FigureCanvasAgg(figure)
        if path:
            _save(figure, Path(path))
            return None
        figure.set_dpi(max(20.0, min(pixels / figure.get_size_inches())))
        canvas.draw()
    image = np.asarray(canvas.buffer_rgba())
    (request.folder / "picture.rgba").write_bytes(image.tobytes())
    return {"height": image.shape[0], "width": image.shape[1]}


def _save(figure: Any, path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("pdf", "svg", "png"):
        raise InputError(f"{path}: the name of a plot's file must end in .pdf, .svg or .png")
    with atomic_file(path) as staged:
        figure.savefig(staged, format=kind, dpi=200)


def _figure(request: Request) -> Any:
    what = request.take("what")
    source = request.model() if request.given["x"].kind == "flsms.model" else request.take("x")
    options = request.rest()
    if isinstance(source, xr.Dataset | xr.DataTree):
        return call(flsms.report.plot_diagnostic, source, **options)
    if not isinstance(source, Fit | Assessment):
        options |= {key: listed(options[key]) for key in ("species", "quantities") if key in options}
        return call(flsms.report.plot_forecast, source, **options)
    plots = [name.removeprefix("plot_") for name in flsms.report.__all__ if name.startswith("plot_")]
    plots = [name for name in plots if name not in ("diagnostic", "forecast")]
    plots = plots if isinstance(source, Fit) else list(_OF_MODELS)
    if what not in plots:
        raise InputError(f"there is no plot {what!r} of this; they are {', '.join(plots)}")
    return call(getattr(flsms.report, f"plot_{what}"), source, **options)
