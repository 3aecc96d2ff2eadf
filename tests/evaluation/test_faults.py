"""Failures, timeouts, parallel runs and signals, through the real command."""

import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from studies import load
from wrapping import (
    DOUBLED,
    calls,
    counts,
    doubling,
    evaluator_of,
    pids,
    ranges,
    running,
    script,
    started,
    stored,
    values,
    wait_for,
    write,
    write_deck,
)

from evprop.api import ModelError

FAILS_AT_3 = '[ $x = 3.0 ] && { echo 6; echo "mesh is tangled" >&2; exit 4; }'
# A child, a child in a session of its own, and a script that will not be asked nicely.
HANGS = 'trap "" TERM; sleep 600 & echo $! >> "$here/pids"; "$python" -c "$escape" & echo $$ $! >> "$here/pids"; wait'
UNBOUNDED = [*DOUBLED[:2], ["-inf", "inf"], ["-inf", "inf"], *DOUBLED[4:]]


def hanging(folder, condition):
    escape = "import os, time; os.setsid(); time.sleep(600)"
    return doubling(folder, f"python='{sys.executable}'; escape='{escape}'\nif {condition}; then {HANGS}; fi")


def test_abort_shows_the_inputs_the_output_and_the_directory(tmp_path, evprop):
    write_deck(tmp_path, doubling(tmp_path, FAILS_AT_3))
    error = evprop("run", "deck.yaml", code=3).stderr
    for part in ("failed at x = 3.0", "exited with code 4", "| mesh is tangled", "--resume"):
        assert part in error
    kept = Path(error.split("files kept in ")[1].splitlines()[0])
    assert (kept / "evprop.stderr").read_text() == "mesh is tangled\n"


@pytest.mark.parametrize(("retries", "code"), [(2, 0), (1, 3)])
def test_retry(tmp_path, evprop, retries, code):
    before = '[ $x = 3.0 ] && [ $(grep -c 3.0 "$here/calls") -lt 3 ] && exit 1'
    write_deck(tmp_path, doubling(tmp_path, before) | {"failure_capture": {"retry": retries}})
    done = evprop("run", "deck.yaml", "-o", "r.json", code=code)
    assert calls(tmp_path).count(3) == retries + 1
    if code:
        assert "all 2 attempts" in done.stderr
    else:
        assert (ranges(tmp_path / "r.json"), counts(tmp_path / "r.json")["failed"]) == (DOUBLED, 0)


def test_recover_values_are_used_but_not_stored(tmp_path, evprop):
    interface = doubling(tmp_path, FAILS_AT_3)
    for stand_in, options in ((50, []), (70, ["--resume"])):
        write_deck(tmp_path, interface | {"failure_capture": {"recover": [stand_in]}})
        evprop("run", "deck.yaml", "-o", "r.json", *options)
        assert ranges(tmp_path / "r.json")[2:4] == [[4, stand_in], [8, stand_in]]
    assert counts(tmp_path / "r.json") == {"total": 7, "reused": 7, "failed": 1}
    assert stored(tmp_path) == [(6,)]


def test_ignorance_widens_bel_and_pl_by_the_failed_mass(tmp_path, evprop):
    method = {"global_evidence": {"solver": "vertex", "response_levels": [3, 100]}}
    write_deck(tmp_path, doubling(tmp_path, FAILS_AT_3) | {"failure_capture": "ignorance"}, method=method)
    done = evprop("run", "deck.yaml", "-o", "r.json", "-j", 3)
    result = load(tmp_path / "r.json")
    assert ranges(tmp_path / "r.json") == UNBOUNDED
    levels = result["responses"]["f"]["response_levels"]
    assert [row[key] for row in levels for key in ("belief", "plausibility")] == pytest.approx([1 / 6, 4 / 6, 4 / 6, 1])
    for part in ("0.333333", "x = 3", "mesh is tangled", "eval-"):
        assert part in done.stdout + done.stderr


def test_a_timeout_ends_the_whole_tree(tmp_path, evprop):
    write_deck(tmp_path, hanging(tmp_path, "[ $x = 3.0 ]") | {"timeout": 2, "failure_capture": "ignorance"})
    evprop("run", "deck.yaml", "-o", "r.json")
    assert ranges(tmp_path / "r.json") == UNBOUNDED
    assert "timeout of 2 s" in load(tmp_path / "r.json")["provenance"]["failures"][0]["message"]
    assert len(pids(tmp_path / "pids")) == 3
    assert not any(map(running, pids(tmp_path / "pids")))


@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGTERM", 130), ("SIGKILL", -signal.SIGKILL)])
def test_a_signal_leaves_no_child_and_loses_nothing(tmp_path, evprop, name, code):
    hang = write(tmp_path / "hang", "")
    write_deck(tmp_path, hanging(tmp_path, '[ -e "$here/hang" ] && [ ${x%.0} -ge 4 ]'))
    with started(tmp_path, "run", "deck.yaml", "-j", 2, preexec_fn=_default_signals) as process:
        wait_for(lambda: len(pids(tmp_path / "pids")) == 6)
        finished = {x for x in calls(tmp_path) if x < 4}
        os.killpg(process.pid, getattr(signal, name))
        _, error = process.communicate()
        assert process.returncode == code
    if name == "SIGKILL":
        wait_for(lambda: not any(map(running, pids(tmp_path / "pids"))))
    else:
        assert "--resume" in error
        assert not any(map(running, pids(tmp_path / "pids")))
    hang.unlink()
    evprop("run", "deck.yaml", "--resume", "-o", "r.json")
    assert sorted(calls(tmp_path)) == sorted(set(range(7)) - finished)
    assert ranges(tmp_path / "r.json") == DOUBLED
    assert counts(tmp_path / "r.json") == {"total": 7, "reused": len(finished), "failed": 0}
    assert finished


@pytest.mark.parametrize("call", ["subprocess.run", "os.system"])
def test_a_signal_ends_the_programs_that_a_function_started(tmp_path, call):
    script(tmp_path / "solver", "sleep 600 & echo $$ $! >> pids; wait")
    write(tmp_path / "model.py", f"import {call.partition('.')[0]}\ndef f(x): {call}('./solver')")
    write_deck(tmp_path, {"python": "model.py:f"})
    with started(tmp_path, "run", "deck.yaml") as process:
        wait_for(lambda: len(pids(tmp_path / "pids")) == 2)
        process.terminate()
        assert process.wait(60) == 130
    assert not any(map(running, pids(tmp_path / "pids")))


def test_a_function_can_end_processes_of_its_own(tmp_path, evprop):
    source = """
        import multiprocessing, time
        def f(x):
            fork = multiprocessing.get_context("fork")
            ready = fork.Event()
            child = fork.Process(target=lambda: (ready.set(), time.sleep(600)))
            child.start(), ready.wait(), child.terminate(), child.join()
            return child.exitcode
    """
    write(tmp_path / "model.py", source)
    write_deck(tmp_path, {"python": "model.py:f"}, {"x": [0, 1]})
    evprop("run", "deck.yaml", "-o", "r.json")
    assert ranges(tmp_path / "r.json") == [[-signal.SIGTERM] * 2]


def _default_signals():
    """The tests themselves may run in the background, where SIGINT is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_what_a_program_leaves_running_ends_with_the_run(tmp_path):
    deck = write_deck(tmp_path, doubling(tmp_path, 'sleep 600 & echo $! >> "$here/pids"'))
    assert values(deck, [1, 2]) == [[2], [4]]
    assert [running(pid) for pid in pids(tmp_path / "pids")] == [False, False]


def test_abort_ends_the_other_evaluations(tmp_path):
    before = (
        'echo $$ >> "$here/pids"; [ $x = 0.0 ] && exec sleep 600\nuntil grep -q 0.0 "$here/calls"; do :; done; exit 1'
    )
    with pytest.raises(ModelError, match=r"x = 1\.0"):
        values(write_deck(tmp_path, doubling(tmp_path, before)), [0, 1], jobs=2)
    assert not any(map(running, pids(tmp_path / "pids")))


@pytest.mark.parametrize(
    ("fault", "vectorized", "cause"),
    [
        ("os.kill(os.getpid(), 9)", False, "killed by SIGKILL"),
        ("ctypes.string_at(0)", True, "killed by SIGSEGV"),
        ("ctypes.CDLL(None).exit(0)", False, "exited with code 0"),
        ("time.sleep(600)", False, "timeout of 1.5 s"),
    ],
)
def test_a_function_that_dies_or_hangs_is_a_failed_evaluation(tmp_path, evprop, fault, vectorized, cause):
    source = f"""
        import ctypes, os, time, numpy as np
        def f(x):
            if np.any(x == 3):
                print("about to go")
                {fault}
            return 2 * x
    """
    write(tmp_path / "model.py", source)
    limit = {"timeout": 1.5} if "sleep" in fault else {}
    python = {"function": "model.py:f", "vectorized": vectorized}
    write_deck(tmp_path, {"python": python, "failure_capture": "ignorance", **limit})
    evprop("run", "deck.yaml", "-o", "r.json")
    assert ranges(tmp_path / "r.json") == UNBOUNDED
    (failure,) = load(tmp_path / "r.json")["provenance"]["failures"]
    assert failure["inputs"] == {"x": 3}
    assert cause in failure["message"]
    assert "about to go" in failure["error_output"]


def test_a_function_that_kills_a_parallel_worker_stops_the_run(tmp_path, evprop):
    source = """
        import os
        def f(x):
            print(os.getpid(), file=open("pids", "a"), flush=True)
            return os.kill(os.getpid(), 9) if x == 3 else x
    """
    write(tmp_path / "model.py", source)
    write_deck(tmp_path, {"python": "model.py:f"})
    assert "failed at x = 3.0" in evprop("run", "deck.yaml", "-j", 2, code=3).stderr
    assert not any(map(running, pids(tmp_path / "pids")))


def test_many_failures_are_counted_and_the_first_are_kept(tmp_path):
    deck = write_deck(tmp_path, {"expression": {"f": "sqrt(x - 500)", "g": "x"}, "failure_capture": "ignorance"})
    with evaluator_of(deck) as evaluator:
        found = evaluator.values(np.arange(1000.0)[:, None], distinct=True)
    assert np.isnan(found[:500]).all()
    assert np.isfinite(found[500:]).all()
    assert evaluator.failed == 500
    assert [failure.inputs["x"] for failure in evaluator.failures] == list(range(100))


@pytest.mark.parametrize("kind", ["command", "python"])
def test_evaluations_really_run_at_once(tmp_path, kind):
    """Each waits until all three have begun."""
    meet = script(
        tmp_path / "meet", f'cd "{tmp_path}"; touch at$1; until [ $(ls at* | wc -l) = 3 ]; do sleep 0.02; done; echo $1'
    )
    write(
        tmp_path / "model.py",
        f"import subprocess\ndef f(x): return float(subprocess.check_output([{str(meet)!r}, str(x)]))",
    )
    model = {"command": {"run": "./meet {x}"}} if kind == "command" else {"python": "model.py:f"}
    assert values(write_deck(tmp_path, model | {"evaluation_concurrency": 3, "timeout": 100}), range(3)) == [
        [0],
        [1],
        [2],
    ]


@pytest.mark.parametrize("method", [{"global_evidence": {"solver": "auto"}}, {"local_evidence": {}}])
def test_results_do_not_depend_on_the_number_of_workers(tmp_path, evprop, method):
    source = """
        import math, random, time
        def f(x):
            time.sleep(random.random() / 1000)
            return math.sin(3 * x) / (not 2.1 < x < 2.9)
    """
    write(tmp_path / "model.py", source)
    environment = {"tabular_data": {}}
    write_deck(
        tmp_path, {"python": "model.py:f", "failure_capture": "ignorance"}, method=method, environment=environment
    )
    seen = []
    for jobs in (1, 3):
        evprop("run", "deck.yaml", "-j", jobs, "-o", "r.json")
        result = load(tmp_path / "r.json")
        tabular = (tmp_path / "dakota_tabular.dat").read_text()
        seen.append([result["responses"], result["evaluations"], result["provenance"]["failures"], tabular])
    assert seen[0] == seen[1]
    assert seen[0][1]["failed"]
    assert len(tabular.splitlines()) == 1 + seen[0][1]["total"]


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_batch_after_a_failed_one_gets_only_its_own_values(tmp_path, jobs):
    deck = write_deck(tmp_path, doubling(tmp_path, "case $x in 0.0) exit 1;; 1.0|2.0) sleep 0.2;; esac"))
    with evaluator_of(deck, jobs=jobs) as evaluator:
        with pytest.raises(ModelError):
            evaluator.values(np.c_[[0.0, 1, 2]])
        assert evaluator.values(np.c_[[4.0, 5, 6, 1]]).ravel().tolist() == [8, 10, 12, 2]
