"""Fixtures that drive the real command."""

import os
import subprocess
import sys

import pytest
from hypothesis import settings

# Set before NumPy loads. The tests run side by side, and idle BLAS threads would spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def evprop(tmp_path):
    """Run `evprop ARGS...` in the test's folder and check its exit code."""

    def run(*arguments, code=0, cwd=tmp_path, env=None):
        done = subprocess.run(
            [sys.executable, "-P", "-m", "evprop", *map(str, arguments)],
            cwd=cwd,
            env={**os.environ, "COLUMNS": "120", "PYTHONUTF8": "1", **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run
