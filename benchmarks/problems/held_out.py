"""Problems of the suite's kinds that are not in the suite, with references from an independent search.

`NAMED` are fixed. `drawn(seed)` makes a fresh problem of each of several families, so there are always unseen ones.
"""

import itertools

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt

from problems.suite import FIVE, FOUR, THREE, TWO, alike

ONE = [(0, 1, 1.0)]
NESTED = [(0.4, 0.6, 0.5), (0.2, 0.85, 0.3), (0, 1, 0.2)]
APART = [(0, 0.35, 0.5), (0.55, 1, 0.5)]


def cube(inputs, rows, lower=0, upper=1):
    return alike(rows, **{f"x{j}": (lower, upper) for j in range(inputs)})


def wave(x):
    return (sin(10 * pi * x) / (2 * x) + (x - 1) ** 4,)


def branin(x, y):
    return ((y - 5.1 / (4 * pi**2) * x**2 + 5 / pi * x - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10,)


def peaks(x, y):
    first = 3 * (1 - x) ** 2 * exp(-(x**2) - (y + 1) ** 2) - exp(-((x + 1) ** 2) - y**2) / 3
    return (first - 10 * (x / 5 - x**3 - y**5) * exp(-(x**2) - y**2),)


def ripples(x, y):
    return (x**2 + y**2 - 0.6 * cos(9 * x) - 0.6 * cos(7 * y + x),)


def styblinski(*x):
    return (sum(v**4 - 16 * v**2 + 5 * v for v in x) / 2,)


def rosenbrock(x, y, z):
    return (100 * (y - x**2) ** 2 + (1 - x) ** 2 + 100 * (z - y**2) ** 2 + (1 - y) ** 2,)


def tresca(sx, sy, shear):
    radius = sqrt((sx - sy) ** 2 / 4 + shear**2)
    return (np.maximum(2 * radius, abs(sx + sy) / 2 + radius),)


def crease(x, y):
    return (abs(y - x**2 + 0.3) + 0.2 * (x - 0.4) ** 2,)


def weakest(a, b, c, d):
    return (np.minimum(np.minimum(a * b + c, 2 - a + 0.5 * d**2), 1.6 - b * c + 0.3 * d),)


def clipped(x, y, z):
    return (np.clip(2 * x * y + z - 0.5, 0, 1.5),)


def absorber(w, tuning, damping):
    top = (tuning**2 - w**2) + 2j * damping * w
    return (abs(top / ((1 - w**2 + 0.04j * w) * top - 0.1 * w**2 * (tuning**2 + 2j * damping * w))),)


def bandpass(r, inductance, capacitance, w):
    return (20 * np.log10(r / sqrt(r**2 + (w * inductance - 1 / (w * capacitance)) ** 2)),)


def piston(m, s, v, k, p, ta, t):
    a = p * s + 19.62 * m - k * v / s
    volume = s / (2 * k) * (sqrt(a**2 + 4 * k * p * v * ta / t) - a)
    return (2 * pi * sqrt(m / (k + s**2 * p * v * ta / (t * volume**2))),)


def circuit(rb1, rb2, rf, rc1, rc2, beta):
    gain = beta * (rc2 + 9)
    return (((12 * rb2 / (rb1 + rb2) + 0.74) * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (gain + rf),)


def friedman(a, b, c, d, e):
    return (10 * sin(pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e,)


def dozen(*x):
    trend = exp(sum((-1) ** j * v / (2 + j) for j, v in enumerate(x[1:])))
    return (trend * (1 + 0.1 * (x[0] - 0.3 - 0.3 * x[1]) ** 2),)


def hartmann6(*x):
    a = [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
    p = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    wells = [exp(-sum(a[i][j] * (v - p[i][j] / 1e4) ** 2 for j, v in enumerate(x))) for i in range(4)]
    return (-(wells[0] + 1.2 * wells[1] + 3 * wells[2] + 3.2 * wells[3]),)


def decades(rate, modulus, gap):
    return 1e9 + 1e3 * exp(-(log(rate / 3e-4) ** 2) / 6) * modulus / 2e11, 1e-12 * sqrt(rate) / gap


def plane(a, b, c, d):
    return 3 * a - 2 * b + 0.01 * c, 7.0 + 0 * d


def stairs(x, y):
    return (np.floor(3 * x) + np.floor(2 * y + x),)


def cliff(x, y):
    return (x + 0.5 * sin(3 * y) - 0.8 * (x > 0.52),)


NAMED = {
    "wave": (wave, alike(FIVE, x=(0.5, 2.5))),
    "branin": (branin, alike(FOUR, x=(-5, 10), y=(0, 15))),
    "peaks": (peaks, cube(2, NESTED, -3, 3)),
    "ripples": (ripples, cube(2, THREE, -1, 1.2)),
    "styblinski": (styblinski, cube(4, TWO, -4, 4)),
    "rosenbrock": (rosenbrock, cube(3, THREE, -1.5, 1.5)),
    "hartmann6": (hartmann6, cube(6, ONE)),
    "tresca": (tresca, alike(THREE, sx=(-100, 200), sy=(-150, 120), shear=(-30, 80))),
    "crease": (crease, cube(2, FOUR, -1, 1)),
    "weakest": (weakest, cube(4, TWO, 0, 1.5)),
    "clipped": (clipped, cube(3, THREE)),
    "absorber": (absorber, alike(THREE, w=(0.6, 1.4), tuning=(0.8, 1.05), damping=(0.08, 0.25))),
    "bandpass": (bandpass, alike(TWO, r=(10, 40), inductance=(8e-3, 12e-3), capacitance=(8e-7, 12e-7), w=(6e3, 14e3))),
    "piston": (
        piston,
        alike(TWO, m=(30, 60), s=(0.005, 0.02), v=(0.002, 0.01), k=(1e3, 5e3), p=(9e4, 11e4))
        | alike(ONE, ta=(290, 296), t=(340, 360)),
    ),
    "circuit": (circuit, alike(APART, a=(50, 150), b=(25, 70), f=(0.5, 3), c=(1.2, 2.5), d=(0.25, 1.2), e=(50, 300))),
    "friedman": (friedman, cube(5, TWO)),
    "dozen": (dozen, cube(12, ONE) | cube(5, TWO)),
    "decades": (
        decades,
        {"rate": [(1e-6, 1e-3, 0.5), (1e-4, 1.0, 0.5)]} | alike(THREE, modulus=(1e11, 3e11), gap=(1e-9, 5e-9)),
    ),
    "plane": (plane, cube(4, APART)),
    "stairs": (stairs, cube(2, THREE)),
    "cliff": (cliff, cube(2, THREE)),
}


def drawn(seed):
    """One random problem of each family."""
    rng = np.random.default_rng(seed)

    def planes(count, inputs, size=1.0):
        normals, through = size * rng.normal(size=(count, inputs)), rng.uniform(0.2, 0.8, (count, inputs))
        return lambda x: np.stack(x, axis=-1) @ normals.T - (normals * through).sum(axis=1)

    def evidence(inputs):
        return cube(inputs, {2: FOUR, 3: THREE, 4: TWO}[inputs])

    a, b, c, d = rng.integers(2, 5, size=4)
    many = rng.integers(5, 13)
    centres, widths, heights = rng.random((6, a)), rng.uniform(0.15, 0.4, (6, a)), rng.normal(size=6)
    phases, facets, detuning, tilt = planes(4, b, 4.0), planes(3, c), planes(1, d), planes(1, d, 0.4)
    powers, peak = rng.normal(size=many) * 10 ** rng.uniform(-1.5, 0, many), rng.uniform(0.1, 0.9)

    def bumps(*x):
        return (exp(-(((np.stack(x, axis=-1)[..., None, :] - centres) / widths) ** 2).sum(axis=-1)) @ heights,)

    def waves(*x):
        return (sin(phases(x) + np.arange(4)).sum(axis=-1),)

    def kinks(*x):
        return (facets(x).max(axis=-1) + 0.5 * (x[0] - 0.5) ** 2 + 0.3 * x[0] * x[1],)

    def ridge(*x):
        return (exp(tilt(x)[..., 0]) / sqrt((detuning(x)[..., 0] + 0.3 * x[0] ** 2) ** 2 + 0.02) - 3 * x[1],)

    def trend(*x):
        product = exp(sum(power * log(1 + v) for power, v in zip(powers, x, strict=True)))
        return (product * (1 + 0.1 * cos(3 * (x[-1] - peak)) - powers[-1] * x[-1] / 2) + 0.2 * x[0] * x[1],)

    problems = {bumps: evidence(a), waves: evidence(b), kinks: evidence(c), ridge: evidence(d)}
    problems[trend] = cube(many, ONE) | cube(4, TWO)
    return {f"{model.__name__}{seed}": (model, rows) for model, rows in problems.items()}


def reference(model, evidence):
    """[cell, response, (min, max)] by dense sampling and then differential evolution, with no part of evprop."""
    boxes = np.array(list(itertools.product(*evidence.values())))
    lower, upper = boxes[:, None, :, 0], boxes[:, None, :, 1]

    wide = (lower > 0) & (upper > 100 * lower)
    ratio = np.where(wide, upper, 1) / np.where(wide, lower, 1)

    def place(unit):
        return (
            np.where(wide, lower * ratio**unit, lower + unit * (upper - lower))
            if wide.any()
            else lower + unit * (upper - lower)
        )

    def response(r, sign):
        return lambda unit: sign * model(*np.moveaxis(place(unit), -1, 0))[r]

    responses, shape = range(len(model(*lower[0].T))), (len(boxes), len(evidence))
    return np.array([[sign * _least(response(r, sign), *shape) for sign in (1, -1)] for r in responses]).transpose(
        2, 0, 1
    )


def _least(function, cells, inputs, size=40):
    rng, least, cell = np.random.default_rng(0), np.inf, np.arange(cells)[:, None]
    for samples in (size, 500, 5000):
        unit = rng.uniform(-0.15, 1.15, (cells, samples, inputs)).clip(0, 1)
        unit = unit[cell, np.argsort(function(unit), axis=1)[:, :size]]
        values = function(unit)
        for _ in range(150 + 40 * inputs):
            base, plus, minus = (unit[:, rng.permutation(size)] for _ in range(3))
            trial = np.where(rng.random(unit.shape) < 0.9, base + rng.uniform(0.4, 0.9) * (plus - minus), unit).clip(
                0, 1
            )
            tried = function(trial)
            unit, values = np.where((tried <= values)[..., None], trial, unit), np.minimum(tried, values)
        least = np.minimum(least, values.min(axis=1))
    return least
