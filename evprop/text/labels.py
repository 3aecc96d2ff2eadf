"""Numbers that a regular expression finds in running text. Each is read whole or not at all."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

from evprop.text.decoding import FileError
from evprop.text.numbers import MINUS, NOT_FINITE, NUMBER, finite, parse, quoted
from evprop.text.patterns import CutRegex, analysed
from evprop.text.rows import MESSAGE, NO_RESULT, RULE, is_numeric
from evprop.text.sections import Chunk, Section, same_series, same_style

_WINDOW = 1 << 21  # characters searched at once
_LONGEST_MATCH = 1 << 18  # that is still found where two windows meet
_CONTEXT = 200
_IF_WHOLE = "(if it is whole, add what {} it to the regular expression)"

_UNREADABLE = re.compile(rf"(?<![A-Za-z_])(?:{NOT_FINITE})(?![ \t]*[=:])")
_NO_VALUE = re.compile(rf"\*{{3,}}|(?<![A-Za-z])(?:{NOT_FINITE}|{NO_RESULT})")
_WIDEST_FIELD = 25  # more stars than this are a banner
# The usual surroundings of a number, which need no closer look
_CLEAR_BEFORE = re.compile(rf"(?<=[=:\n(])|(?<=[^\d\s{MINUS}-] )|(?<=[=:]  )")
_CLEAR_AFTER = re.compile(r"\n| [^\deEdDx*\xd7\xb7]|[,;] ")
# Units that start like a scale factor, but that circuit simulators do not print
_PLAIN_UNIT = re.compile(r"m(?:/[^\W\d]|\^?[23]\b)|[kMG]W\b")
_GOES_ON = re.compile(
    r"""[.'\u2019_/:]\d | ,\d | \.?\#
      | [eEdD][+-]?(?![^\W\d]) | [ ][eEdD][+-]\d | [+-]\d+(?![\d.]) | [+-][\d.]+[ij]\b    # a broken exponent, 3+4j
      | [ ]?[x*\u00d7\u00b7][ ]?10 | \^ | x[\da-fA-F]
      | (?i:meg|mil\b) | [fpnu\u00b5\u03bcmkMG](?:\b|\d|(?i:ohm|hz)|[FHVAW\u03a9]\b)     # SPICE's scale factors
    """,
    re.VERBOSE,
)


def matches(section: Section, regex: str) -> Iterator[float | FileError]:
    """The number of each match, and an error wherever the expression passes over what stands in a number's place."""
    pattern, started = analysed(regex), False
    for (line, text), start, stop in _windows(
        section.pieces, pattern.spans_lines, not re.search("(?i)\xa0|xa0|u00a0", regex)
    ):
        counted, previous = 0, start
        for at, found in sorted(each for each in _found(pattern, text).items() if start <= each[0] < stop):
            line, counted = line + text.count("\n", counted, at), at
            if section.title and _has_ended(section.title, text[previous:at], _line_at(text, at), started, line):
                return
            started, previous = True, at
            yield found if isinstance(found, float) else FileError(f"{found}: {quoted(_line_at(text, at))}", line)


def _windows(pieces: Iterable[Chunk], whole: bool, plain_blanks: bool) -> Iterator[tuple[Chunk, int, int]]:
    """Text that overlaps, each with the span in which its own matches start."""
    line, held, size, start = 0, [], 0, 0
    for piece in pieces:
        line = line or piece.line
        held.append(piece.text.replace("\xa0", " ") if plain_blanks else piece.text)
        if (size := size + len(piece.text)) > _WINDOW and not whole:
            text = "".join(held)
            stop = text.rfind("\n", size - 2 * _LONGEST_MATCH, size - _LONGEST_MATCH) + 1 or size - _LONGEST_MATCH
            yield Chunk(line, text), start, stop
            dropped = stop - _LONGEST_MATCH
            line += text.count("\n", 0, dropped)
            held, size, start = [text[dropped:]], size - dropped, stop - dropped
    yield Chunk(line, "".join(held)), start, size + 1


def _found(pattern: CutRegex, text: str) -> dict[int, float | str]:
    """By position: a number, or why there is none."""
    found: dict[int, float | str] = {
        at: f"{quoted(word)} is not a finite number" for at, word in _skipped(pattern, text)
    }
    errors, starts, ends = sorted(found), [], []
    for match in pattern.whole.finditer(text):
        starts.append(match.start())
        ends.append(match.end())
        at = max(match.start(1), match.start()) if pattern.whole.groups else match.end()
        if bisect_left(errors, match.start()) == bisect_right(errors, at):  # or else it has run past a NaN
            try:
                found[at] = _number(match, pattern)
            except ValueError as error:
                found[at] = str(error)
    for match in pattern.loose.finditer(text) if pattern.loose else ():
        last = bisect_left(starts, match.end()) - 1
        if match[1] and (last < 0 or ends[last] <= match.start()):
            found.setdefault(match.start(1), f"the regular expression does not fit the number {quoted(match[1])}")
    return found


def _skipped(pattern: CutRegex, text: str) -> Iterator[tuple[int, str]]:
    """Each NaN, or its like, that stands in the group's place. With figures instead, the expression would match."""
    unreadable: dict[int, str] = {}

    def as_figures(word: re.Match[str]) -> str:
        line = _line_at(text, word.start())
        if line.lstrip()[0] == "*" and (line[0] == "*" or len(word[0]) > _WIDEST_FIELD or re.search(r"[a-zA-Z]", line)):
            return word[0]
        unreadable.update(dict.fromkeys(range(*word.span()), word[0]))
        return "0." + "0" * (len(word[0]) - 2) if len(word[0]) > 2 else "0" * len(word[0])

    lowered = text.lower()
    clued = pattern.whole.groups and any(clue in lowered for clue in ("nan", "inf", "***", ".#", "\u221e"))
    mended = _UNREADABLE.sub(as_figures, text) if clued else text
    for match in pattern.whole.finditer(mended) if unreadable else ():
        if word := unreadable.get(match.end(1) - 1):
            yield match.start(1), word
    for match in pattern.label.finditer(mended) if pattern.label else ():
        if bad := _NO_VALUE.match(text, match.end()):
            yield match.end(), bad[0]


def _number(match: re.Match[str], pattern: CutRegex) -> float:
    """The whole number of which the group, or what follows the match, is the start."""
    text, group = match.string, match.re.groups
    if group or parse(match[0]) is not None:
        taken = match[group] or ""
        start, end = match.start(group) + len(taken) - len(taken.lstrip()), match.start(group) + len(taken.rstrip())
    else:
        rest = text[match.end() : match.end() + _CONTEXT]
        start = end = match.end() + len(rest) - len(rest.lstrip(" \t=:"))
    number = NUMBER.match(text, start) if start >= 0 and (end > start or not group) else None
    if not number or text[number.end() : end].strip(".,;") or text.startswith("#", number.end()):
        return finite(text[start:end] or "".join(text[start : start + _CONTEXT].partition("\n")[0].split()[:1]))
    if not _CLEAR_AFTER.match(text, number.end()) and _goes_on(number, text[number.end() : number.end() + 20], pattern):
        raise ValueError(f"{quoted(number[0])} may be only the start of the number {_IF_WHOLE.format('follows')}")
    value = finite(number[0])
    if _CLEAR_BEFORE.match(text, start):
        return value
    before, signed = text[max(0, start - 20) : start], not (number[0][0].isdigit() or number[0][0] == ".")
    if not (signed or pattern.skips_sign) and re.search(rf"(?<![\w.{MINUS}-])[-{MINUS}]$", before):
        return -value
    if (
        re.search(r"\d[eEdD]$", before)
        if signed
        else _starts_earlier(number[0], before, pattern, match.start() == start)
    ):
        raise ValueError(f"{quoted(number[0])} may be only the end of the number {_IF_WHOLE.format('precedes')}")
    return value


def _goes_on(number: re.Match[str], after: str, pattern: CutRegex) -> bool:
    """Not if the expression itself names what follows."""
    if re.fullmatch(r"\D?\d{1,3}", number[0]) and re.match(r"[ \xa0\u2009\u202f]\d{3}(?!\d)", after):
        return not re.match(r"\\[dS]|\[|\d", pattern.follows)
    if after[:1] == ",":  # after decimals it parts a list, but in 1.234,5 they are thousands
        decimals = number[2] or re.fullmatch(r"\D?(?:0\.\d*|\d*\.(?!\d{3}$)\d+)", number[0])
        return after[1:2].isdigit() and not (decimals or pattern.listed or _are_two(number[0], after[1:]))
    if _PLAIN_UNIT.match(after):
        return False
    return bool(_GOES_ON.match(after)) and (pattern.follows[:1] == "." or pattern.follows.lstrip("\\")[:1] != after[:1])


def _are_two(first: str, second: str) -> bool:
    """Whether the figures on both sides of a comma cannot be one number, as in 1.500,2.250 and 15,20.5."""
    whole = re.match(r"(\d+)\.\d", second)
    return bool(whole and (len(whole[1]) != 3 or re.search(r"\.\d+$", first)))


def _starts_earlier(number: str, before: str, pattern: CutRegex, unlabelled: bool) -> bool:
    signs = [r"\d\.?$", r"(?<![\w.])\.$", r"\d[eEdD][+-]?$"]
    if not (pattern.listed or (before.endswith(",") and _are_two(before[:-1], number))):
        signs.append(r"\d[,'\u2019]$")
    if not pattern.skips_sign:
        signs.append(rf"(?:\d[-{MINUS}]|(?<![\w{MINUS}-])[-{MINUS}] +)$")
    if unlabelled and re.match(r"\d{3}(?!\d)", number):
        signs.append(r"(?<![\w.])\d{1,3}[ \xa0\u2009\u202f]$")
    return any(re.search(sign, before) for sign in signs)


def _line_at(text: str, at: int) -> str:
    before = text[max(0, at - _CONTEXT // 2) : at].rpartition("\n")[2]
    return before + text[at : at + _CONTEXT].partition("\n")[0]


def _has_ended(title: str, between: str, line: str, started: bool, number: int) -> bool:
    """Whether another title stands between two matches."""
    lines = [each for each in between.split("\n")[1:-1] if not (RULE.fullmatch(each) or MESSAGE.match(each))]
    wordy = [each for each in lines if not any(map(is_numeric, each.replace("=", " ").split()))]
    if any(same_series(each, title) for each in lines) or (started and any(same_style(each, title) for each in wordy)):
        return True
    if started and wordy:
        doubt = f"{quoted(line)} may belong to {quoted(wordy[0])}, not to {quoted(title)}"
        raise FileError(f"{doubt}; say where the block ends with 'before', or use 'take: first'", number)
    return False
