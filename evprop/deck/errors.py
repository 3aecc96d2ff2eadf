"""Mistakes in a deck, each shown at its line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

KeyPath = tuple[str | int, ...]
_MOST_SHOWN = 50
_EXCERPT_WIDTH = 100


class Position(NamedTuple):
    """Counted from 1."""

    line: int
    column: int = 1
    length: int = 1


class Problem(NamedTuple):
    message: str
    position: Position | None = None


class DeckError(Exception):
    """The deck, or a file that it names, is not valid. The message lists every problem found."""


@dataclass(frozen=True)
class Source:
    """The text of a deck, and where each key and list item stands in it."""

    name: str
    text: str = ""
    positions: Mapping[KeyPath, Position] = field(default_factory=dict)

    def problem(self, path: KeyPath, message: str) -> Problem:
        """Placed at the deepest step of `path` that was typed; shorthands leave some steps out."""
        typed: KeyPath = ()
        for step in path:
            if (*typed, step) in self.positions:
                typed = (*typed, step)
        steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path if step != "[key]")
        where = "".join(steps).removeprefix(".")
        return Problem(f"{where}: {message}" if where else message, self.positions.get(typed))

    def error(self, problems: Iterable[Problem]) -> DeckError:
        ordered = sorted(dict.fromkeys(problems), key=lambda problem: problem.position or Position(0))
        lines = self.text.split("\n")
        shown = [self._show(problem, lines) for problem in ordered[:_MOST_SHOWN]]
        if len(ordered) > _MOST_SHOWN:
            shown.append(f"... and {len(ordered) - _MOST_SHOWN} more")
        return DeckError("\n\n".join(shown))

    def _show(self, problem: Problem, lines: list[str]) -> str:
        message = problem.message if len(problem.message) < 2000 else problem.message[:2000] + "..."
        if problem.position is None:
            return f"{self.name}: {message}"
        line, column, length = problem.position
        heading = f"{self.name}:{line}:{column}: {message}"
        if line > len(lines) or not lines[line - 1].strip():
            return heading
        start = max(0, column - _EXCERPT_WIDTH * 2 // 3) if len(lines[line - 1]) > _EXCERPT_WIDTH else 0
        excerpt = "".join(c if c.isprintable() else " " for c in lines[line - 1][start : start + _EXCERPT_WIDTH])
        indent = column - 1 - start
        marks = "^" * max(1, min(length, len(excerpt) - indent))
        return f"{heading}\n  {line} | {excerpt}\n  {' ' * len(str(line))} | {' ' * indent}{marks}"
