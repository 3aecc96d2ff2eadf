"""Dakota's built-in test functions, as formulas for an `expression` interface."""

from typing import NamedTuple

from evprop.deck.blocks.base import suggest
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.variables.declared import Declared

_STRESS = "600 * Y / ({w} * {t}^2) + 600 * X / ({w}^2 * {t})"
_DISPLACEMENT = "4e6 / (E * {w} * {t}) * sqrt((Y / {t}^2)^2 + (X / {w}^2)^2)"
_BEAM = ["{w} * {t}", f"({_STRESS}) / R - 1", f"{_DISPLACEMENT} / 2.2535 - 1"]
_UNSCALED_BEAM = ["{w} * {t}", f"{_STRESS} - R", f"{_DISPLACEMENT} - 2.2535"]
_COLUMN = ["b * h", "1 - 4 * M / (b * h^2 * Y) - (P / (b * h * Y))^2"]
_ISHIGAMI = "(1 + 0.1 * (2 * pi * x3 - pi)^4) * sin(2 * pi * x1 - pi) + 7 * sin(2 * pi * x2 - pi)^2"
_DEFAULT_SIDE = "2.5"
_OPERATORS = ("and", "or", "not", "if", "else")


class _Function(NamedTuple):
    required: list[str]
    forms: list[list[str]]  # the formulas for each possible number of responses
    sides: tuple[str, ...] = ()  # variables that may be left out


_BY_NAME = {
    "rosenbrock": _Function(["x1", "x2"], [["100 * (x2 - x1^2)^2 + (1 - x1)^2"], ["10 * (x2 - x1^2)", "1 - x1"]]),
    "cantilever": _Function(["R", "E", "X", "Y"], [_BEAM[1:], _BEAM], ("w", "t")),
    "mod_cantilever": _Function(["R", "E", "X", "Y"], [_UNSCALED_BEAM[1:], _UNSCALED_BEAM], ("w", "t")),
    "short_column": _Function(["b", "h", "P", "M", "Y"], [_COLUMN[1:], _COLUMN]),
    "sobol_ishigami": _Function(["x1", "x2", "x3"], [[_ISHIGAMI]]),
}


def formulas(driver: Entry, variables: list[Declared], responses: list[str]) -> dict[str, str]:
    name = driver.value
    if name == "text_book":
        forms = _text_book(driver, variables)
    elif name in _BY_NAME:
        forms = _by_name(driver, [variable.name for variable in variables])
    else:
        repair = suggest(name, ["text_book", *_BY_NAME])
        raise driver.mistake(f"the direct driver '{name}' is not supported; {repair}", 0)
    for form in forms:
        if len(form) == len(responses):
            return dict(zip(responses, form, strict=True))
    counts = " or ".join(str(len(form)) for form in forms)
    raise driver.mistake(f"the number of responses must be {counts} for '{name}', not {len(responses)}", 0)


def _by_name(driver: Entry, names: list[str]) -> list[list[str]]:
    function = _BY_NAME[driver.value]
    known = [*function.sides, *function.required]
    faults = [f"'{name}' is missing" for name in function.required if name not in names]
    faults += [f"'{name}' is not one of them" for name in names if name not in known]
    if faults:
        raise driver.mistake(f"'{driver.value}' takes variables named {', '.join(known)}, and {faults[0]}", 0)
    sides = {side: side if side in names else _DEFAULT_SIDE for side in function.sides}
    return [[formula.format(**sides) for formula in form] for form in function.forms]


def _text_book(driver: Entry, variables: list[Declared]) -> list[list[str]]:
    """It goes by position: all the continuous variables, then the integers, then the discrete reals."""
    for variable in variables:
        if variable.kind.domain == "string" or "`" in variable.name:
            raise driver.mistake(f"'text_book' cannot take '{variable.name}': it is a string or has a ` in its name", 0)
    ordered = sorted(variables, key=lambda variable: {"continuous": 0, "real": 2}.get(variable.kind.domain, 1))
    x = [quoted(variable.name) for variable in ordered]
    first, second = [*x, "0"][:2]
    full = [" + ".join(f"({name} - 1)^4" for name in x), f"{first}^2 - {second} / 2", f"{second}^2 - {first} / 2"]
    return [full[:1], full[:2], full]


def quoted(name: str) -> str:
    return name if name.isascii() and name.isidentifier() and name not in _OPERATORS else f"`{name}`"
