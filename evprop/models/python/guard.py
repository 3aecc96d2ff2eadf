"""Running the user's Python inside evprop's own process without letting it spoil the result."""

import ctypes
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from evprop.models.errors import Fault, tail

_PACKAGE = str(Path(__file__).parents[2]) + os.sep
_LOCK = threading.RLock()  # standard output, os._exit and sys.path belong to the whole process
_HANDLER = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_MODEL_FAILED = 3


class Guard:
    """While entered, what is printed goes to standard error and `os._exit` raises an exception.

    A solver may enter it thousands of times a second, so it is written out without contextlib.
    """

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._pid, self._exit, self._stdout, self._saved = os.getpid(), os._exit, sys.stdout, None
        _flush()
        try:
            self._saved = os.dup(1)
            os.dup2(2, 1)
        except OSError:  # either stream may be closed
            pass
        sys.stdout, os._exit = sys.stderr, self._refuse_exit

    def __exit__(self, *error: object) -> None:
        try:
            sys.stdout, os._exit = self._stdout, self._exit
            if self._saved is not None:
                _flush()
                os.dup2(self._saved, 1)
                os.close(self._saved)
        finally:
            _LOCK.release()

    def _refuse_exit(self, status: int) -> NoReturn:
        if os.getpid() != self._pid:
            self._exit(status)
        raise SystemExit(status)


def _restore_termination() -> None:
    """The command treats SIGTERM as Ctrl-C, but multiprocessing uses it to end a model's own workers quietly."""
    if signal.getsignal(signal.SIGTERM) is signal.default_int_handler:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_termination)


def _flush() -> None:
    try:
        if sys.__stdout__:
            sys.__stdout__.flush()
    except (OSError, ValueError):
        pass
    if library := _c_library():
        library.fflush(None)


@cache
def _c_library() -> Any:
    return ctypes.CDLL(None) if os.name == "posix" else None


@contextmanager
def exit_trapped(last_words: Callable[[], str | None]) -> Iterator[None]:
    """Make C's `exit(0)`, which is also Fortran's STOP, a failure for as long as `last_words` has something to say.

    Nothing can be raised from there, so the message is written directly.
    """
    register, unregister = (getattr(_c_library(), name, None) for name in ("__cxa_atexit", "__cxa_finalize"))
    if register is None or unregister is None:
        yield
        return
    pid, real_exit, armed = os.getpid(), os._exit, True

    def on_exit(_: int) -> None:
        if armed and os.getpid() == pid and (text := last_words()):
            _flush()
            os.write(2, f"{text}\n".encode(errors="replace"))
            real_exit(_MODEL_FAILED)

    handler, handle = _HANDLER(on_exit), ctypes.c_int()
    register(handler, None, ctypes.byref(handle))
    try:
        yield
    finally:
        armed = False
        unregister(ctypes.byref(handle))


def fault_from(error: BaseException) -> Fault:
    """An exception in the user's code, with the user's own lines of the traceback. An interrupt passes through."""
    if isinstance(error, KeyboardInterrupt):
        raise error
    if isinstance(error, Fault):
        return error
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith((_PACKAGE, "<frozen "))]
    lines = [f"{frame.filename}, line {frame.lineno}, in {frame.name}\n  {frame.line}".rstrip() for frame in own]
    if isinstance(error, SystemExit):
        message = f"it tried to end the process (exit code {error.code!r})"
    else:
        message = tail(f"{type(error).__name__}: {error}".removesuffix(": ")[:2000])
    return Fault(message, tail("\n".join(lines)))
