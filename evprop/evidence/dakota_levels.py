"""Dakota's reading of the levels, for those who must match its tables."""

from dataclasses import dataclass

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.measures import Chance, Pair, RandomSet


@dataclass(frozen=True, eq=False)
class DakotaLevels(RandomSet):
    """Counts a tie as above the level, and answers a probability level one cell late."""

    def at(self, z: float, complementary: bool) -> Pair:
        return super().at(float(np.nextafter(z, -np.inf)), complementary)

    def level(self, chance: Chance, complementary: bool) -> Pair:
        if complementary:
            return Pair(self._late(self.low, chance.complement), self._late(self.high, chance.complement))
        return Pair(self._late(self.high, chance.p), self._late(self.low, chance.p))

    def _late(self, ends: Floats, p: float) -> float:
        """The first end with mass p strictly before it, or else the last."""
        order = np.argsort(ends, kind="stable")
        before = np.r_[0.0, np.cumsum(self.mass[order])[:-1]]
        return float(ends[order[min(int(np.searchsorted(before, p)), len(ends) - 1)]])
