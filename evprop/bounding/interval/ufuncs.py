"""NumPy's elementwise functions, written in the operations of a tape."""

import math
from collections.abc import Callable
from functools import partial

from evprop.bounding.interval.formula import Tape
from evprop.bounding.interval.operations import OPERATIONS

Lowering = Callable[..., int]  # takes the tape and the operands' nodes


def _direct(operation: str, tape: Tape, *operands: int) -> int:
    return tape.apply(operation, *operands)


def _scaled(factor: float, tape: Tape, a: int) -> int:
    return tape.apply("multiply", a, tape.constant(factor))


def _floor_divide(tape: Tape, a: int, b: int) -> int:
    return tape.apply("floor", tape.apply("divide", a, b))


def _remainder(rounding: str, tape: Tape, a: int, b: int) -> int:
    return tape.apply("subtract", a, tape.apply("multiply", b, tape.apply(rounding, tape.apply("divide", a, b))))


def _hypot(tape: Tape, a: int, b: int) -> int:
    return tape.apply("sqrt", tape.apply("add", tape.apply("multiply", a, a), tape.apply("multiply", b, b)))


def _where(tape: Tape, condition: int, a: int, b: int) -> int:
    return tape.apply("where", tape.truth(condition), a, b)


def _equal(tape: Tape, a: int, b: int) -> int:
    return tape.negation(a) if b == tape.zero else tape.apply("equal", a, b)


def _not_equal(tape: Tape, a: int, b: int) -> int:
    return tape.truth(a) if b == tape.zero else tape.negation(tape.apply("equal", a, b))


def _heaviside(tape: Tape, a: int, at_zero: int) -> int:
    return _where(tape, a, tape.apply("less", tape.zero, a), at_zero)


# These give booleans.
PREDICATES: dict[str, Lowering] = {
    "less": partial(_direct, "less"),
    "less_equal": partial(_direct, "less_equal"),
    "greater": lambda tape, a, b: tape.apply("less", b, a),
    "greater_equal": lambda tape, a, b: tape.apply("less_equal", b, a),
    "equal": _equal,
    "not_equal": _not_equal,
    "logical_not": Tape.negation,
    "logical_and": lambda tape, a, b: _where(tape, a, tape.truth(b), tape.zero),
    "logical_or": lambda tape, a, b: _where(tape, a, tape.one, tape.truth(b)),
    "logical_xor": lambda tape, a, b: _where(tape, a, tape.negation(b), tape.truth(b)),
}

# What these functions mean when every operand is a boolean.
ON_BOOLEANS = {
    "invert": "logical_not",
    "bitwise_xor": "logical_xor",
    **dict.fromkeys(("bitwise_and", "multiply", "minimum"), "logical_and"),
    **dict.fromkeys(("bitwise_or", "maximum"), "logical_or"),
}

RULES: dict[str, Lowering] = {
    **{name: partial(_direct, name) for name in OPERATIONS},
    **PREDICATES,
    **dict.fromkeys(("power", "float_power"), Tape.power),
    **dict.fromkeys(("positive", "conjugate"), lambda tape, a: a),
    **dict.fromkeys(("radians", "deg2rad"), partial(_scaled, math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), partial(_scaled, 180 / math.pi)),
    "fabs": partial(_direct, "absolute"),
    "reciprocal": lambda tape, a: tape.apply("divide", tape.one, a),
    "square": lambda tape, a: tape.apply("multiply", a, a),
    "clip": lambda tape, a, low, high: tape.apply("minimum", tape.apply("maximum", a, low), high),
    "floor_divide": _floor_divide,
    "remainder": partial(_remainder, "floor"),
    "fmod": partial(_remainder, "trunc"),
    "hypot": _hypot,
    "heaviside": _heaviside,
    "where": _where,
}
