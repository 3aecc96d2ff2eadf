"""Axes that map values onto [0, 1], with their ticks. Every picture is drawn in that unit square.

No renderer ever sees a response's own numbers, so huge offsets and tiny magnitudes are dealt with once, here.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evprop.evidence.arrays import Floats

MARGIN = 0.04  # of an axis, left free at each end
_ZERO_STRIP = 0.12  # of a log axis, between its least decade and the place of zero
_MOST_TICKS = 8
_LONGEST_LABEL = 9


class Tick(NamedTuple):
    at: float
    label: str


@dataclass(frozen=True)
class Axis:
    """`low` and `high` lie one margin inside the ends. Tick labels are the values less `offset`."""

    low: float
    high: float
    ticks: tuple[Tick, ...]
    offset: Decimal = Decimal(0)

    def place(self, values: ArrayLike) -> Floats:
        """What lies beyond the axis is put at its end."""
        half = 1.0 if math.isfinite(self.high - self.low) else 0.5
        with np.errstate(over="ignore"):
            share = (np.asarray(values, float) * half - self.low * half) / (self.high * half - self.low * half)
        return np.asarray(np.clip(MARGIN + (1 - 2 * MARGIN) * share, 0, 1))

    def at(self, value: float) -> float:
        return float(self.place(value))

    def holds(self, value: float) -> bool:
        return 0 < self.at(value) < 1

    def title(self, quantity: str) -> str:
        return f"{quantity} {'-' if self.offset > 0 else '+'} {_label(abs(self.offset))}" if self.offset else quantity


@dataclass(frozen=True)
class LogAxis(Axis):
    """Probabilities from `low` to 1 by decades. Anything less, zero included, has one place beneath them."""

    def place(self, values: ArrayLike) -> Floats:
        values = np.asarray(values, float)
        share = 1 - np.log(np.maximum(values, self.low)) / math.log(self.low)
        start = MARGIN + _ZERO_STRIP
        return np.where(values < self.low * (1 - 1e-9), MARGIN, start + (1 - MARGIN - start) * share)


@dataclass(frozen=True)
class DecadeAxis(Axis):
    """For positive values. `low` and `high` are logarithms."""

    def place(self, values: ArrayLike) -> Floats:
        return super().place(np.log10(values))


PROBABILITY = Axis(0, 1, tuple(Tick(MARGIN + (1 - 2 * MARGIN) * k / 5, f"{k / 5:g}") for k in range(6)))


def log_axis(least: float, nothing_less: bool) -> LogAxis:
    """Down to the decade of `least`. The bottom tick says 0 only if `nothing_less` is drawn there."""
    decades = min(300, max(1, math.ceil(-math.log10(least) - 1e-10)))
    stride = math.ceil(decades / (_MOST_TICKS - 2))
    bare = LogAxis(10.0 ** -(stride * math.ceil(decades / stride)), 1, ())
    ticks = [Tick(bare.at(10.0**-k), _label(Decimal(f"1e-{k}"))) for k in range(0, decades + stride, stride)]
    return LogAxis(bare.low, 1, (Tick(MARGIN, "0" if nothing_less else "less"), *ticks[::-1]))


def decade_axis(low: float, high: float, room: int) -> DecadeAxis:
    ends = math.log10(low), math.log10(high)
    # A power of ten takes about twice the room of its exponent.
    exponents = _ticks(Decimal(ends[0]), Decimal(ends[1]), room // 2, whole=True)
    return DecadeAxis(*ends, tuple(Tick(at, _label(Decimal(f"1e{exponent}"))) for at, exponent in exponents))


def value_axis(values: ArrayLike, room: int, whole: bool = False) -> Axis:
    """Over the finite `values`, with labels that fit side by side in `room` characters, at integers if `whole`."""
    low, high = _extent(np.asarray(values, float))
    ends = Decimal(low), Decimal(high)
    ticks = _ticks(*ends, room, whole)
    offset = Decimal(0)
    if any(len(tick.label) > _LONGEST_LABEL for tick in ticks):
        unit = Decimal(10) ** ((ends[1] - ends[0]).adjusted() + 1)
        offset = (ends[0] / unit).to_integral_value() * unit
        ticks = _ticks(ends[0] - offset, ends[1] - offset, room, whole)
    return Axis(low, high, ticks, offset)


def _extent(values: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    if low < high:
        return low, high
    pad, greatest = abs(low) / 10 or 1.0, float(np.finfo(float).max)
    return max(low - pad, -greatest), min(high + pad, greatest)


def _ticks(low: Decimal, high: Decimal, room: int, whole: bool) -> tuple[Tick, ...]:
    """The densest round values that fit, but two at least. In decimals, since a tick may fall between two floats."""
    span = (high - low) / Decimal(1 - 2 * MARGIN)
    start = low - span * Decimal(MARGIN)
    found: tuple[Tick, ...] = ()
    for step in _round_steps(max(0, span.adjusted() - 1) if whole else span.adjusted() - 1):
        values = [k * step for k in range(math.ceil(start / step), math.floor((start + span) / step) + 1)]
        if len(values) < 2 and found:
            break
        found = tuple(Tick(float((value - start) / span), _label(value)) for value in values)
        widest = max((len(tick.label) for tick in found), default=0)
        if len(found) <= _MOST_TICKS and widest + 2 <= room * step / span:
            break
    return found


def _round_steps(exponent: int) -> Iterator[Decimal]:
    return (digit * Decimal(10) ** power for power in itertools.count(exponent) for digit in (1, 2, 5))


def _label(value: Decimal) -> str:
    value = value.normalize()
    plain, scientific = f"{value:f}", f"{value:e}".replace("e+", "e")
    return plain if -4 < value.adjusted() < 6 or len(plain) < len(scientific) else scientific
