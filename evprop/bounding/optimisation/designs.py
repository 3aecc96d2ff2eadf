"""Sets of points in the unit cube."""

import numpy as np

from evprop.evidence.arrays import Floats


def latin_hypercube(rng: np.random.Generator, *shape: int) -> Floats:
    """Shape (..., points, variables): each variable has one point in each of `points` equal strata."""
    strata = np.broadcast_to(np.arange(shape[-2])[:, None], shape)
    return np.asarray((rng.permuted(strata, axis=-2) + rng.random(shape)) / shape[-2])


def onto_faces(unit: Floats, margin: float | Floats) -> Floats:
    """Stretch the cube so that the share `margin` of each coordinate lands on each face, where most extremes lie."""
    return np.clip((unit - margin) / (1 - 2 * margin), 0.0, 1.0)
