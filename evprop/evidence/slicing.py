"""What a sliced study owes to its slices.

A slice spans all the intervals of its band of probability, so a cell's range is wider than that of any true cell in it.
The neighbouring slices show by how much: where a bound rises from slice to slice, the previous slice's bound is where
this one's starts.
"""

from collections.abc import Sequence

import numpy as np

from evprop.evidence.arrays import Floats


def narrowest(inner: Floats, outer: Floats, shape: Sequence[int], axes: Sequence[int]) -> Floats:
    """The greatest minimum and the least maximum of the true cells in each sliced one; the first may well be larger.

    The sliced cells' ranges (cells, responses, 2) hold `inner`, lie in `outer`, and form a grid, sliced along `axes`.
    """
    (low, high), (least, most) = (np.moveaxis(ends.reshape(*shape, -1, 2), -1, 0) for ends in (inner, outer))
    ends = -_least_maximum(-most, -low, axes), _least_maximum(least, high, axes)
    return np.stack(ends, axis=-1).reshape(inner.shape)


def inside_out(outer: Floats) -> Floats:
    """The same, whatever the model does within a slice: a true cell lies somewhere in the sliced one."""
    return outer[..., ::-1]


def _least_maximum(low: Floats, high: Floats, axes: Sequence[int]) -> Floats:
    least, valley = high, np.zeros(high.shape, dtype=bool)
    for axis in axes:
        before, after = _beside(least, axis)
        highs, lows = np.array(_beside(high, axis, np.nan)), np.array(_beside(low, axis, np.nan))
        # With no lower slice beside it, and along an input that matters, a true cell may lie anywhere in this one.
        matters = (
            (highs > high).any(axis=0) | (lows > low).any(axis=0) | (lows < low).any(axis=0) | (high.shape[axis] == 1)
        )
        valley |= (matters & ~(highs < high).any(axis=0)) | (lows > low).all(axis=0)
        least = np.where(valley, low, np.maximum(low, np.minimum(least, np.minimum(before, after))))
    return least


def _beside(values: Floats, axis: int, beyond: float = np.inf) -> tuple[Floats, Floats]:
    edge = np.full_like(values.take([0], axis), beyond)
    padded, count = np.concatenate([edge, values, edge], axis), values.shape[axis]
    return padded.take(np.arange(count), axis), padded.take(np.arange(2, count + 2), axis)
