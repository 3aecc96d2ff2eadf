"""Which of the leads to run in one round."""

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.surrogate.response import Surrogate
from evprop.bounding.surrogate.survey import Leads
from evprop.evidence.arrays import Floats, Ints

MOST_WEIGHED = 600  # leads whose joint covariance is formed


def without_repeats(leads: Leads, surrogates: list[Surrogate], slack: Floats) -> Leads:
    """Drop each expected optimum for which another point, also in its cell, is predicted to do within `slack`."""
    sure, others = leads[leads.expected], leads[~leads.expected]
    if not len(sure):
        return leads
    space = surrogates[0].space
    points, own = np.unique(sure.points, axis=0, return_inverse=True)
    t = space.unit(points)
    values = np.array([s.process.warp.restore(s.process.mean(t)) for s in surrogates]).T
    point, lead = np.nonzero(space.cells.contains(sure.cell, points))
    response = sure.response[lead]
    close = SIGN[sure.end[lead]] * (values[point, response] - values[own[lead], response]) <= slack[response]
    point, lead = point[close], lead[close]
    served = np.split(lead, np.searchsorted(point, np.arange(1, len(points))))
    servers, needed = np.bincount(lead, minlength=len(sure)), np.ones(len(points), dtype=bool)
    for k in np.argsort([len(rows) for rows in served], kind="stable"):
        if servers[served[k]].min() > 1:
            servers[served[k]] -= 1
            needed[k] = False
    return Leads.joined([sure[needed[own]], others])


def spread_out(leads: Leads, surrogates: list[Surrogate], tolerance: Floats, reach: float, size: int) -> Ints:
    """Up to `size` leads, the most uncertain first, each judged as if those before it had been run.

    This is a pivoted Cholesky factorisation of the posterior covariance. An optimistic lead lapses once what is left
    of its deviation could not improve its bound by `tolerance` (leads,).
    """
    search = surrogates[0].archive.search
    empty = search.ranges.empty[leads.cell]
    spread, best = search.ranges.spread()[leads.response], search.ranges.values[leads.bound]
    weight, needed, variance = np.zeros((3, len(leads)))
    for s in surrogates:
        rows = np.flatnonzero(leads.response == s.response)
        if len(rows):
            t, sign, warp = s.space.unit(leads.points[rows]), SIGN[leads.end[rows]], s.process.warp
            (mean, deviation), caution = s.process.predict(t), s.process.caution(t)
            width = np.abs(warp.restore(mean - sign * caution * deviation) - warp.restore(mean)) / spread[rows]
            weight[rows], variance[rows] = (width.clip(1e-12, 1) / deviation) ** 2, deviation**2
            target = warp.apply(np.where(empty[rows], warp.restore(mean), best[rows] - sign * tolerance[rows]))
            needed[rows] = ((sign * (mean - target)).clip(min=0) / (reach * caution)) ** 2
    needed[leads.expected] = -np.inf
    weight *= np.where(empty, 100, 1) * np.where(leads.expected, 4, 1)
    order = np.argsort(-weight * variance, kind="stable")
    rows = order[:MOST_WEIGHED]
    picks = rows[_pivots(leads[rows], surrogates, weight[rows], needed[rows], size)]
    rest = order[MOST_WEIGHED:]
    return np.concatenate([picks, rest[leads.expected[rest]]])[:size]


def _pivots(leads: Leads, surrogates: list[Surrogate], weight: Floats, needed: Floats, size: int) -> list[int]:
    t = surrogates[0].space.unit(leads.points)
    responses, which = np.unique(leads.response, return_inverse=True)
    joint = np.array([surrogates[r].process.joint(t) for r in responses])
    left = np.einsum("rii->ri", joint).clip(min=1e-300)
    floor = 1e-4 * left
    columns = np.zeros((len(responses), min(size, len(t)), len(t)))
    waiting, picks = np.ones(len(t), dtype=bool), list[int]()
    while len(picks) < size:
        own = left[which, np.arange(len(t))].clip(min=0)
        waiting &= (own >= needed) | (not picks)
        if not waiting.any():
            break
        k = int(np.where(waiting, weight * own, -1).argmax())
        waiting &= (leads.points != leads.points[k]).any(axis=1)
        done = columns[:, : len(picks)]
        column = joint[:, k] - (done[:, None, :, k] @ done)[:, 0]
        scale = np.sqrt(left[:, k].clip(min=0) + floor[:, k])[:, None]
        limit = np.sqrt(left.clip(min=0))
        columns[:, len(picks)] = (column / scale).clip(-limit, limit)
        left = left - columns[:, len(picks)] ** 2
        picks.append(k)
    return picks
