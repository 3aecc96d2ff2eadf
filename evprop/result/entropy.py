"""Measures of entropy, as results."""

import math
from typing import Self

from numpy.typing import ArrayLike

from evprop.evidence import entropy
from evprop.evidence.arrays import Bools, Floats
from evprop.result.record import Record


class EntropyInterval(Record):
    """The heuristic of Pasha, Mostafaei, Khalaj and Khalaj (2013), over a list of [bel, pl] pairs."""

    h_min: float
    """-sum pl log pl"""
    h_max: float
    """-sum bel log bel"""
    swapped: bool
    """Whether h_min is the larger, as it can be because -p log p rises below 1/e."""

    @classmethod
    def of(cls, belief: ArrayLike, plausibility: ArrayLike, base: float) -> Self:
        h_min, h_max = (entropy.shannon(p) / math.log(base) for p in (plausibility, belief))
        return cls(h_min=h_min, h_max=h_max, swapped=h_min > h_max + 1e-12)


class Entropy(Record):
    """The uncertainty of evidence on a finite frame."""

    base: float
    interval: EntropyInterval
    """Over the single hypotheses."""
    greatest: float
    """The greatest Shannon entropy of a distribution consistent with the evidence."""
    least: float | None = None
    """The least; left out where the frame is too large to find it exactly."""
    nonspecificity: float

    @classmethod
    def of(cls, members: Bools, mass: Floats, base: float) -> Self:
        unit, least = math.log(base), entropy.least_entropy(members, mass)
        return cls(
            base=base,
            interval=EntropyInterval.of(*entropy.singletons(members, mass), base),
            greatest=entropy.greatest_entropy(members, mass) / unit,
            least=None if least is None else least / unit,
            nonspecificity=entropy.nonspecificity(members, mass) / unit,
        )
