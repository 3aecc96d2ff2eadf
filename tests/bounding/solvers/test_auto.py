import numpy as np
import pytest
from harness import REFERENCE, SUITE, cells_of, solve
from problems.deceptive import HELD_OUT, TUNING

from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

BEYOND = TUNING | HELD_OUT
QUARTERS = [(i / 4, (i + 1) / 4, 0.25) for i in range(4)]


@pytest.mark.parametrize("name", SUITE)
def test_the_suite(name):
    solved = solve("auto", *SUITE[name], seed=len(name))
    assert solved.miss(REFERENCE[name]) < 1e-6
    assert solved.evaluations < 1600 * solved.search.cells.count
    assert solved.bounds.stop == "converged"


# One of each kind. `benchmarks/accuracy.py --deceptive` runs them all.
@pytest.mark.parametrize(
    "name", ["wiggle", "drop_wave", "stairs", "cone8", "valley12", "resonance", "offset", "dead_zone", "gears"]
)
def test_problems_beyond_the_suite(name):
    solved = solve("auto", BEYOND[name].model, BEYOND[name].evidence)
    assert solved.miss(BEYOND[name].truth()) < 1e-4
    assert solved.bounds.stop == "converged"


def test_thousands_of_easy_cells_are_exact_and_cheap():
    solved = solve("auto", lambda *x: (sum((v - 1) ** 4 for v in x),), {f"x{j}": QUARTERS for j in range(6)})
    lower, upper = solved.search.cells.box(np.arange(4**6))
    assert solved.miss(np.c_[((upper - 1) ** 4).sum(axis=1), ((lower - 1) ** 4).sum(axis=1)]) < 1e-15
    assert solved.evaluations < 40 * 4**6
    assert "4,096 cells" in solved.search.notes[0]


def test_many_cells_are_all_searched_when_a_sample_of_them_is_treacherous():
    """Every cell has two minima and two maxima along x, and which is the better changes from cell to cell."""

    def model(x, y, z):
        return (np.sin(4 * np.pi * x) * (2 + np.sin(977 * y + 411 * z) * (x - 0.5)),)

    points = [(i / 61, i / 61, 1 / 61) for i in range(61)]
    solved = solve("auto", model, {"x": [(0, 1, 1)], "y": points, "z": points})
    _, y, z = solved.search.cells.box(np.arange(61**2))[0].T
    values = model(np.linspace(0, 1, 2001)[:, None], y, z)[0]
    assert solved.miss(np.c_[values.min(axis=0), values.max(axis=0)]) < 1e-5
    assert not solved.search.notes


def test_sampled_cells_of_many_variables():
    rng = np.random.default_rng(0)
    lower, weights = rng.random((1500, 20)), rng.normal(size=20)
    variables = [Variable.from_intervals(f"x{j}", np.c_[a, a + 0.1, np.ones(1500)]) for j, a in enumerate(lower.T)]
    cells = Cells(tuple(variables), np.tile(np.arange(1500)[:, None], 20), np.full(1500, 1 / 1500))
    solved = solve("auto", lambda *x: (np.exp(weights @ np.array(x) / 5),), cells)
    middle, radius = (lower + 0.05) @ weights, 0.05 * np.abs(weights).sum()
    assert solved.miss(np.exp(np.c_[middle - radius, middle + radius] / 5)) < 1e-12
    assert solved.evaluations < 100 * 1500


def test_one_monotone_cell_is_cheap():
    solved = solve("auto", lambda x, y: (np.exp(x) / y,), {"x": [(0, 1, 1)], "y": [(1, 2, 1)]})
    assert solved.bounds.ranges.ravel().tolist() == [0.5, np.e]
    assert solved.evaluations < 400


def test_two_evaluations_a_cell_already_bound_a_monotone_model():
    solved = solve("auto", *SUITE["borehole"], limit=2 * 256 + 2 * 8)
    assert solved.miss(REFERENCE["borehole"]) < 1e-3
    assert solved.bounds.stop == "max_function_evaluations"


def test_the_cap_on_rounds_leaves_cells_in_doubt():
    solved = solve("auto", *SUITE["camel"], max_iterations=1)
    assert solved.bounds.stop == "max_iterations"
    assert not solved.search.settled.all()


def test_a_model_that_prints_seven_digits():
    model, evidence = SUITE["hartmann3"]
    solved = solve("auto", lambda *x: (np.char.mod("%.6e", model(*x)[0]).astype(float),), evidence)
    assert solved.miss(REFERENCE["hartmann3"]) < 1e-5


def test_a_peak_at_the_small_end_of_seven_decades():
    solved = solve("auto", lambda x: (np.exp(-(np.log(x / 3e-5) ** 2)) + x / 2,), {"x": [(1e-7, 1, 1)]})
    assert solved.bounds.ranges[0, 0, 1] == pytest.approx(1, abs=1e-4)


def test_small_cells_of_a_response_that_spans_decades_keep_their_digits():
    solved = solve(
        "auto", lambda x, k: (10**k * (1 + (x - 0.3) ** 2),), {"x": [(0, 1, 1)], "k": [(-30, -30, 1), (0, 0, 1)]}
    )
    assert solved.bounds.ranges[:, 0, 0] / [1e-30, 1] == pytest.approx([1, 1], rel=1e-7)


def test_a_billion_integers():
    evidence = {"n": Variable.from_intervals("n", [(0, 10**9, 1)], integer=True)}
    solved = solve("auto", lambda n: (abs(n - 123_456_789) ** 0.5,), evidence)
    assert solved.bounds.ranges[0, 0, 0] == 0
    assert solved.evaluations < 10_000


def test_few_discrete_points_are_all_tried():
    evidence = {name: Variable.from_intervals(name, [(0, 11, 0.5), (3, 5, 0.5)], integer=True) for name in "abc"}
    solved = solve("auto", lambda a, b, c: (1.0 * ((a == 7) & (b == 4) & (c == 10)),), evidence)
    assert solved.bounds.ranges[:, 0, 1].tolist() == [1, 0, 1, 0, 0, 0, 0, 0]
    assert solved.evaluations == 12**3


def test_names_are_all_tried():
    gain = dict(zip("abcdefghijklmnopqrstuvwxyz", np.random.default_rng(0).permutation(26), strict=True))
    evidence = {"x": [(1, 2, 1)], "part": Variable.from_sets("part", [set(gain)], [1])}
    solved = solve("auto", lambda x, part: (x * [gain[name] for name in part] + x,), evidence)
    assert solved.bounds.ranges.ravel().tolist() == [1, 52]


@pytest.mark.parametrize("solver", ["auto", "ea", "sqp", "nip"])
def test_a_failed_cell_is_dropped(solver):
    asked = []

    def model(x, y):
        asked.extend(x[x > 2])
        return (np.where(x > 2, np.nan, np.sin(5 * x) * y),)

    solve(solver, model, cells_of({"x": [(0, 2, 0.6), (3, 4, 0.4)], "y": [(1, 2, 1)]}))
    assert len(asked) == 1
