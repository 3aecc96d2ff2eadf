"""Which uncertainty to reduce: pinch each input in turn, and see how far Bel and Pl close up.

After Ferson and Tucker (2006), "Sensitivity analysis using probability bounding".
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from evprop.deck.blocks.base import Plain, suggest, to_number, to_scalar
from evprop.deck.blocks.environment import Environment
from evprop.deck.deck import Deck
from evprop.evidence.inputs import Input
from evprop.models.errors import StaleStoreError
from evprop.result.record import FocalElement, tidy
from evprop.result.sensitivity import Gap, Pinching, ResponseSensitivity, Sensitivity
from evprop.study.model.layers import open_model
from evprop.study.options import Options
from evprop.study.plan import plan_cells, solver_settings
from evprop.study.solving import Solved, solve
from evprop.study.summary import remarks
from evprop.study.summary.measuring import Measuring
from evprop.study.summary.result import count_evaluations


class PinchError(Exception):
    """A variable cannot be pinched as asked."""


def pinched_inputs(deck: Deck, values: Mapping[str, str], elements: Mapping[str, str]) -> list[Input]:
    """Each input at the given value, at the given focal element (counted from 1), or else at its midpoint."""
    for name in (*values, *elements):
        if name not in deck.uncertain_names:
            raise PinchError(f"there is no uncertain variable '{name}'; {suggest(name, deck.uncertain_names)}")
        if name in values and name in elements:
            raise PinchError(f"'{name}' is given both a value and an element; keep one")
    pinched = []
    for item in deck.inputs:
        if item.name in elements:
            number, count = elements[item.name], len(item.variable)
            if number not in map(str, range(1, count + 1)):
                raise PinchError(f"'{item.name}' has the focal elements 1 to {count}, not '{number}'")
            pinched.append(item.pinched_to_element(int(number) - 1))
        else:
            x = _coordinate(item, values[item.name]) if item.name in values else item.midpoint()
            pinched.append(item.pinched_to_point(x))
    return pinched


def _coordinate(item: Input, text: str) -> float:
    variable = item.variable
    with suppress(ValueError):
        if variable.kind == "set":
            return variable.values.index(text if variable.categorical else to_scalar(Plain(text)))
        if variable.contains(np.array([to_number(text)])).any():
            return to_number(text)
    raise PinchError(f"no focal element of '{item.name}' holds '{text}', and the model is never run outside them")


def run_sensitivity(deck: Deck, pinched: Sequence[Input], options: Options) -> Sensitivity:
    """All passes share one evaluator, so no point is run twice and the deck's budget holds for the whole."""
    deck = replace(deck, environment=Environment())  # its files belong to `run`
    try:
        return _ranking(deck, pinched, options)
    except StaleStoreError:
        options.warn("the model changed since its evaluations were stored, so none is reused")
        return _ranking(deck, pinched, replace(options, resume=False))


def _ranking(deck: Deck, pinched: Sequence[Input], options: Options) -> Sensitivity:
    studies = [deck.inputs, *((*deck.inputs[:j], item, *deck.inputs[j + 1 :]) for j, item in enumerate(pinched))]
    joint = plan_cells(deck, deck.inputs)
    passes: list[list[_Spread]] = []
    warnings = remarks.deck_warnings(deck)

    def on_progress(share: float) -> None:
        options.on_progress((len(passes) + share) / len(studies))

    with open_model(deck, joint.cells(), options) as (evaluator, known):
        for inputs, item in zip(studies, (None, *pinched), strict=True):
            joint = plan_cells(deck, inputs)
            solved = evaluator.solved(partial(solve, deck, joint, joint.cells(), evaluator, known, on_progress))
            passes.append([_Spread(deck, solved, name) for name in deck.quantities.whole])
            doubts = remarks.search_warnings(deck, solved, evaluator.failed if item is None else 0)
            warnings += [doubt if item is None else f"With {item.name} pinched: {doubt}" for doubt in doubts]

    responses = {}
    for name, (whole, *narrowed) in zip(deck.quantities.whole, zip(*passes, strict=True), strict=True):
        pinchings = [whole.against(spread, item) for spread, item in zip(narrowed, pinched, strict=True)]
        responses[name] = ResponseSensitivity(
            bounds=whole.kind,
            area=whole.area,
            gaps=[Gap(level=level, gap=gap) for level, gap in whole.gaps.items()],
            pinchings=sorted(pinchings, key=lambda pinching: pinching.area),
        )
    return Sensitivity(evaluations=count_evaluations(evaluator), warnings=warnings, responses=responses)


class _Spread:
    """How far apart Bel and Pl of one response are; of a field, on average over its points."""

    def __init__(self, deck: Deck, solved: Solved, name: str) -> None:
        columns = deck.quantities.columns(name)
        points = [Measuring(deck, solved, r).measures for r in columns]
        levels = solver_settings(deck).response_levels[columns[0]]
        self.kind = solved.bounds.kind
        self.area = _mean_width(point.expectation() for point in points)
        self.gaps = {z: _mean_width(point.at(z, False) for point in points) for z in levels}
        if name in deck.quantities.joints:  # an event counts as 1 or 0, so its area is its gap
            self.area, self.gaps = self.gaps[0], {}

    def against(self, pinched: "_Spread", item: Input) -> Pinching:
        return Pinching(
            variable=item.name,
            pinched_to=FocalElement.of(item.variable, 0),
            area=pinched.area,
            reduction=_reduction(self.area, pinched.area),
            gaps=[Gap(level=z, gap=gap, reduction=_reduction(self.gaps[z], gap)) for z, gap in pinched.gaps.items()],
        )


def _mean_width(pairs: Iterable[tuple[float, float]]) -> float:
    return float(np.mean([high - low for low, high in pairs]))


def _reduction(before: float, after: float) -> float | None:
    return tidy(1 - after / before) if 0 < before < math.inf else None
