"""Where jobs are carried out: in the calling thread, or in threads that wait for child processes."""

import errno
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from evprop.models.errors import Fault, SetupError, assignments
from evprop.models.model import Job, Model, Outcome
from evprop.models.running.processes import Processes

Result = Outcome | Fault  # a fault here is the whole job's


class Pool(Protocol):
    @property
    def width(self) -> int:
        """How many jobs to keep submitted."""
        ...

    def submit(self, job: Job) -> Future[Result]: ...

    def close(self) -> None:
        """End all jobs and their processes. The futures of those that had finished stay readable."""
        ...


def perform(model: Model, job: Job, processes: Processes) -> Result:
    start = time.perf_counter()
    try:
        outcome = model.evaluate(job, processes)
    except Fault as fault:
        return fault.with_traceback(None)
    except OSError as error:
        repair = "free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else "mend that"
        cause = f"{error.strerror or error}{f' ({error.filename})' if error.filename else ''}"
        raise SetupError(f"cannot handle an evaluation's files: {cause}; {repair}, then add --resume") from None
    outcome.seconds = outcome.seconds or time.perf_counter() - start
    return outcome


class Inline:
    width = 1

    def __init__(self, model: Model) -> None:
        self._model, self._processes = model, Processes()
        self._job: Job | None = None

    def submit(self, job: Job) -> Future[Result]:
        future: Future[Result] = Future()
        self._job = job
        try:
            future.set_result(perform(self._model, job, self._processes))
        finally:
            self._job = None
        return future

    def last_words(self) -> str | None:
        """What to say if the process ends now."""
        if self._job is None:
            return None
        where = assignments(self._model.inputs.rows(self._job.points[:1])[0])
        later = " or at a later point of its batch" if len(self._job.points) > 1 else ""
        repair = "Set interface.timeout or use -j 2 to run it in a process of its own."
        return f"error: the model failed at {where}{later}\n  cause: compiled code ended the process\n{repair}"

    def close(self) -> None:
        self._processes.close()


class Threads:
    def __init__(self, model: Model, width: int) -> None:
        self.width = width
        self._model, self._processes = model, Processes()
        self._executor = ThreadPoolExecutor(width, "evaluation")

    def submit(self, job: Job) -> Future[Result]:
        return self._executor.submit(perform, self._model, job, self._processes)

    def close(self) -> None:
        self._processes.close()
        self._executor.shutdown(cancel_futures=True)
