"""The value at which Dakota holds a variable that the method does not vary."""

import math
from collections.abc import Callable

import numpy as np

from evprop.deck.dakota.variables.declared import Declared
from evprop.deck.dakota.variables.laws import family_of, histogram, lognormal_forms, parameters_of

Value = int | float | str

_EULER = 0.5772156649015329
_BOUNDS = ("lower_bounds", "upper_bounds")
_SHAPE = ("alphas", "betas")
_TRIALS = ("probability_per_trial", "num_trials")
_MEANS: dict[str, tuple[tuple[str, ...], Callable[..., float]]] = {
    "uniform": (_BOUNDS, lambda low, high: (low + high) / 2),
    "loguniform": (_BOUNDS, lambda low, high: (high - low) / (math.log(high) - math.log(low))),
    "triangular": (("modes", *_BOUNDS), lambda mode, low, high: (low + mode + high) / 3),
    "exponential": (("betas",), lambda beta: beta),
    "beta": ((*_SHAPE, *_BOUNDS), lambda alpha, beta, low, high: low + alpha / (alpha + beta) * (high - low)),
    "gamma": (_SHAPE, lambda alpha, beta: alpha * beta),
    "gumbel": (_SHAPE, lambda alpha, beta: beta + _EULER / alpha),
    "frechet": (_SHAPE, lambda alpha, beta: beta * math.gamma(1 - 1 / alpha) if alpha > 1 else math.inf),
    "weibull": (_SHAPE, lambda alpha, beta: beta * math.gamma(1 + 1 / alpha)),
    "poisson": (("lambdas",), int),
    "binomial": (_TRIALS, lambda p, n: int(n * p)),
    "negative_binomial": (_TRIALS, lambda p, n: int(n * (1 - p) / p)),
    "geometric": (_TRIALS[:1], lambda p: int((1 - p) / p)),
    "hypergeometric": (("total_population", "selected_population", "num_drawn"), lambda n, k, m: m * k // n),
}


def held_value(variable: Declared) -> Value:
    given: Value | None = variable.own(variable.kind.initial)
    if variable.in_set and variable.kind.group != "aleatory":
        return _element(variable, given)
    if given is None and family_of(variable).startswith("histogram"):
        return _histogram_mean(variable)
    if isinstance(given, str):
        return given
    lower, upper = variable.bounds
    if given is None:
        given = _mean(variable) if variable.kind.group == "aleatory" else _middle(variable)
    return min(max(given, lower), upper)


def _element(variable: Declared, given: Value | None) -> Value:
    elements: list[Value] = sorted(set(variable.listed("elements")))
    if given is None:
        return elements[(len(elements) - 1) // 2]
    if given not in elements:
        initial = variable.entry.need(variable.kind.initial)
        raise initial.mistake(f"{given!r} is not among the elements of '{variable.name}'", variable.index)
    return given


def _middle(variable: Declared) -> float:
    """With one bound, this follows the default parser of Dakota 6.24."""
    ends = [end for end in variable.bounds if math.isfinite(end)]
    if variable.kind.domain == "range":
        return sum(ends) // 2 if len(ends) == 2 else 0
    return sum(ends) / len(ends) if ends else 0.0


def _mean(variable: Declared) -> float:
    law = family_of(variable)
    try:
        if law in ("normal", "lognormal"):
            mean = _off_the_bounds(variable, law)
        else:
            keys, formula = _MEANS[law]
            mean = formula(*variable.needed(*keys))
    except (ArithmeticError, ValueError):
        mean = math.nan
    if not math.isfinite(mean):
        raise variable.entry.mistake(f"'{variable.name}' has no mean; correct its parameters, or give 'initial_point'")
    return mean


def _histogram_mean(variable: Declared) -> Value:
    """Of points, the one nearest the mean. Strings count by their places, and between two of them the later wins."""
    points, weights = histogram(variable)
    if not variable.in_set:
        return float(np.dot(weights, np.add(points[:-1], points[1:])) / 2)
    if variable.kind.domain == "string":
        return str(points[math.floor(np.dot(weights, range(len(points))) + 0.5)])
    nearest: Value = points[np.abs(np.subtract(points, np.dot(weights, points))).argmin()]
    return nearest


def _off_the_bounds(variable: Declared, law: str) -> float:
    """Dakota keeps the value half a standard deviation from the bounds, or midway if they are closer than that."""
    lower, upper = variable.bounds
    given = parameters_of(variable)
    forms = lognormal_forms(given) if "std_deviation" not in given else given
    mean, deviation = forms["mean"], forms["std_deviation"]
    lower = max(lower, 0.0) if law == "lognormal" else lower
    margin = min(deviation, upper - lower) / 2
    return min(max(mean, lower + margin), upper - margin)
