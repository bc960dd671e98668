"""The original program's departures from its published equations, each a named switch."""

QUIRKS = {
    "low_other_food": "other food below the smallest share kept is fitted as if it were the whole diet",
    "unscaled_shares": "diet shares are fitted without rescaling to sum to 1 after entries are dropped",
    "mean_f_deaths": "mean_f counts predation deaths on numbers at the start of the season, not mean numbers",
    "non_prey_mean_f": "mean_f of a species that is not prey uses M1 and M2, although it dies of M",
    "survey_zeros": "a zero in a survey takes the smallest catch of its age or of any younger age",
    "survey_twice": 'with survey_variance="truncated" the surveys are counted twice',
    "variance_jump": "penalised variances of surveys and recruitment are floored, with a jump for recruitment",
    "power_log_q": "catchability in the power model is a logarithm, yet bounded to be positive",
    "known_rec_drops_sr": "one known recruitment removes the species' whole stock-recruit term",
    "small_catches": "a seasonal catch of 1 (thousand) or less is not fitted",
    "noisy_min_catch": "catches substituted from the mean catch are multiplied by pseudo-random noise",
    "annual_floor": 'for annual catches, zero_catches="floor" replaces only zeros, and by 100 times the floor',
    "invented_catches": "an open season and age that never has a catch is fitted to catches near 1",
    "spawning_input_m": "mortality before spawning uses the input M, also where M1 + M2 applies",
    "gamma_mixed": "the gamma size preference mixes up its shape and scale",
    "beta_log_ratio": 'size_selection="beta" works on the log size ratio, as "log_beta" does',
    "rounded_factorial": "the prey-number likelihood takes ln n! as n ln n - n from n = 100",
    "undivided_stomachs": "with several areas, stomachs are predicted from the whole stock in every area",
    "area_start_numbers": "with several areas, M2 uses whole stocks at the start of the season, whatever is asked",
    "class_ration": "with other predators, every length class eats the ration of its age",
    "other_food_overlap": "yearly overlap does not reach other food",
    "fixed_drops_term": "fixing a whole block of parameters switches off the likelihood or adjustment it serves",
    "creep_for_all": "creep is estimated only if every stock has it",
    "precision_for_all": 'one predator with precision="sample_size" fixes the precision of all',
    "positive_log_alpha": "the log slope of a hockey stick is bounded to be positive",
    "free_f_without_catch": "F in a year without fitted catches is a free parameter",
    "next_ssb_old_biology": "without F from effort, next year's SSB takes the last year's weights and maturity",
    # Those of the sandeel branch.
    "closed_season_fished": "a closed season between two open ones is fished, as in key-run programs up to 2017",
    "known_rec_free_sr": "the stock-recruit term takes a free value in place of a known recruitment",
    "summed_mean_f": "mean_f is the sum of F over the seasons, and so equals fbar",
    "next_ssb_no_mortality": "next year's SSB leaves out the mortality before spawning",
    "sandeel_outputs": "the output files have the columns and rows of the sandeel branch",
    "old_bounds": "stomach precision is at most 50 times its lower bound, and the F year effect 15 (2011 program)",
    "pooled_before_filters": "a prey's length classes are pooled before small shares are dropped (2011 program)",
    "ratio_cap_1000": "an observed range of size ratios starts at 1,000 at the most (2011 program)",
    "sam_power_step": "with random effects, the curvature in a survey's power has the error of SAM's step of 0.001",
}

# The exceptions to conventions="sms" that make the sandeel branch of the program.
SANDEEL_QUIRKS = {
    "power_log_q": False,
    "known_rec_drops_sr": False,
    "next_ssb_old_biology": False,
    "closed_season_fished": True,
    "known_rec_free_sr": True,
    "summed_mean_f": True,
    "next_ssb_no_mortality": True,
    "sandeel_outputs": True,
}

# Those that make the 2011 program out of that of 2017.
QUIRKS_OF_2011 = {
    "known_rec_drops_sr": False,
    "known_rec_free_sr": True,
    "old_bounds": True,
    "pooled_before_filters": True,
    "ratio_cap_1000": True,
}

# That of SAM, which a model.cfg with powers sets.
SAM_QUIRKS = {"sam_power_step": True}

# What conventions="sms" means: the key-run program of 2023.
SMS_QUIRKS = frozenset(name for name in QUIRKS if not (SANDEEL_QUIRKS | QUIRKS_OF_2011 | SAM_QUIRKS).get(name))
