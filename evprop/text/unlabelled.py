"""Numbers that no label or heading points at: those on one line, or on lines of their own."""

import math
import re
from collections.abc import Iterator, Sequence

from evprop.text.decoding import FileError
from evprop.text.numbers import MINUS, parse, quoted
from evprop.text.rows import NO_RESULT, RULE, is_numeric, numbers_apart
from evprop.text.sections import Section, whole_lines

_PROGRESS = re.compile(
    r"\[ *\d+/\d+\](?=.*\d)|\d+:\d\d:[\d.]+|(?i:\b(?:in|took|elapsed|after):? [\d.]+(?:m?s|sec|min|h)\b)"
)


def line_numbers(line: str, names: Sequence[str]) -> list[float]:
    """The numbers on a line. Words between them are passed over; if they name every number, they set the order."""
    bare = re.sub(r"(?<![\w.])[(\[{]|[)\]}](?![\w.])", " ", _PROGRESS.sub("time", line))
    words = numbers_apart(re.sub("[,;=:]", " ", bare), None)
    pairs = list(zip(words, [*words[1:], ""], strict=True))
    labelled = bool(names) and {word for word, following in pairs if parse(following) is not None}.issuperset(names)
    for before, (word, following) in zip(["", *words], pairs, strict=False):
        if labelled and before == "at":  # the place of a response that has its own number: f = 1.5 at 5kHz
            continue
        parted = word in f"-{MINUS}" and following[:1].isdigit()
        harmless = word in names or re.fullmatch(r"\d+(?:(?:st|nd|rd|th)(?:-\w+)?|%)|[123][dD]|\d+-\d\d-\d\d\w*", word)
        if parted or word.startswith("***") or (is_numeric(word) and parse(word) is None and not harmless):
            raise ValueError(f"{quoted(f'{word} {following}' if parted else word)} is not a number")
    values = [value for value in map(parse, words) if value is not None]
    for spell in (str, str.lower):
        wanted = list(map(spell, names))
        labels = [label for word in words if (label := spell(word.strip("'\""))) in wanted]
        if sorted(labels) == sorted(set(wanted)) and len(labels) == len(names) == len(values):
            return [values[labels.index(name)] for name in wanted]
    return values


def bare_numbers(section: Section, several: bool) -> Iterator[float | FileError]:
    """From the lines that start with a number, one on each unless `several`. Under a title, only the first such."""
    started = False
    for first, text in whole_lines(section.pieces):
        for number, line in enumerate(text.split("\n")[:-1], first):
            rest = line.lstrip(" \t=:([")
            if is_numeric("".join(rest.split()[:1]).rstrip(",;)]")) or re.match(rf"{NO_RESULT}|[-{MINUS}] \d", rest):
                started = True
                yield from _alone(line, number, several, units=section.title is not None)
            elif section.title is not None and (started or not (number == section.line or RULE.fullmatch(line))):
                return


def _alone(line: str, number: int, several: bool, units: bool) -> Sequence[float | FileError]:
    try:
        values = line_numbers(line, [])
    except ValueError as error:
        return [FileError(f"{error}: {quoted(line)}", number)]
    if not (values and all(map(math.isfinite, values))):
        return [FileError(f"{quoted(line)} is not a finite number", number)]
    if (len(values) > 1 and not several) or (re.search(r"[^\W\d]{2}", line) and not units):
        return [FileError(f"{quoted(line)} is not one number alone; give 'column' or 'regex'", number)]
    return values
