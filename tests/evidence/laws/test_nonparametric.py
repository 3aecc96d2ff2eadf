import numpy as np
import pytest
from scipy.optimize import linprog

from evprop.evidence.combination import Interval
from evprop.evidence.laws.nonparametric import MomentBounds, SampleBand


def moments(**given):
    return MomentBounds({key: Interval(*map(float, np.broadcast_to(v, 2))) for key, v in given.items()}, 1e-6)


def most_mass(side, at, mean, deviation):
    """On one side of `at`, over distributions on a grid of [0, 10]: a linear programme for each mean."""
    x = np.r_[np.linspace(0, 10, 201), at]
    answers = [
        linprog(
            -1.0 * (side * (x - at) >= 0),
            A_ub=[(x - m) ** 2, -((x - m) ** 2)],
            b_ub=[deviation[1] ** 2, -(deviation[0] ** 2)],
            A_eq=[x, np.ones_like(x)],
            b_eq=[m, 1],
        )
        for m in np.unique(np.linspace(*mean, 13))
    ]
    return max(-answer.fun for answer in answers if answer.success)


@pytest.mark.parametrize(
    ("mean", "deviation"), [((3, 3), (1, 1)), ((3, 3), (4, 4)), ((3, 4), (0, 5)), ((5, 8), (3.9, 4.5))]
)
def test_moment_bounds_are_reached_and_never_passed(mean, deviation):
    u = np.array([0.03, 0.12, 0.3, 0.6, 0.9])
    lower, upper = moments(lower_bound=0, upper_bound=10, mean=mean, std_deviation=deviation).interval(u)
    for side, ends, masses in ((-1, lower, u), (1, upper, 1 - u)):
        for end, mass in zip(ends, masses, strict=True):
            assert most_mass(side, end, mean, deviation) >= mass - 0.002
            if 1e-9 < end < 10 - 1e-9:
                assert most_mass(side, end + side * 1e-3, mean, deviation) < mass


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"mean": 3, "std_deviation": 1}, (1, 3.5)),  # Cantelli
        ({"lower_bound": 1, "mean": 3}, (1, 3.5)),  # Markov
        ({"lower_bound": 1, "upper_bound": 2}, (1, 2)),
        ({"mean": (3, 4), "std_deviation": 0}, (3, 4)),
        ({"lower_bound": 0, "upper_bound": 2, "std_deviation": 1}, (0, 0)),  # only half at each end has it
    ],
)
def test_what_is_left_out_is_unknown(given, expected):
    assert np.ravel(moments(**given).interval(np.array([0.2]))) == pytest.approx(expected)


def test_the_band_is_the_published_distance_from_the_sample():
    band = SampleBand([4, 1, 3, 2, 5, 6, 8, 7, 10, 9], 0.95, Interval(0, 20)).steps()
    distance = 0.40925  # Miller (1956), for 10 measurements
    for x in np.arange(0.5, 11):
        assert band.mass[band.lower <= x].sum() == pytest.approx(min(1, int(x) / 10 + distance), abs=1e-5)
        assert band.mass[band.upper <= x].sum() == pytest.approx(max(0, int(x) / 10 - distance), abs=1e-5)
