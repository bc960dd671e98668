"""What a model's data amount to, before any fit."""

from dataclasses import dataclass

from flsms.model.problem import prepare
from flsms.objects import Assessment, notebook
from flsms.objects.control import Mode
from flsms.objects.notices import ranked, serious
from flsms.objects.quirks import QUIRKS


@dataclass(frozen=True, repr=False)
class Check:
    """What a fit of a model would use, as `flsms.check` finds it.

    Parameters
    ----------
    mode : {"single", "multi"}
        The mode that was checked.
    n_parameters : int
        The number of parameters that are not fixed.
    observations : dict of str to int
        How many observations of each kind are fitted.
    notices : tuple of str
        What was dropped, replaced or assumed, with the serious notices first.
    quirks : dict of str to str
        The original program's quirks that touch these data, each with what it does and where.
    reproduced : tuple of str
        Those of `quirks` that the model's conventions keep.
    warnings : tuple of str
        Those of `notices` that can make a result materially wrong.
    n_random : int
        The number of random effects, which are integrated out and are not among `n_parameters`.
    """

    mode: Mode
    n_parameters: int
    observations: dict[str, int]
    notices: tuple[str, ...]
    quirks: dict[str, str]
    reproduced: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    n_random: int = 0

    def _counts(self) -> str:
        return ", ".join(f"{count} {kind}" for kind, count in self.observations.items())

    def _quirk_lines(self) -> list[str]:
        return [
            f"{name} ({'kept' if name in self.reproduced else 'corrected'}): {text}"
            for name, text in self.quirks.items()
        ]

    def __repr__(self) -> str:
        unknowns = f"{self.n_parameters} parameters" + f", {self.n_random} random effects" * bool(self.n_random)
        lines = [f"{self.mode}-species mode, {unknowns}; observations fitted: {self._counts()}"]
        lesser = [notice for notice in self.notices if notice not in self.warnings]
        lines += ["Notices:"] * bool(lesser) + [f"  {notice}" for notice in lesser]
        lines += ["Quirks of the original that touch these data:"] * bool(self.quirks)
        lines += [f"  {line}" for line in self._quirk_lines()]
        # Last, where a terminal leaves them in view.
        lines += ["WARNINGS:"] * bool(self.warnings) + [f"  ! {warning}" for warning in self.warnings]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        random = {"random effects": self.n_random} if self.n_random else {}
        return notebook.card(
            "check",
            f"{self.mode}-species mode",
            notebook.facts({"parameters": self.n_parameters, **random, "observations fitted": self._counts()}),
            notebook.lesser_notices(self.notices),
            notebook.folded_list("quirks of the original that touch these data", self._quirk_lines()),
            warnings=self.warnings,
        )


def check(model: Assessment, mode: Mode | None = None) -> Check:
    """Check a model's inputs, and say what a fit would use.

    Parameters
    ----------
    model : Assessment
        The data and options.
    mode : {"single", "multi"}, optional
        Whether predation is left out or modelled. The default is "multi" where there are predators.

    Returns
    -------
    Check
        The counts of parameters and observations, the notices and warnings, and the quirks that touch these data.

    Raises
    ------
    InputError
        For all the faults that would stop a fit.

    Examples
    --------
    >>> found = flsms.check(flsms.demo())
    >>> found.mode, found.warnings
    ('multi', ())
    """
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
        n_random=int(problem.parameters.random.sum()),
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
