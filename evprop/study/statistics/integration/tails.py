"""Probabilities, their normal scores and quantiles, as integrals along lines, and where those lines are aimed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from evprop.evidence.arrays import Floats
from evprop.study.statistics.integration.integrand import Integrand, Integration
from evprop.study.statistics.integration.line_sets import LineSets
from evprop.study.statistics.integration.lines import WeightedLines, scores_of, weighted_quantiles
from evprop.study.statistics.integration.nodes import Nodes
from evprop.study.statistics.integration.regions import RareEvent, cloud, find_regions, merged
from evprop.study.statistics.integration.rounding import ROUNDING, TINY

CUT_SHARE = 1e-4  # of a probability may lie beyond the reach
LEAST_REACH, MOST_REACH = 4.5, 8.5  # the latter serves probabilities down to about 1e-13
FAR_REACHES = (14.0, 23.0, 37.0)  # for a generalised index alone; beyond the last, Phi is too small for a double
MARGIN = 2.0  # between a region's centre and the reach
EVERYWHERE = 0.9  # an event as likely as this has no regions worth aiming at
RARE, RARE_LINES = 1e-3, 128  # a quantile further out is placed too roughly by the cloud, and then by so many lines
AIMED_POINTS = 5  # of a field, by which the lines of all its points are aimed


@dataclass(frozen=True)
class LineIntegral(ABC):
    """An integral with one value for each response. Several responses, the points of a field, share their lines."""

    responses: tuple[int, ...]

    roots = 1  # searches for a level's crossings that one value typically takes

    @property
    def width(self) -> int:
        return len(self.responses)

    def aim(self, integration: Integration, pilots: Floats) -> tuple[Integrand, LineSets]:
        """The integrand, with the reach that it needs, and the sets of lines that suit it at the outer points."""
        chosen = np.unique(np.linspace(0, self.width - 1, AIMED_POINTS).astype(int))
        found = [replace(self, responses=(self.responses[k],))._aim(integration, pilots) for k in chosen]
        if len(found) > 1:
            regions = merged(*map(np.concatenate, zip(*(each.regions for each in found), strict=True)))
            found = [LineSets(regions, max(each.reach for each in found))]
        return integration.integrand(self.responses, found[0].reach), found[0]

    @abstractmethod
    def _aim(self, integration: Integration, pilots: Floats) -> LineSets:
        """For a single response."""

    @abstractmethod
    def along(self, lines: WeightedLines, g: Integrand, outer: Floats) -> Floats:
        """Its values (m, responses)."""

    @abstractmethod
    def levels(self, lines: WeightedLines, g: Integrand, outer: Floats) -> Floats:
        """Those at which the lines' crossings matter, one for each row of their table."""

    @abstractmethod
    def scales(self, g: Integrand, outer: Floats, values: Floats) -> Floats:
        """What the values' errors are measured against."""

    @abstractmethod
    def cut(self, g: Integrand, values: Floats) -> Floats | float:
        """The error of going no further than the reach."""


@dataclass(frozen=True)
class ProbabilityIntegral(LineIntegral):
    """P(g > level) if `above`, else P(g <= level). It is resolved to a share of itself down to `floor`."""

    level: float
    above: bool
    floor: float

    def _aim(self, integration: Integration, pilots: Floats) -> LineSets:
        g, u, values, sides = _survey(self.responses, self.level, integration, pilots, (int(self.above),), self.floor)
        rows = sides[:, int(self.above)] < EVERYWHERE
        levels, above = np.full(rows.sum(), self.level), np.full(rows.sum(), self.above)
        event = RareEvent(g, pilots[rows], levels, above, self.floor)
        return LineSets(find_regions(event, u, values[rows], integration.seed), g.reach)

    def along(self, lines: WeightedLines, g: Integrand, outer: Floats) -> Floats:
        return lines.probabilities(g, outer, self.level)[:, int(self.above)].reshape(len(outer), -1)

    def levels(self, lines: WeightedLines, g: Integrand, outer: Floats) -> Floats:
        return np.full(len(outer) * self.width, self.level)

    def scales(self, g: Integrand, outer: Floats, values: Floats) -> Floats:
        return np.maximum(values, self.floor)

    def cut(self, g: Integrand, values: Floats) -> float:
        return float(2 * g.dimension * ndtr(-g.reach))


@dataclass(frozen=True)
class ScoreIntegral(LineIntegral):
    """Phi^-1(P(g <= level)): minus the generalised reliability index, which stays in scale where P does not."""

    level: float

    def _aim(self, integration: Integration, pilots: Floats) -> LineSets:
        """Goes further out only while some pilot has no region well within reach."""
        g, near, values, sides = _survey(self.responses, self.level, integration, pilots, (0, 1), 0.0)
        u, levels, above = near, np.full(len(pilots), self.level), sides[:, 1] < sides[:, 0]
        for reach in (*FAR_REACHES, None):
            event = RareEvent(g, pilots, levels, above, TINY)
            regions = find_regions(event, u, values, integration.seed, max(1.0, g.reach / MOST_REACH))
            seen = (event.holds(values) | np.isnan(values)).any(axis=1).all()
            if reach is None or (seen and np.linalg.norm(regions.centres, axis=1).max(initial=0) + MARGIN < g.reach):
                break
            g, u = integration.integrand(g.responses, reach), np.r_[near, near * reach / MOST_REACH]
            values = g(pilots, u[None])[..., 0]
        return LineSets(regions, g.reach)

    def along(self, lines: WeightedLines, g: Integrand, outer: Floats) -> Floats:
        return scores_of(lines.probabilities(g, outer, self.level)).clip(-g.reach, g.reach).reshape(len(outer), -1)

    def levels(self, lines: WeightedLines, g: Integrand, outer: Floats) -> Floats:
        return np.full(len(outer) * self.width, self.level)

    def scales(self, g: Integrand, outer: Floats, values: Floats) -> Floats:
        return np.maximum(np.abs(values) / 2, 1.0)

    def cut(self, g: Integrand, values: Floats) -> Floats:
        lost = 2 * g.dimension * np.exp(log_ndtr(-g.reach) - log_ndtr(-np.abs(values)))
        beyond = (np.abs(values) >= g.reach) & (g.reach < FAR_REACHES[-1])
        return np.where(beyond, np.inf, np.log1p(lost) / np.maximum(np.abs(values), 1))


@dataclass(frozen=True)
class QuantileIntegral(LineIntegral):
    """Its value is the level z at which P(g <= z) = Phi(score)."""

    score: float

    roots = 7

    def _aim(self, integration: Integration, pilots: Floats) -> LineSets:
        u, masses = cloud(integration)
        tail = float(ndtr(-abs(self.score)))
        g = integration.integrand(self.responses, _reach(tail, u.shape[1]))
        values, above = g(pilots, u[None])[..., 0], np.full(len(pilots), self.score >= 0)

        def sets(levels: Floats) -> LineSets:
            return LineSets(
                find_regions(RareEvent(g, pilots, levels, above, tail), u, values, integration.seed), g.reach
            )

        found = sets(weighted_quantiles(values, masses, self.score))
        if tail < RARE and g.dimension > 1:
            found = sets(found.aimed(RARE_LINES, integration.seed).quantiles(g, pilots, self.score))
        return found

    def along(self, lines: WeightedLines, g: Integrand, outer: Floats) -> Floats:
        return lines.quantiles(g, outer, self.score).reshape(len(outer), -1)

    def levels(self, lines: WeightedLines, g: Integrand, outer: Floats) -> Floats:
        return lines.quantiles(g, outer, self.score)

    def scales(self, g: Integrand, outer: Floats, values: Floats) -> Floats:
        """Roughly how far the quantile moves when its probability changes by as much as itself."""
        sample = g(outer, _few_scores(g.dimension))
        low, middle, high = np.quantile(sample, [0.16, 0.5, 0.84], axis=1)
        spread = np.maximum((high - low) / 2, np.abs(values - middle) / (1 + self.score**2))
        return np.asarray(spread + ROUNDING * np.abs(values) + TINY)

    def cut(self, g: Integrand, values: Floats) -> float:
        return 0.0  # the reach is chosen for this very probability


@cache
def _few_scores(dimension: int) -> Floats:
    return Nodes.sobol(32, dimension, 0).scores[None]


def _reach(probability: float, dimension: int) -> float:
    return float(np.clip(-ndtri(CUT_SHARE * probability / dimension), LEAST_REACH, MOST_REACH))


def _survey(
    responses: tuple[int, ...],
    level: float,
    integration: Integration,
    pilots: Floats,
    wanted: tuple[int, ...],
    floor: float,
) -> tuple[Integrand, Floats, Floats, Floats]:
    """The integrand with the reach that the wanted sides of the level need, the cloud, its values, and both sides'
    rough probabilities. The model is not taken further into the tails than the answer calls for.
    """
    (u, masses), reach = cloud(integration), LEAST_REACH
    for _ in range(2):
        g = integration.integrand(responses, reach)
        values = g(pilots, u[None])[..., 0]
        sides = np.column_stack([(values <= level) @ masses, (values > level) @ masses])
        reach = _reach(max(sides[:, wanted].min(), floor), g.dimension)
        if reach <= g.reach:
            break
    return g, u, values, sides
