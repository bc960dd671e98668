"""The options that make flsms fit the model of a model.cfg."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from flsms.io.lowestoft.sam_config import NO_KEY, SamConfig
from flsms.io.lowestoft.sam_keys import Keys, KeyTables, Settings, runs
from flsms.objects import Control, FLIndex, FLStock
from flsms.objects.components import BLOCKS
from flsms.objects.quirks import SAM_QUIRKS

_F_CORRELATIONS = ("independent", "equal", "ar1")
_RELATIONS = ("random_walk", "ricker", "beverton_holt", "geomean")
_CORRELATIONS = {"ID": "independent", "AR": "ar1", "US": "unstructured"}
_WITH_POWER = ("ssb", "fishable_biomass")  # of the totals
# SAM has no bounds. These stand in for SMS's, and only keep the arithmetic sound.
_SMALLEST_CV = 1e-3  # with much less, the differences behind the Laplace approximation lose their accuracy
_ANY_SIZE = {"lower": 1e-30, "upper": 1e30}
_LARGEST_VARIANCE = {"upper": 1e12}  # relative weights can have any unit


def sam_control(
    config: SamConfig, stock: FLStock, surveys: list[FLIndex], catch_ages: range, notices: list[str]
) -> Control:
    """`catch_ages` are those of the catch's table."""
    model = _Translation(config, stock, surveys, catch_ages, notices)
    fishing = model.fishing()
    fished = [age for age in model.ages if age >= fishing["first_catch_age"] and (1, age) not in fishing["closed_ages"]]
    options = fishing | model.numbers() | model.recruitment() | model.catch_errors(fished) | model.scaling(fished)
    fleets = {survey.name: model.survey(fleet, survey) for fleet, survey in enumerate(surveys, 1)}
    given: dict[str, Any] = {
        "stocks": {stock.names[0]: options},
        "fleets": fleets,
        "quirks": SAM_QUIRKS if model.settings.owns("keyQpow") else {},
        "parameters": {**model.bounds(options), **model.settings.gathered()},
        **{f"min_{kind}_cv": _SMALLEST_CV for kind in ("catch", "survey", "recruitment")},
    }
    return Control(**given)


class _Translation:
    """Each method gives some options, and adds their ties to `settings`."""

    def __init__(
        self, config: SamConfig, stock: FLStock, surveys: list[FLIndex], catch_ages: range, notices: list[str]
    ) -> None:
        self.config = config
        self.stock = stock
        self.surveys = surveys
        self.notices = notices
        self.ages = range(int(stock.age[0]), int(stock.age[-1]) + 1)
        self.catch_ages = catch_ages
        self.survey_ages = [survey.age.values.tolist() if survey.by_age else [self.ages[0]] for survey in surveys]
        self.keys = KeyTables(config, self.ages, [catch_ages, *self.survey_ages], _ages_with(stock.catch_n > 0))
        self.settings = Settings(stock.names[0])

    def fishing(self) -> dict[str, Any]:
        """An older age without a state gets a season effect of 0."""
        keys = self.keys.of("keyLogFsta", 0, self.ages)
        fished = {age: key for age, key in keys.items() if key != NO_KEY}
        states = runs(fished)
        correlation = _F_CORRELATIONS[self.config.integer("corFlag", 2)]
        self._check_states(list(states.values()), correlation)
        first = min(fished)
        variances = self._needed("keyVarF", self.keys.of("keyVarF", 0, states), list(states), "F")
        return {
            "year_effect": "random_walk",
            "first_catch_age": first,
            "last_catch_age": max(fished),
            "selection_ages": tuple(states),
            "season_ages": tuple(runs({age: age in fished for age in self.ages if age >= first})),
            "closed_seasons": (),
            "closed_ages": tuple((1, age) for age in self.ages if age > first and age not in fished),
            "f_variance_ages": self.settings.add_groups("keyVarF", variances, "f_variance"),
            "f_correlation": correlation if len(states) > 1 else "ar1",
        }

    def _check_states(self, states: list[int], correlation: str) -> None:
        if not states:
            raise self.config.error("keyLogFsta", "gives no age an F")
        if len(set(states)) < len(states):
            raise self.config.error("keyLogFsta", "shares a state between ages that are not neighbours; flsms cannot")
        if correlation == "ar1" and set(np.diff(states)) not in (set(), {1}, {-1}):
            raise self.config.error("keyLogFsta", "must number its states in the order of their ages, with corFlag 2")

    def numbers(self) -> dict[str, Any]:
        given = self.config.integers("keyVarLogN", len(self.ages)) or [0] + [1] * (len(self.ages) - 1)
        if min(given) < 0:
            raise self.config.error("keyVarLogN", "needs a key for every age")
        self.settings.add("keyVarLogN", given[0], "sr_variance")
        older = runs(dict(zip(self.ages[1:], given[1:], strict=True)))
        groups = self.settings.add_groups("keyVarLogN", older, "process_variance")
        return {"process_error": True, "process_variance_ages": groups or None}

    def recruitment(self) -> dict[str, Any]:
        """A break is the last year of a mean."""
        relation = _RELATIONS[self.config.integer("stockRecruitmentModelCode", 0)]
        breaks = sorted({math.floor(year) + 1 for year in self.config.numbers("constRecBreaks")})
        if relation == "geomean":
            return {"recruitment": relation, "recruitment_years": tuple(breaks)}
        if breaks:
            self.notices.append(f"{self.config.name}: constRecBreaks acts only with stockRecruitmentModelCode 3")
        return {"recruitment": relation}

    def catch_errors(self, fished: list[int]) -> dict[str, Any]:
        """Catches at an age without F are not fitted."""
        ages = range(fished[0], fished[-1] + 1)
        catch = self.stock.catch_n.sel(age=fished)
        errors = self._errors(0, "catch", ages, catch > 0, self.stock.data.get("catch_var"))
        if errors["correlation"] == "unstructured" and fished != list(self.catch_ages):
            raise self.config.error("obsCorStruct", 'has "US" for a catch whose ages differ from those with an F')
        return {
            "given_catch_variance" if option == "given_variance" else f"catch_{option}": value
            for option, value in errors.items()
        }

    def scaling(self, fished: list[int]) -> dict[str, Any]:
        count = self.config.integer("noScaledYears", 0)
        if not count:
            if self.config.words("keyScaledYears"):
                self.notices.append(f"{self.config.name}: keyScaledYears does not act, as noScaledYears is 0")
            return {}
        years = self.config.integers("keyScaledYears")
        if not len(years) == len(set(years)) == count:
            raise self.config.error("keyScaledYears", f"needs {count} different years, as noScaledYears says")
        lines = self.config.matrix("keyParScaledYA", count, len(self.ages), "scaled year")
        if outside := [year for year in years if year not in self.stock.year]:
            self.notices.append(f"{self.config.name}: keyScaledYears has years outside the model: {outside}")
        keys = {
            year: {age: line[age - self.ages[0]] for age in fished}
            for year, line in sorted(zip(years, lines, strict=True))
            if year not in outside and max(line[age - self.ages[0]] for age in fished) != NO_KEY
        }
        if not keys:
            return {}
        groups = sorted({age for by_age in keys.values() for age in runs(by_age)})
        for year, by_age in keys.items():
            self.settings.add_groups("keyParScaledYA", {age: by_age[age] for age in groups}, "catch_scaling", year=year)
        return {"scaled_catch_years": tuple(keys), "scaled_catch_ages": tuple(groups)}

    def survey(self, fleet: int, survey: FLIndex) -> dict[str, Any]:
        ages = self.survey_ages[fleet - 1]
        seen = survey.index > 0 if survey.by_age else (survey.index > 0).expand_dims(age=ages)
        errors = self._errors(fleet, "survey", ages, seen, survey.data.get("index_var"), survey)
        catchability = self.keys.of("keyLogFpar", fleet, ages)
        powers = self.keys.of("keyQpow", fleet, ages)
        last_power = max((age for age, key in powers.items() if key != NO_KEY), default=None)
        if not survey.by_age and survey.type not in _WITH_POWER and last_power is not None:
            self.notices.append(f"{self.config.name}: as in SAM, keyQpow does not act on survey {survey.name}")
            last_power = None
        last = max(runs(catchability))
        for age in ages:
            labels = {"fleet": survey.name, "age": age if survey.by_age else -1}
            if age <= last:
                self.settings.add("keyLogFpar", catchability[age], "catchability", **labels)
            if last_power is not None and age <= last_power:
                self.settings.add("keyQpow", powers[age], "power", **labels)
        return errors | {"last_catchability_age": last if survey.by_age else None, "last_power_age": last_power}

    def _errors(
        self,
        fleet: int,
        kind: str,
        ages: Sequence[int],
        seen: xr.DataArray,
        given: xr.DataArray | None,
        survey: FLIndex | None = None,
    ) -> dict[str, Any]:
        """The options of a fleet's variances and correlations, by a survey's names for them."""
        labels = {"fleet": survey.name} if survey else {}
        what = f"survey {survey.name}" if survey else "the catch"
        options: dict[str, Any] = {"given_variance": "unused"}
        if given is not None and (seen & given.notnull()).any():
            options["given_variance"] = "absolute" if weights_are_variances(self.config, fleet) else "relative"
            seen = seen & given.isnull() if options["given_variance"] == "absolute" else seen
        variances = self._needed("keyVarObs", self.keys.of("keyVarObs", fleet, ages), _ages_with(seen), what)
        if survey and not survey.by_age:
            self.settings.add("keyVarObs", variances[ages[0]], "survey_variance", **labels)
            return options
        options["variance_ages"] = self.settings.add_groups("keyVarObs", variances, f"{kind}_variance", **labels)
        options["correlation"] = self._correlation(fleet) if len(ages) > 1 else "independent"
        if options["correlation"] != "ar1":
            return options
        steps = self.keys.of("keyCorObs", fleet, ages[:-1])
        if set(steps.values()) == {NO_KEY}:
            self.notices.append(f'{self.config.name}: {what} is "AR" but has no keyCorObs, so it is "ID", as in SAM')
            return options | {"correlation": "independent"}
        groups = self._needed("keyCorObs", steps, list(steps), what)
        return options | {
            "correlation_ages": self.settings.add_groups("keyCorObs", groups, f"{kind}_correlation", **labels)
        }

    def _correlation(self, fleet: int) -> str:
        count = 1 + len(self.surveys)
        words = self.config.words("obsCorStruct") if "obsCorStruct" in self.config.entries else ["ID"] * count
        if len(words) != count or words[fleet] not in _CORRELATIONS:
            raise self.config.error("obsCorStruct", f'needs "ID", "AR" or "US" for each of the {count} fleets')
        return _CORRELATIONS[words[fleet]]

    def _needed(self, entry: str, keys: Keys, needed: list[int], what: str) -> Keys:
        """The groups of `keys`. An age that has no key and needs none joins a neighbour."""
        if lacking := [age for age in needed if keys[age] == NO_KEY]:
            raise self.config.error(entry, f"has no key for {what} at age {lacking[0]}")
        first, *later = (runs({age: key for age, key in keys.items() if key != NO_KEY}) or runs(keys)).items()
        return dict([(min(keys), first[1]), *later])

    def bounds(self, options: dict[str, Any]) -> dict[str, dict[str, float]]:
        """By the titles of the blocks that this model has."""
        curved = options["recruitment"] in ("ricker", "beverton_holt")
        weighted = options["given_catch_variance"] == "relative"
        wanted = {
            "catchability": (self.settings.owns("keyLogFpar"), _ANY_SIZE),
            "power": (self.settings.owns("keyQpow"), {"lower": 1e-3, "upper": 1e3}),
            "sr_alpha": (curved, _ANY_SIZE),
            "sr_beta": (curved, _ANY_SIZE),
            "catch_variance": (weighted, _LARGEST_VARIANCE),
            "survey_variance": (any("index_var" in survey for survey in self.surveys), _LARGEST_VARIANCE),
        }
        return {BLOCKS[block].title: limits for block, (is_present, limits) in wanted.items() if is_present}


def weights_are_variances(config: SamConfig, fleet: int) -> bool:
    flags = config.integers("fixVarToWeight") or [0]
    if len(flags) > 1 and fleet >= len(flags):
        raise config.error("fixVarToWeight", "needs one number, or one for each fleet")
    return bool(flags[fleet if len(flags) > 1 else 0])


def _ages_with(mask: xr.DataArray) -> list[int]:
    ages: list[int] = mask.age.values[mask.any([dim for dim in mask.dims if dim != "age"]).values].tolist()
    return ages
