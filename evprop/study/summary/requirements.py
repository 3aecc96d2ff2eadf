"""A verdict for each requirement.

Both kinds come down to one test: the plausibility of the wrong side of the level must stay within an allowance.
For `min_belief` that is the opposite event, so a small tail is summed directly and not lost in 1 - Bel.
"""

from typing import Literal

import numpy as np

from evprop.deck.blocks.requirements import Requirement
from evprop.evidence.confidence import CONFIDENCE
from evprop.evidence.measures import Chance
from evprop.result.record import tidy
from evprop.result.verdicts import Verdict, Witness
from evprop.study.summary.describing import named_point, notable_cells
from evprop.study.summary.measuring import Measuring

_BOUNDS = {
    "attained": "Judged on attained bounds: a search can miss an extreme, so Pl may be understated.",
    "estimated": "Judged on estimated bounds, at the unfavourable end of their band.",
    "certified": "Judged on certified bounds, by the proven enclosure.",
}


def judge(requirement: Requirement, measuring: Measuring, doubts: list[str]) -> Verdict:
    """`doubts` are the run's own warnings, which a pass must own up to."""
    solved, r = measuring.solved, measuring.response
    above, by_belief = requirement.above is not None, requirement.min_belief is not None
    level, limit = requirement.level, requirement.limit
    wrong_above = above != by_belief
    allowance = Chance.of(limit).opposite() if by_belief else Chance.of(limit)
    least, most = measuring.spans(level, wrong_above)[1]

    verdict: Literal["pass", "fail", "inconclusive"] = "inconclusive"
    unfinished = not solved.converged and solved.bounds.kind != "certified"  # an enclosure holds however early it stops
    # Cells that the search never reached are unbounded, which is no evidence against the model.
    unseen = solved.mass_of(solved.attained[:, r, 0] > solved.attained[:, r, 1]) if solved.bounds.inner is None else 0
    if not allowance.admits(least - unseen):
        verdict = "fail"
    elif allowance.admits(most) and not unfinished:
        verdict = "pass"

    basis = [_BOUNDS[solved.bounds.kind]]
    if solved.joint.samples:
        basis.append(f"Judged by the {CONFIDENCE:.0%} confidence interval of {solved.joint.samples:,} sampled cells.")
    if unfinished:
        basis.append("A search that did not converge cannot pass.")
    elif verdict == "inconclusive":
        basis.append("The limit lies within the value's interval; more samples or evaluations would narrow it.")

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
        basis=basis + doubts,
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
