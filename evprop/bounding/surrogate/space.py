"""The cells as the surrogate sees them: coordinates in a unit cube, and points drawn from the cells."""

import numpy as np

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells

WIDE = 100.0  # an interval whose ends differ by this factor is also sampled evenly in its logarithm
MOST_BEND = 12  # a stronger one would spend the coordinate on the first millionth of the interval
FEW_VARIABLES = 12  # up to this many, memory sets no limit
ON_FACE = (-0.1, 1.1)  # a point's chance of each face is drawn from this, so that some are inside and some at corners


class Space:
    """An ordered variable is one coordinate; a set of names is one per name; a fixed variable is none."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        variables = cells.variables
        self.lower = np.array([variable.lower.min() for variable in variables])
        self.upper = np.array([variable.upper.max() for variable in variables])
        self.varying = np.flatnonzero(self.upper > self.lower)
        self.sets = np.array([variable.kind == "set" for variable in variables])
        self.discrete = np.array([variable.discrete for variable in variables])
        self._intervals = self.varying[~self.sets[self.varying]]
        self._tables = {int(j): self._table(int(j)) for j in self.varying[self.sets[self.varying]]}
        ends = np.abs([self.lower, self.upper])[:, self._intervals]
        one_sign = (np.sign(self.lower) == np.sign(self.upper))[self._intervals]
        decades = np.diff(np.log(np.where(one_sign, ends, 1)), axis=0)[0].clip(-MOST_BEND, MOST_BEND)
        # The bend of each coordinate that would make it the variable's logarithm.
        self.log_bends: Floats = np.r_[decades, np.zeros(sum(table.shape[1] for table in self._tables.values()))]

    @property
    def dimension(self) -> int:
        return len(self.varying)

    def at_once(self, count: int) -> int:
        """`count`, lowered for many variables, since a search takes memory in the square of their number."""
        return max(int(count * min(FEW_VARIABLES / len(self.lower), 1) ** 2), 1)

    def unit(self, points: Floats) -> Floats:
        """Points (n, variables) as coordinates (n, f)."""
        j = self._intervals
        ordered = (points[:, j] - self.lower[j]) / (self.upper[j] - self.lower[j])
        return np.column_stack([ordered, *(table[points[:, k].astype(int)] for k, table in self._tables.items())])

    def by_variable(self, gradient: Floats) -> Floats:
        """A gradient by coordinate as one by variable; zero along sets."""
        j, result = self._intervals, np.zeros((len(gradient), len(self.lower)))
        result[:, j] = gradient[:, : len(j)] / (self.upper[j] - self.lower[j])
        return result

    def place(self, ids: Ints, unit: Floats, rng: np.random.Generator) -> Floats:
        """Like `Cells.place`, but half the draws from an interval of many decades are spread over those decades."""
        points = self.cells.place(ids, unit)
        if np.abs(self.log_bends).max(initial=0) < np.log(WIDE):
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

    def _table(self, j: int) -> Floats:
        variable = self.cells.variables[j]
        if variable.categorical:
            return np.eye(len(variable.values))
        values = np.array(variable.values, dtype=float)
        return np.asarray((values - values[0]) / (values[-1] - values[0]))[:, None]
