"""Fuzzy numbers, whose intervals are nested."""

from dataclasses import dataclass

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.combination import Interval
from evprop.evidence.laws.base import Law
from evprop.evidence.variable import Variable


@dataclass(frozen=True)
class FuzzyNumber(Law):
    """A trapezoidal possibility distribution: 0 outside the support, 1 on the core."""

    support: Interval
    core: Interval
    tail_mass = 0.0

    def interval(self, u: Floats) -> tuple[Floats, Floats]:
        """The alpha-cuts."""
        return (
            self.support.lower + u * (self.core.lower - self.support.lower),
            self.support.upper + u * (self.core.upper - self.support.upper),
        )

    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        return self.interval(ndtr(z))

    def centre(self) -> float:
        return (self.core.lower + self.core.upper) / 2

    def sliced(self, name: str, slices: int) -> Variable:
        """Each band of alpha takes its widest cut."""
        lower, upper = self.interval(np.arange(slices) / slices)
        return Variable(name, "continuous", lower, upper, np.full(slices, 1 / slices))
