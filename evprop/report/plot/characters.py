"""Bel and Pl as a staircase of characters. The two differ in stroke as well as in colour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from evprop.evidence.arrays import Floats, Ints
from evprop.report.plot.axes import MARGIN, Axis
from evprop.report.plot.geometry import picture
from evprop.report.plot.shapes import Panel, RangeBar
from evprop.report.terminal import printable
from evprop.result.run import Result

_ROWS = 9
WIDEST = 78
NARROWEST = 24
_GUTTER = 6  # a probability's label and the axis


class Strokes(NamedTuple):
    """A curve's are: flat, upright, the top and foot of a fall, the foot and top of a rise."""

    belief: str
    plausibility: str
    band: str
    frame: str  # flat, upright, corner, tick across, tick down
    limit: str


UNICODE = Strokes("─│┐└┘┌", "━┃┓┗┛┏", "░", "─│└┤┬", "▲")
ASCII = Strokes("******", "######", ".", "-|+++", "^")
BELIEF, PLAUSIBILITY, QUIET = "blue", "yellow", "dim"
_VERDICTS = {"pass": "green", "fail": "red", "inconclusive": "yellow"}

_Glyphs = list[tuple[str, str]]  # characters and their styles


def text_plot(result: Result, name: str, width: int, *, ascii_only: bool) -> RenderableType:
    columns = min(width, WIDEST) - _GUTTER
    if width < NARROWEST:
        return Text("Too narrow for a plot.", QUIET)
    strokes = ASCII if ascii_only else UNICODE
    drawn = picture(result, name, columns, tails=False)
    if isinstance(drawn, RangeBar):
        first, last = _columns([drawn.left, drawn.right], columns)
        bar = " " * (_GUTTER + first) + strokes.plausibility[0] * (last - first + 1)
        axis = Text(" " * _GUTTER).append(Text.assemble(*rule(drawn.x, columns, strokes)))
        title = Text(printable(f"{drawn.x.title(name)}: range {drawn.text}"), "bold")
        return Group(title, Text(bar, PLAUSIBILITY), axis, labels(drawn.x, columns))
    panel = drawn.panels[0]
    rule_row = rule(panel.x, columns, strokes)
    for limit in sorted(panel.limits, key=lambda limit: limit.verdict != "pass"):
        if 0 < limit.x < 1:
            rule_row[_columns([limit.x], columns)[0]] = strokes.limit, _VERDICTS[limit.verdict]
    lines = [Text.assemble((_gutter(row, strokes), QUIET), *cells) for row, cells in _grid(panel, columns, strokes)]
    for line in lines:
        line.rstrip()
    foot = Text.assemble((strokes.frame[2].rjust(_GUTTER), QUIET), *rule_row)
    return Group(_key(panel, name, strokes), *lines, foot, labels(panel.x, columns))


def _key(panel: Panel, name: str, strokes: Strokes) -> Text:
    key = Text.assemble((printable(panel.title(name)), "bold"))
    if panel.x.offset:
        key.append(f" against {panel.x.title('z')}", "bold")
    key.append(f"   {strokes.plausibility[0] * 2} Pl", PLAUSIBILITY).append(f"   {strokes.belief[0] * 2} Bel", BELIEF)
    if any(0 < limit.x < 1 for limit in panel.limits):
        key.append(f"   {strokes.limit} requirement", QUIET)
    return key


def _grid(panel: Panel, columns: int, strokes: Strokes) -> list[tuple[int, _Glyphs]]:
    """From the top row down. In each column a curve runs from its height at the left edge to that at the right."""
    steps = np.searchsorted(panel.band.edges[1:-1], np.linspace(0, 1, columns + 1))
    belief, plausibility = _rows(panel.band.belief[steps]), _rows(panel.band.plausibility[steps])
    grid: list[_Glyphs] = [[(" ", "")] * columns for _ in range(_ROWS)]
    for column in range(columns):
        sides = slice(column, column + 2)
        for row in range(belief[sides].min(), plausibility[sides].max()):
            grid[row][column] = strokes.band, QUIET
        for heights, pen, style in (
            (belief, strokes.belief, BELIEF),
            (plausibility, strokes.plausibility, PLAUSIBILITY),
        ):
            left, right = heights[sides]
            for row in range(min(left, right), max(left, right) + 1):
                grid[row][column] = pen[0 if left == right else 1], style
            if left != right:
                start, end = (pen[2], pen[3]) if left > right else (pen[4], pen[5])
                grid[left][column], grid[right][column] = (start, style), (end, style)
    return list(enumerate(grid))[::-1]


def _rows(heights: Floats) -> Ints:
    return np.rint((heights - MARGIN) / (1 - 2 * MARGIN) * (_ROWS - 1)).astype(np.int64)


def _columns(places: Sequence[float], columns: int) -> list[int]:
    return [min(int(place * columns), columns - 1) for place in places]


def _gutter(row: int, strokes: Strokes) -> str:
    return (strokes.frame[1] if row % 2 else f"{row / (_ROWS - 1):g} {strokes.frame[3]}").rjust(_GUTTER)


def rule(x: Axis, columns: int, strokes: Strokes) -> _Glyphs:
    ticks = _columns([tick.at for tick in x.ticks], columns)
    return [(strokes.frame[4 if column in ticks else 0], QUIET) for column in range(columns)]


def labels(x: Axis, columns: int, gutter: int = _GUTTER) -> Text:
    line = ""
    for column, tick in zip(_columns([tick.at for tick in x.ticks], columns), x.ticks, strict=True):
        start = min(gutter + column - len(tick.label) // 2, gutter + columns - len(tick.label))
        if start > len(line):
            line = line.ljust(start) + tick.label
    return Text(line, QUIET)
