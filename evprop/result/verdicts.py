"""What a CI gate looks at: requirements, and differences from a baseline."""

from typing import Literal

from evprop.evidence.variable import Value
from evprop.result.record import FORMAT_VERSION, Mass, Real, Record
from evprop.result.response import NotableCell


class Witness(Record):
    """A real evaluation on the wrong side of a level."""

    point: dict[str, Value]
    value: Real


class JointEvent(Record):
    """One of the events that a requirement joins, as the deck gives it."""

    response: str | None = None
    above: float | None = None
    below: float | None = None
    any: list["JointEvent"] | None = None
    all: list["JointEvent"] | None = None


class Verdict(Record):
    """One requirement, judged."""

    name: str | None = None
    response: str
    event: Literal["above", "below"]
    """response > level, or response <= level."""
    level: float
    any: list[JointEvent] | None = None
    """With `any` or `all`, `response` spells out the joint event. The numbers of `cells` and `witness` are then its
    margin, which has no unit and is above 0 where the event holds."""
    all: list[JointEvent] | None = None
    measure: Literal["plausibility", "belief"]
    limit: float
    """The most plausibility, or the least belief, allowed."""
    value: Mass
    judged_value: Mass
    """The unfavourable end of the value's interval, if it has one."""
    margin: float
    """From `judged_value` to the limit; negative on the wrong side."""
    verdict: Literal["pass", "fail", "inconclusive"]
    basis: list[str]
    """What the verdict rests on."""
    offending_cells: int
    """How many cells reach the wrong side of the level."""
    cells: list[NotableCell] = []
    """The heaviest of them, unless the requirement passed."""
    witness: Witness | None = None

    @property
    def joint(self) -> bool:
        return bool(self.any or self.all)

    @property
    def statement(self) -> str:
        event = (
            self.response
            if self.joint
            else f"{self.response} {'>' if self.event == 'above' else '<='} {self.level:.12g}"
        )
        return f"Bel({event}) >= {self.limit:.12g}" if self.measure == "belief" else f"Pl({event}) <= {self.limit:.12g}"


class Difference(Record):
    """One thing that moved, or that only one of the results has."""

    response: str | None = None
    quantity: str
    old: Real | str
    new: Real | str
    change: Real | None = None


class Comparison(Record):
    """A result against an earlier one."""

    format_version: int = FORMAT_VERSION
    baseline: str
    atol: float
    rtol: float
    differences: list[Difference]
    changed_blocks: list[str] | None = None
    """The blocks of the deck that differ; left out if one of the results does not record its deck."""
    notes: list[str] = []

    @property
    def cause(self) -> str:
        if self.changed_blocks is None:
            return "One of the results does not record its deck, so the cause is not known."
        if self.changed_blocks:
            return f"The deck changed ({', '.join(self.changed_blocks)})."
        return "The deck is the same" + (": the model's answers changed." if self.differences else ".")
