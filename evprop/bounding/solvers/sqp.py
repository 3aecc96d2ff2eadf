"""Local search by sequential quadratic programming."""

from evprop.bounding.optimisation.descent import Descent
from evprop.bounding.optimisation.local import solve_locally
from evprop.bounding.search import Bounds, Search


def solve(search: Search) -> Bounds:
    return solve_locally(search, Descent)
