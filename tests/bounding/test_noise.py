import numpy as np
import pytest
from harness import REFERENCE, SUITE, cells_of, solve

CIRCUIT = {
    "R": [(45, 55, 0.6), (35, 70, 0.3), (20, 40, 0.1)],
    "L": [(0.009, 0.011, 0.7), (0.007, 0.009, 0.3)],
    "C": [(0.9e-6, 1.1e-6, 0.8), (1.1e-6, 1.4e-6, 0.2)],
    "V": [(4.9, 5.1, 1)],
}


def peaks_on_a_time_grid(R, L, C, V):
    """A series circuit's step response, read every 2 microseconds as an ODE solver's output is."""
    decay = R / 2 / L
    w = np.sqrt(1 / L / C - decay**2)
    t = np.round(np.pi / w / 2e-6) * 2e-6
    volts = V * (1 - np.exp(-decay * t) * (np.cos(w * t) + decay / w * np.sin(w * t)))
    t = np.round(np.arctan2(w, decay) / w / 2e-6) * 2e-6
    amperes = V / L / w * np.exp(-decay * t) * np.sin(w * t)
    return volts, amperes, np.maximum(volts / 7.8, amperes / 0.046)


def told(solved):
    return [warning for warning in solved.search.warnings if "is noisy" in warning]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_output_grid_is_not_chased(seed):
    solved = solve("auto", peaks_on_a_time_grid, CIRCUIT, seed=seed)
    above = solved.bounds.ranges[:, :, 1] > [7.8, 0.046, 1]
    assert cells_of(CIRCUIT).mass @ above == pytest.approx([0.4, 0.268, 0.436])
    assert solved.evaluations < 10_000
    assert solved.bounds.stop == "converged"
    assert "in y2" in told(solved)[0]


@pytest.mark.parametrize(("solver", "most"), [("auto", 4000), ("sqp", 2000), ("nip", 2500), ("ea", 7000)])
@pytest.mark.parametrize("deviation", [1e-5, 1e-3])
def test_random_noise_is_measured_and_costs_no_more_accuracy_than_itself(solver, most, deviation):
    (model, evidence), rng, span = SUITE["power"], np.random.default_rng(0), np.ptp(REFERENCE["power"])
    solved = solve(solver, lambda *x: (model(*x)[0] + deviation * span * rng.normal(size=len(x[0])),), evidence)
    assert solved.miss(REFERENCE["power"]) < 6 * deviation
    assert solved.evaluations < most
    assert 1 < float(told(solved)[0].split("about ")[1].split()[0]) / (deviation * span) < 12


def test_an_iteration_that_stops_at_a_tolerance():
    def model(x, y):
        """The root of u = 0.02 u0 + 0.98 u by iteration, where u0 is a bowl."""
        exact = 1 + (x - 0.3) ** 2 + (y - 0.6) ** 2 + 9 * np.abs(x - y)
        return (exact * (1 - 0.98 ** np.ceil(np.log(1e-3 / exact) / np.log(0.98))),)

    solved = solve("auto", model, {"x": [(0, 1, 1)], "y": [(0, 1, 1)]})
    assert solved.bounds.ranges.ravel() == pytest.approx([1.045, 10.85], abs=2e-3)
    assert solved.evaluations < 3000
    assert told(solved)


@pytest.mark.parametrize(("height", "waves"), [(1e-2, 10), (1e-4, 40), (1e-3, 300)])
def test_real_ripples_beside_a_kink_are_not_noise(height, waves):
    def model(x, y):
        return (np.abs(x - 0.4) + (y - 0.5) ** 2 / 50 + height * np.sin(2 * np.pi * waves * y),)

    solved = solve("auto", model, {"x": [(0, 1, 1)], "y": [(0, 1, 1)]})
    least = model(0.4, np.linspace(0, 1, 1_000_001))[0].min()
    assert solved.bounds.ranges[0, 0, 0] == pytest.approx(least, abs=height / 20)
    assert not told(solved)


def test_noise_in_large_values_does_not_blur_small_ones():
    rng = np.random.default_rng(0)

    def model(x, k):
        return (10**k * (1 + (x - 0.3) ** 2) * (1 + 1e-6 * rng.normal(size=len(x))),)

    solved = solve("auto", model, {"x": [(0, 1, 1)], "k": [(-9, -9, 1), (0, 0, 1)]})
    assert solved.bounds.ranges[:, 0, 0] / [1e-9, 1] == pytest.approx([1, 1], rel=2e-5)


def test_endless_small_gains_end_with_a_warning():
    """Fine ripples are smooth, so they are no noise, but their local optima never run out."""

    def model(x, y, z, w):
        ripple = np.sin(3000 * (x - y + w)) * np.sin(2100 * x * w) * np.sin(3000 * y * z + w)
        return (np.abs(x + y + z - 2) + 1e-4 * ripple * (1 + w),)

    evidence = {"x": [(0.5, 0.7, 1), (0.7, 0.9, 1)], "y": [(0.4, 0.6, 1), (0.6, 0.8, 1)]}
    solved = solve("auto", model, evidence | {"z": [(0, 1, 1)], "w": [(0, 1, 1)]})
    assert solved.bounds.stop == "converged"
    assert solved.bounds.ranges[:, 0, 0] == pytest.approx([-2e-4] * 4, abs=1e-5)
    assert "small gains" in solved.search.warnings[0]
    assert solved.evaluations < 125_000
