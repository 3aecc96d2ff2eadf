"""The model's evaluator with the layers in front of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from evprop.bounding import search
from evprop.evaluation.dispatch import SHOWN
from evprop.evaluation.evaluator import Evaluator
from evprop.evidence.arrays import Floats
from evprop.models.errors import Failure
from evprop.study.solving import Solved


@dataclass(frozen=True, eq=False)
class Stack:
    """Answers come from the `top` layer. The counts and the provenance are those of the model's real `runs`."""

    top: search.Evaluator
    runs: Evaluator
    # Carries out a search. A layer may refine itself and repeat it, and adds its own errors and remarks.
    solved: Callable[[Callable[[], Solved]], Solved] = lambda solve: solve()
    undefined: tuple[Mapping[bytes, Failure], ...] = ()  # of each derived layer: the points that it failed itself

    @property
    def responses(self) -> tuple[str, ...]:
        return self.top.responses

    @property
    def has_gradients(self) -> bool:
        return self.top.has_gradients

    @property
    def remaining(self) -> int | None:
        return self.top.remaining

    def values(self, points: Floats, *, distinct: bool = False) -> Floats:
        return self.top.values(points, distinct=distinct)

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        return self.top.with_gradients(points)

    def formula(self, columns: list[Any]) -> list[Any]:
        return self.top.formula(columns)

    @property
    def total(self) -> int:
        return self.runs.total

    @property
    def reused(self) -> int:
        return self.runs.reused

    @property
    def failed(self) -> int:
        return self.runs.failed + sum(map(len, self.undefined))

    @property
    def failures(self) -> list[Failure]:
        return [*self.runs.failures, *(each for layer in self.undefined for each in layer.values())][:SHOWN]

    @property
    def fingerprint(self) -> str:
        return self.runs.fingerprint

    @property
    def model_seconds(self) -> float:
        return self.runs.model_seconds
