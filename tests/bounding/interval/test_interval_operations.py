"""Every operation's enclosure and slopes against mpmath's intervals."""

import itertools
import math
import operator
import zlib
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import iv

from evprop.bounding.interval import arithmetic as ia
from evprop.bounding.interval.arithmetic import Enclosure
from evprop.bounding.interval.operations import OPERATIONS

BITS = 320


@pytest.fixture(autouse=True)
def precise():
    before, iv.prec = iv.prec, BITS
    with mpmath.workprec(BITS), np.errstate(all="ignore"):
        yield
    iv.prec = before


def exact(function):
    return lambda *points: iv.mpf(function(*(mpmath.mpf(x.a) for x in points)))


def rounded(function):
    """For what mpmath has no interval form of: its value, give or take the last few bits."""
    return lambda x: exact(function)(x) * (1 + iv.mpf([-1, 1]) / 2 ** (BITS - 8))


def power(a, b):
    base, exponent = float(a.a), float(b.a)
    if base == 0:
        return None if exponent < 0 else iv.mpf(exponent == 0)
    if base < 0 and exponent % 1:
        return None
    return iv.exp(b * iv.log(abs(a))) * (-1 if base < 0 and exponent % 2 else 1)


def within(low, high, function, closed=False):
    return lambda x: function(x) if (low <= x.a <= high if closed else low < x.a < high) else None


# None stands for a point outside the domain.
REFERENCES = {
    "add": operator.add,
    "subtract": operator.sub,
    "negative": operator.neg,
    "multiply": operator.mul,
    "divide": lambda a, b: None if b == 0 else a / b,
    "integer_power": lambda a, n: a ** int(n.a),
    "power": power,
    "sqrt": within(0, math.inf, iv.sqrt, closed=True),
    "cbrt": lambda x: x if x == 0 else iv.exp(iv.log(abs(x)) / 3) * (1 if x > 0 else -1),
    "exp": iv.exp,
    "exp2": lambda x: iv.exp(x * iv.log(2)),
    "expm1": lambda x: iv.exp(x) - 1,
    "log": within(0, math.inf, iv.log),
    "log2": within(0, math.inf, lambda x: iv.log(x) / iv.log(2)),
    "log10": within(0, math.inf, lambda x: iv.log(x) / iv.log(10)),
    "log1p": within(-1, math.inf, lambda x: iv.log(1 + x)),
    "sin": iv.sin,
    "cos": iv.cos,
    "tan": iv.tan,
    "arcsin": within(-1, 1, lambda x: iv.atan2(x, iv.sqrt(1 - x**2)), closed=True),
    "arccos": within(-1, 1, lambda x: iv.atan2(iv.sqrt(1 - x**2), x), closed=True),
    "arctan": lambda x: iv.atan2(x, 1),
    "arctan2": lambda y, x: iv.mpf(0) if x == 0 and y == 0 else iv.atan2(y, x),
    "sinh": lambda x: (iv.exp(x) - iv.exp(-x)) / 2,
    "cosh": lambda x: (iv.exp(x) + iv.exp(-x)) / 2,
    "tanh": lambda x: 1 - 2 / (iv.exp(2 * x) + 1),
    "arcsinh": lambda x: iv.log(abs(x) + iv.sqrt(x**2 + 1)) * (1 if x > 0 else -1),
    "arccosh": within(1, math.inf, lambda x: iv.log(x + iv.sqrt(x**2 - 1)), closed=True),
    "arctanh": within(-1, 1, lambda x: iv.log((1 + x) / (1 - x)) / 2),
    "erf": rounded(mpmath.erf),
    "erfc": rounded(mpmath.erfc),
    "ndtr": rounded(mpmath.ncdf),
    "expit": lambda x: 1 / (1 + iv.exp(-x)),
    "absolute": abs,
    "maximum": exact(max),
    "minimum": exact(min),
    "floor": exact(mpmath.floor),
    "ceil": exact(mpmath.ceil),
    "trunc": exact(int),
    "rint": exact(mpmath.nint),
    "sign": exact(mpmath.sign),
    "less": exact(lambda a, b: int(a < b)),
    "less_equal": exact(lambda a, b: int(a <= b)),
    "equal": exact(lambda a, b: int(a == b)),
    "where": lambda c, a, b: a if c == 1 else b,
}
GROWING = {"exp", "exp2", "expm1", "sinh", "cosh", "tanh", "erf", "erfc", "ndtr", "expit", "power"}
SPECIAL = [0.0, 0.5, 1.0, 2.0, 3.0, math.pi / 2, math.pi, 1 - 2**-53, 1 + 2**-52, 5e-324, 1e-200, 26.0, 710.0, 750.0]


def numbers(name, rng, count):
    special = SPECIAL if name in GROWING else [*SPECIAL, 1e22, 1e200, ia.LARGEST]
    kinds = [rng.choice(special, count), rng.random(count), 8 * rng.random(count), 10 ** rng.uniform(-12, 2.5, count)]
    return np.choose(rng.integers(4, size=count), kinds) * rng.choice([-1, 1, 1], count)


def operand(name, position, rng, count):
    """Intervals that are wide, narrow or points, and a point of each."""
    if (name, position) == ("integer_power", 1):
        n = ia.constant(float(rng.choice([2, 3, 4, 7, 64])))
        return n, [np.full(count, n.lo)] * 3
    first = numbers(name, rng, count)
    second = np.choose(rng.integers(4, size=count), [first, first * (1 - 1e-3), *numbers(name, rng, (2, count))])
    if (name, position) == ("where", 0):
        first, second = rng.integers(2, size=(2, count)).astype(float)
        return Enclosure(np.minimum(first, second), np.maximum(first, second)), [first, second, first]
    lo, hi = np.minimum(first, second), np.maximum(first, second)
    share = rng.random(count)
    inside = share * lo + (1 - share) * hi
    inside = np.where(rng.random(count) < 0.3, np.rint(inside), inside)
    return Enclosure(lo, hi), [lo, hi, np.clip(inside, lo, hi)]


def row(interval, i):
    return iv.mpf([float(end if end.ndim == 0 else end[i]) for end in interval])


def meets(a, b):
    return a.a <= b.b and b.a <= a.b


def is_well_formed(interval):
    return ((interval.lo <= interval.hi) & (interval.lo < np.inf) & (interval.hi > -np.inf)).all()


def test_no_operation_is_left_out():
    assert set(REFERENCES) == set(OPERATIONS)


@pytest.mark.parametrize("name", REFERENCES)
def test_enclosures_and_slopes_hold_the_truth(name):
    operation, rng, checked = OPERATIONS[name], np.random.default_rng(zlib.crc32(name.encode())), 0
    arity = 2 if name == "integer_power" else len(operation.slopes)
    # Batches of one take the short cuts for operands of a single sign.
    for count in [20] * 5 + [1] * 30:
        intervals, points = zip(*(operand(name, k, rng, count) for k in range(arity)), strict=True)
        result = operation.enclose(*intervals)
        slopes = [slope(result, *intervals) for slope in operation.slopes]
        assert all(map(is_well_formed, [result, *slopes]))
        for i in range(count):
            choices = [
                [iv.mpf(float(each[rng.integers(3) if arity > 1 else k][i])) for each in points] for k in range(3)
            ]
            defined = [(at, y) for at in choices if (y := REFERENCES[name](*at)) is not None]
            for at, y in defined:
                assert meets(y, row(result, i)), at
            for (p, y), (q, z) in itertools.combinations(defined, 2):
                change = sum(row(slope, i) * (a - b) for slope, a, b in zip(slopes, p, q, strict=False) if a != b)
                assert meets(y - z, iv.mpf(change)), (p, q)
                checked += 1
    assert checked > 50


@pytest.mark.parametrize("name", sorted(set(REFERENCES) - {"where", "integer_power"}))
def test_enclosures_and_slopes_are_sharp(name):
    operation = OPERATIONS[name]
    at = [1.3 if name == "arccosh" else 0.3, 0.7][: len(operation.slopes)]
    intervals = [Enclosure(np.array([x - 1e-10]), np.array([x + 1e-10])) for x in at]
    result = operation.enclose(*intervals)
    assert operation.value(*at) == pytest.approx(float(REFERENCES[name](*map(iv.mpf, at)).mid), rel=1e-14)
    assert all(each.hi - each.lo < 1e-8 for each in [result, *(s(result, *intervals) for s in operation.slopes)])


finite = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-20, 20).map(lambda n: n / 4)


@settings(max_examples=400)
@given(finite, finite, st.sampled_from(["add", "subtract", "multiply", "divide"]))
def test_arithmetic_rounds_outward_and_only_if_it_must(a, b, name):
    if name == "divide" and b == 0:
        return
    truth = {"divide": operator.truediv}.get(name, REFERENCES[name])(Fraction(a), Fraction(b))
    lo, hi = map(float, OPERATIONS[name].enclose(ia.constant(a), ia.constant(b)))
    assert lo <= truth <= hi
    if all(1e-100 < abs(x) < 1e100 for x in (a, b)):
        assert (lo == hi) == (float(truth) == truth)
        assert hi <= math.nextafter(math.nextafter(lo, math.inf), math.inf)


ends = finite | st.sampled_from([0.0, -0.0, math.inf, -math.inf])
intervals = st.tuples(ends, ends).map(sorted).filter(lambda pair: pair[0] < math.inf and pair[1] > -math.inf)


@settings(max_examples=200)
@given(intervals, intervals)
def test_unbounded_and_extreme_intervals(first, second):
    a, b = (Enclosure(np.array(lo), np.array(hi)) for lo, hi in (first, second))
    rules = {
        operator.add: [ia.add],
        operator.sub: [ia.subtract],
        operator.mul: [ia.multiply, ia.rough_multiply],
        operator.truediv: [ia.divide, ia.rough_divide],
    }
    samples = [[min(max(x, lo), hi) for x in (-ia.LARGEST, -5e-324, 5e-324, ia.LARGEST)] for lo, hi in (first, second)]
    for reference, functions in rules.items():
        truths = [reference(Fraction(x), Fraction(y)) for x, y in itertools.product(*samples) if y]
        for result in (function(a, b) for function in functions):
            assert is_well_formed(result)
            assert all(float(result.lo) <= truth <= float(result.hi) for truth in truths)
    for name, operation in OPERATIONS.items():
        if name not in ("where", "integer_power"):
            arguments = (a, b)[: len(operation.slopes)]
            result = operation.enclose(*arguments)
            assert all(map(is_well_formed, [result, *(s(result, *arguments) for s in operation.slopes)])), name


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
def test_waves_hold_the_whole_of_mpmaths_interval(name):
    rng = np.random.default_rng(1)
    lo = rng.integers(-(10**6), 10**6, 300) // 10 ** rng.integers(7, size=300) * (math.pi / 2)
    lo, hi = lo - 10 ** rng.uniform(-17, 0.5, 300), lo + 10 ** rng.uniform(-17, 0.5, 300)
    result = OPERATIONS[name].enclose(Enclosure(lo, hi))
    for i in range(300):
        truth = REFERENCES[name](iv.mpf([lo[i], hi[i]]))
        if name == "tan" and truth.b < math.inf:  # mpmath divides sin by cos, which overestimates
            truth = iv.mpf([iv.tan(lo[i]).a, iv.tan(hi[i]).b])
        assert truth in row(result, i)
