"""The rounds of a drawn study as one solved study."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evprop.bounding.ranges import SIGN
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.confidence import Weights
from evprop.study.solving import Solved


class Round(NamedTuple):
    solved: Solved
    unsliced: Solved | None  # the true cells at the same draws, where the deck asked for slices


def gathered(cells: Cells, rounds: Sequence[Round], weights: Weights, whole_range: Solved | None) -> Solved:
    parts, last = [each.solved for each in rounds], rounds[-1].solved
    starts = np.cumsum([0, *(part.cells.count for part in parts)])

    def joined(of: Callable[[Solved], Floats]) -> Floats:
        return np.concatenate([of(part) for part in parts])

    def band(side: str) -> Floats | None:
        if all(getattr(part.bounds, side) is None for part in parts):
            return None
        return joined(lambda part: part.bounds.ranges if (ends := getattr(part.bounds, side)) is None else ends)

    def where(ids: Ints, response: int, end: int) -> Floats:
        points, rounds = np.empty((len(ids), len(cells.variables))), np.searchsorted(starts, ids, side="right") - 1
        for k in np.unique(rounds):
            points[rounds == k] = parts[k].where(ids[rounds == k] - starts[k], response, end)
        return points

    ranges = joined(lambda part: part.bounds.ranges)
    told = [last] if last.bounds.kind == "estimated" else parts  # a surrogate's last word is all there is to tell
    stop = next((part.bounds.stop for part in told if part.bounds.stop.startswith("max_")), last.bounds.stop)
    solved = replace(
        last,
        cells=cells,
        bounds=replace(last.bounds, ranges=ranges, inner=band("inner"), outer=band("outer"), stop=stop),
        attained=joined(lambda part: part.attained),
        where=where,
        settled=np.concatenate([part.settled for part in parts]),
        failed=np.concatenate([part.failed for part in parts]),
        warnings=_once(warning for part in told for warning in part.warnings),
        sampling=weights,
    )
    if rounds[0].unsliced:
        solved = replace(
            solved, unsliced=np.concatenate([each.unsliced.bounds.ranges for each in rounds if each.unsliced])
        )
    if whole_range is None or not (whole_range.converged or whole_range.bounds.kind != "attained"):
        return solved
    extent, limits = (
        _hull(np.concatenate([ranges, ends])) for ends in (whole_range.bounds.ranges, whole_range.bounds.widest)
    )
    return replace(solved, extent=extent, limits=limits)


def _hull(ranges: Floats) -> Floats:
    return np.asarray((ranges * SIGN).min(axis=0) * SIGN)


def _once(warnings: Iterable[str]) -> list[str]:
    """Each round would tell of the same trouble with its own numbers."""
    first: dict[str, str] = {}
    for warning in warnings:
        first.setdefault("".join(filter(str.isalpha, warning)), warning)
    return list(first.values())
