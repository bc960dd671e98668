"""Options that name nothing in the model, or cannot act in it."""

from collections.abc import Iterator

from flsms.model.audit.idle import Idle, changed
from flsms.model.audit.predation_options import idle_predation_options
from flsms.model.audit.random_effects import idle_random_options
from flsms.model.audit.stock_options import check_stock_options, idle_stock_options
from flsms.model.audit.words import listed
from flsms.model.build import Build
from flsms.model.layout import matching
from flsms.model.predation.tables import Multispecies
from flsms.objects.components import PREDATION_BLOCKS
from flsms.objects.quirks import SANDEEL_QUIRKS

_QUIRKS_OF_OUTPUTS = ("next_ssb_old_biology", "next_ssb_no_mortality", "summed_mean_f", "sandeel_outputs")


def check_options(build: Build, multi: Multispecies | None) -> Iterator[str]:
    """An option that is idle for one reason gets one notice, however many species have it."""
    idle = [*_general(build), *_parameters(build, multi), *idle_predation_options(build, multi)]
    for s in range(len(build.grid.species)):
        yield from check_stock_options(build, s)
        idle += idle_stock_options(build, s)
    idle += idle_random_options(build, multi)
    owners: dict[tuple[str, str], list[str]] = {}
    for option, owner, reason in idle:
        owners.setdefault((option, reason), []).append(owner)
    for (option, reason), names in owners.items():
        whose = f" of {listed(names)}" if any(names) else ""
        yield f"the option {option}{whose} has no effect: {reason}"


def _general(build: Build) -> Iterator[Idle]:
    control = build.model.control
    kinds = {group.kind for group in build.groups}
    for kind in ("survey", "recruitment"):
        for option in changed(control, f"{kind}_variance", f"min_{kind}_cv") if kind not in kinds else ():
            yield Idle(option, "", f"no {kind} is fitted")
    # A branch of SMS comes with all its quirks, and not by the user's choice of each.
    branch = SANDEEL_QUIRKS if control.has_quirk("sandeel_outputs") else {}
    acting = {*build.notes.quirks, *_QUIRKS_OF_OUTPUTS}
    idle = [name for name, kept in control.quirks.items() if name not in acting and branch.get(name) != kept]
    if idle:
        yield Idle(f"quirks = {', '.join(idle)}", "", "nothing in this fit is touched by it")


def _parameters(build: Build, multi: Multispecies | None) -> Iterator[Idle]:
    control = build.model.control
    if not control.fixed and not control.parameters:
        return
    table = build.layout.table(control)
    # A single-species run of a model with predators says once that it leaves out all predation.
    left_out = PREDATION_BLOCKS if multi is None and control.predators else ()
    lacking = [block for block in control.fixed if block not in {*table.block.unique(), *left_out}]
    if lacking:
        yield Idle(f"fixed = {', '.join(lacking)}", "", "the model has no such parameters")
    for key, setting in control.parameters.items():
        rows = matching(table.index, key)
        option = f"parameters[{key!r}]"
        if not (rows.any() or build.layout.ties.acts(key)):
            yield Idle(option, "", "this run of the model has no such parameter")
        elif not changed(setting, "start", "lower", "upper", "fixed", "prior", "same_as"):
            yield Idle(option, "", "it sets nothing")
