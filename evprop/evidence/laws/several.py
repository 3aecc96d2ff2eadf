"""One law made of several: their mixture, or their envelope."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.laws.base import Law
from evprop.evidence.variable import Variable

# The normal scores that cut the lower half of each part of a mixture into bands. The first takes the rest of the tail.
_EDGES = np.r_[-np.inf, np.linspace(-9.5, 0, 96)]


class _Several(Law):
    def __init__(self, rule: str, parts: Sequence[Law]) -> None:
        self.parts = parts
        self.family = f"{rule} of {len(parts)} p-boxes ({', '.join(dict.fromkeys(part.family for part in parts))})"
        self.parameters = {}
        self.tail_mass = min(part.tail_mass for part in parts)


class Envelope(_Several):
    """The narrowest p-box around several."""

    def __init__(self, parts: Sequence[Law]) -> None:
        super().__init__("envelope", parts)

    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        ends = np.array([part.at_scores(z) for part in self.parts])
        return ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)

    @property
    def starts_at_zero(self) -> bool:
        return any(part.starts_at_zero for part in self.parts)


class Mixture(_Several):
    """An interval of one of the parts, chosen by their masses.

    That says more than the mixture's own p-box, whose intervals would join the ends of different parts.
    """

    def __init__(self, parts: Sequence[Law], masses: Sequence[float]) -> None:
        super().__init__("mixture", parts)
        self.masses = np.array(masses) / sum(masses)

    def at_scores(self, z: Floats) -> tuple[Floats, Floats]:
        """The parts' bands are laid end to end in order of size, so that the intervals rise with z, but for a band."""
        from scipy.special import ndtr, ndtri

        order, mass = self._bands
        tail, top = ndtr(-np.abs(z)), z > 0
        band, share = np.empty(z.shape, dtype=np.int64), np.empty(z.shape)
        for chosen, way in ((~top, 1), (top, -1)):  # each half is counted from its own end, to keep the digits
            reached = np.r_[0, np.cumsum(mass[::way])]
            rank = np.searchsorted(reached, tail[chosen], side="right") - 1
            band[chosen], share[chosen] = order[::way][rank], (tail[chosen] - reached[rank]) / mass[::way][rank]
        part, upper_half, k = np.array(np.unravel_index(band, (len(self.parts), 2, len(_EDGES) - 1)))
        edges, share = np.asarray(ndtr(_EDGES)), np.where(top == upper_half, share, 1 - share)
        scores = ndtri(edges[k] + share * (edges[k + 1] - edges[k])) * (1 - 2 * upper_half)
        lower, upper = np.empty(z.shape), np.empty(z.shape)
        for j in np.unique(part):
            lower[part == j], upper[part == j] = self.parts[j].at_scores(scores[part == j])
        return lower, upper

    def sliced(self, name: str, slices: int) -> Variable:
        """The slices of every part."""
        pieces = list(zip((part.sliced(name, slices) for part in self.parts), self.masses.tolist(), strict=True))
        rows = np.concatenate([np.c_[piece.lower, piece.upper, mass * piece.mass] for piece, mass in pieces])
        return Variable.from_intervals(name, rows, ignorance=sum(mass * piece.ignorance for piece, mass in pieces))

    @cached_property
    def _bands(self) -> tuple[Ints, Floats]:
        """In order of size: each band's index into (parts, halves, bands from the tail inwards), and its mass."""
        from scipy.special import ndtr

        inner = np.r_[_EDGES[1:], -_EDGES[1:]]
        lower, upper = np.concatenate([part.at_scores(inner) for part in self.parts], axis=1)
        mass = np.outer(self.masses, np.tile(np.diff(ndtr(_EDGES)), 2)).ravel()
        order = np.lexsort((mass, np.tile(inner, len(self.parts)), lower, lower + upper))
        return order, mass[order]
