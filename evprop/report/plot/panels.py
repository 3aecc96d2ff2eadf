"""One panel drawn on matplotlib axes that span the unit square."""

from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from evprop.report.plot.axes import Axis
from evprop.report.plot.fields import FieldPanel
from evprop.report.plot.fonts import DEFAULT_FAMILY
from evprop.report.plot.shapes import COLOURS, Limit, Mark, Panel, RangeBar

GREY = "#5b6570"
# Pl is the broader and paler, so both show where they meet and in a grey print.
_CURVES: dict[str, dict[str, Any]] = {
    "plausibility": {"color": COLOURS["plausibility"], "linewidth": 2.2, "marker": "o", "markersize": 6},
    "belief": {"color": COLOURS["belief"], "linewidth": 1.2, "marker": "s", "markersize": 3.8},
}
_GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "linestyle": (0, (1, 2.5))}
_INTERVAL: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": (0, (4, 2))}
_INNER_OPACITY = "59"  # so that bands show through each other
_RULED_OUT = f"{GREY}1c"


def draw_panel(axes: Axes, panel: Panel) -> None:
    _frame(axes, panel.x, panel.x.title("z"))
    _scale(axes, panel.y)
    band = panel.band
    # Drawn as steps, each height needs a point at the last edge too.
    heights = {measure: [*getattr(band, measure), getattr(band, measure)[-1]] for measure in _CURVES}
    lower, upper = heights["belief"], heights["plausibility"]
    axes.fill_between(band.edges, lower, upper, step="post", color=COLOURS["band"], linewidth=0)
    for x in panel.upright_guides:
        axes.axvline(x, **_GUIDE)
    for y in panel.flat_guides:
        axes.axhline(y, **_GUIDE)
    for limit in panel.limits:
        _limit(axes, limit)
    for measure, style in _CURVES.items():
        axes.step(band.edges, heights[measure], where="post", color=style["color"], linewidth=style["linewidth"])
    for measure in _CURVES:
        _marks(axes, [mark for mark in panel.marks if mark.measure == measure], _CURVES[measure])


def draw_field(axes: Axes, panel: FieldPanel, x_title: str) -> None:
    _frame(axes, panel.x, x_title)
    _scale(axes, panel.y)
    keyed = []
    for kind, label, colour, x, low, high in panel.ribbons:
        if kind == "interval":
            axes.plot(x, low, x, high, **_INTERVAL)
        elif kind == "measures":
            axes.fill_between(x, low, high, color=colour, linewidth=0)
            for heights, style in zip((high, low), _CURVES.values(), strict=True):
                axes.plot(x, heights, color=style["color"], linewidth=style["linewidth"])
        else:
            face, edge = (colour, GREY) if kind == "range" else (colour + _INNER_OPACITY, colour)
            keyed.append(axes.fill_between(x, low, high, facecolor=face, linewidth=0, label=label))
            axes.plot(x, low, x, high, color=edge, linewidth=0.9)
    for y in panel.flat_guides:
        axes.axhline(y, **_GUIDE)
    if panel.needs_key:
        axes.legend(handles=keyed, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)


def draw_range(axes: Axes, bar: RangeBar, quantity: str) -> None:
    _frame(axes, bar.x, bar.x.title(quantity))
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.add_patch(Rectangle((bar.left, 0.3), bar.right - bar.left, 0.4, color=COLOURS["band"]))
    for end in (bar.left, bar.right):
        if 0 < end < 1:
            axes.plot([end, end], [0.2, 0.8], color=COLOURS["belief"], linewidth=1.6)
        else:
            axes.plot([end], [0.5], marker=">" if end else "<", color=COLOURS["belief"], clip_on=False)
    axes.plot(bar.attained, [0.5] * len(bar.attained), **_CURVES["plausibility"], linestyle="")


def legend_entries(pictured: Sequence[Panel | FieldPanel | RangeBar]) -> Iterator[Artist]:
    panels = [panel for panel in pictured if isinstance(panel, Panel)]
    fields = [panel for panel in pictured if isinstance(panel, FieldPanel)]
    ribbons = {ribbon.kind for panel in fields for ribbon in panel.ribbons}
    if panels or "measures" in ribbons:
        yield from (Line2D([], [], label=measure.capitalize(), **style) for measure, style in _CURVES.items())
    if any(isinstance(bar, RangeBar) and bar.attained for bar in pictured):
        yield Line2D([], [], label="Returned by the model", linestyle="", **_CURVES["plausibility"])
    if any(panel.upright_guides or panel.flat_guides for panel in panels) or any(panel.flat_guides for panel in fields):
        yield Line2D([], [], label="Level", **_GUIDE)
    if any(mark.has_interval for panel in panels for mark in panel.marks):
        yield Line2D([], [], label="Interval", color=GREY, marker="|", markersize=10, linestyle="")
    elif "interval" in ribbons:
        yield Line2D([], [], label="Interval", **_INTERVAL)
    if any(panel.limits for panel in panels):
        yield Patch(label="Ruled out by a requirement", edgecolor=GREY, facecolor=_RULED_OUT, linewidth=0.8)


def _frame(axes: Axes, x: Axis, title: str) -> None:
    axes.set_xticks([tick.at for tick in x.ticks], [tick.label for tick in x.ticks])
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=title, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)


def _scale(axes: Axes, y: Axis) -> None:
    axes.set_yticks([tick.at for tick in y.ticks], [tick.label for tick in y.ticks])
    axes.grid(axis="y", color="#e6e9ec", linewidth=0.6)


def _limit(axes: Axes, limit: Limit) -> None:
    box, colour = limit.box, COLOURS[limit.verdict]
    size = box.right - box.left, box.top - box.bottom
    axes.add_patch(Rectangle((box.left, box.bottom), *size, facecolor=_RULED_OUT, linewidth=0))
    axes.plot([limit.x, limit.x, limit.far_x], [limit.far_y, limit.y, limit.y], color=colour, linewidth=1.2)
    badge = {"boxstyle": "round,pad=0.22", "facecolor": colour, "linewidth": 0}
    font = {"family": [DEFAULT_FAMILY, "sans-serif"], "size": 7.5, "weight": "bold"}  # other fonts may have no bold
    axes.text(*limit.tag_place, limit.tag, font, color="white", ha="center", va="center", bbox=badge)


def _marks(axes: Axes, marks: Sequence[Mark], style: dict[str, Any]) -> None:
    for box in (mark.interval for mark in marks if mark.has_interval):
        cap = "_" if box.left == box.right else "|"
        ends = [box.left, box.right], [box.bottom, box.top]
        axes.plot(*ends, color=style["color"], linewidth=1, marker=cap, markersize=8)
    places = [mark.x for mark in marks], [mark.y for mark in marks]
    axes.plot(*places, linestyle="", markeredgecolor="white", markeredgewidth=0.5, zorder=4, **style)
