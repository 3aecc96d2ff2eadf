"""A symbol stands for one element of a model's array, and writes what is done with it on a tape.

It has no value, so whatever needs one is refused. The recorder keeps the first refusal, which the model therefore
cannot undo by catching the exception.
"""

import math
import numbers
import traceback
from collections.abc import Callable, Hashable
from typing import Any, NoReturn

import numpy as np

from evprop.bounding.interval.formula import Tape
from evprop.bounding.interval.ufuncs import ON_BOOLEANS, PREDICATES, RULES

ACROSS_POINTS = "combines different points of a batch (by an index, a reduction or a shift along it)"


class Unsupported(Exception):
    """The model did something that has no interval counterpart."""


class Recorder:
    def __init__(self) -> None:
        self.tape = Tape()
        self.refusal: tuple[str, traceback.StackSummary] | None = None

    def refuse(self, deed: str) -> NoReturn:
        """`deed` continues the words "the model"."""
        self.refusal = self.refusal or (deed, traceback.extract_stack())
        raise Unsupported(deed)

    def node(self, operand: Any) -> int:
        if isinstance(operand, Symbol):
            return operand.node
        if not isinstance(operand, numbers.Real | np.bool_):
            self.refuse(f"computes with {operand!r:.60}, which is not a real number")
        if math.isnan(operand):
            self.refuse("uses NaN, or an ordinary array after writing results into it (make it with np.zeros_like)")
        return self.tape.constant(float(operand))

    def apply(self, name: str, *operands: Any) -> "Symbol":
        """NumPy's function `name` of symbols and numbers."""
        lanes = {operand.lane for operand in operands if isinstance(operand, Symbol)} - {None}
        if len(lanes) > 1:
            self.refuse(ACROSS_POINTS)
        boolean = all(map(is_boolean, operands[name == "where" :]))
        if boolean and name not in (*PREDICATES, "where"):
            if name not in ON_BOOLEANS:
                self.refuse(f"applies `{name}` to booleans (use & | ~, or multiply them by 1.0 first)")
            name = ON_BOOLEANS[name]
        if name not in RULES:
            self.refuse(f"calls `{name}`, which has no interval form here")
        node = RULES[name](self.tape, *map(self.node, operands))
        return Symbol(self, node, lanes.pop() if lanes else None, boolean or name in PREDICATES)


def is_boolean(operand: Any) -> bool:
    return operand.boolean if isinstance(operand, Symbol) else isinstance(operand, bool | np.bool_)


class Symbol:
    """`lane` says which point of the batch it belongs to; None if it is the same for all."""

    __slots__ = ("boolean", "lane", "node", "recorder")

    def __init__(self, recorder: Recorder, node: int, lane: Hashable, boolean: bool = False) -> None:
        self.recorder, self.node, self.lane, self.boolean = recorder, node, lane, boolean

    def __repr__(self) -> str:
        return "<interval>"

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self

    def __getattr__(self, name: str) -> Callable[..., "Symbol"]:
        # On an ordinary array of objects, np.sin(x) calls each element's sin().
        if isinstance(vars(np).get(name), np.ufunc):
            return lambda *others: self.recorder.apply(name, self, *others)
        raise AttributeError(name)


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Symbol, *others: Any) -> Any:
        if others and isinstance(others[0], np.ndarray):
            return NotImplemented
        return self.recorder.apply(name, *((*others, self) if reflected else (self, *others)))

    return method


def _refusal(deed: str) -> Callable[..., NoReturn]:
    def method(self: Symbol, *others: Any) -> NoReturn:
        self.recorder.refuse(deed)

    return method


_BINARY = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "floordiv": "floor_divide",
    "mod": "remainder",
    "pow": "power",
    "and": "bitwise_and",
    "or": "bitwise_or",
    "xor": "bitwise_xor",
}
_METHODS: dict[str, Callable[..., Any]] = {
    **{method: _operator(name) for method, name in _BINARY.items()},
    **{"r" + method: _operator(name, reflected=True) for method, name in _BINARY.items()},
    "lt": _operator("less"),
    "le": _operator("less_equal"),
    "gt": _operator("greater"),
    "ge": _operator("greater_equal"),
    "eq": _operator("equal"),
    "ne": _operator("not_equal"),
    "neg": _operator("negative"),
    "pos": _operator("positive"),
    "abs": _operator("absolute"),
    "invert": _operator("invert"),
    "floor": _operator("floor"),
    "ceil": _operator("ceil"),
    "trunc": _operator("trunc"),
    "bool": _refusal(
        "branches on a value with bool(), as `if`, `and`, `or`, min() and max() do, and comparisons after np.array or "
        "np.asarray (use np.where, np.minimum, np.maximum and np.stack)"
    ),
    "float": _refusal(
        "asks for a plain number with float(), as the `math` module, np.asarray(x, float) and assignment into an "
        "ordinary array do (use NumPy's functions on the arguments as they come)"
    ),
    **{name: _refusal(f"asks for a plain number with {name}()") for name in ("int", "complex", "round")},
    "index": _refusal("uses a value as an index or a count"),
    "hash": _refusal("looks a value up in a dict or a set (use np.where or np.select)"),
    **dict.fromkeys(("str", "format", "reduce_ex"), _refusal("turns a value into text or bytes")),
}
for _name, _method in _METHODS.items():
    setattr(Symbol, f"__{_name}__", _method)
