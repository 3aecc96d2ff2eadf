"""Writing a number in a limited number of characters, with as many of its digits as they can hold."""

import math
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

Span = tuple[float, float]
# The ways to write 0.DIGITS * 10**point, the most usual first.
Spelling = Callable[[str, int], Iterator[str]]

EVERYWHERE = (-math.inf, math.inf)
PLAIN_LENGTH = 20  # CalculiX and other old readers cut a longer field in silence, exponent and all


def plain(value: float, room: int = PLAIN_LENGTH, span: Span = EVERYWHERE) -> str:
    """Python's own text if it fits. Any other is still a number in JSON and YAML."""
    text = repr(value)
    return text if len(text) <= room else fitted(value, room, span, _usual)


def in_columns(value: float, columns: int, span: Span = EVERYWHERE, *, nastran: bool = False) -> str:
    """Always with a point: without one, Fortran's F and E formats would put in their own."""
    return fitted(value, columns, span, _nastran if nastran else _compact).rjust(columns)


def fitted(value: float, room: int, span: Span, spelling: Spelling) -> str:
    """The nearest number that fits, or else the shortest text there is.

    A value inside `span` is not rounded out of it, since the model may have no meaning there.
    """
    exact = Decimal(repr(value))
    for count in range(min(room, len(exact.as_tuple().digits)), 0, -1):
        rounded = Context(count, ROUND_HALF_EVEN).normalize(exact)
        if span[0] <= value <= span[1] and not span[0] <= float(rounded) <= span[1]:
            inward = Context(count, ROUND_FLOOR if rounded > exact else ROUND_CEILING).normalize(exact)
            rounded = inward if span[0] <= float(inward) <= span[1] else rounded
        digits = "".join(map(str, rounded.as_tuple().digits))
        texts = ["-" * (value < 0) + text for text in spelling(digits, rounded.adjusted() + 1)]
        if math.isfinite(float(rounded)) and (fitting := [text for text in texts if len(text) <= room]):
            return fitting[0]
    return min(texts, key=len)


def _pointed(digits: str, point: int) -> str:
    if point <= 0:
        return f".{'0' * -point}{digits}"
    return f"{digits[:point].ljust(point, '0')}.{digits[point:]}"


def _padded(text: str) -> str:
    return "0" * text.startswith(".") + text + "0" * text.endswith(".")


def _usual(digits: str, point: int) -> Iterator[str]:
    yield _padded(_pointed(digits, point))
    yield f"{_padded(_pointed(digits, 1))}e{point - 1:+}"


def _compact(digits: str, point: int, exponent: str = "e{}") -> Iterator[str]:
    """Moving the point can shorten the exponent: 214.12e9 has a digit more than 2.141e11."""
    yield _padded(_pointed(digits, point))
    yield _pointed(digits, point)
    yield _padded(_pointed(digits, 1)) + exponent.format(point - 1)
    for before in (1, 0, *range(2, len(digits) + 3)):
        yield _pointed(digits, before) + exponent.format(point - before)


def _nastran(digits: str, point: int) -> Iterator[str]:
    return _compact(digits, point, "{:+}")
