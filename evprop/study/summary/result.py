"""A solved study as a result."""

import platform
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from evprop.deck.deck import Deck
from evprop.result.run import Convergence, Evaluations, FailedEvaluation, Ignorance, Method, Provenance, Result
from evprop.study.derived.gathering import describe_fields, with_events
from evprop.study.fingerprints import deck_hashes
from evprop.study.model.stack import Stack
from evprop.study.options import Options
from evprop.study.plan import solver_name
from evprop.study.solving import Solved
from evprop.study.summary import remarks
from evprop.study.summary.describing import describe_input
from evprop.study.summary.measuring import Measuring
from evprop.study.summary.requirements import judge
from evprop.study.summary.responses import describe_response


def summarise(deck: Deck, solved: Solved, evaluator: Stack, options: Options) -> Result:
    method = deck.method
    measurings = [Measuring(deck, solved, r, options.dakota_levels) for r in range(len(deck.response_names))]
    by_name = dict(zip(deck.response_names, measurings, strict=True))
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
        requirements=[with_events(judge(r, by_name[r.response], doubts), r) for r in deck.requirements],
        evidence={item.name: describe_input(item) for item in deck.inputs},
        state={held.name: held.value for held in deck.held},
        responses={name: describe_response(by_name[name]) for name in deck.quantities.scalars},
        fields=describe_fields(deck, measurings),
    )
    result._cells = solved.cells
    return result


def count_evaluations(evaluator: Stack) -> Evaluations:
    return Evaluations(total=evaluator.total, reused=evaluator.reused, failed=evaluator.failed)


def provenance(deck: Deck, evaluator: Stack, started: datetime, seconds: float) -> Provenance:
    return Provenance(
        versions=_versions(),
        deck=deck.path.name if deck.path else None,
        deck_path=deck.path and _whereabouts(deck.path),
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


def _whereabouts(deck: Path) -> str:
    """The same in every checkout: from the repository's root, or else from the current folder or the deck's own."""
    path = deck.absolute().parent.resolve() / deck.name
    roots = [folder for folder in path.parents if (folder / ".git").exists()]
    roots += [folder for folder in path.parents[1:] if folder == Path.cwd()]
    return path.relative_to(roots[0] if roots else path.parent.parent).as_posix()


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in ("evprop", "numpy", "scipy")}}
