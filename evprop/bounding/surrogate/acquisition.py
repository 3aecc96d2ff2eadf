"""Where the surrogates say that a cell's bounds could still be beaten."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.surrogate.history import History
from evprop.bounding.surrogate.optimise import Optimiser, neighbours
from evprop.bounding.surrogate.response import Surrogate
from evprop.evidence.arrays import Bools, Floats, Ints

STARTS = 3  # local searches from a cell's random points
POOL, POOL_EACH = 1000, (10, 100)  # random points behind each start: for all the bounds, and the limits for one
NEAR, LONGEST, SHORTEST = 8, 0.3, 0.03  # random steps from the best point, from a share of the cell to a share of that
FACE_MARGIN = 0.2  # an optimum within this share of the cell from a face may really be on it


@dataclass(frozen=True, eq=False)
class Candidates:
    """Points worth a run. Each was found for one bound: (cell, response, end)."""

    cell: Ints
    response: Ints
    end: Ints
    points: Floats
    gain: Floats  # by how much the bound may improve, in the response's units
    expected: Bools  # whether the mean itself improves on the bound; otherwise only the optimistic value does

    def __len__(self) -> int:
        return len(self.cell)

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def bound(self) -> tuple[Ints, Ints, Ints]:
        return self.cell, self.response, self.end

    @classmethod
    def none(cls, variables: int) -> Self:
        ids = np.empty(0, dtype=np.int64)
        return cls(ids, ids, ids, np.empty((0, variables)), np.empty(0), np.empty(0, dtype=bool))

    @classmethod
    def blind(cls, history: History, ids: Ints) -> Self:
        """Any point of each cell, for when every evaluation so far has failed."""
        points = history.space.cells.place(ids, history.search.rng.random((len(ids), len(history.space.lower))))
        return cls(ids, 0 * ids, 0 * ids, points, np.full(len(ids), np.inf), np.zeros(len(ids), dtype=bool))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class Acquisition:
    """A search of one surrogate over the bounds (ids, end), which are rows of equal length."""

    def __init__(self, surrogate: Surrogate, ids: Ints, end: Ints, precision: float) -> None:
        self._surrogate, self._ids, self._end, self._sign = surrogate, ids, end, SIGN[end]
        search, space = surrogate.history.search, surrogate.space
        self._rng = search.rng
        self._optimiser = optimiser = Optimiser(space, surrogate.process, precision, search.rng)
        count = int(np.clip(POOL // len(ids), *POOL_EACH))
        self._pool = space.scatter(ids, STARTS * count, search.rng).reshape(len(ids), STARTS, count, -1)
        held = search.ranges.where(ids, surrogate.response, end)
        self._held = np.where(np.isnan(held), self._pool[:, 0, 0], held)
        rows = np.arange(len(ids))
        found = optimiser.polish(ids, self._sign, self._starts(rows, self._held, 0.0))
        self.optimum: Floats = optimiser.best(self._sign, found)

    def expected(self) -> Candidates:
        """The optimum of the mean for each bound."""
        return self._candidates(np.arange(len(self._ids)), self.optimum[:, None], 0.0)

    def optimistic(self, rows: Ints, reach: float) -> Candidates:
        """Several optima of mean -/+ reach deviations, for each of these bounds."""
        starts, sign = self._starts(rows, self.optimum[rows], reach), self._sign[rows]
        found = self._optimiser.polish(self._ids[rows], sign, starts, reach)
        # The descent holds the calibration fixed, so it may end somewhere worse than it began.
        pairs = np.stack([starts, found], axis=2).reshape(-1, 2, starts.shape[-1])
        found = self._optimiser.best(np.repeat(sign, starts.shape[1]), pairs, reach).reshape(starts.shape)
        return self._candidates(rows, found, reach)

    def _starts(self, rows: Ints, centre: Floats, reach: float) -> Floats:
        space, ids = self._surrogate.space, self._ids[rows]
        lower, upper = space.stretched_box(ids[:, None])
        shape = (len(ids), NEAR, centre.shape[1])
        steps = self._rng.normal(size=shape) * (upper - lower) * LONGEST * SHORTEST ** self._rng.random((*shape[:2], 1))
        near = space.unstretched(space.stretched(centre)[:, None] + steps, *space.cells.box(ids[:, None]))
        near = space.cells.snap(ids[:, None], near)
        groups = [np.concatenate([neighbours(space, ids, centre, self._rng), near], axis=1)]
        groups += [self._pool[rows, k] for k in range(STARTS)]
        return np.stack([self._optimiser.best(self._sign[rows], group, reach) for group in groups], axis=1)

    def _candidates(self, rows: Ints, found: Floats, reach: float) -> Candidates:
        score = self._optimiser.score(self._sign[rows], found, reach).ravel()
        rows, points = np.repeat(rows, found.shape[1]), found.reshape(-1, found.shape[-1])
        return _candidates(self._surrogate, self._ids[rows], self._end[rows], points, score, expected=not reach)


def renewed(candidates: Candidates, surrogate: Surrogate, precision: float) -> Candidates:
    """Expected candidates of one response, moved to the nearest optima of its surrogate as it now is."""
    optimiser = Optimiser(surrogate.space, surrogate.process, precision, surrogate.history.search.rng)
    found = optimiser.polish(candidates.cell, SIGN[candidates.end], candidates.points[:, None])
    score = optimiser.score(SIGN[candidates.end], found)[:, 0]
    return _candidates(surrogate, candidates.cell, candidates.end, found[:, 0], score, expected=True)


def on_faces(surrogate: Surrogate, ids: Ints, end: Ints) -> Candidates:
    """Each bound's best point moved onto the faces that it is close to, unless that point has been run."""
    history, space = surrogate.history, surrogate.space
    held, (lower, upper) = history.search.ranges.where(ids, surrogate.response, end), space.cells.box(ids)
    at, low, high = map(space.stretched, (held, lower, upper))
    margin = FACE_MARGIN * (high - low) * ~space.discrete
    points = np.where(at < low + margin, lower, np.where(at > high - margin, upper, held))
    score = SIGN[end] * surrogate.process.mean(space.unit(points))
    return _candidates(surrogate, ids, end, points, score, expected=True)[history.rows(points) < 0]


def _candidates(
    surrogate: Surrogate, ids: Ints, end: Ints, points: Floats, score: Floats, *, expected: bool
) -> Candidates:
    history, response = surrogate.history, surrogate.response
    known = history.rows(points)
    value = np.where(known < 0, surrogate.process.warp.restore(SIGN[end] * score), history.values[known, response])
    gain = SIGN[end] * (history.search.ranges.values[ids, response, end] - value)
    return Candidates(ids, np.full(len(ids), response), end, points, gain, np.full(len(ids), expected))
