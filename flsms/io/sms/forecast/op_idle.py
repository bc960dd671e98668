"""Items of an SMS-OP folder that are switched on, but cannot act."""

from collections.abc import Iterator

import numpy as np

from flsms.io.sms.forecast.items import Items
from flsms.io.sms.forecast.op_config import OpData
from flsms.objects.notices import Serious, name_years


def idle_items(items: Items, trigger: Items | None, data: OpData, optimise: bool) -> Iterator[str]:
    """Notices on op.dat, `items`, and on op_trigger.dat."""
    yield from _recruitment(items)
    yield from _predators(items, data)
    if trigger is not None and optimise:
        yield from _objective(trigger)


def _recruitment(items: Items) -> Iterator[str]:
    codes = items.values["stochastic.recruitment"]
    if 2 in codes:
        for s in np.flatnonzero(codes != 2):
            yield Serious(items.idle("stochastic.recruitment", s, "a 2 for one stock gives all correlated noise"))
    bounded = (items.values["rec.noise.lower"] != 0) & (items.values["rec.noise.upper"] != 0)
    for s in np.flatnonzero(np.isin(codes, (1, 2)) & ~bounded):
        yield items.idle("stochastic.recruitment", s, "a bound of rec.noise is 0, which turns the noise off")
    for s in np.flatnonzero((codes == 0) & (items.values["recruit.adjust.CV"] == 1) & (2 not in codes)):
        yield items.idle("recruit.adjust.CV", s, "recruitment is not stochastic")


def _predators(items: Items, data: OpData) -> Iterator[str]:
    factor, first, last = (items.values[f"other.predator.{part}"] for part in ("factor", "first", "last"))
    for i in np.flatnonzero((factor != 1) & (first > 0)):
        if not data.multi or last[i] < first[i]:
            reason = "its last year is before its first" if data.multi else "the run is in single-species mode"
            yield Serious(items.idle("other.predator.factor", i, reason))
    if "other_n" in data.tables:
        for i in np.flatnonzero(~data.tables["other_n"].any((0, 1, 3))):
            yield Serious(f"op_other_n.in has no numbers of {data.others[i]}, so it eats nothing")
        yield from _fasting(data)


def _fasting(data: OpData) -> Iterator[str]:
    """Other predators that have numbers, but a size or a ration of 0 or -1."""
    others = len(data.others)
    present = data.tables["other_n"] > 0
    fasting = present & (data.tables["size"][:, :, :others] * data.rations()[:, :, :others] == 0)
    for i in np.flatnonzero(fasting.any((0, 1, 3))):
        ages = name_years(data.labels["A"][fasting[:, :, i].any((0, 1))])
        rank = Serious if (fasting == present)[:, :, i].all() else str
        yield rank(
            f"{data.others[i]} has numbers, but in some season no size or ration, at ages {ages}: these eat nothing"
        )


def _objective(trigger: Items) -> Iterator[str]:
    phases = np.array([values for name, values in trigger.values.items() if name.endswith(".phase")])
    free = (phases > 0).any(0)
    for s in np.flatnonzero(~free & (trigger.values["penalty"] > 0)):
        yield trigger.idle("penalty", s, "only stocks with a free value count")
    for s in np.flatnonzero(free & (trigger.values["yield.weight"] != 1) & bool(trigger["at.age.weighting"])):
        yield trigger.idle("yield.weight", s, "with at.age.weighting the prices alone value the landings")
