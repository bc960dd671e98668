"""Adding and dropping surveys."""

import inspect
from collections.abc import Iterable
from typing import Any

from flsms.objects.edits.options import set_by_user, settings_of, without_settings
from flsms.objects.edits.parts import AnyAssessment, edited, flat_names, new_data, not_one_of
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.index import FLIndex, describe_coverage
from flsms.objects.notices import Serious, name_years

# What describes a survey beside its values, such as its species and timing.
ATTRIBUTES = tuple(
    name
    for name, argument in inspect.signature(FLIndex).parameters.items()
    if argument.kind is argument.KEYWORD_ONLY and name != "coords"
)


def add_survey(model: AnyAssessment, sources: Iterable[Any], settings: dict[str, Any]) -> AnyAssessment:
    data = new_data(sources)
    attributes = {name: value for name, value in settings.items() if name in ATTRIBUTES}
    options = {name: value for name, value in settings.items() if name not in ATTRIBUTES}
    surveys = [survey.assign(**attributes) for survey in data.take("indices")]
    if not surveys:
        raise InputError("the new data hold no survey")
    raise_problems(
        f"the model already has a survey {survey.name!r}; give this one another name, or extend it with add_years"
        for survey in surveys
        if survey.name in model.indices
    )
    entries = {}
    for survey in surveys:
        given = [control.fleets[survey.name] for control in data.parts.get("control", ()) if survey.name in control.fleets]
        entries[survey.name] = (set_by_user(given[-1]) if given else {}) | options
    data.take("control")
    notices = [*data.notices, *map(_added, surveys), *data.unused()]
    control = model.control.replace(fleets={name: entry for name, entry in entries.items() if entry})
    return edited(model, "add_survey", notices, indices=[*model.indices.values(), *surveys], control=control)


def _added(survey: FLIndex) -> str:
    return f"added {survey.name}: {describe_coverage(survey)}, {name_years(survey.year.values)}"


def drop_survey(model: AnyAssessment, given: Iterable[Any]) -> AnyAssessment:
    names = flat_names(given, "survey")
    raise_problems(not_one_of("survey", name, model.indices) for name in names if name not in model.indices)
    indices = model.indices.drop(*names)
    notices = [f"dropped {', '.join(names)}"]
    bare = {model.indices[name].species for name in names} - {index.species for index in indices.values()}
    notices += [Serious(f"{name} has no survey left") for name in model.stocks.names if name in bare]
    orphans = settings_of(model.control, names, [*indices, *model.stocks.names, *model.control.predators])
    control = without_settings(model.control, orphans, notices).replace(fleets=dict.fromkeys(names))
    return edited(model, "drop_survey", notices, indices=indices, control=control)
