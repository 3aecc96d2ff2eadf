"""Tables to standard output; warnings, errors and progress to standard error."""

import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from rich.console import Console, RenderableType
from rich.text import Text

from evprop.report.parts.layout import Part
from evprop.report.terminal import printable, renderables
from evprop.study.options import Options

if TYPE_CHECKING:
    from evprop.cli.progress import Status

LOG_WIDTH, BAR_WIDTH = 120, 24
FIRST_LOG_SECONDS, LOG_SECONDS = 5, 60


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader that left early, such as `head`, must not change the exit code."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


out = _Console(highlight=False, width=None if sys.stdout.isatty() or "COLUMNS" in os.environ else LOG_WIDTH)
err = _Console(highlight=False, stderr=True)
_told: set[str] = set()


def show(parts: Iterable[Part]) -> None:
    for renderable in renderables(parts):
        draw(renderable)


def draw(renderable: RenderableType) -> None:
    # In a log a sentence stays on one line, where it can be searched for.
    out.print(renderable, soft_wrap=isinstance(renderable, Text) and not out.is_terminal)


def warn(text: str) -> None:
    """Each warning is told once."""
    if text not in _told:
        _told.add(text)
        err.print(Text.assemble(("warning: ", "bold yellow"), printable(text)), soft_wrap=True)


def say_error(text: str) -> None:
    err.print(Text.assemble(("error: ", "bold red"), printable(text)), soft_wrap=True)


def tell(text: str) -> None:
    err.print(Text(printable(text), "dim"), soft_wrap=True)


@contextmanager
def watching(options: Options, status: "Status | None" = None) -> Iterator[Options]:
    """The options, with warnings shown as they come, and progress as a bar on a terminal or as lines in a log."""
    from evprop.cli.progress import Status

    status = status or Status(None, warn)
    with _bar(status) if sys.stderr.isatty() and err.is_interactive else _log(status):
        yield replace(
            options,
            warn=warn,
            on_evaluations=status.on_evaluations,
            on_progress=status.on_progress,
            on_partial=status.on_partial,
        )


def _bar(status: "Status") -> AbstractContextManager[object]:
    from rich.console import Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    def picture() -> RenderableType:
        row, done = Table.grid(padding=(0, 1)), status.done
        row.add_row(ProgressBar(1.0 if done else None, done or 0.0, BAR_WIDTH), Text(str(status), no_wrap=True))
        return Group(row, *[Text(f"So far: {printable(status.values)}", "dim")] * bool(status.values))

    return Live(console=err, get_renderable=picture, transient=True, redirect_stdout=False)


@contextmanager
def _log(status: "Status") -> Iterator[None]:
    """By the clock, so that a log goes on during one long evaluation too."""
    ended = threading.Event()

    def write() -> None:
        # The time that the run will take is told once as soon as it is known.
        while not ended.wait(FIRST_LOG_SECONDS) and status.elapsed < LOG_SECONDS - FIRST_LOG_SECONDS:
            if left := status.time_left():
                tell(f"At this pace: {left}.")
                break
        while not ended.wait(LOG_SECONDS - status.elapsed % LOG_SECONDS):
            tell(f"{status}.{f' So far: {status.values}.' if status.values else ''}")

    threading.Thread(target=write, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
