"""What intervals cover, and the verdicts and drifts that follow from them."""

import math
from pathlib import Path
from statistics import NormalDist

import pytest
from studies import deck, intervals, load, save

import evprop as library

PHI = NormalDist().cdf
RELEASED = Path(__file__).parents[1] / "data/baselines"


def normal(**keys):
    return {"normal_uncertain": {"x": {"mean": 0, "std_deviation": 1, **keys}}}


@pytest.mark.parametrize(
    ("formula", "level", "belief", "plausibility"),
    [
        ("x + e", 0.7, PHI(-0.3), PHI(0.7)),
        ("e - x", 2.9, PHI(1.9), PHI(2.9)),
        ("abs(x - 0.1) + e / 100", 0.05, PHI(0.14) - PHI(0.06), PHI(0.15) - PHI(0.05)),
        ("e - x^2", -1, 2 * PHI(-math.sqrt(2)), 2 * PHI(-1)),
    ],
)
def test_given_slices_the_intervals_reach_the_values_without(formula, level, belief, plausibility):
    study = deck(formula, {"e": [0, 1]}, variables=normal(slices=20), response_levels=[level])
    row = library.run(study).responses["y"].response_levels[0]
    assert row.belief == row.belief_interval[0] <= belief <= row.belief_interval[1]
    assert row.plausibility_interval[0] <= plausibility <= row.plausibility_interval[1] == row.plausibility
    assert row.plausibility - row.plausibility_interval[0] < 0.21  # two slices on either side


@pytest.mark.parametrize("formula", ["abs(a - b) + e", "abs(sin(125.66370614 * a + 1)) + e"])
def test_a_valley_inside_the_slices_is_no_ground_to_fail(formula):
    uniform = {"lower_bound": 0, "upper_bound": 1, "slices": 20}  # the true Pl is 0.002, or 0.0006
    asked = [{"response": "y", "below": 0.001, "max_plausibility": 0.004}]
    study = deck(
        formula,
        {"e": [0, 1e-6]},
        variables={"uniform_uncertain": {"a": uniform, "b": uniform}},
        requirements=asked,
        solver="certified",
    )
    assert library.run(study).requirements[0].verdict == "inconclusive"


def test_a_value_at_its_limit_is_settled_on_all_cells():
    evidence = {"a": intervals((0, 1, 0.97), (5, 6, 0.03))} | {
        f"x{k}": intervals((0, 0.1, 0.5), (0.1, 0.2, 0.5)) for k in range(12)
    }
    study = deck("", evidence, requirements=[{"response": "f", "above": 4, "max_plausibility": 0.03}])
    result = library.run(study | {"interface": {"python": {"function": lambda **x: sum(x.values())}}})
    assert (result.passed, result.cell_count) == (True, 2**13)


def test_slicing_alone_fails_no_requirement():
    asked = [{"response": "y", "above": z, "max_plausibility": 0.001} for z in (4, 1)]
    result = library.run(deck("x", variables=normal(slices=20), requirements=asked, solver="certified"))
    assert [each.verdict for each in result.requirements] == ["inconclusive", "fail"]
    assert not any("proven" in text for each in result.requirements for text in each.basis)


@pytest.mark.filterwarnings("ignore:The search did not converge")
@pytest.mark.parametrize(("limit", "verdict"), [(0.35, "pass"), (0.3001, "inconclusive"), (0.25, "fail")])
def test_a_search_cut_short_decides_what_its_doubt_cannot_change(limit, verdict):
    x = intervals((0, 1, 0.69), (2, 3, 0.3), *((k / 100, 1 + k / 100, 0.001) for k in range(1, 11)))
    asked = [{"response": "y", "above": 1.5, "max_plausibility": limit}]
    result = library.run(
        deck("x", {"x": x}, requirements=asked, monotone={"x": "increasing"}, max_function_evaluations=6)
    )
    assert not result.convergence.converged
    assert result.requirements[0].verdict == verdict


def test_a_sampled_mean_states_its_error_and_its_range_is_the_samples():
    variables = {"lognormal_uncertain": {"x": {"lambda": [0, 0.1], "zeta": 2}}}
    response = library.run(deck("x", variables=variables, cell_samples=1000, solver="certified")).responses["y"]
    for (low, high), truth in zip(response.expected_value_interval, (math.exp(2), math.exp(2.1)), strict=True):
        assert low < truth < high < 2 * truth
    assert response.sampled_range


def test_the_mean_of_a_sum_does_not_depend_on_the_dependence():
    uniform = {"lower_bound": 6, "upper_bound": 9, "slices": 10}
    study = deck(
        "a + b", variables={"uniform_uncertain": {"a": uniform, "b": uniform}}, dependence="unknown", solver="vertex"
    )
    assert library.run(study).responses["y"].expected_value == pytest.approx((15 - 0.3, 15 + 0.3))


def test_intervals_with_one_middle_have_no_rank_among_them():
    correlations = [{"variables": ["a", "x"], "correlation": 0.9}]
    keys = {"cell_samples": 4000, "rank_correlations": correlations, "response_levels": [3.5], "solver": "vertex"}
    rows = [(-3, 3, 0.5), (-1, 1, 0.5)]
    first, second = (
        library.run(deck("a + x", {"a": intervals(*typed)}, variables=normal(), **keys))
        .responses["y"]
        .response_levels[0]
        for typed in (rows, rows[::-1])
    )
    assert first == second
    assert first.belief == pytest.approx((PHI(0.5) + PHI(2.5)) / 2, abs=0.02)


def test_a_baseline_of_release_1_is_met_with_its_own_slices(evprop, tmp_path):
    arguments = "run", RELEASED / "sliced.yaml", "--baseline", RELEASED / "v1_sliced.json"
    said = evprop(*arguments).stdout
    assert "No drift. The deck is the same" in said
    assert "As in the baseline, all cells were bounded" in said


def test_estimates_drift_only_when_their_intervals_disagree(evprop, tmp_path):
    def study(formula, seed):
        return save(tmp_path / "deck.yaml", deck(formula, variables=normal(), response_levels=[-2], seed=seed))

    evprop("run", study("x", 1), "-o", "old.json", "-o", "old.html", "--cells", "cells.csv")
    evprop("run", study("x", 2), "--baseline", "old.json", "-o", "new.json")
    old, new = (load(tmp_path / name)["responses"]["y"]["response_levels"][0] for name in ("old.json", "new.json"))
    assert old["belief"] != new["belief"]
    assert "belief at response level -2" in evprop("run", study("x + 0.1", 2), "--baseline", "old.json", code=1).stdout
