"""Belief and plausibility of a response, from the masses and ranges of its cells."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple, Protocol, Self

import numpy as np

from evprop.evidence.arrays import Bools, Floats, Ints

EPSILON = float(np.finfo(float).eps)
# Relative room for the rounding in products and sums of masses, so that 0.1 + 0.2 reaches 0.3.
ALLOWANCE = 256 * EPSILON


class Pair(NamedTuple):
    belief: float
    plausibility: float


class Chance(NamedTuple):
    """A probability beside its complement, so that neither loses a small tail to subtraction."""

    p: float
    complement: float
    slack: float = 0.0  # absolute rounding error in whichever of the two was found by subtraction

    @classmethod
    def of(cls, p: float) -> Self:
        return cls(p, 1 - p, EPSILON / 2 if 0.5 < p < 1 else 0.0)

    @classmethod
    def of_reliability(cls, index: float) -> Self:
        """Phi(-index)."""
        return cls(math.erfc(index / math.sqrt(2)) / 2, math.erfc(-index / math.sqrt(2)) / 2)

    def opposite(self) -> "Chance":
        return Chance(self.complement, self.p, self.slack)

    def admits(self, mass: float | Floats) -> bool | Bools:
        """Whether a sum of masses is at most p, rounding allowed for."""
        return mass <= self.p * (1 + ALLOWANCE) + self.slack

    def reliability(self) -> float:
        """The generalized reliability index, -Phi^-1(p)."""
        tail = min(self.p, self.complement)
        size = math.inf if tail <= 0 else abs(NormalDist().inv_cdf(tail))
        return size if self.p <= self.complement else -size


class Curves(NamedTuple):
    """Both measures as steps: entry 0 holds below levels[0], entry i from levels[i - 1] up to levels[i].

    Unless `exact`, each entry is the least belief and the greatest plausibility over its stretch.
    """

    levels: Floats
    belief: Floats
    plausibility: Floats
    exact: bool = True

    def outward(self, kept: Ints) -> "Curves":
        """With only the levels at these sorted positions."""
        starts = np.r_[0, kept + 1]
        belief, plausibility = np.minimum.reduceat(self.belief, starts), np.maximum.reduceat(self.plausibility, starts)
        return Curves(self.levels[kept], belief, plausibility, exact=False)

    def thinned(self, most: int) -> "Curves":
        """About `most` steps that enclose these, spread over the levels, the masses and the decades of both tails."""
        count = len(self.levels)
        if count <= most:
            return self
        share = np.linspace(0, 1, most // 4)
        kept = [np.searchsorted(self.levels, self.levels[0] + share * (self.levels[-1] - self.levels[0]))]
        tail = np.geomspace(1, count // 2, most // 8).astype(np.int64)
        kept += [tail - 1, count - tail]
        for curve in (self.belief, self.plausibility):
            kept.append(np.searchsorted(np.abs(curve[1:] - curve[0]), share))
        return self.outward(np.unique(np.minimum(np.concatenate(kept), count - 1)))


class Measures(Protocol):
    """Bel and Pl of the event Y <= z or, if `complementary`, Y > z."""

    def at(self, z: float, complementary: bool) -> Pair: ...

    def level(self, chance: Chance, complementary: bool) -> Pair:
        """The least z at which each measure has risen to `chance` or, if `complementary`, fallen to it."""
        ...

    def curves(self, complementary: bool) -> Curves: ...

    def expectation(self) -> tuple[float, float]:
        """The least and greatest expected value, leaving out the cut tails of distributions."""
        ...

    def area(self) -> float:
        """Between the two curves, likewise."""
        ...


@dataclass(frozen=True, eq=False)
class Staircase:
    """Mass on one end of the cells. At steps[i - 1] <= z < steps[i], below[i] lies at or under z, above[i] over it."""

    steps: Floats
    below: Floats
    above: Floats

    @classmethod
    def of(cls, ends: Floats, mass: Floats) -> Self:
        order = np.argsort(ends, kind="stable")
        order = order[mass[order] > 0]
        ends = ends[order]
        first = np.flatnonzero(np.r_[True, ends[1:] != ends[:-1]])
        rises = np.add.reduceat(mass[order], first)
        below, above = _running_sum(rises), _running_sum(rises[::-1])[::-1]
        return cls(ends[first], below, above)

    def mass(self, z: float | Floats, above: bool) -> Floats:
        return np.asarray((self.above if above else self.below)[np.searchsorted(self.steps, z, side="right")])

    def quantile(self, chance: Chance) -> float:
        """The least step with at least `chance` at or under it, judged in the smaller tail."""
        if chance.p <= chance.complement:
            reached = self.below[1:] >= chance.p * (1 - ALLOWANCE) - chance.slack
        else:
            reached = np.asarray(chance.opposite().admits(self.above[1:]))
        return float(self.steps[reached.argmax()])


def _running_sum(rises: Floats) -> Floats:
    """0, then the partial sums, ending on exactly 1. Each addition's rounding error is carried along (two-sum)."""
    sums = np.r_[0.0, np.cumsum(rises)]
    added = np.diff(sums)
    sums[1:] += np.cumsum((sums[:-1] - (sums[1:] - added)) + (rises - added))
    sums[-1] = 1.0
    return np.asarray(np.minimum(sums, 1.0))


@dataclass(frozen=True, eq=False)
class RandomSet:
    """Ranges [low, high] with known masses. `ignorance` is the rest of the mass, on an unbounded range."""

    mass: Floats
    low: Floats
    high: Floats
    ignorance: float = 0.0

    @cached_property
    def minima(self) -> Staircase:
        return Staircase.of(np.r_[self.low, -np.inf], np.r_[self.mass, self.ignorance])

    @cached_property
    def maxima(self) -> Staircase:
        return Staircase.of(np.r_[self.high, np.inf], np.r_[self.mass, self.ignorance])

    def staircases(self, complementary: bool) -> tuple[Staircase, Staircase]:
        """Those that belief and plausibility sum over."""
        return (self.minima, self.maxima) if complementary else (self.maxima, self.minima)

    def at(self, z: float, complementary: bool) -> Pair:
        belief, plausibility = (float(stairs.mass(z, complementary)) for stairs in self.staircases(complementary))
        # The two sums run in different orders, and rounding must not turn them round.
        return Pair(plausibility if math.isclose(belief, plausibility, rel_tol=ALLOWANCE) else belief, plausibility)

    def level(self, chance: Chance, complementary: bool) -> Pair:
        below = chance.opposite() if complementary else chance
        return Pair(*(stairs.quantile(below) for stairs in self.staircases(complementary)))

    def curves(self, complementary: bool) -> Curves:
        levels = np.union1d(self.minima.steps, self.maxima.steps)
        levels = levels[np.isfinite(levels)]
        belief, plausibility = (s.mass(np.r_[-np.inf, levels], complementary) for s in self.staircases(complementary))
        return Curves(levels, np.minimum(belief, plausibility), plausibility)

    def expectation(self) -> tuple[float, float]:
        held = self.mass > 0
        low, high = (float(np.average(ends[held], weights=self.mass[held])) for ends in (self.low, self.high))
        return low, high

    def area(self) -> float:
        low, high = self.expectation()
        return high - low
