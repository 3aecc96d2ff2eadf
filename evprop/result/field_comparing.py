"""What moved in the fields of two results: every point is compared, and each quantity is told once."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from evprop.result.field import FieldResponse
from evprop.result.response import Response
from evprop.result.run import Result
from evprop.result.verdicts import Difference

Comparer = Callable[[str, Response, Response], Iterable[Difference]]


def field_differences(old: Result, new: Result, compare: Comparer) -> Iterator[Difference]:
    before, after = old.whole_fields(), new.whole_fields()
    for name in before | after:
        if name in before and name in after:
            yield from _differences(name, before[name], after[name], compare)
        else:
            was, now = ("present" if name in side else "missing" for side in (before, after))
            yield Difference(response=name, quantity="the field", old=was, new=now)


def _differences(name: str, old: FieldResponse, new: FieldResponse, compare: Comparer) -> Iterator[Difference]:
    count = len(old.coordinates)
    if count != len(new.coordinates):
        yield Difference(response=name, quantity="number of points", old=count, new=len(new.coordinates))
        return
    if len(shifted := np.flatnonzero(~np.isclose(old.coordinates, new.coordinates, rtol=1e-12, atol=0))):
        was, now = old.coordinates[shifted[0]], new.coordinates[shifted[0]]
        yield Difference(response=name, quantity="first coordinate that moved", old=was, new=now, change=now - was)
        return
    moved: dict[str, list[tuple[float, Difference]]] = {}
    for i, x in enumerate(old.coordinates):
        for difference in compare(name, old.at(i), new.at(i)):
            moved.setdefault(difference.quantity, []).append((x, difference))
    for quantity, found in moved.items():
        x, worst = max(found, key=lambda pair: abs(pair[1].change or 0))
        where = f" ({len(found):,} of {count:,} points moved, most at {old.axis} {x:.12g})"
        yield worst.model_copy(update={"quantity": quantity + where * (worst.change is not None)})
