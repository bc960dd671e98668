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
from flsms.diagnostics.footing import is_marginal
from flsms.io.atomic import atomic_file, check_writable
from flsms.model.check import Check, check
from flsms.objects import Fit, InputError
from flsms.report.blocks import Block, is_empty
from flsms.report.contents import Contents, Section
from flsms.report.diagnostics import Results, gather
from flsms.report.earlier import Earlier
from flsms.report.outlook import Future
from flsms.report.random_effects import RandomEffects
from flsms.report.supplements import Comparison, Outlook
from flsms.report.verdict import Finding, findings, headline, warnings_among


class Part(NamedTuple):
    """What one section says of one species, or of the whole system. `key` stands for it in links."""

    key: str
    name: str
    blocks: list[Block]


def write_report(
    fit: Fit,
    path: str | os.PathLike[str],
    diagnostics: Results = None,
    *,
    earlier: Earlier = None,
    forecast: Future = None,
) -> None:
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
    earlier : Fit, xarray.Dataset, str or path-like, optional
        A run to compare with, such as the last key run: a fit, the result of `flsms.read_sms_summary`, a ``fit.nc``,
        or a folder with that file or with the outputs of the original program. M2 is compared at every age.
    forecast : Forecast, str or path-like, optional
        A forecast of this fit, its ``forecast.nc``, or the folder that ``flsms forecast`` wrote.

    Raises
    ------
    InputError
        If a diagnostic or the forecast was made from another fit, the earlier run has nothing in common with this
        one, or `path` is a folder.

    See Also
    --------
    plot_summary, plot_diagnostic
    """
    write_page(fit, Path(path), diagnostics, earlier, forecast)


def write_page(
    fit: Fit, path: Path, diagnostics: Results, earlier: Earlier = None, forecast: Future = None
) -> tuple[list[Finding], list[str]]:
    """Returns the verdict, and the diagnostics that were given."""
    if not isinstance(fit, Fit):
        raise InputError(f"a report needs a Fit, not a {type(fit).__name__}; see flsms.fit")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name the HTML file to write")
    check_writable(path.parent)
    results = gather(fit, diagnostics)
    shown = list(results)
    supplements = list(_supplements(fit, earlier, forecast))
    if "residuals" not in results and np.isfinite(fit.objective):
        results["residuals"] = residuals(fit)
    if "process" not in results and np.isfinite(fit.objective) and is_marginal(fit):
        results["process"] = residuals(fit, "process")
    effects = RandomEffects(fit, results)
    checked = _checked(fit)
    found = [*findings(fit, checked, results), *effects.findings()] + [supplement.finding for supplement in supplements]
    contents = Contents(fit, results)
    keys = {name: f"s{place}" for place, name in enumerate(contents.stocks + contents.others, 1)}
    # The page must not depend on the user's matplotlibrc.
    with matplotlib.style.context("default"), np.errstate(all="ignore"):
        more = {one.title: (one.of_system, one.of_species) for one in (effects, *supplements)}
        sections = dict(_sections(contents.sections | more, keys))
    page = _template().render(
        fit=fit,
        version=__version__,
        observations={kind: count for kind, count in checked.observations.items() if count},
        headline=headline(fit, found),
        findings=found,
        warnings=warnings_among(found),
        sections=sections,
        links=_links(sections),
        keys=keys,
        groups={"Stocks": contents.stocks, "Other predators": contents.others},
    )
    with atomic_file(path) as staged:
        staged.write_text(page, encoding="utf-8", errors="replace")
    return found, shown


def _supplements(fit: Fit, earlier: Earlier, forecast: Future) -> Iterator[Comparison | Outlook]:
    if earlier is not None:
        yield Comparison(fit, earlier)
    if forecast is not None:
        yield Outlook(fit, forecast)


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
    environment.filters["anchor"] = anchor
    return environment.get_template("page.html")


def _sections(sections: dict[str, Section], keys: dict[str, str]) -> Iterator[tuple[str, list[Part]]]:
    """Whatever has nothing to show is left out: a table, a species' part, or a whole section."""
    for title, (of_system, of_species) in sections.items():
        parts = [_part("system", "Whole system", of_system())]
        parts += [_part(key, name, of_species(name)) for name, key in keys.items()]
        if parts := [part for part in parts if part.blocks]:
            yield title, parts


def anchor(title: str) -> str:
    return title.lower().replace(" ", "-")


def _links(sections: dict[str, list[Part]]) -> dict[str, str]:
    """Where the link of each species leads at first: to its output, if it has any."""
    order = [*reversed(sections), "Output"]
    return {part.key: f"{anchor(title)}-{part.key}" for title in order for part in sections.get(title, ())}


def _part(key: str, name: str, blocks: Iterator[Block]) -> Part:
    return Part(key, name, [block for block in blocks if not is_empty(block)])
