"""What preparing a model finds: faults, remarks, and the quirks that touch its data."""

from dataclasses import dataclass, field

from flsms.objects import Control


@dataclass
class Notes:
    control: Control
    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    quirks: dict[str, list[str]] = field(default_factory=dict)

    def once(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def quirk(self, name: str, where: str, touches: object = True) -> bool:
        """Whether to reproduce a quirk at `where`. It is recorded, on or off, if it `touches` the data there."""
        if touches:
            self.quirks.setdefault(name, []).append(where)
        return bool(touches) and self.control.has_quirk(name)

    def term_is_dropped(self, where: str, *blocks: str) -> bool:
        """The original leaves out a term whose parameters are all fixed."""
        return self.quirk("fixed_drops_term", where, set(blocks) <= set(self.control.fixed))
