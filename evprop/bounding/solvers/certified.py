"""Proven ranges, by interval branch and bound on the model's own formula. docs/certified.md has the assumptions."""

import numpy as np

from evprop.bounding.interval import domain, separable
from evprop.bounding.interval.branch import BranchAndBound
from evprop.bounding.interval.formula import Formula
from evprop.bounding.interval.incumbents import Incumbents, ModelRuns
from evprop.bounding.interval.sub_boxes import RootBoxes
from evprop.bounding.interval.tracing import trace
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, Search, Stop
from evprop.evidence.arrays import Bools, Floats

CELLS = 4096  # at a time
ROUNDING = 1e-13  # of a bound's own size: no gap smaller than this counts as open


@np.errstate(all="ignore")
def solve(search: Search) -> Bounds:
    # 1. Read the formula, and rule out poles and domain errors.
    tape, roots = trace(search.evaluator, search.cells.variables)
    search.warnings += domain.check(search, tape, roots)
    # 2. Check it against the model at random points.
    runs = ModelRuns(search, Formula(tape, roots))
    runs.sample()
    # 3. Close each cell's enclosure on the values that the model attains.
    formulas = [(Formula(tape, [root]), separable.parts_of(tape, root)) for root in roots]
    outer, cut_short = np.empty_like(search.ranges.values), False
    for ids in search.cells.chunks(CELLS):
        boxes = RootBoxes(search.cells, ids)
        for response, (formula, parts) in enumerate(formulas):
            refinement = _begin(search, boxes, formula, parts, Incumbents(search, runs, response, ids))
            outer[ids, response] = refinement.finish().reshape(-1, 2) * SIGN
            cut_short |= refinement.cut_short
        search.settle(ids[_closed(outer[ids], search.ranges.values[ids], runs.gap()).all(axis=1)])
    return _conclude(search, runs, outer, cut_short)


def _begin(
    search: Search, boxes: RootBoxes, formula: Formula, parts: list[Formula], goal: Incumbents
) -> BranchAndBound:
    """One round, which finishes the cells where the response is plainly monotone; then a sum's parts one by one."""
    rounds = search.settings.max_iterations
    refinement = BranchAndBound(boxes, formula, goal, rounds)
    refinement.advance()
    if refinement.running and len(parts) > 1:
        rows = np.unique(refinement.open_tasks() // 2)
        tasks, floors = (2 * rows[:, None] + np.arange(2)).ravel(), np.full(2 * len(boxes.ids), -np.inf)
        floors[tasks], points = separable.bound(search.cells, boxes.ids[rows], parts, goal.gap(), rounds)
        goal.offer(tasks, points)
        refinement.raise_floors(floors)
    return refinement


def _conclude(search: Search, runs: ModelRuns, outer: Floats, cut_short: bool) -> Bounds:
    # The proof is of the exact formula, and the model's rounding may take it a little further. A failure is unbounded.
    inner = search.ranges.values
    outer = np.minimum(outer * SIGN, inner * SIGN) * SIGN + 0.0
    closed = _closed(outer, inner, runs.gap())
    search.settled[:] = False
    search.settle(np.flatnonzero(closed.all(axis=1)))
    stop: Stop = "converged"
    if not closed.all():
        stop = "max_function_evaluations" if runs.spent else "max_iterations" if cut_short else "completed"
        _explain(search, outer, closed, stop)
    return Bounds("certified", outer, stop, inner, outer)


def _closed(outer: Floats, inner: Floats, gap: Floats) -> Bools:
    """Per cell and response."""
    near = np.isfinite(inner) & ((inner - outer) * SIGN <= gap[:, None] + ROUNDING * np.abs(inner))
    return np.asarray((near | (inner * SIGN == -np.inf)).all(axis=2))


def _explain(search: Search, outer: Floats, closed: Bools, stop: Stop) -> None:
    """What the stop reason leaves unsaid."""
    for response, name in enumerate(search.evaluator.responses):
        open_cells = outer[~closed[:, response], response]
        unbounded = np.count_nonzero(np.isinf(open_cells).any(axis=1))
        if unbounded or (len(open_cells) and stop == "completed"):
            search.warnings.append(
                f"The enclosure of {name} is true, but {'unbounded' if unbounded else 'wider than the tolerance'} in "
                f"{unbounded or len(open_cells):,} of {len(closed):,} cells. That happens at a jump, an overflow, or "
                "a form such as 0 / 0 or 0 * log(0): rewrite it, or keep the intervals clear of it."
            )
