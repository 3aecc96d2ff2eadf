"""Expressions over responses and inputs."""

import math
import re

import numpy as np
import pytest
from curves import TIMES, cooling
from studies import deck, save

import evprop


def deriving(derived, formula=None, **keys):
    content = deck(formula or {"a": "x + y", "b": "x + y^2"}, {"x": [0, 10], "y": [0, 1]}, **keys)
    return content | {"responses": {"derived": derived}}


def ends(response):
    return response.min, response.max


@pytest.mark.parametrize("solver", ["auto", "certified"])
def test_the_range_of_a_difference_is_not_the_difference_of_the_ranges(solver):
    content = deriving({"gap": "a - b", "scaled": "c * gap + y"}, solver=solver, response_levels={"gap": [0.26]})
    content["variables"]["state"] = {"c": 2}
    responses = evprop.run(content).responses
    assert ends(responses["gap"]) == pytest.approx((0, 0.25), abs=1e-5)  # y - y^2
    assert ends(responses["scaled"]) == pytest.approx((0, 1.125), abs=1e-5)  # 3y - 2y^2
    assert responses["gap"].response_levels[0].belief == 1
    if solver == "certified":
        assert responses["gap"].bounds == "certified"
        assert responses["gap"].min <= 0 < 0.25 <= responses["gap"].max


@pytest.mark.parametrize("solver", ["vertex", "certified"])
@pytest.mark.parametrize("times", [TIMES, TIMES[::-1]], ids=["rising", "falling"])
def test_numbers_from_a_curve(solver, times):
    functions = {
        "max(T)": np.max,
        "min(T)": np.min,
        "mean(T)": np.mean,
        "integral(T)": lambda curve: np.trapezoid(curve, TIMES),
        "integral(T * time)": lambda curve: np.trapezoid(curve * TIMES, TIMES),
        "T(5)": lambda curve: curve[3],
        "at(T, 2.5)": lambda curve: np.interp(2.5, TIMES, curve),
        "at(2 * T, 9.5)": lambda curve: 2 * np.interp(9.5, TIMES, curve),
        "min(max(T, 40)) + max(1, 2)": lambda curve: max(curve.min(), 40) + 2,
        "mean(excess)": lambda curve: np.mean(curve - 20),
    }
    derived = {"excess": "T - 20"} | {text: text for text in functions}
    result = evprop.run(cooling({"coordinates": times.tolist()}, derived, solver=solver))
    coldest, hottest = 20 + 70 * np.exp(-0.3 * TIMES), 20 + 80 * np.exp(-0.1 * TIMES)
    for text, function in functions.items():
        assert ends(result.responses[text]) == pytest.approx((function(coldest), function(hottest))), text
    assert result.fields["excess"].max == pytest.approx(80 * np.exp(-0.1 * times))


def test_a_set_of_names_can_be_tested():
    content = deriving({"load": 'a * (2 if steel == "old" else 1)'}, solver="certified")
    content["variables"]["discrete_uncertain_set"] = {"steel": [{"values": ["new", "old"], "bpa": 1}]}
    assert ends(evprop.run(content).responses["load"]) == pytest.approx((0, 22))


def test_analytic_gradients_pass_through_by_the_chain_rule():
    content = deriving({"bump": "sin(a) * sqrt(y)"}, name="local_interval_est")
    content["variables"]["continuous_interval_uncertain"]["x"] = [0, 2]
    content["interface"] = {"python": {"function": lambda x, y: x + y, "gradient": lambda x, y: [1, 1]}}
    content["responses"] |= {"descriptors": "a", "gradients": "analytic"}
    assert evprop.run(content).responses["bump"].max == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("derived", "message"),
    [
        ({"d": "max(t)"}, "unknown variable `t`: did you mean `T`?"),
        ({"d": "later + 1", "later": "2"}, "'later' is not derived yet"),
        ({"A": "max(T)"}, "'A' is a variable already"),
        ({"T": "2 * A"}, "'T' is a response already"),
        ({"T_2": "2 * A"}, "'T_2' is a response already"),
        ({"d": "T(11)"}, "11 lies outside the coordinates, 0 to 10"),
        ({"d": "at(T, k)"}, "takes a field and a fixed number"),
        ({"d": "mean(A)"}, "mean takes one field"),
        ({"d": "max(T"}, "the expression ends where `)` should be"),
        ({"d": "T - U"}, "joins curves whose coordinates differ"),
    ],
)
def test_mistakes(derived, message):
    content = cooling(derived=derived)
    content["interface"]["expression"]["U"] = "A"
    content["responses"]["fields"]["U"] = {"length": len(TIMES)}
    with pytest.raises(evprop.DeckError, match=re.escape(message)):
        evprop.run(content)


def test_a_derived_response_that_is_no_number_is_a_failure():
    content = deriving({"decibels": "log(a)"}, solver="vertex")
    with pytest.raises(evprop.ModelError, match=r"x = 0\.0, y = 0\.0\n.*derived response 'decibels' is -inf"):
        evprop.run(content)
    content["interface"]["failure_capture"] = "ignorance"
    with pytest.warns(UserWarning, match="1 evaluation failed"):
        assert ends(evprop.run(content).responses["decibels"]) == (-math.inf, math.inf)


@pytest.mark.parametrize("solver", ["ego", "sqp"])
def test_adding_one_repeats_no_stored_run(tmp_path, solver):
    (tmp_path / "model.py").write_text(
        f"def f(x, y):\n    with open({str(tmp_path / 'runs.log')!r}, 'a') as log:\n"
        "        print(x, y, file=log)\n    return x + y, x + y**2\n"
    )
    content = deriving({}, solver=solver, name="local_evidence" if solver == "sqp" else "global_evidence")
    content["interface"] = {"python": "model.py:f", "store": True, "independent_of": ["runs.log"]}
    content["responses"]["descriptors"] = ["a", "b"]
    first = evprop.run(save(tmp_path / "deck.yaml", content)).evaluations
    content["responses"]["derived"] = {"gap": "a - b"}
    content["requirements"] = [
        {"all": [{"response": "gap", "above": 0.2}, {"response": "a", "above": 9}], "min_belief": 0}
    ]
    second, third = (evprop.run(save(tmp_path / "deck.yaml", content), resume=True) for _ in range(2))
    runs = (tmp_path / "runs.log").read_text().splitlines()
    assert len(runs) == len(set(runs)) == first.total + second.evaluations.total - second.evaluations.reused
    assert second.evaluations.reused == first.total if solver == "ego" else second.evaluations.reused > 0
    assert third.evaluations.reused == third.evaluations.total
    assert second.responses["gap"].max == third.responses["gap"].max == pytest.approx(0.25, abs=2e-3)
