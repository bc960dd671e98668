"""SAM's keys, which say what shares a parameter, as groups of ages and as ties between parameters."""

from collections.abc import Iterable, Sequence
from typing import Any

from flsms.io.lowestoft.sam_config import NO_KEY, SamConfig
from flsms.model.layout import Declared
from flsms.model.ties import names
from flsms.objects import InputError

Keys = dict[int, int]  # by age


def runs(keys: Keys) -> Keys:
    """The first age, and the key, of each run of neighbours with the same key."""
    before = [None, *keys.values()]
    return {age: key for (age, key), last in zip(keys.items(), before, strict=False) if key != last}


def numbered(ages: Iterable[int], first_key: int) -> Keys:
    """SAM's default: a key for each age, of which the last two share one."""
    ages = list(ages)
    return {age: first_key + min(place, max(len(ages) - 2, 0)) for place, age in enumerate(ages)}


class KeyTables:
    """The matrices of a model.cfg, with a line for each fleet, and SAM's defaults for those that it lacks.

    `fleets` has the ages of each fleet, where a total has the stock's first. `caught` are those with any catch.
    """

    def __init__(self, config: SamConfig, ages: range, fleets: Sequence[Sequence[int]], caught: Sequence[int]) -> None:
        self._config = config
        self._ages = ages
        self._count = len(fleets)
        self._defaults: dict[str, dict[int, Keys]] = {
            "keyLogFsta": {0: numbered(caught, 0)},
            "keyVarF": {0: dict.fromkeys(fleets[0], 0)},
            "keyLogFpar": {fleet: numbered(own, fleet * len(ages)) for fleet, own in enumerate(fleets)},
            "keyVarObs": {fleet: dict.fromkeys(own, fleet) for fleet, own in enumerate(fleets)},
        }

    def of(self, entry: str, fleet: int, ages: Iterable[int]) -> Keys:
        """In keyCorObs, an age stands for the step to the next."""
        if entry not in self._config.entries:
            return {age: self._defaults.get(entry, {}).get(fleet, {}).get(age, NO_KEY) for age in ages}
        columns = len(self._ages) - (entry == "keyCorObs")
        line = self._config.matrix(entry, self._count, columns, "fleet (the catch and each survey)")[fleet]
        return {age: line[age - self._ages[0]] for age in ages}


class Settings:
    """Gathers `Control.parameters`. The first parameter with a key owns it, and the later ones are tied to that."""

    def __init__(self, species: str) -> None:
        self._species = species
        self._owners: dict[tuple[str, int], str] = {}
        self._labels: list[str] = []
        self._settings: dict[str, dict[str, Any]] = {}

    def add(self, entry: str, key: int, block: str, **labels: Any) -> None:
        """Without a key, the parameter is held at 1."""
        label = Declared(block, 1.0, species=self._species, **labels).label
        self._labels.append(label)
        if key == NO_KEY:
            self._settings[label] = {"start": 1.0, "fixed": True}
        elif (owner := self._owners.setdefault((entry, key), label)) != label:
            self._settings[label] = {"same_as": owner}

    def add_groups(self, entry: str, groups: Keys, block: str, **labels: Any) -> tuple[int, ...]:
        """Returns the first age of each group."""
        for age, key in groups.items():
            self.add(entry, key, block, age=age, **labels)
        return tuple(groups)

    def owns(self, entry: str) -> bool:
        """Whether some parameter of this entry is estimated."""
        return any(owned == entry for owned, _ in self._owners)

    def gathered(self) -> dict[str, dict[str, Any]]:
        for key in self._settings:
            if other := next((label for label in self._labels if label != key and names(key, label)), None):
                raise InputError(f"the parameters {key!r} and {other!r} cannot be told apart; rename a survey")
        return self._settings
