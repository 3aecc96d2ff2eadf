"""Runs of a dear model, placed where the surrogate's doubt could move a bound of a statistic."""

from collections import defaultdict
from functools import partial

import numpy as np

from evprop.bounding.search import BudgetSpent, Evaluator, Settings
from evprop.evidence.arrays import Floats, Ints
from evprop.evidence.cells import Cells
from evprop.study.solving import Known
from evprop.study.statistics import outer_points
from evprop.study.statistics.definitions import Definitions
from evprop.study.statistics.integration.integrand import Integration, Variability, sobol_scores
from evprop.study.statistics.integration.moments import Moments
from evprop.study.statistics.integration.tails import FAR_REACHES, LEAST_REACH, ScoreIntegral
from evprop.study.statistics.surrogate.processes import JointCoordinates, JointSurrogate
from evprop.study.statistics.surrogate.sketches import MomentSketch, TailSketch, Wanted, sketch

TOLERANCE = 0.01  # of a statistic's range, or of its own size if that is less
FIRST_RUNS = 6, 5  # and more for each input
MOST_RUNS, CAPACITY = (150, 60), 1500  # by default, and with any budget: time grows with the cube of the runs
GROWTH, LEAST_BATCH = 0.12, 4  # each round adds this share of the runs so far
SCOUTS = 0.25  # the share of a round that looks elsewhere, for what the surrogate has no inkling of
SPREADS = 1.3, 2.3  # of the first runs' scores, for moments and for tails
POOL, MOST_POOL = 32, 128  # outer points at which the doubt is watched
FEW_CELLS = 64  # with more, every outer point is near the extreme of some cell
URGENT, CANDIDATES = 8, 600  # outer points that a round serves, and the model's points that it chooses among
HASTE = 5.0  # on a surrogate a point is dear, and its own error is larger than a rule's
SKETCH_PILOTS = 6
STILL = 0.05  # a statistic whose range is less than this share of its size is resolved as if it were that


class JointLearning:
    def __init__(
        self,
        definitions: Definitions,
        variability: Variability,
        cells: Cells,
        model: Evaluator,
        known: Known | None,
        settings: Settings,
    ) -> None:
        self._definitions, self._variability, self._cells = definitions, variability, cells
        self._model, self._settings, self._rng = model, settings, np.random.default_rng((settings.seed, 1))
        far = any(isinstance(integral, ScoreIntegral) for integral in definitions.integrals)
        self._surrogate = JointSurrogate(JointCoordinates(variability, far), definitions.responses, self._rng)
        width = len(variability.arguments)
        self._points, self._values = known or (np.empty((0, width)), np.empty((0, len(model.responses))))
        self._failed = np.empty((0, width))
        self._most = CAPACITY if model.remaining is not None else min(MOST_RUNS[0] + MOST_RUNS[1] * width, CAPACITY)
        self._sketches: list[MomentSketch | TailSketch] = []
        self.pool = outer_points.distinct(outer_points.scatter(variability.outer, POOL, self._rng))
        self._urgency, self._bands = np.zeros(len(self.pool)), np.empty(0)
        self.converged, self.obstacle = False, ""

    @property
    def runs(self) -> int:
        return len(self._points) + len(self._failed)

    @property
    def failures(self) -> Floats:
        """The outer points of the runs that failed. NaN for a parameter, as any value of it can give that run."""
        names, absent = self._variability.arguments, np.full(len(self._failed), np.nan)
        return np.column_stack(
            [self._failed[:, names.index(v.name)] if v.name in names else absent for v in self._variability.outer]
        )

    def integration(self, slack: float) -> Integration:
        return Integration(self._variability, partial(self._surrogate.edge, 0), self._settings.seed, slack, HASTE)

    def learn(self, watched: Floats | None = None, *, may_run: bool = True) -> bool:
        """Until no bound is in doubt, also at the outer points `watched`. Returns whether it made any runs."""
        before, confirmed = self.runs, watched is not None
        if watched is None:
            self._start()
        else:
            self.pool = outer_points.distinct(watched, self.pool)[:MOST_POOL]
        while True:
            urgency = self._assess(0 if watched is None else len(watched))
            self.converged = bool(urgency.max() <= 1)
            if (self.converged and confirmed) or not (self._room() and may_run):
                return self.runs > before
            points = self._next(urgency)
            expected = self._surrogate.band(points, self._definitions.responses)
            values = self._run(points)[:, self._definitions.responses]
            # A surrogate that is sure of itself is believed only once it has foreseen a round of runs.
            reach = expected[2] - expected[0] + 1e-9 * np.abs(expected[1])
            confirmed = self.converged and not (np.abs(values - expected[1]) > reach).any()

    def doubts(self, outer: Floats, integrals: Floats) -> Floats:
        """How far the true integrals may lie below and above these (2, m, k), by the nearest points of the pool."""
        distances, rows = outer_points.nearest(outer, self.pool, 2)
        found = []
        for each, columns in zip(self._sketches, self._definitions.columns, strict=True):
            low, centre, high = self._bands[..., columns]
            shares = np.array([centre - low, high - centre]) / each.scales(self.pool, centre)
            near = np.where(distances[:, :1] == 0, shares[:, rows[:, 0]], shares[:, rows].max(axis=2))
            found.append(near * each.scales(outer, integrals[:, columns]))
        return np.concatenate(found, axis=2)

    def _start(self) -> None:
        width = len(self._variability.arguments)
        count = min(FIRST_RUNS[0] + FIRST_RUNS[1] * width - len(self._points), self._room())
        self._run(self._scattered(max(count, 0)))
        if len(self._points) < width + 2:
            raise BudgetSpent

    def _scattered(self, count: int) -> Floats:
        """Runs that look everywhere, and as far out as the statistics do."""
        variability, seed = self._variability, (self._settings.seed, 4, self.runs)
        tails = any(not isinstance(integral, Moments) for integral in self._definitions.integrals)
        u = sobol_scores(1 << count.bit_length(), variability.dimension, seed)[:count] * SPREADS[tails]
        outer = outer_points.scatter(variability.outer, count, self._rng)
        return variability.points(outer, u[:, None], LEAST_REACH)[:, 0]

    def _room(self) -> int:
        remaining = self._model.remaining
        if remaining is not None and remaining < self._most - self.runs:
            self.obstacle = "when it met max_function_evaluations"
            return remaining
        raising = "; a max_function_evaluations above that allows more" if self._most < CAPACITY else ""
        self.obstacle = f"the most that it takes{raising}"
        return max(self._most - self.runs, 0)

    def _run(self, points: Floats) -> Floats:
        values = self._model.values(points)
        points, sound = points[: len(values)], ~np.isnan(values).any(axis=1)
        self._points, self._values = np.r_[self._points, points[sound]], np.r_[self._values, values[sound]]
        self._failed = np.r_[self._failed, points[~sound]]
        if len(self._points) > 1:
            self._surrogate.fit(self._points[-CAPACITY:], self._values[-CAPACITY:])
        return values

    def _assess(self, watched: int) -> Floats:
        """For each point of the pool and each statistic, the doubt that it casts on a bound, in tolerances.

        The first `watched` points are known to attain a bound, if only of a pinched study.
        """
        definitions, pool = self._definitions, self.pool
        order = np.argsort(-np.resize(self._urgency, len(pool)), kind="stable")
        pilots = pool[
            np.r_[order[: SKETCH_PILOTS // 2], self._rng.permutation(order[SKETCH_PILOTS // 2 :])][:SKETCH_PILOTS]
        ]
        integration = self.integration(1.0)
        self._sketches = [sketch(integral, self._surrogate, integration, pilots) for integral in definitions.integrals]
        low, centre, high = self._bands = np.concatenate([each.bands(pool) for each in self._sketches], axis=2)
        values, bands, units = definitions.values(centre), definitions.bands(low, high), definitions.units(centre)
        bands = np.nan_to_num(bands, posinf=FAR_REACHES[-1], neginf=-FAR_REACHES[-1])  # no run resolves more than that
        spread = np.maximum(np.ptp(values, axis=0), STILL * units.max(axis=0))
        tolerance = (self._settings.tolerance or TOLERANCE) * np.minimum(units, spread)
        tolerance = np.where(definitions.probabilities, self._settings.probability_tolerance * units, tolerance)
        with np.errstate(invalid="ignore"):
            doubt = self._doubt(bands)
            doubt[:watched] = np.diff(bands[:watched])[..., 0]
            urgency = np.nan_to_num(doubt / (2 * tolerance + 1e-300), posinf=1e6).clip(max=1e6)
        self._urgency = urgency.max(axis=1)
        return np.asarray(urgency)

    def _doubt(self, bands: Floats) -> Floats:
        """How far each point's band (m, s, 2) reaches beyond what is already sure of the bounds of its cells."""
        low, high = bands[..., 0], bands[..., 1]
        if self._cells.count > FEW_CELLS:
            return np.asarray(high - low)
        doubt = np.zeros(low.shape)
        for inside in self._cells.contains(np.arange(self._cells.count), self.pool).T:
            if inside.any():
                beyond = np.maximum(high[inside].min(axis=0) - low[inside], high[inside] - low[inside].max(axis=0))
                doubt[inside] = np.maximum(doubt[inside], beyond)
        return doubt

    def _next(self, urgency: Floats) -> Floats:
        size = min(self._settings.batch_size or max(LEAST_BATCH, round(GROWTH * self.runs)), self._room())
        by_response: dict[int, list[Wanted]] = defaultdict(list)
        for place in np.argsort(-urgency, axis=None, kind="stable")[:URGENT]:
            row, statistic = divmod(int(place), urgency.shape[1])
            if urgency[row, statistic] < min(1, urgency.max() / 2):
                break
            for k, response in self._definitions.sources(statistic):
                points, weights = self._sketches[k].wanted(self.pool[row], response)
                if len(points):
                    share = (np.log1p(urgency[row, statistic]) + 1e-9) / weights.sum()
                    by_response[response].append(Wanted(points, share * weights))
        total = sum(each.weights.sum() for group in by_response.values() for each in group)
        chosen = []
        for response, group in by_response.items():
            points, weights = (
                np.concatenate([each.points for each in group]),
                np.concatenate([each.weights for each in group]),
            )
            best = np.argsort(-weights)[:CANDIDATES]
            joint = self._surrogate.covariance(points[best], response)
            chosen.append(
                points[best][
                    _most_telling(
                        joint, weights[best], int(np.ceil((size - int(size * SCOUTS)) * weights.sum() / total))
                    )
                ]
            )
        taken = outer_points.distinct(self._points, self._failed)
        return outer_points.distinct(taken, *chosen, self._scattered(size))[len(taken) :][:size]


def _most_telling(covariance: Floats, weights: Floats, count: int) -> Ints:
    """Points, each of which takes most off the weighted shares of variance that those before it have left."""
    deviations = np.sqrt(covariance.diagonal().clip(min=1e-300))
    left = (covariance / deviations / deviations[:, None]).clip(-1, 1)
    picks: list[int] = []
    for _ in range(min(count, len(weights))):
        variances = left.diagonal().clip(min=0) + 1e-4
        gains = weights @ left**2 / variances
        gains[picks] = -1
        picks.append(int(gains.argmax()))
        column = (left[picks[-1]] / np.sqrt(variances[picks[-1]])).clip(-np.sqrt(variances), np.sqrt(variances))
        left = left - np.outer(column, column)
    return np.array(picks, dtype=np.int64)
