"""Evaluations made elsewhere, read from the table that `import_points_file` names."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from evprop.deck.deck import Deck
from evprop.evidence.arrays import Floats
from evprop.evidence.variable import Variable
from evprop.models.dakota.tabular import word
from evprop.models.errors import Value, plural
from evprop.models.inputs import Argument, Inputs
from evprop.study.model.building import model_inputs
from evprop.text.decoding import FileError
from evprop.text.headings import Header, is_units
from evprop.text.numbers import NOT_FINITE
from evprop.text.tables import DataTable, NoHeading, filled_lines, find_table, sheets, table_under

_MAX_BYTES = 200_000_000
_ROUNDING = 1e-9  # Dakota writes ten digits
_NO_VALUE = re.compile(rf"|{NOT_FINITE}|(?i:#?n/?a)")


def read_points(
    path: Path, deck: Deck, variables: Sequence[Variable], warn: Callable[[str], None] = lambda text: None
) -> tuple[Floats, Floats]:
    """Coordinates (n, variables) and responses (n, responses) from CSV or a Dakota tabular file.

    A value within ten-digit rounding of an end of a focal element is taken as that end.
    """
    inputs, responses = model_inputs(deck, variables), deck.response_names
    try:
        table = _table(sheets(path, limit=_MAX_BYTES), inputs, responses)
        rows = range(len(table.lines))
        complete = [i for i in rows if not any(_NO_VALUE.fullmatch(table.columns[name][i]) for name in responses)]
        table = table.only(complete)
        texts = {each.name for each in inputs.all if each.domain == "string set"}
        numbers = table.numbers([name for name in table.columns if name not in texts])
    except FileError as error:
        place = f"{path.name}, line {error.line}" if error.line else str(path)
        raise deck.method_error("import_points_file", f"{place}: {error}") from None
    found: dict[str, Sequence[Value]] = {**table.columns, **numbers}
    points = np.column_stack(
        [_coordinates(each, found[each.name], v) for each, v in zip(inputs.uncertain, variables, strict=True)]
    )
    for variable, x in zip(variables, points.T, strict=True):
        if _too_coarse(variable, x):
            warn(f"{path.name}: ten digits are too few for the narrow intervals of {variable.name}; write it with 17.")
    same = np.ones(len(complete), dtype=bool)
    for each in inputs.all:
        if each.column is None and each.name in found:
            same &= _positions(each, found[each.name]) == 0
    possible = np.isfinite(points).all(axis=1)
    for count, reason in (
        (len(rows) - len(complete), "without a value for every response"),
        (np.count_nonzero(~same), "with other held values than the deck's"),
        (np.count_nonzero(same & ~possible), "with a value that its set does not have"),
    ):
        if count:
            warn(f"{path.name}: left out {plural(int(count), 'row')} {reason}.")
    return points[same & possible], np.column_stack([numbers[name] for name in responses])[same & possible]


def _table(texts: dict[str, str], inputs: Inputs, responses: Sequence[str]) -> DataTable:
    required = [*(each.name for each in inputs.uncertain), *responses]
    spaced = [str(value) for each in inputs.all for value in each.values if " " in str(value)]
    for value in sorted(spaced, key=len, reverse=True):  # Dakota does not quote a string that has blanks in it
        texts = {
            name: re.sub(rf"(?<= ){re.escape(value)}(?!\S)", word(value).replace("\\", r"\\"), text)
            for name, text in texts.items()
        }
    if not any(text.strip() for text in texts.values()):
        raise FileError("the file is empty")
    try:
        return find_table(texts, required, list(inputs.held))
    except NoHeading:
        lines = filled_lines(texts.get("", ""))
        if not lines or re.search("[,;|]", texts[""]) or is_units(lines[0][1].split()):
            raise
    # Without a header the columns are in Dakota's order, after any id columns.
    names = [*(each.name for each in inputs.dakota_order), *responses]
    ids = min(2, max(0, len(lines[0][1].split()) - len(names)))
    places = {name: (ids + i,) for i, name in enumerate(names)}
    return table_under(Header(("",) * ids + tuple(names), None, places), lines, required)


def _coordinates(each: Argument, cells: Sequence[Value], variable: Variable) -> Floats:
    if each.values:
        return _positions(each, cells)
    x, ends = np.array(cells, dtype=float), np.unique(np.r_[variable.lower, variable.upper])
    above = np.minimum(np.searchsorted(ends, x), len(ends) - 1)
    lower, upper = ends[np.maximum(above - 1, 0)], ends[above]
    nearest = np.where(np.abs(x - lower) < np.abs(x - upper), lower, upper)
    return np.where(x == _rounded(nearest), nearest, x)


def _rounded(x: Floats) -> Floats:
    return np.array([float(f"{value:.10g}") for value in x.tolist()])


def _too_coarse(variable: Variable, x: Floats) -> bool:
    """Whether the values may have been rounded by more than a thousandth of the narrowest interval."""
    widths = (variable.upper - variable.lower)[variable.upper > variable.lower]
    if variable.discrete or not len(widths) or not len(x):
        return False
    return bool(_ROUNDING * np.abs(x).max() > 1e-3 * widths.min() and (x == _rounded(x)).all())


def _positions(each: Argument, cells: Sequence[Value]) -> Floats:
    """Each cell's place among the input's values, or NaN."""

    def position(cell: Value) -> float:
        if isinstance(cell, str):
            spellings = (str, word, lambda value: f"'{value}")  # the last as `export` shields text from a spreadsheet
            return next((i for spell in spellings for i, v in enumerate(each.values) if spell(v) == cell), math.nan)
        distance, i = min((abs(cell - float(value)), i) for i, value in enumerate(each.values))
        return i if distance <= _ROUNDING * abs(cell) * (each.domain in ("continuous", "real set")) else math.nan

    positions = {cell: position(cell) for cell in set(cells)}
    return np.array([positions[cell] for cell in cells], dtype=float)
