"""Efficient global optimisation of every cell at once, with one shared surrogate per response.

Each round finds, for each bound, the optimum of the surrogate's mean in the cell and, if that does not beat the best
real value, the optimum of an optimistic bound. The most uncertain of the points that could gain more than the
tolerance are run. When none is left, an audit tests the surrogate, and the bounds that it never resolved get a local
search. The points depend on the seed and on the values returned, not on the budget or the levels, so a resumed run
repeats them. Only at the very end do the levels add runs, for the bounds that lie just short of one.
Reference: Jones, Schonlau and Welch, Efficient global optimization of expensive black-box functions (1998).
"""

from collections.abc import Callable

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Search
from evprop.bounding.surrogate.archive import Archive, OutOfRounds
from evprop.bounding.surrogate.batch import spread_out, without_repeats
from evprop.bounding.surrogate.refine import refine
from evprop.bounding.surrogate.response import Surrogate
from evprop.bounding.surrogate.survey import Leads, Survey, on_faces, renewed
from evprop.bounding.surrogate.thresholds import Thresholds
from evprop.evidence.arrays import Bools, Floats, Ints

REACH = 3.0  # deviations in the optimistic bound
CELLS_AT_ONCE = 1024
WAVE = 8  # a full round is a multiple of this, so that 2, 4 or 8 workers all stay busy
DISCOVERY = 15  # tolerances beyond the optimistic bound: more than the bottom of a kink explains
MOST_AUDITED = 256  # bounds per response
MOST_SURPRISES = 3  # audits repeated only because the surrogate was wrong, with no bound the better for it


def solve(search: Search) -> Bounds:
    archive = Archive(search)
    surrogates = [Surrogate(archive, r) for r in range(len(search.evaluator.responses))]
    thresholds, size = Thresholds(archive), archive.space.at_once(CELLS_AT_ONCE // min(len(surrogates), 4))
    order = np.arange(search.cells.count)
    if len(order) > CELLS_AT_ONCE:
        order = np.argsort(-search.cells.mass, kind="stable")  # the heaviest first, in case the budget ends the run
    groups = [np.sort(order[start : start + size]) for start in range(0, len(order), size)]
    with archive.one_thread():
        try:
            archive.design(search.settings.samples or 3 * archive.space.dimension + 2)
            for ids in groups:
                _Group(ids, surrogates, thresholds).bound()
            for ids in groups:
                _Group(ids, surrogates, thresholds).cross_levels()
        except OutOfRounds:
            return search.attained("max_iterations")
        finally:
            thresholds.warn()
    return search.attained("converged")


class _Group:
    """Cells that are searched together. Masks over their bounds have shape (cells, responses, 2)."""

    def __init__(self, ids: Ints, surrogates: list[Surrogate], thresholds: Thresholds) -> None:
        self.ids, self.surrogates, self.thresholds = ids, surrogates, thresholds
        self.archive, self.search = thresholds.archive, thresholds.archive.search
        self.everything = np.ones((len(ids), len(surrogates), 2), dtype=bool)
        self.refined = np.full(self.everything.shape, np.inf)  # each bound as its last local search left it

    def bound(self) -> None:
        lower, upper = self.search.cells.box(self.ids)
        if (lower == upper).all():
            self._run_points()
            return
        try:
            self._explore()
            while (rough := self._rough()).any():
                if self._refine(rough):
                    self._explore()
            self._try_faces()
        except (BudgetSpent, OutOfRounds):
            self._settle(self._mask(self._survey(self.everything)))
            raise
        self.search.settle(self.ids)

    def cross_levels(self) -> None:
        """Pursue gains too small for the tolerance where they would still change Bel or Pl."""
        lower, upper = self.search.cells.box(self.ids)
        while True:
            distances = self.thresholds.to_level(self.ids)
            near = (distances < self.archive.tolerance()[:, None]) & (lower < upper).any(axis=1).reshape(-1, 1, 1)
            leads = self._each(near, lambda s, ids, end, precision: Survey(s, ids, end, precision).expected())
            distance = distances[np.searchsorted(self.ids, leads.cell), leads.response, leads.end]
            leads = leads[leads.gain > np.maximum(distance, self.thresholds.of(leads, audit=True))]
            if not len(leads):
                return
            self.search.settled[leads.cell] = False
            self._run(leads, REACH, self.search.settings.batch_size or len(leads), audit=True)
            self.search.settle(leads.cell)

    def _run_points(self) -> None:
        waiting = self.ids[self.search.ranges.empty[self.ids]]
        try:
            self.archive.evaluate(self.search.cells.box(waiting)[0], waiting)
        finally:
            self.search.settle(self.ids[~self.search.ranges.empty[self.ids]])

    def _explore(self) -> None:
        surprises = 0
        while surprises < MOST_SURPRISES:
            self._converge()
            improved, surprised = self._audit()
            if not (improved or surprised):
                return
            surprises += not improved

    def _refine(self, rough: Bools) -> bool:
        """Search locally for the rough bounds. Returns whether that turned up something the surrogates must learn."""
        before = self._held()
        self.refined[rough] = refine(self.archive, self.ids, rough)
        for s, tolerance in zip(self.surrogates, self.archive.tolerance(), strict=True):
            row, end = np.nonzero((self._held() < before - tolerance)[:, s.response])
            found = self.archive.rows(self.search.ranges.where(self.ids[row], s.response, end))
            if s.surprised(found[found >= 0], REACH, DISCOVERY * tolerance):
                return True
        return self._improved(np.where(rough, -np.inf, before), 2)

    def _try_faces(self) -> None:
        """Where the response flattens out towards a face, the surrogate cannot tell that the face itself is best."""
        leads = self._each(self.everything, lambda s, ids, end, _: on_faces(s, ids, end))
        share = leads.gain / self.archive.tolerance()[leads.response]
        leads = leads[np.argsort(-share, kind="stable")[: np.count_nonzero(share > -0.05)]]
        first = np.sort(np.unique(leads.points, axis=0, return_index=True)[1])
        leads = leads[first[: min(self.archive.space.dimension, self.search.settings.batch_size or len(first))]]
        if len(leads):
            self.archive.round(leads.points, leads.cell, self.ids)

    def _converge(self) -> None:
        """Run leads until a survey of every bound finds none."""
        doubtful = self.everything
        while True:
            leads = self._survey(doubtful)
            if not len(leads) and doubtful.all():
                return
            doubtful = self._mask(leads) if len(leads) else self.everything
            self._settle(self._mask(leads))
            trained = self._trained()
            while len(leads):
                size = self.search.settings.batch_size or WAVE * max(1, round(len(self.archive) / (5 * WAVE)))
                self._run(leads, REACH, size)
                # While many leads wait and the surrogates change little, a new survey would only find them again.
                leads = leads[leads.expected]
                if len(leads) < max(3 * size, 100) or self._trained() > 1.5 * trained:
                    break
                leads = self._renewed(leads)

    def _audit(self) -> tuple[bool, bool]:
        """Run the best of the leads too faint to count, and points far from all others.

        Returns whether a bound improved, and whether a value was far from its prediction.
        """
        if self.search.ranges.failed[self.ids].all():
            return False, False
        before, start = self._held(), len(self.archive.points)
        # The harder the response was to learn, the more it may be hiding.
        count = min(max(len(s.trained) for s in self.surrogates) // 16, 24)
        sample = self.search.rng.random(self.everything.shape) < MOST_AUDITED / (2 * len(self.ids))
        self._run(self._survey(sample, audit=True), 2 * REACH, max(count, self.archive.space.dimension + 1), audit=True)
        self.archive.design(max(self.archive.least, len(self.archive) + max(count // 2, 1)))
        tolerance = self.archive.tolerance()
        # A kink always surprises, and more audits would not change that.
        trusted = [s for s in self.surrogates if s.smooth or len(self.archive) < 4 * self.archive.least]
        surprised = any(
            s.surprised(np.arange(start, len(self.archive.points)), REACH, tolerance[s.response]) for s in trusted
        )
        return self._improved(before, 0.5), surprised

    def _survey(self, doubtful: Bools, *, audit: bool = False) -> Leads:
        def find(surrogate: Surrogate, ids: Ints, end: Ints, precision: float) -> Leads:
            survey = Survey(surrogate, ids, end, precision)
            expected = survey.expected()
            good = self.thresholds.passed(expected, audit=audit)
            if good.all():
                return expected
            hopes = survey.optimistic(np.flatnonzero(~good), 2 * REACH if audit else REACH)
            return Leads.joined([expected[good], hopes[self.thresholds.passed(hopes, audit=audit)]])

        if not len(self.archive.points):
            return Leads.blind(self.archive, self.ids[~self.search.ranges.failed[self.ids]])
        return self._each(doubtful, find)

    def _each(self, bounds: Bools, find: Callable[[Surrogate, Ints, Ints, float], Leads]) -> Leads:
        """What find(surrogate, cells, ends, precision) gives for these bounds, response by response."""
        parts = [Leads.none(len(self.search.cells.variables))]
        bounds = bounds & ~self.search.ranges.failed[self.ids, None, None]
        for s, tolerance in zip(self.surrogates, self.archive.tolerance(), strict=True):
            row, end = np.nonzero(bounds[:, s.response])
            if bounds.any():
                s.update(tolerance / 10)
            if len(row):
                parts.append(find(s, self.ids[row], end, tolerance / 1000))
        return Leads.joined(parts)

    def _renewed(self, leads: Leads) -> Leads:
        leads, parts = leads[~self.search.ranges.failed[leads.cell]], [leads[:0]]
        for s, tolerance in zip(self.surrogates, self.archive.tolerance(), strict=True):
            s.update(tolerance / 10)
            if (leads.response == s.response).any():
                parts.append(renewed(leads[leads.response == s.response], s, tolerance / 1000))
        leads = Leads.joined(parts)
        return leads[self.thresholds.passed(leads)]

    def _run(self, leads: Leads, reach: float, size: int, *, audit: bool = False) -> None:
        if not len(leads):
            return
        chosen = leads[:size]
        if len(self.archive.points):
            chosen = without_repeats(leads, self.surrogates, self.archive.tolerance() / 20)
            chosen = chosen[spread_out(chosen, self.surrogates, self.thresholds.of(chosen, audit=audit), reach, size)]
        self.thresholds.run(chosen, leads, self.ids)

    def _rough(self) -> Bools:
        """The bounds that await a local search."""
        moved = self._held() < self.refined - self.archive.tolerance()[:, None] / 2
        return np.asarray(moved & self.thresholds.rough(self.ids, self.surrogates))

    def _held(self) -> Floats:
        """The bounds, each as something to minimise."""
        return np.asarray(SIGN * self.search.ranges.values[self.ids])

    def _improved(self, before: Floats, tolerances: float) -> bool:
        return bool((self._held() < before - tolerances * self.archive.tolerance()[:, None]).any())

    def _trained(self) -> int:
        return sum(len(s.trained) for s in self.surrogates)

    def _mask(self, leads: Leads) -> Bools:
        mask = np.zeros_like(self.everything)
        mask[np.searchsorted(self.ids, leads.cell), leads.response, leads.end] = True
        return mask

    def _settle(self, doubtful: Bools) -> None:
        sure = ~(doubtful | self._rough()).any(axis=(1, 2))
        sure &= len(self.archive) >= self.archive.least
        self.search.settled[self.ids] = False
        self.search.settle(self.ids[sure | self.search.ranges.failed[self.ids]])
