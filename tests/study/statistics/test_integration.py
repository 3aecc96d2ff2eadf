"""Statistics of cheap models, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nesting import extents, nested, normal, scores
from scipy import integrate, stats
from scipy.stats import norm
from studies import EXAMPLES, deck, intervals

import evprop
from evprop.study.statistics.integration.roots import find_roots

B = np.array([5.2, 4.5])  # Phi(-5.2) is 1e-7


def test_fixed_unknown_means_give_the_parametric_p_box():
    def pf(first, second):
        return integrate.quad(lambda x: norm.pdf(x - first) * norm.sf((7 - x**2 - second) / 2), -9, 11)[0]

    result = evprop.run(EXAMPLES / "decks/statistics/study.yaml")
    assert extents(result)["pf"] == pytest.approx((pf(0, -2), pf(2, 1)), rel=1e-3)  # 5.070e-3 and 0.3508
    assert result.passed


@pytest.mark.parametrize(
    ("formula", "count", "exact"),
    [
        ("b - x0", 1, norm.sf(B)),
        ("b - (" + "+".join(f"x{i}" for i in range(16)) + ") / 4", 16, norm.sf(B)),
        ("b - max(abs(x0), abs(x1), x2)", 3, 5 * norm.sf(B)),  # five regions
        ("-1 if x0 + x1 + x2 + x3 > 2 * b else 1", 4, norm.sf(B)),  # a step
        ("abs((x0 + x1) / sqrt(2) - b) - 0.1", 2, norm.sf(B - 0.1) - norm.sf(B + 0.1)),  # a narrow band
        ("8 * b - x0^2 - x1^2 - x2^2 - x3^2 - x4^2", 5, stats.chi2.sf(8 * B, 5)),  # all around
        ("min(b - x0, 1 + 100 * min(b - x1, 0.5))", 2, norm.sf(B) + norm.sf(B + 0.01)),  # no slope leads to the second
    ],
)
def test_a_tiny_probability_is_within_a_few_percent_and_its_stated_error(formula, count, exact):
    study = nested(
        formula, {"pf": {"probability_below": 0}}, scores(count), {"b": [4.5, 5.2]}, monotone={"b": "decreasing"}
    )
    found = evprop.run(study).responses["pf"]
    assert (found.min, found.max) == pytest.approx(exact, rel=0.03)
    assert abs(found.max - exact[1]) <= found.error + 1e-4 * exact[1] < 0.1 * exact[1]


def test_every_kind_of_statistic_of_correlated_lognormal_inputs():
    """The logarithm of a b is normal."""
    kinds = {
        "mean": {"moment": "mean"},
        "sd": {"moment": "std_deviation"},
        "variance": {"moment": "variance"},
        "median": {"quantile": 0.5},
        "rare": {"quantile_above": 1e-7},
        "over": {"probability_above": 9},
        "index": {"reliability_below": 0.5},
        "general": {"gen_reliability_above": 9},
        "design": {"sum": [{"of": "y", "moment": "mean"}, {"of": "y", "moment": "std_deviation", "weight": -3}]},
    }
    laws = {"lognormal_uncertain": {"a": {"lambda": [0, 1], "zeta": 0.3}, "b": {"lambda": 0, "zeta": 0.4}}}
    correlation = {"variables": ["b", "a"], "correlation": 0.6}
    found = extents(evprop.run(nested("a * b", kinds, laws, rank_correlations=[correlation], solver="vertex")))
    y = stats.lognorm(np.sqrt(0.25 + 0.24 * 2 * np.sin(np.pi * 0.1)), scale=np.exp([0, 1]))
    exact = [y.mean(), y.std(), y.var(), y.median(), y.isf(1e-7), y.sf(9), (y.mean() - 0.5) / y.std()]
    exact += [norm.isf(y.sf(9)), y.mean() - 3 * y.std()]
    assert found == {name: pytest.approx(sorted(ends), rel=1e-3) for name, ends in zip(kinds, exact, strict=True)}


def test_a_generalised_index_goes_far_beyond_any_probability_of_interest():
    laws = {"normal_uncertain": {"r": normal([2, 30]), "s": normal(4)}}
    found = extents(evprop.run(nested("r - s", {"index": {"gen_reliability_below": 0}}, laws)))
    assert found["index"] == pytest.approx(np.array([-2, 26]) / np.sqrt(2), rel=1e-3)


def test_moments_that_no_single_axis_shows_or_that_have_a_kink():
    formulas = {"y": "c * x0 * x1 * x2", "kinked": "max(x0 + x1 + c, 0)"}
    kinds = {"sd": {"moment": "std_deviation"}, "mean": {"of": "kinked", "moment": "mean"}}
    result = evprop.run(nested(formulas, kinds, scores(3), {"c": [1, 2]}, solver="vertex"))
    c, s = np.array([1, 2]), np.sqrt(2)
    for name, exact in (("sd", c), ("mean", c * norm.cdf(c / s) + s * norm.pdf(c / s))):
        assert extents(result)[name] == pytest.approx(exact, abs=result.responses[name].error)
        assert result.responses[name].error < 0.02


def test_a_statistic_that_the_evidence_cannot_move_is_exactly_constant():
    kinds = {"sd": {"moment": "std_deviation"}, "zero": {"of": "off", "quantile": 0.5}}
    laws = {"normal_uncertain": {"x": normal("mu", 0.3)}}
    result = evprop.run(nested({"y": "x", "off": "x - mu"}, kinds, laws, {"mu": [4.1, 7.3]}))
    assert extents(result) == {"sd": (0.3, 0.3), "zero": (0, 0)}
    assert result.warnings == []


def test_the_error_reaches_the_intervals_and_the_verdicts():
    """The true greatest mean is the level itself, which no sample can settle."""
    level = norm.cdf(1) + norm.pdf(1)
    limits = [
        {"response": name, "above": z, "max_plausibility": 0}
        for name, z in [("m", level), ("m", 1.1), ("twice", 2 * level)]
    ]
    study = nested(
        "max((x0 + x1 + x2 + x3) / 2 + c, 0)",
        {"m": {"moment": "mean"}},
        scores(4),
        {"c": [0, 1]},
        responses={"derived": {"twice": "2 * m"}},
        requirements=limits,
        response_levels={"m": [level]},
    )
    result = evprop.run(study)
    assert [each.verdict for each in result.requirements] == ["inconclusive", "pass", "inconclusive"]
    assert result.responses["m"].response_levels[0].belief_interval == (0, 1)


def test_fields_derived_responses_and_joint_events_on_both_sides_of_the_statistics():
    t = np.linspace(0, 2, 12)
    kinds = {
        "q": {"of": "T", "quantile": 0.9},
        "late": {"of": "T_12", "moment": "mean"},
        "hot": {"of": "peak", "probability_above": 85},
    }
    either = [{"response": "hot", "above": 0.05}, {"response": "late", "below": 50}]
    study = nested(
        {"T": "A * exp(-k * time)"},
        kinds,
        {"normal_uncertain": {"A": normal(intervals((70, 72, 0.2), (72, 75, 0.5), (75, 80, 0.3)), 5)}},
        {"k": [0.1, 0.18]},
        responses={
            "fields": {"T": {"coordinates": t, "coordinate_name": "time"}},
            "derived": {"peak": "max(T)", "cost": "1000 * hot + k"},
        },
        requirements=[{"any": either, "max_plausibility": 0.6}],
    )
    result = evprop.run(study)
    assert result.fields["q"].max == pytest.approx((80 + 5 * norm.ppf(0.9)) * np.exp(-0.1 * t), rel=1e-6)
    assert extents(result)["late"] == pytest.approx((70 * np.exp(-0.36), 80 * np.exp(-0.2)))
    assert extents(result)["cost"] == pytest.approx((1000 * norm.sf(3) + 0.1, 1000 * norm.sf(1) + 0.18))
    assert result.requirements[0].value == pytest.approx(
        0.5
    )  # the first cell ends too cold, and the last starts too hot


def test_sensitivity_pinches_a_parameter():
    laws = {"normal_uncertain": {"x": normal([0, 4], [1, 2])}}
    ranking = evprop.sensitivity(nested("x", {"q": {"quantile": norm.cdf(1)}}, laws), pinch={"x.mean": 1})
    pinchings = ranking.responses["q"].pinchings
    assert {each.variable: each.reduction for each in pinchings} == pytest.approx(
        {"x.mean": 0.8, "x.std_deviation": 0.2}
    )


@settings(max_examples=6)
@given(
    st.sampled_from(["x + w", "x * w", "x^2 - w", "abs(x - w)"]),
    st.floats(-1, 1),
    st.floats(0.1, 1.5),
    st.floats(0, 1),
    st.floats(0.2, 3),
)
def test_parametric_bounds_lie_inside_the_free_ones(formula, mean, width, spread, level):
    laws = {
        "normal_uncertain": {"x": normal([mean, mean + width], [0.5, 0.5 + spread])},
        "uniform_uncertain": {"w": {"lower_bound": [0.5, 0.5 + spread], "upper_bound": 2}},
    }
    sliced = {kind: {name: law | {"slices": 30} for name, law in named.items()} for kind, named in laws.items()}
    free = evprop.run(deck(formula, variables=sliced, response_levels=[level], solver="certified")).responses["y"]
    study = nested(
        formula, {"p": {"probability_below": level}}, laws, solver="lhs", samples=30, probability_tolerance=0.2
    )
    found, row = evprop.run(study).responses["p"], free.response_levels[0]
    assert row.belief - found.error <= found.min <= found.max <= row.plausibility + found.error


def test_roots_are_found_on_curves_steps_and_the_edges_of_plateaus():
    functions = [lambda x: np.exp(9 * x) - np.exp(2.7), lambda x: np.sign(x - 0.3), lambda x: max(x - 0.3, 0)]

    def f(rows, x):
        return np.array([functions[row](each) for row, each in zip(rows, x, strict=True)], dtype=float)

    rows, a, b = np.arange(3), np.zeros(3), np.ones(3)
    assert find_roots(f, a, b, f(rows, a), f(rows, b), 1e-8) == pytest.approx([0.3] * 3, abs=3e-8)
