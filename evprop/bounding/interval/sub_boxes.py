"""One step of branch and bound on a batch of boxes: bound each from below, shrink it, and cut it in two.

The bound is the better of the natural interval extension and the mean-value form, whose excess falls with the square
of the box's width. See Hansen and Walster, Global Optimization Using Enclosure Analysis (2004), and for the choice of
centre Baumann, Optimal centered forms, BIT 28 (1988).
"""

from typing import NamedTuple

import numpy as np

from evprop.bounding.interval import arithmetic as ia
from evprop.bounding.interval import elasticity
from evprop.bounding.interval.arithmetic import EPSILON, Enclosure
from evprop.bounding.interval.formula import Formula
from evprop.evidence.arrays import Bools, Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable

FINEST = 1e-18  # of a cell's width: what ends the cutting near zero, where floats never run out
UNBOUNDED = 4  # an unbounded slope counts as this many of the steepest bounded one, so that both get cut


class SubBoxes(NamedTuple):
    """`lo` and `hi`, shape (variables, boxes), are coordinates that the cell holds. The rest have shape (boxes,)."""

    task: Ints  # twice the cell's row in the RootBoxes, plus 1 if the formula is to be maximised
    lo: Floats
    hi: Floats
    floor: Floats  # a lower bound on the formula, or on its negative if it is to be maximised
    depth: Ints

    @property
    def size(self) -> int:
        return len(self.task)

    def take(self, chosen: Ints | Bools | slice) -> "SubBoxes":
        return SubBoxes._make(array[..., chosen] for array in self)


def join(parts: list[SubBoxes]) -> SubBoxes:
    return SubBoxes._make(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))


class BoxBounds(NamedTuple):
    """What a step found, with the formula's sign turned as in `SubBoxes.floor`."""

    boxes: SubBoxes  # shrunk to the faces that hold the minimum, with better floors
    centre: Floats  # a promising point of each
    centre_lo: Floats  # the enclosure at that point
    centre_hi: Floats
    axis: Ints  # where to cut, or one of the following


AGAIN = -1  # it has just shrunk, and may shrink further without a cut
TOO_SMALL = -2


def values_of(variables: tuple[Variable, ...], coordinates: Floats) -> Floats:
    """What formulas take: for a set of numbers, which are in order, the numbers in place of their positions."""
    sets = [j for j, variable in enumerate(variables) if variable.kind == "set" and not variable.categorical]
    values = coordinates.copy() if sets else coordinates
    for j in sets:
        values[j] = np.array(variables[j].values, dtype=float)[coordinates[j].astype(np.int64)]
    return values


class RootBoxes:
    """The cells `ids`, and the geometry of boxes within them."""

    def __init__(self, cells: Cells, ids: Ints) -> None:
        self.variables, self.ids = cells.variables, ids
        self._elements = cells.elements(ids).T
        self._lo, self._hi = (np.ascontiguousarray(corner.T) for corner in cells.box(ids))

    def whole(self, tasks: Ints) -> SubBoxes:
        lo, hi = self._lo[:, tasks // 2], self._hi[:, tasks // 2]
        return SubBoxes(tasks, lo, hi, np.full(len(tasks), -np.inf), np.zeros_like(tasks))

    def bound(self, formula: Formula, boxes: SubBoxes) -> BoxBounds:
        size = formula.batch
        parts = [self._bound(formula, boxes.take(slice(i, i + size))) for i in range(0, boxes.size, size)]
        if len(parts) == 1:
            return parts[0]
        shrunk, *rest = zip(*parts, strict=True)
        return BoxBounds(join(list(shrunk)), *(np.concatenate(arrays, axis=-1) for arrays in rest))

    def split(self, boxes: SubBoxes, axis: Ints) -> SubBoxes:
        """Both halves of each box that has an axis, and the others as they are."""
        cut = np.flatnonzero(axis >= 0)
        left = boxes._replace(hi=boxes.hi.copy(), depth=boxes.depth + 1)
        right, axis = left.take(cut), axis[cut]
        for j in np.unique(axis):
            rows = np.flatnonzero(axis == j)
            middle = 0.5 * right.lo[j, rows] + 0.5 * right.hi[j, rows]
            elements = self._elements[j, right.task[rows] // 2]
            left.hi[j, cut[rows]], right.lo[j, rows] = _either_side(self.variables[j], elements, middle)
        return join([left, right])

    def _bound(self, formula: Formula, boxes: SubBoxes) -> BoxBounds:
        """Enclose the formula and its slopes, shrink to a face where a slope has one sign, and bound about a centre."""
        flip, (root,) = boxes.task % 2 == 1, formula.roots

        def signed(a: Enclosure) -> Enclosure:
            return Enclosure(np.where(flip, -a.hi, a.lo), np.where(flip, -a.lo, a.hi))

        natural, slopes = map(signed, self._enclose(formula, boxes))
        # The monotonicity test: where the slope has one sign, the minimum lies on one face.
        hi = np.where(slopes.lo >= 0, boxes.lo, boxes.hi)
        lo = np.where(slopes.hi <= 0, hi, boxes.lo)
        centre = self._centre(boxes._replace(lo=lo, hi=hi), slopes)
        box, at = self._values(lo, hi), values_of(self.variables, centre)
        value = signed(formula.enclose(Enclosure(at, at))[root])
        # fmax drops the NaN of 0 * inf, which is 0.
        drop = np.fmax(np.fmax(-slopes.lo * (box.hi - at), slopes.hi * (at - box.lo)), 0.0).sum(axis=0)
        drop = drop * (1 + (len(lo) + 4) * EPSILON) + 1e-300 * (hi > lo).any(axis=0)
        floor = np.maximum(np.maximum(boxes.floor, natural.lo), ia.sum_down(value.lo, -drop))
        shrunk = boxes._replace(lo=lo, hi=hi, floor=floor)
        axis = self._axis(shrunk, (slopes.hi - slopes.lo) * (box.hi - box.lo), natural.hi - natural.lo)
        shrank = ((hi == lo) & (boxes.hi > boxes.lo) & (slopes.lo < slopes.hi)).any(axis=0) & (hi > lo).any(axis=0)
        return BoxBounds(shrunk, centre, value.lo, value.hi, np.where(shrank, AGAIN, axis))

    def _enclose(self, formula: Formula, boxes: SubBoxes) -> tuple[Enclosure, Enclosure]:
        """The natural extension, and the slopes (variables, boxes)."""
        box = self._values(boxes.lo, boxes.hi)
        enclosures = formula.enclose(box)
        slopes = formula.slopes(enclosures, box.lo.shape)
        # Elasticities cost several times as much and pay on wide boxes, so they are tried at depths 0, 1, 2, 4, 8...
        unsigned = (slopes.lo < 0) & (slopes.hi > 0) & (box.lo < box.hi) & (boxes.depth & (boxes.depth - 1) == 0)
        if axes := [j for j in formula.repeated if unsigned[j].any()]:
            rows = np.flatnonzero(unsigned[axes].any(axis=0))
            some = Enclosure(box.lo[:, rows], box.hi[:, rows])
            found, part = elasticity.slopes(formula, formula.enclose(some), some, axes), np.ix_(np.array(axes), rows)
            old = Enclosure(slopes.lo[part], slopes.hi[part])
            slopes.lo[part], slopes.hi[part] = ia.select(unsigned[part], ia.intersect(old, found), old)
        return enclosures[formula.roots[0]], slopes

    def _values(self, lo: Floats, hi: Floats) -> Enclosure:
        return Enclosure(values_of(self.variables, lo), values_of(self.variables, hi))

    def _centre(self, boxes: SubBoxes, slopes: Enclosure) -> Floats:
        """Baumann's centre, which gives the highest bound. Across a jump, the middle and the two ends take turns."""
        width = slopes.hi - slopes.lo
        share = np.where((width > 0) & (width < np.inf), -slopes.lo / width, np.array([0.5, 0.0, 1.0])[boxes.depth % 3])
        centre: Floats = np.minimum(np.maximum((1 - share) * boxes.lo + share * boxes.hi, boxes.lo), boxes.hi)
        for j, variable in enumerate(self.variables):
            if variable.discrete:
                centre[j] = variable.snap(self._elements[j, boxes.task // 2], centre[j])
        return centre

    def _axis(self, boxes: SubBoxes, smear: Floats, excess: Floats) -> Ints:
        """Cut where the slope's width times the box's is greatest.

        An unbounded slope stays so however thin the box, so the smear is capped by something that shrinks with it.
        """
        width, middle = boxes.hi - boxes.lo, 0.5 * boxes.lo + 0.5 * boxes.hi
        share = width / (self._hi - self._lo)[:, boxes.task // 2]
        divisible = (boxes.lo < middle) & (middle < boxes.hi) & (share > FINEST)
        bounded = smear < np.inf
        scale = np.where(bounded & divisible, smear, 0.0).max(axis=0)
        scale = np.maximum(scale, np.where(excess < np.inf, excess, 0.0)) + 1e-200
        widest = np.where(divisible, share, 0.0).max(axis=0)
        score = np.where(bounded, smear, UNBOUNDED * scale * share / widest)
        return np.where(divisible.any(axis=0), np.where(divisible, score, -1.0).argmax(axis=0), TOO_SMALL)


def _either_side(variable: Variable, elements: Ints, middle: Floats) -> tuple[Floats, Floats]:
    """The last coordinate of the left half and the first of the right."""
    if variable.members is not None:
        positions, held = np.arange(float(len(variable.values))), variable.members[elements]
        before = positions <= middle[:, None]
        return np.where(held & before, positions, -1).max(1), np.where(held & ~before, positions, np.inf).min(1)
    return (np.floor(middle), np.floor(middle) + 1) if variable.discrete else (middle, middle)
