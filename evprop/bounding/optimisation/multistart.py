"""The moves of a global search, each made on many tasks at once: polish, refine, spread, and a round of new starts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evprop.bounding.optimisation.descent import BATCH_SIZE, OTHER_POINT, Controls, Descent, descend
from evprop.bounding.optimisation.evolution import evolve
from evprop.bounding.optimisation.noise import find_noise
from evprop.bounding.optimisation.objective import ROUNDINGS, Objective, ResponseScales, pieces, weight
from evprop.bounding.optimisation.starts import Starts, Topograph, along_axes, from_neighbours, most_values, neighbours
from evprop.bounding.ranges import SIGN
from evprop.bounding.search import Search
from evprop.evidence.arrays import Bools, Floats, Ints

DEFAULT_TOLERANCE = 1e-6
# In tolerances: a descent's aim, a gain worth a new descent, a population's agreement, the gap between distinct optima.
DESCENT_AIM, NEW_DESCENT, AGREEMENT, OTHER_OPTIMUM = 0.01, 0.1, 10, 100
DIFFERENCES = 3e-8, 3e-8  # small, because a descent follows a kink only until a difference straddles it
NOISY_EFFORT, REAL_GAIN = 0.5, 10  # see `_effort`; a real gain is this many of the least that count
FEW_VALUES = 16  # of a discrete variable; steps along more than these, one variable at a time, would be slow
RADII = 1e-3, 0.3  # of a population, in widths: the way down may be of any size
RIDGE_PROBES = 0.04, 0.3  # shares of the way from one optimum to another, for a small basin and for a large one
NEIGHBOUR_STALLS = 2  # the most that a task keeps when its neighbour gains, so that it has one more round
DOUBLINGS, FEW_TASKS, MOST_BOOST, MANY_TASKS = 4, 64, 4, 8192  # effort grows by rounds, as far as it is affordable
STUDY_SAMPLE, DISCRETE_BOOST = 100, 6  # least points for each variable over all cells; a factor to cover combinations
SAMPLE_LIMITS = 4, 2048  # a sample needs neighbours, and finding them takes the square of its size
# Sizes that grow with the dimension, as a fixed part and a part for each variable.
STEPS, STEPS_PER_VARIABLE = 60, 40  # of a descent: along a kink BFGS needs dozens for each variable
SAMPLE, SAMPLE_PER_VARIABLE = 8, 6  # of a first round: few, since the rounds double it where there is doubt
MEMBERS, MEMBERS_PER_VARIABLE = 8, 4  # of a population: small, as it starts beside an optimum
PATIENCE, PATIENCE_PER_VARIABLE = 10, 2  # generations without a gain: a ridge in more variables is found less often
GENERATIONS_PER_VARIABLE = 100  # a ceiling, for a population that creeps and never agrees


class Effort(NamedTuple):
    """What one round spends on each bound."""

    sample: int  # points in the cell
    line: int = 3  # points along each variable
    starts: int = 2  # descents from the sample
    others: int = 1  # descents from the lines, and again from the neighbours
    combinations: int = 50  # of discrete values in the sample, each with a descent


class Multistart:
    """The state of the search: a few numbers per task."""

    def __init__(self, search: Search, scales: ResponseScales) -> None:
        settings, variables, shape = search.settings, search.cells.variables, search.ranges.values.shape
        self.search, self.scales, self.tolerance = search, scales, settings.tolerance or DEFAULT_TOLERANCE
        self.d, self.active = len(variables), np.flatnonzero([(v.upper > v.lower).any() for v in variables])
        self.discrete = any(variables[j].discrete for j in self.active)
        self.line_size = 4 + most_values(search.cells)  # at most, before a round's own points
        steps = STEPS + STEPS_PER_VARIABLE * len(self.active)
        self.controls = Controls(self.tolerance * DESCENT_AIM, steps, DIFFERENCES, settings.batch_size or BATCH_SIZE)
        self.polished: Floats = np.full(shape, np.inf).ravel()  # the value at which a descent last ended
        self.nonsmooth: Bools = np.zeros(shape, dtype=bool).ravel()  # the gradient was no guide there
        self.multimodal: Bools = np.zeros(shape, dtype=bool)  # more than one local optimum has been seen
        self.stalls = np.zeros(shape, dtype=np.int8)  # rounds since the last gain
        self.fruitful = False  # whether a round has made a real gain
        self.searched: Bools = np.ones(shape[1], dtype=bool)  # the responses that the moves are made on
        self.ignored_gain = 0.0  # a share of the range, below which gains were not followed up
        self.probe_due = True  # whether the next sign of trouble is worth a probe for noise

    @property
    def noisy(self) -> bool:
        return bool((ROUNDINGS * self.scales.scatter > self.tolerance * self.scales.unit).any())

    def among(self, tasks: Ints) -> Ints:
        """Those of the responses that are being searched."""
        return tasks if self.searched.all() else tasks[self.searched[tasks // 2 % len(self.searched)]]

    def objectives(self, tasks: Ints, numbers_each: int) -> Iterator[Objective]:
        """The tasks in parts, without those whose cell has failed or is a single point."""
        for part in pieces(self.among(tasks), numbers_each * weight(self.search)):
            objective = Objective(self.search, part, self.scales)
            worthwhile = np.isfinite(self.search.ranges.values.ravel()[part]) & objective.width.any(axis=1)
            if worthwhile.any():
                yield objective if worthwhile.all() else objective.take(worthwhile)

    def gained(self, before: Floats, times: float = 1, share: float = 0) -> Bools:
        """The bounds that gained `times` what counts at all, and this `share` of their response's range."""
        ranges, error = self.search.ranges, self.scales.noise * self.scales.unit + self.scales.scatter
        least = times * np.maximum(self.tolerance * ranges.spread(), ROUNDINGS * error)
        least = np.maximum(least, share * ranges.spread())
        least[~self.searched] = np.inf
        with np.errstate(invalid="ignore"):
            return np.asarray((ranges.values * SIGN < before * SIGN - least[:, None]) & ~ranges.failed[:, None, None])


def polish(state: Multistart, tasks: Ints) -> None:
    """Descend from each task's best point, unless a descent has ended there. The first trouble may be noise."""
    _polish(state, tasks)
    if state.probe_due and state.nonsmooth.any():
        state.probe_due = False
        allow_for_noise(state, np.flatnonzero(state.nonsmooth))


def allow_for_noise(state: Multistart, troubled: Ints) -> None:
    """Probe these tasks for noise, and repeat the descents that it may have misled."""
    noisy = find_noise(state.search, state.scales, troubled)
    misled = np.broadcast_to(noisy[:, None], state.stalls.shape).ravel() & (state.polished < np.inf)
    state.polished[misled], state.multimodal[:, noisy] = np.inf, False
    _polish(state, np.flatnonzero(misled))


def _polish(state: Multistart, tasks: Ints) -> None:
    for objective in state.objectives(tasks, state.d**2):
        (x, f), size = objective.best(), objective.extent()
        rows = np.flatnonzero(f < state.polished[objective.tasks] - state.tolerance * size * NEW_DESCENT)
        objective = objective.take(rows) if len(rows) < len(objective) else objective
        descent = descend(Descent(objective, x[rows], f[rows], state.controls, size=size[rows]))
        state.polished[objective.tasks] = descent.f
        flat = ~descent.g.any(axis=1) & objective.free.any(axis=1)
        whole = (objective.width[:, objective.discrete] > FEW_VALUES).any(axis=1)
        state.nonsmooth[objective.tasks] = flat | whole | descent.misled(size[rows])


def refine(state: Multistart, tasks: Ints) -> None:
    """Evolve a small population around each best point at which the gradient was no guide."""
    d, tasks = state.d, state.among(tasks[state.nonsmooth[tasks]])
    members, patience = MEMBERS + MEMBERS_PER_VARIABLE * len(state.active), PATIENCE + PATIENCE_PER_VARIABLE * d
    members = int(members * NOISY_EFFORT) if state.noisy else members
    for objective in state.objectives(tasks, members * d):
        rows, (x, _) = np.arange(len(objective)), objective.best()
        offsets = np.r_[0.0, np.geomspace(*RADII, members - 1)][:, None] * state.search.rng.normal(size=(members, d))
        x = objective.snap(rows[:, None], x[:, None] + offsets * objective.width[:, None])
        evolve(objective, x, AGREEMENT * state.tolerance, patience=patience, generations=GENERATIONS_PER_VARIABLE * d)
        state.polished[objective.tasks] = objective.best()[1]
    state.nonsmooth[tasks] = False


def spread(state: Multistart, tasks: Ints) -> bool:
    """Try the variables' ends and the neighbours' optima, and descend only from what is better. True if any gained."""
    ranges, gained = state.search.ranges, False
    while len(tasks):
        before = ranges.values.copy()
        for objective in state.objectives(tasks, state.line_size * state.d**2):
            along_axes(objective, *objective.best(), 0, 0, objective.width > 0)
            from_neighbours(objective, objective.best()[0], 0)
        polish(state, np.flatnonzero(ranges.values != before))
        refine(state, tasks)
        tasks = np.flatnonzero(state.gained(before))
        gained |= bool(len(tasks))
    return gained


def search_round(state: Multistart, tasks: Ints, turn: int, worthwhile: float = 0) -> Bools:
    """Search the tasks globally once more. Returns the bounds that gained a `worthwhile` share of the range."""
    tasks = state.among(tasks)
    search, d, effort = state.search, state.d, _effort(state, len(tasks), turn)
    before, sample = search.ranges.values.copy(), Topograph(search.rng, effort.sample, state.active, d)
    descents = effort.starts + 2 * effort.others + effort.combinations
    points = max(effort.sample, d * (effort.line + state.line_size), d * descents)
    for objective in state.objectives(tasks, points * d // 2):
        _explore(state, objective, sample, effort)
    polish(state, np.flatnonzero(search.ranges.values != before))
    refine(state, tasks)
    gained = state.gained(before, share=worthwhile)
    state.stalls.ravel()[tasks] += 1
    state.stalls[gained] = 0
    state.fruitful |= bool(state.gained(before, REAL_GAIN).any())
    for part in pieces(np.flatnonzero(gained), 4 * d):
        # An optimum that hid in one cell may be hiding next door, in a still smaller basin.
        cell, column = np.divmod(part, gained[0].size)
        beside = neighbours(search.cells, cell) * gained[0].size + column[:, None]
        state.multimodal.ravel()[beside] = True
        state.stalls.ravel()[beside] = np.minimum(state.stalls.ravel()[beside], NEIGHBOUR_STALLS)
    return gained


def _effort(state: Multistart, tasks: int, turn: int) -> Effort:
    """More with every round, and more for each task the fewer they are.

    Noise marks a simulator, whose runs are dear: then the effort starts lower, and grows only after a real gain.
    """
    d, search = max(1, len(state.active)), state.search
    # A descent cannot change a discrete value, so once there is doubt each combination of them needs its own.
    discrete, boost = turn > 0 and state.discrete, np.clip(FEW_TASKS / tasks, 1, MOST_BOOST) ** 0.5
    if state.noisy and not state.fruitful:
        turn, boost = 0, NOISY_EFFORT
    base = Effort(sample=SAMPLE + SAMPLE_PER_VARIABLE * d)
    level = min(2.0 ** min(turn, DOUBLINGS) * boost, max(1.0, MANY_TASKS / tasks))
    sample = int(max(base.sample * max(level, 1), 2**turn * STUDY_SAMPLE * d / search.cells.count))
    sample = int(np.clip(search.settings.samples or sample * (DISCRETE_BOOST if discrete else 1), *SAMPLE_LIMITS))
    line, starts, combinations = (int(count * level) for count in (base.line, base.starts, base.combinations))
    return Effort(sample, line, starts, int(base.others + level), combinations * discrete)


def _explore(state: Multistart, objective: Objective, sample: Topograph, effort: Effort) -> None:
    x, f = objective.best()
    starts = Starts.join(
        sample.starts(objective, effort.starts, effort.combinations),
        along_axes(objective, x, f, effort.line, effort.others, objective.width > 0),
        from_neighbours(objective, x, effort.others),
    )
    runs, rival = objective.take(starts.rows), (x[starts.rows], f[starts.rows])
    runs.failed = objective.failed[starts.rows]
    descent = descend(Descent(runs, starts.x, starts.f, state.controls, starts.reach, runs.extent(), rival))
    _note_optima(state, runs, descent.x, descent.f, *rival)


def _note_optima(state: Multistart, runs: Objective, x: Floats, f: Floats, best_x: Floats, best_f: Floats) -> None:
    """Mark the tasks in which a descent ended at an optimum other than the best. A worse end counts only if it
    is no better on the way to the best point, since a descent may also give up, or halt on a ledge.
    """
    margin, multimodal = runs.resolution(OTHER_OPTIMUM * state.tolerance), state.multimodal.ravel()
    other = ~runs.failed & (runs.distance(np.arange(len(runs)), x, best_x) > OTHER_POINT)
    multimodal[runs.tasks[other & (f - best_f < -margin)]] = True
    for way in RIDGE_PROBES:
        rows = np.flatnonzero(other & (f - best_f > margin) & ~multimodal[runs.tasks])
        between = runs(rows, runs.snap(rows, x[rows] + way * (best_x[rows] - x[rows])))
        multimodal[runs.tasks[rows[between >= f[rows]]]] = True
