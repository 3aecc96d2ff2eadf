"""Studies whose cells are drawn, against closed forms and sums of masses."""

import itertools
import math

import intervals as coverage
import large
import numpy as np
import pytest
from problems import rare
from scipy.optimize import root
from studies import deck, intervals

import evprop

UNIT = {"mean": 0, "std_deviation": 1}


def within(value, interval, truth, tolerance=0.1):
    """The interval is widened by half, since at 95% one in twenty would miss."""
    low, high = interval
    return abs(value / truth - 1) < tolerance and low - (high - low) / 4 <= truth <= high + (high - low) / 4


@pytest.mark.parametrize("name", ["margin", "two_sided", "hidden", "light_element", "sphere", "possibility"])
def test_every_value_is_within_the_tolerance(name):
    found, result = coverage.trial(name, seed=1)
    assert max(abs(error) for _, error in found) < 0.08
    assert result.convergence.converged
    assert result.evaluations.total < 400_000


def test_intervals_hold_the_truth_as_often_as_they_say():
    trials = (
        coverage.trial(name, seed, probability_tolerance=0.2)[0]
        for name in ("two_sided", "hidden")
        for seed in range(8)
    )
    assert np.mean([held for found in trials for held, _ in found]) >= 0.9


@pytest.mark.parametrize(("name", "most"), [("borehole", 300_000), ("faults", 400_000)])
def test_millions_of_cells_down_to_one_in_a_million(name, most):
    result = evprop.run(large.deck(name))
    assert large.judged(name, result.to_dict()["responses"]["f"]["response_levels"])[0] < 0.1
    assert result.evaluations.total < most
    assert "cells" not in result.to_dict()["responses"]["f"]


def test_the_order_of_typing_changes_no_draw():
    rows = [(0, 1, 0.5), (-1, 2, 0.3), (1, 3, 0.2)]
    names = [f"x{k}" for k in range(16)]
    formula = " + ".join(f"{k + 1} * {name}" for k, name in enumerate(names))
    first, second = (
        evprop.run(
            deck(
                formula,
                dict.fromkeys(names[::way], intervals(*rows[::way])),
                response_levels=[0],
                probability_tolerance=0.2,
            )
        )
        for way in (1, -1)
    )
    assert first.responses["y"].response_levels == second.responses["y"].response_levels
    assert (first.responses["y"].min, first.responses["y"].max) == (-136, 3 * 136)


def test_a_level_beyond_the_range_is_certain_and_one_just_inside_fails_a_limit_of_zero():
    evidence = dict.fromkeys([f"x{k}" for k in range(30)], intervals((0, 1, 0.9), (1, 2, 0.1)))
    asked = [{"response": "y", "above": z, "max_plausibility": 0} for z in (60, 59.5)]
    beyond, inside = evprop.run(deck(" + ".join(evidence), evidence, requirements=asked)).requirements
    assert (beyond.verdict, inside.verdict) == ("pass", "fail")
    assert inside.value == pytest.approx(1e-30, rel=1e-3)


def test_a_limit_below_the_floor_lowers_it():
    asked = [
        {"response": "y", "below": 6.5, "min_belief": 1 - 1e-10},
        {"response": "y", "above": 6.2, "max_plausibility": 1e-10},
    ]
    result = evprop.run(deck("x", variables={"normal_uncertain": {"x": UNIT}}, requirements=asked))
    assert [each.verdict for each in result.requirements] == ["pass", "fail"]  # 4.0e-11 and 2.8e-10


def test_quantiles_far_in_a_tail():
    variables = {"normal_uncertain": {"x": UNIT}, "continuous_interval_uncertain": {"e": [0, 1]}}
    study = deck("x + e", variables=variables, gen_reliability_levels=[4.5], distribution="complementary")
    response = evprop.run(study).responses["y"]
    row = response.gen_reliability_levels[0]
    assert (row.belief, row.plausibility) == pytest.approx((4.5, 5.5), abs=0.02)
    assert np.ptp(row.belief_interval) < 0.04
    assert response.sampled_range


def test_a_small_probability_of_a_p_box_is_not_called_proven():
    variables = {
        "continuous_interval_uncertain": {"X": [-1, 1]},
        "normal_uncertain": {"Y": {"mean": 0, "std_deviation": [1, 2]}},
    }
    asked = [{"response": "y", "below": 0, "max_plausibility": 1e-4}]
    result = evprop.run(
        deck("9 + X + Y", variables=variables, requirements=asked, response_levels=[0], solver="certified")
    )
    row, verdict = result.responses["y"].response_levels[0], result.requirements[0]
    assert within(row.plausibility, row.plausibility_interval, rare.tail(4))
    assert verdict.verdict == "pass"
    assert "proven" not in " ".join(verdict.basis)


def test_a_model_that_fails_only_in_the_far_tail_still_gets_its_slices():
    study = deck("sqrt(x + 5)", variables={"normal_uncertain": {"x": UNIT}}, response_levels=[-1, math.sqrt(5)])
    with pytest.warns(UserWarning, match="sliced instead"):
        row = evprop.run(study).responses["y"].response_levels[1]
    assert row.belief_interval[0] <= 0.5 <= row.plausibility_interval[1]


def test_a_spent_budget_leaves_honest_intervals():
    study, belief, _ = rare.margin()
    study["method"]["global_evidence"]["max_function_evaluations"] = 50_000
    with pytest.warns(UserWarning, match="did not converge"):
        result = evprop.run(study)
    assert result.evaluations.total <= 50_000
    for row, truth in zip(result.responses["y"].response_levels, belief, strict=True):
        assert row.belief_interval[0] <= truth <= row.belief_interval[1]


@pytest.mark.parametrize("keys", [{"solver": "vertex", "max_function_evaluations": 100}, {"solver": "subinterval"}])
def test_a_small_budget_or_a_dear_solver_keeps_the_slices(keys):
    asked = [{"response": "y", "above": 2.5, "max_plausibility": 0.2}]
    result = evprop.run(
        deck("x + e", {"e": [0, 1]}, variables={"normal_uncertain": {"x": UNIT}}, requirements=asked, **keys)
    )
    assert (result.passed, result.cell_count) == (True, 20)


def test_the_whole_range_is_found_across_gaps_and_never_in_one():
    evidence = dict.fromkeys([f"x{k}" for k in range(24)], intervals((-3, -1, 0.9), (1, 2, 0.1), (5, 9, 0)))
    formula = " + ".join(f"{name} + 0 * log({name}^2 - 0.99)" for name in evidence)
    result = evprop.run(deck(formula, evidence, requirements=[{"response": "y", "above": 48, "max_plausibility": 0}]))
    assert result.passed
    assert (result.responses["y"].min, result.responses["y"].max) == (-72, 48)


def test_thirty_ways_to_fail_of_one_in_ten_million_each():
    normal = dict.fromkeys([f"x{k}" for k in range(30)], UNIT)
    study = deck(
        f"max({', '.join(normal)})",
        variables={"normal_uncertain": normal},
        response_levels=[5.2],
        distribution="complementary",
    )
    row = evprop.run(study).responses["y"].response_levels[0]
    assert within(row.belief, row.belief_interval, 30 * rare.tail(5.2))


def test_factors_that_change_sign_are_moved_together():
    rows = [(-3, 1, 0.3), (-1, 2, 0.4), (-2, 3, 0.3)]
    evidence = dict.fromkeys([f"x{k}" for k in range(14)], intervals(*rows))
    formula = " + ".join(f"x{k} * x{k + 1}" for k in range(0, 14, 2))
    greatest = np.zeros(10)
    for a, b in itertools.product(rows, repeat=2):
        greatest[max(p * q for p in a[:2] for q in b[:2])] += a[2] * b[2]
    study = deck(formula, evidence, response_levels=[45.5], distribution="complementary", probability_tolerance=0.1)
    row = evprop.run(study).responses["y"].response_levels[0]
    assert within(row.plausibility, row.plausibility_interval, rare.sum_of(greatest, 7)[46:].sum())


def feeder(V0, **x):
    """The lowest voltage along a line of four constant-power loads. Past collapse there is none."""
    r, p = np.reshape(list(x.values()), (2, 4))
    solution = root(lambda v: V0 - np.cumsum(r * np.cumsum((p / v)[::-1])[::-1]) - v, np.full(4, V0))
    if not solution.success:
        raise RuntimeError("no solution")
    return solution.x.min()


@pytest.mark.filterwarnings("ignore:.*failed")
def test_a_verdict_alone_costs_less_than_a_run_for_each_cell():
    ends = {"V0": [(1, 1.03), (0.98, 1.04), (0.94, 1)]}
    ends |= {f"r{k}": [(0.045, 0.055), (0.05, 0.062), (0.06, 0.085)] for k in range(4)}
    ends |= {f"p{k}": [(0.2, 0.26), (0.24, 0.31), (0.3, 0.45)] for k in range(4)}
    evidence = {
        name: intervals(*((*e, m) for e, m in zip(rows, (0.7, 0.25, 0.05), strict=True))) for name, rows in ends.items()
    }
    study = deck("", evidence, requirements=[{"response": "f", "below": 0.72, "max_plausibility": 0.05}])
    result = evprop.run(study | {"interface": {"python": {"function": feeder}, "failure_capture": "ignorance"}})
    assert result.passed
    assert result.requirements[0].value == pytest.approx(0.0475157, rel=0.05)  # from each cell's worst corner
    assert result.evaluations.total < 20_000


@pytest.mark.parametrize("solver", ["auto", "certified"])
def test_a_formula_of_few_inputs_takes_their_cells_alone(solver):
    rows = [(0, 1, 0.5), (1, 2, 0.3), (2, 4, 0.2)]
    evidence = dict.fromkeys([f"x{k}" for k in range(20)], intervals(*rows))
    result = evprop.run(deck({"p": "x3 * x17", "d": "x1 - x0"}, evidence, response_levels=[1.5], solver=solver))
    pairs = list(itertools.product(rows, repeat=2))
    row = result.responses["p"].response_levels[0]
    assert row.belief == pytest.approx(sum(a[2] * b[2] for a, b in pairs if a[1] * b[1] <= 1.5))
    assert row.plausibility == pytest.approx(sum(a[2] * b[2] for a, b in pairs if a[0] * b[0] <= 1.5))
    assert [(each.variables, each.draws) for each in result.responses.values()] == [
        (["x3", "x17"], None),
        (["x0", "x1"], None),
    ]
    assert result.responses["d"].highest_cells[0].point == {"x0": 0, "x1": 4}


def test_sensitivity_of_a_drawn_study_states_its_errors():
    variables = {
        "normal_uncertain": {"n": UNIT},
        "continuous_interval_uncertain": {"a": intervals((0, 1, 0.5), (0, 5, 0.5)), "b": [0, 1]},
    }
    response = evprop.sensitivity(deck("n + a + b", variables=variables)).responses["y"]
    assert [(each.variable, each.area) for each in response.pinchings] == [
        (name, pytest.approx(area, rel=0.01)) for name, area in (("a", 1), ("b", 3), ("n", 4))
    ]
    assert response.area_interval[0] < 4 < response.area_interval[1]
