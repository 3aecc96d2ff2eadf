"""Dakota's results file, in its standard and JSON layouts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evprop.models.errors import Fault, plural
from evprop.models.inputs import Floats
from evprop.text.decoding import FileError
from evprop.text.documents import last_document
from evprop.text.numbers import from_json, parse

_HESSIAN = re.compile(r"\[\s*\[[^\[\]]*\]\s*\]")
_GRADIENT = re.compile(r"(?<![^\s\]])\[([^\[\]]*)\]")  # not the brackets in a label such as u[1]
# Any other word after a value is its label, such as 2D_drag.
_BROKEN_NUMBER = re.compile(r"\*.*|[-+.,\d]*\d[-+.,\d]*(?:[eEdD][-+.,\d]+)?|[eEdD][-+]\d+")
_REPORTED = "the driver reported a failure"


@dataclass(frozen=True)
class Expected:
    """`derivatives` is the length of each gradient, or None if none was asked for."""

    responses: Sequence[str]
    derivatives: int | None = None
    metadata: int = 0
    labeled: bool = False
    warn: Callable[[str], None] = lambda text: None


def read_results(text: str, layout: str, expected: Expected, batch: int | None) -> list[Floats | Fault]:
    """For each point a fault, or a table (responses, 1 + derivatives) of values and gradients.

    Gradients and Hessians that were not asked for are passed over. Raises Fault if the file as a whole is wrong.
    """
    if text.lstrip()[:4].lower() == "fail" and not re.search(r"(?m)^#", text):
        raise Fault(f"{_REPORTED}: {text.strip().splitlines()[0][:200]!r}")
    if not text.strip():
        raise Fault("the results file is empty")
    blocks: Any = [text]
    if layout == "json":
        try:
            blocks = last_document(text)
        except FileError as error:
            raise Fault(f"the results file is {error}") from None
        blocks = blocks if batch and isinstance(blocks, list) else [blocks]
    elif batch:
        blocks = re.split(r"(?m)^#.*$", text)
        blocks = blocks[not blocks[0].strip() and len(blocks) > batch :]
        blocks = blocks[: -1 if len(blocks) > batch and not blocks[-1].strip() else None]
    if len(blocks) != (batch or 1):
        raise Fault(f"the results file has {plural(len(blocks), 'block')} for a batch of {batch}")
    results: list[Floats | Fault] = []
    for block in blocks:
        try:
            results.append(_json(block, expected) if layout == "json" else _standard(block, expected))
        except Fault as fault:
            results.append(fault.with_traceback(None))
    return results


def is_reported(fault: Fault) -> bool:
    """Whether the file says that the evaluation failed, as opposed to being malformed."""
    return fault.message.startswith(_REPORTED)


def _standard(text: str, expected: Expected) -> Floats:
    if text.lstrip()[:4].lower() == "fail":
        raise Fault(f"{_REPORTED}: {text.strip().splitlines()[0][:200]!r}")
    text = _HESSIAN.sub(" ", text)
    entries: list[tuple[float, str | None]] = []
    for word in _GRADIENT.sub(" ", text).split():
        if (value := parse(word)) is not None:
            entries.append((value, None))
        elif entries and entries[-1][1] is None and (word in expected.responses or not _BROKEN_NUMBER.fullmatch(word)):
            entries[-1] = (entries[-1][0], word)
        else:
            raise Fault(f"the results file has {word[:100]!r} where a number should be")
    names = expected.responses
    if len(entries) not in (len(names), len(names) + expected.metadata):
        raise Fault(f"the results file has {plural(len(entries), 'value')} for {plural(len(names), 'response')}")
    labels = [label for _, label in entries[: len(names)]]
    if expected.labeled and labels != list(names):
        found = ", ".join(label or "(none)" for label in labels)
        raise Fault(f"the results file has the labels {found}, and should have {', '.join(names)}")
    if labels != list(names) and set(labels) == set(names):
        order = f"{', '.join(map(str, labels))}, not {', '.join(names)}"
        expected.warn(f"the results file has its labels in another order: {order}. As in Dakota, only the order counts")
    gradients = [row.split() for row in _GRADIENT.findall(text)]
    return _table([value for value, _ in entries[: len(names)]], gradients, expected)


def _json(document: Any, expected: Expected) -> Floats:
    if isinstance(document, dict) and str(document.get("fail")).lower() in ("true", "1"):
        raise Fault(_REPORTED)
    parts = {}
    for part in ("functions", "gradients")[: 1 if expected.derivatives is None else 2]:
        by_name = document.get(part) if isinstance(document, dict) else None
        if missing := [name for name in expected.responses if not isinstance(by_name, dict) or name not in by_name]:
            raise Fault(f"the results file has no {part}.{missing[0]}")
        parts[part] = [document[part][name] for name in expected.responses]
    return _table(parts["functions"], parts.get("gradients", []), expected)


def _table(values: list[Any], gradients: list[Any], expected: Expected) -> Floats:
    if expected.derivatives is None:
        gradients = [[]] * len(values)
    elif len(gradients) != len(values):
        raise Fault(f"the results file has {plural(len(gradients), 'gradient')} for {plural(len(values), 'response')}")
    rows = []
    for name, value, gradient in zip(expected.responses, values, gradients, strict=True):
        if not isinstance(gradient, list) or len(gradient) != (expected.derivatives or 0):
            raise Fault(f"the gradient of '{name}' should have {plural(expected.derivatives or 0, 'number')}")
        rows.append(row := [from_json(item) for item in (value, *gradient)])
        if None in row:
            raise Fault(f"the results file has {(value, *gradient)[row.index(None)]!r} for '{name}', not a number")
    return np.array(rows, dtype=float)
