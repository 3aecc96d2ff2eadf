"""The variables block, cut into one record for each variable."""

import math
import re
from dataclasses import dataclass
from typing import Any

from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.syntax.kinds import KINDS, VariableType

_MASSES = ("interval_probabilities", "set_probabilities")
_ELEMENT_LISTS = ("elements", *_MASSES)
_IDLE = ("scale_types", "scales", "categorical", "adjacency_matrix")
_HISTOGRAM = ("pairs_per_variable", "abscissas", "counts", "ordinates")


@dataclass(frozen=True, eq=False)
class Declared:
    """One variable. `share` is its part of the lists of intervals or set elements; in the others it has one place."""

    name: str
    kind: VariableType
    entry: Entry
    index: int
    share: range

    def own(self, key: str) -> Any:
        """Its value in a list that has one for each variable, or None."""
        entry = self.entry.get(key)
        return entry and entry.values[self.index]

    def needed(self, *keys: str) -> list[Any]:
        return [self.entry.need(key).values[self.index] for key in keys]

    def listed(self, key: str) -> list[Any]:
        entry = self.entry.get(key)
        return entry.values[self.share.start : self.share.stop] if entry else []

    @property
    def in_set(self) -> bool:
        return bool(self.kind.family)

    @property
    def bounds(self) -> tuple[float, float]:
        return min(self.listed("lower_bounds"), default=-math.inf), max(self.listed("upper_bounds"), default=math.inf)

    @property
    def masses(self) -> list[float]:
        return self.listed(_MASSES[self.in_set])


def read_variables(block: Entry, draft: Draft) -> list[Declared]:
    """In Dakota's order, whatever the order in the file."""
    variables: dict[str, Declared] = {}
    if announced := block.get("parameters"):
        announced.use_all()
    for kind in KINDS:
        parent = block.get(kind.family) if kind.family else block
        if entry := parent and parent.get(kind.name):
            with draft.part():
                for variable in _read_kind(kind, entry):
                    if variables.setdefault(variable.name, variable) is not variable:
                        place = entry.get("descriptors") or entry
                        raise place.mistake(f"two variables are named '{variable.name}'; rename one")
    return list(variables.values())


def descriptors(parent: Entry, defaults: list[str], noun: str) -> list[str]:
    entry = parent.get("descriptors")
    if entry is None:
        return defaults
    seen = set()
    for i, name in enumerate(entry.sized(len(defaults), noun)):
        # A driver could not tell such a name from the value beside it.
        if not re.fullmatch(r"\S+", name) or re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", name):
            raise entry.mistake("a descriptor cannot be empty, hold a blank or be a number", i)
        if name in seen:
            raise entry.mistake(f"two {noun}s are named '{name}'; rename one", i)
        seen.add(name)
    return entry.values


def _read_kind(kind: VariableType, entry: Entry) -> list[Declared]:
    count = entry.count()
    names = descriptors(entry, [f"{kind.stem}_{i + 1}" for i in range(count)], "variable")
    intervals = kind.group == "epistemic" and not kind.family
    shares, noun = [range(i, i + 1) for i in range(count)], "interval" if intervals else "element"
    if intervals or (kind.family and kind.group != "aleatory"):
        first, key = ("lower_bounds", "num_intervals") if intervals else ("elements", "elements_per_variable")
        shares = entry.need(first).shares(entry.get(key), key, count, "variable", least=1)
    if points := entry.get("abscissas"):
        shares = points.shares(entry.get("pairs_per_variable"), "pairs_per_variable", count, "variable", least=1)
    if intervals:
        entry.need("upper_bounds")
    for name, child in entry.children.items():
        if name in _ELEMENT_LISTS or (intervals and name.endswith("_bounds")):
            child.sized(shares[-1].stop, noun)
        elif name not in (*_IDLE, *_HISTOGRAM):
            child.sized(count, "variable")
    _check_values(entry)
    return [Declared(name, kind, entry, i, shares[i]) for i, name in enumerate(names)]


def _check_values(entry: Entry) -> None:
    lower, upper = entry.get("lower_bounds"), entry.get("upper_bounds")
    if lower and upper:
        for i, (low, high) in enumerate(zip(lower.values, upper.values, strict=True)):
            if low > high:
                raise lower.mistake(f"the lower bound {low} is above its upper bound {high}", i)
    for masses in filter(None, map(entry.get, _MASSES)):
        for i, mass in enumerate(masses.values):
            if not 0 <= mass < math.inf:
                raise masses.mistake(f"a BPA must be a finite number, zero or more, not {mass}", i)
