"""Which catches are fitted, and what stands in for zeros."""

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.fishing import Fishing
from flsms.engine.observations import CATCH
from flsms.model.build import Build, Structure, group_of
from flsms.model.errors import correlation_places, given_variances
from flsms.model.fishing import open_ages, open_seasons
from flsms.model.layout import ONE
from flsms.objects.notices import Serious, name_years

# Shares of a year's catch in weight, or of the mean catch if that is larger. Groups do close seasons with small
# catches on purpose, but not with most of the catch.
_NOTABLE_CATCH = 0.05
_MOST_CATCH = 0.5

# The constants of the original's quirks, which must be its own to give its objective.
_SMALL_CATCH = np.exp(1e-5)  # it fits only catches whose logarithm is above 1e-5, which is about a thousand fish
_ANNUAL_FLOOR_FACTOR = 100  # for annual catches it reads the floor in per cent, not per ten thousand
_NOISE_SD = 0.2  # of the logarithm of a substitute for a zero catch
_NOISE_SEED = 123  # of the Mersenne twister that it draws that noise from


def observe_catches(build: Build, fishing: Fishing) -> None:
    grid = build.grid
    fished = np.zeros(grid.alive.shape, bool)
    fished.flat[fishing.fished["at"]] = True
    catch = grid.by_year(np.where(grid.exists, grid.values("catch_n"), 0.0))
    noise = _substitute_noise(build)
    at = grid.by_year(np.arange(fished.size).reshape(fished.shape))
    tonnes = _catch_tonnes(build)
    dropped = build.notes.term_is_dropped("catches", "log_rec", "f_year")
    for s, name in enumerate(grid.species):
        options = build.options(s)
        cells = grid.of(s)
        mine = grid.by_year(fished)[..., cells]
        if options.annual_catches:
            observed, seasons = _annual(build, s, catch[..., cells], mine)
            first = at[:, :1, cells]
            shown = at[:, grid.rec_season[s] - 1, None, cells]
        else:
            observed = _seasonal(build, s, catch[..., cells], mine, noise[..., cells])
            seasons = np.array(1)
            first = shown = at[..., cells]
        table = rows(CATCH, at=first, seasons=seasons, log_observed=np.log(observed))
        table = table.reshape(observed.shape)
        fitted = ~np.isnan(observed) & (not dropped)
        if np.isnan(observed).all():
            build.notes.problems.append(f"{name}: no catch can be fitted")
        _warn_of_unfished_catch(build, s, tonnes[..., cells], mine)
        _observe(build, s, table, shown, fitted)


def _observe(build: Build, s: int, table: np.ndarray, shown: np.ndarray, fitted: np.ndarray) -> None:
    """Declare the `fitted` rows of a stock's [year, season, age] table, in groups that share a variance."""
    grid = build.grid
    options = build.options(s)
    name = grid.species[s]
    structured = options.catch_correlation != "independent" or options.given_catch_variance != "unused"
    first_group = len(build.groups)
    group = group_of(options.catch_variance_ages, grid.cell_age[grid.of(s)])
    season_of = np.arange(1, table.shape[1] + 1)[:, None]
    factors = np.broadcast_to(_scaling(build, s)[:, None], table.shape)
    for season in grid.season_labels.tolist() if options.seasonal_catch_variance else [-1]:
        for g, age in enumerate(options.catch_variance_ages or ()):
            variance = build.variance("catch", structured, species=name, age=age, season=season)
            members = fitted & (group == g) & ((season_of == season) | (season < 0))
            if options.scaled_catch_years and members.any():
                build.scaled[len(build.groups)] = factors[members]
            build.observe("catch", name, table[members], shown[members], options.catch_weight, variance)
    if structured and fitted.any():
        build.structures.append(_structure(build, s, slice(first_group, len(build.groups))))


def _scaling(build: Build, s: int) -> np.ndarray:
    """[year, age]: the places of the factors from the reported to the true catch."""
    grid = build.grid
    options = build.options(s)
    ages = grid.cell_age[grid.of(s)]
    places = np.full((grid.years.size, ages.size), ONE)
    for y, year in enumerate(grid.years.tolist()):
        for age in (options.scaled_catch_ages or (-1,)) if year in options.scaled_catch_years else ():
            places[y, ages >= age] = build.layout.add("catch_scaling", species=grid.species[s], age=age, year=year)
    return places


def _structure(build: Build, s: int, groups: slice) -> Structure:
    """An annual catch takes its given variance from the season in which it is shown."""
    grid = build.grid
    options = build.options(s)
    name = grid.species[s]
    step, cell = np.divmod(np.concatenate([group.where for group in build.groups[groups]]), grid.cells)
    ages = np.arange(options.first_catch_age or 0, (options.last_catch_age or 0) + 1)
    use = options.given_catch_variance
    correlation = options.catch_correlation
    return Structure(
        groups,
        time=step,
        age=grid.cell_age[cell] - ages[0],
        given=given_variances(
            build, use, grid.values("catch_var")[step, cell], f"{name}: catch_var", "catch_var" in grid.stocks
        ),
        absolute=use == "absolute",
        correlation=correlation,
        places=correlation_places(build, "catch", correlation, options.catch_correlation_ages, ages, species=name),
    )


def _catch_tonnes(build: Build) -> np.ndarray:
    """[year, season, cell], by the best weights there are, and 0 where the catch is not known."""
    grid = build.grid
    weight = grid.values("catch_wt")
    weight = np.where(np.isnan(weight), grid.values("stock_wt", 0.0), weight)
    return grid.by_year(grid.values("catch_n", 0.0) * weight * grid.alive)


def _warn_of_unfished_catch(build: Build, s: int, tonnes: np.ndarray, fished: np.ndarray) -> None:
    """Fish that were caught where the options allow no F are fish that the model never had."""
    has_f = fished.any(1, keepdims=True) if build.options(s).annual_catches else fished
    yearly = tonnes.sum((1, 2))
    lost = (tonnes * ~has_f).sum((1, 2))
    size = np.maximum(yearly, yearly.mean())
    years = lost > _NOTABLE_CATCH * size
    if years.any():
        text = (
            f"{build.grid.species[s]}: up to {(lost[years] / yearly[years]).max():.0%} of the catch of "
            f"{name_years(build.grid.years[years])} is taken where F is 0, so F and the stock come out too low; "
            "see closed_seasons, closed_ages and first_catch_age"
        )
        build.notes.notices.append(Serious(text) if (lost > _MOST_CATCH * size).any() else text)


def _seasonal(build: Build, s: int, catch: np.ndarray, fished: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """[year, season, age] observations, NaN where there is none to fit."""
    name = build.grid.species[s]
    options = build.options(s)
    notes = build.notes
    fitted = fished & open_ages(build, s) & open_seasons(build, s)[..., None]
    noisy = notes.quirk("noisy_min_catch", name, options.zero_catches in ("share", "floor"))
    observed = _substituted(build, s, catch, noise if noisy else np.ones(1))
    never = ~(catch > 0).any(0) & (catch == 0) & fitted & (options.zero_catches != "constant")
    if notes.quirk("invented_catches", name, never.any()):
        observed = np.where(never, noise, observed)
    small = (observed > 0) & (observed <= _SMALL_CATCH) & fitted
    if notes.quirk("small_catches", f"{name} ({small.sum()} catches)", small.any()):
        observed = np.where(small, 0.0, observed)
    return _kept(build, s, catch, observed, fitted)


def _annual(build: Build, s: int, catch: np.ndarray, fished: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[year, 1, age] observations, and the number of seasons that each covers."""
    grid = build.grid
    seasons = np.minimum(grid.steps - grid.step(grid.years, 1), grid.seasons)[:, None, None]
    reported = ~np.isnan(catch) & grid.by_year(grid.exists)[..., grid.of(s)]
    total = np.where(reported.any(1, keepdims=True), np.nansum(catch, 1, keepdims=True), np.nan)
    fitted = fished.any(1, keepdims=True) & (grid.cell_age[grid.of(s)] <= build.options(s).last_catch_age)
    observed = _substituted(build, s, total, np.ones(1))
    if build.notes.quirk("annual_floor", grid.species[s], build.options(s).zero_catches == "floor"):
        observed = np.where(total == 0, _ANNUAL_FLOOR_FACTOR * observed, total)
    return _kept(build, s, total, observed, fitted), seasons


def _substituted(build: Build, s: int, catch: np.ndarray, noise: np.ndarray) -> np.ndarray:
    options = build.options(s)
    if options.zero_catches == "constant":
        return np.where(catch == 0, options.min_catch, catch)
    mean = np.nansum(catch, 0) / (~np.isnan(catch)).sum(0).clip(min=1)
    least = options.min_catch * mean * noise
    return np.where(catch < least if options.zero_catches == "floor" else catch == 0, least, catch)


def _kept(build: Build, s: int, catch: np.ndarray, observed: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    kept = fitted & (observed > 0)
    counts = {
        "missing, and not fitted": fitted & np.isnan(catch),
        "zero or tiny, and not fitted": fitted & ~kept & ~np.isnan(catch),
        "replaced by a minimum": kept & (observed != catch),
        "positive but in a closed season or an age that is not fitted": ~fitted & (catch > 0),
    }
    found = [f"{mask.sum()} {what}" for what, mask in counts.items() if mask.any()]
    if found:
        build.notes.notices.append(f"catches of {build.grid.species[s]}: {'; '.join(found)}")
    return np.where(kept, observed, np.nan)


def _substitute_noise(build: Build) -> np.ndarray:
    """[year, season, cell] lognormal factors, from the same pseudo-random stream as the original's."""
    grid = build.grid
    options = [build.options(s) for s in grid.cell_species]
    first_caught = [np.inf if o.annual_catches or o.zero_catches == "constant" else o.first_catch_age for o in options]
    drawn = grid.by_year(grid.exists & (grid.cell_age >= first_caught))
    year, season, cell = np.nonzero(drawn)
    order = np.argsort(grid.cell_species[cell], kind="stable")
    words = np.random.RandomState(_NOISE_SEED).randint(0, 2**32, 1 + 2 * order.size, dtype=np.uint32)[1:]
    radius, angle = ((words + 0.5) / 2**32).reshape(-1, 2).T
    noise = np.ones(drawn.shape)
    noise[year[order], season[order], cell[order]] = np.exp(
        _NOISE_SD * np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
    )
    return noise
