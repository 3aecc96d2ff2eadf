"""Gaussian processes over all the inputs, fixed and varying alike, so that every outer point shares every run."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize_scalar

from evprop.bounding.surrogate.covariance import Covariance, Targets, learn
from evprop.bounding.surrogate.kernels import KERNELS, gaussian
from evprop.bounding.surrogate.process import Process
from evprop.bounding.surrogate.space import Space
from evprop.bounding.surrogate.warping import Warp
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.study.statistics.integration.integrand import Variability
from evprop.study.statistics.integration.rounding import TINY
from evprop.study.statistics.integration.tails import MOST_REACH

BAND = 2.5  # calibrated deviations on each side. A band moves the whole response at once, which errors never do
MOST_LEARNT, STEPS = 250, 40  # runs that the parameters are learnt from, and the optimiser's steps
RELEARN = 1.15  # the parameters are learnt again when the runs have grown by this factor
BEHIND = 25.0  # in log likelihood: a kernel further behind the best is tried only now and then
POLE_GAPS = np.geomspace(1e-7, 0.1, 37)  # from the values to the pole of a logarithm, as shares of their range
POLE_PENALTY = 5.0  # in log likelihood: with so many to choose from, one would fit by chance
MOST_APART, MOST_COMPONENTS = 8, 24  # responses with a process each, and components of more
LEFT_OUT = 3e-4  # of a response's deviation over the runs, by the components
SIDES = np.array([[-1], [0], [1]])
SKEWED = ("lognormal", "loguniform", "frechet")  # these enter by their logarithm
MOST_BEND, UNBENT = 6.0, 1e-6  # a gamma distribution comes nearer to 0 than any model cares


class JointCoordinates:
    """The model's points in the unit cube: first its fixed inputs, as for any surrogate, and then the distributions.

    If `far`, scores beyond the usual reach fall outside the cube, where a coordinate must not be bent.
    """

    def __init__(self, variability: Variability, far: bool) -> None:
        names, aleatory = variability.arguments, variability.aleatory
        fixed = tuple(variable for variable in variability.outer if variable.name in names)
        self._fixed = [names.index(variable.name) for variable in fixed]
        self._space = Space(Cells(fixed)) if fixed else None
        self._varying, self._far = [names.index(item.name) for item in aleatory], far
        spans = [item.envelope.at_scores(np.array([-MOST_REACH, MOST_REACH])) for item in aleatory]
        ends = np.array([(lower[0], upper[1]) for lower, upper in spans]).T
        self._logged = np.array([item.family in SKEWED for item in aleatory]) & (ends[0] > 0)
        self._ends = self._straightened(ends)
        bendable = (ends[0] > 0) & ~self._logged & (not far)
        decades = np.log(np.where(bendable, ends[1], 1) / np.where(bendable, ends[0], 1))
        self.bends: Floats = (
            np.r_[self._space.log_bends if self._space else [], decades].clip(-MOST_BEND, MOST_BEND) / 2
        )
        self.room: Floats = 0.5 + np.abs(self.bends)  # the prior deviation of each bend
        if far:
            self.room[-len(aleatory) :] = UNBENT

    def unit(self, points: Floats) -> Floats:
        t = (self._straightened(points[:, self._varying]) - self._ends[0]) / (self._ends[1] - self._ends[0])
        t = t if self._far else t.clip(0, 1)
        return np.column_stack([self._space.unit(points[:, self._fixed]), t]) if self._space else t

    def _straightened(self, x: Floats) -> Floats:
        return np.where(self._logged, np.log(np.maximum(x, TINY)), x)


class ResponseFit:
    """The process of one response.

    A response such as a power law minus a limit spans many decades above a level that is not 0. Statistics need it to
    a share of its local size, so it is first put through a logarithm about whichever pole makes it likeliest.
    """

    def __init__(self, coordinates: JointCoordinates, rng: np.random.Generator) -> None:
        self._coordinates, self._rng = coordinates, rng
        self._covariances = [Covariance.initial(kernel, coordinates.bends) for kernel in KERNELS]
        self._costs = np.zeros(len(KERNELS))
        self._learnt = self._fits = 0
        self._pole = Warp(0.0, 1.0, 1.0)
        self.process: Process

    def fit(self, t: Floats, y: Floats) -> None:
        if len(y) > RELEARN * self._learnt:
            self._learn(t, y)
        else:
            self._pole, self.process, _ = self._posed(self.process.covariance, t, y)

    def estimate(self, t: Floats) -> Floats:
        return self._restored(self.process.mean(t))

    def band(self, t: Floats) -> Floats:
        """The lower edge, the estimate and the upper edge: shape (3, n)."""
        mean, deviation = self.process.predict(t)
        return self._restored(mean + BAND * deviation * self.process.caution(t) * SIDES)

    def _restored(self, w: Floats) -> Floats:
        return self._pole.restore(self.process.warp.restore(w))

    def _learn(self, t: Floats, y: Floats) -> None:
        rows, room = self._rng.permutation(len(y))[:MOST_LEARNT], self._coordinates.room
        afresh = self._fits % 3 == 0
        self._fits, self._learnt, least = self._fits + 1, len(y), self._costs.min()
        found = []
        for k, old in enumerate(self._covariances):
            if not afresh and self._costs[k] > least + BEHIND:
                continue
            # Long lengths make the Gaussian kernel a polynomial, an optimum that short ones do not lead to.
            fresh = [Covariance.initial(gaussian, self._coordinates.bends, 0.6)] * (afresh and old.kernel is gaussian)
            tried = []
            for start in (old, *fresh):
                targets = Targets(self._posed(start, t, y)[0].apply(y[rows]))
                tried.append(self._posed(learn(start, t[rows], targets, room, STEPS)[0], t, y))
            found.append(min(tried, key=lambda each: each[2]))
            self._covariances[k], self._costs[k] = found[-1][1].covariance, found[-1][2]
        self._pole, self.process, _ = min(found, key=lambda each: each[2])

    def _posed(self, covariance: Covariance, t: Floats, y: Floats) -> tuple[Warp, Process, float]:
        """The likeliest pole, or none, with its process and their -log likelihood."""
        plain = Process(covariance, t, y)
        low, high = float(y.min()), float(y.max())
        span, u = high - low, covariance.bend(t)
        if span <= 1e-9 * max(abs(low), abs(high)):
            return Warp(0.0, 1.0, 1.0), plain, plain.cost
        lower = covariance.factor(covariance.between(u, u)[0])

        def cost(pole: Warp) -> float:
            w = pole.apply(y)
            return float(
                len(y) * np.log(np.linalg.norm(solve_triangular(lower, w - w.mean(), lower=True))) - pole.log_slope(y)
            )

        def at(end: float, unit: float, log_gap: float) -> Warp:
            return Warp(end - unit * np.exp(log_gap), unit, 0.0)

        logs = np.log(POLE_GAPS)
        end, unit, best = min(
            ((e, s, x) for e, s in ((low, span), (high, -span)) for x in logs), key=lambda p: cost(at(*p))
        )
        step = logs[1] - logs[0]
        best = minimize_scalar(lambda x: cost(at(end, unit, x)), bounds=(best - step, best + step), method="bounded").x
        pole = at(end, unit, best)
        posed = plain.with_values(pole.apply(y))
        total = posed.cost - pole.log_slope(y) + POLE_PENALTY
        return (pole, posed, total) if total < plain.cost else (Warp(0.0, 1.0, 1.0), plain, plain.cost)


class JointSurrogate:
    """A process for each response or, if there are many, as in a field, for each of their principal components."""

    def __init__(self, coordinates: JointCoordinates, responses: Sequence[int], rng: np.random.Generator) -> None:
        self._coordinates, self._responses, self._rng = coordinates, list(responses), rng
        self._fits: list[ResponseFit] = []
        self._centres, self._left = np.zeros((2, len(responses)))  # the latter is what the components leave out
        self._loadings = np.eye(len(responses)) if len(responses) <= MOST_APART else np.empty(0)

    def fit(self, points: Floats, values: Floats) -> None:
        t, y = self._coordinates.unit(points), values[:, self._responses]
        if len(self._responses) > MOST_APART:
            y = self._components(y)
        self._fits += [ResponseFit(self._coordinates, self._rng) for _ in range(len(self._fits), y.shape[1])]
        for fit, column in zip(self._fits, y.T, strict=False):
            fit.fit(t, column)

    def edge(self, side: int, points: Floats, responses: Sequence[int]) -> Floats:
        """The estimate (side 0), or the lower (-1) or upper (1) edge of the band: shape (n, responses)."""
        if side:
            return np.asarray(self.band(points, responses)[side + 1])
        t, (columns, used, loadings) = self._coordinates.unit(points), self._mix(responses)
        return np.asarray(np.column_stack([fit.estimate(t) for fit in used]) @ loadings + self._centres[columns])

    def band(self, points: Floats, responses: Sequence[int]) -> Floats:
        """The lower edge, the estimate and the upper edge: shape (3, n, responses)."""
        t, (columns, used, loadings) = self._coordinates.unit(points), self._mix(responses)
        low, middle, high = np.stack([fit.band(t) for fit in used], axis=-1)
        rising, falling = loadings.clip(min=0), loadings.clip(max=0)
        edges = low @ rising + high @ falling, middle @ loadings, high @ rising + low @ falling
        return np.asarray(edges + self._centres[columns] + SIDES[..., None] * self._left[columns])

    def covariance(self, points: Floats, response: int) -> Floats:
        """Of the errors at these points, up to a factor, in the component that puts the response most in doubt."""
        t, (_, used, loadings) = self._coordinates.unit(points), self._mix([response])
        doubts = np.abs(loadings[:, 0]) * [np.ptp(fit.band(t), axis=0).mean() for fit in used]
        return used[int(doubts.argmax())].process.joint(t)

    def _mix(self, responses: Sequence[int]) -> tuple[Ints, list[ResponseFit], Floats]:
        columns = np.searchsorted(self._responses, responses)
        rows = np.flatnonzero(self._loadings[:, columns].any(axis=1) | (len(self._responses) > MOST_APART))
        return columns, [self._fits[k] for k in rows], self._loadings[rows][:, columns]

    def _components(self, y: Floats) -> Floats:
        self._centres, scales = y.mean(axis=0), np.maximum(y.std(axis=0), TINY)
        standard = (y - self._centres) / scales
        axes = np.linalg.svd(standard, full_matrices=False)[2]
        for count in range(1, min(MOST_COMPONENTS, len(axes)) + 1):
            components = standard @ axes[:count].T
            left = np.abs(standard - components @ axes[:count]).max(axis=0)
            if left.max() < LEFT_OUT:
                break
        self._loadings, self._left = axes[:count] * scales, left * scales
        return np.asarray(components)
