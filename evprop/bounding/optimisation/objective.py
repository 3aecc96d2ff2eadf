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
MANY_RESPONSES = 24  # from here on a run's values outweigh its coordinates, and it pays to look for likeness
EPSILON, SINGLE_EPSILON = 2e-16, 6e-8
ROUNDINGS = 4  # a change within this many errors of a value may be nothing else
DIGITS_SAMPLE = 32  # values that are enough to show how many digits a model prints
MIN_DIGITS = 4  # values with fewer are round numbers, such as counts, and not rounded ones
MAX_DIFFERENCE, MIN_DIFFERENCE = 0.02, 1e-12  # of the width, to stay a slope; of the coordinate, to change it
MAX_NOISY_DIFFERENCE = 0.3  # a secant is a better guide than noise
HAIR = 1e-14  # of the width: a step that ends this near a face was meant to reach it


@dataclass(eq=False)
class ResponseScales:
    """Per response: the unit that makes its range about 1, the relative error of a value, and that error in units."""

    unit: Floats
    rounding: Floats
    noise: Floats

    def __post_init__(self) -> None:
        # The model's own noise, once measured. It may be absolute or relative, so a cell takes whichever is less.
        self.scatter, self.relative_scatter = np.zeros((2, len(self.unit)))

    def scatter_at(self, response: int | Ints, size: float | Floats) -> Floats:
        return np.asarray(np.minimum(self.scatter[response], self.relative_scatter[response] * size))

    @classmethod
    def of(cls, values: Floats) -> Self:
        """From values (n, responses) at unremarkable points, where a driver's printed digits show."""
        values = values[np.isfinite(values).all(axis=1)]
        if not len(values):
            return cls(np.ones(values.shape[1]), *np.full((2, values.shape[1]), EPSILON))
        size = np.abs(values).max(axis=0)
        spread = np.ptp(values, axis=0)
        unit = np.where(spread > 0, spread, np.where(size > 0, size, 1.0))
        rounding = np.array([_relative_rounding(column) for column in values[:: len(values) // DIGITS_SAMPLE + 1].T])
        return cls(unit, rounding, rounding * (size / unit))


def _relative_rounding(values: Floats) -> float:
    digits = max(len(np.format_float_scientific(abs(v), trim="-").split("e")[0].replace(".", "")) for v in values)
    if digits < MIN_DIGITS:
        return EPSILON
    with np.errstate(over="ignore"):
        single = bool((values.astype(np.float32) == values).all())
    return max(2 * 10.0**-digits, SINGLE_EPSILON if single else EPSILON)


def tasks_of(search: Search, ids: Ints) -> Ints:
    """A task is one bound of one response in one cell, numbered by its place in the flattened ranges."""
    each = 2 * len(search.evaluator.responses)
    return (ids[:, None] * each + np.arange(each)).ravel()


def pieces(items: Ints, numbers_each: int) -> Iterator[Ints]:
    """`items` in consecutive parts that need about CHUNK numbers."""
    size = max(1, CHUNK // max(1, numbers_each))
    for start in range(0, len(items), size):
        yield items[start : start + size]


def weight(search: Search) -> int:
    """How many times more numbers a point takes with its values than without."""
    responses = len(search.evaluator.responses)
    return 1 if responses < MANY_RESPONSES else 1 + responses // (2 * len(search.cells.variables))


def evaluate(search: Search, points: Floats, owners: Ints) -> Floats:
    return search.evaluate(points, owners, distinct=search.cells.count > MAX_REMEMBERED_CELLS)


class Objective:
    """Row i minimises the signed and scaled response of tasks[i] over its cell. Several rows may share a task."""

    def __init__(self, search: Search, tasks: Ints, scales: ResponseScales) -> None:
        self.search, self.tasks, self.scales = search, tasks, scales
        self.cell, column = np.divmod(tasks, 2 * len(scales.unit))
        self.response, self.end = np.divmod(column, 2)
        self.lower, self.upper = search.cells.box(self.cell)
        self.width = self.upper - self.lower
        self.discrete: Bools = np.array([variable.discrete for variable in search.cells.variables])
        self.free: Bools = (self.width > 0) & ~self.discrete
        self.scale = np.where(self.free, self.width, 1.0)
        self.rounding, self.noise = scales.rounding[self.response], scales.noise[self.response]
        self.failed: Bools = np.zeros(len(tasks), dtype=bool)
        self._unit = SIGN[self.end] * scales.unit[self.response]
        self.scatter, self.slope_error = np.zeros((2, len(tasks)))
        if scales.scatter.any():
            size = np.abs(np.nan_to_num(search.ranges.values[self.cell, self.response], posinf=0, neginf=0)).max(axis=1)
            self.scatter = scales.scatter_at(self.response, size) / np.abs(self._unit)
            # The best step for a difference, and the relative error of its slope, are about this.
            self.slope_error = np.sqrt(self.scatter / np.maximum(self.extent(), self.scatter + 1e-300))

    def __len__(self) -> int:
        return len(self.tasks)

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(self.search, self.tasks[rows], self.scales)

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
        return tolerance * self.extent() + ROUNDINGS * (self.rounding * np.abs(self.best()[1]) + self.scatter)

    def __call__(self, rows: Ints, points: Floats) -> Floats:
        """The value of rows[i] at points[i]. A failure is +inf, and marks the rows whose cells hold it as `failed`."""
        if len(self.scales.unit) < MANY_RESPONSES or not len(rows):
            return self.pick(rows, evaluate(self.search, points, self.cell[rows]))
        # Many rows ask for the same point, and each would get all the responses back.
        keys = np.ascontiguousarray(np.c_[points, self.cell[rows]])
        _, first, places = np.unique(keys.view(f"V{keys[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        order = np.argsort(first)
        values = evaluate(self.search, points[first[order]], self.cell[rows[first[order]]])
        return self.pick(rows, values, np.argsort(order)[places])

    def with_gradients(self, rows: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Likewise, with the model's own gradients per width of the cell."""
        values, gradients = self.search.evaluate_with_gradients(points, self.cell[rows])
        chosen = gradients[np.arange(len(rows)), self.response[rows]]
        return self.pick(rows, values), chosen * self.width[rows] / self._unit[rows, None]

    def pick(self, rows: Ints, values: Floats, places: Ints | None = None) -> Floats:
        """The rows' own values out of all the responses (n, responses), in order or at the given `places`."""
        own: Floats = values[np.arange(len(rows)) if places is None else places, self.response[rows]] / self._unit[rows]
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

    def room(self, rows: Ints, x: Floats) -> tuple[Floats, Floats]:
        """The steps to the cell's lower and upper faces, in widths."""
        per_width = self.free[rows] / self.scale[rows]
        return (self.lower[rows] - x) * per_width, (self.upper[rows] - x) * per_width

    def along(self, rows: Ints, x: Floats, p: Floats, t: Floats) -> Floats:
        """The points x + t p (rows, trials, d), bent along the faces and exactly on those that they reach."""
        lower, upper, scale = self.lower[rows, None], self.upper[rows, None], self.scale[rows, None]
        points = x[:, None] + t[..., None] * (p[:, None] * scale)
        return np.where(points <= lower + HAIR * scale, lower, np.where(points >= upper - HAIR * scale, upper, points))

    def stencil(
        self, rows: Ints, x: Floats, steps: tuple[float, float], first: Bools | bool = False
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """One-sided differences towards the middle of the cell: each one's row, variable, point and scaled step.

        `steps` are in widths, unless noise calls for more. The second is for starts and corners, where signs will do.
        """
        free, (fine, coarse) = self.free[rows], steps
        share = np.clip(np.sqrt(self.noise[rows]), fine, MAX_DIFFERENCE)
        share = np.maximum(share, np.minimum(self.slope_error[rows], MAX_NOISY_DIFFERENCE))
        if coarse > fine:
            corner = ((x == self.lower[rows]) | (x == self.upper[rows]) | ~free).all(axis=1)
            share = np.maximum(share, coarse * (corner | first))
        row, axis = np.nonzero(free)
        lower, upper, width = (array[rows[row], axis] for array in (self.lower, self.upper, self.scale))
        start, points = x[row, axis], x[row]
        step = np.maximum(share[row] * width, MIN_DIFFERENCE * np.abs(start))
        end = np.where(start - lower <= upper - start, np.minimum(start + step, upper), np.maximum(start - step, lower))
        points[np.arange(len(row)), axis] = end
        return row, axis, points, (end - start) / width

    def distance(self, rows: Ints, a: Floats, b: Floats) -> Floats:
        """The largest difference along any variable, in widths of the cell. Unequal discrete values are 1 apart."""
        width = self.width[rows]
        gaps = np.abs(a - b) / np.where(width > 0, width, 1.0)
        return np.asarray(np.where(self.discrete, gaps > 0, gaps).max(axis=-1))
