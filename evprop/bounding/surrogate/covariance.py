"""The prior covariance of a response over the unit cube, and how its parameters are learnt."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from evprop.bounding.surrogate.effects import MainEffects
from evprop.bounding.surrogate.kernels import Kernel, squared_distances
from evprop.bounding.surrogate.warping import Warp, warps_for
from evprop.evidence.arrays import Floats

LEAST_VARIANCE = 1e-14  # of a warped response, whose range is about 1
WARP_PENALTY = 2.0  # in log likelihood: a warp has to earn its place
# Log trend, log nugget, log inverse length and a ridge's normal. The priors are broad, and favour no noise.
PRIOR_MEAN, PRIOR_DEVIATION = (0.0, -20.0), (4.0, 8.0, 1.5, 8.0)
LIMITS = ((-10.0, 9.0), (-25.0, -9.0), (-6.0, 4.5), (-90.0, 90.0))  # beyond these the matrix is singular or diagonal
START = (-1.0, -14.0, 1.5)  # log trend, log nugget, inverse length: a mild trend, and about one bump in the cube
# The size and the log decay of a main effect: mean, deviation and limits. Most inputs act nearly in a straight line.
EFFECT_MEAN, EFFECT_DEVIATION, EFFECT_LIMITS = (-2.0, 0.3), (5.0, 1.0), ((-16.0, 9.0), (-2.5, 2.5))
RIDGE_RELIEF = 0.7  # a new ridge takes over the detail, so the lengths start at twice what they were
FIT_TOLERANCE, LINE_STEPS = 1e-5, 6  # a rough fit predicts as well as an exact one


@dataclass(frozen=True, eq=False)
class Covariance:
    """k(t, t') = kernel(|z - z'|^2) + 1 + trend u.u' + nugget [t = t'], up to a factor.

    Each of the f coordinates is bent, u = log(1 + (e^bend - 1) t) / bend - 1/2, which straightens an input that acts
    through its logarithm. z holds u times an inverse length per coordinate, then u along each ridge's normal.
    `theta` is log trend, log nugget, f log inverse lengths, f bends, and f numbers per ridge. If it is `additive`,
    the parameters of `MainEffects` take the ridges' place, and their covariance is added.
    """

    kernel: Kernel
    theta: Floats
    width: int
    additive: bool = False

    @classmethod
    def initial(cls, kernel: Kernel, bends: Floats, inverse_length: float = START[2]) -> "Covariance":
        return cls(kernel, np.r_[START[:2], np.full(len(bends), np.log(inverse_length)), bends], len(bends))

    @cached_property
    def trend(self) -> float:
        return float(np.exp(self.theta[0]))

    @cached_property
    def nugget(self) -> float:
        # The second term keeps the matrix positive definite in floating point.
        rounding = 1e-12 * self.trend * self.width + (1e-12 * self.effects.variance if self.effects else 0)
        return float(np.exp(self.theta[1]) + rounding)

    @cached_property
    def effects(self) -> MainEffects | None:
        return MainEffects(self.theta[2 + 2 * self.width :]) if self.additive else None

    @cached_property
    def scales(self) -> Floats:
        return np.exp(self.theta[2 : 2 + self.width])

    @cached_property
    def bends(self) -> Floats:
        bends = self.theta[2 + self.width : 2 + 2 * self.width]
        return np.where(np.abs(bends) < 1e-5, 1e-5, bends)

    @cached_property
    def metric(self) -> Floats:
        """z = u @ metric."""
        normals = self.theta[: 0 if self.additive else None][2 + 2 * self.width :]
        return np.hstack([np.diag(self.scales), normals.reshape(-1, self.width).T])

    def with_effects(self) -> "Covariance":
        """A start for learning main effects beside this covariance."""
        theta = np.r_[self.theta[: 2 + 2 * self.width], np.repeat(EFFECT_MEAN, self.width)]
        return Covariance(self.kernel, theta, self.width, additive=True)

    def ridged(self, normals: Floats) -> "Covariance":
        """A start for learning ridges with these unit normals (ridges, f), which take over the shortest lengths."""
        f, theta = self.width, self.theta[: 2 + 2 * self.width].copy()
        theta[2 : 2 + f] -= RIDGE_RELIEF
        across = np.linalg.norm(normals * self.scales, axis=1, keepdims=True)
        return Covariance(self.kernel, np.r_[theta, (across * normals).clip(*LIMITS[3]).ravel()], f)

    def bend(self, t: Floats) -> Floats:
        return np.asarray(np.log1p(np.expm1(self.bends) * t) / self.bends - 0.5)

    def bend_slope(self, t: Floats) -> Floats:
        rise = np.expm1(self.bends)
        return np.asarray(rise / self.bends / (1 + rise * t))

    def between(self, u: Floats, other: Floats, other_basis: Floats | None = None) -> tuple[Floats, Floats]:
        """The covariance of bent points, without the nugget, and the kernel's derivative by r^2."""
        metric = self.metric
        value, slope = self.kernel(squared_distances(u @ metric, other @ metric))
        value += (self.trend * u) @ other.T
        value += 1
        if self.effects:
            value += self.effects.basis(u) @ (self.effects.basis(other) if other_basis is None else other_basis).T
        return value, slope

    def factor(self, matrix: Floats) -> Floats:
        """The lower Cholesky factor of matrix + nugget, with a larger nugget if rounding demands it."""
        nugget = self.nugget
        while True:
            lower, failed = lapack.dpotrf(matrix + nugget * np.eye(len(matrix)), lower=True, overwrite_a=True)
            if not failed:
                return np.asarray(lower)
            nugget *= 10


class Targets:
    """A response's values under every warp, centred: `columns` has shape (n, warps)."""

    def __init__(self, y: Floats) -> None:
        self.warps: list[Warp] = warps_for(y)
        warped = np.column_stack([warp.apply(y) for warp in self.warps])
        self.centres = warped.mean(axis=0)
        self.columns = warped - self.centres
        self._floors = LEAST_VARIANCE * np.maximum(np.ptp(warped, axis=0), 1e-3) ** 2
        self._costs = np.array([WARP_PENALTY * (warp.power != 1) - warp.log_slope(y) for warp in self.warps])

    def best(self, lower: Floats) -> tuple[int, Floats, float, float]:
        """The likeliest warp under this Cholesky factor: its index, K^-1 w, the variance and -log likelihood."""
        weights = lapack.dpotrs(lower, self.columns, lower=True)[0]
        variances = np.abs(np.mean(weights * self.columns, axis=0)) + self._floors
        costs = len(lower) / 2 * np.log(variances) + self._costs
        k = int(costs.argmin())
        return k, weights[:, k], float(variances[k]), float(costs[k] + np.log(lower.diagonal()).sum())


def learn(start: Covariance, t: Floats, targets: Targets, bend_room: Floats, steps: int) -> tuple[Covariance, float]:
    """The most probable parameters near `start` given points t (n, f), and their -log posterior.

    The variance and the warp are profiled out. `bend_room` (f,) is the prior deviation of each bend.
    """
    f, effects = start.width, start.width * start.additive
    ridge = len(start.theta) - 2 - 2 * f - 2 * effects
    centre = np.r_[PRIOR_MEAN, np.zeros(2 * f + ridge), np.repeat(EFFECT_MEAN, effects)]
    deviation = np.r_[PRIOR_DEVIATION[:2], [PRIOR_DEVIATION[2]] * f, bend_room, [PRIOR_DEVIATION[3]] * ridge]
    bounds = [*LIMITS[:2], *[LIMITS[2]] * f, *zip(-3 * bend_room, 3 * bend_room, strict=True), *[LIMITS[3]] * ridge]
    deviation = np.r_[deviation, np.repeat(EFFECT_DEVIATION, effects)]
    bounds += [EFFECT_LIMITS[0]] * effects + [EFFECT_LIMITS[1]] * effects

    def objective(theta: Floats) -> tuple[float, Floats]:
        cost, gradient = likelihood(replace(start, theta=theta), t, targets)
        away = (theta - centre) / deviation
        # Per point, so that the optimiser's first step is of a sensible size.
        return (cost + away @ away / 2) / len(t), (gradient + away / deviation) / len(t)

    options: Any = {
        "maxfun": steps,
        "maxiter": steps,
        "maxls": LINE_STEPS,
        "ftol": FIT_TOLERANCE,
        "gtol": FIT_TOLERANCE,
    }
    found = minimize(objective, start.theta, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return replace(start, theta=found.x), float(found.fun) * len(t)


def likelihood(covariance: Covariance, t: Floats, targets: Targets) -> tuple[float, Floats]:
    """-log likelihood and its gradient, which is sum(W * dK) with W = (K^-1 - a a' / variance) / 2 and a = K^-1 w."""
    u, metric, f = covariance.bend(t), covariance.metric, covariance.width
    matrix, slope = covariance.between(u, u)
    lower = covariance.factor(matrix)
    _, weights, variance, cost = targets.best(lower)
    half = lapack.dpotri(lower, lower=True)[0]
    twice_w = half + half.T - np.diag(half.diagonal()) - np.outer(weights, weights / variance)
    slope *= twice_w
    np.fill_diagonal(slope, 0)
    z, pull = u @ metric, covariance.trend * twice_w @ u
    by_z = 2 * (slope.sum(axis=1)[:, None] * z - slope @ z)
    by_metric = u.T @ by_z
    bends = covariance.bends
    u_by_bend = (np.exp(bends) * t / (1 + np.expm1(bends) * t) - u - 0.5) / bends
    by_nugget, own_nugget = np.trace(twice_w) / 2, np.exp(covariance.theta[1])
    by_u, by_rest = by_z @ metric.T + pull, by_metric[:, f:].T.ravel()
    if effects := covariance.effects:
        basis = effects.basis(u)
        by_basis = twice_w @ basis
        by_u, by_rest = by_u + effects.by_point(u, by_basis), effects.by_theta((basis * by_basis).sum(axis=0) / 2)
    return cost, np.r_[
        (u * pull).sum() / 2 + by_nugget * (covariance.nugget - own_nugget),
        by_nugget * own_nugget,
        by_metric.diagonal() * covariance.scales,
        (by_u * u_by_bend).sum(axis=0),
        by_rest,
    ]
