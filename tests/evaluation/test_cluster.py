"""A real Dask scheduler and real workers on loopback, and stand-ins for Slurm's and PBS's commands."""

import json
import os
import re
import shlex
import signal
import socket
import ssl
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

from evprop.api import SetupError

queues = pytest.importorskip("evprop.evaluation.queues", reason="the extra 'cluster' is not installed")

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
    """The scheduler's address, two workers by their process ids, and its process."""
    file = tmp_path_factory.mktemp("scheduler") / "scheduler.json"
    options = ["--host", "127.0.0.1", "--port", 0, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask(environment, "scheduler", *options, "--scheduler-file", file))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [
            stack.enter_context(dask(environment, "worker", address, "--nthreads", 1, *WORKER)) for _ in range(2)
        ]
        yield address, {worker.pid: worker for worker in workers}, scheduler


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


def test_a_lost_scheduler(tmp_path, environment, cluster):
    """The last test to use this scheduler."""
    write_deck(tmp_path, doubling(tmp_path, '[ $x = 3.0 ] && echo $$ > "$here/pids" && exec sleep 600'))
    with started(tmp_path, "run", "deck.yaml", "--scheduler", cluster[0], env=environment) as process:
        wait_for(lambda: pids(tmp_path / "pids"))
        cluster[2].kill()
        error = process.communicate()[1]
    assert process.returncode == 2
    assert error.splitlines() == [
        "All 6 cells are bounded by vertex: about 7 evaluations.",
        f"error: lost the connection to the Dask scheduler at {cluster[0]}; once one is up, add --resume",
    ]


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
    return environment | {"PATH": f"{folder}/bin:{os.environ['PATH']}"}


def slurm(folder, start='setsid bash job > log 2>&1 & echo $! > pids; echo "Submitted batch job $!"'):
    """Stand-ins for Slurm's commands. A job is a process group, and its id the leader's."""
    script(folder / "bin/sbatch", f'cd "{folder}"; cp "$1" job; {start}')
    script(folder / "bin/scancel", f'cd "{folder}"; echo "$1" >> cancelled; grep -qsx "$1" pids && kill -TERM -"$1"')


def listening(*leaders):
    processes = [each for pid in leaders for each in (psutil.Process(pid), *psutil.Process(pid).children(True))]
    return {c.laddr for each in processes if running(each.pid) for c in each.net_connections() if c.status == "LISTEN"}


def test_slurm_workers_do_the_work_and_strangers_are_turned_away(tmp_path, environment):
    from distributed import Client, Security

    slurm(tmp_path)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = {"port": port, "dashboard_address": ":0"}
    write(tmp_path / "cfg/jobqueue.yaml", json.dumps({"jobqueue": {"slurm": {"scheduler-options": options}}}))
    study = tmp_path / "Bob's 100% study"
    script(
        study / "solver", f'cd "{tmp_path}"; touch begun; until [ -e go ]; do sleep 0.05; done; echo $((FACTOR * $1))'
    )
    write_deck(
        study, {"command": {"run": "./solver {x:.0f}"}, "slurm": QUEUE | {"job_extra_directives": "--constraint=fast"}}
    )
    variables = queue_environment(tmp_path, environment) | {"DASK_CONFIG": str(tmp_path / "cfg")}
    with started(study, "run", "deck.yaml", "-o", "r.json", env=variables) as process:
        wait_for(lambda: (tmp_path / "begun").exists() or process.poll() is not None)
        assert {address.ip for address in listening(process.pid, *pids(tmp_path / "pids"))} == {"127.0.0.1"}
        (key,) = study.glob("deck.evprop/*/key.pem")
        assert (key.stat().st_mode & 0o777, key.parent.stat().st_mode & 0o777) == (0o600, 0o700)
        certificate = str(key.with_name("certificate.pem"))
        own = Security(tls_ca_file=certificate, tls_client_cert=certificate, tls_client_key=str(key))
        with Client(f"tls://127.0.0.1:{port}", security=own, set_as_default=False) as client:
            ((address, worker),) = client.scheduler_info()["workers"].items()
        forged = queues.write_credentials(tmp_path)
        for target in (port, *(int(each.rpartition(":")[2]) for each in (address, worker["nanny"]))):
            assert greeted(target, certificate, key)
            assert not greeted(target)
            assert not greeted(target, *forged)
        with pytest.raises(OSError, match=r"Timed out|closed"):
            Client(f"tcp://127.0.0.1:{port}", timeout=0.3, set_as_default=False)
        (tmp_path / "go").touch()
        assert process.wait() == 0, process.stderr.read()
    assert ranges(study / "r.json") == DOUBLED
    job = (tmp_path / "job").read_text()
    for directive in ("-p short", "-A wing", "--cpus-per-task=1", "--mem=2G", "-t 01:30:00", "--constraint=fast"):
        assert f"#SBATCH {directive}\n" in job
    log = f"{study}/deck.evprop/jobs/".replace("%", "%%") + "evprop-%J.err"
    assert ["#SBATCH", "-e", log] in map(shlex.split, job.splitlines())
    assert not key.parent.exists()
    assert pids(tmp_path / "cancelled") == pids(tmp_path / "pids")
    wait_for(lambda: not running(pids(tmp_path / "pids")[0]))


def greeted(port, *credentials):
    """Whether Dask's handshake comes over TLS."""
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if credentials:
        context.load_cert_chain(*credentials)
    try:
        with context.wrap_socket(socket.create_connection(("127.0.0.1", port), 60)) as connection:
            return bool(connection.recv(8))
    except (ssl.SSLError, ConnectionError):
        return False


def test_a_run_whose_jobs_have_all_ended_says_how_to_go_on(tmp_path, evprop, environment):
    slurm(tmp_path, 'bash job > deck.evprop/jobs/evprop-7.err 2>&1; echo "Submitted batch job 7"')
    queue = {"memory": "1GB", "host": "127.0.0.1", "jobs": 2, "job_script_prologue": "echo no such module; exit 1"}
    write_deck(tmp_path, doubling(tmp_path) | {"slurm": queue})
    error = evprop("run", "deck.yaml", code=2, env=queue_environment(tmp_path, environment)).stderr
    assert re.search(r"(?s)jobs have all ended.*Add --resume.*no such module", error)
    assert "#SBATCH -t" not in (tmp_path / "job").read_text()


@pytest.mark.parametrize(
    ("manager", "waiting", "over"),
    [
        ("slurm", "echo PENDING", "true"),
        ("slurm", "echo 'Socket timed out' >&2; exit 1", "echo 'error: Invalid job id specified' >&2; exit 1"),
        ("pbs", "echo '7.head  evprop  bob  0 Q short'", "echo '7.head  evprop  bob  00:01:00 C short'"),
        ("pbs", "echo '7.head  evprop  bob  0 H short'", "echo 'qstat: 7.head Job has finished' >&2; exit 35"),
    ],
)
def test_the_queue_tells_of_jobs_that_were_killed_or_never_began(tmp_path, monkeypatch, manager, waiting, over):
    submit, status = {"slurm": ("sbatch", "squeue"), "pbs": ("qsub", "qstat")}[manager]
    script(tmp_path / "bin" / submit, "echo 7.head" if manager == "pbs" else "echo Submitted batch job 7")
    script(tmp_path / "bin" / status, waiting)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(queues, "FIRST_PAUSE", 0)
    with queues.QueuedWorkers(manager, QUEUE | {"jobs": 1}, tmp_path / "jobs") as workers:
        workers.start()
        for _ in range(3):
            workers.check(working=False)
        script(tmp_path / "bin" / status, over)
        workers.check(working=False)
        with pytest.raises(SetupError, match="have all ended"):
            workers.check(working=False)


def test_a_refused_pbs_job_stops_the_run(tmp_path, evprop, environment):
    script(tmp_path / "bin/qsub", f'cp "$1" "{tmp_path}/job"; echo "qsub: Unknown queue" >&2; exit 1')
    write_deck(tmp_path, doubling(tmp_path) | {"pbs": QUEUE | {"cores": 8, "processes": 4, "jobs": 2}})
    error = evprop("run", "deck.yaml", code=2, env=queue_environment(tmp_path, environment)).stderr
    assert "qsub: Unknown queue" in error
    assert "Traceback" not in error
    job = (tmp_path / "job").read_text()
    for part in ("#PBS -q short", "ncpus=8", "--nthreads 1", "--nworkers 4"):
        assert part in job
