"""Where in a folder each option of a Control comes from, so that a fault in it can be traced to its line."""

import re

from flsms.io.sms.run import Run

_BY_STOCK = {
    "selection_years": "catch.sep.year",
    "season_ages": "catch.season.age",
    "catch_variance_ages": "catch.s2.group",
    "last_season_factor": "fix.F.factor",
    "spline_years": "catch.spline.year",
    "min_catch": "min.catch",
    "beta_scale": "beta.cor",
    "mesh_l50": "L50.mesh",
}
_BY_SPECIES = {
    "first_catch_age": "species.info",
    "catch_weight": "obj.func.weight",
    "survey_weight": "obj.func.weight",
    "recruitment_weight": "obj.func.weight",
    "stomach_weight": "obj.func.weight",
    "numbers_weight": "obj.func.weight",
    "max_prey_ratio": "prey.pred.size.fac",
    "min_share": "min.stom.cont",
    "sample_scale": "var.scale.stom",
    "max_sample_size": "max.stom.sampl",
    "max_concentration": "stom.max.sumP",
    "min_catch_cv": "min.catch.CV",
    "min_recruitment_cv": "min.SR.CV",
    "length_classes": "simple.ALK",
    "years": "first.year.model",
}
_FILES = {"ration_multiplier": "cons_multiplier_options.in", "noise": "other_pred_n_noise.dat"}


def locate(run: Run, problem: str) -> str:
    """A fault that a Control or an Assessment found, after the file, line and SMS name of its option."""
    named = (name for name in run.species if problem.startswith(f"{name}: ") or f", {name}, " in problem)
    species = next(named, None)
    row = run.species.index(species) if species else 0
    for word in re.findall(r"\w+", problem.replace(species or "", "", 1)):
        if option := _BY_STOCK.get(word):
            return f"{run.options.where(option, row - len(run.others))}: {option}: {problem}"
        if option := _BY_SPECIES.get(word):
            return f"{run.options.where(option, row)}: {option}: {problem}"
        for part, file in _FILES.items():
            if part in word:
                return f"{file}: {problem}"
    return f"{run.options.where('')}: {problem}"
