"""HCR_options.dat, and the files beside it, as the arguments of `flsms.forecast`."""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from flsms.io.sms.folder import Folder
from flsms.io.sms.forecast.hcr_idle import idle_items, noisy
from flsms.io.sms.forecast.hcr_layout import read_items
from flsms.io.sms.forecast.hcr_rules import management
from flsms.io.sms.forecast.items import Items, stock_recruit
from flsms.objects import Assessment, Fit, InputError
from flsms.projection.management import Recruitment, Trend
from flsms.projection.rules import GivenF
from flsms.projection.scenario import MOST_YEARS

_log = logging.getLogger("flsms")
_AVERAGED = {"stock_wt": "wsea", "catch_wt": "weca", "landed": "prop.landed", "mat": "propmat"}


def read_hcr_options(path: str | os.PathLike[str], fit: Fit) -> dict[str, Any]:
    r"""Read an HCR_options.dat of the SMS forecast as the arguments of `flsms.forecast`.

    Parameters
    ----------
    path : str or path-like
        The option file, laid out as in the manual of 2009 or as for a later program. Files that its options switch
        on, such as recruit_residuals.in, are read from the same folder.
    fit : Fit
        The fit to project, whose species the file must have.

    Returns
    -------
    dict
        The arguments ``years``, ``iters``, ``rules``, ``recruitment``, ``average``, ``stock_n`` and
        ``conventions``, and for a multispecies fit ``predators``. The conventions are the fit's: under "sms", the
        forecast is the original's. Items that can have no effect are named in the log.

    Raises
    ------
    InputError
        If an item is malformed, or asks for something that flsms does not implement.

    See Also
    --------
    flsms.forecast : Run the forecast.
    flsms.read_op : Read the files of SMS-OP.

    Examples
    --------
    This writes a file in the manual's layout, which fishes all three stocks at an F of 0.3 from 2022 to 2025.

    >>> import flsms
    >>> from pathlib import Path
    >>> each_stock = [
    ...     "2018 2020 2018 2020 1 0 0 0",  # years of mean weights, last season, recruitment noise
    ...     "1 0 0 0 0 0 0 0 0 0 0.3 0 0",  # rule 1, triggers, lines, effort, constant F, TAC and SSB
    ...     "0 0 0 0 0 0 0 0 0",  # no caps, and no limits on change
    ...     "-2 2" + " -1 1 0 0" * 4,  # no errors
    ...     "-1 -1 1 -1 1 0 0 0 1 0",  # one intermediate year at the last F; recruitment as fitted
    ... ]
    >>> rows = [f"{value} {value} {value}" for value in " ".join(each_stock).split()]
    >>> _ = Path("HCR_options.dat").write_text("\n".join(["2025 1", *rows, "0 " * 15]))
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> arguments = flsms.read_hcr_options("HCR_options.dat", fit)
    >>> future = flsms.forecast(fit, **arguments, seed=1)
    >>> round(future.fbar.sel(species="Cod", year=2025).item(), 3)
    0.3
    """
    if not isinstance(fit, Fit):
        raise InputError(f"a forecast starts from a Fit, not from a {type(fit).__name__}")
    file = HCRFile(Path(path), fit.model, fit.mode == "multi")
    for notice in file.folder.notices:
        _log.warning("%s", notice)
    return file.settings


class HCRFile:
    def __init__(self, path: Path, model: Assessment, multi: bool) -> None:
        self.folder = Folder(path.parent)
        self.model = model
        self.last = model.years[-1]
        self.stocks = model.stocks.names
        self.others = model.predators.names if model.predators else ()
        self.items: Items = read_items(self.folder, path.name, self.stocks, self.others)
        self.years = self.items["last.prediction.year"] - self.last
        if not 1 <= self.years <= MOST_YEARS:
            raise self.items.fault("last.prediction.year", 0, f"is not within {self.last + 1}-{self.last + MOST_YEARS}")
        self.columns = [self.items.column(s, self.stocks) for s in range(len(self.stocks))]
        self.settings: dict[str, Any] = {"years": self.years, "iters": self.items["no.MCMC.iterations"]}
        for name in ("rules", "recruitment", "average", "stock_n", *["predators"] * multi):
            with self.folder.gathering():
                self.settings[name] = getattr(self, f"_{name}")()
        self.folder.raise_problems()
        self.settings["conventions"] = getattr(model.control, "conventions", None)
        self.folder.notices += idle_items(self.items, self.columns, self.last, self._unfinished(), multi)

    def _unfinished(self) -> bool:
        return (self.model.control.last_season or np.inf) < self.model.stocks.season.size

    def _table(self, name: str, *shape: int) -> np.ndarray:
        tokens = self.folder.tokens(name)
        values = tokens.take(int(np.prod(shape, dtype=float))).reshape(shape)
        self.folder.finish(tokens)
        return values

    def _at_age(self, name: str, switch: str, **inner: Any) -> xr.DataArray | None:
        """A file by species, year, one more axis, and age."""
        first = self.items[f"{switch}.first"]
        last = self.items[f"{switch}.last"]
        if first <= self.last:
            return None
        if not first <= last <= first + MOST_YEARS:
            raise self.items.fault(f"{switch}.last", 0, f"cannot end the years that start in {first}")
        labels = {"species": list(self.stocks), "year": range(first, last + 1), **inner}
        labels["age"] = self.model.stocks.age.values
        values = self._table(name, *map(len, labels.values()))
        return xr.DataArray(np.where(values < 0, np.nan, values), labels, list(labels))

    def _stock_n(self) -> xr.DataArray | None:
        return self._at_age("predict_stock_n.in", "read.stock.N", iter=range(max(self.items["no.ini.pop"], 1)))

    def _rules(self) -> dict[str, Any]:
        f = self._at_age("exploitation_pattern.in", "read.F", season=self.model.stocks.season.values)
        fishing = {} if f is None else {"pattern": f} if self.items["use.read.F"] else {"given": GivenF(values=f)}
        found = {}
        for s, (name, column) in enumerate(zip(self.stocks, self.columns, strict=True)):
            with self.folder.gathering():
                if self._unfinished() and column.last_season_adj_factor != 1:
                    raise self.items.fault("last.season.adj.factor", s, "is not implemented; only 1 is")
                found[name] = management(self.items, s, column, self._covariance(s, column.assessment_dist), **fishing)
        return found

    def _covariance(self, s: int, code: float) -> np.ndarray | None:
        if code not in (2, 3):
            return None
        tokens = self.folder.tokens("covariance_n.in" if code == 2 else "decomposition_n.in")
        sizes = tokens.integers(tokens.integer("the number of blocks", 1), "the sizes of the blocks", 0, 1000)
        blocks = [tokens.take(size**2, f"block {i + 1}").reshape(size, size) for i, size in enumerate(sizes)]
        self.folder.finish(tokens)
        if len(blocks) not in (len(self.stocks), len(self.stocks) + len(self.others)):
            raise InputError(f"{tokens.name}: there must be a block for each of {', '.join(self.stocks)}")
        block = blocks[s - len(self.stocks)]
        ages = int(self.model.stocks.max_age[s] - self.model.stocks.min_age[s]) + 1
        if len(block) not in (ages, ages - 1):
            raise InputError(f"{tokens.name}: the block of {self.stocks[s]} has {len(block)} ages, and not {ages}")
        matrix = np.eye(ages)  # the recruits, which a block may leave out, are predicted and not assessed
        matrix[-len(block) :, -len(block) :] = block if code == 2 else block.T @ block
        return matrix

    def _recruitment(self) -> dict[str, Recruitment]:
        count = len(self.stocks)
        found = {}
        given = any(column.rec_noise_input and noisy(column) for column in self.columns)
        residuals = self._table("recruit_residuals.in", count, self.years + 3) if given else np.empty((count, 0))
        for s, (name, stock, curve) in enumerate(zip(self.stocks, self.columns, self._curves(), strict=True)):
            options = {
                "noise": noisy(stock),
                "factor": stock.recruit_adjust,
                "bias_correction": bool(stock.recruit_adjust_CV),
            }
            if options["noise"] and stock.rec_noise_input:
                options["residuals"] = tuple(residuals[s, 1:])
            elif options["noise"]:
                options["bounds"] = stock.rec_noise_lower, stock.rec_noise_upper
                options["autocorrelation"] = tuple(self.items.values[f"terms of {name}"])
            with self.items.blaming("rec.noise.lower", s):
                found[name] = Recruitment(**options, **curve)
        return found

    def _curves(self) -> list[dict[str, Any]]:
        if not self.items["read.rec.SSB.parm"]:
            return [{}] * len(self.stocks)
        width = 6 if self.folder.tokens("ssb_r.in").remaining >= 6 * len(self.stocks) else 4
        curves: list[dict[str, Any]] = []
        for name, row in zip(self.stocks, self._table("ssb_r.in", len(self.stocks), width), strict=True):
            curves.append({})
            with self.folder.gathering(f"ssb_r.in, {name}"):
                checked = stock_recruit(*row)
                Recruitment(**checked)
                curves[-1] = checked
            if row[0] in (1, 2, 51, 52):
                self.folder.notices.append(f"ssb_r.in, {name}: beta is taken as in ssb_r.out, without SSB.R.beta.cor")
        return curves

    def _average(self) -> dict[str, Any]:
        """An item that the dialect lacks takes the last year."""
        average: dict[str, Any] = dict.fromkeys(_AVERAGED, 1)
        for slot, word in _AVERAGED.items():
            if f"first.year.{word}" in self.items.values:
                first, last = (self.items.values[f"{end}.year.{word}"] for end in ("first", "last"))
                for s in np.flatnonzero((first < self.model.years[0]) | (first > last) | (last > self.last)):
                    cause = f"to {last[s]} is not within the model years, {self.model.years[0]}-{self.last}"
                    raise self.items.fault(f"first.year.{word}", s, cause)
                average[slot] = dict(zip(self.stocks, zip(first.tolist(), last.tolist(), strict=True), strict=True))
        return average

    def _predators(self) -> dict[str, Trend]:
        trends = {}
        for i, name in enumerate(self.others):
            factor, first, last = (self.items.values[f"other.predator.{x}"][i] for x in ("factor", "first", "last"))
            if first > 0:
                with self.items.blaming("other.predator.factor", i):
                    trends[name] = Trend(factor=factor, first_year=self.last + first, last_year=self.last + last)
        return trends
