"""Every example runs, and it and its result fit the published schemas."""

import json
import re
import shutil

import jsonschema
import pytest
import yaml
from studies import EXAMPLES, load

SCHEMAS = EXAMPLES.parent / "schemas"
DECKS = sorted(path for ending in ("yaml", "in") for path in (EXAMPLES / "decks").rglob(f"*.{ending}"))


def problems(instance, kind):
    validator = jsonschema.Draft202012Validator(load(SCHEMAS / f"{kind}.schema.json"))
    return [error.message for error in validator.iter_errors(instance)]


@pytest.mark.parametrize("path", DECKS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_example_deck(evprop, tmp_path, path):
    if path.suffix == ".yaml":
        assert problems(yaml.safe_load(path.read_text(encoding="utf-8")), "deck") == []
    program = {"ngspice": "ngspice", "calculix": "ccx"}.get(path.parent.name)
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    evprop("run", path.name, "-o", "result.json")
    result = load(tmp_path / "result.json")
    assert result["convergence"]["converged"]
    for response in result["responses"].values():
        del response["cells"][20:]
    assert problems(result, "result") == []


@pytest.mark.parametrize("path", sorted((EXAMPLES / "combine").glob("*.yaml")), ids=lambda path: path.name)
def test_example_of_combine(path):
    assert problems(yaml.safe_load(path.read_text()), "combine") == []


@pytest.mark.parametrize("kind", ["deck", "result", "combine"])
def test_schemas_are_in_step_with_the_models(evprop, kind):
    repair = f"run: evprop schema {kind} > schemas/{kind}.schema.json"
    assert json.loads(evprop("schema", kind).stdout) == load(SCHEMAS / f"{kind}.schema.json"), repair


def test_the_deck_schema_catches_what_an_editor_should_flag():
    deck = yaml.safe_load((EXAMPLES / "decks/textbook/expression.yaml").read_text())
    deck["method"]["global_evidence"] |= {"sead": 1, "solver": "sqp"}
    assert problems(deck, "deck")
    methods = load(SCHEMAS / "deck.schema.json")["$defs"]["GlobalMethod"]["properties"]
    assert "ego" in methods["solver"]["enum"]
    assert all("description" in entry for entry in methods.values())


@pytest.mark.parametrize("name", ["holdup", "transient"])
def test_the_decks_that_other_tests_run_fit_the_schema_too(name):
    assert problems(yaml.safe_load((EXAMPLES / name / "deck.yaml").read_text(encoding="utf-8")), "deck") == []


@pytest.mark.parametrize("kind", ["deck", "result"])
def test_every_key_is_documented(kind):
    """The manual outlines a result, and leaves to its schema the fields that are described there."""
    manual = "".join(page.read_text(encoding="utf-8") for page in (EXAMPLES.parent / "docs").glob("*.md"))
    named = set(re.findall(r"\w+", " ".join(re.findall(r"(?s)```.*?```|``.*?``|`[^`]*`", manual))))
    schema = load(SCHEMAS / f"{kind}.schema.json")
    keys = (item for block in (schema, *schema["$defs"].values()) for item in block.get("properties", {}).items())
    assert {key for key, entry in keys if kind == "deck" or "description" not in entry} - named == set()


def test_the_readme_shows_what_its_example_prints(evprop, tmp_path):
    blocks = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", (EXAMPLES.parent / "README.md").read_text(encoding="utf-8")))
    shutil.copytree(EXAMPLES / "decks/cantilever", tmp_path, dirs_exist_ok=True)
    printed = evprop("run", "deck.yaml").stdout
    assert [part for part in blocks["text"].split("\n\n") if part not in printed] == []
