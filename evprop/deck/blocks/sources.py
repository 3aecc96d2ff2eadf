"""The evidence on one quantity: typed in, read from a file, or combined from several sources."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from evprop.deck.blocks.base import Block, Forms, Name, Positive, Probability, Scalar, describe, refusal, to_number
from evprop.deck.blocks.elements import DeckContext, FocalElement, check_kind, to_interval, with_masses
from evprop.deck.blocks.sheets import read_elements
from evprop.deck.errors import KeyPath
from evprop.evidence.combination import HIGH_CONFLICT, Body, Element, Interval, Rule, combine, discounted, span
from evprop.evidence.inputs import Input
from evprop.evidence.variable import Kind
from evprop.text.decoding import FileError

MAX_ELEMENTS = 5_000
_RULE_SPELLINGS = {"dubois-prade": "dubois_prade", "mixture": "mixing", "mix": "mixing", "weighted": "mixing"}

Elements = Annotated[list[FocalElement], Field(min_length=1)]
RuleName = Annotated[Rule, BeforeValidator(lambda name: _RULE_SPELLINGS.get(str(name).lower(), str(name).lower()))]


class Listing(Block):
    evidence: Elements | None = None
    """The focal elements."""
    file: str | None = None
    """A CSV or .xlsx file with the columns lower, upper and bpa (for sets: values and bpa)."""
    sheet: Name | None = None
    """The workbook's sheet, if several have those columns."""
    variable: Name | None = None
    """Whose rows to read from a sheet of several variables. By default, those with this variable's name."""
    normalize: bool = False
    """Rescale the BPAs so that they sum to 1."""
    discount: Probability = 0.0
    """The share of mass moved to the whole frame: 0 trusts the source fully, 1 not at all."""

    def bodies(self, kind: Kind | None, context: DeckContext, normalize: bool, at: KeyPath) -> dict[str, Body]:
        normalize = normalize or self.normalize
        if self.file is not None:
            try:
                return read_elements(self.file, self.sheet, self.variable or context.variable, kind, normalize, context)
            except FileError as error:
                place = f"{self.file}:{error.line}" if error.line else self.file
                raise refusal([((*at, "file"), f"{place}: {error}")]) from None
        if self.evidence is None:
            raise refusal([(at, "give 'evidence' (a list of focal elements) or 'file'")])
        elements = [item.element for item in self.evidence]
        try:
            for element in elements:
                check_kind(element, kind or kind_of(elements[0]))
            return {"": with_masses(elements, [item.bpa for item in self.evidence], normalize)}
        except ValueError as error:
            raise refusal([(at, str(error))]) from None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        given = [key for key in ("evidence", "file", "sources") if getattr(self, key, None) is not None]
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(map(repr, given))}")
        if self.file is None and (idle := [key for key in ("sheet", "variable") if getattr(self, key)]):
            raise ValueError(f"'{idle[0]}' goes with 'file'")
        return self


class EvidenceSource(Listing):
    """One source of evidence."""

    weight: Positive = 1.0
    """Its weight under `combine: mixing`."""


def _shape(value: object, block: type[Listing]) -> Any:
    if isinstance(value, Mapping):
        return FocalElement if {"interval", "values"} & set(value) else block
    if isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
        return Elements
    return list[Scalar]


def _listed(given: list[Any] | FocalElement, kind: Kind) -> list[FocalElement]:
    """A bare list is the one focal element: [lower, upper], or the members of a set."""
    if given == []:
        raise ValueError("must not be empty")
    if isinstance(given, list) and not isinstance(given[0], FocalElement):
        if kind != "set" and len(given) == 1:
            raise ValueError(f"an interval is [lower, upper]; for the point {to_number(given[0]):g}, give it twice")
        given = FocalElement.model_validate({"values" if kind == "set" else "interval": given})
    return given if isinstance(given, list) else [given]


SourceForms = Annotated[
    Elements | list[Scalar] | FocalElement | EvidenceSource, Forms(lambda value: _shape(value, EvidenceSource))
]


class Evidence(Listing):
    """Evidence from a file or from several sources."""

    synonyms: ClassVar[Mapping[str, str]] = {"rule": "combine"}

    sources: Annotated[dict[Name, SourceForms], Field(min_length=1)] | None = None
    """Each source's evidence, by name."""
    combine: RuleName = "dempster"
    """How the sources are combined."""
    frame: Annotated[list[Scalar], Field(min_length=1)] | None = None
    """All that is possible: [lower, upper], or the list of values. By default, the span of the sources."""

    def build(self, kind: Kind | None, context: DeckContext) -> Input:
        """Without a kind, the first element tells intervals from sets."""
        sources = self._read(kind, context)
        elements = [element for body, _ in sources.values() for element, _ in body]
        kind = kind or kind_of(elements[0])
        for element in elements:
            check_kind(element, kind)
        frame = self._frame(span(elements), kind)
        bodies = {name: discounted(body, source.discount, frame) for name, (body, source) in sources.items()}
        if list(bodies) == [""]:
            equal = self.evidence is not None and len(self.evidence) > 1 and self.evidence[0].bpa is None
            warnings = ("no BPAs are given, so the elements have equal masses",) if equal else ()
            return Input.of(discounted(bodies[""], self.discount, frame), kind, warnings=warnings)
        weights = [source.weight for _, source in sources.values()]
        bodies = {name: discounted(body, self.discount, frame) for name, body in bodies.items()}
        combination = combine(self.combine, bodies, weights, frame)
        return Input.of(combination.body, kind, combination, self._doubts(combination.conflict, weights))

    def _read(self, kind: Kind | None, context: DeckContext) -> dict[str, tuple[Body, EvidenceSource]]:
        normalize = self.normalize or context.normalize
        if self.sources is None:
            return {name: (body, EvidenceSource()) for name, body in self.bodies(kind, context, normalize, ()).items()}
        found = {}
        for name, given in self.sources.items():
            try:
                listed = None if isinstance(given, EvidenceSource) else _listed(given, kind or self._bare_kind())
            except ValidationError as error:
                raise refusal((("sources", name), text) for _, text, _ in describe(error)) from None
            except ValueError as error:
                raise refusal([(("sources", name), str(error))]) from None
            source = given if isinstance(given, EvidenceSource) else EvidenceSource.model_construct(evidence=listed)
            for part, body in source.bodies(kind, context, normalize, ("sources", name)).items():
                found[f"{name}/{part}" if part else name] = body, source
        return found

    def _bare_kind(self) -> Kind:
        """With no variable to say so, a bare list is an interval unless there are sets or words beside it."""
        items: list[Any] = []
        for given in (self.sources or {}).values():
            items += (
                given
                if isinstance(given, list)
                else (given.evidence or [])
                if isinstance(given, EvidenceSource)
                else [given]
            )
        sets = any(isinstance(item, str) or (isinstance(item, FocalElement) and item.values) for item in items)
        return "set" if sets or len(self.frame or ()) > 2 else "continuous"

    def _frame(self, spanned: Any, kind: Kind) -> Any:
        if self.frame is None:
            return spanned
        try:
            frame: Any = frozenset(self.frame) if kind == "set" else to_interval(self.frame)
            check_kind(frame, kind)
            if spanned & frame != spanned:
                outside = ", ".join(sorted(map(str, spanned - frame))) if kind == "set" else "an interval"
                raise ValueError(f"the evidence holds {outside}, which the frame does not; widen the frame")
        except ValueError as error:
            raise refusal([(("frame",), str(error))]) from None
        return frame

    def _doubts(self, conflict: float | None, weights: list[float]) -> tuple[str, ...]:
        doubts = []
        if conflict is not None and conflict >= HIGH_CONFLICT:
            effect = "; Dempster's rule discards that mass, so the result may mislead" * (self.combine == "dempster")
            doubts.append(f"the sources are in high conflict (K = {conflict:.6g}){effect}")
        if self.combine != "mixing" and len(set(weights)) > 1:
            doubts.append(f"weights count only under 'combine: mixing'; under {self.combine}, use 'discount'")
        return tuple(doubts)


def kind_of(element: Element) -> Literal["continuous", "set"]:
    return "continuous" if isinstance(element, Interval) else "set"


EvidenceForms = Annotated[
    Elements | list[Scalar] | FocalElement | Evidence, Forms(lambda value: _shape(value, Evidence))
]


def build_input(given: list[Any] | FocalElement | Evidence, kind: Kind, context: DeckContext) -> Input:
    if not isinstance(given, Evidence):
        given = Evidence.model_construct(evidence=_listed(given, kind))
    item = given.build(kind, context)
    if len(item.variable) > MAX_ELEMENTS:
        raise ValueError(f"there are {len(item.variable):,} focal elements, and the limit is {MAX_ELEMENTS:,}")
    if item.variable.categorical and not all(isinstance(value, str) for value in item.variable.values):
        raise ValueError("the values mix numbers and strings; put the numbers in quotes if they are names")
    return item
