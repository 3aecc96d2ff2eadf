"""What moved between two results."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evprop.evidence.arrays import Bools
from evprop.result.cells import CellTable
from evprop.result.field_comparing import field_differences
from evprop.result.record import Range
from evprop.result.response import TABLES, Level, Response
from evprop.result.run import Result
from evprop.result.verdicts import Comparison, Difference

DEFAULT_ATOL, DEFAULT_RTOL = 0.0, 1e-6
# A bound near zero is held to rtol of this share of the response's range, not to rtol of next to nothing.
RANGE_FLOOR = 1e-3
ERRORS = 3  # an estimated end of the range is taken to lie within so many of its typical errors
_ROUNDING = 1e-14


def compare(old: Result, new: Result, baseline: str, atol: float, rtol: float) -> Comparison:
    differences = [
        Difference(quantity=key, old=getattr(old.method, key), new=getattr(new.method, key))
        for key in ("distribution", "compute")
        if getattr(old.method, key) != getattr(new.method, key)
    ]
    notes = []

    def compared(name: str, before: Response, after: Response) -> "_ResponseComparison":
        estimated = _estimated(old, name, before) or _estimated(new, name, after)
        return _ResponseComparison(name, before, after, atol, rtol, estimated, _by_curves(old, before))

    for name in old.responses | new.responses:
        before, after = old.responses.get(name), new.responses.get(name)
        if before is None or after is None:
            differences.append(_one_sided(name, "the response", before is None))
            continue
        comparison = compared(name, before, after)
        differences += comparison.differences()
        if comparison.estimated:
            notes.append(f"{name}: the values are estimates, so they drift only where their intervals disagree.")
        elif before.cells is None or after.cells is None:
            notes.append(
                f"{name}: a result has no cells, so the curves were compared instead; write it with --all-cells "
                "to compare each cell"
            )
    differences += field_differences(old, new, lambda *pair: compared(*pair).differences())
    if old.provenance.versions.get("evprop") not in (None, new.provenance.versions.get("evprop")):
        notes.append(f"The baseline was written by evprop {old.provenance.versions['evprop']}.")
    hashes = old.provenance.deck_hashes, new.provenance.deck_hashes
    changed = [block for block in hashes[0] if hashes[0][block] != hashes[1].get(block)] if all(hashes) else None
    return Comparison(
        baseline=baseline, atol=atol, rtol=rtol, differences=differences, changed_blocks=changed, notes=notes
    )


def _estimated(result: Result, name: str, response: Response) -> bool:
    """Slices and certified bounds have intervals too, but their values do not vary, so any move in them is a drift."""
    drawn = response.draws if name in result.responses else result.method.probability_tolerance
    return bool(drawn or result.method.cell_samples) or response.bounds == "estimated"


def _by_curves(result: Result, response: Response) -> bool:
    """Whether an expected value under unknown dependence is the wider one that release 1 took from the curves."""
    low, high = response.expected_value or (0.0, 0.0)
    return result.method.dependence == "unknown" and response.area == high - low


def _one_sided(response: str, quantity: str, added: bool) -> Difference:
    old, new = ("missing", "present") if added else ("present", "missing")
    return Difference(response=response, quantity=quantity, old=old, new=new)


def _with_error(value: float, error: float | None) -> Range | None:
    return None if error is None else (value - ERRORS * error, value + ERRORS * error)


def _like(value: float, other: float, span: Range | None) -> Range:
    """For an estimate that was stored without an interval: one as wide as the other result's."""
    reach = max(abs(end - other) for end in span) if span and np.isfinite(other) else 0.0
    return value - reach, value + reach


@dataclass
class _ResponseComparison:
    name: str
    old: Response
    new: Response
    atol: float
    rtol: float
    estimated: bool
    by_curves: bool

    def differences(self) -> Iterator[Difference]:
        ends = np.array([self.old.min, self.old.max])
        if self.old.cells is not None:
            ends = np.r_[self.old.cells.min, self.old.cells.max]
        ends = ends[np.isfinite(ends)]
        floor = RANGE_FLOOR * float(np.ptp(ends)) if len(ends) else 0.0
        if not (self.old.sampled_range or self.new.sampled_range):
            for end in ("min", "max"):
                spans = [_with_error(getattr(each, end), each.error) for each in (self.old, self.new)]
                yield from self._numbers(end, getattr(self.old, end), getattr(self.new, end), floor, *spans)
        for table in TABLES:
            yield from self._levels(table, 0.0 if table == "response_levels" else floor)
        if self.old.cells is not None and self.new.cells is not None and not self.estimated:
            yield from self._cells(self.old.cells, self.new.cells, floor)
        else:
            yield from self._summaries(floor)

    def _levels(self, table: str, floor: float) -> Iterator[Difference]:
        old: dict[float, Level] = {row.level: row for row in getattr(self.old, table)}
        new: dict[float, Level] = {row.level: row for row in getattr(self.new, table)}
        for level in old | new:
            place = f"{table.removesuffix('s').replace('_', ' ')} {level:.12g}"
            if level in old and level in new:
                for measure in ("belief", "plausibility"):
                    before, after = (getattr(rows[level], measure) for rows in (old, new))
                    spans = (getattr(rows[level], f"{measure}_interval") for rows in (old, new))
                    yield from self._numbers(f"{measure} at {place}", before, after, floor, *spans)
            else:
                yield _one_sided(self.name, place, level in new)

    def _cells(self, old: CellTable, new: CellTable, floor: float) -> Iterator[Difference]:
        if len(old) != len(new):
            yield self._difference("number of cells", len(old), len(new))
            return
        for column, least in (("bpa", 0.0), ("min", floor), ("max", floor)):
            before, after = getattr(old, column), getattr(new, column)
            moved = np.flatnonzero(self._moved(before, after, least))
            if len(moved):
                worst = moved[np.abs(after[moved] - before[moved]).argmax()]
                quantity = f"cell {column} ({len(moved):,} of {len(old):,} moved, most cell {worst + 1})"
                yield self._difference(quantity, before[worst], after[worst])

    def _summaries(self, floor: float) -> Iterator[Difference]:
        """Every cell bound enters the expected value, and shifts a step of the curves."""
        if self.old.expected_value and self.new.expected_value and not self.by_curves:
            for end, word in enumerate(("least", "greatest")):
                before, after = self.old.expected_value[end], self.new.expected_value[end]
                spans = ((each.expected_value_interval or (None, None))[end] for each in (self.old, self.new))
                yield from self._numbers(f"{word} expected value", before, after, floor, *spans)
        if self.estimated:
            return
        if self.old.curves and self.new.curves and len(self.old.curves.levels) == len(self.new.curves.levels):
            steps = np.array([self.old.curves.levels, self.new.curves.levels])
            if self.old.curves.exact and (moved := self._moved(steps[0], steps[1], floor)).any():
                yield self._difference("first step of the curves that moved", *steps[:, moved.argmax()])

    def _numbers(
        self, quantity: str, old: float, new: float, floor: float, old_span: Range | None, new_span: Range | None
    ) -> Iterator[Difference]:
        nearest = old, new
        if self.estimated and (old_span or new_span):
            (a, b), (c, d) = old_span or _like(old, new, new_span), new_span or _like(new, old, old_span)
            nearest = (b, c) if b < c else (a, d) if d < a else (old, old)
        if self._moved(*nearest, floor):
            yield self._difference(quantity, old, new)

    def _difference(self, quantity: str, old: float, new: float) -> Difference:
        return Difference(
            response=self.name, quantity=quantity, old=float(old), new=float(new), change=float(new - old)
        )

    def _moved(self, old: ArrayLike, new: ArrayLike, floor: float) -> Bools:
        old, new = np.asarray(old, dtype=float), np.asarray(new, dtype=float)
        with np.errstate(invalid="ignore"):
            allowed = self.atol + max(self.rtol, _ROUNDING) * np.maximum(np.abs(old), floor)
            return np.asarray((old != new) & (np.isinf(old) | np.isinf(new) | (np.abs(new - old) > allowed)))
