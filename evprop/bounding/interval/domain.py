"""Whether a formula is defined throughout the cells.

Each operation with a restricted domain gives a margin, such as a divisor's size, that must stay above zero wherever
the operation's result is used. Branch and bound on the margin tells a true fault from an interval's overestimate.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evprop.bounding.grids.cell_points import show
from evprop.bounding.interval.arithmetic import Enclosure
from evprop.bounding.interval.formula import Formula, Node, Tape
from evprop.bounding.interval.sub_boxes import TOO_SMALL, RootBoxes, join, values_of
from evprop.bounding.search import Search, SolverError
from evprop.evidence.arrays import Floats
from evprop.evidence.cells import Cells

CELLS = 4096  # at a time
BEAM = 256  # boxes in a round, once a search has to go deep
# Boxes for each margin, besides a few per cell. A pole must be run down to rounding, so it gets more.
EFFORT, POLE_EFFORT, EFFORT_PER_CELL = 50_000, 300_000, 50
LONG = 50  # operations: a longer margin gets fewer boxes in proportion
ROUNDINGS, JUMP = 4, 1e-12  # a dip within so many roundings is no fault; a wider enclosure at a point is a jump
TRIES = 3  # margins of one kind left in doubt, after which the rest of that kind are left so too


class Hazard(NamedTuple):
    fault: str
    margin: int  # a node
    strict: bool  # whether zero itself is a fault
    guarded: bool = False  # whether it lies in a branch of `where`


def check(search: Search, tape: Tape, roots: list[int]) -> list[str]:
    """Raises SolverError at a pole or a domain error. Returns a sentence for each one left in doubt."""
    variables = search.cells.variables
    doubts: dict[tuple[str, str], str] = {}
    hull = np.array([[variable.lower.min(), variable.upper.max()] for variable in variables])
    lo, hi = values_of(variables, hull).T
    for name, root in zip(search.evaluator.responses, roots, strict=True):
        tries: Counter[str] = Counter()
        hazards = list(_hazards(tape, root))[::-1]
        enclosures = Formula(tape, [hazard.margin for hazard in hazards] or [root]).enclose(Enclosure(lo, hi))
        for hazard in hazards:
            least = enclosures[hazard.margin].lo
            if least > 0 or (least == 0 and not hazard.strict) or tries[hazard.fault] == TRIES:
                continue
            formula = Formula(tape, [hazard.margin])
            if (found := _hunt(search.cells, formula, hazard)) is None:
                continue
            certain, point = found
            place = ", ".join(f"{variables[j].name} = {show(variables[j], point[j])}" for j in formula.variables)
            if certain:
                raise SolverError(
                    f"{name} is not defined throughout the cells: it has {hazard.fault} at {place or 'every point'}"
                    f"{', to within rounding' if hazard.strict else ''}. "
                    "Keep the intervals away from there, or guard the operation with `where`, `min` or `max`."
                )
            tries[hazard.fault] += 1
            doubts.setdefault(
                (name, hazard.fault),
                f"{name} may have {hazard.fault} near {place}: none was found, but it could not be ruled out. "
                "The bounds are proven for the points where the formula is defined.",
            )
    return list(doubts.values())


def _margins(tape: Tape, node: Node) -> Iterator[Hazard]:
    name, (a, *others) = node.operation, node.operands
    if name == "divide":
        yield Hazard("a pole (division by zero)", tape.apply("absolute", others[0]), True)
    elif name == "tan":
        yield Hazard("a pole of tan", tape.apply("absolute", tape.apply("cos", a)), True)
    elif name == "sqrt":
        yield Hazard("the sqrt of a negative number", a, False)
    elif name in ("log", "log2", "log10"):
        yield Hazard(f"the {name} of a number that is not positive", a, True)
    elif name == "log1p":
        yield Hazard("the log1p of -1 or less", tape.apply("add", tape.one, a), True)
    elif name == "arccosh":
        yield Hazard("the arccosh of less than 1", tape.apply("subtract", a, tape.one), False)
    elif name in ("arcsin", "arccos", "arctanh"):
        margin = tape.apply("subtract", tape.one, tape.apply("absolute", a))
        yield Hazard(f"the {name} of a number not between -1 and 1", margin, name == "arctanh")
    elif name == "power":
        (b,), constant = others, tape.value(others[0])
        if constant is None:
            whole, negative = tape.apply("equal", tape.apply("floor", b), b), tape.apply("less", b, tape.zero)
        else:
            whole, negative = tape.constant(float(constant % 1 == 0)), tape.constant(float(constant < 0))
        size = tape.apply("where", negative, tape.apply("absolute", a), tape.one)
        yield Hazard("a pole (zero to a negative power)", size, True)
        yield Hazard("a negative number to a fractional power", tape.apply("where", whole, tape.one, a), False)


def _hazards(tape: Tape, root: int) -> Iterator[Hazard]:
    """From the root down, carrying for each node when it is used, and the comparisons that then surely hold."""
    used: dict[int, tuple[int, frozenset[int]]] = {root: (tape.one, frozenset())}
    for i in reversed(tape.needed([root])):
        node, (when, facts) = tape.nodes[i], used.pop(i)
        for hazard in _margins(tape, node) if node.operands else ():
            if not any(_excludes(tape, fact, hazard) for fact in facts):
                yield hazard._replace(
                    margin=tape.apply("where", when, hazard.margin, tape.one), guarded=when != tape.one
                )
        for position, operand in enumerate(node.operands):
            now, known = when, facts
            if node.operation == "where" and position:
                condition = node.operands[0] if position == 1 else tape.negation(node.operands[0])
                now, known = tape.apply("where", when, condition, tape.zero), facts | {condition}
            if operand in used:
                before, known_before = used[operand]
                now = now if now in (before, tape.one) else tape.apply("where", before, tape.one, now)
                known &= known_before
            used[operand] = now, known


def _excludes(tape: Tape, fact: int, hazard: Hazard) -> bool:
    """Whether the guard says outright that the margin is kept, as in where(a > b, sqrt(a - b), 0)."""
    relation, sides, _ = tape.nodes[fact]
    if relation not in ("less", "less_equal"):
        operation, operands, _ = tape.nodes[hazard.margin]
        return operation == "absolute" and fact == tape.truth(operands[0])
    (small, large), margin = sides, tape.nodes[hazard.margin]
    enough = relation == "less" or not hazard.strict
    limit = tape.value(small)
    for kept in (hazard.margin, *(margin.operands if margin.operation == "absolute" else ())):
        if enough and tape.nodes[kept] == Node("subtract", (large, small)):
            return True
        if kept == large and limit is not None and (limit > 0 or (limit == 0 and enough)):
            return True
    return False


def _hunt(cells: Cells, margin: Formula, hazard: Hazard) -> tuple[bool, Floats] | None:
    """None if the margin is kept. Otherwise whether it is surely lost, and a point where it is, or may be."""
    effort = (POLE_EFFORT if hazard.strict else EFFORT) * min(1.0, LONG / len(margin.nodes))
    suspect, scale = None, 0.0
    for ids in _distinct(cells, margin.variables):
        roots = RootBoxes(cells, ids)
        boxes, waiting = roots.whole(2 * np.arange(len(ids))), roots.whole(np.zeros(0, dtype=np.int64))
        effort += EFFORT_PER_CELL * len(ids)
        while boxes.size:
            effort -= max(boxes.size, BEAM // 2)
            boxes, centre, low, high, axis = roots.bound(margin, boxes)
            if hazard.strict:
                left = boxes.floor <= 0
                # At the edge of a branch the margin may well tend to zero, without the operation being used there.
                lost = high <= 0 if hazard.guarded else (low <= 0) | (left & (axis == TOO_SMALL))
                if (edge := left & (axis == TOO_SMALL)).any():
                    suspect = centre[:, edge.argmax()]
            else:
                scale = max(scale, np.abs(low).max(where=np.isfinite(low), initial=0.0))
                rounding = np.where(high - low < JUMP * scale, high - low, 0.0)
                left, lost = boxes.floor < -ROUNDINGS * rounding, high < 0
            if lost.any():
                return True, centre[:, np.where(lost, high, np.inf).argmin()]
            left &= axis != TOO_SMALL
            if effort < 0 and (left.any() or waiting.size):
                suspect = centre[:, np.where(left, low, np.inf).argmin()]
                break
            waiting = join([waiting, roots.split(boxes.take(left), axis[left])])
            order = np.lexsort((-waiting.depth, waiting.floor))
            width = max(BEAM, len(ids) // 2)
            boxes, waiting = waiting.take(order[:width]), waiting.take(order[width:])
    return None if suspect is None else (False, suspect)


def _distinct(cells: Cells, axes: list[int]) -> Iterator[np.ndarray]:
    """Chunks of cells that show every combination of elements of the variables `axes`."""
    if cells.picks is not None:
        yield from cells.chunks(CELLS)
        return
    strides = np.array([np.prod(cells.shape[j + 1 :]) for j in axes], dtype=np.int64)
    some = Cells(tuple(cells.variables[j] for j in axes))
    for ids in some.chunks(CELLS):
        yield some.elements(ids) @ strides if axes else ids
