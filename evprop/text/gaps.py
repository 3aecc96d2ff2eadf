"""The text between two rows, and what it says of the second: the same table's, another's, or in doubt."""

import re
from collections import deque
from typing import Literal

from evprop.text.decoding import FileError
from evprop.text.headings import as_names
from evprop.text.layouts import Layout
from evprop.text.numbers import quoted
from evprop.text.rows import COMMENT, FOOTER, MESSAGE, NO_RESULT, STATISTIC, TOTAL, RowCells, gist, is_numeric

Belonging = Literal["same", "repeated", "other", "doubt"]

ADVICE = "say which part to read with 'after' and 'before'"


class Interruption:
    def __init__(self) -> None:
        self.lines: deque[tuple[str, bool]] = deque(maxlen=3)  # the last, each with whether it stands apart
        self.text = ""  # the first line that is neither a comment nor a warning
        self.titled = False  # some of it is set off, as a title is
        self.paged = False
        self.stray: FileError | None = None  # a row but for its first cell, which is lost if the table goes on
        self.lost: FileError | None = None  # one that is lost even if the table ends here

    def add(self, table: Layout, number: int, line: str, cells: RowCells | None, apart: bool) -> None:
        self.lines.append((line, apart))
        self.paged |= "\f" in line or bool(re.search(r"(?i)\bpage\b", line))
        if COMMENT.match(line) or MESSAGE.match(line) or TOTAL.match(line) or not line.strip(" *"):
            return
        fits = cells and table.shape[0] and is_numeric(cells[table.places[0][0]]) and not is_numeric(cells[0])
        if cells and fits and not (self.text or _sums_up(line, cells)):
            self.stray = FileError(f"{quoted(line)} is a row unlike the others; {ADVICE}", number)
            alike = tuple(map(is_numeric, cells[1:])) == table.shape[1:] and (table.width > 2 or table.delimiter)
            self.lost = self.stray if not apart and (alike or re.match(NO_RESULT, cells[0])) else None
        if line not in table.above:
            self.text = self.text or line
        self.titled |= apart or line.rstrip().endswith(":") or is_numeric(line.strip())

    def verdict(self, table: Layout, cells: RowCells, fits: bool, onward: bool) -> Belonging:
        """Of the row that ends the gap. `onward` says that its first cell carries on from the table's last."""
        heads = {}
        for line, apart in self.lines:
            words = line.split()  # under ngspice's Index, a complex number has two cells and one name
            alike = (apart or self.titled) and words[:1] == [*table.names[:1]]
            names = as_names(line, len(words) if alike and not table.delimiter else len(cells), table.delimiter)
            if names and not MESSAGE.match(line):
                # Two words may be a heading or a remark, so it takes two signs to end a table.
                listed = "," in line or table.delimiter is not None
                heads[line] = bool(set(names) & set(table.names)) + (not onward) + (apart or self.titled) + listed
        if fits and self._repeats(table, list(heads)):
            return "repeated"
        signs = max(heads.values(), default=0)
        if signs > 1 or (not fits and (self.titled or heads)):
            return "other"
        if not (fits and (self.text or signs)) or (onward and not (self.titled or heads)):
            return "same"
        return "doubt"

    def _repeats(self, table: Layout, heads: list[str]) -> bool:
        """For a table that was found without its heading."""
        last = self.lines[-1][0]
        mine, theirs = (list(map(gist, lines)) for lines in (heads if last in heads else [last], table.above))
        return bool(theirs) and (mine[-len(theirs) :] == theirs or mine == theirs[:1])  # the units may be left out


def _sums_up(line: str, cells: RowCells) -> bool:
    return bool(re.match(rf"(?i)\W*(?:{FOOTER}|(?:time|cpu|wall)\b)", line) or STATISTIC.fullmatch(cells[0]))
