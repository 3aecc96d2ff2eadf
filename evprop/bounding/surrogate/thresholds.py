"""How much a candidate must promise to be worth a run."""

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Search
from evprop.bounding.surrogate.acquisition import Candidates
from evprop.bounding.surrogate.history import RECENT, History
from evprop.bounding.surrogate.response import Surrogate
from evprop.evidence.arrays import Bools, Floats, Ints

# Shares of the tolerance: for a gain that the mean predicts, the same in an audit, and for an optimistic gain.
EXPECTED, FAINT, OPTIMISTIC = 0.25, 0.01, 0.7
CLOSE = 0.15  # points within this share of a cell's width ask the same question
NOTABLE = 10  # tolerances, in an unpursued promise or an unforeseen value
PLATEAU, CROWDED, NEW_GROUND = 2, 1.5, 0.5  # the fatigue from a fruitless run there: the less it teaches, the more
STEEPNESS = 3  # a threshold grows as this power of the fatigue: hardly at first, then fast


def warn_of_doubt(search: Search, name: str, ids: Ints, done: str = "") -> None:
    search.warnings.append(
        f"The surrogate could not rule out a wider range of {name} in {len(ids):,} of {search.cells.count:,} "
        f"cells (mass {search.cells.mass[ids].sum():.3g}): the response has kinks, steps, noise or many "
        f"peaks there. {done}To check them, run again with another seed."
    )


class Thresholds:
    """Beside a kink the surrogate never stops promising, so each fruitless run raises its bound's threshold."""

    def __init__(self, history: History) -> None:
        self.history, self._search = history, history.search
        self._fatigue = np.zeros(self._search.ranges.values.shape, dtype=np.float32)
        self._doubt = np.zeros_like(self._fatigue)  # the gain last promised, in tolerances
        self._patience = 2 * history.space.dimension + 2

    def of(self, candidates: Candidates, *, audit: bool = False) -> Floats:
        tolerance = self.history.tolerance()[candidates.response]
        expected = (FAINT if audit else EXPECTED) * tolerance
        tired = 1 + (self._fatigue[candidates.bound] / self._patience) ** STEEPNESS
        return np.asarray(np.where(candidates.expected, expected, OPTIMISTIC * tolerance) * tired)

    def passed(self, candidates: Candidates, *, audit: bool = False) -> Bools:
        """Which candidates are worth a run. What is left unpursued is remembered as doubt."""
        # No promise counts for more than the whole range, so that fatigue ends every search.
        gain = np.minimum(candidates.gain / self.history.tolerance()[candidates.response], 1 / self.history.share)
        if not audit:
            self._doubt[candidates.bound] = 0
            np.maximum.at(self._doubt, candidates.bound, gain)
        passed = gain * self.history.tolerance()[candidates.response] > self.of(candidates, audit=audit)
        return np.asarray(passed | self._search.ranges.empty[candidates.cell])

    def run(self, chosen: Candidates, candidates: Candidates, group: Ints) -> None:
        """Evaluate the `chosen` of `candidates`, and tire the bounds that gain nothing by it."""
        history, bounds = self.history, self._search.ranges.values
        # Overlapping cells often have the same optimistic candidate, and one run answers it for all of them.
        hopes = candidates[~candidates.expected]
        same = (hopes.response[:, None] == chosen.response) & (hopes.end[:, None] == chosen.end)
        same &= self._near(hopes, chosen.points) & self._search.cells.contains(hopes.cell, chosen.points).T
        hope, answer = np.nonzero(same & (hopes.cell[:, None] != chosen.cell))
        first = np.unique(np.ravel_multi_index(hopes[hope].bound, bounds.shape), return_index=True)[1]
        judged, runs = Candidates.joined([chosen, hopes[hope[first]]]), np.r_[np.arange(len(chosen)), answer[first]]
        before, crowded = bounds[judged.bound], np.any(self._near(chosen, history.points[-RECENT:]), axis=1)
        values = history.round(chosen.points, chosen.cell, group)[runs, judged.response]
        gained = SIGN[judged.end] * (before - values) / history.tolerance()[judged.response]
        cost = np.where(np.abs(gained) < 0.5, PLATEAU, np.where(crowded[runs], CROWDED, NEW_GROUND)) * (gained < 1)
        np.add.at(self._fatigue, judged.bound, cost)

    def rough(self, ids: Ints, surrogates: list[Surrogate]) -> Bools:
        """The bounds (cells, responses, 2) on which the surrogate has been wrong too often to have the last word.

        They had fruitless runs, and either still promise a gain, or rest on a value that the surrogate would not have
        foreseen, or belong to a response that is not smooth or that is far from resolved elsewhere.
        """
        ranges = self._search.ranges
        rough = (self._fatigue[ids] >= self._patience / 2) & ~ranges.failed[ids, None, None]
        for s, tolerance in zip(surrogates, self.history.tolerance(), strict=True):
            if s.smooth and self._doubt[ids, s.response].max() <= NOTABLE:
                row, end = np.nonzero(rough[:, s.response])
                unforeseen = s.left_out_errors(ranges.where(ids[row], s.response, end)) > NOTABLE * tolerance
                rough[row, s.response, end] = unforeseen | (self._doubt[ids[row], s.response, end] > 1)
        return np.asarray(rough)

    def warn(self) -> None:
        """Own up to the bounds whose search was ended by fatigue, with much still promised."""
        search = self._search
        doubtful = (self._doubt > NOTABLE).any(axis=2) & (search.settled & ~search.ranges.failed)[:, None]
        for name, cells in zip(search.evaluator.responses, doubtful.T, strict=True):
            if cells.any():
                warn_of_doubt(search, name, np.flatnonzero(cells), "A local search finished those bounds. ")

    def to_level(self, ids: Ints) -> Floats:
        """The gain (cells, responses, 2) that would carry each bound across a response level."""
        best = self._search.ranges.values[ids]
        nearest = np.full(best.shape, np.inf)
        for response, levels in enumerate(self._search.settings.response_levels):
            for level in levels:
                ahead = SIGN * (best[:, response] - level)
                nearest[:, response] = np.minimum(nearest[:, response], np.where(ahead >= 0, ahead, np.inf))
        return nearest

    def _near(self, candidates: Candidates, points: Floats) -> Bools:
        """Whether each candidate is close to each point, by the measure of its cell: shape (candidates, points)."""
        space = self.history.space
        lower, upper = space.stretched_box(candidates.cell)
        own, points = space.stretched(candidates.points), space.stretched(points)
        near = np.ones((len(candidates), len(points)), dtype=bool)
        for j in space.varying:
            near &= np.abs(own[:, j, None] - points[:, j]) <= CLOSE * (upper - lower)[:, j, None]
        return near
