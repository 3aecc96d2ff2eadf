"""The shape of the project: which package may import which, and what the docs point at."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

from evprop.bounding.solvers import SOLVERS

ROOT = Path(__file__).parents[1]
MOST_FILES = 20
MAY_IMPORT = {
    "text": set(),
    "evidence": set(),
    "models": {"text"},
    "store": {"models"},
    "evaluation": {"models", "store"},
    "bounding": {"evidence"},
    "deck": {"text", "evidence"},
    "result": {"evidence"},
    "study": {"text", "evidence", "models", "store", "evaluation", "bounding", "deck", "result"},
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


def test_every_package_has_its_place():
    packages = {path.parent.name for path in (ROOT / "evprop").glob("*/__init__.py")}
    assert packages == {*MAY_IMPORT, "cli"}


def test_the_solvers_folder_lists_the_solvers_alone():
    assert {path.stem for path in (ROOT / "evprop/bounding/solvers").glob("[!_]*.py")} == set(SOLVERS)


def test_a_folder_can_be_read_at_a_glance():
    sizes = Counter(path.parent for top in ("evprop", "tests") for path in (ROOT / top).rglob("[!_]*.py"))
    assert {str(folder): size for folder, size in sizes.items() if size > MOST_FILES} == {}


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
