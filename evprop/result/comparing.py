"""What moved between two results."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evprop.evidence.arrays import Bools
from evprop.result.cells import CellTable
from evprop.result.field_comparing import field_differences
from evprop.result.response import TABLES, Level, Response
from evprop.result.run import Result
from evprop.result.verdicts import Comparison, Difference

DEFAULT_ATOL, DEFAULT_RTOL = 0.0, 1e-6
# A bound near zero is held to rtol of this share of the response's range, not to rtol of next to nothing.
RANGE_FLOOR = 1e-3
_ROUNDING = 1e-14


def compare(old: Result, new: Result, baseline: str, atol: float, rtol: float) -> Comparison:
    differences = [
        Difference(quantity=key, old=getattr(old.method, key), new=getattr(new.method, key))
        for key in ("distribution", "compute")
        if getattr(old.method, key) != getattr(new.method, key)
    ]
    notes = []
    for name in old.responses | new.responses:
        before, after = old.responses.get(name), new.responses.get(name)
        if before is None or after is None:
            differences.append(_one_sided(name, "the response", before is None))
            continue
        differences += _ResponseComparison(name, before, after, atol, rtol).differences()
        if before.cells is None or after.cells is None:
            notes.append(
                f"{name}: a result has no cells, so the curves were compared instead; write it with --all-cells "
                "to compare each cell"
            )
    differences += field_differences(old, new, lambda *pair: _ResponseComparison(*pair, atol, rtol).differences())
    if old.provenance.versions.get("evprop") not in (None, new.provenance.versions.get("evprop")):
        notes.append(f"The baseline was written by evprop {old.provenance.versions['evprop']}.")
    hashes = old.provenance.deck_hashes, new.provenance.deck_hashes
    changed = [block for block in hashes[0] if hashes[0][block] != hashes[1].get(block)] if all(hashes) else None
    return Comparison(
        baseline=baseline, atol=atol, rtol=rtol, differences=differences, changed_blocks=changed, notes=notes
    )


def _one_sided(response: str, quantity: str, added: bool) -> Difference:
    old, new = ("missing", "present") if added else ("present", "missing")
    return Difference(response=response, quantity=quantity, old=old, new=new)


@dataclass
class _ResponseComparison:
    name: str
    old: Response
    new: Response
    atol: float
    rtol: float

    def differences(self) -> Iterator[Difference]:
        ends = np.array([self.old.min, self.old.max])
        if self.old.cells is not None:
            ends = np.r_[self.old.cells.min, self.old.cells.max]
        ends = ends[np.isfinite(ends)]
        floor = RANGE_FLOOR * float(np.ptp(ends)) if len(ends) else 0.0
        yield from self._numbers("min", self.old.min, self.new.min, floor)
        yield from self._numbers("max", self.old.max, self.new.max, floor)
        for table in TABLES:
            yield from self._levels(table, 0.0 if table == "response_levels" else floor)
        if self.old.cells is not None and self.new.cells is not None:
            yield from self._cells(self.old.cells, self.new.cells, floor)
        else:
            yield from self._summaries(floor)

    def _levels(self, table: str, floor: float) -> Iterator[Difference]:
        old: dict[float, Level] = {row.level: row for row in getattr(self.old, table)}
        new: dict[float, Level] = {row.level: row for row in getattr(self.new, table)}
        for level in old | new:
            place = f"{table.removesuffix('s').replace('_', ' ')} {level:.12g}"
            if level in old and level in new:
                yield from self._numbers(f"belief at {place}", old[level].belief, new[level].belief, floor)
                yield from self._numbers(
                    f"plausibility at {place}", old[level].plausibility, new[level].plausibility, floor
                )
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
        if self.old.expected_value and self.new.expected_value:
            for end, before, after in zip(
                ("least", "greatest"), self.old.expected_value, self.new.expected_value, strict=True
            ):
                yield from self._numbers(f"{end} expected value", before, after, floor)
        if self.old.curves and self.new.curves and len(self.old.curves.levels) == len(self.new.curves.levels):
            steps = np.array([self.old.curves.levels, self.new.curves.levels])
            if self.old.curves.exact and (moved := self._moved(steps[0], steps[1], floor)).any():
                yield self._difference("first step of the curves that moved", *steps[:, moved.argmax()])

    def _numbers(self, quantity: str, old: float, new: float, floor: float) -> Iterator[Difference]:
        if self._moved(old, new, floor):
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
