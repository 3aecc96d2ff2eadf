"""Trying each format on its variable's evidence, so that the model is not silently given other values."""

import re
from collections.abc import Iterator

from evprop.models.command.placeholders import Piece, Placeholder
from evprop.models.errors import Fault, Misfit, Value
from evprop.models.inputs import Argument

_COARSE = 0.01  # of an interval's width or a lone value's size; it would show in the second digit of a range
_POINT = 1e-12  # of its size: an interval that is narrower comes from the rounding of its ends
# Round ends hide what a format does to the many-digit values that solvers choose between them.
_INSIDE = [(k * 0.6180339887498949) % 1 for k in range(1, 8)]


def check_formats(pieces: list[Piece]) -> list[str]:
    """Raises Misfit for a format that overflows or that writes different values alike. Returns the cautions."""
    problems, cautions = [], []
    for placeholder in dict.fromkeys(piece for piece in pieces if isinstance(piece, Placeholder)):
        if problem := next(_losses(placeholder), None):
            problems.append(((), f"{problem}; {_repair(placeholder)}"))
        elif caution := next(_doubts(placeholder), None):
            cautions.append(f"{caution}; {_repair(placeholder)}")
    if problems:
        raise Misfit(*problems)
    return [*cautions, *dict.fromkeys(_clashes(pieces))]


def _clashes(pieces: list[Piece]) -> Iterator[str]:
    """Text that makes no number together with some values. C and awk read a part of it, and do not complain."""
    for before, piece, after in zip(pieces, pieces[1:], pieces[2:], strict=False):
        if not isinstance(piece, Placeholder):
            continue
        numbers = [*_lone(piece.variable), *(piece.span if piece.variable.intervals else ())]
        for text in map(piece.formatted, numbers):
            if text.startswith("-") and re.search(r"(?<![\w-])-\Z", str(before)[-2:]):
                yield f"-{piece} becomes -{text}, which few programs read as a number; in a formula write -({piece})"
                break
            if "e" in text.lower() and (exponent := re.match(r"[eEdD][+-]?\d+\b", str(after))):
                yield f"{piece}{exponent[0]} becomes {text}{exponent[0]}, which is no number; scale the variable"
                break


def _losses(placeholder: Placeholder) -> Iterator[str]:
    variable = placeholder.variable
    for value in [*variable.values, *(end for interval in variable.intervals for end in interval)]:
        yield from _overflow(placeholder, value)
    for lower, upper in _wide(variable):
        if (seen := placeholder.rounded(lower)) == placeholder.rounded(upper):
            yield f"{placeholder} writes all of [{lower!r}, {upper!r}] as {seen!r}"
    first: dict[Value, Value] = {}
    for value in variable.values:
        if (other := first.setdefault(seen := placeholder.rounded(value), value)) != value:
            yield f"{placeholder} writes both {other!r} and {value!r} as {seen!r}"
    for value in _lone(variable):
        if value and not placeholder.rounded(value):
            yield f"{placeholder} writes {value!r} as 0"


def _doubts(placeholder: Placeholder) -> Iterator[str]:
    variable = placeholder.variable
    for lower, upper in _wide(variable) if placeholder.format else ():
        inside = [type(lower)((1 - share) * lower + share * upper) for share in _INSIDE]
        error, value = max((_error(placeholder, value), value) for value in (lower, upper, *inside))
        if (share := error / (upper - lower)) > _COARSE:
            change = (
                f"it writes {value:.6g} as {placeholder.rounded(value):.6g}, which is off by {share:.1%} of the width"
            )
            yield f"{placeholder} is coarse for [{lower!r}, {upper!r}]: {change}"
        for value in inside:
            yield from (f"{text}, so evaluations there will fail" for text in _overflow(placeholder, value))
    # The end of an interval of many decades matters by its own size.
    ends = placeholder.span if variable.intervals and (placeholder.span[0] > 0 or placeholder.span[1] < 0) else ()
    for value in [*_lone(variable), *ends]:
        if _error(placeholder, value) > _COARSE * abs(value):
            yield f"{placeholder} is coarse: it writes {value!r} as {placeholder.rounded(value)!r}"


def _overflow(placeholder: Placeholder, value: Value) -> Iterator[str]:
    try:
        placeholder.text(value)
    except Fault as fault:
        yield fault.message


def _error(placeholder: Placeholder, value: float) -> float:
    return abs(float(placeholder.rounded(value)) - value)


def _wide(variable: Argument) -> list[tuple[float, float]]:
    return [(lower, upper) for lower, upper in variable.intervals if upper - lower > _POINT * abs(upper)]


def _lone(variable: Argument) -> list[float]:
    """Held values, the members of sets, and intervals of no width."""
    points = [lower for lower, upper in variable.intervals if lower == upper]
    return [value for value in [*variable.values, *points] if not isinstance(value, str)]


def _repair(placeholder: Placeholder) -> str:
    name, width = placeholder.name, placeholder.width
    if placeholder.fills or placeholder.variable.domain not in ("continuous", "real set"):
        return "widen the field"
    if width:
        return f"{{{name}:{width}W}} fills the {width} columns with the most digits"
    return f"give it more digits, or write {{{name}}}"
