"""netCDF files of models, fits and other results. Each is stamped with its kind and format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from flsms._version import __version__
from flsms.io.atomic import atomic_file
from flsms.io.netcdf.groups import Groups, opened, read_attrs, read_groups, write_groups
from flsms.io.netcdf.layout import fit_from, fit_groups, model_from, model_groups
from flsms.io.netcdf.migration import from_format_1, without_flr_marks
from flsms.objects import Assessment, Fit, InputError

if TYPE_CHECKING:
    from flsms.projection import Forecast

FORMAT = 2
_MODEL_KINDS = ("assessment", "fit")
_STAMP = ("Conventions", "source", "flsms_format", "flsms_kind")


def save(obj: Assessment | Fit, path: str | os.PathLike[str]) -> None:
    """Write a model, or a fit with its model. The file appears whole or not at all."""
    if isinstance(obj, Fit):
        _write(fit_groups(obj), path, "fit")
    else:
        _write(model_groups(obj), path, "assessment")


def load(path: str | os.PathLike[str]) -> "Assessment | Fit | Forecast | xr.Dataset | xr.DataTree":
    """Open any netCDF file that flsms wrote, with this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        A model, fit or forecast that `to_netcdf` saved, or a netCDF file that a command wrote.

    Returns
    -------
    Assessment, Fit, Forecast, Dataset or DataTree
        The object that was saved. A diagnostic is what its function returns: a DataTree for `residuals` and
        `mcmc`, and a Dataset for the others.

    Raises
    ------
    InputError
        If the file is missing, damaged, from another program, or from a release with a later format.

    See Also
    --------
    read_sms, read_lowestoft, flsms.adapters.read_rdata : Read the files of other programs.

    Examples
    --------
    >>> model = flsms.demo()
    >>> model.to_netcdf("model.nc")
    >>> flsms.load("model.nc") == model
    True
    """
    kind, version, groups = _read(Path(path))
    with _blaming(path):
        if kind in _MODEL_KINDS:
            return _model_or_fit(kind, version, groups)
        if kind == "forecast":
            from flsms.projection.forecast_result import forecast_from

            return forecast_from(xr.DataTree.from_dict(groups))
        return groups["/"] if len(groups) == 1 else xr.DataTree.from_dict(groups)


def load_model_or_fit(path: str | os.PathLike[str]) -> Assessment | Fit:
    """As `load`, but a file of any other kind is refused."""
    kind, version, groups = _read(Path(path), _MODEL_KINDS)
    with _blaming(path):
        return _model_or_fit(kind, version, groups)


def _model_or_fit(kind: str, version: int, groups: Groups) -> Assessment | Fit:
    build = fit_from if kind == "fit" else model_from
    return from_format_1(build(without_flr_marks(groups))) if version == 1 else build(groups)


@contextmanager
def _blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Whatever goes wrong in making an object of a file's groups becomes an InputError that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {problem}" for problem in error.problems) from error
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the file is damaged: a part is missing or malformed ({error})") from error


def save_result(data: xr.Dataset | xr.DataTree, path: str | os.PathLike[str], kind: str) -> None:
    """Write any other result, such as a "forecast" or a "retro", in the same way."""
    _write({"/": data} if isinstance(data, xr.Dataset) else data.to_dict(), path, kind)


def load_result(path: str | os.PathLike[str], kind: str) -> xr.DataTree:
    """What `save_result` wrote, if it is of this kind. A Dataset is the tree's `.to_dataset()`."""
    groups = _read(Path(path), (kind,))[-1]
    try:
        return xr.DataTree.from_dict(groups)
    except ValueError as error:
        raise InputError(f"{path}: the file is damaged: its groups do not fit together") from error


def _write(groups: Groups, path: str | os.PathLike[str], kind: str) -> None:
    stamp = dict(zip(_STAMP, ("CF-1.11", f"flsms {__version__}", FORMAT, kind), strict=True))
    root = groups["/"].copy()
    root.attrs = stamp | {name: value for name, value in root.attrs.items() if name not in stamp}
    with atomic_file(path) as staged:
        write_groups(groups | {"/": root}, staged)


def _read(path: Path, kinds: tuple[str, ...] | None = None) -> tuple[str, int, Groups]:
    with opened(path) as file:
        attrs = read_attrs(file)
        version = attrs.get("flsms_format")
        kind = attrs.get("flsms_kind")
        if not isinstance(version, int) or not isinstance(kind, str):
            raise InputError(f"{path}: this netCDF file was not written by flsms; try xarray.open_datatree")
        if version > FORMAT:
            raise InputError(
                f"{path}: the file has format {version}, from {attrs.get('source', 'a later flsms')}, "
                f"but flsms {__version__} reads formats up to {FORMAT}; upgrade flsms"
            )
        if kinds is not None and kind not in kinds:
            wanted = " or ".join(map(repr, kinds))
            raise InputError(f"{path}: the file is of kind {kind!r}, not {wanted}; flsms.load opens it")
        groups = read_groups(file, path)
    groups["/"].attrs = {name: value for name, value in groups["/"].attrs.items() if name not in _STAMP}
    return kind, version, groups
