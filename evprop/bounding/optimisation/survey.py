"""A first look at every cell, ordered so that a run cut short is as useful as it can be."""

import numpy as np

from evprop.bounding.optimisation.designs import latin_hypercube
from evprop.bounding.optimisation.objective import DIGITS_SAMPLE, ResponseScales, evaluate, pieces, weight
from evprop.bounding.search import Search
from evprop.evidence.arrays import Bools, Floats, Ints

MIN_INSIDE = 8  # points in all, so that even one cell shows the model's digits


def by_mass(search: Search) -> Ints:
    """All cells: the heaviest first if there is a budget. Else in their own order, which keeps neighbours together
    and lets a run with new masses ask for the same points, and so find them in the store.
    """
    if search.evaluator.remaining is None:
        return np.arange(search.cells.count)
    return np.argsort(-search.cells.mass, kind="stable")


def alive(search: Search, ids: Ints) -> Ints:
    """Those of the cells in which no evaluation has failed."""
    return ids.compress(search.ranges.values[ids, 0, 0] != -np.inf)


def survey(search: Search) -> ResponseScales:
    """Give every cell the two corners per response that the model's trend points to, and then a point inside."""
    cells, d = search.cells, len(search.cells.variables)
    order = by_mass(search)
    remaining = search.evaluator.remaining
    if remaining is None or remaining >= 2 * d + 2 * cells.count:
        rising = _trend(search, order[0])
        for pattern in np.unique(np.r_[rising, ~rising], axis=0):
            for part in pieces(order, d * weight(search)):
                ids = alive(search, part)
                lower, upper = cells.box(ids)
                evaluate(search, np.where(pattern, upper, lower), ids)
    seen: list[Floats] = []
    for part in pieces(np.tile(order, -(-MIN_INSIDE // cells.count)), d * weight(search)):
        ids = alive(search, part)
        values = evaluate(search, cells.place(ids, latin_hypercube(search.rng, len(ids), d)), ids)
        seen.append(values[:: len(values) // DIGITS_SAMPLE + 1])
    scales, unit = ResponseScales.of(np.concatenate(seen)), search.ranges.spread()
    return ResponseScales(unit, scales.rounding, scales.noise * (scales.unit / unit))


def _trend(search: Search, cell: int) -> Bools:
    """Whether each response (responses, d) rises along each variable, across the middle of one cell."""
    d = len(search.cells.variables)
    unit = np.full((2, d, d), 0.5)
    unit[:, np.arange(d), np.arange(d)] = [[0.0], [1.0]]
    ids = np.full(2 * d, cell)
    values = evaluate(search, search.cells.place(ids, unit.reshape(-1, d)), ids)
    return np.asarray(values[d:] >= values[:d]).T
