"""Cauchy deviates: the range of a nearly linear model, at a cost that does not grow with the number of inputs.

If f is linear over a cell with half-widths h, its range is f(middle) +- D with D = sum |df/dx_i| h_i. For standard
Cauchy c_i, f(middle + h c) - f(middle) is Cauchy with scale D. Dividing c by K = max |c_i| keeps the point in the
cell, and multiplying the difference by K undoes it. The maximum-likelihood estimate of D from N such differences has
a relative standard deviation of sqrt(2 / N). (Kreinovich and Ferson, A new Cauchy-based black-box technique for
uncertainty in risk analysis, 2004.)
"""

import math
from contextlib import suppress

import numpy as np

from evprop.bounding.optimisation.objective import evaluate, pieces
from evprop.bounding.optimisation.survey import alive, by_mass
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Search, SolverError, Stop
from evprop.evidence.arrays import Bools, Floats, Ints

DEFAULT_SAMPLES = 200
MIN_SAMPLES, MAX_SAMPLES = 10, 100_000
DIAGONALS = 3  # of each cell, along which the model is tested for straightness at these places:
PLACES = np.array([-1.0, -0.5, 0.5, 1.0])
EXTRA = 1 + DIAGONALS * len(PLACES)
MAX_BEND, ROUNDING = 0.1, 1e-12  # departure from a straight line: of D, which is its usual error, and of the value


def solve(search: Search) -> Bounds:
    cells, samples = search.cells, _samples(search)
    for variable in cells.variables:
        if variable.discrete and (variable.upper > variable.lower).any():
            raise SolverError(f"cauchy needs continuous inputs, and '{variable.name}' is discrete; use solver auto")
    search.notes.append("The model is assumed linear over each cell; inner and outer bounds hold with 95% confidence.")
    middle, radius, bend = np.full((3, cells.count, len(search.evaluator.responses)), np.nan)
    with suppress(BudgetSpent):
        for part in _parts(search, samples):
            ids = alive(search, part)
            if len(ids):
                middle[ids], radius[ids], bend[ids] = _estimate(search, ids, samples)
            search.settle(part)
    _warn_of_bends(search, bend > MAX_BEND * radius + ROUNDING * np.abs(middle))
    deviation = math.sqrt(2 / samples)
    # At N = 10 the estimate's logarithm is a tenth more spread than the asymptotic figure.
    margin = math.exp(1.96 * deviation * (1 + 1 / samples))
    unknown = np.isnan(radius)[..., None]
    seen = search.ranges.values * SIGN
    # No estimate may exclude a value that the model returned.
    ranges, inner, outer = (
        np.fmin(middle[..., None] * SIGN - factor * radius[..., None], seen) for factor in (1, 1 / margin, margin)
    )
    ranges, outer = (np.where(unknown, -np.inf, ends) * SIGN for ends in (ranges, outer))
    inner = np.where(inner == np.inf, -np.inf, inner) * SIGN
    known = ~np.isnan(radius[:, 0])
    error = deviation * np.average(radius[known], axis=0, weights=cells.mass[known] + 1e-300) if known.any() else None
    stop: Stop = "completed" if search.settled.all() else "max_function_evaluations"
    return Bounds("estimated", ranges, stop, inner, outer, error)


def _samples(search: Search) -> int:
    """By default, fewer than usual if that lets every cell have its share of the budget."""
    samples, remaining = search.settings.samples, search.evaluator.remaining
    if samples is None:
        share = DEFAULT_SAMPLES if remaining is None else remaining // search.cells.count - EXTRA
        return min(max(share, MIN_SAMPLES), DEFAULT_SAMPLES)
    if not MIN_SAMPLES <= samples <= MAX_SAMPLES:
        raise SolverError(
            f"for cauchy, samples is the number of deviates in each cell; give from {MIN_SAMPLES} to {MAX_SAMPLES:,}"
        )
    return samples


def _parts(search: Search, samples: int) -> list[Ints]:
    """A part that the budget cuts short is lost whole, so one ends where the budget will."""
    order, remaining = by_mass(search), search.evaluator.remaining
    affordable = len(order) if remaining is None else remaining // (samples + EXTRA)
    each = (samples + EXTRA) * len(search.cells.variables)
    return [*pieces(order[:affordable], each), *pieces(order[affordable:], each)]


def _estimate(search: Search, ids: Ints, samples: int) -> tuple[Floats, Floats, Floats]:
    """For each cell and response: the value in the middle, D, and the largest departure from a straight line."""
    lower, upper = search.cells.box(ids)
    n, d = lower.shape
    deviates = search.rng.standard_cauchy((n, samples, d)) * (upper > lower)[:, None]
    largest = np.maximum(np.abs(deviates).max(axis=2, keepdims=True), 1e-300)
    diagonals = search.rng.choice([-1.0, 1.0], (n, DIAGONALS, 1, d)) * PLACES[:, None]
    offsets = np.concatenate([np.zeros((n, 1, d)), diagonals.reshape(n, -1, d), deviates / largest], axis=1)
    points = search.cells.place(ids[:, None], (1 + offsets) / 2)
    values = evaluate(search, points.reshape(-1, d), np.repeat(ids, EXTRA + samples)).reshape(n, EXTRA + samples, -1)
    changes = values - values[:, :1]
    along = changes[:, 1:EXTRA].reshape(n, DIAGONALS, len(PLACES), -1)
    straight = (along[:, :, -1:] - along[:, :, :1]) / 2 * PLACES[:, None]
    radius = _cauchy_scale(changes[:, EXTRA:] * largest)
    radius[np.isnan(values).any(axis=1)] = np.nan
    return values[:, 0], radius, np.abs(along - straight).max(axis=(1, 2))


def _cauchy_scale(sample: Floats) -> Floats:
    """The D at which the mean of 1 / (1 + (x / D)**2) along axis 1 is 1/2. Its logarithm is bisected, in (-64, 0)."""
    size = np.abs(sample).max(axis=1, keepdims=True)
    squares = (sample / np.where(size > 0, size, 1.0)) ** 2
    log = np.full(size.shape, -32.0)
    for step in 16 * 0.5 ** np.arange(20):
        square = np.exp(2 * log)
        log -= step * np.sign((square / (square + squares)).mean(axis=1, keepdims=True) - 0.5)
    return np.asarray((size * np.exp(log))[:, 0])


def _warn_of_bends(search: Search, bent: Bools) -> None:
    for name, count in zip(search.evaluator.responses, bent.sum(axis=0), strict=True):
        if count:
            search.warnings.append(
                f"{name} is not linear over {count:,} of {search.cells.count:,} cells, so the Cauchy estimates there "
                "may be wrong by more than their stated error. Use solver auto."
            )
