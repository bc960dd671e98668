"""What a model's data amount to, before any fit."""

from dataclasses import dataclass

from flsms.model.problem import prepare
from flsms.objects import Assessment
from flsms.objects.control import Mode
from flsms.objects.notices import ranked, serious
from flsms.objects.quirks import QUIRKS


@dataclass(frozen=True, repr=False)
class Check:
    mode: Mode
    n_parameters: int
    observations: dict[str, int]
    """How many of each kind are fitted."""
    notices: tuple[str, ...]
    """What was dropped, replaced or assumed, with the serious notices first."""
    quirks: dict[str, str]
    """The original's quirks that touch these data, each with what it does and where."""
    reproduced: tuple[str, ...]
    """Those of `quirks` that the model's conventions keep."""
    warnings: tuple[str, ...] = ()
    """Those of `notices` that can make a result materially wrong."""

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {kind}" for kind, count in self.observations.items())
        lines = [f"{self.mode}-species mode, {self.n_parameters} parameters; observations fitted: {counts}"]
        lesser = [notice for notice in self.notices if notice not in self.warnings]
        lines += ["Notices:"] * bool(lesser) + [f"  {notice}" for notice in lesser]
        lines += ["Quirks of the original that touch these data:"] * bool(self.quirks)
        lines += [
            f"  {name} ({'kept' if name in self.reproduced else 'corrected'}): {text}"
            for name, text in self.quirks.items()
        ]
        # Last, where a terminal leaves them in view.
        lines += ["WARNINGS:"] * bool(self.warnings) + [f"  ! {warning}" for warning in self.warnings]
        return "\n".join(lines)


def check(model: Assessment, mode: Mode | None = None) -> Check:
    """Raise InputError for all that would stop a fit; otherwise say what a fit would use."""
    problem = prepare(model, mode)
    observed = problem.tables.observed
    touched = problem.notes.quirks
    quirks = {
        name: f"{text} [{'; '.join(dict.fromkeys(touched[name]))}]" for name, text in QUIRKS.items() if name in touched
    }
    notices = ranked([*model.notices, *problem.notes.notices])
    return Check(
        mode=problem.mode,
        n_parameters=int((~problem.parameters.fixed).sum()),
        observations={
            "catch": observed.catches.size,
            "survey": observed.surveys.size,
            "recruitment": observed.recruits.size,
            "stomach": int(problem.tables.diet.categories["fitted"].sum()),
        },
        notices=notices,
        warnings=serious(notices),
        quirks=quirks,
        reproduced=tuple(filter(model.control.has_quirk, quirks)),
    )
