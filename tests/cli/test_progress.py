import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from studies import deck, intervals, save

import evprop as library
from evprop.cli import console, progress
from evprop.cli.progress import Status
from evprop.study.cost import Forecast
from evprop.study.options import Options

HALVES = {"x": intervals((0, 1, 0.25), (1, 2, 0.75))}


def python_deck(folder, body, **method):
    (folder / "model.py").write_text(f"import os, signal, time\ncalls = []\ndef f(x):\n    calls.append(x)\n{body}\n")
    content = deck("x", HALVES, **method) | {"interface": {"python": "model.py:f"}, "responses": {"descriptors": ["y"]}}
    save(folder / "deck.yaml", content)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_stored_evaluations_do_not_flatter_the_time_left(clock):
    status = Status(Forecast("", 1000), print)
    status.on_evaluations(400)
    for second in range(1, 101):
        clock.now = second
        status.on_evaluations(400 + second)
    assert str(status) == "500 evaluations in 100 s, about 8 min left"


def test_a_run_far_past_its_forecast_says_so_once(clock):
    told = []
    status = Status(Forecast("", 100), told.append)
    for second, total in enumerate([10, 500, 1000, 1001, 5000]):
        clock.now = second
        status.on_evaluations(total)
        assert len(told) == (total > 1000)
    assert "10 times its forecast of 100 evaluations" in told[0]
    assert status.time_left() == "longer than forecast"


def test_the_values_so_far(clock):
    requirement = {"response": "y", "above": 1.5, "max_plausibility": 0.9}
    result = library.run(deck("x", HALVES, requirements=[requirement], response_levels=[0.5, 3]))
    status = Status(None, print)
    status.on_partial(lambda: result)
    clock.now = 10
    status.on_evaluations(1)
    assert status.values == "Pl(y > 1.5) = 0.75; P(y <= 0.5) in [0, 0.25]"


def test_a_log_gets_lines_during_one_long_evaluation(monkeypatch, capsys):
    monkeypatch.setattr(console, "FIRST_LOG_SECONDS", 0.01)
    monkeypatch.setattr(console, "LOG_SECONDS", 0.02)
    said, deadline = "", time.monotonic() + 60
    with console.watching(Options()) as options:
        options.on_evaluations(7)
        while said.count("7 evaluations in") < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
            said += capsys.readouterr().err
    assert said.count("7 evaluations in") >= 2
    assert "\x1b" not in said


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_prints_what_is_known(tmp_path):
    python_deck(tmp_path, "    if len(calls) == 40: os.kill(os.getpid(), signal.SIGINT)\n    return 3 * x")
    done = subprocess.run(
        [sys.executable, "-P", "-m", "evprop", "run", "deck.yaml", "-o", "r.json"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert done.returncode == 130
    assert done.stderr.startswith("All 2 cells are bounded by auto: about ")
    assert "known so far" in done.stdout
    assert "range [0, 6]" in done.stdout
    assert not (tmp_path / "r.json").exists()


def test_a_trial_tells_the_time_and_a_cheaper_way(evprop, tmp_path):
    python_deck(tmp_path, "    time.sleep(0.3)\n    return x")
    said = evprop("check", "deck.yaml", "--run").stdout
    assert "All 2 cells are bounded by auto: about 700 evaluations." in said
    assert int(said.split("A run will take about ")[1].split(" min")[0]) >= 3
    assert "'solver: ego' needs far fewer" in said


def test_a_trial_puts_a_distribution_at_its_median(evprop, tmp_path):
    variables = "{normal_uncertain: {x: {mean: 7, std_deviation: 2}}, continuous_interval_uncertain: {w: [1, 3]}}"
    (tmp_path / "deck.yaml").write_text(f"variables: {variables}\ninterface: {{expression: {{y: x * w}}}}")
    assert "y = 14.0" in evprop("check", "deck.yaml", "--run").stdout
