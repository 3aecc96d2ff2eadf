"""The evaluator that adds derived responses and the margins of joint events to those of another."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evprop.bounding.search import Evaluator
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Floats
from evprop.evidence.variable import Variable
from evprop.models.errors import Failure, ModelError
from evprop.study.derived.formulas import DerivedResponses, stacked_like
from evprop.study.derived.margins import Margins
from evprop.study.model.building import model_inputs

SCALING_POINTS = 6  # so many tell a response's typical distance from a level, to the factor of a few that is needed
STEP = 1e-6  # of an input's span: near the cube root of the rounding error, as suits central differences


def check_derived(deck: Deck) -> None:
    """Raises DeckError with every mistake in the expressions."""
    DerivedResponses(deck, model_inputs(deck, [item.variable for item in deck.inputs]))


class DerivedLayer:
    """See `evprop.bounding.search.Evaluator`. Only what the model returned is stored, so all this can change freely."""

    def __init__(self, deck: Deck, below: Evaluator) -> None:
        self.responses, self.has_gradients = deck.response_names, below.has_gradients
        self._below, self._variables = below, [item.variable for item in deck.inputs]
        self._inputs = model_inputs(deck, self._variables)
        self._derived, self._margins = DerivedResponses(deck, self._inputs), Margins(deck.quantities)
        self._first_margin = len(self.responses) - len(deck.quantities.joints)
        self.undefined: dict[bytes, Failure] = {}  # by point, where a derived response failed and the model did not
        self._seed, self._lenient = deck.method.seed, deck.interface.failure_capture == "ignorance"

    @property
    def remaining(self) -> int | None:
        return self._below.remaining

    def values(self, points: Floats, *, distinct: bool = False) -> Floats:
        return self.extended(points, self._below.values(points, distinct=distinct))

    def extended(self, points: Floats, beneath: Floats) -> Floats:
        """The rows of this layer, from those of the evaluator behind it for the leading points."""
        points = points[: len(beneath)]
        rows = self._with_derived(points, beneath)
        self._check(points, rows)
        if not self._margins.scaled and len(rows):
            self._scale(rows)
        return self._with_margins(rows)

    def unchecked(self, points: Floats, beneath: Floats) -> Floats:
        """Likewise from values that no model returned, so that what is not a number is no failure."""
        with np.errstate(invalid="ignore"):
            return self._with_margins(self._with_derived(points, beneath))

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """The chain rule, by differences along the model's own tangents. It takes no evaluation."""
        beneath, slopes = self._below.with_gradients(points)
        points, rows = points[: len(beneath)], self.extended(points, beneath)
        gradients = np.zeros((*rows.shape, points.shape[1]))
        for j, variable in enumerate(self._variables):
            if variable.discrete or not (step := STEP * (variable.upper.max() - variable.lower.min())):
                continue
            sides = []
            for h in (step, -step):
                moved = self.unchecked(points + h * np.eye(points.shape[1])[j], beneath + h * slopes[..., j])
                sides.append((moved - rows) / h)
            defined = np.isfinite(sides)  # one side may lie beyond the edge of a root's or a logarithm's domain
            gradients[..., j] = np.sum(sides, axis=0, where=defined) / np.maximum(defined.sum(axis=0), 1)
        gradients[:, : beneath.shape[1]] = slopes
        return rows, gradients

    def formula(self, columns: list[Any]) -> list[Any]:
        entries = self._below.formula(columns)
        entries = [*entries, *self._derived.formula(columns, entries)]
        if self._first_margin == len(self.responses):
            return entries
        if not self._margins.scaled:
            self._scale(np.empty((0, len(self.responses))))
        return [*entries, *self._margins.formula(stacked_like(columns, entries))]

    def _with_derived(self, points: Floats, beneath: Floats) -> Floats:
        rows = np.zeros((len(beneath), len(self.responses)))
        rows[:, : beneath.shape[1]] = beneath
        self._derived.fill(points, rows)
        return rows

    def _with_margins(self, rows: Floats) -> Floats:
        for column, margin in enumerate(self._margins.values(rows), self._first_margin):
            rows[:, column] = margin
        return rows

    def _check(self, points: Floats, rows: Floats) -> None:
        """A derived response that is not a number is a failure, like one of the model's own."""
        beneath = len(self._below.responses)
        failed = np.isnan(rows[:, 0])
        undefined = ~np.isfinite(rows[:, beneath:]).all(axis=1) & ~failed
        for i in np.flatnonzero(undefined).tolist():
            column = beneath + int(np.isfinite(rows[i, beneath:]).argmin())
            cause = f"the derived response '{self.responses[column]}' is {rows[i, column]}"
            failure = Failure(self._inputs.rows(points[i : i + 1])[0], cause, None, "")
            if not self._lenient:
                raise ModelError(
                    failure, "Change its expression, or accept such points with `failure_capture: ignorance`."
                )
            self.undefined[points[i].tobytes()] = failure
        rows[failed | undefined] = np.nan

    def _scale(self, rows: Floats) -> None:
        """By the first points that the solver asks for, and some of its own if those are too few."""
        if (missing := SCALING_POINTS - len(rows)) > 0:
            points = _scattered(self._variables, missing, np.random.default_rng(self._seed))
            beneath = self._below.values(points)
            rows = np.concatenate([rows, self._with_derived(points[: len(beneath)], beneath)])
        self._margins.scale(rows)


def _scattered(variables: Sequence[Variable], count: int, rng: np.random.Generator) -> Floats:
    """Points in focal elements drawn by mass."""
    return np.column_stack(
        [v.place(rng.choice(len(v), count, p=v.mass / v.mass.sum()), rng.random(count)) for v in variables]
    )
