"""Where in the space of scores a rare event happens: the centre of each of its regions, at some outer points.

A wide cloud of points finds the regions; it goes by membership alone, so the shape of the response cannot lead it
astray. From a hit, a Gaussian window then moves to the mean of the event's mass within it until it comes to rest,
as in the cross-entropy method. Hits that lie beyond no known centre start further climbs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from evprop.evidence.arrays import Bools, Floats
from evprop.study.statistics.integration.integrand import Integrand, Integration, sobol_scores

SPREADS = np.array([1.0, 1.7, 2.5, 3.5])  # of the cloud; the last puts 7% of its points in a half-space of mass 1e-7
CLOUD, HASTY_CLOUD = 8192, 2048  # the first finds a ball of radius 1 and mass 1e-5 among four scores, mostly
WINDOW = 14  # points for each score in a step of a climb, which then ends within about 0.3 of the centre
MOST_CLIMBS = 16  # at one outer point
MOST_REPEATS = 3  # climbs that end in a known region, after which no other is expected
STEPS, AVERAGED = 10, 4  # of a climb, and how many of the last give its end
SAME_REGION = 0.8  # windows this near overlap so much that one serves for both
DEPTH = 0.7  # how far short of a region's centre, along its direction, a hit may lie and still belong to it
NEGLIGIBLE = 1e-3  # a region with less than this share of the event at every outer point gets no lines


class EventRegions(NamedTuple):
    centres: Floats  # (k, d)
    shares: Floats  # (k,), summing to 1


@dataclass(frozen=True, eq=False)
class RareEvent:
    """At outer point i, g > levels[i] if above[i], else g <= levels[i]. Below `floor` its mass does not matter."""

    g: Integrand
    outer: Floats
    levels: Floats
    above: Bools
    floor: float

    def holds(self, values: Floats, rows: Bools | slice = slice(None)) -> Bools:
        return np.asarray(((values > self.levels[rows, None]) == self.above[rows, None]) & ~np.isnan(values))


def cloud(integration: Integration) -> tuple[Floats, Floats]:
    """Scores (n, d) of several spreads, and the mass that each stands for."""
    dimension, seed = integration.variability.dimension, integration.seed
    count = HASTY_CLOUD if integration.haste > 1 or dimension == 1 else CLOUD
    spread = np.repeat(SPREADS, count // len(SPREADS))
    u = sobol_scores(count, dimension, (seed, 1)) * spread[:, None]
    squares = (u**2).sum(axis=1, keepdims=True)
    log_density = logsumexp(squares * (1 - SPREADS**-2) / 2 - dimension * np.log(SPREADS), axis=1)
    return u, np.exp(-log_density) * len(SPREADS) / count


def find_regions(event: RareEvent, u: Floats, values: Floats, seed: int, widening: float = 1.0) -> EventRegions:
    """`values` (m, n) are those at the cloud `u`. If that has been widened, so are the first windows."""
    count, dimension = len(event.outer), u.shape[1]
    if dimension == 1:
        open_hits = event.holds(values)
        nearest = np.where(open_hits, np.abs(u.T), np.inf).min(axis=1)[open_hits.any(axis=1)]
        return EventRegions(np.array([[nearest.max(initial=1)]]), np.ones(1))
    open_hits, distance = event.holds(values), np.linalg.norm(u, axis=1)
    centres, masses = np.full((count, MOST_CLIMBS, dimension), np.inf), np.zeros((count, MOST_CLIMBS))
    repeats = np.zeros(count, dtype=int)
    window = 2 ** int(np.ceil(np.log2(WINDOW * (dimension + 2))))
    widths = np.r_[np.geomspace(widening, 1, round(STEPS * np.log(widening))), np.ones(STEPS)]
    samples = sobol_scores(32 * window, dimension, (seed, 2)).reshape(32, window, dimension)
    for k in range(MOST_CLIMBS):
        rows = open_hits.any(axis=1) & (repeats < MOST_REPEATS)
        if not rows.any():
            break
        nearest = np.where(open_hits[rows], distance, np.inf).argmin(axis=1)
        start = u[nearest]
        end, mass = _climb(event, rows, start, samples, widths)
        known = np.linalg.norm(centres[rows] - end[:, None], axis=2).min(axis=1) < SAME_REGION
        repeats[rows] += known
        centres[rows, k], masses[rows, k] = end, np.where(known, 0, mass)
        for through in (end, start):
            length = np.linalg.norm(through, axis=1, keepdims=True)
            open_hits[rows] &= through @ u.T < length * (length - DEPTH)
    shares = masses / np.maximum(masses.sum(axis=1, keepdims=True), event.floor)
    return merged(centres[shares > NEGLIGIBLE], shares[shares > NEGLIGIBLE])


def _climb(event: RareEvent, rows: Bools, centre: Floats, samples: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The centres (m, d) at which the windows come to rest, and the mass that they see."""
    ends, masses = [], []
    for sample, width in zip(samples, widths, strict=False):
        inside = event.holds(event.g(event.outer[rows], centre[:, None] + width * sample)[..., 0], rows)
        log_weight = -centre @ sample.T / width - (centre**2).sum(axis=1, keepdims=True) / 2
        masses.append((np.exp(log_weight) * inside).mean(axis=1))
        centre = centre + width * _tempered(log_weight, inside) @ sample
        ends.append(centre)
    return np.mean(ends[-AVERAGED:], axis=0), np.mean(masses[-AVERAGED:], axis=0)


def _tempered(log_weight: Floats, inside: Bools) -> Floats:
    """Weights that sum to 1 over the points inside, flattened until a fifth of those count, so that steps are sure."""
    log_weight = np.where(inside, log_weight, -1e300)
    log_weight -= log_weight.max(axis=1, keepdims=True)
    power = np.ones((len(inside), 1))
    while True:
        weights = np.exp(power * log_weight) * inside
        total = weights.sum(axis=1)
        uneven = total**2 < (weights**2).sum(axis=1) * inside.sum(axis=1) / 5
        if not uneven.any():
            return np.asarray(weights / np.maximum(total, 1e-300)[:, None])
        power[uneven] *= 0.6


def merged(centres: Floats, shares: Floats) -> EventRegions:
    """A merged region keeps the largest of its shares: an outer point with a region of its own needs as many lines."""
    kept, largest = [], []
    while len(shares):
        near = np.linalg.norm(centres - centres[shares.argmax()], axis=1) < SAME_REGION
        kept.append(np.average(centres[near], axis=0, weights=shares[near]))
        largest.append(shares.max())
        centres, shares = centres[~near], shares[~near]
    return EventRegions(np.reshape(kept, (-1, centres.shape[1])), np.array(largest) / (sum(largest) or 1))
