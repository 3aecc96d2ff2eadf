"""The least and greatest value seen so far in each cell, and where."""

import numpy as np

from evprop.bounding.sharing import Sharing
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells

# The last axis of a range is (min, max). Times this, both ends are something to minimise.
SIGN = np.array([1.0, -1.0])

# Sharing a batch costs much the same up to thousands of points, so small ones wait until a range is read.
MAX_WAITING, MAX_WAITING_VALUES = 200_000, 2_000_000
GROWTH, SPARE = 1.5, 1.25  # of the pool, on its points and on the bounds: sweeps stay rare, and unused pages are free


class Ranges:
    """`values` has shape (cells, responses, 2). It is (inf, -inf) until a cell has a point, (-inf, inf) if one failed.

    Cells name their best points by row in one pool, which costs a number per bound however many inputs there are.
    """

    def __init__(self, cells: Cells, responses: int, *, by_owner: bool = False) -> None:
        self._values: Floats = np.tile(SIGN * np.inf, (cells.count, responses, 1))
        self._sharing = Sharing(cells, by_owner=by_owner)
        self._rows: Ints = np.zeros(self._values.shape, dtype=np.int64)
        self._pool: Floats = np.full((1, len(cells.variables)), np.nan)  # row 0 stands for no point
        self._used = 1
        self._waiting: list[tuple[Floats, Floats]] = []
        self._waiting_points = 0

    @property
    def values(self) -> Floats:
        self._catch_up()
        return self._values

    @property
    def empty(self) -> Bools:
        return self.values[:, 0, 0] > self.values[:, 0, 1]

    @property
    def failed(self) -> Bools:
        return np.asarray(self.values[:, 0, 0] == -np.inf)

    def spread(self) -> Floats:
        """Each response's whole finite range so far, the yardstick for tolerances. 1 where it has none."""
        finite = np.isfinite(self.values)
        low = self.values.min(axis=(0, 2), where=finite, initial=np.inf)
        high = self.values.max(axis=(0, 2), where=finite, initial=-np.inf)
        return np.where(high > low, high - low, 1.0)

    def where(self, ids: Ints, response: int | Ints, end: int | Ints) -> Floats:
        """The points that attain the bounds (end 0: min, 1: max); NaN for a cell with no point."""
        self._catch_up()
        return np.asarray(self._pool.take(self._rows[ids, response, end], axis=0))

    def absorb(self, points: Floats, values: Floats, owners: Ints | None = None) -> None:
        """Count each point for every cell that contains it. NaN values mark a failed point."""
        if not len(points):
            return
        if not self._sharing.separable:
            self._share(points, values, owners)
            return
        self._waiting.append((points.copy(), values.copy()))
        self._waiting_points += len(points)
        if self._waiting_points >= min(MAX_WAITING, MAX_WAITING_VALUES // values.shape[1]):
            self._catch_up()

    def improve(self, ids: Ints, values: Floats, points: Floats, rows: Ints) -> None:
        """Offer distinct cells `ids` the bounds `values` (ids, responses, 2), attained at points[rows]."""
        cell, response, end = np.nonzero(values * SIGN < self.values[ids] * SIGN)
        kept, renumbered = np.unique(rows[cell, response, end], return_inverse=True)
        start = self._keep(points[kept])
        self.values[ids[cell], response, end] = values[cell, response, end]
        self._rows[ids[cell], response, end] = start + renumbered

    def _catch_up(self) -> None:
        if self._waiting:
            batches, self._waiting, self._waiting_points = self._waiting, [], 0
            points, values = map(np.concatenate, zip(*batches, strict=True)) if len(batches) > 1 else batches[0]
            self._share(points, values, None)

    def _share(self, points: Floats, values: Floats, owners: Ints | None) -> None:
        keys = np.stack([values, -values], axis=-1)
        keys[np.isnan(keys)] = -np.inf
        ids, winners = self._sharing.winners(points, keys.reshape(len(points), -1), owners)
        winners = winners.reshape(len(ids), *keys.shape[1:])
        self.improve(ids, np.take_along_axis(keys, winners, axis=0) * SIGN, points, winners)

    def _keep(self, points: Floats) -> int:
        if self._used + len(points) > len(self._pool):
            live = np.zeros(self._used, dtype=bool)
            live[0] = live[self._rows] = True
            self._rows = (np.cumsum(live) - 1)[self._rows]
            survivors, self._used = self._pool[: self._used][live], int(live.sum())
            room = int(max(GROWTH * (self._used + len(points)), SPARE * self._rows.size))
            self._pool = np.empty((room, points.shape[1]))
            self._pool[: self._used] = survivors
        start, self._used = self._used, self._used + len(points)
        self._pool[start : self._used] = points
        return start
