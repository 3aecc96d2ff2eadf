"""Improving a bound one variable at a time, until it crosses a level or gains no more."""

import numpy as np

from evprop.bounding.drawn.boxes import Boxes
from evprop.evidence.arrays import Floats, Ints

STEPS = 0.04, 0.12, 0.03, 0.01, 0.003, 0.001  # of each sweep, in widths; the first also finds optima just off an end


def sweep(boxes: Boxes, ids: Ints, task: int, goals: Floats, negligible: float) -> None:
    """Lower the keys of one task in the distinct cells `ids`, each until it is below its goal."""
    x, f = boxes.best(ids, task), boxes.keys()[ids, task]
    lower, upper = boxes.lower[ids], boxes.upper[ids]

    def attempt(rows: Ints, j: int, positions: Floats) -> Floats:
        """The keys with variable j moved, or NaN where that is no move. Gains are kept."""
        points = x[rows]
        points[:, j] = positions
        points = boxes.snap(ids[rows], points)
        moved = np.flatnonzero(points[:, j] != x[rows, j])
        keys = np.full(len(rows), np.nan)
        keys[moved] = boxes.evaluate(ids[rows[moved]], points[moved])[:, task]
        better = keys < f[rows]
        x[rows[better]], f[rows[better]] = points[better], keys[better]
        return keys

    active = np.flatnonzero(np.isfinite(f))
    for turn, step in enumerate(STEPS):
        before = f.copy()
        for j, variable in enumerate(boxes.cells.variables):
            rows = active[(f[active] >= goals[active]) & np.isfinite(f[active]) & (upper[active, j] > lower[active, j])]
            low, high = lower[rows, j], upper[rows, j]
            if turn < 2:
                attempt(rows, j, np.where(x[rows, j] - low > high - x[rows, j], low, high))
                attempt(rows, j, low + boxes.search.rng.random(len(rows)) * (high - low))
            centre, middle = x[rows, j], f[rows]
            h = np.maximum(step * (high - low), variable.discrete)
            left, right = (
                attempt(rows, j, centre - h),
                attempt(rows, j, np.where(centre < high, centre + h, x[rows, j])),
            )
            with np.errstate(invalid="ignore"):
                bend = left + right - 2 * middle
                bowl = (bend > 0) & np.isfinite(bend) & (centre - h >= low) & (centre + h <= high)
            attempt(rows[bowl], j, centre[bowl] + h[bowl] * (left[bowl] - right[bowl]) / (2 * bend[bowl]))
        active = active[np.isfinite(f[active]) & (f[active] < before[active] - negligible)]
        if not len(active):
            return
