"""Means and standard deviations from weighted points in the space of scores."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from evprop.evidence.arrays import Floats
from evprop.study.statistics.integration.integrand import Integrand, batches, sobol_scores
from evprop.study.statistics.integration.rounding import ROUNDING, TINY, rounded

Index = tuple[int, ...]  # a level of the Gauss rule along each axis

# The nodes of the Gauss rule at each level.
ORDERS = (1, 3, 5, 7, 11, 15, 23, 31, 47, 63, 95, 127)  # odd, to share the middle; the last two only check


@dataclass(frozen=True, eq=False)
class Nodes:
    scores: Floats  # (n, d)
    weights: Floats  # (n,), summing to 1; a sparse grid has negative ones

    @classmethod
    def sobol(cls, count: int, dimension: int, seed: int) -> "Nodes":
        """Turned to have exactly the mean and covariance of the scores, so that a linear model is exact."""
        u = sobol_scores(count, dimension, (seed, count))
        u -= u.mean(axis=0)
        if count > 4 * dimension:
            variances, axes = np.linalg.eigh(u.T @ u / count)
            u = u @ (axes / np.sqrt(variances)) @ axes.T
        return cls(u, np.full(count, 1 / count))

    @property
    def size(self) -> int:
        return len(self.weights)

    def moments(self, g: Integrand, outer: Floats) -> Floats:
        """The means and then the standard deviations, shape (m, 2 responses)."""
        found = []
        for rows in batches(len(outer), self.size):
            values = g(outer[rows], self.scores[None])
            first = values[:, 0].copy()  # taken out, so that a response that does not vary is exact
            values -= first[:, None]
            mean = np.einsum("mnr,n->mr", values, self.weights)
            values -= mean[:, None]
            variance = np.einsum("mnr,mnr,n->mr", values, values, self.weights)
            mean, deviation = first + mean, np.sqrt(np.maximum(variance, 0))
            # The deviation is made of differences, each as inexact as the mean's last digit or two.
            found.append(np.c_[rounded(mean, deviation), rounded(deviation, np.abs(mean) / 100)])
        return np.concatenate(found)


def moment_scales(moments: Floats) -> Floats:
    """What the errors of means and deviations (m, 2 responses) are measured against: the deviations."""
    mean, deviation = np.hsplit(moments, 2)
    return np.tile(deviation + ROUNDING * np.abs(mean) + TINY, 2)


@cache
def gauss_rule(count: int, bounded: bool) -> tuple[Floats, Floats]:
    """Scores and weights: Gauss-Hermite's, or Gauss-Legendre's in the probability."""
    if bounded:
        nodes, weights = np.polynomial.legendre.leggauss(count)
        nodes = ndtri((nodes + 1) / 2)
    else:
        nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


class SparseGrid:
    """Gauss rules combined so that each axis, and each interaction, is refined as far as it matters.

    Reference: Gerstner and Griebel, Dimension-adaptive tensor-product quadrature, Computing 71 (2003).
    """

    def __init__(self, g: Integrand, outer: Floats, bounded: Sequence[bool], scales: Floats, centres: Floats) -> None:
        """`centres` and `scales` (m, responses) are rough means and deviations at the outer points."""
        self._g, self._outer, self._bounded, self._scales, self._centres = g, outer, bounded, scales, centres
        self._sums: dict[Index, Floats] = {}
        self._accepted: set[Index] = set()
        self._front: dict[Index, float] = {(0,) * g.dimension: np.inf}  # the candidates, and how much each adds
        self._spent = 0

    def refine(self, tolerance: float, most: int) -> None:
        """Until the candidates add less than `tolerance`, or `most` points have been tried."""
        while sum(self._front.values()) > tolerance and self._spent < most:
            index = max(self._front, key=self._front.__getitem__)
            del self._front[index]
            self._accepted.add(index)
            following = (after for after in self._successors(index, self._accepted) if max(after) < len(ORDERS) - 2)
            self._front.update({after: self._gain(after) for after in following})

    def rule(self, beyond: int) -> Nodes:
        """The accepted rules, with this many layers of their successors."""
        indices = set(self._accepted)
        for _ in range(beyond):
            indices |= {after for index in indices for after in self._successors(index, indices)}
        coefficients: dict[Index, int] = defaultdict(int)
        for index in sorted(indices):
            for lower, sign in _differences(index):
                coefficients[lower] += sign
        parts = [(self._tensor(index), times) for index, times in coefficients.items() if times]
        scores, rows = np.unique(np.concatenate([part.scores for part, _ in parts]), axis=0, return_inverse=True)
        weights = np.bincount(rows.ravel(), np.concatenate([times * part.weights for part, times in parts]))
        return Nodes(scores, np.asarray(weights, dtype=float))

    def _successors(self, index: Index, held: set[Index]) -> Iterator[Index]:
        for axis, level in enumerate(index):
            after = _moved(index, axis, 1)
            if level + 1 < len(ORDERS) and all(_moved(after, j, -1) in held for j in _raised(after)):
                yield after

    def _gain(self, index: Index) -> float:
        if sum(index) == 1:
            return np.inf  # an input that does nothing alone may still act with another
        gain = sum(sign * self._sum(lower) for lower, sign in _differences(index))
        return float(np.nan_to_num(np.abs(gain)).max())

    def _sum(self, index: Index) -> Floats:
        """The first two moments by one tensor rule, in units in which both move a statistic alike."""
        if index not in self._sums:
            rule = self._tensor(index)
            values = (self._g(self._outer, rule.scores[None]) - self._centres[:, None]) / self._scales[:, None]
            self._sums[index] = np.einsum("kmnr,n->kmr", np.array([values, values**2 / 2]), rule.weights)
            self._spent += rule.size
        return self._sums[index]

    def _tensor(self, index: Index) -> Nodes:
        axes = _raised(index)
        rules = [gauss_rule(ORDERS[index[j]], self._bounded[j]) for j in axes]
        weights = np.array(list(itertools.product(*(masses for _, masses in rules)))).prod(axis=1)
        scores = np.zeros((len(weights), len(index)))
        scores[:, axes] = list(itertools.product(*(nodes for nodes, _ in rules)))
        return Nodes(scores, weights)


def _raised(index: Index) -> list[int]:
    return [axis for axis, level in enumerate(index) if level]


def _moved(index: Index, axis: int, by: int) -> Index:
    return (*index[:axis], index[axis] + by, *index[axis + 1 :])


def _differences(index: Index) -> Iterable[tuple[Index, int]]:
    """The tensor rules, with their signs, whose sum is what this index adds to those below it."""
    terms = [(index, 1)]
    for axis in _raised(index):
        terms += [(_moved(lower, axis, -1), -sign) for lower, sign in terms]
    return terms
