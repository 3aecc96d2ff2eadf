"""Interval arithmetic on arrays, rounded outward only where a result is inexact.

NumPy cannot set the rounding mode. Each rounding error is recovered exactly instead (Knuth's two-sum, Dekker's
product), and its sign says whether to step to the next float. So 1 + 2 stays 3, and a cell that ends on a response
level is counted on the right side of it.

An interval is a set of real numbers: `lo` is never +inf, `hi` never -inf, and neither is NaN. An infinite end means
unbounded, so 0 * inf is 0. Callers silence NumPy's floating-point warnings.
"""

from typing import NamedTuple

import numpy as np

from evprop.evidence.arrays import Bools, Floats

EPSILON = 2.0**-52
LARGEST = float(np.finfo(float).max)
SMALLEST = 5e-324
# x - (STEP |x| + SMALLEST) is at most the float before x (Rump, Zimmermann, Boldo and Melquiond, 2009).
_STEP = 2.0**-53 * (1 + 2.0**-52)
_SPLITTER = 2.0**27 + 1


class Enclosure(NamedTuple):
    lo: Floats
    hi: Floats


def constant(value: float) -> Enclosure:
    return Enclosure(np.array(min(value, LARGEST)), np.array(max(value, -LARGEST)))


ZERO, ONE, MINUS_ONE = constant(0.0), constant(1.0), constant(-1.0)
ENTIRE = Enclosure(np.array(-np.inf), np.array(np.inf))


def select(condition: Bools, a: Enclosure, b: Enclosure) -> Enclosure:
    if not np.count_nonzero(condition):
        return b
    return Enclosure(np.where(condition, a.lo, b.lo), np.where(condition, a.hi, b.hi))


def hull(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(np.minimum(a.lo, b.lo), np.maximum(a.hi, b.hi))


def intersect(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(np.maximum(a.lo, b.lo), np.minimum(a.hi, b.hi))


def clip(a: Enclosure, low: float, high: float) -> Enclosure:
    return Enclosure(np.minimum(np.maximum(a.lo, low), high), np.minimum(np.maximum(a.hi, low), high))


def holds_zero(a: Enclosure) -> Bools:
    return (a.lo <= 0) & (a.hi >= 0)


def negative(a: Enclosure) -> Enclosure:
    return Enclosure(-a.hi, -a.lo)


def absolute(a: Enclosure) -> Enclosure:
    return Enclosure(np.maximum(np.maximum(a.lo, -a.hi), 0.0), np.maximum(-a.lo, a.hi))


def minimum(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(np.minimum(a.lo, b.lo), np.minimum(a.hi, b.hi))


def maximum(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(np.maximum(a.lo, b.lo), np.maximum(a.hi, b.hi))


def add(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(sum_down(a.lo, b.lo), -sum_down(-a.hi, -b.hi))


def subtract(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(sum_down(a.lo, -b.hi), -sum_down(-a.hi, b.lo))


def multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    for x, y in ((a, b), (b, a)):
        if (x.hi <= 0).all():
            x, y = negative(x), negative(y)
        if (x.lo >= 0).all():
            lo = _product_down(_pick(y.lo >= 0, x.lo, x.hi), y.lo)
            return Enclosure(lo, -_product_down(_pick(y.hi >= 0, x.hi, x.lo), -y.hi))
    return Enclosure(_least_product(a, b), -_least_product(a, negative(b)))


def divide(a: Enclosure, b: Enclosure) -> Enclosure:
    """The quotients over all of `b` but zero."""
    flip = b.hi <= 0
    a, b = select(flip, negative(a), a), select(flip, negative(b), b)
    small, large = np.abs(b.lo), np.abs(b.hi)
    lo = _quotient_down(a.lo, _pick(a.lo >= 0, large, small))
    hi = -_quotient_down(-a.hi, _pick(a.hi <= 0, large, small))
    return select((b.lo < 0) | (b.hi == 0), ENTIRE, Enclosure(lo, hi))


def rough_multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    """Several times faster, for slopes: it rounds outward whether or not it must, except at zero."""
    try:
        with np.errstate(under="raise", over="raise"):
            return _around(a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi)
    except FloatingPointError:
        return multiply(a, b)


def rough_divide(a: Enclosure, b: Enclosure) -> Enclosure:
    """Likewise. The whole line where `b` holds zero."""
    try:
        with np.errstate(under="raise", over="raise"):
            quotient = _around(a.lo / b.lo, a.lo / b.hi, a.hi / b.lo, a.hi / b.hi)
    except FloatingPointError:
        quotient = divide(a, b)
    return select(holds_zero(b), ENTIRE, quotient)


def _around(p: Floats, q: Floats, r: Floats, s: Floats) -> Enclosure:
    """The hull of four rounded results. Where one is 0 * inf or inf / inf, the others span what it stands for."""
    lo, hi = np.fmin(np.fmin(p, q), np.fmin(r, s)), np.fmax(np.fmax(p, q), np.fmax(r, s))
    result = Enclosure(lo - np.abs(lo) * EPSILON, hi + np.abs(hi) * EPSILON)
    return select(np.isnan(lo), ZERO, result)


def square(a: Enclosure) -> Enclosure:
    size = absolute(a)
    return Enclosure(_product_down(size.lo, size.lo), -_product_down(-size.hi, size.hi))


def integer_power(a: Enclosure, n: int) -> Enclosure:
    """For n >= 1, by repeated squaring."""
    if n == 1:
        return a
    if n % 2 == 0:
        return square(integer_power(a, n // 2))
    if (a.lo >= 0).all():
        return multiply(a, integer_power(a, n - 1))
    lo, hi = (multiply(end, integer_power(end, n - 1)) for end in (Enclosure(a.lo, a.lo), Enclosure(a.hi, a.hi)))
    return Enclosure(lo.lo, hi.hi)


def sqrt(a: Enclosure) -> Enclosure:
    """Of max(a, 0)."""
    a = clip(a, 0.0, np.inf)
    lo, hi = np.sqrt(a.lo), np.sqrt(a.hi)
    lo_holds, hi_holds = (_residual(a.lo, lo, lo) >= 0) | (lo == 0), (_residual(a.hi, hi, hi) <= 0) | (hi == 0)
    return Enclosure(_down(lo, lo_holds), -_down(-hi, hi_holds))


def sum_down(a: Floats, b: Floats) -> Floats:
    total = a + b
    part = total - a
    error = (a - (total - part)) + (b - part)
    return _down(total, (error >= 0) & (error < np.inf))


def _pick(condition: Bools, a: Floats, b: Floats) -> Floats:
    return a if condition.all() else np.where(condition, a, b)


def _down(rounded: Floats, holds: Bools) -> Floats:
    """`rounded` where it `holds` as a lower bound, and elsewhere the float before it."""
    finite = np.minimum(rounded, LARGEST)
    return np.asarray(finite - (np.abs(finite) * _STEP + SMALLEST) * ~holds)


def _product_error(a: Floats, b: Floats, product: Floats) -> Floats:
    """a * b - product exactly, or NaN where overflow or underflow might spoil it."""
    a_high, b_high = a * _SPLITTER, b * _SPLITTER
    a_high, b_high = a_high - (a_high - a), b_high - (b_high - b)
    a_low, b_low = a - a_high, b - b_high
    error = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    size = np.abs(product)
    return _pick((size > 1e-280) & (size < 1e300), error, np.array(np.nan))


def _product_down(a: Floats, b: Floats) -> Floats:
    product = a * b
    error = _product_error(a, b, product)
    if not np.isnan(error).any():
        return _down(product, error >= 0)
    # A product that underflows keeps its sign.
    zero = (a == 0) | (b == 0) | ((product == 0) & ~np.signbit(product))
    return np.where(zero, 0.0, _down(product, error >= 0))


def _least_product(a: Enclosure, b: Enclosure) -> Floats:
    first, second = (_product_down(end, np.where(end >= 0, b.lo, b.hi)) for end in a)
    return np.minimum(first, second)


def _residual(target: Floats, a: Floats, b: Floats) -> Floats:
    """A number with the sign of target - a * b, where the product is within a few roundings of `target`; or NaN."""
    product = a * b
    return (target - product) - _product_error(a, b, product)


def _quotient_down(a: Floats, b: Floats) -> Floats:
    """For b >= 0."""
    quotient = a / b
    zero = (a == 0) | ((quotient == 0) & (a > 0))
    return _pick(~zero, _down(quotient, _residual(a, quotient, b) >= 0), ZERO.lo)
