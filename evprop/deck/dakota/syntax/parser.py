"""Words and values into blocks of keywords. It accepts what either of Dakota's two parsers does."""

import math
from dataclasses import dataclass, field
from functools import cache
from itertools import zip_longest

from evprop.deck.blocks.base import nearest
from evprop.deck.dakota.syntax.entries import Entry, counted
from evprop.deck.dakota.syntax.keywords import ANY_VALUES, BLOCKS, METHODS, STATISTICAL, UNSUPPORTED, Keyword, grammar
from evprop.deck.dakota.syntax.statistical import STATISTICAL_METHODS
from evprop.deck.dakota.syntax.tokens import Item, Mistake, Phrase, read_phrases
from evprop.deck.errors import Position, Problem

_BLOCK_SPELLINGS = {**{name: name for name in BLOCKS}, "strategy": "environment"}
_SUPPORTED = f"{', '.join(METHODS)} and sampling, and inside a nested model {', '.join(STATISTICAL_METHODS)}"
_MOST_PROBLEMS = 20  # in a block; what comes after so many is seldom a Dakota file


@dataclass(eq=False)
class ParsedBlock:
    """Its problems count only if the study uses it: a file may also hold studies that evprop cannot run."""

    root: Entry
    phrases: list[Phrase] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def parse(text: str) -> list[ParsedBlock]:
    blocks: list[ParsedBlock] = []
    phrases = read_phrases(text)
    for phrase, following in zip_longest(phrases, phrases[1:]):
        if name := _block_named(phrase, following, blocks[-1].root.name if blocks else None):
            if phrase.items:
                raise Mistake(f"expected a keyword after '{name}'", phrase.items[0].position)
            blocks.append(ParsedBlock(Entry(grammar(name), phrase.position)))
        elif blocks:
            blocks[-1].phrases.append(phrase)
        else:
            message = f"expected the name of a block ({', '.join(BLOCKS)}), found '{phrase.word}'"
            raise Mistake(message, phrase.position)
    for block in blocks:
        _BlockParser(block).build()
    return blocks


def _block_named(phrase: Phrase, following: Phrase | None, current: str | None) -> str | None:
    if phrase.word in _BLOCK_SPELLINGS:
        return _BLOCK_SPELLINGS[phrase.word]
    names = [name for name in BLOCKS if name.startswith(phrase.word)]
    if len(names) != 1 or phrase.items:
        return None
    # `meth` may also be short for method_source; the next word tells.
    rivals = [keyword for keyword in _matches(current, phrase.word) if not keyword.type] if current else []
    if not (current and rivals):
        return names[0]
    if not (following and _matches(names[0], following.word)):
        return None
    kin = {keyword for rival in rivals for keyword in (rival, rival.parent)}
    return None if any(keyword.parent in kin for keyword in _matches(current, following.word)) else names[0]


@cache
def _spellings(block: str) -> dict[str, list[Keyword]]:
    found: dict[str, list[Keyword]] = {}
    for keyword in grammar(block).below():
        for spelling in keyword.spellings:
            found.setdefault(spelling, []).append(keyword)
    return found


def _matches(block: str, word: str) -> list[Keyword]:
    """The keywords spelt so, or else those that begin so."""
    spellings = _spellings(block)
    longer = (keyword for spelling, keywords in spellings.items() if spelling.startswith(word) for keyword in keywords)
    return spellings.get(word) or list(dict.fromkeys(longer))


def _names_statistical_method(phrase: Phrase) -> bool:
    """Their keywords have a grammar apart, so that they make no abbreviation in the other methods ambiguous."""
    if phrase.items or any(not keyword.type for keyword in _matches("method", phrase.word)):
        return False
    return any(keyword.name in STATISTICAL_METHODS for keyword in _matches(STATISTICAL, phrase.word))


class _BlockParser:
    """A keyword goes to the latest of its possible parents. One that comes before them all waits for the first."""

    def __init__(self, block: ParsedBlock) -> None:
        self._block, self._name = block, block.root.name
        if self._name == "method" and any(map(_names_statistical_method, block.phrases)):
            self._name, block.root.keyword = STATISTICAL, grammar(STATISTICAL)
        self._entries: dict[Keyword | None, Entry] = {block.root.keyword: block.root}

    def build(self) -> None:
        waiting: list[tuple[Phrase, list[Keyword]]] = []
        unknown: list[Phrase] = []
        for phrase in self._block.phrases:
            found = _matches(self._name, phrase.word)
            found = [k for k in found if k.type in ANY_VALUES or bool(k.type) == bool(phrase.items)] or found
            if not found:
                unknown.append(phrase)
            elif not self._place(phrase, found):
                waiting.append((phrase, found))
        # Twice, as a keyword may wait for a parent that is itself waiting.
        for _ in range(2):
            waiting = [(phrase, found) for phrase, found in waiting if not self._place(phrase, found)]
        self._block.problems = self._refusals(unknown) or [
            *self._block.problems,
            *(problem for phrase, found in waiting if (problem := self._adopt(phrase, found, bool(unknown)))),
            *map(self._unknown, unknown[:_MOST_PROBLEMS]),
        ]

    def _place(self, phrase: Phrase, found: list[Keyword]) -> bool:
        parents = {self._entries[keyword.parent] for keyword in found if keyword.parent in self._entries}
        if not parents:
            return False
        before = [parent for parent in parents if parent.position <= phrase.position]
        parent = max(before, key=_position) if before else min(parents, key=_position)
        try:
            self._add(parent, [keyword for keyword in found if keyword.parent is parent.keyword], phrase)
        except Mistake as mistake:
            self._block.problems.append(mistake.problem)
        return True

    def _add(self, parent: Entry, found: list[Keyword], phrase: Phrase) -> None:
        if len(found) > 1:
            names = ", ".join(keyword.name for keyword in found)
            raise Mistake(f"'{phrase.word}' could be any of {names}; write more of it", phrase.position)
        keyword = found[0]
        entry = self._entries[keyword] = parent.children.setdefault(keyword.name, Entry(keyword, phrase.position))
        if entry.values and not keyword.type.endswith("s"):
            message = f"'{keyword.name}' was already given on line {entry.position.line}; remove one"
            raise Mistake(message, phrase.position)
        if not keyword.type:  # named again, it takes the keywords that follow
            entry.position = phrase.position
        if keyword.type not in ANY_VALUES:
            _check_count(keyword, phrase)
            entry.values += [_typed(keyword, item) for item in phrase.items]
            entry.places += [item.position for item in phrase.items]
            entry.doubt = entry.doubt or phrase.doubt

    def _adopt(self, phrase: Phrase, found: list[Keyword], excused: bool) -> Problem | None:
        """A parent that is a bare word may be left out, as `distribution` before `complementary`."""
        if self._place(phrase, found):
            return None
        line = [found[0]]
        while line[0].parent and line[0].parent not in self._entries:
            line.insert(0, line[0].parent)
        if len(found) == 1 and not any(keyword.type for keyword in line[:-1]):
            for keyword in line[:-1]:
                self._add(self._entries[keyword.parent], [keyword], Phrase(keyword.name, phrase.position))
            self._place(phrase, found)
            return None
        if excused:  # its parent is probably the misspelt word
            return None
        parents = list(dict.fromkeys(f"'{keyword.parent.name}'" for keyword in found if keyword.parent))
        such = f"a keyword such as {parents[0]}" if len(parents) > 3 else " or ".join(parents)
        return Problem(f"'{phrase.word}' belongs under {such}, which this block does not have", phrase.position)

    def _refusals(self, unknown: list[Phrase]) -> list[Problem]:
        given = self._block.root.children
        refused = [
            Problem(f"'{name}' is not supported: {reason}", given[name].position)
            for name, reason in UNSUPPORTED.get(self._name, {}).items()
            if name in given
        ]
        if self._name == "method" and unknown and not given.keys() & set(METHODS):
            phrase = next((phrase for phrase in unknown if not phrase.items), unknown[0])
            message = f"the method '{phrase.word}' is not supported: evprop runs {_SUPPORTED}"
            refused.append(Problem(message, phrase.position))
        return refused

    def _unknown(self, phrase: Phrase) -> Problem:
        message = f"'{phrase.word}' is not a keyword that evprop supports in the {self._name} block"
        if homes := [block for block in BLOCKS if phrase.word in _spellings(block) and block not in self._name]:
            message += f"; it belongs in the {homes[0]} block"
        elif match := nearest(phrase.word[:100], [*_spellings(self._name), *BLOCKS]):
            message += f"; did you mean '{match}'?"
        return Problem(message, phrase.position)


def _position(entry: Entry) -> Position:
    return entry.position


def _check_count(keyword: Keyword, phrase: Phrase) -> None:
    name, items = keyword.name, phrase.items
    if not keyword.type and items:
        raise Mistake(f"'{name}' takes no value", items[0].position)
    if keyword.type and not items:
        wanted = {"i": "a whole number", "r": "a number", "s": "text in quotes"}[keyword.type[0]]
        raise Mistake(f"'{name}' needs {wanted} after it", phrase.position)
    if len(items) > 1 and not keyword.type.endswith("s"):
        raise Mistake(f"'{name}' takes one value, but has {counted(len(items), 'value')}", items[1].position)


def _typed(keyword: Keyword, item: Item) -> int | float | str:
    value, name = item.value, keyword.name
    if keyword.type.startswith("string"):
        if isinstance(value, str):
            return value
        raise Mistake(f"'{name}' takes text in quotes, not a number", item.position)
    if isinstance(value, str):
        raise Mistake(f"'{name}' takes numbers, written without quotes", item.position)
    if keyword.type.startswith("real"):
        if math.isnan(value) and name != "recover":
            raise Mistake(f"'{name}' cannot be NaN", item.position)
        return value
    if not (value.is_integer() and abs(value) < 2**53):
        raise Mistake(f"'{name}' takes whole numbers of at most 15 digits", item.position)
    return int(value)
