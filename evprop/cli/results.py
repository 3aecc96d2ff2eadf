"""A run's result on the screen."""

from evprop.cli.console import draw, out, show, warn
from evprop.report.parts.fields import field_parts
from evprop.report.parts.gate import gate_parts
from evprop.report.parts.layout import Line
from evprop.report.parts.run import evidence_parts, failure_parts, note_parts, response_parts, summary
from evprop.result.run import Result


def show_result(result: Result, plot: bool | None) -> None:
    """Verdicts and warnings come last, where the eye lands."""
    show([Line(summary(result)), *evidence_parts(result), *note_parts(result)])
    for name in result.fields or ():
        show(field_parts(result, name))
        if plot is not False:  # the picture is a field's report, so a log has it too
            from evprop.report.plot.field_characters import field_text_plot

            draw(field_text_plot(result, name, out.width, ascii_only=out.options.ascii_only))
    if plot is None:
        plot = out.is_terminal and not result.method.range_only
    for name in result.responses:
        show(response_parts(result, name))
        if plot:
            from evprop.report.plot.characters import text_plot

            draw(text_plot(result, name, out.width, ascii_only=out.options.ascii_only))
    show([*failure_parts(result), *gate_parts(result)])
    for warning in result.warnings:
        warn(warning)
