"""Improving a bound a variable or two at a time, until it crosses a level or gains no more."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evprop.bounding.drawn.boxes import Boxes, keys_of
from evprop.bounding.search import BudgetSpent
from evprop.evidence.arrays import Bools, Floats, Ints

STEPS = 0.04, 0.12, 0.03, 0.01, 0.003, 0.001  # of each sweep, in widths; the first also finds optima just off an end
PARTNERS = 2  # for each variable, so that pairs at most double the cost of a sweep
STRONG = 0.25  # of a variable's strongest interaction: a weaker one seldom traps a sweep


class Moves(NamedTuple):
    inside: Bools  # the variables that are tried between their ends too
    pairs: Sequence[tuple[int, int]] = ()  # that change ends together, as the factors of a product must


def sweep(boxes: Boxes, ids: Ints, task: int, goals: Floats, negligible: float, moves: Moves) -> None:
    """Lower the keys of one task in the distinct cells `ids`, each until it is below its goal."""
    x, f = boxes.best(ids, task), boxes.keys()[ids, task]
    lower, upper = boxes.lower[ids], boxes.upper[ids]

    def attempt(rows: Ints, columns: int | list[int], positions: Floats) -> Floats:
        """The keys with these variables moved, or NaN where that is no move. Gains are kept."""
        points = x[rows]
        points[:, columns] = positions
        points = boxes.snap(ids[rows], points)
        moved = np.flatnonzero((points != x[rows]).any(axis=1))
        keys = np.full(len(rows), np.nan)
        keys[moved] = boxes.evaluate(ids[rows[moved]], points[moved])[:, task]
        better = keys < f[rows]
        x[rows[better]], f[rows[better]] = points[better], keys[better]
        return keys

    def across(rows: Ints, columns: list[int]) -> None:
        part = rows[:, None], np.array(columns)
        attempt(rows, columns, _far_ends(x[part], lower[part], upper[part]))

    def between(rows: Ints, j: int, step: float, jump: bool) -> None:
        low, high = lower[rows, j], upper[rows, j]
        if jump:
            attempt(rows, j, low + boxes.search.rng.random(len(rows)) * (high - low))
        centre, middle = x[rows, j], f[rows]
        h = np.maximum(step * (high - low), boxes.cells.variables[j].discrete)
        left, right = attempt(rows, j, centre - h), attempt(rows, j, np.where(centre < high, centre + h, x[rows, j]))
        with np.errstate(invalid="ignore"):
            bend = left + right - 2 * middle
            bowl = (bend > 0) & np.isfinite(bend) & (centre - h >= low) & (centre + h <= high)
        attempt(rows[bowl], j, centre[bowl] + h[bowl] * (left[bowl] - right[bowl]) / (2 * bend[bowl]))

    def unfinished(rows: Ints) -> Ints:
        return rows.compress((f[rows] >= goals[rows]) & np.isfinite(f[rows]))

    active = np.arange(len(ids))
    for turn, step in enumerate(STEPS):
        before = f.copy()
        for j in range(x.shape[1]):
            rows = unfinished(active[upper[active, j] > lower[active, j]])
            if turn < 2 or not moves.inside[j]:
                across(rows, [j])
            if moves.inside[j]:
                between(unfinished(rows), j, step, jump=turn < 2)
        for pair in moves.pairs:
            across(unfinished(active), list(pair))
        active = unfinished(active[f[active] < before[active] - negligible])
        if not len(active):
            return


def interacting(boxes: Boxes, ids: Ints, task: int, negligible: float) -> list[tuple[int, int]]:
    """The pairs whose joint change of ends differs most from the sum of their own, at these cells' best points."""
    x = boxes.best(ids, task)
    far, width = _far_ends(x, boxes.lower[ids], boxes.upper[ids]), x.shape[1]
    first, second = np.triu_indices(width)
    changed = (np.arange(width) == first[:, None]) | (np.arange(width) == second[:, None])
    points = boxes.snap(ids.repeat(len(first)), np.where(changed, far[:, None], x[:, None]).reshape(-1, width))
    values = boxes.search.evaluator.values(points)
    if len(values) < len(points):
        raise BudgetSpent
    change = np.zeros((len(ids), width, width))
    with np.errstate(invalid="ignore"):
        change[:, first, second] = keys_of(values)[:, task].reshape(len(ids), -1) - boxes.keys()[ids, task, None]
        own = np.diagonal(change, axis1=1, axis2=2)
        strength = np.triu(np.nan_to_num(np.abs(change - own[:, None] - own[..., None]), posinf=0).mean(axis=0), 1)
    strength = strength + strength.T
    return sorted(
        {
            (min(i, j), max(i, j))
            for i, row in enumerate(strength)
            for j in np.argsort(-row, kind="stable")[:PARTNERS].tolist()
            if row[j] > max(negligible, STRONG * row.max())
        }
    )


def _far_ends(x: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.where(x - lower > upper - x, lower, upper)
