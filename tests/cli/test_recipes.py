"""The CI recipes of the manual, run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from studies import EXAMPLES

PAGE = (EXAMPLES.parent / "docs/ci.md").read_text(encoding="utf-8")


def recipe(heading):
    return re.search(rf"(?s)### {heading}\n\n```\w+\n(.*?)```", PAGE)[1]


@pytest.fixture
def project(evprop, tmp_path):
    shutil.copytree(EXAMPLES / "decks/cantilever", tmp_path, dirs_exist_ok=True)
    evprop("run", "deck.yaml", "-o", "baseline.json")
    return tmp_path


def test_github_and_gitlab(project):
    github = [
        step["run"] for step in yaml.safe_load(recipe("GitHub Actions"))["jobs"]["evidence"]["steps"] if "run" in step
    ]
    gitlab = yaml.safe_load(recipe("GitLab CI"))["evidence"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for line in github + gitlab["script"]:
        if not line.startswith("pip "):
            subprocess.run(
                line,
                shell=True,
                check=True,
                cwd=project,
                env={**os.environ, "PATH": path, "GITHUB_STEP_SUMMARY": "job.md"},
            )
    assert "**PASS**" in (project / "job.md").read_text()
    assert all(
        (project / name).exists() for name in [*gitlab["artifacts"]["paths"], gitlab["artifacts"]["reports"]["junit"]]
    )


def test_pytest(project):
    (project / "test_beam.py").write_text(recipe("pytest"))
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=project, capture_output=True, text=True)
    assert "2 passed" in done.stdout
