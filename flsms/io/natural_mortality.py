"""The files in which natural mortality is handed over."""

import logging
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, get_args

import xarray as xr

from flsms.diagnostics.handover import Smoothing, natural_mortality
from flsms.io.atomic import atomic_file
from flsms.io.text import csv_text
from flsms.objects import Fit, InputError
from flsms.objects.notices import ResultWarning

Form = Literal["long", "year-by-age", "lowestoft"]
FILE_NAME = "natural_mortality.csv"
_NOT_CONVERGED = "the fit did not converge"
_DECIMALS = 10  # which hides the rounding errors of a sum, as in 0.19999999999999998
_log = logging.getLogger("flsms")


def write_natural_mortality(
    fit: Fit,
    path: str | os.PathLike[str],
    *,
    species: str | Sequence[str] | None = None,
    form: Form | None = None,
    smoothing: Smoothing = "spline",
) -> None:
    """Write annual natural mortality at age, for handing over to other assessments.

    The numbers are those of `flsms.natural_mortality`. A fit that did not converge gives a warning, and its file
    says so too: in a last column, ``remark``, or in the title of a Lowestoft file.

    Parameters
    ----------
    fit : Fit
        The fit whose M is wanted.
    path : str or path-like
        The text file to write.
    species : str or list of str, optional
        The stocks to write. The default is all. A Lowestoft file holds only one.
    form : {"long", "year-by-age", "lowestoft"}, optional
        "long" is a CSV file with the columns ``species, year, age, m, m2, m_smoothed``, as ``flsms fit`` writes it.
        "year-by-age" is a CSV file of the smoothed M, with a row for each stock and year and a column for each age.
        "lowestoft" is the smoothed M as the file that SAM calls ``nm.dat``. The default is "lowestoft" for a name
        that ends with ``.dat``, and otherwise "long".
    smoothing : {"spline", "running-mean", "none"}, default "spline"
        How each age is smoothed over the years. With "none", the last two forms hold M as the model used it.

    Raises
    ------
    InputError
        If there is no such stock, form or smoothing, or a Lowestoft file would need several stocks.

    See Also
    --------
    flsms.natural_mortality : The same numbers, labelled.

    Examples
    --------
    >>> from pathlib import Path
    >>> fit = flsms.fit(flsms.demo(), start=flsms.demo_truth(), hessian=False)
    >>> flsms.write_natural_mortality(fit, "m.csv")
    >>> Path("m.csv").read_text().splitlines()[0]
    'species,year,age,m,m2,m_smoothed'
    >>> flsms.write_natural_mortality(fit, "nm.dat", species="Sprat")
    """
    suffix = Path(path).suffix.lower()
    if form is None:
        form = "lowestoft" if suffix == ".dat" else "long"
    if form not in get_args(Form):
        raise InputError(f"form must be one of {', '.join(get_args(Form))}, not {form!r}")
    if suffix in (".xlsx", ".xls", ".nc", ".rds", ".rdata"):
        raise InputError(f"{path}: natural mortality is written as text; end the name with .csv or .dat")
    table = natural_mortality(fit, species, smoothing=smoothing)
    write_table(table, Path(path), form, converged=fit.converged)
    if fit.mode == "single":
        again = ', smoothed; smoothing="none" keeps it as it is' * (table.smoothing != "none")
        _log.warning("natural mortality: a single-species fit has no M2, so the M handed over is its input%s", again)
    if not fit.converged:
        warnings.warn(f"{_NOT_CONVERGED}, so the M in {path} is not an estimate", ResultWarning, stacklevel=2)


def write_table(table: xr.Dataset, path: Path, form: Form = "long", *, converged: bool) -> None:
    text = as_text(table, form, converged=converged)
    with atomic_file(path) as staged:
        staged.write_bytes(text.encode())


def as_text(table: xr.Dataset, form: Form = "long", *, converged: bool) -> str:
    """The file of a table that `natural_mortality` made."""
    table = table.round(_DECIMALS).assign_attrs(table.attrs)
    if form == "lowestoft":
        return _lowestoft(table, converged)
    frame = table.to_dataframe(["species", "year", "age"]).dropna(subset="m").reset_index()
    if form == "year-by-age":
        wide = frame.pivot(index=["species", "year"], columns="age", values="m_smoothed")
        frame = wide.loc[frame.species.unique()].reset_index()
    return csv_text(frame if converged else frame.assign(remark=_NOT_CONVERGED))


def _lowestoft(table: xr.Dataset, converged: bool) -> str:
    from flsms.io.lowestoft.tuning import one_line
    from flsms.io.lowestoft.writer import table_lines
    from flsms.io.tables import one_species

    name = one_species(table.species.values.tolist(), None, "a Lowestoft file")
    remarks = [f"smoothing: {table.smoothing}", *[_NOT_CONVERGED] * (not converged)]
    title = f"{one_line(name)}: natural mortality ({'; '.join(remarks)})"
    lines = table_lines(table.m_smoothed.sel(species=name).to_dataset(name="m"), code=5)
    return "\n".join([title, *lines, ""])
