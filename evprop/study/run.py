"""A deck into a result."""

import time
from collections.abc import Callable
from datetime import UTC, datetime

from evprop.deck.deck import Deck
from evprop.result.run import Result
from evprop.study.answering import answer
from evprop.study.baselines import like_baseline
from evprop.study.model.layers import open_model
from evprop.study.options import Options
from evprop.study.plan import plan_cells, with_all_cells
from evprop.study.solving import Solved
from evprop.study.summary.result import provenance, summarise


def run_study(deck: Deck, options: Options) -> Result:
    """What is known before the model runs is told through `options.warn` at once, and is in the result too."""
    started, clock = datetime.now(UTC), time.perf_counter()
    study = as_run(deck, options)
    with open_model(study, plan_cells(study), options) as (evaluator, known):

        def on_partial(so_far: Callable[[], list[Solved]]) -> None:
            options.on_partial(lambda: summarise(study, so_far(), evaluator, options))

        solved = answer(study, evaluator, known, options.on_progress, on_partial)

    result = summarise(study, solved, evaluator, options)
    result.provenance = provenance(deck, evaluator, started, time.perf_counter() - clock)
    return result


def as_run(deck: Deck, options: Options) -> Deck:
    """With what the options settle about its cells."""
    if options.baseline:
        deck = like_baseline(deck, options.baseline)
    return with_all_cells(deck) if options.dakota_levels and not deck.range_only else deck
