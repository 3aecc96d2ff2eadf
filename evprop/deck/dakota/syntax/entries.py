"""A keyword as it was given, with its values and the keywords under it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from evprop.deck.dakota.syntax.keywords import Keyword
from evprop.deck.dakota.syntax.tokens import Mistake
from evprop.deck.errors import Position

MAX_COUNT = 10_000  # of variables of one kind, or of responses


@dataclass(eq=False)
class Entry:
    """It remembers being asked for, so that what the translation never looked at can be told to the user."""

    keyword: Keyword
    position: Position
    values: list[Any] = field(default_factory=list)  # of the keyword's type
    places: list[Position] = field(default_factory=list)
    children: dict[str, "Entry"] = field(default_factory=dict)
    used: bool = False
    doubt: str | None = None  # about the commas among the values, until their number settles it

    @property
    def name(self) -> str:
        return self.keyword.name

    @property
    def value(self) -> Any:
        return self.values[0]

    def mistake(self, message: str, index: int | None = None) -> Mistake:
        message += f"; {self.doubt}" if self.doubt else ""
        return Mistake(message, self.position if index is None else self.places[index])

    def get(self, name: str) -> "Entry | None":
        entry = self.children.get(name)
        if entry:
            entry.used = True
        return entry

    def need(self, name: str) -> "Entry":
        if entry := self.get(name):
            return entry
        raise self.mistake(f"'{self.name}' needs '{name}'")

    def one_of(self, *names: str) -> "Entry | None":
        given = sorted(filter(None, map(self.get, names)), key=lambda entry: entry.position)
        if len(given) > 1:
            raise given[1].mistake(f"give only one of '{given[0].name}' and '{given[1].name}'")
        return given[0] if given else None

    def choice(self, name: str) -> "Entry | None":
        """The option that stands under a keyword such as `distribution`."""
        entry = self.get(name)
        if entry is None:
            return None
        options = [child.name for child in entry.keyword.children]
        if chosen := entry.one_of(*options):
            return chosen
        raise entry.mistake(f"'{name}' needs one of {', '.join(options)}")

    def count(self, least: int = 1) -> int:
        if not least <= self.value <= MAX_COUNT:
            raise self.mistake(f"'{self.name}' must be from {least} to {MAX_COUNT:,}", 0)
        return int(self.value)

    def sized(self, count: int, each: str) -> list[Any]:
        if len(self.values) != count:
            raise self.mistake(f"'{self.name}' has {counted(len(self.values), 'value')} for {counted(count, each)}")
        self.doubt = None
        return self.values

    def shares(self, counts: "Entry | None", key: str, owners: int, owner: str, least: int) -> list[range]:
        """Which values belong to each owner: as `counts`, whose keyword is `key`, says, or else equally many."""
        total = len(self.values)
        if counts is None:
            if self.doubt and owners == 1:
                raise Mistake(self.doubt, self.places[0])
            if total % owners:
                found = f"the {counted(total, 'value')} of '{self.name}'"
                raise self.mistake(f"{found} cannot be split evenly over {counted(owners, owner)}; add '{key}'")
            sizes = [total // owners] * owners
        else:
            sizes = counts.sized(owners, owner)
            if min(sizes) < least:
                raise counts.mistake(f"each of '{key}' must be at least {least}", sizes.index(min(sizes)))
            if sum(sizes) != total:
                raise self.mistake(f"'{self.name}' has {counted(total, 'value')}, but '{key}' adds up to {sum(sizes)}")
            self.doubt = None
        return [range(*ends) for ends in pairwise(accumulate(sizes, initial=0))]

    def use_all(self) -> None:
        for child in self.children.values():
            child.used = True

    def doubts(self) -> Iterator[str]:
        for child in self.children.values():
            if child.doubt and child.used:
                yield f"{child.name}, line {child.position.line}: {child.doubt.replace('would be', 'is')}"
            yield from child.doubts()

    def unused(self) -> Iterator["Entry"]:
        for child in self.children.values():
            yield from child.unused() if child.used else [child]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
