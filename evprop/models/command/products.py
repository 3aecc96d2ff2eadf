"""The files that a program is to write: that they are its own, that they have come, and what they say."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from evprop.models import files
from evprop.models.command import messages
from evprop.models.command.messages import Message
from evprop.models.command.readings import Readings
from evprop.models.errors import Fault
from evprop.models.files import Stamps
from evprop.models.processes.waiting import GRACE, Awaited


@dataclass(frozen=True)
class Products:
    readings: Readings
    success_text: Sequence[Message] = ()
    failure_text: Sequence[Message] = ()
    wait_for: Sequence[str] = ()

    @cached_property
    def needed(self) -> list[str]:
        return [*self.wait_for, *self.readings.files, *(each.file for each in self.success_text if each.file)]

    @cached_property
    def names(self) -> list[str]:
        """With their wildcards."""
        return [*self.needed, *(each.file for each in self.failure_text if each.file)]

    def clear(self, directory: Path) -> None:
        """Before the run: a result that came along with the copied files must not be read."""
        for name in self.names:
            files.remove(directory / name)

    def drop_unchanged(self, directory: Path, before: Stamps) -> None:
        """After it: what a wildcard matched may have been an input, which had to stay until now."""
        for path, stamp in files.stamps(directory, self.names).items() if before else ():
            if before.get(path) == stamp and path.parent.resolve().is_relative_to(directory.resolve()):
                files.remove(path)

    def read(self, directory: Path) -> list[float]:
        messages.check_failures(self.failure_text, directory)
        messages.check_successes(self.success_text, directory)
        return self.readings.read(directory, files.OUTPUT)

    def awaited(self, directory: Path, before: Stamps, *, limited: bool) -> Awaited:
        """Without `wait_for`, a missing file is only waited for if the wait is `limited` by a timeout."""

        def readable() -> bool:
            try:
                self.read(directory)
            except Fault:
                return False
            return True

        return Awaited(
            directory,
            self.names,
            lambda: self._lacking(directory, before),
            readable,
            late=bool(self.wait_for),
            follow=limited,
            grace=GRACE * limited,
        )

    def _lacking(self, directory: Path, before: Stamps) -> str | None:
        if self.wait_for:
            messages.check_failures(self.failure_text, directory)
        read = set(map(os.path.normpath, self.readings.files))
        for name in self.wait_for or self.needed:
            sizes = [stamp[0] for path, stamp in files.stamps(directory, [name]).items() if before.get(path) != stamp]
            # A job may open its output long before it writes there, while a mere sign that it is done can be empty.
            if not sizes or (self.wait_for and os.path.normpath(name) in read and not all(sizes)):
                return name
        last_words = (each for each in self.success_text if each.file in self.wait_for)
        return next((str(each) for each in last_words if each.line(directory) is None), None)
