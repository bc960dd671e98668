"""Items of HCR_options.dat that are switched on, but cannot act."""

from collections.abc import Iterator, Sequence
from types import SimpleNamespace

import numpy as np

from flsms.io.sms.forecast.items import Items
from flsms.objects.notices import Serious


def idle_items(
    items: Items, columns: Sequence[SimpleNamespace], last_year: int, unfinished: bool, multi: bool
) -> Iterator[str]:
    """Notices on a file for a fit that ends in `last_year`, perhaps `unfinished`."""
    for s, column in enumerate(columns):
        for item, reason in _of_stock(column, unfinished):
            yield items.idle(item, s, reason)
        if len(items.values[f"terms of {items.label('HCR', s)}"]) and (column.rec_noise_input or not noisy(column)):
            yield items.idle("rec.autocor", s, "recruitment has no random noise")
    if items["output.FLR"]:
        yield items.idle("output.FLR", 0, "these tables are not written; forecast.nc has their numbers")
    for switch in ("read.stock.N", "read.F"):
        if 0 < items[f"{switch}.first"] <= last_year < items[f"{switch}.last"]:
            yield Serious(items.idle(f"{switch}.first", 0, f"the file is read only if it starts after {last_year}"))
    changing = (items.values["other.predator.first"] > 0) & (items.values["other.predator.factor"] != 1)
    for i in np.flatnonzero(changing & (not multi)):
        yield Serious(items.idle("other.predator.factor", i, "the fit is in single-species mode"))


def _of_stock(o: SimpleNamespace, unfinished: bool) -> Iterator[tuple[str, str]]:
    if o.survey_dist >= 0:
        yield "survey.dist", "no rule uses a survey of this kind"
    if o.last_season_adj_factor != 1 and not unfinished:
        yield "last.season.adj.factor", "the last year has all its seasons"
    if o.rec_noise_input and not noisy(o):
        yield "rec.noise.input", "recruitment has no noise"
    if o.inter_year == 1:
        for item in ("TAC.second", "F.second"):
            if getattr(o, item.replace(".", "_")) > 0:
                yield item, "inter.year is 1"


def noisy(o: SimpleNamespace) -> bool:
    """Whether a stock's column asks for noise in recruitment."""
    return bool(getattr(o, "stochastic_recruitment", 1) and (o.rec_noise_lower or o.rec_noise_upper))
