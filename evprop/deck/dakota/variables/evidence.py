"""The focal elements of a variable that the method varies."""

import math
from typing import Any

from evprop.deck.blocks.elements import SUM_TOLERANCE
from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.variables.declared import Declared
from evprop.deck.dakota.variables.laws import TAIL, values_taken

_YAML_KEYS = {"continuous": "continuous_interval_uncertain", "range": "discrete_interval_uncertain"}


def write_evidence(variable: Declared, draft: Draft, masses_count: bool) -> None:
    """Interval estimation has no use for the masses, so nothing is said of them unless `masses_count`."""
    path = ("variables", _YAML_KEYS.get(variable.kind.domain, "discrete_uncertain_set"), variable.name)
    if variable.kind.group != "epistemic":
        draft.put(path, _whole_domain(variable, draft), variable.entry)
        return
    listed = variable.entry.need("elements" if variable.in_set else "lower_bounds")
    columns = [variable.listed(listed.name), *([] if variable.in_set else [variable.listed("upper_bounds")])]
    places: dict[tuple[Any, ...], list[int]] = {}
    for i, element in enumerate(zip(*columns, strict=True)):
        places.setdefault(element, []).append(i)
    warnings = _doubts(variable, draft, repeated=len(places) < len(variable.share))
    draft.warnings += [f"{variable.name}: {warning}" for warning in warnings if masses_count]
    key, elements = "values" if variable.in_set else "interval", list(places)
    if len(elements) == 1:
        draft.put(path, list(elements[0]), listed)
    else:
        draft.put(path, [{key: list(each), "bpa": _mass(variable, places[each])} for each in elements], listed)
    draft.positions.update({(*path, k): listed.places[variable.share[i]] for k, (i, *_) in enumerate(places.values())})


def _mass(variable: Declared, places: list[int]) -> float | str:
    if masses := variable.masses:
        return sum(masses[i] for i in places)
    count = len(variable.share)
    return len(places) / count if 10**6 % count == 0 else f"{len(places)}/{count}"


def _doubts(variable: Declared, draft: Draft, repeated: bool) -> list[str]:
    doubts = []
    total = sum(variable.masses) if variable.masses else 1.0
    if not 0 < total < math.inf:
        masses = variable.entry.need("set_probabilities" if variable.in_set else "interval_probabilities")
        raise masses.mistake(f"the BPAs of '{variable.name}' sum to {total:g}; they must sum to 1", variable.share[0])
    if abs(total - 1) > SUM_TOLERANCE:
        draft.put(("variables", "normalize"), True, variable.entry)
        doubts.append(f"the BPAs sum to {total:.10g}; as in Dakota, they are rescaled to sum to 1")
    if repeated:
        doubts.append("a focal element is listed more than once, and its BPAs are added")
    if variable.kind.domain == "string" and len(variable.share) > 1:
        doubts.append("each string is a focal element with its own BPA; Dakota forms no cells from strings")
    return doubts


def _whole_domain(variable: Declared, draft: Draft) -> list[Any]:
    """A design, state or aleatory variable that is made active can be anywhere in its bounds or set, in every cell."""
    if variable.kind.group == "aleatory":
        values, cut = values_taken(variable)
        variable.entry.use_all()
        if cut:
            draft.warnings.append(
                f"{variable.name} has no bounds, so it is taken from {values[0]:.6g} to {values[1]:.6g}, "
                f"which leaves out at most {TAIL:g} of its probability at each end."
            )
        return values
    if elements := variable.listed("elements"):
        return list(dict.fromkeys(elements))
    if not all(map(math.isfinite, variable.bounds)):
        repair = "give it both, or hold it with 'active epistemic'"
        raise variable.entry.mistake(f"'{variable.name}' is active, but has no lower and upper bound; {repair}")
    return list(variable.bounds)
