"""Text in which {name} or {name:format} stands for a variable's value."""

import difflib
import itertools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from evprop.models.command import numerals
from evprop.models.errors import Fault, Misfit, Value
from evprop.models.inputs import Argument, Inputs

_FORMAT = r"(?:[^{}\n]?[<>=^])?[-+]?z?#?0?(?P<width>\d{1,3})?(?:\.\d{1,3})?[a-zA-Z%]?"
_DIGITS = re.compile(r"\.\d+[eEfFgGnD%]?$|[eEfFgGD%]$")  # the part of a format that rounds
_EXPONENT = re.compile(r"(?:[eEdD][+-]?\d{1,3}\b)?")
_POWER = re.compile(r" *(\*\*|\^)")
_WORD = r"[^\W\d]\w*"


@dataclass(frozen=True)
class Placeholder:
    """The format is Python's, with D added for Fortran's double precision, and W and N for filling the columns.

    `room` is what a number without a format may take.
    """

    variable: Argument
    format: str = ""
    width: int = 0
    room: int = numerals.PLAIN_LENGTH

    def __str__(self) -> str:
        return f"{{{self.name}:{self.format}}}" if self.format else f"{{{self.name}}}"

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def fills(self) -> bool:
        return self.format in (f"{self.width}W", f"{self.width}N") and self.width > 0

    @cached_property
    def span(self) -> numerals.Span:
        ends = [end for interval in self.variable.intervals for end in interval]
        return (min(ends), max(ends)) if ends else numerals.EVERYWHERE

    def text(self, value: Value) -> str:
        text = self.formatted(value)
        if self.width and len(text) > self.width:
            raise Fault(f"{text} does not fit the {self.width} columns of {self}")
        return text

    def formatted(self, value: Value) -> str:
        if self.fills and not isinstance(value, str):
            return numerals.in_columns(float(value), self.width, self.span, nastran=self.format.endswith("N"))
        if self.format.endswith("D"):
            return format(value, f"{self.format[:-1]}E").replace("E", "D")
        if not self.format and isinstance(value, float):
            return numerals.plain(value, self.room, self.span)
        return format(value, self.format)

    def rounded(self, value: Value) -> Value:
        """What a program reads from the text."""
        if isinstance(value, str):
            return self.formatted(value).strip()
        if self.fills or (not self.format and isinstance(value, float)):
            return float(re.sub(r"(?<=[\d.])(?=[+-])", "e", self.formatted(value)))
        digits = _DIGITS.search(self.format)
        if not digits:
            return value
        text = format(value, digits[0].replace("D", "E").replace("n", "g"))
        return float(f"{text[:-1]}e-2" if text.endswith("%") else text)


@dataclass(frozen=True)
class Stray:
    """Braces around a word that is no variable."""

    word: str

    def __str__(self) -> str:
        return f"{{{self.word}}}"

    def meant(self, names: Collection[str]) -> str | None:
        by_case = {name.lower(): name for name in names}
        close = difflib.get_close_matches(self.word.partition(":")[0].lower(), by_case, n=1, cutoff=0.7)
        return by_case[close[0]] if close else None


Piece = str | Placeholder | Stray


def split(text: str, inputs: Inputs, *, escape_any: bool = False) -> list[Piece]:
    """`{{name}}` gives `{name}`; with `escape_any`, also for a word that is no variable. `${name}` is a shell's."""
    names = "|".join(map(re.escape, sorted(inputs.names, key=len, reverse=True)))
    pattern = re.compile(
        rf"\{{(?P<escaped>\{{(?:{names}{f'|{_WORD}' if escape_any else ''})(?::[\w.+-]+)?\}})\}}"
        rf"|(?<!\$)\{{(?P<name>{names})(?::(?P<format>{_FORMAT}))?\}}"
        rf"|(?<!\$)\{{(?P<garbled>(?:{names}):[^\s{{}}]+)\}}"
        rf"|(?<![$%])\{{(?P<stray>{_WORD}(?::[\w.+-]+)?)\}}"
    )
    by_name = dict(zip(inputs.names, inputs.all, strict=True))
    pieces: list[Piece] = []
    problems, end = [], 0
    for match in pattern.finditer(text):
        pieces.append(text[end : match.start()])
        end = match.end()
        if match["name"]:
            room = numerals.PLAIN_LENGTH - _attached(text, match)
            placeholder = Placeholder(by_name[match["name"]], match["format"] or "", int(match["width"] or 0), room)
            pieces.append(placeholder)
            wrong = not _suits(placeholder)
        else:
            pieces.append(match["escaped"] or Stray(match["stray"] or match["garbled"]))
            wrong = bool(match["garbled"])
        if wrong:
            line = f"line {text.count(chr(10), 0, end) + 1}: " if "\n" in text.strip() else ""
            problems.append(
                ((), f"{line}the format in {match[0]} does not suit the variable; try 8W, 12.5e, 8.3f, 5d or 8s")
            )
    if problems:
        raise Misfit(*problems)
    return [*pieces, text[end:]]


def _attached(text: str, match: re.Match[str]) -> int:
    """The characters that become part of the number, as in -{x} and {x}e-3."""
    exponent = _EXPONENT.match(text, match.end())
    return text.endswith(("+", "-"), 0, match.start()) + len(exponent[0] if exponent else "")


def _suits(placeholder: Placeholder) -> bool:
    variable = placeholder.variable
    try:
        for value in variable.values or (1 if variable.domain == "integer" else 1.0,):
            placeholder.formatted(value)
    except (ValueError, OverflowError):
        return False
    return True


def fill(pieces: list[Piece], values: Mapping[str, Value]) -> str:
    return "".join(piece.text(values[piece.name]) if isinstance(piece, Placeholder) else str(piece) for piece in pieces)


def names_in(pieces: list[Piece]) -> set[str]:
    return {piece.name for piece in pieces if isinstance(piece, Placeholder)}


def bases_in(pieces: list[Piece]) -> list[str]:
    """The variables written as {x}**2 or {x}^2, where most languages would apply a minus sign after the power."""
    pairs = itertools.pairwise(pieces)
    return [piece.name for piece, rest in pairs if isinstance(piece, Placeholder) and _POWER.match(str(rest))]
