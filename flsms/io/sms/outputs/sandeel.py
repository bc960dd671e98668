"""The rows that the sandeel branch adds to sms.std, and the columns that its tables lack."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flsms.io.sms.outputs.result import Result
from flsms.model.outlook import on_log_scale

_LATER_COLUMNS = (
    *("Yield.core", "CWsum.core", "SOP.core", "prop.in", "s2", "other.pred_noise", "other.noise"),
    *("idx1", "idx2", "idx3", "used"),
)
# In file order: a quantity of the outlook, its name, and the name of its logarithm.
_ROWS = (
    ("annual_f", "avg_F", "avg_log_F"),
    ("fbar", "avg_sumF", "avg_log_sumF"),
    ("ssb", "hist_SSB", "hist_log_SSB"),
    ("next_n", "term_N_next", "term_logN_next"),
    ("next_ssb", "next_SSB", "next_log_SSB"),
    ("recruits", "rec_sd", "log_recsd"),
    ("mean_log_recruits", "GMminOne", None),
)
_LOG_OF_ZERO = -9.0  # as the original has it for a year without F


def own_columns(result: Result, columns: dict[str, Any]) -> dict[str, Any]:
    """The columns that the result's branch has."""
    return {name: values for name, values in columns.items() if not (result.sandeel and name in _LATER_COLUMNS)}


def derived(result: Result) -> pd.DataFrame:
    """The rows of sms.std after the parameters. The index is each one's row in `result.outlook`."""
    grid = result.stocks
    table = result.outlook.table
    first_age = table["species"].map(dict(zip(grid.names, grid.first_age.ravel(), strict=True)))
    rec_season = table["species"].map(dict(zip(grid.names, grid.rec_season.ravel(), strict=True)))
    of_recruits = table["quantity"].isin(["recruits", "mean_log_recruits"])
    quarter = np.where(table["year"] > grid.year.max(), 1, np.where(of_recruits, rec_season, -1))
    table = table.assign(
        species=result.numbers(table["species"]), age=table["age"].mask(of_recruits, first_age), quarter=quarter
    )
    return pd.concat(_named(table))


def _named(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for quantity, name, log_name in _ROWS:
        rows = table[table["quantity"] == quantity]
        yield rows.assign(name=name)
        if log_name:
            yield on_log_scale(rows, _LOG_OF_ZERO).assign(name=log_name)
