"""Bel and Pl of one response, with the intervals that say how well they are known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from evprop.deck.deck import Deck
from evprop.evidence.arrays import Floats
from evprop.evidence.confidence import quantile_ranks, share_interval
from evprop.evidence.dakota_levels import DakotaLevels
from evprop.evidence.dependence import UnknownDependence
from evprop.evidence.measures import Chance, Measures, Pair, RandomSet
from evprop.result.record import tidy
from evprop.result.response import Level
from evprop.study.plan import chances
from evprop.study.solving import Solved

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Measuring:
    deck: Deck
    solved: Solved
    response: int
    dakota_levels: bool = False

    @property
    def name(self) -> str:
        return self.deck.response_names[self.response]

    @property
    def complementary(self) -> bool:
        return self.deck.method.distribution == "complementary"

    @cached_property
    def measures(self) -> Measures:
        return self._measures(self.solved.bounds.ranges)

    def tables(self) -> dict[str, list[Level]]:
        tables = {
            "response_levels": list(map(self._response_level, self.deck.method.levels("response_levels", self.name)))
        }
        for key, rows in chances(self.deck, self.name).items():
            tables[key] = [self._probability_level(level, chance) for level, chance in rows]
        return tables

    def spans(self, z: float, complementary: bool) -> tuple[Span, Span]:
        """Where Bel and Pl can lie, for all that the solver and the sample leave open."""
        beliefs, plausibilities = zip(*(measures.at(z, complementary) for measures in self._extremes), strict=True)
        return self._with_sampling_error(beliefs), self._with_sampling_error(plausibilities)

    @cached_property
    def _extremes(self) -> list[Measures]:
        bounds = self.solved.bounds
        others = (ends for ends in (bounds.inner, bounds.outer) if ends is not None and ends is not bounds.ranges)
        return [self.measures, *map(self._measures, others)]

    def _measures(self, ranges: Floats) -> Measures:
        cells, (low, high) = self.solved.cells, ranges[:, self.response].T
        if self.deck.method.dependence == "unknown":
            return UnknownDependence(cells, low, high)
        if self.dakota_levels:
            return DakotaLevels.of(cells, low, high)
        return RandomSet(cells.mass, low, high, cells.ignorance)

    def _with_sampling_error(self, shares: tuple[float, ...]) -> Span:
        if draws := self.solved.joint.samples:
            return share_interval(min(shares), draws)[0], share_interval(max(shares), draws)[1]
        return min(shares), max(shares)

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
        if draws := self.solved.joint.samples:
            ranks = quantile_ranks(chance.opposite() if self.complementary else chance, draws)
            for rank, beyond in zip(ranks, (-math.inf, math.inf), strict=True):
                if rank is None:
                    found.append(Pair(beyond, beyond))
                else:
                    rank = rank.opposite() if self.complementary else rank
                    found += [measures.level(rank, self.complementary) for measures in self._extremes]
        return self._level(level, found[0], zip(*found, strict=True))

    def _level(self, level: float, value: Pair, possible: Iterable[Iterable[float]]) -> Level:
        row = Level(level=level, belief=value.belief, plausibility=value.plausibility)
        if len(self._extremes) > 1 or self.solved.joint.samples:
            row.belief_interval, row.plausibility_interval = ((ends[0], ends[-1]) for ends in map(sorted, possible))
        return row


def _reliability(p: float, complement: float) -> float:
    return Chance(p, complement).reliability()
