"""Quasi-Newton descent in a box, for many starts at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evprop.bounding.optimisation.objective import Objective
from evprop.bounding.optimisation.quadratic import bfgs_update, diagonal, dot, minimise_in_box
from evprop.evidence.arrays import Bools, Floats, Ints

BATCH_SIZE = 8
MAX_TRIES = 24  # rounds in one line search
MAX_TRIALS = 8  # step lengths that one row tries in one round
SAME_POINT = 3e-3  # in widths of the cell


@dataclass(frozen=True)
class Plan:
    tolerance: float  # a row stops when it expects to gain less than this share of its `size`
    max_iterations: int
    # Finite-difference steps in widths of the cell, unless the model's rounding calls for more. The coarse one is for
    # starts and corners, where little more than the signs matter.
    differences: tuple[float, float]
    batch_size: int  # narrow batches are filled up to a multiple of this with further step lengths
    model_gradients: bool = False


class Descent:
    """Sequential quadratic programming on variables scaled by the cell's widths. Discrete variables stay put.

    Each step minimises a BFGS model over the cell. The line search wants a decrease between 1e-4 and 0.9 of what
    the slope promises (Goldstein), and so steps across a kink; BFGS then learns the kink as a steep curvature and
    follows it (Lewis and Overton, Nonsmooth optimization via quasi-Newton methods, 2013). A round is one batch of
    gradients and one of trial steps, and no row waits for another's line search.

    `x` (n, d) and `f` (n,) are the starts and, after `run`, the ends. `reach` is the first step's length in widths.
    `size` is the scale of the tolerance, unless the row falls further than that. Given `rival`, the best known points
    and their values, a row gives up once it is about to find that point again or cannot hope to beat it.
    """

    def __init__(
        self,
        objective: Objective,
        x: Floats,
        f: Floats,
        plan: Plan,
        *,
        reach: float | Floats = 1.0,
        size: float | Floats = 0.0,
        rival: tuple[Floats, Floats] | None = None,
    ) -> None:
        n, d = x.shape
        self.objective, self.plan, self.rival = objective, plan, rival
        self.x, self.f, self._first = x.copy(), f.copy(), f
        self.reach, self.size = np.broadcast_to(reach, n), np.broadcast_to(size, n)
        self.free: Bools = (objective.width > 0) & ~objective.discrete
        self.scale = np.where(self.free, objective.width, 1.0)
        self.g, self.p, self._s = np.zeros((3, n, d))
        self.B = np.zeros((n, d, d))
        self.iterations, self._tries = np.zeros((2, n), dtype=np.int64)
        # The line search: its next length, its bracket, the merit's slope along p, and the value at the near end.
        self._t, self._near, self._far, self._slope, self._f_near = np.zeros((5, n))
        self._lands: Bools = np.zeros(n, dtype=bool)
        self._pace = np.zeros(n)  # a fading sum of recent gains
        self.capped: Bools = np.zeros(n, dtype=bool)

    def run(self, on_round: Callable[[Ints], None] = lambda going: None) -> None:
        """`on_round` is told which rows are still going."""
        moved = np.flatnonzero(self.free.any(axis=1) & np.isfinite(self.f))
        searching = moved[:0]
        while len(moved) or len(searching):
            if len(moved):
                searching = np.concatenate([searching, self._aim(moved)])
            searching = searching[~self.objective.failed[searching]]
            on_round(searching)
            moved, searching = self._try(searching) if len(searching) else (searching, searching)

    def steepness(self) -> Floats:
        """The projected gradient's largest entry at each end: near 0 unless the row stopped at a kink or a jump."""
        low, high = self.room(np.arange(len(self.x)))
        return np.asarray(np.abs(self.g * np.where(self.g > 0, low < 0, high > 0)).max(axis=1))

    def room(self, rows: Ints) -> tuple[Floats, Floats]:
        """The steps to the cell's lower and upper faces."""
        x, per_width = self.x[rows], self.free[rows] / self.scale[rows]
        return (self.objective.lower[rows] - x) * per_width, (self.objective.upper[rows] - x) * per_width

    def direction(self, rows: Ints, low: Floats, high: Floats) -> tuple[Floats, Floats, Bools]:
        """The next step, the merit's slope along it, and whether a face forbids a longer one."""
        g = self.g[rows]
        p = minimise_in_box(self.B[rows], g, low, high)
        return p, dot(g, p), ((p != 0) & ((p <= low) | (p >= high))).any(axis=1)

    def penalty(self, rows: Ints, trials: Floats) -> Floats | float:
        """What the merit adds to the change in value, from x to the trial points (rows, trials, d)."""
        return 0.0

    def enough(self, rows: Ints) -> Floats:
        """The least gain worth pursuing."""
        f = self.f[rows]
        least = self.plan.tolerance * np.maximum(self.size[rows], self._first[rows] - f)
        least += self.objective.rounding[rows] * np.abs(f)
        if self.rival is None:
            return np.asarray(least)
        behind = f - self.rival[1][rows]
        return np.asarray(np.where(behind > 0, np.maximum(30 * least, 3e-3 * behind), least))

    def _aim(self, rows: Ints) -> Ints:
        """Take the gradient at new points and choose the next steps. Returns the rows that go on."""
        g = self._gradient(rows)
        change, self.g[rows] = g - self.g[rows], g
        low, high = self.room(rows)
        going: Bools = (np.where(g > 0, low, high) * g).sum(axis=1) < -self.enough(rows)
        rows, g, change, low, high = rows[going], g[going], change[going], low[going], high[going]
        if not len(rows):
            return rows
        self._learn(rows, g, change)
        p, slope, self._lands[rows] = self.direction(rows, low, high)
        self.p[rows], self._slope[rows] = p, slope
        self._t[rows], self._near[rows], self._far[rows], self._tries[rows] = 1.0, 0.0, np.inf, 0
        # One small forecast proves little beside a kink, so the recent gains must be small too.
        going = (slope < 0) & (np.maximum(-slope, np.minimum(-30 * slope, self._pace[rows])) > self.enough(rows))
        self.capped[rows] = going & (self.iterations[rows] >= self.plan.max_iterations)
        return rows.compress(going & ~self.capped[rows])

    def _learn(self, rows: Ints, g: Floats, change: Floats) -> None:
        new = self.iterations[rows] == 0
        if new.any():
            # The first step moves every variable that matters by `reach`: for a monotone model, to the best corner.
            size = np.abs(g[new])
            B = np.zeros((len(size), *self.B.shape[1:]))
            diagonal(B)[:] = np.maximum(size, 1e-3 * size.max(axis=1, keepdims=True)) / self.reach[rows[new], None]
            self.B[rows[new]] = B
        if not new.all():
            old = rows[~new]
            s = self._s[old]
            self.B[old] = bfgs_update(self.B[old], s, change[~new] * (s != 0))

    def _gradient(self, rows: Ints) -> Floats:
        if self.plan.model_gradients:
            g = self.objective.with_gradients(rows, self.x[rows])[1] * self.free[rows]
            broken = ~np.isfinite(g).all(axis=1)  # such as that of a square root at 0
            if broken.any():
                g[broken] = self._differences(rows[broken])
            return g
        return self._differences(rows)

    def _differences(self, rows: Ints) -> Floats:
        row, axis, points, steps = self._stencil(rows, self.x[rows], self.iterations[rows] == 0)
        g = np.zeros((len(rows), self.x.shape[1]))
        g[row, axis] = (self.objective(rows[row], points) - self.f[rows[row]]) / steps
        g[self.objective.failed[rows]] = 0.0
        return g

    def _stencil(self, rows: Ints, x: Floats, first: Bools | bool = False) -> tuple[Ints, Ints, Floats, Floats]:
        """One-sided differences towards the middle of the cell: each one's row, variable, point and scaled step."""
        free, (fine, coarse) = self.free[rows], self.plan.differences
        share = np.clip(np.sqrt(self.objective.noise[rows]), fine, 0.02)
        if coarse > fine:
            corner = ((x == self.objective.lower[rows]) | (x == self.objective.upper[rows]) | ~free).all(axis=1)
            share = np.maximum(share, coarse * (corner | first))
        row, axis = np.nonzero(free)
        at = rows[row], axis
        lower, upper, width, start = self.objective.lower[at], self.objective.upper[at], self.scale[at], x[row, axis]
        step = np.maximum(share[row] * width, 1e-12 * np.abs(start))
        end = np.where(start - lower <= upper - start, np.minimum(start + step, upper), np.maximum(start - step, lower))
        points = x[row]
        points[np.arange(len(row)), axis] = end
        return row, axis, points, (end - start) / width

    def _along(self, rows: Ints, t: Floats) -> Floats:
        """The points x + t p (rows, trials, d), bent along the faces and exactly on those that they reach."""
        lower, upper, scale = self.objective.lower[rows, None], self.objective.upper[rows, None], self.scale[rows, None]
        points = self.x[rows, None] + t[..., None] * (self.p[rows, None] * scale)
        hair = 1e-14 * scale
        return np.where(points <= lower + hair, lower, np.where(points >= upper - hair, upper, points))

    def _try(self, rows: Ints) -> tuple[Ints, Ints]:
        """One round of the line searches. Returns the rows that moved and those still searching."""
        t, trials, f = self._trials(rows)
        slope, every = self._slope[rows, None], np.arange(len(rows))
        change = f - self.f[rows, None] + self.penalty(rows, trials)
        falls = change <= 1e-4 * t * slope
        short = falls & (change < 0.9 * t * slope) & ~(self._lands[rows, None] & (t >= 1))
        good = falls & ~short
        found = good.any(axis=1)
        chosen = np.where(good, change, np.inf).argmin(axis=1)
        self._move(rows[found], trials[every, chosen][found], f[every, chosen][found])
        moved, rest = rows[found], ~found
        if rest.any():
            searching, jumped = self._bracket(rows[rest], t[rest], f[rest], change[rest], falls[rest])
            if len(jumped):
                self._move(jumped, self._along(jumped, self._near[jumped, None])[:, 0], self._f_near[jumped])
        else:
            searching = rows[:0]
        if self.rival is not None:
            apart = self.objective.distance(moved, self.x[moved], self.rival[0][moved]) > SAME_POINT
            moved = moved[apart | (self.f[moved] < self.rival[1][moved])]
        return moved, searching

    def _trials(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """Step lengths (rows, trials), their points and their values."""
        n, d, width = len(rows), self.x.shape[1], self.plan.batch_size
        ahead = rows[:0]
        if not self.plan.model_gradients and n < width:
            # Idle workers take the gradient at the full step before it is accepted. Asked for again, it is free.
            ahead = rows[self._tries[rows] == 0]
        extra = int(self.free[ahead].sum())
        count = min(max(1, (-(-(n + extra) // width) * width - extra) // n), MAX_TRIALS)
        t = self._t[rows, None]
        if count > 1:
            near, far = self._near[rows, None], self._far[rows, None]
            ratio = np.where(near == 0, 0.4, np.where(far == np.inf, 2.5, (far / t) ** (1 / count)))
            t = t * ratio ** np.arange(count)
        trials = self._along(rows, t)
        owners, points = np.repeat(rows, count), trials.reshape(-1, d)
        if extra:
            row, _, stencil, _ = self._stencil(ahead, trials[self._tries[rows] == 0, 0])
            owners, points = np.concatenate([owners, ahead[row]]), np.concatenate([points, stencil])
        if self.plan.model_gradients:
            return t, trials, self.objective.with_gradients(owners, points)[0].reshape(n, count)
        return t, trials, self.objective(owners, points)[: n * count].reshape(n, count)

    def _bracket(self, rows: Ints, t: Floats, f: Floats, change: Floats, falls: Bools) -> tuple[Ints, Ints]:
        """Narrow the searches whose trials were all too short or too long.

        Returns the rows that go on, and those that end at the near end of a bracket closed on a jump.
        """
        every, slope = np.arange(len(rows)), self._slope[rows]
        longer = np.where(falls, np.inf, t)
        first = longer.argmin(axis=1)
        far = np.minimum(self._far[rows], longer[every, first])
        shorter = np.where(falls & (t < far[:, None]), t, 0.0)
        last = shorter.argmax(axis=1)
        near = np.maximum(self._near[rows], shorter[every, last])
        self._f_near[rows] = np.where(near > self._near[rows], f[every, last], self._f_near[rows])
        with np.errstate(invalid="ignore", divide="ignore"):
            parabola = far * np.fmin(np.fmax(slope * far / (2 * (slope * far - change[every, first])), 0.05), 0.5)
        self._t[rows] = np.where(near == 0, parabola, np.where(far == np.inf, 4 * near, (near + far) / 2))
        self._near[rows], self._far[rows] = near, far
        self._tries[rows] += 1
        going = (self._tries[rows] < MAX_TRIES) & ((near - far) * slope > self.enough(rows) / 4)
        return rows[going], rows[~going & (near > 0)]

    def _move(self, rows: Ints, x: Floats, f: Floats) -> None:
        self._s[rows] = (x - self.x[rows]) / self.scale[rows]
        self._pace[rows] = 0.5 * self._pace[rows] + self.f[rows] - f
        self.x[rows], self.f[rows] = x, f
        self.iterations[rows] += 1
