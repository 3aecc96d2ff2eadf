"""One pass of a solver over a study's cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, Evaluator, Search, SolverError
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.confidence import EqualWeights, Sampling, Weights
from evprop.evidence.inputs import Input
from evprop.evidence.slicing import inside_out, narrowest
from evprop.evidence.variable import Variable
from evprop.study.derived.joint_events import bound_with_events
from evprop.study.plan import solver_name, solver_settings
from evprop.study.size import joint_of

Known = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Solved:
    """The cells as they are reported, which may be more or fewer than the solver saw."""

    deck: Deck  # with the inputs and responses of these cells
    cells: Cells
    bounds: Bounds
    attained: Floats  # (cells, responses, 2)
    where: Callable[[Ints, int, int], Floats]  # the points that attain these cells' bound for a response and end
    settled: Bools
    failed: Bools
    notes: list[str]
    warnings: list[str]
    unsliced: Floats | None = None  # like the ranges: how much narrower they may be without slicing
    sampling: Sampling | None = None
    # Of drawn cells: each response's whole range (responses, 2) if that was searched, and how wide it could be.
    extent: Floats | None = None
    limits: Floats | None = None
    drawing_stop: str | None = None  # why the draws ended short of the tolerance
    cuts: "Solved | None" = None  # under a shared alpha, the sliced cells that the alpha-cuts are read from

    @property
    def weighted(self) -> bool:
        return isinstance(self.sampling, Weights)

    @property
    def stop(self) -> str:
        return self.drawing_stop or self.bounds.stop

    @cached_property
    def converged(self) -> bool:
        return self.stop in ("converged", "completed") and bool(self.settled.all())

    def mass_of(self, chosen: Bools) -> float:
        return min(1.0, math.fsum(self.cells.mass[chosen]))


class Watch(NamedTuple):
    on_progress: Callable[[float], None] = lambda share: None
    on_solved: Callable[[Callable[[], Solved]], None] = lambda so_far: None  # given a way to what is known so far


def solve(deck: Deck, evaluator: Evaluator, known: Known | None, watch: Watch) -> Solved:
    """All cells, or as many as `cell_samples` draws."""
    joint = joint_of(deck)
    cells = joint.cells()
    distinct, rows = _without_repeats(cells)
    if known is not None:
        inside = cells.covers(known[0])
        known = (known[0][inside], known[1][inside]) if inside.any() else None
    search = Search(distinct, evaluator, solver_settings(deck), known, watch.on_progress)

    def reported(solved: Solved) -> Solved:
        if rows is not None:
            solved = replace(_repeated(solved, rows), cells=cells)
        if deck.range_only:
            return _collapsed(solved)
        shape, axes = joint.slicing
        narrowed = solved.bounds.ranges if solved.bounds.inner is None else solved.bounds.inner
        unsliced = None
        if axes and all(map(_precise, deck.inputs)):  # the true cells are points, and their Bel is their Pl
            unsliced = inside_out(solved.bounds.widest)
        elif axes:
            unsliced = narrowest(narrowed, solved.bounds.widest, shape, axes)
        sampling = EqualWeights(joint.samples, cells.mass) if joint.samples else None
        return replace(solved, unsliced=unsliced, sampling=sampling)

    def so_far() -> Solved:
        solved = reported(solved_of(deck, search, search.attained("completed")))
        return replace(solved, drawing_stop="interrupted")

    watch.on_solved(so_far)
    return reported(solved_of(deck, search, searched(deck, solver_name(deck), search)))


def searched(deck: Deck, solver: str, search: Search, way: Callable[[str, Search], Bounds] | None = None) -> Bounds:
    try:
        return way(solver, search) if way else bound_with_events(deck, solver, search)
    except SolverError as error:
        raise deck.method_error("solver" if deck.method.monotone is None else "monotone", str(error)) from None


def solved_of(deck: Deck, search: Search, bounds: Bounds) -> Solved:
    """A failed cell is unbounded. One that a search did not finish holds what was seen, and may be unbounded."""
    ranges, failed = search.ranges, search.ranges.failed
    settled, unbounded = search.settled | failed, -SIGN * np.inf
    if bounds.kind == "attained" and not settled.all():
        inner = np.where(ranges.empty[:, None, None], ranges.values, bounds.ranges)
        bounds = replace(bounds, inner=inner, outer=np.where(settled[:, None, None], bounds.widest, unbounded))
    if failed.any():
        bounds = _mapped(bounds, lambda ends: np.where(failed[:, None, None], unbounded, ends))
    return Solved(
        deck, search.cells, bounds, ranges.values, ranges.where, settled, failed, search.notes, search.warnings
    )


def _precise(item: Input) -> bool:
    lower, upper = (
        item.law.at_scores(np.array([-1.0, 0, 1])) if item.law else (item.variable.lower, item.variable.upper)
    )
    return bool((lower == upper).all())


def _without_repeats(cells: Cells) -> tuple[Cells, Ints | None]:
    """A sample may draw one cell many times; it is bounded once."""
    if cells.picks is None:
        return cells, None
    keys = np.ascontiguousarray(cells.picks).view(f"V{cells.picks[0].nbytes}").ravel()
    _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
    if len(first) == cells.count:
        return cells, None
    return Cells(cells.variables, cells.picks[first], np.asarray(np.bincount(rows, cells.mass), dtype=float)), rows


def _mapped(bounds: Bounds, change: Callable[[Floats], Floats]) -> Bounds:
    inner, outer = (None if ends is None else change(ends) for ends in (bounds.inner, bounds.outer))
    return replace(bounds, ranges=change(bounds.ranges), inner=inner, outer=outer)


def _repeated(solved: Solved, rows: Ints) -> Solved:
    return replace(
        solved,
        bounds=_mapped(solved.bounds, lambda ends: ends[rows]),
        attained=solved.attained[rows],
        where=lambda ids, response, end: solved.where(rows[ids], response, end),
        settled=solved.settled[rows],
        failed=solved.failed[rows],
    )


def _collapsed(solved: Solved) -> Solved:
    """Interval estimation reports one cell, of mass 1, over all the pieces that gaps divide it into."""

    def overall(ends: Floats) -> Floats:
        return np.asarray((ends * SIGN).min(axis=0, keepdims=True) * SIGN)

    best = (solved.attained * SIGN).argmin(axis=0)
    return replace(
        solved,
        cells=Cells(tuple(map(Variable.hull, solved.cells.variables))),
        bounds=_mapped(solved.bounds, overall),
        attained=overall(solved.attained),
        where=lambda ids, response, end: solved.where(np.full(len(ids), best[response, end]), response, end),
        settled=np.array([solved.settled.all()]),
        failed=np.array([solved.failed.any()]),
    )
