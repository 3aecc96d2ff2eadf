"""Draws from several proposals as one weighted sample.

A draw counts by its mass over its chance of having been made by any of them (Horvitz and Thompson, 1952). So a cell
that is drawn again is bounded once, and a cell that was sure to be drawn has its own mass and no error.
"""

from dataclasses import dataclass, field

import numpy as np

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.confidence import Weights
from evprop.evidence.sampling.draws import DrawSpace
from evprop.evidence.sampling.proposal import Proposal

_CALIBRATION_STEPS = 20  # of Newton's method, which needs about three


@dataclass(eq=False)
class Sample:
    """Distinct draws, in the order in which they first came."""

    space: DrawSpace
    sizes: dict[Proposal, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.draws: Floats = np.empty((0, self.space.listed + self.space.scored))
        self._counts: Floats = np.empty(0)
        self._density: Floats = np.empty(0)  # the draws expected at each one, for each unit of mass
        self._chosen: Ints = np.empty(0, dtype=np.int64)

    def __len__(self) -> int:
        return len(self.draws)

    def extended(self, sizes: dict[Proposal, int], rng: np.random.Generator, chosen: Floats | None = None) -> "Sample":
        """With more draws from each proposal, and with `chosen` cells, which count by their own mass."""
        total = {proposal: self.sizes.get(proposal, 0) + sizes.get(proposal, 0) for proposal in self.sizes | sizes}
        chosen = self.draws[:0] if chosen is None else chosen
        draws = np.concatenate([self.draws, chosen, *(proposal.draw(rng, n) for proposal, n in sizes.items())])
        first, rows = _distinct(draws) if not self.space.scored else (np.arange(len(draws)),) * 2
        sample, known = Sample(self.space, total), len(self)
        sample.draws = draws[first]
        sample._counts = np.asarray(np.bincount(rows, np.r_[self._counts, np.ones(len(draws) - known)]), dtype=float)
        sample._density = np.r_[self._density + _density(sizes, self.draws), _density(total, sample.draws[known:])]
        sample._chosen = np.r_[self._chosen, rows[known : known + len(chosen)]]
        return sample

    def weights(self) -> Weights:
        """They sum to 1. The uncertain, heavy ones give way for that, so the tails are left as they are."""
        mass = self.space.mass(self.draws)
        expected = self._density * mass
        expected[self._chosen] = np.inf
        missed = np.exp(-expected)
        with np.errstate(divide="ignore", invalid="ignore"):
            weights = np.where(expected > 0, mass / -np.expm1(-expected), 1 / self._density)
        give = missed * weights / max((missed * weights).max(), np.finfo(float).tiny)
        for _ in range(_CALIBRATION_STEPS):
            step = np.clip((1 - weights.sum()) / max(weights @ give, np.finfo(float).tiny), -0.5, 0.5)
            if abs(step) < 1e-6:
                break
            weights *= np.exp(step * give)
        weights /= weights.sum()
        return Weights(weights, missed * weights, self._counts)


def _density(sizes: dict[Proposal, int], draws: Floats) -> Floats:
    parts = (n * np.exp(np.minimum(proposal.log_ratio(draws), 600)) for proposal, n in sizes.items())
    return np.asarray(sum(parts, np.zeros(len(draws))))


def _distinct(draws: Floats) -> tuple[Ints, Ints]:
    """Where each distinct row first stands, in that order, and every row's place among them."""
    codes = np.c_[np.zeros(len(draws)), draws].astype(np.uint8)
    _, first, rows = np.unique(codes.view(f"V{codes.shape[1]}").ravel(), return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[rows]
