"""An evaluator as part of a study sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evprop.bounding.search import Evaluator
from evprop.evidence.arrays import Floats
from evprop.evidence.variable import Variable


@dataclass(eq=False)
class Metered:
    """Counts the points asked for. It stops at `most` as at a budget, and tells `watch` of each batch beforehand."""

    behind: Evaluator
    most: int | None = None
    watch: Callable[[Floats, int], None] = lambda points, total: None
    asked: int = 0

    @property
    def responses(self) -> tuple[str, ...]:
        return self.behind.responses

    @property
    def has_gradients(self) -> bool:
        return self.behind.has_gradients

    @property
    def remaining(self) -> int | None:
        limits = self.behind.remaining, None if self.most is None else self.most - self.asked
        return min((limit for limit in limits if limit is not None), default=None)

    def values(self, points: Floats, *, distinct: bool = False) -> Floats:
        return self.behind.values(self._allowed(points), distinct=distinct)

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        return self.behind.with_gradients(self._allowed(points))

    def formula(self, columns: list[Any]) -> list[Any]:
        return self.behind.formula(columns)

    def _allowed(self, points: Floats) -> Floats:
        points = points if self.most is None else points[: self.most - self.asked]
        self.asked += len(points)
        self.watch(points, self.asked)
        return points


@dataclass(eq=False, init=False)
class Gapless(Metered):
    """The model is never run in a gap between the `pieces` of a variable: such a point stands for the nearest end."""

    def __init__(self, behind: Evaluator, pieces: Sequence[Variable]) -> None:
        super().__init__(behind)
        self.pieces = pieces

    def inside(self, points: Floats) -> Floats:
        points = points.copy()
        for j, variable in enumerate(self.pieces):
            k = np.searchsorted((variable.upper[:-1] + variable.lower[1:]) / 2, points[:, j])
            points[:, j] = np.clip(points[:, j], variable.lower[k], variable.upper[k])
        return points

    def _allowed(self, points: Floats) -> Floats:
        return self.inside(points)


@dataclass(eq=False)
class Restricted:
    """Some responses, as functions of the only variables that they use. The others stay at `rest`."""

    behind: Evaluator
    chosen: Sequence[int]
    columns: Sequence[int]
    rest: Floats  # a point
    rest_values: Sequence[Any]  # its values, as the model sees them

    @property
    def responses(self) -> tuple[str, ...]:
        return tuple(self.behind.responses[r] for r in self.chosen)

    @property
    def has_gradients(self) -> bool:
        return self.behind.has_gradients

    @property
    def remaining(self) -> int | None:
        return self.behind.remaining

    def values(self, points: Floats, *, distinct: bool = False) -> Floats:
        return self.behind.values(self._whole(points), distinct=distinct)[:, self.chosen]

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = self.behind.with_gradients(self._whole(points))
        return values[:, self.chosen], gradients[:, self.chosen][:, :, self.columns]

    def formula(self, columns: list[Any]) -> list[Any]:
        given = dict(zip(self.columns, columns, strict=True))
        whole = [given[j] if j in given else np.full(len(columns[0]), x) for j, x in enumerate(self.rest_values)]
        responses = self.behind.formula(whole)
        return [responses[r] for r in self.chosen]

    def _whole(self, points: Floats) -> Floats:
        whole = np.tile(self.rest, (len(points), 1))
        whole[:, self.columns] = points
        return whole
