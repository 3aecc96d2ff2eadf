"""Probabilities and quantiles from lines through the space of scores.

Along each line the points where the response crosses a level are found, and the mass between them is exact. So the
estimate has no steps, however small the probability and even if the model jumps. Parallel lines are line sampling
(Koutsourelakis et al., Probabilistic Engineering Mechanics 19, 2004), and rays from the origin are directional
sampling (Bjerager, Journal of Engineering Mechanics 114, 1988).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from evprop.evidence.arrays import Floats, Ints
from evprop.study.statistics.integration.integrand import Integrand, batches
from evprop.study.statistics.integration.roots import find_roots
from evprop.study.statistics.integration.rounding import TINY, rounded

ROOT_TOLERANCE = 1e-7  # of a step of the scan; the solvers' finite differences need a function this clean


class Crossings(NamedTuple):
    """Each lies at `t` along a line, in a row (`point`) of the table and a `step` of the scan."""

    point: Ints
    line: Ints
    step: Ints
    t: Floats


@dataclass(frozen=True, eq=False)
class WeightedLines:
    """Line i is origins[i] + t directions[i]. Along it t is standard normal, or on `rays` a radius."""

    origins: Floats
    directions: Floats
    weights: Floats
    scan: Floats  # the values of t at which every line is evaluated; nothing is taken to change beyond the ends
    rays: bool
    tolerance: float = ROOT_TOLERANCE

    @property
    def size(self) -> int:
        return len(self.weights) * len(self.scan)

    def probabilities(self, g: Integrand, outer: Floats, level: float) -> Floats:
        """P(g <= level) and P(g > level) for each row of the table. Each is summed directly, so either may be tiny."""
        found = []
        for rows in batches(len(outer), self.size * len(g.responses)):
            table = self.table(g, outer[rows])
            found.append(self._probabilities(g, outer[rows], table, np.full(len(table), level)))
        return rounded(np.concatenate(found))

    def quantiles(self, g: Integrand, outer: Floats, score: float) -> Floats:
        """Likewise the level z at which P(g <= z) = Phi(score)."""
        parts = batches(len(outer), self.size * len(g.responses))
        return np.concatenate([self._quantiles(g, outer[rows], score) for rows in parts])

    def table(self, g: Integrand, outer: Floats) -> Floats:
        """The values (m * responses, lines, scan): a row for each outer point and response."""
        values = g(outer, self._nodes).transpose(0, 2, 1).reshape(len(outer) * len(g.responses), -1)
        shape = (len(values), len(self.weights), -1)
        if not self.rays:
            return values.reshape(shape)
        table = np.empty((*shape[:2], len(self.scan)))  # the origin is evaluated once
        table[..., 0], table[..., 1:] = values[:, :1], values[:, 1:].reshape(shape)
        return table

    def crossings(self, g: Integrand, outer: Floats, table: Floats, levels: Floats) -> Crossings:
        """Those of several responses are interpolated in the table, as runs for each would be too many."""
        below = table <= levels[:, None, None]
        point, line, step = np.nonzero(below[..., 1:] != below[..., :-1])
        level = levels[point]

        def evaluated(rows: Ints, t: Floats) -> Floats:
            return np.asarray(g(outer[point[rows]], self.scores(line[rows], t)[:, None])[:, 0, 0] - level[rows])

        def interpolated(rows: Ints, t: Floats) -> Floats:
            first = (step[rows] - 1).clip(0, len(self.scan) - 4)
            y0, y1, y2, y3 = (table[point[rows], line[rows], first + k] - level[rows] for k in range(4))
            s = (t - self.scan[first]) / (self.scan[1] - self.scan[0])
            return np.asarray(
                y0 + s * (y1 - y0 + (s - 1) / 2 * (y2 - 2 * y1 + y0 + (s - 2) / 3 * (y3 - 3 * (y2 - y1) - y0)))
            )

        ends = table[point, line, step] - level, table[point, line, step + 1] - level
        excess = evaluated if len(g.responses) == 1 else interpolated
        t = find_roots(excess, self.scan[step], self.scan[step + 1], *ends, self.tolerance)
        return Crossings(point, line, step, t)

    def scores(self, line: Ints, t: Floats) -> Floats:
        return np.asarray(self.origins[line] + t[:, None] * self.directions[line])

    def mass(self, start: Floats, end: Floats) -> Floats:
        """Along a line."""
        if self.rays:
            dimension = self.directions.shape[1]
            return np.asarray(chdtrc(dimension, start**2) - chdtrc(dimension, end**2))
        sign = np.where(start > 0, -1.0, 1.0)  # from the nearer tail
        return np.asarray(sign * (ndtr(sign * end) - ndtr(sign * start)))

    @cached_property
    def _nodes(self) -> Floats:
        scan = self.scan[1:] if self.rays else self.scan
        nodes = (self.origins[:, None] + scan[:, None] * self.directions[:, None]).reshape(-1, self.origins.shape[1])
        return np.asarray(np.r_[self.origins[:1], nodes] if self.rays else nodes)[None]

    @cached_property
    def _edges(self) -> Floats:
        return np.concatenate([[0.0 if self.rays else -np.inf], self.scan[1:-1], [np.inf]])

    @cached_property
    def _masses(self) -> Floats:
        """Of each step of each line, flat."""
        return np.outer(self.weights, self.mass(self._edges[:-1], self._edges[1:])).ravel()

    def _probabilities(self, g: Integrand, outer: Floats, table: Floats, levels: Floats) -> Floats:
        count, below = len(table), table <= levels[:, None, None]
        whole = below[..., 1:] & below[..., :-1], ~(below[..., 1:] | below[..., :-1])
        sides = np.column_stack([np.einsum("ij,j->i", steps.reshape(count, -1), self._masses) for steps in whole])
        point, line, step, t = self.crossings(g, outer, table, levels)
        starts_below = below[point, line, step]
        for side, part in (
            (~starts_below, self.mass(self._edges[step], t)),
            (starts_below, self.mass(t, self._edges[step + 1])),
        ):
            sides += np.bincount(2 * point + side, self.weights[line] * part, 2 * count).reshape(count, 2)
        # Importance weights do not quite sum to 1. The likelier side takes up the difference.
        squares = sides**2
        sides += (1 - sides.sum(axis=1, keepdims=True)) * squares / squares.sum(axis=1, keepdims=True)
        sides[np.isnan(table).any(axis=(1, 2))] = np.nan
        return np.asarray(np.clip(sides, 0, 1))

    def _quantiles(self, g: Integrand, outer: Floats, score: float) -> Floats:
        table, outer = self.table(g, outer), np.repeat(outer, len(g.responses), axis=0)

        def excess(rows: Ints, levels: Floats) -> Floats:
            return score - scores_of(self._probabilities(g, outer[rows], table[rows], levels))

        low, high = self._bracket(table, score)
        rows = np.arange(len(outer))
        at_low, at_high = excess(rows, low), excess(rows, high)
        found = np.where(at_low <= 0, low, high) + 0 * at_low  # right if there is an atom at an end; NaN if failed
        rows = np.flatnonzero((at_low > 0) & (at_high <= 0))
        ends = low[rows], high[rows], at_low[rows], at_high[rows]
        found[rows] = find_roots(lambda some, z: excess(rows[some], z), *ends, self.tolerance)
        return rounded(found, high - low)

    def _bracket(self, table: Floats, score: float) -> list[Floats]:
        """The quantiles, a little further out, if each step took the lesser of its ends' values, or the greater."""
        bracket = []
        for choose, target in ((np.minimum, score - 0.25), (np.maximum, score + 0.25)):
            values = choose(table[..., 1:], table[..., :-1]).reshape(len(table), -1)
            bracket.append(weighted_quantiles(values, self._masses, target))
        return bracket


def weighted_quantiles(values: Floats, masses: Floats, score: float) -> Floats:
    """The Phi(score)-quantile of each row of values (m, n), counted from the nearer tail."""
    order = np.argsort(values if score < 0 else -values, axis=1)
    rank = (np.cumsum(masses[order], axis=1) < ndtr(-abs(score))).sum(axis=1).clip(max=values.shape[1] - 1)
    rows = np.arange(len(values))
    return np.asarray(values[rows, order[rows, rank]])


def scores_of(sides: Floats) -> Floats:
    """Phi^-1 of P(g <= level), from the smaller side. Finite, so that it can be interpolated."""
    below, above = np.maximum(sides, TINY).T
    return np.asarray(np.where(below <= above, ndtri(below), -ndtri(above)))
