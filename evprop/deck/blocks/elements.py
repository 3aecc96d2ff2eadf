"""Focal elements as typed in a deck or listed in a CSV file, checked and given masses that sum to 1."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from evprop.deck.blocks.base import Block, NonNegative, OneOrMore, Plain, Scalar, to_number, to_scalar
from evprop.evidence.combination import Body, Element, Interval
from evprop.evidence.variable import Kind
from evprop.text.decoding import FileError, encoding_doubts, read_text
from evprop.text.tables import Table, read_table

SUM_TOLERANCE = 1e-8  # a spreadsheet writes a third as 0.333333333
_HEADINGS = {
    **dict.fromkeys(["lower_bound", "lower_bounds", "min"], "lower"),
    **dict.fromkeys(["upper_bound", "upper_bounds", "max"], "upper"),
    **dict.fromkeys(["mass", "probability"], "bpa"),
    "sources": "source",
}


@dataclass
class Reading:
    """What validators need to know of the deck around them."""

    folder: Path = Path()
    normalize: bool = False
    files: list[Path] = field(default_factory=list)  # those read, which no output may overwrite
    warnings: list[str] = field(default_factory=list)


def to_interval(value: object) -> Interval:
    """[lower, upper], or one number for a point."""
    ends = list(value) if isinstance(value, list | tuple) else [value]
    if len(ends) not in (1, 2):
        hint = "; write decimals with a point" if len(ends) in (3, 4) else ""
        raise ValueError(f"an interval is [lower, upper], but this has {len(ends)} entries{hint}")
    lower, upper = to_number(ends[0]), to_number(ends[-1])
    if lower > upper:
        raise ValueError(f"the lower bound {ends[0]} is above the upper bound {ends[-1]}; swap them")
    if not math.isfinite(upper - lower):
        raise ValueError("the interval is too wide for its width to be a finite number")
    return Interval(lower, upper)


_END = {"type": ["number", "string"]}
Span = Annotated[
    Interval,
    PlainValidator(to_interval),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _END, "minItems": 1, "maxItems": 2}, _END]}),
]


class FocalElement(Block):
    """An interval or a set of values, with its degree of support."""

    interval: Span | None = None
    """[lower, upper], both included."""
    values: Annotated[OneOrMore[Scalar], Field(min_length=1)] | None = None
    """The members of a set: numbers or strings."""
    bpa: NonNegative | None = None
    """The mass (basic probability assignment). A fraction such as 1/3 is accepted."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.interval is None) == (self.values is None):
            raise ValueError("give either 'interval: [lower, upper]' or 'values: [a, b]'")
        return self

    @property
    def element(self) -> Element:
        return frozenset(self.values or ()) if self.interval is None else self.interval


def check_kind(element: Element, kind: Kind) -> None:
    if kind == "set":
        if isinstance(element, Interval):
            raise ValueError("expected a set here, as 'values: [a, b]', but found an interval")
    elif not isinstance(element, Interval):
        raise ValueError("expected an interval here, as 'interval: [lower, upper]', but found a set")
    elif kind == "integer" and not all(e.is_integer() and abs(e) < 2**53 for e in (element.lower, element.upper)):
        raise ValueError(f"the bounds of an integer interval must be whole, found [{element.lower}, {element.upper}]")


def with_masses(elements: Sequence[Any], masses: Sequence[float | None], normalize: bool) -> Body:
    """No masses at all means equal ones, as in Dakota."""
    if all(mass is None for mass in masses):
        return [(element, 1 / len(elements)) for element in elements]
    given = [mass for mass in masses if mass is not None]
    if len(given) < len(masses):
        raise ValueError(f"element {list(masses).index(None) + 1} has no 'bpa'; give every element one")
    total = math.fsum(given) if max(given) < 1e300 else math.inf
    if not 0 < total < math.inf:
        raise ValueError(f"the BPAs sum to {total:g}; they must sum to 1")
    if abs(total - 1) > SUM_TOLERANCE and not normalize:
        raise ValueError(
            f"the BPAs sum to {total:.10g}, not 1; correct them (fractions such as 1/3 are accepted), "
            "or rescale them with 'normalize: true' under 'variables'"
        )
    total = 1.0 if abs(total - 1) < 1e-15 else total
    return [(element, mass / total) for element, mass in zip(elements, given, strict=True)]


def read_elements(name: str, kind: Kind | None, normalize: bool, reading: Reading) -> dict[str, Body]:
    """The evidence in a CSV file, by source; under "" if it names none. Without a kind, the header decides."""
    reading.files.append(reading.folder / name)
    text = read_text(reading.files[-1])
    sets = kind == "set" or (kind is None and bool(re.search(r"(?im)(^|[,;\t|])\W*values\W*([,;\t|]|$)", text)))
    numeric = ["bpa"] if sets else ["lower", "upper", "bpa"]
    table = read_table(text, ["values", "bpa"] if sets else numeric, ["source"], synonyms=_HEADINGS)
    numbers = table.numbers(numeric)
    names = [cell for column in ("values", "source") for cell in table.columns.get(column, ())]
    reading.warnings += encoding_doubts(name, text, " ".join(names))
    groups: dict[str, list[tuple[Element, float]]] = {}
    for row, (source, line) in enumerate(zip(_sources(table), table.lines, strict=True)):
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


def _sources(table: Table) -> list[str]:
    """A merged cell is saved in its first row alone. A name typed again in another case is the same source."""
    names = list(table.columns.get("source", [""] * len(table.lines)))
    if any(names) and not names[0]:
        raise FileError("'source' is empty", table.lines[0])
    for row in range(1, len(names)):
        names[row] = names[row] or names[row - 1]
    spellings: dict[str, str] = {}
    return [spellings.setdefault(unicodedata.normalize("NFC", name).casefold(), name) for name in names]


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
