"""Measures of uncertainty on a finite frame, in nats.

Focal sets are the rows of `members` (sets, hypotheses), with masses `mass` (sets,).
"""

import numpy as np
from numpy.typing import ArrayLike

from evprop.evidence.arrays import Bools, Floats, Ints

MAX_EXACT_FRAME = 16


def shannon(p: ArrayLike) -> float:
    return float(_terms(np.asarray(p, dtype=float)).sum())


def singletons(members: Bools, mass: Floats) -> tuple[Floats, Floats]:
    """The belief and the plausibility of each hypothesis."""
    alone = members.sum(axis=1) == 1
    return np.minimum(mass[alone] @ members[alone], 1), np.minimum(mass @ members, 1)


def nonspecificity(members: Bools, mass: Floats) -> float:
    """Dubois and Prade's generalised Hartley measure: the mean log size of the focal sets."""
    return float(mass @ np.log(members.sum(axis=1)))


def greatest_entropy(members: Bools, mass: Floats) -> float:
    """The greatest Shannon entropy of a distribution consistent with the evidence.

    Those distributions are the base polytope of Bel, on which one point is the most even by every symmetric convex
    measure (Fujishige, 1980). So it is the point nearest the origin, which Wolfe's algorithm (1976) finds from a few
    vertices. Pooling along the order of that point then removes the iteration's error.
    """
    from scipy.optimize import isotonic_regression, nnls

    size = members.shape[1]
    p = _vertex(members, mass, np.arange(size))
    corral = p[:, None]
    while True:
        order = np.argsort(-p, kind="stable")
        vertex = _vertex(members, mass, order)
        corral = np.c_[corral, vertex]
        weights = nnls(np.r_[corral, np.ones((1, corral.shape[1]))], np.r_[np.zeros(size), 1], maxiter=1000 * size)[0]
        nearer = corral @ weights / weights.sum()
        if nearer @ nearer >= p @ p * (1 - 1e-15):
            return shannon(isotonic_regression(vertex[order], increasing=False).x)
        p, corral = nearer, corral[:, weights > 0]


def least_entropy(members: Bools, mass: Floats) -> float | None:
    """The least such entropy, or None if more than MAX_EXACT_FRAME hypotheses are in play.

    Entropy is concave, so it is least at a vertex, and a vertex is an order of the hypotheses. The best order is
    built up over subsets.
    """
    members = members[:, members.any(axis=0)]
    size = members.shape[1]
    if size > MAX_EXACT_FRAME:
        return None
    subsets, bits = np.arange(2**size), 1 << np.arange(size)
    belief = np.bincount(members @ bits, mass, 2**size)
    for bit in bits:
        holding = subsets[subsets & bit > 0]
        belief[holding] += belief[holding ^ bit]
    least = np.r_[0.0, np.full(2**size - 1, np.inf)]
    for count in range(1, size + 1):
        layer = subsets[np.bitwise_count(subsets) == count]
        for bit in bits:
            grown = layer[layer & bit > 0]
            added = _terms(belief[grown] - belief[grown ^ bit])
            least[grown] = np.minimum(least[grown], least[grown ^ bit] + added)
    return float(least[-1])


def binned(low: Floats, high: Floats, mass: Floats, levels: Floats) -> tuple[Bools, Floats]:
    """Ranges as focal sets of the bins (-inf, z1], (z1, z2], ..., (zn, inf) between sorted levels."""
    size = len(levels) + 1
    runs, run = np.unique(np.searchsorted(levels, low) * size + np.searchsorted(levels, high), return_inverse=True)
    first, last = np.divmod(runs[:, None], size)
    bins = np.arange(size)
    return (first <= bins) & (bins <= last), np.asarray(np.bincount(run, mass), dtype=float)


def _vertex(members: Bools, mass: Floats, order: Ints) -> Floats:
    """Each focal set gives its mass to its member that comes last in `order`."""
    backwards = order[::-1]
    return np.asarray(np.bincount(backwards[members[:, backwards].argmax(axis=1)], mass, len(order)), dtype=float)


def _terms(p: Floats) -> Floats:
    inside = (p > 0) & (p < 1)
    return np.where(inside, -p * np.log(np.where(inside, p, 1)), 0.0)
