"""Several sources of evidence about one quantity, combined into one.

A body of evidence maps focal elements, all intervals or all sets, to masses. Only pairs of focal elements are ever
visited, so the size of the frame does not matter. The rules are surveyed by Sentz and Ferson (2002), "Combination
of Evidence in Dempster-Shafer Theory", SAND2002-0835.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal, TypeVar

import numpy as np

from evprop.evidence.measures import Chance, Staircase
from evprop.evidence.variable import Value

Rule = Literal["dempster", "yager", "dubois_prade", "mixing", "envelope"]
HIGH_CONFLICT = 0.5
MAX_PAIRS = 2_000_000
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, order=True, slots=True)
class Interval:
    """A closed interval that combines like a set, except that a union also spans the gap."""

    lower: float
    upper: float

    def __and__(self, other: "Interval") -> "Interval":
        lower, upper = max(self.lower, other.lower), min(self.upper, other.upper)
        return Interval(lower, upper) if lower <= upper else Interval(math.inf, -math.inf)

    def __or__(self, other: "Interval") -> "Interval":
        return Interval(min(self.lower, other.lower), max(self.upper, other.upper))

    def __bool__(self) -> bool:
        return self.lower <= self.upper


Element = Interval | frozenset[Value]
Body = Sequence[tuple[Any, float]]  # (Element, mass), the elements all of one type


class CombinationError(ValueError):
    """The sources cannot be combined by this rule."""


@dataclass(frozen=True)
class Combination:
    rule: Rule
    sources: Mapping[str, Body]  # after discounting
    body: Body
    conflict: float | None  # K, under the rules that intersect the sources


def span(elements: Iterable[Any]) -> Element:
    """The least element that holds all these."""
    whole: Element = reduce(operator.or_, elements)
    return whole


def discounted(body: Body, rate: float, frame: Element) -> Body:
    """Shafer's discounting: the share `rate` of every mass moves to the whole frame."""
    return _pooled([*((element, mass * (1 - rate)) for element, mass in body), (frame, rate)]) if rate else body


def combine(rule: Rule, sources: Mapping[str, Body], weights: Sequence[float], frame: Element) -> Combination:
    """All sources at once, so that their order never matters. Only `mixing` uses the weights."""
    bodies = list(sources.values())
    if rule == "mixing":
        shares = [weight / sum(weights) for weight in weights]
        mixed = [(e, mass * share) for body, share in zip(bodies, shares, strict=True) for e, mass in body]
        return Combination(rule, sources, _pooled(mixed), None)
    if rule == "envelope":
        enveloped = _envelope(bodies) if isinstance(frame, Interval) else _product(bodies, operator.or_)
        return Combination(rule, sources, enveloped, None)

    if rule == "dubois_prade":
        doubled = [[((element, element), mass) for element, mass in body] for body in bodies]
        joint = _product(doubled, lambda a, b: (a[0] & b[0], a[1] | b[1]))
    else:
        joint = [((common, frame), mass) for common, mass in _product(bodies, operator.and_)]
    conflict = math.fsum(mass for (common, _), mass in joint if not common)
    if rule != "dempster":
        return Combination(rule, sources, _pooled((common or wider, m) for (common, wider), m in joint), conflict)
    agreed = [(common, mass) for (common, _), mass in joint if common]
    if not agreed:
        raise CombinationError(
            "the sources are in total conflict (K = 1), so Dempster's rule is undefined; "
            "discount a source, or combine by yager, dubois_prade, mixing or envelope"
        )
    agreement = math.fsum(mass for _, mass in agreed)  # 1 - K would lose its digits when K is near 1
    return Combination(rule, sources, [(element, mass / agreement) for element, mass in agreed], conflict)


def _pooled(masses: Iterable[tuple[Key, float]]) -> list[tuple[Key, float]]:
    pooled: dict[Key, float] = defaultdict(float)
    for element, mass in masses:
        if mass > 0:
            pooled[element] += mass
    return list(pooled.items())


def _product(bodies: Sequence[Body], join: Callable[[Any, Any], Any]) -> Body:
    joint: Body = _pooled(bodies[0])
    for body in bodies[1:]:
        if len(joint) * len(body) > MAX_PAIRS:
            raise CombinationError(
                f"combining needs {len(joint) * len(body):,} pairs of focal elements, and the limit is {MAX_PAIRS:,}; "
                "use fewer elements, or combine by mixing"
            )
        joint = _pooled((join(a, b), p * q) for a, p in joint for b, q in body)
    return joint


def _envelope(bodies: Sequence[Body]) -> Body:
    """The narrowest p-box around the sources' p-boxes, cut wherever one of them steps."""
    tables = [np.array([(e.lower, e.upper, mass) for e, mass in body]) for body in bodies]
    lefts, rights = ([Staircase.of(table[:, end], table[:, 2]) for table in tables] for end in (0, 1))
    cuts = np.unique(np.concatenate([stairs.below for stairs in lefts + rights]))
    cuts = cuts[np.r_[np.diff(cuts) > 1e-14 * cuts[1:], True]]  # the same sum, rounded two ways, is one cut
    middles = [Chance.of(p) for p in (cuts[:-1] + cuts[1:]) / 2]
    return _pooled(
        (Interval(min(s.quantile(p) for s in lefts), max(s.quantile(p) for s in rights)), float(mass))
        for p, mass in zip(middles, np.diff(cuts), strict=True)
    )
