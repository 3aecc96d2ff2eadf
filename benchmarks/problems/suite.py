"""Ten evidence problems: a NumPy model and, per variable, (lower, upper, bpa) rows.

The models are the usual test functions of the field; the evidence on their inputs is ours,
except for `textbook`, whose figures are those of Dakota's evidence example.
"""

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt


def textbook(x1, x2):
    return (x1 - 1) ** 4 + (x2 - 1) ** 4, x1**2 - x2 / 2


def power(a, b):
    return ((a + b) ** a,)


def camel(x, y):
    return ((4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2,)


def ishigami(x1, x2, x3):
    return (sin(x1) + 7 * sin(x2) ** 2 + 0.1 * x3**4 * sin(x1),)


def hartmann3(x1, x2, x3):
    terms = [
        (1.0, (3.0, 10, 30), (0.3689, 0.1170, 0.2673)),
        (1.2, (0.1, 10, 35), (0.4699, 0.4387, 0.7470)),
        (3.0, (3.0, 10, 30), (0.1091, 0.8732, 0.5547)),
        (3.2, (0.1, 10, 35), (0.0381, 0.5743, 0.8828)),
    ]
    x = (x1, x2, x3)
    return (-sum(c * exp(-sum(a[i] * (x[i] - p[i]) ** 2 for i in range(3))) for c, a, p in terms),)


def kinked(x1, x2, x3):
    return (np.maximum(abs(x1 - 0.3) + 0.5 * x2, x3**2 - x1 * x2),)


def oscillator(m, k, c, w):
    return (k / sqrt((k - m * w**2) ** 2 + (c * w) ** 2),)


def cantilever(w, t, E, X, Y):
    stress = 600 * Y / (w * t**2) + 600 * X / (w**2 * t)
    return stress, 4e6 / (E * w * t) * sqrt((Y / t**2) ** 2 + (X / w**2) ** 2)


def borehole(rw, r, Tu, Hu, Tl, Hl, L, Kw):
    ratio = log(r / rw)
    return (2 * pi * Tu * (Hu - Hl) / (ratio * (1 + 2 * L * Tu / (ratio * rw**2 * Kw) + Tu / Tl)),)


def wing(Sw, Wfw, A, sweep, q, taper, tc, Nz, Wdg, Wp):
    c = cos(sweep * pi / 180)
    shape = (A / c**2) ** 0.6 * q**0.006 * taper**0.04 * (100 * tc / c) ** -0.3
    return (0.036 * Sw**0.758 * Wfw**0.0035 * shape * (Nz * Wdg) ** 0.49 + Sw * Wp,)


def spread(lower, upper, rows):
    """Rows given on [0, 1], placed on [lower, upper]."""
    at = lambda u: float(f"{lower + u * (upper - lower):.10g}")  # noqa: E731
    return [(at(a), at(b), mass) for a, b, mass in rows]


TWO = [(0, 0.6, 0.4), (0.35, 1, 0.6)]
THREE = [(0, 0.45, 0.3), (0.3, 0.7, 0.5), (0.6, 1, 0.2)]
FOUR = [(0, 0.3, 0.2), (0.2, 0.6, 0.3), (0.55, 0.8, 0.4), (0.1, 1, 0.1)]
FIVE = [(0, 0.25, 0.1), (0.15, 0.5, 0.3), (0.4, 0.65, 0.25), (0.7, 1, 0.2), (0.2, 0.9, 0.15)]


def alike(rows, **ranges):
    return {name: spread(*ends, rows) for name, ends in ranges.items()}


PROBLEMS = {
    textbook: {
        "x1": [(0.6, 0.9, 0.5), (0.1, 0.5, 0.1), (0.5, 1.0, 0.4)],
        "x2": [(0.3, 0.5, 0.7), (0.6, 0.8, 0.3)],
    },
    power: {
        "a": [(0.5, 1.0, 0.3), (0.2, 0.7, 0.3), (0.1, 0.6, 0.4)],
        "b": [(0.55, 0.6, 0.25), (0.4, 0.8, 0.25), (0.1, 0.7, 0.25), (0.0, 1.0, 0.25)],
    },
    camel: alike(FIVE, x=(-2, 2), y=(-1.1, 1.1)),
    ishigami: alike(FOUR, x1=(-pi, pi), x2=(-pi, pi), x3=(-pi, pi)),
    hartmann3: alike(THREE, x1=(0, 1), x2=(0, 1), x3=(0, 1)),
    kinked: alike(THREE, x1=(-1, 1), x2=(-1, 1), x3=(-1, 1)),
    oscillator: alike(THREE, m=(10, 12), k=(60, 230), c=(5, 25), w=(2, 3.5)),
    cantilever: alike(THREE, w=(2, 3), t=(3, 4), E=(2.6e7, 3.2e7), X=(300, 700), Y=(800, 1200)),
    borehole: alike(
        TWO,
        rw=(0.05, 0.15),
        r=(100, 50000),
        Tu=(63070, 115600),
        Hu=(990, 1110),
        Tl=(63.1, 116),
        Hl=(700, 820),
        L=(1120, 1680),
        Kw=(9855, 12045),
    ),
    wing: alike(
        TWO,
        Sw=(150, 200),
        Wfw=(220, 300),
        A=(6, 10),
        sweep=(-10, 10),
        q=(16, 45),
        taper=(0.5, 1),
        tc=(0.08, 0.18),
        Nz=(2.5, 6),
        Wdg=(1700, 2500),
        Wp=(0.025, 0.08),
    ),
}
