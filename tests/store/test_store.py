"""The store: resuming, refusing to resume, and getting evaluations in and out."""

import csv
import os
import resource
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from studies import intervals, load
from wrapping import (
    DOUBLED,
    STEPS,
    calls,
    counts,
    doubling,
    evaluator_of,
    ranges,
    script,
    started,
    stored,
    values,
    write,
    write_deck,
)

from evprop.api import DeckError, ModelError, SetupError
from evprop.deck.loading import load_deck
from evprop.study.model.imported_points import read_points

BROKEN_AT_3 = '[ $x = 3.0 ] && [ -e "$here/broken" ] && exit 1'


def test_resume_after_a_failure_equals_an_uninterrupted_run(tmp_path, evprop):
    """The search adapts to what it has seen, and the budget stops it."""
    body = f'[ -e "{tmp_path}/broken" ] && [ $(wc -l < "{tmp_path}/calls") = 25 ] && exit 1\n'
    script(tmp_path / "solver", body + f'echo $1 >> "{tmp_path}/calls"; awk "BEGIN {{ print sin(3 * $1) }}"')
    method = {"local_evidence": {"max_function_evaluations": 40}}
    write_deck(tmp_path, {"command": {"run": "./solver {x}"}}, method=method)
    evprop("run", "deck.yaml", "-o", "whole.json")
    whole = calls(tmp_path)
    write(tmp_path / "broken", ""), write(tmp_path / "calls", "")
    evprop("run", "deck.yaml", code=3)
    (tmp_path / "broken").unlink()
    evprop("run", "deck.yaml", "--resume", "-o", "resumed.json")
    assert calls(tmp_path) == whole
    assert load(tmp_path / "resumed.json")["responses"] == load(tmp_path / "whole.json")["responses"]
    assert counts(tmp_path / "resumed.json") == {"total": 40, "reused": 25, "failed": 0}


def test_other_levels_masses_intervals_and_solvers_reuse_the_store(tmp_path, evprop):
    script(tmp_path / "solver", f'echo $1 >> "{tmp_path}/calls"; echo $1')
    interface = {"command": {"run": "./solver {x}"}}
    write_deck(tmp_path, interface)
    evprop("run", "deck.yaml")
    calls(tmp_path)
    evidence = {"x": intervals((0, 3, 0.2), (2, 6, 0.7), (6, 9, 0.1))}
    write_deck(tmp_path, interface, evidence, method={"global_evidence": {"solver": "vertex", "response_levels": 4}})
    evprop("run", "deck.yaml", "--resume")
    assert calls(tmp_path) == [9]
    write_deck(tmp_path, interface, evidence, method={"global_evidence": {"solver": "ego"}})
    evprop("run", "deck.yaml", "--resume", "-o", "r.json")
    assert not set(calls(tmp_path)) & {*range(7), 9}
    assert counts(tmp_path / "r.json")["reused"] == 8
    assert ranges(tmp_path / "r.json") == [[0, 3], [2, 6], [6, 9]]


def test_earlier_points_are_those_from_before_this_search(tmp_path):
    deck = write_deck(tmp_path, doubling(tmp_path))
    values(deck, [2, 1], key="first")
    values(deck, [3], key="second", resume=True)
    for key, expected in (("first", []), ("second", [1, 2]), ("third", [1, 2, 3])):
        with evaluator_of(deck, key=key, resume=True) as evaluator:
            points, found = evaluator.stored_points()
        assert (points.ravel().tolist(), (found / 2).ravel().tolist()) == (expected, expected)


def test_a_fresh_run_reuses_nothing_and_destroys_nothing(tmp_path):
    deck, told = write_deck(tmp_path, doubling(tmp_path, BROKEN_AT_3)), []
    write(tmp_path / "broken", "")
    with pytest.raises(ModelError):
        values(deck, [1, 2, 3])
    values(deck, [1], told=told)
    assert calls(tmp_path) == [1, 2, 3, 1]
    assert (stored(tmp_path, number=1), stored(tmp_path, number=2)) == ([(2,)], [(1,)])
    assert "an unfinished run has 2 evaluations" in told[0]


def test_an_edited_program_refuses_resume(tmp_path, evprop):
    write_deck(tmp_path, doubling(tmp_path))
    evprop("run", "deck.yaml")
    doubling(tmp_path, "x=1")
    assert "cannot resume: solver changed" in evprop("run", "deck.yaml", "--resume", code=2).stderr
    assert stored(tmp_path) == [(7,)]


def test_what_refuses_resume_in_the_deck_and_what_does_not(tmp_path):
    interface = doubling(tmp_path)
    values(write_deck(tmp_path, interface), [1])
    how = {"timeout": 99, "evaluation_concurrency": 2, "failure_capture": "ignorance"}
    values(write_deck(tmp_path, {"command": interface["command"] | {"directory_save": True}, **how}), [1], resume=True)
    assert calls(tmp_path) == [1]
    with pytest.raises(SetupError, match=r"command\.run changed"):
        values(write_deck(tmp_path, {"command": {"run": "./solver {x} -v"}}), [1], resume=True)
    with pytest.raises(SetupError, match="the list of responses changed"):
        values(write_deck(tmp_path, interface, responses={"descriptors": "g"}), [1], resume=True)


def test_a_changed_state_value_reuses_nothing(tmp_path):
    told = []
    for k in (2, 3, 2):
        deck = write_deck(tmp_path, {"command": {"run": "echo $(({k} * {x:.0f}))"}}, variables={"state": {"k": k}})
        with evaluator_of(deck, key=str(k), resume=True, told=told) as evaluator:
            assert len(evaluator.stored_points()[0]) == 0
            assert evaluator.values(np.array([[5.0]])).item() == 5 * k
    assert evaluator.reused == 1
    assert sum("other held values" in text for text in told) == 1, told


@pytest.mark.parametrize(
    ("fault", "first", "second", "again"),
    [
        ("exit 1", {}, {}, False),
        ("exit 1", {}, {"failure_capture": "abort"}, True),
        ("kill -9 $$", {}, {}, True),
        ("sleep 600", {"timeout": 0.5}, {"timeout": 0.5}, False),
        ("sleep 600", {"timeout": 0.5}, {"timeout": 100}, True),
    ],
)
def test_when_a_failed_point_is_tried_again(tmp_path, fault, first, second, again):
    interface = doubling(tmp_path, f'[ -e "$here/broken" ] && {fault}') | {"failure_capture": "ignorance"}
    broken = write(tmp_path / "broken", "")
    assert np.isnan(values(write_deck(tmp_path, interface | first), [3])).all()
    broken.unlink()
    assert (values(write_deck(tmp_path, interface | second), [3], resume=True) == [[6]]) == again


def test_gradients_are_stored_by_name(tmp_path):
    write(tmp_path / "model.py", "def f(x, y): return x * y\ndef df(x, y): return dict(x=y, y=x)")
    interface = {"python": {"function": "model.py:f", "gradient": "model.py:df"}, "store": True}
    for names, point in (("xy", [2.0, 3]), ("yx", [3.0, 2])):
        deck = write_deck(tmp_path, interface, {name: [0, 9] for name in names}, responses={"gradients": "analytic"})
        with evaluator_of(deck, resume=True) as evaluator:
            assert evaluator.with_gradients(np.array([point]))[1].tolist() == [[point[::-1]]]
    assert evaluator.reused == 1


def test_a_full_disk_loses_nothing(tmp_path, evprop):
    """A limit on the size of files makes the store's writes fail as a full disk does."""

    def small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    script(tmp_path / "solver", f'echo $1 >> "{tmp_path}/calls"; echo $1')
    write_deck(
        tmp_path, {"command": {"run": "./solver {x}"}}, method={"global_evidence": {"solver": "lhs", "samples": 40}}
    )
    with started(
        tmp_path, "run", "deck.yaml", preexec_fn=small_files, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    ) as process:
        error = process.communicate()[1]
    assert (process.returncode, "cannot write to the store" in error, "Traceback" in error) == (2, True, False)
    before = calls(tmp_path)
    evprop("run", "deck.yaml", "--resume", "-o", "r.json")
    assert not set(before) & set(calls(tmp_path))
    assert 0 < counts(tmp_path / "r.json")["reused"] == len(before) < 40


@pytest.mark.parametrize("options", [[], ["--resume"]])
def test_two_runs_at_once(tmp_path, options):
    """Neither can finish before the other has begun."""
    meet = '[ $x = 1.0 ] && until [ $(grep -c 1.0 "$here/calls") = 2 ]; do sleep 0.02; done'
    values(write_deck(tmp_path, doubling(tmp_path, meet) | {"timeout": 100}), [0])
    with (
        started(tmp_path, "run", "deck.yaml", "-o", "a.json", *options) as first,
        started(tmp_path, "run", "deck.yaml", "-o", "b.json", *options) as second,
    ):
        assert (first.wait(), second.wait()) == (0, 0)
    assert ranges(tmp_path / "a.json") == ranges(tmp_path / "b.json") == DOUBLED
    for number in [1] if options else [1, 2, 3]:
        assert stored(tmp_path, "PRAGMA integrity_check", number) == [("ok",)]


def test_a_folder_that_cannot_take_the_store(tmp_path, monkeypatch):
    deck = write_deck(tmp_path, doubling(tmp_path))
    write(tmp_path / "deck.evprop", "in the way, even of root")
    with pytest.raises(SetupError, match="set the environment variable EVPROP_STORE"):
        values(deck, [1])
    monkeypatch.setenv("EVPROP_STORE", str(tmp_path / "scratch"))
    assert values(deck, [1]) == values(deck, [1], resume=True)
    assert (calls(tmp_path), stored(tmp_path / "scratch")) == ([1], [(1,)])


def version_1(folder):
    (folder / "deck.evprop/1").mkdir(parents=True)
    with closing(sqlite3.connect(folder / "deck.evprop/1/evaluations.sqlite")) as database:
        database.executescript((Path(__file__).parents[1] / "data" / "store_v1.sql").read_text())
    (folder / "input.txt").write_bytes(b"{x} {mesh}\n")
    interface = {"command": {"run": "exit 1", "templates": "input.txt"}, "failure_capture": "ignorance"}
    return write_deck(folder, interface, variables={"state": {"mesh": "fine"}})


def test_a_version_1_store_still_opens(tmp_path):
    with evaluator_of(version_1(tmp_path), resume=True) as evaluator:
        found = evaluator.values(np.c_[[1.0, 2.5, 3]])
    np.testing.assert_array_equal(found.ravel(), [0.1 + 0.2, -5, np.nan])
    assert (evaluator.reused, evaluator.failures[0].output) == (3, "mesh is tangled")


@pytest.mark.parametrize(
    ("damage", "message"), [("PRAGMA user_version = 2", "needs a newer evprop"), (None, "cannot use")]
)
def test_a_store_that_cannot_be_read_is_left_alone(tmp_path, damage, message):
    deck, path = version_1(tmp_path), tmp_path / "deck.evprop/1/evaluations.sqlite"
    if damage:
        with closing(sqlite3.connect(path)) as database:
            database.execute(damage)
    else:
        path.write_bytes(b"not a database" * 100)
    before = path.read_bytes()
    with pytest.raises(SetupError, match=message):
        values(deck, [1], resume=True)
    values(deck, [1])
    assert path.read_bytes() == before


def imported(deck, path, told=None):
    loaded = load_deck(deck)
    warn = (told if told is not None else []).append
    return np.hstack(read_points(path, loaded, [item.variable for item in loaded.inputs], warn)).tolist()


def test_export_and_import_again(tmp_path, evprop):
    variables = {
        "discrete_uncertain_set": {"=mesh": [{"values": ["=1+1", "very fine"], "bpa": 1}]},
        "state": {"k": 0.1},
    }
    interface = {"command": {"run": "[ {x} != 3.0 ] && echo -{x} # {=mesh}"}, "failure_capture": "ignorance"}
    deck = write_deck(tmp_path, interface, variables=variables)
    assert "run the deck first" in evprop("export", deck, "-o", "e.csv", code=2).stderr
    values(deck, [[1 / 3, 0], [3, 0], [2, 1]])
    assert "3 evaluations (1 failed)" in evprop("export", deck, "-o", "e.csv", "-o", "e.dat").stdout
    rows = list(csv.reader((tmp_path / "e.csv").read_text().splitlines()))
    assert rows[:2] == [
        ["eval_id", "x", "'=mesh", "k", "f", "failure"],
        ["1", str(1 / 3), "'=1+1", "0.1", str(-1 / 3), ""],
    ]
    assert rows[2][4] == ""
    assert "exited with code 1" in rows[2][5]
    tabular = [line.split() for line in (tmp_path / "e.dat").read_text().splitlines()]
    assert tabular[0] == ["%eval_id", "interface", "x", "=mesh", "k", "f"]
    assert tabular[3] == ["3", "NO_ID", "2.0", "very_fine", "0.1", "-2.0"]
    for name in ("e.csv", "e.dat"):
        assert imported(deck, tmp_path / name) == [[1 / 3, 0, -1 / 3], [2, 1, -2]]


@pytest.mark.parametrize(
    "text",
    [
        "x,k,f\n0.3333333333,0.1428571429,1\n2,0.1428571429,4\n1,7,9\n",
        "\ufeffRuns\r\nF;K;X\r\n1;0,1428571429;0,3333333333\r\n4;0,1428571429;2\r\n9;7;1\r\n",
        "x\tk\tf\n0.3333333333\t0.1428571429\t1\n2\t0.1428571429\t4\n1\t7\t9",
        "%eval_id interface x k f\n1 NO_ID 0.3333333333 0.1428571429 1\n2 NO_ID 2 0.1428571429 4\n3 NO_ID 1 7 9\n",
        "0.3333333333 0.1428571429 1\n2 0.1428571429 4\n1 7 9\n",
    ],
)
def test_imported_points_allow_for_rounding_and_drop_other_held_values(tmp_path, text):
    deck, told = (
        write_deck(tmp_path, {"expression": {"f": "x"}}, {"x": ["1/3", 5]}, variables={"state": {"k": 1 / 7}}),
        [],
    )
    (tmp_path / "points").write_bytes(text.encode())
    assert imported(deck, tmp_path / "points", told) == [[1 / 3, 1], [2, 4]]
    assert told == ["points: left out 1 row with other held values than the deck's."]


def test_ten_digits_that_cannot_place_a_point_are_told(tmp_path):
    deck, told = write_deck(tmp_path, {"expression": {"f": "x"}}, {"x": [1e9, 1e9 + 2]}), []
    imported(deck, write(tmp_path / "points", "x f\n1000000001 3"), told)
    assert "ten digits are too few" in told[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,g\n1,2", "not found: f"),
        ("x f\n1 2\n3", "line 3"),
        ("x,f\n1,two", "line 2"),
        ("1 2 3 4 5 6", "line 1"),
    ],
)
def test_a_bad_table_is_a_deck_error(tmp_path, text, message):
    with pytest.raises(DeckError, match=message):
        imported(write_deck(tmp_path, {"expression": {"f": "x"}}, STEPS), write(tmp_path / "points", text))
