"""Statistics on one surrogate over both kinds of input."""

import csv

import numpy as np
import pytest
from nested import STUDIES, by_evprop, reference
from nesting import extents, nested, normal, scores
from scipy.stats import norm
from studies import load, save

from evprop import run


@pytest.mark.parametrize(("name", "most"), [("short column", 232), ("cantilever", 400)])
def test_reliability_indices_within_a_percent_from_few_runs(name, most):
    bounds, runs = by_evprop(STUDIES[name], seed=1)
    assert bounds == pytest.approx(reference(STUDIES[name], order=5), rel=0.01)
    assert runs <= most


def test_a_tiny_probability_on_two_sides():
    laws = {"normal_uncertain": {"x": normal([0, 0.5]), "z": normal()}}
    result = run(nested("28 - (x + z)^2 / 2", {"pf": {"probability_below": 0}}, laws, solver="ego"))
    shift = np.array([0, 0.5]) / np.sqrt(2)
    assert extents(result)["pf"] == pytest.approx(norm.sf(28**0.5 - shift) + norm.sf(28**0.5 + shift), rel=0.1)
    assert result.evaluations.total <= 80


def test_the_points_of_a_field_share_their_runs():
    t = np.linspace(0, 5, 12)
    fields = {"fields": {"T": {"coordinates": t, "coordinate_name": "time"}}}
    laws = {"normal_uncertain": {"A": normal([70, 80], 5)}}
    study = nested(
        {"T": "A * exp(-k * time)"},
        {"sd": {"of": "T", "moment": "std_deviation"}},
        laws,
        {"k": [0.1, 0.3]},
        responses=fields,
        solver="ego",
    )
    result = run(study)
    assert result.fields["sd"].min == pytest.approx(5 * np.exp(-0.3 * t), rel=0.01)
    assert result.evaluations.total <= 80


def test_too_few_runs_are_owned_up_to_and_pass_nothing_in_doubt():
    limit = {"response": "m", "above": 0.62, "max_plausibility": 0}  # the greatest mean is exp(-1/2) = 0.607
    study = nested(
        "sin(3 * c + x0) + sin(2 * x1)",
        {"m": {"moment": "mean"}},
        scores(2),
        {"c": [0, 2]},
        requirements=[limit],
        max_function_evaluations=24,
    )
    with pytest.warns(UserWarning) as told:
        result = run(study)
    assert any("after 24 runs, when it met max_function_evaluations" in str(each.message) for each in told)
    assert result.evaluations.total == 24
    assert result.requirements[0].verdict == "inconclusive"


def test_a_failed_run_leaves_its_cells_unbounded():
    cells = [{"interval": [1, 2], "bpa": 0.7}, {"interval": [-2, -1], "bpa": 0.3}]
    study = nested(
        "sqrt(c) + x0", {"m": {"moment": "mean"}}, scores(1), {"c": cells}, solver="ego", max_function_evaluations=30
    )
    study["interface"]["failure_capture"] = "ignorance"
    with pytest.warns(UserWarning):
        result = run(study)
    assert result.ignorance.failures == pytest.approx(0.3)
    first = result.responses["m"].cells[0]
    assert (first.min, first.max) == pytest.approx((1, np.sqrt(2)), rel=0.01)


def test_a_program_goes_through_the_store_and_is_not_given_a_parameter(evprop, tmp_path):
    study = nested(
        "",
        {"m": {"of": "f", "moment": "mean"}},
        {"normal_uncertain": {"P": normal("mu", 2)}},
        {"w": [1, 2], "mu": [3, 4]},
    )
    study["interface"] = {
        "command": {"run": ["awk", 'BEGIN { printf "%.17g\\n", ARGV[1] * ARGV[2] ^ 2 }', "{w}", "{P}"]}
    }
    study["environment"] = {"tabular_data": {"tabular_data_file": "outer.dat"}}
    save(tmp_path / "deck.yaml", study)
    assert " w = 1.5, P = " in evprop("check", "deck.yaml", "--run").stdout
    evprop("run", "deck.yaml", "-j", 2, "-o", "first.json")
    first, again = load(tmp_path / "first.json"), run(tmp_path / "deck.yaml", resume=True)
    assert (first["responses"]["m"]["min"], first["responses"]["m"]["max"]) == pytest.approx((13, 40), rel=0.005)
    assert again.evaluations.reused == again.evaluations.total == first["evaluations"]["total"] <= 60
    assert again.responses["m"].max == first["responses"]["m"]["max"]
    assert (tmp_path / "outer.dat").read_text().split()[2:5] == ["w", "mu", "m"]
    evprop("export", "deck.yaml", "-o", "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").open()))
    assert len(rows) == again.evaluations.total
    assert [float(row["f"]) for row in rows] == pytest.approx([float(row["w"]) * float(row["P"]) ** 2 for row in rows])
