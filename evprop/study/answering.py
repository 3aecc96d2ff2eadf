"""The ranges that answer a deck: of all cells, of fewer inputs' cells, or of drawn ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from evprop.bounding.drawn.views import Metered
from evprop.bounding.search import Evaluator
from evprop.deck.blocks.method import LEVEL_KEYS
from evprop.deck.deck import Deck
from evprop.evidence.arrays import Floats
from evprop.evidence.laws import FuzzyNumber
from evprop.evidence.slicing import inside_out
from evprop.models.errors import ModelError
from evprop.result.cells import MAX_CELLS_IN_JSON
from evprop.study import parts, size
from evprop.study.model.stack import Stack
from evprop.study.plan import solver_name, with_all_cells
from evprop.study.solving import Known, Solved, Watch, solve
from evprop.study.summary.measuring import Measuring
from evprop.study.summary.requirements import Judgement, outcome

# A rugged model can cost hundreds of times the forecast. Past this multiple of what is affordable, cells are drawn.
OVERRUN = 5
FEW_CELLS = 5000  # which drawing would not make cheaper
FUZZY_CELLS = 20_000  # for the alpha-cuts of a drawn study, which need each output at every alpha


class _Overrun(Exception):
    pass


def answer(
    deck: Deck,
    evaluator: Stack,
    known: Known | None,
    on_progress: Callable[[float], None],
    on_partial: Callable[[Callable[[], list[Solved]]], None] = lambda so_far: None,
) -> list[Solved]:
    """Together they hold each response once."""
    decks = parts_of(deck, evaluator)
    done: list[Solved] = []

    def on_solved(so_far: Callable[[], Solved], before: list[Solved]) -> None:
        on_partial(lambda: [*before, so_far()])

    for part in decks:
        watch = Watch(lambda share: on_progress((len(done) + share) / len(decks)), partial(on_solved, before=done[:]))
        view = parts.restricted(deck, part, evaluator)
        done.append(evaluator.solved(partial(_answer, part, view, known if part is deck else None, watch)))
    return done


def parts_of(deck: Deck, evaluator: Evaluator) -> list[Deck]:
    """A study whose cells the result lists keeps all its inputs, so that they stay in product order."""
    solver = solver_name(deck)
    large = size.draws_cells(deck, solver) or (size.may_draw(deck) and size.joint_of(deck).count > MAX_CELLS_IN_JSON)
    return parts.split(deck, evaluator) if large and parts.may_split(deck) and solver != "sbgo" else [deck]


def _answer(deck: Deck, evaluator: Evaluator, known: Known | None, watch: Watch) -> Solved:
    solver = solver_name(deck)
    if size.draws_cells(deck, solver):
        return _drawn_or_whole(deck, evaluator, known, watch)
    if not (size.may_draw(deck) and size.chooses_freely(deck) and size.joint_of(deck).count > FEW_CELLS):
        return _failures_checked(solve(deck, evaluator, known, watch), evaluator)
    most = OVERRUN * size.affordable(deck)

    def stop_at_most(points: Floats, asked: int) -> None:
        if asked > most:
            raise _Overrun

    try:
        return _failures_checked(solve(deck, Metered(evaluator, watch=stop_at_most), known, watch), evaluator)
    except _Overrun:
        solved = _drawn(deck, evaluator, known, watch)
    note = f"Bounding every cell was given up after {most:,} points; 'cell_samples: all' would go on."
    return replace(solved, notes=[note, *solved.notes])


def _failures_checked(solved: Solved, evaluator: Evaluator) -> Solved:
    """A FAIL that rests on what neighbouring slices suggest is checked on unsliced cells, if the model is cheap."""
    deck = solved.deck
    if solved.unsliced is None or size.keeps_slices(deck, solver_name(deck)) or solved.bounds.kind == "estimated":
        return solved
    certain = replace(solved, unsliced=inside_out(solved.bounds.widest))
    suggested = zip(deck.requirements, _outcomes(solved), _outcomes(certain), strict=True)
    doubted = tuple(each for each, likely, sure in suggested if likely == "fail" != sure)
    if not doubted or deck.method.dependence != "independent" or deck.method.sample_size:
        return solved
    inputs = tuple(replace(item, default_slices=item.sliced) for item in deck.inputs)
    method = deck.method.model_copy(update=dict.fromkeys(LEVEL_KEYS, ()) | {"cell_samples": None})
    try:
        unsliced = _drawn(replace(deck, inputs=inputs, method=method, requirements=doubted), evaluator, None, Watch())
    except ModelError:
        return certain
    return solved if set(_outcomes(unsliced)) == {"fail"} else certain


def _drawn(deck: Deck, evaluator: Evaluator, known: Known | None, watch: Watch) -> Solved:
    from evprop.study.sampling.rounds import solve_drawn

    solved = solve_drawn(deck, evaluator, known, watch)
    if deck.method.dependence != "alpha_cuts" or not any(isinstance(item.law, FuzzyNumber) for item in deck.inputs):
        return solved
    cells = "all" if size.joint_of(deck).count <= FUZZY_CELLS else FUZZY_CELLS // len(size.joint_of(deck).alphas) + 1
    sliced = deck.method.model_copy(
        update={"cell_samples": cells, "solver": "sbgo" if solver_name(deck) == "sbgo" else deck.method.solver}
    )
    return replace(solved, cuts=solve(replace(deck, method=sliced), evaluator, known, Watch()))


def _drawn_or_whole(deck: Deck, evaluator: Evaluator, known: Known | None, watch: Watch) -> Solved:
    """All cells are bounded after all, if they can be, where the draws upset the model or leave a verdict open."""
    whole = with_all_cells(deck)
    solver = solver_name(whole)
    possible = size.fits(deck, solver, OVERRUN) and (
        solver != "ego" or size.joint_of(deck).count <= size.MOST_CONFIRMED_CELLS
    )
    lower, upper = np.array([(item.variable.lower.min(), item.variable.upper.max()) for item in deck.inputs]).T
    in_tails = False

    def note_tails(points: Floats, asked: int) -> None:
        nonlocal in_tails
        in_tails = bool(((points < lower) | (points > upper)).any())

    try:
        solved = _drawn(
            deck, Metered(evaluator, watch=note_tails) if size.has_open_slices(deck) else evaluator, known, watch
        )
    except ModelError as error:
        if not (in_tails and possible):
            raise
        solved, cause = solve(whole, evaluator, known, watch), " ".join(str(error).splitlines()[:2])
        warning = (
            f"Far out in a distribution's tail, {' '.join(cause.split())}. So the distributions were sliced instead."
        )
        return replace(solved, warnings=[f"{warning} Give them bounds that the model can take.", *solved.warnings])
    if possible and evaluator.remaining != 0 and (undecided := _outcomes(solved).count("inconclusive")):
        exact = solve(whole, evaluator, known, watch)
        if _outcomes(exact).count("inconclusive") < undecided:
            return exact
    return solved


def _outcomes(solved: Solved) -> list[Judgement]:
    names = solved.deck.response_names
    return [outcome(each, Measuring(solved, names.index(each.response))) for each in solved.deck.requirements]
