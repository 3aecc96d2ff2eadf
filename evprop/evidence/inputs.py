"""An uncertain input with the story of its focal elements, and the ways to simplify one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from evprop.evidence.combination import Body, Combination, Element, Interval
from evprop.evidence.distributions import OPEN_FAMILIES, truncated
from evprop.evidence.laws import Law, PBox
from evprop.evidence.variable import Kind, Variable


@dataclass(frozen=True, eq=False)
class Input:
    variable: Variable
    law: Law | None = None  # what the elements are slices of
    combination: Combination | None = None  # or the sources that they came from
    warnings: tuple[str, ...] = ()
    default_slices: bool = False  # the deck left the slicing of the law open, so the law may be used as it is
    family: str | None = None  # of an input declared as a distribution
    parameters: Mapping[str, "float | Input | str"] | None = None  # unless it has sources; a str names a variable
    exact: bool = False  # the law is a staircase, and the elements are its steps

    @classmethod
    def of(cls, body: Body, kind: Kind, combination: Combination | None = None, warnings: tuple[str, ...] = ()) -> Self:
        """As yet without a name."""
        if kind == "set":
            variable = Variable.from_sets("", [element for element, _ in body], [mass for _, mass in body])
        else:
            rows = [(element.lower, element.upper, mass) for element, mass in body]
            variable = Variable.from_intervals("", rows, integer=kind == "integer")
        return cls(variable, None, combination, warnings)

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def sliced(self) -> bool:
        """Whether the elements are wider than the law, so that something is owed to slicing."""
        return self.law is not None and not self.exact

    @property
    def body(self) -> Body:
        variable = self.variable
        if variable.members is None:
            elements: list[Element] = list(map(Interval, variable.lower.tolist(), variable.upper.tolist()))
        else:
            elements = [frozenset(compress(variable.values, row)) for row in variable.members.tolist()]
        return list(zip(elements, variable.mass.tolist(), strict=True))

    @property
    def intervals(self) -> Body:
        """The body, with each set of numbers replaced by its span."""
        return [(e if isinstance(e, Interval) else Interval(min(e), max(e)), mass) for e, mass in self.body]

    def named(self, name: str) -> Self:
        return replace(self, variable=replace(self.variable, name=name))

    def as_released(self) -> Self:
        """With the elements that format 1 baselines were made from, which reach ends that the law never takes."""
        if isinstance(self.law, PBox) and self.law.family in OPEN_FAMILIES:
            return replace(self, variable=Law.sliced(self.law, self.name, len(self.variable)))
        if not (isinstance(self.law, PBox) and self.law.starts_at_zero) or truncated(
            self.law.family, self.law.parameters
        ):
            return self
        return replace(self, variable=replace(self.variable, lower=np.r_[0.0, self.variable.lower[1:]]))

    def merged(self) -> "Input":
        """The same values in as few elements as can hold them. Gaps stay gaps; masses lose their meaning."""
        variable = self.variable
        if variable.members is not None:
            return Input(Variable.from_sets(self.name, [variable.values], [1.0]))
        pieces: list[Interval] = []
        for interval in sorted(element for element, _ in self.body):
            if pieces and interval.lower <= pieces[-1].upper + variable.discrete:
                pieces[-1] |= interval
            else:
                pieces.append(interval)
        rows = [(piece.lower, piece.upper, 1 / len(pieces)) for piece in pieces]
        return Input(Variable.from_intervals(self.name, rows, integer=variable.discrete))

    def midpoint(self) -> float:
        """The coordinate held by some element that is nearest the middle; of names, the most plausible."""
        variable = self.variable
        if self.law is not None:
            return self.law.centre()
        if variable.members is not None and variable.categorical:
            return float((variable.mass @ variable.members).argmax())
        if variable.members is not None:
            values = np.array(variable.values, dtype=float)
            return float(np.abs(values - (values[0] + values[-1]) / 2).argmin())
        middle = (variable.lower.min() + variable.upper.max()) / 2
        nearest = variable.snap(np.arange(len(variable)), np.full(len(variable), middle))
        return float(nearest[np.abs(nearest - middle).argmin()])

    def pinched_to_point(self, x: float) -> "Input":
        members = None if self.variable.members is None else (np.arange(len(self.variable.values)) == x)[None]
        point = np.array([x])
        return Input(replace(self.variable, lower=point, upper=point, mass=np.ones(1), members=members, ignorance=0.0))

    def pinched_to_element(self, k: int) -> "Input":
        old = self.variable
        members = None if old.members is None else old.members[[k]]
        lower, upper = old.lower[[k]], old.upper[[k]]
        return Input(replace(old, lower=lower, upper=upper, mass=np.ones(1), members=members, ignorance=0.0))
