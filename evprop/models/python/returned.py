"""What a Python function returned, as numbers in the order of the responses."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evprop.models.errors import Fault, plural
from evprop.models.inputs import Floats


def by_name(returned: Any, names: Sequence[str], noun: str, depth: int = 0) -> list[Any]:
    """One item per name, from a mapping, a sequence or, for one name, the item itself.

    `depth` is the number of dimensions that an item has.
    """
    if type(returned) is tuple and len(returned) == len(names) > 1:
        return list(returned)
    if hasattr(returned, "_asdict") and set(names) <= set(returned._fields):
        returned = returned._asdict()
    if isinstance(returned, Mapping) or _has_labels(returned):
        if missing := [name for name in names if name not in returned]:
            keys = ", ".join(map(repr, returned.keys())) or "no keys"
            raise Fault(f"the function returned no {noun} '{missing[0]}' (it has {keys})")
        return [returned[name] for name in names]
    if len(names) == 1 and _depth(returned) <= depth:
        return [returned]
    if _depth(returned) == 0 or len(returned) != len(names):
        found = plural(len(returned), "item") if _depth(returned) else reprlib.repr(returned)
        shape = f" (shape {returned.shape})" if _depth(returned) > 1 and hasattr(returned, "shape") else ""
        raise Fault(f"the function returned {found}{shape} for {plural(len(names), noun)}: {', '.join(names)}")
    return list(returned)


def _has_labels(returned: Any) -> bool:
    """Such as a pandas frame, or a series indexed by names."""
    return hasattr(returned, "keys") and isinstance(next(iter(returned.keys()), None), str)


def _depth(returned: Any) -> int:
    if isinstance(returned, list | tuple):
        return 1 + (_depth(returned[0]) if returned else 0)
    return 1 if isinstance(returned, Mapping) else getattr(returned, "ndim", 0)


def number(item: Any, name: str) -> float:
    if isinstance(item, float):
        return item
    array = numbers(item, name)
    if array.size != 1:
        raise Fault(f"the function returned {plural(array.size, 'number')} for '{name}', not one")
    return float(array.item())


def numbers(item: Any, name: str) -> Floats:
    """A complex or masked entry becomes NaN, so that only its own point fails."""
    if type(item) is np.ndarray and item.dtype == float:
        return item
    try:
        array = np.asarray(item)
        if array.dtype.kind == "c" and array.size > 1:
            return np.where(array.imag == 0, array.real, np.nan)
        if array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        if item is not None and array.dtype.kind in "fiubO":
            array = array.astype(float, copy=False)
            return np.where(item.mask, np.nan, array) if hasattr(item, "filled") else array
    except (TypeError, ValueError, OverflowError):
        pass
    hint = "; is a return statement missing?" if item is None else ""
    raise Fault(f"the function returned {reprlib.repr(item)} for '{name}', which is not a real number{hint}")


def field(item: Any, name: str, length: int) -> list[float]:
    """One point's values of a field."""
    array = numbers(item, name)
    if array.size != length or array.squeeze().ndim > 1:
        found = plural(array.size, "number") + (f" (shape {array.shape})" if array.ndim > 1 else "")
        raise Fault(f"the function returned {found} for the field '{name}', which has {plural(length, 'coordinate')}")
    values: list[float] = array.ravel().tolist()
    return values


def field_table(array: Any, name: str, length: int, count: int) -> Any:
    """A field's values at `count` points, with a row for each point, whichever way round they came."""
    if array.shape == (count, length) or (array.ndim == 1 and 1 in (count, length) and array.size == count * length):
        return array.reshape(count, length)
    if array.shape == (length, count):
        return array.T
    wanted = f"({count}, {length}): {plural(count, 'point')} by {plural(length, 'coordinate')}"
    raise Fault(f"the function returned the shape {array.shape} for the field '{name}', not {wanted}")


def derivatives(returned: Any, responses: Sequence[str], variables: Sequence[str], depth: int) -> list[Any]:
    """One item per response and variable, the variable changing faster."""
    flat = len(responses) == 1 and isinstance(returned, Mapping) and responses[0] not in returned
    if flat or (len(responses) == 1 and isinstance(returned, list | tuple) and len(returned) > 1):
        rows = [returned]
    else:
        rows = by_name(returned, responses, "gradient", depth + (len(variables) > 1))
    return [item for row in rows for item in by_name(row, variables, "derivative", depth)]
