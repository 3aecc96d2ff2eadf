"""The model as a function of an outer point and of independent standard normal scores."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from evprop.evidence.arrays import Floats
from evprop.evidence.parametric import Aleatory
from evprop.evidence.variable import Variable

# The model's points (k, inputs) and the responses wanted, into their values (k, len(responses)).
Evaluate = Callable[[Floats, Sequence[int]], Floats]

BATCH = 100_000  # points asked of the model at once: enough to hide the overhead of a call, and little memory


@dataclass(frozen=True, eq=False)
class Variability:
    """Makes the model's points. The same scores serve every outer point, so a statistic is a smooth function of it."""

    outer: tuple[Variable, ...]
    aleatory: tuple[Aleatory, ...]
    arguments: tuple[str, ...]  # the model's inputs, in its order
    factor: Floats | None = None  # the correlated scores are u @ factor

    @property
    def dimension(self) -> int:
        return len(self.aleatory)

    @property
    def flat(self) -> list[bool]:
        """Whether each score drives one uniform input alone, which is then smoother in the probability than in it."""
        linked = (self.correlated(np.eye(self.dimension)) != np.eye(self.dimension)).any(axis=1)
        return [
            item.family.endswith("uniform") and not other for item, other in zip(self.aleatory, linked, strict=True)
        ]

    def correlated(self, u: Floats) -> Floats:
        return u if self.factor is None else u @ self.factor

    def points(self, outer: Floats, u: Floats, reach: float) -> Floats:
        """Outer points (m, e) and scores (m or 1, n, d) as the model's points (m, n, inputs).

        No input goes beyond the score `reach`: the model may not be defined there, and the mass does not matter.
        """
        z = np.clip(self.correlated(u), -reach, reach)
        columns = {variable.name: outer[:, j, None] for j, variable in enumerate(self.outer)}
        values = dict(columns)
        for variable in self.outer:
            if variable.kind == "set" and not variable.categorical:
                values[variable.name] = np.array(variable.values, dtype=float)[columns[variable.name].astype(int)]
        for j, item in enumerate(self.aleatory):
            columns[item.name] = item.given(values).at_scores(z[..., j])
        points = np.empty((len(self.arguments), len(outer), u.shape[1]))
        for j, name in enumerate(self.arguments):
            points[j] = columns[name]
        return np.moveaxis(points, 0, -1)


@dataclass(frozen=True, eq=False)
class Integrand:
    """Some of the model's responses, or of a surrogate's."""

    variability: Variability
    model: Evaluate
    responses: tuple[int, ...]
    reach: float

    @property
    def dimension(self) -> int:
        return self.variability.dimension

    def __call__(self, outer: Floats, u: Floats) -> Floats:
        """Values (m, n, responses) at outer points (m, e) and scores (m or 1, n, d)."""
        values = np.empty((len(outer), u.shape[1], len(self.responses)))
        for rows in batches(len(outer), u.shape[1]):
            points = self.variability.points(outer[rows], u[rows] if len(u) > 1 else u, self.reach)
            found = self.model(points.reshape(-1, points.shape[2]), self.responses)
            values[rows] = found.reshape(*points.shape[:2], -1)
        return values


@dataclass(frozen=True, eq=False)
class Integration:
    """What is integrated, and how well."""

    variability: Variability
    model: Evaluate
    seed: int
    slack: float = 1.0  # times the errors that are allowed by default
    haste: float = 1.0  # times those again, short of the most: above 1 where points are dear, below where few

    def integrand(self, responses: tuple[int, ...], reach: float) -> Integrand:
        return Integrand(self.variability, self.model, responses, reach)

    def allowed(self, error: float, least: float, most: float) -> float:
        return self.slack * min(max(self.haste * error, max(self.haste, 1) * least), most)


def batches(count: int, each: int) -> Iterator[slice]:
    """Slices of `count` rows that take `each` of the model's points."""
    size = max(1, BATCH // each)
    return (slice(start, start + size) for start in range(0, count, size))


def sobol_scores(count: int, dimension: int, seed: Sequence[int]) -> Floats:
    """A scrambled Sobol sample (count, dimension) of the standard normal distribution. `count` is a power of 2."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    unit = qmc.Sobol(dimension, seed=np.random.default_rng(seed)).random(count)
    return np.asarray(ndtri(unit + 2.0**-31))  # the sample's points are multiples of 2^-30, among them 0
