"""Branch and bound for both ends of a formula's range, over many cells at once."""

from typing import Protocol

import numpy as np

from evprop.bounding.interval.formula import Formula
from evprop.bounding.interval.sub_boxes import TOO_SMALL, BoxBounds, RootBoxes, SubBoxes, join
from evprop.evidence.arrays import Bools, Floats, Ints

ROUND = 16_384  # boxes bounded in a round
QUEUE_SHARE = 4  # or one in this many of a long queue, which is dear to sort
STORE, BOX_NUMBERS = 4_000_000, 8  # coordinates of the boxes that wait, and the fewest that a box counts as
FEW = 64  # boxes: a task with no more than these is cheap to carry on with

# Unless the deck limits the rounds: at most these, and boxes worth so many operations besides a few for each task.
ROUNDS, EFFORT, BOXES_PER_TASK = 1000, 100_000_000, 200
OVERHEAD = 300  # a round costs at least as much as this many boxes


class Goal(Protocol):
    """The best point of each task, and how close to it the proof must come. Values are signed as floors are."""

    def best(self) -> Floats: ...

    def offer(self, tasks: Ints, points: Floats, estimates: Floats) -> bool:
        """Try one point (variables, tasks) for each. False when the budget is spent."""
        ...

    def target(self, cheap: Bools) -> Floats:
        """The floor that is good enough for each task."""
        ...


class BranchAndBound:
    """A task is one end of one cell's range, put as a minimum. Its boxes always cover a point where that is reached.

    A box retires once its floor reaches the goal's target. The least floor among a task's retired and remaining
    boxes is a proven bound at any moment.
    """

    def __init__(self, roots: RootBoxes, formula: Formula, goal: Goal, rounds: int | None) -> None:
        self._roots, self._formula, self._goal = roots, formula, goal
        self._proven = np.full(2 * len(roots.ids), np.inf)
        self._boxes = roots.whole(np.arange(len(self._proven)))
        self._rounds = rounds or ROUNDS
        self._effort = np.inf if rounds else EFFORT / len(formula.nodes) + BOXES_PER_TASK * len(self._proven)
        self.cut_short = False

    @property
    def running(self) -> bool:
        return self._boxes.size > 0 and self._rounds > 0 and self._effort > 0

    def open_tasks(self) -> Ints:
        return np.unique(self._boxes.task)

    def raise_floors(self, floors: Floats) -> None:
        """Take in a bound for each task that was proven some other way."""
        boxes = self._boxes._replace(floor=np.maximum(self._boxes.floor, floors[self._boxes.task]))
        self._boxes = self._prune(boxes, self._goal.target(np.ones(len(floors), dtype=bool)))

    def advance(self) -> None:
        counts = np.bincount(self._boxes.task, minlength=len(self._proven))
        now, waiting = self._choose(self._boxes, counts)
        found = self._roots.bound(self._formula, now)
        self._rounds = self._rounds - 1 if self._attain(found) else 0
        self._effort -= max(now.size, OVERHEAD)
        boxes, target = found.boxes, self._goal.target(counts <= FEW)
        rounding = found.centre_hi - found.centre_lo
        # No cut can lift a floor above the enclosure at a point.
        stuck = boxes.floor >= found.centre_lo - np.where(rounding < np.inf, rounding, 0)
        done = stuck | (found.axis == TOO_SMALL) | (boxes.floor >= target[boxes.task])
        self._retire(boxes, done)
        self._boxes = self._prune(join([waiting, self._roots.split(boxes.take(~done), found.axis[~done])]), target)

    def finish(self) -> Floats:
        """Each task's proven floor."""
        while self.running:
            self.advance()
        self._give_up(self._boxes)
        return self._proven

    def _attain(self, found: BoxBounds) -> bool:
        """Offer each task's most promising centre, if that improves on its best."""
        task, least = found.boxes.task, self._goal.best().copy()
        hopeful = np.flatnonzero(found.centre_hi < least[task])
        np.minimum.at(least, task[hopeful], found.centre_hi[hopeful])
        hopeful = hopeful[found.centre_hi[hopeful] == least[task[hopeful]]]
        tasks, first = np.unique(task[hopeful], return_index=True)
        return self._goal.offer(tasks, found.centre[:, hopeful[first]], least[tasks])

    def _prune(self, boxes: SubBoxes, target: Floats) -> SubBoxes:
        done = boxes.floor >= np.minimum(target, self._proven)[boxes.task]
        self._retire(boxes, done)
        return boxes.take(~done)

    def _choose(self, boxes: SubBoxes, counts: Ints) -> tuple[SubBoxes, SubBoxes]:
        """Those to bound now and those to wait: the tasks share a round equally, each taking its lowest floors."""
        if boxes.size <= ROUND:
            return boxes, boxes.take(slice(0))
        order = np.lexsort((boxes.floor, boxes.task))
        rank = np.empty_like(order)
        rank[order] = np.arange(boxes.size) - (np.cumsum(counts) - counts)[boxes.task[order]]
        now = rank < _quota(counts, max(ROUND, boxes.size // QUEUE_SHARE))
        kept = now | (rank < _quota(counts, STORE // max(len(boxes.lo), BOX_NUMBERS)))
        self._give_up(boxes.take(~kept))
        return boxes.take(now), boxes.take(kept & ~now)

    def _retire(self, boxes: SubBoxes, chosen: Bools | slice) -> None:
        np.minimum.at(self._proven, boxes.task[chosen], boxes.floor[chosen])

    def _give_up(self, boxes: SubBoxes) -> None:
        self.cut_short |= boxes.size > 0
        self._retire(boxes, slice(None))


def _quota(counts: Ints, total: int) -> int:
    """The most that each task may have, at least 1, for all together to have no more than `total`."""
    with_more = np.cumsum(np.bincount(counts)[::-1])[::-1][1:]
    return max(1, int(np.searchsorted(np.cumsum(with_more), total, side="right")))
