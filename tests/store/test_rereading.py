"""New or mended readings come from saved directories, with no new run."""

import shutil

import pytest
from wrapping import calls, counts, ranges, script, values, write_deck

from evprop.api import ModelError, SetupError

STRESS, MASS = ({"file": "out.txt", "regex": f"{name} ="} for name in ("stress", "mass"))


def deck_of(folder, save=True, after="", **responses):
    printing = """awk -v x="$1" 'BEGIN {print "stress =", 10 * x; print "mass =", x * x}' > out.txt"""
    script(folder / "sim.sh", f'echo $1 >> "{folder}/calls"; {printing}; {after}')
    command = {"run": "./sim.sh {x}", "directory_save": save, "responses": responses}
    return write_deck(folder, {"command": command}, {"x": [1, 2]})


def test_a_new_response(tmp_path, evprop):
    values(deck_of(tmp_path, stress=STRESS), [1, 2])
    evprop("run", deck_of(tmp_path, stress=STRESS, mass=MASS), "--resume", "-o", "r.json")
    assert (ranges(tmp_path / "r.json", "mass"), counts(tmp_path / "r.json")["reused"]) == ([[1, 4]], 2)
    assert values(deck_of(tmp_path, stress=MASS), [1, 2], resume=True) == [[1], [4]]
    assert calls(tmp_path) == [1, 2]


def test_a_reading_that_failed_is_mended_even_without_saving(tmp_path):
    with pytest.raises(ModelError):
        values(deck_of(tmp_path, False, mass=MASS | {"regex": "mas ="}), [2])
    with pytest.raises(SetupError, match=r"new readings fail in every saved directory.*masse"):
        values(deck_of(tmp_path, False, mass=MASS | {"regex": "masse ="}), [2], resume=True)
    assert values(deck_of(tmp_path, False, mass=MASS), [2], resume=True) == [[4]]
    assert calls(tmp_path) == [2]


def test_the_output_of_a_program_that_failed_is_never_read(tmp_path):
    for reading in (STRESS, MASS):
        with pytest.raises(ModelError, match="exited with code 1"):
            values(deck_of(tmp_path, after="exit 1", f=reading), [2], resume=True)


def test_a_directory_that_is_gone_or_was_worked_in_is_run_again(tmp_path):
    told = []
    values(deck_of(tmp_path, stress=STRESS), [1, 2, 3])
    shutil.rmtree(tmp_path / "deck.evprop/1/eval-2")
    (tmp_path / "deck.evprop/1/eval-3/out.txt").write_text("stress = 5\nmass = 5\n")
    found = values(deck_of(tmp_path, mass=MASS, stress=STRESS), [1, 2, 3], resume=True, told=told)
    assert (found, calls(tmp_path)) == ([[1, 10], [4, 20], [9, 30]], [1, 2, 3, 2, 3])
    assert "lacking for 2 stored evaluations" in told[0]


def test_without_directories_a_response_can_be_dropped_but_not_added(tmp_path):
    values(deck_of(tmp_path, False, stress=STRESS, mass=MASS), [2])
    assert (values(deck_of(tmp_path, False, mass=MASS), [2], resume=True), calls(tmp_path)) == ([[4]], [2])
    with pytest.raises(SetupError, match="With directory_save"):
        values(deck_of(tmp_path, False, mass=MASS, stress=STRESS), [2], resume=True)


def test_an_edited_program_is_refused_all_the_same(tmp_path):
    values(deck_of(tmp_path, stress=STRESS), [1])
    with pytest.raises(SetupError, match=r"sim\.sh changed"):
        values(deck_of(tmp_path, after="true", stress=STRESS, mass=MASS), [1], resume=True)
