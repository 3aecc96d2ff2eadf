"""Decks, scripts and watchers for the tests of models."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from textwrap import dedent

import numpy as np
import psutil
from studies import intervals, load, save

from evprop.deck.loading import load_deck
from evprop.study.model.opening import open_evaluator
from evprop.study.options import Options

# With the solver `vertex`, the model runs at x = 0, 1, ..., 6 and nowhere else.
STEPS = {"x": intervals(*((k, k + 1, "1/6") for k in range(6)))}
DOUBLED = [[2 * k, 2 * k + 2] for k in range(6)]


def write_deck(folder, interface, continuous=STEPS, *, variables=None, method=None, file="deck.yaml", **blocks):
    variables = ({"continuous_interval_uncertain": continuous} if continuous else {}) | (variables or {})
    method = method or {"global_evidence": {"solver": "vertex"}}
    return save(folder / file, {"method": method, "variables": variables, "interface": interface, **blocks})


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def script(path, text):
    write(path, "#!/bin/sh\n" + dedent(text).lstrip("\n") + "\n").chmod(0o755)
    return path


def doubling(folder, before=""):
    """An interface whose program logs its x in `calls`, runs `before`, and prints 2 x."""
    script(folder / "solver", f'x=$1; here="{folder}"\necho $x >> "$here/calls"\n{before}\necho $((2 * ${{x%.0}}))')
    return {"command": {"run": "./solver {x}"}}


def calls(folder):
    """The x of each call since the last look."""
    log = folder / "calls"
    logged = [float(line) for line in log.read_text().split()] if log.exists() else []
    log.unlink(missing_ok=True)
    return logged


def ranges(path, response="f"):
    return [[cell["min"], cell["max"]] for cell in load(path)["responses"][response]["cells"]]


@contextmanager
def evaluator_of(path, *, key="", told=None, **options):
    deck = load_deck(path)
    options = Options(warn=(told if told is not None else []).append, **options)
    with open_evaluator(deck, [item.variable for item in deck.inputs], options, key) as evaluator:
        yield evaluator


def values(path, points, **options):
    with evaluator_of(path, **options) as evaluator:
        return evaluator.values(np.array(points, dtype=float).reshape(len(points), -1)).tolist()


@contextmanager
def started(folder, *arguments, **options):
    """The real command, left running. It has a process group of its own, as at a terminal."""
    command = [sys.executable, "-P", "-m", "evprop", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, cwd=folder, process_group=0, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def pids(path):
    return [int(word) for word in path.read_text().split()] if path.exists() else []


def running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def stored(folder, query="SELECT count(responses) FROM evaluations", number=1):
    path = folder / "deck.evprop" / str(number) / "evaluations.sqlite"
    if not path.exists():
        return [(0,)]
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def counts(path):
    return load(path)["evaluations"]
