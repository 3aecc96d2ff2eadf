import numpy as np
import pytest
from harness import cells_of, solve

OSCILLATOR = {
    "A": [(0.9, 1.1, 0.6), (0.8, 1.3, 0.3), (1.2, 1.5, 0.1)],
    "zeta": [(0.08, 0.12, 0.7), (0.03, 0.09, 0.3)],
    "w": [(1.95, 2.05, 0.8), (2, 2.2, 0.2)],
    "phi": [(0, 0.2, 1)],
}


def oscillation(length):
    t = np.linspace(0, 10, length)[:, None]
    return lambda A, zeta, w, phi: tuple(A * np.exp(-zeta * w * t) * np.cos(w * t + phi))


def oscillation_ranges(length):
    """A and zeta are at an end, the best phase for each w is known, and w is tried densely."""
    t, ranges = np.linspace(0, 10, length)[:, None], []
    for lower, upper in zip(*cells_of(OSCILLATOR).box(np.arange(12)), strict=True):
        w, ends = np.linspace(lower[2], upper[2], 1001), np.c_[lower, upper]
        phases = [*ends[3], np.clip(np.pi * np.ceil(w * t / np.pi) - w * t, *ends[3])]
        y = np.array([A * np.exp(-z * w * t) * np.cos(w * t + p) for A in ends[0] for z in ends[1] for p in phases])
        ranges.append(np.c_[y.min(axis=(0, 2)), y.max(axis=(0, 2))])
    return np.array(ranges)


def test_ten_times_the_points_of_an_oscillation_cost_about_twice_as_much():
    few, many = (solve("auto", oscillation(n), OSCILLATOR, curves=(range(n),)) for n in (20, 200))
    assert many.miss(oscillation_ranges(200)) < 1e-5
    assert many.evaluations < 2.2 * few.evaluations
    assert many.search.settled.all()


def test_a_cooling_curve_is_exact():
    t = np.linspace(0, 20, 200)[:, None]
    solved = solve("auto", lambda A, k: tuple(20 + A * np.exp(-k * t)), {"A": [(70, 80, 1)], "k": [(0.1, 0.3, 1)]})
    assert solved.miss(np.c_[20 + 70 * np.exp(-0.3 * t), 20 + 80 * np.exp(-0.1 * t)]) < 1e-14
    assert solved.evaluations < 1000


def test_a_response_unlike_the_rest_is_searched_for_itself():
    def model(x, y):
        odd = np.sin(23 * x) * np.sin(17 * y) + (x - 0.2) * y / 5
        return (*(x + k * y for k in range(17)), odd, *(x - k * y for k in range(1, 20)))

    solved = solve("auto", model, {"x": [(0, 1, 1)], "y": [(0, 1, 1)]})
    odd = model(*np.meshgrid(*[np.linspace(0, 1, 601)] * 2, sparse=True))[17]
    assert solved.bounds.ranges[0, 17] == pytest.approx([odd.min(), odd.max()], abs=5e-4)


def test_every_frequency_finds_its_own_narrow_resonance():
    f = np.linspace(1.05, 1.95, 120)[:, None]
    evidence = {"w": [(1, 2, 1)], "gain": [(1, 2, 1)]}
    solved = solve("auto", lambda w, gain: tuple(gain / (1 + ((w - f) / 0.01) ** 2)), evidence, curves=(range(120),))
    assert solved.bounds.ranges[0, :, 1] == pytest.approx(2, abs=1e-5)


def test_cells_are_in_doubt_until_the_last_response_is_done():
    whole = solve("auto", oscillation(30), OSCILLATOR)
    cut = solve("auto", oscillation(30), OSCILLATOR, limit=whole.evaluations - 100)
    assert not cut.search.settled.any()
