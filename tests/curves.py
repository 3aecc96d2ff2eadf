"""A cooling body, T(t) = 20 + A exp(-k t), as a field, and its bounds in closed form."""

from functools import cache

import numpy as np
from studies import deck, intervals

import evprop

TIMES = np.array([0, 1, 2, 5, 7.5, 10])
COOLING_CELLS = ((0.1, 0.2, 0.6), (0.15, 0.3, 0.4))  # of k; A is in [70, 80]


def cooling(axis=None, derived=None, **keys):
    keys = {"solver": "vertex", "response_levels": {"T": [60]}, "probability_levels": {"T": [0.5]}} | keys
    content = deck({"T": "20 + A * exp(-k * time)"}, {"A": [70, 80], "k": intervals(*COOLING_CELLS)}, **keys)
    field = (axis or {"coordinates": TIMES.tolist()}) | {"coordinate_name": "time"}
    return content | {"responses": {"fields": {"T": field}, "derived": derived or {}}}


@cache
def cooled():
    return evprop.run(cooling())


def cooling_bounds(times):
    """The least and the greatest T, each of shape (cells, times)."""
    slow, fast, _ = np.array(COOLING_CELLS).T
    return 20 + 70 * np.exp(-np.outer(fast, times)), 20 + 80 * np.exp(-np.outer(slow, times))


@cache
def awkward_fields():
    fields = {
        "sweep": {"from": 0.01, "to": 100, "length": 9, "spacing": "log", "coordinate_name": "f"},
        "lone": {"length": 1},
        "far": {"coordinates": [1e9 + 2, 1e9 + 1, 1e9], "coordinate_name": "s"},
        "$a$ <b>": {"length": 2, "coordinate_name": "</svg><script>alert(1)</script>"},
    }
    formulas = dict(zip(fields, ("x * f", "x", "1e12 + x * (s - 1e9)", "-1e-300 * x"), strict=True))
    method = {"solver": "vertex", "distribution": "complementary", "response_levels": {"sweep": [150]}}
    content = deck(formulas, {"x": intervals((0, 1, 0.9999), (1, 2, 1e-4))}, **method)
    return evprop.run(content | {"responses": {"fields": fields}})
