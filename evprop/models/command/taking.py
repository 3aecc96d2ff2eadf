"""From the many rows that a file gives to the numbers that are wanted, without ever holding them all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal

import numpy as np

from evprop.models.errors import plural
from evprop.models.inputs import Floats
from evprop.text.columns import Found
from evprop.text.decoding import FileError
from evprop.text.positions import StrayRows

Take = Literal["last", "first", "min", "max", "absmax", "all"]

_EXTREMES: dict[str, Callable[[Floats], float]] = {"min": np.min, "max": np.max, "absmax": lambda x: np.abs(x).max()}
_BATCH = 4096  # rows
_ROUNDING = 5e-6  # of a coordinate that was printed with six digits


def taken(rows: Iterable[Found], take: Take, count: int) -> list[float] | None:
    """None if there are no rows. One that cannot be read is an error, unless only another is wanted."""
    if take in ("first", "last"):
        only = None
        for only in rows:  # noqa: B007
            if take == "first":
                break
        rows = [] if only is None else [only]
    extreme = _EXTREMES.get(take)
    strays: list[StrayRows] = []

    def without_strays() -> Iterator[Found]:
        for found in rows:
            if extreme and isinstance(found, StrayRows):
                strays.append(found)
            else:
                yield found

    kept, seen = np.empty(0), 0
    for batch in _batches(without_strays()):
        kept, seen = np.r_[kept, batch[:, 0]], seen + len(batch)
        kept = np.array([extreme(kept)]) if extreme else kept[-1:] if take == "last" else kept[:count]
    for stray in strays:
        if not (seen and extreme and extreme(np.r_[kept, stray.span]) == kept[0]):
            raise stray
    if seen and take == "all" and seen != count:
        advice = "if the program chooses its own steps, name their column with 'against'"
        raise FileError(f"found {plural(seen, 'number')} for {plural(count, 'coordinate')}; {advice}")
    return kept.tolist() if seen else None


def interpolated(rows: Iterable[Found], coordinates: Sequence[float], along: str) -> list[float] | None:
    """Rows of a value and its coordinate, joined by straight lines. A jump has its later value."""
    wanted = np.array(coordinates, dtype=float)
    values, direction = np.full(len(wanted), np.nan), 0.0
    first = last = None
    for batch in _batches(rows):
        first = batch[0] if first is None else first
        y, x = (batch if last is None else np.vstack([last, batch])).T
        last, steps = batch[-1], np.diff(x)
        direction = direction or float(np.sign(steps[np.flatnonzero(steps)[:1]].sum()))
        if len(turns := np.flatnonzero(steps * direction < 0)):
            turn = f"{along} turns back from {x[turns[0]]:g} to {x[turns[0] + 1]:g}"
            raise FileError(f"{turn}, so there is more than one curve; choose one with 'after'")
        inside = (x.min() <= wanted) & (wanted <= x.max())
        values[inside] = np.interp(wanted[inside] * (direction or 1), x * (direction or 1), y)
    if first is None or last is None:
        return None
    for value, end in (first, last):
        rounded = np.abs(wanted - end) <= min(_ROUNDING * abs(end), 1e-3 * abs(last[1] - first[1]))
        values[np.isnan(values) & rounded] = value
    if len(outside := wanted[np.isnan(values)]):
        covered = f"{along} runs from {first[1]:.10g} to {last[1]:.10g}"
        raise FileError(f"{covered}, which does not reach the coordinate {outside[0]:.10g}")
    return [float(value) for value in values]


def _batches(rows: Iterable[Found]) -> Iterator[Floats]:
    single: list[list[float]] = []
    for found in rows:
        if isinstance(found, FileError):
            raise found
        if isinstance(found, list):
            single.append(found)
        if single and (len(single) == _BATCH or not isinstance(found, list)):
            yield np.array(single)
            single = []
        if not isinstance(found, list):
            yield found
    if single:
        yield np.array(single)
