"""Differential evolution, for many populations at once."""

from collections.abc import Callable

import numpy as np

from evprop.bounding.optimisation.objective import Objective
from evprop.evidence.arrays import Floats, Ints


def evolve(
    objective: Objective,
    x: Floats,
    f: Floats,
    enough: Floats,
    patience: int,
    generations: int,
    on_round: Callable[[Ints], None] = lambda going: None,
) -> None:
    """Improve populations x (rows, members, d) with values f in place. `on_round` is told which rows go on.

    A row ends when its members' values agree within `enough` (rows,), or when neither its best nor its median member
    has gained that much in `patience` generations. It needs no gradient, so jumps and plateaus do not stop it.
    """
    rows = np.arange(len(x))
    mark, idle = np.full((len(x), 2), np.inf), np.zeros(len(x), dtype=np.int64)
    for generation in range(generations + 1):
        rows = rows[~objective.failed[rows]]
        ranked = np.sort(f[rows], axis=1)
        leaders = ranked[:, [0, x.shape[1] // 2]]
        gained = (leaders < mark[rows] - enough[rows, None]).any(axis=1)
        mark[rows[gained]] = leaders[gained]
        idle[rows] = np.where(gained, 0, idle[rows] + 1)
        rows = rows[(idle[rows] < patience) & (leaders[:, 1] - leaders[:, 0] > enough[rows])]
        on_round(rows)
        if not len(rows) or generation == generations:
            break
        children = _breed(objective, rows, x[rows], f[rows])
        values = objective(np.repeat(rows, x.shape[1]), children.reshape(-1, x.shape[2])).reshape(len(rows), -1)
        row, member = np.nonzero(values <= f[rows])
        x[rows[row], member], f[rows[row], member] = children[row, member], values[row, member]


def _breed(objective: Objective, rows: Ints, x: Floats, f: Floats) -> Floats:
    """Move each member towards one of the best, plus the difference of two others (current-to-pbest/1: Zhang and
    Sanderson, JADE, 2009). Most children take the whole move, which follows ridges in any direction; the rest take
    a few coordinates of it, which suits variables that act separately.
    """
    rng, (n, members, d) = objective.search.rng, x.shape
    every = np.arange(n)[:, None]
    elite = np.argsort(f, axis=1, kind="stable")[every, rng.integers(max(2, members // 5), size=(n, members))]
    one = rng.integers(members, size=(n, members))
    other = (one + rng.integers(1, members, size=(n, members))) % members
    move = rng.uniform(0.4, 1.0, (n, members, 1)) * (x[every, elite] - x + x[every, one] - x[every, other])
    draw = rng.random(x.shape)
    taken = (draw <= draw.min(axis=2, keepdims=True)) | (draw < np.where(rng.random((n, members, 1)) < 0.75, 1, 0.2))
    children = x + move * taken
    if objective.discrete.any():
        # A population that agrees on a whole number would otherwise never leave it.
        children += objective.discrete * (rng.random(x.shape) < 0.2 / d) * rng.choice([-1.0, 1.0], x.shape)
    return objective.snap(rows[:, None], children)
