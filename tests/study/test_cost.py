import pytest
from studies import deck, intervals

import evprop
from evprop.deck.loading import load_deck
from evprop.study.cost import cheaper_way, duration, forecast, roughly

THIRDS = intervals((0, 0.4, 0.3), (0.3, 0.7, 0.4), (0.7, 1, 0.3))
SMALL = dict.fromkeys("abc", THIRDS)
LARGE = {f"x{j}": THIRDS for j in range(20)}


def ratio(content):
    return evprop.run(content).evaluations.total / forecast(load_deck(content)).evaluations


@pytest.mark.parametrize("solver", ["vertex", "subinterval", "cauchy", "lhs"])
def test_a_fixed_plan_is_forecast_but_for_repeats(solver):
    assert ratio(deck("a + 2 * b - c", SMALL, solver=solver)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("solver", ["auto", "sqp", "ea", "certified", "ego"])
def test_a_search_is_forecast_within_a_factor_of_five(solver):
    name = "local_evidence" if solver == "sqp" else "global_evidence"
    assert 1 / 5 < ratio(deck("(a - 0.5)^2 + b * exp(c)", SMALL, solver=solver, name=name)) < 5


@pytest.mark.parametrize("continuous", [{}, {"continuous_interval_uncertain": {"a": [1, 2], "b": [2, 3]}}])
def test_discrete_inputs_are_forecast_within_a_factor_of_five(continuous):
    variables = {"discrete_interval_uncertain": {"n": [4, 9]}, "discrete_uncertain_set": {"g": [1.5, 2, 2.5]}}
    formula = "a / b / n / g" if continuous else "n / g"
    assert 1 / 5 < ratio({"variables": variables | continuous, "interface": {"expression": {"y": formula}}}) < 5


def test_a_budget_caps_the_forecast():
    expected = forecast(load_deck(deck("a + b + c", SMALL, max_function_evaluations=55)))
    assert str(expected) == "All 27 cells are bounded by auto: at most 55 evaluations."


def test_the_cheaper_way_fits_the_study():
    small, large = load_deck(deck("a + b + c", SMALL)), load_deck(deck("+".join(LARGE), LARGE, response_levels=[15]))
    assert "'solver: ego'" in cheaper_way(small, 1)
    assert cheaper_way(small, 1e-5) is None
    assert "drawn" in forecast(large).way
    assert "'solver: sbgo'" in cheaper_way(large, 1)
    assert cheaper_way(load_deck(deck("a + b + c", SMALL, solver="ego")), 1) is None


def test_amounts_in_words():
    assert [roughly(n) for n in (7, 1249, 996_000, 2.34e9, 10**400)] == [
        "7",
        "1,200",
        "1 million",
        "2.3 billion",
        "1e400",
    ]
    assert [duration(s) for s in (0.01, 100, 600, 9000, 3e5)] == ["1 s", "100 s", "10 min", "2 h", "3 days"]


def test_a_draw_of_precise_distributions_is_one_run_and_draws_have_a_ceiling():
    variables = {"normal_uncertain": {name: {"mean": 0, "std_deviation": 1} for name in "abcdef"}}
    content = deck("a + b + c + d + e + f", variables=variables, response_levels=[1])
    assert 1 / 5 < ratio(content) < 5
    content["method"]["global_evidence"]["probability_tolerance"] = 1e-4
    assert forecast(load_deck(content)).evaluations == 500_000
