"""The warnings and notes that go with a result."""

from dataclasses import replace

from evprop.deck.deck import Deck
from evprop.evidence.confidence import CONFIDENCE
from evprop.study.size import count_in_words, has_open_slices, joint_of
from evprop.study.solving import Solved
from evprop.study.summary.measuring import Measuring


def deck_warnings(deck: Deck) -> list[str]:
    """Those known before the model runs."""
    warnings = list(deck.warnings)
    if not deck.range_only:
        warnings += [f"{item.name}: {warning}" for item in deck.inputs for warning in item.warnings]
    return warnings


def search_warnings(solved: Solved, failed: int) -> list[str]:
    deck, warnings = solved.deck, list(solved.warnings)
    if solved.weighted and solved.drawing_stop and solved.settled.all():
        causes = {
            "max_function_evaluations": "max_function_evaluations was reached",
            "interrupted": "it was interrupted",
        }
        warnings.append(
            f"The estimate did not converge: {causes.get(solved.drawing_stop, 'the draws reached their limit')} before "
            "every value was within probability_tolerance. The intervals show how far it got."
        )
    elif not solved.converged:
        stop = solved.stop
        cause = f"stopped at {stop}, which can be raised" if stop.startswith("max_") else "left cells unfinished"
        effects = {"certified": "their enclosures are true but wide", "estimated": "the intervals are wide"}
        effect = effects.get(solved.bounds.kind, "Bel and Pl may be off by as much")
        doubt = f"Cells of mass {solved.mass_of(~solved.settled):.6g} are in doubt, so {effect}."
        warnings.append(
            f"The search did not converge: it {cause}. {'The range may be wider.' if deck.range_only else doubt}"
        )
    count = f"{failed:,} evaluation{'s' * (failed != 1)} failed"
    if solved.failed.any() and deck.range_only:
        warnings.append(f"{count}, so the range counts as unbounded.")
    elif solved.failed.any():
        mass = solved.mass_of(solved.failed)
        warnings.append(
            f"{count}. The cells that hold them, of mass {mass:.6g}, count as unbounded: "
            f"Bel falls and Pl rises by up to {mass:.6g}."
        )
    elif failed:
        warnings.append(f"{count}, and the deck's recover values were used as if the model had returned them.")
    return warnings


def notes(solved: Solved, measurings: list[Measuring]) -> list[str]:
    deck = solved.deck
    method, found = deck.method, list(solved.notes)
    if deck.range_only and (cut := [item.name for item in deck.inputs if item.variable.ignorance]):
        found.append(f"The range leaves out the cut tails of {', '.join(cut)}.")
    if solved.cells.ignorance:
        found.append(
            f"Mass {solved.cells.ignorance:.3g} in the cut tails of distributions counts as ignorance in Bel and Pl; "
            "the range, expected value and area leave it out."
        )
    if method.dependence == "unknown":
        found.append("Dependence is unknown: Bel is the least and Pl the greatest over all joint masses.")
    if solved.sampling:
        how = "by mass"
        if solved.weighted:
            how = "with weights" + f", out of {count_in_words(joint_of(deck).count)}" * (not has_open_slices(deck))
        found.append(
            f"{solved.sampling.draws:,} cells were drawn {how}; intervals hold at {CONFIDENCE:.0%} confidence."
        )
    if solved.unsliced is not None:
        found.append("Slices widen the gap between Bel and Pl; the intervals reach to where they would be without.")
        if has_open_slices(deck) and not solved.sampling and not method.cell_samples and method.dependence != "unknown":
            found.append("Drawing cells would do without slices: use 'solver: auto' with no small budget, or 'sbgo'.")
    if any(measuring.dakota_levels for measuring in measurings):
        found.append("Levels follow Dakota: ties count as above a level, and probability levels come one step late.")
    elif deck.from_dakota and any(m.tables() != replace(m, dakota_levels=True).tables() for m in measurings):
        found.append(
            "Dakota would print other values here: it counts ties with a strict < and answers probability levels "
            "one step late (--dakota-levels does the same)."
        )
    return found
