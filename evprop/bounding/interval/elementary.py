"""Enclosures of the elementary functions, from the library's values at the ends widened by its assumed error.

An argument outside a function's domain is moved to the domain's edge. Whether that hides a domain error is for
`domain` to find out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evprop.bounding.interval.arithmetic import (
    ENTIRE,
    EPSILON,
    LARGEST,
    Enclosure,
    absolute,
    clip,
    holds_zero,
    hull,
    negative,
    select,
)
from evprop.evidence.arrays import Bools, Floats

# The relative errors allowed for, and the absolute one that covers underflow.
NUMPY_ERROR = 8 * EPSILON
SCIPY_ERROR = 1e-12
UNDERFLOW = 1e-300


def widen(lo: Floats, hi: Floats, error: float = NUMPY_ERROR) -> Enclosure:
    lo, hi = np.minimum(lo, LARGEST), np.maximum(hi, -LARGEST)
    error += EPSILON  # for the rounding on the next line
    return Enclosure(lo - (np.abs(lo) * error + UNDERFLOW), hi + (np.abs(hi) * error + UNDERFLOW))


def near(value: float) -> Enclosure:
    """An irrational constant, from its value as a float."""
    return widen(np.array(value), np.array(value))


@dataclass(frozen=True)
class Monotone:
    """A monotone function whose graph passes exactly through `anchor`."""

    function: Callable[[Floats], Floats]
    anchor: tuple[float, float] = (0.0, 0.0)
    domain: tuple[float, float] = (-math.inf, math.inf)
    image: tuple[float, float] = (-math.inf, math.inf)
    rising: bool = True
    error: float = NUMPY_ERROR

    def __call__(self, a: Enclosure) -> Enclosure:
        a, (x, y) = clip(a, *self.domain), self.anchor
        start, end, above, below = (a.lo, a.hi, a.lo >= x, a.hi <= x)
        if not self.rising:
            start, end, above, below = end, start, below, above
        lo, hi = widen(self.function(start), self.function(end), self.error)
        return Enclosure(
            np.maximum(lo, np.where(above, y, self.image[0])), np.minimum(hi, np.where(below, y, self.image[1]))
        )


def _special(name: str) -> Callable[[Floats], Floats]:
    def function(x: Floats) -> Floats:
        import scipy.special

        return np.asarray(getattr(scipy.special, name)(x))

    return function


_POSITIVE, _UNIT = (0.0, math.inf), (-1.0, 1.0)
exp = Monotone(np.exp, (0.0, 1.0), image=_POSITIVE)
exp2 = Monotone(np.exp2, (0.0, 1.0), image=_POSITIVE)
expm1 = Monotone(np.expm1, image=(-1.0, math.inf))
log = Monotone(np.log, (1.0, 0.0), _POSITIVE)
log2 = Monotone(np.log2, (1.0, 0.0), _POSITIVE)
log10 = Monotone(np.log10, (1.0, 0.0), _POSITIVE)
log1p = Monotone(np.log1p, domain=(-1.0, math.inf))
cbrt = Monotone(np.cbrt)
arcsin = Monotone(np.arcsin, domain=_UNIT)
arccos = Monotone(np.arccos, (1.0, 0.0), _UNIT, _POSITIVE, rising=False)
arctan = Monotone(np.arctan)
sinh = Monotone(np.sinh)
tanh = Monotone(np.tanh, image=_UNIT)
arcsinh = Monotone(np.arcsinh)
arccosh = Monotone(np.arccosh, (1.0, 0.0), (1.0, math.inf), _POSITIVE)
arctanh = Monotone(np.arctanh, domain=_UNIT)
erf = Monotone(_special("erf"), image=_UNIT, error=SCIPY_ERROR)
erfc = Monotone(_special("erfc"), (0.0, 1.0), image=(0.0, 2.0), rising=False, error=SCIPY_ERROR)
ndtr = Monotone(_special("ndtr"), (0.0, 0.5), image=(0.0, 1.0), error=SCIPY_ERROR)
expit = Monotone(_special("expit"), (0.0, 0.5), image=(0.0, 1.0), error=SCIPY_ERROR)
_cosh = Monotone(np.cosh, (0.0, 1.0), _POSITIVE)


def cosh(a: Enclosure) -> Enclosure:
    return _cosh(absolute(a))


def _may_hold(a: Enclosure, phase: float, period: float) -> Bools:
    """Whether `a` may hold one of the points (phase + k) * period."""
    lo, hi = a.lo / period - phase, a.hi / period - phase
    return np.asarray(np.floor(hi + 4 * EPSILON * (np.abs(hi) + 1)) >= lo - 4 * EPSILON * (np.abs(lo) + 1))


def _ends(function: np.ufunc, a: Enclosure, at_zero: float) -> Enclosure:
    """The hull of the values at the two ends."""
    first, second = (select(x == 0, Enclosure(*np.full(2, at_zero)), widen(y := function(x), y)) for x in a)
    return hull(first, second)


def _wave(function: np.ufunc, a: Enclosure, peak: float) -> Enclosure:
    lo, hi = clip(_ends(function, a, function(0.0)), -1.0, 1.0)
    return Enclosure(
        np.where(_may_hold(a, peak + 0.5, math.tau), -1.0, lo), np.where(_may_hold(a, peak, math.tau), 1.0, hi)
    )


def sin(a: Enclosure) -> Enclosure:
    return _wave(np.sin, a, 0.25)


def cos(a: Enclosure) -> Enclosure:
    return _wave(np.cos, a, 0.0)


def tan(a: Enclosure) -> Enclosure:
    return select(_may_hold(a, 0.5, math.pi), ENTIRE, _ends(np.tan, a, 0.0))


def crosses_cut(y: Enclosure, x: Enclosure) -> Bools:
    """Whether the angle may jump from pi to -pi. Zero has no sign here."""
    return (x.lo < 0) & (y.lo < 0) & (y.hi >= 0)


def arctan2(y: Enclosure, x: Enclosure) -> Enclosure:
    """Away from the cut, the extreme angles of a rectangle are at its corners."""
    angles = np.broadcast_arrays(*(np.arctan2(up + 0.0, along + 0.0) for up in y for along in x))
    lo, hi = widen(np.min(angles, axis=0), np.max(angles, axis=0))
    half_turn = near(math.pi)
    whole = hull(negative(half_turn), half_turn)
    return select(crosses_cut(y, x), whole, Enclosure(np.where(y.lo >= 0, np.maximum(lo, 0.0), lo), hi))


def may_be_integer(a: Enclosure) -> Bools:
    return np.floor(a.hi) >= a.lo


def power(a: Enclosure, b: Enclosure) -> Enclosure:
    """a ** b. A negative base counts with whole exponents, and is moved to zero for the others."""
    result = _power_of_size(clip(a, 0.0, np.inf), b)
    signed = (a.lo < 0) & may_be_integer(b)
    if not signed.any():
        return result
    size = _power_of_size(clip(negative(a), 0.0, np.inf), b)
    single = b.lo == b.hi
    below = select(single & (b.lo % 2 == 0), size, select(single, negative(size), hull(size, negative(size))))
    return select(signed, select(single & ~holds_zero(a), below, hull(below, result)), result)


def _power_of_size(a: Enclosure, b: Enclosure) -> Enclosure:
    """For a >= 0. The logarithm is bilinear in log a and b, so the extremes are at corners."""
    exponents = b[:1] if (b.lo == b.hi).all() else b
    result = None
    for base in (np.abs(a.lo), np.abs(a.hi)):
        for exponent in exponents:
            value = np.power(base, exponent)
            exact = (base == 0) | (base == 1) | (exponent == 0)
            corner = select(exact, Enclosure(np.minimum(value, LARGEST), value), widen(value, value))
            corner = select(exponent == 1, Enclosure(np.minimum(base, LARGEST), base), corner)
            result = corner if result is None else hull(result, corner)
    assert result is not None
    return clip(result, 0.0, np.inf)
