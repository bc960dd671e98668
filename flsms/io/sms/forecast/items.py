"""Option files whose items are rows with a column for each species."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np

from flsms.io.sms.tokens import Tokens
from flsms.objects import InputError


class Items:
    """Reads rows by name, and remembers where each value stood."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.values: dict[str, np.ndarray] = {}
        self._places: dict[str, tuple[int, Sequence[str]]] = {}

    def read(self, items: str, columns: Sequence[str] = ("",), low: float = -math.inf, whole: bool = False) -> None:
        """A row for each of the blank-separated `items`."""
        for item in items.split():
            self._places[item] = self.tokens.position, columns
            values = self.tokens.take(len(columns), lambda i, item=item: ", ".join(filter(None, (item, columns[i]))))  # type: ignore[misc]
            self.values[item] = values
            for i in np.flatnonzero((values < low) | (whole & ((values != values.round()) | (abs(values) > 2**53)))):
                wanted = ("a whole number" if whole else "a number") + (f" from {low:g} up" if low > -math.inf else "")
                raise self.fault(item, i, f"is not {wanted}")
            self.values[item] = values.astype(np.int64) if whole else values

    def choose(self, items: str, columns: Sequence[str] = ("",), among: Sequence[int] = (0, 1)) -> None:
        """As `read`, for codes."""
        for item in items.split():
            self.read(item, columns, whole=True)
            for i in np.flatnonzero(~np.isin(self.values[item], among)):
                raise self.fault(item, i, f"is not implemented; the codes are {', '.join(map(str, among))}")

    def where(self, item: str, column: Any = 0) -> str:
        position, columns = self._places[item]
        return f"{self.tokens.where(position + int(column))}: " + ", ".join(filter(None, (item, columns[column])))

    def fault(self, item: str, column: Any, cause: str) -> InputError:
        return InputError(f"{self.where(item, column)}: {self.values[item][column]:g} {cause}")

    def idle(self, item: str, column: Any, reason: str) -> str:
        """The notice that a value cannot act."""
        return f"{self.where(item, column)}: {self.values[item][column]:g} has no effect, as {reason}"

    def label(self, item: str, column: int) -> str:
        """The species of a column."""
        return self._places[item][1][column]

    @contextmanager
    def blaming(self, item: str, column: int = 0) -> Iterator[None]:
        """Put the item's place before any InputError."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where(item, column)}: {problem}" for problem in error.problems) from None

    def __getitem__(self, item: str) -> Any:
        """The value of an item that is not by species."""
        return self.values[item][0].item()

    def column(self, i: int, columns: Sequence[str]) -> SimpleNamespace:
        """One species' values of the items that have these columns, with "_" for "." in their names."""
        matching = (item for item, (_, names) in self._places.items() if names == columns)
        return SimpleNamespace(**{item.replace(".", "_"): self.values[item][i].item() for item in matching})


def stock_recruit(model: float, alpha: float, beta: float, sd: float, *covariate: float) -> dict[str, Any]:
    """The options of a Recruitment, from a row of ssb_r.in or op_config.dat."""
    relations = {1: "ricker", 2: "beverton_holt", 3: "geomean", 4: "hockey", 51: "ricker", 52: "ricker", 100: "hockey"}
    if model not in relations:
        raise InputError(f"stock-recruit model {model:g} cannot be projected; {', '.join(map(str, relations))} can")
    with np.errstate(over="ignore"):
        alpha *= np.exp(math.prod(covariate)) if model in (51, 52) and covariate else 1.0
        beta = 0.0 if model == 3 else np.exp(beta) if model == 4 else beta
    return {"relation": relations[int(model)], "alpha": alpha, "beta": beta, "sd": sd}
