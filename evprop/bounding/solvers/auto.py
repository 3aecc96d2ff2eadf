"""The default global search: descents from many starts, repeated for as long as they find anything new."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evprop.bounding.grids.grid import evaluate_grid, grid_size
from evprop.bounding.optimisation.descent import BATCH_SIZE, SAME_POINT, Descent, Plan
from evprop.bounding.optimisation.evolution import evolve
from evprop.bounding.optimisation.objective import Objective, pieces, tasks_of
from evprop.bounding.optimisation.starts import Sample, Starts, along_axes, discrete_points, from_neighbours, neighbours
from evprop.bounding.optimisation.survey import by_mass, survey
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, Search
from evprop.evidence.arrays import Bools, Floats, Ints

DEFAULT_TOLERANCE = 1e-6
DEFAULT_ROUNDS = 50
DIFFERENCES = 3e-8, 3e-8  # small, because a descent follows a kink only until a difference straddles it
FEW_VALUES = 16  # of a discrete variable; steps along more than these, one variable at a time, would be slow
AUDIT_SIZE = 1200  # cells times variables in the first sample of an audit


def solve(search: Search) -> Bounds:
    cells = search.cells
    if all(variable.discrete or (variable.lower == variable.upper).all() for variable in cells.variables):
        # So few points in all that trying every one costs about as much as a search.
        most = max(2000, 100 * cells.count)
        if max((v.upper - v.lower).max() for v in cells.variables) < most and grid_size(cells, most) <= most:
            evaluate_grid(search, most)
            search.settle()
            return search.attained("converged")
    return _Auto(search).run()


@dataclass(frozen=True)
class Effort:
    """What one round spends on each bound."""

    sample: int  # points in the cell
    line: int  # points along each variable
    starts: int  # descents from the sample
    others: int  # descents from the lines, and again from the neighbours
    combinations: int  # of discrete values in the sample, each with a descent


class _Auto:
    """The state is a few numbers per task, that is, per bound of a response in a cell."""

    def __init__(self, search: Search) -> None:
        self.search, self.cells, self.d = search, search.cells, len(search.cells.variables)
        self.active = np.flatnonzero([(v.upper > v.lower).any() for v in self.cells.variables])
        self.discrete = any(self.cells.variables[j].discrete for j in self.active)
        self.tolerance = search.settings.tolerance or DEFAULT_TOLERANCE
        iterations = 60 + 40 * len(self.active)
        self.plan = Plan(self.tolerance / 100, iterations, DIFFERENCES, search.settings.batch_size or BATCH_SIZE)
        self.gauge = survey(search)
        shape = search.ranges.values.shape
        self.polished: Floats = np.full(shape, np.inf).ravel()  # the value at which a descent last ended
        self.rough: Bools = np.zeros(shape, dtype=bool).ravel()  # the gradient was no guide there
        self.rugged: Bools = np.zeros(shape, dtype=bool)  # more than one local optimum has been seen
        self.quiet = np.zeros(shape, dtype=np.int8)  # rounds since the last gain

    def run(self) -> Bounds:
        search = self.search
        surveyed = search.ranges.values.copy()
        self._polish(tasks_of(search, by_mass(search)))
        rounds = search.settings.max_iterations or DEFAULT_ROUNDS
        if not self._passes_audit(eventful=bool(self._gained(surveyed).any())):
            for turn in range(rounds + 1):
                unfinished = self._unfinished()
                search.settled[:] = False
                search.settle(np.flatnonzero(~unfinished.any(axis=(1, 2))))
                if not unfinished.any():
                    break
                if turn == rounds:
                    return search.attained("max_iterations")
                self._round(np.flatnonzero(unfinished), turn)
        search.settle()
        return search.attained("converged")

    def _passes_audit(self, eventful: bool) -> bool:
        """With many cells, search a sample globally. If that finds nothing that cheaper means would not have, the rest
        get only those: nothing more if all has been uneventful, else `_spread`, checked on a second sample.
        """
        search, count = self.search, self.cells.count
        size = max(AUDIT_SIZE // max(1, len(self.active)), count // 128, 32)
        if count <= 3 * size:
            return False
        order = self._audit_order()
        first, second = (tasks_of(search, np.sort(ids)) for ids in (order[:size], order[size : 3 * size]))
        eventful |= self._spread(first)
        gained = self._round(first, 0)
        if gained.ravel()[first].any():
            return False
        if eventful or gained.any() or self.rugged.any():
            self._spread(tasks_of(search, by_mass(search)))
            if self._round(second, 0).any():
                return False
            size *= 3
        search.notes.append(
            f"Every bound is a local optimum; a global search of {size:,} of the {count:,} cells "
            "gave no reason to search the others."
        )
        return True

    def _spread(self, tasks: Ints) -> bool:
        """Try the ends of every variable and the neighbours' optima, and descend only from what is better already.

        Returns whether any bound gained.
        """
        search, gained = self.search, False
        while len(tasks):
            before = search.ranges.values.copy()
            for objective in self._objectives(tasks, (4 + discrete_points(self.cells)) * self.d * self.d):
                x, f = objective.best()
                along_axes(objective, x, f, 0, 0, objective.width > 0)
                from_neighbours(objective, objective.best()[0], 0)
            self._polish(np.flatnonzero(search.ranges.values != before))
            self._refine(tasks[self.rough[tasks]])
            tasks = np.flatnonzero(self._gained(before))
            gained |= bool(len(tasks))
        return gained

    def _objectives(self, tasks: Ints, numbers_each: int) -> Iterator[Objective]:
        """The tasks in parts, without those whose cell has failed or is a single point."""
        for part in pieces(tasks, numbers_each):
            objective = Objective(self.search, part, self.gauge)
            worthwhile = np.isfinite(self.search.ranges.values.ravel()[part]) & objective.width.any(axis=1)
            if worthwhile.any():
                yield objective if worthwhile.all() else objective.take(worthwhile)

    def _gained(self, before: Floats) -> Bools:
        ranges = self.search.ranges
        least = np.maximum(self.tolerance * ranges.spread(), 4 * self.gauge.noise * self.gauge.unit)
        return np.asarray((ranges.values * SIGN < before * SIGN - least[:, None]) & ~ranges.failed[:, None, None])

    def _audit_order(self) -> Ints:
        """The cells in a random order that favours the wide ones, which have most room for several optima."""
        score = self.search.rng.gumbel(size=self.cells.count)
        for ids in pieces(np.arange(self.cells.count), self.d):
            for variable, chosen in zip(self.cells.variables, self.cells.elements(ids).T, strict=True):
                width = variable.upper - variable.lower
                score[ids] += np.log(width / (width.max() or 1.0) + 0.01)[chosen] / 2
        return np.argsort(-score)

    def _unfinished(self) -> Bools:
        """A task needs one round without a gain; two if that bound is rugged in any cell, three if in its own,
        and four if discrete variables multiply its optima too.
        """
        patience = 1 + self.rugged.any(axis=0).astype(np.int8) + self.rugged * np.int8(1 + self.discrete)
        return np.asarray((self.quiet < patience) & ~self.search.ranges.failed[:, None, None])

    def _round(self, tasks: Ints, turn: int) -> Bools:
        """Search the tasks globally once more. Returns the bounds that gained, among them or elsewhere."""
        search = self.search
        before = search.ranges.values.copy()
        effort = self._effort(len(tasks), turn)
        sample = Sample(search.rng, effort.sample, self.active, self.d)
        points = max(
            effort.sample,
            self.d * (effort.line + 4 + discrete_points(self.cells)),
            self.d * (effort.starts + 2 * effort.others + effort.combinations),
        )
        for objective in self._objectives(tasks, points * self.d // 2):
            self._explore(objective, sample, effort)
        self._polish(np.flatnonzero(search.ranges.values != before))
        self._refine(tasks[self.rough[tasks]])
        gained = self._gained(before)
        self.quiet.ravel()[tasks] += 1
        self.quiet[gained] = 0
        for part in pieces(np.flatnonzero(gained), 4 * self.d):
            # An optimum that hid in one cell may be hiding next door, in a still smaller basin.
            cell, column = np.divmod(part, gained[0].size)
            beside = neighbours(self.cells, cell) * gained[0].size + column[:, None]
            self.rugged.ravel()[beside] = True
            self.quiet.ravel()[beside] = np.minimum(self.quiet.ravel()[beside], 2)
        return gained

    def _effort(self, tasks: int, turn: int) -> Effort:
        """More with every round, and more for each task the fewer they are."""
        d = max(1, len(self.active))
        level = 2.0 ** min(turn, 4) * np.clip(64 / tasks, 1, 4) ** 0.5
        level = min(level, max(1.0, 8192 / tasks))
        sample = int(max((8 + 6 * d) * level, 2**turn * 100 * d / self.cells.count))
        # A descent cannot change a discrete value, so once there is doubt each combination of them needs its own.
        discrete = turn > 0 and self.discrete
        sample = self.search.settings.samples or sample * (6 if discrete else 1)
        return Effort(
            min(max(sample, 4), 2048), int(3 * level), int(2 * level), int(1 + level), int(50 * level) * discrete
        )

    def _explore(self, objective: Objective, sample: Sample, effort: Effort) -> None:
        x, f = objective.best()
        starts = Starts.join(
            sample.starts(objective, effort.starts, effort.combinations),
            along_axes(objective, x, f, effort.line, effort.others, objective.width > 0),
            from_neighbours(objective, x, effort.others),
        )
        rows = starts.rows
        runs = objective.take(rows)
        runs.failed = objective.failed[rows]
        rival = x[rows], f[rows]
        descent = Descent(runs, starts.x, starts.f, self.plan, reach=starts.reach, size=runs.extent(), rival=rival)
        descent.run()
        self._note_optima(runs, descent.x, descent.f, *rival)

    def _note_optima(self, runs: Objective, x: Floats, f: Floats, best_x: Floats, best_f: Floats) -> None:
        """Mark the tasks in which a descent ended at an optimum other than the best. A worse end counts only if it
        is no better on the way to the best point, since a descent may also give up, or halt on a ledge.
        """
        margin = runs.resolution(100 * self.tolerance)
        other = ~runs.failed & (runs.distance(np.arange(len(runs)), x, best_x) > 10 * SAME_POINT)
        self.rugged.ravel()[runs.tasks[other & (f - best_f < -margin)]] = True
        rows = np.flatnonzero(other & (f - best_f > margin) & ~self.rugged.ravel()[runs.tasks])
        rows, way = np.repeat(rows, 2), np.tile([0.04, 0.3], len(rows))[:, None]
        between = runs(rows, runs.snap(rows, x[rows] + way * (best_x[rows] - x[rows])))
        self.rugged.ravel()[runs.tasks[rows[between >= f[rows]]]] = True

    def _polish(self, tasks: Ints) -> None:
        """Descend from each task's best point, unless a descent has ended there."""
        for objective in self._objectives(tasks, self.d * self.d):
            x, f = objective.best()
            size = objective.extent()
            rows = np.flatnonzero(f < self.polished[objective.tasks] - self.tolerance * size / 10)
            if len(rows) < len(objective):
                objective = objective.take(rows)
            descent = Descent(objective, x[rows], f[rows], self.plan, size=size[rows])
            descent.run()
            self.polished[objective.tasks] = descent.f
            flat = ~descent.g.any(axis=1) & descent.free.any(axis=1)
            whole = (objective.width[:, objective.discrete] > FEW_VALUES).any(axis=1)
            steep = descent.steepness() > size[rows] * (1e-2 + 30 * objective.noise**0.5)
            self.rough[objective.tasks] = flat | whole | steep | descent.capped

    def _refine(self, tasks: Ints) -> None:
        """Evolve a population around each best point at which the gradient was no guide."""
        rng, members = self.search.rng, 8 + 4 * len(self.active)
        for objective in self._objectives(tasks, members * self.d):
            rows, (x, _) = np.arange(len(objective)), objective.best()
            radius = np.r_[0.0, np.geomspace(1e-3, 0.3, members - 1)][:, None]
            offsets = radius * rng.normal(size=(members, self.d))
            x = objective.snap(rows[:, None], x[:, None] + offsets * objective.width[:, None])
            f = objective(np.repeat(rows, members), x.reshape(-1, self.d)).reshape(-1, members)
            enough = objective.resolution(10 * self.tolerance)
            evolve(objective, x, f, enough, 10 + 2 * self.d, 100 * self.d)
            self.polished[objective.tasks] = objective.best()[1]
        self.rough[tasks] = False
