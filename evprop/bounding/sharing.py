"""Which of a batch of points is best in each cell that contains any of them."""

import math

import numpy as np

from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

# Listed cells have no structure to exploit. Past this many comparisons for each point, it counts for its owner alone.
MAX_COMPARISONS = 10_000
# A table with an entry for every combination of regions pays while it has at most this many entries for each point.
MAX_TABLE_RATIO, MAX_TABLE, MAX_PAIRS = 40, 16_000_000, 4_000_000  # the last two hold memory down
CALL, SHORT = 500, 1000  # what one call of NumPy costs, in entries; a length below which the plainest way is fastest
MANY_COLUMNS, SORT = 48, 30  # from so many on, sorting dominates; it costs this many comparisons for each key
FEW_REGIONS = 16  # counting these beats a binary search and its mispredicted branches


class Sharing:
    """Finds, per cell and per column of `keys`, the point of least key.

    `by_owner` is for listed cells that seldom overlap: a point then counts for its owner alone, however few they are.
    """

    def __init__(self, cells: Cells, *, by_owner: bool = False) -> None:
        self._cells, self._by_owner = cells, by_owner
        self._axes = [_Regions(variable) for variable in cells.variables] if cells.picks is None else []
        self.separable = bool(self._axes) and math.prod(axis.radix for axis in self._axes) < 2**63

    def winners(self, points: Floats, keys: Floats, owners: Ints | None) -> tuple[Ints, Ints]:
        """The cells touched (m,), and the winning row of `points` for each (m, columns). Ties go to the first."""
        cells, columns = self._cells, keys.shape[1]
        alone = self._by_owner and owners is not None and not self.separable
        if not alone and columns >= MANY_COLUMNS and cells.count * (points.size + CALL) < SORT * keys.size:
            return self._by_cell(points, keys)
        order = np.stack([_stable_order(column) for column in keys.T], axis=1)
        ranks = np.empty_like(order)
        np.put_along_axis(ranks, order, np.arange(len(points))[:, None], axis=0)
        if self.separable:
            ids, ranks = self._by_region(points, ranks)
        elif owners is not None and (alone or points.shape[1] * self._cells.count > MAX_COMPARISONS):
            ids, ranks = _least(owners, ranks)
        else:
            ids, ranks = self._by_pair(points, ranks)
        return ids, np.take_along_axis(order, ranks, axis=0)

    def _by_cell(self, points: Floats, keys: Floats) -> tuple[Ints, Ints]:
        """For few cells and many columns, which would each have to be sorted."""
        found = {}
        for ids in self._cells.chunks(max(1, MAX_PAIRS // len(points))):
            for cell, inside in zip(ids, self._cells.contains(ids, points).T, strict=True):
                if len(rows := np.flatnonzero(inside)):
                    found[cell] = rows[keys[rows].argmin(axis=0)]
        return np.array([*found], dtype=np.int64), np.array([*found.values()], np.int64).reshape(-1, keys.shape[1])

    def _by_region(self, points: Floats, ranks: Ints) -> tuple[Ints, Ints]:
        regions = [axis.region(x) for axis, x in zip(self._axes, np.ascontiguousarray(points.T), strict=True)]
        used = [np.bincount(r, minlength=len(axis.holds)) > 0 for axis, r in zip(self._axes, regions, strict=True)]
        holds = [axis.holds[present] for axis, present in zip(self._axes, used, strict=True)]
        size = math.prod(max(len(held), int(held.any(axis=0).sum())) for held in holds)
        steps = sum(np.count_nonzero(held) for held in holds)
        if size * ranks.shape[1] > MAX_TABLE or size + CALL * steps > MAX_TABLE_RATIO * (len(points) + SHORT):
            return self._by_axis(regions, ranks)
        code = np.zeros(len(points), dtype=np.int64)
        for region, present, held in zip(regions, used, holds, strict=True):
            code = code * len(held) + (np.cumsum(present) - 1)[region]
        return _by_table(code, holds, ranks)

    def _by_axis(self, regions: list[Ints], ranks: Ints) -> tuple[Ints, Ints]:
        """Turn one variable at a time from regions into elements, merging as we go, so no (point, cell) list forms."""
        code = np.zeros(len(ranks), dtype=np.int64)
        for axis, region in zip(self._axes, regions, strict=True):
            code = code * axis.radix + region
        code, ranks = _least(code, ranks)
        done, merged = 1, len(code)
        for axis in reversed(self._axes):
            ahead, behind = np.divmod(code, done)
            ahead, region = np.divmod(ahead, axis.radix)
            row, element = axis.elements(region)
            size = axis.holds.shape[1]
            code, ranks = (ahead[row] * size + element) * done + behind[row], ranks.take(row, axis=0)
            if len(code) > 2 * merged + CALL:
                code, ranks = _least(code, ranks)
                merged = len(code)
            done *= size
        return _least(code, ranks)

    def _by_pair(self, points: Floats, ranks: Ints) -> tuple[Ints, Ints]:
        found = []
        for ids in self._cells.chunks(max(1, MAX_PAIRS // len(points))):
            row, column = np.nonzero(self._cells.contains(ids, points))
            found.append(_least(ids[column], ranks[row]))
        return np.concatenate([ids for ids, _ in found]), np.concatenate([least for _, least in found])


class _Regions:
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
        self._counts = self.holds.sum(axis=1)
        self._ends = np.cumsum(self._counts)
        self._elements = np.nonzero(self.holds)[1]

    def region(self, x: Floats) -> Ints:
        if len(self._starts) > FEW_REGIONS or len(x) < 2 * SHORT:
            return np.searchsorted(self._starts, x, side="right") - 1
        return np.asarray((x >= self._starts[1:, None]).sum(axis=0, dtype=np.int8), dtype=np.int64)

    def elements(self, regions: Ints) -> tuple[Ints, Ints]:
        """Every pair of a position in `regions` and an element that holds that region."""
        counts = self._counts[regions]
        row = np.repeat(np.arange(len(regions)), counts)
        return row, self._elements[np.arange(len(row)) + (self._ends[regions] - np.cumsum(counts))[row]]


def _by_table(code: Ints, holds: list[Bools], ranks: Ints) -> tuple[Ints, Ints]:
    """The same as `_by_axis`, in a table over the regions that `holds` (regions, elements) lists for each variable."""
    none, columns = len(ranks), ranks.shape[1]
    table = np.full((math.prod(map(len, holds)), columns), none, dtype=np.int32)
    np.minimum.at(table.ravel(), (code[:, None] * columns + np.arange(columns)).ravel(), ranks.astype(np.int32).ravel())
    ids = np.zeros(1, dtype=np.int64)
    for held in holds:
        touched = np.flatnonzero(held.any(axis=0))
        if not len(touched):
            return ids[:0], ranks[:0]
        regions = table.reshape(len(ids), len(held), -1)
        table = np.empty((len(ids), len(touched), regions.shape[2]), dtype=np.int32)
        for place, element in enumerate(touched):
            inside, least = np.flatnonzero(held[:, element]), table[:, place]
            np.minimum(regions[:, inside[0]], regions[:, inside[-1]], out=least)
            for region in inside[1:-1]:
                np.minimum(least, regions[:, region], out=least)
        ids = (ids[:, None] * held.shape[1] + touched).ravel()
    table = table.reshape(-1, columns)
    found = table[:, 0] < none
    return ids[found], table[found].astype(np.int64)


def _stable_order(keys: Floats) -> Ints:
    """A stable argsort, a few times faster than NumPy's for long arrays."""
    if len(keys) < SHORT:
        return np.argsort(keys, kind="stable")
    order = np.argsort(keys)
    ordered = keys[order]
    runs = np.r_[0, np.cumsum(ordered[1:] != ordered[:-1])]
    return np.asarray(np.sort(runs << 32 | order) & 0xFFFFFFFF)


def _least(labels: Ints, ranks: Ints) -> tuple[Ints, Ints]:
    """The distinct labels, and the least rank under each."""
    if not len(labels):
        return labels, ranks
    order = np.argsort(labels)
    labels = labels[order]
    first = np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1]]))
    return labels[first], np.minimum.reduceat(ranks.take(order, axis=0), first, axis=0)
