"""Numbers that a regular expression finds in running text. Each is read whole or not at all."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from evprop.text.blocks import Part, Piece, same_series, same_style
from evprop.text.decoding import FileError
from evprop.text.numbers import MINUS, NOT_FINITE, NUMBER, finite, parse, quoted
from evprop.text.rows import MESSAGE, NO_RESULT, RULE, is_numeric

_WINDOW = 1 << 21  # characters searched at once
_LONGEST_MATCH = 1 << 18  # that is still found where two windows meet
_CONTEXT = 200

_SPANS_LINES = re.compile(r"\(\?[a-z]*s[a-z]*[:)]|\[\\([sSwWdD])\\[sSwWdD]\]|\.\|\\n|\\n\|\.")
_PATTERN_PART = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?(?!P<)|[()]", re.DOTALL)
_BLANKS_AT_END = re.compile(r"(?:(?:\\[st]|\\? |\[(?: |\\[st])+\])(?:[*+?]|\{[\d,]+\})?\??)+$")
_SIGN_AT_END = re.compile(r"(?:\\?-|\[[+ \\s]*-[+ \\s]*\]|\(\?:[-+|\\]+\))[?*+]?$")
_UNREADABLE = re.compile(rf"(?<![A-Za-z_])(?:{NOT_FINITE})(?![ \t]*[=:])")
_NO_VALUE = re.compile(rf"\*{{3,}}|(?<![A-Za-z])(?:{NOT_FINITE}|{NO_RESULT})")
_FIGURES = re.compile(rf"(?<![\w.])(?:[-+{MINUS}] *)?\.?\d")
_GOES_ON = re.compile(
    r"""[.'\u2019_/:]\d | ,\d | \.?\#
      | [eEdD][+-]?(?![^\W\d]) | [ ][eEdD][+-]\d | [+-]\d+(?![\d.]) | [+-][\d.]+[ij]\b    # a broken exponent, 3+4j
      | [ ]?[x*\u00d7\u00b7][ ]?10 | \^ | x[\da-fA-F]
      | (?i:meg|mil\b) | [fpnu\u00b5\u03bcmkMG](?:\b|\d|(?i:ohm|hz)|[FHVAW\u03a9]\b)     # SPICE's scale factors
    """,
    re.VERBOSE,
)

Found = float | FileError


class _Pattern(NamedTuple):
    whole: re.Pattern[str]
    label: re.Pattern[str] | None  # what comes before the group, if that has a word in it
    negative: re.Pattern[str] | None  # with a minus sign before the group
    skips_sign: bool  # on purpose, for the magnitude
    ends_with_group: bool = False  # so the label alone tells which numbers are meant


@cache
def _analysed(regex: str) -> _Pattern:
    whole, depth = re.compile(regex, re.MULTILINE), 0
    for part in _PATTERN_PART.finditer(regex if whole.groups else ""):
        if part[0] == "(":
            head, rest = regex[: part.start()], regex[part.start() :]
            label = _BLANKS_AT_END.sub("", head)
            skips_sign = _SIGN_AT_END.search(label) is not None
            worded = re.search(r"[^\W\d]", re.sub(r"\\.|\[.*?\]|\(\?\w*", "", head)) and "|" not in rest
            return _Pattern(
                whole,
                _compiled(rf"{_BLANKS_AT_END.sub('', _SIGN_AT_END.sub('', label))}[ \t]*{')' * depth}" * bool(worded)),
                _compiled("" if skips_sign else rf"{label}[ \t]*[-{MINUS}]{rest}" * bool(worded)),
                skips_sign,
                _closes_last(rest),
            )
        depth += {"(?": 1, ")": -1}.get(part[0], 0)
    return _Pattern(whole, None, None, bool(_SIGN_AT_END.search(_BLANKS_AT_END.sub("", regex))))


def _closes_last(regex: str) -> bool:
    """Whether the bracket that opens the expression closes at its end."""
    depth = 0
    for part in _PATTERN_PART.finditer(regex):
        if not (depth := depth + {"(": 1, "(?": 1, ")": -1}.get(part[0], 0)):
            return part.end() == len(regex)
    return False


def _compiled(regex: str) -> re.Pattern[str] | None:
    try:
        return re.compile(regex, re.MULTILINE) if regex else None
    except re.error:  # the group stands in a construct that cannot be cut open
        return None


def matches(part: Part, regex: str) -> Iterator[Found]:
    """The number of each match, and an error wherever the expression passes over what stands in a number's place."""
    pattern, started = _analysed(regex), False
    for (line, text), start, stop in _windows(part.pieces, whole=bool(_SPANS_LINES.search(regex))):
        counted, previous = 0, start
        for at, found in sorted(_in_window(pattern, text, start, stop).items()):
            line, counted = line + text.count("\n", counted, at), at
            if part.title and _has_ended(part.title, text[previous:at], _line_at(text, at), started, line):
                return
            started, previous = True, at
            yield found if isinstance(found, float) else FileError(f"{found}: {quoted(_line_at(text, at))}", line)


def _windows(pieces: Iterable[Piece], whole: bool) -> Iterator[tuple[Piece, int, int]]:
    """Text that overlaps, each with the span in which its own matches start."""
    line, held, size, start = 0, [], 0, 0
    for piece in pieces:
        line = line or piece.line
        held.append(piece.text)
        if (size := size + len(piece.text)) > _WINDOW and not whole:
            text = "".join(held)
            stop = text.rfind("\n", size - 2 * _LONGEST_MATCH, size - _LONGEST_MATCH) + 1 or size - _LONGEST_MATCH
            yield Piece(line, text), start, stop
            dropped = stop - _LONGEST_MATCH
            line, held, size, start = (
                line + text.count("\n", 0, dropped),
                [text[dropped:]],
                size - dropped,
                stop - dropped,
            )
    yield Piece(line, "".join(held)), start, size + 1


def _in_window(pattern: _Pattern, text: str, start: int, stop: int) -> dict[int, float | str]:
    """By position: a number, or why there is none."""
    found: dict[int, float | str] = {}
    unreadable: dict[int, str] = {}

    def as_figures(word: re.Match[str]) -> str:
        if word[0][0] == "*" and not text[text.rfind("\n", 0, word.start()) + 1 : word.start()].strip():
            return word[0]  # a banner
        unreadable.update(dict.fromkeys(range(*word.span()), word[0]))
        return "0." + "0" * (len(word[0]) - 2) if len(word[0]) > 2 else "0" * len(word[0])

    # With figures in the place of each NaN, the expression matches where it would have passed over one.
    lowered = text.lower()
    clued = any(clue in lowered for clue in ("nan", "inf", "***", ".#", "\u221e"))
    mended = _UNREADABLE.sub(as_figures, text) if clued else text
    for match in pattern.whole.finditer(mended) if unreadable and pattern.whole.groups else ():
        if word := unreadable.get(match.end(1) - 1):
            found[match.start(1)] = f"{quoted(word)} is not a finite number"
    passed = [match.end() for match in pattern.label.finditer(mended)] if pattern.label else []
    for at in passed:
        if bad := _NO_VALUE.match(text, at):
            found[at] = f"{quoted(bad[0])} is not a finite number"
    errors, spans = sorted(found), []
    for each in filter(None, [pattern.whole, pattern.negative]):
        for match in each.finditer(text):
            spans.append(match.span())
            at = max(match.start(1), match.start()) if each.groups else match.end()
            if each is pattern.negative and at - 1 in found:  # the group takes the sign itself
                continue
            if bisect_left(errors, match.start()) == bisect_right(errors, at):  # or else it has run past a NaN
                try:
                    found[at] = _number(match, pattern.skips_sign)
                except ValueError as error:
                    found[at] = str(error)
    spans.sort()
    for at in passed if pattern.ends_with_group else ():
        matched = (i := bisect_right(spans, (at, len(text)))) and at < spans[i - 1][1]
        if not matched and _FIGURES.match(text, at):
            found.setdefault(at, "the regular expression does not fit this number")
    return {at: each for at, each in found.items() if start <= at < stop}


def _number(match: re.Match[str], skips_sign: bool) -> float:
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
    before, after = text[max(0, start - 20) : start], text[number.end() : number.end() + 20]
    listed = "," in re.sub(r"\{\d*,\d*\}|\[[^^][^]]*\]", "", match.re.pattern)  # the expression knows of commas
    grouped = re.fullmatch(r"\D?\d{1,3}", number[0]) and re.match(r"[ \xa0\u2009\u202f]\d{3}(?!\d)", after)
    next_in_list = after[:1] == "," and (
        listed or (number[2] or re.fullmatch(r"\D?(?:0\.\d*|\d*\.(?!\d{3}$)\d+)", number[0]))
    )
    told = group and match.end() > number.end() + after[:1].isspace()  # the expression says what follows
    if (grouped or _GOES_ON.match(after)) and not (told or next_in_list):
        raise ValueError(f"{quoted(number[0])} may be only the start of the number")
    value = finite(number[0])
    if not (number[0][0].isdigit() or number[0][0] == "."):
        if re.search(r"\d[eEdD]$", before):
            raise ValueError(f"{quoted(number[0])} is only an exponent")
        return value
    if re.search(rf"(?<![\w.{MINUS}-])[-{MINUS}]$", before) and not skips_sign:
        return -value
    in_group = match.start() == start and re.match(r"\d{3}(?!\d)", number[0])
    cut = [r"\d\.?$", r"(?<![\w.])\.$", r"\d[eEdD][+-]?$", *[r"\d[,'\u2019]$"] * (not listed)]
    cut += [rf"(?:\d[-{MINUS}]|(?<![\w{MINUS}-])[-{MINUS}] +)$"] * (not skips_sign)
    cut += [r"(?<![\w.])\d{1,3}[ \xa0\u2009\u202f]$"] * bool(in_group)
    if re.search("|".join(cut), before):
        raise ValueError(f"{quoted(number[0])} may be only the end of the number")
    return value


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
