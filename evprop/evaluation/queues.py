"""A Dask scheduler for one run, and the Slurm or PBS jobs that bring it workers."""

import re
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.config
from distributed import Scheduler, Security, SpecCluster

from evprop.evaluation.credentials import write_credentials
from evprop.evaluation.job_scripts import configured, job_script
from evprop.models.errors import SetupError
from evprop.models.files import read_tail

_COMMANDS = {
    "slurm": {"submit": ["sbatch"], "cancel": ["scancel"], "status": ["squeue", "-h", "-o", "%T", "-j"]},
    "pbs": {"submit": ["qsub"], "cancel": ["qdel"], "status": ["qstat"]},
}
_FORGOTTEN = re.compile(r"invalid job id|unknown job id|has finished", re.IGNORECASE)
_OVER = re.compile(r"\A\s*\Z|\b(COMPLETED|CANCELLED|FAILED|TIMEOUT|NODE_FAIL|OUT_OF_MEMORY|DEADLINE)\b| [CF] +\S+\s*\Z")
_COMMAND_SECONDS = 120
FIRST_PAUSE, LONGEST_PAUSE = 5.0, 60.0  # seconds between questions to the queue, which all its users share
SILENT_SECONDS = 600.0  # to wait for the first worker, if the queue gives no answer
RESTART_SECONDS = 30.0  # likewise for a job that had workers to replace them


@dataclass
class _QueuedJob:
    names: list[str]  # what the queue's commands know it by
    ended: Path  # made by its script
    missed: int = 0  # times that the queue has not listed it

    @property
    def over(self) -> bool:
        return self.missed > 1 or self.ended.exists()  # a queue may be slow to list a new job


class QueuedWorkers(ExitStack):
    """Only the TLS ports of the scheduler and the workers face the network. On exit, the jobs are cancelled."""

    def __init__(self, manager: str, settings: Mapping[str, Any], logs: Path) -> None:
        super().__init__()
        self._manager, self._settings, self._home = manager, settings, logs.parent
        self.logs = Path(configured(manager, "log-directory") or logs).expanduser().absolute()
        self.scheduler: Any = None
        self._jobs: list[_QueuedJob] = []
        self._asked = self._heard = time.monotonic()
        self._pause, self._patience = FIRST_PAUSE, SILENT_SECONDS

    def start(self) -> None:
        if not shutil.which(submit := _COMMANDS[self._manager]["submit"][0]):
            raise SetupError(
                f"cannot find {submit}; run evprop on a machine from which {self._manager} jobs are submitted"
            )
        try:
            self.logs.mkdir(parents=True, exist_ok=True)
            private = Path(tempfile.mkdtemp(prefix="private-", dir=self._home))
            self.callback(shutil.rmtree, private, ignore_errors=True)
            credentials = write_credentials(private)
            self._start_scheduler(*map(str, credentials))
            self.callback(self._cancel)
            address = self.scheduler.scheduler.contact_address or self.scheduler.scheduler_address
            for number in range(self._settings["jobs"]):
                script, ended = private / f"job-{number}.sh", private / f"job-{number}.ended"
                script.write_text(job_script(self._manager, self._settings, address, credentials, self.logs, ended))
                self._jobs.append(_QueuedJob(self._submit(script), ended))
        except (OSError, RuntimeError, ValueError, TypeError, subprocess.TimeoutExpired) as error:
            raise SetupError(f"cannot submit the {self._manager} jobs: {error}".strip()) from None

    def check(self, working: bool) -> None:
        """Raises SetupError if there are no workers and none will come."""
        now = time.monotonic()
        if working:
            self._asked = self._heard = now
            self._pause, self._patience = FIRST_PAUSE, RESTART_SECONDS
            return
        if now - self._asked > self._pause:
            self._asked, self._pause = now, min(2 * self._pause, LONGEST_PAUSE)
            if self._ask():
                self._heard, self._patience = now, SILENT_SECONDS
        if all(job.over for job in self._jobs):
            cause = "have all ended"
        elif now - self._heard > self._patience:
            cause = f"have no workers, and {_COMMANDS[self._manager]['status'][0]} does not say that they are alive"
        else:
            return
        repair = "If their time was up, raise walltime. Add --resume to submit them again and continue"
        raise SetupError(f"the {self._manager} jobs {cause}; their logs are in {self.logs}. {repair}{self._last_log()}")

    def _start_scheduler(self, certificate: str, key: str) -> None:
        files = {
            f"tls_{role}_{part}": file
            for role in ("client", "scheduler", "worker")
            for part, file in (("cert", certificate), ("key", key))
        }
        security = Security(require_encryption=True, tls_ca_file=certificate, **files)  # type: ignore[no-untyped-call]
        options = {
            name.replace("-", "_"): value
            for name, value in (configured(self._manager, "scheduler-options") or {}).items()
        }
        if host := self._settings.get("host"):
            options |= {"host": host, "interface": None}
        elif not (options.get("host") or options.get("interface")):
            # Given no host, Dask would find its own address by way of a public one.
            interface = configured(self._manager, "interface")
            options |= {"interface": interface} if interface else {"host": socket.gethostname()}
        port = str(options.get("dashboard_address") or 0).rpartition(":")[2]
        options = {"dashboard": False, **options, "dashboard_address": f"127.0.0.1:{port}"}
        scheduler = {"cls": Scheduler, "options": {**options, "protocol": "tls", "security": security}}
        # Other users of this machine can reach loopback too.
        with dask.config.set({} if options["dashboard"] else {"distributed.scheduler.http.routes": []}):
            self.scheduler = SpecCluster(scheduler=scheduler, security=security)  # type: ignore[no-untyped-call]
        self.callback(self.scheduler.close)

    def _submit(self, script: Path) -> list[str]:
        code, output, errors = self._call("submit", [str(script)])
        if code or not (
            found := re.search(r"(?m)(?:batch job |^\s*)(\d+)(?: on cluster (\S+))?", output)
            or re.search(r"(\d+)()", output)
        ):
            raise RuntimeError(f"{output}{errors}".strip() or f"the command exited with code {code}")
        return [found[1], *(["-M", found[2]] if found[2] else [])]

    def _ask(self) -> bool:
        """Whether the queue has a job of ours that is waiting or running."""
        for job in self._jobs:
            with suppress(OSError, subprocess.TimeoutExpired):
                if not job.over:
                    code, output, errors = self._call("status", job.names)
                    if _FORGOTTEN.search(errors + output) if code else _OVER.search(re.sub(r"CLUSTER: .*", "", output)):
                        job.missed += 1
                    elif not code:
                        job.missed = 0
                        return True
        return False

    def _cancel(self) -> None:
        for job in self._jobs:
            with suppress(OSError, subprocess.TimeoutExpired):
                self._call("cancel", job.names)

    def _call(self, action: str, arguments: list[str]) -> tuple[int, str, str]:
        command = [*_COMMANDS[self._manager][action], *arguments]
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_COMMAND_SECONDS,
        )
        return done.returncode, done.stdout, done.stderr

    def _last_log(self) -> str:
        with suppress(OSError):
            for path in (path for job in self._jobs for path in sorted(self.logs.glob(f"*{job.names[0]}*"))):
                with path.open("rb") as file:
                    if text := read_tail(file):
                        return f"\n{path.name} ends:\n{text}"
        return ""
