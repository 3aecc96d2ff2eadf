"""`any` and `all` in requirements."""

import itertools
import re
import shutil

import numpy as np
import pytest
from studies import EXAMPLES, deck, intervals

import evprop
from evprop.bounding.solvers import SOLVERS


def above(response, z):
    return {"response": response, "above": z}


def below(response, z):
    return {"response": response, "below": z}


def both_measures(*events):
    return [event | limit for event in events for limit in ({"min_belief": 1}, {"max_plausibility": 0})]


def values(content):
    return [verdict.value for verdict in evprop.run(content).requirements]


@pytest.mark.parametrize("solver", SOLVERS)
def test_bel_of_any_and_pl_of_all_do_not_follow_from_the_ranges(solver):
    """With x on [0, 1], x > z or 1 - x > z always holds for z = 0.4, and both at once never do for z = 0.6."""
    method = {"solver": solver, "name": "local_evidence" if solver in ("sqp", "nip") else "global_evidence"}
    if solver == "monotone":
        method = {"monotone": {"a": {"x": "increasing"}, "b": {"x": "decreasing"}}}
    events = [{key: [above("a", z * 1e9), above("b", z * 1e-9)]} for z in (0.4, 0.6) for key in ("any", "all")]
    content = deck(
        {"a": "1e9 * x", "b": "1e-9 * (1 - x)"}, {"x": [0, 1]}, requirements=both_measures(*events), **method
    )
    result = evprop.run(content)
    assert [verdict.value for verdict in result.requirements] == [1, 1, 0, 1, 0, 1, 0, 0]
    assert [i for i, verdict in enumerate(result.requirements) if verdict.verdict == "pass"] == [0, 7]
    assert list(result.responses) == ["a", "b"]
    assert result.warnings == []


@pytest.mark.parametrize("solver", ["auto", "vertex", "certified"])
def test_nested_events_on_responses_of_any_scale_against_a_fine_grid(solver):
    xs, ys = ((0, 1, 0.5), (0.5, 2, 0.3), (1.5, 2, 0.2)), ((0, 0.5, 0.6), (0.2, 2, 0.3), (1.2, 1.4, 0.1))
    formulas = {"a": "1e12 + 1e8 * (x + y)", "b": "1e-20 * (x - y)", "c": "exp(20 * y)"}
    a, b, c = above("a", 1e12 + 1.13e8), below("b", 0.27e-20), above("c", float(np.exp(20 * 0.93)))
    cases = [
        ({"any": [a, b]}, lambda a, b, c: a | b),
        ({"all": [a, b]}, lambda a, b, c: a & b),
        ({"any": [{"all": [a, b]}, c]}, lambda a, b, c: a & b | c),
        ({"all": [{"any": [b, c]}, a]}, lambda a, b, c: (b | c) & a),
    ]
    expected = np.zeros((len(cases), 2))
    for across, up in itertools.product(xs, ys):
        x, y = np.meshgrid(np.linspace(*across[:2], 201), np.linspace(*up[:2], 201))
        holds = [event(x + y > 1.13, x - y <= 0.27, y > 0.93) for _, event in cases]
        expected += across[2] * up[2] * np.array([(each.all(), each.any()) for each in holds])
    requirements = both_measures(*(event for event, _ in cases))
    content = deck(formulas, {"x": intervals(*xs), "y": intervals(*ys)}, requirements=requirements, solver=solver)
    assert values(content) == pytest.approx(expected.ravel())


@pytest.mark.parametrize("solver", ["auto", "vertex", "certified"])
def test_a_value_on_a_level_is_below_it_and_not_above(solver):
    events = [
        {"any": [above("a", 1), above("b", 0)]},
        {"all": [below("a", 1), below("b", 0)]},
        {"any": [below("a", 0), above("b", 5)]},
    ]
    content = deck({"a": "x", "b": "-x"}, {"x": [0, 1]}, requirements=both_measures(*events), solver=solver)
    assert values(content) == [0, 0, 1, 1, 0, 1]


def test_the_tie_counts_in_the_joint_event_itself():
    events = [{"any": [below("n", 2), above("m", 2)]}, {"all": [below("n", 2), above("m", 2)]}]
    integers = {"discrete_interval_uncertain": {"i": [1, 4]}}
    assert values(deck({"n": "i", "m": "i"}, variables=integers, requirements=both_measures(*events))) == [1, 1, 0, 0]


def test_what_the_search_of_an_event_finds_counts_for_its_responses():
    """At the corners b is at most 0.1; the greatest b is 1.050625, at x = 0.5125."""
    event = {"all": [above("a", 0.4), above("b", 0.05), below("a", 0.6)], "max_plausibility": 0}
    result = evprop.run(
        deck({"a": "x", "b": "4 * x * (1 - x) + x / 10"}, {"x": [0, 1]}, requirements=[event], solver="vertex")
    )
    assert result.requirements[0].value == 1
    assert 1 < result.responses["b"].max <= 1.050625


def test_pl_of_any_costs_no_run_beyond_those_of_its_responses():
    def runs(*events):
        requirements = [event | {"max_plausibility": 1} for event in events]
        content = deck(
            {"a": "x + y^2", "b": "1 - x * y"}, {"x": [0, 1], "y": [0, 1]}, requirements=requirements, solver="ego"
        )
        return evprop.run(content).evaluations.total

    assert runs({"any": [above("a", 0.7), above("b", 0.7)]}) <= runs()


def test_a_failed_verdict_names_the_events_and_a_point_where_they_hold():
    event = {"all": [above("a", 0.4), {"any": [above("b", 0.5), below("b", -1)]}]}
    content = deck({"a": "x", "b": "1 - x"}, {"x": [0, 1]}, requirements=[event | {"max_plausibility": 0.5}])
    (verdict,) = evprop.run(content).requirements
    assert verdict.statement == "Pl(a > 0.4 and (b > 0.5 or b <= -1)) <= 0.5"
    assert verdict.to_dict()["all"] == event["all"]
    assert 0.4 < verdict.witness.point["x"] < 0.5


def test_sensitivity_ranks_by_the_gap_of_the_event():
    event = {"any": [above("a", 0.9), above("b", 5)], "max_plausibility": 0}
    ranking = evprop.sensitivity(
        deck({"a": "x", "b": "y"}, {"x": [0, 1], "y": [0, 1]}, requirements=[event], solver="vertex")
    )
    assert [(each.variable, each.area) for each in ranking.responses["a > 0.9 or b > 5"].pinchings] == [
        ("x", 0),
        ("y", 1),
    ]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"any": [above("y", 1), above("Y", 1)]}, "there is no response 'Y'; did you mean 'y'?"),
        ({"any": [above("y", 1)], "all": [above("y", 1)]}, "keep either 'any' or 'all'"),
        ({"any": [above("y", 1)], "above": 1}, "'above' belongs to each event under 'any'"),
        ({"all": [{"response": "y"}]}, "give exactly one of 'above' and 'below'"),
        ({"any": [above("y", 1) | {"min_belief": 1}]}, "unknown key 'min_belief'"),
        ({"any": []}, "must not be empty"),
        ({"above": 1}, "'response' is missing"),
    ],
)
def test_mistakes(event, message):
    with pytest.raises(evprop.DeckError, match=re.escape(message)):
        evprop.run(deck("x", {"x": [0, 1]}, requirements=[event | {"max_plausibility": 0}]))


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_two_limits_that_each_pass_fail_together_in_ngspice(tmp_path):
    shutil.copytree(EXAMPLES / "transient", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "deck.yaml"
    path.write_text(path.read_text().replace("to: 1e-3, length: 51", "to: 1e-4, length: 11"))  # the rise takes few runs
    result = evprop.run(path)
    assert [(v.value, v.verdict) for v in result.requirements] == [(0.4, "pass"), (0.268, "pass"), (0.436, "fail")]
    assert result.evaluations.total <= 120

    # The step response of an underdamped circuit, on a grid over each cell.
    field, cells = result.fields["vout"], [[e.interval for e in result.evidence[name].elements] for name in "RLCV"]
    grids = (np.meshgrid(*(np.linspace(*ends, 9) for ends in cell)) for cell in itertools.product(*cells))
    R, L, C, V = np.concatenate([np.reshape(grid, (4, -1)) for grid in grids], axis=1)[..., None]
    decay, t = R / (2 * L), np.array(field.coordinates)
    w = np.sqrt(1 / (L * C) - decay**2)
    volts = V * (1 - np.exp(-decay * t) * (np.cos(w * t) + decay / w * np.sin(w * t)))
    assert field.min == pytest.approx(volts.min(axis=0), abs=0.01 * np.ptp(volts))
    assert field.max == pytest.approx(volts.max(axis=0), abs=0.01 * np.ptp(volts))
    assert result.responses["overshoot"].max == pytest.approx(np.exp(-np.pi * decay / w).max(), abs=2e-3)
