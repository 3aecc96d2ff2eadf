"""A function that was given as itself: as bytes for another process, and as a digest for the store."""

import dis
import functools
import hashlib
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from evprop.models.errors import Misfit

_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}
_CACHED = type(functools.cache(len))


def pickled(thing: object) -> bytes:
    """Lambdas and closures included."""
    import cloudpickle

    try:
        data: bytes = cloudpickle.dumps(thing)
    except Exception as error:
        raise _refusal(error) from None
    return data


def function_digest(function: object) -> tuple[str, list[ModuleType]]:
    """Of its code and all that it refers to, but not of line numbers; and the modules that it draws on."""
    import cloudpickle

    digest, modules = hashlib.sha256(), []
    seen: dict[int, tuple[int, object]] = {}

    class Digester(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, thing: Any) -> object:
            if type(thing) in (set, frozenset):  # their order changes from process to process
                return sorted(thing, key=repr)
            if isinstance(thing, CodeType):
                names = thing.co_names, thing.co_varnames, thing.co_freevars, thing.co_cellvars
                return thing.co_code, thing.co_consts, thing.co_exceptiontable, thing.co_flags, repr(names)
            if isinstance(thing, ModuleType):
                modules.append(thing)
                return thing.__name__
            if not isinstance(thing, FunctionType | type | _CACHED):
                return None
            if id(thing) in seen:
                return seen[id(thing)][0]
            seen[id(thing)] = len(seen), thing
            return _definition(thing)

    try:
        with warnings.catch_warnings(action="ignore"):
            Digester(SimpleNamespace(write=digest.update), protocol=5).dump(function)
    except Exception as error:
        raise _refusal(error) from None
    return digest.hexdigest(), list(dict.fromkeys(modules))


def _definition(thing: Any) -> object:
    """A name where a module's file holds the definition, and else the definition itself."""
    module = sys.modules.get(thing.__module__)
    found = functools.reduce(lambda owner, name: getattr(owner, name, None), thing.__qualname__.split("."), module)
    if thing.__module__ == "builtins" or (found is thing and thing.__module__ != "__main__"):
        return module, thing.__qualname__
    if isinstance(thing, type):
        return thing.__qualname__, thing.__bases__, {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
    if not isinstance(thing, FunctionType):
        return (thing.__wrapped__,)
    used = {name: thing.__globals__[name] for name in _globals(thing.__code__) if name in thing.__globals__}
    cells = []
    for cell in thing.__closure__ or ():
        with suppress(ValueError):  # not filled yet
            cells.append(cell.cell_contents)
    return thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing), cells, used


def _globals(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals(constant)


def _refusal(error: Exception) -> Misfit:
    return Misfit(
        ((), f"the function cannot be stored or sent to another process ({error}); name it as model.py:f instead")
    )
