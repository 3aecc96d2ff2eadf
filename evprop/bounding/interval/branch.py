"""Branch and bound for both ends of one response's range, over many cells at once."""

import numpy as np

from evprop.bounding.interval.boxes import TOO_SMALL, Boxes, Space, Survey, join
from evprop.bounding.interval.formula import Formula
from evprop.bounding.interval.witness import Witness
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Search
from evprop.evidence.arrays import Bools, Floats, Ints

TOLERANCE = 1e-6
ROUNDS = 500
ROUND = 16_384  # boxes surveyed in a round
STORE = 4_000_000  # coordinates of the boxes that wait
FEW = 64  # boxes: a task with no more than these may go on past the tolerance to settle a response level


class Refinement:
    """A task is one end of one cell's range, put as a minimum. Its boxes always cover a point where that is reached.

    A box retires once its floor is within the tolerance of the best attained value. The least floor among a task's
    retired and remaining boxes is a proven bound at any moment.
    """

    def __init__(self, search: Search, witness: Witness, formula: Formula, response: int, space: Space) -> None:
        self._search, self._witness, self._formula = search, witness, formula
        self._response, self._space = response, space
        self._tasks = 2 * len(space.ids)
        self._proven = np.full(self._tasks, np.inf)
        self.cut_short = False

    def run(self) -> Floats:
        """The enclosures, shape (cells, 2)."""
        boxes = self._space.whole(np.arange(self._tasks))
        waiting = boxes.take(slice(0))
        for _ in range(self._search.settings.max_iterations or ROUNDS):
            survey = self._space.survey(self._formula, boxes)
            self._attain(survey)
            boxes, waiting = self._choose(self._prune(survey, waiting))
            if not boxes.size or self._witness.spent:
                break
        self._give_up(join([boxes, waiting]))
        return self._proven.reshape(-1, 2) * SIGN

    def _best(self) -> Floats:
        return (self._search.ranges.values[self._space.ids, self._response] * SIGN).ravel()

    def _attain(self, survey: Survey) -> None:
        """Run the model at each task's most promising centre, if that may improve on its best."""
        task = survey.boxes.task
        least = self._best()
        hopeful = np.flatnonzero(survey.centre_hi < least[task])
        np.minimum.at(least, task[hopeful], survey.centre_hi[hopeful])
        hopeful = hopeful[survey.centre_hi[hopeful] == least[task[hopeful]]]
        tasks, first = np.unique(task[hopeful], return_index=True)
        self._witness.offer(survey.centre[:, hopeful[first]].T, self._space.ids[tasks // 2])

    def _prune(self, survey: Survey, waiting: Boxes) -> Boxes:
        boxes = survey.boxes
        counts = np.bincount(np.r_[boxes.task, waiting.task], minlength=self._tasks)
        target = self._target(counts <= FEW)
        rounding = survey.centre_hi - survey.centre_lo
        # No cut can lift a floor above the enclosure at a point, nor bring back one that is unbounded there.
        stuck = (boxes.floor >= survey.centre_lo - np.where(rounding < np.inf, rounding, 0)) | (
            survey.axis == TOO_SMALL
        )
        done = stuck | (boxes.floor >= target[boxes.task])
        self._retire(boxes, done)
        boxes = join([waiting, self._space.split(boxes.take(~done), survey.axis[~done])])
        done = boxes.floor >= np.minimum(target, self._proven)[boxes.task]
        self._retire(boxes, done)
        return boxes.take(~done)

    def _target(self, cheap: Bools) -> Floats:
        """The floor that is good enough for each task."""
        best, gap = self._best(), allowed_gap(self._search, self._witness)[self._response]
        target = best - gap
        if levels := (self._search.settings.response_levels or ((),) * (self._response + 1))[self._response]:
            # A level between the proven and the attained value would leave the cell's mass undecided.
            for end, bars in enumerate((np.nextafter(levels, np.inf), np.negative(levels))):
                bars, side = np.sort(np.r_[-np.inf, bars]), slice(end, None, 2)
                bar = bars[np.searchsorted(bars, best[side], side="right") - 1]
                target[side] = np.where(cheap[side], np.maximum(target[side], bar), target[side])
        return target

    def _choose(self, boxes: Boxes) -> tuple[Boxes, Boxes]:
        """Those to survey next and those to wait: the tasks share a round equally, each taking its lowest floors."""
        if boxes.size <= ROUND:
            return boxes, boxes.take(slice(0))
        order = np.lexsort((-boxes.depth, boxes.floor, boxes.task))
        counts = np.bincount(boxes.task)
        rank = np.empty_like(order)
        rank[order] = np.arange(boxes.size) - (np.cumsum(counts) - counts)[boxes.task[order]]
        now = rank < _quota(counts, ROUND)
        kept = now | (rank < _quota(counts, STORE // max(len(boxes.lo), 8)))
        self._give_up(boxes.take(~kept))
        return boxes.take(now), boxes.take(kept & ~now)

    def _retire(self, boxes: Boxes, chosen: Bools | slice) -> None:
        np.minimum.at(self._proven, boxes.task[chosen], boxes.floor[chosen])

    def _give_up(self, boxes: Boxes) -> None:
        self.cut_short |= boxes.size > 0
        self._retire(boxes, slice(None))


def allowed_gap(search: Search, witness: Witness) -> Floats:
    """Per response, the distance between a proven and an attained bound that counts as closed."""
    return (search.settings.tolerance or TOLERANCE) * witness.spread()


def _quota(counts: Ints, total: int) -> int:
    """The most that each task may have, at least 1, for all together to have no more than `total`."""
    with_more = np.cumsum(np.bincount(counts)[::-1])[::-1][1:]
    return max(1, int(np.searchsorted(np.cumsum(with_more), total, side="right")))
