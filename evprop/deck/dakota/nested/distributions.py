"""An inner variable as a distribution of the deck, with outer variables for some of its parameters."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from evprop.deck.blocks.base import suggest
from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.syntax.tokens import Mistake
from evprop.deck.dakota.variables.declared import Declared
from evprop.deck.dakota.variables.laws import PARAMETERS, family_of, lognormal_forms, parameters_of

_BOUNDS = ("lower_bound", "upper_bound")
_PLACING = ("location", "scale")
_LOGNORMAL_PAIRS = (("mean", "std_deviation"), ("mean", "error_factor"), ("lambda", "zeta"))
_MORE_TARGETS = {
    "normal": (*_BOUNDS, *_PLACING),
    "lognormal": ("error_factor", "lambda", "zeta", *_BOUNDS),
    "uniform": _PLACING,
    "triangular": _PLACING,
}


class Inserted(NamedTuple):
    variable: Declared
    place: tuple[Entry, int]  # in secondary_variable_mapping

    def mistake(self, message: str) -> Mistake:
        return self.place[0].mistake(message, self.place[1])


class Written(NamedTuple):
    family: str
    parameters: Mapping[str, float | Declared]


def write_distribution(variable: Declared, inserted: Mapping[str, Inserted], draft: Draft) -> Written:
    family, parameters = _declared(variable)
    targets = (*PARAMETERS[family], *_MORE_TARGETS.get(family, ()))
    for key, by in inserted.items():
        if key not in targets:
            raise by.mistake(f"'{variable.name}' has no parameter '{key}'; {suggest(key, targets)}")
    if family == "lognormal":
        parameters = _lognormal_pair(variable, parameters, inserted)
    if placing := [inserted[key] for key in _PLACING if key in inserted]:
        if len(placing) < len(inserted):
            raise placing[0].mistake(f"set either the location and scale of '{variable.name}', or other parameters")
        if family == "normal" and len(parameters) == len(PARAMETERS[family]):  # it has no bounds to move
            inserted = {PARAMETERS[family][_PLACING.index(key)]: by for key, by in inserted.items()}
        else:
            parameters = _standardised(variable, family, parameters)
    path = ("variables", f"{family}_uncertain", variable.name)
    draft.put(path, parameters | {key: by.variable.name for key, by in inserted.items()}, variable.entry)
    for key in parameters:
        if given := variable.entry.get(f"{key}s"):
            draft.positions[*path, key] = given.places[variable.index]
    draft.positions.update({(*path, key): by.place[0].places[by.place[1]] for key, by in inserted.items()})
    return Written(family, {**parameters, **{key: by.variable for key, by in inserted.items()}})


def _declared(variable: Declared) -> tuple[str, dict[str, float]]:
    family = family_of(variable)
    if family in PARAMETERS:
        return family, parameters_of(variable)
    if variable.kind.group == "aleatory":
        raise variable.entry.mistake(
            f"'{family}_uncertain' is not supported in an inner model, which takes {', '.join(PARAMETERS)}"
        )
    if variable.kind.domain != "continuous" or not all(map(math.isfinite, variable.bounds)):
        raise variable.entry.mistake(
            f"'active all' makes the inner method sample '{variable.name}', which is supported only for a continuous "
            "variable with both bounds; write 'active aleatory' to hold it"
        )
    return "uniform", dict(zip(_BOUNDS, variable.bounds, strict=True))


def _lognormal_pair(variable: Declared, given: dict[str, float], inserted: Mapping[str, Inserted]) -> dict[str, float]:
    """The pair that holds what is inserted. So a new mean keeps the deviation, however that was declared."""
    keys = [key for key in inserted if key not in _BOUNDS]
    if not keys:
        return given
    pair = next((pair for pair in _LOGNORMAL_PAIRS if set(keys) <= set(pair)), None)
    if pair is None:
        raise inserted[keys[-1]].mistake(f"a lognormal cannot be given its {' and '.join(keys)} together")
    try:
        forms = given if set(pair) <= set(given) else lognormal_forms(given)
    except (ArithmeticError, ValueError):
        raise variable.entry.mistake(f"the parameters of '{variable.name}' give no distribution") from None
    return {key: forms[key] for key in (*pair, *_BOUNDS) if key in forms}


def _standardised(variable: Declared, family: str, given: dict[str, float]) -> dict[str, float]:
    """The same distribution as location + scale X. A scale is a normal's deviation, and the others' full width."""
    if family == "normal":
        location, scale = given["mean"], given["std_deviation"]
    else:
        location = given.get("mode", (given["lower_bound"] + given["upper_bound"]) / 2)
        scale = given["upper_bound"] - given["lower_bound"]
    if not 0 < scale < math.inf:
        raise variable.entry.mistake(f"the parameters of '{variable.name}' give no distribution")
    standard = {key: 1.0 if key == "std_deviation" else (value - location) / scale for key, value in given.items()}
    return standard | {"location": location, "scale": scale}
