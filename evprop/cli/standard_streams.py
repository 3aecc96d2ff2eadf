"""Standard streams that may be closed or full, which must not end a run or cost its files."""

import errno
import io
import os
import select
import sys
from typing import Any


class Forgiving(io.FileIO):
    """Drops what it cannot write, and remembers why."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            while (count := super().write(data)) is None:  # another process has made the stream non-blocking
                select.select([], [self], [])
        except OSError as error:
            self.error = self.error or error
            return len(data)
        return count

    def trouble(self) -> str | None:
        """A reader that left early, such as `head`, is none."""
        sys.stdout.flush()
        return self.error.strerror if self.error and self.error.errno != errno.EPIPE else None


def protect() -> Forgiving | None:
    """Returns what lies under standard output."""
    # Otherwise the next file to be opened would take a closed stream's number, and get all that is printed.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    below = {}
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        stream = getattr(sys, name)
        if stream is None or (os.name == "posix" and stream is getattr(sys, f"__{name}__")):
            below[name] = Forgiving(descriptor, "w", closefd=False)
            encoding = getattr(stream, "encoding", None)
            stream = io.TextIOWrapper(io.BufferedWriter(below[name]), encoding, line_buffering=True)
            setattr(sys, name, stream)
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    return below.get("stdout")
