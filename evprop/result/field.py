"""What a run found for a response that is a curve. Every list has one entry for each coordinate."""

from collections.abc import Callable, Sequence
from typing import Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from evprop.result.record import Range, Real, Record
from evprop.result.response import TABLES, Level, Response


class FieldLevel(Record):
    """At a response level, Bel and Pl of the event. At the other levels, the response values where they reach it."""

    level: Real
    belief: list[Real]
    plausibility: list[Real]
    belief_interval: list[Range] | None = None
    """Where the true values lie, for all that the solver, the slices and the draws leave open."""
    plausibility_interval: list[Range] | None = None

    @classmethod
    def of(cls, rows: Sequence[Level]) -> Self:
        """From the same level at every point."""
        columns = {key: [getattr(row, key) for row in rows] for key in ("belief", "plausibility")}
        if any(row.belief_interval or row.plausibility_interval for row in rows):
            for key in ("belief", "plausibility"):
                columns[f"{key}_interval"] = [
                    getattr(row, f"{key}_interval") or (getattr(row, key),) * 2 for row in rows
                ]
        return cls(level=rows[0].level, **columns)

    def at(self, i: int) -> Level:
        return Level(level=self.level, **{key: values[i] for key, values in self if isinstance(values, list)})


class FieldResponse(Record):
    """Each point is bounded for itself: no single run need follow `min` or `max` all along."""

    coordinates: list[float] = Field(min_length=1)
    coordinate_name: str | None = None
    bounds: Literal["attained", "estimated", "certified"]
    min: list[Real]
    max: list[Real]
    sampled_range: bool | None = None
    """True if `min` and `max` are only those of the drawn cells."""
    draws: int | None = None
    response_levels: list[FieldLevel] = []
    probability_levels: list[FieldLevel] = []
    gen_reliability_levels: list[FieldLevel] = []
    expected_value: list[Range] | None = None
    """The least and greatest expected value, leaving out the cut tails of distributions."""
    expected_value_interval: list[tuple[Range, Range]] | None = None
    error: list[Real] | None = None
    """The typical error of an estimated bound."""

    _in_full: Callable[[int], Response] | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        records = [self, *(row for table in TABLES for row in getattr(self, table))]
        for key, values in (item for record in records for item in record):
            if key not in TABLES and isinstance(values, list) and len(values) != len(self.coordinates):
                raise ValueError(f"{key} must have one entry for each coordinate")
        return self

    @property
    def axis(self) -> str:
        return self.coordinate_name or "coordinate"

    def at(self, i: int) -> Response:
        """One point, as a response without cells or curves."""
        own = {key: value[i] if isinstance(value, list) else value for key, value in self if key not in TABLES}
        return Response.model_validate(own | {table: [row.at(i) for row in getattr(self, table)] for table in TABLES})
