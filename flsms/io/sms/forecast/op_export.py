"""A fit as the input files of SMS-OP."""

import logging
import os
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from flsms.io.atomic import atomic_folder
from flsms.io.sms.forecast.items import Items
from flsms.io.sms.forecast.op_config import WEB
from flsms.io.sms.forecast.op_settings import AVERAGED, read_op_dat
from flsms.io.sms.names import names_text
from flsms.io.sms.text import read_text, write_text
from flsms.io.sms.tokens import Tokens
from flsms.model.grid import dense
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.errors import raise_problems
from flsms.objects.notices import Serious, ranked
from flsms.objects.random_effects import has_random_effects
from flsms.projection.idle_options import issue
from flsms.projection.snapshot import Snapshot

_SELECTIONS = {"uniform": 0, "lognormal": 1, "confined": 4}
_RELATIONS = {"ricker": 1, "ricker_covariate": 1, "beverton_holt": 2, "geomean": 3, "hockey": 100}
# The op.dat that is written by default: its length, and a search for M2 that runs until nothing changes.
_DEFAULT_YEARS = 25
_M2_PASSES = 50
_M2_TOLERANCE = 1e-20
_NAME_WIDTH = 11  # names are padded to this, as in the original's files
# The slot of each file, and the item of op.dat that has its years; the rest are of the last year.
_FILES = {
    "wsea": ("stock_wt", "wsea"), "wcatch": ("catch_wt", "weca"), "prop_landed": ("landed", "prop.landed"),
    "propmat": ("mat", "propmat"), "f": ("harvest", "F"), "c": ("catch_n", None),
}  # fmt: skip


def write_op(fit: Fit, folder: str | os.PathLike[str], options: str | os.PathLike[str] | None = None) -> None:
    """Write a fit as the input files of the operating model SMS-OP, with all digits.

    `flsms op`, `flsms.read_op` and the original program can all run the folder. Prices are written as 1.

    Parameters
    ----------
    fit : Fit
        The assessment that the operating model starts from, in the year after its last.
    folder : str or path
        Where the files go. It is created if need be, and the files appear together or not at all.
    options : str or path, optional
        An op.dat. It is copied into the folder, and gives the years over which weights, maturity, mortalities and
        rations are averaged. By default the last year is used, and the op.dat written holds its F for 25 years.

    Raises
    ------
    InputError
        If the model has something that SMS-OP lacks, such as length classes within ages or process error, or if
        `options` is faulty.

    Warns
    -----
    ResultWarning
        For what the files cannot hold, and for the fit's own problems and warnings. Lesser notices are logged.

    See Also
    --------
    read_op : Read such a folder as the arguments of `forecast`.
    forecast : Project a fit directly, without files and without the limits of SMS-OP.

    Examples
    --------
    >>> flsms.write_op(flsms.demo_truth(), "op")
    >>> settings = flsms.read_op("op")
    >>> settings["years"]
    25
    >>> list(settings["rules"])
    ['Cod', 'Herring', 'Sprat']
    """
    if not isinstance(fit, Fit):
        raise InputError(f"SMS-OP's inputs come from a Fit, not from a {type(fit).__name__}")
    raise_problems(f"SMS-OP has no {what}; flsms.forecast has" for what in _unsupported(fit.model, fit.mode == "multi"))
    snapshot = Snapshot(fit)
    with atomic_folder(folder) as staging:
        write_text(staging / "op.dat", read_text(Path(options)) + "\n" if options else _default_options(snapshot))
        tokens = Tokens(Path(options or staging / "op.dat"))
        items = read_op_dat(tokens, snapshot.names, len(snapshot.others), len(snapshot.predators))
        write_text(staging / "species_names.in", names_text(snapshot.names, _NAME_WIDTH))
        write_text(staging / "op_config.dat", _text(_config(snapshot)))
        for name, blocks in _data(snapshot, items).items():
            write_text(staging / f"op_{name}.in", _text(blocks if isinstance(blocks, dict) else {name: blocks}))
    notices = ranked([*snapshot.notices, *_first_year(snapshot, items)])
    issue(notices)
    for notice in notices:
        if not isinstance(notice, Serious):
            logging.getLogger("flsms").warning("%s", notice)


def _first_year(snapshot: Snapshot, items: Items) -> Iterator[str]:
    year = snapshot.last_year + 1
    if items["first.year"] != year:
        yield Serious(f"{items.where('first.year')}: the run starts in {items['first.year']}, but op_n.in is of {year}")


def _unsupported(model: Assessment, multi: bool) -> Iterator[str]:
    stocks = model.stocks
    control = model.control
    if np.ptp(stocks.min_age.values) or np.ptp(stocks.rec_season.values):
        yield "stocks that recruit at different ages or in different seasons"
    for name, stock in control.stocks.items():
        if stock.recruitment not in _RELATIONS:
            yield f"{stock.recruitment.replace('_', ' ').replace('hockey', 'hockey stick')} recruitment ({name})"
        if stock.recruitment == "hockey" and has_random_effects(control, "multi" if multi else "single"):
            yield f"rounded hockey stick, which a fit with random effects uses ({name})"
        if stock.process_error:
            yield f"process_error ({name})"
        if stock.year_effect == "random_walk":
            yield f'year_effect="random_walk" ({name})'
    if not multi:
        return
    if control.length_classes:
        yield "length classes within ages"
    if stocks.area.size > 1:
        yield "pooling of M2 over areas as an assessment does it"
    if model.food_web is not None and "yearly_overlap" in model.food_web:
        yield "yearly overlap"
    for name, predator in control.predators.items():
        if predator.size_selection not in _SELECTIONS:
            yield f"size selection {predator.size_selection!r} ({name})"
        for option in ("drifting", "other_food_covariate"):
            if getattr(predator, option):
                yield f"{option} ({name})"


def _text(blocks: dict[str, Any]) -> str:
    lines = []
    for title, values in blocks.items():
        table = np.nan_to_num(np.atleast_2d(np.asarray(values, float)))
        rows = table.reshape(-1, table.shape[-1]) if table.size else table[:0]
        lines += [f"# {title}", *(" ".join(f"{x:.15g}" for x in row) for row in rows)]
    return "\n".join(lines) + "\n"


def _default_options(snapshot: Snapshot) -> str:
    last = snapshot.last_year
    stocks = len(snapshot.shape.species)
    others = len(snapshot.others)
    counts = {"wsea": stocks + others, **dict.fromkeys(AVERAGED, stocks), "ration": len(snapshot.predators)}
    blocks: dict[str, Any] = {"test.output": 0, "output": 15, "indicator": 0}
    blocks |= {"first.year": last + 1, "first.year.out": last + 1, "last.year": last + _DEFAULT_YEARS}
    blocks |= {f"years.{slot}": np.full((2, count), last) for slot, count in counts.items()}
    by_stock = {"growth.model": [0] * 5, "stochastic.recruitment": [0], "rec.noise": [-2, 2], "recruit.adjust": [1]}
    by_stock |= {"recruit.adjust.CV": [0], "recruit.min": [0], "F.or.C": [11]}
    blocks |= {name: np.outer(values, np.ones(stocks)) for name, values in by_stock.items()}
    blocks |= {"M2.iterations": _M2_PASSES, "max.M2.sum2": _M2_TOLERANCE, "years.other": np.full((2, others), last)}
    return _text(blocks | {"other predators: factor, first year, last year": np.outer([1, -1, -1], np.ones(others))})


def _config(snapshot: Snapshot) -> dict[str, Any]:
    shape = snapshot.shape
    control = snapshot.model.control
    multi = snapshot.problem.multi
    blocks: dict[str, Any] = {"VPA.mode": 2 * bool(multi), "use.Nbar": control.mean_numbers, "area.FM": 1, "areas": 1}
    blocks |= {"species": len(snapshot.names), "first.age": snapshot.ages[0], "max.age": snapshot.ages[-1]}
    blocks |= {"seasons": shape.seasons, "rec.season": shape.rec_season[0]}
    info: list[Any] = [(snapshot.last_age(name), 0, 0, 2, 0) for name in snapshot.others]
    for s in snapshot.order:
        name = shape.species[s]
        stock = control.stocks[shape.species[s]]
        info.append(
            (shape.max_age[s], stock.first_catch_age, shape.plus_group[s], name in snapshot.predators, stock.prey)
        )
    names, alpha, beta = snapshot.relations()
    spare = np.zeros((len(names), 2))
    curves = np.c_[[_RELATIONS[name] for name in names], alpha, beta, snapshot.start.sd, spare]
    blocks |= {
        "last age, first catch age, plus group, predator, prey": info,
        "ages of mean F": np.c_[shape.min_fbar, shape.max_fbar][snapshot.order],
        "stock-recruit: model, alpha, beta, sd, two spare values": curves[snapshot.order],
    }
    return blocks | (_web(snapshot) if multi else {})


def _web(snapshot: Snapshot) -> dict[str, Any]:
    assert snapshot.problem.multi is not None
    web = snapshot.problem.multi.web
    theta = snapshot.start.theta
    model = snapshot.model
    k = snapshot.order
    overlap = snapshot.overlap()
    ones = np.ones(len(snapshot.predators))
    tables = (
        [_SELECTIONS[model.control.predators[name].size_selection] for name in snapshot.predators],
        web.max_prey_ratio,
        theta[web.vulnerability[:, k, 0]],
        np.c_[overlap[..., -1:], np.ones((*overlap.shape[:2], len(snapshot.others))), overlap[..., k]],
        ones,
        *(theta[places] for places in (web.mu, web.v, web.slope, web.adjustment[k], web.food_slope)),
        *(values[..., k] for values in (web.min_ratio, web.max_ratio, web.lines)),
        ones,
        web.vulnerability[:, k, 0] > 0,
        dense(model.food_web, "other_food", predator=snapshot.predators, year=[snapshot.last_year])[:, 0],
        web.reference_size,
    )
    return {"simple.ALK": 0, "consum": 0} | dict(zip(WEB, tables, strict=True))


def _data(snapshot: Snapshot, items: Items) -> dict[str, Any]:
    def mean(slot: str, item: str | None, names: list[str]) -> np.ndarray:
        if item is None:
            return snapshot.mean(slot, names)
        first, last = (items.values[f"{end}.year.{item}"] for end in ("first", "last"))
        with items.blaming(f"first.year.{item}") if names else nullcontext():
            return snapshot.mean(slot, names, list(zip(first.tolist(), last.tolist(), strict=True)))

    stocks = snapshot.names[len(snapshot.others) :]
    start = snapshot.start
    model = snapshot.model
    files: dict[str, Any] = {
        n: mean(*source, snapshot.names if n == "wsea" else stocks) for n, source in _FILES.items()
    }
    if not snapshot.problem.multi or "m" in model.stocks:
        files["m"] = mean("m", "M", stocks)
    else:
        files["m"] = mean("mortality", "M", stocks)
        snapshot.notices.append("the stocks have no m, so op_m.in, which a multispecies run does not read, has m1")
    if 1 in items.values["F.or.C"]:
        files["f"] = np.repeat(files["f"][None], items["last.year"] - items["first.year"] + 1, 0)
    if 2 in items.values["F.or.C"]:
        files["c"] = np.repeat(files["c"][None], items["last.year"] - items["first.year"] + 1, 0)
    limits = [dense(model.stocks, name, -1.0, species=stocks) for name in ("flim", "fpa", "blim", "bpa")]
    files |= {"n": snapshot.padded(start.n), "exploitation": snapshot.padded(snapshot.unit_pattern()), "seed": 3}
    files |= {"price": np.ones(files["n"].shape), "reference_points": np.transpose(limits)}
    if snapshot.problem.multi:
        sizes = {"size": snapshot.names, "weight": stocks, "length": snapshot.names}
        files |= {"size": {slot: mean(slot, None, names) for slot, names in sizes.items()}}
        files |= {"m1": mean("mortality", "M", stocks), "n_proportion_m2": mean("exposed", None, stocks)}
        files |= {
            "consum": mean("ration", "ration", snapshot.predators),
            "other_n": mean("numbers", "other", snapshot.others),
        }
        files["length_weight_relations"] = snapshot.length_weight()
    return files
