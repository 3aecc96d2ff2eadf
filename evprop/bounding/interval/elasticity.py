"""Slopes by way of elasticities, which stay sharp on wide boxes for formulas made of products, powers and sums.

In x / (k + x) the ordinary slope is a difference of two overestimates, and shows no sign until the box is thin. The
elasticity d log y / d log x adds under a product, and under a sum is a weighted mean of those of the terms. Here it is
1 less a mean of 0 and 1, which is plainly not negative.

Along one variable, let t be log |x| signed so as to rise with x, or x itself where x may be 0. For each node y and any
two points on a line along that variable, forward mode keeps a slope S and an elasticity E with y' - y = s (t' - t) and
y' = y exp(e (t' - t)) for some s in S and e in E. An E that is the whole line says nothing. Each narrows the other.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from evprop.bounding.interval import arithmetic as ia
from evprop.bounding.interval.arithmetic import ENTIRE, ONE, ZERO, Enclosure, select
from evprop.bounding.interval.formula import Formula, chain
from evprop.bounding.interval.operations import OPERATIONS


class Change(NamedTuple):
    slope: Enclosure
    elasticity: Enclosure


def slopes(formula: Formula, enclosures: dict[int, Enclosure], box: Enclosure, axes: list[int]) -> Enclosure:
    """The root's slopes (axes, boxes) along the variables `axes`, which the formula must use."""
    x = Enclosure(box.lo[axes], box.hi[axes])
    plain, sign = ia.holds_zero(x), np.sign(x.lo)
    seed = Change(select(plain, ONE, ia.absolute(x)), select(plain, ENTIRE, Enclosure(sign, sign)))
    last_use = {k: i for i, node in formula.nodes.items() for k in node.operands}
    changes: dict[int, Change] = {}
    for i, (operation, operands, number) in formula.nodes.items():
        if operation == "variable" and number in axes:
            own = (np.array(axes) == number)[:, None]
            changes[i] = Change(select(own, seed.slope, ZERO), select(own, seed.elasticity, ZERO))
        elif any(k in changes for k in operands):
            arguments = [enclosures[k] for k in operands]
            changes[i] = _change(operation, enclosures[i], arguments, [changes.get(k) for k in operands])
            for k in operands:
                if last_use[k] == i:
                    changes.pop(k, None)
    return ia.rough_divide(changes[formula.roots[0]].slope, seed.slope)


def _change(operation: str, y: Enclosure, arguments: list[Enclosure], changes: list[Change | None]) -> Change:
    rules = zip(OPERATIONS[operation].slopes, changes, strict=False)
    slope = reduce(ia.add, (chain(change.slope, rule(y, *arguments)) for rule, change in rules if change))
    elasticity = ia.rough_divide(slope, y)
    sharp = _elasticity(operation, y, arguments, changes)
    if sharp is None:
        return Change(slope, elasticity)
    return Change(ia.intersect(slope, ia.rough_multiply(y, sharp)), ia.intersect(elasticity, sharp))


def _elasticity(
    operation: str, y: Enclosure, arguments: list[Enclosure], changes: list[Change | None]
) -> Enclosure | None:
    a, b = arguments[0], arguments[-1]
    first, second = (change.elasticity if change else ZERO for change in (changes[0], changes[-1]))
    match operation:
        case "negative" | "absolute":
            return first
        case "multiply":
            return ia.add(first, second)
        case "divide":
            return select(ia.holds_zero(b), ENTIRE, ia.subtract(first, second))
        case "integer_power":
            return ia.rough_multiply(b, first)
        case "sqrt":
            return select(a.lo <= 0, ENTIRE, ia.rough_multiply(ia.constant(0.5), first))
        case "power" if changes[1] is None:
            return select(a.lo <= 0, ENTIRE, ia.rough_multiply(b, first))
        case "add" | "subtract":
            ratio = ia.rough_divide(b if operation == "add" else ia.negative(b), a)
            weight = ia.rough_divide(ONE, ia.add(ONE, ratio))
            usable = ~ia.holds_zero(y) & (weight.hi - weight.lo < np.inf)
            return select(~usable, ENTIRE, ia.hull(*(_mean(Enclosure(w, w), first, second) for w in weight)))
    return None


def _mean(weight: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    return ia.add(ia.rough_multiply(weight, a), ia.rough_multiply(ia.subtract(ONE, weight), b))
