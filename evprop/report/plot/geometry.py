"""A response's curves, levels and requirements, placed on their axes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from evprop.evidence.measures import Chance, Curves, RandomSet
from evprop.report.parts import gate as gate_parts
from evprop.report.parts.layout import digits_for, number
from evprop.report.plot.axes import PROBABILITY, Axis, log_axis, value_axis
from evprop.report.plot.shapes import Box, Chart, Limit, Mark, Measure, Note, Panel, RangeBar, StepBand
from evprop.result.cells import CellTable
from evprop.result.run import Result
from evprop.result.verdicts import Verdict

_TAIL = 0.01  # a probability that a linear axis cannot show
_REQUIRED_TAIL = 0.1  # a limit that is read more easily on a log axis
_TAIL_WIDTH = 0.15  # of the axis, for a tail that nothing asks about to be worth a panel
_DEEPEST = 1e-12  # a log axis goes lower only for what was asked


class _Plotted(NamedTuple):
    """A value of Bel or Pl of response > z, or of response <= z, with the ends of its interval."""

    measure: Measure
    above: bool
    z: Sequence[float]
    chances: Sequence[Chance]

    def of_event(self, above: bool) -> tuple[Measure, list[float]]:
        """Bel of an event is 1 - Pl of its opposite."""
        if above == self.above:
            return self.measure, [chance.p for chance in self.chances]
        return "belief" if self.measure == "plausibility" else "plausibility", [c.complement for c in self.chances]


def picture(result: Result, name: str, room: int, tails: bool = True) -> Chart | RangeBar:
    """`room` is the number of characters that fit along the axis."""
    above = result.method.distribution == "complementary"
    curves = _curves(result, name, above)
    if curves is None:
        return _range_bar(result, name, room)
    plotting = _Plotting(result, name, curves, room)
    panels = [plotting.panel(above, PROBABILITY, curves), *(plotting.tails() if tails else ())]
    return Chart(panels, list(plotting.notes()))


def _cells(result: Result, name: str) -> CellTable | None:
    """If the curves are sums over them."""
    return None if result.method.dependence == "unknown" else result.responses[name].cells


def _curves(result: Result, name: str, above: bool) -> Curves | None:
    """From the cells where they are at hand, because 1 - Bel loses a small tail and stored curves may be thinned."""
    if result.method.range_only:
        return None
    if (cells := _cells(result, name)) is not None:
        return RandomSet(cells.bpa, cells.min, cells.max, result.ignorance.tails).curves(above)
    stored = result.responses[name].curves
    if stored is None:
        return None
    belief, plausibility = np.array(stored.belief), np.array(stored.plausibility)
    if above != (result.method.distribution == "complementary"):
        belief, plausibility = 1 - plausibility, 1 - belief
    return Curves(np.array(stored.levels), belief, plausibility, stored.exact)


def _range_bar(result: Result, name: str, room: int) -> RangeBar:
    response = result.responses[name]
    extremes = (*response.lowest_cells[:1], *response.highest_cells[:1])
    seen = [cell.value for cell in extremes if cell.value is not None and math.isfinite(cell.value)]
    x, digits = value_axis([response.min, response.max, *seen], room), digits_for(response.min, response.max)
    text = f"[{number(response.min, digits)}, {number(response.max, digits)}]"
    return RangeBar(x, x.at(response.min), x.at(response.max), text, [x.at(value) for value in seen])


class _Plotting:
    def __init__(self, result: Result, name: str, curves: Curves, room: int) -> None:
        self._result, self._name, self._curves = result, name, curves
        self._above = result.method.distribution == "complementary"
        self._verdicts = {f"R{i}": v for i, v in enumerate(result.requirements, 1) if v.response == name}
        self._rows = list(_tabulated(result, name))
        self._levels = [row.level for row in result.responses[name].response_levels]
        self._x = _response_axis(curves, [*self._levels, *(v.level for v in self._verdicts.values())], room)

    def panel(self, above: bool, y: Axis, curves: Curves) -> Panel:
        x, response, tail = self._x, self._result.responses[self._name], y is not PROBABILITY
        chances = [Chance.of(row.level) for row in response.probability_levels]
        chances += [Chance.of_reliability(row.level) for row in response.gen_reliability_levels]
        verdicts = self._verdicts_on(above) if tail else self._verdicts
        readings = [*self._rows, *map(_judged, verdicts.values())]
        limits = (_limit(tag, verdict, above, x, y) for tag, verdict in verdicts.items())
        return Panel(
            above=above,
            tail=tail,
            x=x,
            y=y,
            band=StepBand.of(curves, x, y),
            upright_guides=[x.at(z) for z in self._levels if x.holds(z)],
            flat_guides=[y.at(chance.p if above == self._above else chance.complement) for chance in chances],
            marks=[_mark(reading, above, x, y) for reading in readings if x.holds(reading.z[0])],
            limits=[limit for limit in limits if limit.x != limit.far_x],
        )

    def tails(self) -> Iterator[Panel]:
        for above in self._tail_sides():
            curves = self._curves if above == self._above else _curves(self._result, self._name, above)
            assert curves is not None
            held = np.r_[curves.belief, curves.plausibility]
            least = held[held > 0].min(initial=1.0)
            wanted = [*self._asked(above), *map(_allowance, self._verdicts_on(above).values())]
            deepest = min(max(least, _DEEPEST), _TAIL, *(p for p in wanted if p > 0))
            # A tail found by subtraction from stored curves may hide a mass below their rounding.
            subtracted = above != self._above and _cells(self._result, self._name) is None
            yield self.panel(above, log_axis(deepest, deepest <= least and not subtracted), curves)

    def notes(self) -> Iterator[Note]:
        for tag, verdict in self._verdicts.items():
            text = verdict_text(tag, verdict)
            yield Note(text + ("" if self._x.holds(verdict.level) else " (level off the axis)"), verdict.verdict)
        if off := sum(not self._x.holds(z) for z in self._levels):
            yield Note(f"Response levels off the axis: {off} of {len(self._levels)}.")
        if not self._curves.exact:
            yield Note("The steps are merged outward, so the band encloses the exact one.")

    def _tail_sides(self) -> list[bool]:
        """Those that requirements lie in; failing that, one that a level lies in, or one that is long."""
        sides = [above for above in (self._above, not self._above) if self._verdicts_on(above) or not self._verdicts]
        required = [above for above in sides if any(map(self._in_a_tail, self._verdicts_on(above).values()))]
        asked = [above for above in sides if any(0 < p < _TAIL for p in self._asked(above))]
        return required or asked[:1] or [above for above in sides if self._tail_width(above) >= _TAIL_WIDTH][:1]

    def _verdicts_on(self, above: bool) -> dict[str, Verdict]:
        return {tag: verdict for tag, verdict in self._verdicts.items() if wrong_above(verdict) == above}

    def _in_a_tail(self, verdict: Verdict) -> bool:
        return _allowance(verdict) <= _REQUIRED_TAIL * (1 + 1e-9) and self._x.holds(verdict.level)

    def _asked(self, above: bool) -> list[float]:
        """The plausibilities of this side that the tables and verdicts speak of."""
        readings = (reading.of_event(above) for reading in (*self._rows, *map(_judged, self._verdicts.values())))
        return [p for measure, chances in readings if measure == "plausibility" for p in chances]

    def _tail_width(self, above: bool) -> float:
        levels, belief, plausibility, _ = self._curves
        tail = (plausibility if above == self._above else 1 - belief)[1:-1]
        return float(np.diff(self._x.place(levels))[(tail > 0) & (tail < _TAIL)].sum())


def _response_axis(curves: Curves, levels: Sequence[float], room: int) -> Axis:
    """A level is taken in unless it would squeeze the curves into a sliver."""
    ends = curves.levels[[0, -1]].tolist() if len(curves.levels) else []
    if ends and ends[0] < ends[1]:
        reach = 2 * (ends[1] - ends[0])
        levels = [z for z in levels if ends[0] - reach <= z <= ends[1] + reach]
    return value_axis([*ends, *levels], room)


def _tabulated(result: Result, name: str) -> Iterator[_Plotted]:
    response, above = result.responses[name], result.method.distribution == "complementary"
    computed = Chance.of if result.method.compute == "probabilities" else Chance.of_reliability
    for rows, asked in (
        (response.response_levels, None),
        (response.probability_levels, Chance.of),
        (response.gen_reliability_levels, Chance.of_reliability),
    ):
        for row in rows:
            found: dict[Measure, list[float]] = {
                "plausibility": [row.plausibility, *(row.plausibility_interval or ())],
                "belief": [row.belief, *(row.belief_interval or ())],
            }
            for measure, values in found.items():
                if asked is None:
                    yield _Plotted(measure, above, [row.level], list(map(computed, values)))
                else:
                    yield _Plotted(measure, above, values, [asked(row.level)])


def _judged(verdict: Verdict) -> _Plotted:
    chances = [Chance.of(verdict.value), Chance.of(verdict.judged_value)]
    return _Plotted(verdict.measure, verdict.event == "above", [verdict.level], chances)


def _mark(reading: _Plotted, above: bool, x: Axis, y: Axis) -> Mark:
    measure, chances = reading.of_event(above)
    across, up = x.place(reading.z).tolist(), y.place(chances).tolist()
    return Mark(measure, across[0], up[0], Box(min(across), max(across), min(up), max(up)))


def verdict_text(tag: str, verdict: Verdict) -> str:
    return f"{tag} {verdict.verdict.upper()}: {gate_parts.title(verdict)}, value {gate_parts.measured(verdict)}"


def wrong_above(verdict: Verdict) -> bool:
    """Whether the values that count against a requirement lie above its level."""
    return (verdict.event == "above") == (verdict.measure == "plausibility")


def _allowance(verdict: Verdict) -> float:
    """The most plausibility that the wrong side of the level may have."""
    return verdict.limit if verdict.measure == "plausibility" else 1 - verdict.limit


def _limit(tag: str, verdict: Verdict, above: bool, x: Axis, y: Axis) -> Limit:
    """The curves are monotone, so a limit at a level holds for all the wrong side of it."""
    limit = verdict.limit if above == (verdict.event == "above") else 1 - verdict.limit
    right = wrong_above(verdict)
    return Limit(tag, verdict.verdict, x.at(verdict.level), y.at(limit), int(right), int(right == above))
