import numpy as np
import pytest
from harness import REFERENCE, SUITE, solve

from evprop.bounding.search import SolverError
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

APART = [(1, 2, 0.5), (3, 5, 0.5)]


def test_the_cantilever_takes_two_evaluations_per_cell():
    solved = solve("monotone", *SUITE["cantilever"], monotone=((-1, -1, -1, 1, 1),) * 2)
    assert solved.miss(REFERENCE["cantilever"]) < 1e-10
    assert solved.evaluations <= 2 * 243 + 6 * 5
    assert solved.search.settled.all()
    assert not solved.search.warnings


def test_opposite_patterns_share_their_corners():
    directions = ((1, 1), (-1, -1), (1, -1))
    solved = solve("monotone", lambda x, y: (x + y, -x * y, x / y), {"x": APART, "y": APART}, monotone=directions)
    assert solved.bounds.ranges[1].tolist() == [[4, 7], [-10, -3], [1 / 5, 2 / 3]]
    assert solved.search.evaluator.batches[0] == 4 * 4


def test_a_false_direction_is_named():
    solved = solve("monotone", lambda x, y: (9 * x - y,), {"x": APART, "y": APART}, monotone=((1, 1),))
    (warning,) = solved.search.warnings
    assert warning.startswith("y0 is declared increasing in y, but it is ")
    assert " with x = " in warning


def test_a_turn_inside_a_cell_is_found():
    (warning,) = solve("monotone", lambda x: (x**2,), {"x": [(-1, 1, 1)]}, monotone=((1,),)).search.warnings
    assert "declared increasing in x" in warning


def test_corners_in_the_wrong_order_are_noticed_where_the_spot_check_is_not():
    evidence = {"x": [(i, i + 0.5, 1 / 500) for i in range(500)]}
    solved = solve("monotone", lambda x: (np.where(x == 7, 8, x),), evidence, monotone=((1,),))
    (warning,) = solved.search.warnings
    assert "not monotone as declared" in warning
    assert solved.bounds.ranges[7, 0].tolist() == [7.5, 8]


def test_sampled_cells_of_thirty_variables():
    count, rng = 130_000, np.random.default_rng(1)
    lower = rng.random((30, count))
    upper = lower + (np.arange(30) % 2)[:, None]
    mass = np.full(count, 1 / count)
    variables = tuple(Variable(f"x{j}", "continuous", lower[j], upper[j], mass) for j in range(30))
    cells = Cells(variables, np.arange(count)[:, None].repeat(30, axis=1), mass)
    solved = solve("monotone", lambda *x: (-sum(x),), cells, monotone=((0, -1) * 15,))
    assert np.allclose(solved.bounds.ranges[:, 0], -np.stack([upper.sum(axis=0), lower.sum(axis=0)], axis=1))
    assert solved.evaluations <= 2 * count + 24 * 15
    assert not solved.search.warnings


def test_sets_of_numbers_and_integers():
    evidence = {
        "s": Variable.from_sets("s", [[1, 10], [2, 4]], [0.5, 0.5]),
        "n": Variable.from_intervals("n", [(1, 4, 1)], integer=True),
    }
    solved = solve("monotone", lambda s, n: (s / n,), evidence, monotone=((1, -1),))
    assert solved.bounds.ranges[:, 0].tolist() == [[0.25, 10], [0.5, 4]]


def test_a_failure_leaves_its_cell_unbounded():
    solved = solve("monotone", lambda x: (np.where(x == 5, np.nan, x),), {"x": APART}, monotone=((1,),))
    assert solved.bounds.ranges[:, 0].tolist() == [[1, 2], [-np.inf, np.inf]]
    assert not solved.search.warnings


def test_the_budget():
    short = solve("monotone", lambda x: (x,), {"x": APART}, monotone=((1,),), limit=2)
    assert (short.bounds.stop, short.search.settled.tolist()) == ("max_function_evaluations", [True, False])
    enough = solve("monotone", lambda x: (x,), {"x": APART}, monotone=((1,),), limit=4)
    assert enough.bounds.stop == "completed"
    assert "spot-check" in enough.search.warnings[0]


def test_what_cannot_be_monotone_is_refused():
    with pytest.raises(SolverError, match="direction of y0 in y"):
        solve("monotone", lambda x, y: (x + y,), {"x": APART, "y": APART}, monotone=((1, 0),))
    with pytest.raises(SolverError, match="values of mesh are names"):
        mesh = Variable.from_sets("mesh", [["coarse", "fine"]], [1])
        solve("monotone", lambda mesh: (1.0 * (mesh == "fine"),), {"mesh": mesh}, monotone=((1,),))
