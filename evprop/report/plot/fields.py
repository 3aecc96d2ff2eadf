"""A field's band and its Bel and Pl along the axis, placed in the unit square for every renderer."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evprop.evidence.arrays import Floats
from evprop.evidence.measures import Chance
from evprop.report.parts.fields import sign
from evprop.report.parts.layout import level
from evprop.report.plot.axes import PROBABILITY, Axis, decade_axis, log_axis, value_axis
from evprop.report.plot.shapes import COLOURS, Note
from evprop.result.field import FieldLevel, FieldResponse
from evprop.result.run import Result

# Okabe and Ito's, which stay apart for every kind of colour vision; without the orange and blue of Pl and Bel.
_LEVEL_COLOURS = ("#009e73", "#cc79a7", "#0072b2", "#d55e00", "#999933", "#444444")
_MOST_PLACES = 600  # along the axis: about one to a pixel
_UPRIGHT_ROOM = 100  # labels one above another never touch, so only the most ticks limits them
_TAIL = 0.02  # if Pl stays below this, a linear axis shows nothing
_DECADES_SHOWN = 6  # of a log axis, beneath the greatest Pl


class Ribbon(NamedTuple):
    """`measures` runs from Bel to Pl, and `interval` takes in the intervals of both."""

    kind: Literal["range", "quantile", "measures", "interval"]
    label: str
    colour: str
    x: Floats
    low: Floats
    high: Floats

    def by_column(self, columns: int) -> tuple[Floats, Floats]:
        """The lowest and highest place in each of so many columns, NaN where it does not reach."""
        edges = np.linspace(0, 1, columns + 1)
        own = np.minimum((self.x * columns).astype(np.int64), columns - 1)
        ends = []
        for heights, extreme in ((self.low, np.fmin), (self.high, np.fmax)):
            crossing = np.interp(edges, self.x, heights, left=np.nan, right=np.nan)
            ends.append(extreme(crossing[:-1], crossing[1:]))
            extreme.at(ends[-1], own, heights)
        return ends[0], ends[1]


@dataclass(frozen=True, eq=False)
class FieldPanel:
    """The title is `before`, the field's name, then `after`."""

    before: str
    after: str
    x: Axis
    x_title: str
    y: Axis
    ribbons: Sequence[Ribbon]  # from the back to the front
    flat_guides: Sequence[float] = ()

    @property
    def needs_key(self) -> bool:
        return self.ribbons[0].kind == "range" and [ribbon.label for ribbon in self.ribbons] != ["Range"]

    def title(self, name: str) -> str:
        return f"{self.before}{name}{self.after}"


@dataclass(frozen=True, eq=False)
class FieldChart:
    """The band first, then a panel for each response level."""

    panels: Sequence[FieldPanel]
    notes: Sequence[Note]


def field_picture(result: Result, name: str, room: int) -> FieldChart:
    """`room` is the number of characters that fit along the axis."""
    field = (result.fields or {})[name]
    x = _coordinate_axis(np.array(field.coordinates), room)
    panels = [_band_panel(field, x), *(_level_panel(result, field, row, x) for row in field.response_levels)]
    return FieldChart(panels, list(_notes(result, name, field)))


def _coordinate_axis(coordinates: Floats, room: int) -> Axis:
    """By decades if the points spread more evenly so, as those of a frequency sweep do."""
    low, high = coordinates.min(), coordinates.max()
    if low > 0 and high >= 100 * low and len(coordinates) > 2:
        steps, ratios = np.abs(np.diff(coordinates)), np.abs(np.diff(np.log(coordinates)))
        if ratios.max() / ratios.sum() < steps.max() / steps.sum():
            return decade_axis(low, high, room)
    return value_axis(coordinates, room, whole=bool((coordinates % 1 == 0).all()))


def _band_panel(field: FieldResponse, x: Axis) -> FieldPanel:
    y = value_axis([*field.min, *field.max], _UPRIGHT_ROOM)
    ribbons = [
        Ribbon(
            "range",
            "Range of the sample" if field.sampled_range else "Range",
            COLOURS["band"],
            *_placed(field, x, y, field.min, field.max),
        )
    ]
    asked = [*(("p", row) for row in field.probability_levels), *(("b", row) for row in field.gen_reliability_levels)]
    for (letter, row), colour in zip(asked, cycle(_LEVEL_COLOURS), strict=False):
        ends = np.sort([row.belief, row.plausibility], axis=0)
        ribbons.append(Ribbon("quantile", f"{letter} = {level(row.level)}", colour, *_placed(field, x, y, *ends)))
    guides = [y.at(row.level) for row in field.response_levels if y.holds(row.level)]
    return FieldPanel("", y.title(""), x, x.title(field.axis), y, ribbons, guides)


def _level_panel(result: Result, field: FieldResponse, row: FieldLevel, x: Axis) -> FieldPanel:
    def chances(values: ArrayLike) -> Floats:
        if result.method.compute == "probabilities":
            return np.array(values)
        return np.asarray(np.vectorize(lambda index: Chance.of_reliability(index).p)(values))

    belief, plausibility = chances(row.belief), chances(row.plausibility)
    y, greatest = PROBABILITY, plausibility.max()
    if 0 < greatest < _TAIL:
        held = np.r_[belief, plausibility]
        least, deepest = held[held > 0].min(), greatest / 10**_DECADES_SHOWN
        y = log_axis(max(least, deepest), least >= deepest)
    ribbons = [Ribbon("measures", "", COLOURS["band"], *_placed(field, x, y, belief, plausibility))]
    if row.belief_interval and row.plausibility_interval:
        ends = chances(row.belief_interval).min(axis=1), chances(row.plausibility_interval).max(axis=1)
        if not np.allclose(y.place(ends), y.place([belief, plausibility]), rtol=0, atol=1e-3):
            ribbons.append(Ribbon("interval", "Interval", COLOURS["belief"], *_placed(field, x, y, *ends)))
    after = f" {sign(result)} {level(row.level)}){'' if y is PROBABILITY else ', log scale'}"
    return FieldPanel("P(", after, x, x.title(field.axis), y, ribbons)


def _placed(field: FieldResponse, x: Axis, y: Axis, low: ArrayLike, high: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """From left to right. More points than can be seen are merged outward, so that no peak is lost."""
    order = np.argsort(field.coordinates)
    places, low, high = x.place(field.coordinates)[order], y.place(low)[order], y.place(high)[order]
    if len(places) == 1:
        return places + np.array([-0.02, 0.02]), low.repeat(2), high.repeat(2)
    if len(places) <= _MOST_PLACES:
        return places, low, high
    starts = np.unique(np.floor(places * _MOST_PLACES / 2), return_index=True)[1]
    sides = np.column_stack([places[starts], places[np.r_[starts[1:], len(places)] - 1]]).ravel()
    return sides, np.minimum.reduceat(low, starts).repeat(2), np.maximum.reduceat(high, starts).repeat(2)


def _notes(result: Result, name: str, field: FieldResponse) -> Iterator[Note]:
    chance = f"P({name} {sign(result)} z)"
    reached = [
        word for word, rows in (("p", field.probability_levels), ("Phi(-b)", field.gen_reliability_levels)) if rows
    ]
    if reached:
        yield Note(f"Each inner band holds the z at which {chance} reaches {' or '.join(reached)}.")
    if open_ends := sum(math.isinf(low) or math.isinf(high) for low, high in zip(field.min, field.max, strict=True)):
        yield Note(f"Unbounded at {open_ends:,} of {len(field.min):,} points, where the band runs off the axis.")
