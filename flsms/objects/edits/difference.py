"""How two models differ, in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects import notebook
from flsms.objects.assessment import Assessment
from flsms.objects.control import Options, derived_names
from flsms.objects.diet import SAMPLE, Stomachs
from flsms.objects.edits.merging import ROUNDING, describe_years
from flsms.objects.edits.options import describe_change
from flsms.objects.edits.parts import PARTS
from flsms.objects.errors import InputError
from flsms.objects.fit import Fit
from flsms.objects.index import FLIndices
from flsms.objects.labelled import Labelled, name_cell
from flsms.objects.labels import WHOLE_DIMS
from flsms.objects.notices import name_years


class Change(NamedTuple):
    part: str
    item: str
    change: str


@dataclass(frozen=True, repr=False)
class Difference:
    """The changes from one model to another, as `flsms.diff` finds them. It is false if there are none.

    Parameters
    ----------
    changes : tuple of (str, str, str)
        For each change the `part` of the model, the `item` in it, and the `change` in words.
    """

    changes: tuple[Change, ...]

    def __bool__(self) -> bool:
        return bool(self.changes)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the changes as a table.

        Returns
        -------
        DataFrame
            It has the columns `part`, `item` and `change`, and a row for each change.
        """
        return pd.DataFrame(list(self.changes), columns=list(Change._fields))

    def __repr__(self) -> str:
        lines = []
        for part in dict.fromkeys(change.part for change in self.changes):
            lines += [part, *(f"  {item}: {text}" for owner, item, text in self.changes if owner == part)]
        return "\n".join(lines) or "The two models have the same inputs and options."

    def _repr_html_(self) -> str:
        table = self.to_dataframe().to_html(index=False) if self else repr(self)
        return notebook.card("diff", f"{len(self.changes)} changes", table)


def diff(a: Assessment | Fit, b: Assessment | Fit) -> Difference:
    """Say which inputs and options changed from one model to another.

    Values are compared where both models have the species, age, year and season. Differences of rounding, below
    1e-12 of a value, do not count, and nor do the models' names and notices.

    Parameters
    ----------
    a, b : Assessment or Fit
        The earlier and the later model. A fit stands for the model that was fitted.

    Returns
    -------
    Difference
        It prints as a list of changes, has `to_dataframe`, and is false if the models are the same.

    See Also
    --------
    flsms.compare : Set the results of fits side by side.

    Examples
    --------
    >>> model = flsms.demo()
    >>> flsms.diff(model, model.drop_survey("Cod autumn").with_control(min_survey_cv=0.3))
    surveys
      Cod autumn: dropped
    options
      min_survey_cv: changes from 0.2 to 0.3
    """
    old, new = _model(a), _model(b)
    changes = []
    if old.years != new.years:
        changes.append(Change("model", "years", f"change from {name_years(old.years)} to {name_years(new.years)}"))
    if isinstance(a, Fit) and isinstance(b, Fit) and a.mode != b.mode:
        changes.append(Change("model", "mode", describe_change(a.mode, b.mode)))
    for part in sorted(PARTS, key=lambda part: part == "control"):
        title = {"indices": "surveys", "control": "options"}.get(part, part)
        changes += [Change(title, *found) for found in _part(getattr(old, part), getattr(new, part))]
    return Difference(tuple(changes))


def _model(source: Assessment | Fit) -> Assessment:
    if not isinstance(source, Assessment | Fit):
        raise InputError(f"diff compares models or fits, not a {type(source).__name__}")
    return source.model if isinstance(source, Fit) else source


def _part(old: Any, new: Any) -> Iterator[tuple[str, str]]:
    if old is None or new is None:
        if old is not new:
            yield (old or new)._title() or "all", "added" if old is None else "dropped"
    elif isinstance(old, Options):
        yield from _options(old, new, "")
    elif isinstance(old, FLIndices):
        yield from _surveys(old, new)
    else:
        yield from _stomachs(old, new) if isinstance(old, Stomachs) else _slots(old, new)


def _surveys(old: FLIndices, new: FLIndices) -> Iterator[tuple[str, str]]:
    yield from ((name, "dropped") for name in old if name not in new)
    yield from ((name, f"added ({text})") for name, text in new._descriptions().items() if name not in old)
    for name in (name for name in old if name in new):
        for attribute in {**old[name].data.attrs, **new[name].data.attrs}:
            before, after = (getattr(index, attribute, None) for index in (old[name], new[name]))
            if before != after:
                yield f"{name}, {attribute}", describe_change(before, after)
        yield from ((f"{name}, {item}", text) for item, text in _slots(old[name], new[name]))


def _slots(old: Labelled, new: Labelled) -> Iterator[tuple[str, str]]:
    before, after = old.data, new.data
    for dim in (dim for dim in before.indexes if dim in after.indexes):
        for verb, have, lack in (("added", after, before), ("dropped", before, after)):
            labels = _labels(have, str(dim)).difference(lack.indexes[dim], sort=False)
            if labels.size:
                yield str(dim), f"{verb} {name_years(labels) if dim in WHOLE_DIMS else ', '.join(map(str, labels))}"
    before, after = xr.align(before, after, join="inner")
    for slot in old.SLOTS:
        if (slot in old) != (slot in new):
            yield slot, "added" if slot in new else "dropped"
        elif slot in old:
            yield from ((slot, text) for text in _values(_lived(before, slot, after), _lived(after, slot, before)))


def _labels(data: xr.Dataset, dim: str) -> pd.Index:
    """Without the ages that no species has, which a part keeps or loses by its file format."""
    labels = data.indexes[dim]
    if dim != "age" or "max_age" not in data:
        return labels
    return labels[(labels >= int(data.min_age.min())) & (labels <= int(data.max_age.max()))]


def _lived(data: xr.Dataset, slot: str, other: xr.Dataset) -> xr.DataArray:
    """A slot as numbers, at the ages that each species has, whether or not it is stored by species and age."""
    values = data[slot].astype(float)
    if "max_age" not in data or not {"species", "age"} <= {*values.dims, *other[slot].dims}:
        return values
    return values.where((data.age >= data.min_age) & (data.age <= data.max_age))


def _values(old: xr.DataArray, new: xr.DataArray) -> Iterator[str]:
    old, new = (values.transpose("species", ..., missing_dims="ignore") for values in xr.broadcast(old, new))
    new = new.transpose(*old.dims)
    changed = _changed(old, new)
    if changed.any():
        # The largest change in proportion is the one most likely to be a mistake.
        size = (abs(new - old) / np.fmax(abs(new), abs(old))).where(changed, -1)
        at = np.unravel_index(np.argmax(size.values), size.shape)
        step = f"from {old.values[at]:.6g} to {new.values[at]:.6g}"
        place = name_cell(old, tuple(map(int, at)))
        if int(changed.sum()) == 1:
            yield f"changes {step}" + f" at {place}" * bool(place)
        else:
            yield f"{_cells(changed, 'change')}; most at {place}, {step}"
    for verb, mask in (("filled", old.isnull() & new.notnull()), ("removed", old.notnull() & new.isnull())):
        if mask.any():
            yield _cells(mask, verb)


def _changed(old: Any, new: Any) -> Any:
    return abs(new - old) > ROUNDING * np.fmax(abs(new), abs(old))


def _cells(mask: xr.DataArray, verb: str) -> str:
    count = int(mask.sum())
    ages = name_years(mask.age.values[mask.any(set(mask.dims) - {"age"}).values]) if "age" in mask.dims else ""
    return f"{count} value{'s' * (count > 1)} {verb} ({describe_years(mask)}{f'; age {ages}' * bool(ages)})"


def _stomachs(old: Stomachs, new: Stomachs) -> Iterator[tuple[str, str]]:
    before, after = (part.to_dataframe().set_index([*SAMPLE, "prey", "prey_class"]) for part in (old, new))
    samples = [pd.MultiIndex.from_frame(table.reset_index()[list(SAMPLE)]) for table in (before, after)]
    for verb, table, own, other, their in (
        ("added", after, samples[1], before, samples[0]),
        ("dropped", before, samples[0], after, samples[1]),
    ):
        alone = ~own.isin(their)
        if alone.any():
            yield "samples", f"{own[alone].nunique()} {verb} ({_whose(table[alone])})"
        entries = table[~alone & ~table.index.isin(other.index)]
        if len(entries):
            prey = ", ".join(entries.index.unique("prey"))
            yield "entries", f"{len(entries)} of {prey} {verb} ({_whose(entries)})"
    before, after = before.align(after, join="inner", axis=0)
    for column in (name for name in old.SLOTS if name in before or name in after):
        if (column in before) != (column in after):
            yield column, "added" if column in after else "dropped"
            continue
        was, now = before[column].astype(float), after[column].astype(float)
        changed = _changed(was, now) | (was.isna() != now.isna())
        if changed.any():
            yield column, f"changes in {changed.sum()} of the entries ({_whose(after[changed])})"


def _whose(entries: pd.DataFrame) -> str:
    return f"{', '.join(entries.index.unique('predator'))} in {name_years(sorted(entries.index.unique('year')))}"


def _options(old: Any, new: Any, path: str) -> Iterator[tuple[str, str]]:
    before, after = dict(old), dict(new)
    for name in {**before, **after}:
        was, now = before.get(name), after.get(name)
        if was == now:
            continue
        if all(isinstance(value, Mapping | Options) for value in (was, now)):
            yield from _options(was, now, f"{path}{name}, ")
        elif path in ("stocks, ", "fleets, "):  # these come and go with their data
            continue
        elif isinstance(now or was, Options):
            yield f"{path}{name}", f"added: {now!r}" if was is None else "dropped"
        else:
            derived = isinstance(new, Options) and name in derived_names(new)
            yield f"{path}{name}", describe_change(was, now) + " (derived from the data)" * derived
