"""Finding draws inside a rare event by way of ever rarer ones: subset simulation (Au and Beck, 2001).

The draws only show where to sample. No probability that is reported comes from them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.sampling.draws import BROAD_DEVIATION, DrawSpace

CHAINS = 300  # enough that a way to fail with a twentieth of the mass seldom dies out
STEPS = 5  # of each chain on a rung; the best fifth of them start the next
ACCEPTED = 0.4  # the share of moves to aim at, near which such chains mix fastest
FIRST_STRIDE = 0.5
IDLE_RUNGS = 2  # spent looking around on a plateau before it is taken for the top
FURTHEST = 5.9  # score of a broad chain: one input alone can cause an event of 1e-7, and beyond this lies 2e-9
ENOUGH = 0.1  # of a rung's draws in the event

Score = Callable[[Floats], Floats]  # of draws; the event is a score above a threshold


class Rung(NamedTuple):
    """Draws with scores above `cut`, which has about this `probability`."""

    draws: Floats
    scores: Floats
    cut: float = -np.inf
    probability: float = 1.0


@dataclass(eq=False)
class Chains:
    """Random walks that keep the masses (or the broad ones) as they are, among the draws above a cut."""

    space: DrawSpace
    score: Score
    rng: np.random.Generator
    broad: bool = False
    stride: float = FIRST_STRIDE

    def step(self, draws: Floats, scores: Floats, cut: float) -> tuple[Floats, Floats]:
        moved = self._moved(draws)
        rows = np.flatnonzero((moved != draws).any(axis=1))
        found = self.score(moved[rows]) if len(rows) else np.empty(0)
        kept = found > cut
        self.stride = float(np.clip(self.stride * np.exp(2 * (kept.sum() / max(1, len(rows)) - ACCEPTED)), 0.02, 1))
        draws, scores = draws.copy(), scores.copy()
        draws[rows[kept]], scores[rows[kept]] = moved[rows[kept]], found[kept]
        return draws, scores

    def _moved(self, draws: Floats) -> Floats:
        """Some axes are drawn afresh. In half of the draws all scores take a small step instead."""
        space, rng = self.space, self.rng
        fresh = space.draw(rng, len(draws), self.broad)
        moved = np.where(rng.random(draws.shape) < max(self.stride, 1 / draws.shape[1]), fresh, draws)
        rows = np.flatnonzero(rng.random(len(draws)) < (0.5 if space.listed or space.scored > 1 else 1))
        noise = rng.normal(size=(len(rows), space.scored)) * (BROAD_DEVIATION if self.broad else 1)
        scores = np.sqrt(1 - self.stride**2) * draws[rows, space.listed :] + self.stride * noise
        moved[rows, space.listed :] = np.clip(scores, -FURTHEST, FURTHEST) if self.broad else scores
        return moved


@dataclass(eq=False)
class Ladder:
    """Rungs towards high scores, each made when it is first needed."""

    chains: Chains
    rungs: list[Rung]
    idle: int = field(default=0, init=False)

    @property
    def stalled(self) -> bool:
        return self.idle >= IDLE_RUNGS

    def reach(self, threshold: float, rarest: float) -> Rung:
        """The first rung with enough draws above `threshold`, or one that is `rarest`, or else the top."""
        position = 0
        while True:
            rung = self.rungs[position]
            if (rung.scores > threshold).mean() >= ENOUGH or rung.probability <= rarest:
                return rung
            position += 1
            if position == len(self.rungs):
                if self.stalled:
                    return rung
                self.rungs.append(self._above(rung))

    def _above(self, rung: Rung) -> Rung:
        cut = float(np.quantile(rung.scores, 1 - 1 / STEPS, method="lower"))
        if not (rung.scores > cut).any():  # many tie for the top
            cut = float(np.nextafter(cut, -np.inf))
        kept = np.flatnonzero(rung.scores > cut)
        self.idle = self.idle + 1 if len(kept) in (0, len(rung.scores)) else 0
        if not len(kept):
            return rung
        seeds = np.sort(np.resize(self.chains.rng.permutation(kept), CHAINS))
        walk = [(rung.draws[seeds], rung.scores[seeds])]
        for _ in range(STEPS):
            walk.append(self.chains.step(*walk[-1], cut))
        draws, scores = (np.stack(part, axis=1) for part in zip(*walk[1:], strict=True))
        share = len(kept) / len(rung.scores)
        return Rung(draws.reshape(CHAINS * STEPS, -1), scores.ravel(), cut, rung.probability * share)
