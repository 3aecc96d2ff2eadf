"""Bounding a round of drawn cells only as well as the question needs: on which side of each level a bound lies.

1. Run the patterns that earlier cells taught, in every cell.
2. Audit a few cells by sweeps and a thorough search. That measures how far each falls short, and teaches new patterns.
3. Sweep the bounds that such a shortfall could carry across a level.
4. Search thoroughly the cells in which a sweep's shortfall still could.

What is left of the shortfall becomes the outer band, and so enters every interval.
"""

from dataclasses import replace

import numpy as np

from evprop.bounding.drawn.boxes import Boxes
from evprop.bounding.drawn.lessons import NEGLIGIBLE, NOTICEABLE, Lessons, Pattern
from evprop.bounding.drawn.sweeps import interacting, sweep
from evprop.bounding.drawn.views import Metered
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Bounds, BudgetSpent, Search
from evprop.bounding.solvers import bound
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells

FIRST_TAUGHT = 2  # cells; a corner shows in the first, and audits add more where the model is less plain
AUDITED = 24, 80  # cells swept in an audit: while the patterns hold, and after they failed
SEARCHED = 2, 10  # of those, the cells searched thoroughly: while the sweeps hold, and after they failed
AUDITS = 4  # in a round, at most; one follows another for as long as it changes the patterns
REMEASURED = 0.02  # the share of cells that new patterns must improve for that
PAIRED_CELLS = 4  # in which interactions are measured
AUDITED_TASKS = 6  # swept in a round, at most
SAFETY = 2.0  # on a measured shortfall, since few cells were measured
SEARCH_RUNS = 600  # for each variable of each cell in a thorough search, which only noise should exhaust
DOUBT_RUNS = 20  # for each cell of a round, that step 4 may spend before it draws on the study's spare runs
SEARCH_BATCH = 500_000  # runs, after which the cost of a cell is measured again
ACCEPTED_RISK = 0.003  # the share of an event's mass that may be left on the wrong side
RAREST = 1e-8  # an event with no cell yet counts as this likely
SEARCH_SAMPLE = (
    20,
    8,
)  # points in a cell for `auto`, and for each variable; alone it would take thousands for a few cells
CONVINCING = 6  # searched cells that bore out the sweeps, after which only large rounds that count have more
LARGE_ROUND = 3000  # cells; a smaller one is audited in proportion
LEAST_AUDITED = 8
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
        tasks = search.rng.permutation(
            boxes.tasks if not levels or (curves_matter and boxes.tasks <= AUDITED_TASKS) else list(levels)
        )
        for audit in range(AUDITS):
            if not _audit(boxes, lessons, teacher, levels, depth, tasks[:AUDITED_TASKS].tolist(), audit == AUDITS - 1):
                break
        _sweep_doubts(boxes, lessons, levels, depth, curves_matter)
        if _counts(search):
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
        _search(boxes, lessons, teacher, ids)
        lessons.learn(boxes, ids, np.full((len(ids), boxes.tasks), np.inf))
    lessons.apply(boxes, lessons.patterns or [Pattern("place", 0, np.full(boxes.lower.shape[1], 0.5))])
    return lessons


def _counts(search: Search) -> bool:
    return search.drawn is not None and search.drawn.stage == "estimate"


def _levels(search: Search) -> dict[int, Floats]:
    """The sorted keys that matter to each task."""
    levels: dict[int, set[float]] = {}
    for event in search.settings.events:
        levels.setdefault(2 * event.response + event.end, set()).add(SIGN[event.end] * event.level)
    return {task: np.array(sorted(keys)) for task, keys in levels.items()}


def _gaps(keys: Floats, levels: Floats) -> Floats:
    """How far each key must fall to cross a level."""
    with np.errstate(invalid="ignore"):
        gaps = keys - np.r_[-np.inf, levels][np.searchsorted(levels, keys, side="right")]
    return np.where(np.isfinite(keys), gaps, np.inf)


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
    if convinced and not (_counts(boxes.search) and len(boxes.ids) >= LARGE_ROUND):
        chosen = chosen[:0]
    else:
        _search(boxes, lessons, teacher, chosen)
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
        if task not in lessons.pairs and (lessons.shortfalls[1][task] > NOTICEABLE * scale[task]).any():
            lessons.pairs[task] = interacting(boxes, ids, task, NOTICEABLE * scale[task])
            if lessons.pairs[task]:
                lessons.shortfalls[1][task], paired = np.empty(0), True
    return paired


def _audited(boxes: Boxes, levels: dict[int, Floats], depth: np.ndarray, size: int) -> Ints:
    """Half of them are those nearest to a level, where the tails have their own ways."""
    rng, fresh = boxes.search.rng, np.flatnonzero(~depth.any(axis=1))
    keys, each = boxes.keys()[fresh], max(1, size // 2 // max(1, sum(map(len, levels.values()))))
    near = [
        np.argsort(_gaps(keys[:, task], level[None]), kind="stable")[:each]
        for task, wanted in levels.items()
        for level in wanted
    ]
    rows = np.unique(np.concatenate([rng.permutation(len(fresh))[: size // (1 + bool(near))], *near]))
    return np.asarray(fresh[rng.permutation(rows)[:size]])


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
            chance = 1 - np.searchsorted(shortfalls, _gaps(keys[:, task], level[None]), side="right") / len(shortfalls)
            crossed = keys[:, task] < level
            smaller = max(min(mass @ crossed, mass @ ~crossed), RAREST * mass.sum())
            risk = np.maximum(risk, chance * mass / smaller * (depth[:, task] < 2))
    order = np.argsort(-risk, kind="stable")
    allowed = DOUBT_RUNS * len(risk)
    order = order[: np.count_nonzero(np.cumsum(risk[order][::-1]) > ACCEPTED_RISK)]
    while len(order) and (count := int(min(allowed + lessons.spare, SEARCH_BATCH) / max(lessons.search_cost, 1))):
        ids, order = order[:count], order[count:]
        _search(boxes, lessons, teacher, ids)
        depth[ids], allowed = 2, allowed - int(lessons.search_cost * len(ids))
        allowed, lessons.spare = max(allowed, 0), lessons.spare + min(allowed, 0)
        if allowed + lessons.spare <= 0:
            break


def _search(boxes: Boxes, lessons: Lessons, teacher: str, ids: Ints) -> None:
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
