"""Parameters that share the value of another, by `Parameter.same_as`."""

from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase

from flsms.objects import Control


def names(key: str, label: str) -> bool:
    """Whether a key names a label: as a whole, by its first parts, or as a pattern with `*`."""
    if "*" not in key and "?" not in key:
        return label == key or label.startswith(key + ", ")
    pattern = key.replace("[", "[[]")
    return fnmatchcase(label, pattern) or fnmatchcase(label, pattern + ", *")


class Ties:
    """Gives tied parameters one place in theta, whichever is declared first. It is false if there are none."""

    def __init__(self, control: Control, new_place: Callable[[float], int]) -> None:
        self._targets = {key: setting.same_as for key, setting in control.parameters.items() if setting.same_as}
        self._new_place = new_place
        self._places: dict[str, int] = {}
        self._own: dict[str, str] = {}  # the block of each parameter that keeps its place
        self._tied: dict[str, set[str]] = {key: set() for key in self._targets}

    def __bool__(self) -> bool:
        return bool(self._targets)

    def place(self, label: str, block: str) -> tuple[int, bool]:
        """The parameter's place, and whether it is its own."""
        key = next((key for key, target in self._targets.items() if label != target and names(key, label)), None)
        owner = label if key is None else self._targets[key]
        if owner not in self._places:
            self._places[owner] = self._new_place(1.0)
        if key is None:
            self._own[label] = block
        else:
            self._tied[key].add(block)
        return self._places[owner], key is None

    def acts(self, key: str) -> bool:
        """Whether this key of `Control.parameters` has tied any parameter."""
        return bool(self._tied.get(key))

    def faults(self, absent: set[str]) -> Iterator[str]:
        """A key may name nothing if one of its parts is `absent` from this run of the model."""
        for key, target in self._targets.items():
            if not self._tied[key]:
                if absent.isdisjoint(key.split(", ")):
                    yield f"control.parameters: {key!r} names no parameter that same_as could tie"
            elif target not in self._own:
                yield f"control.parameters: {key}: same_as needs the whole label of an untied parameter, not {target!r}"
            elif len({_kind(block) for block in (*self._tied[key], self._own[target])}) > 1:
                yield f"control.parameters: {key} is not of the same kind as {target}"


def _kind(block: str) -> str:
    """Variances may be tied to each other, and so may correlations."""
    last = block.rpartition("_")[2]
    return last if last in ("variance", "correlation") else block
