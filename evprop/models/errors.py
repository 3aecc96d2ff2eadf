"""What can go wrong with a model: before the run, in one evaluation, and around it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from textwrap import indent

Value = int | float | str
Key = tuple[str | int, ...]

_TAIL_LINES, _TAIL_CHARACTERS = 20, 4000


class SetupError(Exception):
    """The run cannot start or go on, through no fault of the model: the store, the disk, the cluster."""


class StaleStoreError(SetupError):
    """The model has changed since the store was filled, so the run cannot be resumed."""


class Misfit(Exception):
    """The interface does not fit the files or the variables. Each problem has its key below the interface's kind."""

    def __init__(self, *problems: tuple[Key, str]) -> None:
        super().__init__(*problems)
        self.problems = problems


class Problems(list[tuple[Key, str]]):
    """Collects misfits, so that all are told at once."""

    @contextmanager
    def under(self, *key: str | int) -> Iterator[None]:
        try:
            yield
        except Misfit as misfit:
            self.extend(((*key, *below), text) for below, text in misfit.problems)

    def check(self) -> None:
        if self:
            raise Misfit(*self)


@dataclass(eq=False)
class Fault(Exception):
    """One attempt at an evaluation went wrong. `signalled` means that the cause may lie outside the model."""

    message: str
    output: str = ""
    directory: str | None = None
    timeout: float | None = None
    signalled: bool = False
    unread: bool = False  # the program ended well, so other readings may yet find the responses in its directory


@dataclass(frozen=True)
class Failure:
    """A point at which the model failed for good."""

    inputs: dict[str, Value]
    message: str
    directory: str | None
    output: str

    def __str__(self) -> str:
        lines = [f"the model failed at {assignments(self.inputs)}", f"  cause: {self.message}"]
        if self.output:
            lines.append(indent(self.output, "    | ", lambda line: True))
        if self.directory:
            lines.append(f"  files kept in {self.directory}")
        return "\n".join(lines)


class ModelError(Exception):
    """An evaluation failed and the deck does not accept failures."""

    def __init__(self, failure: Failure, advice: str) -> None:
        super().__init__(failure, advice)
        self.failure, self.advice = failure, advice

    def __str__(self) -> str:
        return f"{self.failure}\n{self.advice}"


def assignments(inputs: Mapping[str, Value]) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in inputs.items())


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tail(text: str) -> str:
    """The end of a program's output, without the control characters that would drive a terminal."""
    lines = text[-_TAIL_CHARACTERS:].strip("\r\n").rstrip().splitlines()[-_TAIL_LINES:]
    return "\n".join("".join(c if c.isprintable() or c == "\t" else "?" for c in line) for line in lines)
