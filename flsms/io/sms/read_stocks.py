"""The files by species and age, as an FLStock and Predators."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flsms.io.sms import layout
from flsms.io.sms.later_years import with_later_years
from flsms.io.sms.run import FILLER, SPARE_YEARS, Run, Table
from flsms.objects.errors import InputError
from flsms.objects.notices import Serious
from flsms.objects.stock import FLStock, Predators

AT_AGE = "species year season age"
REFERENCE_POINTS = ("flim", "fpa", "blim", "bpa")
# The dimensions and values of slots, with species first.
Arrays = dict[str, tuple[str, np.ndarray]]


def read_species(run: Run) -> tuple[FLStock, Predators | None]:
    """The assessed stocks, and the other predators of a multispecies run."""
    n_others = len(run.others)
    assessed = _fishery(run) | _biology(run) | _by_year(run) | _reference_points(run)
    numbers = _other_numbers(run)
    present = np.concatenate([numbers > 0, np.ones(assessed["catch_n"][1].shape, bool)]) & run.exists & run.modelled
    shared = _weights(run, present, assessed["mat"][1]) | (_feeding(run, present) if run.multi else {})
    stocks = FLStock(
        coords=_coords(run, run.stocks),
        **_slots(run, assessed),
        **_slots(run, shared, slice(n_others, None)),
        **_ranges(run),
    )
    if not (run.multi and n_others):
        return with_later_years(run, stocks), None
    predators = Predators(
        coords=_coords(run, run.others),
        **_slots(run, {"stock_n": (AT_AGE, numbers)} | _other_catch(run)),
        **_slots(run, shared, slice(n_others)),
        min_age=run.ages[0],
        max_age=("species", run.info[:n_others, layout.LAST_AGE]),
    )
    return stocks, predators


def observed_numbers(run: Run) -> tuple[tuple[str, ...], np.ndarray]:
    """The noisy observations of the other predators' numbers."""
    table = run.table("other_pred_n_noise.in", run.at_age(run.others))
    return run.slot(AT_AGE, table.amounts("the number", exists=run.exists[: len(run.others)], used=run.modelled))


def _coords(run: Run, species: list[str]) -> dict[str, Any]:
    return {"species": species, "age": run.ages, "year": run.years, "season": run.seasons, "area": run.areas}


def _slots(run: Run, arrays: Arrays, species: slice = slice(None)) -> dict[str, Any]:
    """The slots of some of the species. One that has no values for them is left out, if a model can do without."""
    cut = {name: (dims, values[species]) for name, (dims, values) in arrays.items()}
    return {
        name: run.slot(*values) for name, values in cut.items() if name == "catch_n" or not np.isnan(values[1]).all()
    }


def _ranges(run: Run) -> dict[str, Any]:
    first = run.ages[0]
    last = run.stock_info[:, layout.LAST_AGE]
    ages = run.options["avg.F.ages"]
    for row in np.flatnonzero((ages[:, 0] < first) | (ages[:, 0] > ages[:, 1]) | (ages[:, 1] > last)).tolist():
        run.folder.problems.append(
            f"{run.options.where('avg.F.ages', row)}: {run.stocks[row]}: avg.F.ages {ages[row, 0]}-{ages[row, 1]} "
            f"are not within its ages, {first}-{last[row]:g}"
        )
    ages = np.sort(ages.clip(first, last[:, None]))
    return {
        "min_age": first,
        "max_age": ("species", last),
        "plus_group": ("species", run.stock_info[:, layout.PLUS_GROUP] > 0),
        "min_fbar": ("species", ages[:, 0]),
        "max_fbar": ("species", ages[:, 1]),
        "rec_season": run.options["rec.season"],
    }


def _spare_years(run: Run) -> int:
    """Effort and short-term forecasts make the original want biology for up to two more years."""
    wanted = run.options["read.HCR"] >= 2 or run.stock_info[:, layout.EFFORT].any()
    customary = run.choice.branch == "sandeel" and len(run.species) == 1
    return SPARE_YEARS if wanted or customary else 0


def _fishery(run: Run) -> Arrays:
    axes = run.at_age(run.stocks)
    exists = run.exists[len(run.others) :]
    annual = run.options["combined.catches"] == 1
    # An annual catch of the first age may be entered in any season.
    entered = exists | (annual[:, None, None, None] & exists.any(2, keepdims=True))
    catch = run.table("canum.in", axes).amounts("the catch", exists=entered)
    caught = catch > 0
    weights = run.table("weca.in", axes, spare_years=_spare_years(run))
    weights.remark(caught & (weights.values == FILLER), "there is a catch, but no weight")
    weight = weights.amounts("the weight", exists=entered, used=caught)
    _gather_first_age(catch, weight, run.options["rec.season"])
    arrays = {"catch_n": catch, "catch_wt": weight}
    if run.options["discard"].any():
        # Only the reported yield depends on this share, so rounding errors and left-overs do not stop a run.
        landed = run.table("proportion_landed.in", axes)
        landed.remark(caught & exists & (landed.values > 1), "the landed share {value:.10g} is taken as 1")
        landed.values = np.minimum(landed.values, 1)
        arrays["landed"] = landed.amounts("the landed share", used=caught & exists)
    return {name: (AT_AGE, np.where(exists, values, np.nan)) for name, values in arrays.items()}


def _gather_first_age(catch: np.ndarray, weight: np.ndarray, rec_season: int) -> None:
    """Move catches from before recruitment into the season of recruitment, keeping their total weight."""
    numbers = catch[:, :, :rec_season, 0]
    weights = weight[:, :, :rec_season, 0]
    early = (numbers[..., :-1] > 0).any(-1)
    total = np.nansum(numbers[early], axis=-1)
    tonnes = np.where(numbers[early] > 0, numbers[early] * weights[early], 0)
    weights[early, -1] = tonnes.sum(-1) / total
    numbers[early, -1] = total


def _biology(run: Run) -> Arrays:
    axes = run.at_age(run.stocks)
    exists = run.exists[len(run.others) :]
    spare = _spare_years(run)
    spawning = run.modelled & (np.array(run.seasons) == 1)[:, None]
    arrays = {
        "m": run.table("natmor.in", axes, spare_years=spare).amounts("M", exists=exists, needed=run.modelled),
        "mat": run.table("propmat.in", axes, spare_years=spare).amounts(
            "the proportion mature", exists=exists, needed=spawning, upper=1
        ),
    }
    prey, predator = (run.stock_info[:, column, None, None, None] > 0 for column in (layout.PREY, layout.PREDATOR))
    if run.multi:
        arrays["m1"] = run.table("natmor1.in", axes).amounts("M1", exists=exists, used=prey, needed=run.modelled)
    if run.multi and run.wants("n_proportion_m2.in", 2017):
        arrays["exposed"] = run.table("n_proportion_m2.in", axes).amounts(
            "the share", exists=exists, used=prey | predator, needed=run.modelled, upper=1
        )
    slots = {name: (AT_AGE, values) for name, values in arrays.items()}
    shares = np.zeros((2, len(run.stocks)))
    if run.wants(file := "proportion_m_and_f_before_spawning.in", 2011):
        table = run.table(file, {"value": ("M", "F"), "species": run.stocks})
        shares = table.amounts("the share before spawning", needed=True, upper=1)
    return slots | {"m_spwn": ("species", shares[0]), "harvest_spwn": ("species", shares[1])}


def _by_year(run: Run) -> Arrays:
    arrays: Arrays = {}
    if (by_effort := run.stock_info[:, layout.EFFORT, None, None] > 0).any():
        table = run.table("effort.in", {"species": run.stocks, "season": run.seasons, "year": run.years})
        arrays["effort"] = ("species season year", table.amounts("the effort", exists=by_effort))
    if run.options["use.known.rec"]:
        known = run.table("known_recruitment.in", {"species": run.stocks, "year": run.years}).values
        arrays["known_rec"] = ("species year", np.where(known > 0, known, np.nan))
    if np.isin(run.stock_info[:, layout.RECRUITMENT], (51, 52)).any():
        temperature = run.table("temperature.in", {"year": run.years}).values
        arrays["rec_covariate"] = ("species year", np.tile(temperature, (len(run.stocks), 1)))
    return arrays


def _reference_points(run: Run) -> Arrays:
    if "reference_points.in" in run.folder:
        with run.folder.optional():
            tokens = run.folder.tokens("reference_points.in")
            if tokens.remaining != 4 * len(run.species):
                raise InputError(f"{tokens.name}: it has {tokens.remaining} values, not 4 for each species")
            table = tokens.take(tokens.remaining).reshape(-1, 4)[len(run.others) :]
            points = np.where(table < 0, np.nan, table)
            return {name: ("species", points[:, column]) for column, name in enumerate(REFERENCE_POINTS)}
    return {}


def _other_numbers(run: Run) -> np.ndarray:
    axes = run.at_age(run.others)
    if not (run.multi and run.others):
        return np.zeros([len(labels) for labels in axes.values()])
    exists = run.exists[: len(run.others)]
    numbers = run.table("other_pred_n.in", axes).amounts("the number", exists=exists)
    run.folder.notices += _absence_notices(run, numbers)
    return np.nan_to_num(numbers)


def _absence_notices(run: Run, numbers: np.ndarray) -> Iterator[str]:
    """SMS takes -1 for no predators. That is plain padding where an age has no numbers in any year."""
    gaps = np.isnan(numbers) & (numbers > 0).any(1, keepdims=True) & run.modelled
    blank = gaps.any((2, 3)) & ~(numbers > 0).any((2, 3))
    for name, years in zip(run.others, blank, strict=True):
        if years.any():
            listed = ", ".join(map(str, np.array(run.years)[years]))
            yield Serious(f"other_pred_n.in: {name} has -1 for its numbers in {listed}, so it causes no M2 then")
    gaps &= ~blank[..., None, None]
    if gaps.any():
        names = ", ".join(np.array(run.others)[gaps.any((1, 2, 3))])
        yield f"other_pred_n.in: {gaps.sum()} values of -1, at ages that have numbers in other years, are 0: {names}"


def _other_catch(run: Run) -> Arrays:
    """The other predators' catches, over the data years or the model years, and then any negative end mark."""
    if "other_catch.in" in run.folder:
        with run.folder.optional():
            tokens = run.folder.tokens("other_catch.in")
            years = run.years if tokens.values.size >= len(run.others) * len(run.years) else run.model_years
            values = run.take(tokens, {"species": run.others, "year": years}).values
            if tokens.values.size - tokens.position > 1:
                raise InputError(
                    f"{tokens.name}: it has {tokens.values.size} values, not one for each predator and year"
                )
            catch = np.full((len(run.others), len(run.years)), np.nan)
            catch[:, np.isin(run.years, years)] = np.where(values < 0, np.nan, values)
            return {"catch": ("species year", catch)}
    return {}


def _weights(run: Run, present: np.ndarray, mature: np.ndarray) -> Arrays:
    table = run.table("west.in", run.at_age(run.species), spare_years=_spare_years(run))
    spawners = np.concatenate([np.zeros_like(present[: len(run.others)]), mature > 0])
    return {"stock_wt": (AT_AGE, table.amounts("the weight", exists=run.exists, used=present, needed=spawners))}


def _feeding(run: Run, present: np.ndarray) -> Arrays:
    """The multispecies inputs that stocks and other predators share."""
    by_area = {"area": run.areas} | run.at_age(run.species)
    file = "lsea.dat" if run.program == 2009 and "lsea.in" not in run.folder else "lsea.in"
    size_model = run.options["size.select.model"]
    measured = present & (size_model in (1, 4) or run.options["consum"] == 2)
    arrays = {"length": run.table(file, by_area).amounts("the length", exists=run.exists, used=measured)}
    if len(run.areas) > 1:
        shares = run.table("stock_distribution.in", by_area)
        arrays["distribution"] = shares.amounts("the share", exists=run.exists, used=present, needed=True)
    if run.options["consum"] == 0:
        eaters = slice(len(run.predators))
        rations = run.table("consum.in", by_area | {"species": run.predators})
        arrays["ration"] = rations.amounts("the ration", exists=run.exists[eaters], used=present[eaters])
    slots = {name: ("species area year season age", _all_species(run, values)) for name, values in arrays.items()}
    relations = run.table("length_weight_relations.in", {"species": run.species, "value": ("a", "b")})
    weighed = (run.info[:, [layout.PREDATOR]] > 0) | ((run.info[:, [layout.PREY]] > 0) & (size_model > 2))
    a, b = relations.amounts("the length-weight parameter", used=weighed).T
    slots |= {"length_weight_a": ("species", a), "length_weight_b": ("species", b)}
    return slots | (_ration_curves(run) if run.options["consum"] else {})


def _all_species(run: Run, values: np.ndarray) -> np.ndarray:
    """An array by area and the first species, as one by all species and area."""
    padded = np.full((len(run.species), len(run.areas), *values.shape[2:]), np.nan)
    padded[: values.shape[1]] = values.swapaxes(0, 1)
    return padded


def _ration_curves(run: Run) -> Arrays:
    axes: dict[str, Any] = {"area": run.areas, "species": run.predators, "season": run.seasons}
    if run.program > 2011:
        table = run.table("consum_ab.in", axes | {"value": ("a", "b")})
        table.refuse((table.values < 0) & (table.values != FILLER) & [True, False], "{value:g} is negative")
        a = table.values[..., 0]
        b = table.values[..., 1]
    else:
        a, b = _old_ration_curves(run, axes)
    missing = ~(a >= 0)
    curves = {"ration_a": np.where(missing, np.nan, a), "ration_b": np.where(missing, np.nan, b)}
    return {name: ("species area season", _all_species(run, values)) for name, values in curves.items()}


def _old_ration_curves(run: Run, axes: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """All factors, and then the exponents: by season, or one for each predator."""
    a = b = Table(run.folder, np.full([len(labels) for labels in axes.values()], np.nan))
    with run.folder.gathering():
        tokens = run.folder.tokens("consum_ab.in")
        a = run.take(tokens, axes)
        b = run.take(tokens, axes if tokens.remaining >= a.values.size else axes | {"season": ("all",)})
        run.folder.finish(tokens)
    return a.amounts("the factor"), np.broadcast_to(b.values, a.values.shape)
