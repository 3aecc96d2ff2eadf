"""What the terminal, the image files and the page draw of a response, in the unit square with y upward."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.measures import Curves
from evprop.report.plot.axes import Axis

COLOURS = {
    "belief": "#14467f",
    "plausibility": "#d9730d",
    "band": "#d5e3f1",
    "pass": "#17733a",
    "fail": "#bd2419",
    "inconclusive": "#8a6100",
}

Measure = Literal["belief", "plausibility"]


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


@dataclass(frozen=True, eq=False)
class StepBand:
    """Two staircases: entry i of each holds from edges[i] to edges[i + 1]."""

    edges: Floats
    belief: Floats
    plausibility: Floats

    @classmethod
    def of(cls, curves: Curves, x: Axis, y: Axis, columns: int = 300) -> "StepBand":
        """Past as many steps as `columns`, those within one column are merged outward."""
        if len(curves.levels) > columns:
            # With the first and last level of each column kept, only stretches inside a column are widened.
            last = np.flatnonzero(np.diff(np.floor(x.place(curves.levels) * columns)))
            curves = curves.outward(np.unique(np.r_[0, last, last + 1, len(curves.levels) - 1]))
        return cls(np.r_[0, x.place(curves.levels), 1], y.place(curves.belief), y.place(curves.plausibility))


class Mark(NamedTuple):
    """A tabulated value. `interval` is flat or upright, and a point where there is none."""

    measure: Measure
    x: float
    y: float
    interval: Box

    @property
    def has_interval(self) -> bool:
        left, right, bottom, top = self.interval
        return max(right - left, top - bottom) > 1e-6


class Limit(NamedTuple):
    """The corner of the panel that a requirement rules out: it is met if the band stays outside."""

    tag: str
    verdict: str
    x: float
    y: float
    far_x: int
    far_y: int

    @property
    def box(self) -> Box:
        return Box(min(self.x, self.far_x), max(self.x, self.far_x), min(self.y, self.far_y), max(self.y, self.far_y))

    @property
    def tag_place(self) -> tuple[float, float]:
        """On the upright edge, away from the corner that the band may come close to."""
        return self.x, (self.y + 3 * self.far_y) / 4


@dataclass(frozen=True, eq=False)
class Panel:
    above: bool
    """Whether the event is response > z."""
    tail: bool
    x: Axis
    y: Axis
    band: StepBand
    upright_guides: Sequence[float]
    flat_guides: Sequence[float]
    marks: Sequence[Mark]
    limits: Sequence[Limit]

    def title(self, name: str) -> str:
        chance = f"P({name} {'>' if self.above else '<='} z)"
        return f"{'Upper' if self.above else 'Lower'} tail: {chance}, log scale" if self.tail else chance


class Note(NamedTuple):
    """A line of the key beneath a response's panels."""

    text: str
    verdict: str = ""


@dataclass(frozen=True, eq=False)
class Chart:
    """The whole of both curves first, then any tails."""

    panels: Sequence[Panel]
    notes: Sequence[Note]


@dataclass(frozen=True)
class RangeBar:
    """For a response with no curves. An unbounded end reaches the end of the axis."""

    x: Axis
    left: float
    right: float
    text: str
    attained: Sequence[float]
    """The extreme values that the model returned."""
