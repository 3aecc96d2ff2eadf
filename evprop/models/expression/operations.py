"""What the operators and functions of an expression compute.

Every value is a float, truth included (1 or 0). Only ufuncs and `np.where` touch the operands, so the arrays of the
certified solver pass through.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np


class Builtin(NamedTuple):
    compute: Callable[..., Any]
    least: int = 1
    most: float = 1


def is_plain(value: Any) -> bool:
    """Whether this is NumPy's or Python's own data, rather than an array type with its own arithmetic."""
    return type(value) is np.ndarray or isinstance(value, int | float | str | list | tuple | np.generic)


def is_text(value: Any) -> bool:
    return is_plain(value) and np.asarray(value).dtype.kind in "OU"


def _keep_nan(result: Any, *operands: Any) -> Any:
    """A comparison with NaN is merely false, and 1 ** NaN is 1: either would hide a domain error."""
    for operand in operands:
        if is_plain(operand) and not is_text(operand) and np.isnan(operand).any():
            result = np.where(np.isnan(operand), np.nan, result)
    return result


def _compare(relation: np.ufunc, a: Any, b: Any) -> Any:
    if is_text(a) or is_text(b):
        a, b = (np.asarray(side, dtype=object) if is_plain(side) else side for side in (a, b))
    return _keep_nan(np.where(relation(a, b), 1.0, 0.0), a, b)


def where(condition: Any, a: Any, b: Any) -> Any:
    return _keep_nan(np.where(np.not_equal(condition, 0.0), a, b), condition)


def negate(a: Any) -> Any:
    return where(a, 0.0, 1.0)


def _both(a: Any, b: Any) -> Any:
    return where(a, where(b, 1.0, 0.0), 0.0)


def _either(a: Any, b: Any) -> Any:
    return where(a, 1.0, where(b, 1.0, 0.0))


def _power(a: Any, b: Any) -> Any:
    if isinstance(b, float) and b != 0:
        return np.square(a) if b == 2 else _keep_nan(np.power(a, b), b)
    return _keep_nan(np.power(a, b), a, b)


def _log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.divide(np.log(x), np.log(base))


def _angle(y: Any, x: Any) -> Any:
    """Adding zero turns -0.0 into 0.0, whose angle would differ by a whole turn."""
    return np.arctan2(np.add(y, 0.0), np.add(x, 0.0))


def _clip(x: Any, low: Any, high: Any) -> Any:
    return np.minimum(np.maximum(x, low), high)


def _fold(ufunc: np.ufunc, *operands: Any) -> Any:
    return reduce(ufunc, operands)


def _special(name: str, x: Any) -> Any:
    import scipy.special

    return getattr(scipy.special, name)(x)


COMPARISONS = {
    "<": partial(_compare, np.less),
    "<=": partial(_compare, np.less_equal),
    ">": partial(_compare, np.greater),
    ">=": partial(_compare, np.greater_equal),
    "==": partial(_compare, np.equal),
    "!=": partial(_compare, np.not_equal),
}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.remainder,
    "**": _power,
    "^": _power,
    "and": _both,
    "or": _either,
    **COMPARISONS,
}
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}

_ANGLES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_AS_IN_NUMPY = (
    *("abs", "sign", "sqrt", "cbrt", "exp", "expm1", "log10", "log2", "log1p"),
    *("floor", "ceil", "trunc", "radians", "degrees", *_ANGLES),
)
FUNCTIONS = {
    **{name: Builtin(getattr(np, name)) for name in _AS_IN_NUMPY},
    **{prefix + name: Builtin(getattr(np, "arc" + name)) for name in _ANGLES for prefix in ("a", "arc")},
    **{name: Builtin(partial(_special, name)) for name in ("erf", "erfc", "gamma")},
    **dict.fromkeys(("min", "minimum"), Builtin(partial(_fold, np.minimum), 2, math.inf)),
    **dict.fromkeys(("max", "maximum"), Builtin(partial(_fold, np.maximum), 2, math.inf)),
    **dict.fromkeys(("atan2", "arctan2"), Builtin(_angle, 2, 2)),
    "hypot": Builtin(partial(_fold, np.hypot), 2, math.inf),
    "log": Builtin(_log, 1, 2),
    "ln": Builtin(np.log),
    "round": Builtin(np.rint),
    "pow": Builtin(_power, 2, 2),
    "clip": Builtin(_clip, 3, 3),
    "where": Builtin(where, 3, 3),
}
