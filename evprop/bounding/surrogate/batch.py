"""Which of the candidates to run in one round."""

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.surrogate.acquisition import Candidates
from evprop.bounding.surrogate.response import Surrogate
from evprop.evidence.arrays import Floats, Ints

MOST_WEIGHED = 600  # candidates whose joint covariance is formed
EMPTY_FIRST, EXPECTED_FIRST = 100, 4  # weights on the variance: a cell needs a point, and a likely gain beats a hope
RESIDUE = 1e-4  # the share of its variance that a picked point keeps, so that rounding is never divided by


def without_repeats(candidates: Candidates, surrogates: list[Surrogate], slack: Floats) -> Candidates:
    """Drop each expected optimum for which another point, also in its cell, is predicted to do within `slack`."""
    sure, others = candidates[candidates.expected], candidates[~candidates.expected]
    if not len(sure):
        return candidates
    space = surrogates[0].space
    points, own = np.unique(sure.points, axis=0, return_inverse=True)
    t = space.unit(points)
    values = np.array([s.process.warp.restore(s.process.mean(t)) for s in surrogates]).T
    point, candidate = np.nonzero(space.cells.contains(sure.cell, points))
    response = sure.response[candidate]
    close = SIGN[sure.end[candidate]] * (values[point, response] - values[own[candidate], response]) <= slack[response]
    point, candidate = point[close], candidate[close]
    served = np.split(candidate, np.searchsorted(point, np.arange(1, len(points))))
    servers, needed = np.bincount(candidate, minlength=len(sure)), np.ones(len(points), dtype=bool)
    for k in np.argsort([len(rows) for rows in served], kind="stable"):
        if servers[served[k]].min() > 1:
            servers[served[k]] -= 1
            needed[k] = False
    return Candidates.joined([sure[needed[own]], others])


def spread_out(candidates: Candidates, surrogates: list[Surrogate], tolerance: Floats, reach: float, size: int) -> Ints:
    """Up to `size` of them, the most uncertain first, each judged as if those before it had been run.

    This is a pivoted Cholesky factorisation of the posterior covariance. A hope lapses once what is left
    of its deviation could not improve its bound by `tolerance` (candidates,).
    """
    search = surrogates[0].history.search
    empty = search.ranges.empty[candidates.cell]
    spread, best = search.ranges.spread()[candidates.response], search.ranges.values[candidates.bound]
    weight, needed, variance = np.zeros((3, len(candidates)))
    for s in surrogates:
        rows = np.flatnonzero(candidates.response == s.response)
        if len(rows):
            t, sign, warp = s.space.unit(candidates.points[rows]), SIGN[candidates.end[rows]], s.process.warp
            (mean, deviation), caution = s.process.predict(t), s.process.caution(t)
            width = np.abs(warp.restore(mean - sign * caution * deviation) - warp.restore(mean)) / spread[rows]
            weight[rows], variance[rows] = (width.clip(1e-12, 1) / deviation) ** 2, deviation**2
            target = warp.apply(np.where(empty[rows], warp.restore(mean), best[rows] - sign * tolerance[rows]))
            needed[rows] = ((sign * (mean - target)).clip(min=0) / (reach * caution)) ** 2
    needed[candidates.expected] = -np.inf
    weight *= np.where(empty, EMPTY_FIRST, 1) * np.where(candidates.expected, EXPECTED_FIRST, 1)
    order = np.argsort(-weight * variance, kind="stable")
    rows = order[:MOST_WEIGHED]
    picks = rows[_pivots(candidates[rows], surrogates, weight[rows], needed[rows], size)]
    rest = order[MOST_WEIGHED:]
    return np.concatenate([picks, rest[candidates.expected[rest]]])[:size]


def _pivots(
    candidates: Candidates, surrogates: list[Surrogate], weight: Floats, needed: Floats, size: int
) -> list[int]:
    t = surrogates[0].space.unit(candidates.points)
    responses, which = np.unique(candidates.response, return_inverse=True)
    joint = np.array([surrogates[r].process.joint(t) for r in responses])
    left = np.einsum("rii->ri", joint).clip(min=1e-300)
    floor = RESIDUE * left
    columns = np.zeros((len(responses), min(size, len(t)), len(t)))
    waiting, picks = np.ones(len(t), dtype=bool), list[int]()
    while len(picks) < size:
        own = left[which, np.arange(len(t))].clip(min=0)
        waiting &= (own >= needed) | (not picks)
        if not waiting.any():
            break
        k = int(np.where(waiting, weight * own, -1).argmax())
        waiting &= (candidates.points != candidates.points[k]).any(axis=1)
        done = columns[:, : len(picks)]
        column = joint[:, k] - (done[:, None, :, k] @ done)[:, 0]
        scale = np.sqrt(left[:, k].clip(min=0) + floor[:, k])[:, None]
        limit = np.sqrt(left.clip(min=0))
        columns[:, len(picks)] = (column / scale).clip(-limit, limit)
        left = left - columns[:, len(picks)] ** 2
        picks.append(k)
    return picks


def most_informative(candidates: Candidates, surrogates: list[Surrogate], size: int) -> Ints:
    """Up to `size` of them, each taking most off the variances of all, as shares of those and weighted by `gain`."""
    if not len(candidates):
        return np.empty(0, dtype=np.int64)
    t = surrogates[0].space.unit(candidates.points)
    responses = np.unique(candidates.response)
    joint = np.array([surrogates[r].process.joint(t) for r in responses])
    deviations = np.sqrt(np.einsum("rii->ri", joint).clip(min=1e-300))
    joint = (joint / deviations[:, :, None] / deviations[:, None, :]).clip(-1, 1)
    weights = (responses[:, None] == candidates.response) * candidates.gain
    waiting, picks = np.ones(len(t), dtype=bool), list[int]()
    while len(picks) < size and waiting.any():
        left = np.einsum("rii->ri", joint).clip(min=0) + RESIDUE
        picks.append(int(np.where(waiting, ((weights[:, None] @ joint**2)[:, 0] / left).sum(axis=0), -1).argmax()))
        waiting &= (candidates.points != candidates.points[picks[-1]]).any(axis=1)
        column = (joint[:, picks[-1]] / np.sqrt(left[:, picks[-1], None])).clip(-np.sqrt(left), np.sqrt(left))
        joint -= column[:, :, None] * column[:, None, :]
    return np.array(picks, dtype=np.int64)
