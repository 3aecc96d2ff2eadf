"""What every law offers, and how a pair of quantile functions is sliced."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.combination import Interval
from evprop.evidence.variable import Variable

NEGLIGIBLE = 2.0**-64  # a probability that is lost in rounding beside any slice's mass


class Law(ABC):
    """A random interval. `family` and `parameters` describe it to the user."""

    family: str
    parameters: Mapping[str, Interval]
    tail_mass: float  # what slicing cuts from the unbounded tails

    @abstractmethod
    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        """The interval at u = Phi(z), as accurate in the upper tail as in the lower."""

    def interval(self, u: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtri

        return self.at_scores(ndtri(u))

    def centre(self) -> float:
        return float(np.mean(self.interval(np.array([0.5]))))

    @property
    def starts_at_zero(self) -> bool:
        """Whether the intervals start at a 0 that the input never takes."""
        return False

    def sliced(self, name: str, slices: int) -> Variable:
        """Equal bands of probability, each spanning its quantiles. The unbounded tails share `tail_mass`."""
        edges = np.linspace(0, 1, slices + 1)
        lower, upper = self.interval(edges[[0, -1]])
        unbounded = np.isinf([lower[0], upper[1]])
        cut = self.tail_mass * unbounded / max(1, int(unbounded.sum()))
        edges[[0, -1]] = NEGLIGIBLE if self.starts_at_zero else cut[0], 1 - cut[1]
        mass = np.full(slices, 1 / slices)
        np.subtract.at(mass, [0, -1], cut)
        lower, upper = self.interval(edges)
        if self.starts_at_zero:
            lower[0] = max(lower[0], np.finfo(float).tiny)
        return Variable(name, "continuous", lower[:-1], upper[1:], mass, ignorance=float(cut.sum()))
