"""What the local solvers share: one descent per bound, from near the middle of each cell."""

from functools import partial

import numpy as np

from evprop.bounding.optimisation.descent import BATCH_SIZE, Controls, Descent, descend
from evprop.bounding.optimisation.noise import find_noise, noise_reported
from evprop.bounding.optimisation.objective import Objective, ResponseScales, evaluate, pieces, tasks_of, weight
from evprop.bounding.optimisation.starts import along_axes
from evprop.bounding.optimisation.survey import by_mass
from evprop.bounding.search import Bounds, Search
from evprop.evidence.arrays import Bools, Floats, Ints

DEFAULT_TOLERANCE = 1e-8
DEFAULT_ITERATIONS = 500
DIFFERENCES = 1e-5, 1e-3  # wide enough for a simulator's noise
START, SCATTER = 0.52, 0.04  # a symmetric model is stationary at the very middle, so each variable starts a bit off it
NEAR_MARK, CLEARLY = 0.02, 100  # in widths, from a face or the middle; in tolerances, a gain worth a new descent
LINE_POINTS = 16  # along a variable that has no gradient


def solve_locally(search: Search, method: type[Descent]) -> Bounds:
    settings, d = search.settings, len(search.cells.variables)
    tolerance, most = settings.tolerance or DEFAULT_TOLERANCE, settings.max_iterations or DEFAULT_ITERATIONS
    controls = Controls(tolerance, most, DIFFERENCES, settings.batch_size or BATCH_SIZE, search.evaluator.has_gradients)
    search.notes.append("A local search assumes one smooth minimum and one smooth maximum in each cell.")
    unit = START + SCATTER * (np.arange(1, d + 1) * 0.6180339887498949 % 1)
    parts = list(pieces(by_mass(search), 2 * len(search.evaluator.responses) * d * d * weight(search)))
    firsts = [_values(search, search.cells.place(ids, unit), ids) for ids in parts]
    scales = ResponseScales.of(np.concatenate(firsts))
    with noise_reported(search, scales, tolerance):
        for ids, values in zip(parts, firsts, strict=True):
            objective = Objective(search, tasks_of(search, ids), scales)
            each = len(objective) // len(ids)
            f = objective.pick(np.arange(len(objective)), np.repeat(values, each, axis=0))
            _search(objective, np.repeat(search.cells.place(ids, unit), each, axis=0), f, method, controls)
    return search.attained("converged" if search.settled.all() else "max_iterations")


def _values(search: Search, points: Floats, ids: Ints) -> Floats:
    if search.evaluator.has_gradients:
        return search.evaluate_with_gradients(points, ids)[0]
    return evaluate(search, points, ids)


def _search(objective: Objective, x: Floats, f: Floats, method: type[Descent], controls: Controls) -> None:
    """Descend, and again from any better point that turns up. Settles the cells in which every descent converged."""
    capped = objective.cell[:0]
    for turn in range(controls.max_iterations):
        descent = method(objective, x, np.where(objective.best()[1] == -np.inf, np.inf, f), controls)
        descend(descent, partial(_settle_early, descent, capped))
        misled = objective.tasks[descent.misled(objective.extent()) & ~objective.failed]
        if not turn and len(misled) and find_noise(objective.search, objective.scales, misled).any():
            objective.settle_except(every := np.arange(len(objective)))
            objective = objective.take(every)  # the same starts again, with differences that see past the noise
            continue
        again = _overtaken(descent) & ~descent.capped
        capped = np.r_[capped, objective.cell[descent.capped]]
        objective.settle_except(np.flatnonzero(again | np.isin(objective.cell, capped)))
        if not again.any():
            return
        objective = objective.take(again)
        x, f = objective.best()


def _settle_early(descent: Descent, capped: Ints, going: Ints) -> None:
    """So that a run cut short is credited with the cells whose descents have all ended and need no further look."""
    objective = descent.objective
    pending = descent.capped | _blind(descent).any(axis=1) | np.isin(objective.cell, capped)
    objective.settle_except(np.r_[going, np.flatnonzero(pending)])


def _blind(descent: Descent) -> Bools:
    """The variables (rows, d) without a gradient: the discrete ones, and all of them on a plateau."""
    plateau = ~descent.g.any(axis=1) & (descent.iterations == 0)
    return np.asarray((descent.objective.width > 0) & (descent.objective.discrete | plateau[:, None]))


def _overtaken(descent: Descent) -> Bools:
    """Try what a gradient cannot see. Returns the rows whose cell now holds a clearly better point than their end."""
    objective, x = descent.objective, descent.x
    going = np.isfinite(descent.f) & ~objective.failed
    # Where the model is flat at a face or in the middle, as x**4 is at 0, a descent only creeps towards the optimum.
    halves = np.rint(2 * (x - objective.lower) / objective.scale).clip(0, 2)
    marks = objective.search.cells.place(objective.cell, halves / 2)
    rounded = np.where(objective.free & (np.abs(marks - x) < NEAR_MARK * objective.scale), marks, x)
    rows = np.flatnonzero((rounded != x).any(axis=1) & going)
    objective(rows, rounded[rows])
    blind = _blind(descent)
    rows = np.flatnonzero(blind.any(axis=1) & going)
    if len(rows):
        along_axes(objective.take(rows), x[rows], descent.f[rows], LINE_POINTS, 1, blind[rows])
    best = objective.best()[1]
    margin = objective.resolution(CLEARLY * descent.controls.tolerance)
    return np.asarray(np.isfinite(best) & (best + np.nan_to_num(margin, posinf=0) < descent.f))
