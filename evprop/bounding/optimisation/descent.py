"""Quasi-Newton descent in a box, for many starts at once.

Sequential quadratic programming on variables scaled by the cell's widths; discrete variables stay put. The line search
(Goldstein's) steps across a kink, which BFGS then learns as a steep curvature and follows (Lewis and Overton,
Nonsmooth optimization via quasi-Newton methods, 2013). No row waits for another's line search.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evprop.bounding.optimisation.objective import Objective
from evprop.bounding.optimisation.quadratic import bfgs_update, diagonal, dot, minimise_in_box
from evprop.evidence.arrays import Bools, Floats, Ints

BATCH_SIZE = 8  # workers on a common machine
SAME_POINT, OTHER_POINT = 3e-3, 3e-2  # in widths: so close that descents end alike, and far enough for another basin
LEAST_FALL, MOST_FALL = 1e-4, 0.9  # Goldstein's usual shares of the fall that the slope promises
STEEP, STEEP_PER_ROUNDING, STEEP_PER_NOISE = 1e-2, 30, 10  # more slope than an optimum has, and than its errors explain
NOISY_GAIN = 2  # deviations of the noise that a step must hope to gain
MAX_TRIES, MAX_TRIALS = 24, 8  # rounds of a line search, enough to close on a jump; step lengths in one round
SHORTER, LONGER, EXPANSION = 0.4, 2.5, 4  # ratios of step lengths: within a round, and between rounds without a bracket
BACKTRACK = 0.05, 0.5  # a parabola's step is trusted between these shares of the last
NARROWEST = 0.25  # of the least gain: a bracket that holds less is closed
WEAK_SLOPE = 1e-3  # of the steepest: a variable with less is not sent across the cell by the first step
FADING, OPTIMISM = 0.5, 30  # beside a kink forecasts are far too low, so recent gains count, up to this many forecasts
TRAILING, CATCH_UP = 30, 3e-3  # behind its rival, a step must gain this many least gains and this share of the lag


@dataclass(frozen=True)
class Controls:
    tolerance: float  # a row stops when it expects to gain less than this share of its `size`
    max_iterations: int
    differences: tuple[float, float]  # see `Objective.stencil`
    batch_size: int  # narrow batches are filled up to a multiple of this with further step lengths
    model_gradients: bool = False


@dataclass(eq=False)
class Descent:
    """The state of many descents, a row each."""

    objective: Objective
    x: Floats  # (n, d): the starts, and after `descend` the ends
    f: Floats
    controls: Controls
    reach: float | Floats = 1.0  # the first step's length in widths
    size: float | Floats = 0.0  # the scale of the tolerance, unless the row falls further than that
    rival: tuple[Floats, Floats] | None = None  # the best known x and f; a row that nears it or cannot beat it gives up

    def __post_init__(self) -> None:
        n, d = self.x.shape
        self.x, self.f, self.f_start = self.x.copy(), self.f.copy(), self.f
        self.g, self.last_step, self.B = np.zeros((n, d)), np.zeros((n, d)), np.zeros((n, d, d))
        self.iterations, self.recent_gain, self.capped = np.zeros(n, np.int64), np.zeros(n), np.zeros(n, bool)

    def direction(self, rows: Ints, low: Floats, high: Floats) -> tuple[Floats, Floats, Bools]:
        """The next step, the merit's slope along it, and whether a face forbids a longer one."""
        p = minimise_in_box(self.B[rows], self.g[rows], low, high)
        return p, dot(self.g[rows], p), ((p != 0) & ((p <= low) | (p >= high))).any(axis=1)

    def penalty(self, rows: Ints, trials: Floats) -> Floats | float:
        """What the merit adds to the change in value, from x to the trial points (rows, trials, d)."""
        return 0.0

    def least_gain(self, rows: Ints) -> Floats:
        f, size = self.f[rows], np.broadcast_to(self.size, len(self.f))[rows]
        least = self.controls.tolerance * np.maximum(size, self.f_start[rows] - f)
        least += self.objective.rounding[rows] * np.abs(f)
        least += NOISY_GAIN * self.objective.scatter[rows]
        lag = 0 * f if self.rival is None else f - self.rival[1][rows]
        return np.asarray(np.where(lag > 0, np.maximum(TRAILING * least, CATCH_UP * lag), least))

    def misled(self, size: Floats) -> Bools:
        """The rows that ended on a slope, as at a kink, at a jump or in noise that is not known of."""
        objective = self.objective
        low, high = objective.room(np.arange(len(self.x)), self.x)
        slope = np.abs(self.g * np.where(self.g > 0, low < 0, high > 0)).max(axis=1)
        usual = np.maximum(STEEP + STEEP_PER_ROUNDING * objective.noise**0.5, STEEP_PER_NOISE * objective.slope_error)
        return np.asarray((slope > size * usual) | self.capped)


class LineSearch:
    """Along x + t p: the next t, its bracket, the merit's slope at 0, and the value at the bracket's near end."""

    def __init__(self, n: int, d: int) -> None:
        self.t, self.near, self.far, self.slope, self.f_near = np.zeros((5, n))
        self.p, self.tries, self.ends_on_face = np.zeros((n, d)), np.zeros(n, np.int64), np.zeros(n, bool)


def descend(descent: Descent, on_round: Callable[[Ints], None] = lambda going: None) -> Descent:
    """A round is one batch of gradients and one of trial steps. `on_round` is told which rows are still going."""
    objective, line = descent.objective, LineSearch(*descent.x.shape)
    moved = np.flatnonzero(objective.free.any(axis=1) & np.isfinite(descent.f))
    searching = moved[:0]
    while len(moved) or len(searching):
        # 1. At each new point, take the gradient and update the BFGS model. 2. Minimise that over the cell.
        if len(moved) and len(promising := _update_model(descent, moved)):
            searching = np.concatenate([searching, _aim(descent, line, promising)])
        searching = searching[~objective.failed[searching]]
        on_round(searching)
        # 3. Try steps that way: take a good one, or narrow the bracket.
        moved, searching = _step(descent, line, searching) if len(searching) else (searching, searching)
        # 4. Drop the rows that are only finding their rival again.
        if descent.rival is not None:
            apart = objective.distance(moved, descent.x[moved], descent.rival[0][moved]) > SAME_POINT
            moved = moved[apart | (descent.f[moved] < descent.rival[1][moved])]
    return descent


def _update_model(descent: Descent, rows: Ints) -> Ints:
    """Returns the rows whose gradient promises a gain."""
    g = _gradient(descent, rows)
    change, descent.g[rows] = g - descent.g[rows], g
    going = (np.where(g > 0, *descent.objective.room(rows, descent.x[rows])) * g).sum(1) < -descent.least_gain(rows)
    new, old = going & (descent.iterations[rows] == 0), going & (descent.iterations[rows] > 0)
    if new.any():
        # The first step moves every variable that matters by `reach`: for a monotone model, to the best corner.
        size, B = np.abs(g[new]), descent.B[rows[new]]
        reach = np.broadcast_to(descent.reach, len(descent.f))[rows[new], None]
        diagonal(B)[:] = np.maximum(size, WEAK_SLOPE * size.max(axis=1, keepdims=True)) / reach
        descent.B[rows[new]] = B
    if old.any():
        s = descent.last_step[rows[old]]
        descent.B[rows[old]] = bfgs_update(descent.B[rows[old]], s, change[old] * (s != 0))
    return rows.compress(going)


def _gradient(descent: Descent, rows: Ints) -> Floats:
    objective, g = descent.objective, np.full(descent.x[rows].shape, np.nan)
    if descent.controls.model_gradients:
        g = objective.with_gradients(rows, descent.x[rows])[1] * objective.free[rows]
    missing = np.flatnonzero(~np.isfinite(g).all(axis=1))  # or broken, such as that of a square root at 0
    if len(rows := rows[missing]):
        first = descent.iterations[rows] == 0
        row, axis, points, steps = objective.stencil(rows, descent.x[rows], descent.controls.differences, first)
        g[missing] = 0.0
        g[missing[row], axis] = (objective(rows[row], points) - descent.f[rows[row]]) / steps
        g[missing[objective.failed[rows]]] = 0.0
    return g


def _aim(descent: Descent, line: LineSearch, rows: Ints) -> Ints:
    """Begin the line searches. Returns the rows that go on."""
    p, slope, line.ends_on_face[rows] = descent.direction(rows, *descent.objective.room(rows, descent.x[rows]))
    line.p[rows], line.slope[rows] = p, slope
    line.t[rows], line.near[rows], line.far[rows], line.tries[rows] = 1.0, 0.0, np.inf, 0
    hope = np.maximum(-slope, np.minimum(-OPTIMISM * slope, descent.recent_gain[rows]))
    going = (slope < 0) & (hope > descent.least_gain(rows))
    descent.capped[rows] = going & (descent.iterations[rows] >= descent.controls.max_iterations)
    return rows.compress(going & ~descent.capped[rows])


def _step(descent: Descent, line: LineSearch, rows: Ints) -> tuple[Ints, Ints]:
    """One round of the line searches. Returns the rows that moved and those still searching."""
    t, trials, f = _trials(descent, line, rows)
    slope, change = line.slope[rows, None], f - descent.f[rows, None] + descent.penalty(rows, trials)
    falls = change <= LEAST_FALL * t * slope
    good = falls & ((change >= MOST_FALL * t * slope) | (line.ends_on_face[rows, None] & (t >= 1)))
    found = good.any(axis=1)
    chosen = np.flatnonzero(found), np.where(good, change, np.inf).argmin(axis=1)[found]
    _move(descent, rows[found], trials[chosen], f[chosen])
    if not len(rest := rows[~found]):
        return rows, rest
    _bracket(line, rest, t[~found], f[~found], change[~found], falls[~found])
    at_stake = (line.near[rest] - line.far[rest]) * line.slope[rest]
    going = (line.tries[rest] < MAX_TRIES) & (at_stake > NARROWEST * descent.least_gain(rest))
    if len(edge := rest[~going & (line.near[rest] > 0)]):  # the bracket has closed on a jump
        x = descent.objective.along(edge, descent.x[edge], line.p[edge], line.near[edge, None])
        _move(descent, edge, x[:, 0], line.f_near[edge])
    return rows[found], rest[going]


def _trials(descent: Descent, line: LineSearch, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Step lengths (rows, trials), their points and their values."""
    objective, controls, n, width = descent.objective, descent.controls, len(rows), descent.controls.batch_size
    # Idle workers take the gradient at the full step before it is accepted. Asked for again, it is free.
    ahead = (line.tries[rows] == 0) & (n < width and not controls.model_gradients)
    extra = int(objective.free[rows[ahead]].sum())
    count = min(max(1, (-(-(n + extra) // width) * width - extra) // n), MAX_TRIALS)
    t, near, far = line.t[rows, None], line.near[rows, None], line.far[rows, None]
    if count > 1:
        ratio = np.where(near == 0, SHORTER, np.where(far == np.inf, LONGER, (far / t) ** (1 / count)))
        t = t * ratio ** np.arange(count)
    trials = objective.along(rows, descent.x[rows], line.p[rows], t)
    owners, points = np.repeat(rows, count), trials.reshape(n * count, -1)
    if extra:
        row, _, stencil, _ = objective.stencil(rows[ahead], trials[ahead, 0], controls.differences)
        owners, points = np.concatenate([owners, rows[ahead][row]]), np.concatenate([points, stencil])
    f = objective.with_gradients(owners, points)[0] if controls.model_gradients else objective(owners, points)
    return t, trials, f[: n * count].reshape(n, count)


def _bracket(line: LineSearch, rows: Ints, t: Floats, f: Floats, change: Floats, falls: Bools) -> None:
    """Narrow the searches whose trials were all too short or too long."""
    every, slope = np.arange(len(rows)), line.slope[rows]
    longer = np.where(falls, np.inf, t)
    first = longer.argmin(axis=1)
    far = np.minimum(line.far[rows], longer[every, first])
    shorter = np.where(falls & (t < far[:, None]), t, 0.0)
    last = shorter.argmax(axis=1)
    near = np.maximum(line.near[rows], shorter[every, last])
    line.f_near[rows] = np.where(near > line.near[rows], f[every, last], line.f_near[rows])
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.fmin(np.fmax(slope * far / (2 * (slope * far - change[every, first])), BACKTRACK[0]), BACKTRACK[1])
    line.t[rows] = np.where(near == 0, far * share, np.where(far == np.inf, EXPANSION * near, (near + far) / 2))
    line.near[rows], line.far[rows] = near, far
    line.tries[rows] += 1


def _move(descent: Descent, rows: Ints, x: Floats, f: Floats) -> None:
    descent.last_step[rows] = (x - descent.x[rows]) / descent.objective.scale[rows]
    descent.recent_gain[rows] = FADING * descent.recent_gain[rows] + descent.f[rows] - f
    descent.x[rows], descent.f[rows] = x, f
    descent.iterations[rows] += 1
