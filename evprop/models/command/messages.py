"""Text by which a program says that it succeeded or failed, whatever its exit code."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from evprop.models import files
from evprop.models.errors import Fault, tail
from evprop.text.streams import pieces

_QUOTED = 200  # characters on either side of a match


@dataclass(frozen=True)
class Message:
    """One of `text` and `regex`. Without `file`, it is looked for in both standard output and standard error."""

    text: str | None = None
    regex: str | None = None
    file: str | None = None

    def __str__(self) -> str:
        what = repr(self.text) if self.regex is None else f"the regular expression {self.regex}"
        return f"{what} in {self.file or 'the output'}"

    def line(self, directory: Path) -> str | None:
        """The first line that has it."""
        literal = r"[^\S\n]+".join(map(re.escape, re.split(" +", self.text or "")))  # programs pad their words
        pattern = re.compile(self.regex or literal, re.MULTILINE)
        names = [self.file] if self.file else [files.OUTPUT, files.ERRORS]
        for path in files.stamps(directory, names):
            for block in pieces(path):
                if match := pattern.search(block):
                    before = block[max(0, match.start() - _QUOTED) : match.start()].rpartition("\n")[2]
                    return tail(before + block[match.start() : match.start() + _QUOTED].partition("\n")[0]).strip()
        return None


def check_failures(messages: Sequence[Message], directory: Path) -> None:
    for message in messages:
        if (line := message.line(directory)) is not None:
            raise Fault(f"{message.file or 'the output'} has failure_text: {line}")


def check_successes(messages: Sequence[Message], directory: Path) -> None:
    for message in messages:
        if message.line(directory) is None:
            raise Fault(f"success_text is missing: nothing matches {message}")
