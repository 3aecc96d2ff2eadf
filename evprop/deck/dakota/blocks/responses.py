"""The responses block."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import MAX_COUNT, Entry
from evprop.deck.dakota.variables.declared import descriptors
from evprop.deck.dakota.wiring import WiredStudy
from evprop.text.decoding import FileError, read_text
from evprop.text.numbers import typed_number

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


def primary_count(block: Entry, names: list[str]) -> int:
    """How many of the responses are not constraints."""
    return len(names) - sum(int(entry.value) for entry in filter(None, map(block.get, _CONSTRAINTS)))


def write_responses(study: WiredStudy, method: Entry | None, names: list[str], draft: Draft) -> None:
    """The model under a nested one has no `method` here, as it is asked for values only."""
    block = study.responses
    block.get("no_hessians")
    gradients = block.one_of(*_GRADIENTS)
    if "direct" in study.interface.children:  # the formulas carry the names, and are smooth
        return
    draft.put(("responses", "descriptors"), names, block.get("descriptors") or block)
    draft.copy(("responses",), block, "metadata")
    if method:
        _write_fields(block, names, draft)
    if gradients and method and method.name.startswith("local"):  # as in Dakota, a global method asks for values only
        _write_gradients(gradients, draft)


def _write_fields(block: Entry, names: list[str], draft: Draft) -> None:
    """The points of a field keep their own names, and are also shown as one curve."""
    lengths = _field_lengths(block, block.one_of(*_PRIMARY) or block)
    start = primary_count(block, names) - sum(lengths)
    for i, length in enumerate(lengths):
        name, start = names[start].removesuffix("_1"), start + length
        fields = block.need("field_responses")
        coordinates = _coordinates(fields, name, i, length, draft) if fields.get("read_field_coordinates") else None
        if name not in names:
            draft.put(
                ("responses", "fields", name),
                {"coordinates": coordinates} if coordinates else {"length": length},
                fields,
            )


def _coordinates(fields: Entry, name: str, index: int, length: int, draft: Draft) -> list[float] | None:
    """From NAME.coords. They only label the picture, so a file that does not suit is passed over."""
    counts = fields.get("num_coordinates_per_field")
    with suppress(ValueError, FileError):
        values = [typed_number(word) for word in read_text(Path(f"{name}.coords")).split()]
        steps = np.diff(values)
        one_axis = counts is None or counts.values[index : index + 1] == [1]
        if one_axis and len(values) == length and ((steps > 0).all() or (steps < 0).all()):
            return values
    draft.notes.append(
        f"{name}.coords does not hold {length} coordinates in order, so the points of {name} are numbered."
    )
    return None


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
