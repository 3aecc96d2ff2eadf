"""A Python model in processes of its own, where a crash or a hang costs one evaluation and not the run."""

import os
import pickle
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from evprop.models.errors import Fault, Misfit, SetupError
from evprop.models.files import read_tail
from evprop.models.jobs import Reply, perform
from evprop.models.model import Job, Model, Outcome
from evprop.models.processes import watchdog
from evprop.models.processes.children import Clock, Closed, Processes, ending
from evprop.models.python.guard import fault_from
from evprop.models.python.pickling import pickled
from evprop.models.signature import Signature

# A fresh interpreter, not a fork: that is safe with threads and OpenMP, and never runs the caller's script again.
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; from evprop.models.python.workers import serve; serve(int(sys.argv[1]))"
)


class Isolated(Model):
    def __init__(self, model: Model, timeout: float | None) -> None:
        super().__init__(model.inputs, model.responses)
        self.vectorized, self.batch_size = model.vectorized, model.batch_size
        self.array_lengths = model.array_lengths
        self._pickle, self._timeout = pickled(model), timeout

    def sign(self, signature: Signature) -> None:
        """The model inside has the files."""

    def evaluate(self, job: Job, processes: Processes) -> Outcome:
        try:
            worker: _Worker = processes.idle.pop()
        except IndexError:
            worker = _Worker(self._pickle, processes)
        result = worker.ask(job, Clock(self._timeout))
        processes.idle.append(worker)
        if isinstance(result, Fault):
            raise result
        return result


class _Worker:
    """What it prints goes to a file, to be shown with a failure or else passed on to standard error."""

    def __init__(self, model: bytes, processes: Processes) -> None:
        self._processes = processes
        self._output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._connection, theirs = Pipe()
        with theirs:
            arguments = [sys.executable, "-u", "-X", "faulthandler", "-c", _START, str(theirs.fileno()), *sys.path]
            streams = {"stdout": self._output, "stderr": self._output}
            self._child = processes.start(arguments, pass_fds=[theirs.fileno()], **streams)
        processes.on_close.append(self._dismiss)
        try:
            problem = self._exchange(model, Clock(None))  # importing does not count against the timeout
        except Fault as fault:
            problem = f"{fault.message}\n{fault.output}"
        if problem:
            raise SetupError(f"a worker process could not load the model: {problem}".rstrip())
        self._output.truncate(0)

    def ask(self, job: Job, clock: Clock) -> Reply:
        result: Reply = self._exchange(pickle.dumps(job), clock)
        if os.fstat(self._output.fileno()).st_size:
            self._output.seek(0)
            sys.stderr.write(self._output.read().decode(errors="replace"))
            self._output.truncate(0)
        return result

    def _exchange(self, message: bytes, clock: Clock) -> Any:
        try:
            with self._processes.limited(self._child, clock), suppress(EOFError, OSError):
                self._connection.send_bytes(message)
                # A process that the model forked can hold the pipe open after the worker has died.
                while not (ready := self._connection.poll(0.5)) and self._child.poll() is None:
                    pass
                if ready:
                    return self._connection.recv()
            watchdog.end_trees([self._child.pid])
            fault = ending(self._child.wait(), "its process")
        except Fault as late:
            fault = late
        except Closed:
            self._output.close()
            raise
        self._child.wait()
        self._processes.release(self._child)
        fault.output = read_tail(self._output)
        self._connection.close()
        self._output.close()
        raise fault

    def _dismiss(self) -> None:
        if self in self._processes.idle:
            self._connection.close()
            self._output.close()


def serve(descriptor: int) -> None:
    os.set_inheritable(descriptor, False)
    connection, processes = Connection(descriptor), Processes()
    try:
        model = pickle.loads(connection.recv_bytes())
        model.load()
    except Misfit as misfit:
        connection.send(misfit.problems[0][1])
        return
    except Exception as error:
        connection.send(fault_from(error).message)
        return
    connection.send(None)
    with suppress(EOFError):
        while True:
            connection.send(perform(model, pickle.loads(connection.recv_bytes()), processes))
