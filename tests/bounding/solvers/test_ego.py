"""`ego`: right bounds, and few evaluations for them."""

import itertools

import numpy as np
import pytest
from harness import BUDGET, REFERENCE, SUITE, CountingEvaluator, cells_of, solve
from problems import held_out
from threadpoolctl import threadpool_info, threadpool_limits

from evprop.bounding import sharing
from evprop.bounding.search import Search
from evprop.bounding.solvers import ego
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

UNIT = [(0, 1, 1.0)]


def assert_attained(solved, model):
    ids = np.arange(solved.search.cells.count)
    for response, end in itertools.product(range(solved.bounds.ranges.shape[1]), (0, 1)):
        points = solved.search.ranges.where(ids, response, end)
        assert solved.search.cells.contains(ids, points).diagonal().all()
        assert solved.bounds.ranges[:, response, end] == pytest.approx(model(*points.T)[response], rel=1e-12)


def recording(model, calls):
    def recorded(*x):
        calls.append(np.column_stack(x))
        return model(*x)

    return recorded


@pytest.mark.parametrize("name", ["textbook", "power", "camel", "oscillator", "borehole"])
def test_the_suite_within_its_budget(name):
    solved = solve("ego", *SUITE[name])
    assert solved.miss(REFERENCE[name]) <= 1e-3
    assert solved.evaluations <= BUDGET[name]
    assert solved.bounds.stop == "converged"
    assert solved.search.settled.all()
    assert not solved.search.warnings
    assert_attained(solved, SUITE[name][0])


@pytest.mark.parametrize(("name", "most"), [("wave", 120), ("dozen", 170), ("decades", 120)])
def test_other_kinds_of_problem(name, most):
    solved = solve("ego", *held_out.NAMED[name])
    assert solved.miss(held_out.reference(*held_out.NAMED[name])) <= 1e-3
    assert solved.evaluations <= most


def test_a_minimum_in_an_oblique_crease():
    solved = solve("ego", lambda x, y: (abs(y - 0.6 * x - 0.2) + 0.1 * (x - 0.7) ** 2,), {"x": UNIT, "y": UNIT})
    assert solved.miss([0, 0.849]) <= 1e-3
    assert solved.evaluations <= 120


def test_outputs_printed_to_six_digits():
    model, evidence = SUITE["textbook"]
    solved = solve("ego", lambda *x: [np.array([float(f"{v:.6g}") for v in y]) for y in model(*x)], evidence)
    assert solved.miss(REFERENCE["textbook"]) <= 1e-5
    assert solved.evaluations <= BUDGET["textbook"]


def test_one_input_in_one_interval():
    solved = solve("ego", lambda x: ((x - 1) ** 4,), {"x": [(0, 2, 1.0)]})
    assert solved.bounds.ranges.ravel() == pytest.approx([0, 1], abs=1e-5)
    assert solved.evaluations <= 25


def test_a_response_that_is_flat_but_for_one_corner():
    solved = solve("ego", lambda x, y, z: (np.maximum(x - y + z - 1.7, 0),), {"x": UNIT, "y": UNIT, "z": UNIT})
    assert solved.miss([0, 0.3]) <= 1e-12


def test_names_have_no_order():
    peak = {"brass": 0.8, "iron": 0.1, "oak": 0.6, "tin": 0.3}
    height = {"brass": 2.0, "iron": -1.0, "oak": 5.0, "tin": 0.5}

    def model(x, n, material):
        top, at = (np.array([table[name] for name in material]) for table in (height, peak))
        return (top - (x - at) ** 2 - 0.01 * (n - 7) ** 2,)

    evidence = {
        "x": UNIT,
        "n": Variable.from_intervals("n", [(0, 20, 1.0)], integer=True),
        "material": Variable.from_sets("material", [{"brass", "tin"}, {"iron", "oak", "tin"}], [0.5, 0.5]),
    }
    solved = solve("ego", model, evidence)
    assert solved.miss([[0.5 - 0.49 - 1.69, 2], [-1 - 0.81 - 1.69, 5]]) <= 1e-3
    assert solved.evaluations <= 130


def test_many_listed_cells_in_several_groups(monkeypatch):
    monkeypatch.setattr(sharing, "MAX_COMPARISONS", 0)
    monkeypatch.setattr(ego, "CELLS_AT_ONCE", 200)
    slices = [(k / 10, k / 10 + 0.3, 0.1) for k in range(10)]
    picks = np.random.default_rng(0).integers(10, size=(300, 2))
    cells = Cells(cells_of({"x": slices, "y": slices}).variables, picks, np.full(300, 1 / 300))
    solved = solve("ego", lambda x, y: (np.exp(x) - y,), cells)
    lower, upper = cells.box(np.arange(300))
    assert solved.miss(np.c_[np.exp(lower[:, 0]) - upper[:, 1], np.exp(upper[:, 0]) - lower[:, 1]]) <= 1e-3
    assert solved.search.settled.all()
    assert solved.evaluations <= 230


def test_levels_only_add_runs_at_the_end_and_masses_change_nothing():
    def points(masses, level):
        # The slope in y is worth a tenth of the tolerance, yet it decides which cells reach a level just above 0.
        x = [(k / 20, 1, mass) for k, mass in enumerate(masses)]
        calls = []
        model = recording(lambda x, y: (x + 1e-4 * y,), calls)
        solved = solve("ego", model, {"x": x, "y": [(0, 1, 0.5), (0.5, 1, 0.5)]}, response_levels=(level,))
        return np.concatenate(calls).tolist(), solved.bounds.ranges[::2, 0, 0]

    even, rising, levels = np.full(10, 0.1), np.arange(1, 11) / 55, np.arange(10) / 20 + 1e-5
    (plain, short), (far, _), (near, crossed) = points(even, ()), points(rising, (0.77,)), points(even, tuple(levels))
    assert far == plain
    assert near[: len(plain)] == plain
    assert not (short <= levels).all()
    assert (crossed <= levels).all()


def test_a_single_point_at_a_level():
    solved = solve("ego", lambda x: (x,), {"x": [(2, 2, 1.0)]}, response_levels=((2.0,),))
    assert (solved.bounds.ranges.ravel().tolist(), solved.evaluations) == ([2, 2], 1)


def test_earlier_evaluations_replace_the_design():
    model, evidence = SUITE["camel"]
    calls = []
    first = solve("ego", recording(model, calls), evidence)
    points = np.concatenate(calls[1:])
    again = solve("ego", model, evidence, known=(points, np.column_stack(model(*points.T))), seed=2)
    assert again.miss(REFERENCE["camel"]) <= 1e-3
    assert again.evaluations <= first.evaluations / 4


def test_the_points_depend_on_neither_the_budget_nor_the_threads():
    model, evidence = SUITE["power"]
    whole, part, threads = [], [], set()

    def watched(*x):
        threads.update(library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas")
        return model(*x)

    solve("ego", recording(model, whole), evidence)
    with threadpool_limits(2):
        solve("ego", recording(watched, part), evidence, limit=27)
    assert np.concatenate(part[1:]).tolist() == np.concatenate(whole[1:])[:27].tolist()
    assert threads <= {2}  # the model keeps its own


def test_cells_settled_before_the_budget_ran_out_are_right():
    model, evidence = held_out.NAMED["friedman"]
    solved = solve("ego", model, evidence, limit=85)
    settled, truth = solved.search.settled, held_out.reference(model, evidence)
    assert solved.bounds.stop == "max_function_evaluations"
    assert 0 < settled.sum() < len(settled)
    assert np.abs(solved.bounds.ranges - truth)[settled].max() <= 1e-3 * np.ptp(truth)


def test_the_settings_shape_the_rounds():
    solved = solve("ego", *SUITE["camel"], samples=12, batch_size=3, max_iterations=4)
    assert solved.search.evaluator.batches == [12, 3, 3, 3, 3]
    assert solved.bounds.stop == "max_iterations"
    assert not solved.search.settled.all()


def test_the_tolerance_trades_evaluations_for_accuracy():
    coarse, fine = (solve("ego", *SUITE["camel"], tolerance=tolerance) for tolerance in (3e-2, 3e-5))
    assert coarse.miss(REFERENCE["camel"]) <= 3e-2
    assert fine.miss(REFERENCE["camel"]) <= 3e-5
    assert coarse.evaluations < fine.evaluations


def test_nothing_more_is_spent_on_a_failed_cell():
    calls = []
    model = recording(lambda x, y: (np.where(x > 1.5, np.nan, np.sin(3 * x) + y),), calls)
    solved = solve("ego", model, {"x": [(0, 1, 0.5), (2, 3, 0.5)], "y": UNIT}, samples=8)
    assert solved.bounds.ranges[0, 0] == pytest.approx([0, 2], abs=2e-3)
    assert solved.bounds.ranges[1, 0].tolist() == [-np.inf, np.inf]
    assert (np.concatenate(calls[2:])[:, 0] <= 1).all()


def test_noise_ends_in_a_warning():
    cells = cells_of({"x": UNIT})
    search = Search(cells, CountingEvaluator(lambda x: (np.sin(1e7 * x),), cells))
    ego.solve(search)
    assert search.evaluator.count <= 300
    assert "could not rule out a wider range of y0" in search.warnings[0]
