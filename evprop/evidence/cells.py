"""Cells: one focal element per variable, reached by index arithmetic."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.variable import Variable


@dataclass(frozen=True, eq=False)
class Cells:
    """By default the whole product, the last variable changing fastest, with product masses.

    Given `picks` (cells, variables) and `weights` (cells,), only those choices of element, with those masses:
    a sample of cells, or the alpha-cuts that share a level.
    """

    variables: tuple[Variable, ...]
    picks: Ints | None = None
    weights: Floats | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(variable) for variable in self.variables)

    @cached_property
    def count(self) -> int:
        return math.prod(self.shape) if self.picks is None else len(self.picks)

    @cached_property
    def mass(self) -> Floats:
        if self.weights is not None:
            return self.weights
        return reduce(lambda mass, variable: np.outer(mass, variable.mass).ravel(), self.variables, np.ones(1))

    @property
    def ignorance(self) -> float:
        """The mass in no cell, because some variable fell on its own ignorance."""
        return abs(math.expm1(sum(math.log1p(-variable.ignorance) for variable in self.variables)))

    def chunks(self, size: int) -> Iterator[Ints]:
        for start in range(0, self.count, size):
            yield np.arange(start, min(start + size, self.count))

    def elements(self, ids: Ints) -> Ints:
        """Each cell's focal element of each variable: shape (*ids.shape, variables)."""
        if self.picks is not None:
            return self.picks[ids]
        strides = [math.prod(self.shape[j + 1 :]) for j in range(len(self.shape))]
        return np.asarray(ids[..., None] // np.array(strides) % np.array(self.shape), dtype=np.int64)

    def box(self, ids: Ints) -> tuple[Floats, Floats]:
        """Each cell's lower and upper corner."""
        columns = self._columns(ids)
        return (
            np.stack([variable.lower[chosen] for variable, chosen in columns], axis=-1),
            np.stack([variable.upper[chosen] for variable, chosen in columns], axis=-1),
        )

    def place(self, ids: Ints, unit: Floats) -> Floats:
        """Points of the unit cube (..., variables) as points of the cells `ids`, which broadcast against them."""
        return np.stack([v.place(chosen, unit[..., j]) for j, (v, chosen) in enumerate(self._columns(ids))], axis=-1)

    def snap(self, ids: Ints, points: Floats) -> Floats:
        """The nearest points that the cells `ids` hold."""
        return np.stack([v.snap(chosen, points[..., j]) for j, (v, chosen) in enumerate(self._columns(ids))], axis=-1)

    def contains(self, ids: Ints, points: Floats) -> Bools:
        """Whether each point (n, variables) lies in each cell (m,): shape (n, m)."""
        inside = np.ones((len(points), len(ids)), dtype=bool)
        for j, (variable, chosen) in enumerate(self._columns(ids)):
            inside &= variable.contains(points[:, j], chosen)
        return inside

    def covers(self, points: Floats) -> Bools:
        """Whether each point lies in some cell."""
        if self.picks is None:
            inside = [variable.contains(points[:, j]).any(axis=1) for j, variable in enumerate(self.variables)]
            return np.asarray(np.all(inside, axis=0))
        return np.asarray(np.any([self.contains(ids, points).any(axis=1) for ids in self.chunks(1024)], axis=0))

    def _columns(self, ids: Ints) -> list[tuple[Variable, Ints]]:
        elements = self.elements(ids)
        return [(variable, elements[..., j]) for j, variable in enumerate(self.variables)]
