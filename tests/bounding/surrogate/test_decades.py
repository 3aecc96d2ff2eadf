"""An interval of many decades is searched in its logarithm as well as in itself."""

import json
import subprocess
import sys

import numpy as np
import pytest
from harness import solve
from studies import save

DECADES, HEIGHT = [(1e-8, 1e2, 1.0)], [(1, 2, 1.0)]


def peak(w, at):
    """1 at its top, and about a decade wide."""
    return 2 * (w / at) / (1 + (w / at) ** 2)


def test_a_program_s_peak_at_the_small_end_fails_the_requirement(tmp_path):
    awk = """awk -v w={w} -v y={y} 'BEGIN{{r=w/1e-5; printf "%.15g", 2*y*r/(1+r*r)}}'"""
    deck = {
        "method": {"global_evidence": {"seed": 2}},
        "variables": {"continuous_interval_uncertain": {"w": [1e-8, 1e2], "y": [1, 2]}},
        "interface": {"command": {"run": awk}},
        "requirements": [{"response": "f", "above": 1.9, "max_plausibility": 0.01}],
    }
    command = [sys.executable, "-m", "evprop", "run", save(tmp_path / "deck.yaml", deck), "-o", "out.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "FAIL" in done.stdout) == (1, True), done.stderr
    assert json.loads((tmp_path / "out.json").read_text())["responses"]["f"]["max"] == pytest.approx(2, abs=2e-3)


@pytest.mark.parametrize(
    ("solver", "shape", "w"),
    [
        ("sbgo", lambda w: peak(w, 1e-5), DECADES),
        ("ego", lambda w: peak(w, -1e-5), [(-1e2, -1e-8, 1.0)]),
        ("ego", lambda w: peak(w, 1e-5), [(0, 1e-8, 0.5), (1e-8, 1e2, 0.5)]),
        ("ego", lambda w: np.exp(-4 * np.log10(w / 3e-7) ** 2) + w / 400, DECADES),
        ("ego", lambda w: np.exp(-(((w - 60) / 15) ** 2)) + peak(w, 1e-5) / 10, DECADES),
    ],
    ids=["estimated", "negative", "beside zero", "narrow, with a decoy at the top", "at the top, with a decoy below"],
)
def test_relatives(solver, shape, w):
    solved = solve(solver, lambda w, y: (y * shape(w),), {"w": w, "y": HEIGHT})
    assert solved.bounds.ranges[:, 0, 1].max() == pytest.approx(2, abs=2e-3)
    assert solved.evaluations <= 100


def test_the_ends_are_met_exactly():
    solved = solve("ego", lambda w: (np.log10(w),), {"w": DECADES})
    assert solved.search.ranges.where(np.zeros(2, dtype=int), 0, np.arange(2)).ravel().tolist() == [1e-8, 1e2]
