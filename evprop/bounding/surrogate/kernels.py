"""Correlation as a function of squared distance, from rough to smooth.

Each kernel takes r^2 and returns the correlation and, if asked, its derivative by r^2.
Reference: Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), section 4.2.
"""

from collections.abc import Callable

import numpy as np

from evprop.evidence.arrays import Floats

Kernel = Callable[[Floats], tuple[Floats, Floats]]


def matern32(squared: Floats) -> tuple[Floats, Floats]:
    r = np.sqrt(3 * squared)
    decay = np.exp(-r)
    r += 1
    r *= decay
    decay *= -1.5
    return r, decay


def matern52(squared: Floats) -> tuple[Floats, Floats]:
    r = np.sqrt(5 * squared)
    decay = np.exp(-r)
    r += 1
    r *= decay
    decay *= squared
    decay *= 5 / 3
    decay += r
    r *= -5 / 6
    return decay, r


def gaussian(squared: Floats) -> tuple[Floats, Floats]:
    # The cap keeps out subnormal numbers, on which matrix products crawl.
    value = np.minimum(squared, 200)
    value *= -0.5
    np.exp(value, out=value)
    return value, -0.5 * value


KERNELS: tuple[Kernel, ...] = (matern32, matern52, gaussian)


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Between the rows of a (m, f) and of b (n, f): shape (m, n)."""
    left, right = np.ones((len(a), a.shape[1] + 2)), np.ones((len(b), a.shape[1] + 2))
    left[:, 2:], left[:, 0] = -2 * a, np.einsum("ij,ij->i", a, a)
    right[:, 2:], right[:, 1] = b, np.einsum("ij,ij->i", b, b)
    squared: Floats = left @ right.T
    return np.abs(squared, out=squared)
