"""A study's cells as a space to draw from.

A draw is a row with one number per axis. On a *listed* axis that is the position of a focal element. On a *scored* axis
it is a standard normal score, which picks a law's interval with no slicing, or one of very many ordered elements.
Axes are in the order of their names and elements in the order of their ends, so the order of typing changes no draw.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.inputs import Input
from evprop.evidence.laws import FuzzyNumber

MOST_LISTED = 40  # more elements than this are too many to learn a mass for each
DEEPEST_SCORE = 9.0  # a tail of 1e-19, where the quantiles are still accurate
BROAD_DEVIATION = 2.0  # one broad draw in fifty then lies four deviations out, along any direction
BROAD_SCORE = 4.89  # broad draws stay where slices with the default tail mass end, so they upset no model
_RAREST = 1e-6  # rarer end elements lie no further out


def scores_of(unit: Floats) -> Floats:
    if not unit.size:
        return unit
    from scipy.special import ndtri

    return np.asarray(np.clip(ndtri(unit), -DEEPEST_SCORE, DEEPEST_SCORE))


class DrawSpace:
    def __init__(self, inputs: Sequence[Input], shared_alpha: bool = False) -> None:
        self.inputs = inputs
        self._orders = [item.variable.by_size() for item in inputs]
        varied = sorted((j for j, item in enumerate(inputs) if len(item.variable) > 1), key=lambda j: inputs[j].name)
        self._listed = [j for j in varied if inputs[j].law is None and len(inputs[j].variable) <= MOST_LISTED]
        sharing = [j for j in varied if shared_alpha and isinstance(inputs[j].law, FuzzyNumber)]
        self._scored = [[j] for j in varied if j not in self._listed + sharing] + [sharing] * bool(sharing)
        self.listed, self.scored = len(self._listed), len(self._scored)
        self.masses = [self._mass(j) for j in self._listed]
        self.starts = np.cumsum([0, *map(len, self.masses)])
        self.prior: Floats = np.concatenate([np.empty(0), *self.masses])  # of all listed elements, axis after axis

    def _mass(self, j: int) -> Floats:
        mass = self.inputs[j].variable.mass[self._orders[j]]
        return np.asarray(mass / mass.sum())

    def draw(self, rng: np.random.Generator, count: int, broad: bool = False) -> Floats:
        """By mass or, if `broad`, with all elements equally likely and the scores spread wider."""
        scores = rng.normal(size=(count, self.scored))
        if broad:
            scores = np.clip(BROAD_DEVIATION * scores, -BROAD_SCORE, BROAD_SCORE)
        return np.hstack(
            [self.pick(rng.random((count, self.listed)), np.sign(self.prior) if broad else self.prior), scores]
        )

    def pick(self, unit: Floats, chances: Floats) -> Floats:
        """The listed axes alone, from uniform numbers, with `chances` laid out like `prior`."""
        picks = unit.copy()
        for axis, part in enumerate(np.split(chances, self.starts[1:])[:-1]):
            reached = np.cumsum(part)
            picks[:, axis] = np.searchsorted(reached[:-1], picks[:, axis] * reached[-1], side="right")
        return picks

    def features(self, draws: Floats) -> Floats:
        """An indicator of each listed element, then the scores, then their squares."""
        scores = draws[:, self.listed :]
        chosen = np.zeros((len(draws), len(self.prior)))
        np.put_along_axis(chosen, self._places(draws), 1.0, axis=1)
        return np.concatenate([chosen, scores, scores**2], axis=1)

    def positions(self, draws: Floats) -> Floats:
        """Coordinates in which like draws lie close: each element as the normal score of its middle."""
        return np.hstack([self._middles[self._places(draws)], draws[:, self.listed :]])

    @cached_property
    def _middles(self) -> Floats:
        shares = np.concatenate([np.empty(0), *(np.cumsum(mass) - mass / 2 for mass in self.masses)])
        return np.array([NormalDist().inv_cdf(share) for share in np.clip(shares, _RAREST, 1 - _RAREST)])

    def mass(self, draws: Floats) -> Floats:
        """Each draw's own probability, which is 0 if there is a scored axis."""
        return np.zeros(len(draws)) if self.scored else np.asarray(self.prior[self._places(draws)].prod(axis=1))

    def _places(self, draws: Floats) -> Ints:
        return np.asarray(draws[:, : self.listed].astype(np.int64) + self.starts[:-1])

    def holding(self, points: Floats) -> Floats:
        """For each point, the draw of the heaviest cell that holds it. For listed axes alone."""
        draws = np.empty((len(points), self.listed))
        for axis, j in enumerate(self._listed):
            holds = self.inputs[j].variable.contains(points[:, j], self._orders[j])
            draws[:, axis] = (holds * self.masses[axis]).argmax(axis=1)
        return draws

    @property
    def sliced(self) -> bool:
        """Whether the cells have slices that the deck asked for."""
        return any(item.sliced and not item.default_slices for item in self.inputs)

    def cells(self, draws: Floats, weights: Floats, *, unsliced: bool = False) -> Cells:
        """`weights` sum to about 1. With `unsliced`, even the laws that the deck slices are taken as they are."""
        variables = [item.variable for item in self.inputs]
        picks = np.zeros((len(draws), len(variables)), dtype=np.int64)
        for axis, j in enumerate(self._listed):
            picks[:, j] = self._orders[j][draws[:, axis].astype(np.int64)]
        for axis, members in enumerate(self._scored, self.listed):
            for j in members:
                item, z = self.inputs[j], np.clip(draws[:, axis], -DEEPEST_SCORE, DEEPEST_SCORE)
                if item.law and (item.default_slices or (unsliced and item.sliced)):
                    lower, upper = item.law.at_scores(z)
                    variables[j] = replace(item.variable, lower=lower, upper=upper, mass=weights, ignorance=0.0)
                    picks[:, j] = np.arange(len(z))
                else:
                    picks[:, j] = self._element_at(j, z)
        cells = Cells(tuple(variables), picks)
        return replace(cells, weights=weights * (1 - cells.ignorance))

    def _element_at(self, j: int, z: Floats) -> Ints:
        from scipy.special import ndtri

        item = self.inputs[j]
        order = np.arange(len(item.variable)) if item.law else self._orders[j]
        mass = item.variable.mass[order] / item.variable.mass.sum()
        below, above = np.cumsum(mass)[:-1], np.cumsum(mass[::-1])[::-1][1:]
        edges = np.where(below <= above, 1, -1) * ndtri(np.minimum(below, above))
        return np.asarray(order[np.searchsorted(edges, z)])
