"""A joint event as one number, its margin, which is above 0 exactly where the event holds.

Each event on a single response has the signed distance from its level. `any` takes the greatest of these and `all` the
least, so a cell's range of the margin tells whether the joint event holds in all of the cell, in some or in none.
Scaling the distances changes no sign, but it keeps a response in pascals from hiding one in metres from the search.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from evprop.deck.blocks.requirements import Condition
from evprop.deck.quantities import Quantities
from evprop.evidence.arrays import Floats

TINY = float(np.finfo(float).smallest_subnormal)
TYPICAL = 0.75  # the quantile of the distances that sets their scale: blind to a few outliers, and to many ties


def joined(condition: Condition, single: Callable[[Condition], Any]) -> Any:
    """The greatest, or for `all` the least, of what `single` gives for the events on single responses."""
    if not condition.parts:
        return single(condition)
    return reduce(np.maximum if condition.any else np.minimum, (joined(part, single) for part in condition.parts))


class Margins:
    """The scales are set once, so that a point's margin never changes."""

    def __init__(self, quantities: Quantities) -> None:
        self._joints = list(quantities.joints.values())
        self._leaves = [leaf for joint in self._joints for _, leaf in joint.leaves()]
        self._column = {leaf.response: quantities.names.index(leaf.response) for leaf in self._leaves}
        self._scales: dict[tuple[str, float], float] = {}

    @property
    def scaled(self) -> bool:
        return bool(self._scales) or not self._joints

    def scale(self, rows: Floats) -> None:
        """From some finite rows of responses."""
        for leaf in self._leaves:
            distances = np.abs(rows[:, self._column[leaf.response]] - leaf.level)
            distances = distances[np.isfinite(distances) & (distances > 0)]
            typical = np.quantile(distances, TYPICAL) if len(distances) else abs(leaf.level) or 1.0
            self._scales[leaf.response, leaf.level] = float(typical)

    def values(self, rows: Floats) -> list[Floats]:
        def single(leaf: Condition) -> Any:
            y = rows[:, self._column[leaf.response]]
            holds = y <= leaf.level if leaf.above is None else y > leaf.level
            size = np.minimum(np.abs(self._distance(leaf, y)), np.finfo(float).max)
            return np.where(holds, np.maximum(size, TINY), -size)

        with np.errstate(all="ignore"):
            return [np.arcsinh(joined(joint, single)) for joint in self._joints]

    def formula(self, entries: Sequence[Any]) -> list[Any]:
        def single(leaf: Condition) -> Any:
            distance = self._distance(leaf, entries[self._column[leaf.response]])
            return TINY - distance if leaf.above is None else distance

        return [np.arcsinh(joined(joint, single)) for joint in self._joints]

    def _distance(self, leaf: Condition, y: Any) -> Any:
        """The arcsinh that follows is linear for these and logarithmic far out, where a response spans many decades."""
        return (y - leaf.level) / self._scales.get((leaf.response, leaf.level), 1.0)
