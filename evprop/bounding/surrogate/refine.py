"""A trust-region search for a bound that lies on a kink, a step or a sharp ridge.

One stationary process cannot resolve such a feature without crowding it with points. Seen from close by, though, the
feature is straight, so a process of the nearest evaluations that learns its normal can follow it in long strides.
Reference for the trust region: Eriksson et al., Scalable global optimization via local Bayesian optimization (2019).
"""

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.surrogate.covariance import Covariance, Targets, learn
from evprop.bounding.surrogate.history import History
from evprop.bounding.surrogate.kernels import matern32
from evprop.bounding.surrogate.process import Process
from evprop.bounding.surrogate.quasi_newton import projected_bfgs
from evprop.evidence.arrays import Bools, Floats, Ints

REACH = 2.0  # deviations in the optimistic bound; fewer than globally, since the points are close
RADIUS = 0.4  # at the start and at most, as a share of the cell
STRIDES, AFTER_GAIN, AFTER_LOSS = 2.5, 0.8, 0.7  # the next radius: this many gainful strides, or a share of the last
MOST_ROUNDS, BATCH = 40, 64  # by then the radius is a millionth of the cell; points in a round of all the searches
SECOND_LOOKS, SECOND_REACH = 2, 6.0  # more hopeful ones, when no gain is in sight
AT_FACE = 0.02  # a point within this share of the cell is stopped by that face
NEARBY, FEWEST, MOST_NEAR = 1.5, (7, 3), (15, 15)  # points within so many radii are fitted; their number, as a d + b
POOL, STEPS, ALIKE = 100, 20, 0.7  # random starts and steps of a descent; the correlation of optima that are one
FIT_STEPS, AFRESH_EVERY, NO_BEND = 14, 4, 0.01  # from close by a feature turns slowly, and every input is straight
FINER = 0.1  # the share of the tolerance worth a step, since small steps along a valley add up


def refine(history: History, ids: Ints, rough: Bools) -> Floats:
    """Search near the best point of each bound marked in `rough` (cells, responses, 2), all of them in step.

    Returns each bound as its own search left it, as something to minimise. Another's search may since have beaten that.
    """
    row, response, end = np.nonzero(rough)
    searches = [_Refinement(history, *bound) for bound in np.c_[ids[row], response, end].tolist()]
    waiting, size = list(searches), history.search.settings.batch_size or BATCH
    finished: set[tuple[int, int, bytes]] = set()
    while waiting:
        taken: set[tuple[int, int, bytes]] = set()
        points: list[Floats] = []
        owners: list[int] = []
        for search in list(waiting):
            # Bounds that share a best point, and the faces near it, are one problem.
            key = (search.response, search.end, search.surroundings().tobytes())
            if key in finished:
                search.best = search.held()[1]
                waiting.remove(search)
                continue
            if key in taken or len(points) >= size:
                continue
            found = search.propose(FINER * history.tolerance()[search.response])[: size - len(points)]
            if len(found):
                taken.add(key)
                points += list(found)
                owners += [search.cell[0]] * len(found)
            else:
                finished.add(key)
                waiting.remove(search)
        if points:
            history.round(np.array(points), np.array(owners), ids)
    return np.array([search.best for search in searches])


class _Refinement:
    """The search for one bound, over its cell's continuous variables; the others stay as in its best point.

    Its points are stretched, but for those that it proposes.
    """

    def __init__(self, history: History, cell: int, response: int, end: int) -> None:
        self._history, self.cell, self.response, self.end = history, np.array([cell]), response, end
        lower, upper = (corner[0] for corner in history.space.stretched_box(self.cell))
        self._free = (upper > lower) & ~history.space.discrete
        self._lower, self._upper = lower[self._free], upper[self._free]
        self._radius, self._rounds, self._looks = RADIUS, 0, 0
        self._centre, self.best = self.held()
        self._covariance: Covariance | None = None

    def held(self) -> tuple[Floats, float]:
        """The best point so far, and its value as something to minimise."""
        ranges = self._history.search.ranges
        value = ranges.values[self.cell[0], self.response, self.end]
        point = ranges.where(self.cell, self.response, self.end)[0]
        return self._history.space.stretched(point), float(SIGN[self.end] * value)

    def surroundings(self) -> Floats:
        """The best point, and which of the cell's faces are near it."""
        point = self.held()[0]
        share = (point[self._free] - self._lower) / (self._upper - self._lower)
        return np.concatenate([point, self._free, share < AT_FACE, share > 1 - AT_FACE])

    def propose(self, tolerance: float) -> Floats:
        """The next points to run; none once no gain of `tolerance` is in sight."""
        self._move(tolerance)
        if self.best == -np.inf or not self._free.any() or self._rounds > MOST_ROUNDS:
            return np.empty((0, len(self._centre)))
        centre, step = self._centre[self._free], self._radius * (self._upper - self._lower)
        lower, upper = np.maximum(centre - step, self._lower), np.minimum(centre + step, self._upper)
        x, y = self._nearest()
        if len(y) < 2 * len(centre) + 2:
            s = self._history.search.rng.random((2 * len(centre) + 2 - len(y), len(centre)))
        else:
            s = self._promising(x, y, lower, upper, tolerance, REACH)
            if not len(s) and self._looks < SECOND_LOOKS:
                # Where kinks meet, the process rounds the corner off and is too sure of that.
                self._looks += 1
                s = self._promising(x, y, lower, upper, tolerance / FINER / 2, SECOND_REACH)
        points = np.tile(self._centre, (len(s), 1))
        points[:, self._free] = np.clip((1 - s) * lower + s * upper, lower, upper)
        space = self._history.space
        return space.cells.snap(self.cell, space.unstretched(points, *space.cells.box(self.cell)))

    def _move(self, tolerance: float) -> None:
        centre, best = self.held()
        if self._rounds:
            stride = (np.abs(centre - self._centre)[self._free] / (self._upper - self._lower)).max(initial=0)
            gained, radius = self.best - best > tolerance / 2, self._radius
            self._radius = min(max(STRIDES * stride, AFTER_GAIN * radius), RADIUS) if gained else AFTER_LOSS * radius
        self._centre, self.best, self._rounds = centre, best, self._rounds + 1

    def _nearest(self) -> tuple[Floats, Floats]:
        history, free = self._history, self._free
        points = history.space.stretched(history.points)
        rows = np.flatnonzero((points[:, ~free] == self._centre[~free]).all(axis=1))
        offsets = (points[rows] - self._centre)[:, free] / (self._upper - self._lower)
        distance, d = np.linalg.norm(offsets, axis=1), offsets.shape[1]
        count = np.clip(np.count_nonzero(distance < NEARBY * self._radius), *np.dot([FEWEST, MOST_NEAR], [d, 1]))
        rows = rows[np.argsort(distance, kind="stable")[:count]]
        return points[rows][:, free], SIGN[self.end] * history.values[rows, self.response]

    def _promising(self, x: Floats, y: Floats, lower: Floats, upper: Floats, tolerance: float, far: float) -> Floats:
        """Optima of the local mean and of its optimistic bound, as shares of the box from lower to upper."""
        rng, d = self._history.search.rng, len(lower)
        origin = np.minimum(x.min(axis=0), lower)
        frame = (np.maximum(x.max(axis=0), upper) - origin).clip(min=1e-300)
        process = self._fit((x - origin) / frame, y)
        corner, size = (lower - origin) / frame, (upper - lower) / frame
        reach = np.array([0, 1, 1]) * far
        held = (self._centre[self._free] - lower) / (upper - lower).clip(min=1e-300)
        pool = (held + rng.normal(size=(3, POOL, d)) * 0.1 ** rng.random((3, POOL, 1))).clip(0, 1)
        mean, deviation = (part.reshape(3, -1) for part in process.predict(corner + size * pool.reshape(-1, d)))
        starts = pool[np.arange(3), (mean - reach[:, None] * deviation).argmin(axis=1)]

        def objective(rows: Ints, s: Floats) -> tuple[Floats, Floats]:
            value, gradient = process.bound(corner + size * s, np.ones(len(s)), reach[rows])
            return value, gradient * size

        best, target = process.warp.apply(self.best - np.array([0, tolerance]))
        s = projected_bfgs(objective, starts, np.full(3, (best - target) / STEPS), STEPS)
        s = s[objective(np.arange(3), s)[0] < target]
        joint = process.joint(corner + size * s) if len(s) else np.empty((0, 0))
        deviations = np.sqrt(np.abs(joint.diagonal()))
        return np.asarray(s[~np.tril(joint > ALIKE * np.outer(deviations, deviations), -1).any(axis=1)])

    def _fit(self, t: Floats, y: Floats) -> Process:
        d, targets = t.shape[1], Targets(y)
        room, starts = np.full(d, NO_BEND), [] if self._covariance is None else [self._covariance]
        if self._rounds % AFRESH_EVERY == 1 or not starts:
            plain = Covariance.initial(matern32, np.zeros(d))
            starts.append(plain.ridged(Process(plain, t, y).normals(min(2, d - 1))))
        self._covariance = min((learn(s, t, targets, room, FIT_STEPS) for s in starts), key=lambda fit: fit[1])[0]
        return Process(self._covariance, t, y)
