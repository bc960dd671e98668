"""The fits by SAM in the reference data, and their parameters on the scales of flsms."""

import shutil

import numpy as np
import pandas as pd

from flsms.io.lowestoft.sam_config import read_config
from tests.reference_data import shared

STOCKS = ("nscod", "nsher", "nssaithe", "neahad", "neamac", "bluefin")
VARIANTS = (
    *("nscod/survey-plus-ar", "nscod/unfished-age", "nsher/bevholt-age0"),
    *("nssaithe/ricker-power", "nssaithe/mean-recruits-tsb", "neamac/relative-weights"),
)
# For each block with keys: SAM's entry, and its name for the parameters.
_KEYED = {
    "catchability": ("keyLogFpar", "logFpar"),
    "power": ("keyQpow", "logQpow"),
    "f_variance": ("keyVarF", "logSdLogFsta"),
    "sr_variance": ("keyVarLogN", "logSdLogN"),
    "process_variance": ("keyVarLogN", "logSdLogN"),
    "catch_variance": ("keyVarObs", "logSdLogObs"),
    "survey_variance": ("keyVarObs", "logSdLogObs"),
    "catch_correlation": ("keyCorObs", "transfIRARdist"),
    "survey_correlation": ("keyCorObs", "transfIRARdist"),
    "catch_scaling": ("keyParScaledYA", "logScale"),
}
_IN_TURN = {"sr_alpha": "rec_pars", "sr_beta": "rec_pars", "f_correlation": "itrans_rho"}
_IN_TURN |= dict.fromkeys(("catch_loading", "survey_loading"), "sigmaObsParUS")


def case_folder(case, target):
    """A stock's folder, with a variant's files over its own."""
    stock, _, variant = case.partition("/")
    source = shared("oracle", "state-space", stock)
    for layer in (source, source / "variants" / variant) if variant else (source,):
        shutil.copytree(layer, target / stock, dirs_exist_ok=True, copy_function=shutil.copyfile, ignore=_no_variants)
    return target / stock


def _no_variants(folder, names):
    return ["variants"]


def expected(folder, name):
    return pd.read_csv(folder / "expected" / f"{name}.csv")


def sams_parameters(folder, fit):
    """SAM's table by our labels. `value` and `probe_value` are on our scale, and `slope` is ours in theirs."""
    ours = fit.parameters.to_dataframe().query("status not in ('fixed', 'random')")
    theirs = expected(folder, "parameters").set_index(["name", "index"])
    places = list(_places(read_config(folder / "model.cfg"), fit.model, ours))
    assert sorted(places) == sorted(theirs.index)
    table = theirs.loc[places].set_axis(ours.index)
    scales = [_scale(fit.model, block) for block in ours.block]
    for prefix, column in (("", "estimate"), ("probe_", "probe")):
        # A complex step gives the value and the slope together.
        values = np.array([scale(x + 1e-20j) for scale, x in zip(scales, table[column], strict=True)])
        table[f"{prefix}value"], table[f"{prefix}slope"] = values.real, values.imag / 1e-20
    return table


def _places(config, model, ours):
    first = config.integers("minAge")[0]
    turns = dict.fromkeys(_IN_TURN.values(), 0)
    for row in ours.itertuples():
        if name := _IN_TURN.get(row.block):
            yield name, turns[name]
            turns[name] += 1
            continue
        entry, name = _KEYED[row.block]
        line = 1 + list(model.indices).index(row.fleet) if row.fleet else 0
        if row.block == "catch_scaling":
            line = config.integers("keyScaledYears").index(row.year)
        yield name, int(config.entries[entry][line][max(row.age - first, 0)])


def _scale(model, block):
    """From SAM's parameter to ours."""
    options = model.control.stocks[model.name]
    if block.endswith("variance"):
        return lambda x: np.exp(2 * x)
    if block == "f_correlation":
        return np.tanh
    if block.endswith("correlation"):
        return lambda x: 0.5 ** np.exp(x)
    if block.endswith("loading") or (block == "sr_alpha" and options.recruitment == "geomean"):
        return lambda x: x
    return lambda x: np.exp(x) * (options.beta_scale if block == "sr_beta" else 1)
