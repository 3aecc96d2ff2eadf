"""An even grid over every cell, with `parts` steps along each variable."""

import math

import numpy as np

from evprop.bounding.optimisation.objective import CHUNK, evaluate, pieces
from evprop.bounding.optimisation.survey import by_mass
from evprop.bounding.search import Search
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

MAX_POINTS = 100_000_000
BUDGET_PARTS, MIN_BATCH = 16, 64  # a budget goes in parts, so that finished cells are settled before it ends


def evaluate_grid(search: Search, parts: int) -> None:
    cells, remaining = search.cells, search.evaluator.remaining
    nodes = [_nodes(variable, parts) for variable in cells.variables]
    short = remaining is not None and remaining < grid_size(cells, parts)
    if short:
        for ids in pieces(by_mass(search), len(nodes)):
            search.evaluate(cells.box(ids)[0], ids)
    if cells.picks is None:
        _whole_grid(search, [np.unique(table) for table in nodes], short)
    else:
        _cell_by_cell(search, nodes)


def _count(variable: Variable, parts: int) -> int:
    """Nodes in the variable's largest element."""
    if variable.members is not None:
        held = int(variable.members.sum(axis=1).max())
        return held if variable.categorical else min(held, parts + 1)
    width = (variable.upper - variable.lower).max()
    return int(min(width, parts)) + 1 if variable.discrete or width == 0 else parts + 1


def _nodes(variable: Variable, parts: int) -> Floats:
    """Shape (elements, nodes). A discrete element with too few values repeats some; names are all taken."""
    return variable.place(np.arange(len(variable))[:, None], np.linspace(0, 1, _count(variable, parts)))


def grid_size(cells: Cells, parts: int) -> int:
    return grid_points(cells.variables, parts, None if cells.picks is None else cells.count)


def grid_points(variables: tuple[Variable, ...], parts: int, listed: int | None = None) -> int:
    """In the grid of so many `listed` cells, or of the whole product; past MAX_POINTS, perhaps only an upper limit."""
    counts = [_count(variable, parts) for variable in variables]
    if listed is not None:
        return listed * math.prod(counts)
    most = [n * len(variable) for n, variable in zip(counts, variables, strict=True)]
    return math.prod(
        most if max(*most, math.prod(counts)) > MAX_POINTS else (len(np.unique(_nodes(v, parts))) for v in variables)
    )


def _digits(numbers: Ints, shape: list[int]) -> list[Ints]:
    return [numbers // math.prod(shape[j + 1 :]) % size for j, size in enumerate(shape)]


def _whole_grid(search: Search, axes: list[Floats], short: bool) -> None:
    """The cells' grids together are one product grid. If the budget is `short`, stride through it to spread out."""
    shape = [len(axis) for axis in axes]
    size, step = math.prod(shape), max(1, CHUNK // len(axes))
    stride = next(n for n in range(int(0.618 * size) + 1, 2 * size + 1) if math.gcd(n, size) == 1) if short else 1
    for start in range(0, size, step):
        digits = _digits(np.arange(start, min(start + step, size)) * stride % size, shape)
        points = np.stack([axis[chosen] for axis, chosen in zip(axes, digits, strict=True)], axis=1)
        search.evaluate(points, distinct=not short)
        search.on_progress(start / size)


def _cell_by_cell(search: Search, nodes: list[Floats]) -> None:
    order, shape = by_mass(search), [table.shape[1] for table in nodes]
    each, step = math.prod(shape), max(1, CHUNK // len(nodes))
    if (remaining := search.evaluator.remaining) is not None:
        step = min(step, remaining // BUDGET_PARTS + MIN_BATCH)
    for start in range(0, each * len(order), step):
        end = min(start + step, each * len(order))
        position, *digits = _digits(np.arange(start, end), [len(order), *shape])
        ids = order[position]
        columns = zip(nodes, search.cells.elements(ids).T, digits, strict=True)
        evaluate(search, np.stack([table[element, node] for table, element, node in columns], axis=1), ids)
        search.settle(order[start // each : end // each])
