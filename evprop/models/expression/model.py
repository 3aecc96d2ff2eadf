"""A model made of one expression for each response."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evprop.models.errors import Misfit
from evprop.models.expression.expression import Expression
from evprop.models.expression.reductions import Coordinates
from evprop.models.inputs import Inputs
from evprop.models.model import Job, Model, Outcome
from evprop.models.signature import Signature
from evprop.text.expression_tokens import ExpressionError

if TYPE_CHECKING:
    from evprop.models.processes.children import Processes


class ExpressionModel(Model):
    """`texts` are in the order of the responses. That of a field may use the name of its coordinate."""

    vectorized = True

    def __init__(
        self,
        inputs: Inputs,
        responses: Sequence[str],
        texts: Mapping[str, str],
        arrays: Mapping[str, Coordinates] | None = None,
        coordinate_names: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(inputs, responses)
        self._expressions: list[tuple[Expression, int]] = []  # each with the number of responses that it gives
        choices = {each.name: each.values for each in inputs.all if each.values}
        problems = []
        for name, text in texts.items():
            coordinates, axis = (arrays or {}).get(name), (coordinate_names or {}).get(name)
            try:
                expression = Expression(
                    text, inputs.names, choices, axes={axis: coordinates} if axis and coordinates else {}
                )
            except ExpressionError as error:
                hint = "; to use the field's coordinate, give it a coordinate_name" if coordinates and not axis else ""
                problems.append(((name,), f"{error}{hint}"))
            else:
                self._expressions.append((expression, len(coordinates) if coordinates else 1))
        if problems:
            raise Misfit(*problems)
        used = {name for expression, _ in self._expressions for name in expression.names}
        self._used = [each for each in inputs.uncertain if each.name in used]

    def sign(self, signature: Signature) -> None:
        """It has no files."""

    def evaluate(self, job: Job, processes: "Processes") -> Outcome:
        columns = {each.name: each.array(job.points) for each in self._used} | self.inputs.held
        rows, start = np.empty((len(job.points), len(self.responses))), 0
        for expression, width in self._expressions:
            rows.T[start : start + width] = expression(columns)
            start += width
        return Outcome(rows)

    def formula(self, columns: list[Any]) -> list[Any]:
        named = {each.name: column for each, column in zip(self.inputs.uncertain, columns, strict=True)}
        entries = []
        for expression, width in self._expressions:
            value = expression(named | self.inputs.held)
            entries += list(value) if np.ndim(value) == 2 else [value] * width
        return entries
