"""Reading responses from what a program wrote: by position, regular expression, JSON key or column."""

import json
import math
import re
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from evprop.models.command.columns import column_cells
from evprop.models.errors import Fault, plural
from evprop.text.numbers import NUMBER, from_json, parse
from evprop.text.streams import ending, pieces

_FORTRAN_IN_JSON = re.compile(r'"(?:[^"\\]|\\.)*"|(-?\d+\.\d*(?:[dD][+-]?\d+|[+-]\d{3})|-?\d+[dD][+-]?\d+)')


def last_line(text: str, names: Sequence[str], source: str) -> list[float]:
    """One number per name from the last non-empty line. Words and labels between them are passed over."""
    line = text.rstrip().rpartition("\n")[2].strip()
    if not line:
        raise Fault(f"{source} is empty, and should end with {plural(len(names), 'number')}: {', '.join(names)}")
    words = re.split(r"[\s,;=:]+", re.sub(r"(?<![\w.])[(\[{]|[)\]}](?![\w.])", " ", line).strip())
    values = [value for value in map(parse, words) if value is not None]
    if len(values) != len(names) or any(re.fullmatch(r"\*{3,}", word) for word in words):
        counts = f"has {plural(len(values), 'number')}, and should have {len(names)} ({', '.join(names)})"
        raise Fault(f"the last line of {source} {counts}: {line[:200]!r}")
    for spell in (str, str.lower):
        wanted = list(map(spell, names))
        labels = [label for word in words if (label := spell(word.strip("'\""))) in wanted]
        if sorted(labels) == sorted(set(wanted)) and len(labels) == len(names):
            return [values[labels.index(name)] for name in wanted]
    return values


@dataclass(frozen=True)
class Reading:
    """Where a response is found. `file` None is standard output."""

    file: str | None = None
    regex: str | None = None
    json_key: str | None = None
    column: int | str | None = None
    take: Literal["last", "first", "min", "max", "absmax"] = "last"

    @property
    def source(self) -> str:
        return self.file or "standard output"

    def read(self, name: str, text: str) -> float:
        if self.regex is not None:
            found: list[Any] = [_captured(match) for match in re.finditer(self.regex, text, re.MULTILINE)]
            missing = f"nothing matches the regular expression {self.regex}"
        elif self.json_key is not None:
            item = _follow(load_json(text, self.source), self.json_key)
            found = item if isinstance(item, list) else [] if item is None else [item]
            missing = f"there is no value under the key {self.json_key}"
        elif self.column is not None:
            found = column_cells(text, self.column)
            missing = f"no table has rows under the column {self.column}"
        else:
            return last_line(text, [name], self.source)[0]
        if not found:
            raise Fault(f"cannot read '{name}' from {self.source}: {missing}")
        values = []
        for item in {"first": found[:1], "last": found[-1:]}.get(self.take, found):
            if (value := from_json(item)) is None:
                what = (
                    "an empty cell, or one in a row unlike the others,"
                    if item == "" and self.column
                    else reprlib.repr(item)
                )
                raise Fault(f"cannot read '{name}' from {self.source}: {what} is not a number")
            values.append(abs(value) if self.take == "absmax" else value)
        return math.nan if any(map(math.isnan, values)) else max(values) if "max" in self.take else min(values)


@dataclass(frozen=True)
class Readings:
    """Where all of a program's responses are found. `arrays` holds the coordinates of those that are lists."""

    names: Sequence[str]
    by_name: Mapping[str, Reading] | None = None
    arrays: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def files(self) -> list[str]:
        """As the deck names them, with any wildcards."""
        return list(dict.fromkeys(each.file for each in (self.by_name or {}).values() if each.file))

    def read(self, directory: Path, output: str) -> list[float]:
        """The numbers that a program left in `directory`, where the file `output` is its standard output."""
        try:
            if self.by_name is None:
                return last_line(ending(directory / output)[0], self.names, "standard output")
            readings = [(name, self.by_name[name]) for name in self.names]
            return [each.read(name, "".join(pieces(directory / (each.file or output)))) for name, each in readings]
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError) as error:
            raise Fault(f"the program wrote no file {Path(error.filename).relative_to(directory)}") from None


def _captured(match: re.Match[str]) -> str:
    """A group that stops short of the exponent, as ([0-9.E+-]+) does at a D, would give a wrong number."""
    group = match.re.groups
    if group or parse(match[0]) is not None:
        text = match[group] or ""
        start = match.start(group) + len(text) - len(text.lstrip())
        whole = NUMBER.match(match.string, start) if text else None
        return (
            whole[0] if whole and whole.end() > match.end(group) and whole[2] and parse(whole[0]) is not None else text
        )
    rest = match.string[match.end() : match.end() + 200].lstrip(" \t=:").partition("\n")[0]
    number = NUMBER.match(rest)
    return number[0] if number and not re.match(r"[.,]\d", rest[number.end() :]) else rest


def load_json(text: str, source: str) -> Any:
    """The whole text, or else the document that ends it, after lines of a log."""
    text = _FORTRAN_IN_JSON.sub(lambda match: f'"{match[1]}"' if match[1] else match[0], text)
    starts = [match.start() for match in re.finditer(r"(?m)^[{\[]", text)]
    problem = None
    for start in [0, *reversed(starts[-20:])]:
        try:
            return json.loads(text[start:])
        except (ValueError, RecursionError) as error:
            problem = problem or error
    raise Fault(f"{source} is not valid JSON: {problem}")


def _follow(item: Any, key: str) -> Any:
    if isinstance(item, dict) and key in item:
        return item[key]
    step, dot, rest = key.partition(".")
    if isinstance(item, list) and re.fullmatch(r"-?\d+", step) and -len(item) <= int(step) < len(item):
        item = item[int(step)]
    elif isinstance(item, dict) and step in item:
        item = item[step]
    else:
        return None
    return _follow(item, rest) if dot else item
