"""Parameter files: sms.par, with or without its headings, and sms.bar."""

import os
import re
import warnings
from collections.abc import Iterator
from itertools import groupby, product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.sms.par_names import PREDATION_BLOCKS, SINGLE_SPECIES_BLOCKS, SMS_NAMES, file_order, par_headings
from flsms.io.sms.text import read_bytes, read_text
from flsms.io.sms.tokens import Tokens
from flsms.objects.assessment import Assessment
from flsms.objects.control import Mode
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.fit import Fit

Blocks = dict[str, np.ndarray]
_HEADING = re.compile(r"\s*#\s*(\w+)(?:\[\d+\])*:\s*")
_BLOCK_OF = {name.lower(): block for block, name in SMS_NAMES.items()}
_NOISE = ("predator_factor", "predator_factor_variance")
_PADDING = 399  # ones that SMS appends to a single-species file before it starts from it


def read_par(path: str | os.PathLike[str], model: Assessment, mode: Mode | None = None) -> pd.Series:
    """The values of an SMS parameter file, by label, for `flsms.evaluate` or as the start of `flsms.fit`.

    The file must have been made for this model, by any SMS program. A single-species file gives just its own
    parameters, also for a multispecies model.
    """
    from flsms.model import parameter_table

    path = Path(path)
    table = parameter_table(model, mode or model.default_mode)
    table = table.isel(parameter=file_order(model, table))
    rows = {block: np.flatnonzero(table.block.values == block) for block in SMS_NAMES}
    stream, headed = _read_stream(path)
    blocks = _by_heading(path, headed, rows, model) if headed else _by_position(path, stream, rows, model)
    values, given = table.value.values.copy(), np.zeros(table.sizes["parameter"], bool)
    for block, numbers in blocks.items():
        values[rows[block]] = numbers + table.offset.values[rows[block]]
        given[rows[block]] = True
    # Files from before the ration multipliers leave them as the options have them.
    given[rows["ration_multiplier"]] |= bool(blocks.keys() & PREDATION_BLOCKS.keys())
    values = np.where(_unused(model, table), table.value.values, values)
    return pd.Series(values[given], pd.Index(table.parameter.values[given], name="parameter"), name="value")


def par_text(fit: Fit) -> str:
    """A fit's parameters as the sms.par of the 2023 program, for the folder that `write_sms` makes."""
    model, table = fit.model, fit.parameters
    values = np.where(_unused(model, table), 1.0, table.value.values - table.offset.values)
    order = file_order(model, table)
    table, values = table.isel(parameter=order), values[order]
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
        if block in _NOISE and fit.mode == "multi" and model.predators and not model.control.predator_noise:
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


def _by_heading(path: Path, headed: Blocks, rows: Blocks, model: Assessment) -> Blocks:
    multi = any(headed[block].size for block in headed.keys() & PREDATION_BLOCKS.keys())
    wanted = [block for block in (SMS_NAMES if multi else SINGLE_SPECIES_BLOCKS) if rows[block].size]
    sized = any(one.size_selection not in ("uniform", "confined") for one in model.control.predators.values())
    last = list(headed)[-1]
    if (headed[last][rows.get(last, np.empty(0)).size :] == 1).all():
        headed[last] = headed[last][: rows.get(last, np.empty(0)).size]
    blocks, problems = {}, []
    for block in wanted:
        values, count = headed.get(block, np.empty(0)), rows[block].size
        # size.selection 2 reserves a second variance for each predator, at the end of the block.
        if values.size == count or (block == "size_variance" and count < values.size <= 2 * count):
            blocks[block] = values[:count]
        elif not ((block == "ration_multiplier" and not values.size) or (block == "size_ratio" and not sized)):
            problems.append(f"{path.name}: {SMS_NAMES[block]} has {values.size} values, but the model has {count}")
    raise_problems(problems)
    expected = {*wanted, *_NOISE, *(PREDATION_BLOCKS if not rows["vulnerability"].size else ())}
    if ignored := [SMS_NAMES.get(block, block) for block in headed if headed[block].size and block not in expected]:
        warnings.warn(f"{path.name}: the model has no use for {', '.join(ignored)}", stacklevel=3)
    return blocks


def _by_position(path: Path, stream: np.ndarray, rows: Blocks, model: Assessment) -> Blocks:
    single = {block: rows[block].size for block in SINGLE_SPECIES_BLOCKS}
    rest = stream[sum(single.values()) :]
    layouts = [single | sizes for sizes in _predation_layouts(rows, model)] if rows["vulnerability"].size else []
    fitting = [_split(stream, sizes) for sizes in layouts if sum(sizes.values()) == stream.size]
    padded = rest.size % _PADDING == 0 and (rest == 1).all()
    if fitting and not padded:
        # Layouts of one length differ in where the ones of the blocks that are not estimated stand.
        blocks = min(fitting, key=lambda one: sum((one[block] != 1).sum() for block in ("ration_multiplier", *_NOISE)))
        return {block: values[: rows[block].size] for block, values in blocks.items() if values.size}
    if stream.size < sum(single.values()) or (layouts and not padded):
        counts = " or ".join(str(sum(sizes.values())) for sizes in [single, *layouts[:1]])
        raise InputError(f"{path.name}: it has {stream.size} values, but the model calls for {counts}")
    if not padded:
        warnings.warn(f"{path.name}: the last {rest.size} values are not used in single-species mode", stacklevel=3)
    return _split(stream, single)


def _predation_layouts(rows: Blocks, model: Assessment) -> Iterator[dict[str, int]]:
    """The sizes that the predation blocks can have, those of the newest program first."""
    sizes = {block: rows[block].size for block in PREDATION_BLOCKS}
    others = len(model.predators.names) if model.predators else 0
    endings: list[dict[str, int]] = [{}]
    if not model.control.predator_noise:
        endings = [dict.fromkeys(_NOISE, others), {_NOISE[0]: others}, {}, {"ration_multiplier": 0}]
    lognormal = sum(one.size_selection == "lognormal" for one in model.control.predators.values())
    for spare, ending in product(range(lognormal + 1), endings):
        yield sizes | ending | {"size_variance": sizes["size_variance"] + spare}


def _split(stream: np.ndarray, sizes: dict[str, int]) -> Blocks:
    return dict(zip(sizes, np.split(stream, np.cumsum(list(sizes.values())))[:-1], strict=True))
