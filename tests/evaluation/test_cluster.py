"""A real Dask scheduler and real workers on loopback, and stand-ins for Slurm's and PBS's commands."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from wrapping import (
    DOUBLED,
    calls,
    counts,
    doubling,
    pids,
    ranges,
    running,
    script,
    started,
    wait_for,
    write,
    write_deck,
)

pytest.importorskip("dask_jobqueue", reason="the extra 'cluster' is not installed")

# Every Python process of these tests starts with this, so none can reach beyond the machine.
LOOPBACK_ONLY = """
    import os, sys
    def check(event, arguments):
        if event in ("socket.connect", "socket.bind") and isinstance(arguments[1], tuple):
            if arguments[1][0] not in ("127.0.0.1", "::1", "localhost"):
                print(event, arguments[1], file=open(os.path.join(os.path.dirname(__file__), "refused"), "a"))
                raise OSError("only loopback is allowed in tests")
    sys.addaudithook(check)
"""
WORKER = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--no-nanny"]


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loopback")
    write(folder / "sitecustomize.py", LOOPBACK_ONLY)
    yield os.environ | {"PYTHONPATH": str(folder), "DASK_TEMPORARY_DIRECTORY": str(folder)}
    assert not (folder / "refused").exists(), (folder / "refused").read_text()


@contextmanager
def dask(environment, program, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *map(str, arguments)]
    with subprocess.Popen(
        command, env=environment, cwd=environment["PYTHONPATH"], stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster(environment, tmp_path_factory):
    """The scheduler's address, and two workers by their process ids."""
    file = tmp_path_factory.mktemp("scheduler") / "scheduler.json"
    options = ["--host", "127.0.0.1", "--port", 0, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(dask(environment, "scheduler", *options, "--scheduler-file", file))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [
            stack.enter_context(dask(environment, "worker", address, "--nthreads", 1, *WORKER)) for _ in range(2)
        ]
        yield address, {worker.pid: worker for worker in workers}


def test_a_function_that_dies_does_not_take_a_worker_with_it(tmp_path, evprop, environment, cluster):
    write(tmp_path / "helper.py", "factor = 2")
    write(tmp_path / "model.py", "import os, helper\ndef f(x): return os._exit(0) if x == 6 else helper.factor * x")
    write_deck(tmp_path, {"python": "model.py:f", "failure_capture": "ignorance"})
    evprop("run", "deck.yaml", "--scheduler", cluster[0], "-o", "r.json", env=environment)
    assert ranges(tmp_path / "r.json") == [*DOUBLED[:5], ["-inf", "inf"]]
    assert all(map(running, cluster[1]))


def test_an_interrupt_ends_the_evaluations_on_the_workers(tmp_path, environment, cluster):
    script(tmp_path / "driver", f'echo $$ >> "{tmp_path}/pids"; exec sleep 600')
    write_deck(tmp_path, {"fork": {"analysis_drivers": "driver"}})
    with started(tmp_path, "run", "deck.yaml", "--scheduler", cluster[0], env=environment) as process:
        wait_for(lambda: pids(tmp_path / "pids"))
        process.terminate()
        assert process.wait() == 130
    assert not any(map(running, pids(tmp_path / "pids")))


def test_a_worker_killed_mid_run_costs_nothing(tmp_path, environment, cluster):
    """The first attempt at x = 3 hangs until its worker is killed."""
    hang = '[ $x = 3.0 ] && [ ! -e "$here/pids" ] && echo $$ > "$here/pids" && exec sleep 600'
    write_deck(tmp_path, doubling(tmp_path, hang))
    with started(tmp_path, "run", "deck.yaml", "--scheduler", cluster[0], "-o", "r.json", env=environment) as process:
        wait_for(lambda: pids(tmp_path / "pids"))
        (hung,) = pids(tmp_path / "pids")
        (worker,) = [cluster[1][parent.pid] for parent in psutil.Process(hung).parents() if parent.pid in cluster[1]]
        worker.send_signal(signal.SIGKILL)
        assert process.wait() == 0, process.stderr.read()
    assert ranges(tmp_path / "r.json") == DOUBLED
    assert counts(tmp_path / "r.json") == {"total": 7, "reused": 0, "failed": 0}
    assert calls(tmp_path).count(3) == 2
    wait_for(lambda: not running(hung))


def test_a_scheduler_that_is_not_there(tmp_path, evprop, environment):
    write_deck(tmp_path, doubling(tmp_path))
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        quick = environment | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
        error = evprop("run", "deck.yaml", "--scheduler", address, code=2, env=quick).stderr
    assert f"cannot reach a Dask scheduler at {address}" in error
    assert "Traceback" not in error
    error = evprop("run", "deck.yaml", "--scheduler", "tpc://127.0.0.1:1", code=2, env=environment).stderr
    assert "unknown address scheme 'tpc'" in error
    assert "Traceback" not in error


QUEUE = {
    "cores": 1,
    "memory": "2GB",
    "walltime": "01:30:00",
    "queue": "short",
    "account": "wing",
    "host": "127.0.0.1",
    "job_script_prologue": ["export FACTOR=2"],
}


def queue_environment(folder, environment):
    extra = {f"DASK_JOBQUEUE__{name}__WORKER_EXTRA_ARGS": repr(WORKER) for name in ("SLURM", "PBS")}
    return environment | extra | {"PATH": f"{folder}/bin:{os.environ['PATH']}"}


def test_the_slurm_script_starts_workers_that_do_the_work(tmp_path, evprop, environment):
    submit = f'cd "{tmp_path}"; sed "s|^/.*dask_worker|exec &|" "$1" > job; bash job > log 2>&1 & echo $! > pids'
    script(tmp_path / "bin/sbatch", f'{submit}; echo "Submitted batch job $!"')
    script(tmp_path / "bin/scancel", f'echo "$1" >> "{tmp_path}/cancelled"; kill "$1"')
    slurm = QUEUE | {"job_extra_directives": "--constraint=fast"}
    write_deck(tmp_path, {"command": {"run": "echo $((FACTOR * {x:.0f}))"}, "slurm": slurm})
    evprop("run", "deck.yaml", "-o", "r.json", env=queue_environment(tmp_path, environment))
    assert ranges(tmp_path / "r.json") == DOUBLED
    job = (tmp_path / "job").read_text()
    for directive in ("-p short", "-A wing", "--cpus-per-task=1", "--mem=2G", "-t 01:30:00", "--constraint=fast"):
        assert f"#SBATCH {directive}\n" in job
    assert "dask_worker tcp://127.0.0.1:" in job
    assert set(pids(tmp_path / "cancelled")) == set(pids(tmp_path / "pids"))
    wait_for(lambda: not running(pids(tmp_path / "pids")[0]))


def test_a_refused_pbs_job_stops_the_run(tmp_path, evprop, environment):
    script(tmp_path / "bin/qsub", f'cp "$1" "{tmp_path}/job"; echo "qsub: Unknown queue" >&2; exit 1')
    write_deck(tmp_path, doubling(tmp_path) | {"pbs": QUEUE | {"cores": 4, "jobs": 2}})
    error = evprop("run", "deck.yaml", code=2, env=queue_environment(tmp_path, environment)).stderr
    assert "qsub: Unknown queue" in error
    assert "Traceback" not in error
    job = (tmp_path / "job").read_text()
    for part in ("#PBS -q short", "ncpus=4", "--nthreads 1", "--nworkers 4"):
        assert part in job
