"""Summaries of the fuzzy outputs F_i that the hybrid method gives, one per choice of the random inputs.

After Guyonnet et al. (2003) and Baudrit, Dubois and Fargier (2003).
"""

from typing import NamedTuple

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.measures import Chance, Staircase


class FuzzySummary(NamedTuple):
    cuts: Floats  # (alphas, 2): the 1 - d quantile of the left ends and the d quantile of the right ends
    mean_cuts: Floats  # (alphas, 2): the mean fuzzy number
    imprecision: float  # the area under the mean fuzzy number
    variability: float  # the variance of the midpoints of the F_i's mean intervals


def summarise(ranges: Floats, mass: Floats, d: float) -> FuzzySummary:
    """From the cuts (outputs, alphas, 2) and their masses (outputs, alphas)."""
    held = mass.sum(axis=1) > 0
    ranges, mass = ranges[held], mass[held]
    weights, bands = (sums / sums.sum() for sums in (mass.sum(axis=1), mass.sum(axis=0)))
    chances = Chance.of(d).opposite(), Chance.of(d)
    cuts = [
        [Staircase.of(cut[:, end], weights).quantile(chances[end]) for end in (0, 1)] for cut in ranges.swapaxes(0, 1)
    ]
    mean_cuts = np.einsum("i,iae->ae", weights, ranges)
    variability = np.inf
    if np.isfinite(ranges).all():
        midpoints = ranges.mean(axis=2) @ bands
        variability = float(weights @ (midpoints - weights @ midpoints) ** 2)
    return FuzzySummary(np.array(cuts), mean_cuts, float(bands @ (mean_cuts[:, 1] - mean_cuts[:, 0])), variability)
