"""The operations that formulas are made of: each one's value, enclosure and slopes.

The slopes of y = f(a, b) over a box are intervals A and B such that, for any two points of the box,
y - y' = s (a - a') + t (b - b') for some s in A and t in B. For a smooth f they enclose the partial derivatives. A
kink takes the hull of its two sides, and a jump an unbounded interval that keeps the jump's direction.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evprop.bounding.interval import arithmetic as ia
from evprop.bounding.interval import elementary as el
from evprop.bounding.interval.arithmetic import ENTIRE, MINUS_ONE, ONE, ZERO, Enclosure, constant, select
from evprop.evidence.arrays import Bools

# One function per operand, of the result and all the operands, so that those of constants need not be computed.
Slope = Callable[..., Enclosure]


class Operation(NamedTuple):
    value: Callable[..., Any]
    enclose: Callable[..., Enclosure]
    slopes: tuple[Slope, ...]


_RISE = Enclosure(np.array(0.0), np.array(np.inf))
_HALF, _THREE = constant(0.5), constant(3.0)
_LN2, _LN10 = el.near(math.log(2)), el.near(math.log(10))
_ERF_SCALE, _NORMAL_SCALE = el.near(2 / math.sqrt(math.pi)), el.near(1 / math.sqrt(math.tau))


def _truth(surely: Bools, possibly: Bools) -> Enclosure:
    return Enclosure(np.asarray(surely, dtype=float), np.asarray(possibly, dtype=float))


def _jump(y: Enclosure, slope: Enclosure = _RISE) -> Enclosure:
    return select(y.lo < y.hi, slope, ZERO)


def _over(a: Enclosure) -> Enclosure:
    """1 / a for a >= 0, where even a = 0 stands for a slope that is positive."""
    return select(a.hi <= 0, _RISE, ia.divide(ONE, ia.clip(a, 0.0, np.inf)))


def _one_minus_square(a: Enclosure) -> Enclosure:
    return ia.subtract(ONE, ia.square(a))


def _gaussian(scale: Enclosure, exponent: Enclosure) -> Enclosure:
    return ia.rough_multiply(scale, el.exp(ia.negative(exponent)))


def _flat_outside(slope: Enclosure, a: Enclosure, low: float, high: float = math.inf) -> Enclosure:
    """Beyond its domain a function stays at the value on the edge."""
    return select((a.lo < low) | (a.hi > high), ia.hull(slope, ZERO), slope)


def _logarithmic(a: Enclosure) -> Enclosure:
    """The slope 1 / a of a function that is undefined from a = 0 down."""
    return select(a.lo <= 0, ENTIRE, ia.rough_divide(ONE, a))


def _arcsine_slope(a: Enclosure) -> Enclosure:
    return _flat_outside(_over(ia.sqrt(_one_minus_square(a))), a, -1.0, 1.0)


def _arccosh_slope(y: Enclosure, a: Enclosure) -> Enclosure:
    return _flat_outside(_over(el.sinh(y)), a, 1.0)


def _absolute_slope(y: Enclosure, a: Enclosure) -> Enclosure:
    return Enclosure(np.where(a.lo >= 0, 1.0, -1.0), np.where((a.lo >= 0) | (a.hi > 0), 1.0, -1.0))


def _is_greater(a: Enclosure, b: Enclosure) -> Enclosure:
    """The share of `a` in max(a, b)."""
    surely = a.lo >= b.hi
    return _truth(surely, surely | (a.hi > b.lo))


def _not(a: Enclosure) -> Enclosure:
    return Enclosure(1 - a.hi, 1 - a.lo)


def _where(c: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    return select(c.lo > 0, a, select(c.hi > 0, ia.hull(a, b), b))


def _whole(n: Enclosure) -> int:
    return int(n.lo)


def _integer_power_slope(y: Enclosure, a: Enclosure, n: Enclosure) -> Enclosure:
    return ia.rough_multiply(n, ia.integer_power(a, _whole(n) - 1))


def _power_is_rough(a: Enclosure, b: Enclosure) -> Bools:
    return ((a.lo < 0) & el.may_be_integer(b)) | ((a.lo <= 0) & (b.lo < 0))


def _base_slope(y: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    slope = ia.rough_multiply(b, el.power(ia.clip(a, 0.0, np.inf), ia.subtract(b, ONE)))
    return select(_power_is_rough(a, b), ENTIRE, _flat_outside(slope, a, 0.0))


def _exponent_slope(y: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    return select(_power_is_rough(a, b), ENTIRE, ia.rough_multiply(y, el.log(a)))


def _angle_slope(top: Enclosure, y: Enclosure, x: Enclosure) -> Enclosure:
    radius = ia.add(ia.square(y), ia.square(x))
    return select(el.crosses_cut(y, x) | (radius.lo <= 0), ENTIRE, ia.rough_divide(top, radius))


def _monotone(function: el.Monotone, slope: Slope) -> Operation:
    return Operation(function.function, function, (slope,))


def _stairs(function: np.ufunc) -> Operation:
    return Operation(function, lambda a: Enclosure(function(a.lo), function(a.hi)), (lambda y, a: _jump(y),))


def _comparison(relation: np.ufunc) -> Operation:
    return Operation(
        lambda a, b: 1.0 * relation(a, b),
        lambda a, b: _truth(relation(a.hi, b.lo), relation(a.lo, b.hi)),
        (lambda y, a, b: ia.negative(_jump(y)), lambda y, a, b: _jump(y)),
    )


OPERATIONS: dict[str, Operation] = {
    "add": Operation(np.add, ia.add, (lambda y, a, b: ONE, lambda y, a, b: ONE)),
    "subtract": Operation(np.subtract, ia.subtract, (lambda y, a, b: ONE, lambda y, a, b: MINUS_ONE)),
    "negative": Operation(np.negative, ia.negative, (lambda y, a: MINUS_ONE,)),
    "multiply": Operation(np.multiply, ia.multiply, (lambda y, a, b: b, lambda y, a, b: a)),
    "divide": Operation(
        np.divide,
        ia.divide,
        (lambda y, a, b: ia.rough_divide(ONE, b), lambda y, a, b: ia.negative(ia.rough_divide(y, b))),
    ),
    # The exponent is a constant, at least 2.
    "integer_power": Operation(np.power, lambda a, n: ia.integer_power(a, _whole(n)), (_integer_power_slope,)),
    "power": Operation(np.power, el.power, (_base_slope, _exponent_slope)),
    "sqrt": Operation(np.sqrt, ia.sqrt, (lambda y, a: _flat_outside(ia.rough_multiply(_HALF, _over(y)), a, 0.0),)),
    "cbrt": _monotone(el.cbrt, lambda y, a: _over(ia.rough_multiply(_THREE, ia.square(y)))),
    "exp": _monotone(el.exp, lambda y, a: y),
    "exp2": _monotone(el.exp2, lambda y, a: ia.rough_multiply(_LN2, y)),
    "expm1": _monotone(el.expm1, lambda y, a: el.exp(a)),
    "log": _monotone(el.log, lambda y, a: _logarithmic(a)),
    "log2": _monotone(el.log2, lambda y, a: _logarithmic(ia.rough_multiply(_LN2, a))),
    "log10": _monotone(el.log10, lambda y, a: _logarithmic(ia.rough_multiply(_LN10, a))),
    "log1p": _monotone(el.log1p, lambda y, a: _logarithmic(ia.add(ONE, a))),
    "sin": Operation(np.sin, el.sin, (lambda y, a: el.cos(a),)),
    "cos": Operation(np.cos, el.cos, (lambda y, a: ia.negative(el.sin(a)),)),
    "tan": Operation(np.tan, el.tan, (lambda y, a: select(y.hi == np.inf, ENTIRE, ia.add(ONE, ia.square(y))),)),
    "arcsin": _monotone(el.arcsin, lambda y, a: _arcsine_slope(a)),
    "arccos": _monotone(el.arccos, lambda y, a: ia.negative(_arcsine_slope(a))),
    "arctan": _monotone(el.arctan, lambda y, a: _over(ia.add(ONE, ia.square(a)))),
    "arctan2": Operation(
        lambda y, x: np.arctan2(y + 0.0, x + 0.0),
        el.arctan2,
        (lambda angle, y, x: _angle_slope(x, y, x), lambda angle, y, x: _angle_slope(ia.negative(y), y, x)),
    ),
    "sinh": _monotone(el.sinh, lambda y, a: el.cosh(a)),
    "cosh": Operation(np.cosh, el.cosh, (lambda y, a: el.sinh(a),)),
    "tanh": _monotone(el.tanh, lambda y, a: _one_minus_square(y)),
    "arcsinh": _monotone(el.arcsinh, lambda y, a: _over(el.cosh(y))),
    "arccosh": _monotone(el.arccosh, _arccosh_slope),
    "arctanh": _monotone(el.arctanh, lambda y, a: _logarithmic(_one_minus_square(a))),
    "erf": _monotone(el.erf, lambda y, a: _gaussian(_ERF_SCALE, ia.square(a))),
    "erfc": _monotone(el.erfc, lambda y, a: ia.negative(_gaussian(_ERF_SCALE, ia.square(a)))),
    "ndtr": _monotone(el.ndtr, lambda y, a: _gaussian(_NORMAL_SCALE, ia.rough_multiply(_HALF, ia.square(a)))),
    "expit": _monotone(el.expit, lambda y, a: ia.rough_multiply(y, ia.subtract(ONE, y))),
    "absolute": Operation(np.abs, ia.absolute, (_absolute_slope,)),
    "maximum": Operation(
        np.maximum, ia.maximum, (lambda y, a, b: _is_greater(a, b), lambda y, a, b: _not(_is_greater(a, b)))
    ),
    "minimum": Operation(
        np.minimum, ia.minimum, (lambda y, a, b: _not(_is_greater(a, b)), lambda y, a, b: _is_greater(a, b))
    ),
    **{function.__name__: _stairs(function) for function in (np.floor, np.ceil, np.trunc, np.rint, np.sign)},
    # Truth is 1 or 0, and so is the first operand of `where`.
    "less": _comparison(np.less),
    "less_equal": _comparison(np.less_equal),
    "equal": Operation(
        lambda a, b: 1.0 * (a == b),
        lambda a, b: _truth((a.lo >= b.hi) & (b.lo >= a.hi), (a.lo <= b.hi) & (b.lo <= a.hi)),
        (lambda y, a, b: _jump(y, ENTIRE),) * 2,
    ),
    "where": Operation(
        lambda c, a, b: np.where(c > 0, a, b),
        _where,
        (lambda y, c, a, b: ia.subtract(a, b), lambda y, c, a, b: c, lambda y, c, a, b: _not(c)),
    ),
}
