"""Checks across blocks: every name that one block uses must be defined by another."""

from collections.abc import Iterator, Sequence

import numpy as np

from evprop.deck.blocks.base import suggest
from evprop.deck.blocks.method import LEVEL_KEYS, Method, Methods
from evprop.deck.blocks.requirements import Requirement
from evprop.deck.errors import KeyPath
from evprop.deck.nesting import outside_and_inside, score_correlations
from evprop.deck.quantities import Quantities, requirement_problems
from evprop.evidence.arrays import Floats
from evprop.evidence.inputs import Input
from evprop.evidence.laws import FuzzyNumber
from evprop.evidence.parametric import ParameterError

Findings = Iterator[tuple[KeyPath, str]]


def _unknown(what: str, name: str, known: Sequence[str], path: KeyPath) -> Findings:
    if name not in known:
        yield path, f"there is no {what} '{name}'; {suggest(name, known)}"


def response_problems(methods: Methods, requirements: Sequence[Requirement], quantities: Quantities) -> Findings:
    method, names = methods.chosen, quantities.known
    for key in (*LEVEL_KEYS, "monotone") if method.monotone_by_response else LEVEL_KEYS:
        given = getattr(method, key)
        for name in given if isinstance(given, dict) else ():
            yield from _unknown("response", name, names, ("method", methods.name, key, name))
    yield from requirement_problems(quantities, requirements)


def variable_problems(methods: Methods, inputs: Sequence[Input], responses: Sequence[str], *, nested: bool) -> Findings:
    """If `nested` by statistics, the distributions are integrated over, and the method is about the other inputs."""
    method, at = methods.chosen, ("method", methods.name)
    if method.dependence == "alpha_cuts" and not any(isinstance(item.law, FuzzyNumber) for item in inputs):
        yield (*at, "dependence"), "alpha_cuts needs at least one variable under 'fuzzy_uncertain'"
    varying: list[Input] = []
    if nested:
        if method.solver == "certified":
            yield (*at, "solver"), "statistics are integrated numerically, which proves nothing; use 'auto'"
        varying = [item for item in inputs if item.family is not None]
        try:
            inputs = outside_and_inside(inputs)[0]
        except ParameterError as error:
            family = next(item.family for item in varying if item.name == error.name)
            yield ("variables", f"{family}_uncertain", error.name), error.message
            return
    yield from _correlation_problems(method, inputs, varying, (*at, "rank_correlations"))
    for response in responses if method.monotone is not None else ():
        path = (*at, "monotone", response) if method.monotone_by_response else (*at, "monotone")
        yield from _direction_problems(list(method.directions(response)), inputs, path)


def _direction_problems(declared: list[str], inputs: Sequence[Input], path: KeyPath) -> Findings:
    for name in declared:
        yield from _unknown("uncertain variable", name, [item.name for item in inputs], (*path, name))
    for item in inputs:
        variable = item.variable
        if (variable.lower == variable.upper).all():
            continue
        if variable.categorical:
            yield path, f"'{item.name}' takes names, which have no order; use 'solver: vertex' instead"
        elif item.name not in declared:
            yield path, f"say whether the model is increasing or decreasing in '{item.name}'"


def _correlation_problems(method: Method, inputs: Sequence[Input], varying: Sequence[Input], path: KeyPath) -> Findings:
    """`varying` are the distributions that statistics are taken over."""
    by_name, inner = {item.name: item for item in (*inputs, *varying)}, {item.name for item in varying}
    if not method.cell_samples and any(inner.isdisjoint(entry.variables) for entry in method.rank_correlations):
        yield path, "needs 'cell_samples'"
        return
    seen: set[frozenset[str]] = set()
    problems: list[tuple[KeyPath, str]] = []
    for i, entry in enumerate(method.rank_correlations):
        pair = frozenset(entry.variables)
        if len(pair) == 1 or pair in seen:
            problems.append(((*path, i), "name two different variables, and each pair once"))
        seen.add(pair)
        if pair & inner and pair - inner and pair <= set(by_name):
            problems.append(
                ((*path, i), f"'{min(pair & inner)}' varies and '{min(pair - inner)}' is fixed but unknown")
            )
        for name in entry.variables:
            problems += _unknown("uncertain variable", name, list(by_name), (*path, i, "variables"))
            item = by_name.get(name)
            if item and (isinstance(item.law, FuzzyNumber) or item.variable.categorical):
                problems.append(((*path, i, "variables"), f"the elements of '{name}' have no order to correlate"))
    yield from problems
    matrix = None if problems else correlation_matrix(method, list(by_name.values()))
    if matrix is not None and inner:
        matrix = np.where(np.isin(list(by_name), list(inner)), score_correlations(matrix), matrix)
    if matrix is not None and np.linalg.eigvalsh(matrix)[0] < -1e-9:
        yield path, "these correlations contradict each other (the matrix is not positive semi-definite)"


def correlation_matrix(method: Method, inputs: Sequence[Input]) -> Floats | None:
    if not method.rank_correlations:
        return None
    names = [item.name for item in inputs]
    matrix = np.eye(len(names))
    for entry in method.rank_correlations:
        i, j = map(names.index, entry.variables)
        matrix[i, j] = matrix[j, i] = entry.correlation
    return matrix
