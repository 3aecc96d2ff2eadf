"""Trouble around a run gets a plain message, and never costs a result file."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from studies import deck, load, save
from wrapping import values, write, write_deck

import evprop as library
from evprop.report.plot import images

DECK = deck("x", {"x": [1, 2]}, solver="vertex")
FORECAST = "One cell is bounded by vertex: about 2 evaluations.\n"


@pytest.mark.parametrize(
    ("redirection", "code", "said"),
    [
        ("<&- >&- 2>&-", 0, ""),
        ("> /dev/full", 2, FORECAST + "error: cannot write to standard output: No space left on device\n"),
    ],
)
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_closed_or_full_standard_output(tmp_path, redirection, code, said):
    write(tmp_path / "model.py", "def f(x): return x")
    write_deck(tmp_path, {"python": "model.py:f", "store": True}, {"x": [1, 2]})
    line = ["sh", "-c", f'"$0" -m evprop run deck.yaml -o r.json {redirection}', sys.executable]
    done = subprocess.run(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (code, said)
    assert load(tmp_path / "r.json")["responses"]["f"]["max"] == 2


def test_a_backend_that_only_jupyter_has(tmp_path, evprop):
    save(tmp_path / "deck.yaml", DECK)
    evprop("run", "deck.yaml", "-o", "p.svg", env={"MPLBACKEND": "a_backend_of_another_python"})
    assert (tmp_path / "p.svg").stat().st_size


def test_a_plot_that_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(images, "write_plot", lambda result, path: 1 / 0)
    with pytest.raises(library.OutputError, match=r"cannot write .*p\.png: ZeroDivisionError"):
        library.run(save(tmp_path / "deck.yaml", DECK | {"environment": {"output": ["p.png", "r.json"]}}))
    assert load(tmp_path / "r.json")["responses"]["y"]["max"] == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("def f(x): return ctypes.string_at(0)", "the model failed at x = 0.0\n  cause: {} (SIGSEGV)"),
        ("def f(x): sys.setrecursionlimit(10**8); return sum(map(f, [x]))", "the model failed at x = 0.0\n  cause: {}"),
        ("os.abort()", "importing model.py failed: {} (SIGABRT)"),
    ],
)
def test_a_model_that_crashes_the_interpreter(tmp_path, evprop, text, said):
    write(tmp_path / "model.py", f"import ctypes, os, sys\n{text}")
    error = evprop("run", write_deck(tmp_path, {"python": "model.py:f"}, {"x": [0, 1]}), code=3).stderr
    assert error.startswith(f"{FORECAST}error: {said.format('compiled code crashed the Python interpreter')}")


@pytest.mark.parametrize("text", ["import not_installed", "def f(x): import not_installed"])
def test_a_missing_import_names_the_python(tmp_path, text):
    write(tmp_path / "model.py", text)
    with pytest.raises((library.DeckError, library.ModelError)) as caught:
        values(write_deck(tmp_path, {"python": "model.py:f"}), [1])
    assert f"No module named 'not_installed' (the Python in use is {sys.executable};" in str(caught.value)


def test_junit_names_differ_between_studies_and_within_one(tmp_path, evprop):
    requirements = [{"response": "y", "above": 100, "max_plausibility": 0.1}] * 2
    for name in "AB":
        (tmp_path / name).mkdir()
        save(tmp_path / name / "deck.yaml", DECK | {"requirements": requirements, "environment": {"output": "r.xml"}})
    evprop("run", "deck.yaml", cwd=tmp_path / "A")
    library.run(tmp_path / "B/deck.yaml")
    suites = [ElementTree.parse(tmp_path / name / "r.xml").find("testsuite") for name in "AB"]
    assert [suite.get("name") for suite in suites] == ["evprop A/deck.yaml", "evprop B/deck.yaml"]
    assert len({(case.get("classname"), case.get("name")) for suite in suites for case in suite}) == 4
