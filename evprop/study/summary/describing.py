"""Inputs, points and cells in the user's terms."""

from collections.abc import Sequence

import numpy as np

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.combination import Interval
from evprop.evidence.inputs import Input
from evprop.evidence.laws import FuzzyNumber
from evprop.evidence.variable import Value, Variable
from evprop.result.cells import Points
from evprop.result.record import FocalElement
from evprop.result.response import NotableCell
from evprop.result.run import InputEvidence, WeightedElement
from evprop.study.solving import Solved

NOTABLE_CELLS = 5


def describe_input(item: Input) -> InputEvidence:
    variable = item.variable
    elements = [
        WeightedElement(**dict(FocalElement.of(variable, k)), bpa=mass) for k, mass in enumerate(variable.mass.tolist())
    ]
    conflict = item.combination.conflict if item.combination else None
    return InputEvidence(kind=variable.kind, elements=elements, origin=_origin(item), conflict=conflict)


def _origin(item: Input) -> str | None:
    def shown(interval: Interval) -> str:
        return str(FocalElement(interval=(interval.lower, interval.upper)))

    if item.combination:
        return f"{', '.join(item.combination.sources)} combined by {item.combination.rule}"
    if isinstance(item.law, FuzzyNumber):
        return f"fuzzy number, support {shown(item.law.support)}, core {shown(item.law.core)}"
    if item.law:
        return ", ".join([item.law.family, *(f"{name} {shown(value)}" for name, value in item.law.parameters.items())])
    return None


def decode(variables: Sequence[Variable], points: Floats) -> Points:
    """None for a row of NaN, which stands for no point."""
    missing = np.isnan(points[:, 0])
    columns = [
        list(map(variable.value, column)) if variable.discrete else column
        for variable, column in zip(variables, np.nan_to_num(points).T.tolist(), strict=True)
    ]
    return [None if absent else list(row) for absent, row in zip(missing, zip(*columns, strict=True), strict=True)]


def named_point(solved: Solved, cell: int, response: int, end: int) -> dict[str, Value] | None:
    variables = solved.cells.variables
    point = decode(variables, solved.where(np.array([cell]), response, end))[0]
    return None if point is None else {variable.name: x for variable, x in zip(variables, point, strict=True)}


def notable_cells(solved: Solved, ids: Ints, scores: Floats, response: int, end: int) -> list[NotableCell]:
    """Those of `ids` with the highest scores, each with its attained point at this end."""
    if len(ids) > NOTABLE_CELLS:
        best = scores >= np.partition(scores, -NOTABLE_CELLS)[-NOTABLE_CELLS]
        ids, scores = ids[best], scores[best]
    cells, notable = solved.cells, []
    for cell in ids[np.argsort(-scores, kind="stable")[:NOTABLE_CELLS]].tolist():
        chosen = cells.elements(np.array(cell)).tolist()
        point = named_point(solved, cell, response, end)
        low, high = solved.bounds.ranges[cell, response]
        notable.append(
            NotableCell(
                index=cell,
                bpa=cells.mass[cell],
                min=low,
                max=high,
                elements={v.name: FocalElement.of(v, k) for v, k in zip(cells.variables, chosen, strict=True)},
                value=None if point is None else solved.attained[cell, response, end],
                point=point,
            )
        )
    return notable
