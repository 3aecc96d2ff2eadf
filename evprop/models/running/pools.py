"""Where jobs are carried out: in the calling thread, or in threads that wait for child processes."""

import errno
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from evprop.models.errors import Fault, SetupError, assignments
from evprop.models.model import Job, Model, Outcome
from evprop.models.running.processes import Processes, check_platform

Result = Outcome | Fault  # a fault here is the whole job's


class Pool(ABC):
    @property
    def width(self) -> int:
        """How many jobs to keep submitted."""
        return 1

    @abstractmethod
    def submit(self, job: Job) -> Future[Result]: ...

    @abstractmethod
    def close(self) -> None:
        """End all jobs and their processes. The futures of those that had finished stay readable."""

    def carry(self, loop: Callable[[], None]) -> None:
        """Run the loop that submits a batch's jobs and takes in their results."""
        loop()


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


class Inline(Pool):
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


class Serial(Inline):
    """One child process at a time, with no change of thread between them.

    The whole loop runs off the main thread, so an interrupt never falls between an evaluation and its record.
    """

    def __init__(self, model: Model) -> None:
        check_platform()
        super().__init__(model)
        self._executor = ThreadPoolExecutor(1, "evaluation")

    def carry(self, loop: Callable[[], None]) -> None:
        future = self._executor.submit(loop)
        while not wait([future], 1).done:  # the signal may have gone to another thread
            pass
        future.result()

    def close(self) -> None:
        super().close()
        self._executor.shutdown()


class Threads(Pool):
    def __init__(self, model: Model, width: int) -> None:
        check_platform()
        self._model, self._width, self._processes = model, width, Processes()
        self._executor = ThreadPoolExecutor(width, "evaluation")

    @property
    def width(self) -> int:
        return self._width

    def submit(self, job: Job) -> Future[Result]:
        return self._executor.submit(perform, self._model, job, self._processes)

    def close(self) -> None:
        self._processes.close()
        self._executor.shutdown(cancel_futures=True)
