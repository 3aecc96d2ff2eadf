"""One pass of a solver over a study's cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, Evaluator, Search, SolverError
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.joint import Joint
from evprop.evidence.variable import Variable
from evprop.study.derived.joint_events import bound_with_events
from evprop.study.plan import solver_name, solver_settings

Known = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Solved:
    """The cells as they are reported, which may be more or fewer than the solver saw."""

    joint: Joint
    cells: Cells
    bounds: Bounds
    attained: Floats  # (cells, responses, 2)
    where: Callable[[Ints, int, int], Floats]  # the points that attain these cells' bound for a response and end
    settled: Bools
    failed: Bools
    notes: list[str]
    warnings: list[str]

    @cached_property
    def converged(self) -> bool:
        return self.bounds.stop in ("converged", "completed") and bool(self.settled.all())

    def mass_of(self, chosen: Bools) -> float:
        return min(1.0, math.fsum(self.cells.mass[chosen]))


def solve(
    deck: Deck,
    joint: Joint,
    cells: Cells,
    evaluator: Evaluator,
    known: Known | None,
    on_progress: Callable[[float], None],
) -> Solved:
    distinct, rows = _without_repeats(cells)
    if known is not None:
        inside = cells.covers(known[0])
        known = (known[0][inside], known[1][inside]) if inside.any() else None
    search = Search(distinct, evaluator, solver_settings(deck), known, on_progress)
    try:
        bounds = bound_with_events(deck, solver_name(deck), search)
    except SolverError as error:
        raise deck.method_error("solver" if deck.method.monotone is None else "monotone", str(error)) from None
    ranges, failed = search.ranges, search.ranges.failed
    if failed.any():
        bounds = _mapped(bounds, lambda ends: np.where(failed[:, None, None], -SIGN * np.inf, ends))
    solved = Solved(
        joint,
        cells,
        bounds,
        ranges.values,
        ranges.where,
        search.settled | failed,
        failed,
        search.notes,
        search.warnings,
    )
    if rows is not None:
        return _repeated(solved, rows)
    return _collapsed(solved) if deck.range_only else solved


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

    def hull(variable: Variable) -> Variable:
        return replace(variable, lower=variable.lower[:1], upper=variable.upper[-1:], mass=np.ones(1))

    best = (solved.attained * SIGN).argmin(axis=0)
    return replace(
        solved,
        cells=Cells(tuple(map(hull, solved.cells.variables))),
        bounds=_mapped(solved.bounds, overall),
        attained=overall(solved.attained),
        where=lambda ids, response, end: solved.where(np.full(len(ids), best[response, end]), response, end),
        settled=np.array([solved.settled.all()]),
        failed=np.array([solved.failed.any()]),
    )
