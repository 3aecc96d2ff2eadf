"""The least value of a surrogate, or of its optimistic bound, in many cells at once."""

import numpy as np

from evprop.bounding.surrogate.process import Process
from evprop.bounding.surrogate.quasi_newton import diagonal_secant, projected_bfgs
from evprop.bounding.surrogate.space import Space
from evprop.evidence.arrays import Bools, Floats, Ints

MOST_TRIED = 12  # values of a discrete variable among one point's neighbours
DECADES_TRIED = 12  # further values of a variable of many decades, half of them even in its logarithm
MEAN_STEPS, HOPE_STEPS, HOPE_SLACK = 40, 12, 10  # an optimistic bound is a guess, so its optimum may be rough


def neighbours(space: Space, ids: Ints, points: Floats, rng: np.random.Generator) -> Floats:
    """The points (m, variables) first, then each with one variable changed: to either face, and to somewhere between.

    Shape (m, k, variables).
    """
    elements, found = space.cells.elements(ids), [points[:, None]]
    for j in space.varying:
        variable, chosen = space.cells.variables[j], elements[:, j, None]
        count = int(min((variable.upper - variable.lower).max() + 1, MOST_TRIED)) if variable.discrete else 1
        between = (np.arange(count) + rng.random((len(ids), 1))) / count
        values = variable.place(chosen, np.c_[np.zeros(len(ids)), np.ones(len(ids)), between])
        if j in space.wide:
            values = np.c_[values, space.scatter(ids, DECADES_TRIED, rng)[..., j]]
        if count == MOST_TRIED:
            values = np.c_[values, variable.snap(chosen, points[:, j, None] + np.array([-1, 1]))]
        found.append(np.repeat(points[:, None], values.shape[1], axis=1))
        found[-1][..., j] = values
    return np.concatenate(found, axis=1)


class Optimiser:
    """Minimises sign * mean - reach * deviation of a process. Row i of every argument belongs to cell ids[i]."""

    def __init__(self, space: Space, process: Process, precision: float, rng: np.random.Generator) -> None:
        self._space, self._process, self._precision, self._rng = space, process, precision, rng

    def score(self, sign: Floats, points: Floats, reach: float = 0.0) -> Floats:
        """For points (m, k, variables), shape (m, k). The deviation is calibrated."""
        t, shape = self._space.unit(points.reshape(-1, points.shape[-1])), points.shape[:-1]
        if not reach:
            return sign[:, None] * self._process.mean(t).reshape(shape)
        mean, deviation = self._process.predict(t)
        return sign[:, None] * mean.reshape(shape) - reach * (deviation * self._process.caution(t)).reshape(shape)

    def best(self, sign: Floats, points: Floats, reach: float = 0.0) -> Floats:
        return np.asarray(points[np.arange(len(points)), self.score(sign, points, reach).argmin(axis=1)])

    def polish(
        self, ids: Ints, sign: Floats, starts: Floats, reach: float = 0.0, light_steps: int | None = None
    ) -> Floats:
        """A local minimum near each of starts (m, k, variables), or as near as `light_steps` cheap steps come."""
        space, k = self._space, starts.shape[1]
        ids, sign, points = np.repeat(ids, k), np.repeat(sign, k), starts.reshape(-1, starts.shape[-1])
        points = self._descend(ids, sign, points, reach, space.sets, light_steps)
        rows = np.arange(len(ids))
        for _ in range(np.count_nonzero(space.discrete[space.varying])):
            moved = self.best(sign[rows], neighbours(space, ids[rows], points[rows], self._rng), reach)
            changed = (moved != points[rows])[:, space.discrete].any(axis=1)
            points[rows] = self._descend(ids[rows], sign[rows], moved, reach, space.discrete, light_steps)
            rows = rows[changed]
            if not len(rows):
                break
        return points.reshape(starts.shape)

    def _descend(
        self, ids: Ints, sign: Floats, points: Floats, reach: float, frozen: Bools, light_steps: int | None
    ) -> Floats:
        space, process = self._space, self._process
        box = [np.where(frozen, points, corner) for corner in space.cells.box(ids)]
        lower, upper = map(space.stretched, box)
        width, t = upper - lower, space.unit(points)
        reaches = reach * process.caution(t) if reach else None

        def placed(rows: Ints | slice, s: Floats) -> Floats:
            low, high = lower[rows], upper[rows]
            return space.unstretched(np.clip((1 - s) * low + s * high, low, high), box[0][rows], box[1][rows])

        def objective(rows: Ints, s: Floats) -> tuple[Floats, Floats]:
            x = placed(rows, s)
            value, gradient = process.bound(space.unit(x), sign[rows], None if reaches is None else reaches[rows])
            return value, space.by_variable(gradient, x) * width[rows]

        mean = process.mean(t)
        enough = np.abs(process.warp.apply(process.warp.restore(mean) + sign * self._precision) - mean)
        start = (space.stretched(points) - lower) / np.where(width > 0, width, 1)
        if light_steps is not None:
            s = diagonal_secant(objective, start, enough, light_steps)
        elif reach:
            s = projected_bfgs(objective, start, enough * HOPE_SLACK, HOPE_STEPS)
        else:
            s = projected_bfgs(objective, start, enough, MEAN_STEPS)
        return space.cells.snap(ids, np.where(s == start, points, placed(slice(None), s)))
