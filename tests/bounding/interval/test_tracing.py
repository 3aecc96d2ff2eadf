"""What a vectorized model may do, and what is refused."""

import contextlib
import math

import numpy as np
import pytest
import scipy.special
from harness import solve

from evprop.bounding.search import SolverError

SQUARE = {"x": [(0, 1, 1)], "y": [(1, 2, 1)]}


def in_place(x, y):
    total = np.zeros_like(x)
    alias = total
    total += x
    total *= y
    np.subtract(total, 1, out=total)
    return alias


def accumulated(x, y):
    total = np.zeros(len(x))
    for term in (x, y, x * y):
        total += term
    return total


def masked(x, y):
    result, large = np.ones_like(x, dtype=float), x > 0.5
    result[large] = np.sqrt(x[large] - 0.5) * y[large]
    result[x < 0.25] = 2
    result[x < 0.125] += 1
    return result


def by_column(x, y):
    table = np.column_stack([x, y])
    return np.sum(table**2, axis=1) + table[:, 0] + table @ np.array([1.0, -1.0])


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (lambda x, y: np.where((x > 0.5) & ~(y > 1.5), x + y, -x), (-1, 2.5)),
        (lambda x, y: np.select([x < 0.25, x < 0.5], [y, -y], default=0), (-2, 2)),
        (lambda x, y: np.clip(3 * x - y, 0, None) + (x - y).clip(-1, 1), (-1, 2)),
        (lambda x, y: np.maximum(np.square(x), np.power(y, -2)), (0.25, 1)),
        (lambda x, y: np.sum([x, y, x * y], axis=0), (1, 5)),
        (lambda x, y: np.exp(np.array([x, -y])).prod(axis=0), (math.exp(-2), 1)),
        (lambda x, y: np.stack([x, y]).mean(axis=0) + np.max(np.vstack([x, y]), axis=0), (1.5, 3.5)),
        (lambda x, y: np.linalg.norm(np.stack([x, y], axis=-1), axis=-1) - np.hypot(0, y), (0, 2**0.5 - 1)),
        (lambda x, y: np.sum(np.stack([x > 0.5, y > 1.5]), axis=0) + (x > 0.5).astype(float), (0, 3)),
        (lambda x, y: np.any(np.stack([x > 2, y > 1.5]), axis=0) * y, (0, 2)),
        (lambda x, y: np.interp(x + y, [0, 2, 2.5], [0, 4, 1]), (1, 4)),
        (lambda x, y: np.polyval([1, -1, 0], x), (-0.25, 0)),
        (lambda x, y: np.round(x / 3, 1) + y // 0.75 + np.heaviside(x - 2, 0), (1, 2.3)),
        (lambda x, y: np.sin(np.radians(180 * x)) + y % 5, (1, 3)),
        (lambda x, y: scipy.special.erf(x), (0, math.erf(1))),
        (lambda x, y: x if isinstance(x, np.ndarray) and not np.isscalar(x) else y, (0, 1)),
        (lambda x, y: 7, (7, 7)),
        (lambda x, y: np.full(x.shape, 2.0) * np.full_like(y, 3), (6, 6)),
        (in_place, (-1, 1)),
        (accumulated, (1, 5)),
        (masked, (0, 3)),
        (by_column, (0, 5)),
    ],
)
def test_what_models_do(model, expected):
    with np.errstate(invalid="ignore"):
        bounds = solve("certified", lambda x, y: (model(x, y),), SQUARE).bounds
    low, high = bounds.ranges[0, 0]
    assert (low, high) == pytest.approx(expected, abs=1e-5)
    assert low <= expected[0] + 1e-15
    assert high >= expected[1] - 1e-15
    assert bounds.stop == "converged"


def swallows_the_refusal(x, y):
    with contextlib.suppress(BaseException):
        x = np.asarray(x, dtype=float)
    return x


def keeps_an_alias(x, y):
    total = alias = np.zeros(len(x))
    total += x
    return alias + y


def remembers():
    calls = []
    return lambda x, y: calls.append(0) or x + len(calls)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda x, y: x if x[0] > 0.5 else y, r"test_tracing\.py, line \d+: `\(lambda.*branches on a value"),
        (lambda x, y: np.array([math.sin(value) for value in x]), r"math\.sin.*float\(\)"),
        (lambda x, y: max(x, y), r"bool\(\)"),
        (lambda x, y: np.asarray(x, float), r"np\.asarray.*float\(\)"),
        (lambda x, y: np.max([x, y], axis=0), r"bool\(\)"),
        (swallows_the_refusal, r"float\(\)"),
        (lambda x, y: x - x.mean(), "different points of a batch"),
        (lambda x, y: x - y[0], "different points of a batch"),
        (lambda x, y: x[::-1], "different points of a batch"),
        (lambda x, y: x[0], "different points of a batch"),
        (lambda x, y: np.cumsum(x), "different points of a batch"),
        (lambda x, y: y + x[x > -1], "different points of a batch"),
        (lambda x, y: x / len(x), "length of the batch"),
        (remembers(), "from call to call"),
        (lambda x, y: x + np.random.default_rng().random(len(x)), "random"),
        (lambda x, y: np.sort(x), r"numpy\.sort"),
        (lambda x, y: np.nan_to_num(x), r"numpy\.nan_to_num"),
        (lambda x, y: scipy.special.j0(x), "calls `j0`"),
        (lambda x, y: np.frompyfunc(abs, 1, 1)(x).astype(float), "compiled function"),
        (lambda x, y: x.astype(np.float32), "float32"),
        (lambda x, y: abs(x * 1j), "not a real number"),
        (lambda x, y: (x > 0.5) + (y > 1.5), "to booleans"),
        (lambda x, y: np.array([1.0, 5.0])[x.astype(int)], r"test_tracing\.py.*IndexError"),
        (keeps_an_alias, "ordinary array"),
        (lambda x, y: x + 1e-6 * y * (type(x) is np.ndarray), "branch on the type"),
        (lambda x, y: x if x.dtype == object else x * y, "branch on the type"),
    ],
)
def test_what_is_refused(model, message):
    with pytest.raises(SolverError, match=message):
        solve("certified", lambda x, y: (model(x, y),), SQUARE)
