"""The deck that is being written, with the place in the Dakota file that each key came from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.syntax.tokens import Mistake
from evprop.deck.errors import KeyPath, Position, Problem

Keys = tuple[str, ...]


@dataclass
class Draft:
    data: dict[str, Any] = field(default_factory=dict)
    positions: dict[KeyPath, Position] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    typed_limits: dict[str, int] = field(default_factory=dict)

    def put(self, path: Keys, value: Any, origin: Entry) -> None:
        mapping = self.data
        for depth, key in enumerate(path[:-1], 1):
            mapping = mapping.setdefault(key, {})
            self.positions.setdefault(path[:depth], origin.position)
        mapping[path[-1]] = value
        self.positions[path] = origin.position

    def copy(self, path: Keys, parent: Entry, *names: str) -> None:
        """Keywords that have the same name and meaning in YAML. A bare one becomes true; a list of one, its item."""
        for entry in filter(None, map(parent.get, names)):
            value = entry.values if len(entry.values) > 1 else entry.value if entry.values else True
            self.put((*path, entry.name), value, entry)
            self.positions.update({(*path, entry.name, i): place for i, place in enumerate(entry.places)})

    @contextmanager
    def part(self) -> Iterator[None]:
        """A mistake ends this part only, so that the others' are reported with it."""
        try:
            yield
        except Mistake as mistake:
            self.problems.append(mistake.problem)
