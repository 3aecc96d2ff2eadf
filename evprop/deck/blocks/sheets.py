"""Evidence as it is kept in a spreadsheet: for one variable or for all, from one source or from several."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence

from evprop.deck.blocks.base import Plain, suggest, to_scalar
from evprop.deck.blocks.elements import SUM_TOLERANCE, DeckContext, check_kind, to_interval, with_masses
from evprop.evidence.combination import Body, Element
from evprop.evidence.variable import Kind
from evprop.text.decoding import FileError
from evprop.text.headings import without_unit
from evprop.text.tables import DataTable, NoHeading, find_table, sheets

_OWNERS = ("variable", "parameter", "name")  # the first of these that a sheet has says whose each row is
_SYMBOL = 2  # letters, up to which case tells names apart: E is not e, but Load is load
_SYNONYMS = {
    **{f"{end} {word}{s}": end for end in ("lower", "upper") for word in ("bound", "limit", "end") for s in ("", "s")},
    **dict.fromkeys(["min", "minimum", "low", "lo", "lb", "lowerbound"], "lower"),
    **dict.fromkeys(["max", "maximum", "high", "hi", "ub", "upperbound"], "upper"),
    **dict.fromkeys(["mass", "masses", "bpas", "basic probability assignment", "probability", "prob"], "bpa"),
    **{f"{of}{word}": "bpa" for of in ("", "interval ", "range ", "set ") for word in ("probabilities", "probs")},
    "interval probability": "bpa",
    **dict.fromkeys(["variables", "variable name", "descriptor", "descriptors"], "variable"),
    **dict.fromkeys(["parameters", "parameter name"], "parameter"),
    "sources": "source",
    "units": "unit",
}


def read_elements(
    file: str, sheet: str | None, variable: str | None, kind: Kind | None, normalize: bool, context: DeckContext
) -> dict[str, Body]:
    """A variable's evidence by source, under "" if the file names none. Without a kind, the heading decides."""
    context.files.append(context.folder / file)
    table = _table(sheets(context.files[-1], sheet), kind)
    sets = "values" in table.columns
    numeric = ["bpa"] if sets else ["lower", "upper", "bpa"]
    for name in numeric:  # the other variables' rows show the decimal mark too
        table.decimals.learn(table.columns[name])
    context.warnings += table.doubts(file, ["values", "source"])
    rows = _rows_of(table, variable, context.neighbours)
    sources = _sources(table, rows)
    table = table.only(rows)
    numbers = table.numbers(numeric)
    if len(units := sorted({unit for unit in table.columns.get("unit", ()) if unit})) > 1:
        context.warnings.append(f"{file}: the rows are in {' and '.join(units)}, and evprop converts no units")
    groups: dict[str, list[tuple[Element, float]]] = {}
    for row, (source, line) in enumerate(zip(sources, table.lines, strict=True)):
        try:
            if sets:
                element: Element = _members(table.columns["values"][row])
            else:
                element = to_interval([numbers["lower"][row], numbers["upper"][row]])
                check_kind(element, kind or "continuous")
            if numbers["bpa"][row] < 0:
                raise ValueError("a BPA cannot be negative")
        except ValueError as error:
            raise FileError(str(error), line) from None
        groups.setdefault(source, []).append((element, numbers["bpa"][row]))
    return {source: _summed(source, rows, normalize) for source, rows in groups.items()}


def _table(texts: dict[str, str], kind: Kind | None) -> DataTable:
    optional = ["source", "unit", *_OWNERS]
    if kind in ("set", None):
        try:
            return find_table(texts, ["values", "bpa"], optional, _SYNONYMS)
        except NoHeading:
            if kind:
                raise
    return find_table(texts, ["lower", "upper", "bpa"], optional, _SYNONYMS)


def _rows_of(table: DataTable, variable: str | None, neighbours: Collection[str]) -> Sequence[int]:
    """A sheet with a single name in it is the evidence on whichever variable asks for it."""
    every = range(len(table.lines))
    column = next((name for name in _OWNERS if any(table.columns.get(name, ()))), None)
    owners = _continued(table.columns[column]) if column else []
    names = [name for name in dict.fromkeys(owners) if name]
    asked = unicodedata.normalize("NFC", variable or "")
    names_of_others = set(neighbours) - {asked}
    if len({name if name in neighbours or len(name) <= _SYMBOL else _folded(name) for name in names}) < 2:
        return every
    mine = [name for name in names if name == asked or (name not in names_of_others and _spells(name, asked))]
    if not mine and column == "name" and _is_whole(table):  # the names are those of the focal elements
        return every
    if not mine:
        problem = f"has no rows for '{variable}'" if variable else "holds several variables"
        raise FileError(f"the sheet {problem}; say which to read with 'variable': {suggest(asked, names)}")
    if not owners[0]:
        raise FileError(f"'{column}' is empty", table.lines[0])
    return [row for row in every if owners[row] in mine]


def _is_whole(table: DataTable) -> bool:
    """Whether all the rows of each source together have a mass of 1."""
    totals: dict[str, float] = {}
    for source, mass in zip(_sources(table, range(len(table.lines))), table.numbers(["bpa"])["bpa"], strict=True):
        totals[source] = totals.get(source, 0) + mass
    whole = all(math.isclose(total, 100 if total > 50 else 1, rel_tol=SUM_TOLERANCE) for total in totals.values())
    return whole and len(totals) < len(table.lines)


def _continued(cells: Sequence[str]) -> list[str]:
    """A merged cell is saved in its first row alone."""
    names = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]
    for row in range(1, len(names)):
        names[row] = names[row] or names[row - 1]
    return names


def _spells(name: str, variable: str) -> bool:
    fold = str if len(variable) <= _SYMBOL else _folded
    return fold(variable) in (fold(name), fold(without_unit(name)))


def _folded(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name.casefold())


def _sources(table: DataTable, rows: Sequence[int]) -> list[str]:
    """A name typed again in another case is the same source."""
    continued = _continued(table.columns.get("source", [""] * len(table.lines)))
    names = [continued[row] for row in rows]
    if any(names) and not names[0]:
        raise FileError("'source' is empty", table.lines[rows[0]])
    spellings: dict[str, str] = {}
    return [spellings.setdefault(name.casefold(), name) for name in names]


def _members(cell: str) -> Element:
    if re.search(r"\d,\d", cell):
        raise ValueError(f"'{cell}' is ambiguous; separate the values with | and write decimals with a point")
    members = [member.strip() for member in re.split("[|,;]", unicodedata.normalize("NFC", cell).strip("{}[]"))]
    if not all(members):
        raise ValueError("'values' has an empty entry")
    return frozenset(to_scalar(Plain(member)) for member in members)


def _summed(source: str, rows: list[tuple[Element, float]], normalize: bool) -> Body:
    masses = [mass for _, mass in rows]
    percent = math.isclose(sum(masses), 100, rel_tol=SUM_TOLERANCE)
    try:
        return with_masses([element for element, _ in rows], masses, normalize or percent)
    except ValueError as error:
        raise FileError(f"source '{source}': {error}" if source else str(error)) from None
