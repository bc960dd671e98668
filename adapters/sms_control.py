"""FLSMS.control, whose slots are the values of SMS.dat. Their meaning is left to the SMS reader and writer."""

import tempfile
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import PrivateAttr

from flsms.io.sms import layout
from flsms.io.sms.blocks import present_blocks
from flsms.io.sms.folder import Folder
from flsms.io.sms.options import read_options
from flsms.io.sms.read_control import general_settings, stock_settings
from flsms.io.sms.read_predation import mesh_settings, predation_settings
from flsms.io.sms.run import Run
from flsms.objects import Assessment, Control, FLStock, InputError
from flsms.objects.control import Block

from .notices import log
from .robject import RObject, s4, text, vector
from .slots import named

_OPTIONS = (*layout.SINGLE_SPECIES, *layout.PREDATION)
# These switch on files that an FLSMS.control does not hold. Without them, closures are found in the catches.
_FILE_SWITCHES = ("zero.catch.year.season", "zero.catch.season.age")
_COLUMNS = {
    "species.info": "last-age,first-age F>0,last-age-selec,effort,last-age-likelihood,+group,predator,prey,SSB/R,"
    "SpawningQ,RecAdd2",
    "obj.func.weight": "catch,survey,SSB/R,stomach1,stomach2",
    "avg.F.ages": "first-age,last-age",
}


class SMSControl(Control):
    """A Control that remembers the FLSMS.control it was read from, which has more: phases, ages and switches."""

    _source: RObject | None = PrivateAttr(None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Control) and dict(self) == dict(other)

    def applied_to(self, stocks: FLStock) -> FLStock:
        """`stocks`, with the ages of mean F, the plus groups and the season of recruitment that it gives them."""
        if self._source is None:
            return stocks
        names = list(self.stocks)
        ages = _matrix(self._source, "avg.F.ages")
        plus = _matrix(self._source, "species.info")[-len(names) :, layout.PLUS_GROUP]
        given = {"min_fbar": ages[:, 0], "max_fbar": ages[:, 1], "plus_group": plus}
        slots = {slot: dict(zip(names, values, strict=True)) for slot, values in given.items()}
        if set(names) != set(stocks.names):
            raise InputError(f"FLSMS.control is for {', '.join(names)}, but the stocks are {', '.join(stocks.names)}")
        return stocks.assign(rec_season=self._source.items_of("rec.season")[0], **slots)


class _OptionsAlone(Run):
    """A run of which only the option file is known."""

    program = layout.CURRENT

    def wants(self, file: str, since: int) -> bool:
        return False


def sms_control_from_r(source: RObject) -> Control:
    with named("FLSMS.control"), tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "sms.dat").write_text("\n".join(_values(source, option) for option in _OPTIONS), encoding="utf-8")
        Path(scratch, "species_names.in").write_text("\n".join(source.items_of("species.names")), encoding="utf-8")
        folder = Folder(scratch)
        options = read_options(folder, single=not _has_predators(source))
        run = _OptionsAlone(folder, options, multi=False)
        settings = _settings(run)
        if any("f_q_ini.in" in problem for problem in folder.problems):
            log.warning("FLSMS.control does not hold f_q_ini.in: set season_effects for stocks with annual catches")
        folder.problems = [problem for problem in folder.problems if "f_q_ini.in" not in problem]
        folder.raise_problems()
        present = present_blocks(Control(**settings), len(run.seasons), None)
        present |= {"overlap"} if options.has_predation else set()  # whether it has any depends on the food web
        phased = [block for block in get_args(Block) if block in present and block in layout.PHASES]
        control = SMSControl(**settings, fixed=tuple(block for block in phased if options[layout.PHASES[block]] <= 0))
    control._source = source
    return control


def _matrix(source: RObject, name: str) -> np.ndarray:
    slot = source.attributes[name]
    return np.reshape(slot.items(), slot.items_of("dim") or -1, order="F")


def _has_predators(source: RObject) -> bool:
    return bool(_matrix(source, "species.info")[:, layout.PREDATOR].any())


def _values(source: RObject, option: layout.Option) -> str:
    """One option as a line of SMS.dat."""
    if option.name not in source.attributes:
        raise InputError(f"it has no slot {option.name}")
    slot = source.attributes[option.name]
    if option.name in _FILE_SWITCHES or (option in layout.PREDATION and not _has_predators(source)):
        return "0" * (option.name in _FILE_SWITCHES)
    if option.size == "lists":
        lists = [member.items() if isinstance(member, RObject) else [member] for member in slot.items()]
        values = [*map(len, lists), *(value for row in lists for value in row)]
    else:
        values = _matrix(source, option.name).ravel().tolist()
    return " ".join(repr(float(value)) for value in values)


def _settings(run: Run) -> dict[str, Any]:
    stocks = stock_settings(run)
    for stock in stocks.values():
        del stock["closed_seasons"], stock["closed_ages"], stock["skipped_spawning_years"]
    settings = general_settings(run) | {"stocks": stocks}
    settings |= {"first_year": run.model_years[0], "last_year": run.model_years[-1]}
    if run.options.has_predation:
        settings |= predation_settings(run)
        for stock, mesh in zip(stocks.values(), mesh_settings(run), strict=True):
            stock["mesh_l50"] = mesh
    return settings


def sms_control_to_r(model: Assessment) -> RObject:
    from flsms.io.sms import write_sms

    with tempfile.TemporaryDirectory() as scratch:
        write_sms(model, scratch)
        folder = Folder(scratch)
        run = Run(folder, read_options(folder), multi=False)
    slots = {"species.names": text(run.species)}
    for option in _OPTIONS:
        value: Any = run.options[option.name] if option.name in run.options else option.default  # noqa: SIM401
        if option.size == "lists":
            slots[option.name] = RObject([vector(row) for row in value])
        elif option.columns > 1:
            dimnames = RObject([text(run.species[-len(value) :]), text(_COLUMNS[option.name].split(","))])
            slots[option.name] = vector(value.astype(float), dim=vector(value.shape), dimnames=dimnames)
        else:
            slots[option.name] = vector(np.asarray(value, float))
    return s4("FLSMS.control", slots)
