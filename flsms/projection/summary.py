"""Statistics over replicates, gathered a chunk at a time."""

import numpy as np
import xarray as xr

from flsms.engine.projection import tables as t
from flsms.projection.batch import TOTALS

QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
MEANINGS = {
    "ssb": ("spawning stock biomass", "t"),
    "tsb": ("total biomass on 1 January", "t"),
    "recruits": ("recruitment", "1000"),
    "fbar": ("mean F, summed over seasons", "1"),
    "catch": ("catch", "t"),
    "landings": ("landings", "t"),
    "value": ("landings times their price per kg", "1000"),
    "eaten": ("biomass eaten", "t"),
    "perceived_ssb": ("spawning stock biomass as assessed", "t"),
    "advised_f": ("mean F as advised", "1"),
    "advised_tac": ("landings as advised", "t"),
    "risk": ("probability that SSB is below Blim", "1"),
    "closed": ("closure of the fishery by the rule", "1"),
    "capped": ("a catch that could not be taken", "1"),
    "landings_change": ("mean absolute change in landings from the year before", "t"),
    "blim": ("limit spawning biomass", "t"),
}
SUMMARISED = ("ssb", "tsb", "recruits", "fbar", "catch", "landings", "eaten")
_ROWS = [TOTALS.index(name) for name in SUMMARISED]
_BINS = 1024
_REACH = 6.0


def described(name: str, dims: tuple[str, ...], values: np.ndarray, prefix: str = "") -> xr.Variable:
    meaning, units = MEANINGS[name]
    return xr.Variable(dims, values, {"long_name": prefix + meaning, "units": units})


class Histogram:
    """Quantiles in bounded memory. The bins are even in asinh((x - centre) / spread), both from the first chunk."""

    def __init__(self, first: np.ndarray) -> None:
        self.centre = np.median(first, 1, keepdims=True)
        self.spread = first.std(1, keepdims=True)
        # A quantity that has not varied yet still may. It gets fine bins around its value, and coarse ones beyond.
        still = self.spread <= 1e-9 * np.abs(self.centre)
        self.spread = np.where(still, 1e-6 * np.abs(self.centre) + 1e-9, self.spread)
        self.width = np.where(still, 7.0, 1.0) * 2 * _REACH / _BINS
        self.counts = np.zeros((*self.centre.shape, _BINS), np.uint32)
        self.low = self.centre.copy()
        self.high = self.centre.copy()

    def add(self, values: np.ndarray) -> None:
        place = np.arcsinh((values - self.centre) / self.spread) / self.width + _BINS / 2
        bins = np.nan_to_num(place, copy=False).clip(0, _BINS - 1).astype(np.intp)
        bins += _BINS * np.arange(self.centre.size).reshape(self.centre.shape)
        np.add.at(self.counts.reshape(-1), np.moveaxis(bins, 1, -1).ravel(), np.uint32(1))
        np.minimum(self.low, values.min(1, keepdims=True), out=self.low)
        np.maximum(self.high, values.max(1, keepdims=True), out=self.high)

    def quantile(self, share: float) -> np.ndarray:
        below = self.counts.cumsum(-1, dtype=np.uint32)
        rank = share * (int(below.flat[-1]) - 1) + 0.5
        inside = (below < rank).sum(-1, keepdims=True)
        up_to, count = (np.take_along_axis(table, inside, -1) for table in (below, self.counts))
        place = (inside + 1 - (up_to - rank) / count)[..., 0]
        return (self.centre + self.spread * np.sinh((place - _BINS / 2) * self.width)).clip(self.low, self.high)[:, 0]


class Tally:
    """Sums over the replicates added so far."""

    def __init__(self, blim: np.ndarray) -> None:
        self.blim = blim
        self.count = 0
        self.sums: dict[str, np.ndarray] = {}
        self.histogram: Histogram | None = None

    def add(self, totals: np.ndarray, flags: np.ndarray, binned: bool = True) -> None:
        """The arguments are those of a Chunk."""
        values = totals[_ROWS]
        if not self.count:
            self.shift = values[:, :1].copy()
            self.histogram = Histogram(values) if binned else None
        if self.histogram:
            self.histogram.add(values)
        values -= self.shift
        parts = {
            "first": values.sum(1),
            "second": np.einsum("qrys,qrys->qys", values, values),
            "risk": (totals[TOTALS.index("ssb")] < self.blim).sum(0),
            "closed": (flags & t.CLOSED > 0).sum(0),
            "capped": (flags & t.CAPPED > 0).sum(0),
            "landings_change": np.abs(np.diff(totals[TOTALS.index("landings")], axis=1, prepend=np.nan)).sum(0),
        }
        self.sums = {name: self.sums.get(name, 0) + part for name, part in parts.items()}
        self.count += len(flags)

    def dataset(self, labels: dict[str, np.ndarray], quantiles: np.ndarray | None = None) -> xr.Dataset:
        """`quantiles` are exact ones, by [quantile, quantity, year, stock]."""
        if quantiles is None:
            assert self.histogram is not None
            quantiles = np.array([self.histogram.quantile(share) for share in QUANTILES])
        means = {name: total / self.count for name, total in self.sums.items()}
        dims = ("species", "year")
        first = means.pop("first")
        second = means.pop("second")
        mean = first + self.shift[:, 0]
        sd = np.sqrt((second - first**2).clip(min=0))
        means["risk"] = np.where(np.isnan(self.blim), np.nan, means["risk"])
        variables = {}
        for i, name in enumerate(SUMMARISED):
            variables[name] = described(name, (*dims, "quantile"), quantiles[:, i].T)
            variables[f"{name}_mean"] = described(name, dims, mean[i].T, "mean of ")
            variables[f"{name}_sd"] = described(name, dims, sd[i].T, "standard deviation of ")
        for name, values in means.items():
            variables[name] = described(name, dims, values.T, "probability of " * (name in ("closed", "capped")))
        variables["blim"] = described("blim", dims[:1], self.blim)
        return xr.Dataset(variables, labels | {"quantile": np.array(QUANTILES)})


def exact_summary(totals: np.ndarray, flags: np.ndarray, blim: np.ndarray, labels: dict[str, np.ndarray]) -> xr.Dataset:
    tally = Tally(blim)
    tally.add(totals, flags, binned=False)
    return tally.dataset(labels, np.stack([np.quantile(totals[row], QUANTILES, axis=0) for row in _ROWS], 1))
