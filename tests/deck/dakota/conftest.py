"""Dakota input files, built from a small valid one by replacing some of its blocks."""

import shutil
from pathlib import Path

import pytest

from evprop.deck.errors import DeckError
from evprop.deck.loading import load_deck

SAMPLES = Path(__file__).parents[2] / "data" / "dakota" / "decks"
BLOCKS = {
    "method": "global_evidence",
    "variables": "continuous_interval_uncertain 1 lower_bounds 1 upper_bounds 2",
    "interface": "direct analysis_drivers 'text_book'",
    "responses": "response_functions 1 no_gradients no_hessians",
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Writes study.in in the launch directory, a line to a block. `more` adds variables to ciuv_1."""
    monkeypatch.chdir(tmp_path)

    def write(more="", after="", **blocks):
        blocks = BLOCKS | blocks
        lines = [f"{name} {text} {more * (name == 'variables')}" for name, text in blocks.items() if text is not None]
        Path("study.in").write_text("\n".join([*lines, after]), encoding="utf-8")
        return "study.in"

    return write


@pytest.fixture
def refusal(study):
    def message(**blocks):
        with pytest.raises(DeckError) as caught:
            load_deck(study(**blocks))
        return str(caught.value)

    return message


@pytest.fixture
def sample(tmp_path, monkeypatch):
    """Copies one of the sample decks, by its number, into the launch directory."""
    monkeypatch.chdir(tmp_path)

    def copy(number):
        (folder,) = SAMPLES.glob(f"{number:02}_*")
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
        return tmp_path / f"{folder.name}.in"

    return copy
