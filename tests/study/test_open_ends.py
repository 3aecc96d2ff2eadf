"""Beta and triangular laws come near the ends of their support, where many models have a pole, but never take them."""

import math

import numpy as np
import pytest
from studies import deck

import evprop
from evprop.deck.loading import load_deck
from evprop.evidence.distributions import Distribution
from evprop.study.baselines import like_baseline

LAWS = [
    ("beta", {"alpha": 2, "beta": 5, "lower_bound": 0, "upper_bound": 1}),
    ("beta", {"alpha": 0.01, "beta": 0.01, "lower_bound": 0, "upper_bound": 1}),
    ("beta", {"alpha": 50, "beta": 50, "lower_bound": -3, "upper_bound": 0}),
    ("triangular", {"mode": 1001, "lower_bound": 1000, "upper_bound": 1001}),
]


def study(family, given, formula="x", **method):
    return deck(formula, variables={f"{family}_uncertain": {"x": given}}, **method)


@pytest.mark.parametrize(("family", "given"), LAWS)
def test_slices_and_draws_stop_a_rounding_error_short_of_the_ends(family, given):
    ends = given["lower_bound"], given["upper_bound"]
    item = load_deck(study(family, given)).inputs[0]
    drawn = Distribution(family, given).at_scores(np.array([-np.inf, -9, 9, np.inf]))
    for values in (np.r_[item.variable.lower, item.variable.upper], drawn):
        assert ends[0] < values.min() < values.max() < ends[1]
        assert (values.min(), values.max()) == pytest.approx(ends, rel=1e-15, abs=1e-15)
    released = item.as_released().variable
    assert (released.lower[0], released.upper[-1]) == ends


def test_a_pole_at_the_end_and_the_intervals_in_the_csv(tmp_path):
    content = study(*LAWS[0], "1 / x", response_levels=[10]) | {"environment": {"output": str(tmp_path / "r.csv")}}
    row = evprop.run(content).responses["y"].response_levels[0]
    assert row.belief_interval[0] < 0.9**6 + 6 * 0.1 * 0.9**5 < row.belief_interval[1]
    heading, line = (tmp_path / "r.csv").read_text().splitlines()
    assert heading.endswith(",belief,plausibility,belief_low,belief_high,plausibility_low,plausibility_high")
    assert list(map(float, line.split(",")[-4:])) == pytest.approx([*row.belief_interval, *row.plausibility_interval])


def test_a_baseline_decides_whether_the_ends_are_run():
    content = study("beta", LAWS[0][1] | {"slices": 4}, solver="vertex")
    baseline = evprop.run(content)
    assert like_baseline(load_deck(content), baseline).inputs[0].variable.lower[0] == math.ulp(1)
    first = baseline.evidence["x"].elements[0]
    baseline.evidence["x"].elements[0] = first.model_copy(update={"interval": (0.0, first.interval[1])})
    assert like_baseline(load_deck(content), baseline).inputs[0].variable.lower[0] == 0
