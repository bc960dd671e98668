"""Age-length keys as plain arrays, with the rows that mesh selection corrects."""

from typing import NamedTuple

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.mesh import AGE_KEY, Keys
from flsms.model.build import Build, group_of
from flsms.model.grid import dense
from flsms.objects import LengthKey


class Key(NamedTuple):
    """By [key year, season, area, age, class]. A class holds the share scale * key[row] of its age."""

    scale: np.ndarray
    row: np.ndarray
    length: np.ndarray
    year: np.ndarray  # [model year] its key year: the latest one not after it, or else the first
    classes: np.ndarray


class KeyTable:
    def __init__(self, build: Build) -> None:
        self._build = build
        self._ages = [rows(AGE_KEY)]
        self._proportion = [np.ones(1)]
        self._length = [np.zeros(1)]
        self._mesh = {}
        for name, options in build.model.control.stocks.items():
            if options.mesh_l50 == "estimated":
                l50 = build.layout.add("mesh_l50", species=name)
            elif options.mesh_l50 is not None:
                l50 = build.layout.constant(options.mesh_l50)
            else:
                continue
            self._mesh[name] = l50, build.layout.add("mesh_steepness", species=name)
        if self._mesh and build.notes.term_is_dropped("mesh selection", "mesh_steepness"):
            self._mesh = {}

    def add(self, source: LengthKey, species: str, ages: np.ndarray) -> Key:
        grid = self._build.grid
        classes = source.length_class.values
        years = source.year.values if "year" in source.proportion.dims else grid.years[:1]
        labels = {"species": [species], "year": years, "season": grid.season_labels, "area": grid.areas}
        scale, length = (dense(source, name, 0.0, **labels, age=ages, length_class=classes)[0] for name in source.SLOTS)
        known = np.flatnonzero(scale.any((1, 2, 3, 4)))
        year = known[group_of(years[known], grid.years)] if known.size else np.zeros(grid.years.size, int)
        row = np.zeros(scale.shape, np.uint32)
        present = scale > 0
        if species in self._mesh:
            if not (length[present] > 0).all():
                self._build.notes.problems.append(f"{species}: mesh selection needs the lengths of its key's classes")
            first = sum(part.size for part in self._proportion)
            counts = present.sum(-1).ravel()
            counts = counts[counts > 0]
            l50, steepness = self._mesh[species]
            last = first + np.cumsum(counts)
            self._ages.append(rows(AGE_KEY, l50=l50, steepness=steepness, first=last - counts, last=last))
            self._proportion.append(scale[present])
            self._length.append(length[present])
            row[present] = first + np.arange(counts.sum())
            scale = present.astype(float)
        return Key(scale, row, length, year, classes)

    def table(self) -> Keys:
        return Keys(*map(np.concatenate, (self._ages, self._proportion, self._length)))
