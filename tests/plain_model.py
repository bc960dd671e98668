"""The published equations in plain loops over labels, for the options of the simulated systems.

It shares no code with the engine or with its tables.
"""

from math import exp, lgamma, log

import numpy as np


def objective(model, value):
    """The objective, and M2 by (species, age, year, season), at the parameters `value` by label."""
    numbers, f, z, m2 = _population(model, value)
    terms = [*_catches(model, value, numbers, f, z), *_surveys(model, value, numbers, z), *_recruits(model, value)]
    normal = sum(0.5 * log(variance) + residual**2 / (2 * variance) for residual, variance in terms)
    return normal + _stomachs(model, value, numbers), m2


def _table(values):
    return values.to_series().dropna().to_dict()


def _weights(model):
    return _table(model.stocks.stock_wt) | (_table(model.predators.stock_wt) if model.predators else {})


def _windows(model):
    fish = model.stomachs.to_dataframe().query("prey != 'Other food'")
    ratio = (8e-9 * fish.predator_length**3 / fish.prey_weight).groupby([fish.predator, fish.prey])
    return {pair: (ratios.min(), ratios.max()) for pair, ratios in ratio}


def _suitability(value, predator, prey, ratio):
    distance = log(ratio) - value[f"preferred size ratio, {predator}"]
    return value[f"vulnerability, {predator}, {prey}"] * exp(
        -(distance**2) / (2 * value[f"size ratio variance, {predator}"])
    )


def _m2(value, predators, fish, weight, windows):
    m2 = dict.fromkeys(fish, 0.0)
    for (predator, age), count in predators.items():
        suits = {
            (prey, a): _suitability(value, predator, prey, ratio)
            for prey, a in fish
            for ratio in [weight[predator, age] / weight[prey, a]]
            for low, high in [windows.get((predator, prey), (1, 0))]
            if low <= ratio <= high
        }
        available = 2e6 + sum(fish[key] * weight[key] * suit for key, suit in suits.items())
        for key, suit in suits.items():
            m2[key] += count * 0.9 * weight[predator, age] ** 0.8 * suit / available
    return m2


def _fishing(model, value, name, age, year, season):
    first = model.years[0]
    if age == 0:
        return 0.0
    by_year = value[f"F year effect, {name}, {year}"] if year > first else 1
    by_season = value[f"F season effect, {name}, age {min(age, 2)}, {first}, season {season}"] if season < 4 else 0.25
    return by_year * by_season * exp(value[f"log F age effect, {name}, age {min(age, 4)}, {first}"])


def _population(model, value):
    last, weights, windows = _table(model.stocks.max_age), _weights(model), _windows(model)
    given = _table(model.predators.stock_n.transpose("species", "age")) if model.predators else {}
    fish = {(s, a): exp(value[f"log initial numbers, {s}, age {a}"]) for s in last for a in range(1, last[s] + 1)}
    numbers, f, z, m2 = {}, {}, {}, {}
    for year in model.years:
        for season in (1, 2, 3, 4):
            if season == 3:
                fish |= {(name, 0): exp(value[f"log recruitment, {name}, {year}"]) for name in last}
            weight = {(name, age): w for (name, age, q), w in weights.items() if q == season}
            predators = {key: n for key, n in fish.items() if key[0] in model.control.predators}
            predators |= {(name, age): n for (name, age), n in given.items()}
            for (name, age), predation in _m2(value, predators, fish, weight, windows).items():
                cell = name, age, year, season
                numbers[cell], f[cell], m2[cell] = fish[name, age], _fishing(model, value, *cell), predation
                z[cell] = f[cell] + 0.05 + predation
                fish[name, age] *= exp(-z[cell])
        survivors, fish = fish, {}
        for (name, age), count in survivors.items():
            older = name, min(age + 1, last[name])
            fish[older] = fish.get(older, 0) + count
    return numbers, f, z, m2


def _variance(value, title, groups, age):
    return value[f"{title}, age {max(first for first in groups if first <= age)}"]


def _catches(model, value, numbers, f, z):
    for cell, catch in _table(model.stocks.catch_n).items():
        name, age = cell[:2]
        if age > 0:
            fitted = numbers[cell] * f[cell] / z[cell] * (1 - exp(-z[cell]))
            groups = model.control.stocks[name].catch_variance_ages
            yield log(catch / fitted), _variance(value, f"catch variance, {name}", groups, age)


def _surveys(model, value, numbers, z):
    for fleet, index in model.indices.items():
        options, title = model.control.fleets[fleet], f"{index.species}, {fleet}"
        for (age, year), observed in _table(index.index).items():
            cell = index.species, age, year, index.season
            seen = numbers[cell] * (exp(-index.startf * z[cell]) - exp(-index.endf * z[cell]))
            seen /= (index.endf - index.startf) * z[cell]
            q = value[f"catchability, {title}, age {min(age, options.last_catchability_age)}"]
            yield log(observed / (q * seen)), _variance(value, f"survey variance, {title}", options.variance_ages, age)


def _recruits(model, value):
    for name in model.stocks.names:
        for year in model.years:
            residual = value[f"log recruitment, {name}, {year}"] - value[f"recruitment alpha, {name}"]
            yield residual, value[f"recruitment variance, {name}"]


def _stomachs(model, value, numbers):
    key, total = _table(model.stomach_key.proportion), 0.0
    samples = model.stomachs.to_dataframe().groupby(["year", "season", "predator", "predator_class"])
    for (year, season, predator, _), sample in samples:
        offer, share = {"Other food": 2e6}, sample.groupby("prey").share.sum()
        for row in sample.query("prey != 'Other food'").itertuples():
            at_length = sum(
                key.get((row.prey, age, season, row.prey_class), 0) * numbers.get((row.prey, age, year, season), 0)
                for age in model.stocks.age.values
            )
            suit = _suitability(value, predator, row.prey, 8e-9 * row.predator_length**3 / row.prey_weight)
            offer[row.prey] = offer.get(row.prey, 0) + at_length * row.prey_weight * suit
        concentration = value[f"stomach precision, {predator}"] * sample.sample_size.iloc[0] - 1
        alpha = concentration * np.array([offer[prey] for prey in share.index]) / sum(offer.values())
        total += sum(lgamma(a) - (a - 1) * log(x) for a, x in zip(alpha, share, strict=True)) - lgamma(concentration)
    return total
