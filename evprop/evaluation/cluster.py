"""Jobs on Dask workers: those of a running scheduler, or those that Slurm or PBS starts for this run."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evprop.evaluation.pools import Pool
from evprop.models.errors import Fault, SetupError
from evprop.models.jobs import Reply, perform
from evprop.models.model import Job, Model
from evprop.models.processes.children import Closed, Processes
from evprop.models.python.pickling import pickled

if TYPE_CHECKING:
    from evprop.evaluation.queues import QueuedWorkers

_COUNT_SECONDS = 1.0  # between two counts of the workers
_EXTRA = "running on a cluster needs the extra 'cluster'; in evprop's clone, run: pip install '.[cluster]'"

# On a worker: the model and the child processes of each run, or None once the run is over.
_runs: dict[str, tuple[Model, Processes] | None] = {}
_lock = threading.Lock()


def _perform(token: str, model: bytes, job: Job) -> Reply:
    import pickle

    with _lock:
        if token not in _runs:
            _runs[token] = pickle.loads(model), Processes()
        run = _runs[token]
    if run is None:
        raise Closed
    return perform(run[0], job, run[1])


def _end(token: str) -> None:
    with _lock:
        run, _runs[token] = _runs.get(token), None
    if run:
        run[1].close()


class Cluster(Pool):
    """Dask hands a lost worker's evaluations to another. The workers must see the same files and have evprop."""

    def __init__(self, model: Model, limit: int | None, warn: Callable[[str], None]) -> None:
        self._model, self._limit, self._warn = model, limit, warn
        self._token, self._pickle = uuid.uuid4().hex, b""
        self._remote: set[Any] = set()
        self._threads, self._counted = -1, 0.0
        self._client: Any = None
        self._queue: QueuedWorkers | None = None
        self._address = ""
        self._stack = ExitStack()
        self._stack.enter_context(_quiet())
        self._waiting = "the Dask scheduler has no workers; waiting for some to join"

    def connect(self, address: Any) -> None:
        try:
            from distributed import Client
            from distributed.comm.addressing import resolve_address
        except ImportError:
            raise SetupError(_EXTRA) from None
        try:
            if isinstance(address, str):
                resolve_address(address)  # a client that fails on a malformed address cannot be closed
            self._client = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            repair = "start one with `dask scheduler`, and give the address that it prints"
            raise SetupError(f"cannot reach a Dask scheduler at {address} ({error}); {repair}") from None
        self._stack.callback(self._client.close)
        self._address = self._client.scheduler.address

    def submit_jobs(self, manager: str, settings: Mapping[str, Any], logs: Path) -> None:
        """`settings` are dask-jobqueue's, with `jobs` and `host`."""
        try:
            from evprop.evaluation.queues import QueuedWorkers

            self._queue = self._stack.enter_context(QueuedWorkers(manager, settings, logs))
            self._queue.start()
        except ImportError:
            raise SetupError(_EXTRA) from None
        self.connect(self._queue.scheduler)
        self._waiting = f"waiting for the {manager} jobs to start; their logs go to {self._queue.logs}"

    @property
    def width(self) -> int:
        """Twice the workers' threads, so that each has its next job at hand."""
        return self._limit or max(1, 2 * self._threads)

    def check(self) -> None:
        if time.monotonic() - self._counted < _COUNT_SECONDS:
            return
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost(error) from None
        if self._queue:
            self._queue.check(working=threads > 0)
        if self._threads and not threads:
            self._warn(self._waiting)
        self._threads, self._counted = threads, time.monotonic()

    def submit(self, job: Job) -> Future[Reply]:
        self._pickle = self._pickle or pickled(self._model)
        future: Future[Reply] = Future()
        try:
            remote = self._client.submit(
                _perform, self._token, self._pickle, job, key=f"evprop-{self._token}-{job.number}"
            )
        except Exception as error:
            raise self._lost(error) from None
        self._remote.add(remote)
        remote.add_done_callback(lambda done: self._fetch(done, future))
        return future

    def _fetch(self, remote: Any, future: Future[Reply]) -> None:
        from distributed import KilledWorker

        try:
            future.set_result(remote.result())
        except KilledWorker:
            future.set_result(Fault("every Dask worker that took it died", signalled=True))
        except BaseException as error:
            future.set_exception(error if isinstance(error, SetupError) else self._lost(error))
        self._remote.discard(remote)

    def _lost(self, error: BaseException) -> SetupError:
        if self._client.status != "running" or isinstance(error, OSError | CancelledError):
            return SetupError(
                f"lost the connection to the Dask scheduler at {self._address}; once one is up, add --resume"
            )
        repair = "Check that the workers have this evprop and see the deck's folder, then add --resume"
        return SetupError(f"the cluster could not carry out an evaluation ({type(error).__name__}: {error}). {repair}")

    def close(self) -> None:
        with self._stack:
            if self._client and self._client.status == "running":
                with suppress(Exception):  # the workers' own watchdogs remain if they cannot be reached
                    self._client.cancel([remote for remote in list(self._remote) if not remote.done()])
                    self._client.run(_end, self._token, on_error="ignore")


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs pages of tracebacks for troubles that evprop tells in a sentence."""
    with suppress(ImportError):
        import distributed  # noqa: F401  (it sets up its loggers as it is imported)
    loggers = [
        logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "tornado.application")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
