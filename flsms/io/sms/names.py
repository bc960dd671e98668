"""The files of species, fleet and area names."""

import re
from collections import Counter

from flsms.io.sms.folder import Folder
from flsms.io.sms.text import read_text
from flsms.objects.diet import OTHER_FOOD
from flsms.objects.errors import InputError


def read_names(folder: Folder, file: str, count: int) -> list[str]:
    """Up to `count` names, one on each line or padded with "_". A ruler line ends the list."""
    names: list[str] = []
    for line in read_text(folder.find(file)).split("\n"):
        words = re.sub(r"(^|\s)#.*", "", line).split()
        if words and words[0].startswith("1234567890"):
            break
        names += words if len(words) > 1 and all(word.endswith("_") for word in words[:-1]) else [" ".join(words)]
    return [as_read(name) for name in names if name][:count]


def read_labels(folder: Folder, file: str, count: int, kind: str) -> list[str]:
    """Exactly `count` different names. If the file is at fault, numbers stand in so that reading can go on."""
    with folder.gathering():
        names = read_names(folder, file, count)
        if len(names) < count:
            raise InputError(f"{file}: too few names: there are {len(names)}, and {count} are needed")
        for number, name in enumerate(names):
            if not name or name == OTHER_FOOD or name in names[:number]:
                raise InputError(f"{file}: {kind} {number + 1} needs a name of its own, not {name!r}")
        return names
    return [f"{kind} {number + 1}" for number in range(count)]


def read_fleet_names(folder: Folder, species: list[str]) -> list[str]:
    """A different name for each fleet, whose species are given. Real folders repeat and leave out names."""
    names: list[str] = []
    with folder.gathering():
        names = read_names(folder, "fleet_names.in", len(species))
        if len(names) < len(species):
            folder.notices.append(f"fleet_names.in: {len(species) - len(names)} fleet(s) have no name, and get one")
    names = [name or "survey" for name in names] + ["survey"] * (len(species) - len(names))
    counts = Counter(names)
    unique: dict[str, None] = {}
    for name, stock in zip(names, species, strict=True):
        label = stem = name if counts[name] == 1 else f"{stock} {name}"
        number = 1
        while label in unique:
            number += 1
            label = f"{stem} {number}"
        unique[label] = None
    return list(unique)


def as_read(name: str) -> str:
    """A name as it comes back from a file, in which "_" stands for a blank."""
    return " ".join(name.replace("_", " ").split())


def names_text(names: list[str], width: int) -> str:
    """A file of names, with "_" for blanks and as padding."""
    return "".join(f"{'_'.join(name.split()):_<{width}}\n" for name in names)
