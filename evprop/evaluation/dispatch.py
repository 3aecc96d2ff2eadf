"""Getting a batch of new points evaluated: cutting it into jobs, keeping a pool busy, and handling failures."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evprop.evaluation.pools import Pool
from evprop.models.errors import Failure, Fault, ModelError, plural
from evprop.models.inputs import Floats, Ints
from evprop.models.jobs import Reply
from evprop.models.model import Job, Model, Outcome

if TYPE_CHECKING:
    from evprop.store.store import Store
    from evprop.store.unasked import StoreIfSlow

SHOWN = 100  # failures kept in full; the rest are only counted
_JOB_SECONDS = 0.05  # cheap points are grouped into jobs of about this length
_JOB_POINTS = 4096
_JOB_NUMBERS = 1 << 19  # in and out of one call on arrays: it bounds the model's temporaries, and a message to a worker


@dataclass(frozen=True)
class Policy:
    """`stand_in` takes the place of a failed evaluation's responses: NaN for ignorance. Without one the run stops."""

    retries: int = 0
    stand_in: tuple[float, ...] | None = None
    timeout: float | None = None


class _Task(NamedTuple):
    places: Ints  # in the batch
    attempt: int = 1
    halved_for: Fault | None = None

    def part(self, chosen: slice) -> "_Task":
        return _Task(self.places[chosen], self.attempt, self.halved_for)


@dataclass
class Batch:
    """Points with their evaluation numbers. `rows` fills up as they finish."""

    points: Floats
    ids: Ints
    gradients: bool
    rows: Floats
    failed: list[int] = field(default_factory=list)
    failures: dict[int, Failure] = field(default_factory=dict)


class Dispatcher:
    """`singly` gives each point of a scalar model a job of its own, so that it is timed and recorded by itself."""

    def __init__(
        self,
        model: Model,
        pool: Pool,
        policy: Policy,
        store: "Store | StoreIfSlow | None",
        warn: Callable[[str], None],
        singly: bool,
    ) -> None:
        self.model, self.pool, self.policy, self.store, self.warn = model, pool, policy, store, warn
        self.seconds = 0.0
        self._singly = singly
        self._points = self._jobs = self._faults = 0
        self._told: set[str] = set()
        self._queue: deque[_Task] = deque()
        self._running: dict[Future[Reply], tuple[_Task, Job]] = {}

    def run(self, batch: Batch, places: Ints, on_done: Callable[[int], None]) -> None:
        """Fill in these rows of the batch. `on_done` hears how many more points are finished."""
        if len(places):
            self.pool.carry(lambda: self._loop(batch, places, on_done))

    def _loop(self, batch: Batch, places: Ints, on_done: Callable[[int], None]) -> None:
        while self._running and wait(self._running, 1).not_done:  # of a batch that was given up at a failure
            self.pool.check()
        self._record_leftovers()
        self._queue = deque([_Task(places)])
        faults, halved = self._faults, None
        while self._queue or self._running:
            self.pool.check()
            while self._queue and len(self._running) < self.pool.width:
                self._submit(batch, len(places))
            ready = [future for future in self._running if future.done()]
            for future in ready or wait(self._running, 1, FIRST_COMPLETED).done:
                task, job = self._running[future]
                halved = halved or task.halved_for
                on_done(self._receive(batch, task, job, future.result()))
                del self._running[future]
        if halved and self._faults == faults and self.model.vectorized:
            advice = "Smaller batches work but are slow. Return one number per point, or leave out `vectorized`."
            self._warn_once(f"the model failed on a batch but on none of its points: {halved.message}. {advice}")

    def close(self) -> None:
        """End what is running, and record what had finished."""
        try:
            self.pool.close()
        finally:
            self._record_leftovers()

    def _record_leftovers(self) -> None:
        for future, (task, job) in self._running.items():
            finished = future.done() and not future.cancelled() and future.exception() is None
            if self.store and finished and isinstance(outcome := future.result(), Outcome):
                self.store.record(job, outcome, task.attempt, accepted=False)
        self._running.clear()

    def _submit(self, batch: Batch, count: int) -> None:
        task = self._queue.popleft()
        size = self._job_size(len(task.places), count)
        if size < len(task.places):
            self._queue.appendleft(task.part(slice(size, None)))
            task = task.part(slice(size))
        chosen = _index(task.places)
        self._jobs += 1
        job = Job(batch.points[chosen], batch.ids[chosen], batch.gradients, self._jobs)
        self._running[self.pool.submit(job)] = task, job

    def _job_size(self, waiting: int, count: int) -> int:
        if self.model.batch_size:
            return self.model.batch_size
        share = -(-count // self.pool.width)
        if self.model.vectorized:
            size = min(share, waiting, max(2, _JOB_NUMBERS // (len(self.model.inputs.all) + len(self.model.responses))))
            # A square array of results would hide whether its rows are responses or points.
            while size > 1 and size in self.model.array_lengths:
                size -= 1
            return size
        if self._singly or not self.seconds:
            return 1
        cheap = int(_JOB_SECONDS * self._points / self.seconds)
        return max(1, min(cheap, share, 4 * self._points, _JOB_POINTS))

    def _receive(self, batch: Batch, task: _Task, job: Job, result: Reply) -> int:
        if isinstance(result, Fault):
            if len(task.places) > 1 and not self.model.batch_size:
                halves = np.array_split(task.places, 2)
                self._queue.extendleft(_Task(half, task.attempt, result) for half in reversed(halves))
                return 0
            result = self.model.gather(job, [result] * len(task.places))
        count = len(result.rows)
        if count < len(task.places):
            self._queue.appendleft(task.part(slice(count, None)))
        self.seconds += result.seconds
        self._points += count
        batch.rows[_index(task.places[:count])] = result.rows
        finite = np.isfinite(result.rows)
        bad = np.empty(0, np.int64) if finite.all() else np.flatnonzero(~finite.all(axis=1))
        self._faults += len(bad)
        for i in bad[:SHOWN].tolist():
            if i not in result.faults:
                result.faults[i] = self.model.not_finite(result.rows[i])
        if self.store:
            self.store.record(job, result, task.attempt, accepted=self.policy.stand_in is not None)
        for text in result.warnings:
            self._warn_once(text)
        return count - (self._handle(batch, task, job, result, bad) if len(bad) else 0)

    def _handle(self, batch: Batch, task: _Task, job: Job, outcome: Outcome, bad: Ints) -> int:
        """Deal with the failed points of a job. Returns how many are to be tried again."""
        failures = {}
        for i, inputs in zip(bad[:SHOWN].tolist(), self.model.inputs.rows(job.points[bad[:SHOWN]]), strict=True):
            fault = outcome.faults[i]
            failures[int(task.places[i])] = Failure(inputs, fault.message, fault.directory, fault.output)
        first = next(iter(failures.values()))
        if task.attempt <= self.policy.retries:
            self._warn_once(f"{first}\nTrying again; further retries are not reported.", "retry")
            self._queue.appendleft(_Task(task.places[bad], task.attempt + 1))
            return len(bad)
        if self.policy.stand_in is None:
            raise ModelError(first, self._advice(task.attempt))
        self._warn_once("an evaluation failed; the run goes on, and failures are listed at its end")
        batch.failed += task.places[bad].tolist()
        batch.failures = dict(sorted((batch.failures | failures).items())[:SHOWN])
        return 0

    def _advice(self, attempts: int) -> str:
        lines = [f"It failed in all {attempts} attempts."] if attempts > 1 else []
        if self.store and self.store.finished:
            lines.append(f"Stored so far: {plural(self.store.finished, 'evaluation')}. --resume continues from there.")
        return " ".join([*lines, "To go on past failures, set interface.failure_capture to ignorance or recover."])

    def _warn_once(self, text: str, topic: str | None = None) -> None:
        topic = topic or text.partition(":")[0]
        if topic not in self._told:
            self._told.add(topic)
            self.warn(text)


def _index(places: Ints) -> Ints | slice:
    """Ascending places, as a slice where they have no gaps: that spares a copy."""
    start, stop = places.item(0), places.item(-1) + 1
    return slice(start, stop) if stop - start == len(places) else places
