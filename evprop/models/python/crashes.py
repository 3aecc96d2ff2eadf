"""Last words for compiled code that ends or crashes evprop's own process. Nothing can be raised from there."""

import ctypes
import faulthandler
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from evprop.models.python.guard import c_library, flush_output

_ON_EXIT, _ON_SIGNAL = ctypes.CFUNCTYPE(None, ctypes.c_void_p), ctypes.CFUNCTYPE(None, ctypes.c_int)
_CRASHES = ("SIGSEGV", "SIGBUS", "SIGABRT", "SIGFPE", "SIGILL")
_MODEL_FAILED = 3
_PATIENCE = 10  # seconds: a process in ruins may hang over its last words


@contextmanager
def crashes_told(last_words: Callable[[str], str | None]) -> Iterator[None]:
    """Make a crash or C's `exit(0)`, which is also Fortran's STOP, a failure of the model.

    `last_words` makes the message from the cause, or returns None if the model was not running.
    """
    pid, real_exit, armed = os.getpid(), os._exit, True

    def tell(cause: str) -> None:
        if armed and os.getpid() == pid and (text := last_words(cause)):
            flush_output()
            with suppress(OSError):
                os.write(2, f"{text}\n".encode(errors="replace"))
            real_exit(_MODEL_FAILED)

    with ExitStack() as stack:
        if c_library():
            stack.enter_context(_on_exit(tell))
            stack.enter_context(_on_crash(tell))
        try:
            yield
        finally:
            armed = False


@contextmanager
def _on_exit(tell: Callable[[str], None]) -> Iterator[None]:
    register, unregister = (getattr(c_library(), name, None) for name in ("__cxa_atexit", "__cxa_finalize"))
    if register is None or unregister is None:
        yield
        return
    handler, handle = _ON_EXIT(lambda _: tell("compiled code ended the process")), ctypes.c_int()
    register(handler, None, ctypes.byref(handle))
    try:
        yield
    finally:
        unregister(ctypes.byref(handle))


@contextmanager
def _on_crash(tell: Callable[[str], None]) -> Iterator[None]:
    """Python's own signal handlers wait for the next bytecode, which a crash never reaches, so this one is C's.

    Another's handlers are left alone: a debugger's, or those that a Java machine works by.
    """
    library, numbers = c_library(), [getattr(signal, name) for name in _CRASHES]
    if any(map(_handler, numbers)):
        yield
        return

    def on_signal(number: int) -> None:
        library.alarm(_PATIENCE)
        tell(f"compiled code crashed the Python interpreter ({signal.Signals(number).name})")
        library.signal(number, None)
        os.kill(os.getpid(), number)

    handler = _ON_SIGNAL(on_signal)
    _handlers_in_use.append(handler)
    for number in numbers:
        library.signal(number, handler)
    # It passes the signal on from a stack of its own, which is all that is left after a stack overflow.
    faulthandler.enable(_nowhere(), all_threads=False)
    ours = list(map(_handler, numbers))
    try:
        yield
    finally:
        if list(map(_handler, numbers)) == ours:
            faulthandler.disable()
            for number in numbers:
                library.signal(number, None)
            _handlers_in_use.remove(handler)


_handlers_in_use: list[object] = []  # one that another has since replaced may still be called by it


@cache
def _nowhere() -> int:
    return os.open(os.devnull, os.O_WRONLY)


def _handler(number: int) -> int | None:
    action = (ctypes.c_void_p * 64)()  # room for any system's struct sigaction, which begins with the handler
    c_library().sigaction(number, None, action)
    address: int | None = action[0]
    return address
