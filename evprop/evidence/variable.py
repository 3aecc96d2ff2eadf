"""One uncertain input: its focal elements and their masses."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from evprop.evidence.arrays import Bools, Floats, Ints

Kind = Literal["continuous", "integer", "set"]
Value = int | float | str


@dataclass(frozen=True, eq=False)
class Variable:
    """Focal element k spans [lower[k], upper[k]] and carries mass[k].

    Solvers see every variable as one float coordinate. For a set, the coordinate is a position in `values`,
    and members[k] marks the positions that element k holds.

    `ignorance` is mass on no bounded element, such as the cut tails of a distribution: with `mass` it sums to 1.
    The model is never run for it, and it counts as an unbounded response.
    """

    name: str
    kind: Kind
    lower: Floats
    upper: Floats
    mass: Floats
    values: tuple[Value, ...] = ()
    members: Bools | None = None
    ignorance: float = 0.0

    @classmethod
    def from_intervals(cls, name: str, rows: ArrayLike, *, integer: bool = False, ignorance: float = 0.0) -> Self:
        """From rows of (lower, upper, mass)."""
        lower, upper, mass = np.array(rows, dtype=float).T
        return cls(name, "integer" if integer else "continuous", lower, upper, mass, ignorance=ignorance)

    @classmethod
    def from_sets(cls, name: str, sets: Sequence[Collection[Value]], mass: ArrayLike) -> Self:
        """Numbers are put in order, so that a step in the coordinate is a step in the value."""
        values = tuple(sorted({value for held in sets for value in held}, key=lambda v: (isinstance(v, str), v)))
        members = np.array([[value in held for value in values] for held in map(frozenset, sets)])
        first = members.argmax(axis=1).astype(float)
        last = len(values) - 1.0 - members[:, ::-1].argmax(axis=1)
        return cls(name, "set", first, last, np.array(mass, dtype=float), values, members)

    def __len__(self) -> int:
        return len(self.mass)

    @property
    def discrete(self) -> bool:
        return self.kind != "continuous"

    @property
    def categorical(self) -> bool:
        """Whether the values are names, whose order means nothing."""
        return any(isinstance(value, str) for value in self.values)

    def hull(self) -> Self:
        """Of elements in rising order: one that spans them all."""
        return replace(self, lower=self.lower[:1], upper=self.upper[-1:], mass=np.ones(1))

    def by_size(self) -> Ints:
        """The elements in the order of their middles, and ties in one that does not depend on the typing."""
        members = () if self.members is None else tuple(self.members.T)
        return np.asarray(np.lexsort((self.mass, *members, self.lower, self.lower + self.upper)), dtype=np.int64)

    def contains(self, x: Floats, elements: Ints | None = None) -> Bools:
        """Whether each coordinate (n,) lies in each element (k,), all of them by default: shape (n, k)."""
        chosen = slice(None) if elements is None else elements
        column = x[:, None]
        inside: Bools = (self.lower[chosen] <= column) & (column <= self.upper[chosen])
        if self.discrete:
            inside &= column == np.rint(column)
        if self.members is not None:
            inside &= self.members[chosen].T[np.clip(x, 0, len(self.values) - 1).astype(np.int64)]
        return inside

    def place(self, elements: Ints, unit: Floats) -> Floats:
        """Map [0, 1] evenly onto each element; 0 and 1 give its ends exactly."""
        if self.members is not None:
            size = self.members.sum(axis=1)[elements]
            rank = np.clip(np.floor(unit * size), 0, size - 1).astype(np.int64)
            members_first = np.argsort(~self.members, axis=1, kind="stable")
            return np.asarray(members_first[elements, rank], dtype=float)
        lower, upper = self.lower[elements], self.upper[elements]
        if self.discrete:
            return np.clip(lower + np.floor(unit * (upper - lower + 1)), lower, upper)
        return np.clip((1 - unit) * lower + unit * upper, lower, upper)

    def snap(self, elements: Ints, x: Floats) -> Floats:
        """The nearest coordinate that each element holds."""
        if self.members is not None:
            distance = np.abs(np.arange(len(self.values)) - x[..., None])
            return np.asarray(np.where(self.members[elements], distance, np.inf).argmin(axis=-1), dtype=float)
        return np.clip(np.rint(x) if self.discrete else x, self.lower[elements], self.upper[elements])

    def value(self, x: float) -> Value:
        """A coordinate as the user knows it."""
        if self.kind == "set":
            return self.values[int(x)]
        return int(x) if self.kind == "integer" else float(x)
