"""From a solver's coordinates to the values that the model sees, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from evprop.models.errors import Value

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Group = Literal["design", "aleatory", "epistemic", "state"]
Domain = Literal["continuous", "integer", "integer set", "string set", "real set"]

_GROUPS = ("design", "aleatory", "epistemic", "state")
_DOMAINS = ("continuous", "integer", "integer set", "string set", "real set")


@dataclass(frozen=True)
class Argument:
    """One argument of the model. A held one has no `column` and one value; a set's coordinate indexes `values`."""

    name: str
    group: Group
    domain: Domain
    column: int | None
    values: tuple[Value, ...] = ()
    intervals: tuple[tuple[float, float], ...] = ()  # of its evidence, on which a program's formats are tried

    def array(self, points: Floats) -> NDArray[Any]:
        """A new contiguous array, which the model is free to change."""
        if self.column is None:
            return np.full(len(points), self.values[0])
        x = points[:, self.column]
        if self.values:
            return np.array(self.values)[x.astype(np.int64)]
        return x.astype(np.int64) if self.domain == "integer" else x + 0.0

    def scalars(self, points: Floats) -> list[Value]:
        if self.column is None:
            return [self.values[0]] * len(points)
        if self.values:
            return [self.values[i] for i in points[:, self.column].astype(np.int64).tolist()]
        listed: list[Value] = self.array(points).tolist()
        return listed

    def coordinate(self, value: Value) -> float | None:
        """None if this input never takes the value."""
        if self.values:
            return float(self.values.index(value)) if value in self.values else None
        if isinstance(value, str) or (self.domain == "integer" and value != round(value)):
            return None
        return float(value)


def set_domain(values: Sequence[Value]) -> Domain:
    if any(isinstance(value, str) for value in values):
        return "string set"
    return "integer set" if all(isinstance(value, int) for value in values) else "real set"


@dataclass(frozen=True)
class Inputs:
    """All the model's arguments: the uncertain ones in the order of their columns, then the held ones."""

    all: tuple[Argument, ...]
    order: tuple[str, ...] = ()  # of their names for a Dakota driver, where their kinds do not give it

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.all)

    @cached_property
    def uncertain(self) -> tuple[Argument, ...]:
        return tuple(each for each in self.all if each.column is not None)

    @cached_property
    def held(self) -> dict[str, Value]:
        return {each.name: each.values[0] for each in self.all if each.column is None}

    @cached_property
    def continuous(self) -> tuple[Argument, ...]:
        """The inputs along which there is a gradient."""
        return tuple(each for each in self.uncertain if each.domain == "continuous")

    @cached_property
    def dakota_order(self) -> tuple[Argument, ...]:
        if self.order:
            return tuple(sorted(self.all, key=lambda each: self.order.index(each.name)))
        return tuple(sorted(self.all, key=lambda each: (_GROUPS.index(each.group), _DOMAINS.index(each.domain))))

    @cached_property
    def derivative_ids(self) -> dict[int, Argument]:
        """Dakota's DVV: the continuous uncertain inputs by their position, from 1, among all."""
        return {i: each for i, each in enumerate(self.dakota_order, 1) if each in self.continuous}

    def rows(self, points: Floats) -> list[dict[str, Value]]:
        columns = [each.scalars(points) for each in self.all]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def point(self, row: Mapping[str, Value]) -> list[float] | None:
        """The coordinates of named values, or None if they belong to other variables or other held values."""
        if row.keys() != set(self.names) or any(repr(row[name]) != repr(value) for name, value in self.held.items()):
            return None
        coordinates = [each.coordinate(row[each.name]) for each in self.uncertain]
        found = [x for x in coordinates if x is not None]
        return found if len(found) == len(coordinates) else None

    def spread(self, derivatives: Floats, along: Sequence[Argument]) -> Floats:
        """Derivatives (..., len(along)) as gradients over all the columns, zero along the others."""
        gradients = np.zeros((*derivatives.shape[:-1], len(self.uncertain)))
        gradients[..., [each.column or 0 for each in along]] = derivatives
        return gradients
