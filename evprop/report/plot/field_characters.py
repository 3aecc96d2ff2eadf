"""A field's band in characters, then Bel and Pl along the axis for each response level."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from evprop.evidence.arrays import Floats, Ints
from evprop.report.plot import characters
from evprop.report.plot.axes import MARGIN
from evprop.report.plot.characters import ASCII, BELIEF, PLAUSIBILITY, QUIET, UNICODE, Strokes
from evprop.report.plot.fields import FieldPanel, Ribbon, field_picture
from evprop.report.terminal import printable
from evprop.result.run import Result

_BAND_ROWS, _LEVEL_ROWS = 15, 6
# By whether only ASCII will do: where inner bands overlap, then each alone. They differ without colour too.
_INNER = {False: "█▒▚●◆■", True: "#+oxs%"}

Glyph = tuple[str, str]  # a character and its style


def field_text_plot(result: Result, name: str, width: int, *, ascii_only: bool) -> RenderableType:
    if width < characters.NARROWEST:
        return Text("Too narrow for a plot.", QUIET)
    width, strokes = min(width, characters.WIDEST), ASCII if ascii_only else UNICODE
    gutter = 2 + max(len(tick.label) for panel in field_picture(result, name, width).panels for tick in panel.y.ticks)
    columns = width - gutter
    chart = field_picture(result, name, columns)
    band, *levels = chart.panels
    lines = [*_band(band, name, columns, gutter, strokes, _INNER[ascii_only])]
    lines += [Text(printable(note.text), QUIET) for note in chart.notes]
    for panel in levels:
        lines += _level(panel, name, columns, gutter, strokes)
    return Group(*lines)


def _band(panel: FieldPanel, name: str, columns: int, gutter: int, strokes: Strokes, inner: str) -> Iterator[Text]:
    whole, *others = panel.ribbons
    glyphs = [(glyph, ribbon.colour) for ribbon, glyph in zip(others, cycle(inner[1:]), strict=False)]
    key = _title(panel, name).append(f"   {strokes.band * 2} {whole.label.lower()}", QUIET)
    for ribbon, (glyph, colour) in zip(others, glyphs, strict=True):
        key.append(f"   {glyph * 2} {ribbon.label}", colour)
    grid = [[(" ", "")] * columns for _ in range(_BAND_ROWS)]
    outer, overlap = (strokes.band, QUIET), (inner[0], QUIET)
    for ribbon, painted in zip((whole, *others), (outer, *glyphs), strict=True):
        for column, low, high in _spans(ribbon, columns, _BAND_ROWS):
            for row in range(low, high + 1):
                grid[row][column] = painted if painted is outer or grid[row][column] is outer else overlap
    yield key.append(f"   {inner[0] * 2} overlap" * any(overlap in row for row in grid), QUIET)
    yield from _framed(panel, grid, gutter, strokes)


def _level(panel: FieldPanel, name: str, columns: int, gutter: int, strokes: Strokes) -> Iterator[Text]:
    grid = [[(" ", "")] * columns for _ in range(_LEVEL_ROWS)]
    plausible = panel.ribbons[0].by_column(columns)[1] > panel.y.at(0)
    for column, low, high in _spans(panel.ribbons[0], columns, _LEVEL_ROWS):
        high = max(high, int(plausible[column]))  # a small Pl must not look like none
        for row in range(low, high):
            grid[row][column] = strokes.band, QUIET
        grid[low][column], grid[high][column] = (strokes.belief[0], BELIEF), (strokes.plausibility[0], PLAUSIBILITY)
    key = _title(panel, name).append(f"   {strokes.plausibility[0] * 2} Pl", PLAUSIBILITY)
    yield key.append(f"   {strokes.belief[0] * 2} Bel", BELIEF)
    yield from _framed(panel, grid, gutter, strokes)


def _title(panel: FieldPanel, name: str) -> Text:
    return Text.assemble((printable(f"{panel.title(name)} against {panel.x_title}"), "bold"))


def _spans(ribbon: Ribbon, columns: int, rows: int) -> Iterator[tuple[int, int, int]]:
    """Each column that it reaches, with its lowest and highest row there."""
    low, high = ribbon.by_column(columns)
    reached = np.flatnonzero(~np.isnan(low))
    return zip(reached.tolist(), _rows(low[reached], rows).tolist(), _rows(high[reached], rows).tolist(), strict=True)


def _rows(heights: Floats, rows: int) -> Ints:
    return np.clip(np.rint((heights - MARGIN) / (1 - 2 * MARGIN) * (rows - 1)), 0, rows - 1).astype(np.int64)


def _framed(panel: FieldPanel, grid: list[list[Glyph]], gutter: int, strokes: Strokes) -> Iterator[Text]:
    ticks, columns = panel.y.ticks, len(grid[0])
    labels = dict(zip(_rows(np.array([tick.at for tick in ticks]), len(grid)).tolist(), ticks, strict=True))
    for row in reversed(range(len(grid))):
        edge = f"{labels[row].label} {strokes.frame[3]}" if row in labels else strokes.frame[1]
        line = Text.assemble((edge.rjust(gutter), QUIET), *grid[row])
        line.rstrip()
        yield line
    yield Text.assemble((strokes.frame[2].rjust(gutter), QUIET), *characters.rule(panel.x, columns, strokes))
    yield characters.labels(panel.x, columns, gutter)
