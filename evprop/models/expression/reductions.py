"""From a curve to a number. A curve's first axis runs along its coordinates, so numbers broadcast against it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Coordinates = tuple[float, ...]
SAME_COORDINATE = 1e-9  # of the step between two points: closer than this to one of them is a matter of rounding


def reduction(name: str, coordinates: Coordinates) -> Callable[[Any], Any]:
    if name == "mean":
        return lambda curve: np.sum(curve, axis=0) / len(coordinates)
    if name == "integral":  # by trapezoids, towards the greater coordinate
        steps = np.abs(np.diff(coordinates))
        weights = (np.r_[0, steps] + np.r_[steps, 0])[:, None] / 2
        return lambda curve: np.sum(curve * weights, axis=0)
    return partial(np.max if name == "max" else np.min, axis=0)


def interpolation(coordinates: Coordinates, x: float) -> Callable[[Any], Any] | None:
    """The value at `x`, on the straight line between its neighbours. None if `x` lies outside."""
    distances = np.abs(np.array(coordinates) - x)
    nearest = int(distances.argmin())
    if distances[nearest] <= SAME_COORDINATE * np.abs(np.diff(coordinates)).min(initial=np.ptp(coordinates)):
        return lambda curve: curve[nearest]
    if not min(coordinates) < x < max(coordinates):
        return None
    i = nearest - ((x > coordinates[nearest]) != (coordinates[-1] > coordinates[0]))
    share = (x - coordinates[i]) / (coordinates[i + 1] - coordinates[i])
    return lambda curve: curve[i] * (1 - share) + curve[i + 1] * share
