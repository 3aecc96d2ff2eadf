"""The points of this run, so that none is evaluated twice."""

from itertools import count, repeat

import numpy as np
from numpy.typing import NDArray


class Memory:
    """Rows of numbers, looked up by the exact coordinates of a point."""

    def __init__(self, width: int) -> None:
        self._slots: dict[bytes, int] = {}
        self._rows = np.empty((0, width))

    def __len__(self) -> int:
        return len(self._slots)

    def split(self, points: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each point's slot, and the positions where a new point first appears.

        New points get the slots that `add` will give them if they are added in that order.
        """
        keys = _keys(points)
        slots = np.fromiter(map(self._slots.get, keys, repeat(-1)), dtype=np.int64, count=len(keys))
        unknown = np.flatnonzero(slots < 0)
        if len(unknown) < len(keys):
            keys = list(map(keys.__getitem__, unknown.tolist()))
        fresh: dict[bytes, int] = {}
        first = np.fromiter(map(fresh.setdefault, keys, count()), dtype=np.int64, count=len(keys))
        new = first == np.arange(len(keys))
        slots[unknown] = (len(self._slots) - 1 + new.cumsum())[first]
        return slots, unknown[new]

    def add(self, points: NDArray[np.float64], rows: NDArray[np.float64]) -> None:
        start, end = len(self), len(self) + len(points)
        if end > len(self._rows):
            self._rows = np.concatenate([self._rows[:start], np.empty((end, self._rows.shape[1]))])
        self._rows[start:end] = rows
        self._slots.update(zip(_keys(points), range(start, end), strict=True))

    def rows(self, slots: NDArray[np.int64]) -> NDArray[np.float64]:
        return self._rows[slots]

    def clear(self) -> None:
        self._slots.clear()


def _keys(points: NDArray[np.float64]) -> list[bytes]:
    # Adding zero turns -0.0 into 0.0.
    rows = np.ascontiguousarray(points + 0.0)
    keys: list[bytes] = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
    return keys
