"""Local search by a nonlinear interior-point method."""

import numpy as np

from evprop.bounding.optimisation.descent import Descent
from evprop.bounding.optimisation.local import solve_locally
from evprop.bounding.optimisation.quadratic import dot, minimise_with_barrier
from evprop.bounding.search import Bounds, Search
from evprop.evidence.arrays import Bools, Floats, Ints

FIRST_WEIGHT = 1e-2  # of the barrier, as a share of the steepest slope at the start
SHRINK = 1e-2  # fast, since each weight costs a gradient


def solve(search: Search) -> Bounds:
    return solve_locally(search, InteriorPoint)


class InteriorPoint(Descent):
    """Minimises f - mu * sum(log(distance to each face)) for a falling mu, from strictly inside the cell.

    Each step minimises the BFGS model of f plus the exact barrier, and mu shrinks once the step promises little
    more than mu (Nocedal and Wright, Numerical Optimization, chapter 19). A barrier never reaches a face, so the
    method crosses over to active-set steps, which land on them, when mu is below the square root of the tolerance
    or when the model without the barrier points to a corner.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._weight, self._steepest = np.full(len(self.x), FIRST_WEIGHT), np.zeros(len(self.x))

    def direction(self, rows: Ints, low: Floats, high: Floats) -> tuple[Floats, Floats, Bools]:
        g, free = self.g[rows], self.objective.free[rows]
        self._steepest[rows] = np.where(self.iterations[rows] == 0, np.abs(g).max(axis=1), self._steepest[rows])
        self._weight[rows] *= (((low < 0) & (high > 0)) | ~free).all(axis=1)
        p, slope, bounded = super().direction(rows, low, high)
        self._weight[rows] *= (self.iterations[rows] == 0) | ((low < p) & (p < high)).any(axis=1)
        todo = np.flatnonzero(self._weight[rows])
        while len(todo):
            mu = self._mu(rows[todo])
            below, above = np.where(free[todo], low[todo], -1.0), np.where(free[todo], high[todo], 1.0)
            step = minimise_with_barrier(self.B[rows[todo]], g[todo], below, above, mu, free[todo])
            promise = -dot(g[todo] + mu[:, None] * (1 / below + 1 / above), step)
            worth = promise > mu * free[todo].sum(axis=1) + self.least_gain(rows[todo])
            p[todo[worth]], slope[todo[worth]], bounded[todo[worth]] = step[worth], -promise[worth], True
            todo = todo[~worth]
            weight = self._weight[rows[todo]] * SHRINK
            self._weight[rows[todo]] = np.where(weight**2 < self.controls.tolerance / 2, 0.0, weight)
            todo = todo[self._weight[rows[todo]] > 0]
        return p, slope, bounded

    def penalty(self, rows: Ints, trials: Floats) -> Floats:
        mu, x = self._mu(rows)[:, None], self.x[rows, None]
        inside = self.objective.free[rows, None] & (mu[..., None] > 0)
        total = np.zeros(trials.shape[:2])
        for face in (self.objective.lower[rows, None], self.objective.upper[rows, None]):
            share = np.divide(trials - face, x - face, out=np.ones_like(trials), where=inside)
            total -= np.log(np.maximum(share, 1e-300)).sum(axis=2)
        return np.asarray(mu * total)

    def _mu(self, rows: Ints) -> Floats:
        return np.asarray(self._weight[rows] * self._steepest[rows])
