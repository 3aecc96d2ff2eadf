"""What a deck asks for: which cells, which solver, with which settings."""

from dataclasses import replace

from evprop.bounding.search import Event, Settings
from evprop.deck.blocks.requirements import Requirement
from evprop.deck.deck import Deck
from evprop.evidence.cells import Cells
from evprop.evidence.measures import Chance
from evprop.study import size


def plan_cells(deck: Deck) -> Cells:
    """Where the model may be run: the cells to bound, or the product to draw from. Refuses what is too large."""
    if size.draws_cells(deck, solver_name(deck)):
        return Cells(tuple(item.variable for item in deck.inputs))
    size.refuse_if_too_large(deck)
    return size.joint_of(deck).cells()


def with_all_cells(deck: Deck) -> Deck:
    return replace(deck, method=deck.method.model_copy(update={"cell_samples": "all"}))


def solver_name(deck: Deck) -> str:
    method = deck.method
    if method.monotone is not None:
        return "monotone"
    if deck.nesting and method.solver in ("ego", "sbgo"):
        return "auto"  # the surrogate lies beneath the statistics, which are then cheap
    if method.solver != "auto":
        return method.solver
    if deck.method_name.startswith("local"):
        return "sqp"
    if deck.nesting or not deck.interface.external:
        return "auto"
    many = size.joint_of(deck).count > size.MOST_CONFIRMED_CELLS and method.cell_samples != "all"
    return "sbgo" if many or (size.may_draw(deck) and size.has_open_slices(deck)) else "ego"


def wrong_side(requirement: Requirement) -> tuple[bool, Chance]:
    """Whether it is above the level, and the plausibility that it may have.

    For `min_belief` that is the opposite event, so a small tail is summed directly and not lost in 1 - Bel.
    """
    by_belief, limit = requirement.min_belief is not None, Chance.of(requirement.limit)
    return (requirement.above is not None) != by_belief, limit.opposite() if by_belief else limit


def _events(deck: Deck) -> tuple[Event, ...]:
    method, names = deck.method, deck.response_names
    # A reliability index tells as much of a probability near 1 as of one near 0.
    sides = (True, False) if method.compute == "gen_reliabilities" else (method.distribution == "complementary",)
    events = [
        Event(r, end, level, above)
        for r, name in enumerate(names)
        for level in method.levels("response_levels", name)
        for end in (0, 1)
        for above in sides
    ]
    for requirement in deck.requirements:
        above, allowance = wrong_side(requirement)
        events.append(Event(names.index(requirement.response), int(above), requirement.level, above, allowance.p))
    return tuple(events)


def chances(deck: Deck, response: str) -> dict[str, list[tuple[float, Chance]]]:
    """The levels that ask for a response value, each with its probability."""
    return {
        key: [(level, chance(level)) for level in deck.method.levels(key, response)]
        for key, chance in (("probability_levels", Chance.of), ("gen_reliability_levels", Chance.of_reliability))
    }


def solver_settings(deck: Deck) -> Settings:
    method, names = deck.method, deck.response_names
    signs = {"increasing": 1, "decreasing": -1, None: 0}

    def levels(response: str) -> tuple[float, ...]:
        required = (requirement.level for requirement in deck.requirements if requirement.response == response)
        return (*method.levels("response_levels", response), *required)

    def quantiles(response: str) -> tuple[Chance, ...]:
        asked = (chance for rows in chances(deck, response).values() for _, chance in rows)
        return tuple(chance.opposite() if method.distribution == "complementary" else chance for chance in asked)

    def directions(response: str) -> tuple[int, ...]:
        return tuple(signs[method.directions(response).get(name)] for name in deck.uncertain_names)

    return Settings(
        seed=method.seed,
        samples=method.samples,
        tolerance=method.convergence_tolerance,
        max_iterations=method.max_iterations,
        batch_size=method.batch_size,
        response_levels=tuple(map(levels, names)),
        quantile_levels=tuple(map(quantiles, names)),
        monotone=() if method.monotone is None else tuple(map(directions, names)),
        curves=deck.quantities.curves,
        events=_events(deck),
        probability_tolerance=method.probability_tolerance,
    )
