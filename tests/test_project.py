"""The shape of the project: which package may import which, and what the docs point at."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "evidence": set(),
    "models": set(),
    "bounding": {"evidence"},
    "deck": {"evidence"},
    "result": {"evidence"},
    "study": {"evidence", "models", "bounding", "deck", "result"},
    "report": {"result", "evidence"},
}


def nodes(package):
    return (
        node for path in (ROOT / "evprop" / package).rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    )


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    modules = [node.module or "" for node in nodes(package) if isinstance(node, ast.ImportFrom)]
    imported = {module.split(".")[1] for module in modules if module.startswith("evprop.")}
    assert imported - {package} <= MAY_IMPORT[package]
    assert "click" not in modules


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_in_the_docs_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8")) if anchor and target.exists() else []
        anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(f"{path}#{anchor}")
    assert broken == []
