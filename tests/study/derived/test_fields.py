"""Responses that are curves, against T(t) = 20 + A exp(-k t)."""

import csv
import re
from statistics import NormalDist

import numpy as np
import pytest
from curves import COOLING_CELLS, TIMES, cooled, cooling, cooling_bounds
from studies import deck, load, save

import evprop
from evprop.result.comparing import compare


def check_closed_form(field, accuracy):
    low, high = cooling_bounds(np.array(field.coordinates))
    mass = np.array([cell[2] for cell in COOLING_CELLS])
    assert field.min == pytest.approx(low.min(axis=0), abs=accuracy)
    assert field.max == pytest.approx(high.max(axis=0), abs=accuracy)
    assert field.response_levels[0].belief == pytest.approx(mass @ (high <= 60))
    assert field.response_levels[0].plausibility == pytest.approx(mass @ (low <= 60))
    # The first cell alone has more than half of the mass, so it holds the median.
    assert field.probability_levels[0].belief == pytest.approx(high[0], abs=accuracy)
    assert field.probability_levels[0].plausibility == pytest.approx(low[0], abs=accuracy)
    assert np.transpose(field.expected_value) == pytest.approx(np.array([mass @ low, mass @ high]), abs=accuracy)


@pytest.mark.parametrize("solver", ["auto", "vertex", "certified", "ego"])
def test_every_point_has_its_closed_form(solver):
    result = evprop.run(cooling(solver=solver))
    check_closed_form(result.fields["T"], 1e-6)
    assert not result.responses
    if solver == "ego":
        assert result.evaluations.total <= 60


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_returns_an_array(vectorized):
    def model(A, k):
        return {"rate": A * k, "T": 20 + np.asanyarray(A)[..., None] * np.exp(-np.multiply.outer(k, TIMES))}

    content = cooling(solver="certified" if vectorized else "vertex")
    content["interface"] = {"python": {"function": model, "vectorized": vectorized}}
    content["responses"] |= {"descriptors": ["T", "rate"], "derived": {"drop": "T(0) - T(10) + 0 * rate"}}
    result = evprop.run(content)
    check_closed_form(result.fields["T"], 1e-6)
    assert (result.responses["rate"].min, result.responses["rate"].max) == pytest.approx((7, 24))
    assert result.responses["drop"].max == pytest.approx(80 * (1 - np.exp(-3)))


def test_the_json_has_one_number_for_each_coordinate():
    field = cooled().to_dict()["fields"]["T"]
    assert (field["coordinates"], field["coordinate_name"], field["bounds"]) == (list(TIMES), "time", "attained")
    assert [row.keys() for row in field["response_levels"]] == [{"level", "belief", "plausibility"}]
    assert len(field["min"]) == len(field["probability_levels"][0]["belief"]) == len(TIMES)


@pytest.mark.parametrize(
    ("axis", "coordinates"),
    [
        ({"length": 3}, [1, 2, 3]),
        ({"from": 0.4, "to": 0, "length": 5}, [0.4, 0.3, 0.2, 0.1, 0]),
        ({"from": 0.01, "to": 10, "length": 4, "spacing": "log"}, [0.01, 0.1, 1, 10]),
        ({"coordinates": [7]}, [7]),
    ],
)
def test_ways_to_give_the_coordinates(axis, coordinates):
    field = evprop.run(cooling(axis)).fields["T"]
    assert field.coordinates == coordinates
    check_closed_form(field, 1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fields": {"T": {"coordinates": [0, 2, 1]}}}, "must all rise or all fall, but 1 follows 2"),
        ({"fields": {"T": {"coordinates": [0, 1], "length": 3}}}, "there are 2 coordinates, not 3"),
        ({"fields": {"T": {"from": 0, "length": 3}}}, "give both 'from' and 'to'"),
        ({"fields": {"T": {"from": 0, "to": 1, "length": 3, "spacing": "log"}}}, "must be above 0"),
        ({"fields": {"t": {"length": 3}}}, "the model has no response 't'; did you mean 'T'?"),
        ({"fields": {"T": {"length": 3}}}, "give it a coordinate_name"),
        ({"fields": {"T": {"length": 3, "coordinate_name": "k"}}}, "`k` names two of"),
    ],
)
def test_mistakes(change, message):
    with pytest.raises(evprop.DeckError, match=re.escape(message)):
        evprop.run(cooling() | {"responses": change})


def test_a_requirement_on_a_whole_field_is_told_what_to_derive():
    with pytest.raises(evprop.DeckError, match=r"'T' is a field; .* max\(T\)"):
        evprop.run(cooling(requirements=[{"response": "T", "above": 90, "max_plausibility": 0}]))


def test_points_that_the_deck_names_one_by_one_keep_their_names():
    content = cooling(response_levels={"T": [60], "T_2": [50, 60]}, probability_levels=[0.5])
    content["interface"]["expression"] = {f"T_{i}": f"20 + A * exp(-k * {t})" for i, t in enumerate(TIMES, 1)}
    result = evprop.run(content)
    check_closed_form(result.fields["T"], 1e-9)
    assert [response.max for response in result.responses.values()] == result.fields["T"].max
    assert [row.level for row in result.responses["T_2"].response_levels] == [50, 60]
    assert {row["response"] for row in result.table()} == set(result.responses)


def test_a_baseline_notices_one_point(tmp_path):
    def differences(change):
        content = cooled().to_dict()
        change(content["fields"]["T"])
        found = compare(evprop.load(save(tmp_path / "old.json", content)), cooled(), "old.json", 0, 1e-6).differences
        return [(each.response, each.quantity) for each in found]

    assert differences(lambda field: None) == []
    assert differences(lambda field: field["max"].__setitem__(3, 50)) == [
        ("T", "max (1 of 6 points moved, most at time 5)")
    ]
    assert differences(lambda field: field["response_levels"][0]["belief"].__setitem__(1, 0.5)) == [
        ("T", "belief at response level 60 (1 of 6 points moved, most at time 1)")
    ]
    assert differences(lambda field: field["coordinates"].__setitem__(1, 1.5)) == [("T", "first coordinate that moved")]
    with pytest.raises(ValueError, match=r"damaged at fields\.T: .*one entry for each coordinate"):
        differences(lambda field: field["min"].pop())


def test_the_command_tells_a_field_once_and_writes_every_point(evprop, tmp_path):
    times = np.linspace(0, 10, 200)
    save(tmp_path / "deck.yaml", cooling({"from": 0, "to": 10, "length": 200}))
    files = ["-o", "r.json", "-o", "r.csv", "-o", "r.md", "--cells", "cells.csv", "--curves", "steps.csv"]
    shown = evprop("run", "deck.yaml", *files).stdout
    assert "T against time" in shown
    assert "Bounds are attained" in shown
    assert len(shown.splitlines()) < 50
    assert "200 points, time 0 to 10" in (tmp_path / "r.md").read_text()
    low, high = cooling_bounds(times)
    assert load(tmp_path / "r.json")["fields"]["T"]["min"] == pytest.approx(low.min(axis=0))
    table, cells, steps = (
        list(csv.DictReader((tmp_path / f"{n}.csv").read_text().splitlines())) for n in ("r", "cells", "steps")
    )
    greatest = [(float(row["coordinate"]), float(row["level"])) for row in table if row["table"] == "max"]
    assert np.transpose(greatest) == pytest.approx(np.array([times, high.max(axis=0)]))
    assert [float(row["max"]) for row in cells] == pytest.approx(high.T.ravel())
    assert {row["response"] for row in steps} == {f"T_{i}" for i in range(1, 201)}


def test_the_fields_of_a_dakota_file_keep_their_names_and_gain_the_band(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "driver.sh").write_text("awk '$2 == \"x\" {print $1 + 5; print $1; print 2 * $1; print -$1}' $1 > $2\n")
    (tmp_path / "study.in").write_text("""
        method local_evidence response_levels 1.5 1.5 1.5 1.5 num_response_levels 1 1 1 1
        variables continuous_interval_uncertain 1 lower_bounds 1 upper_bounds 2 descriptors 'x'
        interface fork analysis_drivers 'sh driver.sh'
        responses response_functions 2 scalar_responses 1 field_responses 1 lengths 3 descriptors 's' 'u'
          numerical_gradients no_hessians
    """)
    result = evprop.run("study.in")
    assert list(result.responses) == ["s", "u_1", "u_2", "u_3"]
    assert (result.fields["u"].min, result.fields["u"].max) == ([1, 2, -2], [2, 4, -1])
    assert result.fields["u"].response_levels[0].plausibility == [1, 0, 1]


def test_a_curve_and_joint_events_where_cells_are_drawn(tmp_path):
    """y = t u + s, with u standard normal and s in [0, 1]: Pl(y > 3) = Phi(-2 / t) and Bel(y > 3) = Phi(-3 / t)."""
    tails = [{"response": "last", "above": 7}, {"response": "last", "below": -6}]
    content = deck(
        "t * u + s",
        {"s": [0, 1]},
        variables={"normal_uncertain": {"u": {"mean": 0, "std_deviation": 1}}},
        requirements=[{"any": tails, "max_plausibility": 0.004}, {"any": tails, "min_belief": 0.002}],
        distribution="complementary",
        response_levels={"y": [3]},
        probability_tolerance=0.2,
    )
    content["responses"] = {"fields": {"y": {"length": 2, "coordinate_name": "t"}}, "derived": {"last": "y(2)"}}
    result, Phi = evprop.run(content), NormalDist().cdf
    (row,) = result.fields["y"].response_levels
    for t, belief, plausibility in zip((1, 2), row.belief_interval, row.plausibility_interval, strict=True):
        assert belief[0] <= Phi(-3 / t) <= belief[1] < 2 * belief[0]
        assert plausibility[0] <= Phi(-2 / t) <= plausibility[1] < 2 * plausibility[0]
    assert [v.value for v in result.requirements] == pytest.approx([2 * Phi(-3), 2 * Phi(-3.5)], rel=0.3)
    assert [v.verdict for v in result.requirements] == ["pass", "fail"]
    tabled = [(each["belief_low"], each["belief_high"]) for each in result.table() if each["level"] == 3]
    assert tabled == row.belief_interval
    assert "range of the sample" in result._repr_html_()

    content["method"]["global_evidence"]["seed"] = 2
    baseline = evprop.load(save(tmp_path / "old.json", result.to_dict()))
    assert compare(baseline, evprop.run(content), "old.json", 0, 1e-6).differences == []
