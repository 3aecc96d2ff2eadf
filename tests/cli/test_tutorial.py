"""The manual's worked study, run as it is written and checked against its closed form."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import kstwo
from studies import EXAMPLES, load

STUDY = EXAMPLES / "holdup"
BLOCKS = re.findall(r"(?s)```(\w+)\n(.*?)```", (EXAMPLES.parent / "docs/tutorial.md").read_text(encoding="utf-8"))
LOADS = [(300, 380, 0.8), (360, 460, 0.17), (440, 560, 0.03)]


def closed_form(level, cutoff):
    """Bel and Pl that C (bus^2 - cutoff^2) / (2 load) <= level, in ms, from the Kolmogorov-Smirnov band of C."""
    measured = np.loadtxt(STUDY / "capacitors.csv", delimiter=",", skiprows=1)[:, 1]
    half_width = kstwo.ppf(0.95, len(measured))

    def share_too_small(power, bus, shift):
        needed = 2000 * level * power / (bus**2 - cutoff**2)
        return np.clip(np.mean(measured <= needed) + shift, 0, 1) if 376 <= needed < 564 else needed >= 564

    return (
        sum(mass * share_too_small(lightest, 395, -half_width) for lightest, _, mass in LOADS),
        sum(mass * share_too_small(heaviest, 375, half_width) for _, heaviest, mass in LOADS),
    )


def test_the_page_quotes_the_files():
    files = {"csv": "evidence.csv", "spice": "holdup.cir.template", "yaml": "deck.yaml"}
    for language, name in files.items():
        assert dict(BLOCKS)[language] in (STUDY / name).read_text()


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_commands_give_what_the_page_says(tmp_path):
    shutil.copytree(STUDY, tmp_path, dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path, "COLUMNS": "120", "PYTHONUTF8": "1"}
    for language, text in BLOCKS:
        if language == "sh":
            done = subprocess.run(["sh", "-ec", text], cwd=tmp_path, env=env, capture_output=True, encoding="utf-8")
            assert done.returncode == ("# exits with 1" in text), done.stdout + done.stderr
        elif language == "text":
            assert [line for line in text.splitlines() if line not in done.stdout] == [], done.stdout

    for name, cutoff in [("first.json", 320), ("baseline.json", 300)]:
        rows = load(tmp_path / name)["responses"]["holdup"]["response_levels"]
        found = np.array([(row["belief"], row["plausibility"]) for row in rows])
        assert found == pytest.approx(np.array([closed_form(level, cutoff) for level in (20, 30, 40)]))
    assert (tmp_path / "holdup.png").read_bytes().startswith(b"\x89PNG")
    assert [len(case.findall("failure")) for case in ElementTree.parse(tmp_path / "junit.xml").iter("testcase")] == [
        0,
        0,
    ]
