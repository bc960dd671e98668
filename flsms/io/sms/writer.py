"""An Assessment as a run folder for the 2023 program, or for the sandeel branch."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

from flsms.io.atomic import atomic_folder
from flsms.io.sms.grid import END, Grid
from flsms.io.sms.losses import losses
from flsms.io.sms.names import names_text
from flsms.io.sms.old_programs import without_quirks_of_2011
from flsms.io.sms.par_names import SMS_NAMES
from flsms.io.sms.reader import read_sms
from flsms.io.sms.refusals import differences, refusals, survey_refusals
from flsms.io.sms.text import write_text
from flsms.io.sms.vocabulary import OWN_BLOCKS, unnamed_blocks, unnamed_choices
from flsms.io.sms.write_diet import food_web_files, key_text, stomach_files
from flsms.io.sms.write_options import options_text
from flsms.io.sms.write_stocks import Files, predator_files, stock_files
from flsms.io.sms.write_surveys import survey_files
from flsms.objects.assessment import Assessment
from flsms.objects.components import BLOCKS
from flsms.objects.diet import LengthKey
from flsms.objects.errors import InputError, raise_problems

FEWEST_ONES = 50_688  # in just_one.in, which SMS reads in place of every file that is switched off


def write_sms(model: Assessment, folder: str | os.PathLike[str]) -> None:
    """Write a model's inputs as a run folder for the SMS program of 2023.

    A model of the sandeel branch is written for that branch. Inputs and options that are left out or changed get a
    warning. For example, a folder is always computed under the conventions of SMS.

    Parameters
    ----------
    model : Assessment
        The model to write. That of a fit is ``fit.model``.
    folder : str or path-like
        The run folder, which is made if need be. Files of the same names are replaced, and others are left alone.

    Raises
    ------
    InputError
        If the format cannot hold the model. The message names each cause, and nothing is written.

    See Also
    --------
    flsms.read_sms : Read such a folder.
    flsms.io.sms.outputs.write_outputs : Write a fit's results as the original program does.

    Examples
    --------
    >>> import flsms
    >>> from pathlib import Path
    >>> flsms.write_sms(flsms.demo().window(2016), "inputs")
    >>> sorted(path.name for path in Path("inputs").glob("fleet*"))
    ['fleet_catch.in', 'fleet_info.dat', 'fleet_names.in']
    """
    if not isinstance(model, Assessment):
        raise InputError(f"write_sms needs an Assessment, not a {type(model).__name__}; a fit has one in `.model`")
    _refuse([*survey_refusals(model), *unnamed_choices(model), *_unnamed_parameters(model)])
    model, notices = without_quirks_of_2011(model)
    grid = Grid(model)
    files = dict(_files(grid))
    _refuse([*refusals(grid), *grid.refusals])
    if grid.branch == "sandeel":
        # This marks the branch, and stops the key-run program, which would give other numbers.
        files = {name: text.removesuffix(END) for name, text in files.items()}
    with atomic_folder(folder) as staging:
        for name, text in files.items():
            write_text(staging / name, text)
        try:
            back = read_sms(staging, branch=grid.branch)
        except InputError as error:
            raise InputError(f"the model lacks what SMS needs: {problem}" for problem in error.problems) from None
        notices += [*differences(grid), *losses(grid, back)]
    for notice in notices:
        warnings.warn(notice, stacklevel=2)


def _unnamed_parameters(model: Assessment) -> list[str]:
    """Only preparing a model shows its blocks. That is slow, and needless while every block is accounted for."""
    if BLOCKS.keys() <= SMS_NAMES.keys() | OWN_BLOCKS:
        return []
    from flsms.model import parameter_table

    return unnamed_blocks(parameter_table(model).block.values, {*SMS_NAMES, *OWN_BLOCKS})


def _refuse(faults: Iterable[str]) -> None:
    raise_problems(f"an SMS folder cannot hold this model: {fault}" for fault in faults)


def _files(grid: Grid) -> Files:
    yield "sms.dat", options_text(grid.model)
    yield "species_names.in", names_text(grid.species, 11)
    yield "area_names.in", names_text(grid.areas, 11)
    cells = len(grid.areas) * len(grid.species) * (len(grid.years) + 2) * len(grid.seasons) * len(grid.ages)
    yield "just_one.in", ("1 " * 49 + "1\n") * (max(FEWEST_ONES, cells) // 50 + 1)
    yield from stock_files(grid)
    yield from survey_files(grid)
    if grid.predators:
        yield from _predation_files(grid)


def _predation_files(grid: Grid) -> Files:
    model = grid.model
    needed = ["stomachs", "stomach_key", "food_web", *["length_key"] * model.control.length_classes]
    raise_problems(f"the model has predators, so SMS needs its {part}" for part in needed if not getattr(model, part))
    assert model.stomachs and model.stomach_key
    eaten: dict[Any, Any] = model.stomachs.to_dataframe().groupby("year").prey.agg(set).to_dict()
    yield from predator_files(grid)
    yield from stomach_files(grid)
    yield from food_web_files(grid)
    yield "alk_stom.in", key_text(grid, model.stomach_key, eaten)
    if model.length_key and model.control.length_classes:
        # SMS fails if this key has fewer years than the other.
        years = {*eaten, *_years(model.stomach_key)}
        key_years = _years(model.length_key)
        years = {grid.model.years[0], *key_years, *(years if len(key_years) < len(years) else ())}
        yield "alk_all.in", key_text(grid, model.length_key, dict.fromkeys(years, grid.species))


def _years(key: LengthKey) -> list[int]:
    return key.year.values.tolist() if "year" in key.data.dims else []
