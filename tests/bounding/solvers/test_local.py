import numpy as np
import pytest
from harness import REFERENCE, SUITE, solve
from problems.deceptive import TUNING
from scipy import optimize

from evprop.bounding.optimisation.quadratic import minimise_in_box, minimise_with_barrier

both = pytest.mark.parametrize("solver", ["sqp", "nip"])


def textbook_gradient(x1, x2):
    return [4 * (x1 - 1) ** 3, 4 * (x2 - 1) ** 3], [2 * x1, -0.5]


@pytest.mark.parametrize(
    ("solver", "gradient", "most"),
    [("sqp", None, 90), ("sqp", textbook_gradient, 40), ("nip", None, 280), ("nip", textbook_gradient, 160)],
)
def test_textbook(solver, gradient, most):
    solved = solve(solver, *SUITE["textbook"], gradient=gradient)
    assert solved.miss(REFERENCE["textbook"]) < 1e-10
    assert solved.evaluations <= most


@both
def test_a_gradient_that_vanishes_in_the_middle(solver):
    assert solve(solver, lambda x: ((x - 1) ** 4,), {"x": [(0, 2, 1)]}).bounds.ranges.ravel().tolist() == [0, 1]


@both
def test_badly_scaled_inputs_land_exactly_on_the_faces(solver):
    solved = solve(solver, *SUITE["cantilever"])
    ids = np.arange(243)
    (lower, upper), points = solved.search.cells.box(ids), solved.search.ranges.where(ids, 1, 1)
    assert points.tolist() == np.where([0, 0, 0, 1, 1], upper, lower).tolist()
    assert solved.miss(REFERENCE["cantilever"]) < 1e-10


@both
def test_minima_inside_and_on_faces_of_a_narrow_valley(solver):
    problem = TUNING["valley6"]
    solved, truth = solve(solver, problem.model, problem.evidence), problem.truth()
    assert solved.bounds.ranges[..., 0] == pytest.approx(truth[..., 0], abs=1e-5 * truth.max())


@both
@pytest.mark.parametrize("digits", [7, 10])
def test_a_driver_that_prints_few_digits(solver, digits):
    model, evidence = SUITE["power"]
    solved = solve(solver, lambda *x: (np.char.mod(f"%.{digits}g", 30 + model(*x)[0]).astype(float),), evidence)
    assert solved.miss(30 + np.array(REFERENCE["power"])) < 1e-4


@both
def test_an_infinite_gradient_on_a_face(solver):
    with np.errstate(divide="ignore"):
        solved = solve(solver, lambda x: (np.sqrt(x),), {"x": [(0, 4, 1)]}, gradient=lambda x: [[0.5 / np.sqrt(x)]])
    assert solved.bounds.ranges.ravel().tolist() == [0, 2]


@both
def test_a_start_on_a_plateau(solver):
    solved = solve(solver, lambda x, y: (np.maximum(x - 0.8, 0) * y,), {"x": [(0, 1, 1)], "y": [(1, 5, 1)]})
    assert solved.bounds.ranges.ravel() == pytest.approx([0, 1])


@both
def test_the_cap_on_iterations_leaves_cells_in_doubt(solver):
    solved = solve(solver, TUNING["valley6"].model, TUNING["valley6"].evidence, max_iterations=2)
    assert solved.bounds.stop == "max_iterations"
    assert not solved.search.settled.all()


def test_a_run_cut_short_keeps_the_cells_that_it_finished():
    solved = solve("sqp", *SUITE["power"], limit=160)
    settled = solved.search.settled
    assert 0 < settled.sum() < 12
    assert solved.bounds.ranges[settled] == pytest.approx(np.array(REFERENCE["power"])[settled])


@pytest.mark.parametrize("solver", ["sqp", "nip", "auto", "ea"])
def test_batches_keep_eight_workers_busy(solver):
    batches = np.array(solve(solver, *SUITE["power"]).search.evaluator.batches)
    assert batches.sum() / np.ceil(batches / 8).sum() > 7


def test_the_subproblems_agree_with_bounded_least_squares():
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(40, 7, 5)), 2 * rng.normal(size=(40, 7))
    low, high = -rng.random((40, 5)), rng.random((40, 5))
    truth = [optimize.lsq_linear(*row[:2], row[2:], method="bvls").x for row in zip(A, b, low, high, strict=True)]
    B, g = A.transpose(0, 2, 1) @ A, -np.einsum("nki,nk->ni", A, b)
    assert minimise_in_box(B, g, low, high) == pytest.approx(np.array(truth), abs=1e-9)
    inside = minimise_with_barrier(B, g, low, high, np.full(40, 1e-8), np.ones((40, 5), dtype=bool))
    assert ((low < inside) & (inside < high)).all()
    assert inside == pytest.approx(np.array(truth), abs=1e-4)
