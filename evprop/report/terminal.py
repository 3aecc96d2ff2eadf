"""Parts drawn with rich. Everything goes in as Text, so no name is ever read as markup."""

from collections.abc import Iterable, Iterator

from rich import box, table
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from evprop.report.parts.layout import Heading, Line, Part, Table

_STYLES = {"plain": "", "quiet": "dim", "good": "bold green", "bad": "bold red", "doubt": "yellow"}


def printable(text: str) -> str:
    """Control characters in a name or a model's output must not steer the terminal."""
    return "".join(
        c if c.isprintable() or (c.isspace() and c in "\n\t\xa0") else "\N{REPLACEMENT CHARACTER}" for c in text
    )


def renderables(parts: Iterable[Part]) -> Iterator["Text | _DrawnTable"]:
    for part in parts:
        if isinstance(part, Heading):
            yield Text.assemble(
                "\n", (printable(part.text), "bold cyan"), "  " * bool(part.detail), printable(part.detail)
            )
        elif isinstance(part, Line):
            yield _text(part)
        else:
            yield _DrawnTable(part)


def _text(line: str | Line) -> Text:
    return Text(printable(line.text), _STYLES[line.tone]) if isinstance(line, Line) else Text(printable(line))


class _DrawnTable:
    def __init__(self, part: Table) -> None:
        self._part = part

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        part = self._part
        if part.title:
            yield Text(printable(part.title), "bold", no_wrap=False)
        drawn = table.Table(box=box.SQUARE, border_style="dim")
        for i, heading in enumerate(part.header):
            # A number cut short with an ellipsis would read as another number.
            drawn.add_column(_text(heading), justify="left" if i in part.text_columns else "right", overflow="fold")
        for row in part.rows:
            cells = [_text(cell) for cell in row]
            for cell in cells if options.ascii_only else ():
                cell.plain = cell.plain.replace("\N{FULL BLOCK}", "#")
            drawn.add_row(*cells)
        yield drawn
