"""A whole SMS run folder as an Assessment."""

import os
from typing import Any, get_args

import numpy as np

from flsms.io.sms import layout
from flsms.io.sms.blocks import present_blocks
from flsms.io.sms.branch import Branch, choose_branch
from flsms.io.sms.folder import Folder
from flsms.io.sms.old_programs import differences_from_published, settings_of_2011
from flsms.io.sms.options import RawOptions, read_options
from flsms.io.sms.read_control import Settings, general_settings, stock_settings
from flsms.io.sms.read_diet import read_food_web, read_key, read_stomachs
from flsms.io.sms.read_predation import mesh_settings, predation_settings, read_noise
from flsms.io.sms.read_quirks import branch_notices, program_quirks
from flsms.io.sms.read_stocks import observed_numbers, read_species
from flsms.io.sms.read_surveys import read_surveys
from flsms.io.sms.run import Run
from flsms.io.sms.sources import locate
from flsms.objects.assessment import Assessment
from flsms.objects.control import Block, Control, Mode
from flsms.objects.errors import InputError
from flsms.objects.notices import Serious


def read_sms(
    folder: str | os.PathLike[str],
    *,
    options: str | os.PathLike[str] = "sms.dat",
    mode: Mode | None = None,
    branch: Branch | None = None,
) -> Assessment:
    """Read the inputs of an SMS run folder, made for any program from 2009 on.

    Parameters
    ----------
    folder : str or path-like
        The run folder. Its outputs may be absent.
    options : str or path-like, default "sms.dat"
        The option file.
    mode : {"single", "multi"}, optional
        With "single" the predation inputs are left out, and with "multi" they must be there. By default they are
        read whenever there are predators and options for them. Like the R driver of SMS, this does not follow
        ``VPA.mode``.
    branch : {"key-run", "sandeel"}, optional
        The branch of the SMS program that the folder was made for. By default it is that of the environment
        variable ``FLSMS_BRANCH``, or else the one that the files show; a notice says which.

    Returns
    -------
    Assessment
        The model, named after the folder. Remarks on the files are in its ``notices``, and the serious ones also in
        its ``warnings``.

    Raises
    ------
    InputError
        If the folder cannot be read. The message lists all its faults.

    See Also
    --------
    flsms.write_sms : Write such a folder.
    flsms.read_par : Read the parameters that the original program estimated.
    flsms.read_sms_summary : Read its results.

    Examples
    --------
    >>> import flsms
    >>> flsms.write_sms(flsms.demo().window(2016), "run")
    >>> model = flsms.read_sms("run")
    >>> model.stocks.names, model.years
    (('Cod', 'Herring', 'Sprat'), range(2016, 2021))
    """
    if mode not in (None, *get_args(Mode)):
        raise InputError(f'mode must be "single" or "multi", not {mode!r}')
    files = Folder(folder)
    raw = read_options(files, options, single=mode == "single")
    if mode == "multi" and not raw.has_predation:
        lacks = "ends before the multispecies options" if raw.n_predators else "has no predators"
        files.problems.append(f'{raw.where("")}: mode "multi" is asked for, but the file {lacks}')
    elif mode is None and raw.n_predators and not raw.has_predation:
        lacks = "it has predators but no multispecies options, so predation is left out and M is that of natmor.in"
        files.notices.append(Serious(f"{raw.where('')}: {lacks}"))
    multi = raw.has_predation and mode != "single"
    run = Run(files, raw, multi, choose_branch(files, raw, branch, multi))
    # Absurd values overflow on the way to the checks that name them.
    with files.gathering(), np.errstate(all="ignore"):
        parts, settings = _read_parts(run)
        model = _assemble(run, parts, settings)
    files.raise_problems()
    return model


def raw_options(folder: str | os.PathLike[str], options: str | os.PathLike[str] = "sms.dat") -> RawOptions:
    """The option file as it stands, with what `read_sms` leaves out: `["VPA.mode"]`, `["phase.rec"]` and so on."""
    files = Folder(folder)
    raw = read_options(files, options)
    files.raise_problems()
    return raw


def _read_parts(run: Run) -> tuple[dict[str, Any], Settings]:
    """The parts of the Assessment, and the options of its Control."""
    stocks, predators = read_species(run)
    indices, settings = read_surveys(run)
    settings |= general_settings(run) | {"stocks": stock_settings(run)}
    settings |= settings_of_2011(run, settings)
    run.folder.notices += differences_from_published(run)
    parts = {"stocks": stocks, "indices": indices, "predators": predators}
    if stocks.year.values[-1] > run.years[-1]:
        settings["last_year"] = run.model_years[-1]
    run.folder.notices[:0] = branch_notices(run, settings, stocks)
    if not run.multi:
        return parts, settings
    settings |= predation_settings(run)
    for stock, mesh in zip(settings["stocks"].values(), mesh_settings(run), strict=True):
        stock["mesh_l50"] = mesh
    noise, phase = read_noise(run, settings["predators"])
    settings |= {"predator_noise": noise, "fixed": ("predator_factor", "predator_factor_variance") * (phase <= 0)}
    if predators and noise and noise["observations"] == "numbers":
        parts["predators"] = predators.assign(observed_n=observed_numbers(run))
    parts |= {
        "stomachs": (stomachs := read_stomachs(run)),
        "food_web": read_food_web(run, stomachs),
        "stomach_key": read_key(run, "alk_stom.in"),
        "length_key": read_key(run, "alk_all.in") if settings["length_classes"] else None,
    }
    return parts, settings


def _assemble(run: Run, parts: dict[str, Any], settings: Settings) -> Assessment:
    try:
        control = Control(**settings)
        changes: Settings = {"fixed": _fixed(run, control, parts), "quirks": program_quirks(run, settings)}
        control = Control(**(dict(control) | changes))
        run.folder.notices += _phase_notices(run, control)
        return Assessment(**parts, control=control, name=run.folder.path.resolve().name, notices=run.folder.notices)
    except InputError as error:
        raise InputError(locate(run, problem) for problem in error.problems) from None


def _fixed(run: Run, control: Control, parts: dict[str, Any]) -> list[str]:
    """The blocks that the model has and that no phase frees."""
    present = present_blocks(control, len(run.seasons), parts.get("food_web"))
    fixed = {block for block, phase in layout.PHASES.items() if block in present and run.options[phase] <= 0}
    if any(stock.creep == "none" for stock in control.stocks.values()):
        fixed.add("creep")
    return [block for block in get_args(Block) if block in present and block in {*fixed, *control.fixed}]


def _phase_notices(run: Run, control: Control) -> list[str]:
    """A stage of the R driver can leave phases switched off, and a fit from the inputs then holds those blocks."""
    sized = "size_variance" in present_blocks(control, len(run.seasons), None)
    held = [block for block in control.fixed if block in layout.PHASES and (block != "size_ratio" or sized)]
    phases = dict.fromkeys(layout.PHASES[block] for block in held)
    return [
        Serious(
            f"{run.options.where(phase)}: {phase} is {run.options[phase]}, "
            "so a fit leaves these at their start values: "
            + ", ".join(block for block in held if layout.PHASES[block] == phase)
        )
        for phase in phases
    ]
