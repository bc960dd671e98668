"""Keeping the ties between parameters in a variant that has lost some of them."""

import pandas as pd

from flsms.model.problem import build_problem
from flsms.model.ties import names
from flsms.objects import Assessment, Fit


def retied(fit: Fit, model: Assessment) -> Assessment:
    """`model` with the fit's ties among the parameters that it still has.

    If the one that others were the `same_as` is gone, the first of those takes its place and its settings.
    """
    settings = fit.model.control.parameters
    ties = {key: setting.same_as for key, setting in settings.items() if setting.same_as}
    if not ties:
        return model
    untied = model.with_control(parameters={key: None for key in ties if key in model.control.parameters})
    labels: pd.Index = build_problem(untied, fit.mode, checked=False).parameters.index
    shared: dict[str, list[str]] = {}
    for label in labels:
        target = next((target for key, target in ties.items() if label != target and names(key, label)), None)
        if target is not None:
            shared.setdefault(target, []).append(label)
    changes: dict[str, dict] = {}
    for target, members in shared.items():
        owner = target if target in labels else members.pop(0)
        if owner != target:
            for key in (key for key in settings if key not in ties and names(key, target)):
                changes.setdefault(owner, {}).update(settings[key].model_dump(exclude_defaults=True))
        changes |= {label: {"same_as": owner} for label in members}
    # A setting that names only tied parameters would now name none.
    tied = {label for members in shared.values() for label in members}
    own = [label for label in labels if label not in tied]
    idle = [key for key in untied.control.parameters if not any(names(key, label) for label in own)]
    idle = [key for key in idle if any(names(key, label) for label in (*tied, *shared))]
    return untied.with_control(parameters=dict.fromkeys(idle)).with_control(parameters=changes)
