"""The stomach samples that are fitted, as the engine's categories, entries and bins."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from flsms.engine import stomachs as engine
from flsms.engine.compile import rows
from flsms.model.build import Build
from flsms.model.layout import ONE, ZERO, usual
from flsms.model.predation.feeding_rules import Encounters, FeedingRules
from flsms.model.predation.keys import KeyTable
from flsms.model.predation.preferences import YearlyFood
from flsms.model.predation.samples import Entries, predator_option
from flsms.objects import InputError
from flsms.objects.components.blocks import positive
from flsms.objects.diet import name_entries
from flsms.objects.notices import Serious

_LIKELIHOODS = {"dirichlet": engine.DIRICHLET, "lognormal": engine.LOGNORMAL, "normal": engine.NORMAL}
_MATERIAL = 0.02  # of a prey's weight in the stomachs


class Fitted(NamedTuple):
    """Where the engine's rows are in the stomachs' table."""

    entries: np.ndarray  # each engine entry's row
    categories: np.ndarray  # each category's first engine entry
    samples: np.ndarray  # each sample's first engine entry, which is other food
    counted: np.ndarray  # each multinomial group's first engine entry
    sample_size: np.ndarray  # [category]


def no_diet() -> engine.Diet:
    return engine.Diet(0, *map(rows, (engine.BIN_TERM, engine.ENTRY, engine.CATEGORY, engine.SAMPLE, engine.COUNTED)))


def diet_table(
    build: Build, entries: Entries, web: FeedingRules, yearly_food: YearlyFood, keys: KeyTable, shares: np.ndarray
) -> tuple[engine.Diet, Encounters, Fitted]:
    """The engine's table, whose entries still lack the slots of the encounters."""
    grid = build.grid
    model = build.model
    row, step = _fitted_rows(build, entries)
    p = entries.predator[row]
    k = entries.prey[row]
    area = entries.area[row]
    other = entries.other[row]
    new_prey = other | (np.diff(k, prepend=-1) != 0)
    new_category = new_prey | ~predator_option(model, "pool_lengths")[p]
    first = np.flatnonzero(new_category)
    size = entries.column("sample_size")[row]
    if model.control.stomach_likelihood == "dirichlet":
        size = np.minimum(size, predator_option(model, "max_sample_size")[p])
    size = np.fmax.reduceat(size, first) if first.size else size
    terms, bins, overlap = _bins(build, entries, row, step, keys, shares, yearly_food)
    category = np.cumsum(new_category) - 1
    counts = np.nan_to_num(entries.column("prey_number")[row])
    weight = np.where(other, yearly_food.other_food[p, step, area], entries.prey_weight[row])
    samples, scale = _samples(build, entries, row[first], size)
    counted = _counted(build, p, other, np.flatnonzero(new_prey), counts)
    diet = engine.Diet(
        likelihood=_LIKELIHOODS[model.control.stomach_likelihood],
        bin_terms=terms,
        entries=rows(engine.ENTRY, bin=bins, slot=0, category=category, weight=weight, count=counts),
        categories=_categories(build, entries, row, category, first, scale),
        samples=samples,
        counted=counted,
    )
    link = np.ravel_multi_index((p, k, step % grid.seasons, area), web.overlap.shape)
    encounters = Encounters(link, overlap, entries.predator_size[row], entries.prey_size[row], step // grid.seasons)
    return diet, encounters, Fitted(row, first, np.flatnonzero(other), counted["first"].astype(int), size)


def _fitted_rows(build: Build, entries: Entries) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are fitted, by sample and then prey with other food first; and their steps."""
    grid = build.grid
    included = entries.column("included")
    share = entries.column("share")
    step = grid.step(entries.column("year"), entries.column("season"))
    inside = included & (step >= 0) & (step < grid.steps)
    pooled = predator_option(build.model, "pool_lengths")[entries.predator]
    prey = entries.sample * (len(grid.species) + 1) + entries.prey
    found = np.where(pooled, np.bincount(prey, share * entries.retained)[prey], share) > 0
    kept = inside & entries.retained & (found | entries.other)
    counts = {
        "samples are not included": ~included & entries.other,
        "samples are outside the model years": included & ~inside & entries.other,
        "entries of the other samples are dropped for their share, origin or size": inside & ~kept,
    }
    build.notes.notices.extend(f"stomachs: {mask.sum()} {what}" for what, mask in counts.items() if mask.any())
    row = np.flatnonzero(kept)
    row = row[np.lexsort((entries.prey[row], ~entries.other[row], entries.sample[row]))]
    return row, step[row]


def _bins(
    build: Build,
    entries: Entries,
    row: np.ndarray,
    step: np.ndarray,
    keys: KeyTable,
    shares: np.ndarray,
    yearly_food: YearlyFood,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The terms of the bins; each entry's bin; and its yearly overlap, where one factor serves all ages."""
    grid = build.grid
    source = build.model.stomach_key
    if source is None:
        raise InputError("stomachs need the assessment's stomach_key")
    bins = np.zeros(row.size, int)
    overlap = np.ones(row.size)
    terms = [rows(engine.BIN_TERM)]
    known = 1
    for k in np.unique(entries.prey[row][~entries.other[row]]):
        mine = np.flatnonzero(entries.prey[row] == k)
        cells = np.arange(grid.cells)[grid.of(k)]
        key = keys.add(source, grid.species[k], grid.cell_age[cells])
        wanted = entries.column("prey_class")[row[mine]]
        place = np.searchsorted(key.classes, wanted).clip(max=key.classes.size - 1)
        # Yearly overlap may differ by age, so then each predator has bins of its own.
        predator = entries.predator[row[mine]] * (yearly_food.overlap is not None)
        shape = (grid.steps, len(grid.areas), key.classes.size, len(build.model.control.predators))
        distinct, which = np.unique(
            np.ravel_multi_index((step[mine], entries.area[row[mine]], place, predator), shape), return_inverse=True
        )
        t, d, c, p = (part[:, None] for part in np.unravel_index(distinct, shape))
        at = (key.year[t // grid.seasons], t % grid.seasons, d, np.arange(cells.size), c)
        scale = key.scale[at] * grid.alive[t, cells]
        unknown = ~scale.any(1)[which] | (key.classes[place] != wanted)
        if unknown.any():
            _report_unkeyed(build, entries, row[mine], unknown)
            overlap[mine[unknown]] = 0.0
        scale = (
            scale * shares[t, cells, d] * (1.0 if yearly_food.overlap is None else yearly_food.overlap[p, t, cells, d])
        )
        table = rows(
            engine.BIN_TERM,
            bin=known + np.arange(distinct.size)[:, None],
            at=t * grid.cells + cells,
            key=key.row[at],
            scale=scale,
        )
        terms.append(table[table["scale"] > 0])
        bins[mine] = known + which
        known = known + distinct.size
    return np.concatenate(terms), bins, overlap


def _report_unkeyed(build: Build, entries: Entries, row: np.ndarray, unknown: np.ndarray) -> None:
    """`row` has the fitted entries of one prey, and `unknown` marks those whose class is empty in the key."""
    where = name_entries(entries.stomachs.data, np.isin(np.arange(entries.sample.size), row[unknown]))
    text = f"stomach_key has no fish of the size of: {where}"
    if unknown.all():
        build.notes.problems.append(text)
        return
    share = entries.column("share")[row]
    lost = share[unknown].sum() / share.sum()
    text += f"; the model expects none of them, though they are {lost:.1%} of that prey in the stomachs"
    build.notes.notices.append(Serious(f"{text}, which distorts its M2") if lost > _MATERIAL else text)


def _categories(
    build: Build, entries: Entries, row: np.ndarray, category: np.ndarray, first: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    share = np.bincount(category, entries.share[row])
    other = entries.other[row[first]]
    sample = np.cumsum(other) - 1
    notes = build.notes
    logged = build.model.control.stomach_likelihood != "normal"
    least = predator_option(build.model, "min_share")[entries.predator[row[first]]].clip(min=1e-12)
    low = other & (share < least)
    raised = np.where(other & (share == 0), least, share)
    total = np.bincount(sample, raised)
    uneven = np.abs(total - 1) > 1e-12
    unscaled = notes.quirk(
        "unscaled_shares", f"samples: {uneven.sum()}; lowest sum: {total.min(initial=1):.3f}", logged and uneven.any()
    )
    log_observed = np.log(raised if unscaled else raised / total[sample])
    if notes.quirk("low_other_food", f"samples: {low.sum()}", logged and low.any()):
        log_observed[low] = 0.0
    observed = share / np.bincount(sample, share).clip(min=1e-300)[sample]
    fitted = entries.in_likelihood[row[first]]
    return rows(engine.CATEGORY, fitted=fitted, observed=observed, log_observed=log_observed, scale=scale)


def _samples(build: Build, entries: Entries, row: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The engine's samples, and each category's scale. `row` and `size` are by category."""
    control = build.model.control
    p = entries.predator[row]
    place, factor, given = (np.array(column)[p] for column in zip(*_precision(build, entries), strict=True))
    rule = predator_option(build.model, "precision")[p]
    concentration = entries.column("concentration")[row]
    first = np.flatnonzero(entries.other[row])
    dirichlet = control.stomach_likelihood == "dirichlet"
    direct = given & (control.concentration == "given")
    lacking = np.zeros(entries.sample.size, bool)
    lacking[row] = ~(size > 0) & (rule != "equal") & ~direct & (entries.other[row] | (not dirichlet))
    entries.demand(build, "sample_size", lacking)
    with np.errstate(divide="ignore"):
        scale = np.where(rule == "equal", 1.0, factor * (1 / size if control.stomach_likelihood == "normal" else size))
    place = np.where(rule == "estimated", place, ONE)
    columns = {
        "precision": place,
        "scale": np.ones(row.size),
        "shift": np.zeros(row.size),
        "cap": np.full(row.size, np.inf),
    }
    if dirichlet:
        columns["precision"] = np.where(direct, ZERO, place)
        columns["scale"] = np.where(direct, 0.0, scale)
        columns["shift"] = np.where(direct, concentration, np.where(rule == "equal", 0.0, -1.0))
        columns["cap"] = np.where(given & (rule == "estimated") & ~direct, concentration, np.inf)
        lacking[row] = entries.other[row] & (rule == "sample_size") & ~direct & (size <= 1)
        entries.demand(build, "the concentration, sample_size - 1,", lacking)
    weight = predator_option(build.model, "stomach_weight")[p[first]]
    last = np.append(first[1:], row.size)[: first.size]
    return rows(
        engine.SAMPLE, first=first, last=last, weight=weight, **{n: c[first] for n, c in columns.items()}
    ), scale


def _precision(build: Build, entries: Entries) -> list[tuple[int, float, bool]]:
    """By predator: the place of its precision, the factor on its sample sizes, and whether it has concentrations."""
    control = build.model.control
    found = []
    rules = predator_option(build.model, "precision")
    all_fixed = build.notes.quirk("precision_for_all", "stomachs", "sample_size" in rules and "estimated" in rules)
    size, concentration, included = (entries.column(name) for name in ("sample_size", "concentration", "included"))
    for p, (name, options) in enumerate(control.predators.items()):
        mine = entries.other & (entries.predator == p)
        factor = options.sample_scale or (1.0 if options.pool_lengths else 0.1)
        given = control.concentration != "estimated" and bool((concentration[mine] > 0).all())
        limits = usual("stomach_precision")
        pole = 0.0
        sizes = size[mine & included & (size > 0)]
        if control.stomach_likelihood == "dirichlet" and sizes.size:
            pole = 1 / (factor * min(sizes.min(), options.max_sample_size))  # where a concentration is 0
            lower = 1.00000001 * pole
            upper = max((options.max_concentration + 1) / (factor * sizes.max()), 1.1 * lower)
            limits = positive(1.0 if 2 * lower < 1 < upper else min(2 * lower, (lower + upper) / 2), lower, upper)
        place = ONE
        if not (given and control.concentration == "given"):
            fixed = all_fixed or options.precision == "sample_size"
            place = build.layout.add("stomach_precision", limits, pole=pole, fixed=fixed, species=name)
        found.append((place, factor if options.precision == "estimated" else 1.0, given))
    return found


def _counted(build: Build, p: np.ndarray, other: np.ndarray, first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Prey numbers at length tell only of a log-normal size preference."""
    model = build.model
    if not model.control.prey_numbers or not first.size:
        return rows(engine.COUNTED)
    if model.stomachs is not None and "prey_number" not in model.stomachs:
        build.notes.problems.append("prey_numbers needs the stomachs' prey_number")
    total = np.add.reduceat(np.floor(counts), first)
    rounded = build.notes.quirk("rounded_factorial", "prey numbers", (total >= 100).any())

    def log_factorial(n: np.ndarray) -> np.ndarray:
        return np.where(rounded & (n >= 100), n * np.log(n.clip(min=1)) - n, gammaln(np.floor(n) + 1))

    constant = np.add.reduceat(log_factorial(counts), first) - log_factorial(total)
    weight = predator_option(model, "numbers_weight")[p[first]]
    table = rows(engine.COUNTED, first=first, last=np.append(first[1:], p.size), constant=constant, weight=weight)
    return table[~other[first] & (predator_option(model, "size_selection")[p[first]] == "lognormal")]
