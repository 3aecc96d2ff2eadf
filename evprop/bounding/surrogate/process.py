"""A Gaussian process conditioned on evaluations."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy.linalg import blas, lapack

from evprop.bounding.surrogate.covariance import Covariance, Targets
from evprop.bounding.surrogate.kernels import squared_distances
from evprop.evidence.arrays import Floats, Ints

BLOCK, LEAST_ROWS = 60_000, 96  # a covariance block stays in the processor's cache, yet is worth a call to BLAS
LEAST_CAUTION = (0.7, 2.0)  # at an evaluation, and a length scale away
JITTER = 1e-8  # a nugget up to this is there for rounding; the rest is variation that the process cannot explain


class Process:
    """The posterior of the warped response at points of the unit cube, given y (n,) at t (n, f).

    Reference: Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), sections 2.2 and 5.4.2.
    """

    def __init__(self, covariance: Covariance, t: Floats, y: Floats) -> None:
        self.covariance = covariance
        self._u = covariance.bend(t)
        self._metric = covariance.metric
        self._z = self._u @ self._metric
        self._lower = covariance.factor(covariance.between(self._u, self._u)[0])
        self._whiten = lapack.dtrtri(self._lower, lower=True)[0]
        self._precision = np.einsum("ij,ij->j", self._whiten, self._whiten)
        count = min(2 * covariance.width + 2, len(t))
        self._near = np.argpartition(self._squared(self._u), count - 1, axis=1)[:, :count].copy()
        self._noise = max(covariance.nugget - JITTER, 0)
        self._effects = covariance.effects
        self._basis = self._effects.basis(self._u) if self._effects else np.empty((len(t), 0))
        self._condition(y)

    def with_values(self, y: Floats) -> "Process":
        """The process of another response at the same points, which shares this one's factorisation."""
        other = copy(self)
        other._condition(y)
        return other

    def _condition(self, y: Floats) -> None:
        targets = Targets(y)
        k, self._weights, self._variance, self.cost = targets.best(self._lower)
        self.warp, self._centre = targets.warps[k], targets.centres[k]
        # What each value would have been predicted to be without it, and the error squared in deviations.
        self.left_out: Floats = self.warp.restore(self.warp.apply(y) - self._weights / self._precision)
        surprise = self._weights**2 / self._precision / self._variance
        self._caution = np.sqrt(surprise[self._near].mean(axis=1))
        self._tilt = self.covariance.trend * self._weights @ self._u
        self._level = self._centre + self._weights.sum()
        self._series = self._effects.series(self._weights @ self._basis) if self._effects else np.empty(0)

    def mean(self, t: Floats) -> Floats:
        u = self.covariance.bend(t)
        bumps = [self._with_effects(b, self.covariance.kernel(self._squared(b))[0]) for b in self._blocks(u)]
        return np.asarray(np.concatenate(bumps) + u @ self._tilt + self._level)

    def predict(self, t: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation."""
        means, deviations = [], []
        for u in self._blocks(self.covariance.bend(t)):
            cross = self.covariance.between(u, self._u, self._basis)[0]
            means.append(cross @ self._weights + self._centre)
            deviations.append(self._deviation(u, self._whitened(cross)))
        return np.concatenate(means), np.concatenate(deviations)

    def together(self, processes: Sequence["Process"], t: Floats) -> tuple[Floats, Floats]:
        """Means and deviations (processes, m) of those that share this factorisation, each as cautious as `caution`."""
        weights = np.array([process._weights for process in processes])
        centres, variances = np.array([(process._centre, process._variance) for process in processes]).T[..., None]
        cautions = np.array([process._caution for process in processes]) * np.sqrt(variances / self._variance)
        means, deviations = [], []
        for u in self._blocks(self.covariance.bend(t)):
            cross, (nearest, least) = self.covariance.between(u, self._u, self._basis)[0], self._nearest(u)
            means.append(weights @ cross.T + centres)
            scale = np.maximum(cautions[:, nearest], least * np.sqrt(variances / self._variance))
            deviations.append(self._deviation(u, self._whitened(cross)) * scale)
        return np.hstack(means), np.hstack(deviations)

    def caution(self, t: Floats) -> Floats:
        """By how much to multiply the deviation: the size of the leave-one-out errors nearby, in deviations.

        One stationary process is too sure beside a kink or a peak, and too doubtful everywhere else. Those errors say
        nothing of ground a whole length scale from any evaluation, where unseen peaks call for the most caution.
        """
        found = map(self._nearest, self._blocks(self.covariance.bend(t)))
        return np.concatenate([np.maximum(self._caution[nearest], least) for nearest, least in found])

    def bound(self, t: Floats, sign: Floats, reach: Floats | None) -> tuple[Floats, Floats]:
        """sign * mean - reach * deviation (m,), and its gradient (m, f)."""
        values, gradients, start = [], [], 0
        for u in self._blocks(self.covariance.bend(t)):
            rows = slice(start, start + len(u))
            start += len(u)
            if reach is None:
                bumps, slope = self.covariance.kernel(self._squared(u))
                value = sign[rows] * (self._with_effects(u, bumps) + u @ self._tilt + self._level)
                slope *= self._weights
                gradient = sign[rows, None] * (self._pull(u, slope) + self._tilt)
                if self._effects:
                    gradient += sign[rows, None] * self._effects.slopes(u, self._series)
            else:
                cross, slope = self.covariance.between(u, self._u, self._basis)
                value = sign[rows] * (cross @ self._weights + self._centre)
                whitened = self._whitened(cross)
                deviation = self._deviation(u, whitened)
                value -= reach[rows] * deviation
                rate = (reach[rows] * self._variance / deviation)[:, None]
                solved = blas.dtrmm(1.0, self._whiten, whitened.T, lower=1, trans_a=1).T
                weights = sign[rows, None] * self._weights + rate * solved
                gradient = self._pull(u, slope * weights) + self.covariance.trend * (weights @ self._u - rate * u)
                if self._effects:
                    gradient += self._effects.by_point(u, weights @ self._basis - rate * self._effects.basis(u))
            values.append(value)
            gradients.append(gradient)
        return np.concatenate(values), np.concatenate(gradients) * self.covariance.bend_slope(t)

    def normals(self, count: int) -> Floats:
        """The directions (count, f) in which the gradient varies most: across a kink or a ridge, if there is one."""
        gradients = self._pull(self._u, self.covariance.kernel(self._squared(self._u))[1] * self._weights)
        gradients -= gradients.mean(axis=0)
        return np.asarray(np.linalg.eigh(gradients.T @ gradients)[1][:, ::-1][:, :count].T)

    def joint(self, t: Floats) -> Floats:
        """The posterior covariance (m, m)."""
        u = self.covariance.bend(t)
        whitened = self._whitened(self.covariance.between(u, self._u, self._basis)[0])
        prior = self.covariance.between(u, u)[0] + self._noise * np.eye(len(u))
        return np.asarray(self._variance * (prior - whitened @ whitened.T))

    def _blocks(self, u: Floats) -> list[Floats]:
        size = max(BLOCK // len(self._u), LEAST_ROWS)
        return [u[start : start + size] for start in range(0, len(u), size)]

    def _with_effects(self, u: Floats, bumps: Floats) -> Floats:
        """The mean but for its constant and its trend."""
        return np.asarray(bumps @ self._weights + (self._effects.values(u, self._series) if self._effects else 0))

    def _nearest(self, u: Floats) -> tuple[Ints, Floats]:
        """The nearest evaluation, and the least caution so far from it."""
        squared = self._squared(u)
        nearest = squared.argmin(axis=1)
        return nearest, np.interp(squared[np.arange(len(u)), nearest], (0, 1), LEAST_CAUTION)

    def _squared(self, u: Floats) -> Floats:
        return squared_distances(u @ self._metric, self._z)

    def _whitened(self, cross: Floats) -> Floats:
        return np.asarray(blas.dtrmm(1.0, self._whiten, cross.T, lower=1).T)

    def _deviation(self, u: Floats, whitened: Floats) -> Floats:
        left = 2 + self.covariance.trend * np.einsum("ij,ij->i", u, u) - np.einsum("ij,ij->i", whitened, whitened)
        if self._effects:
            left += (self._effects.basis(u) ** 2).sum(axis=1)
        return np.asarray(np.sqrt(self._variance * (np.maximum(left, 1e-14) + self._noise)))

    def _pull(self, u: Floats, slope: Floats) -> Floats:
        """The gradient by u of a weighted sum of kernels, from their weighted derivatives by r^2."""
        return np.asarray(2 * (slope.sum(axis=1)[:, None] * (u @ self._metric) - slope @ self._z) @ self._metric.T)
