"""A run that is to be compared with a baseline chooses its cells as the baseline did."""

from dataclasses import replace

from evprop.deck.deck import Deck
from evprop.evidence.inputs import Input
from evprop.result.run import Result
from evprop.study import size
from evprop.study.plan import solver_name


def like_baseline(deck: Deck, baseline: Result) -> Deck:
    method, responses = deck.method, baseline.responses.values()
    drawn = baseline.method.cell_samples or baseline.method.probability_tolerance
    whole = not drawn and not any(response.draws or response.variables for response in responses)
    changes: dict[str, object] = {}
    notes: list[str] = []
    if whole and size.draws_cells(deck, solver_name(deck)) and size.joint_of(deck).count <= size.MAX_CELLS:
        slices = ", with distributions and fuzzy numbers in 20 slices" * size.has_open_slices(deck)
        notes.append(f"As in the baseline, all cells were bounded{slices}. Write a new baseline to have them drawn.")
    if whole and size.may_draw(deck) and size.joint_of(deck).count <= size.MAX_CELLS:
        changes["cell_samples"] = "all"
    if method.solver == "auto" and baseline.method.solver in ("ego", "sbgo") and solver_name(deck) in ("ego", "sbgo"):
        changes["solver"] = baseline.method.solver
    inputs = tuple(_as_in(baseline, item) for item in deck.inputs)
    return replace(deck, method=method.model_copy(update=changes), inputs=inputs, notes=(*deck.notes, *notes))


def _as_in(baseline: Result, item: Input) -> Input:
    evidence, released = baseline.evidence.get(item.name), item.as_released()
    first = evidence.elements[0].interval if evidence else None
    return released if first and first[0] == released.variable.lower[0] else item
