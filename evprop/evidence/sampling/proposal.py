"""Where to draw so as to hit an event: a mixture of tilts, one for each way in which the event comes about.

A tilt gives the listed elements other masses, and the scores another mean and deviation. It is fitted to draws inside
the event, which is the cross-entropy method (Rubinstein and Kroese, 2004).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from evprop.evidence.arrays import Bools, Floats
from evprop.evidence.sampling.draws import DrawSpace, scores_of

SIZES = 1, 2, 3, 5, 8, 14  # numbers of tilts that are tried
HITS_PER_TILT = 20  # fewer would fit their noise
MOST_HITS = 1600  # more hardly improve a fit
CLUSTER_STEPS, FIT_STEPS = 5, 8  # of k-means and expectation-maximisation, which have mostly settled by then
WORTHWHILE_GAIN = 0.1  # in log density: more tilts must cut the variance by about a tenth
DEVIATIONS = 0.8, 2.0  # below 0.71 the weights would have no variance
KEPT_PRIOR = 0.02  # the share of its own mass that every element keeps, which bounds the weights
FLAT_HITS = 0.7  # imagined hits, spread evenly, for light elements that no hit happened to have
SOFTENING, SOFT_SHARE = 0.7, 0.25  # several tilts fit their noise, so softer twins cover what lies between them
OVERALL_SHARE = 0.15  # for the single tilt, which covers an event with more ways to it than there are tilts
UNCOVERED = 4.5  # a hit is left out by a mixture whose log density there is this far below the usual one
_BATCH = 8192  # draws whose features are held at once


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each array has a row for each tilt."""

    space: DrawSpace
    shares: Floats
    chances: Floats  # like `space.prior`
    means: Floats
    deviations: Floats
    core: "Proposal | None" = None  # the tilts that were fitted, without those that guard them

    @classmethod
    def plain(cls, space: DrawSpace) -> Self:
        """The masses as they are."""
        return cls(space, np.ones(1), space.prior[None], np.zeros((1, space.scored)), np.ones((1, space.scored)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """More evenly than chance would, which only makes the intervals cautious."""
        if self.space.scored and len(self.shares) == 1:
            return self._stratified(0, _sobol(rng, count, self.space))
        counts = rng.multinomial(count, self.shares)
        return np.concatenate(
            [self._stratified(tilt, _latin_hypercube(rng, n, self.space)) for tilt, n in enumerate(counts)]
        )

    def _stratified(self, tilt: int, unit: Floats) -> Floats:
        listed = self.space.listed
        scores = self.means[tilt] + self.deviations[tilt] * scores_of(unit[:, listed:])
        return np.hstack([self.space.pick(unit[:, :listed], self.chances[tilt]), scores])

    def log_ratio(self, draws: Floats) -> Floats:
        """The log of how much likelier each draw is here than by mass."""
        batches = (self.space.features(draws[i : i + _BATCH]) for i in range(0, len(draws), _BATCH))
        return np.concatenate([np.empty(0), *(_log_sum(self.by_tilt(features)) for features in batches)])

    def by_tilt(self, features: Floats) -> Floats:
        slopes, constants = self._linear
        return np.asarray(features @ slopes + constants)

    @cached_property
    def _linear(self) -> tuple[Floats, Floats]:
        precision, held = self.deviations**-2, self.space.prior > 0
        listed = np.log(np.where(held, self.chances, 1) / np.where(held, self.space.prior, 1))
        constants = np.log(self.shares) - (np.log(self.deviations) + self.means**2 * precision / 2).sum(axis=1)
        return np.c_[listed, self.means * precision, (1 - precision) / 2].T, constants

    def joined(self, other: "Proposal", share: float) -> "Proposal":
        """With `share` of the draws going to `other`."""
        rows = (np.r_[getattr(self, name), getattr(other, name)] for name in ("chances", "means", "deviations"))
        chances, means, deviations = rows
        return Proposal(self.space, np.r_[(1 - share) * self.shares, share * other.shares], chances, means, deviations)

    def softened(self) -> "Proposal":
        """Part of the way back to the masses."""
        chances = self.chances**SOFTENING * self.space.prior ** (1 - SOFTENING)
        if self.space.listed:
            starts = self.space.starts
            chances /= np.add.reduceat(chances, starts[:-1], axis=1).repeat(np.diff(starts), axis=1)
        return Proposal(self.space, self.shares, chances, SOFTENING * self.means, np.maximum(self.deviations, 1))

    def leaves_out(self, draws: Floats, usual: Floats) -> Bools:
        """Which `draws` it would hardly ever make, measured against the `usual` ones that it was fitted to."""
        return np.asarray(self.log_ratio(draws) < np.median(self.log_ratio(usual)) - UNCOVERED)


def _latin_hypercube(rng: np.random.Generator, count: int, space: DrawSpace) -> Floats:
    strata = rng.permuted(np.tile(np.arange(count), (space.listed + space.scored, 1)), axis=1).T
    return np.asarray((strata + rng.random(strata.shape)) / max(count, 1))


def _sobol(rng: np.random.Generator, count: int, space: DrawSpace) -> Floats:
    """With few axes this gains a digit. It would upset the weights of cells that can be drawn twice."""
    from scipy.stats import qmc

    return qmc.Sobol(space.listed + space.scored, bits=52, rng=rng).random_base2((count - 1).bit_length())[:count]


def fit(
    space: DrawSpace, hits: Floats, weights: Floats, rng: np.random.Generator, previous: Proposal | None = None
) -> Proposal:
    """The mixture that best predicts one half of the hits from the other. Neighbouring hits may be related."""
    weights = _tamed(weights)
    if len(hits) > MOST_HITS:  # the heavy ones are all kept, and the light ones that are stand for the others too
        chances = np.minimum(1, MOST_HITS * weights / weights.sum())
        kept = rng.random(len(hits)) < chances
        hits, weights = hits[kept], weights[kept] / chances[kept]
    features, first = space.features(hits), np.arange(len(hits)) < len(hits) / 2
    overall = _fitted(space, features, weights, np.ones((len(hits), 1)))
    starts = [
        _clusters(space.positions(hits[first]), weights[first], size, rng)
        for size in SIZES
        if 2 * size * HITS_PER_TILT <= len(hits)
    ]
    if previous and starts:
        starts.append(_memberships(previous.core or previous, features[first]))
    best, best_gain = overall, -np.inf
    for start in starts:
        trial = _settled(space, features[first], weights[first], start)
        gain = float(np.average(_log_sum(trial.by_tilt(features[~first])), weights=weights[~first]))
        if gain > best_gain + WORTHWHILE_GAIN:
            best, best_gain = trial, gain
    if len(best.shares) == 1:
        return overall
    best = _settled(space, features, weights, _memberships(best, features))
    return replace(best.joined(best.softened(), SOFT_SHARE).joined(overall, OVERALL_SHARE), core=best)


def _tamed(weights: Floats) -> Floats:
    """The heaviest few cut down to one weight, so that no single hit makes the fit (Ionides, 2008)."""
    return np.asarray(np.minimum(weights, np.sort(weights)[-max(1, int(len(weights) ** 0.5 / 2))]) / weights.max())


def _clusters(points: Floats, weights: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Memberships (points, size), by k-means from centres that lie far apart."""
    chances, distances = weights, np.empty((len(points), 0))
    while distances.shape[1] < size and chances.any():
        centre = points[rng.choice(len(points), p=chances / chances.sum())]
        distances = np.c_[distances, ((points - centre) ** 2).sum(axis=1)]
        chances = weights * distances.min(axis=1) ** 2
    for _ in range(CLUSTER_STEPS):
        members = np.eye(distances.shape[1])[distances.argmin(axis=1)]
        members = members[:, weights @ members > 0]
        centres = (members * weights[:, None]).T @ points / (weights @ members)[:, None]
        distances = (centres**2).sum(axis=1) - 2 * points @ centres.T
    return np.asarray(np.eye(distances.shape[1])[distances.argmin(axis=1)])


def _settled(space: DrawSpace, features: Floats, weights: Floats, memberships: Floats) -> Proposal:
    for _ in range(FIT_STEPS if memberships.shape[1] > 1 else 0):
        memberships = _memberships(_fitted(space, features, weights, memberships), features)
    return _fitted(space, features, weights, memberships)


def _memberships(proposal: Proposal, features: Floats) -> Floats:
    logs = proposal.by_tilt(features)
    return np.asarray(np.exp(logs - _log_sum(logs)[:, None]))


def _fitted(space: DrawSpace, features: Floats, weights: Floats, memberships: Floats) -> Proposal:
    """Each axis is tilted only by as much as its hits show beyond their noise, as in James and Stein's estimate."""
    shares = memberships * weights[:, None]
    shares = shares[:, shares.sum(axis=0) > 1e-9 * weights.sum()]
    totals = shares.sum(axis=0)
    shares = shares / totals
    count = np.minimum(1 / (shares**2).sum(axis=0), memberships.sum(axis=0).max())[:, None]
    seen, means, squares = np.split(shares.T @ features, np.cumsum([len(space.prior), space.scored]), axis=1)

    chances = seen
    if space.listed:
        prior, sizes, starts = space.prior, np.diff(space.starts), space.starts[:-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            divergence = np.add.reduceat(np.where(seen > 0, seen * np.log(seen / prior), 0), starts, axis=1)
        belief = np.clip(1 - (sizes - 1) / np.maximum(2 * count * divergence, 1e-9), 0, 1 - KEPT_PRIOR)
        belief = belief.repeat(sizes, axis=1)
        flat = (prior > 0) / np.add.reduceat((prior > 0) * 1.0, starts).repeat(sizes)
        chances = (count * (prior + belief * (seen - prior)) + FLAT_HITS * flat) / (count + FLAT_HITS)

    excess = np.maximum(squares - means**2, 0) - 1
    excess *= np.clip(1 - 2 / np.maximum(count * excess**2, 1e-9), 0, 1)
    means = means * np.clip(1 - 1 / np.maximum(count * means**2, 1e-9), 0, 1)
    return Proposal(space, totals / totals.sum(), chances, means, np.clip(np.sqrt(1 + excess), *DEVIATIONS))


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=1)
    return np.asarray(top + np.log(np.exp(logs - top[:, None]).sum(axis=1)))
