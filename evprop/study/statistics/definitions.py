"""The deck's statistics as functions of integrals: moments, probabilities and quantiles."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from evprop.deck.nesting import StatisticTerm
from evprop.evidence.arrays import Floats
from evprop.study.statistics.integration.moments import Moments
from evprop.study.statistics.integration.rounding import TINY
from evprop.study.statistics.integration.tails import (
    FAR_REACHES,
    MARGIN,
    LineIntegral,
    ProbabilityIntegral,
    QuantileIntegral,
    ScoreIntegral,
)

Integral = Moments | LineIntegral

FLOOR = 1e-7  # probabilities are resolved down to this, or to the least level that the deck names for one
MOST_APART = 8  # responses with lines of their own; more of them with the same statistic are a field, and share
MOST_INDEX = 1e12  # stands for the infinite reliability index of a response that does not vary


class _PlacedTerm(NamedTuple):
    term: StatisticTerm
    integral: int
    columns: list[int]  # the values that it is made of, among those of all the integrals


class Definitions:
    def __init__(self, statistics: Sequence[Sequence[StatisticTerm]], levels: Sequence[Sequence[float]]) -> None:
        """Each statistic is a sum of terms. `levels` are those that the tables and the requirements ask of each."""
        terms = [term for each in statistics for term in each if term.weight or len(each) == 1]
        self.responses = tuple(sorted({term.response for term in terms}))
        self.probabilities = np.array([all(term.kind.startswith("prob") for term in each) for each in statistics])
        asked = itertools.chain(*itertools.compress(levels, self.probabilities))
        self.floor = min([FLOOR, *(level for level in asked if level > 0)])
        groups: dict[Integral, set[int]] = defaultdict(set)
        for term in terms:
            groups[self._kind(term)].add(term.response)
        serving: dict[tuple[Integral, int], Integral] = {}
        for kind, responses in groups.items():
            shared = replace(kind, responses=tuple(sorted(responses)))
            apart = isinstance(kind, LineIntegral) and len(responses) <= MOST_APART
            serving |= {(kind, r): replace(kind, responses=(r,)) if apart else shared for r in shared.responses}
        self.integrals = list(dict.fromkeys(serving.values()))
        starts = [0, *itertools.accumulate(each.width for each in self.integrals)]
        self.width, self.columns = starts[-1], list(map(slice, starts, starts[1:]))
        places = {integral: k for k, integral in enumerate(self.integrals)}

        def part(term: StatisticTerm) -> _PlacedTerm:
            integral = serving[self._kind(term), term.response]
            k = places[integral]
            first = starts[k] + integral.responses.index(term.response)
            return _PlacedTerm(term, k, list(range(first, starts[k + 1], len(integral.responses))))

        self._parts = [[part(term) for term in each if term.weight or len(each) == 1] for each in statistics]

    def sources(self, statistic: int) -> list[tuple[int, int]]:
        """The integrals that it is made of, each with the response."""
        return sorted({(part.integral, part.term.response) for part in self._parts[statistic]})

    def values(self, integrals: Floats) -> Floats:
        """The statistics (m, s), with a row of NaN where the model failed."""
        found = self._summed(lambda term, columns: term.weight * _value(term, *integrals.T[columns]), len(integrals))
        found[np.isnan(integrals).any(axis=1)] = np.nan
        return found

    def bands(self, low: Floats, high: Floats) -> Floats:
        """The least and greatest statistics (m, s, 2), for integrals between `low` and `high`."""

        def band(term: StatisticTerm, columns: list[int]) -> Floats:
            return np.sort(term.weight * _band(term, low.T[columns], high.T[columns]))

        return self._summed(band, len(low), 2)

    def units(self, integrals: Floats) -> Floats:
        """A size (m, s) that suits each statistic even where it passes through 0."""

        def unit(term: StatisticTerm, columns: list[int]) -> Floats:
            size = np.abs(_value(term, *integrals.T[columns]))
            least: dict[str, Floats | float] = {"mean": integrals[:, columns[-1]], "probability": self.floor}
            index = float("reliability" in term.kind)
            return np.asarray(abs(term.weight) * np.maximum(size, least.get(term.kind.partition("_")[0], index)))

        return self._summed(unit, len(integrals))

    def _summed(self, of: Callable[[StatisticTerm, list[int]], Floats], count: int, *shape: int) -> Floats:
        found = np.zeros((count, len(self._parts), *shape))
        for s, parts in enumerate(self._parts):
            for term, _, columns in parts:
                found[:, s] += of(term, columns)
        return found

    def _kind(self, term: StatisticTerm) -> Integral:
        """The integral that it needs, as yet without responses."""
        if term.kind.startswith("probability"):
            return ProbabilityIntegral((), term.argument, _sign(term) < 0, self.floor)
        if term.kind.startswith("gen_reliability"):
            return ScoreIntegral((), term.argument)
        if term.kind.startswith("quantile"):
            return QuantileIntegral((), _sign(term) * float(ndtri(term.argument)))
        return Moments(())


def _sign(term: StatisticTerm) -> int:
    return -1 if term.kind.endswith("above") else 1


def _value(term: StatisticTerm, first: Floats, deviation: Floats | None = None) -> Floats:
    """From a mean and a deviation, or from the one value of another integral."""
    if term.kind.startswith("gen"):
        return -_sign(term) * first
    if deviation is None or term.kind == "mean":
        return first.clip(0, 1) if term.kind.startswith("probability") else first
    deviation, margin = deviation.clip(0), first - term.argument
    if term.kind.startswith("reliability"):
        return np.asarray(_sign(term) * margin / np.maximum(deviation, np.abs(margin) / MOST_INDEX + TINY))
    return deviation**2 if term.kind == "variance" else deviation


def _band(term: StatisticTerm, low: Floats, high: Floats) -> Floats:
    """A statistic is monotone in each of its integrals, so its extremes lie at their corners."""
    corners = np.array([_value(term, *corner) for corner in itertools.product(*zip(low, high, strict=True))])
    band = np.column_stack([corners.min(axis=0), corners.max(axis=0)])
    if term.kind.startswith("gen"):  # so far out, the probability may as well be 0
        band = np.where(band * [-1, 1] > FAR_REACHES[-1] - MARGIN, [-np.inf, np.inf], band)
    return band
