"""What a study will cost: the way it is solved, about how many evaluations that takes, and how long.

The searches' counts are rules of thumb, which `benchmarks/forecast.py` sets beside the real ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from evprop.bounding.search import Evaluator, Settings
from evprop.deck.deck import Deck
from evprop.evidence.inputs import Input
from evprop.study import size
from evprop.study.plan import solver_name, solver_settings
from evprop.study.statistics.cost import by_surrogate, statistics_runs

# auto: for a cell that is searched globally, times the root of the inputs; for any other, and for the study, per input.
AUTO_SEARCHED, AUTO_SPARED, AUTO_START = 200, 4, 300
AUTO_DISCRETE = 12  # times as many with a discrete input: each combination gets a descent, in more rounds
AUTO_AUDITS = 1.5  # first samples of the audit, which takes one or three
PER_INPUT = {"sqp": 12, "nip": 16, "ea": 400, "ego": 0.9}  # for each cell
CERTIFIED_START, CERTIFIED_PER_CELL = 128, 12
SURROGATE_START, SBGO_PER_INPUT, EGO_PER_CURVE = 10, 25, 15  # for each input; likewise; for each cell

# Drawn cells: how many for a start, for each doubtful value in a table and for each verdict; runs in each, per input.
DRAWS, DRAWS_PER_VALUE, DRAWS_PER_VERDICT, RUNS_PER_DRAW = 5000, 3000, 1500, 1.2
DRAW_OVERHEAD = 3  # in inputs: what a draw costs however few there are
MOST_DRAWN_RUNS = 16_000_000  # about where the draws stop for their memory
MOST_VALUES = 60  # further ones are served by the draws of their neighbours

OWN_SECONDS, OWN_SECONDS_PER_RESPONSE = 4e-6, 2e-7  # for each evaluation, as measured on one core
OWN_SECONDS_SURROGATE, OWN_SECONDS_INTEGRATED = 0.02, 3e-7
TIMED_SECONDS = 1.0  # of the model's own time, after which its pace is known
SLOW_SECONDS = 0.01  # the surrogate's own work for each evaluation is of this order
SLOW_SECONDS_INTEGRATED = 3e-5  # statistics take hundreds of evaluations for each point of the solver's
LONG_SECONDS, LONG_SECONDS_ESTIMATED = 10, 120  # a shorter run is not worth advice, or the loss of attained bounds
SAVING = 3  # a solver must be this many times cheaper to be named, since forecasts are rough


@dataclass(frozen=True)
class Forecast:
    way: str
    evaluations: int
    capped: bool = False  # by max_function_evaluations

    def __str__(self) -> str:
        amount = f"at most {self.evaluations:,}" if self.capped else f"about {roughly(self.evaluations)}"
        return f"{self.way}: {amount} evaluation{'s' * (self.evaluations != 1)}."


def forecast(deck: Deck) -> Forecast:
    """Raises DeckError for a study that is too large to be solved the way that its deck asks."""
    if not size.draws_cells(deck, solver_name(deck)):
        size.refuse_if_too_large(deck)
    return _forecast(deck)


def _forecast(deck: Deck) -> Forecast:
    parts = _parts(deck)
    ways = list(map(_way, parts))
    way, runs = ways[0][0], sum(runs for _, runs in ways)
    if len(ways) > 1:
        drawn = sum(size.draws_cells(part, solver_name(part)) for part in parts)
        way = (
            f"The responses are bounded by {solver_name(deck)} in {len(ways)} groups, each over the inputs that it uses"
        )
        way += f", and for {drawn} of them cells are drawn" * bool(drawn)
    if deck.nesting:
        way += f", with statistics integrated on {'a surrogate' if by_surrogate(deck) else 'the model'}"
        runs = statistics_runs(deck, runs)
    limit = deck.method.max_function_evaluations or math.inf
    return Forecast(way, int(min(runs, limit)), runs >= limit)


def _parts(deck: Deck) -> list[Deck]:
    """As a run will split it, where that can be told without an evaluation."""
    if deck.interface.expression is None or deck.beneath:
        return [deck]
    from evprop.study.answering import parts_of
    from evprop.study.model.building import build_model

    # A model has all of an evaluator that the reading of a formula needs.
    return parts_of(deck, cast(Evaluator, build_model(deck, [item.variable for item in deck.inputs])))


def _way(deck: Deck) -> tuple[str, int]:
    joint, solver = size.joint_of(deck), solver_name(deck)
    if size.draws_cells(deck, solver):
        return f"Cells are drawn as the question needs, and bounded by {solver}", _drawn_runs(deck, solver)
    cells = f"{joint.count:,} sampled cells are" if joint.samples else f"All {joint.count:,} cells are"
    listed = bool(joint.samples) or deck.method.dependence == "alpha_cuts"
    runs = solver_runs(deck, solver, joint.count, listed)
    return f"{cells if joint.count > 1 else 'One cell is'} bounded by {solver}", runs


def own_seconds(deck: Deck) -> float:
    """What evprop itself spends on each evaluation."""
    if deck.nesting:
        return OWN_SECONDS_INTEGRATED
    if solver_name(deck) in ("ego", "sbgo"):
        return OWN_SECONDS_SURROGATE
    return OWN_SECONDS + OWN_SECONDS_PER_RESPONSE * len(deck.response_names)


def cheaper_way(deck: Deck, seconds_each: float) -> str | None:
    """For a model that takes so long an evaluation, if that makes the run long and a surrogate would pay."""
    runs, slow = _forecast(deck).evaluations, SLOW_SECONDS_INTEGRATED if deck.nesting else SLOW_SECONDS
    # Proof and declared directions were chosen for more than their cost.
    if seconds_each < slow or seconds_each * runs < LONG_SECONDS or solver_name(deck) in ("certified", "monotone"):
        return None
    few = deck.nesting or (size.joint_of(deck).count <= size.MOST_CONFIRMED_CELLS and not size.has_open_slices(deck))
    for solver in ("ego", "sbgo") if few else ("sbgo",):
        other = replace(deck, method=deck.method.model_copy(update={"solver": solver}))
        fewer = _forecast(other).evaluations
        if SAVING * fewer < runs and (solver == "ego" or seconds_each * runs > LONG_SECONDS_ESTIMATED):
            kind = "" if solver == "ego" else ", and estimates the bounds"
            return f"'solver: {solver}' needs far fewer evaluations, about {roughly(fewer)}{kind}."
    return None


def advisor(deck: Deck, warn: Callable[[str], None]) -> Callable[[float, int], None]:
    """Given the model's seconds and evaluations so far, it names a cheaper way as soon as it can, and once."""
    first: tuple[float, int] | None = None
    timed = False

    def advise(seconds: float, evaluations: int) -> None:
        nonlocal first, timed
        if first is None and evaluations:
            first = seconds, evaluations  # which may have paid for imports or a compiler
        elif first and not timed and seconds - first[0] > TIMED_SECONDS and evaluations > first[1]:
            timed, each = True, (seconds - first[0]) / (evaluations - first[1])
            if way := cheaper_way(deck, each):
                whole = duration(each * _forecast(deck).evaluations)
                warn(f"The model takes about {each:.2g} s an evaluation, or {whole} in all. {way}")

    return advise


def _drawn_runs(deck: Deck, solver: str) -> int:
    from evprop.study.sampling.rounds import MOST_DRAWS

    settings = solver_settings(deck)
    verdicts = sum(event.limit is not None for event in settings.events)
    values = min(len(settings.events) - verdicts + 2 * sum(map(len, settings.quantile_levels)), MOST_VALUES)
    finer = (Settings().probability_tolerance / settings.probability_tolerance) ** 2
    draws = DRAWS * (not size.only_verdicts(deck)) + DRAWS_PER_VALUE * values * finer + DRAWS_PER_VERDICT * verdicts
    draws = round(min(draws, MOST_DRAWS))
    if solver != "sbgo" and all(map(_is_precise, deck.inputs)):
        return draws
    if not size.chooses_freely(deck) or solver == "sbgo":
        return solver_runs(deck, solver, draws, listed=True)
    return min(round(draws * RUNS_PER_DRAW * (len(deck.inputs) + DRAW_OVERHEAD)), MOST_DRAWN_RUNS)


def _is_precise(item: Input) -> bool:
    """Whether each of its draws is a point."""
    if item.law and item.default_slices:
        return np.array_equal(*item.law.at_scores(np.array([-1.0, 1.0])))
    return np.array_equal(item.variable.lower, item.variable.upper)


def solver_runs(deck: Deck, solver: str, count: int, listed: bool) -> int:
    """For `count` cells, which are `listed` one by one or are the whole product of the inputs' focal elements."""
    variables = [item.variable for item in deck.inputs]
    d = sum(bool((v.upper > v.lower).any()) for v in variables)
    if not d and solver != "sbgo":
        return count
    # Responses share their runs, the more so the more there are.
    shared = math.sqrt(len(deck.response_names))
    match solver:
        case "auto":
            from evprop.bounding.optimisation.objective import MANY_RESPONSES
            from evprop.bounding.solvers.auto import AUDITED, audit_size

            shared = min(shared, math.sqrt(MANY_RESPONSES))  # further ones follow these
            sample = audit_size(count, d)
            searched = count if count <= AUDITED * sample else AUTO_AUDITS * sample
            discrete = any(v.discrete and (v.upper > v.lower).any() for v in variables)
            each = AUTO_SEARCHED * math.sqrt(d) * (AUTO_DISCRETE if discrete else 1)
            runs = shared * (searched * each + (count - searched) * AUTO_SPARED * d)
            runs += AUTO_START * d
            if all(v.discrete for v in variables):  # few points are all tried
                runs = min(runs, math.prod(int(np.ptp([v.lower, v.upper])) + 1 for v in variables))
        case "ego":
            curves = deck.quantities.curves
            plain = len(deck.response_names) - sum(map(len, curves))
            runs = SURROGATE_START * d + count * (PER_INPUT["ego"] * d * math.sqrt(plain) + EGO_PER_CURVE * len(curves))
        case "sbgo":
            runs = SBGO_PER_INPUT * (d or len(deck.inputs))
        case "certified":
            runs = CERTIFIED_START + CERTIFIED_PER_CELL * count * shared
        case "sqp" | "nip" | "ea":
            runs = PER_INPUT[solver] * d * count * shared
        case _:
            runs = _planned(deck, solver, count if listed else None, count)
    return max(1, round(runs))


def _planned(deck: Deck, solver: str, listed: int | None, count: int) -> float:
    """The solvers whose points are fixed in advance."""
    from evprop.bounding.grids.grid import grid_points
    from evprop.bounding.solvers import cauchy, lhs, subinterval

    samples = deck.method.samples

    def grid(parts: int) -> int:
        return grid_points(tuple(item.variable for item in deck.inputs), parts, listed)

    if solver == "lhs":
        samples = samples or lhs.DEFAULT_SAMPLES
        return samples + count * math.exp(-samples / count)
    if solver == "cauchy":
        return count * ((samples or cauchy.DEFAULT_SAMPLES) + cauchy.EXTRA)
    if solver == "monotone":
        directions = np.array(solver_settings(deck).monotone or [[0]])
        return min(count * len(np.unique(np.r_[directions, -directions], axis=0)), grid(1))
    if solver == "subinterval":
        parts = range(subinterval.DEFAULT_PARTS, 1, -1)
        return grid(samples or next((n for n in parts if grid(n) <= subinterval.DEFAULT_POINTS), 1))
    return grid(1)


def roughly(amount: float) -> str:
    """Two digits, which is one more than a forecast has."""
    if amount >= 1e15:
        return f"1e{len(str(int(amount))) - 1}"
    amount = float(f"{amount:.2g}")
    unit, word = (1e9, " billion") if amount >= 1e9 else (1e6, " million") if amount >= 1e6 else (1, "")
    return f"{amount / unit:,.10g}{word}"


def duration(seconds: float) -> str:
    for length, unit in ((365 * 86400, "years"), (86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * length:
            return f"{round(seconds / length):,} {unit}"
    return f"{max(1, round(seconds))} s"
