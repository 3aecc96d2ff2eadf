"""Surrogate-based global optimisation: bounds predicted by `ego`'s surrogate, with no run to confirm each one.

It is for studies with far more cells than affordable runs. The runs go to the bounds whose band straddles a requested
level, since only those can change the tables.
Reference for that choice: Echard, Gayton and Lemaire, AK-MCS, Structural Safety 33 (2011).
"""

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Search, Stop
from evprop.bounding.surrogate.archive import Archive, OutOfRounds
from evprop.bounding.surrogate.batch import spread_out
from evprop.bounding.surrogate.estimate import REACH, Estimate
from evprop.bounding.surrogate.response import Surrogate
from evprop.bounding.surrogate.survey import Leads
from evprop.evidence.arrays import Bools, Ints
from evprop.evidence.measures import Staircase

SAMPLED = 600  # cells that a round is planned on


def solve(search: Search) -> Bounds:
    archive = Archive(search)
    if not archive.space.dimension:
        archive.design(1)
        search.settle()
        return search.attained("converged")
    with archive.one_thread():
        return _Plan(archive).solve()


class _Plan:
    def __init__(self, archive: Archive) -> None:
        self.archive, self.search = archive, archive.search
        self.surrogates = [Surrogate(archive, r) for r in range(archive.values.shape[1])]
        self.everything = np.arange(self.search.cells.count)
        remaining = self.search.evaluator.remaining
        self.budget = max(100 + 50 * archive.space.dimension, 2 * (self.search.settings.samples or 0))
        self.budget = self.budget if remaining is None else remaining
        self.last = len(archive) + self.budget if remaining is None else np.inf  # else the evaluator keeps count
        self.whole: tuple[int, list[Estimate]] = (-1, [])  # the latest estimate on all cells, and the runs it rests on

    def solve(self) -> Bounds:
        stop: Stop = "converged"
        try:
            self._learn()
        except BudgetSpent:
            stop = "max_function_evaluations"
        except OutOfRounds:
            stop = "max_iterations"
        if not len(self.archive.points):
            self.search.settle(self.search.ranges.failed)
            return self.search.attained(stop)
        estimates = self._estimate(self.everything)
        ranges, inner, outer = (
            np.stack([getattr(estimate, part) for estimate in estimates], axis=1)
            for part in ("ranges", "inner", "outer")
        )
        if stop == "converged" or len(self.archive) >= self.archive.least:
            self.search.settle(~np.any([self._doubtful(r, e).any(axis=1) for r, e in enumerate(estimates)], axis=0))
        self._warn(stop)
        return Bounds("estimated", ranges, stop, inner, outer, np.array([s.error for s in self.surrogates]))

    def _learn(self) -> None:
        archive, d = self.archive, self.archive.space.dimension
        archive.design(self.search.settings.samples or max(min(archive.least, self.budget // 2), 3 * d + 4))
        while not len(archive.points):
            if not self._visit():
                return
        watched, checked = self.everything[:0], False
        while True:
            leads = self._leads(self._sample(watched))
            if not len(leads) and not checked:
                checked = self._check()
                continue
            if not len(leads):
                leads = self._leads(self.everything)
            if not len(leads):
                return
            watched = np.unique(leads.cell)
            self._run(leads)

    def _check(self) -> bool:
        """Whether the surrogate predicts some points that it did not choose."""
        archive, start = self.archive, len(self.archive.points)
        self._visit()
        archive.design(len(archive) + self._afforded(max(archive.least - len(archive), archive.space.dimension + 2)))
        new = np.arange(start, len(archive.points))
        return not any(s.surprised(new, REACH, archive.tolerance()[s.response]) for s in self.surrogates)

    def _visit(self) -> bool:
        """Run the centres of a few of the heaviest cells without a point, if there are any."""
        cells, empty = self.search.cells, np.flatnonzero(self.search.ranges.empty)
        if len(empty):
            ids = empty[np.argsort(-cells.mass[empty], kind="stable")[: self._afforded(8)]]
            self.archive.evaluate(cells.place(ids, np.full((len(ids), len(cells.variables)), 0.5)), ids)
        return bool(len(empty))

    def _afforded(self, count: int) -> int:
        if len(self.archive) >= self.last:
            raise BudgetSpent
        return int(min(count, self.last - len(self.archive)))

    def _run(self, leads: Leads) -> None:
        archive = self.archive
        size = self._afforded(self.search.settings.batch_size or max(8, len(archive) // 6))
        leads = leads[spread_out(leads, self.surrogates, archive.tolerance()[leads.response], REACH, size)]
        archive.round(leads.points, leads.cell, np.unique(leads.cell))
        self.search.on_progress(min(len(archive) / max(self.budget, 1), 1))

    def _sample(self, watched: Ints) -> Ints:
        """Cells last seen in doubt, heavy cells, and any cells, since a tail level may turn on light ones."""
        cells, rng = self.search.cells, self.search.rng
        if cells.count <= SAMPLED:
            return self.everything
        heavy = rng.choice(cells.count, SAMPLED // 3, p=cells.mass / cells.mass.sum())
        return np.unique(np.r_[rng.permutation(watched)[: SAMPLED // 3], heavy, rng.choice(cells.count, SAMPLED // 3)])

    def _estimate(self, ids: Ints) -> list[Estimate]:
        whole = len(ids) == len(self.everything)
        if whole and self.whole[0] == len(self.archive):
            return self.whole[1]
        estimates = []
        for s, tolerance in zip(self.surrogates, self.archive.tolerance(), strict=True):
            s.update(tolerance / 10)
            estimates.append(Estimate(s, ids, tolerance / 100))
        if whole:
            self.whole = len(self.archive), estimates
        return estimates

    def _leads(self, ids: Ints) -> Leads:
        """For each bound in doubt, the points where its mean and its band have their extremes, unless already run."""
        parts = []
        for response, estimate in enumerate(self._estimate(ids)):
            row, end = np.nonzero(self._doubtful(response, estimate))
            kept = self.search.rng.permutation(len(row))[: 2 * SAMPLED]
            row, end = row[kept], end[kept]
            gain = np.abs(estimate.outer[row, end] - estimate.inner[row, end])
            for points, expected in zip(estimate.points(row, end), (True, False), strict=True):
                leads = Leads(ids[row], np.full(len(row), response), end, points, gain, np.full(len(row), expected))
                parts.append(leads[self.archive.rows(points) < 0])
        return Leads.joined(parts)

    def _doubtful(self, response: int, estimate: Estimate) -> Bools:
        """The bounds (cells, 2) whose band is wider than the tolerance and holds a level."""
        inner, outer = SIGN * estimate.inner, SIGN * estimate.outer
        doubtful = outer < inner - 2 * self.archive.tolerance()[response]
        for end in (0, 1):
            levels = self._levels(response, end, estimate)
            if levels:
                z = np.sort(SIGN[end] * np.array(levels))
                doubtful[:, end] &= np.searchsorted(z, outer[:, end]) < np.searchsorted(z, inner[:, end], side="right")
        return np.asarray(doubtful)

    def _levels(self, response: int, end: int, estimate: Estimate) -> list[float]:
        """The values at which this end of the cells matters; none if nothing was asked, so that all of them do."""
        settings, cells = self.search.settings, self.search.cells
        if not any((*settings.response_levels, *settings.quantile_levels)):
            return []
        levels = list(settings.response_levels[response]) if settings.response_levels else []
        chances = settings.quantile_levels[response] if settings.quantile_levels else ()
        if self.whole[1]:
            ends, mass = self.whole[1][response].ranges[:, end], cells.mass
        else:
            # Each cell's mass over its chance of being in the sample.
            ends, mass = estimate.ranges[:, end], cells.mass[estimate.ids]
            mass = mass / (mass + 1 / cells.count)
        stairs = Staircase.of(ends, mass / mass.sum())
        # The response's overall extreme is reported too.
        extreme = SIGN[end] * np.min(SIGN[end] * ends, where=np.isfinite(ends), initial=np.inf)
        return [*levels, *(stairs.quantile(chance) for chance in chances), extreme]

    def _warn(self, stop: Stop) -> None:
        search, archive = self.search, self.archive
        if stop == "max_function_evaluations" and search.evaluator.remaining is None:
            search.notes.append(
                f"sbgo stopped at its default of {self.budget:,} evaluations. "
                "For a narrower band, set max_function_evaluations higher."
            )
        if stop != "converged" and len(archive) < archive.least:
            search.warnings.append(
                f"The surrogate rests on {len(archive)} evaluations, too few to trust its band. "
                f"Allow at least {archive.least}."
            )
        if search.ranges.failed.any():
            search.warnings.append(
                "Some evaluations failed. Only the cells that hold one are unbounded; "
                "the others are predicted as if the model ran everywhere in them."
            )
