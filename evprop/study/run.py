"""A deck into a result."""

import time
from datetime import UTC, datetime

from evprop.deck.deck import Deck
from evprop.result.run import Result
from evprop.study.model.layers import open_model
from evprop.study.options import Options
from evprop.study.plan import plan_cells
from evprop.study.solving import solve
from evprop.study.summary.result import provenance, summarise


def run_study(deck: Deck, options: Options) -> Result:
    """What is known before the model runs is told through `options.warn` at once, and is in the result too."""
    started, clock = datetime.now(UTC), time.perf_counter()
    joint = plan_cells(deck, deck.inputs)
    cells = joint.cells()
    with open_model(deck, cells, options) as (evaluator, known):
        solved = evaluator.solved(lambda: solve(deck, joint, cells, evaluator, known, options.on_progress))

    result = summarise(deck, solved, evaluator, options)
    result.provenance = provenance(deck, evaluator, started, time.perf_counter() - clock)
    return result
