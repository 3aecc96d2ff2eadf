"""Differential evolution, for many populations at once."""

from collections.abc import Callable

import numpy as np

from evprop.bounding.optimisation.objective import Objective
from evprop.evidence.arrays import Floats, Ints

ELITE, STEP = 5, (0.4, 1.0)  # children head for the best fifth, by this share of the way: greedier ones converge early
WHOLE_MOVES, CROSSOVER = 0.75, 0.2  # the children that take the whole move; the coordinates of it that the others take
NUDGES = 0.2  # for each child: steps of 1 in a whole number, which a population that agrees on it would never leave


def evolve(
    objective: Objective,
    x: Floats,
    tolerance: float,
    patience: int,
    generations: int,
    on_round: Callable[[Ints], None] = lambda going: None,
) -> None:
    """Improve populations x (rows, members, d) in place. `on_round` is told which rows go on.

    A row ends when its members' values agree to the tolerance, or when neither its best nor its median member
    has gained that much in `patience` generations. It needs no gradient, so jumps and plateaus do not stop it.
    """
    rows = np.arange(len(x))
    f = objective(np.repeat(rows, x.shape[1]), x.reshape(-1, x.shape[2])).reshape(x.shape[:2])
    enough = objective.resolution(tolerance)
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
    elite = np.argsort(f, axis=1, kind="stable")[every, rng.integers(max(2, members // ELITE), size=(n, members))]
    one = rng.integers(members, size=(n, members))
    other = (one + rng.integers(1, members, size=(n, members))) % members
    move = rng.uniform(*STEP, (n, members, 1)) * (x[every, elite] - x + x[every, one] - x[every, other])
    draw = rng.random(x.shape)
    share = np.where(rng.random((n, members, 1)) < WHOLE_MOVES, 1, CROSSOVER)
    children = x + move * ((draw <= draw.min(axis=2, keepdims=True)) | (draw < share))
    if objective.discrete.any():
        children += objective.discrete * (rng.random(x.shape) < NUDGES / d) * rng.choice([-1.0, 1.0], x.shape)
    return objective.snap(rows[:, None], children)
