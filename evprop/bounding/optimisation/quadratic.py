"""Quadratic models m(p) = g.p + p.Bp / 2, a batch at a time: g has shape (n, d) and B (n, d, d), positive definite."""

import numpy as np

from evprop.evidence.arrays import Bools, Floats

RIDGE, STATIONARY = 1e-13, 1e-12  # relative: what keeps B from being singular, and a slope that is only rounding
DAMPING, TO_BOUNDARY = 0.2, 0.995  # the book's values: the least curvature kept, and the share of the way to a face
NEWTON_STEPS, SETTLED = 40, 1e-2  # the model is itself rough, so its minimum is not needed to more digits


def times(B: Floats, p: Floats) -> Floats:
    return np.asarray(np.einsum("nij,nj->ni", B, p))


def dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ni,ni->n", a, b))


def diagonal(B: Floats) -> Floats:
    """A view that can be written to."""
    return np.asarray(np.einsum("nii->ni", B))


def newton_step(B: Floats, g: Floats, free: Bools) -> Floats:
    """The minimiser of m over the free variables, with the others at 0."""
    reduced = B * (free[:, :, None] & free[:, None, :])
    diagonal(reduced)[:] = diagonal(B) * (1 + RIDGE)
    return np.asarray(np.linalg.solve(reduced, -(g * free)[..., None])[..., 0], dtype=float)


def minimise_in_box(B: Floats, g: Floats, low: Floats, high: Floats) -> Floats:
    """The minimiser of m over low <= p <= high, a box that holds 0.

    The primal active-set method (Nocedal and Wright, Numerical Optimization, section 16.5), begun at the minimiser
    for the diagonal of B if that beats 0. Every iterate lowers m, so stopping early still gives a descent direction.
    """
    p = np.minimum(np.maximum(-g / diagonal(B), low), high)
    p *= (dot(g + times(B, p) / 2, p) < 0)[:, None]
    slope = g + times(B, p)
    held = ((p <= low) & (slope >= 0)) | ((p >= high) & (slope <= 0))
    rows = np.flatnonzero((~held & (np.abs(slope) > STATIONARY * np.abs(g))).any(axis=1))
    slope, held = slope[rows], held[rows]
    for _ in range(3 * g.shape[1]):
        if not len(rows):
            break
        here, below, above, curvature = p[rows], low[rows], high[rows], B[rows]
        step = newton_step(curvature, slope, ~held)
        face = np.where(step < 0, below, above)
        room = np.divide(face - here, step, out=np.full_like(step, np.inf), where=np.abs(step) > 1e-200)
        share = np.minimum(room.min(axis=1, keepdims=True), 1.0)
        blocking = room <= share
        p[rows] = here = np.where(blocking, face, here + share * step)
        slope = g[rows] + times(curvature, here)
        pulled = held & (share == 1) & (((slope < 0) & (here < above)) | ((slope > 0) & (here > below)))
        going = (share[:, 0] < 1) | pulled.any(axis=1)
        rows, slope, held = rows[going], slope[going], ((held | blocking) & ~pulled)[going]
    return p


def bfgs_update(B: Floats, s: Floats, y: Floats) -> Floats:
    """B after the step s changed the gradient by y, with Powell's damping (ibid., procedure 18.2)."""
    Bs = times(B, s)
    sBs, sy = dot(s, Bs), dot(s, y)
    usable = sBs > 1e-200
    sBs = np.where(usable, sBs, np.inf)
    with np.errstate(invalid="ignore", divide="ignore"):
        theta = np.where(usable & (sy < DAMPING * sBs), (1 - DAMPING) * sBs / (sBs - sy), 1.0)[:, None]
    y = theta * y + (1 - theta) * Bs
    sy = np.where(usable, dot(s, y), np.inf)
    updated = B + y[:, :, None] * (y / sy[:, None])[:, None, :] - Bs[:, :, None] * (Bs / sBs[:, None])[:, None, :]
    # Beside a kink B is so ill-conditioned that rounding can cost it its definiteness.
    sound = np.asarray((diagonal(updated) > 0).all(axis=1))
    return np.where(sound[:, None, None], updated, B)


def minimise_with_barrier(B: Floats, g: Floats, low: Floats, high: Floats, mu: Floats, free: Bools) -> Floats:
    """The minimiser of m - mu * sum(log(p - low) + log(high - p)) over the free variables, where low < 0 < high.

    Newton's method on the primal-dual equations, each step kept a little short of the faces (ibid., section 19.2).
    """
    sides = np.array([1.0, -1.0])[:, None, None]
    weight, room = mu[:, None], np.stack([-low, high])
    p, dual = np.zeros_like(g), weight / room + np.maximum(sides * g, 0)
    for _ in range(NEWTON_STEPS):
        slack, system = room + sides * p, B.copy()
        diagonal(system)[:] += (dual / slack).sum(axis=0)
        step = newton_step(system, g + times(B, p) - (sides * weight / slack).sum(axis=0), free)
        dual_step = (weight - dual * sides * step) / slack - dual
        approach, fall = (-sides * step / slack).max(axis=(0, 2)), (-dual_step / dual).max(axis=(0, 2))
        p += step * (TO_BOUNDARY / np.maximum(approach, TO_BOUNDARY))[:, None]
        dual += dual_step * (TO_BOUNDARY / np.maximum(fall, TO_BOUNDARY))[:, None]
        if max(approach.max(), fall.max()) < SETTLED:
            break
    return p
