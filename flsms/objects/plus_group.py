"""Merging the oldest ages of a stock into a plus group, by FLCore's rules."""

import warnings

import xarray as xr

from flsms.objects.errors import raise_problems
from flsms.objects.labelled import name_cells
from flsms.objects.notices import ResultWarning

_WEIGHED_BY = {
    "catch_wt": ["catch_n"],
    "landings_wt": ["landings_n"],
    "discards_wt": ["discards_n"],
    "stock_wt": ["stock_n", "catch_n"],
}


def merge_old_ages(data: xr.Dataset, age: int | dict[str, int]) -> xr.Dataset:
    """Sum numbers over the merged ages, and average the other slots with the numbers as weights."""
    names = list(data.species.values)
    wanted = age if isinstance(age, dict) else dict.fromkeys(names, age)
    raise_problems(f"there is no species {name!r}" for name in wanted if name not in names)
    raise_problems(
        f"{name}: a plus group at age {wanted[name]} is not within its ages, {first}-{last}"
        for name, first, last in zip(names, data.min_age.values, data.max_age.values, strict=True)
        if not first <= wanted.get(name, last) <= last
    )
    plus = data.max_age.copy(data=[wanted.get(n, a) for n, a in zip(names, data.max_age.values, strict=True)])
    merged = (data.age >= plus) & (data.age <= data.max_age)
    _warn_of_gaps(data, merged)
    slots = {
        name: values.where(data.age != plus, _merged(data, str(name), merged)).assign_attrs(values.attrs)
        for name, values in data.data_vars.items()
        if "age" in values.dims
    }
    named = data.species.isin(list(wanted))
    # FLCore keeps the plus group out of mean F.
    highest = (plus - 1).clip(min=data.min_age).where(named, data.max_age)
    limits = {name: data[name].clip(max=highest) for name in ("min_fbar", "max_fbar")}
    data = data.assign(slots | limits | {"max_age": plus, "plus_group": data.plus_group | named})
    return data.sel(age=slice(None, int(plus.max())))


def _warn_of_gaps(data: xr.Dataset, merged: xr.DataArray) -> None:
    """FLCore's sum passes over missing numbers, which leaves the plus group too small if there were fish."""
    for name, values in data.data_vars.items():
        if str(name).endswith("_n") and "age" in values.dims:
            gaps = merged & values.isnull() & (merged & values.notnull()).any("age")
            if gaps.any():
                text = f"{name} is missing at {name_cells(gaps)}: the plus group is the sum of its other ages"
                warnings.warn(text, ResultWarning, stacklevel=4)


def _merged(data: xr.Dataset, name: str, merged: xr.DataArray) -> xr.DataArray:
    values = data[name].where(merged)
    if name.endswith("_n"):
        return values.sum("age", min_count=1)
    # With no fish to weigh by, the youngest merged age stands for all.
    mean = values.where(merged.cumsum("age") == 1).sum("age", min_count=1)
    for numbers in reversed(_weights(data, name)):
        total = numbers.where(values.notnull()).sum("age")
        mean = ((values * numbers).sum("age") / total.where(total > 0)).fillna(mean)
    return mean


def _weights(data: xr.Dataset, name: str) -> list[xr.DataArray]:
    """What a slot is averaged by, the first choice first."""
    if name == "landed" and "catch_n" in data:  # a share of the weight
        return [data.catch_n * data.get("catch_wt", 1)]
    return [data[numbers] for numbers in _WEIGHED_BY.get(name, ["stock_n"]) if numbers in data]
