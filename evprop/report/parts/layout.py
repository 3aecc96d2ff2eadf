"""What a report is made of, whatever it is then drawn as. All text in these is plain: each renderer escapes it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Tone = Literal["plain", "quiet", "good", "bad", "doubt"]


@dataclass(frozen=True)
class Heading:
    text: str
    detail: str = ""


@dataclass(frozen=True)
class Line:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Line]]
    text_columns: Sequence[int] = ()  # set left; the others are numbers
    grid: bool = False  # read along both rows and columns, so it must keep its shape on a narrow screen


Part = Heading | Line | Table


def number(value: float, digits: int = 6) -> str:
    """Whole numbers of a readable size are written out."""
    text = f"{value + 0.0:.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < 1e9 else text


def level(value: float) -> str:
    """As the user typed it."""
    return f"{value:.12g}"


def probability(value: float) -> str:
    """Never rounded to 1 unless it is 1."""
    digits = 4 if not 0.99 < value < 1 else min(16, 1 + math.ceil(-math.log10(1 - value)))
    return number(value, digits)


def digits_for(low: float, high: float) -> int:
    """Enough to show differences within [low, high], however far from zero it lies."""
    if not 0 < high - low < math.inf:
        return 6
    return min(15, 6 + max(0, int(math.log10(max(abs(low), abs(high)) / (high - low)))))


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def assignments(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {number(v, 10) if isinstance(v, float) else v}" for name, v in values.items())
