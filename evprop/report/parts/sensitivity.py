"""A ranking of the variables, told."""

from collections.abc import Iterator

from evprop.report.parts.layout import Heading, Line, Part, Table, count, level, number, probability
from evprop.report.parts.run import estimate
from evprop.result.sensitivity import Gap, Pinching, ResponseSensitivity, Sensitivity

_BAR_WIDTH = 24


def sensitivity_parts(sensitivity: Sensitivity) -> Iterator[Part]:
    for name, response in sensitivity.responses.items():
        yield Heading(name, f"area between Bel and Pl {_area(response)}, {response.bounds} bounds")
        rows = [
            [p.variable, str(p.pinched_to), _area(p), _percent(p.reduction), _bar(p.reduction)]
            for p in response.pinchings
        ]
        header = ["Variable", "Pinched to", "Area left", "Removed", ""]
        yield Table("Area removed by knowing one variable", header, rows, text_columns=(0, 4))
        if response.gaps:
            rows = [["(none)", *(_gap(gap) for gap in response.gaps)]]
            rows += [
                [p.variable, *(f"{_gap(g)} ({_percent(g.reduction)})" for g in p.gaps)] for p in response.pinchings
            ]
            header = ["Pinched", *(f"z = {level(gap.level)}" for gap in response.gaps)]
            yield Table("Pl - Bel left at each level (share removed)", header, rows, text_columns=(0,))
    evaluations = sensitivity.evaluations
    yield Line(f"{count(evaluations.total, 'evaluation')}, {evaluations.reused:,} of them reused.", "quiet")


def _area(item: Pinching | ResponseSensitivity) -> str:
    return estimate(item.area, item.area_interval, lambda area: number(area, 4))


def _gap(gap: Gap) -> str:
    return estimate(gap.gap, gap.interval, probability)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{round(share, 3) + 0.0:.1%}"


def _bar(share: float | None) -> str:
    return "\N{FULL BLOCK}" * round(_BAR_WIDTH * max(share or 0, 0))
