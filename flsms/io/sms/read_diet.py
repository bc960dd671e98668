"""The stomach files, the age-length keys and the constants of the food web."""

import math
from typing import Any

import numpy as np

from flsms.io.sms import limits
from flsms.io.sms.run import Run
from flsms.io.sms.tree import Level, Tree, time_levels
from flsms.objects.diet import OTHER_FOOD, FoodWeb, LengthKey, Stomachs
from flsms.objects.errors import InputError

STRUCTURE = "stom_struc_at_length.in"
SAMPLE = "predator class"
SIZE_RANGE = ("min_ratio_intercept", "min_ratio_slope", "max_ratio_intercept", "max_ratio_slope")
NO_SIZE_RANGE = -99


def read_stomachs(run: Run) -> Stomachs | None:
    """Every entry of the stomach files, in their order. None if they are at fault."""
    folder = run.folder
    known = len(run.folder.problems)
    with folder.gathering():
        tree = _read_structure(run)
        names = np.array([OTHER_FOOD, *run.species], object)
        columns = {
            "year": tree.column("year"),
            "season": tree.column("season"),
            "area": np.array(run.areas, object)[tree.column("area") - 1],
            "predator": names[tree.column("predator")],
            "predator_class": tree.column(SAMPLE),
            "predator_min_length": np.where(tree.column(SAMPLE, 3) < 0, np.nan, tree.column(SAMPLE, 3)),
            "prey": names[tree.column("prey")],
            "prey_class": np.where(tree.column("prey") > 0, tree.classes, 0),
            **_samples(run, tree),
        }
        columns |= _entries(run, tree, columns["included"])
        if len(folder.problems) == known:
            with folder.gathering(STRUCTURE):
                return Stomachs(None, coords=None, **{name: ("entry", column) for name, column in columns.items()})
    return None


def _read_structure(run: Run) -> Tree:
    tokens = run.folder.tokens(STRUCTURE, ranges=True)
    levels = [
        *time_levels(run),
        Level("predator", range(1, len(run.predators) + 1)),
        Level(SAMPLE, range(limits.LENGTH_CLASSES + 1), 4),
        Level("prey", range(len(run.species) + 1)),
    ]
    tree = Tree(run, tokens, levels)
    run.folder.finish(tokens)
    prey = tree.column("prey")
    tree.refuse("prey", (prey > 0) & (prey <= len(run.others)), "an other predator cannot be a prey")
    return tree


def _samples(run: Run, tree: Tree) -> dict[str, np.ndarray]:
    """The values that all entries of a sample share."""
    sample = tree.rows[SAMPLE]
    lengths = tree.table("stom_pred_length_at_sizecl.in", SAMPLE)
    lengths.refuse(lengths.values <= 0, "the predator length {value:g} is not positive")
    columns = {"predator_length": lengths.values[sample], "included": _included(run, tree)}
    if run.options["stomach.variance"] >= 4:
        given = tree.table("stom_pred_dirchlet.in", SAMPLE).values
        columns["concentration"] = np.where(given > 0, given, np.nan)[sample]
    return columns


def _included(run: Run, tree: Tree) -> np.ndarray:
    if not run.options["incl.stom.all"]:
        return np.ones(tree.classes.size, bool)
    classes = tree.tables[SAMPLE][:, 0]
    axes: dict[str, Any] = {
        "area": run.areas if run.program > 2011 else ["all"],
        "species": run.predators,
        "season": run.seasons,
        "class": range(classes.min(), classes.max() + 1),
        "year": tree.tables["year"][:, 0].tolist(),
    }
    area = np.minimum(tree.column("area"), len(axes["area"])) - 1
    cell = (tree.column("predator") - 1, tree.column("season") - 1, tree.column(SAMPLE) - classes.min())
    return run.table("incl_stom.in", axes).values[area, *cell, tree.rows["year"]] >= 1


def _entries(run: Run, tree: Tree, included: np.ndarray) -> dict[str, np.ndarray]:
    fish = tree.column("prey") > 0
    share = tree.table("stomcon_at_length.in").amounts("the share", needed=True, upper=1.001)
    measured, weighed = (
        (share > 0) & (run.options["size.select.model"] in codes) for codes in ((1, 3, 4, 6), (1, 2, 5))
    )
    columns = {
        "share": share,
        "prey_length": tree.table("stomlen_at_length.in").amounts("the prey length", exists=fish, used=measured),
        "prey_weight": tree.table("stomweight_at_length.in").amounts("the prey weight", exists=fish, used=weighed),
        "sample_size": tree.table("n_haul_at_length.in").amounts("the sample size", used=included),
    }
    if run.program >= 2014:
        counted = run.options["stom.likelihood"] > 1
        columns["prey_number"] = tree.table("stomnumber_at_length.in").amounts("the number", used=fish & counted)
        origin = tree.table("stomtype_at_length.in")
        origin.refuse(~np.isin(origin.values, range(10)), "{value:g} is not a type of entry")
        columns["origin"] = origin.values
    return columns


def read_key(run: Run, file: str) -> LengthKey | None:
    """An age-length key, for the years that it has. None if the file is at fault."""
    with run.folder.gathering():
        tokens = run.folder.tokens(file)
        levels = [Level("species", range(1, len(run.species) + 1)), Level("age", range(limits.AGES + 1))]
        tree = Tree(run, tokens, [*time_levels(run), *levels])
        proportions = tree.take(tokens)
        lengths = tree.take(tokens)
        run.folder.finish(tokens)
        proportion = proportions.amounts("the proportion", upper=1.001)
        measured = (proportion > 0) & bool(run.options["simple.ALK"] or (run.options["L50.mesh"] >= 0).any())
        slots = {"proportion": proportion, "length": lengths.amounts("the length", used=measured)}
        coords, cells = _key_cells(run, tree)
        shape = [len(labels) for labels in coords.values()]
        if math.prod(shape) > limits.CELLS:
            raise InputError(f"{tokens.name}: its labels span {math.prod(shape)} cells; the limit is {limits.CELLS}")
        flat = np.ravel_multi_index(cells, shape)
        tree.refuse("age", np.bincount(flat)[flat] > 1, "it occurs twice for one species, year, season and area")
        dense = {name: np.full(shape, np.nan) for name in slots}
        for name, values in slots.items():
            dense[name][cells] = values
        labels = {dim: values for dim, values in coords.items() if dim != "area" or len(values) > 1}
        return LengthKey(
            None, coords=labels, **{name: run.slot(" ".join(coords), values) for name, values in dense.items()}
        )
    return None


def _key_cells(run: Run, tree: Tree) -> tuple[dict[str, Any], tuple[np.ndarray, ...]]:
    """The labels of a key's dimensions, and the place of each cell along them."""
    species, at_species = np.unique(tree.column("species"), return_inverse=True)
    years, at_year = np.unique(tree.column("year"), return_inverse=True)
    ages = tree.column("age")
    classes = tree.classes
    coords = {
        "species": [run.species[number - 1] for number in species],
        "age": range(ages.min(), ages.max() + 1),
        "year": years,
        "season": run.seasons,
        "area": run.areas,
        "length_class": range(classes.min(), classes.max() + 1),
    }
    place = (tree.column("season") - 1, tree.column("area") - 1)
    return coords, (at_species, ages - ages.min(), at_year, *place, classes - classes.min())


def read_food_web(run: Run, stomachs: Stomachs | None) -> FoodWeb:
    """Other food, overlaps, size limits and the areas of the predators."""
    by_predator: dict[str, Any] = {"area": run.areas, "predator": run.predators}
    by_prey = {"season": run.seasons, "prey": [OTHER_FOOD, *run.species]}
    overlap = run.table("season_overlap.in", by_predator | by_prey)
    codes = np.maximum(-np.nan_to_num(overlap.values), 0)
    faulty = (codes != np.round(codes)) | (codes > codes.size + 100) | (codes == 999)
    overlap.refuse(faulty, "{value:g} is neither an overlap nor minus the number of a parameter")
    # Other predators are never eaten, but a code in their columns still counts as a parameter.
    eaten = [0, *range(1 if codes[..., 1 : len(run.others) + 1].any() else len(run.others) + 1, len(run.species) + 1)]
    links = "area predator season prey"
    other_food = run.table("other_food.in", by_predator).amounts("the biomass", needed=True)
    slots = {
        "other_food": run.slot("area predator", other_food),
        "overlap": run.slot(links, np.where(codes > 0, 1, overlap.values)[..., eaten]),
        "overlap_group": run.slot(links, codes[..., eaten] + 0.0),
    }
    coords = {"predator": run.predators, "prey": [by_prey["prey"][at] for at in eaten], "season": run.seasons}
    if _has_yearly_overlap(run):
        yearly = run.table("overlap.in", by_predator | {"year": run.years} | by_prey).amounts("the overlap")
        slots["yearly_overlap"] = run.slot("area predator year season prey", yearly[..., eaten])
        coords["year"] = run.years
    if len(run.areas) > 1:
        absent = run.table("predator_area_presence.in", {"predator": run.predators, "area": run.areas}).flags()
        slots["present"] = run.slot("predator area", ~absent)
        coords["area"] = run.areas
    return FoodWeb(None, coords=coords, **slots, **_size_ranges(run, len(eaten), stomachs))


def _has_yearly_overlap(run: Run) -> bool:
    """From 2011, use.overlap 2 skips overlap.in by mistake, and from 2022 it stops the program."""
    code = run.options["use.overlap"]
    where = run.options.where("use.overlap")
    if code == 2 and run.program >= 2022:
        run.folder.problems.append(f"{where}: use.overlap 2 does not work in SMS either; 1 reads overlap.in")
    elif code == 2 and run.program > 2009:
        run.folder.notices.append(f"{where}: with use.overlap 2, overlap.in is not read, as in SMS; 1 reads it")
    return code == 1 or (code == 2 and run.program == 2009)


def _size_ranges(run: Run, n_prey: int, stomachs: Stomachs | None) -> dict[str, Any]:
    """A filler stays for a pair that is in the stomachs: SMS takes it as limits, and a fit would estimate a NaN."""
    confined = run.options["size.selection"] == 4
    if not confined.any():
        return {}
    axes: dict[str, Any] = {"value": SIZE_RANGE, "predator": run.predators, "prey": run.stocks}
    table = run.table("pred_prey_size_range_param.in", axes)
    pairs = set(zip(stomachs.predator.values, stomachs.prey.values, strict=True)) if stomachs else set()
    linked = (
        np.array([[(predator, prey) in pairs for prey in run.stocks] for predator in run.predators]) & confined[:, None]
    )
    filler = table.values == NO_SIZE_RANGE
    table.remark(filler & linked, "this prey is in the stomachs but has no size limits, so it suffers no M2 from them")
    padded = np.full((*filler.shape[:2], n_prey), np.nan)
    padded[..., -len(run.stocks) :] = np.where(filler & ~linked, np.nan, table.values)
    return {name: run.slot("predator prey", values) for name, values in zip(SIZE_RANGE, padded, strict=True)}
