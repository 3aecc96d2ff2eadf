"""The method block."""

import math

from evprop.deck.blocks.method import LEVEL_KEYS
from evprop.deck.dakota.blocks.environment import annotations
from evprop.deck.dakota.draft import Draft, Keys
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.variables.declared import Declared
from evprop.deck.dakota.wiring import WiredStudy

_GLOBAL_SOLVERS = ("lhs", "ego", "sbgo", "ea")
_LOCAL_SOLVERS = ("sqp", "nip")
# Dakota's tolerance for a global search bounds a single step and is commonly 1e-12. Ours is the accuracy of a bound.
FINEST_GLOBAL_TOLERANCE = 1e-6
_LARGEST_COUNT = 2**53 - 1  # that a deck holds exactly


def write_method(study: WiredStudy, method: Entry, responses: list[str], varied: list[Declared], draft: Draft) -> None:
    block = study.method
    if method.name == "sampling":
        _write_sampling(block, method, draft)
        return
    path = ("method", method.name)
    draft.put(path, {}, method)
    solver = _write_solver(study, method, path, draft)
    draft.copy(path, block, "seed")
    if solver != "lhs":  # which in Dakota always draws all its samples
        _write_tolerance(block, method, path, draft)
        _write_limits(block, method, solver, len(responses), None if study.inner else varied, draft)
    for key in LEVEL_KEYS:
        if levels := block.get(key):
            with draft.part():
                _write_levels(levels, responses, (*path, key), draft)
    for key, default in (("compute", "probabilities"), ("distribution", "cumulative")):
        if (chosen := block.choice(key)) and chosen.name != default:
            draft.put((*path, key), chosen.name, chosen)
    if not study.inner and (points := block.get("import_build_points_file")):
        draft.put((*path, "import_points_file"), points.value, points)
        active_only, headed = points.get("active_only"), "header" in annotations(points)
        if active_only and not headed and "state" in draft.data.get("variables", ()):
            raise active_only.mistake("'active_only' is supported only for a file with a header; add one")


def _write_solver(study: WiredStudy, method: Entry, path: Keys, draft: Draft) -> str | None:
    block = study.method
    solver = block.one_of(*_GLOBAL_SOLVERS, *_LOCAL_SOLVERS)
    if solver is None:
        return None
    allowed = _LOCAL_SOLVERS if method.name.startswith("local") else _GLOBAL_SOLVERS
    if solver.name not in allowed:
        raise solver.mistake(f"'{solver.name}' does not go with {method.name}; choose from {', '.join(allowed)}")
    if solver.name in ("ego", "sbgo") and study.inner and "direct" in study.interface.children:
        draft.notes.append(f"The statistics of a formula need no surrogate, so auto is used in place of {solver.name}.")
        return None
    draft.put((*path, "solver"), "ego" if solver.name == "sbgo" else solver.name, solver)
    if solver.name == "sbgo":
        draft.notes.append("Dakota's sbgo runs the model at each optimum, as evprop's ego does, so ego is used.")
    # Dakota's ea takes no notice of `samples`, and 0 asks for the default.
    if solver.name in ("lhs", "ego", "sbgo") and (samples := block.get("samples")) and samples.value:
        draft.copy(path, block, "samples")
    return solver.name


def _write_sampling(block: Entry, method: Entry, draft: Draft) -> None:
    """Over evidence it gives the least and greatest response of its sample, as interval estimation by lhs does."""
    path = ("method", "global_interval_est")
    for levels in filter(None, map(block.get, (*LEVEL_KEYS, "reliability_levels"))):
        raise levels.mistake("sampling over evidence gives only the range; for levels, use 'global_evidence lhs'")
    draft.put(path, {"solver": "lhs"}, method)
    draft.copy(path, block, "samples", "seed")
    draft.notes.append("sampling over evidence is global_interval_est lhs.")


def _write_limits(
    block: Entry, method: Entry, solver: str | None, responses: int, varied: list[Declared] | None, draft: Draft
) -> None:
    """Dakota searches for each bound of each cell apart, and its limits are for one search. A deck's are for all.

    `varied` is None for a nested model, whose evaluations are not runs of the simulation.
    """
    path, local = ("method", method.name), method.name.startswith("local")
    evidence = [variable for variable in varied or () if variable.kind.group == "epistemic"]
    cells = math.prod(len(variable.share) for variable in evidence) if method.name.endswith("evidence") else 1
    searches = 2 * responses * cells
    if not (local or solver == "ea"):  # Dakota's ego and sbgo heed only max_iterations, and add one run in each
        factors = {"max_iterations": searches} if varied else {}
    elif varied:  # Dakota counts a value with its gradient as one evaluation
        factors = {"max_iterations": 1, "max_function_evaluations": searches * (1 + local * len(varied))}
    else:
        factors = {"max_iterations": 1}
    for key in ("max_iterations", "max_function_evaluations"):
        if limit := block.children.get(key):
            draft.typed_limits[key] = limit.value
    for key, factor in factors.items():
        if limit := block.get(key):
            draft.put((*path, key), min(limit.value * factor, _LARGEST_COUNT), limit)
            if factor > 1:
                draft.notes.append(f"{key} is for each search in Dakota, so the study may take {factor:,} times that.")


def _write_tolerance(block: Entry, method: Entry, path: Keys, draft: Draft) -> None:
    draft.copy(path, block, "convergence_tolerance")
    tolerance = block.get("convergence_tolerance")
    if tolerance and method.name.startswith("global") and 0 <= tolerance.value < FINEST_GLOBAL_TOLERANCE:
        draft.put((*path, tolerance.name), FINEST_GLOBAL_TOLERANCE, tolerance)
        draft.notes.append(
            f"convergence_tolerance is a share of the response's range here, and is taken as {FINEST_GLOBAL_TOLERANCE}."
        )


def split_levels(levels: Entry, responses: int) -> list[range]:
    key = f"num_{levels.name}"
    return levels.shares(levels.get(key), key, responses, "response", least=0)


def _write_levels(levels: Entry, responses: list[str], path: Keys, draft: Draft) -> None:
    shares = split_levels(levels, len(responses))
    lists = [levels.values[share.start : share.stop] for share in shares]
    if all(each == lists[0] for each in lists):
        draft.put(path, lists[0], levels)
        draft.positions.update({(*path, i): levels.places[i] for i in shares[0]})
        return
    for name, share, values in zip(responses, shares, lists, strict=True):
        if values:
            draft.put((*path, name), values, levels)
            draft.positions.update({(*path, name, i): levels.places[k] for i, k in enumerate(share)})
