"""A result as one tidy table: a row for each level of each response, and of each point of a field."""

from collections.abc import Iterator

from evprop.result.response import TABLES, Response
from evprop.result.run import Result

COLUMNS = ("response", "table", "level", "belief", "plausibility")
_INTERVALS = ("belief_low", "belief_high", "plausibility_low", "plausibility_high")
TableRow = dict[str, str | float | None]


def tidy_table(result: Result) -> list[TableRow]:
    """All rows have the same keys: `COLUMNS`, then the coordinate and the intervals if any row has them.

    The ends of a range stand under `level`: for fields, and for interval estimation, which has no levels.
    """
    rows = [row for name, each in result.responses.items() for row in _rows(name, each, result.method.range_only)]
    for name, field in result.whole_fields().items():
        for i, coordinate in enumerate(field.coordinates):
            rows += (row | {"coordinate": coordinate} for row in _rows(name, field.at(i), ends=True))
    keys = [*COLUMNS, *(key for key in ("coordinate", *_INTERVALS) if any(key in row for row in rows))]
    return [{key: row.get(key) for key in keys} for row in rows]


def _rows(name: str, response: Response, ends: bool) -> Iterator[TableRow]:
    if ends:
        yield from ({"response": name, "table": end, "level": getattr(response, end)} for end in ("min", "max"))
    for table in TABLES:
        for row in getattr(response, table):
            values = [name, table, row.level, row.belief, row.plausibility]
            if row.belief_interval and row.plausibility_interval:
                values += [*row.belief_interval, *row.plausibility_interval]
            yield dict(zip((*COLUMNS, *_INTERVALS), values, strict=False))
