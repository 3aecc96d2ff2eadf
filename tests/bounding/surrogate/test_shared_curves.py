"""The points of a curve share their runs and their surrogate."""

import numpy as np
import pytest
from harness import solve
from problems import oscillation

TIMES = np.linspace(0, 10, 21)
COOLING = {"A": [(70, 80, 1.0)], "k": [(0.1, 0.2, 0.5), (0.25, 0.3, 0.5)]}
COOLED = 20 + np.array([70, 80]) * np.exp(-np.array([[[0.2, 0.1]], [[0.3, 0.25]]]) * TIMES[:, None])


def cooling(a, k):
    return tuple(20 + a * np.exp(-k * time) for time in TIMES)


def test_a_damped_oscillation_at_200_times():
    times = np.linspace(0, 10, 200)
    solved = solve("ego", oscillation.sampled(times), oscillation.EVIDENCE, curves=(range(200),))
    truth = oscillation.reference(times)
    assert np.abs(solved.bounds.ranges - truth).max() <= 0.01 * np.ptp(truth)
    assert solved.evaluations <= 300
    assert solved.search.settled.all()
    assert not solved.search.warnings


def test_corners_are_exact_and_other_responses_keep_their_tolerance():
    solved = solve("ego", lambda a, k: ((a - 72) ** 2 + k, *cooling(a, k)), COOLING, curves=(range(1, 22),))
    assert solved.bounds.ranges[:, 1:] == pytest.approx(COOLED, rel=1e-12)
    assert solved.bounds.ranges[:, 0] == pytest.approx(np.array([[0.1, 64.2], [0.25, 64.3]]), abs=0.064)
    assert solved.evaluations <= 50


def test_a_level_is_crossed_by_less_than_the_tolerance():
    # Every point peaks at 1, each at its own x, and only the tenth has a level.
    levels = tuple((0.9999,) if k == 10 else () for k in range(40))
    solved = solve(
        "ego",
        lambda x: tuple(np.cos(x - k / 40) for k in range(40)),
        {"x": [(-2, 3, 1.0)]},
        curves=(range(40),),
        response_levels=levels,
    )
    assert solved.bounds.ranges[0, 10, 1] > 0.9999
    assert solved.bounds.ranges[0, :, 1].min() < 0.9999


def test_a_failed_cell_leaves_the_others_right():
    solved = solve("ego", lambda a, k: cooling(np.where(k > 0.22, np.nan, a), k), COOLING, curves=(range(21),))
    assert solved.bounds.ranges[0] == pytest.approx(COOLED[0], rel=1e-12)
    assert solved.search.ranges.failed.tolist() == [False, True]


def test_sbgo_estimates_every_point():
    solved = solve("sbgo", cooling, COOLING, curves=(range(21),))
    assert solved.bounds.ranges == pytest.approx(COOLED, abs=0.05)
    assert solved.evaluations <= 50
