"""The means and standard deviations of some responses: all by one rule, since they share its points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.special import ndtr

from evprop.evidence.arrays import Floats
from evprop.study.statistics.integration.integrand import Integrand, Integration
from evprop.study.statistics.integration.nodes import Nodes, SparseGrid, moment_scales
from evprop.study.statistics.integration.rules import WITNESSES, IntegrationRule, Scheme, choose

# A rule may err by this share of the deviation for each of its points, so only a hard model gets a coarse answer.
ERROR_PER_POINT, LEAST_ERROR, MOST_ERROR = 4e-7, 5e-5, 5e-3
GRID_POINTS = 4000  # beyond these, and what its pairs of axes take, a grid has lost to a sample
SAMPLE_SIZES = tuple(4**k for k in range(4, 9))
FEW_AXES = 6  # up to here a second layer of finer rules is affordable
REACHES = (4.75, 6.0, 8.0)  # the nearest is taken at which the tails' part of the variance is below TAIL_SHARE
TAIL_SHARE = 2e-3
TAIL_LOSS = 0.15  # of that part is lost by holding the response at its value at the reach, if it grows moderately


@dataclass(frozen=True)
class Moments:
    """Its values are the means, and then the deviations."""

    responses: tuple[int, ...]

    @property
    def width(self) -> int:
        return 2 * len(self.responses)


def moment_scheme(moments: Moments, integration: Integration, pilots: Floats) -> tuple[Scheme, Floats]:
    """With its errors at the pilots."""
    for reach in REACHES:
        g = integration.integrand(moments.responses, reach)
        rough = Nodes.sobol(SAMPLE_SIZES[0], g.dimension, integration.seed).moments(g, pilots)
        tails = _tail_share(g, pilots, rough)
        if tails < TAIL_SHARE * integration.slack * max(integration.haste, 1):
            break
    return choose(_schemes(g, integration, pilots, rough, TAIL_LOSS * tails), pilots)


def _tail_share(g: Integrand, pilots: Floats, rough: Floats) -> float:
    axes = g.reach * np.eye(g.dimension)
    means, scales = np.hsplit(rough, 2)[0], np.hsplit(moment_scales(rough), 2)[0]
    far = (g(pilots, np.r_[axes, -axes][None]) - means[:, None]) / scales[:, None]
    return float(np.nan_to_num(far**2).sum(axis=1).max() * ndtr(-g.reach))


def _schemes(g: Integrand, integration: Integration, pilots: Floats, rough: Floats, loss: float) -> Iterator[Scheme]:
    dimension = g.dimension

    def rule(kind: str, nodes: Nodes) -> IntegrationRule:
        return IntegrationRule(kind, f"{kind} of {nodes.size:,} points", nodes.size, partial(nodes.moments, g))

    @cache
    def sample(count: int, k: int) -> IntegrationRule:
        return rule("a Sobol sample", Nodes.sobol(count, dimension, integration.seed + k))

    def scheme(main: IntegrationRule, finer: list[IntegrationRule], cut: float) -> Scheme:
        allowed = integration.allowed(ERROR_PER_POINT * main.size, LEAST_ERROR, MOST_ERROR)
        return Scheme(main, finer, (), lambda _, v: moment_scales(v), allowed, lambda v: cut * moment_scales(v))

    means, scales = np.hsplit(rough, 2)[0], np.hsplit(moment_scales(rough), 2)[0]
    grid = SparseGrid(g, pilots, g.variability.flat, scales, means)
    grid.refine(integration.allowed(0, LEAST_ERROR, MOST_ERROR) / 4, GRID_POINTS + 10 * dimension**2)
    main, *finer = (grid.rule(beyond) for beyond in range(3 if dimension <= FEW_AXES else 2))
    clipped = np.abs(g.variability.correlated(finer[0].scores)).max() > g.reach
    found = scheme(rule("a Gauss rule", main), [rule("a Gauss rule", nodes) for nodes in finer], loss * clipped)
    yield replace(found, witnesses=[sample(SAMPLE_SIZES[0], 2 + k) for k in range(WITNESSES)])
    for count in SAMPLE_SIZES:
        yield scheme(sample(count, 0), [sample(4 * count, 0), sample(2 * count, 1)], loss)
