"""Which cells a study has: the whole product, a sample of it, or cells whose fuzzy inputs share one alpha.

These are methods 1, 3 and 4 of Baudrit, Dubois and Fargier (2003).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.evidence.inputs import Input
from evprop.evidence.laws import FuzzyNumber
from evprop.evidence.laws.several import Mixture
from evprop.evidence.variable import Variable

_SAME_MIDDLE = 1e-12  # of the largest end: [0.1, 0.7] and [0.3, 0.5] have one middle, but for rounding


@dataclass(frozen=True, eq=False)
class Joint:
    inputs: Sequence[Input]
    shared_alpha: bool = False
    samples: int | None = None
    correlations: Floats | None = None  # Spearman's, between the inputs
    seed: int = 1

    @property
    def alphas(self) -> list[Fraction]:
        """The lower edges of the bands of alpha within which no input that shares it changes its cut."""
        counts = {len(self.inputs[j].variable) for j in self._sharing}
        return sorted({Fraction(0)} | {Fraction(k, count) for count in counts for k in range(count)})

    @property
    def count(self) -> int:
        """The number of cells, without making them."""
        others = math.prod(len(self.inputs[j].variable) for j in self._others)
        return (self.samples or others) * len(self.alphas)

    @property
    def slicing(self) -> tuple[list[int], list[int]]:
        """The cells as a grid, and its axes along which they are consecutive slices of a law."""
        shape, axes = [self.samples] if self.samples else [], []
        for item in () if self.samples else (self.inputs[j] for j in self._others):
            parts = len(item.law.parts) if isinstance(item.law, Mixture) else 1
            shape += [parts, len(item.variable) // parts]
            axes += [len(shape) - 1] * item.sliced
        return ([*shape, len(self.alphas)], [*axes, len(shape)]) if self._sharing else (shape, axes)

    def cells(self) -> Cells:
        """With a shared alpha, each choice of the other inputs is followed through every alpha in turn."""
        variables = [item.variable for item in self.inputs]
        if self.samples is None and not self._sharing:
            return Cells(tuple(variables))
        alphas = self.alphas
        picks = np.empty((self.count // len(alphas), len(alphas), len(variables)), dtype=np.int64)
        for j in self._sharing:
            picks[:, :, j] = [int(alpha * len(variables[j])) for alpha in alphas]
        if self.samples is None:
            others = Cells(tuple(variables[j] for j in self._others))
            weights = others.mass
            if self._others:
                picks[:, :, self._others] = others.elements(np.arange(others.count))[:, None]
        else:
            weights = np.full(self.samples, 1 / self.samples)
            uniforms = self._uniforms(self.samples)
            for j in self._others:
                variables[j], drawn = _draw(self.inputs[j], uniforms[:, j], self._tie_breaks(j))
                picks[:, :, j] = drawn[:, None]
        bands = [float(end - start) for start, end in pairwise([*alphas, Fraction(1)])]
        return Cells(tuple(variables), picks.reshape(-1, len(variables)), np.outer(weights, bands).ravel())

    @property
    def _sharing(self) -> list[int]:
        return [j for j, item in enumerate(self.inputs) if self.shared_alpha and isinstance(item.law, FuzzyNumber)]

    @property
    def _others(self) -> list[int]:
        return sorted(set(range(len(self.inputs))) - set(self._sharing))

    def _tie_breaks(self, j: int) -> Floats | None:
        """For a correlated input: draws of its own, to choose among elements that the correlation cannot rank."""
        if self.correlations is None or np.count_nonzero(self.correlations[j]) == 1:
            return None
        return np.random.default_rng([self.seed, 3, j]).random(self.samples or 0)

    def _uniforms(self, samples: int) -> Floats:
        # A stream apart from the solver's, so that the cells do not depend on the solver.
        rng = np.random.default_rng([self.seed, 1])
        uniforms = rng.uniform(np.finfo(float).tiny, 1, (samples, len(self.inputs)))
        return uniforms if self.correlations is None else iman_conover(uniforms, self.correlations, rng)


def _draw(item: Input, u: Floats, tie_breaks: Floats | None) -> tuple[Variable, Ints]:
    """A law gives each draw its own interval. Other elements are drawn in order of size, for the correlations."""
    variable = item.variable
    if item.law is not None:
        lower, upper = item.law.interval(u)
        drawn = replace(variable, lower=lower, upper=upper, mass=np.full(len(u), 1 / len(u)), ignorance=0.0)
        return drawn, np.arange(len(u))
    middles = variable.lower + variable.upper
    order = np.argsort(middles, kind="stable") if tie_breaks is None else variable.by_size()
    reached = np.cumsum(variable.mass[order])
    ranks = np.searchsorted(reached, u * reached[-1])
    if tie_breaks is not None:
        apart = np.diff(middles[order]) > _SAME_MIDDLE * np.abs([variable.lower, variable.upper]).max()
        group = np.r_[0, np.cumsum(apart)]
        edges = np.r_[0, reached[np.r_[apart, True]]]
        start, end = edges[group[ranks]], edges[group[ranks] + 1]
        ranks = np.minimum(np.searchsorted(reached, start + tie_breaks * (end - start), side="right"), len(order) - 1)
    return variable, order[ranks]


def normal_correlations(spearman: Floats) -> Floats:
    """The correlations of normal scores that have these rank correlations."""
    return np.asarray(2 * np.sin(np.pi * spearman / 6))


def iman_conover(sample: Floats, spearman: Floats, rng: np.random.Generator) -> Floats:
    """Reorder each column of (n, inputs) so that the rank correlations come close to `spearman`.

    Iman and Conover (1982): shuffle normal scores, give them exactly the wanted correlations, and copy their ranks.
    """
    from scipy.special import ndtri

    count, width = sample.shape
    scores = rng.permuted(np.tile(ndtri(np.arange(1, count + 1) / (count + 1)), (width, 1)), axis=1)
    if count > 2 * width + 2:  # fewer draws may have a singular correlation of their own
        scores = np.linalg.solve(np.linalg.cholesky(np.corrcoef(scores)), scores)
    sizes, axes = np.linalg.eigh(normal_correlations(spearman))
    scores = (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T @ scores
    return np.take_along_axis(np.sort(sample, axis=0), scores.argsort(axis=1).argsort(axis=1).T, axis=0)
