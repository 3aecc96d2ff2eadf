"""The jobs of `evprop run`, `evprop report` and `evprop sensitivity`, from Python."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from evprop.deck.deck import Deck
from evprop.deck.errors import DeckError
from evprop.deck.loading import DeckLike, load_deck
from evprop.models.errors import ModelError, SetupError
from evprop.notebook import ShownResult as Result
from evprop.notebook import ShownSensitivity
from evprop.report.files import OutputError
from evprop.report.outputs import Outputs, run_outputs
from evprop.result import run as results
from evprop.result.reading import read_result
from evprop.study.options import Options
from evprop.study.run import run_study
from evprop.study.sensitivity import PinchError, pinched_inputs, run_sensitivity

__all__ = ["DeckError", "ModelError", "OutputError", "Result", "SetupError", "load", "run", "sensitivity"]


def run(deck: DeckLike, *, jobs: int | None = None, resume: bool = False, scheduler: str | None = None) -> Result:
    """Run a deck, given as a path or as a mapping, and write the files that its `environment` names.

    In a mapping, a NumPy array may stand wherever a list does.

    The result's attributes are the fields of the JSON result. A requirement that is not met raises nothing: see
    `Result.passed`. Warnings go through the `warnings` module.

    Raises DeckError for a bad deck, ModelError if the model fails, OutputError if a file cannot be written, and
    SetupError for trouble with the store or the cluster.
    """
    told: list[str] = []
    options, loaded = _options(jobs, resume, scheduler, told), load_deck(_plain(deck))
    outputs = checked_outputs(loaded)
    result = run_study(loaded, options)
    outputs.write(result)
    _warn(told + result.warnings)
    return Result.from_record(result)


def load(path: str | os.PathLike[str]) -> Result:
    """Read a JSON result, as `evprop run -o FILE.json` writes it. Raises ValueError if the file is not one."""
    return Result.from_record(read_result(Path(path)))


def sensitivity(
    deck: DeckLike,
    *,
    pinch: Mapping[str, float | str] | None = None,
    element: Mapping[str, int] | None = None,
    jobs: int | None = None,
    resume: bool = True,
    scheduler: str | None = None,
) -> ShownSensitivity:
    """Pinch each variable in turn, and rank them by how far Bel and Pl close up.

    A variable goes to its midpoint, unless `pinch` gives a value or `element` a focal element, counted from 1.
    Raises ValueError if these do not fit the deck, and otherwise as `run` does.
    """
    told: list[str] = []
    loaded = load_deck(_plain(deck))
    values, elements = ({name: str(each) for name, each in (given or {}).items()} for given in (pinch, element))
    try:
        pinched = pinched_inputs(loaded, values, elements)
    except PinchError as error:
        raise ValueError(str(error)) from None
    ranking = run_sensitivity(loaded, pinched, _options(jobs, resume and loaded.interface.recorded, scheduler, told))
    _warn(told + ranking.warnings)
    return ShownSensitivity.from_record(ranking)


def _options(jobs: int | None, resume: bool, scheduler: str | None, told: list[str]) -> Options:
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs}")
    return Options(jobs=jobs, resume=resume, scheduler=scheduler, warn=told.append)


def _warn(texts: list[str]) -> None:
    for text in dict.fromkeys(texts):
        warnings.warn(text, stacklevel=3)


def _plain(value: Any) -> Any:
    """With lists for arrays, series and ranges, Python's numbers for NumPy's, and text for paths."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.float16 | np.float32):
        return float(str(value))  # 0.1 as it was typed, and not 0.10000000149
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and not value.ndim:
        return None if np.ma.is_masked(value) else _plain(value[()])
    if isinstance(value, list | tuple | range) or (hasattr(value, "tolist") and not callable(value)):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def checked_outputs(
    deck: Deck,
    paths: Iterable[Path] = (),
    cells: Path | None = None,
    curves: Path | None = None,
    all_cells: bool = False,
    baseline: Path | None = None,
) -> Outputs[results.Result]:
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
