"""What SAM's model.cfg says about the data. The rest of that file describes a model that flsms does not fit."""

from dataclasses import dataclass, field
from pathlib import Path

from flsms.io.lowestoft.text import read_lines
from flsms.objects import InputError
from flsms.objects.notices import Serious

_ABOUT_DATA = ("fbarRange", "maxAgePlusGroup", "keyBiomassTreat")
# By the codes of keyBiomassTreat. The others are indices of catch, fishable biomass and effort.
TOTALS = {0: "ssb", 5: "biomass", 6: "number"}


@dataclass(frozen=True)
class SamConfig:
    """Entries by name. Those by fleet start with the catch, and the surveys follow in the order of their file."""

    name: str = ""
    entries: dict[str, list[int]] = field(default_factory=dict)

    def of_fleet(self, entry: str, fleet: int) -> int | None:
        values = self.entries.get(entry, [])
        return values[fleet] if fleet < len(values) else None


def read_config(path: Path | None, notices: list[str]) -> SamConfig:
    if path is None:
        return SamConfig()
    words: dict[str, list[str]] = {}
    entry = ""
    for line in read_lines(path):
        for word in line.split("#")[0].split():
            if word.startswith("$"):
                entry = word[1:]
            elif entry in _ABOUT_DATA:
                words.setdefault(entry, []).append(word)
    entries = {entry: [_whole(word, entry, path) for word in found] for entry, found in words.items()}
    if len(entries.get("fbarRange", (0, 0))) != 2:
        raise InputError(f"{path.name}: fbarRange must be two ages, not {' '.join(words['fbarRange'])}")
    taken = f"Only {', '.join(entries)} are" if entries else "Nothing is"
    notices.append(
        Serious(
            f"{path.name} describes a state-space model of SAM, which flsms does not fit. {taken} taken from it. "
            "The model is SMS's, with separable F and default options, so the results will differ from SAM's"
        )
    )
    return SamConfig(path.name, entries)


def _whole(word: str, entry: str, path: Path) -> int:
    try:
        return -1 if word == "NA" else int(word)
    except ValueError:
        raise InputError(f"{path.name}: {entry} must be whole numbers, not {word[:20]!r}") from None
