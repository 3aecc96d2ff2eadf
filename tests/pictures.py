"""Results to draw, and what the drawings must show, worked out from the focal elements alone."""

import warnings
from functools import cache

import numpy as np
from studies import EXAMPLES, deck, intervals, load, save

import evprop
from evprop.result.reading import read_result

# With y = x, these are the cells.
PLAIN = ((0, 2, 0.5), (1, 3, 0.25), (2, 5, 0.25))
TAILED = ((2, 4, 0.5), (3, 5, 0.4989), (4, 7, 1e-3), (0, 9, 1e-4))
HOSTILE = (
    "</svg><script>document.title='run'</script>",
    '"><img src=x onerror=alert(1)>',
    r"$\frac{a$ and $b_1$",
    "[bold red]{{ 7 * 7 }}&amp;",
    "応力 напряжение",
    "W" * 150,
)


def run(content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return evprop.run(content)


@cache
def beam():
    return run(EXAMPLES / "decks/cantilever/deck.yaml")


def identity(cells, formula="x", **keys):
    return run(deck(formula, {"x": intervals(*cells)}, **{"solver": "vertex"} | keys))


def measures(cells, z, above):
    """Bel and Pl of y > z, or of y <= z."""
    if above:
        return sum(m for low, _, m in cells if low > z), sum(m for _, high, m in cells if high > z)
    return sum(m for _, high, m in cells if high <= z), sum(m for low, _, m in cells if low <= z)


def scale(ticks, log=False):
    """From a place in a drawing to a value, as a reader would get it from (place, label) pairs."""
    ticks = [(at, float(label)) for at, label in ticks if not (log and label in ("0", "less"))]
    places, values = np.array(ticks).T
    values = np.log10(values) if log else values
    slope, start = np.polyfit(places, values, 1)
    assert np.allclose(slope * places + start, values, rtol=0, atol=2e-3 * np.ptp(values)), "unevenly spaced ticks"
    return lambda at: 10 ** (slope * at + start) if log else slope * at + start


def stored(result, folder, change=lambda content: None):
    path = save(folder / "stored.json", result.to_dict())
    content = load(path)
    change(content)
    return read_result(save(path, content))


def least_fields(content):
    """Keep only the fields that every result has had."""
    for key in content.keys() - {"format_version", "variables", "evaluations", "responses"}:
        del content[key]
    for response in content["responses"].values():
        for key in response.keys() - {"bounds", "min", "max", "response_levels", "probability_levels", "cells"}:
            del response[key]


def without_cells(content):
    for response in content["responses"].values():
        del response["cells"]


def _failing(formula, **keys):
    content = deck(formula, {"x": intervals(*PLAIN)}, solver="vertex", **keys)
    content["interface"]["failure_capture"] = "ignorance"
    return run(content)


def _hostile():
    requirements = [{"name": name, "response": name, "above": 1, "max_plausibility": 0.5} for name in HOSTILE]
    sets = {name: [{"values": [name, "other"], "bpa": 1}] for name in HOSTILE[:2]}
    return identity(
        PLAIN, dict.fromkeys(HOSTILE, "x"), requirements=requirements, variables={"discrete_uncertain_set": sets}
    )


_MAGNITUDES = {"constant": "5 + 0 * x", "offset": "1e12 + x / 100", "tiny": "x * 1e-300", "huge": "(x - 2.5) * 3e307"}
AWKWARD = {
    "one cell": lambda: identity([(1, 2, 1)]),
    "magnitudes": lambda: identity(PLAIN, _MAGNITUDES),
    "partly unbounded": lambda: _failing("log(x - 0.5)", response_levels=[0.5], probability_levels=[0.25]),
    "unbounded": lambda: _failing("log(abs(x - 2))"),
    "unbounded range": lambda: _failing("log(x - 0.5)", name="global_interval_est"),
    "hostile": _hostile,
    "unconverged": lambda: identity(
        PLAIN,
        "sin(5 * x)",
        solver="auto",
        max_function_evaluations=8,
        requirements=[{"response": "y", "above": 2, "max_plausibility": 0.5}],
    ),
}


@cache
def awkward(case):
    return AWKWARD[case]()
