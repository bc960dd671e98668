"""Adding and dropping surveys."""

from collections.abc import Iterable
from typing import Any

from flsms.objects.edits.new_data import NewData
from flsms.objects.edits.options import settings_of, without_settings
from flsms.objects.edits.parts import AnyAssessment, edited, flat_names, not_one_of
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.index import ATTRIBUTES, FLIndex, describe_coverage
from flsms.objects.notices import name_years


def add_survey(model: AnyAssessment, sources: Iterable[Any], settings: dict[str, Any]) -> AnyAssessment:
    data = NewData(model, sources)
    attributes = {name: value for name, value in settings.items() if name in ATTRIBUTES}
    options = {name: value for name, value in settings.items() if name not in ATTRIBUTES}
    given = data.take("indices")
    surveys = [FLIndex(survey, **attributes) for survey in given]
    if not surveys:
        raise InputError("the new data hold no survey")
    raise_problems(
        f"the model already has a survey {survey.name!r}; give this one another name, or extend it with add_years"
        for survey in surveys
        if survey.name in model.indices
    )
    entries = {
        survey.name: data.take_options("fleets", source.attrs["name"]) | options
        for survey, source in zip(surveys, given, strict=True)
    }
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
    notices += [f"{name} has no survey left" for name in model.stocks.names if name in bare]
    orphans = settings_of(model.control, names, [*indices, *model.stocks.names, *model.control.predators])
    control = without_settings(model.control, orphans, notices).replace(fleets=dict.fromkeys(names))
    return edited(model, "drop_survey", notices, indices=indices, control=control)
