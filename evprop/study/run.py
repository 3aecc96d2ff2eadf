"""A deck into a result."""

import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version

import numpy as np

from evprop.deck.deck import Deck
from evprop.evaluation.evaluator import Evaluator
from evprop.evidence.cells import Cells
from evprop.result.run import Convergence, Evaluations, FailedEvaluation, Ignorance, Method, Provenance, Result
from evprop.study.fingerprints import deck_hashes, search_key
from evprop.study.model.imported_points import read_points
from evprop.study.model.opening import open_evaluator
from evprop.study.options import Options
from evprop.study.plan import plan_cells, solver_name
from evprop.study.solving import Known, solve
from evprop.study.summary import remarks
from evprop.study.summary.describing import describe_input
from evprop.study.summary.measuring import Measuring
from evprop.study.summary.requirements import judge
from evprop.study.summary.responses import describe_response

# A Python model that takes this long a point, and has taken this long in all, earns the hint.
SLOW_SECONDS, SLOW_TOTAL_SECONDS = 0.01, 1.0


def run_study(deck: Deck, options: Options) -> Result:
    """What is known before the model runs is told through `options.warn` at once, and is in the result too."""
    started, clock = datetime.now(UTC), time.perf_counter()
    joint = plan_cells(deck, deck.inputs)
    cells = joint.cells()
    with open_model(deck, cells, options) as (evaluator, known):
        solved = solve(deck, joint, cells, evaluator, known, options.on_progress)

    method = deck.method
    measurings = [Measuring(deck, solved, r, options.dakota_levels) for r in range(len(deck.response_names))]
    doubts = remarks.search_warnings(deck, solved, evaluator.failed)
    result = Result(
        variables=list(deck.uncertain_names),
        evaluations=count_evaluations(evaluator),
        method=Method(
            name=deck.method_name,
            solver=solver_name(deck),
            seed=method.seed,
            distribution=method.distribution,
            compute=method.compute,
            dependence=method.dependence,
            cell_samples=method.cell_samples,
            dakota_levels=options.dakota_levels,
        ),
        cell_count=solved.cells.count,
        convergence=Convergence(
            converged=solved.converged, stop_reason=solved.bounds.stop, mass_in_doubt=solved.mass_of(~solved.settled)
        ),
        ignorance=Ignorance(tails=solved.cells.ignorance, failures=solved.mass_of(solved.failed)),
        warnings=remarks.deck_warnings(deck) + doubts,
        notes=remarks.notes(deck, solved, measurings),
        requirements=[judge(r, measurings[deck.response_names.index(r.response)], doubts) for r in deck.requirements],
        evidence={item.name: describe_input(item) for item in deck.inputs},
        state={held.name: held.value for held in deck.held},
        responses={measuring.name: describe_response(measuring) for measuring in measurings},
    )
    result.provenance = _provenance(deck, evaluator, started, time.perf_counter() - clock)
    result._cells = solved.cells
    return result


@contextmanager
def open_model(deck: Deck, cells: Cells, options: Options) -> Iterator[tuple[Evaluator, Known | None]]:
    """The evaluator, and the earlier evaluations that the solver starts from."""
    for warning in remarks.deck_warnings(deck):
        options.warn(warning)
    earlier = [_imported(deck, cells, options)] if deck.method.import_points_file else []
    watched: list[Evaluator] = []

    def on_evaluations(total: int) -> None:
        options.on_evaluations(total)
        if watched and (seconds := watched[0].model_seconds) > max(SLOW_TOTAL_SECONDS, SLOW_SECONDS * total):
            watched.clear()
            options.warn(
                f"The model takes about {seconds / total:.2g} s an evaluation, and 'auto' makes many; "
                "'solver: ego' needs far fewer."
            )

    key = search_key(deck, cells)
    with open_evaluator(deck, cells.variables, replace(options, on_evaluations=on_evaluations), key) as evaluator:
        if solver_name(deck) == "auto":
            watched.append(evaluator)
        if solver_name(deck) in ("ego", "sbgo"):
            earlier.append(_inside(cells, evaluator.earlier()))
        known = None
        if any(len(points) for points, _ in earlier):
            known = np.concatenate([points for points, _ in earlier]), np.concatenate([values for _, values in earlier])
            evaluator.adopt(*known)
        yield evaluator, known


def count_evaluations(evaluator: Evaluator) -> Evaluations:
    return Evaluations(total=evaluator.total, reused=evaluator.reused, failed=evaluator.failed)


def _imported(deck: Deck, cells: Cells, options: Options) -> Known:
    name = str(deck.method.import_points_file)
    listed = read_points(deck.folder / name, deck, cells.variables, options.warn)
    kept = _inside(cells, listed)
    if outside := len(listed[0]) - len(kept[0]):
        options.warn(f"{name}: {outside:,} of {len(listed[0]):,} points lie outside the cells and are not used.")
    return kept


def _inside(cells: Cells, known: Known) -> Known:
    inside = cells.covers(known[0])
    return known[0][inside], known[1][inside]


def _provenance(deck: Deck, evaluator: Evaluator, started: datetime, seconds: float) -> Provenance:
    return Provenance(
        versions=_versions(),
        deck=deck.path.name if deck.path else None,
        deck_hashes=deck_hashes(deck),
        model_hash=evaluator.fingerprint,
        started=started.isoformat(timespec="seconds"),
        seconds=round(seconds, 3),
        model_seconds=round(evaluator.model_seconds, 3),
        failures=[
            FailedEvaluation(
                inputs=dict(f.inputs), message=f.message, directory=f.directory, error_output=f.output or None
            )
            for f in evaluator.failures
        ],
    )


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in ("evprop", "numpy", "scipy")}}
