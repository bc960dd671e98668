"""Where the program that a folder was made for differs from that of 2023, and the notices that say so."""

from collections.abc import Iterator

from flsms.io.sms.old_programs import quirks_of_2011
from flsms.io.sms.read_control import Settings, fished_seasons
from flsms.io.sms.run import Run
from flsms.objects.notices import Serious
from flsms.objects.quirks import SANDEEL_QUIRKS
from flsms.objects.stock import FLStock


def program_quirks(run: Run, settings: Settings) -> dict[str, bool]:
    """All the quirks of the sandeel branch, or those of an old key-run program that touch this model."""
    if run.choice.branch == "sandeel":
        return dict(SANDEEL_QUIRKS)
    quirks = {"class_ration": False} if run.multi and run.options["consum"] == 3 else {}
    if run.program > 2017:
        return quirks
    if _has_power(settings):
        quirks["power_log_q"] = False
    if _has_closed_gap(run, settings):
        quirks["closed_season_fished"] = True
    return quirks | quirks_of_2011(run)


def _has_power(settings: Settings) -> bool:
    return any(fleet["last_power_age"] is not None for fleet in settings.get("fleets", {}).values())


def _has_closed_gap(run: Run, settings: Settings) -> bool:
    groups = (fished_seasons(run, stock, age) for stock in settings["stocks"].values() for age in stock["season_ages"])
    return any(seasons and seasons[-1] - seasons[0] >= len(seasons) for seasons in groups)


def branch_notices(run: Run, settings: Settings, stocks: FLStock) -> list[str]:
    """Which branch was taken, and why. A folder with predators leaves no doubt, and gets no notice."""
    choice = run.choice
    if run.options.n_predators and choice.branch == "key-run":
        return []
    taken = f"the folder is read as one for the {choice.branch} branch of SMS, because {choice.reason}"
    changes = ", ".join(_changes(run, settings, stocks))
    if not changes:
        return [f"{taken}; the other branch gives the same estimates"]
    other = "key-run" if choice.branch == "sandeel" else "sandeel"
    notice = f'{taken}; branch "{other}" would change {changes}'
    return [notice if choice.firm else Serious(f"{notice}. The folder leaves this in doubt, so name the branch")]


def _changes(run: Run, settings: Settings, stocks: FLStock) -> Iterator[str]:
    """The results that depend on the branch."""
    if _has_power(settings):
        yield "the power model of the surveys"
    if _has_closed_gap(run, settings):
        yield "F in a closed season between two open ones"
    if "known_rec" in stocks:
        yield "the stock-recruit term"
    if len(run.seasons) > 1:
        yield "the definition of mean F"
    later = stocks.year.values[-1] > run.model_years[-1] and "effort" not in stocks
    if later or any(slot in stocks and getattr(stocks, slot).any() for slot in ("m_spwn", "harvest_spwn")):
        yield "next year's SSB"
