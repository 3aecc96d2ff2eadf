"""A mass on a damped spring, let go from rest: 4 inputs, 12 cells, and a curve over four or five swings."""

import itertools

import numpy as np

EVIDENCE = {
    "m": [(0.9, 1.1, 0.5), (1.0, 1.3, 0.5)],
    "c": [(0.2, 0.4, 0.5), (0.3, 0.6, 0.5)],
    "k": [(8, 10, 0.3), (9, 11, 0.4), (10, 13, 0.3)],
    "x0": [(0.8, 1.2, 1.0)],
}


def displacement(m, c, k, x0, time):
    decay = c / (2 * m)
    return x0 * np.exp(-decay * time) * np.cos(np.sqrt(k / m - decay**2) * time)


def sampled(times):
    """The model, with one response for each time."""
    return lambda *x: tuple(displacement(*x, time) for time in times)


def reference(times):
    """Each cell's range (cells, times, 2) on a grid, which is within 1e-3. The displacement is linear in x0."""
    ranges = []
    for cell in itertools.product(*EVIDENCE.values()):
        axes = (np.linspace(*row[:2], count) for row, count in zip(cell, (21, 5, 41, 2), strict=True))
        y = displacement(*(x.reshape(-1, 1) for x in np.meshgrid(*axes)), times)
        ranges.append(np.c_[y.min(axis=0), y.max(axis=0)])
    return np.array(ranges)
