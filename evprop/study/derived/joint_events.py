"""The margins of joint events, made good after a solver has bounded them like any other response."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Evaluator, Search, Settings, Stop
from evprop.bounding.solvers import bound
from evprop.deck.blocks.requirements import Condition
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells
from evprop.study.derived.margins import TINY

# These take the responses to be monotone or linear. A margin is neither, even where all its responses are.
ASSUMING = ("vertex", "monotone", "subinterval", "cauchy")


class Implied(NamedTuple):
    """What the responses' own ranges say of a margin's (min, max): which must lie above 0, and which may."""

    must: Bools
    may: Bools


def bound_with_events(deck: Deck, solver: str, search: Search) -> Bounds:
    joints = deck.quantities.joints
    if not joints:
        return bound(solver, search)
    searched = {each.response for each in deck.requirements if not _follows(each, each.min_belief is None)}
    implied = tuple(deck.response_names.index(name) for name in joints if name not in searched)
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
    """Whether the responses' own extremes decide the measure: Pl of `any`, and Bel of `all`."""
    alike = len(condition.parts) < 2 or bool(condition.any) == plausibility
    return alike and all(_follows(part, plausibility) for part in condition.parts)


def _implied(condition: Condition, names: tuple[str, ...], ranges: Floats) -> Implied:
    """That any of the events holds somewhere, or all of them everywhere, follows from the ranges. The rest need not."""
    if not condition.parts:
        ends = ranges[:, names.index(condition.response)]
        holds = ends[:, ::-1] <= condition.level if condition.above is None else ends > condition.level
        return Implied(holds, holds)
    must, may = np.array([_implied(part, names, ranges) for part in condition.parts]).swapaxes(0, 1)
    if condition.any:
        return Implied(must.any(axis=0), np.column_stack([may.any(axis=(0, 2)), may[..., 1].any(axis=0)]))
    return Implied(np.column_stack([must[..., 0].all(axis=0), must.all(axis=(0, 2))]), may.all(axis=0))


def _reconciled(deck: Deck, ranges: Floats, widen: bool) -> Floats:
    """A margin has kinks and is rounded, so where the responses' own ranges decide its sign they know best."""
    names, ranges = deck.response_names, ranges.copy()
    for name, joint in deck.quantities.joints.items():
        (must, may), margin = _implied(joint, names, ranges), ranges[:, names.index(name)]
        margin[must & (margin <= 0) & [True, widen]] = TINY
        margin[~may & (margin > 0) & [widen, True]] = 0.0
    return ranges


def _searched(deck: Deck, search: Search, bounds: Bounds) -> Bounds:
    """With a search of the cells where a requirement turns on a margin whose sign is still open."""
    names, stop = deck.response_names, bounds.stop
    dear = deck.interface.external and not deck.responses.statistics  # statistics have a surrogate beneath them
    for name, joint in deck.quantities.joints.items():
        r, (must, may) = names.index(name), _implied(joint, names, bounds.ranges)
        ends = sorted({int(each.min_belief is None) for each in deck.requirements if each.response == name})
        seen = search.ranges.values[:, r] > 0
        undecided = np.column_stack([seen[:, 0] & ~must[:, 0], ~seen[:, 1] & may[:, 1]])[:, ends]
        if len(ids := np.flatnonzero(undecided.any(axis=1))):
            finished = _search_margin(search, r, ids, "ego" if dear else "auto")
            stop = stop if finished == "converged" else finished
    attained, margins = search.ranges.values, slice(len(names) - len(deck.quantities.joints), None)
    for each in (bounds.ranges, bounds.inner, bounds.outer):
        if each is not None:
            each[...] = np.minimum(each * SIGN, attained * SIGN) * SIGN  # the new points count for every response
            each[:, margins] = attained[:, margins]
    return replace(bounds, stop=stop)


def _search_margin(search: Search, response: int, ids: Ints, solver: str) -> Stop:
    cells, settings = search.cells, search.settings
    chosen = Cells(cells.variables, cells.elements(ids), cells.mass[ids] / (cells.mass[ids].sum() or 1))
    part = Search(
        chosen, _OneResponse(search.evaluator, response), Settings(settings.seed, batch_size=settings.batch_size)
    )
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


class _OneResponse:
    has_gradients = False

    def __init__(self, evaluator: Evaluator, response: int) -> None:
        self._evaluator, self._column = evaluator, slice(response, response + 1)
        self.responses = evaluator.responses[self._column]

    @property
    def remaining(self) -> int | None:
        return self._evaluator.remaining

    def values(self, points: Floats, *, distinct: bool = False) -> Floats:
        return self._evaluator.values(points)[:, self._column]

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = self._evaluator.with_gradients(points)
        return values[:, self._column], gradients[:, self._column]

    def formula(self, columns: list[Any]) -> list[Any]:
        return self._evaluator.formula(columns)[self._column]
