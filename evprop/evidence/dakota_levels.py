"""Dakota's reading of the levels, for those who must match its tables."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.cells import Cells
from evprop.evidence.measures import Chance, Pair, RandomSet

_KINDS = ("continuous", "integer", "set")


@dataclass(frozen=True, eq=False)
class DakotaLevels(RandomSet):
    """Counts a tie as above the level, and answers a probability level one cell late.

    Dakota makes no allowance for rounding, and steps through cells of equal bounds one by one. So where a
    probability level equals a sum of masses, or cells share a bound, its answer depends on the order of its cells
    and of its arithmetic. Both are followed here.
    """

    @classmethod
    def of(cls, cells: Cells, low: Floats, high: Floats) -> Self:
        """In Dakota's order: each variable's elements sorted, and the first variable changing fastest."""
        if cells.picks is not None:
            return cls(cells.mass, low, high, cells.ignorance)
        ids, mass, stride = np.zeros(1, dtype=np.int64), np.ones(1), cells.count
        strides = [stride := stride // len(variable) for variable in cells.variables]
        for variable, step in sorted(zip(cells.variables, strides, strict=True), key=lambda v: _KINDS.index(v[0].kind)):
            order = np.lexsort((variable.upper, variable.lower))
            ids, mass = np.add.outer(order * step, ids).ravel(), np.outer(variable.mass[order], mass).ravel()
        return cls(mass, low[ids], high[ids], cells.ignorance)

    def at(self, z: float, complementary: bool) -> Pair:
        return super().at(float(np.nextafter(z, -np.inf)), complementary)

    def level(self, chance: Chance, complementary: bool) -> Pair:
        above = chance.p if complementary else chance.complement
        least, greatest = self._late(self.low, -np.inf, above), self._late(self.high, np.inf, above)
        return Pair(least, greatest) if complementary else Pair(greatest, least)

    def _late(self, ends: Floats, unbounded: float, above: float) -> float:
        """The first end that has at most mass `above` at it and after it, or else the last."""
        mass = self.mass
        if self.ignorance:
            ends, mass = np.r_[ends, unbounded], np.r_[mass, self.ignorance]
        order = np.argsort(ends, kind="stable")
        reached = np.subtract.accumulate(np.r_[np.cumsum(mass)[-1], mass[order[:-1]]]) <= above
        return float(ends[order[reached.argmax() if reached.any() else -1]])
