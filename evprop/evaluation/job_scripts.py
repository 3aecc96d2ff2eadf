"""The script of a Slurm or PBS job. dask-jobqueue writes it from its own configuration and the deck's keys."""

import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import dask.config
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.slurm import SLURMJob

_KINDS = {"slurm": SLURMJob, "pbs": PBSJob}
# Prints the node's address on the way to the scheduler. Connecting a datagram socket sends nothing.
_OWN_ADDRESS = (
    "import socket as s, sys; u = s.socket(type=s.SOCK_DGRAM); u.connect((sys.argv[1], 9)); print(u.getsockname()[0])"
)


def configured(manager: str, key: str) -> Any:
    return dask.config.get(f"jobqueue.{manager}.{key}", None)


def job_script(
    manager: str, settings: Mapping[str, Any], address: str, credentials: tuple[Path, Path], logs: Path, ended: Path
) -> str:
    """As it ends, the job makes the file `ended`, whose stem also names its workers."""

    class OneAtATime(_KINDS[manager]):  # type: ignore[misc,valid-type]
        worker_process_threads = 1  # the cores that are left over are the model's

    certificate, key = map(str, credentials)
    tls = ["--protocol", "tls", "--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
    arguments = [*map(shlex.quote, tls), "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    python = configured(manager, "python") or shlex.quote(sys.executable)
    theirs, host = configured(manager, "worker-extra-args") or [], urlsplit(address).hostname or ""
    placed = configured(manager, "interface") or re.search(r"--(host|interface|listen-address)", str(theirs))
    if not placed and ":" not in host:  # left to itself, a worker listens on every interface
        arguments += ["--host", f'"$({python} -I -c {shlex.quote(_OWN_ADDRESS)} {shlex.quote(host)})"']
    prologue = settings.get("job_script_prologue") or configured(manager, "job-script-prologue") or []
    options = {
        "processes": settings["cores"],
        **{key: value for key, value in settings.items() if value and key not in ("jobs", "host")},
        "job_name": "evprop",
        "log_directory": str(logs),
        "python": python,
        "worker_extra_args": [*theirs, *arguments],
        "job_script_prologue": [f"trap {shlex.quote(f'touch {shlex.quote(str(ended))} 2> /dev/null')} EXIT", *prologue],
    }
    # The library's own default, half an hour, would cut long evaluations short where nobody had asked for it.
    walltime = dask.config.get(f"jobqueue.{manager}.walltime", None, config=dask.config.collect())
    with dask.config.set({f"jobqueue.{manager}.walltime": walltime}):
        job = OneAtATime(address, name=ended.stem, **options)
    job.job_header = "\n".join(_quoted(line, manager, str(logs)) for line in job.job_header.splitlines())
    script: str = job.job_script()
    return script


def _quoted(line: str, manager: str, logs: str) -> str:
    """A line of the header, with the path of a log as one word."""
    start, found, name = line.partition(f" {logs}/")
    if not (found and start.endswith((" -e", " -o"))):
        return line
    folder = logs.replace("%", "%%") if manager == "slurm" else logs
    return f"{start} {shlex.quote(f'{folder}/{name}')}"
