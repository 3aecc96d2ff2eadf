"""Sampling error of measures estimated from independent draws of cells."""

import math

from evprop.evidence.measures import Chance

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


def share_interval(share: float, draws: int) -> tuple[float, float]:
    """Clopper and Pearson's interval, which still has a width when no draw, or every draw, counted."""
    from scipy.special import betaincinv

    hits = share * draws
    return (
        float(betaincinv(hits, draws - hits + 1, _TAIL)) if hits > 0 else 0.0,
        float(betaincinv(hits + 1, draws - hits, 1 - _TAIL)) if hits < draws else 1.0,
    )


def quantile_ranks(below: Chance, draws: int) -> tuple[Chance | None, Chance | None]:
    """The sample's quantiles that enclose the true one; None where the sample does not reach that far."""
    from scipy.stats import binom

    if not 0 < below.p < 1:
        first = last = math.ceil(below.p) * draws
    else:
        first, last = (int(binom.ppf(tail, draws, below.p)) for tail in (_TAIL, 1 - _TAIL))
    return (
        Chance.of(first / draws) if first > 0 else None,
        Chance.of((last + 1) / draws) if last < draws else None,
    )
