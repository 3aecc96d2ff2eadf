"""Studies whose cells are drawn and whose Bel and Pl have closed forms. Each gives (deck, belief, plausibility).

The event is y > level, for each level in turn.
"""

import math
from functools import reduce
from statistics import NormalDist

import numpy as np


def tail(z):
    return math.erfc(z / math.sqrt(2)) / 2


def study(formula, variables, levels):
    method = {"distribution": "complementary", "response_levels": levels}
    return {"method": {"global_evidence": method}, "variables": variables, "interface": {"expression": {"y": formula}}}


def evidence(*rows):
    return [{"interval": [lower, upper], "bpa": bpa} for lower, upper, bpa in rows]


def sum_of(masses, count):
    """The masses of 0, 1, 2, ... as the sum of `count` independent whole numbers with these masses."""
    return reduce(np.convolve, [masses] * count)


def margin():
    """A load less a strength whose mean is an interval."""
    normal = {"s": {"mean": 3, "std_deviation": 1}, "r": {"mean": [10, 10.5], "std_deviation": 1}}
    levels = [-5, -0.5]
    truths = ([tail((z + gap) / math.sqrt(2)) for z in levels] for gap in (7.5, 7))
    return study("s - r", {"normal_uncertain": normal}, levels), *truths


def two_sided():
    """Too high or too low, with most of the mass on one side."""
    normal = {f"x{k}": {"mean": 0.05, "std_deviation": 0.5} for k in range(4)}
    variables = {"normal_uncertain": normal, "continuous_interval_uncertain": {"e": [0, 0.25]}}
    levels = [2.5, 4.75]
    truths = ([tail(z - e - 0.2) + tail(z - e + 0.2) for z in levels] for e in (0, 0.25))
    return study(f"abs({' + '.join(normal)}) + e", variables, levels), *truths


def chain():
    """Sixteen tolerances of four overlapping intervals each, off to either side."""
    masses, names = [0.1, 0.45, 0.35, 0.1], [f"x{k}" for k in range(16)]
    rows = evidence(*((k, k + 1.25, mass) for k, mass in enumerate(masses)))
    total = sum_of(masses, len(names))
    low = np.arange(len(total)) - 33.0  # of the sum less 33; the range is 20 wide
    least, most = np.maximum(np.maximum(low, -low - 20), 0), np.maximum(-low, low + 20)
    levels = [1.5, 19.5, 24.5]
    truths = ([float(total[ends > z].sum()) for z in levels] for ends in (least, most))
    return study(
        f"abs({' + '.join(names)} - 33)", {"continuous_interval_uncertain": dict.fromkeys(names, rows)}, levels
    ), *truths


def hidden():
    """Two ways to fail. The likelier gives no sign until it is nearly there, so a climb follows the other."""
    normal = {name: {"mean": 0, "std_deviation": 1} for name in "abcd"}
    first, second = tail(4.6), tail(4.2)
    truth = [first + second - first * second]
    formula = "max((a + b) / sqrt(2), 4.6 + 8 * ((c - d) / sqrt(2) - 4.2))"
    return study(formula, {"normal_uncertain": normal}, [4.6]), truth, truth


def light_element():
    """An expert's wide interval of mass 1e-5, in the middle of the others, beside a sum that rarely gets as far."""
    masses, names = [0.5, 0.4, 0.1], [f"x{k}" for k in range(14)]
    inputs = dict.fromkeys(names, evidence(*((k, k + 0.125, mass) for k, mass in enumerate(masses))))
    inputs["w"] = evidence((-1, 0, 0.5), (-40, 40, 1e-5), (0, 1, 0.5 - 1e-5))
    total = sum_of(masses, len(names))
    belief, beyond = total[22:].sum(), total[20:].sum()  # the upper ends add 1.75
    formula = f"max({' + '.join(names)}, w)"
    return study(formula, {"continuous_interval_uncertain": inputs}, [21.5]), [belief], [beyond + 1e-5 * (1 - beyond)]


def sphere():
    """Failure all round: the length of a vector of three normal components."""
    normal, z = {name: {"mean": 0, "std_deviation": 1} for name in "abc"}, 5.0
    truth = [2 * tail(z) + 2 * z * NormalDist().pdf(z)]
    return study("sqrt(a^2 + b^2 + c^2)", {"normal_uncertain": normal}, [z]), truth, truth


def possibility():
    """Two triangular fuzzy numbers. Their cuts' upper ends are uniform, and so are their lower ends."""
    fuzzy = {name: {"support": [0, 2], "core": 1} for name in "ab"}
    return study("a + b", {"fuzzy_uncertain": fuzzy}, [1.5, 3.99]), [0.125, 0], [1, 0.01**2 / 2]


PROBLEMS = {each.__name__: each for each in (margin, two_sided, chain, hidden, light_element, sphere, possibility)}
