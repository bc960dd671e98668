"""Surveys with a year of zeros, a year in another unit, or nothing to fit."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.arrays import apart, middle, middles, on_labels
from flsms.model.audit.words import spans, times
from flsms.model.build import Build
from flsms.objects import FLIndex
from flsms.objects.labelled import raw
from flsms.objects.notices import Serious

_SEVERAL = 3  # ages, whose year classes are not all weak or strong together
# Factors from the usual index, for several ages and for fewer.
_JUMP = (100.0, 400.0)


def check_surveys(build: Build) -> Iterator[str]:
    fitted = {group.fleet for group in build.groups}
    for name, index in build.model.indices.items():
        yield from _years(build, index)
        empty = not (raw(index, "index")[0].values > 0).any()
        if name not in fitted and (empty or "catchability" in build.model.control.fixed):
            yield Serious(f"survey {name}: none of its values is fitted, so it says nothing about {index.species}")


def _years(build: Build, index: FLIndex) -> Iterator[str]:
    variable, labels = raw(index, "index")
    years = np.intersect1d(labels["year"], build.grid.years)
    if not years.size:
        return
    ages = labels["age"] if "age" in variable.dims else [0]
    values = on_labels(index, "index", year=years, age=ages)
    usual = middles(values)
    often = (2 * (values > 0).sum(0) > years.size).sum()
    zero = (values == 0).any(1) & ~(values > 0).any(1)
    if zero.any() and (often >= _SEVERAL or "age" not in variable.dims):
        yield Serious(
            f"survey {index.name}: its whole index is 0 in {spans(years[zero])}, which is fitted as a very small "
            "stock; if there was no survey, give NaN"
        )
    ratio = middles((values / usual).T)
    odd = apart(ratio, _JUMP[0] if often >= _SEVERAL else _JUMP[1])
    if odd.any():
        yield Serious(
            f"survey {index.name}: its index in {spans(years[odd])} is {times(middle(ratio[odd]))} its usual value, "
            "and is fitted as it is; check its unit and its effort there"
        )
