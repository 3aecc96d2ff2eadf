"""What the local solvers share: one descent per bound, from near the middle of each cell."""

from collections.abc import Callable

import numpy as np

from evprop.bounding.descent import Descent, Plan
from evprop.bounding.objective import Gauge, Objective, evaluate, pieces, tasks_of
from evprop.bounding.search import Bounds, Search
from evprop.bounding.starts import along_axes
from evprop.bounding.survey import alive, by_mass
from evprop.evidence.arrays import Bools, Floats, Ints

DEFAULT_TOLERANCE = 1e-8
DEFAULT_ITERATIONS = 500
DISCRETE_POINTS = 16

# From the objective, the starts, their values and the plan to a finished descent.
Method = Callable[[Objective, Floats, Floats, Plan], Descent]


def solve_locally(search: Search, method: Method) -> Bounds:
    settings, d = search.settings, len(search.cells.variables)
    plan = Plan(
        settings.tolerance or DEFAULT_TOLERANCE,
        settings.max_iterations or DEFAULT_ITERATIONS,
        least_difference=1e-5,
        batch_size=settings.batch_size or 8,
        model_gradients=search.evaluator.has_gradients,
    )
    search.notes.append("A local search assumes one smooth minimum and one smooth maximum in each cell.")
    capped = False
    for part in pieces(by_mass(search), 2 * len(search.evaluator.responses) * d * d):
        ids = alive(search, part)
        unfinished = _search(search, ids, method, plan) if len(ids) else ids
        search.settle(np.setdiff1d(part, unfinished))
        capped |= bool(len(unfinished))
    return search.attained("max_iterations" if capped else "converged")


def _search(search: Search, ids: Ints, method: Method, plan: Plan) -> Ints:
    """Returns the cells in which a descent ran out of iterations."""
    # A symmetric model is stationary at the very middle, so start a little off it, and differently in each variable.
    offsets = 0.02 + 0.04 * (np.arange(1, len(search.cells.variables) + 1) * 0.6180339887498949 % 1)
    x = search.cells.place(ids, 0.5 + offsets)
    values = search.evaluate_with_gradients(x, ids)[0] if plan.model_gradients else evaluate(search, x, ids)
    objective = Objective(search, tasks_of(search, ids), Gauge.of(values))
    each = len(objective) // len(ids)
    x, f = np.repeat(x, each, axis=0), objective.pick(np.arange(len(objective)), np.repeat(values, each, axis=0))
    unfinished = []
    for _ in range(plan.max_iterations):
        descent = method(objective, x, np.where(objective.failed, np.inf, f), plan)
        unfinished.append(objective.cell[descent.capped])
        again = _overtaken(descent, plan) & ~descent.capped
        objective = objective.take(again)
        if not len(objective):
            break
        x, f = objective.best()
    return np.unique(np.concatenate([*unfinished, objective.cell]))


def _overtaken(descent: Descent, plan: Plan) -> Bools:
    """Try what a gradient cannot see. Returns the rows whose cell now holds a clearly better point than their end."""
    objective, x = descent.objective, descent.x
    # Where the model is flat at a face or in the middle, as x**4 is at 0, a descent only creeps towards the optimum.
    halves = np.rint(2 * (x - objective.lower) / descent.scale) / 2
    marks = objective.search.cells.place(objective.cell, np.clip(halves, 0, 1))
    rounded = np.where(descent.free & (np.abs(marks - x) < 0.02 * descent.scale), marks, x)
    rows = np.flatnonzero((rounded != x).any(axis=1) & ~objective.failed)
    objective(rows, rounded[rows])
    # On a plateau there is no gradient, and along a discrete variable there never is.
    blind = (objective.width > 0) & (
        objective.discrete | ((descent.g == 0) & (descent.iterations == 0)[:, None]).all(axis=1, keepdims=True)
    )
    rows = np.flatnonzero(blind.any(axis=1) & ~objective.failed)
    if len(rows):
        along_axes(objective.take(rows), x[rows], descent.f[rows], DISCRETE_POINTS, 1, blind[rows])
    best = objective.best()[1]
    with np.errstate(invalid="ignore"):
        gain = descent.f - best - 4 * objective.noise
        return np.asarray(np.isfinite(best) & (gain > 100 * plan.tolerance * objective.extent()))
