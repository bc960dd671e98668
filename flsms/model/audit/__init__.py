"""Checks that no input is missing, in the wrong unit or without effect. They change nothing in the model."""

import numpy as np

from flsms.model.audit.agreement import check_agreement
from flsms.model.audit.feeding import check_feeding
from flsms.model.audit.food_web import check_food_web
from flsms.model.audit.gaps import check_gaps
from flsms.model.audit.jumps import check_jumps
from flsms.model.audit.keys import check_keys
from flsms.model.audit.options import check_options
from flsms.model.audit.random_effects import check_random_effects
from flsms.model.audit.species import all_species
from flsms.model.audit.spreads import check_draws, check_given_variances
from flsms.model.audit.stomachs import check_stomachs
from flsms.model.audit.surveys import check_surveys
from flsms.model.audit.units import check_magnitudes, check_unit_attributes
from flsms.model.audit.unused import check_unused
from flsms.model.build import Build
from flsms.model.predation.tables import Multispecies


def audit(build: Build, multi: Multispecies | None) -> None:
    """Add to `build.notes` all that the inputs and the finished tables give reason for."""
    species = all_species(build, multi)
    found = list(check_unit_attributes(build.model, multi is not None))
    with np.errstate(all="ignore"):
        for inputs in species.values():
            found += check_gaps(inputs)
            found += check_jumps(inputs)
            found += check_magnitudes(inputs)
            found += check_agreement(inputs)
            found += check_draws(inputs)
        found += check_surveys(build)
        found += check_given_variances(build)
        if multi is not None:
            found += check_stomachs(build, multi, species)
            found += check_keys(build, multi, species)
            found += check_food_web(build, multi, species)
            found += check_feeding(build, multi, species)
    found += check_random_effects(build, multi)
    found += check_options(build, multi)
    found += check_unused(build, multi, species)
    build.notes.notices += found
