"""Problems beyond the suite, of the kinds that defeat searches, each with ranges found without evprop.

Most have a structure that gives the range exactly and that the solvers are never told of.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy import optimize

from evprop.evidence.variable import Variable
from problems.suite import FIVE, FOUR, THREE, TWO, spread

ONE = [(0, 1, 1.0)]
NESTED = [(0, 1, 0.2), (0.2, 0.85, 0.3), (0.42, 0.6, 0.4), (0.5, 0.5, 0.1)]
GAPPED = [(0, 0.3, 0.4), (0.45, 0.45, 0.2), (0.55, 1, 0.4)]


@dataclass(frozen=True)
class Problem:
    function: Callable  # of an array (variables, ...)
    evidence: dict
    range_over: Callable  # of one focal element per variable, as (lower, upper) or a list of values

    def model(self, *x):
        return (self.function(np.array(x, dtype=float)),)

    def by_name(self, **x):
        return self.model(*(x[name] for name in self.evidence))

    def truth(self):
        return np.array(
            [[self.range_over(cell)] for cell in itertools.product(*map(_elements, self.evidence.values()))]
        )


def _elements(evidence):
    if not isinstance(evidence, Variable):
        return [row[:2] for row in evidence]
    if evidence.kind == "integer":
        return [list(np.arange(a, b + 1)) for a, b in zip(evidence.lower, evidence.upper, strict=True)]
    return [list(np.array(evidence.values)[held]) for held in evidence.members]


def inputs(lower, upper, *patterns):
    return {f"x{j}": spread(lower, upper, rows) for j, rows in enumerate(patterns)}


def line_range(g, lower, upper):
    """By a dense grid, laid again around its best point until it is as fine as the numbers allow."""
    ends = []
    for sign in (1, -1):
        x = np.linspace(lower, upper, 20_001)
        for _ in range(4):
            best = np.argmin(sign * g(x))
            found, x = g(x)[best], np.r_[np.linspace(x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)], 201)]
        ends.append(found)
    return ends


def separable(term, evidence, combine=np.sum):
    """The sum, or the product if all are positive, of term(j, x[j])."""

    def range_over(cell):
        return combine([line_range(lambda x, j=j: term(j, x), *ends) for j, ends in enumerate(cell)], axis=0)

    return Problem(lambda x: combine([term(j, column) for j, column in enumerate(x)], axis=0), evidence, range_over)


def ridge(g, weights, evidence):
    """g(w.x), constant on oblique planes."""

    def range_over(cell):
        return line_range(g, *np.sort(np.array(cell) * np.array(weights)[:, None]).sum(axis=0))

    return Problem(lambda x: g(np.dot(weights, x)), evidence, range_over)


def radial(g, centre, evidence):
    """g(|x - c|), constant on spheres."""

    def range_over(cell):
        offsets = np.array(cell) - np.array(centre)[:, None]
        return line_range(g, np.linalg.norm(np.clip(0, *offsets.T)), np.linalg.norm(np.abs(offsets).max(axis=1)))

    return Problem(lambda x: g(np.linalg.norm(x.T - centre, axis=-1)), evidence, range_over)


def convex(function, minimum, evidence):
    """The maximum of a convex function is at a corner."""
    return Problem(
        function, evidence, lambda cell: (minimum(cell), function(np.array([*itertools.product(*cell)]).T).max())
    )


def facets(seed, count, evidence):
    """The greatest of `count` random planes, whose minimum is a linear program."""
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(count, len(evidence))), rng.normal(size=count) / 4

    def minimum(cell):
        cost = np.eye(len(cell) + 1)[-1]
        return optimize.linprog(cost, np.c_[A, -np.ones(count)], -b, bounds=[*cell, (None, None)]).fun

    return convex(lambda x: (x.T @ A.T + b).max(axis=-1), minimum, evidence)


def valley(seed, condition, evidence):
    """A rotated quadratic of the given condition number, whose minimum is a bounded least-squares problem."""
    rng, d = np.random.default_rng(seed), len(evidence)
    A = np.geomspace(1, sqrt(condition), d)[:, None] * np.linalg.qr(rng.normal(size=(d, d)))[0]
    b = A @ rng.uniform(-0.5, 0.5, d)

    def minimum(cell):
        return 2 * optimize.lsq_linear(A, b, np.array(cell).T, method="bvls").cost

    return convex(lambda x: ((x.T @ A.T - b) ** 2).sum(axis=-1), minimum, evidence)


def plane(function, evidence):
    """Two inputs and no structure: a dense grid, then SciPy's simplex search from its best points."""

    def range_over(cell):
        grid = np.array(np.meshgrid(*(np.linspace(*ends, 401) for ends in cell))).reshape(2, -1)
        ends = []
        for sign in (1, -1):
            starts = grid.T[np.argsort(sign * function(grid))[:3]]
            found = [
                optimize.minimize(lambda x, s=sign: s * function(x), x, method="Nelder-Mead", bounds=cell, tol=1e-8).fun
                for x in starts
            ]
            ends.append(sign * min(found))
        return ends

    return Problem(function, evidence, range_over)


def mixed(function, evidence):
    """One continuous input, the first, and every combination of the discrete ones in turn."""

    def range_over(cell):
        found = [
            line_range(lambda x, rest=rest: function([x, *rest]), *cell[0]) for rest in itertools.product(*cell[1:])
        ]
        return np.min(found), np.max(found)

    return Problem(function, evidence, range_over)


def integers(name, *ends):
    return Variable.from_intervals(name, [(a, b, 1 / len(ends)) for a, b in ends], integer=True)


def _branin(x):
    return (x[1] - 5.1 * x[0] ** 2 / (4 * pi**2) + 5 * x[0] / pi - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x[0])


def _absorber(x):
    """A mass with a tuned damper, at the forcing frequency x[0] and the tuning x[1]: two curved resonances."""
    w, link = x[0], x[1] ** 2 + 0.06j * x[0] * x[1]
    return np.abs((link - w**2) / ((1 - w**2 + 0.02j * w) * (link - w**2) - 0.1 * w**2 * link))


def _eggholder(x):
    return -(x[1] + 47) * sin(sqrt(abs(x[0] / 2 + x[1] + 47))) - x[0] * sin(sqrt(abs(x[0] - x[1] - 47)))


# The effort and the rules of `auto` were chosen on these and on the suite.
TUNING = {
    "wiggle": separable(lambda j, x: sin(10 * pi * x) / (2 * x) + (x - 1) ** 4, inputs(0.5, 2.5, FIVE)),
    "rastrigin": separable(lambda j, x: x**2 - 10 * cos(2 * pi * x), inputs(-3.3, 4.1, *[THREE] * 3, ONE)),
    "sobol_g": separable(lambda j, x: (abs(4 * x - 2) + j) / (1 + j), inputs(0, 1, *[TWO] * 6), np.prod),
    "stairs": separable(lambda j, x: np.floor(3 * x + 0.3 * j) - 2 * x, inputs(0.05, 1.9, THREE, GAPPED, TWO)),
    "waves": ridge(lambda t: sin(4 * t) + 0.3 * t, [1, -0.7, 0.4, 1.3, 0.2], inputs(0, 2, *[TWO] * 5)),
    "drop_wave": radial(lambda r: -(1 + cos(12 * r)) / (r**2 / 2 + 2), [0.2, -0.3], inputs(-2, 2, FOUR, NESTED)),
    "bump": radial(lambda r: exp(-((r / 0.25) ** 2)), [0.3, 0.55, 0.7, 0.4], inputs(0, 1, TWO, TWO, THREE, ONE)),
    "facets5": facets(1, 12, inputs(-1, 1, *[TWO] * 5)),
    "valley6": valley(2, 1e5, inputs(-1, 1, *[TWO] * 4, ONE, ONE)),
    "branin": plane(_branin, {"x": spread(-5, 10, FIVE), "y": spread(0, 15, FOUR)}),
    "absorber": plane(_absorber, {"w": spread(0.6, 1.5, FOUR), "tuning": spread(0.7, 1.2, THREE)}),
    "gears": mixed(
        lambda x: sin(x[0] * x[1] / 4) * x[2] + (x[1] - 3 * x[0] - 4) ** 2 / 60,
        {
            "x": spread(0, 4, THREE),
            "n": integers("n", (1, 12), (8, 30)),
            "k": Variable.from_sets("k", [{-2, 0.5}, {0.5, 1, 3}], [0.5, 0.5]),
        },
    ),
    "lattice": mixed(
        lambda x: (x[1] - 0.37 * x[2] - 5 * x[0]) ** 2 / 50 + cos(x[1]) + sin(x[2] + x[0]),
        {"x": spread(0, 2, TWO), "m": integers("m", (0, 15), (10, 24)), "n": integers("n", (0, 20), (7, 7))},
    ),
    "plies": mixed(
        lambda x: abs(cos(x[1] * x[0] / 3) + 0.1 * x[2] - 0.4) + (x[0] - x[2] / 7) ** 2 / 5 + sin(x[1] * x[2]) / 3,
        {"x": spread(0, 3, THREE), "m": integers("m", (1, 9), (6, 18)), "n": integers("n", (0, 12))},
    ),
}

# These only judge it.
HELD_OUT = {
    "schwefel": separable(lambda j, x: -x * sin(sqrt(abs(x))), inputs(-500, 500, FOUR, THREE, NESTED)),
    "michalewicz": separable(lambda j, x: -sin(x) * sin((j + 1) * x**2 / pi) ** 20, inputs(0, pi, *[TWO] * 5)),
    "styblinski12": separable(lambda j, x: x**4 - 16 * x**2 + 5 * x, inputs(-4, 4, *[TWO] * 4, *[ONE] * 8)),
    "offset": separable(lambda j, x: 1e9 + 100.0**-j * sin(3e6 * x), inputs(1e-6, 4e-6, FOUR, THREE, TWO)),
    "resonance": ridge(lambda t: 1 / np.hypot(1 - t**2, 0.02 * t), [0.5, 0.3, 0.2, -0.2], inputs(0.5, 2, *[THREE] * 4)),
    "terraces": ridge(lambda t: np.floor(2 * t) - 1.2 * t, [1, 0.6, -0.8], inputs(0.013, 2, THREE, THREE, GAPPED)),
    "dead_zone": radial(lambda r: np.maximum(0.45 - r, 0), [0.6, 0.3, 0.45], inputs(0, 1, FOUR, THREE, NESTED)),
    "cone8": radial(lambda r: r, np.linspace(-0.6, 0.5, 8), inputs(-1, 1, *[TWO] * 5, *[ONE] * 3)),
    "facets9": facets(3, 20, inputs(-1, 1, *[TWO] * 3, *[ONE] * 6)),
    "valley12": valley(4, 1e3, inputs(-1, 1, *[TWO] * 3, *[ONE] * 9)),
    "eggholder": plane(_eggholder, inputs(-512, 512, FOUR, THREE)),
    "folded": plane(lambda x: 10 * abs(x[1] - x[0] ** 2) + abs(1 - x[0]), inputs(-2, 2, THREE, FOUR)),
    "detents": mixed(
        lambda x: cos(2 * x[0] + x[1]) * sin(0.7 * x[2] * x[3]) + (x[0] * x[3] - x[1] / 4) ** 2 / 30,
        {
            "x": spread(-1, 3, TWO),
            "m": integers("m", (0, 9), (5, 14)),
            "n": integers("n", (1, 6)),
            "k": Variable.from_sets("k", [{0.4, 1, 2.5}], [1]),
        },
    ),
}
