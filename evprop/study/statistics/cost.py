"""Whether statistics are integrated on the model or on a surrogate of it, and how many runs that takes."""

from evprop.deck.deck import Deck

# Typical runs, seen on problems of 1 to 20 distributions: for choosing a rule, and for each outer point.
MOMENT_RUNS = 60_000, 40  # the latter for each distribution
TAIL_RUNS = 1_500_000, 300  # likewise
QUANTILE_FACTOR = 2.5
FEW_POINTS = 1000  # a budget that allows fewer outer points than this is better spent on a surrogate
SURROGATE_RUNS = 25  # for each of the model's uncertain inputs


def by_surrogate(deck: Deck) -> bool:
    """For a model that is a program, or that the deck treats as dear in any other way."""
    interface, method = deck.interface, deck.method
    dear = interface.external or interface.recorded or interface.timeout is not None
    if dear or method.solver in ("ego", "sbgo") or method.import_points_file:
        return True
    return method.max_function_evaluations is not None and method.max_function_evaluations < _direct(deck, FEW_POINTS)


def statistics_runs(deck: Deck, outer_points: int) -> int:
    """Roughly, for a solver that asks for so many points."""
    runs = SURROGATE_RUNS * len(deck.for_model.inputs) if by_surrogate(deck) else _direct(deck, outer_points)
    return min(runs, deck.method.max_function_evaluations or runs)


def _direct(deck: Deck, outer_points: int) -> int:
    assert deck.nesting is not None
    terms = {term._replace(weight=1) for statistic in deck.nesting.statistics for term in statistic}
    tails = [term for term in terms if term.kind.startswith(("probability", "gen", "quantile"))]
    weight = sum(QUANTILE_FACTOR if term.kind.startswith("quantile") else 1 for term in tails)
    points = outer_points * len(deck.nesting.aleatory)
    moments = MOMENT_RUNS[0] + MOMENT_RUNS[1] * points if len(tails) < len(terms) else 0
    return round(moments + weight * (TAIL_RUNS[0] + TAIL_RUNS[1] * points))
