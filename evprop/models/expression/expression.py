"""A formula from the deck as a function of arrays."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from evprop.models.expression.operations import is_plain, is_text
from evprop.models.expression.parser import Parser, check_texts
from evprop.models.expression.reductions import Coordinates
from evprop.text.expression_tokens import ExpressionError

MAX_LENGTH = 1_000_000


class Expression:
    """`text` as a function of the variables `names`.

    `choices` may give the values of set variables, so that a misspelt quoted value, or arithmetic on text, is
    refused here and not when the model runs. `fields` gives the coordinates of the names that are curves, of shape
    (coordinates, points). `axes` are further names, which stand for the coordinates themselves.
    """

    def __init__(
        self,
        text: str,
        names: Collection[str],
        choices: Mapping[str, Collection[Any]] | None = None,
        fields: Mapping[str, Coordinates] | None = None,
        axes: Mapping[str, Coordinates] | None = None,
    ) -> None:
        if len(text) > MAX_LENGTH:
            raise ExpressionError(f"the expression is longer than {MAX_LENGTH:,} characters: use a Python model")
        self.text = text
        self._axes = {name: np.array(coordinates)[:, None] for name, coordinates in (axes or {}).items()}
        self._steps = Parser(text, [*names, *self._axes], choices or {}, {**(fields or {}), **(axes or {})}).parse()
        self._last_use = {operand: i for i, step in enumerate(self._steps) for operand in step.operands}
        self.names = frozenset(step.name for step in self._steps if step.name is not None) - set(self._axes)

    def __call__(self, variables: Mapping[str, Any]) -> Any:
        """The value at arrays or scalars, by name. An expression without variables gives a scalar."""
        columns = {name: _as_floats(variables[name]) for name in self.names} | self._axes
        texts = {name for name, column in columns.items() if is_text(column)}
        if texts:
            check_texts(self.text, self._steps, texts)
        results: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for i, step in enumerate(self._steps):
                if step.compute is None:
                    results[i] = step.value if step.name is None else columns[step.name]
                    continue
                results[i] = step.compute(*(results[operand] for operand in step.operands))
                for operand in step.operands:
                    if self._last_use[operand] == i:
                        results.pop(operand, None)
        result = results[len(self._steps) - 1]
        return np.asarray(result)[()] if is_plain(result) else result


def _as_floats(column: Any) -> Any:
    if not is_plain(column):
        return column
    array = np.asarray(column)
    if array.dtype.kind == "U" or (array.dtype.kind == "O" and any(isinstance(item, str) for item in array.flat)):
        return array
    return np.asarray(array, dtype=float)
