"""Which blocks of parameters a model has, so that a phase is read or written only where it matters."""

from flsms.objects.components import RELATIONS, SIZE_CURVES
from flsms.objects.control import Control
from flsms.objects.diet import FoodWeb


def present_blocks(control: Control, n_seasons: int, food_web: FoodWeb | None) -> set[str]:
    """The blocks that have elements which could be estimated."""
    stocks = control.stocks.values()
    predators = control.predators.values()
    noise = control.predator_noise
    noisy = any(predator.noise != "none" for predator in predators)
    groups = food_web.overlap_group.values if food_web and "overlap_group" in food_web else None
    present = {
        "f_year": any(stock.year_effect == "free" for stock in stocks),
        "f_spline": any(stock.year_effect == "spline" for stock in stocks),
        "f_season": n_seasons > 1 and not all(stock.annual_catches for stock in stocks),
        "creep": any(stock.creep != "none" for stock in stocks),
        "catchability": bool(control.fleets),
        "power": any(fleet.last_power_age is not None for fleet in control.fleets.values()),
        "survey_variance": bool(control.fleets) and control.survey_variance == "estimated",
        "sr_beta": any(RELATIONS[stock.recruitment].beta and stock.breakpoint is None for stock in stocks),
        "sr_covariate": any(
            RELATIONS[stock.recruitment].covariate and stock.covariate_effect is None for stock in stocks
        ),
        "catch_variance": control.catch_variance == "estimated",
        "sr_variance": control.recruitment_variance == "estimated",
        "ration_multiplier": any(predator.ration_multiplier_bounds for predator in predators),
        "other_food_slope": any(predator.other_food_by_size for predator in predators),
        "prey_size_adjustment": bool(predators) and control.prey_size_adjustment,
        "size_ratio_slope": bool(predators) and control.size_ratio_slope,
        "size_variance": any(not SIZE_CURVES[predator.size_selection].flat for predator in predators),
        "overlap": groups is not None and bool((groups > 0).any()),
        "predator_factor": noisy,
        "predator_factor_variance": noisy and noise is not None and noise.variance_bounds is not None,
        "mesh_l50": bool(predators) and any(stock.mesh_l50 == "estimated" for stock in stocks),
        "mesh_steepness": bool(predators) and any(stock.mesh_l50 is not None for stock in stocks),
    }
    # Without size selection, size_ratio still has one element, which SMS counts.
    present |= dict.fromkeys(("vulnerability", "size_ratio", "stomach_precision"), bool(predators))
    return {"log_rec", "log_initial", "log_f_age", "sr_alpha", *(block for block, has in present.items() if has)}
