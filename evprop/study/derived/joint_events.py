"""The margins of joint events, made good after a solver has bounded them like any other response."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evprop.bounding.drawn.views import Restricted
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Search, Settings, Stop
from evprop.bounding.solvers import bound
from evprop.deck.blocks.requirements import Condition
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells
from evprop.study.derived.margins import TINY

# These take the responses to be monotone or linear. A margin is neither, even where all its responses are.
ASSUMING = ("vertex", "monotone", "subinterval", "cauchy")


class Signs(NamedTuple):
    """What the responses' own ranges say of a margin's (min, max): which must lie above 0, and which may."""

    must: Bools
    may: Bools


def bound_with_events(deck: Deck, solver: str, search: Search) -> Bounds:
    names, joints = deck.response_names, deck.quantities.joints
    if not joints:
        return bound(solver, search)
    searched = {each.response for each in deck.requirements if not _follows(each, each.min_belief is None)}
    implied = tuple(names.index(name) for name in joints if name not in searched)
    search.settings = replace(search.settings, implied=implied)
    bounds = bound(solver, search)
    if solver in ASSUMING:
        search.warnings[:] = [text for text in search.warnings if not any(name in text for name in joints)]
        bounds = bounds if bounds.stop.startswith("max_") else _searched(deck, search, bounds)
    proven = bounds.kind == "certified"
    ranges = _reconciled(deck, bounds.ranges, widen=not proven)
    inner, outer = (
        None if ends is None else ranges if ends is bounds.ranges else _reconciled(deck, ends, widen)
        for ends, widen in ((bounds.inner, True), (bounds.outer, not proven))
    )
    return replace(bounds, ranges=ranges, inner=inner, outer=outer)


def _follows(condition: Condition, plausibility: bool) -> bool:
    """Whether the responses' own extremes decide the measure, as they do Pl of `any` and Bel of `all`."""
    alike = len(condition.parts) < 2 or bool(condition.any) == plausibility
    return alike and all(_follows(part, plausibility) for part in condition.parts)


def _signs(condition: Condition, names: tuple[str, ...], ranges: Floats) -> Signs:
    if not condition.parts:
        ends = ranges[:, names.index(condition.response)]
        holds = ends[:, ::-1] <= condition.level if condition.above is None else ends > condition.level
        return Signs(holds, holds)
    must, may = np.array([_signs(part, names, ranges) for part in condition.parts]).swapaxes(0, 1)
    if condition.any:
        return Signs(must.any(axis=0), np.column_stack([may.any(axis=(0, 2)), may[..., 1].any(axis=0)]))
    return Signs(np.column_stack([must[..., 0].all(axis=0), must.all(axis=(0, 2))]), may.all(axis=0))


def _reconciled(deck: Deck, ranges: Floats, widen: bool) -> Floats:
    """A margin has kinks and is rounded, so where the responses' own ranges decide its sign they know best."""
    names, ranges = deck.response_names, ranges.copy()
    for name, joint in deck.quantities.joints.items():
        (must, may), margin = _signs(joint, names, ranges), ranges[:, names.index(name)]
        margin[must & (margin <= 0) & [True, widen]] = TINY
        margin[~may & (margin > 0) & [widen, True]] = 0.0
    return ranges


def _searched(deck: Deck, search: Search, bounds: Bounds) -> Bounds:
    """With a search of the cells where a requirement turns on a margin whose sign is still open."""
    names, joints, stop = deck.response_names, deck.quantities.joints, bounds.stop
    dear = deck.interface.external and not deck.responses.statistics  # statistics have a surrogate beneath them
    for name, joint in joints.items():
        r, (must, may) = names.index(name), _signs(joint, names, bounds.ranges)
        ends = sorted({int(each.min_belief is None) for each in deck.requirements if each.response == name})
        seen = search.ranges.values[:, r] > 0
        undecided = np.column_stack([seen[:, 0] & ~must[:, 0], ~seen[:, 1] & may[:, 1]])[:, ends]
        if len(ids := np.flatnonzero(undecided.any(axis=1))):
            finished = _search_margin(search, r, ids, "ego" if dear else "auto")
            stop = stop if finished == "converged" else finished
    attained, margins = search.ranges.values, [names.index(name) for name in joints]
    for each in (bounds.ranges, bounds.inner, bounds.outer):
        if each is not None:
            each[...] = np.minimum(each * SIGN, attained * SIGN) * SIGN  # the new points count for every response
            each[:, margins] = attained[:, margins]
    return replace(bounds, stop=stop)


def _search_margin(search: Search, response: int, ids: Ints, solver: str) -> Stop:
    cells, settings, width = search.cells, search.settings, len(search.cells.variables)
    chosen = Cells(cells.variables, cells.elements(ids), cells.mass[ids] / (cells.mass[ids].sum() or 1))
    margin = Restricted(search.evaluator, [response], range(width), np.zeros(width), [None] * width)
    part = Search(chosen, margin, Settings(settings.seed, batch_size=settings.batch_size))
    stop = bound(solver, part).stop
    reached = np.flatnonzero(~part.ranges.empty)
    try:
        for end in (0, 1):
            search.evaluate(part.ranges.where(reached, 0, end), ids[reached])
    except BudgetSpent:
        stop, part.settled[:] = "max_function_evaluations", False
    search.settled[ids] &= part.settled
    search.warnings += part.warnings
    return stop
