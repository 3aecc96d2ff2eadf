"""The cells as the surrogate sees them: coordinates in a unit cube, and points drawn from the cells."""

import numpy as np

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

WIDE = 100.0  # an interval whose ends differ by this factor is also sampled evenly in its logarithm
MANY_DECADES = 1000.0  # beyond this factor a feature at the small end is too narrow for a bend to discover
KNEE = 0.01  # of a variable's smallest end: above it the stretch is a logarithm, and below it passes through 0
MOST_BEND = 12  # a stronger one would spend the coordinate on the first millionth of the interval
FEW_VARIABLES = 12  # up to this many, memory sets no limit
ON_FACE = (-0.1, 1.1)  # a point's chance of each face is drawn from this, so that some are inside and some at corners
SPARE = 0.1  # room left beyond a draw that fell outside the cube, so that the next draws fit


class Space:
    """An ordered variable is one coordinate; a set of names is one per name; a fixed variable is none.

    A variable of many decades has its logarithm as a second coordinate, and is searched in that: it is `stretched`.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        variables = cells.variables
        self.lower, self.upper = _hull(cells)
        self.varying = np.flatnonzero(self.upper > self.lower)
        self.sets = np.array([variable.kind == "set" for variable in variables])
        self.discrete = np.array([variable.discrete for variable in variables])
        self._intervals = self.varying[~self.sets[self.varying]]
        self._tables = {int(j): self._table(int(j)) for j in self.varying[self.sets[self.varying]]}
        knees = np.array([_knee(variable) for variable in variables])
        self.wide, self._knees = np.flatnonzero(knees), knees[knees > 0]
        ends = np.abs([self.lower, self.upper])[:, self._intervals]
        bent = ((np.sign(self.lower) == np.sign(self.upper)) & (knees == 0))[self._intervals]
        bends = np.diff(np.log(np.where(bent, ends, 1)), axis=0)[0].clip(-MOST_BEND, MOST_BEND)
        others = len(self.wide) + sum(table.shape[1] for table in self._tables.values())
        # The bend of each coordinate that would make it the variable's logarithm.
        self.log_bends: Floats = np.r_[bends, np.zeros(others)]
        # The decades that each coordinate spans, if it is a logarithm.
        self.decades: Floats = np.zeros(len(self.log_bends))
        spans = np.ptp(self._logarithms(np.array([self.lower, self.upper])), axis=0) / np.log(10)
        self.decades[len(self._intervals) :][: len(spans)] = spans

    @property
    def dimension(self) -> int:
        return len(self.varying)

    def at_once(self, count: int) -> int:
        """`count`, lowered for many variables, since a search takes memory in the square of their number."""
        return max(int(count * min(FEW_VARIABLES / len(self.lower), 1) ** 2), 1)

    def widen(self) -> bool:
        """Make the cube hold the present cells, which may be far draws from a distribution. Returns whether it grew."""
        lower, upper = _hull(self.cells)
        below, above = lower < self.lower, upper > self.upper
        spare = SPARE * (self.upper - self.lower)
        self.lower = np.where(below, lower - np.minimum(spare, np.where(lower > 0, lower / 2, np.inf)), self.lower)
        self.upper = np.where(above, upper + np.minimum(spare, np.where(upper < 0, -upper / 2, np.inf)), self.upper)
        return bool((below | above).any())

    def unit(self, points: Floats) -> Floats:
        """Points (n, variables) as coordinates (n, f)."""
        j = self._intervals
        columns = [(points[:, j] - self.lower[j]) / (self.upper[j] - self.lower[j])]
        if len(self.wide):
            lower, upper = self._logarithms(np.array([self.lower, self.upper]))
            columns.append((self._logarithms(points) - lower) / (upper - lower))
        columns += [table[points[:, k].astype(int)] for k, table in self._tables.items()]
        return np.column_stack(columns).clip(0, 1)

    def by_variable(self, gradient: Floats, points: Floats) -> Floats:
        """A gradient by coordinate at these points as one by stretched variable; zero along sets."""
        j, result = self._intervals, np.zeros((len(gradient), len(self.lower)))
        result[:, j] = gradient[:, : len(j)] / (self.upper[j] - self.lower[j])
        if len(self.wide):
            lower, upper = self._logarithms(np.array([self.lower, self.upper]))
            result[:, self.wide] *= np.hypot(points[:, self.wide], self._knees)
            result[:, self.wide] += gradient[:, len(j) : len(j) + len(self.wide)] / (upper - lower)
        return result

    def stretched(self, points: Floats) -> Floats:
        """Points (..., variables) with each variable of many decades replaced by its logarithm."""
        if len(self.wide):
            points = points.copy()
            points[..., self.wide] = self._logarithms(points)
        return points

    def unstretched(self, points: Floats, lower: Floats, upper: Floats) -> Floats:
        """The inverse, within a box of unstretched corners whose faces are met exactly."""
        if not len(self.wide):
            return points
        plain = points.copy()
        plain[..., self.wide] = np.sinh(points[..., self.wide]) * self._knees
        plain = np.where(points >= self.stretched(upper), upper, plain.clip(lower, upper))
        return np.where(points <= self.stretched(lower), lower, plain)

    def stretched_box(self, ids: Ints) -> tuple[Floats, Floats]:
        lower, upper = self.cells.box(ids)
        return self.stretched(lower), self.stretched(upper)

    def place(self, ids: Ints, unit: Floats, rng: np.random.Generator) -> Floats:
        """Like `Cells.place`, but half the draws from an interval of several decades are spread over those decades."""
        points = self.cells.place(ids, unit)
        if np.abs(self.log_bends).max(initial=0) < np.log(WIDE) and not len(self.wide):
            return points
        lower, upper = self.cells.box(ids)
        usable = (np.sign(lower) * np.sign(upper) > 0) & ~self.sets
        ratio = np.where(usable, upper, 1) / np.where(usable, lower, 1)
        wide = (np.abs(np.log(ratio)) > np.log(WIDE)) & (rng.random(unit.shape) < 0.5) & (unit < 1)
        return self.cells.snap(ids, np.where(wide, lower * ratio**unit, points))

    def scatter(self, ids: Ints, count: int, rng: np.random.Generator) -> Floats:
        """Random points (cells, count, variables): in the interior, on faces and at corners, where extremes lie."""
        unit = rng.random((len(ids), count, len(self.lower)))
        on_face = rng.random(unit.shape) < rng.uniform(*ON_FACE, (len(ids), count, 1))
        return self.place(ids[:, None], np.where(on_face & ~self.sets, np.rint(unit), unit), rng)

    def _logarithms(self, points: Floats) -> Floats:
        return np.asarray(np.arcsinh(points[..., self.wide] / self._knees))

    def _table(self, j: int) -> Floats:
        variable = self.cells.variables[j]
        if variable.categorical:
            return np.eye(len(variable.values))
        values = np.array(variable.values, dtype=float)
        return np.asarray((values - values[0]) / (values[-1] - values[0]))[:, None]


def _hull(cells: Cells) -> tuple[Floats, Floats]:
    return np.array([v.lower.min() for v in cells.variables]), np.array([v.upper.max() for v in cells.variables])


def _knee(variable: Variable) -> float:
    """0 unless one interval spans many decades, or all of them together do on one side of zero."""
    ends = np.array([variable.lower, variable.upper])
    if variable.kind == "set" or not ends.any():
        return 0.0
    sizes = np.abs(ends)
    if ends.min() < 0 < ends.max():
        apart = np.sign(ends).prod(axis=0) > 0
        sizes = sizes[:, apart & (sizes.max(axis=0) > MANY_DECADES * sizes.min(axis=0))]
    least = sizes.min(where=sizes > 0, initial=np.inf)
    return float(KNEE * least) if sizes.max(initial=0) > MANY_DECADES * least else 0.0
