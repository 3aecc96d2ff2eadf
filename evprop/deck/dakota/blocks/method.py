"""The method block."""

from evprop.deck.blocks.method import LEVEL_KEYS
from evprop.deck.dakota.blocks.environment import annotations
from evprop.deck.dakota.draft import Draft, Keys
from evprop.deck.dakota.syntax.entries import Entry

_GLOBAL_SOLVERS = ("lhs", "ego", "sbgo", "ea")
_LOCAL_SOLVERS = ("sqp", "nip")
# Dakota's tolerance for a global search bounds a single step and is commonly 1e-12. Ours is the accuracy of a bound.
FINEST_GLOBAL_TOLERANCE = 1e-6


def write_method(block: Entry, method: Entry, responses: list[str], draft: Draft) -> None:
    path = ("method", method.name)
    draft.put(path, {}, method)
    solver = _write_solver(block, method, path, draft)
    draft.copy(path, block, "seed")
    if solver != "lhs":  # which in Dakota always draws all its samples
        _write_limits(block, method, path, draft)
    for key in LEVEL_KEYS:
        if levels := block.get(key):
            with draft.part():
                _write_levels(levels, responses, (*path, key), draft)
    for key, default in (("compute", "probabilities"), ("distribution", "cumulative")):
        if (chosen := block.choice(key)) and chosen.name != default:
            draft.put((*path, key), chosen.name, chosen)
    if points := block.get("import_build_points_file"):
        draft.put((*path, "import_points_file"), points.value, points)
        active_only, headed = points.get("active_only"), "header" in annotations(points)
        if active_only and not headed and "state" in draft.data.get("variables", ()):
            raise active_only.mistake("'active_only' is supported only for a file with a header; add one")


def _write_solver(block: Entry, method: Entry, path: Keys, draft: Draft) -> str | None:
    solver = block.one_of(*_GLOBAL_SOLVERS, *_LOCAL_SOLVERS)
    if solver is None:
        return None
    allowed = _LOCAL_SOLVERS if method.name.startswith("local") else _GLOBAL_SOLVERS
    if solver.name not in allowed:
        raise solver.mistake(f"'{solver.name}' does not go with {method.name}; choose from {', '.join(allowed)}")
    draft.put((*path, "solver"), "ego" if solver.name == "sbgo" else solver.name, solver)
    if solver.name == "sbgo":
        draft.notes.append("Dakota's sbgo runs the model at each optimum, as evprop's ego does, so ego is used.")
    # Dakota's ea takes no notice of `samples`, and 0 asks for the default.
    if solver.name in ("lhs", "ego", "sbgo") and (samples := block.get("samples")) and samples.value:
        draft.copy(path, block, "samples")
    return solver.name


def _write_limits(block: Entry, method: Entry, path: Keys, draft: Draft) -> None:
    draft.copy(path, block, "max_function_evaluations", "max_iterations", "convergence_tolerance")
    tolerance = block.get("convergence_tolerance")
    if tolerance and method.name.startswith("global") and 0 <= tolerance.value < FINEST_GLOBAL_TOLERANCE:
        draft.put((*path, tolerance.name), FINEST_GLOBAL_TOLERANCE, tolerance)
        draft.notes.append(
            f"convergence_tolerance is a share of the response's range here, and is taken as {FINEST_GLOBAL_TOLERANCE}."
        )


def _write_levels(levels: Entry, responses: list[str], path: Keys, draft: Draft) -> None:
    key = f"num_{levels.name}"
    shares = levels.shares(levels.get(key), key, len(responses), "response", least=0)
    lists = [levels.values[share.start : share.stop] for share in shares]
    if all(each == lists[0] for each in lists):
        draft.put(path, lists[0], levels)
        draft.positions.update({(*path, i): levels.places[i] for i in shares[0]})
        return
    for name, share, values in zip(responses, shares, lists, strict=True):
        if values:
            draft.put((*path, name), values, levels)
            draft.positions.update({(*path, name, i): levels.places[k] for i, k in enumerate(share)})
