"""lhs, ea, subinterval and cauchy."""

import numpy as np
import pytest
from harness import REFERENCE, SUITE, cells_of, solve

from evprop.bounding.search import SolverError
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

UNIT = [(0, 1, 1)]


def test_lhs_has_one_point_in_every_stratum():
    seen = []
    solved = solve("lhs", lambda x, y: seen.append(np.c_[x, y]) or (x,), {"x": UNIT, "y": UNIT})
    assert solved.evaluations == 10_000
    assert (np.sort(np.floor(seen[-1] * 10_000), axis=0) == np.arange(10_000)[:, None]).all()


@pytest.mark.parametrize("settings", [{"samples": 20}, {"limit": 1024}], ids=["samples", "budget"])
def test_lhs_leaves_no_cell_without_a_point(settings):
    solved = solve("lhs", *SUITE["wing"], **settings)
    assert np.isfinite(solved.bounds.ranges).all()
    assert solved.search.warnings or solved.bounds.stop == "max_function_evaluations"


@pytest.mark.parametrize("name", ["camel", "kinked"])
def test_ea_finds_global_optima(name):
    solved = solve("ea", *SUITE[name])
    assert solved.miss(REFERENCE[name]) < 1e-4
    assert solved.evaluations < 2500 * solved.search.cells.count


def test_ea_owns_up_to_its_cap_on_generations():
    solved = solve("ea", *SUITE["camel"], max_iterations=2)
    assert solved.bounds.stop == "max_iterations"
    assert not solved.search.settled.all()


@pytest.mark.parametrize(("parts", "least"), [(1, 0.09), (2, 0.04), (10, 0.0)])
def test_subintervals_close_in_on_an_inner_minimum(parts, least):
    solved = solve("subinterval", lambda x, y: ((x - 0.3) ** 2 + y,), {"x": UNIT, "y": UNIT}, samples=parts)
    assert solved.bounds.ranges.ravel() == pytest.approx([least, 1.49])
    assert solved.evaluations == (parts + 1) ** 2


def test_subinterval_takes_every_name_and_no_integer_twice():
    evidence = {
        "n": Variable.from_intervals("n", [(1, 2, 1)], integer=True),
        "s": Variable.from_sets("s", [set("abcdefg"), set("bf")], [0.5, 0.5]),
    }
    solved = solve("subinterval", lambda n, s: (n * (s == "c"),), evidence, samples=3)
    assert solved.bounds.ranges.ravel().tolist() == [0, 2, 0, 0]
    assert solved.evaluations == 14


def test_subinterval_on_listed_cells_has_the_same_grid():
    model, evidence = SUITE["camel"]
    apart = {name: [rows[0], rows[3]] for name, rows in evidence.items()}
    listed = Cells(cells_of(apart).variables, np.array([[1, 0], [0, 1]]), np.array([0.5, 0.5]))
    whole = solve("subinterval", model, apart).bounds.ranges
    assert solve("subinterval", model, listed).bounds.ranges.tolist() == whole[[2, 1]].tolist()


@pytest.mark.parametrize(
    ("solver", "inputs", "samples", "message"),
    [
        ("subinterval", 3, 10_000, "lower samples"),
        ("subinterval", 40, None, "use solver auto"),
        ("cauchy", 2, 3, "from 10 to"),
        ("ea", 2, 3, "from 4 to"),
    ],
)
def test_absurd_sizes_are_refused(solver, inputs, samples, message):
    with pytest.raises(SolverError, match=message):
        solve(solver, lambda *x: (sum(x),), {f"x{j}": UNIT for j in range(inputs)}, samples=samples)


@pytest.mark.parametrize("samples", [10, 60])
def test_cauchy_intervals_hold_the_truth_as_often_as_they_claim(samples):
    """1,000 cells that differ by a shift, and 25 inputs, so that no sampled point comes near a bound."""
    weights = np.linspace(-1, 2, 25)
    evidence = {"shift": [(i, i, 1e-3) for i in range(1000)]} | {f"x{j}": [(-1, 1, 1)] for j in range(25)}
    solved = solve("cauchy", lambda shift, *x: (shift + weights @ np.array(x),), evidence, samples=samples)
    bounds, radius = solved.bounds, np.abs(weights).sum()
    top = np.arange(1000) + radius
    assert bounds.kind == "estimated"
    assert 0.93 < np.mean((bounds.inner[:, 0, 1] <= top) & (top <= bounds.outer[:, 0, 1])) < 0.985
    assert np.median(bounds.ranges[:, 0, 1] - np.arange(1000)) == pytest.approx(radius, rel=0.05)
    assert bounds.error[0] == pytest.approx(np.std(bounds.ranges[:, 0, 1] - top), rel=0.25)
    assert solved.evaluations <= 1000 * (samples + 13)
    assert not solved.search.warnings


@pytest.mark.parametrize("power", [2, 3])
def test_cauchy_warns_of_a_bent_model_and_excludes_nothing_seen(power):
    solved = solve("cauchy", lambda x, y: (x + y, x**power + y**power), {"x": [(-1, 1, 1)], "y": [(-1, 1, 1)]})
    assert [text[:16] for text in solved.search.warnings] == ["y1 is not linear"]
    assert solved.bounds.ranges[0, 1, 1] >= solved.search.ranges.values[0, 1, 1]


def test_cauchy_shares_a_budget_between_the_cells():
    solved = solve("cauchy", *SUITE["power"], limit=600)
    assert solved.bounds.stop == "completed"
    assert np.isfinite(solved.bounds.outer).all()


def test_cauchy_refuses_discrete_inputs():
    with pytest.raises(SolverError, match="'n' is discrete"):
        solve("cauchy", lambda n: (n,), {"n": Variable.from_intervals("n", [(1, 5, 1)], integer=True)})
