"""What a deck asks for: which cells, which solver, with which settings."""

from collections.abc import Sequence

from evprop.bounding.search import Settings
from evprop.deck.deck import Deck
from evprop.deck.references import correlation_matrix
from evprop.evidence.inputs import Input
from evprop.evidence.joint import Joint
from evprop.evidence.measures import Chance

MAX_CELLS = 10_000_000
MAX_CELLS_UNKNOWN_DEPENDENCE = 250_000  # each is a column of the linear programmes


def plan_cells(deck: Deck, inputs: Sequence[Input]) -> Joint:
    """Refuses at once a study that is too large."""
    method = deck.method
    joint = Joint(
        [item.merged() for item in inputs] if deck.range_only else inputs,
        shared_alpha=method.dependence == "alpha_cuts",
        samples=method.cell_samples,
        correlations=correlation_matrix(method, inputs),
        seed=method.seed,
    )
    count = joint.count
    size = f"{count:,}" if count < 10**18 else "more than 10^18"
    if method.dependence == "unknown" and count > MAX_CELLS_UNKNOWN_DEPENDENCE:
        limit = f"unknown dependence is limited to {MAX_CELLS_UNKNOWN_DEPENDENCE:,}"
        raise deck.method_error("dependence", f"the study has {size} cells, and {limit}; use fewer intervals or slices")
    if count > MAX_CELLS:
        repair = "lower 'cell_samples' or 'slices'" if joint.samples else "sample them with 'cell_samples: 100000'"
        raise deck.error((("variables",), f"the study has {size} cells, and the limit is {MAX_CELLS:,}; {repair}"))
    return joint


def solver_name(deck: Deck) -> str:
    if deck.method.monotone is not None:
        return "monotone"
    if deck.nesting and deck.method.solver in ("ego", "sbgo"):
        return "auto"  # the surrogate lies beneath the statistics, which are then cheap
    if deck.method.solver != "auto":
        return deck.method.solver
    if deck.method_name.startswith("local"):
        return "sqp"
    return "ego" if deck.interface.external and not deck.nesting else "auto"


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
    )
