"""Belief, plausibility and doubt of given sets or intervals, from the focal elements alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evprop.evidence.arrays import Bools, Floats
from evprop.evidence.combination import Body
from evprop.evidence.variable import Value

_CHUNK_PAIRS = 100_000


def membership(sets: Sequence[Any], frame: Sequence[Value]) -> Bools:
    return np.array([[value in members for value in frame] for members in sets], dtype=bool).reshape(-1, len(frame))


def support(body: Body, subsets: Sequence[Any], frame: Sequence[Value]) -> tuple[Floats, Floats]:
    """Bel and Pl of each subset: sets of the frame's values or, if the frame is empty, intervals."""
    mass = np.array([mass for _, mass in body])
    focal, asked = (_packed(elements, frame) for elements in ([element for element, _ in body], subsets))
    belief, plausibility = np.empty((2, len(subsets)))
    step = max(1, _CHUNK_PAIRS // len(body))
    for start in range(0, len(subsets), step):
        part = asked[:, start : start + step, None]
        if frame:
            common = part & focal[:, None]
            inside, touching = (common == focal[:, None]).all(axis=0), (common != 0).any(axis=0)
        else:
            inside = (part[0] <= focal[0]) & (focal[1] <= part[1])
            touching = (part[0] <= focal[1]) & (focal[0] <= part[1])
        belief[start : start + step] = np.where(inside.all(axis=1), 1, inside.astype(float) @ mass)
        plausibility[start : start + step] = np.where(touching.all(axis=1), 1, touching.astype(float) @ mass)
    return belief.clip(max=1), plausibility.clip(max=1)


def _packed(elements: Sequence[Any], frame: Sequence[Value]) -> NDArray[Any]:
    """One column per element: its two ends, or its members as the bits of 64-bit words."""
    if not frame:
        return np.array([(interval.lower, interval.upper) for interval in elements]).reshape(-1, 2).T
    bits = np.pad(membership(elements, frame), ((0, 0), (0, -len(frame) % 64)))
    return np.ascontiguousarray(np.packbits(bits, axis=1).view(np.uint64).T)
