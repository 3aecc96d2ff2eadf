"""For the solvers that know which points each cell needs: vertex, monotone and certified."""

from collections.abc import Iterable

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.bounding.search import BudgetSpent, Search
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.variable import Variable

# Past this many points, remembering them and sharing them between cells costs more than a cheap model does.
MANY_POINTS = 250_000
# Differences under this share of a response's range are put down to rounding.
NOISE = 1e-9


def evaluate(search: Search, points: Floats, owners: Ints, planned: float) -> Floats:
    """`search.evaluate`, except that in a plan of very many points each counts for its owner alone."""
    if planned <= MANY_POINTS:
        return search.evaluate(points, owners)
    values = search.evaluator.values(points, distinct=True)
    ids, bounds, rows = extremes(values, owners[: len(values)])
    search.ranges.improve(ids, bounds, points, rows)
    if len(values) < len(points):
        raise BudgetSpent
    return values


def affordable(search: Search, wanted: int, cost: int = 1) -> int:
    """How many items of `cost` points to ask for at once, so that it is known which were done when the budget ends.

    At least one, since points that were evaluated before are free.
    """
    remaining = search.evaluator.remaining
    return wanted if remaining is None else max(1, min(wanted, remaining // cost))


def keys_of(values: Floats) -> Floats:
    """Shape (responses, 2, points): both ends as something to minimise. A failed point wins both."""
    keys = np.stack([values.T, -values.T], axis=1)
    return np.fmax(keys, -np.inf, out=keys) if np.isnan(values).any() else keys


def extremes(values: Floats, owners: Ints) -> tuple[Ints, Floats, Ints]:
    """The distinct owners, their ranges (owners, responses, 2), and the rows of `values` that attain them."""
    ids, group = np.unique(owners, return_inverse=True)
    keys = keys_of(values)
    least = np.full((len(ids), *keys.shape[:2]), np.inf)
    rows = np.zeros(least.shape, dtype=np.int64)
    for response, end in np.ndindex(keys.shape[:2]):
        np.minimum.at(least[:, response, end], group, keys[response, end])
        winners = np.flatnonzero(keys[response, end] == least[group, response, end])
        rows[group[winners], response, end] = winners
    return ids, least * SIGN, rows


def warn_if_beaten(search: Search, corners: Floats, responses: Iterable[int], advice: str) -> None:
    """Warn where a point in a cell went beyond `corners`, the ranges (cells, responses, 2) that monotonicity gave."""
    spread, seen = search.ranges.spread(), search.ranges.values
    for response in responses:
        with np.errstate(invalid="ignore"):
            excess = (corners[:, response] - seen[:, response]) * SIGN
        excess[~np.isfinite(excess)] = 0
        cell, end = divmod(int(excess.argmax()), 2)
        if excess[cell, end] > NOISE * spread[response]:
            point = search.ranges.where(np.array([cell]), response, end)[0]
            search.warnings.append(
                f"{search.evaluator.responses[response]} is {seen[cell, response, end]:.9g} at "
                f"{describe(search.cells.variables, point)}, beyond the {corners[cell, response, end]:.9g} that was "
                f"taken for the {('minimum', 'maximum')[end]} of a cell that holds this point. {advice}"
            )


def describe(variables: Iterable[Variable], point: Floats) -> str:
    return ", ".join(f"{variable.name} = {show(variable, x)}" for variable, x in zip(variables, point, strict=True))


def show(variable: Variable, x: float) -> str:
    value = variable.value(x)
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def describe_line(variables: tuple[Variable, ...], axis: int, points: Floats, values: Floats) -> str:
    """Values at points that differ in one variable only."""
    steps = [show(variables[axis], x) for x in points[:, axis]]
    text = f"it is {', '.join(f'{value:.9g}' for value in values)} at {variables[axis].name} = {', '.join(steps)}"
    others = describe(variables[:axis] + variables[axis + 1 :], np.delete(points[0], axis))
    return f"{text} with {others}" if others else text
