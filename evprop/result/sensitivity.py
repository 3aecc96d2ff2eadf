"""The result of `evprop sensitivity`."""

from pydantic import ConfigDict

from evprop.result.record import FORMAT_VERSION, FocalElement, Mass, Range, Real, Record
from evprop.result.run import Evaluations


class Gap(Record):
    """Pl - Bel at a response level."""

    level: float
    gap: Mass
    interval: Range | None = None
    """Where it lies, if cells were drawn."""
    reduction: Real | None = None
    """The share of the unpinched gap that is gone; left out where there was none."""


class Pinching(Record):
    """What is left with one variable known better."""

    variable: str
    pinched_to: FocalElement
    area: Real
    area_interval: Range | None = None
    """Where it lies, if cells were drawn."""
    reduction: Real | None = None
    """The share of the unpinched area that is gone; left out where that is zero or unbounded."""
    gaps: list[Gap]


class ResponseSensitivity(Record):
    """One response before and after each pinching."""

    bounds: str
    area: Real
    area_interval: Range | None = None
    """Where it lies, if cells were drawn."""
    gaps: list[Gap]
    pinchings: list[Pinching]
    """Largest reduction of the area first."""


class Sensitivity(Record):
    """The result of `evprop sensitivity`."""

    model_config = ConfigDict(title="evprop sensitivity")

    format_version: int = FORMAT_VERSION
    evaluations: Evaluations
    warnings: list[str]
    responses: dict[str, ResponseSensitivity]
