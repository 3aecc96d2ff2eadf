"""Dakota's parameters file, in its standard, aprepro and JSON layouts."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from evprop.models.errors import Value
from evprop.models.inputs import Argument, Inputs

_APREPRO_TAGS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}


def typed(variable: Argument, value: Value) -> Value:
    """In Dakota, all of a set's values have one type."""
    return {"string set": str, "real set": float, "continuous": float}.get(variable.domain, int)(value)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Request:
    """What a driver is asked for at one point. A component is its text and its driver."""

    inputs: Inputs
    values: Mapping[str, Value]
    responses: Sequence[str]
    gradients: bool
    eval_id: str
    components: Sequence[tuple[str, str]] = ()
    metadata: Sequence[str] = ()

    @property
    def active_set(self) -> int:
        return 3 if self.gradients else 1

    @property
    def variables(self) -> list[tuple[str, Value]]:
        return [(each.name, typed(each, self.values[each.name])) for each in self.inputs.dakota_order]


def parameters_text(requests: Sequence[Request], layout: str, *, batch: bool) -> str:
    if layout == "json":
        documents = [_document(request) for request in requests]
        return json.dumps(documents if batch else documents[0], indent=4, sort_keys=True, ensure_ascii=False)
    write = _aprepro if layout == "aprepro" else _standard
    return "".join(line for request in requests for line in write(request))


def _sections(request: Request) -> dict[str, list[tuple[str, Value]]]:
    derivatives = enumerate(request.inputs.derivative_ids.items(), 1)
    return {
        "variables": request.variables,
        "functions": [(f"ASV_{i}:{name}", request.active_set) for i, name in enumerate(request.responses, 1)],
        "derivative_variables": [(f"DVV_{i}:{each.name}", position) for i, (position, each) in derivatives],
        "analysis_components": [(f"AC_{i}:{driver}", text) for i, (text, driver) in enumerate(request.components, 1)],
        "eval_id": [],
        "metadata": [(f"MD_{i}", label) for i, label in enumerate(request.metadata, 1)],
    }


def _standard(request: Request) -> Iterator[str]:
    for section, entries in _sections(request).items():
        yield f"{request.eval_id if section == 'eval_id' else len(entries):>43} {section}\n"
        yield from (f"{_number(value):>43} {tag}\n" for tag, value in entries)


def _aprepro(request: Request) -> Iterator[str]:
    def line(tag: str, text: str) -> str:
        return f"{'':20}{{ {tag:<15} = {text:>22} }}\n"

    for section, entries in _sections(request).items():
        yield line(_APREPRO_TAGS[section], request.eval_id if section == "eval_id" else str(len(entries)))
        yield from (line(tag, f'{"":21}"{v}"' if isinstance(v, str) else _number(v)) for tag, v in entries)


def _number(value: Value) -> str:
    """Dakota's sixteen digits, and a seventeenth where the number needs it to read back the same."""
    if not isinstance(value, float):
        return str(value)
    text = f"{value:.15e}"
    return text if float(text) == value else f"{value:.16e}"


def _document(request: Request) -> dict[str, Any]:
    return {
        "analysis_components": [{"component": text, "driver": driver} for text, driver in request.components],
        "derivative_variables": list(request.inputs.derivative_ids),
        "eval_id": request.eval_id,
        "metadata": list(request.metadata),
        "responses": [{"active_set": request.active_set, "label": name} for name in request.responses],
        "variables": [{"label": name, "value": value} for name, value in request.variables],
    }
