"""A smooth curve in each coordinate alone, as part of a prior covariance.

Among many inputs most of a response is often a sum of such main effects, which takes runs in proportion to the inputs
to learn, where a kernel over all of them together takes exponentially many.
Reference: Duvenaud, Nickisch and Rasmussen, Additive Gaussian processes (2011).
"""

import numpy as np
from numpy.polynomial import chebyshev

from evprop.evidence.arrays import Floats

DEGREE = 16  # resolves about three waves across an input
ORDERS = np.arange(DEGREE - 1)  # degrees from 2 on: the covariance has its own constant and trend
DERIVATIVES = 2 * chebyshev.chebder(np.eye(DEGREE + 1))[:, 2:]


class MainEffects:
    """Chebyshev series in u (m, f) on [-1/2, 1/2], whose coefficients have variances exp(size - decay (degree - 2)).

    `theta` is f sizes, then f log decays.
    """

    def __init__(self, theta: Floats) -> None:
        size, log_decay = theta.reshape(2, -1, 1)
        self._falls = np.exp(log_decay) * ORDERS
        # The floor keeps out subnormal numbers, on which matrix products crawl.
        self._deviations: Floats = np.exp(np.maximum(size - self._falls, -80) / 2)
        self.variance = float((self._deviations**2).sum())

    def basis(self, u: Floats) -> Floats:
        """Shape (m, terms); the covariance is basis(u) @ basis(u').T."""
        return np.asarray(chebyshev.chebvander(2 * u, DEGREE)[..., 2:] * self._deviations).reshape(len(u), -1)

    def series(self, weights: Floats) -> Floats:
        """The coefficients (degrees, f) of basis(u) @ weights, for `values` and `slopes`."""
        return np.pad(weights.reshape(self._deviations.shape) * self._deviations, ((0, 0), (2, 0))).T.copy()

    @staticmethod
    def values(u: Floats, series: Floats) -> Floats:
        return np.asarray(chebyshev.chebval(2 * u, series, tensor=False).sum(axis=1))

    @staticmethod
    def slopes(u: Floats, series: Floats) -> Floats:
        return np.asarray(chebyshev.chebval(2 * u, DERIVATIVES @ series[2:], tensor=False))

    def by_point(self, u: Floats, weights: Floats) -> Floats:
        """The gradient (m, f) by u of the sum of weights * basis(u)."""
        slopes = (weights.reshape(*u.shape, -1) * self._deviations) @ DERIVATIVES.T
        return np.asarray((chebyshev.chebvander(2 * u, DEGREE - 1) * slopes).sum(axis=2))

    def by_theta(self, by_log_variance: Floats) -> Floats:
        """A gradient by each term's log variance as one by `theta`."""
        terms = by_log_variance.reshape(self._falls.shape)
        return np.asarray(np.r_[terms.sum(axis=1), -(terms * self._falls).sum(axis=1)])
