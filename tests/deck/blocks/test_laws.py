import math
from statistics import NormalDist

import numpy as np
import pytest

import evprop
from evprop.deck.errors import DeckError
from evprop.deck.loading import load_deck
from evprop.evidence.parametric import ParameterError, separate
from tests.studies import columns, deck, intervals

pytestmark = pytest.mark.filterwarnings("ignore:x. (its mean takes|weights count)")

PHI = NormalDist().cdf
MEANS = intervals((0, 1, 0.25), (2, 4, 0.75))
UNIT = {"lower_bound": 0, "upper_bound": 1}


def inputs(**variables):
    return load_deck(deck("0", variables=variables)).inputs


def measures(kind, given, levels, **others):
    """Bel and Pl of x <= each level."""
    study = deck("x", variables={kind: {"x": given}, **others}, response_levels=levels, solver="vertex")
    return np.array(columns(evprop.run(study).responses["y"].response_levels))


@pytest.mark.parametrize(
    ("mean", "others"),
    [
        (MEANS, {}),
        ({"combine": "mixing", "sources": {"a": intervals((0, 1, 1)), "b": {"weight": 3, "evidence": MEANS[1:]}}}, {}),
        ("mu", {"continuous_interval_uncertain": {"mu": MEANS}}),
    ],
)
def test_evidence_on_a_parameter_gives_a_mixture_of_pboxes(mean, others):
    given = {"mean": mean, "std_deviation": "sigma", "slices": 500}
    found = measures("normal_uncertain", given, [2], state={"sigma": 1}, normalize=True, **others)
    assert found.ravel() == pytest.approx([PHI(1) / 4 + 3 * PHI(-2) / 4, PHI(2) / 4 + 3 / 8], abs=0.0021)


@pytest.mark.parametrize(
    ("rule", "expected"), [("mixing", [(0.5 + 3 * 0.25) / 4, (0.5 + 3 * 0.5) / 4]), ("envelope", [0.25, 0.5])]
)
def test_pboxes_as_sources(rule, expected):
    sources = {"a": UNIT, "b": {"lower_bound": 0, "upper_bound": [1, 2], "weight": 3}}
    found = measures("uniform_uncertain", {"sources": sources, "combine": rule, "slices": 400}, [0.501])
    assert found.ravel() == pytest.approx(expected, abs=0.003)


def test_dempsters_rule_intersects_the_sources_slices():
    wide = {"lower_bound": [0, 2], "upper_bound": [1, 3]}
    sources = {"a": wide, "b": {"lower_bound": [1, 3], "upper_bound": [2, 4]}}
    (item,) = inputs(uniform_uncertain={"x": {"sources": sources, "slices": 2}})
    assert sorted((e.lower, e.upper, mass) for e, mass in item.body) == [
        (lower, upper, 0.25) for lower in (1, 1.5) for upper in (2.5, 3)
    ]


def test_cantellis_bounds_from_moments():
    given = {"lower_bound": 0, "upper_bound": 10, "mean": 3, "std_deviation": 1, "slices": 1000}
    (_, belief), (plausibility, _) = measures("moments_uncertain", given, [2, 8])
    assert 1 / 2 <= plausibility <= 1 / 2 + 0.00101
    assert 25 / 26 - 0.00101 <= belief <= 25 / 26


def test_measurements_from_a_spreadsheet_give_the_band(tmp_path):
    table = tmp_path / "levels.csv"
    table.write_text(
        "Survey;\nday;Level (m)\n" + "".join(f"{k};{k},5\n" for k in range(10)) + "10;\n", encoding="utf-8-sig"
    )
    given = {"file": str(table), "column": "level", "lower_bound": 0, "upper_bound": 20}
    assert measures("sample_uncertain", given, [5]).ravel() == pytest.approx([0.5 - 0.40925, 0.5 + 0.40925], abs=1e-5)


def test_a_band_is_sliced_only_on_request():
    given = {"data": [0.2, 0.5], **UNIT}
    found = inputs(sample_uncertain={"steps": given, "slices": {**given, "slices": 3}})
    assert [item.sliced for item in found] == [False, True]


def test_a_lognormal_runs_through_a_model_that_cannot_take_zero():
    variables = {"lognormal_uncertain": {"E": {"mean": 200, "std_deviation": 10, "slices": 20}}}
    assert math.isfinite(evprop.run(deck("1000 / E", variables=variables, solver="vertex")).responses["y"].max)


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        ("moments", {"lower_bound": 0, "upper_bound": 10, "mean": 1, "std_deviation": 4}, "is at most 3,"),
        ("moments", {**UNIT, "mean": [2, 3]}, "mean must lie within"),
        ("moments", {"lower_bound": 0, "mean": 0, "std_deviation": 1}, "mean on a bound"),
        ("moments", {"lower_bound": 0, "std_deviation": 1}, "give both bounds"),
        ("sample", {"data": [1, 2]}, "give lower_bound and upper_bound"),
        ("sample", {"data": [0.5, 2], **UNIT}, "the measurement 2 is above"),
        ("sample", {"file": "none.csv", "column": "a", **UNIT}, "none.csv"),
        ("normal", {"mean": "nu1", "std_deviation": 1}, "did you mean 'nu'"),
        ("normal", {"mean": "x", "std_deviation": 1}, "'x' is a distribution"),
        ("normal", {"mean": 0, "std_deviation": "nu"}, "must be above 0, found -1"),
        ("normal", {"mean": "nan", "std_deviation": 1}, "finite"),
        ("exponential", {"beta": 1, "lower_bound": -2, "upper_bound": -1}, "no probability between"),
        ("uniform", {"sources": {"a": {"lower_bound": 0}}}, "'upper_bound' is missing"),
    ],
)
def test_what_no_distribution_has_is_refused_with_the_reason(kind, given, message):
    with pytest.raises(DeckError, match=message):
        inputs(**{f"{kind}_uncertain": {"x": given}}, continuous_interval_uncertain={"nu": [-1, 1]})


def test_uncertain_parameters_become_outer_inputs():
    normal = {"P": {"mean": "mu", "std_deviation": [1, 2]}}
    outer, (load,) = separate(inputs(continuous_interval_uncertain={"mu": MEANS}, normal_uncertain=normal))
    assert [item.name for item in outer] == list(load.depends_on) == ["mu", "P.std_deviation"]
    assert load.given({"mu": np.array([0, 3]), "P.std_deviation": 2}).at_scores(np.ones(1)).tolist() == [2, 5]
    assert np.ravel(load.envelope.at_scores(np.ones(1))).tolist() == [1, 6]


def test_bounds_that_may_cross_are_no_parametric_family():
    with pytest.raises(ParameterError, match="lower_bound 3, upper_bound 2"):
        separate(inputs(uniform_uncertain={"x": {"lower_bound": [1, 3], "upper_bound": [2, 5]}}))
