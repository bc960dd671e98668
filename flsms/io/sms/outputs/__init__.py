"""The output files of the original program, in its layout of 2023 or in that of the sandeel branch."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from flsms.io.atomic import atomic_folder
from flsms.io.sms.outputs import admb, by_age, estimates, objective, predation, relations, report, residuals, summary
from flsms.io.sms.outputs.result import Result
from flsms.io.sms.par import par_text
from flsms.io.sms.par_names import species_order
from flsms.io.sms.text import write_text
from flsms.io.sms.vocabulary import NotInSMS
from flsms.objects import Fit, InputError

_log = logging.getLogger("flsms")
Writers = dict[str, Callable[[Result], str | bytes]]

_ALWAYS: Writers = {
    "sms.par": lambda result: par_text(result.fit),
    "sms.rep": report.report,
    "gradient.dat": estimates.gradients,
    "par_exp.out": estimates.parameter_keys,
    "objective_function.out": objective.objective_function,
    "objective_function_fleet.out": objective.objective_function_fleet,
    "summary.out": summary.summary,
    "summary_table_raw.out": summary.summary_table_raw,
    "summary_table.out": summary.summary_table,
    "details.out": by_age.details,
    "catch_survey_residuals.out": residuals.catch_survey_residuals,
    "catch_residuals.out": residuals.catch_residuals,
    "survey_residuals.out": residuals.survey_residuals,
    "rec_scale.out": relations.recruitment_scale,
    "ssb_r.out": relations.stock_recruit,
}
_WITH_COVARIANCE: Writers = {
    "sms.std": estimates.standard_errors,
    "sms.cor": estimates.correlations,
    "admodel.cov": admb.covariance,
    "admodel.hes": admb.hessian,
}
_WITH_PREDATION: Writers = {
    "summary_stom.out": predation.stomachs,
    "summary_stom_start.out": predation.stomachs_at_start,
    "alk_stom.out": predation.stomach_key,
    "partial_m2.out": predation.partial_m2,
    "vulnerab.out": relations.vulnerabilities,
    "size_pref.out": relations.size_preferences,
    "min_max_size_pref.out": relations.size_windows,
    "natmorm1m2.out": summary.natural_mortality,
}
_WITH_OTHER_PREDATORS: Writers = {"other_predators.out": summary.other_predators}

MAIN_FILES = ("sms.par", "sms.std", "sms.rep", "summary.out", "summary_table_raw.out", "objective_function.out")
ALL_FILES = (*_ALWAYS, *_WITH_COVARIANCE, *_WITH_PREDATION, *_WITH_OTHER_PREDATORS)


def write_outputs(fit: Fit, folder: str | os.PathLike[str], *, everything: bool = False) -> None:
    """Write a fit's results as the output files of the original SMS program.

    The files appear together or not at all. sms.std, sms.cor, admodel.cov and admodel.hes need a fit with a
    covariance, and the files on predation need a multispecies fit. A file that cannot hold what the model has beyond
    SMS, such as sms.par with random effects, is skipped with a warning that names it.

    Parameters
    ----------
    fit : Fit
        The result of `flsms.fit` or `flsms.evaluate`.
    folder : str or path-like
        The folder to write into, which is made if need be.
    everything : bool, default False
        Whether to write all the files that the R scripts of SMS read. Otherwise the files are sms.par, sms.std,
        sms.rep, summary.out, summary_table_raw.out and objective_function.out.

    See Also
    --------
    flsms.write_sms : Write the inputs that belong with these files.
    flsms.read_par, flsms.read_sms_summary
    """
    if not isinstance(fit, Fit):
        raise InputError(f"write_outputs needs a Fit, not a {type(fit).__name__}; see flsms.fit and flsms.evaluate")
    with atomic_folder(folder) as staging:
        write_files(fit, staging, ALL_FILES if everything else MAIN_FILES, species_order(fit.model))


def write_files(
    fit: Fit, folder: Path, names: Iterable[str], species: Sequence[str], *, stomachs_alone: bool = False
) -> None:
    """Write those of the files that the fit has results for, numbering the species as in `species`.

    `stomachs_alone` says that it is a fit of `fit_stomachs`. A file that would have to name a component which
    SMS lacks is skipped, with a warning.
    """
    result = Result(fit, species, stomachs_alone)
    writers = _ALWAYS | (_WITH_COVARIANCE if fit.covariance is not None else {})
    writers |= (_WITH_PREDATION if result.multi else {}) | (_WITH_OTHER_PREDATORS if result.others else {})
    skipped: dict[str, list[str]] = {}
    for name in (name for name in names if name in writers):
        try:
            _write(folder / name, writers[name](result))
        except NotInSMS as error:
            skipped.setdefault("; ".join(error.problems), []).append(name)
    for reason, files in skipped.items():
        _log.warning("not written, as %s: %s", reason, ", ".join(files))


def _write(path: Path, content: str | bytes) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        write_text(path, content)
