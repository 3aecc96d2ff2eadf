"""Where jobs are carried out: in the calling thread, or in threads that wait for child processes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from evprop.models.errors import assignments
from evprop.models.jobs import Reply, perform
from evprop.models.model import Job, Model
from evprop.models.processes.children import Processes, check_platform


class Pool(ABC):
    @property
    def width(self) -> int:
        """How many jobs to keep submitted."""
        return 1

    @abstractmethod
    def submit(self, job: Job) -> Future[Reply]: ...

    @abstractmethod
    def close(self) -> None:
        """End all jobs and their processes. The futures of those that had finished stay readable."""

    def check(self) -> None:  # noqa: B027
        """Raises SetupError if the submitted jobs can no longer finish."""

    def carry(self, loop: Callable[[], None]) -> None:
        """Run the loop that submits a batch's jobs and takes in their results."""
        loop()


class Inline(Pool):
    def __init__(self, model: Model) -> None:
        self._model, self._processes = model, Processes()
        self._job: Job | None = None

    def submit(self, job: Job) -> Future[Reply]:
        future: Future[Reply] = Future()
        self._job = job
        try:
            future.set_result(perform(self._model, job, self._processes))
        finally:
            self._job = None
        return future

    def last_words(self, cause: str) -> str | None:
        """What to say if the process ends now."""
        if self._job is None:
            return None
        where = assignments(self._model.inputs.rows(self._job.points[:1])[0])
        later = " or at a later point of its batch" if len(self._job.points) > 1 else ""
        repair = "Set interface.timeout or use -j 2 to run it in a process of its own."
        return f"error: the model failed at {where}{later}\n  cause: {cause}\n{repair}"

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

    def submit(self, job: Job) -> Future[Reply]:
        return self._executor.submit(perform, self._model, job, self._processes)

    def close(self) -> None:
        self._processes.close()
        self._executor.shutdown(cancel_futures=True)
