"""Several laws as sources of evidence on one input."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar

from pydantic import Field, ValidationError

from evprop.deck.blocks.base import Block, Name, Positive, Probability, describe, refusal
from evprop.deck.blocks.elements import DeckContext
from evprop.deck.blocks.laws.base import SLICING, KnownVariables, Sliced, Tailed
from evprop.deck.blocks.laws.families import Family
from evprop.deck.blocks.sources import MAX_ELEMENTS, RuleName
from evprop.deck.errors import KeyPath
from evprop.evidence.combination import HIGH_CONFLICT, Body, Interval, combine, discounted, span
from evprop.evidence.inputs import Input
from evprop.evidence.laws import FuzzyNumber, Law
from evprop.evidence.laws.several import Envelope, Mixture
from evprop.evidence.variable import Variable

_UNBOUNDED = Interval(-math.inf, math.inf)  # the element that holds the cut tails


class _Trust(Block):
    weight: Positive = 1.0
    """Its weight under `combine: mixing`."""
    discount: Probability = 0.0
    """The share of mass moved to the span of all the sources."""


class LawSources(Tailed):
    """Several sources, each with the keys of one such variable. `slices` and `tail_mass` hold for them all."""

    synonyms: ClassVar[Mapping[str, str]] = {"rule": "combine"}

    sources: Annotated[dict[Name, dict[str, Any]], Field(min_length=1)]
    """Each source by name; it may also have a `weight` and a `discount`."""
    combine: RuleName = "dempster"
    """How the sources are combined."""

    def read_as(self, shape: type[Sliced], context: DeckContext) -> "Sourced":
        shared = {key: getattr(self, key) for key in self.model_fields_set & SLICING & set(shape.model_fields)}
        blocks, trust = {}, {}
        problems: list[tuple[KeyPath, str]] = []
        for name, given in self.sources.items():
            problems += [(("sources", name, key), "give this beside 'sources'") for key in given if key in SLICING]
            own = {key: value for key, value in given.items() if key not in _Trust.model_fields}
            try:
                blocks[name] = shape.model_validate(own | shared, context=context)
                trust[name] = _Trust.model_validate({key: given[key] for key in given if key not in own})
            except ValueError as error:
                problems += placed(("sources", name), error)
        if problems:
            raise refusal(problems)
        return Sourced(self, blocks, trust, shape.family if issubclass(shape, Family) else None)


@dataclass(frozen=True)
class Sourced:
    """Sources that have been read. Like a block, it is built once the variables that it names are."""

    given: LawSources
    blocks: Mapping[str, Sliced]
    trust: Mapping[str, _Trust]
    family: str | None

    @property
    def names(self) -> list[str]:
        return [name for block in self.blocks.values() for name in block.names]

    def build(self, context: DeckContext, known: KnownVariables) -> Input:
        """A mixture or an envelope of p-boxes is a law again. Anything else is combined slice by slice."""
        items, rule = self._built(context, known), self.given.combine
        laws = [item.law for item in items.values() if item.law and not isinstance(item.law, FuzzyNumber)]
        weights = [source.weight for source in self.trust.values()]
        warnings = [f"in the source '{name}', {text}" for name, item in items.items() for text in item.warnings]
        if rule != "mixing" and len(set(weights)) > 1:
            warnings.append(f"weights count only under 'combine: mixing'; under {rule}, use 'discount'")
        whole = bool(laws) and not any(source.discount for source in self.trust.values())
        if len(items) == 1 and whole:
            item = next(iter(items.values()))
        elif whole and rule == "mixing":
            parts, masses = zip(*_parts(laws, weights), strict=True)
            item = self.given.sliced(Mixture(parts, masses))
        elif whole and rule == "envelope" and not any(isinstance(law, Mixture) for law in laws):
            item = self.given.sliced(Envelope(laws))
        else:
            item = self._by_slices(items, weights)
            warnings += item.warnings
        return replace(item, family=self.family, warnings=tuple(warnings))

    def _built(self, context: DeckContext, known: KnownVariables) -> dict[str, Input]:
        items: dict[str, Input] = {}
        problems: list[tuple[KeyPath, str]] = []
        for name, block in self.blocks.items():
            try:
                items[name] = block.build(context, known)
            except ValueError as error:
                problems += placed(("sources", name), error)
        if problems:
            raise refusal(problems)
        return items

    def _by_slices(self, items: Mapping[str, Input], weights: list[float]) -> Input:
        frame = span(element for item in items.values() for element, _ in item.body)
        bodies: dict[str, Body] = {}
        for name, item in items.items():
            tails = [(_UNBOUNDED, item.variable.ignorance)] if item.variable.ignorance else []
            bodies[name] = discounted([*item.body, *tails], self.trust[name].discount, frame)
        combination = combine(self.given.combine, bodies, weights, frame)
        rows = [(e.lower, e.upper, mass) for e, mass in combination.body if math.isfinite(e.upper - e.lower)]
        if len(rows) > MAX_ELEMENTS:
            raise ValueError(f"this makes {len(rows):,} focal elements, and the limit is {MAX_ELEMENTS:,}")
        if not rows:
            raise ValueError("the sources are in total conflict but for their cut tails; combine them by mixing")
        ignorance = sum(mass for e, mass in combination.body if math.isinf(e.upper - e.lower))
        conflict = combination.conflict or 0
        doubt = (
            f"the sources' slices are in high conflict (K = {conflict:.6g}), so the result depends on the slicing; "
            "distributions are usually combined by mixing or envelope"
        )
        variable = Variable.from_intervals("", rows, ignorance=ignorance)
        return Input(variable, None, combination, (doubt,) * (conflict >= HIGH_CONFLICT))


def _parts(laws: list[Law], weights: list[float]) -> Iterator[tuple[Law, float]]:
    for law, weight in zip(laws, weights, strict=True):
        yield from zip(law.parts, weight * law.masses, strict=True) if isinstance(law, Mixture) else [(law, weight)]


def placed(at: KeyPath, error: ValueError) -> list[tuple[KeyPath, str]]:
    """An error from building a block, as problems below the block's path."""
    if isinstance(error, ValidationError):
        return [((*at, *path), text) for path, text, _ in describe(error)]
    return [(at, str(error))]
