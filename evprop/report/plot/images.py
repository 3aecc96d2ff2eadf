"""PNG, SVG and PDF: a row of panels for each response. The same result gives the same bytes."""

import math
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import IO, Any

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from evprop.report.files import atomic_bytes
from evprop.report.parts.run import summary
from evprop.report.plot.fonts import fonts_for
from evprop.report.plot.geometry import picture
from evprop.report.plot.panels import GREY, draw_panel, draw_range, legend_entries
from evprop.report.plot.shapes import COLOURS, Chart, Note, Panel, RangeBar
from evprop.report.terminal import printable
from evprop.result.run import Result

_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.edgecolor": GREY,
    "axes.labelcolor": GREY,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "path.simplify": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "evprop",
    "pdf.fonttype": 42,
}
# In inches.
_EDGE, _LEFT, _LINE, _LEGEND = 0.2, 0.6, 0.18, 0.32
_TITLE, _PANEL, _BAR, _UNDER = 0.36, 2.5, 0.5, 0.48
_WIDTHS = {1: 7.0, 2: 9.6, 3: 13.0}  # by the most panels in a row
_CHARACTER = 0.072  # a generous mean width
_ROOM = 44  # characters along the narrowest axis
_LONG_NAME = 30  # past this a title may shorten it
_ROWS_ON_A_PAGE = 3
_MOST_WARNINGS = 3
_DPI, _MOST_PIXELS = 160, 40e6

Legible = Callable[[str], str]


@dataclass(frozen=True)
class _Row:
    name: str
    panels: Sequence[Panel | RangeBar]
    notes: Sequence[Note]

    @property
    def panel_height(self) -> float:
        return _BAR if isinstance(self.panels[0], RangeBar) else _PANEL

    @property
    def height(self) -> float:
        return _TITLE + self.panel_height + _UNDER + _LINE * len(self.notes) + 0.1


def write_plot(result: Result, path: Path) -> None:
    """The ending picks the format. The user's own matplotlib settings are neither used nor changed."""
    kind = path.suffix.lower().removeprefix(".")
    words = [*result.responses, *result.warnings, *(verdict.name or "" for verdict in result.requirements)]
    fonts = fonts_for(printable("".join(words)))

    def legible(text: str) -> str:
        text = " ".join(printable(text).split())
        return text if kind == "svg" else fonts.legible(text)  # an SVG's text is set by its viewer

    style = _STYLE | {"font.family": [*fonts.families, "sans-serif"]}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings(), atomic_bytes(path) as file:
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        _save(_figures(result, legible, paged=kind == "pdf"), file, kind)


def _save(figures: Iterator[Figure], file: IO[bytes], kind: str) -> None:
    if kind == "pdf":
        with PdfPages(file, metadata={"CreationDate": None}) as pages:
            for figure in figures:
                pages.savefig(figure)
        return
    figure = next(figures)
    dpi = min(_DPI, math.sqrt(_MOST_PIXELS / math.prod(figure.get_size_inches())))
    figure.savefig(file, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)


def _figures(result: Result, legible: Legible, paged: bool) -> Iterator[Figure]:
    pictures = {name: picture(result, name, _ROOM) for name in result.responses}
    width = _WIDTHS[max((len(p.panels) for p in pictures.values() if isinstance(p, Chart)), default=1)]

    def wrapped(notes: Sequence[Note]) -> list[Note]:
        room = int((width - _LEFT - _EDGE) / _CHARACTER)
        return [Note(line, note.verdict) for note in notes for line in _wrap(legible(note.text), room)]

    rows = []
    for name, p in pictures.items():
        in_full = [Note(f"Response: {name}")] if _length(legible(name)) > _LONG_NAME else []
        if isinstance(p, Chart):
            rows.append(_Row(legible(name), p.panels, wrapped([*in_full, *p.notes])))
        else:
            rows.append(_Row(legible(name), [p], wrapped(in_full)))
    heading = wrapped(list(_heading(result)))
    if paged:
        for start in range(0, max(1, len(rows)), _ROWS_ON_A_PAGE):
            yield _figure(heading, [rows[start : start + _ROWS_ON_A_PAGE]], width)
    else:
        # Many responses go side by side, to keep the image from becoming a ribbon.
        across = max(1, round(math.sqrt(sum(row.height for row in rows) / width / 1.5)))
        down = max(1, math.ceil(len(rows) / across))
        yield _figure(heading, [rows[start : start + down] for start in range(0, max(1, len(rows)), down)], width)


def _heading(result: Result) -> Iterator[Note]:
    """A picture travels without its tables, so it carries the reasons to doubt it."""
    kinds = " and ".join(dict.fromkeys(response.bounds for response in result.responses.values()))
    yield Note(f"{summary(result)}; {kinds} bounds", "" if result.convergence.converged else "fail")
    yield from (Note(f"Warning: {warning}", "inconclusive") for warning in result.warnings[:_MOST_WARNINGS])
    if len(result.warnings) > _MOST_WARNINGS:
        yield Note(f"... and {len(result.warnings) - _MOST_WARNINGS} more.", "inconclusive")


def _figure(heading: Sequence[Note], columns: Sequence[Sequence[_Row]], width: float) -> Figure:
    top = _EDGE + _LINE * len(heading) + _LEGEND
    height = top + max(sum(row.height for row in column) for column in columns)
    figure = Figure((width * len(columns), height))
    _write(figure, heading, _LEFT, height - _EDGE)
    if entries := list(legend_entries([panel for column in columns for row in column for panel in row.panels])):
        figure.legend(
            handles=entries,
            loc="lower left",
            bbox_to_anchor=(_LEFT, height - top + 0.05),
            bbox_transform=figure.dpi_scale_trans,
            ncols=len(entries),
            columnspacing=1.4,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
        )
    for i, column in enumerate(columns):
        for row, above in zip(column, accumulate((row.height for row in column), initial=top), strict=False):
            _draw_row(figure, row, i * width, height - above, width)
    return figure


def _draw_row(figure: Figure, row: _Row, left: float, top: float, width: float) -> None:
    full_width, full_height = figure.get_size_inches()
    pitch, bottom = (width - _EDGE) / len(row.panels), top - _TITLE - row.panel_height
    room = int((pitch - _LEFT) / _CHARACTER / 1.2)
    for i, panel in enumerate(row.panels):
        start, length = (left + i * pitch + _LEFT) / full_width, (pitch - _LEFT) / full_width
        axes = figure.add_axes((start, bottom / full_height, length, row.panel_height / full_height))
        if isinstance(panel, RangeBar):
            draw_range(axes, panel, _shorten(row.name, room // 2))
            title = f"{_shorten(row.name, room - len(panel.text) - 4)} in {panel.text}"
        else:
            draw_panel(axes, panel)
            title = panel.title(_shorten(row.name, room - len(panel.title(""))))
        axes.set_title(title, loc="left", size=10, y=1)
    _write(figure, row.notes, left + _LEFT, bottom - _UNDER)


def _write(figure: Figure, lines: Sequence[Note], left: float, top: float) -> None:
    for i, line in enumerate(lines):
        colour = COLOURS.get(line.verdict, GREY)
        figure.text(left, top - _LINE * (i + 0.7), line.text, color=colour, transform=figure.dpi_scale_trans)


def _length(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" or c in "MW" else 1 for c in text)


def _shorten(text: str, room: int) -> str:
    """From the middle, since names of a family differ at one end or the other."""
    if _length(text) <= room:
        return text
    kept = max(1, (room * len(text) // _length(text) - 1) // 2)
    return f"{text[:kept]}\N{HORIZONTAL ELLIPSIS}{text[-kept:]}"


def _wrap(text: str, room: int) -> list[str]:
    return textwrap.wrap(text, room * len(text) // _length(text))
