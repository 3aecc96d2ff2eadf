"""Learning where to draw for a target. The draws made here go into no estimate, which keeps that unbiased.

1. Climb to the event by the true masses. That finds the ways to it that show from afar.
2. Climb to it again from broad draws, and follow the hits that step 1 does not explain back to where their mass is.
   Where several distributions can each cause the event, add the ways that the slopes show (`rays`).
3. Draw from the mixture of them all, and fit it again to the weighted hits, until it is efficient.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.confidence import Weights
from evprop.evidence.sampling import rays
from evprop.evidence.sampling.climbing import CHAINS, STEPS, Chains, Ladder, Rung
from evprop.evidence.sampling.proposal import SIZES, Proposal, fit
from evprop.evidence.sampling.sample import Sample
from evprop.study.sampling.bounder import Bounder
from evprop.study.sampling.targets import Direction, Target, threshold_of

RARE = 0.015  # below this, plain draws have too few hits to show every way to an event
LEAST_HITS = 40  # to fit a proposal to
BROAD_RAREST = 1e-6  # under the broad masses; an event still rarer there is not looked for
STRAYS, COOLING_STEPS, SPREADING_STEPS = 120, 14, 4  # chains from unexplained hits, and their steps
STRAY_SHARE, LEAST_STRAY_SHARE = 0.3, 0.05  # of the draws: before their mass is known, and after
TRIAL_DRAWS, TRIALS = 1200, 3  # for each target, and rounds of them
SURROGATE_DRAWS = 6000  # in a round that spends runs, since a surrogate's cells are cheap and its runs are not
RAY_SHARE = 0.6  # of the first draws, for the tilts that slopes point to
PLAIN_SHARE = 0.15  # of a trial, which bounds its weights


@dataclass(frozen=True)
class Aim:
    proposal: Proposal
    threshold: float  # the target's, or short of it where the event is too rare to matter
    variance: float = math.inf  # of one draw's estimate, relative
    stalled: bool = False  # no cell was found beyond a plateau that has more than the floor's mass
    ways: Proposal | None = None  # the tilts that slopes point to


def efficient_variance(probability: float) -> float:
    """Twice the relative variance of a shifted normal for a half space, roughly."""
    return 2 - 0.5 * math.log(max(probability, 1e-300))


class Aimer:
    def __init__(self, bounder: Bounder, plain: Proposal, rng: np.random.Generator) -> None:
        self._bounder, self._space, self._plain, self._rng = bounder, bounder.space, plain, rng
        self._starts: dict[bool, tuple[Floats, Floats]] = {}
        self._ladders: dict[tuple[Direction, bool], Ladder] = {}
        self._rays: dict[Direction, Floats] = {}

    def first_aim(
        self, target: Target, draws: Floats, ranges: Floats, weights: Weights, previous: Aim | None = None
    ) -> Aim:
        """From the draws so far or, for a rare event that has no `previous` aim, by steps 1 and 2."""
        scores = target.direction.scores(ranges)
        if not previous and weights.mass @ (scores > target.at(scores, weights.mass)) < RARE:
            return self._with_rays(target, self._scouted(target))
        return self._refitted(target, previous or Aim(self._plain, target.threshold), draws, scores, weights.mass)

    def improved(self, aims: Mapping[Target, Aim], plain_targets: Sequence[Target] = ()) -> dict[Target, Aim]:
        """Step 3, for all targets in the same rounds."""
        aims, surrogate = dict(aims), self._bounder.surrogate
        learning, sample = list(aims), Sample(self._space)
        ranges = np.empty((0, len(self._bounder.deck.response_names), 2))
        for trial in range(TRIALS):
            each = TRIAL_DRAWS if not surrogate else max(TRIAL_DRAWS, SURROGATE_DRAWS // (len(aims) + 1))
            sizes = {aims[target].proposal: each for target in learning}
            sizes[self._plain] = each if surrogate else int(PLAIN_SHARE * each)
            known = 0 if surrogate else len(sample)  # a surrogate has changed since
            sample = (sample if known else Sample(self._space)).extended(sizes, self._rng)
            weights = sample.weights()
            events = [target.direction.event(aim.threshold, target.limit) for target, aim in aims.items()]
            if surrogate:  # whose band at the real levels is what the result will show
                asked = [target for target in (*aims, *plain_targets) if target.chance is None]
                events = [target.direction.event(target.threshold, target.limit) for target in asked]
            if len(sample) > known:
                solved = self._bounder.bound(sample.draws[known:], weights.mass[known:], "refine", events)
                ranges = np.concatenate([ranges[:known], solved.bounds.ranges])
            for target in list(learning):
                scores = target.direction.scores(ranges)
                aim = aims[target] = self._refitted(target, aims[target], sample.draws, scores, weights.mass)
                hit = scores > aim.threshold
                mass = float(weights.mass @ hit)
                # That of the new proposal, as these draws predict it.
                ratios = np.exp(-np.maximum(aim.proposal.log_ratio(sample.draws[hit]), 0))
                variance = max(float(weights.mass[hit] @ ratios) / mass**2 - 1, 1) if mass else math.inf
                aims[target] = replace(aim, variance=variance)
                arrived = aim.threshold >= target.threshold or mass < 4 * target.rarest or aim.stalled
                if arrived and not surrogate and (variance < efficient_variance(mass) or mass < target.floor / 2):
                    learning.remove(target)
            if not (learning or surrogate) or (surrogate and trial):
                break
        return aims

    def _refitted(self, target: Target, aim: Aim, draws: Floats, scores: Floats, mass: Floats) -> Aim:
        enough = threshold_of(scores, np.ones(len(scores)), LEAST_HITS)
        threshold = min(target.threshold, threshold_of(scores, mass, target.rarest))
        if (scores > target.threshold).any() and not self._space.scored and aim.threshold == target.threshold:
            enough = max(enough, target.threshold) if aim.proposal is not self._plain else enough  # it has few cells
        threshold = min(threshold, enough)
        hit = np.flatnonzero((scores > threshold) & (mass > 0))
        stalled = aim.stalled and not (scores > target.threshold).any()
        if len(hit) < LEAST_HITS:
            return replace(aim, threshold=threshold, stalled=stalled)
        hit = self._rng.permutation(hit)
        hits, weights = draws[hit], mass[hit] / mass[hit].sum()
        proposal = fit(self._space, hits, weights, self._rng, aim.proposal)
        strays = proposal.leaves_out(hits, hits[self._rng.choice(len(hits), CHAINS, p=weights)])
        if strays.sum() > 1:
            share = float(np.clip(weights[strays].sum(), LEAST_STRAY_SHARE, STRAY_SHARE))
            proposal = proposal.joined(fit(self._space, hits[strays], weights[strays], self._rng), share)
        if aim.ways and len(aim.ways.shares) > SIZES[-1]:  # too many to fit from the hits
            proposal = replace(proposal.joined(aim.ways, RAY_SHARE), core=proposal.core)
        return Aim(proposal, threshold, aim.variance, stalled, aim.ways)

    def _scouted(self, target: Target) -> Aim:
        ladder = self._ladder(target, broad=False)
        rung = ladder.reach(target.threshold, target.rarest)
        arrived = (rung.scores > target.threshold).sum() >= LEAST_HITS
        threshold = target.threshold if arrived else rung.cut
        stalled = not arrived and rung.probability > target.rarest
        hits = rung.draws[rung.scores > threshold] if arrived else rung.draws
        proposal = fit(self._space, hits, np.ones(len(hits)), self._rng)
        sought = target.threshold if stalled else threshold
        strays = self._strays(target, sought, None if stalled else proposal, hits)
        if not len(strays):
            return Aim(proposal, threshold, stalled=stalled)
        other = fit(self._space, strays, np.ones(len(strays)), self._rng)
        return Aim(other if stalled else proposal.joined(other, STRAY_SHARE), sought)

    def _with_rays(self, target: Target, aim: Aim) -> Aim:
        if self._space.scored < 2:
            return aim
        ladder = self._ladder(target, broad=False)
        if target.direction not in self._rays:
            self._rays[target.direction] = rays.directions(self._space, ladder.chains.score, ladder.rungs[0])
        ways = rays.along(self._rays[target.direction], ladder.chains.score, aim.threshold, aim.proposal)
        return (
            replace(aim, proposal=replace(aim.proposal.joined(ways, RAY_SHARE), core=ways), ways=ways) if ways else aim
        )

    def _strays(self, target: Target, threshold: float, known: Proposal | None, usual: Floats) -> Floats:
        """Draws in the event that `known` leaves out, spread by their true masses."""
        ladder = self._ladder(target, broad=True)
        ladder.reach(threshold, BROAD_RAREST)

        def unexplained(draws: Floats) -> Floats:
            return draws[known.leaves_out(draws, usual)] if known and len(draws) else draws

        found = [rung.draws[rung.scores > threshold] for rung in ladder.rungs]
        if (extreme := self._bounder.extreme_cells()) is not None:
            found.append(extreme[target.direction.scores(self._bounder.glance(extreme)) > threshold])
        # As many from each rung, since the first has the most ways to the event and the fewest hits.
        found = [self._rng.permutation(draws) for draws in map(unexplained, found) if len(draws)]
        draws = np.concatenate([usual[:0], *(each[: -(-STRAYS // len(found))] for each in found)])
        chains = replace(self._ladder(target, broad=False).chains, stride=0.5)
        for _ in range(COOLING_STEPS if len(draws) else 0):
            draws = chains.step(draws, np.zeros(len(draws)), threshold)[0]
        if not len(draws := unexplained(draws)):
            return draws
        walk = [draws[np.sort(np.resize(np.arange(len(draws)), STRAYS))]]
        for _ in range(SPREADING_STEPS):
            walk.append(chains.step(walk[-1], np.zeros(STRAYS), threshold)[0])
        return self._rng.permutation(np.concatenate(walk))

    def _ladder(self, target: Target, broad: bool) -> Ladder:
        direction, bounder = target.direction, self._bounder
        if broad not in self._starts:
            draws = self._space.draw(self._rng, CHAINS * STEPS, broad)
            if broad and not bounder.surrogate:  # far from the middle, cells may have their extremes elsewhere
                bounder.bound(draws[:CHAINS], np.full(CHAINS, 1 / CHAINS), "explore", bounder.settings.events)
            self._starts[broad] = draws, bounder.glance(draws)
        if (direction, broad) not in self._ladders:
            draws, ranges = self._starts[broad]
            events = [direction.event(target.threshold)]
            chains = Chains(self._space, lambda x: direction.scores(bounder.glance(x, events)), self._rng, broad)
            self._ladders[direction, broad] = Ladder(chains, [Rung(draws, direction.scores(ranges))])
        return self._ladders[direction, broad]
