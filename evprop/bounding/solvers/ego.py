"""Efficient global optimisation of every cell at once, with one shared surrogate per response.

The points depend on the seed and on the values returned, not on the budget or the levels, so a resumed run repeats
them. Only at the very end do the levels add runs, for the bounds that lie just short of one.
Reference: Jones, Schonlau and Welch, Efficient global optimization of expensive black-box functions (1998).
"""

import numpy as np

from evprop.bounding.search import Bounds, BudgetSpent, Search
from evprop.bounding.surrogate import curves
from evprop.bounding.surrogate.acquisition import Acquisition, on_faces
from evprop.bounding.surrogate.group import REACH, Group
from evprop.bounding.surrogate.history import History, OutOfRounds
from evprop.bounding.surrogate.refine import refine
from evprop.bounding.surrogate.response import surrogates_of
from evprop.bounding.surrogate.thresholds import Thresholds, warn_of_doubt
from evprop.evidence.arrays import Bools

CELLS_AT_ONCE, RESPONSES_AT_ONCE = 1024, 4  # for memory; more responses than this do not shrink a group further
WAVE, ROUNDS = 8, 5  # a round keeps 2, 4 or 8 workers busy, and is about a fifth of the runs so far
BACKLOG, STALE = 100, 1.5  # so many waiting candidates are only polished, until the training set has grown so much
MOST_AUDITED = 256  # bounds per response
AUDIT_EVERY, LARGEST_AUDIT = 16, 24  # a run per so many trained on: a response that was hard to learn may hide more
MOST_SURPRISES = 3  # audits repeated only because the surrogate was wrong, with no bound the better for it
KINK_KNOWN = 4  # designs' worth of runs, after which a kink's surprises are no news
DISCOVERY = 15  # tolerances beyond the optimistic bound: more than the bottom of a kink explains
FACE_LOSS = 0.05  # a face predicted to be this many tolerances worse may still be better


def solve(search: Search) -> Bounds:
    history = History(search)
    history.curve_share, surrogates = search.settings.tolerance or curves.TOLERANCE, surrogates_of(history)
    unresolved: dict[range, list[int]] = {curve: [] for curve in history.curves}  # cells
    thresholds = Thresholds(history)
    size = history.space.at_once(CELLS_AT_ONCE // min(len(surrogates), RESPONSES_AT_ONCE))
    size = min([size, *(max(curves.MOST_BOUNDS // (2 * len(curve)), 1) for curve in history.curves)])
    order = np.arange(search.cells.count)
    if len(order) > CELLS_AT_ONCE:
        order = np.argsort(-search.cells.mass, kind="stable")  # the heaviest first, in case the budget ends the run
    groups = [Group(np.sort(order[k : k + size]), surrogates, thresholds) for k in range(0, len(order), size)]
    with history.one_thread():
        try:
            history.design(search.settings.samples or 3 * history.space.dimension + 2)
            for group in groups:
                _bound(group, unresolved)
            for group in groups:
                _cross_levels(group)
        except OutOfRounds:
            return search.attained("max_iterations")
        finally:
            thresholds.warn()
            for curve, ids in unresolved.items():
                if ids:
                    first, last = (search.evaluator.responses[r] for r in (curve[0], curve[-1]))
                    warn_of_doubt(search, f"{first} to {last}", np.array(ids))
    return search.attained("converged")


def _bound(group: Group, unresolved: dict[range, list[int]]) -> None:
    search, ids = group.search, group.ids
    if np.array_equal(*search.cells.box(ids)):
        waiting = ids[search.ranges.empty[ids]]
        try:
            group.history.evaluate(search.cells.box(waiting)[0], waiting)
        finally:
            search.settle(ids[~search.ranges.empty[ids]])
        return
    for curve, cells in unresolved.items():  # 1. Cover each curve, whose runs serve the other responses too.
        cells += curves.bound_curve(ids, group.surrogates[curve.start : curve.stop]).tolist()
    if not group.scalars:
        search.settle(ids)
        return
    try:
        _explore(group)  # 2. Run what the surrogates promise, and audit them.
        while (rough := group.rough()).any():
            if _refine(group, rough):  # 3. Finish the bounds that they keep getting wrong by a local search.
                _explore(group)
        _try_faces(group)  # 4. Move the optima that lie close to a face onto it.
    except (BudgetSpent, OutOfRounds):
        group.settle(group.candidates(group.everything))
        raise
    search.settle(ids)


def _explore(group: Group) -> None:
    surprises = 0
    while surprises < MOST_SURPRISES:
        _converge(group)
        improved, surprised = _audit(group)
        if not (improved or surprised):
            return
        surprises += not improved


def _converge(group: Group) -> None:
    """Run candidates until a search of every bound finds none."""
    doubtful = group.everything
    while len(candidates := group.candidates(doubtful)) or (doubtful != group.everything).any():
        doubtful = group.mask(candidates) if len(candidates) else group.everything
        group.settle(candidates)
        trained = group.trained()
        while len(candidates):
            size = group.search.settings.batch_size or WAVE * max(1, round(len(group.history) / (ROUNDS * WAVE)))
            group.run(candidates, REACH, size)
            candidates = candidates[candidates.expected]
            if len(candidates) < max(3 * size, BACKLOG) or group.trained() > STALE * trained:
                break
            candidates = group.renewed(candidates)


def _audit(group: Group) -> tuple[bool, bool]:
    """Run the best of the candidates too faint to count, and points far from all others.

    Returns whether a bound improved, and whether a value was far from its prediction.
    """
    history, search = group.history, group.search
    if search.ranges.failed[group.ids].all():
        return False, False
    before, start = group.held(), len(history.points)
    count = min(max(len(s.trained) for s in group.scalars) // AUDIT_EVERY, LARGEST_AUDIT)
    sample = search.rng.random(group.everything.shape) < MOST_AUDITED / (2 * len(group.ids))
    group.run(
        group.candidates(sample & group.everything, audit=True),
        2 * REACH,
        max(count, history.space.dimension + 1),
        audit=True,
    )
    history.design(max(history.least, len(history) + max(count // 2, 1)))
    tolerance, new = history.tolerance(), np.arange(start, len(history.points))
    trusted = [s for s in group.scalars if s.smooth or len(history) < KINK_KNOWN * history.least]
    return group.improved(before, 0.5), any(s.surprised(new, REACH, tolerance[s.response]) for s in trusted)


def _refine(group: Group, rough: Bools) -> bool:
    """Search locally for the rough bounds. Returns whether that turned up something the surrogates must learn."""
    history, before = group.history, group.held()
    group.refined[rough] = refine(history, group.ids, rough)
    for s in group.scalars:
        tolerance = history.tolerance()[s.response]
        row, end = np.nonzero((group.held() < before - tolerance)[:, s.response])
        found = history.rows(group.search.ranges.where(group.ids[row], s.response, end))
        if s.surprised(found[found >= 0], REACH, DISCOVERY * tolerance):
            return True
    return group.improved(np.where(rough, -np.inf, before), 2)


def _try_faces(group: Group) -> None:
    """Where the response flattens out towards a face, the surrogate cannot tell that the face itself is best."""
    history, faces = group.history, group.each(group.everything, lambda s, ids, end, _: on_faces(s, ids, end))
    share = faces.gain / history.tolerance()[faces.response]
    faces = faces[np.argsort(-share, kind="stable")[: np.count_nonzero(share > -FACE_LOSS)]]
    first = np.sort(np.unique(faces.points, axis=0, return_index=True)[1])
    if len(faces := faces[first[: min(history.space.dimension, group.search.settings.batch_size or len(first))]]):
        history.round(faces.points, faces.cell, group.ids)


def _cross_levels(group: Group) -> None:
    """Pursue gains too small for the tolerance where they would still change Bel or Pl."""
    search, (lower, upper) = group.search, group.search.cells.box(group.ids)
    while True:
        distances = group.thresholds.to_level(group.ids)
        near = (distances < group.history.tolerance()[:, None]) & (lower < upper).any(axis=1).reshape(-1, 1, 1)
        found = group.each(near, lambda s, ids, end, precision: Acquisition(s, ids, end, precision).expected())
        distance = distances[np.searchsorted(group.ids, found.cell), found.response, found.end]
        if not len(found := found[found.gain > np.maximum(distance, group.thresholds.of(found, audit=True))]):
            return
        search.settled[found.cell] = False
        group.run(found, REACH, search.settings.batch_size or len(found), audit=True)
        search.settle(found.cell)
