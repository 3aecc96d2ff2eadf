"""Outer points that stand for the whole evidence."""

from collections.abc import Sequence

import numpy as np

from evprop.bounding.optimisation.designs import latin_hypercube, onto_faces
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.variable import Variable

FACES = 0.25  # the share of each coordinate that lands on each end


def scatter(variables: Sequence[Variable], count: int, rng: np.random.Generator) -> Floats:
    """`count` points within the focal elements, many of them at the ends of the evidence, where extremes lie."""
    unit, columns = onto_faces(latin_hypercube(rng, count, len(variables)), FACES), []
    for variable, x in zip(variables, unit.T, strict=True):
        elements = np.where(x == 1, variable.upper.argmax(), rng.integers(len(variable), size=count))
        columns.append(variable.place(np.where(x == 0, variable.lower.argmin(), elements), x))
    return np.column_stack(columns)


def distinct(*groups: Floats) -> Floats:
    """The points of the groups, each once and in their order, without the rows of NaN that stand for none."""
    points = np.concatenate(groups)
    points = points[~np.isnan(points).any(axis=1)]
    return np.asarray(points[np.sort(np.unique(points, axis=0, return_index=True)[1])])


def nearest(points: Floats, among: Floats, count: int) -> tuple[Floats, Ints]:
    """The distances to the `count` nearest of `among`, in spans of the coordinates, and their rows."""
    from scipy.spatial import KDTree

    spans = np.ptp(among, axis=0)
    spans[spans == 0] = 1
    distances, rows = KDTree(among / spans).query(points / spans, list(range(1, min(count, len(among)) + 1)))
    return np.asarray(distances), np.asarray(rows)
