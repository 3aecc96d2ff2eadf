"""The statistics' errors, carried into the bounds of the cells and so into the intervals and the verdicts."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from evprop.bounding.ranges import SIGN, Ranges
from evprop.evidence.arrays import Bools, Floats
from evprop.evidence.cells import Cells
from evprop.study.solving import Solved
from evprop.study.statistics import outer_points
from evprop.study.statistics.integration.rounding import ROUNDING, TINY, rounded

if TYPE_CHECKING:
    from evprop.study.statistics.surrogate.learning import JointLearning

Extend = Callable[[Floats, Floats], Floats]  # outer points and their statistics into the solver's responses
BandedIntegrals = Callable[
    [Floats], tuple[Floats, Floats]
]  # outer points into statistics (m, s) and their bands (m, s, 2)


def attaining_points(solved: Solved, most: int, rng: np.random.Generator) -> Floats:
    """Those of each response's overall extremes first, and then those of cells drawn by mass."""
    keys = np.nan_to_num(solved.attained * SIGN, nan=np.inf, posinf=np.inf, neginf=np.inf)
    drawn = np.argsort(-np.log(solved.cells.mass + TINY) - rng.gumbel(size=solved.cells.count))[:most]
    found = np.array(
        [
            solved.where(np.r_[keys[:, r, end].argmin(), drawn], r, end)
            for r in rng.permutation(keys.shape[1])[:most].tolist()
            for end in (0, 1)
        ]
    )
    return outer_points.distinct(*found.swapaxes(0, 1))[:most]


def widened(solved: Solved, bands: BandedIntegrals, extend: Extend, learning: "JointLearning | None") -> Solved:
    """A cell's bound is as doubtful as the value at the point that attains it."""
    bounds, ids = solved.bounds, np.arange(solved.cells.count)
    offsets = np.zeros((*bounds.ranges.shape, 2))  # from each bound down and up
    for r in range(bounds.ranges.shape[1]):
        for end in (0, 1):
            rows = ids[np.isfinite(solved.attained[:, r, end])]
            if len(rows):
                points, places = np.unique(solved.where(rows, r, end), axis=0, return_inverse=True)
                offsets[rows, r, end] = _offsets(points, *bands(points), extend, r)[places.ravel()]
    ranges = rounded(bounds.ranges)
    offsets[np.abs(offsets) < ROUNDING * np.abs(np.nan_to_num(ranges, posinf=0, neginf=0))[..., None]] = 0
    inner = rounded(ranges if bounds.inner is None else bounds.inner) + offsets[..., [0, 1], [1, 0]]
    outer = rounded(ranges if bounds.outer is None else bounds.outer) + offsets[..., [0, 1], [0, 1]]
    unseen = solved.attained[..., 0] > solved.attained[..., 1]
    inner[unseen] = SIGN * np.inf  # no evidence against the model
    failed = solved.failed
    if learning:
        # Where the surrogate is in doubt, a point other than the one found may be the extreme.
        edges = bands(learning.pool)[1]
        for s in range(edges.shape[1]):
            rivals = Ranges(solved.cells, 1)
            rivals.absorb(np.repeat(learning.pool, 2, axis=0), edges[:, s].reshape(-1, 1))
            outer[:, s] = np.minimum(outer[:, s] * SIGN, rivals.values[:, 0] * SIGN) * SIGN
        failed = failed | _holding(solved.cells, learning.failures)
    for ends in (ranges, inner, outer):
        ends[failed] = -SIGN * np.inf
    error = np.abs(offsets).max(axis=(0, 2, 3), where=np.isfinite(offsets), initial=0)
    bounds = replace(bounds, kind="estimated", ranges=ranges, inner=inner, outer=outer, error=error)
    limits = solved.limits
    if limits is not None:
        reach = np.where(failed.any(), np.inf, np.abs(offsets).max(axis=(0, 3)))
        limits = np.minimum(limits * SIGN - reach, (outer * SIGN).min(axis=0)) * SIGN
    return replace(solved, bounds=bounds, failed=failed, limits=limits)


def _offsets(points: Floats, values: Floats, bands: Floats, extend: Extend, response: int) -> Floats:
    """How far (m, 2) one of the solver's responses may lie below and above its value, to first order if derived."""
    if response < values.shape[1]:
        return np.nan_to_num(bands[:, response] - values[:, response, None], posinf=np.inf, neginf=-np.inf)
    centre, offsets = extend(points, values)[:, response], np.zeros((len(points), 2))
    for s in range(values.shape[1]):
        moved = np.array([values, values])
        moved[:, :, s] = bands[:, s].T
        with np.errstate(invalid="ignore"):
            steps = np.array([extend(points, each)[:, response] - centre for each in moved])
        offsets += np.column_stack([steps.min(axis=0, initial=0), steps.max(axis=0, initial=0)])
    return np.where(np.isnan(offsets), -SIGN * np.inf, offsets)


def _holding(cells: Cells, points: Floats) -> Bools:
    """The cells that hold any of the points, in which NaN stands for any value."""
    held, elements = np.zeros(cells.count, dtype=bool), cells.elements(np.arange(cells.count * bool(len(points))))
    for point in points:
        columns = zip(cells.variables, point, elements.T, strict=True)
        inside = [v.contains(np.array([x]))[0][chosen] for v, x, chosen in columns if not np.isnan(x)]
        held |= np.all(inside, axis=0)
    return held
