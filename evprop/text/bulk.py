"""Many plain rows at once, by NumPy. Whatever is out of the ordinary is left to be read row by row."""

import re

import numpy as np
from numpy.typing import NDArray

from evprop.text.layouts import Layout
from evprop.text.numbers import Decimals
from evprop.text.rows import COMMENT, FOOTER, MESSAGE, TOTAL, RowCells

_STARTS_ODDLY = re.compile(r"(?im)^(?:\W|war|not|inf|deb|cau|gra|tot|su[bm]|som|ges|ela|cpu|wal|run|exe|clo|\u03a3)")
_FOOTER = re.compile(rf"(?i)\W*(?:{FOOTER}|\*)")


def plain_rows(
    table: Layout, lines: list[str], text: str, last: RowCells, decimals: Decimals
) -> NDArray[np.float64] | None:
    """The wanted columns, if every line is a row with finite numbers in them. `text` holds the lines."""
    delimiter, wanted = table.delimiter, [places[0] for places in table.places]
    if max(map(len, table.places)) > 1 or (delimiter is None and ("(" in text or "[" in text)):
        return None
    if "," in decimals.marks:
        if "." in text or delimiter == ",":
            return None
        lines = "\n".join(lines).replace(",", ".").split("\n")
    trailing = delimiter is not None and lines[-1].endswith(delimiter)
    if trailing and (delimiter == "|" or text.count(f"{delimiter}\n") < len(lines)):
        return None
    # Text that is cut to its first letters costs next to nothing, and a row of another width is still refused.
    kinds = ["f8" if i in wanted else "U1" for i in range(table.width + trailing)]
    if 0 not in wanted:
        plain = all((line if delimiter else line.lstrip())[:1].isdigit() for line in (lines[0], lines[-1]))
        kinds[0] = "U3" if not table.shape[0] else "U1" if plain else "f8"
    try:
        rows = np.loadtxt(lines, ",".join(kinds) + ",", comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
    except ValueError:
        return None
    values = np.column_stack([rows[f"f{i}"] for i in wanted])
    if len(rows) != len(lines) or not np.isfinite(values).all() or not _are_rows(table, rows["f0"], lines, text):
        return None
    decimals.learn(last[i] for i in wanted)
    return values


def _are_rows(table: Layout, first: NDArray[np.generic], lines: list[str], text: str) -> bool:
    """A line that is no row shows it in its first cell."""
    if first.dtype.kind == "f":
        return True
    if table.shape[0]:
        codes = first.copy().view(np.uint32)
        return bool(codes.min() >= ord("0") and codes.max() <= ord("9"))
    if not table.names:
        return False
    if not (":" in text or "=" in text or _STARTS_ODDLY.search("\n".join(set(first.tolist())))):
        return True
    return not any(odd.match(line) for odd in (COMMENT, MESSAGE, TOTAL, _FOOTER) for line in lines)
