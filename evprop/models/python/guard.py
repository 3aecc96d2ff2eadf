"""Running the user's Python inside evprop's own process without letting it spoil the result."""

import ctypes
import os
import signal
import sys
import threading
import traceback
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from evprop.models.errors import Fault, tail

_PACKAGE = str(Path(__file__).parents[2]) + os.sep
_LOCK = threading.RLock()  # standard output, os._exit and sys.path belong to the whole process


class Guard:
    """While entered, what is printed goes to standard error and `os._exit` raises an exception.

    A solver may enter it thousands of times a second, so it is written out without contextlib.
    """

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._pid, self._exit, self._stdout, self._saved = os.getpid(), os._exit, sys.stdout, None
        flush_output()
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
                flush_output()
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


def flush_output() -> None:
    try:
        for stream in filter(None, (sys.__stdout__, sys.stderr)):
            stream.flush()
    except (OSError, ValueError):
        pass
    if library := c_library():
        library.fflush(None)


@cache
def c_library() -> Any:
    return ctypes.CDLL(None) if os.name == "posix" else None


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
    if isinstance(error, ModuleNotFoundError):
        message += f" (the Python in use is {sys.executable}; install the module for that one)"
    return Fault(message, tail("\n".join(lines)))
