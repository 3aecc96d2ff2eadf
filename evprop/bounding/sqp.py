"""Local search by sequential quadratic programming."""

from evprop.bounding.descent import Descent
from evprop.bounding.local import solve_locally
from evprop.bounding.search import Bounds, Search


def solve(search: Search) -> Bounds:
    return solve_locally(search, Descent)
