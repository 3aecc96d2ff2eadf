import math
from statistics import NormalDist

import numpy as np
import pytest

from evprop.evidence.combination import Interval
from evprop.evidence.distributions import Distribution
from evprop.evidence.joint import iman_conover
from evprop.evidence.laws import FuzzyNumber, PBox
from evprop.evidence.laws.several import Mixture

U = 0.3
Z = NormalDist().inv_cdf(U)
BOUNDS = {"lower_bound": 2, "upper_bound": 6}


def pbox(family, tail_mass=1e-6, **parameters):
    return PBox(family, {name: Interval(*np.broadcast_to(given, 2)) for name, given in parameters.items()}, tail_mass)


@pytest.mark.parametrize(
    ("family", "parameters", "cdf"),
    [
        ("normal", {"mean": 1, "std_deviation": 2}, NormalDist(1, 2).cdf),
        ("normal", {"mean": 1, "std_deviation": 2, "lower_bound": 1}, lambda x: 2 * NormalDist(1, 2).cdf(x) - 1),
        ("lognormal", {"lambda": 1, "zeta": 0.5}, lambda x: NormalDist(1, 0.5).cdf(math.log(x))),
        (
            "lognormal",
            {"mean": math.exp(0.5), "std_deviation": math.sqrt(math.e**2 - math.e)},
            lambda x: NormalDist().cdf(math.log(x)),
        ),
        (
            "lognormal",
            {"mean": math.exp(0.5), "error_factor": math.exp(1.644853627)},
            lambda x: NormalDist().cdf(math.log(x)),
        ),
        ("uniform", BOUNDS, lambda x: (x - 2) / 4),
        ("loguniform", BOUNDS, lambda x: math.log(x / 2, 3)),
        ("triangular", {"mode": 5, **BOUNDS}, lambda x: (x - 2) ** 2 / 12),
        ("exponential", {"beta": 3}, lambda x: 1 - math.exp(-x / 3)),
        ("beta", {"alpha": 3, "beta": 1, **BOUNDS}, lambda x: ((x - 2) / 4) ** 3),
        ("gamma", {"alpha": 2, "beta": 3}, lambda x: 1 - (1 + x / 3) * math.exp(-x / 3)),
        ("gumbel", {"alpha": 2, "beta": 3}, lambda x: math.exp(-math.exp(-2 * (x - 3)))),
        ("weibull", {"alpha": 2, "beta": 3}, lambda x: 1 - math.exp(-((x / 3) ** 2))),
    ],
)
def test_parameters_mean_what_they_do_in_dakota(family, parameters, cdf):
    lower, upper = pbox(family, **parameters).interval(np.array([U]))
    assert lower == upper
    assert cdf(lower[0]) == pytest.approx(U)


@pytest.mark.parametrize(("mean", "deviation"), [((1, 3), (0.5, 9)), ((0.2, 8), (2, 2)), ((2, 2), (0.1, 50))])
def test_a_lognormal_pbox_holds_the_quantiles_that_peak_inside_the_parameter_box(mean, deviation):
    u = np.array([0.01, 0.5, 0.7, 0.9, 0.99, 0.997, 0.9995, 0.99999])
    m, s = np.meshgrid(np.linspace(*mean, 500), np.linspace(*deviation, 500))
    zeta = np.sqrt(np.log(1 + (s / m) ** 2)).ravel()
    quantiles = m.ravel() * np.exp(-(zeta**2) / 2 + np.outer([NormalDist().inv_cdf(p) for p in u], zeta))
    lower, upper = pbox("lognormal", mean=mean, std_deviation=deviation).interval(u)
    assert lower == pytest.approx(quantiles.min(axis=1), rel=1e-3)
    assert upper == pytest.approx(quantiles.max(axis=1), rel=1e-3)
    assert (lower <= quantiles.min(axis=1) * (1 + 1e-9)).all()
    assert (upper >= quantiles.max(axis=1) * (1 - 1e-9)).all()


def test_slices_are_outward_and_the_tails_are_kept_as_ignorance():
    variable = pbox("normal", mean=(0, 1), std_deviation=(1, 2)).sliced("x", 10)
    assert variable.ignorance == 1e-6
    assert variable.mass.sum() == pytest.approx(1 - 1e-6, abs=1e-15)
    for mean, deviation in [(0, 1), (0, 2), (1, 1), (1, 2), (0.3, 1.5)]:
        for x in np.linspace(-12, 12, 97):
            p = NormalDist(mean, deviation).cdf(x)
            assert variable.mass[variable.upper <= x].sum() <= p + 1e-15
            assert variable.mass[variable.lower <= x].sum() + variable.ignorance >= p - 1e-15


def test_only_unbounded_tails_are_cut():
    assert pbox("uniform", **BOUNDS).sliced("x", 4).ignorance == 0
    variable = pbox("exponential", beta=1, tail_mass=0.01).sliced("x", 4)
    assert (variable.lower[0], variable.upper[-1]) == pytest.approx((0, math.log(100)))


def test_fuzzy_slices_start_from_the_support():
    variable = FuzzyNumber(Interval(1, 5), Interval(2, 3)).sliced("x", 2)
    assert (variable.lower.tolist(), variable.upper.tolist()) == ([1, 1.5], [5, 4])


def test_iman_conover_gives_the_rank_correlations_and_keeps_the_values():
    rng = np.random.default_rng(0)
    sample = rng.exponential(size=(20_000, 3))
    wanted = np.array([[1, 0.7, -0.4], [0.7, 1, 0], [-0.4, 0, 1]])
    reordered = iman_conover(sample, wanted, rng)
    assert np.corrcoef(reordered.argsort(axis=0).argsort(axis=0).T) == pytest.approx(wanted, abs=0.01)
    assert (np.sort(reordered, axis=0) == np.sort(sample, axis=0)).all()


@pytest.mark.parametrize(
    ("family", "parameters", "quantile"),
    [
        ("normal", {"mean": 1, "std_deviation": 2}, lambda z, _: 1 + 2 * z),
        ("lognormal", {"lambda": 1, "zeta": 0.5}, lambda z, _: math.exp(1 + z / 2)),
        ("exponential", {"beta": 3}, lambda _, log_above: -3 * log_above),
        ("gamma", {"alpha": 1, "beta": 3}, lambda _, log_above: -3 * log_above),
        ("weibull", {"alpha": 2, "beta": 3}, lambda _, log_above: 3 * math.sqrt(-log_above)),
    ],
)
def test_both_tails_are_accurate_far_out(family, parameters, quantile):
    z = np.array([-12, -9, -1, 0, 1, 9, 12.0])
    tails = [math.erfc(abs(score) / math.sqrt(2)) / 2 for score in z]
    log_above = [math.log(tail) if score > 0 else math.log1p(-tail) for score, tail in zip(z, tails, strict=True)]
    for end in pbox(family, **parameters).at_scores(z):
        assert end == pytest.approx(list(map(quantile, z, log_above)), rel=1e-10, abs=0)


@pytest.mark.parametrize("shape", [0.01, 1, 30])
def test_a_positive_distribution_is_never_zero(shape):
    law = pbox("gamma", alpha=shape, beta=2)
    assert law.sliced("x", 20).lower[0] > 0
    assert law.at_scores(np.array([-9.0]))[0] > 0


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("normal", {"mean": (0, 0.5), "std_deviation": (0.2, 6), "lower_bound": -3, "upper_bound": 1}),
        ("lognormal", {"mean": (1, 3), "std_deviation": (0.5, 9), "lower_bound": 0.5, "upper_bound": 4}),
        ("weibull", {"alpha": (0.5, 8), "beta": (1, 2), "upper_bound": 2.5}),
        ("gamma", {"alpha": (1, 3), "beta": (1, 2), "lower_bound": (1, 2)}),
        ("beta", {"alpha": (1, 3), "beta": (1, 2), "lower_bound": 0, "upper_bound": 1}),
        ("uniform", {"lower_bound": -1, "upper_bound": 1, "location": (3, 4), "scale": (1, 2)}),
    ],
)
def test_a_pbox_is_the_envelope_of_its_members(family, parameters):
    z = np.array([-3, -1, -0.3, 0.2, 0.8, 3])
    axes = np.meshgrid(*(np.geomspace(*np.add(g, 1), 25) - 1 if np.ndim(g) else g for g in parameters.values()))
    members = Distribution(family, {name: axis.reshape(-1, 1) for name, axis in zip(parameters, axes, strict=True)})
    quantiles = members.at_scores(z)
    lower, upper = pbox(family, **parameters).at_scores(z)
    assert (lower <= quantiles.min(axis=0) + 1e-7).all()
    assert (upper >= quantiles.max(axis=0) - 1e-7).all()
    assert np.r_[lower, upper] == pytest.approx(np.r_[quantiles.min(axis=0), quantiles.max(axis=0)], abs=0.005)


def test_drawing_from_a_mixture_gives_each_part_its_mass_and_its_own_intervals():
    narrow, wide = pbox("uniform", lower_bound=(0, 1), upper_bound=(4, 5)), pbox("normal", mean=(0, 3), std_deviation=1)
    lower, upper = Mixture([narrow, wide], [0.25, 0.75]).interval((np.arange(40_000) + 0.5) / 40_000)
    assert np.isclose(upper - lower, 1).mean() == pytest.approx(0.25, abs=1e-3)
    assert np.isclose(upper - lower, 3).mean() == pytest.approx(0.75, abs=1e-3)
    assert (lower <= 1).mean() == pytest.approx(0.25 / 4 + 0.75 * NormalDist().cdf(1), abs=1e-3)


def test_a_rare_part_of_a_mixture_is_found_in_the_tail():
    parts = [pbox("normal", mean=mean, std_deviation=1) for mean in (0, 100)]
    z = -NormalDist().inv_cdf(1e-12 * 0.1)
    assert Mixture(parts, [1, 1e-12]).at_scores(np.array([z]))[0] == pytest.approx(100 + NormalDist().inv_cdf(0.9))
