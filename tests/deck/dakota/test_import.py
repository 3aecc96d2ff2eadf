"""evprop import"""

import shutil
from pathlib import Path

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st
from studies import load

from evprop import run
from evprop.cli.importing import importing
from evprop.deck.blocks.base import to_scalar
from evprop.deck.dakota.importing.paths import moved_deck
from evprop.deck.dakota.importing.writing import deck_text
from evprop.deck.yaml_reader import read_yaml

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("number", [1, 3, 4, 5, 6, 7, 9, 10])
def test_the_deck_gives_the_same_result_from_another_folder(sample, number):
    path, deck = sample(number), Path("new decks/deck.yaml")
    deck.parent.mkdir()
    importing([path.name, "-o", str(deck)], standalone_mode=False)
    imported, original = (
        run(each).model_dump(mode="json", include={"variables", "responses"}) for each in (deck, path)
    )
    assert imported == original


def test_the_deck_reads_as_if_typed(evprop, study):
    path = study(
        "descriptors 'load' lower_bounds 2 3 upper_bounds 4 5 continuous_design 1 initial_point 2 descriptors 'w'",
        method="global_evidence lhs rng rnum2 response_levels 1:2",
        interface="fork analysis_drivers './solve -q' work_directory",
    )
    Path(path).write_text("# A bracket.\n" + Path(path).read_text())
    assert (
        evprop("import", path).stdout
        == """\
# A bracket.
# Imported from study.in.
# Dakota keywords that have no effect here: rng.

method:
  global_evidence:
    solver: lhs
    response_levels: [1.0, 2.0]

variables:
  continuous_interval_uncertain:
    load:
      - {interval: [1.0, 2.0], bpa: 1/3}
      - {interval: [2.0, 4.0], bpa: 1/3}
      - {interval: [3.0, 5.0], bpa: 1/3}
  state:
    w: {value: 2.0, group: design}

interface:
  fork:
    analysis_drivers: ./solve -q
    work_directory: {}

responses:
  descriptors: [response_fn_1]
"""
    )


def test_nothing_is_overwritten_and_a_bad_study_writes_nothing(evprop, study):
    Path("deck.yaml").write_text("mine")
    assert "deck.yaml exists already" in evprop("import", study(), "-o", "deck.yaml", code=2).stderr
    assert Path("deck.yaml").read_text() == "mine"
    assert "end its name with .yaml" in evprop("import", study(), "-o", "new.in", code=2).stderr
    bad = study(method="global_evidence probability_levels 2")
    assert "study.in:1:43:" in evprop("import", bad, "-o", "new.yaml", code=2).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["deck.yaml", "study.in"]


def test_a_study_can_be_imported_from_outside_its_folder(evprop, sample, tmp_path):
    path = sample(9)
    (tmp_path / "old").mkdir()
    for file in (path, tmp_path / "pendulum.py"):
        shutil.move(file, tmp_path / "old")
    evprop("import", f"old/{path.name}", "-o", "deck.yaml")
    assert yaml.safe_load(Path("deck.yaml").read_text())["interface"]["python"]["function"] == "old/pendulum.py:period"
    exact = load(path.with_suffix(".json"))["responses"]["T"]["exact_cells"]
    assert run("deck.yaml").responses["T"].max == pytest.approx(exact[-1][2])


@pytest.mark.parametrize(
    ("fork", "command"),
    [
        ({}, "python3 ../solve.py ../model.inp"),
        ({"input_filter": "make_input"}, "python3 ../solve.py model.inp"),
        ({"parameters_file": "model.inp"}, "python3 ../solve.py model.inp"),
        ({"work_directory": {"link_files": "*.py"}}, "python3 solve.py model.inp"),
    ],
)
def test_a_file_that_may_be_written_for_each_run_is_not_redirected_to_an_old_copy(tmp_path, fork, command):
    for name in ("solve.py", "model.inp"):
        (tmp_path / name).touch()
    interface = {"fork": {"analysis_drivers": "python3 solve.py model.inp", **fork}}
    data, warnings = moved_deck({"method": {"m": {}}, "interface": interface}, tmp_path, tmp_path, tmp_path / "new")
    assert data["interface"]["fork"]["analysis_drivers"] == command
    assert bool(warnings) == ("work_directory" not in fork)


@settings(max_examples=150)
@given(st.text("-+.e_d019:#,'\"[{&*!|%~<= \t\n\\\0nNaé", min_size=1) | st.floats(-1e300, 1e300) | st.integers(-9, 9))
@example("1e3")
@example("null")
@example("NaN")
@example(1e22)
def test_every_value_is_read_back_as_it_was(value):
    text = deck_text({"block": {"one": value, "list": [{"values": [value]}]}}, [f"{value}\nx: 1"])
    data = read_yaml("deck.yaml", text)[0]
    assert list(data) == ["block"]
    for found in (data["block"]["one"], data["block"]["list"][0]["values"][0]):
        assert repr(to_scalar(found)) == repr(value)
