"""Searching a few of a round's cells well, to measure how far the patterns and the sweeps fall short, and to learn."""

from dataclasses import replace

import numpy as np

from evprop.bounding.drawn.boxes import Boxes
from evprop.bounding.drawn.lessons import NEGLIGIBLE, NOTICEABLE, Lessons
from evprop.bounding.drawn.sweeps import interacting, sweep
from evprop.bounding.drawn.views import Metered
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Search
from evprop.bounding.solvers import bound
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells

AUDITED = 24, 80  # cells swept in an audit: while the patterns hold, and after they failed
SEARCHED = 2, 10  # of those, the cells searched thoroughly: while the sweeps hold, and after they failed
AUDITS = 4  # in a round, at most; one follows another for as long as it changes the patterns
REMEASURED = 0.02  # the share of cells that new patterns must improve for that
USELESS_PAIRS = 0.25  # the share of sweeps that still fall short with pairs, as at a kink, past which they are dropped
PAIRED_CELLS = 4  # in which interactions are measured
AUDITED_TASKS = 6  # swept in a round, at most
CONVINCING = 6  # searched cells that bore out the sweeps, after which only large rounds that count have more
LARGE_ROUND = 3000  # cells; a smaller one is audited in proportion
LEAST_AUDITED = 8
SEARCH_RUNS = 600  # for each variable of each cell in a thorough search, which only noise should exhaust
# Points in a cell for `auto`, and more for each variable. Left to itself it would take thousands for so few cells.
SEARCH_SAMPLE = 20, 8


def audit(
    boxes: Boxes, lessons: Lessons, teacher: str, levels: dict[int, Floats], depth: np.ndarray, curves_matter: bool
) -> None:
    """`levels` are the keys that matter to each task, and `depth` records how far each bound has been searched."""
    every = not levels or (curves_matter and boxes.tasks <= AUDITED_TASKS)
    tasks = boxes.search.rng.permutation(boxes.tasks if every else list(levels))[:AUDITED_TASKS].tolist()
    for turn in range(AUDITS):
        if not _audit(boxes, lessons, teacher, levels, depth, tasks, turn == AUDITS - 1):
            return


def _audit(
    boxes: Boxes,
    lessons: Lessons,
    teacher: str,
    levels: dict[int, Floats],
    depth: np.ndarray,
    tasks: list[int],
    last: bool,
) -> bool:
    """Returns whether the patterns changed so much that their shortfall must be measured anew."""
    reached, scale = boxes.keys(), lessons.scale()
    size = AUDITED[lessons.surprised]
    if len(lessons.shortfalls[0][tasks[0]]) >= size and not lessons.surprised:
        size = int(np.clip(size * len(boxes.ids) / LARGE_ROUND, LEAST_AUDITED, size))
    ids = _audited(boxes, {task: levels[task] for task in tasks if task in levels}, depth, size)
    if not len(ids):
        return False
    for task in tasks:
        sweep(
            boxes,
            ids,
            task,
            np.full(len(ids), -np.inf),
            NEGLIGIBLE * scale[task],
            lessons.moves(task, boxes.lower.shape[1], True),
        )
        depth[ids, task] = 1
    swept = boxes.keys()
    with np.errstate(invalid="ignore"):
        gains = np.nan_to_num((reached[ids] - swept[ids]) / scale, posinf=0).max(axis=1)
    convinced = not lessons.doubts_sweeps and all(len(lessons.shortfalls[1][task]) >= CONVINCING for task in tasks)
    # Half of them where the sweeps gained most, since those have most to teach, and half at random.
    wanted = SEARCHED[lessons.doubts_sweeps or (lessons.surprised and not convinced)]
    telling = np.argsort(-gains, kind="stable")[: min(np.count_nonzero(gains > NEGLIGIBLE), wanted // 2)]
    chosen = np.r_[ids[telling], np.delete(ids, telling)][:wanted]
    if convinced and not (enters_result(boxes.search) and len(boxes.ids) >= LARGE_ROUND):
        chosen = chosen[:0]
    else:
        search_thoroughly(boxes, lessons, teacher, chosen)
    depth[chosen] = 2
    keys, lessons.surprised = boxes.keys(), False
    for task in range(boxes.tasks):
        audited = ids if task in tasks else chosen
        lessons.surprised |= lessons.record(0, task, reached[audited, task], keys[audited, task])
        if task in tasks:
            lessons.record(1, task, swept[chosen, task], keys[chosen, task])
    paired = not last and _pair_up(boxes, lessons, chosen, tasks)
    teaching = ids if len(tasks) == boxes.tasks and not lessons.doubts_sweeps else chosen
    changed = lessons.learn(boxes, teaching, reached[teaching])
    lessons.apply(boxes, changed)
    if changed and not last:
        with np.errstate(invalid="ignore"):
            moved = ((boxes.keys() < keys - NOTICEABLE * scale).mean(axis=0) > REMEASURED) & np.isin(
                range(boxes.tasks), tasks
            )
        for task in np.flatnonzero(moved).tolist():
            lessons.shortfalls[0][task] = np.empty(0)
        return paired or bool(moved.any())
    return paired


def _pair_up(boxes: Boxes, lessons: Lessons, ids: Ints, tasks: list[int]) -> bool:
    """Give pairs to the sweeps that have just fallen short. Returns whether any must now be measured anew."""
    scale, paired = lessons.scale(), False
    ids = ids[np.isfinite(boxes.keys()[ids]).all(axis=1)][:PAIRED_CELLS]
    for task in tasks if len(ids) else ():
        missed = lessons.shortfalls[1][task] > NOTICEABLE * scale[task]
        if task in lessons.pairs and missed.sum() > max(CONVINCING, USELESS_PAIRS * len(missed)):
            lessons.pairs[task] = []
        if task not in lessons.pairs and missed.any():
            lessons.pairs[task] = interacting(boxes, ids, task, NOTICEABLE * scale[task])
            if lessons.pairs[task]:
                lessons.shortfalls[1][task], paired = np.empty(0), True
    return paired


def _audited(boxes: Boxes, levels: dict[int, Floats], depth: np.ndarray, size: int) -> Ints:
    """Half of them are those nearest to a level, where the tails have their own ways."""
    rng, fresh = boxes.search.rng, np.flatnonzero(~depth.any(axis=1))
    keys, each = boxes.keys()[fresh], max(1, size // 2 // max(1, sum(map(len, levels.values()))))
    near = [
        np.argsort(gaps(keys[:, task], level[None]), kind="stable")[:each]
        for task, wanted in levels.items()
        for level in wanted
    ]
    rows = np.unique(np.concatenate([rng.permutation(len(fresh))[: size // (1 + bool(near))], *near]))
    return np.asarray(fresh[rng.permutation(rows)[:size]])


def enters_result(search: Search) -> bool:
    return search.drawn is not None and search.drawn.stage == "estimate"


def gaps(keys: Floats, levels: Floats) -> Floats:
    """How far each key must fall to cross a level."""
    with np.errstate(invalid="ignore"):
        distances = keys - np.r_[-np.inf, levels][np.searchsorted(levels, keys, side="right")]
    return np.where(np.isfinite(keys), distances, np.inf)


def search_thoroughly(boxes: Boxes, lessons: Lessons, teacher: str, ids: Ints) -> None:
    search, (count, width) = boxes.search, boxes.lower[ids].shape
    most, remaining = SEARCH_RUNS * count * width * boxes.tasks // 2, search.evaluator.remaining
    evaluator = Metered(search.evaluator, most if remaining is None else min(most, remaining // 4))
    cells = Cells(search.cells.variables, search.cells.elements(ids), np.full(count, 1 / count))
    samples = search.settings.samples or (SEARCH_SAMPLE[0] + SEARCH_SAMPLE[1] * width if teacher == "auto" else None)
    thorough = Search(cells, evaluator, replace(search.settings, seed=int(search.rng.integers(2**31)), samples=samples))
    bound(teacher, thorough)
    rows = np.arange(count)
    points = np.stack([thorough.ranges.where(rows, *divmod(task, 2)) for task in range(boxes.tasks)], axis=1)
    keys = (thorough.ranges.values * SIGN).reshape(count, -1)
    boxes.offer(ids, keys, points.reshape(-1, width), np.arange(keys.size).reshape(keys.shape))
    lessons.search_cost = evaluator.asked / count
