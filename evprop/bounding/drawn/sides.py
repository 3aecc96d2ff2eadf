"""Bounding a round of drawn cells only as well as the question needs: on which side of each level a bound lies.

1. Run the patterns that earlier cells taught, in every cell.
2. Audit a few cells by sweeps and a thorough search. That measures how far each falls short, and teaches new patterns.
3. Sweep the bounds that such a shortfall could carry across a level.
4. Search thoroughly the cells in which a sweep's shortfall still could.

What is left of the shortfall becomes the outer band, and so enters every interval.
"""

from dataclasses import replace

import numpy as np

from evprop.bounding.drawn.audits import audit, enters_result, gaps, search_thoroughly
from evprop.bounding.drawn.boxes import Boxes
from evprop.bounding.drawn.lessons import NEGLIGIBLE, Lessons, Pattern
from evprop.bounding.drawn.sweeps import sweep
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Search
from evprop.evidence.arrays import Floats

FIRST_TAUGHT = 2  # cells; a corner shows in the first, and audits add more where the model is less plain
SAFETY = 2.0  # on a measured shortfall, since few cells were measured
DOUBT_RUNS = 20  # for each cell of a round, that step 4 may spend before it draws on the study's spare runs
SEARCH_BATCH = 500_000  # runs, after which the cost of a cell is measured again
ACCEPTED_RISK = 0.003  # the share of an event's mass that may be left on the wrong side
RAREST = 1e-8  # an event with no cell yet counts as this likely
COARSE = 0.005  # a mean shortfall of this share of the range would show in the curves, so heavy cells are swept too
HEAVY = 0.9  # those with this share of a round's mass
MOST_SWEPT = 70_000  # of those cells, times their variables, which is about a million runs


def glance(search: Search, teacher: str) -> Bounds:
    """Step 1 alone, which is enough to rank cells."""
    _patterns(Boxes(search), teacher)
    return search.attained("completed")


def solve(search: Search, teacher: str, curves_matter: bool) -> Bounds:
    """`teacher` names the solver of the thorough searches. Raises BudgetSpent if step 1 cannot be afforded."""
    boxes = Boxes(search)
    lessons = _patterns(boxes, teacher)
    if lessons is None:
        search.settle()
        return search.attained("converged")
    levels = _levels(search)
    depth = np.zeros((search.cells.count, boxes.tasks), dtype=np.int8)  # 0: patterns, 1: swept, 2: searched
    try:
        audit(boxes, lessons, teacher, levels, depth, curves_matter)
        _sweep_doubts(boxes, lessons, levels, depth, curves_matter)
        if enters_result(search):
            _search_doubts(boxes, lessons, teacher, levels, depth)
    except BudgetSpent:
        pass  # the band tells what is left in doubt
    search.settle()
    return _banded(boxes, lessons, depth)


def _patterns(boxes: Boxes, teacher: str) -> Lessons | None:
    """None if the cells are points, which leave nothing to search."""
    drawn = boxes.search.drawn
    assert drawn is not None
    if (boxes.lower == boxes.upper).all():
        boxes.evaluate(boxes.ids, boxes.lower)
        return None
    lessons: Lessons = drawn.lessons
    if not lessons.patterns:
        ids = boxes.search.rng.permutation(boxes.ids)[:FIRST_TAUGHT]
        search_thoroughly(boxes, lessons, teacher, ids)
        lessons.learn(boxes, ids, np.full((len(ids), boxes.tasks), np.inf))
    lessons.apply(boxes, lessons.patterns or [Pattern("place", 0, np.full(boxes.lower.shape[1], 0.5))])
    return lessons


def _levels(search: Search) -> dict[int, Floats]:
    """The sorted keys that matter to each task."""
    levels: dict[int, set[float]] = {}
    for event in search.settings.events:
        levels.setdefault(2 * event.response + event.end, set()).add(SIGN[event.end] * event.level)
    return {task: np.array(sorted(keys)) for task, keys in levels.items()}


def _reach(lessons: Lessons, tier: int, task: int) -> float:
    return SAFETY * float(lessons.shortfalls[tier][task].max(initial=0))


def _sweep_doubts(
    boxes: Boxes, lessons: Lessons, levels: dict[int, Floats], depth: np.ndarray, curves_matter: bool
) -> None:
    scale, mass = lessons.scale(), boxes.cells.mass
    order = np.argsort(-mass, kind="stable")
    heavy = order[: np.searchsorted(np.cumsum(mass[order]), HEAVY * mass.sum()) + 1][
        : MOST_SWEPT // boxes.lower.shape[1]
    ]
    for task in range(boxes.tasks):
        if not (reach := _reach(lessons, 0, task)):
            continue
        keys, wanted = boxes.keys()[:, task], levels.get(task, np.empty(0))
        # The furthest level within reach, if there is one.
        goals = np.r_[wanted, np.inf][np.searchsorted(wanted, keys - reach)]
        if curves_matter and lessons.shortfalls[0][task].mean() > COARSE * scale[task]:
            goals[heavy] = -np.inf
        ids = np.flatnonzero((goals <= keys) & (depth[:, task] == 0))
        sweep(boxes, ids, task, goals[ids], NEGLIGIBLE * scale[task], lessons.moves(task, boxes.lower.shape[1], False))
        depth[ids[boxes.keys()[ids, task] >= goals[ids]], task] = 1


def _search_doubts(boxes: Boxes, lessons: Lessons, teacher: str, levels: dict[int, Floats], depth: np.ndarray) -> None:
    """Those first whose crossing is likeliest and would move an event most, until what is left is of no account."""
    keys, mass, risk = boxes.keys(), boxes.cells.mass, np.zeros(len(boxes.ids))
    for task, wanted in levels.items():
        shortfalls = np.sort(SAFETY * lessons.shortfalls[1][task])
        for level in wanted if shortfalls.any() else ():
            chance = 1 - np.searchsorted(shortfalls, gaps(keys[:, task], level[None]), side="right") / len(shortfalls)
            crossed = keys[:, task] < level
            smaller = max(min(mass @ crossed, mass @ ~crossed), RAREST * mass.sum())
            risk = np.maximum(risk, chance * mass / smaller * (depth[:, task] < 2))
    order = np.argsort(-risk, kind="stable")
    allowed = DOUBT_RUNS * len(risk)
    order = order[: np.count_nonzero(np.cumsum(risk[order][::-1]) > ACCEPTED_RISK)]
    while len(order):
        count = int(min(allowed + lessons.spare, SEARCH_BATCH) / max(lessons.search_cost, 1))
        if count < 1:
            return
        ids, order = order[:count], order[count:]
        search_thoroughly(boxes, lessons, teacher, ids)
        depth[ids], allowed = 2, allowed - int(lessons.search_cost * len(ids))
        allowed, lessons.spare = max(allowed, 0), max(lessons.spare + min(allowed, 0), 0)


def _banded(boxes: Boxes, lessons: Lessons, depth: np.ndarray) -> Bounds:
    """Each bound's band is one of the measured shortfalls, so that the bands together hold what may be missing."""
    attained = boxes.search.attained("converged")
    band = np.zeros(depth.shape)
    for tier, shortfalls in enumerate(lessons.shortfalls):
        for task, measured in enumerate(shortfalls):
            if measured.any():
                rows = np.flatnonzero(depth[:, task] == tier)
                band[rows, task] = SAFETY * boxes.search.rng.choice(measured, len(rows))
    if not band.any():
        return attained
    outer = attained.ranges - band.reshape(attained.ranges.shape) * SIGN
    return replace(attained, inner=attained.ranges, outer=outer)
