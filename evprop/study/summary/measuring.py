"""Bel and Pl of one response, with the intervals that say how well they are known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evprop.deck.deck import Deck
from evprop.evidence.arrays import Floats
from evprop.evidence.confidence import SampledEnd, Span
from evprop.evidence.dakota_levels import DakotaLevels
from evprop.evidence.dependence import UnknownDependence
from evprop.evidence.measures import Chance, Measures, Pair, RandomSet
from evprop.result.record import tidy
from evprop.result.response import Level
from evprop.study.plan import chances
from evprop.study.solving import Solved


@dataclass(frozen=True, eq=False)
class Measuring:
    """The truth lies between the answers from the solver's inner and outer ranges and from those without slicing,
    each with its sampling error.
    """

    solved: Solved
    response: int
    dakota_levels: bool = False

    @property
    def deck(self) -> Deck:
        return self.solved.deck

    @property
    def name(self) -> str:
        return self.deck.response_names[self.response]

    @property
    def complementary(self) -> bool:
        return self.deck.method.distribution == "complementary"

    @cached_property
    def measures(self) -> Measures:
        return self._measures(self.solved.bounds.ranges)

    @property
    def exact(self) -> bool:
        return len(self._ranges) == 1 and self.solved.sampling is None

    def extent(self) -> Span:
        """The least and the greatest value."""
        solved = self.solved
        if solved.extent is not None:
            return float(solved.extent[self.response, 0]), float(solved.extent[self.response, 1])
        low, high = solved.bounds.ranges[solved.cells.mass > 0, self.response].T
        return float(low.min()), float(high.max())

    def expectation(self) -> tuple[Span, tuple[Span, Span] | None]:
        """The least and the greatest expected value and, unless they are exact, the interval of each."""
        value = self.measures.expectation()
        if self.exact:
            return value, None
        with np.errstate(invalid="ignore"):
            if self.solved.sampling:
                found = np.array([[end.mean() for end in ends] for ends in self._sampled]).swapaxes(1, 2).reshape(-1, 2)
            else:
                found = np.array([measures.expectation() for measures in self._extremes])
        least, most = (np.where(np.isnan(found), beyond, found) for beyond in (-np.inf, np.inf))
        first, second = zip(least.min(axis=0).tolist(), most.max(axis=0).tolist(), strict=True)
        return value, (first, second)

    def area_interval(self) -> Span:
        """Of drawn cells: the mean width of their ranges."""
        sampling = self.solved.sampling
        assert sampling is not None
        with np.errstate(invalid="ignore"):
            widths = (np.diff(ranges[:, self.response])[:, 0] for ranges in self._ranges)
            low, high = _hull(*(sampling.of(width).mean() for width in widths))
        return max(0.0, low), high

    def tables(self) -> dict[str, list[Level]]:
        tables = {
            "response_levels": list(map(self._response_level, self.deck.method.levels("response_levels", self.name)))
        }
        for key, rows in chances(self.deck, self.name).items():
            tables[key] = [self._probability_level(level, chance) for level, chance in rows]
        return tables

    def spans(self, z: float, complementary: bool) -> tuple[Span, Span]:
        """Where Bel and Pl can lie."""
        solved, cut = self.solved, self.solved.cells.ignorance
        if solved.limits is not None and not solved.limits[self.response, 0] <= z < solved.limits[self.response, 1]:
            certain = float((z < solved.limits[self.response, 0]) == complementary)
            return (certain, certain), (certain, certain)
        if solved.sampling:
            shares = [
                [end.share(z, complementary) for end in ends[:: 1 if complementary else -1]] for ends in self._sampled
            ]
            belief, plausibility = (_hull(*each) for each in zip(*shares, strict=True))
            return _with_tails(belief, cut), _with_tails(plausibility, cut)
        beliefs, plausibilities = zip(*(measures.at(z, complementary) for measures in self._extremes), strict=True)
        # The cut tails count for Pl and against Bel, though they may truly lie on either side.
        return (min(beliefs), min(1.0, max(beliefs) + cut)), (max(0.0, min(plausibilities) - cut), max(plausibilities))

    @cached_property
    def _ranges(self) -> list[Floats]:
        solved = self.solved
        return solved.bounds.extremes + ([] if solved.unsliced is None else [solved.unsliced])

    @cached_property
    def _extremes(self) -> list[Measures]:
        return [self.measures, *map(self._measures, self._ranges[1:])]

    @cached_property
    def _sampled(self) -> list[list[SampledEnd]]:
        sampling = self.solved.sampling
        return (
            [[sampling.of(ends) for ends in ranges[:, self.response].T] for ranges in self._ranges] if sampling else []
        )

    def _measures(self, ranges: Floats) -> Measures:
        cells, (low, high) = self.solved.cells, ranges[:, self.response].T
        if self.deck.method.dependence == "unknown":
            return UnknownDependence(cells, low, high)
        if self.dakota_levels:
            return DakotaLevels.of(cells, low, high)
        return RandomSet(cells.mass, low, high, cells.ignorance)

    def _response_level(self, z: float) -> Level:
        value, spans = self.measures.at(z, self.complementary), self.spans(z, self.complementary)
        if self.deck.method.compute == "probabilities":
            return self._level(z, Pair(*map(tidy, value)), (map(tidy, span) for span in spans))
        # Each measure's complement is the other measure of the opposite event, summed directly.
        rest, rest_spans = self.measures.at(z, not self.complementary), self.spans(z, not self.complementary)
        indices = (map(_reliability, span, other[::-1]) for span, other in zip(spans, rest_spans[::-1], strict=True))
        return self._level(z, Pair(*map(_reliability, value, rest[::-1])), indices)

    def _probability_level(self, level: float, chance: Chance) -> Level:
        found = [measures.level(chance, self.complementary) for measures in self._extremes]
        below, cut = chance.opposite() if self.complementary else chance, self.solved.cells.ignorance
        for ends in self._sampled:
            found += map(Pair, *(end.quantile(below) for end in ends[:: 1 if self.complementary else -1]))
        for shift in (-cut, cut) if cut and not self._sampled else ():
            moved = Chance(*np.clip([chance.p + shift, chance.complement - shift], 0, 1).tolist())
            found.append(self._extremes[-1].level(moved, self.complementary))
        if cut and min(below.p, below.complement) <= cut:  # the level lies in a tail that was cut
            found.append(Pair(*[-math.inf if below.p <= cut else math.inf] * 2))
        limits = (-math.inf, math.inf) if self.solved.limits is None else self.solved.limits[self.response]
        return self._level(level, found[0], np.clip(found, *limits).T.tolist())

    def _level(self, level: float, value: Pair, possible: Iterable[Iterable[float]]) -> Level:
        row = Level(level=level, belief=value.belief, plausibility=value.plausibility)
        if not self.exact:
            row.belief_interval, row.plausibility_interval = map(_hull, possible, ([each] for each in value))
        return row


def _hull(*spans: Iterable[float]) -> Span:
    ends = [end for span in spans for end in span]
    return min(ends), max(ends)


def _with_tails(span: Span, cut: float) -> Span:
    return span[0] * (1 - cut), min(1.0, span[1] * (1 - cut) + cut)


def _reliability(p: float, complement: float) -> float:
    return Chance(p, complement).reliability()
