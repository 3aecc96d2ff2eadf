"""Many plain rows at once, by NumPy. Whatever is out of the ordinary is left to be read row by row."""

import re

import numpy as np
from numpy.typing import NDArray

from evprop.text.layouts import Layout
from evprop.text.numbers import Decimals, parse
from evprop.text.rows import FOOTER, Row

_ODD_NAME = re.compile(rf"(?i)\n[ \t\"|]*(?:[#%*/]|warn|not[ei]|info|debug|caution|grand|tot|su[bm]|som|ges|{FOOTER})")
_NO_FIGURE = re.compile(r"\n(?![ \"]*\d)")


def plain_rows(table: Layout, lines: list[str], last: Row, decimals: Decimals) -> NDArray[np.float64] | None:
    """The wanted columns, if every line is a row with finite numbers in them. `last` is the last line's cells."""
    text, delimiter, wanted = "\n" + "\n".join(lines), table.delimiter, [places[0] for places in table.places]
    if max(map(len, table.places)) > 1 or (delimiter is None and ("(" in text or "[" in text)):
        return None
    if "," in decimals.marks:
        if "." in text or delimiter == ",":
            return None
        lines = text[1:].replace(",", ".").split("\n")
    # What is no row shows in its first cell, which is a number, or starts as one as a date does, or is a name.
    counted = table.shape[0] and parse(last[0].replace(",", ".")) is not None
    if not counted and (not table.names or (_NO_FIGURE if table.shape[0] else _ODD_NAME).search(text)):
        return None
    trailing = delimiter is not None and lines[-1].endswith(delimiter)
    if trailing and (delimiter == "|" or text.count(f"{delimiter}\n") < len(lines) - 1):
        return None
    kinds = [(str(i), "f8" if i in wanted or (counted and not i) else "U1") for i in range(table.width + trailing)]
    try:
        rows = np.loadtxt(lines, np.dtype(kinds), comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
    except ValueError:
        return None
    values = np.column_stack([rows[str(i)] for i in wanted])
    decimals.learn(last[i] for i in wanted)
    return values if len(rows) == len(lines) and np.isfinite(values).all() else None
