"""The array type that a model receives: an ndarray of symbols.

NumPy itself does the broadcasting, stacking and indexing, so views and in-place operators behave as they do on numbers.
"""

import itertools
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from evprop.bounding.interval.symbols import ACROSS_POINTS, Recorder, Symbol, is_boolean
from evprop.bounding.interval.ufuncs import PREDICATES

# These only move elements about, or come down to ufuncs and to the elements' own operators.
_AS_THEY_ARE = {
    *(np.stack, np.vstack, np.hstack, np.column_stack, np.concatenate, np.broadcast_arrays, np.broadcast_to),
    *(np.reshape, np.ravel, np.squeeze, np.transpose, np.moveaxis, np.swapaxes, np.expand_dims, np.copy),
    *(np.atleast_1d, np.atleast_2d, np.shape, np.ndim, np.size, np.roll, np.flip, np.tile, np.repeat),
    *(np.sum, np.prod, np.mean, np.min, np.max, np.amin, np.amax, np.any, np.all, np.clip, np.diff),
    *(np.cumsum, np.cumprod, np.dot, np.inner, np.outer, np.tensordot, np.einsum, np.polyval, np.trapezoid),
}


class Traced(np.ndarray):
    recorder: Recorder

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, Traced):
            self.recorder = source.recorder

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, (out,) = ufunc.__name__, options.pop("out", (None,))[:1]
        if not _is_standard(ufunc):
            self.recorder.refuse(f"calls the compiled function `{name}`")
        harmless = (None, object, bool if name in PREDICATES else float)
        if options.pop("where", True) is not True or options.pop("dtype", None) not in harmless:
            self.recorder.refuse(f"calls `{name}` with `where=` or `dtype=` (use np.where)")
        arrays = [_objects(operand) for operand in inputs]
        if ufunc is np.matmul:
            result = np.matmul(*arrays, **options)
        elif method == "at":
            self.recorder.refuse(f"calls `{name}.at`")
        else:
            if method in ("reduce", "accumulate") and name in ("add", "multiply"):
                arrays = [_objects(self._each(_as_number, arrays[0]))]  # a sum counts booleans
            identity: dict[str, Any] = {} if method != "reduce" else {"identity": None}  # lets it reduce several axes
            function = np.frompyfunc(partial(self.recorder.apply, name), ufunc.nin, 1, **identity)
            result = getattr(function, method)(*arrays, **options)
        if isinstance(out, Traced):
            out[...] = result
            return out
        if out is not None:
            # `total += x` takes the returned array. The ordinary one cannot hold symbols, and must not be used again.
            if out.dtype != np.float64:
                self.recorder.refuse(f"writes the result of `{name}` into an ordinary array of {out.dtype}")
            out[...] = np.nan
            result = np.broadcast_to(result, out.shape).copy()
        return self._adopt(result)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in _AS_THEY_ARE:
            return self._adopt(super().__array_function__(function, types, arguments, options))
        if function not in _FUNCTIONS:
            self.recorder.refuse(f"calls `{function.__module__}.{function.__name__}`, which has no interval form here")
        try:
            return _FUNCTIONS[function](self, *arguments, **options)
        except TypeError:
            self.recorder.refuse(f"calls `{function.__module__}.{function.__name__}` with unsupported arguments")

    def __getitem__(self, key: Any) -> Any:
        if not self._is_mask(key):
            return super().__getitem__(key)
        # Every point stays, in a lane of its own kind that only an assignment under the same mask accepts.
        return self._each(lambda x, mask: _in_lane(x, (mask.lane, mask.node), mask), self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._is_mask(key):
            key, value = ..., self._each(_assign, self, key, value)
        super().__setitem__(key, value)

    # As for a single element, where NumPy's own error would not be kept on record.
    def __bool__(self) -> bool:
        return bool(self._symbol())

    def __float__(self) -> float:
        return float(self._symbol())

    def __int__(self) -> int:
        return int(self._symbol())

    def astype(self, dtype: Any, *arguments: Any, **options: Any) -> Any:
        if np.dtype(dtype) == np.float64:
            return self._each(_as_number, self)
        if np.dtype(dtype) == np.int64:
            return np.trunc(self.astype(float))
        if np.dtype(dtype) == np.bool_:
            return np.not_equal(self, 0)
        return self.recorder.refuse(f"converts to {np.dtype(dtype).name} with astype")

    def _symbol(self) -> Any:
        return Symbol(self.recorder, self.recorder.tape.zero, None)

    def _is_mask(self, key: Any) -> bool:
        if not any(isinstance(part, Traced) for part in (key if isinstance(key, tuple) else (key,))):
            return False
        if not isinstance(key, Traced) or key.shape != self.shape or self.ndim != 1:
            self.recorder.refuse("indexes an array by its values (use np.where)")
        if not all(isinstance(mask, Symbol) and mask.boolean for mask in key.flat):
            self.recorder.refuse("uses a value as an index (use np.where or np.select)")
        return True

    def _each(self, function: Callable[..., Any], *operands: Any) -> Any:
        return self._adopt(np.frompyfunc(function, len(operands), 1)(*map(_objects, operands)))

    def _adopt(self, result: Any) -> Any:
        if isinstance(result, tuple | list):
            return type(result)(map(self._adopt, result))
        return traced(result, self.recorder) if isinstance(result, np.ndarray) and result.dtype == object else result


def traced(elements: np.ndarray, recorder: Recorder) -> Traced:
    array = elements.view(Traced)
    array.recorder = recorder
    return array


def _is_standard(ufunc: np.ufunc) -> bool:
    """Rules go by name, which only NumPy's and SciPy's own functions can be trusted to live up to."""
    homes = ("numpy", "numpy._core.umath", "scipy.special")
    return any(getattr(sys.modules.get(home), ufunc.__name__, None) is ufunc for home in homes)


def _objects(operand: Any) -> np.ndarray:
    return np.asarray(operand, dtype=object)


def _as_number(x: Any) -> Any:
    if isinstance(x, Symbol):
        return Symbol(x.recorder, x.node, x.lane)
    return float(x) if is_boolean(x) else x


def _in_lane(x: Any, lane: Any, mask: Symbol) -> Symbol:
    if isinstance(x, Symbol) and x.lane not in (None, mask.lane):
        mask.recorder.refuse(ACROSS_POINTS)
    return Symbol(mask.recorder, mask.recorder.node(x), lane, is_boolean(x))


def _assign(old: Any, mask: Symbol, new: Any) -> Symbol:
    if isinstance(new, Symbol):
        if new.lane not in (None, (mask.lane, mask.node)):
            mask.recorder.refuse(ACROSS_POINTS)
        new = Symbol(new.recorder, new.node, mask.lane, new.boolean)
    return mask.recorder.apply("where", mask, new, old)


def _where(array: Traced, condition: Any, a: Any, b: Any) -> Any:
    return array._each(partial(array.recorder.apply, "where"), condition, a, b)


def _select(array: Traced, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(array, condition, choice, default)
    return default


def _full(array: Traced, a: Any, fill_value: Any, dtype: Any = None) -> Any:
    fill = fill_value if dtype is None else np.asarray(fill_value, dtype)
    return array._adopt(np.broadcast_to(_objects(fill), np.shape(a)).copy())


def _norm(array: Traced, x: Any, ord: int | None = None, axis: int | None = None) -> Any:
    if ord not in (None, 2) or not isinstance(axis, int):
        raise TypeError
    return np.sqrt(np.square(x).sum(axis=axis))


def _round(array: Traced, a: Any, decimals: int = 0) -> Any:
    scale = 10.0 ** abs(decimals)
    return np.rint(a * scale) / scale if decimals >= 0 else np.rint(a / scale) * scale


def _interp(array: Traced, x: Any, xp: Any, fp: Any) -> Any:
    """As a sum of ramps, whose slopes stay bounded at the knots."""
    xp, fp = np.asarray(xp, dtype=float), np.asarray(fp, dtype=float)
    if not (np.diff(xp) > 0).all():
        raise TypeError

    def ramps() -> Iterator[Any]:
        for (x0, y0), (x1, y1) in itertools.pairwise(zip(xp, fp, strict=True)):
            share = (np.clip(x, x0, x1) - x0) / array.recorder.apply("subtract", x1, x0)
            yield share * array.recorder.apply("subtract", y1, y0)

    return sum(ramps(), _full(array, x, fp[0]))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.full_like: _full,
    np.zeros_like: lambda array, a, dtype=None: _full(array, a, 0.0, dtype),
    np.ones_like: lambda array, a, dtype=None: _full(array, a, 1.0, dtype),
    np.empty_like: lambda array, a, dtype=None: _full(array, a, 0.0, dtype),
    np.linalg.norm: _norm,
    np.round: _round,
    np.around: _round,
    np.interp: _interp,
}
