"""Many bounds as one batch of minimisations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Search
from evprop.evidence.arrays import Bools, Floats, Ints

# Past this many cells, remembering every point would cost more memory than the repeats cost time.
MAX_REMEMBERED_CELLS = 20_000
# Numbers in one working array. Larger batches gain nothing and fall out of the processor's cache.
CHUNK = 1_000_000
EPSILON = 2e-16


@dataclass(frozen=True)
class Gauge:
    """Per response: the unit that makes its range about 1, the relative error of a value, and that error in units."""

    unit: Floats
    rounding: Floats
    noise: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        """From values (n, responses) at unremarkable points, where a driver's printed digits show."""
        values = values[np.isfinite(values).all(axis=1)]
        if not len(values):
            return cls(np.ones(values.shape[1]), *np.full((2, values.shape[1]), EPSILON))
        size = np.abs(values).max(axis=0)
        spread = np.ptp(values, axis=0)
        unit = np.where(spread > 0, spread, np.where(size > 0, size, 1.0))
        rounding = np.array([_relative_rounding(column) for column in values[:: len(values) // 32 + 1].T])
        return cls(unit, rounding, rounding * (size / unit))


def _relative_rounding(values: Floats) -> float:
    """What the digits in use suggest. Fewer than four are round numbers, such as counts, and not rounded ones."""
    digits = max(len(np.format_float_scientific(abs(v), trim="-").split("e")[0].replace(".", "")) for v in values)
    if digits < 4:
        return EPSILON
    with np.errstate(over="ignore"):
        single = bool((values.astype(np.float32) == values).all())
    return max(2 * 10.0**-digits, 6e-8 if single else EPSILON)


def tasks_of(search: Search, ids: Ints) -> Ints:
    """A task is one bound of one response in one cell, numbered by its place in the flattened ranges."""
    each = 2 * len(search.evaluator.responses)
    return (ids[:, None] * each + np.arange(each)).ravel()


def pieces(items: Ints, numbers_each: int) -> Iterator[Ints]:
    """`items` in consecutive parts that need about CHUNK numbers."""
    size = max(1, CHUNK // max(1, numbers_each))
    for start in range(0, len(items), size):
        yield items[start : start + size]


def evaluate(search: Search, points: Floats, owners: Ints) -> Floats:
    return search.evaluate(points, owners, distinct=search.cells.count > MAX_REMEMBERED_CELLS)


class Objective:
    """Row i minimises the signed and scaled response of tasks[i] over its cell. Several rows may share a task."""

    def __init__(self, search: Search, tasks: Ints, gauge: Gauge) -> None:
        self.search, self.tasks, self.gauge = search, tasks, gauge
        self.cell, column = np.divmod(tasks, 2 * len(gauge.unit))
        self.response, self.end = np.divmod(column, 2)
        self.lower, self.upper = search.cells.box(self.cell)
        self.width = self.upper - self.lower
        self.discrete: Bools = np.array([variable.discrete for variable in search.cells.variables])
        self.rounding, self.noise = gauge.rounding[self.response], gauge.noise[self.response]
        self.failed: Bools = np.zeros(len(tasks), dtype=bool)
        self._unit = SIGN[self.end] * gauge.unit[self.response]

    def __len__(self) -> int:
        return len(self.tasks)

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(self.search, self.tasks[rows], self.gauge)

    def best(self) -> tuple[Floats, Floats]:
        """Each row's best point so far, whoever found it, and its value: -inf in a failed cell."""
        ranges = self.search.ranges
        return ranges.where(self.cell, self.response, self.end), ranges.values.ravel()[self.tasks] / self._unit

    def extent(self) -> Floats:
        """The length of each row's range so far."""
        low, high = self.search.ranges.values[self.cell, self.response].T
        return np.asarray((high - low) / np.abs(self._unit))

    def resolution(self, tolerance: float) -> Floats:
        """The least change that matters to each row: a share of its range, unless rounding hides that."""
        return tolerance * self.extent() + 4 * self.rounding * np.abs(self.best()[1])

    def __call__(self, rows: Ints, points: Floats) -> Floats:
        """The value of rows[i] at points[i]. A failure is +inf, and marks the rows whose cells hold it as `failed`."""
        return self.pick(rows, evaluate(self.search, points, self.cell[rows]))

    def with_gradients(self, rows: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Likewise, with the model's own gradients per width of the cell."""
        values, gradients = self.search.evaluate_with_gradients(points, self.cell[rows])
        chosen = gradients[np.arange(len(rows)), self.response[rows]]
        return self.pick(rows, values), chosen * self.width[rows] / self._unit[rows, None]

    def pick(self, rows: Ints, values: Floats) -> Floats:
        """The rows' own values out of all the responses (n, responses)."""
        own: Floats = values[np.arange(len(rows)), self.response[rows]] / self._unit[rows]
        if np.isnan(own).any():
            self.failed = self.search.ranges.values[self.cell, 0, 0] == -np.inf
            own[np.isnan(own)] = np.inf
        return own

    def settle_except(self, rows: Ints) -> None:
        """Mark the rows' cells as unfinished, and the other cells of this objective as finished."""
        self.search.settled[self.cell] = True
        self.search.settled[self.cell[rows]] = False
        self.search.settle(rows[:0])

    def snap(self, rows: Ints, points: Floats) -> Floats:
        """The nearest points that the rows' cells hold. `rows` broadcasts against the points."""
        if self.discrete.any():
            return self.search.cells.snap(self.cell[rows], points)
        return np.minimum(np.maximum(points, self.lower[rows]), self.upper[rows])

    def distance(self, rows: Ints, a: Floats, b: Floats) -> Floats:
        """The largest difference along any variable, in widths of the cell. Unequal discrete values are 1 apart."""
        width = self.width[rows]
        gaps = np.abs(a - b) / np.where(width > 0, width, 1.0)
        return np.asarray(np.where(self.discrete, gaps > 0, gaps).max(axis=-1))
