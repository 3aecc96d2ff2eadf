"""Results as tidy CSV tables."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from evprop.evidence.arrays import Ints
from evprop.evidence.cells import Cells
from evprop.evidence.variable import Variable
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
    """Scripts count on five columns, so only a result with fields or drawn cells has more."""
    rows = tidy_table(result)
    header = list(rows[0] if rows and (result.whole_fields() or result.method.probability_tolerance) else COLUMNS)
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
    inputs = {name: input_cells(result, name) for name in tables}
    known = {variable.name: variable for cells in filter(None, inputs.values()) for variable in cells.variables}
    header = ["response", "cell", "bpa", "min", "max"]
    header += [heading for name in result.variables if name in known for heading in _element_headings(known[name])]
    header += [f"{name} at {end}" for end in ("min", "max") for name in result.variables]
    header += ["attained min", "attained max"] * any(table.attained is not None for table in tables.values())

    def rows() -> Iterator[CsvRow]:
        """A response whose cells are made of only some inputs leaves the others' columns blank."""
        for name, table in tables.items():
            for ids in np.array_split(np.arange(len(table)), len(table) // 20_000 + 1):
                variables = result.responses[name].variables or result.variables
                columns = _cell_columns(table, ids, inputs[name], variables)
                filled = (columns.get(heading, [""] * len(ids)) for heading in header[1:])
                yield from ([name, *row] for row in zip(*filled, strict=True))

    write_csv(path, header, rows())


def _element_headings(variable: Variable) -> list[str]:
    return [f"{variable.name} {part}" for part in (("values",) if variable.kind == "set" else ("lower", "upper"))]


def _cell_columns(
    table: CellTable, ids: Ints, cells: Cells | None, variables: list[str]
) -> dict[str, Iterable[object]]:
    columns: dict[str, Iterable[object]] = {
        "cell": (ids + 1).tolist(),
        "bpa": map(tidy, table.bpa[ids].tolist()),
        "min": table.min[ids].tolist(),
        "max": table.max[ids].tolist(),
    }
    for variable, chosen in zip(cells.variables, cells.elements(ids).T, strict=True) if cells else ():
        entries: list[Iterable[object]]
        if variable.kind == "set":
            sets = ["|".join(map(str, FocalElement.of(variable, k).values or ())) for k in range(len(variable))]
            entries = [[sets[k] for k in chosen]]
        else:
            entries = [map(variable.value, ends[chosen].tolist()) for ends in (variable.lower, variable.upper)]
        columns |= zip(_element_headings(variable), entries, strict=True)
    for end, word in enumerate(("min", "max")):
        points = zip(*(point or [""] * len(variables) for point in table.points(ids, end)), strict=True)
        columns |= zip((f"{name} at {word}" for name in variables), points, strict=True)
        if table.attained is not None:
            columns[f"attained {word}"] = table.attained[ids, end].tolist()
    return columns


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
