"""Which uncertainty to reduce: pinch each input in turn, and see how far Bel and Pl close up.

After Ferson and Tucker (2006), "Sensitivity analysis using probability bounding".
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evprop.deck.blocks.base import Plain, suggest, to_number, to_scalar
from evprop.deck.blocks.environment import Environment
from evprop.deck.deck import Deck
from evprop.evidence.confidence import Span
from evprop.evidence.inputs import Input
from evprop.models.errors import StaleStoreError
from evprop.result.record import FocalElement, tidy
from evprop.result.sensitivity import Gap, Pinching, ResponseSensitivity, Sensitivity
from evprop.study.answering import answer
from evprop.study.model.layers import open_model
from evprop.study.options import Options
from evprop.study.plan import plan_cells, solver_name, solver_settings
from evprop.study.solving import Solved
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
    # A pinched study has fewer cells, but must not change its solver for that.
    solver = solver_name(deck) if solver_name(deck) == "sbgo" else deck.method.solver
    alike = replace(deck, method=deck.method.model_copy(update={"solver": solver}))
    passes: list[list[_Spread]] = []
    warnings = remarks.deck_warnings(deck)

    def on_progress(share: float) -> None:
        options.on_progress((len(passes) + share) / len(studies))

    with open_model(deck, plan_cells(deck), options) as (evaluator, known):
        for inputs, item in zip(studies, (None, *pinched), strict=True):
            parts = answer(replace(alike, inputs=inputs), evaluator, known, on_progress)
            by_name = {name: _Spread(solved, name) for solved in parts for name in solved.deck.quantities.whole}
            passes.append([by_name[name] for name in deck.quantities.whole])
            failed = evaluator.failed if item is None else 0
            doubts = [doubt for solved in parts for doubt in remarks.search_warnings(solved, failed)]
            warnings += [doubt if item is None else f"With {item.name} pinched: {doubt}" for doubt in doubts]

    responses = {}
    for name, (whole, *narrowed) in zip(deck.quantities.whole, zip(*passes, strict=True), strict=True):
        pinchings = [whole.against(spread, item) for spread, item in zip(narrowed, pinched, strict=True)]
        responses[name] = ResponseSensitivity(
            bounds=whole.kind,
            area=whole.area,
            area_interval=whole.area_interval,
            gaps=list(whole.gaps.values()),
            pinchings=sorted(pinchings, key=lambda pinching: pinching.area),
        )
    return Sensitivity(evaluations=count_evaluations(evaluator), warnings=warnings, responses=responses)


class _Spread:
    """How far apart Bel and Pl of one response are; of a field, on average over its points."""

    def __init__(self, solved: Solved, name: str) -> None:
        deck = solved.deck
        columns = deck.quantities.columns(name)
        points = [Measuring(solved, r) for r in columns]
        self.kind = solved.bounds.kind
        self.area = float(np.mean([point.measures.area() for point in points]))
        self.area_interval = _mean_of([point.area_interval() for point in points]) if solved.sampling else None
        self.gaps = {z: _gap(points, z) for z in solver_settings(deck).response_levels[columns[0]]}
        if name in deck.quantities.joints:  # an event counts as 1 or 0, so its area is its gap
            self.area, self.area_interval, self.gaps = self.gaps[0].gap, self.gaps[0].interval, {}

    def against(self, pinched: "_Spread", item: Input) -> Pinching:
        return Pinching(
            variable=item.name,
            pinched_to=FocalElement.of(item.variable, 0),
            area=pinched.area,
            area_interval=pinched.area_interval,
            reduction=_reduction(self.area, pinched.area),
            gaps=[
                gap.model_copy(update={"reduction": _reduction(self.gaps[z].gap, gap.gap)})
                for z, gap in pinched.gaps.items()
            ],
        )


def _gap(points: Sequence[Measuring], z: float) -> Gap:
    """From the side that the draws were aimed at, which keeps the digits of a small tail."""
    above = points[0].complementary
    pairs, spans = [point.measures.at(z, above) for point in points], (point.spans(z, above) for point in points)
    gap = Gap(level=z, gap=float(np.mean([plausibility - belief for belief, plausibility in pairs])))
    if points[0].solved.sampling:
        gap.interval = _mean_of([(max(0.0, pl[0] - bel[1]), pl[1] - bel[0]) for bel, pl in spans])
    return gap


def _mean_of(spans: Sequence[Span]) -> Span:
    low, high = np.mean(spans, axis=0).tolist()
    return low, high


def _reduction(before: float, after: float) -> float | None:
    return tidy(1 - after / before) if 0 < before < math.inf else None
