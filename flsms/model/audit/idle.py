"""An option that is set, but does not act."""

from typing import NamedTuple

from flsms.objects.control import Options


class Idle(NamedTuple):
    option: str
    owner: str  # its species or survey; empty for an option of the whole model
    reason: str


def changed(options: Options, *names: str) -> list[str]:
    """Those of these options that differ from their defaults."""
    fields = type(options).model_fields
    return [name for name in names if getattr(options, name) != fields[name].default]
