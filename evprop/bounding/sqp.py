"""Local search by sequential quadratic programming."""

from evprop.bounding.descent import Descent, Plan
from evprop.bounding.local import solve_locally
from evprop.bounding.objective import Objective
from evprop.bounding.search import Bounds, Search
from evprop.evidence.arrays import Floats


def solve(search: Search) -> Bounds:
    return solve_locally(search, _descend)


def _descend(objective: Objective, x: Floats, f: Floats, plan: Plan) -> Descent:
    descent = Descent(objective, x, f, plan)
    descent.run()
    return descent
