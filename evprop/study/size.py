"""Whether a study can afford to bound all its cells. This goes by counts alone, so it is the same on every machine."""

import math

from evprop.deck.deck import Deck
from evprop.deck.references import correlation_matrix
from evprop.evidence.joint import Joint

MAX_CELLS = 10_000_000
MAX_CELLS_UNKNOWN_DEPENDENCE = 250_000  # each is a column of the linear programmes
CELL_BYTES, RANGE_BYTES = 140, 150  # measured: for a cell, and for each response in it
MOST_BYTES = 800_000_000
# Evaluations that take some ten seconds for a formula, and a minute for a light function of one point.
AFFORDABLE_AT_ONCE, AFFORDABLE_ONE_BY_ONE = 5_000_000, 1_500_000
AFFORDABLE_FOR_VERDICTS = 100_000  # one by one; verdicts alone take a tenth of that from drawn cells
AFFORDABLE_STATISTICS = 200_000  # each is an integral
LEAST_BUDGET_FOR_DRAWS = 50_000  # evaluations, which a rare event takes
MOST_CONFIRMED_CELLS = 1000  # `ego` confirms each with a run or two, where `sbgo` takes 60 for each input in all
MOST_PREDICTED_CELLS = 100_000  # `sbgo` goes through them all in each pass


def joint_of(deck: Deck) -> Joint:
    method = deck.method
    return Joint(
        [item.merged() for item in deck.inputs] if deck.range_only else deck.inputs,
        shared_alpha=method.dependence == "alpha_cuts",
        samples=method.sample_size,
        correlations=correlation_matrix(method, deck.inputs),
        seed=method.seed,
    )


def may_draw(deck: Deck) -> bool:
    """`ego` spends runs on every cell, and `lhs` relies on cells that share their points."""
    method = deck.method
    needs_all = method.solver == "lhs" or (method.solver == "ego" and not deck.nesting)
    return not (method.cell_samples or method.dependence == "unknown" or deck.range_only or needs_all)


def has_open_slices(deck: Deck) -> bool:
    return any(item.default_slices for item in deck.inputs)


def only_verdicts(deck: Deck) -> bool:
    return bool(deck.requirements) and not deck.method.has_levels


def affordable(deck: Deck) -> int:
    function = deck.interface.function
    if deck.nesting:
        return AFFORDABLE_STATISTICS
    return AFFORDABLE_ONE_BY_ONE if function and not function.vectorized else AFFORDABLE_AT_ONCE


def least_evaluations(deck: Deck) -> int:
    """What `auto` needs for all cells of a monotone model: each bound, and a slope along each input there."""
    searched = len(deck.quantities.whole) + 2 * len(deck.quantities.fields)  # a curve's points share most of their runs
    return joint_of(deck).count * 2 * searched * (1 + len(deck.inputs))


def memory_needed(deck: Deck) -> int:
    return joint_of(deck).count * (CELL_BYTES + RANGE_BYTES * len(deck.response_names))


def fits(deck: Deck, solver: str, overrun: int = 1) -> bool:
    """Whether all cells can be bounded. A solver that the deck names may take as long as it takes."""
    count = joint_of(deck).count
    if count > MAX_CELLS or memory_needed(deck) > MOST_BYTES:
        return False
    if solver == "sbgo":
        return count <= MOST_PREDICTED_CELLS
    return not chooses_freely(deck) or least_evaluations(deck) <= overrun * affordable(deck)


def chooses_freely(deck: Deck) -> bool:
    """Whether the deck leaves it open how a cell is searched."""
    return deck.method.monotone is None and (deck.method.solver == "auto" or bool(deck.nesting and _frugal(deck)))


def _frugal(deck: Deck) -> bool:
    return deck.method.solver in ("ego", "sbgo")


def keeps_slices(deck: Deck, solver: str) -> bool:
    """Thousands of drawn cells are too many for a dear search, a program or a small budget, unless on a surrogate."""
    if solver == "sbgo":
        return False
    thrifty = chooses_freely(deck) or solver in ("certified", "vertex", "monotone")
    budget = deck.method.max_function_evaluations or math.inf
    return not deck.nesting and (not thrifty or deck.interface.external or budget < LEAST_BUDGET_FOR_DRAWS)


def draws_cells(deck: Deck, solver: str) -> bool:
    if not may_draw(deck):
        return False
    dear_verdicts = only_verdicts(deck) and affordable(deck) == AFFORDABLE_ONE_BY_ONE and solver in ("auto", "sqp")
    return (
        (has_open_slices(deck) and not keeps_slices(deck, solver))
        or not fits(deck, solver)
        or (dear_verdicts and least_evaluations(deck) > AFFORDABLE_FOR_VERDICTS)
    )


def refuse_if_too_large(deck: Deck) -> None:
    """For a study whose cells are all to be listed."""
    method, count = deck.method, joint_of(deck).count
    size = f"the study has {count_in_words(count)} cells"
    if method.dependence == "unknown" and count > MAX_CELLS_UNKNOWN_DEPENDENCE:
        limit = f"unknown dependence is limited to {MAX_CELLS_UNKNOWN_DEPENDENCE:,}"
        raise deck.method_error("dependence", f"{size}, and {limit}; use fewer intervals or slices")
    repair = "use fewer intervals"
    if method.cell_samples:
        repair = "leave out 'cell_samples', and they are drawn as the question needs"
    elif method.solver == "ego" and not deck.range_only:
        repair = "use 'solver: sbgo', which draws them as the question needs"
    elif method.solver == "lhs" and not deck.range_only:
        repair = "leave out 'solver', and they are drawn as the question needs"
    if count > MAX_CELLS and method.cell_samples != "all":
        raise deck.error((("variables",), f"{size}, and the limit is {MAX_CELLS:,}; {repair}"))
    if (needed := memory_needed(deck)) > MOST_BYTES:
        import psutil

        if needed > (present := psutil.virtual_memory().total):
            memory = f"which need {count_in_words(needed // 10**9)} GB where this machine has {present / 1e9:.0f}"
            raise deck.error((("variables",), f"{size}, {memory}; {repair}"))


def count_in_words(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"about 10^{round(math.log10(count))}"
