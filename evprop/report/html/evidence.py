"""An input's evidence as a drawing: element by element if there are few, otherwise as one outline."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.measures import Curves, RandomSet
from evprop.report.parts.layout import count, digits_for, number, probability
from evprop.report.plot.axes import PROBABILITY, Axis, value_axis
from evprop.report.plot.shapes import StepBand
from evprop.result.record import FocalElement
from evprop.result.run import InputEvidence, WeightedElement

_MOST_ROWS = 10
_MOST_VALUES = 12
_ROOM = 38
_COLUMNS = 120


class Row(NamedTuple):
    """An interval lies along the axis, as thick as it is heavy. A set's bar is as long as it is heavy."""

    text: str
    mass: str
    left: float
    right: float
    thickness: float  # a share of the greatest


@dataclass(frozen=True, eq=False)
class Drawing:
    caption: str
    x: Axis | None = None
    rows: Sequence[Row] = ()
    band: StepBand | None = None
    nested: bool = False


def evidence_drawing(evidence: InputEvidence) -> Drawing:
    elements = evidence.elements
    if not elements or any(element.interval is None for element in elements):
        return _sets(elements)
    low, high = np.array([element.interval for element in elements]).T
    mass = np.array([element.bpa for element in elements])
    x = value_axis(np.r_[low, high], _ROOM, whole=evidence.kind == "integer")
    digits = digits_for(low.min(), high.max())
    counted = count(len(elements), "integer interval" if evidence.kind == "integer" else "interval")
    if len(elements) <= _MOST_ROWS:
        texts = [element_text(element, digits) for element in elements]
        rows = map(Row, texts, map(probability, mass), x.place(low), x.place(high), mass / (mass.max() or 1))
        return Drawing(counted, x, list(rows))
    counted += f" within [{number(low.min(), digits)}, {number(high.max(), digits)}]"
    widest_first = np.lexsort((-high, low))
    if (np.diff(high[widest_first]) <= 0).all():
        band = StepBand.of(_contour(low, high, mass), x, PROBABILITY, _COLUMNS)
        return Drawing(f"{counted}, nested: the possibility of each value", x, band=band, nested=True)
    cut_tails = max(0.0, 1 - mass.sum())
    band = StepBand.of(RandomSet(mass, low, high, cut_tails).curves(complementary=False), x, PROBABILITY, _COLUMNS)
    return Drawing(f"{counted}: cumulative Pl and Bel", x, band=band)


def _contour(low: Floats, high: Floats, mass: Floats) -> Curves:
    """The mass of the intervals that hold each value. An upper end moves out by one float, to keep a single point."""
    levels, ended, started, _ = RandomSet(mass, low, np.nextafter(high, np.inf)).curves(complementary=False)
    return Curves(levels, np.zeros_like(started), started - ended)


def _sets(elements: Sequence[WeightedElement]) -> Drawing:
    caption = count(len(elements), "set")
    if len(elements) > _MOST_ROWS:
        elements = sorted(elements, key=lambda element: -element.bpa)
        elements, rest = elements[:_MOST_ROWS], sum(element.bpa for element in elements[_MOST_ROWS:])
        caption += f": the {_MOST_ROWS} heaviest; the others have mass {probability(rest)}"
    rows = [Row(element_text(e, 6), probability(e.bpa), 0, e.bpa, 0.6) for e in elements]
    return Drawing(caption, rows=rows)


def element_text(element: FocalElement, digits: int) -> str:
    """A long set is cut short."""
    if element.interval is not None:
        return element.text(partial(number, digits=digits))
    values = element.values or []
    if len(values) > _MOST_VALUES:
        element = FocalElement(values=[*values[: _MOST_VALUES - 2], f"and {len(values) - _MOST_VALUES + 2:,} more"])
    return str(element)
