"""Where a better optimum may hide: three sources of starts for a descent."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from evprop.bounding.optimisation.descent import OTHER_POINT
from evprop.bounding.optimisation.designs import latin_hypercube, onto_faces
from evprop.bounding.optimisation.objective import Objective, evaluate
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells

MARGINS, MARGIN_SHARES = (0.0, 0.08, 0.2, 0.35), (0.3, 0.4, 0.2, 0.1)  # from inner points to nearly all corners
MAX_NEIGHBOURS = 6  # a point that must beat more would hide small basins
# A first step that keeps to its basin: in widths, at most and as a rule; and in spacings of a sample and of a line.
MAX_REACH, REACH, SAMPLE_REACH, LINE_REACH = 0.2, 0.1, 0.4, 0.5
JITTER, ZOOMS = (0.1, 0.9), 3  # where in its stratum a line's point lies, clear of the next; halvings around a dip
DECADES = 100  # the ratio of an interval's ends past which an even sample never sees the small one


@dataclass(frozen=True)
class Starts:
    """Points `x` with values `f` for the objective's `rows`, and the length of a first step that keeps to the basin."""

    rows: Ints
    x: Floats
    f: Floats
    reach: Floats

    @classmethod
    def join(cls, *parts: Self) -> Self:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("rows", "x", "f", "reach")))

    @classmethod
    def best(cls, rows: Ints, x: Floats, f: Floats, reach: float, count: int) -> Self:
        """Each row's `count` best candidates. Equal values are most likely the same point, and count once."""
        order = np.lexsort((f, rows))
        order = order[np.r_[True, (rows[order[1:]] != rows[order[:-1]]) | (f[order[1:]] != f[order[:-1]])][: len(f)]]
        order = order[np.arange(len(order)) - np.searchsorted(rows[order], rows[order]) < count]
        return cls(rows[order], x[order], f[order], np.full(len(order), reach))


class Topograph:
    """A design for the unit cube, a part of it on the faces, with each point's nearest neighbours."""

    def __init__(self, rng: np.random.Generator, size: int, active: Ints, d: int) -> None:
        margin = rng.choice(MARGINS, (size, 1), p=MARGIN_SHARES)
        self.unit = onto_faces(latin_hypercube(rng, size, d), margin)
        unit = self.unit[:, active]
        squares = (unit**2).sum(axis=1)
        distances = squares[:, None] + squares - 2 * np.einsum("ik,jk->ij", unit, unit)
        np.fill_diagonal(distances, np.inf)
        count = min(size - 1, 2 + len(active), MAX_NEIGHBOURS)
        self.neighbours = np.argpartition(distances, count - 1, axis=1)[:, :count]
        self.reach = min(MAX_REACH, SAMPLE_REACH * size ** (-1 / max(1, len(active))))

    def starts(self, objective: Objective, count: int, combinations: int) -> Starts:
        """The best points that beat all their neighbours (Törn and Viitanen's topographical method, 1992), and
        the best point of each of the best `combinations` of discrete values.
        """
        search, (size, d) = objective.search, self.unit.shape
        ids, position = np.unique(objective.cell, return_inverse=True)
        points = search.cells.place(ids[:, None], self.unit)
        if (spaced := _by_decades(search.cells, ids, self.unit[::2])) is not None:
            points[:, ::2] = spaced
        values = evaluate(search, points.reshape(-1, d), np.repeat(ids, size))
        rows = np.repeat(np.arange(len(objective)), size)
        f = objective.pick(rows, values, (position[:, None] * size + np.arange(size)).ravel()).reshape(-1, size)
        row, point = np.nonzero(f <= f[:, self.neighbours].min(axis=2))
        starts = Starts.best(row, points[position[row], point], f[row, point], self.reach, count)
        if not combinations:
            return starts
        labels = (points * (objective.discrete * search.rng.random(d))).sum(axis=2)[position]
        order = np.lexsort((f, labels))
        row, place = np.nonzero(np.diff(np.take_along_axis(labels, order, axis=1), prepend=np.inf))
        point = order[row, place]
        return Starts.join(starts, Starts.best(row, points[position[row], point], f[row, point], REACH, combinations))


def along_axes(objective: Objective, x: Floats, f: Floats, size: int, count: int, axes: Bools) -> Starts:
    """Vary each of the `axes` (rows, d) of x in turn across its whole element, with `size` points between the ends.

    The starts are the other dips of those lines, and the point that makes every variable's best move at once.
    """
    row, axis = np.nonzero(axes & ~objective.failed[:, None])
    line = _lines(objective, x, size)[row, :, axis]
    values = _on_lines(objective, x, f, row, axis, line)
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = (values <= padded[:, :-2]) & (values <= padded[:, 2:]) & (line != x[row, axis, None])
    dips |= objective.discrete[axis, None] & (line != x[row, axis, None])
    which, place = np.nonzero(dips & (values != f[row, None]))
    row, axis = row[which], axis[which]
    around = np.clip(place[:, None] + np.arange(-1, 2), 0, line.shape[1] - 1)
    at, value = _zoom(objective, x, f, row, axis, line[which[:, None], around], values[which[:, None], around])
    points = x[row]
    points[np.arange(len(row)), axis] = at
    better = np.flatnonzero(value < f[row])
    better = better[np.argsort(-value[better], kind="stable")]
    combined = x.copy()
    combined[row[better], axis[better]] = at[better]  # of several moves of one variable the last, and best, stays
    many = np.flatnonzero((combined != x).sum(axis=1) > 1)
    rows, points = np.r_[row, many], np.r_[points, combined[many]]
    return Starts.best(rows, points, np.r_[value, objective(many, combined[many])], LINE_REACH / (size + 1), count)


def _lines(objective: Objective, x: Floats, size: int) -> Floats:
    """Sorted coordinates (rows, points, d): x, the ends, `size` between them, and a discrete variable's own."""
    cells, d = objective.search.cells, x.shape[1]
    inner = (np.arange(size)[:, None] + objective.search.rng.uniform(*JITTER, d)) / max(size, 1)
    lines = [x[:, None], cells.place(objective.cell[:, None], np.r_[np.zeros((1, d)), inner, np.ones((1, d))])]
    if (spaced := _by_decades(cells, objective.cell, inner)) is not None:
        lines.append(spaced)
    if count := most_values(cells):
        lines.append(np.repeat(x[:, None], count, axis=1))
        steps = np.outer(2.0 ** np.arange(min(count, 128) // 2), [1, -1]).ravel()
        for j, (variable, chosen) in enumerate(zip(cells.variables, cells.elements(objective.cell).T, strict=True)):
            if variable.kind == "set":
                lines[-1][..., j] = variable.place(chosen[:, None], (np.arange(count) + 0.5) / count)
            elif variable.kind == "integer":
                lines[-1][:, : len(steps), j] = variable.snap(chosen[:, None], x[:, j, None] + steps)
    return np.sort(np.concatenate(lines, axis=1), axis=1)


def _by_decades(cells: Cells, ids: Ints, unit: Floats) -> Floats | None:
    """Like `place` for points (n, d) in each cell, but even in the logarithm of wide intervals. None without any."""
    lower, upper = cells.box(ids[:, None])
    wide = ((lower > 0) & (upper / DECADES > lower)) | ((upper < 0) & (lower / DECADES < upper))
    wide &= [variable.kind != "set" for variable in cells.variables]
    if not wide.any():
        return None
    first, last = (np.log(np.abs(np.where(wide, end, 1.0))) for end in (lower, upper))
    spaced = cells.snap(ids[:, None], np.sign(lower) * np.exp(first + unit * (last - first)))
    return np.where(wide & (unit > 0) & (unit < 1), spaced, cells.place(ids[:, None], unit))


def most_values(cells: Cells) -> int:
    """The points that a line needs for all members of a set, or for steps of 1, 2, 4, ... each way in an integer."""
    return max(
        len(v.values) or (2 * int((v.upper - v.lower).max()).bit_length() if v.discrete else 0) for v in cells.variables
    )


def _on_lines(objective: Objective, x: Floats, f: Floats, row: Ints, axis: Ints, line: Floats) -> Floats:
    """The values with variable axis[i] of x[row[i]] set to each of the sorted line[i]."""
    first = np.diff(line, axis=1, prepend=-np.inf) > 0
    which, place = np.nonzero(first & (line != x[row, axis, None]))
    points = x[row[which]]
    points[np.arange(len(which)), axis[which]] = line[which, place]
    values = np.repeat(f[row, None], line.shape[1], axis=1)
    values[which, place] = objective(row[which], points)
    return np.take_along_axis(values, np.maximum.accumulate(first * np.arange(line.shape[1]), axis=1), axis=1)


def _zoom(
    objective: Objective, x: Floats, f: Floats, row: Ints, axis: Ints, at: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """Halve the brackets (dips, 3) a few times, so that dips are compared by their depth and not by luck."""
    inner = np.flatnonzero((at[:, 0] < at[:, 1]) & (at[:, 1] < at[:, 2]) & ~objective.discrete[axis])
    for _ in range(ZOOMS):
        inner = inner[~objective.failed[row[inner]]]
        if not len(inner):
            break
        between = at[inner, :2] + np.diff(at[inner], axis=1) / 2
        found = _on_lines(objective, x, f, row[inner], axis[inner], between)
        five, heights = (np.c_[old[inner], new][:, [0, 3, 1, 4, 2]] for old, new in ((at, between), (values, found)))
        around = np.arange(len(inner))[:, None], heights[:, 1:4].argmin(axis=1)[:, None] + np.arange(3)
        at[inner], values[inner] = five[around], heights[around]
    return at[:, 1], values[:, 1]


def from_neighbours(objective: Objective, x: Floats, count: int) -> Starts:
    """The optima of neighbouring cells, moved to the nearest point of this one, unless that is x again."""
    search = objective.search
    others = neighbours(search.cells, objective.cell)
    row, column = np.nonzero(others != objective.cell[:, None])
    theirs = search.ranges.where(others[row, column], objective.response[row], objective.end[row])
    known = ~np.isnan(theirs[:, 0])
    row, points = row[known], objective.snap(row[known], theirs[known])
    new = objective.distance(row, points, x[row]) > OTHER_POINT
    return Starts.best(row[new], points[new], objective(row[new], points[new]), REACH, count)


def neighbours(cells: Cells, ids: Ints) -> Ints:
    """Cells (ids, k) that differ from each in one variable, by up to two places in the order of its midpoints.

    Listed cells have no such order, and take those beside them in the list.
    """
    shifts = np.array([1, -1, 2, -2])
    if cells.picks is not None:
        return np.asarray((ids[:, None] + shifts) % cells.count)
    columns, stride = [ids[:, None]], cells.count
    for variable, chosen in zip(cells.variables, cells.elements(ids).T, strict=True):
        stride //= len(variable)
        order = np.argsort(variable.lower / 2 + variable.upper / 2, kind="stable")
        beside = order[(np.argsort(order)[chosen, None] + shifts[: len(variable) - 1]) % len(variable)]
        columns.append(ids[:, None] + (beside - chosen[:, None]) * stride)
    return np.concatenate(columns, axis=1)
