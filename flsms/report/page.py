"""The report: one HTML file that needs no other, and no network."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jinja2
import matplotlib.style
import numpy as np

from flsms._version import __version__
from flsms.diagnostics import residuals
from flsms.io.atomic import atomic_file, check_writable
from flsms.model.check import Check, check
from flsms.objects import Fit, InputError
from flsms.report.blocks import Block
from flsms.report.contents import Contents
from flsms.report.diagnostics import Results, gather
from flsms.report.verdict import Finding, findings, headline, warnings_among


class Part(NamedTuple):
    """What one section says of one species, or of the whole system. `key` stands for it in links."""

    key: str
    name: str
    blocks: list[Block]


def write_report(fit: Fit, path: str | os.PathLike[str], diagnostics: Results = None) -> None:
    """Write a fit as one HTML page, with a verdict, the input, parameters, output and diagnostics.

    The page holds its own pictures and data, so it needs no other file and no network.

    Parameters
    ----------
    fit : Fit
        The fit to report.
    path : str or path-like
        The HTML file to write.
    diagnostics : result, list or mapping of results, str or path-like, optional
        Results of `flsms.diagnostics` and `flsms.mcmc` for this fit, at most one of each kind, or the folder that
        ``flsms diagnose`` wrote. Residuals are always shown.

    Raises
    ------
    InputError
        If a diagnostic was made from another fit, or `path` is a folder.

    See Also
    --------
    plot_summary, plot_diagnostic
    """
    write_page(fit, Path(path), diagnostics)


def write_page(fit: Fit, path: Path, diagnostics: Results) -> tuple[list[Finding], list[str]]:
    """Returns the verdict, and the diagnostics that were given."""
    if not isinstance(fit, Fit):
        raise InputError(f"a report needs a Fit, not a {type(fit).__name__}; see flsms.fit")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name the HTML file to write")
    check_writable(path.parent)
    results = gather(fit, diagnostics)
    shown = list(results)
    if "residuals" not in results and np.isfinite(fit.objective):
        results["residuals"] = residuals(fit)
    checked = _checked(fit)
    found = findings(fit, checked, results)
    contents = Contents(fit, results)
    keys = {name: f"s{place}" for place, name in enumerate(contents.stocks + contents.others, 1)}
    # The page must not depend on the user's matplotlibrc.
    with matplotlib.style.context("default"), np.errstate(all="ignore"):
        sections = dict(_sections(contents, keys))
    page = _template().render(
        fit=fit,
        version=__version__,
        observations={kind: count for kind, count in checked.observations.items() if count},
        headline=headline(fit, found),
        findings=found,
        warnings=warnings_among(found),
        sections=sections,
        keys=keys,
        groups={"Stocks": contents.stocks, "Other predators": contents.others},
    )
    with atomic_file(path) as staged:
        staged.write_text(page, encoding="utf-8", errors="replace")
    return found, shown


def _checked(fit: Fit) -> Check:
    """An earlier version may have fitted inputs that this one refuses. Their report is still wanted, to say so."""
    try:
        return check(fit.model, fit.mode)
    except InputError as error:
        refusals = tuple(f"flsms would no longer fit these inputs: {problem}" for problem in error.problems)
        return Check(fit.mode, fit.n_parameters, {}, (*refusals, *fit.model.notices), {}, (), refusals)


def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template("page.html")


def _sections(contents: Contents, keys: dict[str, str]) -> Iterator[tuple[str, list[Part]]]:
    for title, (of_system, of_species) in contents.sections.items():
        parts = [Part("system", "Whole system", list(of_system()))]
        parts += [Part(key, name, list(of_species(name))) for name, key in keys.items()]
        yield title, parts
