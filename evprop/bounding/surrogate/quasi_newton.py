"""Many small minimisations of a cheap function over the unit cube, advanced together."""

from collections.abc import Callable

import numpy as np

from evprop.evidence.arrays import Floats, Ints

WEAKEST = 0.02  # of the steepest slope: the first step is shorter only along slopes fainter than this
LONGER, SHORTER = 3, 0.4  # the next step, after one that gained and one that did not
# Takes the rows still running and their points; returns values and gradients.
ValuesAndSlopes = Callable[[Ints, Floats], tuple[Floats, Floats]]


def projected_bfgs(objective: ValuesAndSlopes, start: Floats, enough: Floats, steps: int) -> Floats:
    """Projected BFGS from each row of `start` (m, d), until a step promises less than `enough` (m,).

    Coordinates that reach a face land on it exactly. Reference: Kelley, Iterative Methods for Optimization (1999), 5.5.
    """
    found, rows, s = start.copy(), np.arange(len(start)), start
    value, gradient = objective(rows, s)
    eye = np.eye(start.shape[1])
    # A first step that crosses half the cube in every coordinate, however weak: most optima are at corners.
    size = np.abs(gradient)
    hessian = eye * (2 * size + WEAKEST * size.max(axis=1, keepdims=True) + 1e-300)[:, None, :]
    length = np.ones(len(rows))
    for _ in range(steps):
        free = ~(((s <= 0) & (gradient >= 0)) | ((s >= 1) & (gradient <= 0)))
        downhill = -gradient * free
        reduced = np.where(free[:, :, None] & free[:, None, :], hessian * (1 + 1e-9 * eye), eye)
        step = np.linalg.solve(reduced, downhill[..., None])[..., 0]
        step *= (length / np.abs(step).max(axis=1).clip(min=1))[:, None]
        going = (step * downhill).sum(axis=1) > enough[rows]
        rows, s, value, gradient, hessian, length, step = (
            part[going] for part in (rows, s, value, gradient, hessian, length, step)
        )
        if not len(rows):
            break
        trial = np.clip(s + step, 0, 1)
        new_value, new_gradient = objective(rows, trial)
        hessian = _updated(hessian, trial - s, new_gradient - gradient)
        better = new_value < value
        length = np.where(better, np.minimum(LONGER * length, 1), SHORTER * length)
        s[better], value[better], gradient[better] = trial[better], new_value[better], new_gradient[better]
        found[rows] = s
    return found


def _updated(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """Powell's damped update, which stays positive definite where the function is concave."""
    pushed = np.einsum("mij,mj->mi", hessian, step)
    expected = np.einsum("mi,mi->m", pushed, step).clip(min=1e-300)
    seen = np.einsum("mi,mi->m", change, step)
    share = np.where(seen < 0.2 * expected, 0.8 * expected / np.maximum(expected - seen, 0.8 * expected), 1)[:, None]
    change = share * change + (1 - share) * pushed
    gained = change / np.sqrt(np.maximum(seen, 0.2 * expected))[:, None]
    lost = pushed / np.sqrt(expected)[:, None]
    return np.asarray(hessian + gained[:, :, None] * gained[:, None, :] - lost[:, :, None] * lost[:, None, :])


def diagonal_secant(objective: ValuesAndSlopes, start: Floats, enough: Floats, steps: int) -> Floats:
    """Like `projected_bfgs`, with a curvature per coordinate in place of a matrix.

    A step takes time in the number of coordinates and not in its cube, but an oblique valley takes many steps.
    """
    found, rows, s = start.copy(), np.arange(len(start)), start.copy()
    value, gradient = objective(rows, s)
    curvature = np.abs(gradient) + 1e-300  # a first step that reaches the downhill corner
    for _ in range(steps):
        trial = np.clip(s - gradient / curvature, 0, 1)
        going = ((s - trial) * gradient).sum(axis=1) > enough[rows]
        rows, s, value, gradient, curvature, trial = (x[going] for x in (rows, s, value, gradient, curvature, trial))
        if not len(rows):
            break
        new_value, new_gradient = objective(rows, trial)
        better, step = new_value < value, trial - s
        seen = np.where(step != 0, (new_gradient - gradient) / np.where(step != 0, step, 1), curvature)
        # The other coordinates' steps disturb each secant, so it may only lengthen a step by degrees.
        curvature = np.maximum(seen, curvature * np.where(better, 1 / LONGER, 1 / SHORTER)[:, None]).clip(min=1e-300)
        s[better], value[better], gradient[better] = trial[better], new_value[better], new_gradient[better]
        found[rows] = s
    return found
