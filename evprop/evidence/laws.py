"""Fuzzy numbers and p-boxes: inputs that give an interval for each u in [0, 1], to be sliced or sampled."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.combination import Interval
from evprop.evidence.variable import Variable

Parameters = Mapping[str, Any]

_POSITIVE = ("lognormal", "exponential", "gamma", "weibull")  # these never take 0, where their quantiles start
_NEGLIGIBLE = 2.0**-64  # a probability that is lost in rounding beside any slice's mass


@dataclass(frozen=True)
class FuzzyNumber:
    """A trapezoidal possibility distribution: 0 outside the support, 1 on the core."""

    support: Interval
    core: Interval

    def interval(self, alpha: Floats) -> tuple[Floats, Floats]:
        """The alpha-cuts."""
        return (
            self.support.lower + alpha * (self.core.lower - self.support.lower),
            self.support.upper + alpha * (self.core.upper - self.support.upper),
        )

    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        """The interval at u = Phi(z)."""
        from scipy.special import ndtr

        return self.interval(ndtr(z))

    def centre(self) -> float:
        return (self.core.lower + self.core.upper) / 2

    def sliced(self, name: str, slices: int) -> Variable:
        """Each band of alpha takes its widest cut."""
        lower, upper = self.interval(np.arange(slices) / slices)
        return Variable(name, "continuous", lower, upper, np.full(slices, 1 / slices))


@dataclass(frozen=True)
class PBox:
    """Every distribution of a family whose parameters, named as in Dakota, lie in the given intervals."""

    family: str
    parameters: Mapping[str, Interval]
    tail_mass: float

    def interval(self, u: Floats) -> tuple[Floats, Floats]:
        """The least and greatest u-quantile."""
        from scipy.special import ndtri

        return self._envelope(ndtri(u), lambda member: member.ppf(u))

    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        """The interval at u = Phi(z), as accurate in the upper tail as in the lower."""
        from scipy.special import ndtr

        tail = ndtr(-np.abs(z))
        below, above = np.where(z <= 0, tail, np.nan), np.where(z > 0, tail, np.nan)
        lower, upper = self._envelope(z, lambda member: np.where(z <= 0, member.ppf(below), member.isf(above)))
        least = np.finfo(float).tiny if self.family in _POSITIVE else -np.inf
        return np.maximum(lower, least), np.maximum(upper, least)

    def _envelope(self, z: Floats, quantile_of: Callable[[Any], Floats]) -> tuple[Floats, Floats]:
        from scipy import stats

        lower, upper = np.full(z.shape, np.inf), np.full(z.shape, -np.inf)
        with np.errstate(all="ignore"):
            for parameters in self._candidates(z):
                # A corner that is no distribution (a lower bound above an upper) gives NaN and is passed over.
                quantile = quantile_of(_FAMILIES[self.family](stats, parameters))
                lower, upper = np.fmin(lower, quantile), np.fmax(upper, quantile)
        return lower, upper

    @property
    def starts_at_zero(self) -> bool:
        """Whether the quantiles start at a 0 that the distribution never takes."""
        return self.family in _POSITIVE

    def centre(self) -> float:
        return float(np.mean(self.interval(np.array([0.5]))))

    def sliced(self, name: str, slices: int) -> Variable:
        """Equal bands of probability, each spanning its quantiles. The unbounded tails share `tail_mass`."""
        edges = np.linspace(0, 1, slices + 1)
        lower, upper = self.interval(edges[[0, -1]])
        unbounded = np.isinf([lower[0], upper[1]])
        cut = self.tail_mass * unbounded / max(1, int(unbounded.sum()))
        edges[[0, -1]] = cut[0], 1 - cut[1]
        mass = np.full(slices, 1 / slices)
        np.subtract.at(mass, [0, -1], cut)
        if self.starts_at_zero:
            edges[0] = _NEGLIGIBLE
        lower, upper = self.interval(edges)
        if self.starts_at_zero:
            lower[0] = max(lower[0], np.finfo(float).tiny)
        return Variable(name, "continuous", lower[:-1], upper[1:], mass, ignorance=float(cut.sum()))

    def _candidates(self, z: Floats) -> Iterator[Parameters]:
        """Where a quantile can be extreme. It is monotone in every parameter but a lognormal's moments."""
        ends = [sorted({interval.lower, interval.upper}) for interval in self.parameters.values()]
        corners = [dict(zip(self.parameters, corner, strict=True)) for corner in itertools.product(*ends)]
        yield from corners
        if self.family == "lognormal" and "mean" in self.parameters and len(corners) > 1:
            yield from _lognormal_turns(self.parameters, z)


_Z95 = NormalDist().inv_cdf(0.95)  # the error factor is the 95th percentile over the median


def _lognormal_turns(given: Mapping[str, Interval], z: Floats) -> Iterator[Parameters]:
    """Stationary points of log q = log(mean) - zeta^2 / 2 + zeta z along the edges of the parameter box."""
    z, mean = np.clip(z, 0, 25), given["mean"]

    def within(name: str, value: Floats) -> Floats:
        return np.clip(value, given[name].lower, given[name].upper)

    for m in (mean.lower, mean.upper):  # the mean fixed: zeta = z
        if "error_factor" in given:
            yield {"mean": m, "error_factor": within("error_factor", np.exp(_Z95 * z))}
        else:
            yield {"mean": m, "std_deviation": within("std_deviation", m * np.sqrt(np.expm1(z**2)))}
    if "std_deviation" in given:  # the deviation fixed: turn(zeta) = z, with a root on each side of its minimum
        zeta = np.geomspace(0.02, 20, 200_001)
        turn = zeta - zeta / np.expm1(-(zeta**2))
        least = int(turn.argmin())
        for side in (slice(least, None, -1), slice(least, None)):
            variation = np.sqrt(np.expm1(np.interp(z, turn[side], zeta[side]) ** 2))
            for s in (given["std_deviation"].lower, given["std_deviation"].upper):
                yield {"mean": within("mean", s / variation), "std_deviation": s}


def _normal(stats: Any, p: Parameters) -> Any:
    mean, deviation = p["mean"], p["std_deviation"]
    if "lower_bound" not in p and "upper_bound" not in p:
        return stats.norm(mean, deviation)
    ends = np.array([p.get("lower_bound", -np.inf), p.get("upper_bound", np.inf)])
    return stats.truncnorm(*(ends - mean) / deviation, mean, deviation)


def _lognormal(stats: Any, p: Parameters) -> Any:
    if "zeta" in p:
        return stats.lognorm(p["zeta"], scale=np.exp(p["lambda"]))
    if "error_factor" in p:
        zeta = np.log(p["error_factor"]) / _Z95
    else:
        zeta = np.sqrt(np.log1p((p["std_deviation"] / p["mean"]) ** 2))
    return stats.lognorm(zeta, scale=p["mean"] * np.exp(-(zeta**2) / 2))


def _extent(p: Parameters) -> tuple[float, float]:
    return p["lower_bound"], np.float64(p["upper_bound"] - p["lower_bound"])


_FAMILIES: dict[str, Callable[[Any, Parameters], Any]] = {
    "normal": _normal,
    "lognormal": _lognormal,
    "uniform": lambda stats, p: stats.uniform(*_extent(p)),
    "loguniform": lambda stats, p: stats.loguniform(p["lower_bound"], p["upper_bound"]),
    "triangular": lambda stats, p: stats.triang((p["mode"] - p["lower_bound"]) / _extent(p)[1], *_extent(p)),
    "exponential": lambda stats, p: stats.expon(scale=p["beta"]),
    "beta": lambda stats, p: stats.beta(p["alpha"], p["beta"], *_extent(p)),
    "gamma": lambda stats, p: stats.gamma(p["alpha"], scale=p["beta"]),
    "gumbel": lambda stats, p: stats.gumbel_r(p["beta"], 1 / p["alpha"]),
    "weibull": lambda stats, p: stats.weibull_min(p["alpha"], scale=p["beta"]),
}
