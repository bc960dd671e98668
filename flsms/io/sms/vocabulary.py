"""What SMS has a name or a code for. A component of flsms that it lacks is refused, or its file skipped, in words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flsms.io.sms import layout
from flsms.objects import Assessment, InputError
from flsms.objects.components import BLOCKS


class NotInSMS(InputError):
    """A file in SMS's format would have to name something that SMS does not have."""


def code(codes: Mapping[int, Any], meaning: Any) -> int:
    """The lowest of the original's codes with this meaning."""
    numbers = [number for number, known in codes.items() if known == meaning]
    if not numbers:
        raise NotInSMS(f"SMS has no code for {meaning!r}")
    return min(numbers)


def unnamed_choices(model: Assessment) -> Iterator[str]:
    """The model's stock-recruit relations and size curves that have no code."""
    for name, stock in model.control.stocks.items():
        if stock.recruitment not in layout.RECRUITMENT_CODES.values():
            yield f'SMS has no recruitment="{stock.recruitment}", which {name} has'
    for name, predator in model.control.predators.items():
        if predator.size_selection not in layout.SIZE_SELECTIONS.values():
            yield f'SMS has no size_selection="{predator.size_selection}", which {name} has'


def unnamed_blocks(blocks: Iterable[str], named: Iterable[str]) -> list[str]:
    """A sentence for each of these blocks of parameters that is not `named`."""
    return [f"SMS has no {BLOCKS[block].title} ({block})" for block in sorted(set(blocks) - set(named))]
