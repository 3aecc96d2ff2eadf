"""The vertex method (Dong and Shah, 1987): a response that is monotone in each variable has its extremes at corners.

Every member of a set counts as a corner, so nothing is assumed along set variables.
"""

import math

import numpy as np

from evprop.bounding.grids import cell_points
from evprop.bounding.grids.corners import BLOCK, CornerGrid
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, Search, SolverError
from evprop.evidence.arrays import Floats, Ints

MAX_CORNERS = 2_000_000_000
MAX_LISTED_CORNERS = 200_000_000  # they form no grid, which makes each dearer
WATCHED = 20_000  # corners per variable that are searched for turns

NOTE = "The vertex method assumes that each response is monotone in each variable within each cell."
ADVICE = "An extreme inside a cell is missed, which makes plausibility too low: use `solver: auto` or `certified`."


def solve(search: Search) -> Bounds:
    search.notes.append(NOTE)
    return _on_grid(search) if search.cells.picks is None else _listed(search, search.cells.picks)


def _refuse_above(limit: int, corners: float) -> None:
    if corners > limit:
        count = f"{corners:.3g}" if corners < 1e300 else "over 1e300"
        raise SolverError(
            f"`vertex` would evaluate {count} corners, and its limit is {limit:,}. Directions declared under "
            "`monotone` need two per cell, and `solver: auto` needs no assumption."
        )


def _on_grid(search: Search) -> Bounds:
    grid, responses = CornerGrid(search.cells), len(search.evaluator.responses)
    _refuse_above(MAX_CORNERS, grid.count)
    lines, done = _Lines(search, grid), 0

    def evaluate(start: int, points: Floats) -> Floats:
        nonlocal done
        if done < start:  # the budget is spent
            return np.empty((0, responses))
        values = search.evaluator.values(points, distinct=grid.count > cell_points.MANY_POINTS)
        lines.see(start, values)
        done += len(values)
        search.on_progress(done / grid.count)
        return values

    least = grid.least(evaluate, responses)
    ids = grid.cell_ids()
    ranges = least.keys.T.reshape(-1, responses, 2) * SIGN
    for start in range(0, len(ids), BLOCK):
        part = slice(start, start + BLOCK)
        corners, rows = np.unique(least.corners[:, part].T, return_inverse=True)
        search.ranges.improve(ids[part], ranges[part], grid.points(corners), rows.reshape(-1, responses, 2))
    unsuspected = lines.warn_of_turns()
    if done < grid.count:
        search.settle(ids[grid.last_corners() < done])
        return search.attained("max_function_evaluations")
    if search.known is not None:
        cell_points.warn_if_beaten(search, ranges[np.argsort(ids)], unsuspected, f"It is not monotone. {ADVICE}")
    search.settle()
    return search.attained("completed")


class _Lines:
    """Lines of the grid along each variable, all of them or a sample, watched for a response that rises and falls."""

    def __init__(self, search: Search, grid: CornerGrid) -> None:
        self._search, self._grid = search, grid
        self._lines: dict[int, Ints] = {}
        for j, (variable, axis) in enumerate(zip(search.cells.variables, grid.axes, strict=True)):
            has_inside = (variable.upper - variable.lower > variable.discrete).any() and variable.kind != "set"
            if has_inside and len(axis) > 2:
                count, stride = grid.count // len(axis), grid.strides[j]
                chosen = search.rng.choice(count, min(count, math.ceil(WATCHED / len(axis))), replace=False)
                starts = chosen // stride * stride * len(axis) + chosen % stride
                self._lines[j] = starts[:, None] + stride * np.arange(len(axis))
        self._corners = np.unique(np.concatenate([np.zeros(1, np.int64), *map(np.ravel, self._lines.values())]))
        self._values = np.full((len(self._corners), len(search.evaluator.responses)), np.nan)

    def see(self, start: int, values: Floats) -> None:
        watched = slice(*np.searchsorted(self._corners, [start, start + len(values)]))
        self._values[watched] = values[self._corners[watched] - start]

    def warn_of_turns(self) -> list[int]:
        """Returns the responses in which no turn was seen."""
        search, clean = self._search, []
        rows = {j: np.searchsorted(self._corners, corners) for j, corners in self._lines.items()}
        for response, noise in enumerate(cell_points.NOISE * search.ranges.spread()):
            turns = {j: _sharpest_turn(self._values[rows[j], response], noise) for j in rows}
            found = {j: turn for j, turn in turns.items() if turn is not None}
            if not found:
                clean.append(response)
                continue
            j, turn = next(iter(found.items()))
            points, values = self._grid.points(self._lines[j][turn]), self._values[rows[j][turn], response]
            search.warnings.append(
                f"{search.evaluator.responses[response]} is not monotone in "
                f"{', '.join(search.cells.variables[k].name for k in found)}: "
                f"{cell_points.describe_line(search.cells.variables, j, points, values)}. {ADVICE}"
            )
        return clean


def _sharpest_turn(values: Floats, noise: float) -> tuple[int, list[int]] | None:
    """In (lines, ends), a line and three ends on it of which the middle one is a peak or a dip."""
    for signed in (values, -values):
        before, after = np.fmin.accumulate(signed, axis=1), np.fmin.accumulate(signed[:, ::-1], axis=1)[:, ::-1]
        height = np.nan_to_num(signed - np.maximum(before, after))
        line, peak = divmod(int(height.argmax()), values.shape[1])
        if height[line, peak] > noise:
            row = signed[line]
            return line, [int(np.nanargmin(row[:peak])), peak, peak + int(np.nanargmin(row[peak:]))]
    return None


def _listed(search: Search, picks: Ints) -> Bounds:
    """Cell after cell, each corner being a number in the mixed radix of the cell's elements."""
    variables = search.cells.variables
    sizes = [1 + (v.upper > v.lower) if v.members is None else v.members.sum(axis=1) for v in variables]
    counts = np.ones(len(picks))
    with np.errstate(over="ignore"):
        for j, size in enumerate(sizes):
            counts *= size[picks[:, j]]
        _refuse_above(MAX_LISTED_CORNERS, float(counts.sum()))
    ends = np.r_[0, np.cumsum(counts.astype(np.int64))]
    total = int(ends[-1])
    corners = np.tile(SIGN * np.inf, (len(picks), len(search.evaluator.responses), 1))
    start = 0
    while start < total:
        stop = min(total, start + cell_points.affordable(search, BLOCK))
        numbers = np.arange(start, stop)
        owners = np.searchsorted(ends, numbers, side="right") - 1
        numbers -= ends[owners]
        points = np.empty((len(owners), len(variables)), order="F")
        for j, (variable, size) in enumerate(zip(variables, sizes, strict=True)):
            elements = picks[owners, j]
            numbers, digit = np.divmod(numbers, size[elements])
            unit = digit.astype(float) if variable.members is None else (digit + 0.5) / size[elements]
            points[:, j] = variable.place(elements, unit)
        ids, ranges, _ = cell_points.extremes(cell_points.evaluate(search, points, owners, total), owners)
        corners[ids] = np.minimum(corners[ids] * SIGN, ranges * SIGN) * SIGN
        search.settle(ids[ends[ids + 1] <= stop])
        start = stop
    cell_points.warn_if_beaten(search, corners, range(corners.shape[1]), f"It is not monotone. {ADVICE}")
    return search.attained("completed")
