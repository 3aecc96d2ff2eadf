"""Which of a batch of points is best in each cell that contains any of them."""

import math

import numpy as np

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

# Listed cells have no structure to exploit. Past this many comparisons a point counts for its own cell alone.
MAX_COMPARISONS = 50_000_000


class Sharing:
    """Finds, per cell and per column of `keys`, the point of least key."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._axes = [_Axis(variable) for variable in cells.variables] if cells.picks is None else []
        self._separable = bool(self._axes) and math.prod(axis.radix for axis in self._axes) < 2**63

    def winners(self, points: Floats, keys: Floats, owners: Ints | None) -> tuple[Ints, Ints]:
        """The cells touched (m,), and the winning row of `points` for each (m, columns). Ties go to the first."""
        order = np.argsort(keys, axis=0, kind="stable")
        ranks = np.empty_like(order)
        np.put_along_axis(ranks, order, np.arange(len(points))[:, None], axis=0)
        if self._separable:
            ids, ranks = self._by_axis(points, ranks)
        elif owners is not None and points.size * self._cells.count > MAX_COMPARISONS:
            ids, ranks = _least(owners, ranks)
        else:
            ids, ranks = self._by_pair(points, ranks)
        return ids, np.take_along_axis(order, ranks, axis=0)

    def _by_axis(self, points: Floats, ranks: Ints) -> tuple[Ints, Ints]:
        """Turn one variable at a time from regions into elements, merging as we go, so no (point, cell) list forms."""
        code = np.zeros(len(points), dtype=np.int64)
        for j, axis in enumerate(self._axes):
            code = code * axis.radix + axis.region(points[:, j])
        code, ranks = _least(code, ranks)
        done = 1
        for axis in reversed(self._axes):
            ahead, behind = np.divmod(code, done)
            ahead, region = np.divmod(ahead, axis.radix)
            row, element = np.nonzero(axis.holds[region])
            size = axis.holds.shape[1]
            code, ranks = _least((ahead[row] * size + element) * done + behind[row], ranks[row])
            done *= size
        return code, ranks

    def _by_pair(self, points: Floats, ranks: Ints) -> tuple[Ints, Ints]:
        found = []
        for ids in self._cells.chunks(max(1, 4_000_000 // len(points))):
            row, column = np.nonzero(self._cells.contains(ids, points))
            found.append(_least(ids[column], ranks[row]))
        return np.concatenate([ids for ids, _ in found]), np.concatenate([least for _, least in found])


class _Axis:
    """One variable's line, cut into regions whose points all lie in the same elements."""

    def __init__(self, variable: Variable) -> None:
        ends = np.unique(np.r_[variable.lower, variable.upper, np.arange(len(variable.values))])
        samples = np.repeat(ends, 2)
        samples[1::2] = ends + 1 if variable.discrete else np.nextafter(ends, np.inf)
        samples = np.unique(np.r_[-np.inf, samples])
        holds = variable.contains(samples)
        new = np.r_[True, (holds[1:] != holds[:-1]).any(axis=1)]
        self._starts = samples[new]
        self.holds = holds[new]
        self.radix = max(self.holds.shape)

    def region(self, x: Floats) -> Ints:
        return np.searchsorted(self._starts, x, side="right") - 1


def _least(labels: Ints, ranks: Ints) -> tuple[Ints, Ints]:
    """The distinct labels, and the least rank under each."""
    if not len(labels):
        return labels, ranks
    order = np.argsort(labels)
    labels = labels[order]
    first = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
    return labels[first], np.minimum.reduceat(ranks[order], first, axis=0)
