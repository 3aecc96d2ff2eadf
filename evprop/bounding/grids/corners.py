"""The corners of a whole product of cells form one grid, and the cells' extremes on it separate by axis."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from evprop.bounding.grids.cell_points import keys_of
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

BLOCK = 100_000  # corners evaluated at a time


class Least(NamedTuple):
    """Keys, and the numbers of the corners that attain them."""

    keys: Floats
    corners: Ints

    def take(self, chosen: Ints | slice) -> "Least":
        return Least._make(a[:, chosen] if isinstance(chosen, slice) else a.take(chosen, axis=1) for a in self)

    def lesser(self, other: "Least") -> "Least":
        return Least(np.minimum(self.keys, other.keys), np.where(other.keys < self.keys, other.corners, self.corners))

    def reshape(self, *shape: int) -> "Least":
        return Least(self.keys.reshape(shape), self.corners.reshape(shape))


class GridAxis:
    """One variable's distinct ends. An element holds those from `first` to `last`, its own and any between."""

    def __init__(self, variable: Variable) -> None:
        self._members = variable.members
        self.ends = np.unique(np.r_[variable.lower, variable.upper, np.arange(len(variable.values))])
        self.first, self.last = np.searchsorted(self.ends, variable.lower), np.searchsorted(self.ends, variable.upper)

    def __len__(self) -> int:
        return len(self.ends)

    def reduce(self, least: Least) -> Least:
        """From (before, ends, after) to (before, elements, after).

        A run of ends is covered by two runs whose length is a power of two, and those are built by doubling.
        """
        if self._members is not None:
            return self._over_members(least, self._members)
        if (self.last - self.first).max() <= 1:
            return least.take(_as_slice(self.first)).lesser(least.take(_as_slice(self.last)))
        result, length = least.take(self.first), 1
        while True:
            chosen = np.flatnonzero((length <= self.last - self.first) & (self.last - self.first < 2 * length))
            both = least.take(self.first[chosen]).lesser(least.take(self.last[chosen] - length + 1))
            result.keys[:, chosen], result.corners[:, chosen] = both
            if (self.last - self.first).max() < 2 * length:
                return result
            least, length = least.take(slice(None, -length)).lesser(least.take(slice(length, None))), 2 * length

    def _over_members(self, least: Least, members: np.ndarray) -> Least:
        held = [np.flatnonzero(row) for row in members]
        winners = np.stack([ends[least.keys[:, ends].argmin(axis=1)] for ends in held], axis=1)
        return Least(np.take_along_axis(least.keys, winners, 1), np.take_along_axis(least.corners, winners, 1))


def _as_slice(indices: Ints) -> Ints | slice:
    """A view costs no copy."""
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices


class CornerGrid:
    """Corners are numbered with the longest axis changing fastest, so that blocks of them are never small."""

    def __init__(self, cells: Cells) -> None:
        self.axes = [GridAxis(variable) for variable in cells.variables]
        self.count = math.prod(map(len, self.axes))
        self._order = sorted(range(len(self.axes)), key=lambda j: len(self.axes[j]))
        self.strides = [0] * len(self.axes)
        for position, j in enumerate(self._order):
            self.strides[j] = math.prod(len(self.axes[k]) for k in self._order[position + 1 :])
        self._cell_strides = [math.prod(cells.shape[j + 1 :]) for j in range(len(self.axes))]

    def points(self, corners: Ints) -> Floats:
        columns = np.empty((len(self.axes), len(corners)))
        for j in reversed(self._order):
            rest = corners // len(self.axes[j])
            self.axes[j].ends.take(corners - rest * len(self.axes[j]), out=columns[j], mode="clip")
            corners = rest
        return columns.T

    def cell_ids(self) -> Ints:
        """The cells in the order in which `least` gives them."""
        return self._sum([np.arange(len(a.first)) * n for a, n in zip(self.axes, self._cell_strides, strict=True)])

    def last_corners(self) -> Ints:
        """The highest number among each cell's corners, in the same order."""
        return self._sum([axis.last * stride for axis, stride in zip(self.axes, self.strides, strict=True)])

    def least(self, evaluate: Callable[[int, Floats], Floats], responses: int) -> Least:
        """Each cell's least keys, shape (2 * responses, cells), in memory proportional to the cells.

        `evaluate(start, points)` gives the values of the corners from number `start` on, or of the leading ones.
        """
        outer = [j for j in self._order[:-1] if self.strides[j] * len(self.axes[j]) > BLOCK]
        inner = self._order[len(outer) :]
        size = math.prod(len(self.axes[j]) for j in inner)
        template = self.points(np.arange(size))

        def block(start: int) -> Least:
            points = template.copy(order="F")
            points[:, outer] = self.points(np.array([start]))[0, outer]
            keys = keys_of(evaluate(start, points))
            if keys.shape[2] < size:
                keys = np.pad(keys, ((0, 0), (0, 0), (0, size - keys.shape[2])), constant_values=np.inf)
            least = Least(keys, np.broadcast_to(np.arange(size, dtype=np.int32), keys.shape))
            for j in inner:
                least = self.axes[j].reduce(least.reshape(-1, len(self.axes[j]), self.strides[j]))
            return Least(least.keys, least.corners + np.int64(start)).reshape(2 * responses, -1)

        def descend(depth: int, start: int) -> Least:
            if depth == len(outer):
                return block(start)
            axis, stride = self.axes[outer[depth]], self.strides[outer[depth]]
            parts = [descend(depth + 1, start + i * stride) for i in range(len(axis))]
            stacked = Least(*(np.stack(arrays, axis=1) for arrays in zip(*parts, strict=True)))
            del parts
            return axis.reduce(stacked).reshape(2 * responses, -1)

        return descend(0, 0)

    def _sum(self, terms: list[Ints]) -> Ints:
        return reduce(lambda total, j: np.add.outer(total, terms[j]).ravel(), self._order, np.zeros(1, dtype=np.int64))
