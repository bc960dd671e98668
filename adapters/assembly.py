"""An Assessment from the loose objects that R users keep."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from flsms.io.lowestoft.tables import with_catch
from flsms.objects import (
    Assessment,
    Control,
    FLIndex,
    FLIndices,
    FLStock,
    FoodWeb,
    InputError,
    LengthKey,
    Predators,
    Stomachs,
)
from flsms.objects.index import UNTIMED
from flsms.objects.notices import Serious, ranked

from .control import given_options, options_from_r
from .edits import m_is_unused
from .index import sms_options
from .notices import ReadIndices, left_out, log, noted
from .slots import memo_of
from .sms_control import SMSControl

_PARTS = {FLStock: "stocks", Predators: "predators", Stomachs: "stomachs", FoodWeb: "food_web"}
Found = tuple[tuple[str, ...], Any]  # the names that lead to an object, and the object


def as_assessment(*objects: Any) -> Assessment:
    """Gather stocks, surveys and options that came from R into a model.

    A survey belongs to the stock that it is listed under, or whose name its own starts with. Options come from a
    Control, from a dict named "control", and from the slot ``range.SMS`` of an ``FLIndex.SMS``.

    Parameters
    ----------
    *objects
        Objects as `from_r` and `read_rdata` return them, which may be nested in dicts and lists. There must be
        exactly one FLStock, which may hold several species, or one Assessment, to which the other objects are then
        added. A LengthKey must be named "stomach_key" or "length_key".

    Returns
    -------
    Assessment
        The model. Its ``notices`` say what was assumed or left out.

    Raises
    ------
    InputError
        If there is no stock or model, or more than one object for the same part.

    See Also
    --------
    read_rdata, from_r

    Examples
    --------
    >>> import flsms
    >>> from flsms.adapters import as_assessment
    >>> demo = flsms.demo()
    >>> as_assessment({"stock": demo.stocks, "indices": demo.indices}).stocks.names
    ('Cod', 'Herring', 'Sprat')
    """
    found = list(_flattened(objects, ()))
    models = [item for _, item in found if isinstance(item, Assessment)]
    parts = _parts(found)
    notices: list[str] = [item for _, item in found if isinstance(item, Serious)]
    if len(models) + ("stocks" in parts) != 1:
        needed = "exactly one FLStock, FLStocks or model is needed; join several stocks in an FLStocks"
        raise InputError([needed, *notices])
    stocks = models[0].stocks if models else with_catch(parts.pop("stocks"), notices)
    surveys = _surveys([(keys, item) for keys, item in found if isinstance(item, FLIndex)], stocks.names)
    surveys = _timed(surveys, notices)
    notices += [notice for survey in surveys for notice in noted(memo_of(survey.data))]
    control = (models[0].control if models else Control()).replace(**sms_options(surveys))
    for changes in (item for _, item in found if isinstance(item, Control)):
        control = control.replace(**given_options(changes))
        stocks = changes.applied_to(stocks) if isinstance(changes, SMSControl) else stocks
    if models:
        held = models[0].indices
        indices = [*held.values(), *(survey for survey in surveys if not _is_held(survey, held))]
        notices = [*models[0].notices, *notices]
        return models[0].replace(stocks=stocks, indices=indices, control=control, notices=notices, **parts)
    if control.predators and "stomachs" not in parts:
        said = "there are no stomachs, so the options of the predators are left out and there is no predation"
        notices.append(Serious(said))
        log.warning(notices[-1])
        control = control.replace(predators=dict.fromkeys(control.predators))
    model = Assessment(stocks, surveys, control=control, **parts)
    return model.replace(notices=ranked([*notices, *_stock_notices(model)]))


def _timed(surveys: list[FLIndex], notices: list[str]) -> list[FLIndex]:
    """FLIndexBiomass() leaves the timing NA, and such a total is often a spare among the surveys."""
    untimed = [
        survey
        for survey in surveys
        if not survey.by_age and survey.type not in UNTIMED and None in (survey.startf, survey.endf)
    ]
    notices += [left_out([f"survey {survey.name}: its range lacks startf or endf"]) for survey in untimed]
    return [survey for survey in surveys if not any(survey is other for other in untimed)]


def _stock_notices(model: Assessment) -> Iterator[str]:
    for name, memo in memo_of(model.stocks.data).get("species", {}).items():
        if name not in model.stocks.names:
            continue
        unused = memo.get("m_edited") and model.control.predators and model.control.stocks[name].prey
        yield from [Serious(m_is_unused(name))] if unused else []
        yield from (notice for notice in noted(memo) if notice != m_is_unused(name))


def _is_held(survey: FLIndex, held: FLIndices) -> bool:
    """Whether the model has these very observations already, as when a folder's own survey.dat is added to it."""
    return survey.name in held and held[survey.name].index.fillna(0).equals(survey.index.fillna(0))


def _flattened(source: Any, keys: tuple[str, ...]) -> Iterator[Found]:
    if keys[-1:] == ("control",) and isinstance(source, dict):
        yield keys, Control(**options_from_r(source))
    elif isinstance(source, Mapping):
        for key, member in source.items():
            yield from _flattened(member, (*keys, key))
        if isinstance(source, ReadIndices):
            yield from _flattened(source.left_out, keys)
    elif isinstance(source, list | tuple):
        for member in source:
            yield from _flattened(member, keys)
    else:
        yield keys, source


def _parts(found: list[Found]) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    for keys, item in found:
        key = keys[-1] if keys else ""
        if isinstance(item, LengthKey) and key not in ("stomach_key", "length_key"):
            raise InputError("a LengthKey must be named stomach_key or length_key")
        part = (
            key if isinstance(item, LengthKey) or (key == "name" and isinstance(item, str)) else _PARTS.get(type(item))
        )
        if part in parts:
            raise InputError(f"there is more than one object for {part}; join several stocks in an FLStocks")
        if part:
            parts[part] = item
    return parts


def _surveys(found: list[Found], stocks: tuple[str, ...]) -> list[FLIndex]:
    """The surveys, each with its stock where that can be told, and with a name of its own."""
    surveys = [survey for _, survey in found]
    owners = [survey.species or _owner(keys, survey, stocks) for keys, survey in found]
    if None in owners and all("sms" in memo_of(survey.data) for survey in surveys):
        # The SMS scripts move on to the next stock where the first three letters of desc change.
        runs = groupby(surveys, lambda survey: "".join(memo_of(survey.data)["text"]["desc"])[:3])
        sizes = [len(list(run)) for _, run in runs]
        if len(sizes) == len(stocks):
            owners = [stock for stock, size in zip(stocks, sizes, strict=True) for _ in range(size)]
    counts = Counter(survey.name for survey in surveys)
    return [
        survey.assign(species=owner, name=f"{owner} {survey.name}" if counts[survey.name] > 1 and owner else None)
        for survey, owner in zip(surveys, owners, strict=True)
    ]


def _owner(keys: tuple[str, ...], survey: FLIndex, stocks: tuple[str, ...]) -> str | None:
    listed = [key for key in keys if key in stocks]
    named = [stock for stock in stocks if survey.name.lower().startswith(stock.lower())]
    return listed[0] if listed else max(named, key=len, default=None)
