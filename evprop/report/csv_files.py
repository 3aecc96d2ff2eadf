"""Results as tidy CSV tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from evprop.evidence.cells import Cells
from evprop.report.files import OutputError, write_csv
from evprop.result.cells import CellTable
from evprop.result.combined import Combined
from evprop.result.record import FocalElement, tidy
from evprop.result.run import Result, all_steps, input_cells, with_points
from evprop.result.sensitivity import Sensitivity
from evprop.result.table import COLUMNS, tidy_table
from evprop.result.verdicts import Comparison

CsvRow = list[object]


def write_levels(result: Result, path: Path) -> None:
    """Scripts count on five columns, so only a result with fields has more."""
    rows = tidy_table(result)
    header = list(rows[0] if result.whole_fields() else COLUMNS)
    write_csv(path, header, ([row[key] for key in header] for row in rows))


def write_curves(result: Result, path: Path) -> None:
    """Each row holds from its level up to the next row's."""
    result = with_points(result)
    if not result.responses:
        raise OutputError(
            f"cannot write {path}: a stored result has no steps for its fields; run the deck with --curves"
        )

    def rows() -> Iterator[CsvRow]:
        for name in result.responses:
            curves = all_steps(result, name)
            if curves is None:
                raise OutputError(f"cannot write {path}: the result has no curves for '{name}'")
            steps = zip(
                [-np.inf, *curves.levels.tolist()], curves.belief.tolist(), curves.plausibility.tolist(), strict=True
            )
            yield from ([name, level, tidy(belief), tidy(plausibility)] for level, belief, plausibility in steps)

    write_csv(path, ["response", "level", "belief", "plausibility"], rows())


def write_cells(result: Result, path: Path) -> None:
    result = with_points(result)
    tables = {name: response.cells for name, response in result.responses.items() if response.cells}
    if not tables:
        raise OutputError(f"cannot write {path}: the result has no cells; run the deck with --all-cells or --cells")
    cells = input_cells(result)
    header = ["response", "cell", "bpa", "min", "max"]
    for variable in cells.variables if cells else ():
        parts = ("values",) if variable.kind == "set" else ("lower", "upper")
        header += [f"{variable.name} {part}" for part in parts]
    header += [f"{name} at {end}" for end in ("min", "max") for name in result.variables]
    attained = any(table.attained is not None for table in tables.values())
    header += ["attained min", "attained max"] * attained
    rows = (row for name, table in tables.items() for row in _cell_rows(name, table, cells, len(result.variables)))
    write_csv(path, header, rows)


def _cell_rows(response: str, table: CellTable, cells: Cells | None, width: int) -> Iterator[CsvRow]:
    for ids in np.array_split(np.arange(len(table)), len(table) // 20_000 + 1):
        columns = [
            (ids + 1).tolist(),
            map(tidy, table.bpa[ids].tolist()),
            table.min[ids].tolist(),
            table.max[ids].tolist(),
        ]
        for variable, chosen in zip(cells.variables, cells.elements(ids).T, strict=True) if cells else ():
            if variable.kind == "set":
                sets = ["|".join(map(str, FocalElement.of(variable, k).values or ())) for k in range(len(variable))]
                columns.append([sets[k] for k in chosen])
            else:
                columns += [map(variable.value, ends[chosen].tolist()) for ends in (variable.lower, variable.upper)]
        for end in (0, 1):
            columns += zip(*(point or [""] * width for point in table.points(ids, end)), strict=True)
        if table.attained is not None:
            columns += table.attained[ids].T.tolist()
        yield from ([response, *row] for row in zip(*columns, strict=True))


def write_differences(comparison: Comparison, path: Path) -> None:
    rows = ([d.response, d.quantity, d.old, d.new, d.change] for d in comparison.differences)
    write_csv(path, ["response", "quantity", "old", "new", "change"], rows)


def write_subsets(combined: Combined, path: Path) -> None:
    rows = (
        [table, row.text(repr), row.mass, row.belief, row.plausibility, row.doubt]
        for table in ("focal_elements", "subsets")
        for row in getattr(combined, table)
    )
    write_csv(path, ["table", "set", "mass", "belief", "plausibility", "doubt"], rows)


def write_pinchings(sensitivity: Sensitivity, path: Path) -> None:
    def rows() -> Iterator[CsvRow]:
        for name, response in sensitivity.responses.items():
            for pinching in response.pinchings:
                start = [name, pinching.variable, pinching.pinched_to.text(repr)]
                yield [*start, "area", None, response.area, pinching.area, pinching.reduction]
                for before, after in zip(response.gaps, pinching.gaps, strict=True):
                    yield [*start, "gap", after.level, before.gap, after.gap, after.reduction]

    write_csv(path, ["response", "variable", "pinched_to", "measure", "level", "before", "after", "reduction"], rows())
