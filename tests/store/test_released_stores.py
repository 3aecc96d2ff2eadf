"""Stores that evprop 0.1.0 made of these studies, dumped as SQL. They must resume with nothing repeated."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from wrapping import evaluator_of, script, values, write, write_deck

from evprop.api import SetupError
from evprop.deck.loading import load_deck
from evprop.store import locking
from evprop.study.model.stored_points import stored_evaluations

DUMPS = Path(__file__).parents[1] / "data" / "stores_v1"
FILES = {
    "model.py": "import near\ndef f(x): return near.FACTOR * x\n",
    "near.py": "FACTOR = 2\n",
    "x.tmpl": "{x}\n",
    "case/notes.py": "units = 'mm'\n",
    "table": "2\n",
    "solve.sh": 'awk -v k=$(cat table) \'{print "f =", k * $1; print "g =", -$1}\' x\n',
    "driver.sh": 'echo ran >> log; awk -v k=$(cat table) \'NR == 2 {print k * $1}\' "$1" > "$2"\n',
    "log": "",
}
COMMAND = {"run": "./solve.sh", "templates": "x.tmpl", "copy_files": "case", "link_files": "table"}
INTERFACES = {
    "python": {"python": "model.py:f", "store": True},
    "expression": {"expression": {"f": "2 * x"}, "store": True},
    "command": {"command": COMMAND | {"responses": {"f": "f ="}, "directory_save": True}},
    "fork": {"fork": {"analysis_drivers": "./driver.sh"}},
}


def study(folder, kind):
    for name, text in FILES.items():
        (script if name.endswith(".sh") else write)(folder / name, text)
    return write_deck(folder, INTERFACES[kind], {"x": [1, 2]})


def restore(store, kind):
    store.mkdir(parents=True)
    with closing(sqlite3.connect(store / "evaluations.sqlite")) as database:
        database.executescript((DUMPS / f"{kind}.sql").read_text())


def resumed(deck):
    told = []
    with evaluator_of(deck, resume=True, told=told) as evaluator:
        found = evaluator.values(np.c_[[1.0, 2]]).tolist()
    assert (evaluator.reused, told) == (2, [])
    return found


@pytest.mark.parametrize("place", ["beside the deck", "elsewhere", "on a network"])
@pytest.mark.parametrize("kind", INTERFACES)
def test_it_resumes_and_from_then_on_comments_do_not_count(tmp_path, monkeypatch, kind, place):
    deck, home = study(tmp_path, kind), tmp_path
    if place == "elsewhere":
        monkeypatch.setenv("EVPROP_STORE", str(home := tmp_path / "scratch"))
    elif place == "on a network":
        monkeypatch.setattr(locking, "is_local", lambda folder: False)
    restore(home / "deck.evprop/1", kind)
    assert resumed(deck) == [[2], [4]]
    for name in ("model.py", "near.py", "case/notes.py"):
        write(tmp_path / name, f"# a comment\n{FILES[name]}")
    assert resumed(deck) == [[2], [4]]


@pytest.mark.parametrize(("kind", "edited"), [("python", "near.py"), ("command", "case/notes.py"), ("fork", "table")])
def test_it_still_knows_an_edit(tmp_path, kind, edited):
    deck = study(tmp_path, kind)
    restore(tmp_path / "deck.evprop/1", kind)
    write(tmp_path / edited, "FACTOR = 3")
    with pytest.raises(SetupError, match=f"{edited.partition('/')[0]} changed"):
        values(deck, [1], resume=True)


def test_two_decks_that_shared_a_home_each_find_their_own(tmp_path, monkeypatch):
    monkeypatch.setenv("EVPROP_STORE", str(tmp_path))
    for number, kind in enumerate(("fork", "command"), 1):
        restore(tmp_path / f"deck.evprop/{number}", kind)
    for number, kind in enumerate(("fork", "command"), 1):
        deck = study(tmp_path / kind, kind)
        assert stored_evaluations(load_deck(deck), pytest.fail).folder.name == str(number)
        assert resumed(deck) == [[2], [4]]


def test_its_saved_directories_give_a_new_response(tmp_path):
    study(tmp_path, "command")
    restore(store := tmp_path / "deck.evprop/1", "command")
    for x in (1, 2):
        write(store / f"eval-{x}/evprop.stdout", f"f = {2 * x}\ng = {-x}\n")
    interface = {"command": COMMAND | {"responses": {"f": "f =", "g": "g ="}}}
    assert resumed(write_deck(tmp_path, interface, {"x": [1, 2]})) == [[2, -1], [4, -2]]


def released_rows(folder, stored):
    """The store of the command, with these values of f by x in place of its own."""
    deck = study(folder, "command")
    restore(store := folder / "deck.evprop/1", "command")
    with closing(sqlite3.connect(store / "evaluations.sqlite")) as database, database:
        database.execute("DELETE FROM evaluations")
        insert = "INSERT INTO evaluations (run, eval_id, attempt, inputs, responses, seconds) VALUES (1, ?, 1, ?, ?, 1)"
        database.executemany(insert, [(i, f'{{"x": {x}}}', f"[{f}]") for i, (x, f) in enumerate(stored.items(), 1)])
    return deck, store


def asked(deck, points):
    told = []
    with evaluator_of(deck, resume=True, told=told) as evaluator:
        offered = evaluator.stored_points()[1].ravel().tolist()
        found = evaluator.values(np.c_[points]).ravel().tolist()
    assert set(offered) <= set(found), "a surrogate must not start from the wrong values either"
    return found, evaluator.reused, " ".join(told)


def test_a_row_whose_input_was_too_long_is_reused_with_a_warning(tmp_path):
    long = 1.2345678901234567e-05
    found, reused, told = asked(released_rows(tmp_path, {1.0: 2, long: 2.5})[0], [1, long])
    assert (found, reused) == ([2, 2.5], 2)
    assert "if yours does, run without --resume" in told


def test_for_a_program_that_cuts_numbers_it_is_run_again_once(tmp_path, monkeypatch):
    monkeypatch.setattr("evprop.models.command.program.CommandModel.cuts_numbers", True)  # the sample has no .inp
    long = 1.2345678901234567e-05
    deck, _ = released_rows(tmp_path, {1.0: 2, long: 2.5})
    found, reused, told = asked(deck, [1, long])
    assert (found, reused) == ([2, pytest.approx(2 * long, rel=1e-5)], 1)
    assert "1 stored evaluation had a number of more than 20 characters" in told
    assert asked(deck, [1, long]) == (found, 2, "")


def test_saved_directories_mend_what_was_misread(tmp_path):
    deck, store = released_rows(tmp_path, {1.0: 2, 1.25: 9, 1.5: 9, 2.0: 9})
    for number, printed in {1: "2", 2: "2.5", 3: "9,5"}.items():
        write(store / f"eval-{number}/evprop.stdout", f"f = {printed}\n")
    found, reused, told = asked(deck, [1, 1.25, 1.5, 2])
    assert (found, reused) == ([2, 2.5, 3, 4], 2)
    assert "2 stored evaluations may have been misread" in told
    assert asked(deck, [1, 1.25, 1.5, 2])[:2] == (found, 4)


def test_what_a_killed_run_left_is_not_trusted_and_a_cleared_directory_costs_nothing(tmp_path):
    deck, store = released_rows(tmp_path, {1.0: 2, 1.5: 3, 2.0: 4})
    write(store / "eval-2/evprop.stdout", "f = 0.1\n")
    (store / "eval-3").mkdir()
    assert asked(deck, [1, 1.5, 2])[:2] == ([2, 3, 4], 2)
