"""Waiting for files that come after a program has ended: from a background job, a queue or a slow file system."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evprop.models import files
from evprop.models.errors import Fault
from evprop.models.files import Stamps
from evprop.models.processes import watchdog
from evprop.models.processes.children import Clock, Processes

# All in seconds.
GRACE = 3.0  # for a missing file that nothing is known to be writing; a mistyped name costs this much
_SETTLED = 0.5  # without a change, after which a late file that looks complete is read
_STALLED = 5.0  # likewise for one that does not, which then fails unless it only lacks its last line end
_LONG = 30.0  # of waiting with no timeout, after which the user is told what for
_POLLS = (0.02, 5.0)  # between looks: a tenth of the time waited, within these limits


class Notice:
    """A warning that is given once, and only in the process of the run itself."""

    def __init__(self, warn: Callable[[str], None] | None = None) -> None:
        self._warn = warn

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, ()

    def give(self, text: str) -> None:
        warn, self._warn = self._warn, None
        if warn:
            warn(text)


@dataclass(frozen=True)
class Awaited:
    """The files that an evaluation needs, as names or patterns in `directory`."""

    directory: Path
    names: Sequence[str]
    lacking: Callable[[], str | None]  # what has not come yet; raises Fault if it never will
    readable: Callable[[], bool]
    late: bool = False  # the deck says that they come from elsewhere, so only the timeout ends the wait
    follow: bool = False  # while they are lacking, wait for what the program left running
    grace: float = 0.0

    def wait(self, sessions: list[int], clock: Clock, processes: Processes, notice: Notice) -> None:
        """Returns when waiting can do no more, whether or not the files have come."""
        if not (sessions or self.late or self.grace):
            return
        stamps, lack = self._stamps(), self.lacking()
        jobs = watchdog.members(sessions) if sessions else []
        follow = bool(lack and self.follow and jobs and not self.late)
        expected = (lack and (self.late or self.grace)) or (self.late and not self.readable())
        if not (follow or expected or _writing(jobs, stamps)):
            return
        start = changed = time.monotonic()
        while True:
            processes.pause(min(max((time.monotonic() - start) / 10, _POLLS[0]), _POLLS[1], clock.left or _POLLS[1]))
            now, had_jobs, jobs = time.monotonic(), bool(jobs), watchdog.members(sessions) if jobs else []
            if (new := self._stamps()) != stamps:
                stamps, changed, lack = new, now, self.lacking()
            if (follow and jobs) or _writing(jobs, stamps):
                pass
            elif lack:
                if not self.late and (had_jobs or now - changed >= self.grace):
                    return
            elif (had_jobs and not (jobs or self.late)) or self._settled(stamps, now - changed, bool(jobs)):
                return
            what = lack or f"the end of {', '.join(self.names)}"
            if clock.left == 0:
                watchdog.end_trees(sessions if jobs else [])
                raise Fault(f"{what} had not come after the timeout of {clock.timeout:g} s", timeout=clock.timeout)
            if clock.timeout is None and now - start > _LONG:
                notice.give(f"waiting for {what} in {self.directory}; interface.timeout would limit the wait")

    def _settled(self, stamps: Stamps, quiet: float, busy: bool) -> bool:
        if quiet >= _STALLED and not busy:
            return True
        return quiet >= _SETTLED and not any(map(_ends_in_number, stamps)) and self.readable()

    def _stamps(self) -> Stamps:
        with suppress(OSError):
            os.listdir(self.directory)  # or NFS may go on remembering that a name was missing
        return files.stamps(self.directory, self.names)


def _ends_in_number(path: Path) -> bool:
    """Half a number can be read too."""
    with suppress(OSError), path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read(1) in b"0123456789.+-eEdD"
    return False


def _writing(jobs: list[Any], stamps: Stamps) -> bool:
    if not (jobs and stamps):
        return False
    import psutil

    paths = {os.path.realpath(path) for path in stamps}
    for job in jobs:
        with suppress(psutil.Error):
            if any(file.path in paths and getattr(file, "mode", "w") != "r" for file in job.open_files()):
                return True
    return False
