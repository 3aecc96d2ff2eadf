"""Drawing cells in rounds until every target is known well enough.

1. Search each response's whole range, which settles the levels beyond it.
2. Draw cells by mass. For a surrogate, first spend the runs, on cells drawn towards the targets.
3. Learn where to draw for the targets that need it (`aiming`), and draw as many cells as each seems to lack.
4. Weigh all draws together, and go back to 3 for the targets that are still short.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from evprop.bounding.search import BudgetSpent, Evaluator, Event, Settings, Stop
from evprop.deck.deck import Deck
from evprop.evidence.confidence import REACH, Weights
from evprop.evidence.sampling.proposal import Proposal
from evprop.evidence.sampling.sample import Sample
from evprop.study import size
from evprop.study.sampling.aiming import Aim, Aimer, efficient_variance
from evprop.study.sampling.bounder import Bounder
from evprop.study.sampling.gathering import Round, gathered
from evprop.study.sampling.targets import Target, beyond_range, targets_of
from evprop.study.solving import Known, Solved, Watch

FIRST_DRAWS, FIRST_DRAWS_FOR_VERDICTS = 4096, 1500  # the first give curves and expected values to about a hundredth
FIRST_DRAWS_AT_ONCE = 16_384  # for a formula of distributions, where evenly spread draws then give a thousandth
WIDE_BAND = 2  # times the tolerance: an interval that the solver's doubt makes wider than this is warned of
COMMON = 0.15  # so likely an event takes fewer plain draws than it would to learn a better way
LEAST_DRAWS = 400  # for a target in a round
MOST_DRAWS_AT_ONCE = 25_000
MOST_ROUNDS = 40
MOST_DRAWS = 500_000
MOST_RUNS = 16_000_000  # where every cell needs a search of its own, the intervals are left wider than asked
MOST_NUMBERS = 16_000_000  # in the draws' ranges and points, each of which is held several times over
AIMED_AT_ONCE, MOST_AIMS = 12, 60  # a curve has hundreds of targets, but neighbours serve each other
ATTEMPTS = 4  # at learning where to draw for one target
POOR = 4  # times the variance of an efficient proposal, at which it is worth learning again


@dataclass(eq=False)
class _Study:
    bounder: Bounder
    targets: list[Target]
    rng: np.random.Generator
    plain: Proposal
    sample: Sample
    whole_range: Solved | None = None
    rounds: list[Round] = field(default_factory=list)
    aims: dict[Target, Aim] = field(default_factory=dict)
    attempts: dict[Target, int] = field(default_factory=dict)


def solve_drawn(deck: Deck, evaluator: Evaluator, known: Known | None, watch: Watch) -> Solved:
    bounder = Bounder(deck, evaluator, known)
    rng = np.random.default_rng([deck.method.seed, 1])
    study = _Study(bounder, targets_of(bounder.settings), rng, Proposal.plain(bounder.space), Sample(bounder.space))
    if bounder.surrogate:
        _train(study)
    study.whole_range = bounder.whole_range()
    first = FIRST_DRAWS_FOR_VERDICTS if size.only_verdicts(deck) else FIRST_DRAWS
    if (
        first == FIRST_DRAWS
        and bounder.space.scored
        and bounder.solver == "auto"
        and size.affordable(deck) == size.AFFORDABLE_AT_ONCE
    ):
        first = min(FIRST_DRAWS_AT_ONCE, max(first, _within_budget(study, MOST_DRAWS) // 4))
    solved, weights = _draw(study, {study.plain: _within_budget(study, first)}, None)
    aimer, stop = Aimer(bounder, study.plain, rng), _unfinished(study)
    for turn in range(MOST_ROUNDS + 1):
        watch.on_solved(lambda solved=solved: replace(solved, drawing_stop="interrupted"))  # type: ignore[misc]
        shortages = {target: _shortage(study, target, solved, weights) for target in study.targets}
        watch.on_progress(float(np.mean([1 / max(1, shortage) for shortage in shortages.values()] or 1)))
        short = {target: shortage for target, shortage in shortages.items() if shortage > 1}
        if stop or not short:
            break
        if turn == MOST_ROUNDS or _room(study) < LEAST_DRAWS:
            stop = "max_iterations"
            break
        try:
            _aim(study, aimer, short, solved, weights)
            solved, weights = _draw(study, _sizes(study, short, solved, weights), (solved, weights))
        except BudgetSpent:
            stop = "max_function_evaluations"
    if not bounder.surrogate and any(target.band(solved, weights) > WIDE_BAND for target in study.targets):
        doubt = "Not all drawn cells could be searched to the end, so some intervals exceed probability_tolerance."
        solved = replace(solved, warnings=[*solved.warnings, doubt])
    return replace(solved, drawing_stop=stop)


def _train(study: _Study) -> None:
    """A surrogate gets all its runs before the first cell that counts, so that one surrogate bounds them all."""
    bounder, count = study.bounder, FIRST_DRAWS_FOR_VERDICTS
    mass, events = np.full(count, 1 / count), bounder.settings.events
    draws = bounder.space.draw(study.rng, count)
    bounder.bound(draws, mass, "explore", events)
    bounder.bound(bounder.space.draw(study.rng, count, broad=True), mass, "explore", events)
    aimer, ranges = Aimer(bounder, study.plain, study.rng), bounder.glance(draws)
    weights = Weights(mass, mass, np.ones(count))
    aimed = [target for target in study.targets if _value(target, ranges, weights) < COMMON]
    aimed = [aimed[i] for i in np.sort(study.rng.permutation(len(aimed))[:AIMED_AT_ONCE])]
    aims = {target: aimer.first_aim(target, draws, ranges, weights) for target in aimed}
    aimer.improved(aims, [target for target in study.targets if target not in aims])


def _value(target: Target, ranges: np.ndarray, weights: Weights) -> float:
    scores = target.direction.scores(ranges)
    return float(weights.mass @ (scores > target.at(scores, weights.mass)))


def _shortage(study: _Study, target: Target, solved: Solved, weights: Weights) -> float:
    aim = study.aims.get(target)
    if aim and aim.stalled and aim.proposal in study.sample.sizes and not _value(target, solved.bounds.ranges, weights):
        return 0.0  # no number of draws shows that a plateau has no spike; the interval says how far they go
    shortage = target.shortage(solved, weights)
    direction, bounder = target.direction, study.bounder
    if aim is None and target.chance is None and beyond_range(solved, direction, target.threshold):
        # One search of the whole range can miss what a climb through the cells finds, so a cheap model gets both.
        cheap = bounder.solver == "auto" and size.affordable(bounder.deck) == size.AFFORDABLE_AT_ONCE
        shortage = 1.01 * (cheap and direction.end == direction.above and _is_rare(study, target, solved, weights))
    # Draws made for other targets say nothing of a way to this event that none of them looked for.
    return max(shortage, 1.01) if shortage and aim is None and _is_rare(study, target, solved, weights) else shortage


def _is_rare(study: _Study, target: Target, solved: Solved, weights: Weights) -> bool:
    searched = any(other.direction == target.direction and other.threshold == target.threshold for other in study.aims)
    return len(study.aims) < AIMED_AT_ONCE and not searched and _value(target, solved.bounds.ranges, weights) < 1e-3


def _aim(study: _Study, aimer: Aimer, short: dict[Target, float], solved: Solved, weights: Weights) -> None:
    ranges, wanting = solved.bounds.ranges, []
    for target, shortage in short.items():
        value, aim = _value(target, ranges, weights), study.aims.get(target)
        needed = shortage * study.sample.sizes.get(aim.proposal, 0) if aim else np.inf
        fair = efficient_variance(max(value, target.floor)) * (REACH / target.tolerance) ** 2
        if value < COMMON and needed > POOR * fair and study.attempts.get(target, 0) < ATTEMPTS:
            wanting.append(target)
    room = min(AIMED_AT_ONCE, MOST_AIMS - sum(study.attempts.values()))
    aims = {}
    for target in (wanting[i] for i in np.sort(study.rng.permutation(len(wanting))[:room])):
        aims[target] = aimer.first_aim(target, study.sample.draws, ranges, weights, study.aims.get(target))
        study.attempts[target] = study.attempts.get(target, 0) + 1
    if aims:
        study.aims |= aimer.improved(aims)


def _sizes(study: _Study, short: dict[Target, float], solved: Solved, weights: Weights) -> dict[Proposal, int]:
    """A little under what each target seems to lack at first, since the others' draws will help it."""
    wanted: dict[Proposal, float] = {}
    for target, shortage in short.items():
        aim = study.aims.get(target)
        if aim is None and _value(target, solved.bounds.ranges, weights) < COMMON and study.aims:
            aim = min(study.aims.items(), key=lambda pair: _distance(target, pair[0]))[1]
        proposal = aim.proposal if aim else study.plain
        if made := study.sample.sizes.get(proposal, 0):
            count = made * min(1.1 * shortage - 1, 3)
        elif target.limit or (aim and aim.threshold < target.threshold and target.chance is None):
            count = 2 * LEAST_DRAWS
        else:
            count = 0.6 * min(aim.variance if aim else 1, 8) * (REACH / target.tolerance) ** 2
        wanted[proposal] = max(wanted.get(proposal, 0), count, LEAST_DRAWS)
    total = sum(wanted.values())
    scale = _within_budget(study, min(total, MOST_DRAWS_AT_ONCE, _room(study))) / total
    return {proposal: int(np.ceil(scale * count)) for proposal, count in wanted.items()}


def _distance(target: Target, other: Target) -> tuple[bool, int, float]:
    a, b = target.direction, other.direction
    return a[1:] != b[1:], abs(a.response - b.response), abs(np.nan_to_num(target.threshold - other.threshold))


def _room(study: _Study) -> int:
    deck = study.bounder.deck
    responses, inputs = len(deck.response_names), len(deck.inputs)
    numbers = 4 * responses + inputs * (2 + min(responses, 8))
    made, room = sum(study.sample.sizes.values()), MOST_NUMBERS // numbers - len(study.sample)
    if made and size.chooses_freely(deck) and not study.bounder.surrogate:
        # A finer tolerance than the default asks for its cost.
        finer = max(1.0, (Settings().probability_tolerance / deck.method.probability_tolerance) ** 2)
        asked = study.bounder.evaluator.asked
        room = min(room, int((MOST_RUNS * finer - asked) * made / max(asked, 1)))
    return max(0, min(MOST_DRAWS - made, room))


def _within_budget(study: _Study, count: float) -> int:
    """Leaving half of what remains for the searches among them."""
    remaining, bounder = study.bounder.evaluator.remaining, study.bounder
    count = min(count, _room(study))
    if remaining is None or bounder.surrogate:
        return int(count)
    return int(max(min(count, remaining / (4 * len(bounder.deck.quantities.whole))), 8))


def _unfinished(study: _Study) -> Stop | None:
    stop = study.rounds[-1].solved.bounds.stop
    return stop if stop == "max_function_evaluations" and not study.bounder.surrogate else None


def _draw(study: _Study, sizes: dict[Proposal, int], before: tuple[Solved, Weights] | None) -> tuple[Solved, Weights]:
    """Raises BudgetSpent, and changes nothing, if a round after the first cannot be finished."""
    bounder, known = study.bounder, len(study.sample)
    sample = study.sample.extended(sizes, study.rng, None if before else bounder.extreme_cells())
    weights = sample.weights()
    if len(sample) > known:
        draws, mass, events = sample.draws[known:], weights.mass[known:], _events(study, before)
        solved = bounder.bound(draws, mass, "estimate", events)
        unsliced = bounder.bound(draws, mass, "estimate", events, unsliced=True) if bounder.space.sliced else None
        if before and not bounder.surrogate and (unsliced or solved).bounds.stop == "max_function_evaluations":
            raise BudgetSpent
        study.rounds.append(Round(solved, unsliced))
    study.sample = sample
    cells = bounder.space.cells(sample.draws, weights.mass)
    return gathered(cells, study.rounds, weights, study.whole_range), weights


def _events(study: _Study, before: tuple[Solved, Weights] | None) -> list[Event]:
    """The deck's own, and the levels at which the quantiles seem to lie."""
    events = list(study.bounder.settings.events)
    for target in study.targets:
        if target.chance and target in study.aims:
            events.append(target.direction.event(study.aims[target].threshold))
        if target.chance and before:
            scores = target.direction.scores(before[0].bounds.ranges)
            events.append(target.direction.event(target.at(scores, before[1].mass)))
    return [event for event in events if np.isfinite(event.level)]
