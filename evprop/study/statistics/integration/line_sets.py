"""The sets of lines that a probability or a quantile may be integrated along."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, logsumexp, ndtr

from evprop.evidence.arrays import Floats
from evprop.study.statistics.integration.integrand import sobol_scores
from evprop.study.statistics.integration.lines import WeightedLines
from evprop.study.statistics.integration.nodes import gauss_rule
from evprop.study.statistics.integration.regions import EventRegions

STEP = 1.5  # of the coarsest scan, in standard deviations
MOST_STEPS = 12  # of that scan, whose steps grow with a very far reach
UNAIMED = 0.2  # the share of aimed rays that go in all directions, for regions that were not found
MOST_GAUSS = 128  # nodes along one axis; NumPy's Gauss-Hermite rule is not tested far beyond


@dataclass(frozen=True, eq=False)
class LineSets:
    """Each method gives about `count` lines, a power of 2. Another `seed` gives an independent set."""

    regions: EventRegions
    reach: float
    fineness: int = 1  # steps of the scan for each of the coarsest
    axis: Floats | None = None  # of the parallel lines; by default the one that is nearest to the regions

    @property
    def dimension(self) -> int:
        return int(self.regions.centres.shape[1])

    def parallel(self, count: int, seed: int) -> WeightedLines:
        """Towards the regions, which is nearly exact if they lie one way and have a fairly flat edge."""
        centres, shares = self.regions
        across = self.dimension - 1
        units = centres / np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-12)
        scatter = units.T * shares @ units if self.axis is None else np.outer(self.axis, self.axis)
        axes = np.linalg.eigh(scatter)[1].T[::-1]
        if across > 2:
            offsets, weights = sobol_scores(count, across, (seed, count)), np.full(count, 1 / count)
        else:
            offsets, weights = np.zeros((1, 0)), np.ones(1)
            nodes, masses = gauss_rule(min(round(count ** (1 / max(across, 1))), MOST_GAUSS) + seed % 2, bounded=False)
            for _ in range(across):
                offsets = np.column_stack([np.repeat(offsets, len(nodes), axis=0), np.tile(nodes, len(offsets))])
                weights = np.outer(weights, masses).ravel()
        near = weights > ndtr(-self.reach) / len(weights)
        origins = offsets[near] @ axes[1:]
        scan = self._scan(-self.reach, self.reach)
        return WeightedLines(origins, np.tile(axes[0], (len(origins), 1)), weights[near], scan, rays=False)

    def even(self, count: int, seed: int) -> WeightedLines:
        """Rays in all directions alike, for an event that surrounds the origin or is not rare."""
        rng = np.random.default_rng((seed, count))
        if self.dimension == 2:
            angles = 2 * np.pi * (np.arange(count) + rng.random()) / count
            towards = np.column_stack([np.cos(angles), np.sin(angles)])
        else:
            half = sobol_scores(count // 2, self.dimension, (seed, count))
            towards = np.r_[half, -half]
        return self._rays(towards / np.linalg.norm(towards, axis=1, keepdims=True), np.full(count, 1 / count))

    def aimed(self, count: int, seed: int) -> WeightedLines:
        """Rays through a standard normal sample about each region's centre, with importance weights."""
        centres = np.r_[np.zeros((1, self.dimension)), self.regions.centres]
        shares = np.r_[UNAIMED, (1 - UNAIMED) * self.regions.shares]
        shares /= shares.sum()
        sample = sobol_scores(count, self.dimension + 1, (seed, count))
        chosen = np.searchsorted(np.cumsum(shares)[:-1], ndtr(sample[:, 0]))
        towards = centres[chosen] + sample[:, 1:]
        towards /= np.linalg.norm(towards, axis=1, keepdims=True)
        log_density = _log_tilt(towards @ centres.T, self.dimension) - (centres**2).sum(axis=1) / 2
        return self._rays(towards, np.exp(-logsumexp(log_density, b=shares, axis=1)) / count)

    def _rays(self, directions: Floats, weights: Floats) -> WeightedLines:
        radius = np.sqrt(chdtri(self.dimension, ndtr(-self.reach)))
        return WeightedLines(np.zeros_like(directions), directions, weights, self._scan(0, radius), rays=True)

    def _scan(self, start: float, end: float) -> Floats:
        return np.linspace(start, end, self.fineness * int(np.ceil(min(end - start, MOST_STEPS * STEP) / STEP)) + 1)


def _log_tilt(s: Floats, dimension: int) -> Floats:
    """log E exp(s R), for the radius R of a standard normal point.

    About the centre c, a direction a has the density E exp(R a.c - c.c / 2) relative to the even one.
    """
    grid = np.linspace(s.min() - 1e-9, s.max() + 1e-9, 1000)
    edges = np.linspace(0, grid[-1] + np.sqrt(dimension) + 8, 801)
    radii = (edges[1:] + edges[:-1]) / 2
    log_mass = (dimension - 1) * np.log(radii) - radii**2 / 2
    return np.asarray(np.interp(s, grid, logsumexp(grid[:, None] * radii + log_mass, axis=1) - logsumexp(log_mass)))
