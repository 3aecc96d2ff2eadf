"""The responses block."""

from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import MAX_COUNT, Entry
from evprop.deck.dakota.variables.declared import descriptors
from evprop.deck.dakota.wiring import Study

_PRIMARY = {"response_functions": "response_fn", "objective_functions": "obj_fn", "calibration_terms": "least_sq_term"}
_CONSTRAINTS = {"nonlinear_inequality_constraints": "nln_ineq_con", "nonlinear_equality_constraints": "nln_eq_con"}
_GRADIENTS = ("no_gradients", "analytic_gradients", "numerical_gradients", "mixed_gradients")
_USUAL_STEP = 1e-3  # Dakota's default


def response_names(block: Entry) -> list[str]:
    """One name for each number that the model returns: a field u of length 2 gives u_1 and u_2."""
    primary = block.one_of(*_PRIMARY)
    if primary is None:
        raise block.mistake("the responses block needs 'response_functions', with their number")
    stems = {primary: _PRIMARY[primary.name]}
    stems |= {entry: stem for name, stem in _CONSTRAINTS.items() if (entry := block.get(name))}
    defaults = [f"{stem}_{i + 1}" for entry, stem in stems.items() for i in range(entry.count(least=0))]
    if not defaults:
        raise primary.mistake("a study needs at least one response", 0)
    names = descriptors(block, defaults, "response")
    lengths = _field_lengths(block, primary)
    scalars = primary.value - len(lengths)
    fields = zip(names[scalars : primary.value], lengths, strict=True)
    elements = [f"{name}_{i + 1}" for name, length in fields for i in range(length)]
    names = [*names[:scalars], *elements, *names[primary.value :]]
    if len(set(names)) < len(names):
        twice = next(name for name in elements if names.count(name) > 1)
        raise block.need("descriptors").mistake(f"'{twice}' is also an element of a field; rename one")
    return names


def _field_lengths(block: Entry, primary: Entry) -> list[int]:
    scalars, fields = block.get("scalar_responses"), block.get("field_responses")
    count = fields.count(least=0) if fields else 0
    if count > primary.value or (scalars and scalars.value + count != primary.value):
        raise primary.mistake(f"'{primary.name}' must be the number of scalars plus the number of fields", 0)
    if not (fields and count):
        return []
    lengths = fields.need("lengths")
    if min(lengths.sized(count, "field")) < 1 or sum(lengths.values) > MAX_COUNT:
        raise lengths.mistake(f"each length must be at least 1, and their sum at most {MAX_COUNT:,}")
    return lengths.values


def write_responses(study: Study, method: Entry, names: list[str], draft: Draft) -> None:
    block = study.responses
    block.get("no_hessians")
    gradients = block.one_of(*_GRADIENTS)
    if "direct" in study.interface.children:  # the formulas carry the names, and are smooth
        return
    draft.put(("responses", "descriptors"), names, block.get("descriptors") or block)
    draft.copy(("responses",), block, "metadata")
    if gradients and method.name.startswith("local"):  # as in Dakota, a global method asks for values only
        _write_gradients(gradients, draft)


def _write_gradients(gradients: Entry, draft: Draft) -> None:
    if gradients.name == "analytic_gradients":
        draft.put(("responses", "gradients"), "analytic", gradients)
    if gradients.children:
        gradients.use_all()
        draft.notes.append(f"{gradients.name}: every gradient is taken by finite differences, with evprop's own steps.")
    if (steps := gradients.get("fd_step_size")) and max(steps.values) > _USUAL_STEP:
        draft.warnings.append(
            f"fd_step_size {max(steps.values):g} is not used. If it is so large because the model is noisy, "
            "a local search may stop early; use a global method."
        )
