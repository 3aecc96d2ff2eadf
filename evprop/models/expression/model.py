"""A model made of one expression for each response."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evprop.models.errors import Misfit
from evprop.models.expression.parser import Expression, ExpressionError
from evprop.models.inputs import Inputs
from evprop.models.model import Job, Model, Outcome
from evprop.models.signature import Signature

if TYPE_CHECKING:
    from evprop.models.processes.children import Processes


class ExpressionModel(Model):
    vectorized = True

    def __init__(self, inputs: Inputs, responses: Sequence[str], texts: Mapping[str, str]) -> None:
        super().__init__(inputs, responses)
        self._expressions = []
        choices = {each.name: each.values for each in inputs.all if each.values}
        problems = []
        for name in responses:
            try:
                self._expressions.append(Expression(texts[name], inputs.names, choices))
            except ExpressionError as error:
                problems.append(((name,), str(error)))
        if problems:
            raise Misfit(*problems)
        used = {name for expression in self._expressions for name in expression.names}
        self._used = [each for each in inputs.uncertain if each.name in used]

    def sign(self, signature: Signature) -> None:
        """It has no files."""

    def evaluate(self, job: Job, processes: "Processes") -> Outcome:
        columns = {each.name: each.array(job.points) for each in self._used} | self.inputs.held
        rows = np.empty((len(job.points), len(self.responses)))
        for i, expression in enumerate(self._expressions):
            rows[:, i] = expression(columns)
        return Outcome(rows)

    def formula(self, columns: list[Any]) -> list[Any]:
        named = {each.name: column for each, column in zip(self.inputs.uncertain, columns, strict=True)}
        return [expression(named | self.inputs.held) for expression in self._expressions]
