"""PNG, SVG and PDF: a row of panels for each response. The same result gives the same bytes."""

import io
import math
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import IO, Any

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from evprop.report.files import atomic_bytes
from evprop.report.parts.run import summary
from evprop.report.plot.fields import FieldChart, FieldPanel, field_picture
from evprop.report.plot.fonts import fonts_for
from evprop.report.plot.geometry import picture, verdict_text
from evprop.report.plot.panels import GREY, draw_field, draw_panel, draw_range, legend_entries
from evprop.report.plot.shapes import COLOURS, Chart, Note, Panel, RangeBar
from evprop.report.terminal import printable
from evprop.result.run import Result, kinds_of_bounds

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
_TITLE, _PANEL, _STRIP, _BAR, _UNDER = 0.36, 2.5, 1.1, 0.5, 0.48
_FIELD_LEFT, _FIELD_KEY = 0.25, 1.8  # more room for a field's values, and for the key to its bands
_WIDTHS = {1: 7.0, 2: 9.6, 3: 13.0}  # by the most panels in a row
_CHARACTER = 0.072  # a generous mean width
_ROOM = 44  # characters along the narrowest axis
_LONG_NAME = 30  # past this a title may shorten it
_ROWS_ON_A_PAGE = 3
_MOST_WARNINGS = 3
_DPI, _SCREEN_DPI, _MOST_PIXELS = 160, 100, 40e6

Legible = Callable[[str], str]


@dataclass(frozen=True)
class _PanelRow:
    name: str
    panels: Sequence[Panel | FieldPanel | RangeBar]
    notes: Sequence[Note]
    panel_height: float = _PANEL
    insets: tuple[float, float] = (0, 0)  # left and right

    @property
    def height(self) -> float:
        return _TITLE + self.panel_height + _UNDER + _LINE * len(self.notes) + 0.1


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows other figures only once pyplot has been imported."""
        image = io.BytesIO()
        with _quiet_fonts():
            self.savefig(image, format="png", dpi=_SCREEN_DPI)
        return image.getvalue()


def write_plot(result: Result, path: Path) -> None:
    """The ending picks the format."""
    kind = path.suffix.lower().removeprefix(".")
    with _styled(result, own_fonts=kind != "svg") as legible, atomic_bytes(path) as file:
        _save(_figures(result, legible, paged=kind == "pdf"), file, kind)


def result_figure(result: Result) -> Figure:
    with _styled(result, own_fonts=True) as legible:
        return next(_figures(result, legible, paged=False))


@contextmanager
def _styled(result: Result, own_fonts: bool) -> Iterator[Legible]:
    """The user's own matplotlib settings are neither used nor changed. An SVG's text is set by its viewer."""
    words = [*result.responses, *result.warnings, *(verdict.name or "" for verdict in result.requirements)]
    words += [name + field.axis for name, field in (result.fields or {}).items()]
    fonts = fonts_for(printable("".join(words)))

    def legible(text: str) -> str:
        text = " ".join(printable(text).split())
        return fonts.legible(text) if own_fonts else text

    with (
        matplotlib.style.context(["default", _STYLE | {"font.family": [*fonts.families, "sans-serif"]}]),
        _quiet_fonts(),
    ):
        yield legible


@contextmanager
def _quiet_fonts() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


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

    rows: list[_PanelRow] = []
    for name in result.fields or ():
        chart = field_picture(result, name, _ROOM)
        rows += _field_rows(legible(name), chart, wrapped(chart.notes), legible)
    for name, p in pictures.items():
        in_full = [Note(f"Response: {name}")] if _length(legible(name)) > _LONG_NAME else []
        if isinstance(p, Chart):
            rows.append(_PanelRow(legible(name), p.panels, wrapped([*in_full, *p.notes])))
        else:
            rows.append(_PanelRow(legible(name), [p], wrapped(in_full), _BAR))
    heading = wrapped(list(_heading(result)))
    if paged:
        for start in range(0, max(1, len(rows)), _ROWS_ON_A_PAGE):
            yield _figure(heading, [rows[start : start + _ROWS_ON_A_PAGE]], width)
    else:
        # Many responses go side by side, to keep the image from becoming a ribbon.
        across = max(1, round(math.sqrt(sum(row.height for row in rows) / width / 1.5)))
        down = max(1, math.ceil(len(rows) / across))
        yield _figure(heading, [rows[start : start + down] for start in range(0, max(1, len(rows)), down)], width)


def _field_rows(name: str, chart: FieldChart, notes: Sequence[Note], legible: Legible) -> Iterator[_PanelRow]:
    """One beneath another and equally wide, so that they share the axis."""
    band, *levels = (replace(panel, x_title=legible(panel.x_title)) for panel in chart.panels)
    insets = _FIELD_LEFT, _FIELD_KEY * band.needs_key
    yield _PanelRow(name, [band], notes, _PANEL, insets)
    yield from (_PanelRow(name, [panel], [], _STRIP, insets) for panel in levels)


def _heading(result: Result) -> Iterator[Note]:
    """A picture travels without its tables, so it carries the reasons to doubt it."""
    kinds = " and ".join(kinds_of_bounds(result))
    yield Note(f"{summary(result)}; {kinds} bounds", "" if result.convergence.converged else "fail")
    for i, verdict in enumerate(result.requirements, 1):
        if verdict.joint:  # it belongs to no one response's panels
            yield Note(verdict_text(f"R{i}", verdict), verdict.verdict)
    yield from (Note(f"Warning: {warning}", "inconclusive") for warning in result.warnings[:_MOST_WARNINGS])
    if len(result.warnings) > _MOST_WARNINGS:
        yield Note(f"... and {len(result.warnings) - _MOST_WARNINGS} more.", "inconclusive")


def _figure(heading: Sequence[Note], columns: Sequence[Sequence[_PanelRow]], width: float) -> Figure:
    top = _EDGE + _LINE * len(heading) + _LEGEND
    height = top + max(sum(row.height for row in column) for column in columns)
    figure = _Figure((width * len(columns), height))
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


def _draw_row(figure: Figure, row: _PanelRow, left: float, top: float, width: float) -> None:
    full_width, full_height = figure.get_size_inches()
    left, width = left + row.insets[0], width - sum(row.insets)
    pitch, bottom = (width - _EDGE) / len(row.panels), top - _TITLE - row.panel_height
    room = int((pitch - _LEFT) / _CHARACTER / 1.2)
    for i, panel in enumerate(row.panels):
        start, length = (left + i * pitch + _LEFT) / full_width, (pitch - _LEFT) / full_width
        axes = figure.add_axes((start, bottom / full_height, length, row.panel_height / full_height))
        if isinstance(panel, RangeBar):
            draw_range(axes, panel, _shorten(row.name, room // 2))
            title = f"{_shorten(row.name, room - len(panel.text) - 4)} in {panel.text}"
        else:
            if isinstance(panel, FieldPanel):
                draw_field(axes, panel, _shorten(panel.x_title, room))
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
