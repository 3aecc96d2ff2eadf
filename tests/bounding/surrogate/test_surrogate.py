"""The mathematics under `ego` and `sbgo`, against finite differences and brute force."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from evprop.bounding.surrogate.covariance import Covariance, Targets, likelihood
from evprop.bounding.surrogate.kernels import KERNELS, matern52
from evprop.bounding.surrogate.process import Process
from evprop.bounding.surrogate.quasi_newton import projected_bfgs
from evprop.bounding.surrogate.warping import warps_for

T = np.random.default_rng(0).random((25, 2))
Y = np.sin(5 * T[:, 0]) + T[:, 1] ** 2
THETA = np.array([-0.5, -9.0, 0.8, 0.3, 1.2, -0.7, 1.5, -0.9])  # with bends and a ridge
ADDITIVE = np.r_[THETA[:6], -1.0, -2.0, 0.1, 0.4]  # with main effects instead


def differences(function, x, step=1e-5):
    return np.array([(function(x + h) - function(x - h)) / (2 * step) for h in step * np.eye(x.shape[-1])]).T


@pytest.mark.parametrize("additive", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_gradient_of_the_likelihood(kernel, additive):
    def at(theta):
        return likelihood(Covariance(kernel, theta, 2, additive), T, Targets(Y))

    start = ADDITIVE if additive else THETA
    assert at(start)[1] == pytest.approx(differences(lambda theta: at(theta)[0], start), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("additive", [False, True])
@pytest.mark.parametrize("reach", [0.0, 3.0])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_gradient_of_the_optimistic_bound(kernel, reach, additive):
    process, t, sign = (
        Process(Covariance(kernel, ADDITIVE if additive else THETA, 2, additive), T, Y),
        np.array([[0.3, 0.9], [0.8, 0.1]]),
        np.array([1, -1]),
    )

    def predicted(t):
        mean, deviation = process.predict(t)
        return sign * mean - reach * deviation

    value, gradient = process.bound(t, sign, np.full(2, reach) if reach else None)
    assert value == pytest.approx(predicted(t))
    assert gradient == pytest.approx(differences(predicted, t), rel=1e-4, abs=1e-5)


def test_a_shared_factorisation_predicts_as_separate_ones_do():
    covariance, values, t = Covariance(matern52, THETA, 2), [Y, np.exp(3 * T[:, 1])], T[:5, ::-1]
    first = Process(covariance, T, Y)
    for y, mean, deviation in zip(values, *first.together([first, first.with_values(values[1])], t), strict=True):
        alone = Process(covariance, T, y)
        assert mean == pytest.approx(alone.mean(t))
        assert deviation == pytest.approx(alone.predict(t)[1] * alone.caution(t))


def test_leaving_one_out_needs_no_refit():
    covariance = Covariance(matern52, THETA, 2)
    process, u = Process(covariance, T, Y), covariance.bend(T)
    matrix, w = covariance.between(u, u)[0] + covariance.nugget * np.eye(25), process.warp.apply(Y)
    refit = w.mean() + matrix[0, 1:] @ np.linalg.solve(matrix[1:, 1:], w[1:] - w.mean())
    assert process.left_out[0] == pytest.approx(process.warp.restore(refit))


@pytest.mark.parametrize("y", [[0.5, 1.0, 7.0], [-9.0, -2.0, -1.0], [-1e-200, 0.0, 3e-200]])
def test_warps_increase_and_can_be_undone(y):
    y = np.array(y)
    for warp in warps_for(y):
        step = 1e-6 * np.ptp(y)
        slopes = (warp.apply(y + step) - warp.apply(y - step)) / (2 * step)
        assert warp.log_slope(y) == pytest.approx(np.log(slopes).sum())
        assert warp.restore(warp.apply(y)) == pytest.approx(y, abs=1e-12 * np.ptp(y))


def test_descent_solves_bounded_least_squares():
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(20, 7, 5)), 2 * rng.normal(size=(20, 7))

    def objective(rows, s):
        residual = np.einsum("mij,mj->mi", a[rows], s) - b[rows]
        return (residual**2).sum(axis=1), 2 * np.einsum("mij,mi->mj", a[rows], residual)

    found = projected_bfgs(objective, rng.random((20, 5)), np.full(20, 1e-12), 60)
    exact = np.array([lsq_linear(*problem, bounds=(0, 1), method="bvls").x for problem in zip(a, b, strict=True)])
    assert found == pytest.approx(exact, abs=1e-4)
    assert (found[exact == 0] == 0).all()
