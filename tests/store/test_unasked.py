"""A Python function that proves slow is stored without being asked."""

import pytest
from wrapping import DOUBLED, calls, counts, ranges, stored, values, write, write_deck

from evprop.deck.loading import load_deck
from evprop.store import unasked
from evprop.study.options import Options
from evprop.study.run import run_study

SLOW = """
    import os, pathlib, time
    here = pathlib.Path(__file__).parent
    def f(x):
        if x == 4 and (here / "doomed").exists():
            os.kill(os.getpid(), 9)
        print(x, file=open(here / "calls", "a"))
        time.sleep(0.15)
        return 2 * x
"""


@pytest.fixture
def all_are_slow(monkeypatch):
    monkeypatch.setattr(unasked, "POINT_SECONDS", 0)
    monkeypatch.setattr(unasked, "TOTAL_SECONDS", 0)


def test_a_killed_run_resumes_from_its_first_evaluation(tmp_path, evprop):
    write(tmp_path / "model.py", SLOW), write(tmp_path / "doomed", "")
    write_deck(tmp_path, {"python": "model.py:f"})
    evprop("run", "deck.yaml", code=-9)
    (tmp_path / "doomed").unlink()
    evprop("run", "deck.yaml", "--resume", "-j", 2, "-o", "r.json")
    assert (ranges(tmp_path / "r.json"), counts(tmp_path / "r.json")["reused"]) == (DOUBLED, 4)
    assert (sorted(calls(tmp_path)), stored(tmp_path)) == (list(range(7)), [(7,)])


@pytest.mark.parametrize("solver", ["auto", "lhs"])
def test_the_result_does_not_depend_on_it(tmp_path, monkeypatch, solver):
    write(tmp_path / "model.py", "def f(x): return (x - 2.3) ** 2")
    deck = write_deck(tmp_path, {"python": "model.py:f"}, method={"global_evidence": {"solver": solver, "samples": 20}})
    results = []
    for limit in (float("inf"), 0):
        monkeypatch.setattr(unasked, "POINT_SECONDS", limit)
        monkeypatch.setattr(unasked, "TOTAL_SECONDS", limit)
        results.append(result := run_study(load_deck(deck), Options()).to_dict())
        result["provenance"] = result["provenance"]["model_hash"]
        assert (tmp_path / "deck.evprop").exists() == (limit == 0)
    assert results[0] == results[1]


def test_an_edited_function_starts_afresh_and_an_unwanted_store_is_not_made(tmp_path, all_are_slow):
    told = []
    write(tmp_path / "model.py", "def f(x): return x")
    values(write_deck(tmp_path, {"python": "model.py:f", "store": False}), [1])
    assert not (tmp_path / "deck.evprop").exists()
    values(deck := write_deck(tmp_path, {"python": "model.py:f"}), [1])
    write(tmp_path / "model.py", "def f(x): return 3 * x")
    assert values(deck, [1], resume=True, told=told) == [[3]]
    assert "model.py changed" in told[0]


def test_a_helper_edited_before_the_store_was_made_is_not_taken_for_the_one_that_ran(tmp_path, all_are_slow):
    write(tmp_path / "helper.py", "factor = 2")
    edit = f"time.sleep(0.02); os.system('echo factor = 5 > {tmp_path}/helper.py')"
    write(tmp_path / "model.py", f"import os, time\ndef f(x):\n import helper\n {edit}\n return helper.factor * x")
    deck = write_deck(tmp_path, {"python": "model.py:f"})
    assert (values(deck, [1]), values(deck, [1], resume=True)) == ([[2]], [[5]])


def test_a_store_that_cannot_be_made_does_not_stop_the_run(tmp_path, all_are_slow):
    told = []
    write(tmp_path / "model.py", "def f(x): return x"), write(tmp_path / "deck.evprop", "in the way")
    assert values(write_deck(tmp_path, {"python": "model.py:f"}), [1, 2], told=told) == [[1], [2]]
    assert [text.partition(":")[0] for text in told] == ["the run goes on without storing its evaluations"]
