"""For a model declared monotone, each cell's extremes lie at two known, opposite corners.

This propagates the lower and the upper distributions separately (Baudrit, Dubois and Fargier, 2003).
"""

import numpy as np

from evprop.bounding.grids import cell_points
from evprop.bounding.search import Bounds, BudgetSpent, Search, SolverError
from evprop.evidence.arrays import Floats, Ints

BATCH = 32_768  # cells
LINES = (2, 8)  # per variable in the spot check: the least, and the most for a study large enough to afford them
CELLS_PER_LINE, CANDIDATES = 30, 64  # which keeps the check to a twentieth of the cost; draws to find a wide element

NOTE = "The bounds rest on the directions declared under `monotone`, which were only spot-checked."
ADVICE = "The ranges may be too narrow: correct `monotone`, or remove it."


def solve(search: Search) -> Bounds:
    directions = _directions(search)
    search.notes.append(NOTE)
    cells, responses = search.cells, np.arange(len(directions))
    # A response's minimum and maximum are at the upper end of the variables marked True. Opposite patterns share both.
    wanted = np.stack([directions < 0, directions > 0], axis=1).reshape(2 * len(responses), -1)
    patterns, pattern_of = np.unique(wanted, axis=0, return_inverse=True)
    planned = cells.count * len(patterns)
    corners = np.empty((cells.count, len(responses), 2))
    start = 0
    while start < cells.count:
        ids = np.arange(start, min(cells.count, start + cell_points.affordable(search, BATCH, len(patterns))))
        lower, upper = cells.box(ids)
        points = np.where(patterns, upper[:, None], lower[:, None]).reshape(-1, lower.shape[1])
        values = cell_points.evaluate(search, points, ids.repeat(len(patterns)), planned)
        corners[ids] = values.reshape(len(ids), len(patterns), -1)[:, pattern_of.reshape(-1, 2), responses[:, None]]
        search.settle(ids)
        start += len(ids)
    try:
        unsuspected = _spot_check(search, directions)
    except BudgetSpent:
        search.warnings.append("`max_function_evaluations` left too few evaluations to spot-check `monotone`.")
        unsuspected = responses.tolist()
    cell_points.warn_if_beaten(search, corners, unsuspected, f"It is not monotone as declared. {ADVICE}")
    return search.attained("completed")


def _directions(search: Search) -> Ints:
    """Shape (responses, variables), with 0 for exactly those variables whose elements are all points."""
    variables, responses = search.cells.variables, search.evaluator.responses
    directions = np.array(search.settings.monotone or np.zeros((len(responses), len(variables))), dtype=np.int64)
    for j, variable in enumerate(variables):
        if (variable.lower == variable.upper).all():
            directions[:, j] = 0
        elif variable.categorical:
            raise SolverError(
                f"`monotone` needs an order, and the values of {variable.name} are names. "
                "Give them as numbers, or replace `monotone` by `solver: vertex`, which tries each."
            )
        elif not directions[:, j].all():
            raise SolverError(
                f"`monotone` needs the direction of {responses[np.abs(directions[:, j]).argmin()]} in "
                f"{variable.name}: add `{variable.name}: increasing` or `decreasing` under `monotone`."
            )
    return directions


def _spot_check(search: Search, directions: Ints) -> list[int]:
    """Follow each variable across a few random cells. Returns the responses that kept to their directions."""
    variables, axes = search.cells.variables, np.flatnonzero(directions[0])
    if not len(axes):
        return []
    count = int(np.clip(search.cells.count // (CELLS_PER_LINE * len(axes)), *LINES))
    drawn = [_lines(search, int(j), count) for j in axes]
    owners, points = np.stack([ids for ids, _ in drawn]), np.stack([lines for _, lines in drawn])
    values = search.evaluate(points.reshape(-1, len(variables)), owners.repeat(3)).reshape(len(axes), count, 3, -1)
    noise, clean = cell_points.NOISE * search.ranges.spread(), []
    for response, name in enumerate(search.evaluator.responses):
        falls = np.nan_to_num(-np.diff(values[..., response]) * directions[response, axes, None, None])
        false = np.flatnonzero(falls.max(axis=(1, 2)) > noise[response])
        for k in false:
            j, (line, step) = int(axes[k]), divmod(int(falls[k].argmax()), 2)
            pair = (k, line, slice(step, step + 2))
            search.warnings.append(
                f"{name} is declared {'increasing' if directions[response, j] > 0 else 'decreasing'} in "
                f"{variables[j].name}, but "
                f"{cell_points.describe_line(variables, j, points[pair], values[pair][:, response])}. {ADVICE}"
            )
        if not len(false):
            clean.append(response)
    return clean


def _lines(search: Search, axis: int, count: int) -> tuple[Ints, Floats]:
    """Cells (count,), and in each three points (count, 3, variables): on the two faces across `axis` and between."""
    cells, variable = search.cells, search.cells.variables[axis]
    candidates = search.rng.integers(cells.count, size=CANDIDATES * count)
    is_point = (variable.lower == variable.upper)[cells.elements(candidates)[:, axis]]
    ids = candidates[np.argsort(is_point, kind="stable")[:count]]
    unit = search.rng.random((count, 1, len(cells.variables))).repeat(3, axis=1)
    unit[:, 0, axis], unit[:, 2, axis] = 0, 1
    return ids, cells.place(ids[:, None], unit)
