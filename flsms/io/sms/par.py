"""Parameter files: sms.par, with or without its headings, and sms.bar."""

import os
import re
import warnings
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.sms.par_layouts import (
    FULL,
    SPARE,
    Layout,
    all_rows,
    block_rows,
    only_one,
    predation_layouts,
    single_species_layouts,
    told_by_values,
)
from flsms.io.sms.par_names import (
    NOISE_BLOCKS,
    PREDATION_BLOCKS,
    SINGLE_SPECIES_BLOCKS,
    SMS_NAMES,
    file_order,
    par_headings,
)
from flsms.io.sms.text import read_bytes, read_text
from flsms.io.sms.tokens import Tokens
from flsms.io.sms.vocabulary import NotInSMS
from flsms.objects.assessment import Assessment
from flsms.objects.components import SIZE_CURVES
from flsms.objects.control import Mode
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.fit import Fit

Blocks = dict[str, np.ndarray]
_HEADING = re.compile(r"\s*#\s*(\w+)(?:\[\d+\])*:\s*")
_BLOCK_OF = {name.lower(): block for block, name in SMS_NAMES.items()}
_PADDING = 399  # ones that SMS appends to a single-species file before it starts from it


def read_par(path: str | os.PathLike[str], model: Assessment, mode: Mode | None = None) -> pd.Series:
    """Read the values of an SMS parameter file.

    The file must have been made for this model, by any SMS program. A single-species file gives just its own
    parameters, also for a multispecies model. Parameters without influence that the program leaves out of its files
    get their start values.

    Parameters
    ----------
    path : str or path-like
        A text file such as sms.par, with or without its headings, or a binary file whose name ends in .bar.
    model : Assessment
        The model that the file belongs to.
    mode : {"single", "multi"}, optional
        The mode whose parameters are wanted. By default it is the model's ``default_mode``.

    Returns
    -------
    pandas.Series
        The values by the labels of `Fit.parameters`, for `flsms.evaluate` or as the ``start`` of `flsms.fit`.

    Raises
    ------
    InputError
        If the number of values does not suit the model.

    See Also
    --------
    flsms.evaluate : Compute all results at these values.
    flsms.read_sms : Read the model from the same folder.

    Examples
    --------
    >>> import flsms
    >>> from flsms.io.sms.outputs import write_outputs
    >>> truth = flsms.demo_truth()
    >>> write_outputs(truth, "outputs")
    >>> values = flsms.read_par("outputs/sms.par", truth.model)
    >>> bool(abs(flsms.evaluate(truth.model, values).objective - truth.objective) < 1e-6)
    True
    """
    from flsms.model import parameter_table

    path = Path(path)
    table = parameter_table(model, mode or model.default_mode)
    try:
        table = table.isel(parameter=file_order(model, table))
    except NotInSMS as error:
        advice = "Evaluate the model without that at the file's values, and start from the result"
        raise InputError(f"{path} cannot be for this model: {'; '.join(error.problems)}. {advice}") from None
    stream, headed = _read_stream(path)
    if headed:
        layout, stream = _by_heading(path, headed, model, table)
    else:
        layout = _by_position(path, stream, model, table)
    rows = all_rows(layout)
    held = rows[rows != SPARE]
    values = table.value.values.copy()
    values[held] = stream[: rows.size][rows != SPARE] + table.offset.values[held]
    # Files from before the ration multipliers leave them as the options have them.
    blocks = SMS_NAMES if layout.keys() & PREDATION_BLOCKS.keys() else SINGLE_SPECIES_BLOCKS
    given = np.isin(table.block.values, list(blocks))
    values = np.where(_unused(model, table), table.value.values, values)
    return pd.Series(values[given], pd.Index(table.parameter.values[given], name="parameter"), name="value")


def par_text(fit: Fit) -> str:
    """A fit's parameters as the sms.par of the 2023 program, for the folder that `write_sms` makes."""
    from flsms.model.used_values import used_values

    model = fit.model
    table = fit.parameters.isel(parameter=file_order(model, fit.parameters))
    values = used_values(fit)[table.parameter.values].to_numpy()
    values = np.where(_unused(model, table), 1.0, values - table.offset.values)
    headings = np.array(par_headings(model, table))
    owners = [f"{species} {fleet}" for species, fleet in zip(table.species.values, table.fleet.values, strict=True)]
    lines = [
        f"# Number of parameters = {fit.n_parameters} Objective function value = {float(fit.objective)!r}"
        f"  Maximum gradient component = {float(fit.max_gradient)!r}"
    ]
    for block, name in SMS_NAMES.items():
        rows = np.flatnonzero(table.block.values == block)
        for heading, group in groupby(rows, headings.__getitem__):
            lines.append(f"# {heading}:")
            lines += [
                " " + " ".join(map(repr, values[list(row)].tolist())) for _, row in groupby(group, owners.__getitem__)
            ]
        if block in ("f_year", "f_spline", "creep") and not rows.size:
            lines.append(f"# {name}:")
        if block in NOISE_BLOCKS and fit.mode == "multi" and model.predators and not model.control.predator_noise:
            lines += [f"# {name}:", " 1" * len(model.predators.names)]
    return "\n".join(lines) + "\n"


def _unused(model: Assessment, table: xr.Dataset) -> np.ndarray:
    """The season effects of annual catches, which are inputs: sms.par holds a 1 for each."""
    annual = [name for name, stock in model.control.stocks.items() if stock.annual_catches]
    return (table.block.values == "f_season") & np.isin(table.species.values, annual)


def _read_stream(path: Path) -> tuple[np.ndarray, Blocks]:
    """All numbers of the file, and the same by heading if it has them all."""
    if path.suffix.lower() == ".bar":
        data = read_bytes(path)
        if len(data) % 8 or not np.isfinite(values := np.frombuffer(data, "<f8")).all():
            raise InputError(f"{path.name}: this is not a file of 8-byte numbers")
        return values, {}
    tokens = Tokens(path)
    stream = tokens.take(tokens.remaining)
    matches = ((line, _HEADING.fullmatch(text)) for line, text in enumerate(read_text(path).split("\n"), 1))
    starts = [(match[1], tokens.before_line(line)) for line, match in matches if match]
    if not starts or (starts[0][0].lower(), starts[0][1]) != ("log_rec", 0):
        return stream, {}
    headed: Blocks = {}
    for (name, _), values in zip(starts, np.split(stream, [start for _, start in starts[1:]]), strict=True):
        block = _BLOCK_OF.get(name.lower(), name)
        headed[block] = np.concatenate([headed.get(block, []), values])
    return stream, headed


def _by_heading(path: Path, headed: Blocks, model: Assessment, table: xr.Dataset) -> tuple[Layout, np.ndarray]:
    """The layout of the blocks that the model has, and their values."""
    rows = block_rows(table)
    multi = any(headed[block].size for block in headed.keys() & PREDATION_BLOCKS.keys())
    wanted = [block for block in (SMS_NAMES if multi else SINGLE_SPECIES_BLOCKS) if rows[block].size]
    last = list(headed)[-1]
    if (headed[last][rows.get(last, np.empty(0)).size :] == 1).all():
        headed[last] = headed[last][: rows.get(last, np.empty(0)).size]
    values = {block: headed.get(block, np.empty(0)) for block in wanted}
    layouts = [*single_species_layouts(model, table).values(), *predation_layouts(model, table)]
    layout = _matching_blocks(path, values, rows, [rows, *layouts, _without_dummies(model)])
    _refuse_mixed(path, layout, rows, layouts)
    expected = {*wanted, *NOISE_BLOCKS, *(PREDATION_BLOCKS if not rows["vulnerability"].size else ())}
    if ignored := [SMS_NAMES.get(block, block) for block in headed if headed[block].size and block not in expected]:
        warnings.warn(f"{path.name}: the model has no use for {', '.join(ignored)}", stacklevel=3)
    return layout, np.concatenate(list(values.values()))


def _without_dummies(model: Assessment) -> Layout:
    """The blocks that a file with headings may lack."""
    sized = any(not SIZE_CURVES[predator.size_selection].flat for predator in model.control.predators.values())
    return dict.fromkeys(["ration_multiplier"] if sized else ["ration_multiplier", "size_ratio"], np.empty(0, int))


def _matching_blocks(path: Path, values: Blocks, rows: Layout, layouts: list[Layout]) -> Layout:
    """For each block, the first of its layouts that is as long as its values."""
    found = {}
    problems = []
    for block, numbers in values.items():
        matching = [layout[block] for layout in layouts if block in layout and layout[block].size == numbers.size]
        if matching:
            found[block] = matching[0]
        else:
            count = rows[block].size
            problems.append(f"{path.name}: {SMS_NAMES[block]} has {numbers.size} values, but the model has {count}")
    raise_problems(problems)
    return found


def _refuse_mixed(path: Path, found: Layout, rows: Layout, layouts: list[Layout]) -> None:
    """Too few catch variances in a file of the older programs are those of a model with other groups of ages."""
    shorter = any(layout["f_year"].size < rows["f_year"].size for layout in layouts if "f_year" in layout)
    older = shorter and found["f_year"].size == rows["f_year"].size
    count = found.get("catch_variance", rows["catch_variance"]).size
    if older and count < rows["catch_variance"].size:
        raise InputError(
            f"{path.name}: catch_s2_ini has {count} values, but the model has {rows['catch_variance'].size}"
        )


def _by_position(path: Path, stream: np.ndarray, model: Assessment, table: xr.Dataset) -> Layout:
    """The layout of a file without headings, told by its length and then by its values."""
    singles = single_species_layouts(model, table)
    predation = list(predation_layouts(model, table))
    whole = {programs: _whole_layout(stream, single, predation) for programs, single in singles.items()}
    fitting = {programs: layout for programs, layout in whole.items() if layout}
    # In single-species mode, the first part of a multispecies file serves.
    partial = (
        {} if predation else {name: single for name, single in singles.items() if all_rows(single).size < stream.size}
    )
    if not fitting and not partial:
        layouts = [singles[FULL], *(singles[FULL] | rest for rest in predation[:1])]
        counts = " or ".join(str(all_rows(layout).size) for layout in layouts)
        raise InputError(f"{path.name}: it has {stream.size} values, but the model calls for {counts}")
    candidates = partial | fitting
    possible = told_by_values(path.name, candidates, stream, table)
    programs = only_one(path.name, [name for name in possible if name in fitting] or possible)
    if programs not in fitting:
        surplus = stream.size - all_rows(candidates[programs]).size
        warnings.warn(f"{path.name}: the last {surplus} values are not used in single-species mode", stacklevel=3)
    return candidates[programs]


def _whole_layout(stream: np.ndarray, single: Layout, predation: list[Layout]) -> Layout | None:
    """The layout that starts with `single` and accounts for every value, if there is one."""
    surplus = stream.size - all_rows(single).size
    if surplus >= 0 and surplus % _PADDING == 0 and (stream[stream.size - surplus :] == 1).all():
        return single
    fitting = [single | rest for rest in predation if all_rows(rest).size == surplus]
    # Layouts of one length differ in where the ones of the blocks that are not estimated stand.
    return min(fitting, key=lambda layout: _not_one(stream, layout), default=None)


def _not_one(stream: np.ndarray, layout: Layout) -> int:
    """How many of the ration multipliers and predator factors differ from 1."""
    blocks = np.repeat(list(layout), [rows.size for rows in layout.values()])
    return int((stream[np.isin(blocks, ("ration_multiplier", *NOISE_BLOCKS))] != 1).sum())
