"""What the reader is told of how the statistics were found."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from evprop.bounding.search import Bounds
from evprop.deck.deck import Deck
from evprop.evidence.parametric import Aleatory
from evprop.study.solving import Solved
from evprop.study.statistics.definitions import MOST_INDEX, Definitions
from evprop.study.statistics.integration.rounding import TINY
from evprop.study.statistics.integrator import Integrator

if TYPE_CHECKING:
    from evprop.study.statistics.surrogate.learning import JointLearning

NOTABLE = 2.0  # times the tolerance, from which an error earns a warning


def remarked(
    solved: Solved,
    searched: Bounds,
    deck: Deck,
    definitions: Definitions,
    integrator: Integrator,
    learning: "JointLearning | None",
    tolerance: float,
) -> Solved:
    """`searched` are the bounds as the solver left them."""
    assert deck.nesting is not None
    by_rule: dict[str, list[str]] = {}
    for name in deck.quantities.whole:
        used = definitions.sources(deck.quantities.columns(name)[0])
        rules = dict.fromkeys(integrator.schemes[k].rule.description for k, _ in used)
        by_rule.setdefault(" and ".join(rules), []).append(name)
    how = "; ".join(f"{', '.join(names)} by {rule}" for rule, names in by_rule.items())
    where = f" on a surrogate of {learning.runs:,} runs" if learning else ""
    notes = [
        f"Statistics are over {', '.join(map(describe_aleatory, deck.nesting.aleatory))}; "
        "all else is fixed but unknown.",
        f"Integrated{where}: {how}. The intervals cover the error.",
    ]
    ranges = solved.bounds.ranges[:, : len(deck.response_names)]
    if (definitions.probabilities & ((ranges >= 0) & (ranges < definitions.floor)).any(axis=(0, 2))).any():
        notes.append(f"A probability below {definitions.floor:g} is known only to a share of {definitions.floor:g}.")
    warnings = _warnings(solved.bounds, searched, deck, definitions, tolerance)
    if learning and not learning.converged:
        warnings.append(
            f"The surrogate is short of the accuracy asked for after {learning.runs:,} runs, {learning.obstacle}."
        )
    # What a search takes for noise in a surrogate is its rounding, which is far below its stated error.
    searching = [text for text in solved.warnings if not (learning and "noisy" in text)]
    return replace(solved, notes=[*notes, *solved.notes], warnings=[*searching, *warnings])


def describe_aleatory(item: Aleatory) -> str:
    given = (f"{key} {value if isinstance(value, str) else f'{value:g}'}" for key, value in item.parameters.items())
    return f"{item.name} ({item.family}, {', '.join(given)})"


def _warnings(bounds: Bounds, searched: Bounds, deck: Deck, definitions: Definitions, tolerance: float) -> list[str]:
    warnings, before = [], searched.ranges if searched.outer is None else searched.outer
    assert bounds.outer is not None
    for name in deck.quantities.whole:
        columns = deck.quantities.columns(name)
        ranges, outer = bounds.ranges[:, columns], bounds.outer[:, columns]
        finite = np.isfinite(ranges) & np.isfinite(before[:, columns])
        if not finite.any():
            continue
        size = np.abs(ranges[finite])
        gaps = np.abs(outer[finite] - before[:, columns][finite])
        against = np.maximum(size, definitions.floor) if definitions.probabilities[columns[0]] else size.max() or np.inf
        if size.max() == MOST_INDEX:
            warnings.append(f"{name} is infinite where its response does not vary; {MOST_INDEX:g} stands for that.")
        elif np.isinf(gaps).any():
            warnings.append(f"{name} has no finite bound that could be resolved; the value shown stands for infinity.")
        elif (gaps > NOTABLE * tolerance * against).any():
            worst = (gaps / np.maximum(against, TINY)).argmax()
            warnings.append(f"The bound {ranges[finite][worst]:.3g} of {name} may be off by {gaps[worst]:.2g}.")
    return warnings
