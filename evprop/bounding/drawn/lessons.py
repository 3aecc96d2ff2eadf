"""What thoroughly searched cells teach about where the others have their extremes.

A pattern names one point in any cell. A few of them usually attain every bound: a monotone model needs two corners,
one with several ways to fail needs a corner for each, and one with optima inside the intervals needs a table.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from evprop.bounding.drawn.boxes import Boxes, keys_of
from evprop.bounding.drawn.sweeps import Moves
from evprop.bounding.search import BudgetSpent
from evprop.evidence.arrays import Bools, Floats, Ints

NEGLIGIBLE = 1e-6  # of a response's range, as in `auto`
NOTICEABLE = 5e-4  # likewise; a smaller shortfall puts so few cells in doubt that sweeping them is cheaper
WORTHWHILE = 0.1  # the share of a task's shortfall that a pattern must remove to earn its run in every cell
PATTERNS = 12, 2, 64  # at most: this many, and this many more for each response, but never more than this
ENOUGH_AT_ENDS = 20  # taught cells; the audits, which try everything, correct a wrong conclusion
MOST_TAUGHT = 160  # cells that are kept to try new patterns on
REMEMBERED_SHORTFALLS = 128  # for each task; older ones tell of patterns that have been improved since


class Pattern(NamedTuple):
    """`place`: the same shares of the way across the intervals. `point`: as near as the cell gets to one point.
    `table`: in each interval, the place where the taught cells with that interval had this task's optimum.
    """

    kind: Literal["place", "point", "table"]
    task: int
    x: Floats


class Taught(NamedTuple):
    lower: Floats
    upper: Floats
    elements: Ints  # of the discrete variables
    points: Floats  # (cells, tasks, variables)
    keys: Floats  # (cells, tasks)
    reached: Floats  # the keys that the patterns give

    def places(self, task: int) -> Floats:
        width = self.upper - self.lower
        return np.asarray((self.points[:, task] - self.lower) / np.where(width > 0, width, 1))


@dataclass(eq=False)
class Lessons:
    tasks: int
    spare: int  # runs that the study can still give to cells in doubt
    patterns: list[Pattern] = field(default_factory=list)
    taught: Taught | None = None
    pairs: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # by task, once its sweeps have failed
    search_cost: float = 0.0  # evaluations for each cell of the latest thorough search
    surprised: bool = False  # whether the latest audit found the patterns wanting

    def __post_init__(self) -> None:
        # By how much the patterns, and then the sweeps, fell short in audited cells that had taught them nothing.
        self.shortfalls = [[np.empty(0)] * self.tasks for _ in range(2)]
        self._tables: dict[int, list[tuple[Floats, Floats]]] = {}

    def scale(self) -> Floats:
        """Each task's yardstick: its response's range over the taught cells."""
        if self.taught is None:
            return np.ones(self.tasks)
        spread = -self.taught.keys.min(axis=0).reshape(-1, 2).sum(axis=1)
        return np.where(spread > 0, spread, 1.0).repeat(2)

    @property
    def doubts_sweeps(self) -> bool:
        return any(
            (each > NOTICEABLE * scale).any() for each, scale in zip(self.shortfalls[1], self.scale(), strict=True)
        )

    def moves(self, task: int, width: int, thorough: bool) -> Moves:
        """Unless `thorough`, a variable that had its optimum at an end in enough taught cells is tried only there."""
        inside = np.ones(width, dtype=bool)
        if not thorough and self.taught is not None and len(self.taught.keys) >= ENOUGH_AT_ENDS:
            places = self.taught.places(task)
            inside = np.asarray(((places > 0) & (places < 1)).any(axis=0))
        return Moves(inside, self.pairs.get(task, ()))

    def record(self, tier: int, task: int, before: Floats, after: Floats) -> bool:
        """Returns whether the gain was noticeable."""
        finite = np.isfinite(before) & np.isfinite(after)
        gains = before[finite] - after[finite]
        gains[gains <= NEGLIGIBLE * self.scale()[task]] = 0
        self.shortfalls[tier][task] = np.r_[self.shortfalls[tier][task], gains][-REMEMBERED_SHORTFALLS:]
        return bool((gains > NOTICEABLE * self.scale()[task]).any())

    def apply(self, boxes: Boxes, patterns: list[Pattern] | None = None) -> None:
        for pattern in self.patterns if patterns is None else patterns:
            boxes.evaluate(boxes.ids, boxes.snap(boxes.ids, self._points(pattern, boxes.lower, boxes.upper)))

    def learn(self, boxes: Boxes, ids: Ints, reached: Floats) -> list[Pattern]:
        """From the searched cells `ids`, in which the patterns had `reached` these keys. Returns what has changed."""
        keys = boxes.keys()[ids]
        sound = np.isfinite(keys).all(axis=1)
        ids, keys, reached = ids[sound], keys[sound], reached[sound]
        if not len(ids):
            return []
        points = np.stack([boxes.best(ids, task) for task in range(self.tasks)], axis=1)
        new = Taught(boxes.lower[ids], boxes.upper[ids], boxes.cells.elements(ids), points, keys, reached)
        parts = zip(*filter(None, (self.taught, new)), strict=True)
        self.taught, self._tables = Taught(*(np.concatenate(part)[-MOST_TAUGHT:] for part in parts)), {}
        missed = np.asarray((reached - keys > NEGLIGIBLE * self.scale()).any(axis=0))
        changed = [pattern for pattern in self.patterns if pattern.kind == "table" and missed[pattern.task]]
        for pattern in changed:
            np.minimum(self.taught.reached, self._tried(boxes, pattern), out=self.taught.reached)
        return changed + self._choose(boxes, missed)

    def _choose(self, boxes: Boxes, missed: Bools) -> list[Pattern]:
        """Add the best pattern for the task that is worst served, for as long as that is worth its runs."""
        taught, known = self.taught, len(self.patterns)
        assert taught is not None
        scale, most = self.scale(), min(PATTERNS[0] + PATTERNS[1] * self.tasks // 2, PATTERNS[2])

        def shortfall(reached: Floats) -> Floats:
            return np.asarray(np.clip((reached - taught.keys) / scale - NOTICEABLE, 0, 1))

        while len(self.patterns) < most and (short := shortfall(taught.reached) * missed).any():
            task = int(short.sum(axis=0).argmax())
            row = int(short[:, task].argmax())
            kinds = [Pattern("place", task, taught.places(task)[row]), Pattern("point", task, taught.points[row, task])]
            if not any(pattern.kind == "table" and pattern.task == task for pattern in self.patterns):
                kinds.append(Pattern("table", task, np.empty(0)))
            left, best = np.inf, (kinds[0], taught.reached)
            for pattern in kinds:
                reached = np.minimum(taught.reached, self._tried(boxes, pattern))
                if (total := shortfall(reached)[:, task].sum()) < left:
                    left, best = total, (pattern, reached)
                if not left:
                    break
            if left > (1 - WORTHWHILE) * short[:, task].sum():
                missed[task] = False
            else:
                self.patterns.append(best[0])
                taught.reached[:] = best[1]
        return self.patterns[known:]

    def _tried(self, boxes: Boxes, pattern: Pattern) -> Floats:
        taught = self.taught
        assert taught is not None
        points = np.clip(self._points(pattern, taught.lower, taught.upper), taught.lower, taught.upper)
        for j, variable in enumerate(boxes.cells.variables):
            if variable.discrete:
                points[:, j] = variable.snap(taught.elements[:, j], points[:, j])
        values = boxes.search.evaluator.values(points)
        if len(values) < len(points):
            raise BudgetSpent
        return keys_of(values)

    def _points(self, pattern: Pattern, lower: Floats, upper: Floats) -> Floats:
        if pattern.kind == "point":
            return np.tile(pattern.x, (len(lower), 1))
        place = pattern.x
        if pattern.kind == "table":
            labels = _label(lower, upper).T
            columns = zip(self._table(pattern.task), labels, strict=True)
            place = np.stack([places[np.searchsorted(edges, label)] for (edges, places), label in columns], axis=1)
        return (1 - place) * lower + place * upper

    def _table(self, task: int) -> list[tuple[Floats, Floats]]:
        """For each variable, the labels half way between the taught intervals, and the median place in each."""
        taught = self.taught
        assert taught is not None
        if task not in self._tables:
            self._tables[task] = []
            for labels, places in zip(_label(taught.lower, taught.upper).T, taught.places(task).T, strict=True):
                order = np.lexsort((places, labels))
                distinct, first, counts = np.unique(labels[order], return_index=True, return_counts=True)
                self._tables[task].append(((distinct[1:] + distinct[:-1]) / 2, places[order[first + counts // 2]]))
        return self._tables[task]


def _label(lower: Floats, upper: Floats) -> Floats:
    """One number for an interval, close for like ones, and different for two with the same middle."""
    return lower + (5**0.5 - 1) / 2 * (upper - lower)
