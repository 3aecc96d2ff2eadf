"""The one evaluator in front of every model: it removes repeats, keeps the budget, reuses the store and counts."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from evprop.evaluation.dispatch import SHOWN, Batch, Dispatcher
from evprop.evaluation.memory import Memory
from evprop.models.errors import Failure
from evprop.models.inputs import Floats, Ints
from evprop.models.model import Model

# Numbers held before the points are forgotten, and evaluated again if they are asked for again. The same deck must
# make the same evaluations, so this follows from what the deck says, and never from whether a store was made.
Keeps = Literal["wanted", "recent", "all"]  # "wanted" spares the points that a solver will not ask for again
REMEMBERED = 8_000_000
_CAPACITY = {"wanted": 1, "recent": 2, "all": 1 << 20}  # times that
_OVERHEAD = 12  # what a point costs beyond its coordinates and row, in numbers


class Evaluator:
    """Solvers' view of the model; see `evprop.bounding.search.Evaluator`.

    `total` counts the evaluations that the run rests on, `reused` those among them that it did not have to make.
    A point asked for again with gradients is evaluated, and counted, again.
    """

    def __init__(
        self,
        model: Model,
        dispatcher: Dispatcher,
        *,
        has_gradients: bool = False,
        budget: int | None = None,
        fingerprint: str = "",
        keeps: Keeps = "wanted",
        on_evaluations: Callable[[int], None] = lambda total: None,
        on_rows: Callable[[Ints, Floats, Floats], None] | None = None,
    ) -> None:
        self.responses, self.has_gradients = model.responses, has_gradients
        self.total = self.reused = self.failed = 0
        self.failures: list[Failure] = []
        self._model, self._dispatcher, self._store = model, dispatcher, dispatcher.store
        self._budget, self._spent, self._keeps = budget, 0, keeps
        self.fingerprint, self._on_evaluations, self._on_rows = fingerprint, on_evaluations, on_rows
        self._memories = {gradients: Memory(model.width(gradients)) for gradients in (False, True)}

    @property
    def remaining(self) -> int | None:
        return None if self._budget is None else self._budget - self._spent

    @property
    def model_seconds(self) -> float:
        """Summed over the evaluations, so with -j it can exceed the wall time."""
        return self._dispatcher.seconds

    def values(self, points: Floats, *, distinct: bool = False) -> Floats:
        if distinct and self._keeps == "wanted":
            return self._evaluate(points[: self.remaining], gradients=False)
        return self._remembered(points, gradients=False)

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        rows, count = self._remembered(points, gradients=True), len(self.responses)
        self._remember(points[: len(rows)], rows[:, :count])
        return rows[:, :count], rows[:, count:].reshape(len(rows), count, points.shape[1])

    def formula(self, columns: list[Any]) -> list[Any]:
        return self._model.formula(columns)

    def stored_points(self) -> tuple[Floats, Floats]:
        """Stored successes from before this search first ran, in an order that does not depend on timing."""
        width = len(self._model.inputs.uncertain)
        rows = sorted(self._store.stored_points()) if self._store else []
        table = np.array(rows, dtype=float).reshape(-1, width + len(self.responses))
        return table[:, :width], table[:, width:]

    def adopt(self, points: Floats, values: Floats) -> None:
        """Enter evaluations made elsewhere as reused ones, outside the budget."""
        count = self._remember(points, values)
        self.reused += count
        self._count(count)

    def _remember(self, points: Floats, values: Floats) -> int:
        _, new = self._memories[False].split(points)
        self._memories[False].add(points[new], values[new])
        return len(new)

    def _remembered(self, points: Floats, gradients: bool) -> Floats:
        room = self._room(gradients)
        if len(points) > room:  # looking for repeats takes several times the room of the points themselves
            parts = []
            for start in range(0, len(points), room):
                parts.append(self._remembered(points[start : start + room], gradients))
                if len(parts[-1]) < room:
                    break
            return np.concatenate(parts)
        for kind, memory in self._memories.items():
            if len(memory) > self._room(kind):
                memory.clear()
        memory, left = self._memories[gradients], self.remaining
        slots, new = memory.split(points)
        if left is not None and len(new) > left:
            slots, new = slots[: new[left]], new[:left]
        if len(new):
            fresh = points[new]
            memory.add(fresh, self._evaluate(fresh, gradients))
        return memory.rows(slots)

    def _room(self, gradients: bool) -> int:
        numbers = len(self._model.inputs.uncertain) + self._model.width(gradients) + _OVERHEAD
        return max(1, _CAPACITY[self._keeps] * REMEMBERED // numbers)

    def _evaluate(self, points: Floats, gradients: bool) -> Floats:
        count, policy = len(points), self._dispatcher.policy
        ids = np.arange(self._spent + 1, self._spent + count + 1)
        batch = Batch(points, ids, gradients, np.empty((count, self._model.width(gradients))))
        self._spent += count
        self._dispatcher.run(batch, self._recall(batch) if self._store else np.arange(count), self._count)
        responses = len(self.responses)
        if batch.failed:
            batch.rows[batch.failed] = np.nan
        if self._on_rows:
            self._on_rows(ids, points, batch.rows[:, :responses])
        if batch.failed:
            self.failed += len(batch.failed)
            self.failures += [failure for _, failure in sorted(batch.failures.items())][: SHOWN - len(self.failures)]
            if np.isfinite(policy.stand_in or np.nan).all():
                batch.rows[batch.failed] = 0
                batch.rows[batch.failed, :responses] = policy.stand_in
        return batch.rows

    def _recall(self, batch: Batch) -> Ints:
        """Fill in what the store has. Returns the places that are still to be evaluated."""
        assert self._store is not None
        policy, found = self._dispatcher.policy, []
        for place, recalled in self._store.recall(batch.points, batch.gradients, policy.timeout):
            if isinstance(recalled, list):
                batch.rows[place] = recalled
            elif recalled and policy.stand_in:
                batch.failed.append(place)
                if len(batch.failures) < SHOWN:
                    batch.failures[place] = recalled
            else:
                continue
            found.append(place)
        self.reused += len(found)
        self._count(len(found))
        places = np.arange(len(batch.points))
        return np.delete(places, found) if found else places

    def _count(self, more: int) -> None:
        if more:
            self.total += more
            self._on_evaluations(self.total)
