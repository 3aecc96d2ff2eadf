import math

import numpy as np
import pytest

from evprop.evidence.distributions import Distribution

MEMBERS = [
    ("normal", {"mean": 1, "std_deviation": 2}),
    ("normal", {"mean": 0, "std_deviation": 1, "lower_bound": -1, "location": 5, "scale": 3}),
    ("lognormal", {"mean": 5, "std_deviation": 2, "lower_bound": 3, "upper_bound": 9}),
    ("triangular", {"lower_bound": 0, "mode": 1, "upper_bound": 4}),
    ("gamma", {"alpha": 2, "beta": 3, "lower_bound": 150}),
    ("uniform", {"lower_bound": 1, "upper_bound": 4}),
    ("loguniform", {"lower_bound": 1, "upper_bound": 4}),
    ("normal", {"mean": 0, "std_deviation": 1, "lower_bound": 7, "upper_bound": 8}),
    ("gumbel", {"alpha": 2, "beta": 3}),
    ("frechet", {"alpha": 4, "beta": 3}),
    ("gumbel", {"alpha": 2, "beta": 3, "upper_bound": 3}),
]


@pytest.mark.parametrize(("family", "parameters"), MEMBERS)
def test_quantiles_scores_and_densities_agree(family, parameters):
    member, z = Distribution(family, parameters), np.linspace(-4, 4, 9)
    x = member.at_scores(z)
    assert member.scores(x) == pytest.approx(z, abs=1e-6)
    slope = (member.at_scores(z + 1e-4) - member.at_scores(z - 1e-4)) / 2e-4
    assert np.exp(member.log_density(x)) * slope == pytest.approx(np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi), 1e-4)


def test_a_truncated_exponential_forgets_its_past_however_far_out():
    bounds = np.array([1.0, 200.0])
    median = Distribution("exponential", {"beta": 2, "lower_bound": bounds}).at_scores(np.zeros(1))
    assert median == pytest.approx(bounds + 2 * math.log(2))


def test_frechet_parameters_mean_what_they_do_in_dakota():
    x = Distribution("frechet", {"alpha": 4, "beta": 3}).quantile(np.array([0.3]))
    assert np.exp(-((3 / x) ** 4)) == pytest.approx(0.3)
