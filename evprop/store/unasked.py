"""A store for a Python function whose deck does not ask for one. It is made if the function proves slow."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING

from evprop.models.errors import SetupError
from evprop.models.inputs import Floats
from evprop.models.model import Job, Outcome

if TYPE_CHECKING:
    from evprop.store.store import Recalled, Store

POINT_SECONDS = 0.001  # a slower point is recorded for less than a tenth of its cost
TOTAL_SECONDS = 0.5  # less is no loss
_HELD_POINTS = 1000  # more than a slow function can finish before it has proved so


class StoreIfSlow:
    """Holds the first evaluations until it is plain whether they are worth a store.

    That depends on time, so it must change nothing else in the run: a store that fails earns only a warning.
    """

    def __init__(
        self, opening: Callable[[], AbstractContextManager["Store"]], stack: ExitStack, warn: Callable[[str], None]
    ) -> None:
        self._opening, self._stack, self._warn = opening, stack, warn
        self._store: Store | None = None
        self._held: list[tuple[Job, Outcome, int, bool]] = []
        self._opened: dict[str, bool] = {}
        self._points, self._seconds, self._given_up = 0, 0.0, False

    @property
    def finished(self) -> int:
        return self._store.finished if self._store else 0

    def open(self) -> None:
        try:
            self._store = self._store or self._stack.enter_context(self._opening())
        except SetupError as error:
            self._give_up(error)

    def recall(self, points: Floats, gradients: bool, timeout: float | None) -> Iterator[tuple[int, "Recalled"]]:
        return self._store.recall(points, gradients, timeout) if self._store else iter(())

    def stored_points(self) -> Iterator[list[float]]:
        return self._store.stored_points() if self._store else iter(())

    def record(self, job: Job, outcome: Outcome, attempt: int, *, accepted: bool) -> None:
        if self._given_up:
            return
        self._points += len(outcome.rows)
        self._seconds += outcome.seconds
        self._opened |= outcome.opened
        slow = self._seconds > POINT_SECONDS * self._points
        if slow or self._points <= _HELD_POINTS:
            self._held.append((job, outcome, attempt, accepted))
        elif len(self._opened) > _HELD_POINTS:  # scratch files, one for each point
            self._opened = {file: written for file, written in self._opened.items() if not written}
        if slow and (self._store or self._seconds > TOTAL_SECONDS):
            self.open()
            self._write()

    def _write(self) -> None:
        held, self._held = self._held, []
        if self._store is None:
            return
        try:
            for job, outcome, attempt, accepted in held:
                outcome.opened, self._opened = self._opened, {}
                self._store.record(job, outcome, attempt, accepted=accepted)
        except SetupError as error:
            self._give_up(error)

    def _give_up(self, error: SetupError) -> None:
        self._given_up = True
        self._warn(f"the run goes on without storing its evaluations: {error}")
