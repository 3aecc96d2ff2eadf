"""The ways to an event along scored axes, each from the slope that leads to it.

Chains lose a way that few of them happen to take, and a series system has dozens of equal ways. But all of them show
among the best of the plain draws, where the slope of the score points along the one that governs.
"""

import math

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.sampling.climbing import STEPS, Rung, Score
from evprop.evidence.sampling.draws import DrawSpace
from evprop.evidence.sampling.proposal import Proposal

FIRST_SLOPES = 20  # doubled for as long as the last ones showed a new way
NUDGE = 0.02  # in scores
ALIKE = 0.8  # the cosine at which one tilt serves two directions
MOST_WAYS = 80  # more are no separate ways, but one curved surface
RAY = np.arange(1, 6.6, 0.25)  # a way that starts further out has a mass under 1e-10


def directions(space: DrawSpace, score: Score, plain: Rung) -> Floats:
    """Draws whose scores are distinct unit vectors, each with the listed elements of the draw that showed it."""
    best = np.argsort(-plain.scores, kind="stable")[: len(plain.scores) // STEPS]
    best, found, done = best[np.isfinite(plain.scores[best])], plain.draws[:0], 0
    nudges = NUDGE * np.eye(plain.draws.shape[1])[space.listed :]
    while len(rows := best[done : max(2 * done, FIRST_SLOPES)]):
        draws, known, done = plain.draws[rows], len(found), done + len(rows)
        nudged = score((draws[:, None] + nudges).reshape(-1, draws.shape[1])).reshape(len(rows), -1)
        for draw, slope in zip(draws, nudged - plain.scores[rows, None], strict=True):
            size = float(np.linalg.norm(slope))
            if 0 < size < math.inf and not (found[:, space.listed :] @ slope > ALIKE * size).any():
                found = np.vstack([found, np.r_[draw[: space.listed], slope / size]])
        if len(found) > MOST_WAYS:
            return found[:0]
        if len(found) <= max(known, 1):
            break
    return found


def along(rays: Floats, score: Score, threshold: float, like: Proposal) -> Proposal | None:
    """A tilt where each ray enters the event, if several do. The listed elements get their chances in `like`."""
    listed, entries = like.space.listed, np.full(len(rays), np.inf)
    for distance in RAY if len(rays) > 1 else ():
        # No further than a way could still matter, since the far tails may upset the model.
        if distance > entries.min() + 1.5 or not len(rows := np.flatnonzero(np.isinf(entries))):
            break
        entries[rows[score(np.c_[rays[rows, :listed], distance * rays[rows, listed:]]) > threshold]] = distance
    if len(rows := np.flatnonzero(np.isfinite(entries))) < 2:
        return None
    shares, means = np.exp(-(entries[rows] ** 2) / 2), entries[rows, None] * rays[rows, listed:]
    chances = np.tile(like.shares @ like.chances, (len(rows), 1))
    return Proposal(like.space, shares / shares.sum(), chances, means, np.ones(means.shape))
