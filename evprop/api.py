"""The job of `evprop run`, from Python."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from evprop.deck.deck import Deck
from evprop.deck.errors import DeckError
from evprop.deck.loading import DeckLike, load_deck
from evprop.models.errors import ModelError, SetupError
from evprop.report.files import OutputError
from evprop.report.outputs import Outputs, run_outputs
from evprop.result.run import Result
from evprop.study.options import Options
from evprop.study.run import run_study

__all__ = ["DeckError", "ModelError", "OutputError", "Result", "SetupError", "run"]


def run(deck: DeckLike, *, jobs: int | None = None, resume: bool = False, scheduler: str | None = None) -> Result:
    """Run a deck, given as a path or as a mapping, and write the files that its `environment` names.

    The result's attributes are the fields of the JSON result. A requirement that is not met raises nothing: see
    `Result.passed`. Warnings go through the `warnings` module.

    Raises DeckError for a bad deck, ModelError if the model fails, OutputError if a file cannot be written, and
    SetupError for trouble with the store or the cluster.
    """
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs}")
    loaded = load_deck(deck)
    outputs = checked_outputs(loaded)
    told: list[str] = []
    result = run_study(loaded, Options(jobs=jobs, resume=resume, scheduler=scheduler, warn=told.append))
    outputs.write(result)
    for text in dict.fromkeys(told + result.warnings):
        warnings.warn(text, stacklevel=2)
    return result


def checked_outputs(
    deck: Deck,
    paths: Iterable[Path] = (),
    cells: Path | None = None,
    curves: Path | None = None,
    all_cells: bool = False,
    baseline: Path | None = None,
) -> Outputs[Result]:
    """The deck's own outputs and these, all known to be writable."""
    environment = deck.environment

    def beside_deck(*names: str | None) -> list[Path]:
        return [deck.folder / name for name in names if name]

    outputs = run_outputs(
        [*beside_deck(*environment.output), *paths],
        [*beside_deck(environment.cells_file), *filter(None, [cells])],
        [*beside_deck(environment.curves_file), *filter(None, [curves])],
        all_cells or environment.all_cells,
    )
    outputs.check([*deck.files, *beside_deck(deck.method.import_points_file), *filter(None, [deck.path, baseline])])
    return outputs
