"""The points of this run, so that none is evaluated twice."""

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
        fresh: dict[bytes, int] = {}
        size, known = len(self._slots), self._slots
        found = [known[key] if key in known else fresh.setdefault(key, size + len(fresh)) for key in _keys(points)]
        slots = np.array(found, dtype=np.int64)
        highest = np.maximum.accumulate(np.r_[size - 1, slots])
        return slots, np.flatnonzero(np.diff(highest))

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
