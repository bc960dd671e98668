"""One annual stock with known numbers, simulated in plain numpy."""

from types import SimpleNamespace

import numpy as np

import flsms

AGES, YEARS = np.arange(7), np.arange(1991, 2021)
WEIGHT, MATURE, M = 0.1 * (1 + AGES), np.clip((AGES - 1) / 3, 0, 1), 0.2
BY_AGE = ("age", "year")


def truth(f=None, noise=0.1, seed=1):
    random = np.random.default_rng(seed)
    f = 0.35 * np.exp(random.normal(0, 0.2, YEARS.size)) if f is None else np.asarray(f)
    harvest = np.array([0.1, 0.4, 0.8, 1, 1, 1, 1])[:, None] * f
    z, n = harvest + M, np.zeros((AGES.size, YEARS.size))
    n[:, 0] = 1e5 * np.exp(-0.45 * AGES)
    n[0] = 1e5 * np.exp(random.normal(0, 0.5, YEARS.size))
    for y in range(1, YEARS.size):
        alive = n[:, y - 1] * np.exp(-z[:, y - 1])
        n[1:, y] = alive[:-1]
        n[-1, y] += alive[-1]
    return SimpleNamespace(
        n=n,
        z=z,
        f=f,
        harvest=harvest,
        ssb=WEIGHT * MATURE @ n,
        catch=harvest / z * n * (1 - np.exp(-z)) * np.exp(random.normal(0, noise, n.shape)),
        seen=1e-3 * n * np.exp(-z / 2) * np.exp(random.normal(0, noise, n.shape)),
    )


def stock(catch, **slots):
    biology = {"stock_wt": ("age", WEIGHT), "catch_wt": ("age", WEIGHT), "mat": ("age", MATURE), "m": M}
    coords = {"species": ["Fish"], "age": AGES, "year": YEARS}
    return flsms.FLStock(coords=coords, catch_n=(BY_AGE, catch), min_fbar=3, max_fbar=5, **biology | slots)


def survey(values, ages=AGES, years=YEARS, **options):
    """`values` by age and year, or a total by year."""
    coords = {"age": ages, "year": years} if np.ndim(values) == 2 else {"year": years}
    return flsms.FLIndex(coords=coords, index=values, **{"name": "Trawl", "startf": 0.5, "endf": 0.5} | options)


def model(true, missing=(), **options):
    """With no catches in the years `missing`, and these options for the stock."""
    catch = np.where(np.isin(YEARS, missing), np.nan, true.catch)
    options = {"selection_years": (), "last_selection_age": 3} | options
    return flsms.Assessment(stock(catch), [survey(true.seen)]).with_control(stocks={"Fish": options})
