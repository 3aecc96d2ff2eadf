"""The deck's derived responses, as functions of the inputs and the responses beneath them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evprop.deck.deck import Deck
from evprop.deck.errors import KeyPath
from evprop.deck.quantities import axes_in
from evprop.evidence.arrays import Floats
from evprop.models.expression.expression import Expression
from evprop.models.inputs import Inputs
from evprop.text.expression_tokens import ExpressionError, names_used


class DerivedResponses:
    """Raises DeckError with every mistake in the expressions."""

    def __init__(self, deck: Deck, inputs: Inputs) -> None:
        quantities, known = deck.quantities, list(deck.below.quantities.known)
        choices = {each.name: each.values for each in inputs.all if each.values}
        self._inputs, self._expressions = inputs, {}
        problems: list[tuple[KeyPath, str]] = []
        for name, text in quantities.derived.items():
            fields = {each: series for each, series in quantities.fields.items() if each in known}
            axes = {each: series.coordinates for each, series in axes_in(text, fields).items() if each not in fields}
            curves = {each: series.coordinates for each, series in fields.items()}
            later = names_used(text, [each for each in quantities.derived if each not in known])
            try:
                self._expressions[name] = Expression(text, [*inputs.names, *known], choices, curves, axes)
            except ExpressionError as error:
                order = f"'{next(iter(later), '')}' is not derived yet; an expression can use only the names above it"
                problems.append((("responses", "derived", name), order if later else str(error)))
            known.append(name)
        if problems:
            raise deck.error(*problems)
        used = {name for expression in self._expressions.values() for name in expression.names}
        self._arguments = [each for each in inputs.uncertain if each.name in used]
        self._columns = {name: quantities.columns(name) for name in known if name in used or name in self._expressions}
        self._fields = quantities.fields

    def fill(self, points: Floats, rows: Floats) -> None:
        """Into `rows` (points, responses), whose leading columns hold the responses beneath."""
        named: dict[str, Any] = {each.name: each.array(points) for each in self._arguments} | self._inputs.held
        for name, columns in self._columns.items():
            named[name] = rows.T[columns.start : columns.stop] if name in self._fields else rows[:, columns.start]
        for name, expression in self._expressions.items():
            named[name][...] = expression(named)

    def formula(self, columns: Sequence[Any], beneath: Sequence[Any]) -> list[Any]:
        """The same on the arrays of the certified solver: one entry for each derived number."""
        named: dict[str, Any] = dict(zip((each.name for each in self._inputs.uncertain), columns, strict=True))
        named |= self._inputs.held
        for name, places in self._columns.items():
            if name not in self._expressions:
                stacked = stacked_like(columns, beneath[places.start : places.stop])
                named[name] = stacked if name in self._fields else stacked[0]
        entries: list[Any] = []
        for name, expression in self._expressions.items():
            named[name] = expression(named)
            entries += list(named[name]) if name in self._fields else [named[name]]
        return entries


def stacked_like(columns: Sequence[Any], entries: Sequence[Any]) -> Any:
    """A model's entries may be constants or ordinary arrays. As rows, they take the array type of its columns."""
    like = next((column for column in columns if type(column) is not np.ndarray), np.zeros(len(columns[0])))
    return np.stack([like, *(np.broadcast_to(np.squeeze(entry), len(like)) for entry in entries)])[1:] * 1.0
