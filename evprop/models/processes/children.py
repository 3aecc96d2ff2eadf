"""The child processes of a run. Each leads a session, so that its whole tree can be found and ended."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from evprop.models.errors import Fault, SetupError
from evprop.models.processes import watchdog

Child = subprocess.Popen[bytes]

_OUT_OF_RESOURCES = (errno.EMFILE, errno.ENFILE, errno.EAGAIN, errno.ENOMEM)


class Closed(Exception):
    """The run is over: nothing more is started, and what was cut short is no failure of the model."""


class Clock:
    """The time left to one evaluation, over all its steps."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout, self._start = timeout, time.monotonic()

    @property
    def left(self) -> float | None:
        if self.timeout is None:
            return None
        return min(max(self._start + self.timeout - time.monotonic(), 0), threading.TIMEOUT_MAX)

    def fault(self) -> Fault:
        return Fault(f"it was still running after the timeout of {self.timeout:g} s", timeout=self.timeout)


class Ended(NamedTuple):
    """`code` is minus the signal's number for a death by signal. `sessions` has the one that it left running."""

    code: int
    sessions: list[int]


class Processes:
    """Safe to use from several threads. `idle` holds what a model keeps between evaluations, such as workers."""

    def __init__(self) -> None:
        self.idle: list[Any] = []
        self.on_close: list[Callable[[], object]] = []
        self.environment = dict(os.environ)
        self._lock = threading.Lock()
        self._children: set[Child] = set()
        self._lingering: dict[int, list[Any]] = {}  # by the session that they belong to
        self._watchdog: _Watchdog | None = None
        self._closed = threading.Event()

    def start(self, arguments: Sequence[str], **options: Any) -> Child:
        with self._lock:
            if self._closed.is_set():
                raise Closed
            try:
                self._watchdog = self._watchdog or _Watchdog()
                child = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, start_new_session=True, **options)
            except OSError as error:
                if error.errno in _OUT_OF_RESOURCES:
                    raise SetupError(f"cannot start another process: {error.strerror}; lower -j") from None
                raise
            self._children.add(child)
            self._tell()
        return child

    def run(self, arguments: Sequence[str], clock: Clock, **options: Any) -> Ended:
        """`options` are those of Popen, with `cwd` and `env`."""
        program = arguments[0]
        if "/" not in program:  # Popen's own search would pass over a script without #! for a later namesake
            folders = (os.path.join(options["cwd"], folder) for folder in os.get_exec_path(options["env"]))
            program = shutil.which(program, path=os.pathsep.join(folders)) or program
        try:
            child = self.start(arguments, executable=program, **options)
        except OSError as error:
            if error.errno == errno.ENOEXEC:  # as a shell does for a script without #!
                return self.run(["/bin/sh", program, *arguments[1:]], clock, **options)
            raise Fault(f"cannot start {arguments[0]}: {error.strerror}") from None
        except ValueError as error:
            raise Fault(f"cannot start {arguments[0]}: {error}") from None
        try:
            with self.limited(child, clock):
                code = child.wait()
        finally:
            self.release(child)
        return Ended(code, [child.pid] if child.pid in self._lingering else [])

    def pause(self, seconds: float) -> None:
        if self._closed.wait(seconds):
            raise Closed

    @contextmanager
    def limited(self, child: Child, clock: Clock) -> Iterator[None]:
        """Ends the child's tree when the time is up, which in turn ends whatever waits for it."""
        late = threading.Event()

        def end() -> None:
            late.set()
            watchdog.end_trees([child.pid])

        timer = None if (left := clock.left) is None else threading.Timer(left, end)
        if timer:
            timer.start()
        try:
            yield
        finally:
            if timer:
                timer.cancel()
                timer.join()
        if self._closed.is_set():
            raise Closed
        if late.is_set():
            raise clock.fault()

    def release(self, child: Child) -> None:
        """Forget a child that has ended. What it left running, such as a server, lasts until the run ends."""
        if child.poll() is None:
            return
        left = []
        with suppress(OSError):
            os.killpg(child.pid, 0)
            left = watchdog.members([child.pid])
        with self._lock:
            self._children.discard(child)
            self._lingering[child.pid] = left
            for leader, processes in list(self._lingering.items()):
                if not (processes and watchdog.alive(processes)):
                    del self._lingering[leader]
            self._tell()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            children = list(self._children)
            lingering = [process for processes in self._lingering.values() for process in processes]
            sessions = [leader for leader, processes in self._lingering.items() if watchdog.alive(processes)]
            self._children.clear()
        for action in self.on_close:
            action()
        if children or lingering:
            watchdog.end_trees([*(child.pid for child in children), *sessions], lingering)
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(watchdog.GRACE)
        with self._lock:
            guard, self._watchdog = self._watchdog, None
        if guard:
            guard.close()

    def _tell(self) -> None:
        if self._watchdog:
            self._watchdog.watch([*(child.pid for child in self._children), *self._lingering])


class _Watchdog:
    """A process that ends the listed trees if evprop dies."""

    def __init__(self) -> None:
        self._roster = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        descriptor, quiet = self._roster.fileno(), subprocess.DEVNULL
        self._process = subprocess.Popen(
            [sys.executable, "-P", watchdog.__file__, str(descriptor)],
            stdin=subprocess.PIPE,
            stdout=quiet,
            stderr=quiet,
            pass_fds=[descriptor],
            start_new_session=True,
        )

    def watch(self, leaders: Sequence[int]) -> None:
        with suppress(OSError):
            os.pwrite(self._roster.fileno(), f"{' '.join(map(str, leaders))}\n".encode(), 0)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._roster.close()


def check_platform() -> None:
    if os.name != "posix":
        raise SetupError("programs and worker processes need Linux or macOS; on Windows, run evprop in WSL")


def ending(code: int, subject: str) -> Fault:
    """How a process ended. A shell reports a signal as 128 plus its number."""
    number = -code if code < 0 else code - 128
    name = signal.Signals(number).name if number in set(signal.Signals) else f"signal {number}"
    outside = number in (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
    how = f"was killed by {name}" if code < 0 else f"exited with code {code}"
    return Fault(f"{subject} {how}{f' ({name})' * (code > 0 and name.startswith('SIG'))}", signalled=outside)
