"""JUnit XML: a test case for each requirement and for the baseline."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from evprop.report.files import write_text
from evprop.report.parts.gate import comparison_parts, explanation, measured, title
from evprop.report.parts.layout import Heading, Line, Part
from evprop.report.parts.run import summary
from evprop.report.terminal import printable
from evprop.result.run import Result
from evprop.result.verdicts import Comparison


class _Case(NamedTuple):
    group: str
    name: str
    failure: str | None
    details: str


def write_run(result: Result, path: Path) -> None:
    _write(result.provenance.deck_path or result.provenance.deck or path.name, list(_run_cases(result)), path)


def write_comparison(comparison: Comparison, path: Path) -> None:
    _write(f"compare {comparison.baseline}", [_baseline_case(comparison)], path)


def _run_cases(result: Result) -> Iterator[_Case]:
    for verdict in result.requirements:
        outcome = f"{verdict.verdict}: value {measured(verdict)}, margin {verdict.margin:+.4g}"
        if verdict.verdict == "pass":
            yield _Case("requirements", title(verdict), None, "\n".join([outcome, *verdict.basis]))
        else:
            yield _Case(
                "requirements", title(verdict), outcome, "\n".join([_plain(explanation(verdict)), *verdict.basis])
            )
    if result.comparison:
        yield _baseline_case(result.comparison)
    elif not result.requirements:  # CI servers take a report with no case for a fault
        yield _Case("run", "the study ran", None, "\n".join([summary(result), *result.warnings]))


def _baseline_case(comparison: Comparison) -> _Case:
    failure = f"drift from {comparison.baseline}. {comparison.cause}" if comparison.differences else None
    return _Case("baseline", "no drift from the baseline", failure, _plain(comparison_parts(comparison)))


def _plain(parts: Iterable[Part]) -> str:
    lines = []
    for part in parts:
        if isinstance(part, Heading):
            lines.append(f"{part.text}: {part.detail}")
        elif isinstance(part, Line):
            lines.append(part.text)
        else:
            rows = ([cell.text if isinstance(cell, Line) else cell for cell in row] for row in part.rows)
            lines += filter(None, [part.title, *(" | ".join(row) for row in (part.header, *rows))])
    return "\n".join(lines)


def _write(study: str, cases: list[_Case], path: Path) -> None:
    """GitLab shows only the first of the cases that share a class and a name, whichever file they come from."""
    counts = {"tests": str(len(cases)), "failures": str(sum(case.failure is not None for case in cases)), "errors": "0"}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", {"name": printable(f"evprop {study}"), **counts})
    seen = Counter[str]()
    for case in cases:
        seen[case.name] += 1
        name = case.name if seen[case.name] == 1 else f"{case.name} ({seen[case.name]})"
        names = {"classname": printable(f"evprop.{case.group}.{study}"), "name": printable(name)}
        element = ElementTree.SubElement(suite, "testcase", names)
        if case.failure is None:
            body = ElementTree.SubElement(element, "system-out")
        else:
            body = ElementTree.SubElement(element, "failure", message=printable(case.failure))
        body.text = printable(case.details)
    ElementTree.indent(root)
    write_text(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n')
