"""An evolutionary search of each cell."""

import numpy as np

from evprop.bounding.optimisation.designs import latin_hypercube, onto_faces
from evprop.bounding.optimisation.evolution import evolve
from evprop.bounding.optimisation.objective import Objective, pieces, tasks_of
from evprop.bounding.optimisation.survey import alive, by_mass, survey
from evprop.bounding.search import Bounds, Search, SolverError

DEFAULT_TOLERANCE = 1e-6
DEFAULT_GENERATIONS = 1000
MAX_MEMBERS = 100_000
ON_FACES = 0.1  # the share of each coordinate that starts on each face


def solve(search: Search) -> Bounds:
    """One population for each bound. Those of a cell start from the same points and then go their own ways."""
    settings, cells, d = search.settings, search.cells, len(search.cells.variables)
    members = settings.samples or 20 + 5 * d
    if not 4 <= members <= MAX_MEMBERS:
        raise SolverError(f"for ea, samples is the size of a population; give from 4 to {MAX_MEMBERS:,}")
    tolerance, generations = settings.tolerance or DEFAULT_TOLERANCE, settings.max_iterations or DEFAULT_GENERATIONS
    scales, each = survey(search), 2 * len(search.evaluator.responses)
    for part in pieces(by_mass(search), each * members * d):
        ids = alive(search, part)
        search.settle(np.setdiff1d(part, ids))
        if not len(ids):
            continue
        objective = Objective(search, tasks_of(search, ids), scales)
        unit = onto_faces(latin_hypercube(search.rng, len(ids), members, d), ON_FACES)
        x = np.repeat(cells.place(ids[:, None], unit), each, axis=0)
        evolve(objective, x, tolerance, patience=30 + 5 * d, generations=generations, on_round=objective.settle_except)
    return search.attained("converged" if search.settled.all() else "max_iterations")
