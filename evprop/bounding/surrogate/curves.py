"""How `ego` bounds a curve: a run gives all its points at once, so a few runs are chosen to serve every bound.

Neighbouring points have their optima close together. So the whole curve is predicted at each optimum, and a greedy
cover picks those that leave no bound short of its own optimum by more than the tolerance.
"""

from itertools import groupby

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.surrogate.acquisition import Candidates
from evprop.bounding.surrogate.optimise import Optimiser
from evprop.bounding.surrogate.response import Surrogate
from evprop.evidence.arrays import Floats, Ints

TOLERANCE = 8e-3  # of the curve's widest range, by default: about a line's width in its picture
MOST_BOUNDS, MOST_OFFERED = 20_000, 1500  # searched together, and candidates for them: their product is in memory
SEARCHED = 48  # points of the curve whose optima a round seeks; before the end, all are
POOL, STEPS, POLISH = 60, 8, 50  # random starts in a cell, steps from the best, and a tolerance over their precision
REACH = 1.0  # deviations in a hoped-for gain; fewer than for one response, as the neighbours test each other's
FAINT = 1e-3  # the share of the tolerance that an audit still pursues, which puts optima at corners exactly
WAVE, ROUNDS = 8, 8  # a round keeps 8 workers busy, and is about an eighth of the runs so far
PATIENCE = 3  # rounds in a row that gain nothing, after which the surrogates' promises are given up
NOTABLE = 2  # tolerances in a promise given up, beyond which the user is told


def bound_curve(ids: Ints, surrogates: list[Surrogate]) -> Ints:
    """Search the cells `ids` for a curve's bounds. Returns the cells with promises that never came true."""
    history = surrogates[0].history
    search, responses = history.search, [s.response for s in surrogates]
    promised, fruitless = np.zeros((len(ids), len(surrogates))), 0
    history.design(history.least)
    while fruitless < PATIENCE and (alive := ~search.ranges.failed[ids]).any():
        if not len(history.points):
            blind = Candidates.blind(history, ids[alive][:WAVE])
            history.round(blind.points, blind.cell, ids)
            continue
        tolerance = history.tolerance()[responses[0]]
        size = search.settings.batch_size or WAVE * max(1, round(len(history) / (ROUNDS * WAVE)))
        for s in surrogates:
            s.update(tolerance)
        # 1. Cover the gains in sight from some points of the curve, or failing that from all of them.
        order = np.argsort(-search.rng.random(len(surrogates)) - promised.any(axis=0))
        for searched in [order[:SEARCHED], order][len(order) <= SEARCHED :]:
            offers = _Offers(ids[alive], surrogates, searched, tolerance)
            if len(picks := offers.cover(tolerance, size)):
                break
        promised[:], promised[alive] = 0, offers.promised(tolerance)
        # 2. When there are none, audit: run the best of the fainter gains, and a point far from all others.
        if auditing := not len(picks):
            picks = offers.cover(FAINT * tolerance, min(size, WAVE - 1))
        if len(picks):
            history.round(offers.points[picks], offers.owners[picks], ids)
        if auditing:
            history.design(len(history) + 1)
        gain = offers.held - (SIGN * search.ranges.values[ids[alive]][:, responses])
        if auditing and not (gain > 2 * tolerance).any():
            break
        fruitless = 0 if (gain > tolerance / 2).any() else fruitless + 1
    return np.asarray(ids[(promised > NOTABLE).any(axis=1)])


class _Offers:
    """Candidate `points`, each found for one of `owners`. Bounds (cells, curve, 2) are as something to minimise."""

    def __init__(self, ids: Ints, surrogates: list[Surrogate], searched: Ints, tolerance: float) -> None:
        history, space = surrogates[0].history, surrogates[0].space
        search, rows = history.search, np.arange(len(ids))
        self.held = (SIGN * search.ranges.values[ids][:, [s.response for s in surrogates]]).clip(max=1e100)
        pool = space.scatter(ids, POOL, search.rng)
        hopes = _hopes(surrogates, pool.reshape(-1, pool.shape[2])).reshape(len(ids), POOL, -1, 2)
        luckiest = pool[rows[:, None, None], hopes.argmin(axis=1)]
        cell, end = np.repeat(ids, 2), np.tile([0, 1], len(ids))
        found = []
        for k in searched:
            optimiser = Optimiser(space, surrogates[k].process, tolerance / POLISH, search.rng)
            lucky = luckiest[:, k].reshape(len(cell), -1)
            held = search.ranges.where(cell, surrogates[k].response, end)
            starts = np.stack([lucky, np.where(np.isnan(held), lucky, held)], axis=1)
            found += [optimiser.best(SIGN[end], optimiser.polish(cell, SIGN[end], starts, light_steps=STEPS)), lucky]
        points, first = np.unique(np.concatenate(found), axis=0, return_index=True)
        new = history.rows(points) < 0
        points, owner = points[new], first[new] % len(cell) // 2
        hopes = _hopes(surrogates, points)
        gain = (self.held[owner] - hopes).max(axis=(1, 2), initial=0)
        kept = np.argsort(-gain, kind="stable")[: min(np.count_nonzero(gain), MOST_OFFERED)]
        self.points, self.owners = points[kept], ids[owner[kept]]
        # One row for each pair of a point and a cell that holds it.
        self._offer, self._cell = np.nonzero(space.cells.contains(ids, self.points))
        self._values = hopes[kept[self._offer]]
        self._best = self.held.copy()
        for row in rows:
            self._best[row] = np.minimum(self.held[row], self._values[self._cell == row].min(axis=0, initial=np.inf))

    def promised(self, tolerance: float) -> Floats:
        """Per cell and point of the curve, the gain in tolerances if it is more than one."""
        gain = (self.held - self._best).max(axis=2) / tolerance
        return np.asarray(gain * (gain > 1))

    def cover(self, tolerance: float, size: int) -> Ints:
        """Up to `size` points. Each serves the bound that is furthest short, and with it as many others as can be."""
        short = self.held - self._best
        short *= short > tolerance
        serves = self._values <= self._best[self._cell] + tolerance
        picks: list[int] = []
        while len(picks) < size and short.any():
            cell, k, end = np.unravel_index(short.argmax(), short.shape)
            able = np.isin(self._offer, self._offer[(self._cell == cell) & serves[:, k, end]])
            served = (serves[able] & (short > 0)[self._cell[able]]).sum(axis=(1, 2))
            picks.append(int(np.bincount(self._offer[able], served).argmax()))
            mine = self._offer == picks[-1]
            short[self._cell[mine]] *= ~serves[mine]
        return np.array(picks, dtype=np.int64)


def _hopes(surrogates: list[Surrogate], points: Floats) -> Floats:
    """The optimistic least and greatest value of each point of the curve, to be minimised: shape (points, curve, 2)."""
    hopes, t = np.empty((len(points), len(surrogates), 2)), surrogates[0].space.unit(points)
    for _, stretch in groupby(enumerate(surrogates if len(points) else []), lambda pair: pair[1].process.covariance):
        places, processes = zip(*((k, s.process) for k, s in stretch), strict=True)
        for k, process, mean, deviation in zip(places, processes, *processes[0].together(processes, t), strict=True):
            hopes[:, k] = SIGN * process.warp.restore(mean[:, None] - SIGN * REACH * deviation[:, None])
    return hopes
