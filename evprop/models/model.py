"""The one interface of all models: `evaluate(job, processes) -> Outcome`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evprop.models.errors import Fault, Value
from evprop.models.inputs import Floats, Inputs, Ints
from evprop.models.signature import Signature

if TYPE_CHECKING:
    from evprop.models.processes.children import Processes


@dataclass(frozen=True)
class Job:
    """Points (n, variables) for one call. Evaluations and jobs are both numbered from 1."""

    points: Floats
    ids: Ints
    gradients: bool = False
    number: int = 1


@dataclass
class Outcome:
    """What a job gave for its leading points; the rest are asked for again.

    A row holds the responses and then, if asked for, their gradients one after another. The rows of `faults`
    are NaN.
    """

    rows: Floats
    faults: dict[int, Fault] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    story: dict[str, str] = field(default_factory=dict)  # the command, directory and output, if the site keeps them
    opened: dict[str, bool] = field(default_factory=dict)  # files newly seen in use, each with whether it was written


@dataclass(frozen=True)
class Site:
    """Where and how a run's evaluations take place. `folder` takes the directories that evprop makes."""

    folder: Path
    timeout: float | None = None
    concurrent: bool = False
    keep: bool = False  # the files of successful evaluations too


class Model(ABC):
    vectorized = False  # many points cost about as much as one
    starts_programs = False  # a function that does is kept in a worker, whose whole process tree can be ended
    batch_size: int | None = None  # the points that one call takes, if the deck says

    def __init__(self, inputs: Inputs, responses: Sequence[str]) -> None:
        self.inputs, self.responses = inputs, tuple(responses)
        self.array_lengths = {len(self.responses)}  # of the axes along which a vectorized model returns responses
        self.cautions: list[str] = []  # what looks wrong in the deck, but may be meant

    @abstractmethod
    def evaluate(self, job: Job, processes: "Processes") -> Outcome:
        """May be called from several threads. Raises Fault if the call failed as a whole."""

    @abstractmethod
    def sign(self, signature: Signature) -> None:
        """Add the files whose change would make stored values stale."""

    @contextmanager
    def opened(self, site: Site, warn: Callable[[str], None]) -> Iterator[None]:
        """Surrounds all the evaluations of a run."""
        self._site = site
        yield

    def load(self) -> None:  # noqa: B027
        """In a worker process: import whatever the first evaluation would have to."""

    def reread(self, directory: Path, values: Mapping[str, Value]) -> Floats:
        """The responses in the directory that an evaluation left, without another run."""
        raise Fault("this kind of model leaves nothing that could be read again")

    def formula(self, columns: list[Any]) -> list[Any]:
        raise TypeError("the model's arithmetic is hidden in a program or behind Dakota's calling convention")

    def width(self, gradients: bool) -> int:
        return len(self.responses) * (1 + gradients * len(self.inputs.uncertain))

    def dakota_row(self, table: Floats, gradients: bool) -> Floats:
        """From one line per response: its value, then its derivatives in the order of Dakota's DVV."""
        if not gradients:
            return table[:, 0]
        along = list(self.inputs.derivative_ids.values())
        return np.concatenate([table[:, 0], self.inputs.spread(table[:, 1:], along).ravel()])

    def check_finite(self, row: Floats) -> Floats:
        if not np.isfinite(row).all():
            raise self.not_finite(row)
        return row

    def not_finite(self, row: Floats) -> Fault:
        first = int(np.isfinite(row).argmin())
        if first < len(self.responses):
            return Fault(f"response '{self.responses[first]}' is {row[first]}")
        response, column = divmod(first - len(self.responses), len(self.inputs.uncertain))
        along = self.inputs.uncertain[column].name
        return Fault(f"the derivative of '{self.responses[response]}' with respect to '{along}' is {row[first]}")

    def gather(self, job: Job, results: Sequence[Floats | Fault]) -> Outcome:
        """The outcome of the leading points, each of which gave a row or a fault."""
        nothing = np.full(self.width(job.gradients), np.nan)
        rows = np.array([nothing if isinstance(result, Fault) else result for result in results])
        return Outcome(rows, {i: result for i, result in enumerate(results) if isinstance(result, Fault)})
