"""An evolutionary search of each cell."""

import numpy as np

from evprop.bounding.optimisation.designs import latin_hypercube, onto_faces
from evprop.bounding.optimisation.evolution import evolve
from evprop.bounding.optimisation.noise import find_noise, noise_reported
from evprop.bounding.optimisation.objective import Objective, pieces, tasks_of, weight
from evprop.bounding.optimisation.survey import alive, by_mass, survey
from evprop.bounding.search import Bounds, Search, SolverError
from evprop.evidence.arrays import Ints

DEFAULT_TOLERANCE = 1e-6
DEFAULT_GENERATIONS = 1000
MAX_MEMBERS = 100_000
ON_FACES = 0.1  # the share of each coordinate that starts on each face
MEMBERS, MEMBERS_PER_VARIABLE = 20, 5  # of a population, which must cover the whole cell
PATIENCE, PATIENCE_PER_VARIABLE = 30, 5  # generations without a gain: it has no second round to fall back on


def solve(search: Search) -> Bounds:
    """One population for each bound. Those of a cell start from the same points and then go their own ways."""
    settings, d = search.settings, len(search.cells.variables)
    members = settings.samples or MEMBERS + MEMBERS_PER_VARIABLE * d
    if not 4 <= members <= MAX_MEMBERS:
        raise SolverError(f"for ea, samples is the size of a population; give from 4 to {MAX_MEMBERS:,}")
    scales, each = survey(search), 2 * len(search.evaluator.responses)
    tolerance = settings.tolerance or DEFAULT_TOLERANCE
    with noise_reported(search, scales, tolerance):
        # On a noisy model a population never agrees to the tolerance.
        if len(ids := alive(search, by_mass(search))):
            find_noise(search, scales, tasks_of(search, ids))
        for part in pieces(by_mass(search), each * members * d * weight(search)):
            ids = alive(search, part)
            search.settle(np.setdiff1d(part, ids))
            if len(ids):
                _evolve(Objective(search, tasks_of(search, ids), scales), ids, members, tolerance)
    return search.attained("converged" if search.settled.all() else "max_iterations")


def _evolve(objective: Objective, ids: Ints, members: int, tolerance: float) -> None:
    search, d = objective.search, len(objective.discrete)
    unit = onto_faces(latin_hypercube(search.rng, len(ids), members, d), ON_FACES)
    x = np.repeat(search.cells.place(ids[:, None], unit), len(objective) // len(ids), axis=0)
    generations = search.settings.max_iterations or DEFAULT_GENERATIONS
    patience = PATIENCE + PATIENCE_PER_VARIABLE * d
    evolve(objective, x, tolerance, patience=patience, generations=generations, on_round=objective.settle_except)
