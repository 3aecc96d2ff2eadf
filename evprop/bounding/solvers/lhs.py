"""Latin hypercube sampling of the cells."""

import numpy as np

from evprop.bounding.optimisation.designs import latin_hypercube
from evprop.bounding.optimisation.objective import CHUNK, pieces
from evprop.bounding.optimisation.survey import by_mass
from evprop.bounding.search import Bounds, Search
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells

DEFAULT_SAMPLES = 10_000
FEW_POINTS = 10  # for each cell: with fewer, a cell that was missed is no accident


def solve(search: Search) -> Bounds:
    """One hypercube over the evidence, then a point in every cell that it missed."""
    cells, rng, d = search.cells, search.rng, len(search.cells.variables)
    samples = search.settings.samples or DEFAULT_SAMPLES
    search.notes.append("Sampling seldom hits an extreme, so the ranges are too narrow, the more so with many inputs.")
    remaining = search.evaluator.remaining
    # On a budget, keep back enough for every cell to get its point.
    count = samples if remaining is None else min(samples, max(remaining - cells.count, 0))
    _sample(search, count)
    order = by_mass(search)
    missed = order[search.ranges.empty[order]]
    for ids in pieces(missed, d):
        search.evaluate(cells.place(ids, latin_hypercube(rng, len(ids), d)), ids)
    if remaining is not None:
        rest = min(samples - count, search.evaluator.remaining or 0)
        _sample(search, rest)
        if count + rest < samples:
            return search.attained("max_function_evaluations")
    if len(missed) and samples < FEW_POINTS * cells.count:
        search.warnings.append(
            f"{samples:,} samples are few for {cells.count:,} cells: {len(missed):,} cells rest on about one point. "
            "Raise samples, or use solver auto."
        )
    search.settle()
    return search.attained("completed")


def _sample(search: Search, count: int) -> None:
    d = len(search.cells.variables)
    size = max(DEFAULT_SAMPLES, CHUNK // d)
    for start in range(0, count, size):
        search.evaluate(*_spread(search.cells, latin_hypercube(search.rng, min(size, count - start), d), search.rng))
        search.on_progress(min(start + size, count) / (count + 1))


def _spread(cells: Cells, unit: Floats, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Points of the unit cube as points of the cells, with their owners. Every focal element gets an equal share,
    whatever its mass or width, since each needs its range; within an element the points stay stratified.
    """
    if cells.picks is not None:
        ids = rng.permutation(cells.count)[np.arange(len(unit)) % cells.count]
        return cells.place(ids, unit), ids
    scaled = unit * cells.shape
    elements = np.minimum(scaled.astype(np.int64), np.array(cells.shape) - 1)
    ids = np.zeros(len(unit), dtype=np.int64)
    for size, chosen in zip(cells.shape, elements.T, strict=True):
        ids = ids * size + chosen
    return cells.place(ids, scaled - elements), ids
