"""The predicted range of a response in every cell, with a band around it."""

import numpy as np

from evprop.bounding.ranges import SIGN, Ranges
from evprop.bounding.surrogate.optimise import Optimiser
from evprop.bounding.surrogate.response import Surrogate
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells

REACH = 4.0  # calibrated deviations on each side of the mean
POOL, MOST_EACH = 3000, 60  # random points shared by the cells that hold them; few cells need no more than this each
THOROUGH = 256  # up to this many cells, each also gets a search for the edge of its band
CHUNK, BLOCK = 8192, 65536  # cells polished together, and cells whose optima are shared together: for memory
MEAN, LOW, HIGH = range(3)


class Estimate:
    """`ranges`, `inner` and `outer` have shape (cells, 2), for the cells `ids`. None is narrower than the real values.

    If the response lies between low(x) and high(x), a cell's minimum lies between the minima of those two, and likewise
    its maximum. So the mean and both edges are treated as three responses, and bounded as a cheap model would be.
    """

    def __init__(self, surrogate: Surrogate, ids: Ints, precision: float) -> None:
        self._surrogate, self.ids = surrogate, ids
        search, space = surrogate.history.search, surrogate.space
        cells, self._rng = search.cells, search.rng
        self._optimiser = Optimiser(space, surrogate.process, precision, self._rng)
        self._found = Ranges(cells if len(ids) == cells.count else Cells(cells.variables, cells.elements(ids)), 3)
        rows = self._rng.integers(len(ids), size=POOL)
        self._offer(space.scatter(ids[rows], 1, self._rng)[:, 0], rows)
        for block in np.array_split(np.arange(len(ids)), -(-len(ids) // BLOCK)):
            for end in (0, 1):
                chunks = np.array_split(block, -(-len(block) // space.at_once(CHUNK)))
                self._offer(np.concatenate([self._optima(rows, end) for rows in chunks]), block)
        if len(ids) <= THOROUGH:
            rows = np.arange(len(ids))
            for end in (0, 1):
                starts = np.stack(self.points(rows, end), axis=1)
                edges = self._optimiser.polish(ids, np.full(len(ids), SIGN[end]), starts, REACH)
                self._offer(edges.reshape(2 * len(ids), -1), np.repeat(rows, 2))
        attained, found = search.ranges.values[ids, surrogate.response], self._found.values

        def beyond(predicted: Floats) -> Floats:
            # A prediction that only rounding takes past a real value is that value.
            return np.where(SIGN * predicted < SIGN * attained - precision, predicted, attained)

        self.ranges = beyond(found[:, MEAN])
        self.inner = beyond(found[:, [HIGH, LOW], [0, 1]])
        self.outer = beyond(found[:, [LOW, HIGH], [0, 1]])

    def points(self, rows: Ints, end: int | Ints) -> tuple[Floats, Floats]:
        """Where the mean has its extreme, and where the band has."""
        return self._found.where(rows, MEAN, end), self._found.where(rows, LOW + end, end)

    def _optima(self, rows: Ints, end: int) -> Floats:
        space, ids, sign = self._surrogate.space, self.ids[rows], np.full(len(rows), SIGN[end])
        count = int(np.clip(2 * POOL // len(self.ids), 1, MOST_EACH))
        own = self._optimiser.best(sign, space.scatter(ids, count, self._rng))
        shared = self._found.where(rows, MEAN, end)
        centre = space.cells.place(ids, np.full(own.shape, 0.5))
        starts = np.stack([own, np.where(np.isnan(shared), centre, shared)], axis=1)
        return self._optimiser.best(sign, self._optimiser.polish(ids, sign, starts))

    def _offer(self, points: Floats, rows: Ints) -> None:
        mean, deviation = self._surrogate.predict(points)
        warped = mean[:, None] + REACH * deviation[:, None] * np.array([0, -1, 1])
        history, values = self._surrogate.history, self._surrogate.process.warp.restore(warped)
        known = history.rows(points)
        values[known >= 0] = history.values[known[known >= 0], self._surrogate.response, None]
        self._found.absorb(points, values, rows)
