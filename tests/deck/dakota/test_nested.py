"""Nested studies. The order and meaning of the statistics are those that Dakota 6.24 showed."""

import math
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from studies import load

import evprop as package
from evprop.deck.dakota.translation import translate
from evprop.deck.errors import DeckError
from evprop.deck.loading import load_deck

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PHI, INVERSE = NormalDist().cdf, NormalDist().inv_cdf
PARTS = {
    "outer": "global_interval_est",
    "mapping": "primary_variable_mapping 'x' secondary_variable_mapping 'mean'",
    "matrix": "primary_response_mapping 1 0",
    "outside": "continuous_interval_uncertain 1 lower_bounds 1 upper_bounds 2 descriptors 'mu'",
    "statistics": "response_functions 1",
    "inner": "sampling samples 100",
    "model": "single",
    "inside": "normal_uncertain 1 means 0 std_deviations 2 descriptors 'x'",
    "interface": "direct analysis_drivers 'text_book'",
    "responses": "response_functions 1 descriptors 'f'",
}
TEXT = """method id_method 'OUT' model_pointer 'NEST' {outer}
model id_model 'NEST' nested sub_method_pointer 'IN' variables_pointer 'EVIDENCE' responses_pointer 'STATISTICS'
  {mapping} {matrix}
variables id_variables 'EVIDENCE' {outside}
responses id_responses 'STATISTICS' {statistics}
method id_method 'IN' model_pointer 'CODE' {inner}
model id_model 'CODE' {model} variables_pointer 'RANDOM' responses_pointer 'RAW'
variables id_variables 'RANDOM' {inside}
interface {interface}
responses id_responses 'RAW' {responses}
"""
ROSENBROCK = {"interface": "direct analysis_drivers 'rosenbrock'", "responses": "response_functions 2"}


@pytest.fixture
def nested(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(**parts):
        Path("study.in").write_text(TEXT.format(**PARTS | parts))
        return "study.in"

    return write


def translated(path):
    return translate(path, Path(path).read_text())


def ranges(path):
    return np.array([(response.min, response.max) for response in package.run(path).responses.values()])


def test_the_sample_deck_and_its_import_give_the_exact_cells(evprop, sample):
    path = sample(8)
    assert "The inner sampling is not run" in evprop("run", path.name, "-o", "dakota.json").stdout
    evprop("import", path.name, "-o", "deck.yaml")
    assert "mean_f: {of: response_fn_1, moment: mean}" in Path("deck.yaml").read_text()
    found, imported = load(Path("dakota.json"))["responses"], package.run("deck.yaml").responses
    for name, known in load(path.with_suffix(".json"))["responses"].items():
        cells = [[cell["bpa"], cell["min"], cell["max"]] for cell in found[name]["cells"]]
        assert np.array(cells) == pytest.approx(np.array(known["exact_cells"]), rel=2e-3)
        assert [[cell.bpa, cell.min, cell.max] for cell in imported[name].cells] == cells


@pytest.mark.parametrize("side", ["cumulative", "complementary"])
def test_the_statistics_come_in_dakotas_order(nested, side):
    """With x1 = 0 the responses are 10 x2, a normal of mean 1 to 2 and deviation 2, and the constant 1."""
    given = {"gen_reliability": "-1 .5", "reliability": "1 2", "probability": ".9 .2", "response": "4 3"}
    levels = " ".join(f"{kind}_levels {values} num_{kind}_levels 2 0" for kind, values in given.items())
    path = nested(
        inner=f"stoch_collocation quadrature_order 3 {levels} final_moments central distribution {side}",
        matrix="identity_response_mapping",
        statistics="response_functions 12",
        outer="local_interval_est",
        outside="continuous_interval_uncertain 1 lower_bounds 0.1 upper_bounds 0.2",
        inside="normal_uncertain 1 means 0 std_deviations 0.2 descriptors 'x2' continuous_state 1 descriptors 'x1'",
        mapping=PARTS["mapping"].replace("'x'", "'x2'"),
        **ROSENBROCK,
    )
    mu = np.array([1, 2])
    if side == "cumulative":
        chances, scores = (
            [[PHI((z - m) / 2) for m in mu] for z in (3, 4)],
            [INVERSE(0.2), INVERSE(0.9), -2, -1, -0.5, 1],
        )
    else:
        chances, scores = [[PHI((m - z) / 2) for m in mu] for z in (3, 4)], [INVERSE(0.1), INVERSE(0.8), 1, 2, -1, 0.5]
    expected = np.sort([mu, [4, 4], *chances, *(mu + 2 * score for score in scores), [1, 1], [0, 0]])
    assert ranges(path) == pytest.approx(expected, abs=0.005)


def test_values_reach_the_driver_in_their_places_and_parameters_do_not(nested):
    Path("model.py").write_text(
        "def f(p):\n"
        "    assert p['variable_labels'] == ['held', 'w', 'x', 'extra', 'gain', 'n']\n"
        "    held, w, x, extra, gain = p['cv']\n"
        "    return {'fns': [held * w + gain * x + extra + p['div'][0]]}\n"
    )
    path = nested(
        outside="""continuous_interval_uncertain 3 lower 1 3 5 upper 2 4 6 descriptors 'x' 'width' 'extra'
        discrete_interval_uncertain 1 lower 100 upper 101 continuous_state 1 initial_state 2 descriptors 'gain'""",
        mapping="primary_variable_mapping 'x' 'w' '' 'n' secondary_variable_mapping 'mean' 3*''",
        inside=f"""active aleatory continuous_design 2 initial_point 10 0 descriptors 'held' 'w' {PARTS["inside"]}
        continuous_interval_uncertain 1 lower 0 upper 0 continuous_state 1 discrete_state_range 1 descriptors 'n'""",
        statistics="objective_functions 1 nonlinear_inequality_constraints 1",
        matrix="primary_response_mapping 1 3 secondary_response_mapping 0 1",
        outer="global_interval_est ego",
        interface="python analysis_drivers 'model.f'",
    )
    assert ranges(path) == pytest.approx(np.array([[137 + 12, 151 + 12], [4, 4]]), abs=0.01)


def test_a_correlation_is_pearsons_but_for_sampling(nested):
    inside = "lognormal_uncertain 2 lambdas 0 0 zetas 1 1 descriptors 'x' 'y' uncertain_correlation_matrix 1 .5 .5 1"
    mapping = "primary_variable_mapping 'x' secondary_variable_mapping 'lambda'"
    normal = math.log1p(0.5 * (math.e - 1))
    for inner, rank in (("sampling", 0.5), ("polynomial_chaos", 6 / math.pi * math.asin(normal / 2))):
        found = translated(nested(inner=inner, inside=inside, mapping=mapping))
        (pair,) = found.data["method"]["global_interval_est"]["rank_correlations"]
        assert (pair, found.warnings) == ({"variables": ["x", "y"], "correlation": pytest.approx(rank)}, ())
    shape = nested(inner="local_reliability", inside=inside, mapping=mapping.replace("lambda", "zeta"))
    assert "at the middle of their uncertain parameters" in translated(shape).warnings[0]


@pytest.mark.parametrize(
    ("inside", "key", "expected"),
    [
        ("normal_uncertain 1 means 3 std_deviations 2", "scale", {"mean": 3, "std_deviation": "mu"}),
        (
            "normal_uncertain 1 means 3 std_deviations 2 lower_bounds 2",
            "location",
            {"mean": 0, "std_deviation": 1, "lower_bound": -0.5, "location": "mu", "scale": 2},
        ),
        (
            "triangular_uncertain 1 modes 1 lower 0 upper 4",
            "scale",
            {"mode": 0, "lower_bound": -0.25, "upper_bound": 0.75, "location": 1, "scale": "mu"},
        ),
        ("lognormal_uncertain 1 lambdas 0 zetas 1", "mean", {"mean": "mu", "std_deviation": 2.161197416}),
        ("weibull_uncertain 1 alphas 3 betas 2", "beta", {"alpha": 3, "beta": "mu"}),
    ],
)
def test_what_an_insertion_keeps(nested, inside, key, expected):
    path = nested(inside=f"{inside} descriptors 'x'", mapping=PARTS["mapping"].replace("mean", key))
    assert translated(path).data["variables"][inside.split()[0]]["x"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("inner", "kind"),
    [("local_reliability", "reliability_below"), ("local_reliability mpp_search no_approx", "gen_reliability_below")],
)
def test_a_most_probable_point_stands_for_the_probability(nested, inner, kind):
    path = nested(inner=f"{inner} response_levels 5 compute reliabilities", matrix="primary_response_mapping 0 0 1")
    assert translated(path).data["responses"]["statistics"] == {"response_fn_1": {"of": "f", kind: 5}}


def test_a_series_system_fails_when_any_part_does(nested):
    """With x2 = 0 the parts fail for |x1| >= 2 and for x1 >= 1."""
    path = nested(
        outer="sampling samples 40",
        inner="sampling final_moments none response_levels -40 0 compute probabilities system series",
        matrix="primary_response_mapping 0 0 1",
        inside="normal_uncertain 1 means 0 std_deviations 2 descriptors 'x1' continuous_state 1 descriptors 'x2'",
        mapping=PARTS["mapping"].replace("'x'", "'x1'"),
        **ROSENBROCK,
    )
    assert ranges(path)[0] == pytest.approx([PHI(0) + PHI(-1.5), PHI(0.5) + PHI(-2)], abs=0.005)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"mapping": "primary_variable_mapping 'x'"}, "3:28: 'x' is a distribution, whose value Dakota would not set"),
        ({"mapping": "primary_variable_mapping 'xx'"}, "did you mean 'x'"),
        ({"mapping": "primary_variable_mapping 'x' 'x'"}, "2 values for 1 active variable"),
        ({"mapping": PARTS["mapping"].replace("mean", "mode")}, "'x' has no parameter 'mode'"),
        ({"mapping": ""}, "'mu' has no place in the inner model"),
        ({"matrix": ""}, "needs 'primary_response_mapping'"),
        ({"matrix": "primary_response_mapping 1 0 0"}, "gives 2 statistics"),
        ({"matrix": "identity_response_mapping"}, "gives 2 statistics"),
        ({"matrix": "optional_interface_pointer 'I'"}, "'optional_interface_pointer' is not supported"),
        ({"inner": "global_evidence"}, "the inner method of a nested model must be"),
        ({"inner": "global_reliability u_gaussian_process"}, "the method 'global_reliability' is not supported"),
        ({"inner": "sampling distribution complimentary"}, "did you mean 'complementary'"),
        ({"inner": "sampling tolerance_intervals"}, "'tolerance_intervals' is not supported"),
        ({"model": "nested sub_method_pointer 'IN'"}, "needs a 'single' model"),
        ({"inside": PARTS["inside"] + " poisson_uncertain 1 lambdas 2"}, "'poisson_uncertain' is not supported"),
        ({"inside": PARTS["inside"] + " interval_uncertain 1 lower 0 upper 1"}, "sampling over the inner evidence"),
        ({"inside": PARTS["inside"] + " uncertain_correlation_matrix 1 0 0 1"}, "must be 1 by 1"),
        (
            {
                "outside": "continuous_interval_uncertain 1 lower_bounds -1 upper_bounds 2",
                "mapping": PARTS["mapping"].replace("mean", "std_deviation"),
            },
            "3:59: variables.normal_uncertain.x.std_deviation: must be above 0, found -1",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(nested, parts, message):
    with pytest.raises(DeckError) as caught:
        load_deck(nested(**parts))
    assert message in str(caught.value)
