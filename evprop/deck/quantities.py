"""What an evaluator gives: its responses one number at a time, and which of them make up fields."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from evprop.deck.blocks.base import suggest
from evprop.deck.blocks.method import LEVEL_KEYS, Method
from evprop.deck.blocks.requirements import Condition
from evprop.deck.blocks.responses import FieldAxis
from evprop.deck.errors import KeyPath
from evprop.text.expression_tokens import names_used

Complaints = Iterator[tuple[KeyPath, str]]


class Series(NamedTuple):
    """A field. As in Dakota, the points of T are the responses T_1, T_2 and so on."""

    name: str
    coordinates: tuple[float, ...]
    coordinate_name: str | None = None
    listed: bool = False  # the deck names the points one by one, so each is also a response in its own right

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(f"{self.name}_{i}" for i in range(1, len(self.coordinates) + 1))


@dataclass(frozen=True, eq=False)
class Quantities:
    """`derived` and `joints` are those that this evaluator adds to the one behind it. They come last, in that order."""

    whole: tuple[str, ...]  # with one name for all of a field that is not `listed`
    fields: Mapping[str, Series] = field(default_factory=dict)
    derived: Mapping[str, str] = field(default_factory=dict)
    joints: Mapping[str, Condition] = field(default_factory=dict)  # by the name of the hidden response

    @cached_property
    def names(self) -> tuple[str, ...]:
        """One for each number."""
        return tuple(point for name in self.whole for point in self.points(name))

    @cached_property
    def arrays(self) -> dict[str, tuple[float, ...]]:
        """The coordinates of those in `whole` that are lists."""
        return {name: series.coordinates for name, series in self.fields.items() if not series.listed}

    @cached_property
    def scalars(self) -> tuple[str, ...]:
        """The result's `responses`."""
        return tuple(name for name in self.whole if name not in self.arrays and name not in self.joints)

    @cached_property
    def known(self) -> tuple[str, ...]:
        """The names by which a deck can refer to responses."""
        return (*self.scalars, *self.fields)

    @cached_property
    def curves(self) -> tuple[range, ...]:
        return tuple(map(self.columns, self.fields))

    def points(self, name: str) -> tuple[str, ...]:
        return self.fields[name].points if name in self.fields else (name,)

    def columns(self, name: str) -> range:
        """Where a response or a field stands in `names`."""
        points = self.points(name)
        start = self.names.index(points[0])
        return range(start, start + len(points))


def returned(descriptors: Sequence[str], fields: Mapping[str, FieldAxis]) -> Quantities:
    """What the model gives. Fields that fit no descriptor are left to `field_problems`."""
    found = {}
    for name, axis in fields.items():
        series = Series(name, axis.points, axis.coordinate_name, listed=name not in descriptors)
        start = descriptors.index(f"{name}_1") if f"{name}_1" in descriptors else 0
        if not series.listed or tuple(descriptors[start : start + len(axis.points)]) == series.points:
            found[name] = series
    return Quantities(tuple(descriptors), found)


def derive(below: Quantities, derived: Mapping[str, str], conditions: Sequence[Condition] = ()) -> Quantities:
    """`below` with the derived responses, which may be fields, and a hidden response for each joint event."""
    fields = dict(below.fields)
    for name, text in derived.items():
        axes = axes_in(text, fields)
        if along := [axes[used] for used, standing in names_used(text, axes).items() if standing]:
            fields[name] = along[0]._replace(name=name, listed=False)
    joints = {condition.response: condition for condition in conditions if condition.parts}
    return Quantities((*below.whole, *derived, *joints), fields, derived, joints)


def axes_in(text: str, fields: Mapping[str, Series]) -> dict[str, Series]:
    """The names that stand for curves in an expression. A coordinate's is that of the first field used that has it."""
    axes = dict(fields)
    for series in (*(fields[name] for name in names_used(text, fields)), *fields.values()):
        if series.coordinate_name:
            axes.setdefault(series.coordinate_name, series)
    return axes


def point_by_point(method: Method, quantities: Quantities) -> Method:
    """With a field's levels and directions given to each of its points, and none to a joint event."""
    if not (quantities.fields or quantities.joints):
        return method

    def spread(given: Mapping[str, object]) -> dict[str, object]:
        by_field = {
            point: given[name] for name in quantities.fields if name in given for point in quantities.points(name)
        }
        return by_field | {name: given[name] for name in quantities.scalars if name in given}

    changes: dict[str, object] = {}
    for key in LEVEL_KEYS:
        given = getattr(method, key)
        if isinstance(given, dict) or (given and quantities.joints):
            changes[key] = spread(given if isinstance(given, dict) else dict.fromkeys(quantities.known, given))
    if method.monotone_by_response:
        given = spread(method.monotone or {})
        # A margin is searched apart, so it needs no direction of its own, and takes one that costs no more runs.
        borrowed = {name: given.get(next(joint.leaves())[1].response, {}) for name, joint in quantities.joints.items()}
        changes["monotone"] = given | borrowed
    return method.model_copy(update=changes)


def field_problems(model: Quantities, fields: Collection[str]) -> Complaints:
    """Of the deck's `fields`, given what `returned` made of them."""
    for name in fields:
        if name not in model.fields:
            yield ("responses", "fields", name), f"the model has no response '{name}'; {suggest(name, model.whole)}"
        elif name in model.arrays and (twice := set(model.points(name)) & set(model.whole)):
            yield (
                ("responses", "fields", name),
                f"'{min(twice)}' is also a point of '{name}'; rename one",
            )


def derived_problems(quantities: Quantities, variables: Collection[str]) -> Complaints:
    """Of the names. The expressions themselves are checked with the model."""
    added = len(quantities.derived) + len(quantities.joints)
    below = replace(quantities, whole=quantities.whole[: len(quantities.whole) - added])
    taken = {*below.whole, *below.names, *(name for name, series in quantities.fields.items() if series.listed)}
    for name in quantities.derived:
        names = {name, *quantities.points(name)}
        if name in variables or names & taken:
            found = f"'{name}' is a variable" if name in variables else f"'{min(names & taken)}' is a response"
            yield ("responses", "derived", name), f"{found} already; choose another name"
        taken |= names


def requirement_problems(quantities: Quantities, requirements: Sequence[Condition]) -> Complaints:
    for i, requirement in enumerate(requirements):
        for path, leaf in requirement.leaves(("requirements", i)):
            name = leaf.response
            if name in quantities.fields:
                repair = f"derive a number from it, as in derived: {{peak: max({name})}} or at({name}, coordinate)"
                yield (*path, "response"), f"'{name}' is a field; {repair}"
            elif name not in quantities.scalars:
                yield (*path, "response"), f"there is no response '{name}'; {suggest(name, quantities.known)}"
