"""A round's cells as boxes, with the best that is known of each bound.

A task is one end of one response, numbered 2 * response + end. Its key is the value, signed so that less is better.
"""

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import BudgetSpent, Search
from evprop.evidence.arrays import Floats, Ints

MOST_REMEMBERED_CELLS = 2_000_000  # in a larger study few points come twice, and looking them up costs more


def keys_of(values: Floats) -> Floats:
    """From (n, responses) to (n, tasks). A failed point wins every task."""
    return np.asarray(np.fmax((values[..., None] * SIGN).reshape(len(values), 2 * values.shape[1]), -np.inf))


class Boxes:
    def __init__(self, search: Search) -> None:
        self.search, self.cells = search, search.cells
        self.ids = np.arange(self.cells.count)
        self.lower, self.upper = self.cells.box(self.ids)
        self.tasks = 2 * len(search.evaluator.responses)
        self._discrete = [j for j, variable in enumerate(self.cells.variables) if variable.discrete]
        self._distinct = search.drawn is None or search.drawn.whole.count > MOST_REMEMBERED_CELLS

    def keys(self) -> Floats:
        """(cells, tasks); infinite in a cell without a point."""
        return np.asarray((self.search.ranges.values * SIGN).reshape(len(self.ids), -1))

    def best(self, ids: Ints, tasks: Ints | int) -> Floats:
        return self.search.ranges.where(ids, tasks // 2, tasks % 2)

    def snap(self, ids: Ints, points: Floats) -> Floats:
        points = np.minimum(np.maximum(points, self.lower[ids]), self.upper[ids])
        for j in self._discrete:
            points[:, j] = self.cells.variables[j].snap(self.cells.elements(ids)[:, j], points[:, j])
        return points

    def evaluate(self, ids: Ints, points: Floats) -> Floats:
        """The keys (n, tasks) at one point for each of the distinct cells `ids`."""
        if not len(ids):
            return np.empty((0, self.tasks))
        keys = keys_of(self.search.evaluator.values(points, distinct=self._distinct))
        rows = np.arange(len(keys))
        self.offer(ids[rows], keys, points, rows[:, None].repeat(self.tasks, axis=1))
        if len(keys) < len(ids):
            raise BudgetSpent
        return keys

    def offer(self, ids: Ints, keys: Floats, points: Floats, rows: Ints) -> None:
        """Keys (ids, tasks) that points[rows] attain."""
        shape = len(ids), self.tasks // 2, 2
        self.search.ranges.improve(ids, keys.reshape(shape) * SIGN, points, rows.reshape(shape))
