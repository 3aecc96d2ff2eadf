import math
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import EXAMPLES, columns, deck, intervals

import evprop

X = intervals((0, 1, 0.25), (1, 2, 0.5), (3, 4, 0.25))


@pytest.mark.parametrize("method", ["global_evidence", "local_evidence"])
@pytest.mark.parametrize("interface", ["python", "expression", "command", "fork"])
def test_dakotas_manual_example(tmp_path, interface, method):
    path = shutil.copytree(EXAMPLES / "decks/textbook", tmp_path / "textbook") / f"{interface}.yaml"
    text = path.read_text()
    assert "global_evidence" in text
    path.write_text(text.replace("global_evidence", method))
    response = next(iter(evprop.run(path).responses.values()))
    assert columns(response.response_levels) == ([0, 0, 0.27, 0.93], [0, 0.27, 1, 1])
    belief, plausibility = columns(response.probability_levels)
    assert belief == pytest.approx([0.0881, 0.2657, 0.3026], abs=1e-5)
    assert plausibility == pytest.approx([0.0017, 0.0625, 0.0626], abs=1e-5)


def test_ties_count_as_at_most_and_levels_keep_their_order():
    cumulative = evprop.run(deck("x", {"x": X}, response_levels=[2, 1, 3], probability_levels=[1, 0, 0.25])).responses[
        "y"
    ]
    assert columns(cumulative.response_levels) == ([0.75, 0.25, 0.75], [0.75, 0.75, 1])
    assert columns(cumulative.probability_levels) == ([4, 1, 1], [3, 0, 0])
    study = deck(
        "x", {"x": X}, response_levels=[2, 1, 3], probability_levels=[1, 0, 0.25], distribution="complementary"
    )
    complementary = evprop.run(study).responses["y"]
    assert columns(complementary.response_levels) == ([0.25, 0.25, 0], [0.25, 0.75, 0.25])
    assert columns(complementary.probability_levels) == ([0, 3, 1], [1, 4, 2])


def test_generalized_reliabilities():
    study = deck("x", {"x": X}, response_levels=[1, 5, -1], reliability_levels=[0, 1], compute="gen_reliabilities")
    response = evprop.run(study).responses["y"]
    belief, plausibility = columns(response.response_levels)
    assert belief == pytest.approx([0.6744897502, -math.inf, math.inf])
    assert plausibility == pytest.approx([-0.6744897502, -math.inf, math.inf])
    assert columns(response.gen_reliability_levels) == ([2, 1], [1, 0])  # Phi(-1) is 0.159


def test_the_reliability_of_a_belief_next_to_one_comes_from_its_tail():
    x = intervals((0, 1, 1), (2, 3, 1e-20))
    row = (
        evprop.run(deck("x", {"x": x}, response_levels=[1.5], compute="gen_reliabilities"))
        .responses["y"]
        .response_levels[0]
    )
    assert row.belief == pytest.approx(-9.262340090)


def test_cells_run_in_product_order_with_the_inputs_that_attain_them():
    variables = {
        "discrete_uncertain_set": {"s": [{"values": ["b", "a"], "bpa": 0.4}, {"values": ["a"], "bpa": 0.6}]},
        "discrete_interval_uncertain": {"n": intervals((1, 3, 0.5), (5, 5, 0.5))},
        "state": {"k": 2},
    }
    result = evprop.run(deck("k * n + where(s == 'b', 100, 0)", variables=variables))
    assert result.variables == ["s", "n"]
    cells = result.responses["y"].cells
    assert [(c.bpa, c.min, c.max) for c in cells] == [(0.2, 2, 106), (0.2, 10, 110), (0.3, 2, 6), (0.3, 10, 10)]
    assert (cells[0].argmin, cells[0].argmax) == (["a", 1], ["b", 3])
    assert result.responses["y"].expected_value == pytest.approx((6, 48))
    assert result.responses["y"].area == pytest.approx(42)


@pytest.mark.parametrize("method", ["global_interval_est", "local_interval_est"])
def test_interval_estimation_gives_one_range_and_stays_out_of_gaps(method):
    x = intervals((-3, -2, 0.5), (-2.5, -1, 0), (2, 4, 0.5))
    response = evprop.run(deck("log(x**2 - 0.5)", {"x": x}, name=method)).responses["y"]
    assert (response.min, response.max) == pytest.approx((math.log(0.5), math.log(15.5)))
    assert [(cell.bpa, cell.argmin, cell.argmax) for cell in response.cells] == [(1, [-1], [4])]


rows = st.lists(st.tuples(st.integers(-4, 4), st.integers(0, 3), st.integers(1, 5)), min_size=1, max_size=3).map(
    lambda drawn: [(a / 2, (a + d) / 2, w / sum(row[2] for row in drawn)) for a, d, w in drawn]
)
LEVELS = [-2.03, -0.51, 0.07, 0.93, 2.57]


@settings(max_examples=15)
@given(rows, rows)
def test_the_order_of_variables_does_not_matter(a, b):
    forward, backward = (
        evprop.run(deck("a * b + sin(3 * a)", dict(order), response_levels=LEVELS)).responses["y"].response_levels
        for order in ([("a", intervals(*a)), ("b", intervals(*b))], [("b", intervals(*b)), ("a", intervals(*a))])
    )
    assert np.array(columns(forward)) == pytest.approx(np.array(columns(backward)))


@settings(max_examples=15)
@given(rows, rows, st.integers(0, 1000))
def test_every_consistent_distribution_lies_between_the_curves(a, b, seed):
    result = evprop.run(deck("a * b + sin(3 * a)", {"a": intervals(*a), "b": intervals(*b)}, response_levels=LEVELS))
    belief, plausibility = map(np.array, columns(result.responses["y"].response_levels))
    rng = np.random.default_rng(seed)
    for _ in range(50):  # each element's mass goes to one point of it, often an end
        x, y = ([low + (high - low) * rng.beta(0.3, 0.3) for low, high, _ in evidence] for evidence in (a, b))
        values = np.outer(x, y) + np.sin(3 * np.array(x))[:, None]
        mass = np.outer([row[2] for row in a], [row[2] for row in b])
        probability = np.array([mass[values <= z].sum() for z in LEVELS])
        assert (belief - 1e-12 <= probability).all()
        assert (probability <= plausibility + 1e-12).all()


@pytest.mark.parametrize("solver", ["auto", "lhs", "ea", "ego", "vertex", "subinterval"])
def test_a_spent_budget_still_reports_and_says_what_is_in_doubt(solver):
    x = intervals(*((k, k + 0.5, 0.1) for k in range(10)))
    with pytest.warns(UserWarning, match="did not converge"):
        result = evprop.run(deck("x", {"x": x}, solver=solver, max_function_evaluations=5, response_levels=[100]))
    assert result.evaluations.total <= 5
    assert (result.convergence.converged, result.convergence.stop_reason) == (False, "max_function_evaluations")
    assert result.convergence.mass_in_doubt >= 0.5
    assert result.responses["y"].response_levels[0].belief <= 0.5  # of five cells or more nothing is known
