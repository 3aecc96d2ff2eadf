"""Rough integrals of a surrogate's band: how far each integral is in doubt, and where runs would help it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.study.statistics.definitions import Integral
from evprop.study.statistics.integration.integrand import Integrand, Integration, sobol_scores
from evprop.study.statistics.integration.lines import WeightedLines
from evprop.study.statistics.integration.moments import REACHES, Moments
from evprop.study.statistics.integration.nodes import moment_scales
from evprop.study.statistics.integration.rounding import TINY
from evprop.study.statistics.integration.tails import LineIntegral, ProbabilityIntegral
from evprop.study.statistics.surrogate.processes import JointSurrogate

NODES, SPREAD = 128, 1.3  # a sample somewhat wider than the scores, since errors grow in the tails
STEADY = 1e-3  # of the mean: the doubt of a response that hardly varies is measured against this
RAYS = 64
ROUGH_ROOTS = 1e-3
SLIVER = 0.05  # of a score: a crossing counts by the mass this close to it


class Wanted(NamedTuple):
    """The model's points at which a response's error reaches an integral, and how much."""

    points: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class MomentSketch:
    surrogate: JointSurrogate
    g: Integrand
    u: Floats
    weights: Floats

    def bands(self, outer: Floats) -> Floats:
        """The least values, the estimates and the greatest: shape (3, m, k).

        An error moves a deviation by at most its own root mean square.
        """
        _, values, errors = self._sample(outer)
        mean = np.einsum("mnr,n->mr", values, self.weights)
        deviation = np.sqrt(np.einsum("mnr,n->mr", (values - mean[:, None]) ** 2, self.weights))
        error = np.c_[
            np.einsum("mnr,n->mr", errors, self.weights), np.sqrt(np.einsum("mnr,n->mr", errors**2, self.weights))
        ]
        return np.asarray(np.c_[mean, deviation] + error * np.array([-1, 0, 1])[:, None, None])

    def scales(self, outer: Floats, values: Floats) -> Floats:
        return np.asarray(moment_scales(values) + STEADY * np.tile(np.abs(np.hsplit(values, 2)[0]), 2))

    def wanted(self, point: Floats, response: int) -> Wanted:
        points, _, errors = self._sample(point[None])
        return Wanted(points, self.weights * errors[0, :, self.g.responses.index(response)] ** 2 + TINY)

    def _sample(self, outer: Floats) -> tuple[Floats, Floats, Floats]:
        points = self.g.variability.points(outer, self.u[None], self.g.reach).reshape(len(outer) * len(self.u), -1)
        low, values, high = self.surrogate.band(points, self.g.responses).reshape(3, len(outer), len(self.u), -1)
        return points, values, (high - low) / 2


@dataclass(frozen=True, eq=False)
class TailSketch:
    """A probability or a quantile is monotone in the response, so the edges of the band bound it."""

    tail: LineIntegral
    lines: WeightedLines
    edges: list[Integrand]  # lower, estimate, upper

    def bands(self, outer: Floats) -> Floats:
        low, values, high = (self.tail.along(self.lines, g, outer) for g in self.edges)
        return np.array([np.minimum.reduce([low, values, high]), values, np.maximum.reduce([low, values, high])])

    def scales(self, outer: Floats, values: Floats) -> Floats:
        return self.tail.scales(self.edges[1], outer, values)

    def wanted(self, point: Floats, response: int) -> Wanted:
        """Where the edges of the band cross the level, by the mass around."""
        outer, lines = point[None], self.lines
        low, g, high = (replace(each, responses=(response,)) for each in self.edges)
        level = replace(self.tail, responses=(response,)).levels(lines, g, outer)
        found = [lines.crossings(edge, outer, lines.table(edge, outer), level) for edge in (low, high)]
        line, t = np.concatenate([each.line for each in found]), np.concatenate([each.t for each in found])
        points = g.variability.points(outer, lines.scores(line, t)[None], g.reach)[0]
        return Wanted(points, lines.weights[line] * np.abs(lines.mass(t, t + SLIVER)) + TINY)


def sketch(
    integral: Integral, surrogate: JointSurrogate, integration: Integration, pilots: Floats
) -> MomentSketch | TailSketch:
    """`integration` is of the surrogate's estimate."""
    dimension = integration.variability.dimension
    if isinstance(integral, Moments):
        spread = SPREAD ** min(1.0, 4 / dimension)  # in many dimensions a wider sample has very uneven weights
        u = spread * sobol_scores(NODES, dimension, (integration.seed, 3))
        weights = np.exp((u**2).sum(axis=1) * (spread**-2 - 1) / 2)
        return MomentSketch(
            surrogate, integration.integrand(integral.responses, REACHES[0]), u, weights / weights.sum()
        )
    # Aimed by the edge that makes the event larger, the lines also reach regions that only may be there.
    side = (1 if integral.above else -1) if isinstance(integral, ProbabilityIntegral) else 0
    g, sets = integral.aim(replace(integration, model=partial(surrogate.edge, side)), pilots)
    lines = replace(sets, fineness=4).parallel(1, 0) if dimension == 1 else sets.aimed(RAYS, integration.seed)
    edges = [replace(g, model=partial(surrogate.edge, side)) for side in (-1, 0, 1)]
    return TailSketch(integral, replace(lines, tolerance=ROUGH_ROOTS), edges)
