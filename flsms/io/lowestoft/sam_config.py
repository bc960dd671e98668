"""SAM's model.cfg: its entries, and those that ask for more than flsms fits."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from flsms.io.lowestoft.text import read_lines
from flsms.objects import InputError

NO_KEY = -1
# By the codes of keyBiomassTreat. The other two, 3 and 4, observe the total catch or landings.
TOTALS = {0: "ssb", 1: "catch", 2: "fishable_biomass", 5: "biomass", 6: "number", 10: "effort"}
ABOUT_DATA = ("fbarRange", "maxAgePlusGroup", "keyBiomassTreat")
_OF_THE_MODEL = (
    *("minAge", "maxAge", "keyLogFsta", "corFlag", "keyLogFpar", "keyQpow", "keyVarF", "keyVarLogN", "keyVarObs"),
    *("obsCorStruct", "keyCorObs", "stockRecruitmentModelCode", "constRecBreaks", "fixVarToWeight"),
    *("noScaledYears", "keyScaledYears", "keyParScaledYA"),
)
# These act only with an option that is refused.
_DORMANT = (
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar", "keyMatureMean"),
    *("keyMortalityMean", "keyMortalityObsVar", "hockeyStickCurve"),
)
# The values that flsms fits, and what any other would ask for.
_LIMITED: dict[str, tuple[tuple[float, ...], str]] = {
    "corFlag": ((0, 1, 2), "a separable F, or a fixed correlation"),
    "stockRecruitmentModelCode": ((0, 1, 2, 3), "a recruitment model other than 0 to 3"),
    "keyBiomassTreat": ((NO_KEY, *TOTALS), "total catch or landings as an observation"),
    "fixVarToWeight": ((0, 1), "weights that are neither relative nor variances"),
    "stockWeightModel": ((0,), "stock weights as a random field"),
    "catchWeightModel": ((0,), "catch weights as a random field"),
    "matureModel": ((0,), "maturity as a random field"),
    "mortalityModel": ((0,), "M as a random field"),
    "keyVarLogP": ((), "larval indices by spawning component"),
    "predVarObsLink": ((NO_KEY,), "a variance that depends on the prediction"),
    "keyXtraSd": ((), "extra variance for listed observations"),
    "fracMixF": ((0,), "heavy tails in the steps of F"),
    "fracMixN": ((0,), "heavy tails in the process errors"),
    "fracMixObs": ((0,), "heavy tails in the observations"),
    "logNMeanAssumption": ((0,), "predictions as means or modes"),
    "initState": ((0,), "estimated means for the first year"),
}


@dataclass(frozen=True)
class SamConfig:
    """The words on each line of each entry. Fleet 0 is the catch, and the surveys follow in the order of their file."""

    name: str = ""
    entries: dict[str, list[list[str]]] = field(default_factory=dict)

    def error(self, entry: str, problem: str) -> InputError:
        return InputError(f"{self.name}: {entry} {problem}")

    def words(self, entry: str) -> list[str]:
        return [word for line in self.entries.get(entry, []) for word in line]

    def numbers(self, entry: str) -> list[float]:
        return [self._number(word, entry) for word in self.words(entry)]

    def integers(self, entry: str, count: int | None = None) -> list[int]:
        """None at all if the entry is absent."""
        values = [self._whole(word, entry) for word in self.words(entry)]
        if entry in self.entries and count not in (None, len(values)):
            raise self.error(entry, f"needs {count} number(s), not {len(values)}")
        return values

    def integer(self, entry: str, default: int) -> int:
        return next(iter(self.integers(entry, 1)), default)

    def of_fleet(self, entry: str, fleet: int) -> int | None:
        values = self.integers(entry)
        return values[fleet] if fleet < len(values) else None

    def matrix(self, entry: str, rows: int, columns: int, row_name: str) -> list[list[int]]:
        lines = self.entries.get(entry, [])
        if len(lines) != rows:
            raise self.error(entry, f"needs a line for each {row_name}, which makes {rows}, not {len(lines)}")
        for row, line in enumerate(lines, 1):
            if len(line) != columns:
                raise self.error(entry, f"needs {columns} keys on each line, but its line {row} has {len(line)}")
        return [[max(self._whole(word, entry), NO_KEY) for word in line] for line in lines]

    def unknown(self) -> list[str]:
        known = {*ABOUT_DATA, *_OF_THE_MODEL, *_DORMANT, *_LIMITED, "obsLikelihoodFlag"}
        return [entry for entry in self.entries if entry not in known]

    def beyond_core(self) -> Iterator[str]:
        """A message for each entry that asks for what flsms does not fit."""
        for entry, (fitted, meaning) in _LIMITED.items():
            if others := [value for value in self.numbers(entry) if value not in fitted]:
                yield f"{self.name}: {entry} has the value {others[0]:g}; flsms does not fit {meaning}"
        if flags := [flag for flag in self.words("obsLikelihoodFlag") if flag != "LN"]:
            yield f'{self.name}: obsLikelihoodFlag has "{flags[0]}"; flsms fits only lognormal errors, "LN"'
        if any(
            self._whole(word, "keyLogFsta") >= 0 for line in self.entries.get("keyLogFsta", [])[1:] for word in line
        ):
            yield f"{self.name}: keyLogFsta has states on several lines; flsms does not fit several catch fleets"

    def _number(self, word: str, entry: str) -> float:
        try:
            return NO_KEY if word == "NA" else float(word)
        except ValueError:
            raise self.error(entry, f"must hold numbers, not {word!r}") from None

    def _whole(self, word: str, entry: str) -> int:
        value = self._number(word, entry)
        if value % 1 != 0:
            raise self.error(entry, f"must hold whole numbers, not {word!r}")
        return int(value)


def read_config(path: Path | None) -> SamConfig:
    if path is None:
        return SamConfig()
    entries: dict[str, list[list[str]]] = {}
    lines: list[list[str]] = []
    for number, line in enumerate(read_lines(path), 1):
        words = [word.strip("\"'") for word in line.split("#")[0].split()]
        if words and words[0].startswith("$"):
            entry = words.pop(0)[1:]
            if entry in entries:
                raise InputError(f"{path.name}, line {number}: {entry} is given for the second time")
            lines = entries[entry] = []
        if words:
            lines.append(words)
    if not entries:
        raise InputError(f"{path.name} has no entry such as $keyLogFsta, so it is not a configuration of SAM")
    return SamConfig(path.name, entries)
