"""A solved study as a result."""

import platform
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from evprop.deck.deck import Deck
from evprop.result.run import Convergence, Evaluations, FailedEvaluation, Ignorance, Method, Provenance, Result
from evprop.study.derived.reassembling import describe_fields, with_events
from evprop.study.fingerprints import deck_hashes
from evprop.study.model.stack import Stack
from evprop.study.options import Options
from evprop.study.plan import solver_name
from evprop.study.solving import Solved
from evprop.study.summary import remarks
from evprop.study.summary.describing import describe_input
from evprop.study.summary.measuring import Measuring
from evprop.study.summary.requirements import judge
from evprop.study.summary.responses import describe_fuzzy, describe_response


def summarise(deck: Deck, parts: Sequence[Solved], evaluator: Stack, options: Options) -> Result:
    """Each of the `parts` has the cells of some responses. Until the run has ended, some may be missing."""
    method = deck.method
    measurings: dict[str, Measuring] = {}
    doubts, notes = [], list(deck.notes)
    for solved in parts:
        own = [Measuring(solved, r, options.dakota_levels) for r in range(len(solved.deck.response_names))]
        measurings |= {measuring.name: measuring for measuring in own}
        whose = f"{', '.join(solved.deck.response_names)}: " * (len(parts) > 1)
        doubts += [whose + doubt for doubt in remarks.search_warnings(solved, evaluator.failed)]
        notes += [whose + note for note in (*_own_inputs(deck, solved), *remarks.notes(solved, own))]
    responses = {name: describe_response(measurings[name]) for name in deck.quantities.scalars if name in measurings}
    for name, response in responses.items():
        solved = measurings[name].solved
        response.variables = list(solved.deck.uncertain_names) if _own_inputs(deck, solved) else None
        if solved.cuts:
            response.fuzzy = describe_fuzzy(Measuring(solved.cuts, measurings[name].response))
    worst = min(parts, key=lambda solved: solved.converged)
    result = Result(
        variables=list(deck.uncertain_names),
        evaluations=count_evaluations(evaluator),
        method=Method(
            name=deck.method_name,
            solver=solver_name(worst.deck),
            seed=method.seed,
            distribution=method.distribution,
            compute=method.compute,
            dependence=method.dependence,
            cell_samples=method.sample_size,
            probability_tolerance=method.probability_tolerance if any(each.weighted for each in parts) else None,
            dakota_levels=options.dakota_levels,
        ),
        cell_count=sum(solved.cells.count for solved in parts),
        convergence=Convergence(
            converged=worst.converged,
            stop_reason=worst.stop,
            mass_in_doubt=max(solved.mass_of(~solved.settled) for solved in parts),
        ),
        ignorance=Ignorance(
            tails=max(solved.cells.ignorance for solved in parts),
            failures=max(solved.mass_of(solved.failed) for solved in parts),
        ),
        warnings=remarks.deck_warnings(deck) + doubts,
        notes=notes,
        requirements=[
            with_events(judge(each, measurings[each.response], doubts), each)
            for each in deck.requirements
            if each.response in measurings
        ],
        evidence={item.name: describe_input(item) for item in deck.inputs},
        state={held.name: held.value for held in deck.held},
        responses=responses,
        fields=describe_fields(deck, list(measurings.values())),
    )
    result._cells = parts[0].cells if len(parts) == 1 and not _own_inputs(deck, parts[0]) else None
    return result


def _own_inputs(deck: Deck, solved: Solved) -> list[str]:
    """A note, if these cells are of fewer inputs than the deck has."""
    names = solved.deck.uncertain_names
    return [f"The formula uses only {', '.join(names)}, so the cells are theirs."] * (names != deck.uncertain_names)


def count_evaluations(evaluator: Stack) -> Evaluations:
    return Evaluations(total=evaluator.total, reused=evaluator.reused, failed=evaluator.failed)


def provenance(deck: Deck, evaluator: Stack, started: datetime, seconds: float) -> Provenance:
    return Provenance(
        versions=_versions(),
        deck=deck.path.name if deck.path else None,
        deck_path=_whereabouts(deck.path) if deck.path else None,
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
