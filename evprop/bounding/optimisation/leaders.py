"""Many responses that are alike, such as the points of a curve: which to search globally, and how the others follow.

Every run counts for every response, so the search of a few leaves the others a good point to descend from.
"""

import numpy as np

from evprop.bounding.optimisation.descent import Descent, descend
from evprop.bounding.optimisation.designs import latin_hypercube, onto_faces
from evprop.bounding.optimisation.multistart import Multistart, polish, spread
from evprop.bounding.optimisation.objective import MANY_RESPONSES, evaluate
from evprop.bounding.optimisation.starts import REACH
from evprop.bounding.search import Search
from evprop.evidence.arrays import Bools, Ints

SAMPLE, ON_FACES = 256, 0.1  # points at which the responses are compared, and their share on each face
UNLIKE = 3e-3  # of its range: a response that the leaders miss by more, at any of the points, has a shape of its own
OTHER_BASIN = 0.3  # in widths: a neighbour's optimum that is nearer has only drifted
CURVE_LEADERS = 10  # the most on one curve, whose other points also learn from their neighbours


def choose_leaders(search: Search) -> Bools:
    """Responses of which the others are nearly linear combinations, by Gram-Schmidt with pivoting."""
    cells = search.cells
    leaders: Bools = np.zeros(len(search.evaluator.responses), dtype=bool)
    if len(leaders) < MANY_RESPONSES or not len(alive := np.flatnonzero(~search.ranges.failed)):
        return ~leaders
    ids = search.rng.choice(alive, SAMPLE)
    unit = onto_faces(latin_hypercube(search.rng, SAMPLE, len(cells.variables)), ON_FACES)
    values = evaluate(search, cells.place(ids, unit), ids)
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < SAMPLE / 2:
        return ~leaders
    span = np.ptp(values, axis=0)
    rest = (values - values.mean(axis=0)) / np.where(span > 0, span, 1.0)
    # Of a response that never moved nothing is known: it may be zero but for a small region.
    eligible: Bools = np.ones(len(leaders), dtype=bool)
    leaders[:] = span == 0
    for curve in search.settings.curves:
        leaders[curve] = False
    for _ in range(len(values) // 2):
        missed = np.abs(rest).max(axis=0) * eligible
        if missed[r := int(missed.argmax())] <= UNLIKE:
            return leaders
        leaders[r], direction = True, rest[:, r] / np.linalg.norm(rest[:, r])
        rest -= np.outer(direction, direction @ rest)
        for curve in search.settings.curves:
            eligible[curve] = leaders[curve].sum() < CURVE_LEADERS
    return leaders | eligible  # with any more, the points would be too few to show likeness


def follow(state: Multistart, tasks: Ints) -> None:
    """Descend from the best points so far, and from the optima of neighbouring responses, while those are news."""
    ranges, last = state.search.ranges, len(state.searched) - 1
    polish(state, tasks)
    spread(state, tasks)
    while len(tasks):
        before = ranges.values.copy()
        for shift in (-1, 1):
            for objective in state.objectives(tasks, state.d**2):
                x, f = objective.best()
                theirs = ranges.where(objective.cell, np.clip(objective.response + shift, 0, last), objective.end)
                rows = np.flatnonzero(objective.distance(np.arange(len(x)), theirs, x) > OTHER_BASIN)
                runs, rival = objective.take(rows), (x[rows], f[rows])
                start = runs(np.arange(len(rows)), theirs[rows])
                descend(Descent(runs, theirs[rows], start, state.controls, REACH, runs.extent(), rival))
        polish(state, np.flatnonzero(ranges.values != before))
        gained = state.gained(before)
        tasks = np.flatnonzero(np.roll(gained, 1, axis=1) | np.roll(gained, -1, axis=1))
