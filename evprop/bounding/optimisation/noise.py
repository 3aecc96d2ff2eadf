"""Tell a model's noise from its features, so that a search does not chase it.

Along a short line, a fourth difference falls sixteenfold with each halving of the spacing if the response is smooth,
twofold across a kink, and not at all across a jump or random noise (Moré and Wild, Estimating computational noise,
2011). Noise is what fails to fall on most lines, however often they are halved: real kinks and jumps cross few lines,
and real ripples turn smooth once they are resolved.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from evprop.bounding.optimisation.objective import ROUNDINGS, ResponseScales, evaluate
from evprop.bounding.search import Search
from evprop.evidence.arrays import Bools, Floats, Ints

# A line's length in widths of the cell, the most of its rise that may be noise, the share of lines that must show it,
# and how many smooth ones clear the model at once. Long lines see the sparse little kinks of adaptive steps and grids,
# and must leave larger ones alone.
PROBES = (0.16, 0.008, 1 / 3, 3), (0.008, np.inf, 1 / 2, 2)
POINTS = np.linspace(-0.5, 0.5, 9)  # on a line: one fourth difference, and five at half the spacing
LINES, ZOOMED = 15, 3  # lines that vote, and those of them that are halved further
HALVINGS = 7  # which resolves ripples of a thousandth of the width
SMOOTH_FALL = 7  # between a kink's, at most 4, and 16
NEGLIGIBLE = 1e-10  # of a cell's range: too little to spoil even the finest difference
UNIT_VARIANCE = 70**-0.5  # turns a fourth difference of independent errors into their standard deviation
NEWS = 2  # times the known level: less is the estimate's own error
WORTH_TELLING, MAX_NAMES = 1e-6, 3  # of the range, which is about what the tables show


def find_noise(search: Search, scales: ResponseScales, tasks: Ints) -> Bools:
    """Probe the cells of tasks that ran into trouble, and enter in `scales` the noise of their responses.

    Returns which responses are noisier than was known.
    """
    # A generator of its own leaves the search of a model without noise as it was.
    rng = np.random.default_rng([search.settings.seed, len(tasks)])
    cell, response, _ = np.unravel_index(tasks, search.ranges.values.shape)
    suspect, found = np.isin(np.arange(len(scales.unit)), response), np.zeros(len(scales.unit), dtype=bool)
    ids, lines = rng.choice(cell, LINES), np.arange(LINES)
    lower, upper = search.cells.box(ids)
    free = (upper > lower) & [not variable.discrete for variable in search.cells.variables]
    if not free.any():
        return found
    for length, most, quorum, first in PROBES:
        if (found >= suspect).all():
            break
        way = rng.normal(size=free.shape) * free
        way *= length / np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 1e-300)
        middle = 0.5 + (1 - np.abs(way)) * rng.uniform(-0.5, 0.5, free.shape)
        values = np.empty((0, len(suspect), len(POINTS)))
        for some in np.split(lines, [first]):
            values = np.r_[values, _along(search, ids[some], middle[some], way[some], POINTS)]
            levels = _levels(search, scales, ids[: len(values)], values, most)
            if not levels.any():
                break
        for r in np.flatnonzero(suspect & ~found & ((levels > 0).mean(axis=0) >= quorum)).tolist():
            rough = np.flatnonzero(levels[:, r])[:ZOOMED]
            if _stay_rough(search, ids[rough], middle[rough], way[rough], values[rough, r], r).mean() > 0.5:
                level, size = (np.median(a[levels[:, r] > 0]) for a in (levels[:, r], _sizes(search, ids)[:, r]))
                found[r] = level > NEWS * scales.scatter_at(r, size)
                scales.scatter[r] = max(scales.scatter[r], level)
                scales.relative_scatter[r] = max(scales.relative_scatter[r], level / size)
    return found


@contextmanager
def noise_reported(search: Search, scales: ResponseScales, tolerance: float) -> Iterator[None]:
    """However the search ends, warn of noise that is large enough to have cost it any of the tolerance."""
    try:
        yield
    finally:
        level, names = ROUNDINGS * scales.scatter, search.evaluator.responses
        share = level / search.ranges.spread() if level.any() else level
        if noisy := [r for r in np.argsort(-share, kind="stable") if share[r] > max(tolerance, WORTH_TELLING)]:
            told = ", ".join(f"{level[r]:.1g} in {names[r]}" for r in noisy[:MAX_NAMES])
            more = f", and less in {len(noisy) - MAX_NAMES:,} more" if len(noisy) > MAX_NAMES else ""
            search.warnings.append(
                f"The model is noisy, by about {told}{more}. The search stopped at that level, so a bound may be off "
                "by as much, or more at a kink. For more digits, tighten the model's own tolerances, steps or tables."
            )


def _along(search: Search, ids: Ints, middle: Floats, way: Floats, places: Floats) -> Floats:
    """The values (lines, responses, places) at middle + place * way, in the unit cube of each cell."""
    points = search.cells.place(ids[:, None], np.clip(middle[:, None] + places[..., None] * way[:, None], 0, 1))
    values = evaluate(search, points.reshape(-1, way.shape[1]), np.repeat(ids, points.shape[1]))
    return values.reshape(*points.shape[:2], -1).transpose(0, 2, 1)


def _differences(values: Floats) -> tuple[Floats, Floats]:
    """Of nine values: the size of the fourth difference of every other one, and of the five between neighbours."""
    return np.abs(np.diff(values[..., ::2], 4))[..., 0], np.abs(np.diff(values, 4))


def _sizes(search: Search, ids: Ints) -> Floats:
    return np.asarray(np.abs(search.ranges.values[ids]).max(axis=2))


def _levels(search: Search, scales: ResponseScales, ids: Ints, values: Floats, most: float) -> Floats:
    """The noise that each line (lines, responses) may show, and 0 where it is smooth, or fails, or is too rough."""
    coarse, fine = _differences(values)
    level = UNIT_VARIANCE * np.maximum(coarse, np.sqrt((fine**2).mean(axis=2)))
    rise = np.nan_to_num(np.ptp(values, axis=2)).mean(axis=0)
    known = NEGLIGIBLE * np.ptp(search.ranges.values[ids], axis=2) + ROUNDINGS * scales.rounding * _sizes(search, ids)
    # Flat steps are real or are printed digits, and a search ends on them by itself.
    steps = (np.diff(values) == 0).any(axis=2)
    return np.where(
        (SMOOTH_FALL * fine.max(axis=2) > coarse) & (level > known) & (level / most <= rise) & ~steps, level, 0.0
    )


def _stay_rough(search: Search, ids: Ints, middle: Floats, way: Floats, values: Floats, response: int) -> Bools:
    """Halve the lines again and again about their roughest part. True for those that never turn smooth or flat."""
    rough, middle = np.ones(len(ids), dtype=bool), middle.copy()
    for _ in range(HALVINGS):
        if not len(rows := np.flatnonzero(rough)):
            break
        kept = _differences(values[rows])[1].argmax(axis=1)[:, None] + np.arange(5)
        middle[rows] += POINTS[kept[:, 2], None] * way[rows]
        way = way / 2
        values[rows, ::2] = values[rows[:, None], kept]
        values[rows, 1::2] = _along(search, ids[rows], middle[rows], way[rows], POINTS[1::2])[:, response]
        coarse, fine = _differences(values[rows])
        rough[rows] = (SMOOTH_FALL * fine.max(axis=1) > coarse) & np.diff(values[rows]).all(axis=1)
    return rough
