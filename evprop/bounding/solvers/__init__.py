"""The solvers by name. Each is a module with `solve(search) -> Bounds`, imported only when it is used."""

from importlib import import_module

from evprop.bounding.search import Bounds, BudgetSpent, Search

SOLVERS = (
    *("auto", "lhs", "ea", "ego", "sbgo", "vertex", "subinterval", "cauchy", "certified", "monotone"),
    *("sqp", "nip"),
)


def bound(solver: str, search: Search) -> Bounds:
    try:
        bounds: Bounds = import_module(f"evprop.bounding.solvers.{solver}").solve(search)
    except BudgetSpent:
        return search.attained("max_function_evaluations")
    return bounds
