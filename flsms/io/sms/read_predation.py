"""The predation options and their files, as the options of a Control."""

from typing import Any

import numpy as np

from flsms.io.sms import layout, limits
from flsms.io.sms.read_control import Settings
from flsms.io.sms.run import Run
from flsms.io.sms.tokens import Tokens
from flsms.objects.errors import InputError


def predation_settings(run: Run) -> Settings:
    options = run.options
    likelihood, concentration = layout.STOMACH_VARIANCES[options["stomach.variance"]]
    for name, clash in (("size.select.model", options["size.select.model"] > 4), ("consum", options["consum"] == 3)):
        if clash and not options["simple.ALK"]:
            run.folder.problems.append(f"{options.where(name)}: {name} {options[name]} needs simple.ALK 1")
    return {
        "mean_numbers": bool(options["use.Nbar"]),
        "length_classes": bool(options["simple.ALK"]),
        "size_model": layout.SIZE_MODELS[options["size.select.model"]],
        "ration": layout.RATIONS[options["consum"]],
        "stomach_likelihood": likelihood,
        "concentration": concentration,
        "prey_numbers": options["stom.likelihood"] > 1,
        "prey_size_adjustment": options["phase.prey.size.adjustment"] > 0,
        "size_ratio_slope": options["phase.pref.size.ratio.correction"] >= 0,
        "predators": _predators(run),
    }


def mesh_settings(run: Run) -> list[Any]:
    """`mesh_l50` of each stock."""
    return [None if code < 0 else code or "estimated" for code in run.options["L50.mesh"].tolist()]


def _predators(run: Run) -> dict[str, Settings]:
    options = run.options
    predators = {
        name: {
            "size_selection": layout.SIZE_SELECTIONS[options["size.selection"][row]],
            "max_prey_ratio": float(options["prey.pred.size.fac"][row]),
            "other_food_by_size": bool(options["size.other.food.suit"][row]),
            "pool_lengths": bool(options["sum.stom.like"][row]),
            "min_share": float(options["min.stom.cont"][row]),
            "max_origin": int(options["stom.type.include"][row]),
            "precision": layout.PRECISIONS[options["stom.obs.var"][row]],
            "sample_scale": float(options["var.scale.stom"][row]) or None,
            "max_sample_size": float(options["max.stom.sampl"][row]),
            "max_concentration": float(options["stom.max.sumP"][row]),
            "stomach_weight": float(options["obj.func.weight"][row, 3]),
            "numbers_weight": _numbers_weight(run, row),
        }
        for row, name in enumerate(run.predators)
    }
    if run.program >= 2019:
        with run.folder.gathering():
            _read_multipliers(run, predators)
    return predators


def _numbers_weight(run: Run, row: int) -> float:
    """The 2023 program took this column of the assessed species for technical creep."""
    weight = float(run.options["obj.func.weight"][row, 4])
    return 0.0 if run.program == 2023 and row >= len(run.others) else weight


def _read_multipliers(run: Run, predators: dict[str, Settings]) -> None:
    """Before 2022 the file has no value for the multiplier, only bounds and a phase."""
    tokens = run.folder.tokens("cons_multiplier_options.in")
    columns = ("lower bound", "upper bound", "phase", "multiplier")[: 3 if run.program < 2022 else 4]
    table = run.take(tokens, {"species": run.predators, "value": columns})
    run.folder.finish(tokens)
    for predator, (lower, upper, phase, *value) in zip(predators.values(), table.values.tolist(), strict=True):
        predator["ration_multiplier"] = value[0] if value else 1.0
        predator["ration_multiplier_bounds"] = (lower, upper) if phase > 0 else None


def read_noise(run: Run, predators: dict[str, Settings]) -> tuple[Settings | None, int]:
    """Add the uncertainty in other predators' numbers to their options. Returns the common options and the phase."""
    if run.program < 2022 and "other_pred_n_noise.dat" in run.folder:
        run.folder.notices.append("other_pred_n_noise.dat is not read: the other files are for a program before 2022")
    elif run.others and run.program >= 2022:
        with run.folder.gathering():
            tokens = run.folder.tokens("other_pred_n_noise.dat")
            model = tokens.integer("the model", -1, 3)
            # Files that switch the noise off follow several layouts.
            if model >= 2:
                phase = tokens.integer("the phase")
                return _read_noise_model(run, tokens, model, predators), phase
    return None, -1


def _read_noise_model(run: Run, tokens: Tokens, model: int, predators: dict[str, Settings]) -> Settings:
    bounds = tokens.take(2, "the bounds of the factors").tolist()
    weights = tokens.take(len(run.others), "the weights").tolist()
    estimated = tokens.integer("whether the variance is a parameter", 0, 1)
    variance_bounds = tokens.take(2, "the bounds of the variance").tolist()
    count = tokens.integer("the number of observations", 0, limits.CELLS)
    codes = tokens.integers(len(run.others), "the age codes", -1, 2)
    if 0 in codes:
        raise InputError(f"{tokens.where()}: an age code must be -1, 1 or 2, not 0")
    for row in np.flatnonzero(codes > 0):
        name = run.others[row]
        first, last = (int(run.info[row, column]) for column in (layout.FIRST_CATCH_AGE, layout.LAST_AGE))
        predators[name] |= {
            "noise": layout.NOISE_AGES[codes[row]],
            "noise_first_age": first,
            "noise_weight": weights[row],
        }
        if model == 2:
            factors = 1 if codes[row] == 1 else max(last - first + 1, 0)
            values = tokens.take(factors * count, f"the observations of {name}")
            predators[name]["noise_observations"] = values.reshape(factors, count).tolist()
    if model == 2:
        run.folder.finish(tokens)
    return {
        "observations": layout.NOISE_OBSERVATIONS[model],
        "bounds": bounds,
        "variance_bounds": variance_bounds if estimated else None,
    }
