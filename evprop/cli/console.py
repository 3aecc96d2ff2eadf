"""Tables to standard output; warnings, errors and progress to standard error."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from rich.console import Console, RenderableType
from rich.text import Text

from evprop.report.parts.layout import Part
from evprop.report.terminal import printable, renderables
from evprop.study.options import Options

LOG_WIDTH = 120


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


@contextmanager
def watching(options: Options) -> Iterator[Options]:
    """The options, with warnings shown as they come and, on a terminal, a progress bar."""
    options = replace(options, warn=warn)
    if not (sys.stderr.isatty() and err.is_interactive):
        yield options
        return
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), BarColumn(), TaskProgressColumn(), TextColumn("{task.fields[runs]:,} evaluations")
    with Progress(*columns, TimeElapsedColumn(), console=err, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("", total=None, runs=0)
        yield replace(
            options,
            on_evaluations=lambda total: progress.update(task, runs=total),
            on_progress=lambda share: progress.update(task, total=1 if share else None, completed=share),
        )
