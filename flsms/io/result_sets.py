"""Which result files belong together, so that those of an earlier run do not pass for a new run's."""

from collections.abc import Callable, Collection
from fnmatch import fnmatchcase

_ERRORS = ("sms.std", "sms.cor", "admodel.cov", "admodel.hes")
# What flsms or a branch of the original writes of an assessment. Not here are the files that a later run takes as
# its input (sms.bar, sms.psv, op_*.in), and those that merely echo an input (incl_stom.out, season_overlap.out).
_ASSESSMENT = (
    *("sms.rep", "gradient.dat", "par_exp.out", "objective_function.out", "objective_function_fleet.out"),
    *("summary_table.out", "summary_table_raw.out", "summary_areas.out", "details.out", "details_ices.out"),
    *("catch_survey_residuals.out", "catch_residuals.out", "survey_residuals.out"),
    *("rec_scale.out", "ssb_r.out", "f_status_quo.out"),
    *("summary_stom.out", "summary_stom_start.out", "alk_stom.out", "partial_m2.out", "natmorm1m2.out"),
    *("vulnerab.out", "size_pref.out", "min_max_size_pref.out", "other_predators.out"),
    *("who_eats_whom_level?.csv", "natural_mortality.csv"),
)
_FORECAST = ("mcout_*.out", "mcout2_average_*.out")
_OPERATING_MODEL = (
    *("op_n.out", "op_summary.out", "op_summary_anno.out", "op_part_m2.out", "op_anno_m.out"),
    *("op_condensed.out", "op_condensed_long.out", "op_other_sp.out", "op_other_sp_var.out"),
    *("op_optim_par.out", "op_average_val.out", "op_indicator_*.out"),
)


def outdated(written: Collection[str]) -> Callable[[str], bool]:
    """A test of whether a file is outdated once these are `written`. All names are in lower case."""
    patterns: list[str] = []
    if "sms.par" in written:
        patterns += _ERRORS
    if "summary.out" in written:
        patterns += _ASSESSMENT
    if "forecast.nc" in written:
        patterns += _OPERATING_MODEL if any(name in _OPERATING_MODEL for name in written) else _FORECAST
    return lambda name: any(fnmatchcase(name, pattern) for pattern in patterns)
