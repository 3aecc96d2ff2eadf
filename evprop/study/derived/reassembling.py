"""Fields and joint events in the result. To the solver they were so many more responses."""

from collections.abc import Sequence

from evprop.deck.blocks.requirements import Condition
from evprop.deck.deck import Deck
from evprop.deck.quantities import Series
from evprop.result.field import FieldLevel, FieldResponse
from evprop.result.response import TABLES, Level
from evprop.result.verdicts import JointEvent, Verdict
from evprop.study.summary.measuring import Measuring
from evprop.study.summary.responses import describe_response


def describe_fields(deck: Deck, measurings: Sequence[Measuring]) -> dict[str, FieldResponse] | None:
    """`measurings` has one entry for each of the deck's `response_names`."""
    quantities = deck.quantities
    return {
        name: _field(series, [measurings[r] for r in quantities.columns(name)])
        for name, series in quantities.fields.items()
    } or None


def _field(series: Series, points: Sequence[Measuring]) -> FieldResponse:
    solved = points[0].solved
    low, high = zip(*(point.extent() for point in points), strict=True)
    errors = solved.bounds.error
    field = FieldResponse(
        coordinates=list(series.coordinates),
        coordinate_name=series.coordinate_name,
        bounds=solved.bounds.kind,
        min=list(low),
        max=list(high),
        sampled_range=(bool(solved.sampling) and solved.extent is None) or None,
        draws=solved.sampling.draws if solved.sampling else None,
        error=None if errors is None else [float(errors[point.response]) for point in points],
    )
    field._in_full = lambda i: describe_response(points[i])
    if points[0].deck.range_only:
        return field
    expected = [point.expectation() for point in points]
    field.expected_value = [value for value, _ in expected]
    field.expected_value_interval = [interval for _, interval in expected if interval] or None
    tables = [point.tables() for point in points]
    for table in TABLES:
        setattr(field, table, _shared([each[table] for each in tables]))
    return field


def _shared(tables: Sequence[list[Level]]) -> list[FieldLevel]:
    """The levels that every point has. Those of a Dakota deck may differ from point to point."""
    by_level = [{row.level: row for row in table} for table in tables]
    shared = [level for level in by_level[0] if all(level in rows for rows in by_level)]
    return [FieldLevel.of([rows[level] for rows in by_level]) for level in shared]


def with_events(verdict: Verdict, requirement: Condition) -> Verdict:
    """The verdict, with the events that the requirement joins."""
    joint = _event(requirement)
    return verdict.model_copy(update={"any": joint.any, "all": joint.all})


def _event(condition: Condition) -> JointEvent:
    if condition.parts:
        return JointEvent.model_validate({"any" if condition.any else "all": list(map(_event, condition.parts))})
    return JointEvent(response=condition.response, above=condition.above, below=condition.below)
