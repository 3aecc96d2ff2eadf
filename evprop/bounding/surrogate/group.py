"""Cells that `ego` searches together: where their bounds stand, and what the surrogates promise for them."""

from collections.abc import Callable

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.surrogate.acquisition import Acquisition, Candidates, renewed
from evprop.bounding.surrogate.batch import spread_out, without_repeats
from evprop.bounding.surrogate.response import Surrogate
from evprop.bounding.surrogate.thresholds import Thresholds
from evprop.evidence.arrays import Bools, Floats, Ints

REACH = 3.0  # deviations in the optimistic bound; an audit doubles it
POLISH, REPEAT = 1000, 20  # a tolerance over these: the precision of an optimum, and the loss from sharing a run


class Group:
    """Masks over the bounds of the cells `ids` have shape (cells, responses, 2)."""

    def __init__(self, ids: Ints, surrogates: list[Surrogate], thresholds: Thresholds) -> None:
        self.ids, self.surrogates, self.thresholds = ids, surrogates, thresholds
        self.history, self.search = thresholds.history, thresholds.history.search
        apart = (*self.history.curves, self.search.settings.implied)  # searched otherwise, or not at all
        self.scalars = [s for s in surrogates if not any(s.response in responses for responses in apart)]
        self.everything = np.zeros((len(ids), len(surrogates), 2), dtype=bool)  # but for those responses
        self.everything[:, [s.response for s in self.scalars]] = True
        self.refined = np.full(self.everything.shape, np.inf)  # each bound as its last local search left it

    def candidates(self, doubtful: Bools, *, audit: bool = False) -> Candidates:
        """The optimum of the mean for each bound, or else those of the optimistic bound, if they promise enough."""

        def find(surrogate: Surrogate, ids: Ints, end: Ints, precision: float) -> Candidates:
            acquisition = Acquisition(surrogate, ids, end, precision)
            good = self.thresholds.passed(expected := acquisition.expected(), audit=audit)
            if good.all():
                return expected
            hopes = acquisition.optimistic(np.flatnonzero(~good), 2 * REACH if audit else REACH)
            return Candidates.joined([expected[good], hopes[self.thresholds.passed(hopes, audit=audit)]])

        if not len(self.history.points):
            return Candidates.blind(self.history, self.ids[~self.search.ranges.failed[self.ids]])
        return self.each(doubtful, find)

    def each(self, bounds: Bools, find: Callable[[Surrogate, Ints, Ints, float], Candidates]) -> Candidates:
        """What find(surrogate, cells, ends, precision) gives for these bounds, response by response."""
        parts = [Candidates.none(len(self.search.cells.variables))]
        bounds = bounds & ~self.search.ranges.failed[self.ids, None, None]
        for s, tolerance in zip(self.surrogates, self.history.tolerance(), strict=True):
            row, end = np.nonzero(bounds[:, s.response])
            if bounds.any():
                s.update(tolerance)
            if len(row):
                parts.append(find(s, self.ids[row], end, tolerance / POLISH))
        return Candidates.joined(parts)

    def renewed(self, old: Candidates) -> Candidates:
        old, parts = old[~self.search.ranges.failed[old.cell]], [old[:0]]
        for s, tolerance in zip(self.surrogates, self.history.tolerance(), strict=True):
            s.update(tolerance)
            if (old.response == s.response).any():
                parts.append(renewed(old[old.response == s.response], s, tolerance / POLISH))
        return (new := Candidates.joined(parts))[self.thresholds.passed(new)]

    def run(self, candidates: Candidates, reach: float, size: int, *, audit: bool = False) -> None:
        if not len(candidates):
            return
        chosen = candidates[:size]
        if len(self.history.points):
            chosen = without_repeats(candidates, self.surrogates, self.history.tolerance() / REPEAT)
            chosen = chosen[spread_out(chosen, self.surrogates, self.thresholds.of(chosen, audit=audit), reach, size)]
        self.thresholds.run(chosen, candidates, self.ids)

    def rough(self) -> Bools:
        """The bounds that await a local search."""
        moved = self.held() < self.refined - self.history.tolerance()[:, None] / 2
        return np.asarray(moved & self.thresholds.rough(self.ids, self.surrogates))

    def held(self) -> Floats:
        """The bounds, each as something to minimise."""
        return np.asarray(SIGN * self.search.ranges.values[self.ids])

    def improved(self, before: Floats, tolerances: float) -> bool:
        return bool((self.held() < before - tolerances * self.history.tolerance()[:, None])[self.everything].any())

    def trained(self) -> int:
        return sum(len(s.trained) for s in self.scalars)

    def mask(self, candidates: Candidates) -> Bools:
        mask = np.zeros_like(self.everything)
        mask[np.searchsorted(self.ids, candidates.cell), candidates.response, candidates.end] = True
        return mask

    def settle(self, waiting: Candidates) -> None:
        sure = ~(self.mask(waiting) | self.rough()).any(axis=(1, 2)) & (len(self.history) >= self.history.least)
        self.search.settled[self.ids] = False
        self.search.settle(self.ids[sure | self.search.ranges.failed[self.ids]])
