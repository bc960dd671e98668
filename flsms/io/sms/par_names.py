"""The names that SMS has for species and parameters."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from flsms.io.sms.vocabulary import NotInSMS, require_sms_parameters, unnamed_blocks
from flsms.objects.assessment import Assessment

# In the order of sms.par.
SINGLE_SPECIES_BLOCKS = {
    "log_rec": "log_rec",
    "log_initial": "log_rec_older",
    "f_year": "F_y_ini",
    "f_spline": "F_y_spline",
    "f_season": "F_q_ini",
    "log_f_age": "log_F_a_ini",
    "creep": "creep",
    "catchability": "qq_ini",
    "power": "qq_power_ini",
    "survey_variance": "qq_s2_ini",
    "sr_alpha": "SSB_R_alfa",
    "sr_beta": "SSB_R_beta_ini",
    "sr_covariate": "RecTempVar_ini",
    "catch_variance": "catch_s2_ini",
    "sr_variance": "SSB_R_s2_ini",
}
PREDATION_BLOCKS = {
    "ration_multiplier": "cons_multiplier",
    "vulnerability": "vulnera",
    "other_food_slope": "init_stl_other_suit_slope",
    "size_ratio": "init_pref_size_ratio",
    "prey_size_adjustment": "init_prey_size_adjustment",
    "size_ratio_slope": "init_pref_size_ratio_correction",
    "size_variance": "var_size_ratio_ini",
    "overlap": "init_season_overlap",
    "stomach_precision": "Stom_var",
    "predator_factor": "other_pred_noise_fac",
    "predator_factor_variance": "other_pred_noise_fac_s2",
    "mesh_l50": "init_L50",
    "mesh_steepness": "init_s1",
}
SMS_NAMES = SINGLE_SPECIES_BLOCKS | PREDATION_BLOCKS
NOISE_BLOCKS = ("predator_factor", "predator_factor_variance")
_NUMBERED = ("ration_multiplier", "size_ratio", "size_variance", "stomach_precision")


def species_order(model: Assessment) -> list[str]:
    """The species as SMS numbers them from 1: other predators, assessed predators, and then the rest."""
    others = model.predators.names if model.predators else ()
    return [*others, *sorted(model.stocks.names, key=lambda name: name not in model.control.predators)]


def par_headings(model: Assessment, parameters: xr.Dataset) -> list[str]:
    """For each row of a parameter table in `file_order`, its heading in sms.par, such as "log_rec" or "F_q_ini[47]"."""
    blocks = parameters.block.values
    species = parameters.species.values
    numbers = np.zeros(blocks.size, int)
    for block in _NUMBERED:
        numbers[blocks == block] = np.arange((blocks == block).sum()) + 1
    order = species_order(model)
    numbers[blocks == "catch_variance"] = [order.index(name) + 1 for name in species[blocks == "catch_variance"]]
    seasonal = blocks == "f_season"
    groups = _season_groups(model, parameters)
    keys = zip(species[seasonal], parameters.age.values[seasonal], parameters.year.values[seasonal], strict=True)
    numbers[seasonal] = [groups[key] for key in keys]
    return [SMS_NAMES[block] + (f"[{n}]" if n else "") for block, n in zip(blocks, numbers.tolist(), strict=True)]


def file_order(model: Assessment, parameters: xr.Dataset) -> np.ndarray:
    """The rows of a parameter table in the order of sms.par, going by their labels alone."""
    blocks = parameters.block.values
    require_sms_parameters(model.control)
    if unnamed := unnamed_blocks(blocks, SMS_NAMES):
        raise NotInSMS(unnamed)
    season = parameters.season.values
    keys = [
        _ranks(blocks, SMS_NAMES),
        _overlap_groups(parameters),
        _ranks(parameters.area.values, model.stocks.area.values),
        _ranks(parameters.species.values, species_order(model)),
        _ranks(parameters.prey.values, species_order(model)),
        _ranks(parameters.fleet.values, model.indices),
        np.where(blocks == "catch_variance", season, 0),
        parameters.age.values,
        parameters.year.values,
        season,
    ]
    return np.lexsort(keys[::-1])


def _ranks(names: np.ndarray, order: Iterable[str]) -> np.ndarray:
    places = {name: place for place, name in enumerate(order)}
    return np.array([places.get(name, -1) for name in names])


def _overlap_groups(parameters: xr.Dataset) -> np.ndarray:
    """The number that ends a label such as "overlap, group 3", and 0 for other parameters."""
    rows = zip(parameters.parameter.values, parameters.block.values, strict=True)
    return np.array([int(label.split()[-1]) if block == "overlap" else 0 for label, block in rows])


def _season_groups(model: Assessment, parameters: xr.Dataset) -> dict[tuple[str, int, int], int]:
    """The running number of each species, age group and selection period. Groups without elements count too."""
    selection = parameters.block.values == "log_f_age"
    species = parameters.species.values[selection]
    years = parameters.year.values[selection]
    groups = [
        (name, age, int(year))
        for name in species_order(model)
        if name in model.control.stocks
        for age in model.control.stocks[name].season_ages or ()
        for year in np.unique(years[species == name])
    ]
    return {group: number for number, group in enumerate(groups, 1)}
