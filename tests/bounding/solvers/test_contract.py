"""What every solver owes its caller. The harness fails any call outside the cells."""

import numpy as np
import pytest
from harness import cells_of, solve

from evprop.bounding.solvers import SOLVERS
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

ALL = [solver for solver in SOLVERS if solver != "monotone"]  # that one needs directions from the deck
GAPPED = {"x": [(0, 1, 0.5), (2, 2, 0.2), (3, 5, 0.3)], "y": [(-1, 1, 0.6), (0.5, 0.5, 0.4)]}
# The miss allowed on a plane. Sampling falls short of the corners, and Cauchy deviates estimate them.
SLACK = {"lhs": 0.05, "cauchy": 0.15, "ego": 1e-3, "sbgo": 1e-3}


def planes(x, y):
    return 2 * x - y, x + 3 * y


def ranges_of_planes(cells):
    lower, upper = cells.box(np.arange(cells.count))
    (a, c), (b, d) = lower.T, upper.T
    return np.stack([np.c_[2 * a - d, 2 * b - c], np.c_[a + 3 * c, b + 3 * d]], axis=1)


@pytest.mark.parametrize("listed", [False, True], ids=["product", "listed"])
@pytest.mark.parametrize("solver", ALL)
def test_gaps_points_and_several_responses(solver, listed):
    cells = cells_of(GAPPED)
    if listed:
        cells = Cells(cells.variables, np.array([[2, 0], [1, 1], [0, 0]]), np.array([0.5, 0.3, 0.2]))
    solved = solve(solver, planes, cells)
    assert solved.miss(ranges_of_planes(cells)) <= SLACK.get(solver, 1e-5)
    assert solved.bounds.stop in ("converged", "completed")
    assert solved.search.settled.all()
    for end in (0, 1):
        points = solved.search.ranges.where(np.arange(cells.count), 1, end)
        assert cells.contains(np.arange(cells.count), points).diagonal().all()
        assert planes(*points.T)[1].tolist() == solved.search.ranges.values[:, 1, end].tolist()


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1.0), (0.0, 1e-120), (0.0, -1e120)])
@pytest.mark.parametrize("solver", ALL)
def test_any_magnitude(solver, offset, scale):
    solved = solve(solver, lambda x, y: (offset + scale * (2 * x - y),), GAPPED)
    truth = np.sort(offset + scale * ranges_of_planes(solved.search.cells)[:, :1])
    assert solved.miss(truth) <= SLACK.get(solver, 1e-5)


@pytest.mark.parametrize("solver", ALL)
def test_cells_that_are_points_cost_one_evaluation_each(solver):
    solved = solve(solver, planes, {"x": [(1, 1, 0.5), (2, 2, 0.5)], "y": [(3, 3, 1)]}, limit=1000)
    assert solved.miss([[[-1, -1], [10, 10]], [[1, 1], [11, 11]]]) < 1e-12
    assert solved.evaluations <= 2


@pytest.mark.parametrize("solver", ALL)
def test_a_constant_response(solver):
    solved = solve(solver, lambda x, y: (0 * x + 0 * y + 7,), GAPPED)
    assert solved.bounds.ranges == pytest.approx(np.full((6, 1, 2), 7.0))
    assert solved.search.settled.all()


@pytest.mark.parametrize("solver", [solver for solver in ALL if solver != "cauchy"])
def test_integers_and_sets(solver):
    evidence = {
        "x": [(0, 1, 1)],
        "n": Variable.from_intervals("n", [(1, 4, 0.5), (9, 9, 0.5)], integer=True),
        "k": Variable.from_sets("k", [{1, 5}, {2, 3}], [0.5, 0.5]),
    }
    solved = solve(solver, lambda x, n, k: (x + n * k,), evidence)
    assert solved.miss([[1, 21], [2, 13], [9, 46], [18, 28]]) <= SLACK.get(solver, 1e-5)


@pytest.mark.parametrize("solver", ALL)
def test_the_same_seed_gives_the_same_result(solver):
    first, second = (solve(solver, lambda x, y: (np.sin(x) * y,), GAPPED, seed=5, limit=60) for _ in range(2))
    assert first.bounds.ranges.tolist() == second.bounds.ranges.tolist()


@pytest.mark.parametrize("solver", ["auto", "lhs", "ea", "subinterval", "cauchy", "sqp", "nip"])
def test_new_masses_need_no_new_points(solver):
    def points_asked(masses):
        asked = set()

        def model(x, y):
            asked.update(zip(x, y, strict=True))
            return (np.sin(x) * y,)

        rows = [(lower, upper, mass) for (lower, upper, _), mass in zip(GAPPED["x"], masses, strict=True)]
        solve(solver, model, GAPPED | {"x": rows}, samples=1 if solver == "lhs" else None)
        return asked

    assert points_asked([0.6, 0.3, 0.1]) == points_asked([0.1, 0.2, 0.7])


# A proof needs no evaluations to be sound, and takes a domain error for what it is.
SEARCHES = [solver for solver in ALL if solver != "certified"]


@pytest.mark.parametrize("limit", [1, 7])
@pytest.mark.parametrize("solver", SEARCHES)
def test_a_spent_budget_is_owned_up_to(solver, limit):
    solved = solve(solver, planes, GAPPED, limit=limit)
    assert solved.evaluations <= limit
    assert solved.bounds.stop == "max_function_evaluations"
    assert not solved.search.settled.all()
    assert (solved.bounds.ranges[..., 0] <= solved.bounds.ranges[..., 1]).all()


@pytest.mark.parametrize("edge", [2.5, -1], ids=["some", "all"])
@pytest.mark.parametrize("solver", SEARCHES)
def test_failed_evaluations_spoil_only_their_cells(solver, edge):
    solved = solve(solver, lambda x, y: (np.where(x > edge, np.nan, 2 * x - y),), GAPPED)
    failed = solved.search.cells.box(np.arange(6))[0][:, 0] > edge
    assert solved.search.ranges.failed.tolist() == failed.tolist()
    assert solved.bounds.stop in ("converged", "completed")
    truth = ranges_of_planes(solved.search.cells)[~failed, :1]
    assert solved.bounds.ranges[~failed] == pytest.approx(truth, abs=12 * SLACK.get(solver, 1e-5))
