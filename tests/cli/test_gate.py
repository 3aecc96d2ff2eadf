"""Requirements and baselines, through the real command."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from studies import EXAMPLES, deck, intervals, load, save

from evprop.result.comparing import compare
from evprop.result.reading import ResultError, read_result
from evprop.result.run import Result

RELEASED = Path(__file__).parents[1] / "data/results"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_cantilever_passes_and_a_change_of_one_percent_drifts(evprop, tmp_path):
    shutil.copytree(EXAMPLES / "decks/cantilever", tmp_path, dirs_exist_ok=True)
    assert "2 of 2 met" in evprop("run", "deck.yaml", "-o", "old.json").stdout
    stress = load(tmp_path / "old.json")["responses"]["stress"]
    assert stress["max"] == pytest.approx(600 * (1300 / (2.55 * 3.85**2) + 700 / (2.55**2 * 3.85)))
    assert "No drift" in evprop("run", "deck.yaml", "--baseline", "old.json").stdout
    assert "it is an input" in evprop("run", "deck.yaml", "--baseline", "old.json", "-o", "old.json", code=2).stderr

    edit(tmp_path / "beam.py", "stress = 6 *", "stress = 6.06 *")
    shown = evprop("run", "deck.yaml", "--baseline", "old.json", "-o", "new.json", "-o", "r.xml", code=1).stdout
    assert "the model's answers changed" in shown
    assert "(+1%)" in shown
    assert {d["response"] for d in load(tmp_path / "new.json")["comparison"]["differences"]} == {"stress"}
    cases = ElementTree.parse(tmp_path / "r.xml").findall("testsuite/testcase")
    assert [case.find("failure") is not None for case in cases] == [False, False, True]
    evprop("compare", "old.json", "new.json", "-o", "d.md", "-o", "d.xml", "-o", "d.csv", "-o", "d.json", code=1)
    assert "DRIFT" in (tmp_path / "d.md").read_text()


def test_a_changed_deck_is_told_from_a_changed_spelling(evprop, tmp_path):
    evprop("init")
    evprop("run", "deck.yaml", "-o", "old.json")
    edit(tmp_path / "deck.yaml", "bpa: 0.7}", "bpa: 7/10}  # the same")
    assert "The deck is the same" in evprop("run", "deck.yaml", "--baseline", "old.json").stdout
    edit(tmp_path / "deck.yaml", "[10, 15]", "[10, 15.1]")
    assert "The deck changed (variables)" in evprop("run", "deck.yaml", "--baseline", "old.json", code=1).stdout
    evprop("run", "deck.yaml", "--baseline", "old.json", "--rtol", "0.01")


def test_a_failed_requirement_exits_1_and_says_where(evprop, tmp_path):
    requirement = {"name": "<margin> & more", "response": "y", "above": 5, "max_plausibility": 0.1}
    save(tmp_path / "deck.yaml", deck("x**2", {"x": intervals((0, 1, 0.8), (2, 3, 0.2))}, requirements=[requirement]))
    shown = evprop("run", "deck.yaml", "-o", "r.xml", code=1).stdout
    for expected in ("FAIL", "-0.1", "y = 9 at x = 3", "x [2, 3]"):
        assert expected in shown
    case = ElementTree.parse(tmp_path / "r.xml").find("testsuite/testcase")
    assert case.get("name") == "<margin> & more: Pl(y > 5) <= 0.1"
    assert "y = 9 at x = 3" in case.find("failure").text


def test_two_runs_differ_only_in_their_provenance(evprop, tmp_path):
    texts = []
    for hash_seed in "12":
        evprop("run", EXAMPLES / "decks/sources/deck.yaml", "-o", "r.json", env={"PYTHONHASHSEED": hash_seed})
        assert list(load(tmp_path / "r.json"))[-1] == "provenance"
        texts.append((tmp_path / "r.json").read_bytes().partition(b'"provenance"')[0])
    assert texts[0] == texts[1]


def result(levels=(1,), cells=((0, 4), (2, 10)), name="y", **method):
    response = {
        "bounds": "attained",
        "min": 0,
        "max": 10,
        "response_levels": [{"level": z, "belief": 0, "plausibility": 0.5} for z in levels],
        "cells": [{"bpa": 1 / len(cells), "min": low, "max": high} for low, high in cells],
    }
    return Result.model_validate(
        {"variables": ["x"], "evaluations": {"total": 1}, "method": method, "responses": {name: response}}
    )


@pytest.mark.parametrize(
    ("changes", "tolerances", "expected"),
    [
        ({}, (0, 0), []),
        ({"cells": ((0, 4.1), (2, 10))}, (0, 1e-6), ["cell max (1 of 2 moved, most cell 1)"]),
        ({"cells": ((0, 4.1), (2, 10))}, (0.2, 0), []),
        ({"cells": ((0, 4.1), (2, 10))}, (0, 0.03), []),
        ({"cells": ((1e-12, 4), (2, 10))}, (0, 1e-6), []),
        ({"cells": ((0, "inf"), (2, 10))}, (1e9, 1), ["cell max (1 of 2 moved, most cell 1)"]),
        ({"cells": ((0, 10),)}, (0, 0), ["number of cells"]),
        ({"levels": (1.5,)}, (9, 9), ["response level 1", "response level 1.5"]),
        ({"name": "z"}, (9, 9), ["the response", "the response"]),
        ({"distribution": "complementary"}, (9, 9), ["distribution"]),
    ],
)
def test_what_counts_as_drift(changes, tolerances, expected):
    assert [d.quantity for d in compare(result(), result(**changes), "old", *tolerances).differences] == expected


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def test_released_results_open_whole(evprop, tmp_path, path):
    assert read_result(path).to_dict() == load(path)
    evprop("report", str(path), "-o", "again.json", "-o", "page.html")
    assert load(tmp_path / "again.json") == load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_baseline_saved_by_windows(tmp_path, encoding):
    (tmp_path / "r.json").write_text(json.dumps(result().to_dict()), encoding=encoding)
    assert read_result(tmp_path / "r.json").responses["y"].cells.max.tolist() == [4, 10]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 99', "format version 99"),
        ('"max": 4.0', '"max": NaN', "damaged at responses.y.cells"),
        ('"belief": 0.0', '"belief": "x"', "damaged at responses.y.response_levels.0.belief"),
        ("]}}", "", "not valid JSON"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, old, new, message):
    (tmp_path / "r.json").write_text(json.dumps(result().to_dict()))
    edit(tmp_path / "r.json", old, new)
    with pytest.raises(ResultError, match=message):
        read_result(tmp_path / "r.json")
