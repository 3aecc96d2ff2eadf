"""Real evaluations of the model: the attained values, and the check that the formula is the model's own."""

import numpy as np

from evprop.bounding.grids import cell_points
from evprop.bounding.interval.arithmetic import Enclosure
from evprop.bounding.interval.formula import Formula
from evprop.bounding.interval.sub_boxes import values_of
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import BudgetSpent, Search, SolverError
from evprop.evidence.arrays import Bools, Floats, Ints

TOLERANCE = 1e-6
SAMPLE, SAMPLE_SHARE = 128, 4  # random points that check the formula, but at most one in this many of a budget
RUNS_PER_CELL = 8  # for each response, as a rule
AGREES, ENCLOSURES, ROUNDING = 1e-14, 16, 1e-13  # a model's rounding: beyond doubt; else in enclosures, plus relative


class ModelRuns:
    def __init__(self, search: Search, formula: Formula) -> None:
        self._search, self._formula = search, formula
        self._planned = RUNS_PER_CELL * search.cells.count * len(formula.roots)
        self._low, self._high = np.full(len(formula.roots), np.inf), np.full(len(formula.roots), -np.inf)
        self.spent = False

    def spread(self) -> Floats:
        """Each response's range so far, which the true one can only exceed."""
        return np.asarray(np.maximum(self._high - self._low, 0.0))

    def gap(self) -> Floats:
        """Per response, the distance between a proven and an attained bound that counts as closed."""
        return (self._search.settings.tolerance or TOLERANCE) * self.spread()

    def sample(self) -> None:
        """Check the known points and a few random ones, which the formula had no part in choosing."""
        search, remaining = self._search, self._search.evaluator.remaining
        if search.known is not None:
            self._check(*search.known, self._predict(search.known[0]))
        count = SAMPLE if remaining is None else min(SAMPLE, remaining // SAMPLE_SHARE + 1)
        ids = search.rng.integers(search.cells.count, size=count)
        self.offer(search.cells.place(ids, search.rng.random((count, len(search.cells.variables)))), ids)

    def offer(self, points: Floats, owners: Ints) -> None:
        """Evaluate the points, except where rounding alone would carry the model over the edge of its domain."""
        if self.spent or not len(points):
            return
        predicted = self._predict(points)
        usable = np.isfinite(predicted).all(axis=1)
        points, owners, predicted = points[usable], owners[usable], predicted[usable]
        while len(points):
            size = cell_points.affordable(self._search, len(points))
            try:
                values = cell_points.evaluate(self._search, points[:size], owners[:size], self._planned)
            except BudgetSpent:
                self.spent = True
                return
            self._check(points[:size], values, predicted[:size])
            points, owners, predicted = points[size:], owners[size:], predicted[size:]

    def _predict(self, points: Floats) -> Floats:
        return self._formula.values(values_of(self._search.cells.variables, points.T)).T

    def _check(self, points: Floats, values: Floats, predicted: Floats) -> None:
        self._low = np.fmin(self._low, np.fmin.reduce(values, axis=0, initial=np.inf))
        self._high = np.fmax(self._high, np.fmax.reduce(values, axis=0, initial=-np.inf))
        differ = np.flatnonzero((np.abs(values - predicted) > AGREES * np.abs(predicted)).any(axis=1))
        for start in range(0, len(differ), self._formula.batch):
            rows = differ[start : start + self._formula.batch]
            self._compare(points[rows], values[rows], predicted[rows])

    def _compare(self, points: Floats, values: Floats, predicted: Floats) -> None:
        """The model may round differently, as by summing in another order, so the enclosure gets some room."""
        variables = self._search.cells.variables
        at = values_of(variables, points.T)
        enclosures = self._formula.enclose(Enclosure(at, at))
        for response, root in enumerate(self._formula.roots):
            (lo, hi), value = enclosures[root], values[:, response]
            room = ENCLOSURES * (hi - lo) + ROUNDING * (np.abs(value) + self.spread()[response])
            for row in np.flatnonzero((value < lo - room) | (value > hi + room))[:1]:
                raise SolverError(
                    f"`certified` cannot prove bounds: at {cell_points.describe(variables, points[row])} the model "
                    f"gives {self._search.evaluator.responses[response]} = {float(value[row])!r}, but the formula "
                    f"that it showed for intervals gives {float(predicted[row, response])!r}. The model may branch on "
                    "the type of its arguments, catch an exception, or rely on integer arithmetic or the sign of a "
                    "zero. Remove that, or use `solver: auto`."
                )


class Incumbents:
    """The goal of branch and bound for one response in the cells `ids`: the model's own best values."""

    def __init__(self, search: Search, runs: ModelRuns, response: int, ids: Ints) -> None:
        self._search, self._runs, self._response, self._ids = search, runs, response, ids
        self._levels = search.settings.response_levels[response] if search.settings.response_levels else ()

    def gap(self) -> float:
        return float(self._runs.gap()[self._response])

    def best(self) -> Floats:
        return np.asarray(self._search.ranges.values[self._ids, self._response] * SIGN).ravel()

    def offer(self, tasks: Ints, points: Floats, estimates: Floats | None = None) -> bool:
        self._runs.offer(points.T, self._ids[tasks // 2])
        return not self._runs.spent

    def target(self, cheap: Bools) -> Floats:
        """Within the tolerance and, where it is cheap, past any response level that would leave a cell undecided."""
        best = self.best()
        target: Floats = best - self.gap()
        for end, bars in enumerate((np.nextafter(self._levels, np.inf), np.negative(self._levels))):
            bars, side = np.sort(np.r_[-np.inf, bars]), slice(end, None, 2)
            bar = bars[np.searchsorted(bars, best[side], side="right") - 1]
            target[side] = np.where(cheap[side], np.maximum(target[side], bar), target[side])
        return target
