"""A response's cells: arrays in memory, a list of objects in JSON."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.variable import Value
from evprop.result.record import Mass, Real, Record, encode, tidy

MAX_CELLS_IN_JSON = 100_000
Points = list[list[Value] | None]
_CHUNK = 20_000


class Cell(Record):
    """One cell's mass and the response's range over it."""

    bpa: Mass
    min: Real
    max: Real
    argmin: list[Value] | None = None
    """The inputs, in the order of `variables`, at which the least value was seen. Left out if none was."""
    argmax: list[Value] | None = None
    attained_min: Real | None = None
    """The value at `argmin`, where `min` is certified or estimated."""
    attained_max: Real | None = None


@dataclass(frozen=True, eq=False)
class CellTable:
    """`bpa`, `min` and `max` are arrays over the cells; indexing gives one Cell."""

    bpa: Floats
    min: Floats
    max: Floats
    points: Callable[[Ints, int], Points]  # of these cells and this end (0: min, 1: max)
    attained: Floats | None = None  # (cells, 2), where the bounds themselves are not attained

    def __len__(self) -> int:
        return len(self.bpa)

    def __getitem__(self, index: int) -> Cell:
        return Cell.model_validate(self._rows(np.array([range(len(self))[index]]))[0])

    def __iter__(self) -> Iterator[Cell]:
        return map(Cell.model_validate, self.rows())

    def rows(self) -> Iterator[dict[str, Any]]:
        """As in JSON, made a chunk at a time."""
        for start in range(0, len(self), _CHUNK):
            yield from self._rows(np.arange(start, min(start + _CHUNK, len(self))))

    def _rows(self, ids: Ints) -> list[dict[str, Any]]:
        ends = (map(encode, (column[ids] + 0.0).tolist()) for column in (self.min, self.max))
        rows: list[dict[str, Any]] = [
            {"bpa": tidy(bpa), "min": low, "max": high}
            for bpa, low, high in zip(self.bpa[ids].tolist(), *ends, strict=True)
        ]
        for end, name in enumerate(("min", "max")):
            for row, cell, point in zip(rows, ids, self.points(ids, end), strict=True):
                if point is not None:
                    row[f"arg{name}"] = point
                    if self.attained is not None:
                        row[f"attained_{name}"] = encode(float(self.attained[cell, end]))
        return rows

    @classmethod
    def _read(cls, rows: "CellTable | Sequence[Mapping[str, Any]]") -> "CellTable":
        if isinstance(rows, CellTable):
            return rows
        try:
            bpa, low, high = np.array([(row["bpa"], row["min"], row["max"]) for row in rows], dtype=float).T
            attained = np.array([(row.get("attained_min"), row.get("attained_max")) for row in rows], dtype=float)
        except (KeyError, TypeError, ValueError):
            raise ValueError("expected a list of cells, each with a number for bpa, min and max") from None
        if np.isnan([bpa, low, high]).any():
            raise ValueError("a cell's bpa, min or max is not a number")

        def points(ids: Ints, end: int) -> Points:
            return [rows[i].get(("argmin", "argmax")[end]) for i in ids.tolist()]

        return cls(bpa, low, high, points, None if np.isnan(attained).all() else attained)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls._read,
            json_schema_input_schema=handler.generate_schema(list[Cell]),
            serialization=core_schema.plain_serializer_function_ser_schema(lambda table: list(table.rows())),
        )
