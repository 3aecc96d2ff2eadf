"""A verdict for each requirement.

Both kinds come down to one test: the plausibility of the wrong side of the level must stay within an allowance. It
passes at the unfavourable end of that plausibility's interval, and fails at the favourable end.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from evprop.deck.blocks.requirements import Requirement
from evprop.evidence.confidence import CONFIDENCE
from evprop.result.record import tidy
from evprop.result.verdicts import Verdict, Witness
from evprop.study.plan import wrong_side
from evprop.study.solving import Solved
from evprop.study.summary.describing import named_point, notable_cells
from evprop.study.summary.measuring import Measuring

Judgement = Literal["pass", "fail", "inconclusive"]


def outcome(requirement: Requirement, measuring: Measuring) -> Judgement:
    wrong_above, allowance = wrong_side(requirement)
    least, most = measuring.spans(requirement.level, wrong_above)[1]
    return "pass" if allowance.admits(most) else "inconclusive" if allowance.admits(least) else "fail"


def _basis(solved: Solved, verdict: Judgement) -> Iterator[str]:
    kind = solved.bounds.kind
    if kind == "estimated":
        yield "Judged on estimated bounds, by their band."
    elif kind == "attained":
        yield "Judged on attained bounds."
    elif solved.sampling or (solved.unsliced is not None and verdict != "pass"):
        yield "Judged on certified bounds of the cells, but on an estimate of their mass."
    else:
        yield "Judged on certified bounds, by the proven enclosure."
    if solved.sampling:
        yield f"Judged by the {CONFIDENCE:.0%} confidence interval of {solved.sampling.draws:,} sampled cells."
    if kind == "attained" and not solved.settled.all() and verdict != "inconclusive":
        yield "The cells that the search left in doubt cannot change this verdict."
    if verdict == "inconclusive":
        more = "more slices" if solved.unsliced is not None else "more samples or evaluations"
        yield f"The limit lies within the value's interval; {more} would narrow it."


def judge(requirement: Requirement, measuring: Measuring, doubts: list[str]) -> Verdict:
    """`doubts` are the run's own warnings, which a pass must own up to."""
    solved, r = measuring.solved, measuring.response
    above, by_belief = requirement.above is not None, requirement.min_belief is not None
    level, limit = requirement.level, requirement.limit
    wrong_above, allowance = wrong_side(requirement)
    most, verdict = measuring.spans(level, wrong_above)[1][1], outcome(requirement, measuring)
    end = int(wrong_above)
    ends = solved.bounds.ranges[:, r, end]
    offending = np.flatnonzero(((ends > level) == wrong_above) & (solved.cells.mass > 0))
    judged = measuring.spans(level, above)[0][0] if by_belief else most
    margin = allowance.p - most
    result = Verdict(
        name=requirement.name,
        response=requirement.response,
        event="above" if above else "below",
        level=level,
        measure="belief" if by_belief else "plausibility",
        limit=limit,
        value=measuring.measures.at(level, above)[0 if by_belief else 1],
        judged_value=judged,
        margin=tidy(max(margin, 0.0) if allowance.admits(most) else margin),
        verdict=verdict,
        basis=[*_basis(solved, verdict), *doubts],
        offending_cells=len(offending),
    )
    if verdict != "pass":
        result.cells = notable_cells(solved, offending, solved.cells.mass[offending], r, end)
        seen = solved.attained[offending, r, end]
        crossing = np.flatnonzero(np.isfinite(seen) & ((seen > level) == wrong_above))
        if len(crossing):
            worst = crossing[np.abs(seen[crossing] - level).argmax()]
            result.witness = Witness(point=named_point(solved, offending[worst], r, end) or {}, value=seen[worst])
    return result
