"""Sampling error of what is estimated from drawn cells."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.measures import Chance, Staircase

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
REACH = NormalDist().inv_cdf(1 - _TAIL)  # in standard errors
TRUSTED_HITS = 30  # effective ones, after which the heaviest hit shows how heavy the next may be

Span = tuple[float, float]


class SampledEnd(Protocol):
    """One end of the drawn cells' ranges. Each answer is an interval at the stated confidence."""

    def share(self, z: float, above: bool) -> Span: ...

    def quantile(self, below: Chance) -> Span: ...

    def mean(self) -> Span: ...


class Sampling(Protocol):
    @property
    def draws(self) -> int: ...

    def of(self, ends: Floats) -> SampledEnd: ...


class EqualWeights(NamedTuple):
    """Draws by mass. Each is a run of consecutive cells, one for each band of a shared alpha."""

    draws: int
    mass: Floats

    def of(self, ends: Floats) -> SampledEnd:
        return _EqualEnd(self.draws, self.mass, ends)


@dataclass(frozen=True, eq=False)
class _EqualEnd:
    draws: int
    mass: Floats
    ends: Floats

    @cached_property
    def _stairs(self) -> Staircase:
        return Staircase.of(self.ends, self.mass)

    def share(self, z: float, above: bool) -> Span:
        """Clopper and Pearson's interval, which still has a width when no draw, or every draw, counted."""
        from scipy.special import betaincinv

        hits = float(self._stairs.mass(z, above)) * self.draws
        return (
            float(betaincinv(hits, self.draws - hits + 1, _TAIL)) if hits > 0 else 0.0,
            float(betaincinv(hits + 1, self.draws - hits, 1 - _TAIL)) if hits < self.draws else 1.0,
        )

    def quantile(self, below: Chance) -> Span:
        """From order statistics; unbounded where the sample does not reach that far."""
        from scipy.stats import binom

        if not 0 < below.p < 1:
            first = last = math.ceil(below.p) * self.draws
        else:
            first, last = (int(binom.ppf(tail, self.draws, below.p)) for tail in (_TAIL, 1 - _TAIL))
        return (
            self._stairs.quantile(Chance.of(first / self.draws)) if first > 0 else -math.inf,
            self._stairs.quantile(Chance.of((last + 1) / self.draws)) if last < self.draws else math.inf,
        )

    def mean(self) -> Span:
        ends, mass = (column.reshape(self.draws, -1) for column in (self.ends, self.mass))
        weights = np.full(self.draws, 1 / self.draws)
        with np.errstate(invalid="ignore"):
            return _mean_interval(np.average(ends, axis=1, weights=mass), weights, weights)


class Weights(NamedTuple):
    """Of distinct drawn cells."""

    mass: Floats  # sums to 1
    uncertain: Floats  # each one's weight times its chance of not having been drawn
    counts: Floats  # how often it was drawn

    @property
    def draws(self) -> int:
        return int(self.counts.sum())

    def of(self, ends: Floats, reach: float = REACH) -> "WeightedEnd":
        return WeightedEnd(self, ends, reach)


class _Tail(NamedTuple):
    """Entry k of each array is about the draws at the k highest `scores`."""

    scores: Floats  # distinct and falling
    mass: Floats
    least: Floats
    most: Floats

    def entry(self, threshold: float, side: str) -> int:
        return int(np.searchsorted(-self.scores, -threshold, side="left" if side == ">" else "right"))


@dataclass(frozen=True, eq=False)
class WeightedEnd:
    """Every answer comes from the smaller tail, whose draws were aimed at it."""

    weights: Weights
    ends: Floats
    reach: float

    @cached_property
    def _upper(self) -> _Tail:
        return _tail(self.ends, self.weights, self.reach)

    @cached_property
    def _lower(self) -> _Tail:
        return _tail(-self.ends, self.weights, self.reach)

    def share(self, z: float, above: bool) -> Span:
        upper = self.weights.mass @ (self.ends > z) <= 0.5
        tail = self._upper if upper else self._lower
        k = tail.entry(z, ">") if upper else tail.entry(-z, ">=")
        least, most = float(tail.least[k]), float(tail.most[k])
        return (least, most) if upper == above else (1 - most, 1 - least)

    def quantile(self, below: Chance) -> Span:
        upper = below.complement < below.p
        tail, p = (self._upper, below.complement) if upper else (self._lower, below.p)
        scores = np.r_[np.inf, tail.scores, -np.inf]
        outer, inner = (float(scores[np.argmax(np.r_[limit > p, True])]) for limit in (tail.most, tail.least))
        return (inner, outer) if upper else (-outer, -inner)

    def mean(self) -> Span:
        return _mean_interval(self.ends, self.weights.mass, self.weights.uncertain)


def _tail(scores: Floats, weights: Weights, reach: float) -> _Tail:
    """Fay and Feuer's gamma intervals for weighted counts (1997). The upper one allows for one more, heavy, hit."""
    order = np.argsort(-scores, kind="stable")
    scores, (each, uncertain, counts) = scores[order], (column[order] for column in weights)
    last = np.flatnonzero(np.r_[scores[1:] != scores[:-1], True])
    mass, spread, hits = (np.r_[0, np.cumsum(column)[last]] for column in (each, each * uncertain, counts))
    heaviest = np.maximum(np.r_[0, np.maximum.accumulate(uncertain)[last]], mass / np.maximum(hits, 1))
    trusted = (hits >= TRUSTED_HITS) & (mass**2 >= TRUSTED_HITS * spread)
    trusted[-1] = True
    nearest = np.flatnonzero(trusted)
    another = heaviest[nearest[np.searchsorted(nearest, np.arange(len(mass)))]]
    variance = spread * (1 - spread / (spread[-1] or 1))  # less, since the weights are known to sum to 1
    most = _gamma_quantile(mass + another, variance + another**2, reach)
    return _Tail(scores[last], mass, _gamma_quantile(mass, variance, -reach), np.minimum(most, 1))


def _gamma_quantile(mean: Floats, variance: Floats, z: float) -> Floats:
    """By Wilson and Hilferty's cube root, kept above 0 where the mean is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ninth = np.nan_to_num((np.sqrt(np.maximum(variance, 0)) / mean) ** 2) / 9
    return np.asarray(mean * np.maximum(1 - ninth + z * np.sqrt(ninth), 0.1) ** 3)


def _mean_interval(values: Floats, weights: Floats, uncertain: Floats) -> Span:
    """The normal interval, stretched on the side of a long tail by Hall's transformation (1992)."""
    values, weights, uncertain = (column[weights > 0] for column in (values, weights, uncertain))
    if not np.isfinite(values).all():
        ends = values[np.isinf(values)]
        return (float(ends.min()), float(ends.max())) if len(ends) else (-math.inf, math.inf)
    mean, spread = float(weights @ values), weights * uncertain
    size = float(np.abs(values - mean).max())
    if not size or not spread.any():
        return mean, mean
    residuals = (values - np.average(values, weights=spread)) / size
    error = math.sqrt(spread @ residuals**2)
    skew = float((spread * uncertain) @ residuals**3) / error**3 if error else 0.0
    reach = np.array([REACH, -REACH])
    stretched = 3 / skew * (np.cbrt(1 + skew * (reach - skew / 6)) - 1) if abs(skew) > 1e-6 else reach
    low, high = mean - size * error * np.array([max(reach[0], stretched[0]), min(reach[1], stretched[1])])
    return float(low), float(high)
