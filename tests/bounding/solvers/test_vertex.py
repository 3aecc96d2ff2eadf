import itertools

import numpy as np
import pytest
from harness import REFERENCE, SUITE, cells_of, solve

from evprop.bounding.grids import cell_points, corners
from evprop.bounding.search import SolverError
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

TOUCHING = [(0, 1, 0.3), (1, 2, 0.3), (2, 3, 0.4)]
MIXED = {
    "x": [(0, 5, 0.2), (1, 2, 0.2), (2, 2, 0.2), (0.5, 4, 0.2), (7, 8, 0.2)],
    "s": Variable.from_sets("s", [[1, 4, 9], [2], [2, 9]], [0.3, 0.3, 0.4]),
    "n": Variable.from_intervals("n", [(1, 4, 0.5), (4, 6, 0.5)], integer=True),
    "y": [(3, 4, 0.5), (0, 1, 0.5)],
}


def wavy(x, s, n, y):
    return np.sin(3 * x + s) * n + np.cos(y * x), x - y + (s - 4) ** 2 * n


def by_brute_force(model, cells, own):
    """The range over each cell's `own` corners, or over all the corners of the grid that it holds."""
    ranges = []
    for elements in cells.elements(np.arange(cells.count)):
        choices = []
        for v, k in zip(cells.variables, elements, strict=True):
            ends = [v.lower[k], v.upper[k]] if own else [*v.lower, *v.upper]
            held = [x for x in ends if v.lower[k] <= x <= v.upper[k]]
            choices.append(held if v.members is None else list(itertools.compress(v.values, v.members[k])))
        values = np.array([model(*point) for point in itertools.product(*choices)])
        ranges.append(np.stack([values.min(axis=0), values.max(axis=0)], axis=-1))
    return np.array(ranges)


def listed(evidence):
    cells = cells_of(evidence)
    return Cells(cells.variables, cells.elements(np.arange(cells.count))[::-1], cells.mass[::-1])


def test_the_cantilever_is_exact():
    solved = solve("vertex", *SUITE["cantilever"])
    assert solved.miss(REFERENCE["cantilever"]) < 1e-10
    assert solved.evaluations == 6**5
    assert solved.bounds.stop == "completed"
    assert solved.search.settled.all()
    assert "monotone" in solved.search.notes[0]
    assert not solved.search.warnings


@pytest.mark.parametrize("make", [cells_of, listed])
def test_shared_corners_are_evaluated_once(make):
    assert solve("vertex", lambda x, y: (x - y,), make({"x": TOUCHING, "y": TOUCHING})).evaluations == 16


@pytest.mark.parametrize("block", [1, 40, 100_000])
def test_the_grid_agrees_with_brute_force(block, monkeypatch):
    monkeypatch.setattr(corners, "BLOCK", block)
    solved = solve("vertex", wavy, MIXED)
    search, ids = solved.search, np.arange(60)
    assert solved.bounds.ranges == pytest.approx(by_brute_force(wavy, search.cells, own=False))
    for response, end in np.ndindex(2, 2):
        points = search.ranges.where(ids, response, end)
        assert search.cells.contains(ids, points).diagonal().all()
        assert (search.evaluator.values(points)[:, response] == solved.bounds.ranges[:, response, end]).all()


def test_many_listed_cells_keep_to_their_own_corners(monkeypatch):
    monkeypatch.setattr(cell_points, "MANY_POINTS", 0)
    cells = listed(MIXED)
    assert solve("vertex", wavy, cells).bounds.ranges == pytest.approx(by_brute_force(wavy, cells, own=True))


def test_every_name_in_a_set_is_a_corner():
    mesh = Variable.from_sets("mesh", [["a", "b", "c"]], [1])
    solved = solve("vertex", lambda mesh, x: (x + 5 * (mesh == "b"),), {"mesh": mesh, "x": [(0, 1, 1)]})
    assert solved.bounds.ranges.tolist() == [[[0, 6]]]
    assert not solved.search.warnings


def test_a_turn_is_reported():
    solved = solve("vertex", lambda x, y: (x * y, (x - 1.2) ** 2 + y), {"x": TOUCHING, "y": [(-1, 1, 1)]})
    (warning,) = solved.search.warnings
    assert warning.startswith("y1 is not monotone in x: ")
    assert "x = 0, 1, 3 with y = " in warning


def test_a_corner_of_one_listed_cell_can_contradict_another():
    (warning,) = solve("vertex", lambda x: (x**2,), listed({"x": [(-1, 1, 0.5), (0, 1, 0.5)]})).search.warnings
    assert "y0 is 0 at x = 0, beyond the 1" in warning


@pytest.mark.parametrize("make", [cells_of, listed])
def test_a_failed_corner_leaves_its_cells_unbounded(make):
    solved = solve("vertex", lambda x: (np.where(x == 1, np.nan, x),), make({"x": TOUCHING}))
    assert sorted(solved.bounds.ranges[:, 0].tolist()) == [[-np.inf, np.inf], [-np.inf, np.inf], [2, 3]]
    assert not solved.search.warnings


@pytest.mark.parametrize("make", [cells_of, listed])
def test_on_a_budget_only_finished_cells_are_settled(make, monkeypatch):
    monkeypatch.setattr(corners, "BLOCK", 4)
    cells = make({"x": TOUCHING, "y": TOUCHING})
    solved = solve("vertex", lambda x, y: (x + y,), cells, limit=10)
    truth = np.stack([corner.sum(axis=1) for corner in cells.box(np.arange(9))], axis=1)
    settled = solved.search.settled
    assert (solved.bounds.stop, solved.evaluations, settled.sum()) == ("max_function_evaluations", 10, 4)
    assert (solved.bounds.ranges[settled, 0] == truth[settled]).all()


@pytest.mark.parametrize("make", [cells_of, listed])
def test_too_many_corners_are_refused_at_once(make):
    with pytest.raises(SolverError, match=r"1\.1e\+12 corners"):
        solve("vertex", lambda *x: (sum(x),), make({f"x{i}": [(0, 1, 1)] for i in range(40)}))
