"""Why the results in an old folder can differ from those of a fit, and what makes them agree."""

from collections.abc import Iterator

from flsms.io.sms.read_control import Settings
from flsms.io.sms.run import Run
from flsms.io.sms.text import read_text
from flsms.objects.assessment import Assessment
from flsms.objects.errors import InputError
from flsms.objects.notices import Serious
from flsms.objects.quirks import QUIRKS_OF_2011

_GIVEN_CONCENTRATION = 4  # the stomach.variance under which there may be no precision to estimate


def quirks_of_2011(run: Run) -> dict[str, bool]:
    """Where the 2011 program differs from that of 2017, as far as the options call for it."""
    if run.program != 2011:
        return {}
    names = ["old_bounds"]
    if run.options["use.known.rec"]:
        names += ["known_rec_drops_sr", "known_rec_free_sr"]
    if run.multi:
        names += ["ratio_cap_1000", "pooled_before_filters"]
    return {name: QUIRKS_OF_2011[name] for name in names}


def without_quirks_of_2011(model: Assessment) -> tuple[Assessment, list[str]]:
    """A model of the 2011 program as one of the 2023 program, and a notice of what that changes."""
    if not model.control.has_quirk("old_bounds"):
        return model, []
    lost = [name for name, value in model.control.quirks.items() if value == QUIRKS_OF_2011.get(name)]
    notice = f"a folder cannot hold the quirks of the 2011 program ({', '.join(lost)}), so its results will differ"
    return model.with_control(quirks=dict.fromkeys(lost)), [notice]


def settings_of_2011(run: Run, settings: Settings) -> Settings:
    """The 2011 program has no parameters for the catch variances, and uses the penalty when asked for them."""
    if run.program != 2011 or settings["catch_variance"] != "estimated":
        return {}
    where = run.options.where("est.calc.sigma")
    run.folder.notices.append(f"{where}: the 2011 program takes 0 for the catches as 2, so their variance is penalised")
    return {"catch_variance": "penalised"}


def differences_from_published(run: Run) -> Iterator[str]:
    """Notices of the causes that are not reproduced."""
    if run.multi and run.program in (2009, 2012):
        yield Serious(
            f"the folder is for the SMS program of {run.program}, of which only the files are known. It is computed "
            "as by the program of 2017, so the results can differ from those published: between the programs of 2011 "
            "and 2017, other bounds and filters of the stomachs changed M2 by tens of percent"
        )
    if run.multi and _results_hold_precision(run):
        yield Serious(
            "par_exp.out lists no Stom_var, so the results in this folder are from a stage that held the stomach "
            "precision (run_ms2.dat of the R driver). A fit estimates it, and so ends at a lower objective, with "
            "other M2, SSB and F. To get the folder's results, run the stages up to that one with the sms command"
        )


def _results_hold_precision(run: Run) -> bool:
    """Whether the last run in the folder estimated predation, but not the precision that a fit estimates."""
    options = run.options
    # With another option file the driver is still at work, and the results are just those of the stage before.
    if options.where("").lower() != "sms.dat":
        return False
    if not options["stom.obs.var"].all() or options["stomach.variance"] == _GIVEN_CONCENTRATION:
        return False
    try:
        listed = read_text(run.folder.find("par_exp.out"))
    except InputError:
        return False
    return "\nvulnera " in listed and "\nStom_var " not in listed
