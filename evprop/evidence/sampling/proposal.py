"""Where to draw so as to hit an event: a mixture of tilts, one for each way in which the event comes about.

A tilt gives the listed elements other masses, and the scores another mean and deviation. It is fitted to draws inside
the event, which is the cross-entropy method (Rubinstein and Kroese, 2004).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from evprop.evidence.arrays import Bools, Floats
from evprop.evidence.sampling.draws import DrawSpace

SIZES = 1, 2, 4, 8, 14  # numbers of tilts that are tried
HITS_PER_TILT = 20  # fewer would fit their noise
MOST_HITS = 1600  # more hardly improve a fit
FIT_STEPS = 12  # of expectation-maximisation, which has mostly settled by then
WORTHWHILE_GAIN = 0.1  # in log density: more tilts must cut the variance by about a tenth
DEVIATIONS = 0.8, 2.0  # below 0.71 the weights would have no variance
KEPT_PRIOR = 0.02  # the share of its own mass that every element keeps, which bounds the weights
FLAT_HITS = 0.7  # imagined hits, spread evenly, for light elements that no hit happened to have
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

    @classmethod
    def plain(cls, space: DrawSpace) -> Self:
        """The masses as they are."""
        return cls(space, np.ones(1), space.prior[None], np.zeros((1, space.scored)), np.ones((1, space.scored)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        if (
            self.space.scored
            and len(self.shares) == 1
            and not self.means.any()
            and (self.chances == self.space.prior).all()
        ):
            return self.space.spread(rng, count) * np.r_[np.ones(self.space.listed), self.deviations[0]]
        parts = [
            np.c_[
                self.space.pick(rng.random((n, self.space.listed)), chances),
                rng.normal(means, deviations, (n, self.space.scored)),
            ]
            for n, chances, means, deviations in zip(
                rng.multinomial(count, self.shares), self.chances, self.means, self.deviations, strict=True
            )
        ]
        return np.concatenate(parts)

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
        return Proposal(self.space, np.r_[(1 - share) * self.shares, share * other.shares], *rows)

    def leaves_out(self, draws: Floats, usual: Floats) -> Bools:
        """Which `draws` it would hardly ever make, measured against the `usual` ones that it was fitted to."""
        return np.asarray(self.log_ratio(draws) < np.median(self.log_ratio(usual)) - UNCOVERED)


def fit(space: DrawSpace, hits: Floats, weights: Floats, rng: np.random.Generator) -> Proposal:
    """The mixture that best predicts one half of the hits from the other. Neighbouring hits may be related."""
    kept = np.sort(rng.permutation(len(hits))[:MOST_HITS])
    features, weights = space.features(hits[kept]), _tamed(weights[kept])
    first = np.arange(len(kept)) < len(kept) / 2
    best, best_gain = _fitted(space, features, weights, np.ones((len(kept), 1))), -np.inf
    for size in SIZES:
        if 2 * size * HITS_PER_TILT > len(kept):
            break
        start = _clusters(features[first, : len(space.prior) + space.scored], weights[first], size, rng)
        trial = _settled(space, features[first], weights[first], start)
        gain = float(np.average(_log_sum(trial.by_tilt(features[~first])), weights=weights[~first]))
        if gain > best_gain + WORTHWHILE_GAIN:
            best, best_gain = trial, gain
        elif len(best.shares) * 4 <= size:
            break
    return _settled(space, features, weights, _memberships(best, features))


def _tamed(weights: Floats) -> Floats:
    """The heaviest few cut down to one weight, so that no single hit makes the fit (Ionides, 2008)."""
    return np.asarray(np.minimum(weights, np.sort(weights)[-max(1, int(len(weights) ** 0.5 / 2))]) / weights.max())


def _clusters(points: Floats, weights: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Memberships (points, size) from centres that lie far apart, as in k-means++."""
    chances, distances = weights, np.empty((len(points), 0))
    while distances.shape[1] < size and chances.any():
        centre = points[rng.choice(len(points), p=chances / chances.sum())]
        distances = np.c_[distances, ((points - centre) ** 2).sum(axis=1)]
        chances = weights * distances.min(axis=1) ** 2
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
    owned = memberships * weights[:, None]
    owned = owned[:, owned.sum(axis=0) > 1e-9 * weights.sum()]
    totals = owned.sum(axis=0)
    owned = owned / totals
    count = np.minimum(1 / (owned**2).sum(axis=0), memberships.sum(axis=0).max())[:, None]
    seen, means, squares = np.split(owned.T @ features, np.cumsum([len(space.prior), space.scored]), axis=1)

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
