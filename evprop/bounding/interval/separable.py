"""A sum of parts that share no variable has the sum of their minima for its minimum.

Bounding the parts one by one adds their costs, where branch and bound on the whole would multiply them.
"""

from functools import reduce
from operator import or_

import numpy as np

from evprop.bounding.interval.arithmetic import sum_down
from evprop.bounding.interval.branch import BranchAndBound
from evprop.bounding.interval.formula import Formula, Tape
from evprop.bounding.interval.sub_boxes import RootBoxes
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells


def parts_of(tape: Tape, root: int) -> list[Formula]:
    """Formulas that sum to `root` exactly, each with variables of its own."""
    order = tape.needed([root])
    uses: dict[int, int] = {}  # each node's variables, as bits
    for i in order:
        operation, operands, number = tape.nodes[i]
        uses[i] = 1 << int(number) if operation == "variable" else reduce(or_, (uses[k] for k in operands), 0)
    linear: dict[int, tuple[int, ...]] = {root: ()}  # the nodes that the root is linear in, and their such operands
    for i in reversed(order):
        if i in linear:
            linear[i] = _linear_operands(tape, i, uses)
            linear.update({k: () for k in linear[i] if k not in linear})
    groups: list[int] = []
    for term in (uses[i] for i, operands in linear.items() if uses[i] and not operands):
        groups = [g for g in groups if not g & term] + [reduce(or_, (g for g in groups if g & term), term)]
    parts = []
    for group in groups:
        # Constant terms go with the first part.
        kept = {i for i in linear if not linear[i] and (uses[i] & group or (not uses[i] and group == groups[0]))}
        parts.append(Formula(tape, [_keep_terms(tape, linear, kept)[root]]))
    return parts


def _linear_operands(tape: Tape, i: int, uses: dict[int, int]) -> tuple[int, ...]:
    match tape.nodes[i][:2]:
        case "add" | "subtract" | "negative", operands:
            return operands
        case "multiply" | "divide", (a, b) if uses[a] and not uses[b]:
            return (a,)
        case "multiply", (a, b) if uses[b] and not uses[a]:
            return (b,)
    return ()


def _keep_terms(tape: Tape, linear: dict[int, tuple[int, ...]], kept: set[int]) -> dict[int, int]:
    """Each linear node, rebuilt with zero for the terms that are not kept."""
    new: dict[int, int] = {}
    for i in sorted(linear):
        if not linear[i]:
            new[i] = i if i in kept else tape.zero
        elif all(new[k] == tape.zero for k in linear[i]):
            new[i] = tape.zero
        else:
            operation, operands, _ = tape.nodes[i]
            new[i] = tape.apply(operation, *(new[k] if k in linear[i] else k for k in operands))
    return new


def bound(cells: Cells, ids: Ints, parts: list[Formula], gap: float, rounds: int | None) -> tuple[Floats, Floats]:
    """For both ends of the cells `ids`: floors (tasks,), and points (variables, tasks) within `gap` of them."""
    floors, points = np.zeros(2 * len(ids)), cells.box(ids)[0].T.repeat(2, axis=1)
    elements = cells.elements(ids)
    for part in parts:
        _, first, alike = np.unique(elements[:, part.variables], axis=0, return_index=True, return_inverse=True)
        tasks = (2 * alike.reshape(-1, 1) + np.arange(2)).ravel()
        goal = _Estimates(cells.box(ids[first])[0].T.repeat(2, axis=1), gap / (2 * len(parts)))
        floors = sum_down(floors, BranchAndBound(RootBoxes(cells, ids[first]), part, goal, rounds).finish()[tasks])
        points[part.variables] = goal.points[part.variables][:, tasks]
    return floors, points


class _Estimates:
    """A goal for a formula that the model cannot be asked about."""

    def __init__(self, points: Floats, gap: float) -> None:
        self.points, self._gap = points, gap
        self._best: Floats = np.full(points.shape[1], np.inf)

    def best(self) -> Floats:
        return self._best

    def offer(self, tasks: Ints, points: Floats, estimates: Floats) -> bool:
        self._best[tasks], self.points[:, tasks] = estimates, points
        return True

    def target(self, cheap: Bools) -> Floats:
        return self._best - self._gap
