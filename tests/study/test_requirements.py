import pytest
from studies import deck, intervals

import evprop

X = intervals((0, 1, 0.7), (1, 2, 0.1), (2, 4, 0.2))


def verdict(requirement, x=X, formula="x", **method):
    return evprop.run(deck(formula, {"x": x}, requirements=[{"response": "y", **requirement}], **method)).requirements[
        0
    ]


@pytest.mark.parametrize(
    ("requirement", "outcome", "value", "margin"),
    [
        ({"above": 1, "max_plausibility": 0.3}, "pass", 0.3, 0),  # 0.1 + 0.2
        ({"above": 1, "max_plausibility": 0.25}, "fail", 0.3, -0.05),
        ({"below": 2, "min_belief": 0.8}, "pass", 0.8, 0),  # 0.7 + 0.1
        ({"below": 1.9, "min_belief": 0.8}, "fail", 0.7, -0.1),
        ({"below": 0.5, "max_plausibility": 0.75}, "pass", 0.7, 0.05),
        ({"above": 1, "min_belief": 0.3}, "fail", 0.2, -0.1),
    ],
)
def test_each_event_with_each_limit(requirement, outcome, value, margin):
    found = verdict(requirement)
    assert (found.verdict, found.value) == (outcome, value)
    assert found.margin == pytest.approx(margin, abs=1e-15)
    assert (found.margin >= 0) == (outcome == "pass")


def test_a_failure_names_its_cells_and_an_input_that_crosses():
    found = verdict({"below": 1.5, "min_belief": 0.9}, formula="x**2")
    assert [(cell.index, cell.bpa, cell.elements["x"].interval) for cell in found.cells] == [
        (2, 0.2, (2, 4)),
        (1, 0.1, (1, 2)),
    ]
    assert (found.witness.point, found.witness.value) == ({"x": 4}, 16)


def test_certainty_is_not_granted_over_a_tiny_tail():
    assert verdict({"below": 1, "min_belief": 1}, intervals((0, 1, 1), (2, 3, 1e-20))).verdict == "fail"


def test_a_sample_is_judged_by_its_confidence_interval():
    rare = intervals((0, 1, 1 - 1e-6), (2, 3, 1e-6))
    few = verdict({"above": 1.5, "max_plausibility": 0.01}, rare, cell_samples=100)
    assert (few.verdict, few.value) == ("inconclusive", 0)
    assert few.judged_value == pytest.approx(1 - 0.025 ** (1 / 100))
    assert verdict({"above": 1.5, "max_plausibility": 0.01}, rare, cell_samples=1000).verdict == "pass"


@pytest.mark.filterwarnings("ignore:The search did not converge")
def test_a_search_that_did_not_converge_cannot_pass():
    found = verdict({"above": 100, "max_plausibility": 0.5}, formula="sin(9 * x)", max_function_evaluations=8)
    assert found.verdict == "inconclusive"


def test_a_proof_catches_the_spike_that_a_search_passes():
    spike = {"requirement": {"above": 0.5, "max_plausibility": 0}, "formula": "exp(-((x - 0.123456) / 1e-7) ** 2)"}
    searched = verdict(**spike, solver="lhs")
    assert searched.verdict == "pass"
    assert "attained" in searched.basis[0]
    assert verdict(**spike, solver="certified").verdict == "fail"
