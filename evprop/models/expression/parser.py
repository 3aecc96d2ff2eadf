"""A formula from the deck, parsed into a list of NumPy steps. Nothing in it is ever run as Python."""

import difflib
import math
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from evprop.models.expression.operations import (
    COMPARISONS,
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    is_plain,
    is_text,
    negate,
    where,
)
from evprop.models.expression.tokens import ExpressionError, Token, mistake, tokens

__all__ = ["Expression", "ExpressionError"]

MAX_LENGTH = 1_000_000
MAX_DEPTH = 200

# How tightly each operator binds, as in Python.
_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(9)
_BINDING = {
    "if": _IF,
    "or": _OR,
    "and": _AND,
    "+": _SUM,
    "-": _SUM,
    "**": _POWER,
    "^": _POWER,
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
    **dict.fromkeys(COMPARISONS, _COMPARE),
}


class _Step(NamedTuple):
    """A constant (`value`), a variable (`name`), or `compute` applied to the results of earlier steps."""

    token: Token
    value: float | str | None = None
    name: str | None = None
    compute: Callable[..., Any] | None = None
    operands: tuple[int, ...] = ()


class Expression:
    """`text` as a function of the variables `names`.

    `choices` may give the values of set variables, so that a misspelt quoted value, or arithmetic on text, is
    refused here and not when the model runs.
    """

    def __init__(self, text: str, names: Collection[str], choices: Mapping[str, Collection[Any]] | None = None) -> None:
        if len(text) > MAX_LENGTH:
            raise ExpressionError(f"the expression is longer than {MAX_LENGTH:,} characters: use a Python model")
        self.text = text
        self._steps = _Parser(text, names, choices or {}).parse()
        self._last_use = {operand: i for i, step in enumerate(self._steps) for operand in step.operands}
        self.names = frozenset(step.name for step in self._steps if step.name is not None)

    def __call__(self, variables: Mapping[str, Any]) -> Any:
        """The value at arrays or scalars, by name. An expression without variables gives a scalar."""
        columns = {name: _as_floats(variables[name]) for name in self.names}
        texts = {name for name, column in columns.items() if is_text(column)}
        if texts:
            _check_texts(self.text, self._steps, texts)
        results: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for i, step in enumerate(self._steps):
                if step.compute is None:
                    results[i] = step.value if step.name is None else columns[step.name]
                    continue
                results[i] = step.compute(*(results[operand] for operand in step.operands))
                for operand in step.operands:
                    if self._last_use[operand] == i:
                        results.pop(operand, None)
        result = results[len(self._steps) - 1]
        return np.asarray(result)[()] if is_plain(result) else result


def _as_floats(column: Any) -> Any:
    if not is_plain(column):
        return column
    array = np.asarray(column)
    if array.dtype.kind == "U" or (array.dtype.kind == "O" and any(isinstance(item, str) for item in array.flat)):
        return array
    return np.asarray(array, dtype=float)


def _check_texts(source: str, steps: list[_Step], texts: Collection[str]) -> None:
    """Text, quoted or in the variables `texts`, can only be tested for equality."""
    as_numbers = [i for step in steps if step.token.text not in ("==", "!=") for i in step.operands]
    for step in (steps[i] for i in [*as_numbers, -1]):
        if step.name in texts:
            cause = f'`{step.name}` holds text, which is not a number: compare it, as in {step.name} == "..."'
            raise mistake(source, step.token.start, cause)
        if isinstance(step.value, str):
            cause = f'"{step.value}" is text, which only `==` and `!=` take: a name goes in backticks or bare'
            raise mistake(source, step.token.start, cause)


def _fold_name(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def _nearest(word: str, known: Collection[str]) -> str:
    by_case = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word[:100].casefold(), by_case, n=1, cutoff=0.5)
    if close:
        return f"did you mean `{by_case[close[0]]}`?"
    return "choose from " + ", ".join(list(known)[:50]) if known else "there are none"


class _Parser:
    """Precedence climbing. Each method returns the number of the step that holds its result."""

    def __init__(self, source: str, names: Collection[str], choices: Mapping[str, Collection[Any]]) -> None:
        self._source, self._names, self._choices = source, dict.fromkeys(names), choices
        self._tokens = tokens(source)
        self._next = next(self._tokens)
        self._steps: list[_Step] = []

    def parse(self) -> list[_Step]:
        if self._next.kind == "end":
            raise ExpressionError("the expression is empty: write a formula such as a + b")
        self._expression(_IF, 0)
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        texts = [name for name, values in self._choices.items() if any(isinstance(v, str) for v in values)]
        _check_texts(self._source, self._steps, texts)
        return self._steps

    def _expression(self, weakest: int, depth: int) -> int:
        if depth > MAX_DEPTH:
            raise self._error(self._next, f"nested more than {MAX_DEPTH} deep: simplify it, or use a Python model")
        left = self._operand(depth + 1)
        compared = None
        while self._next.kind in ("sign", "name") and (binding := _BINDING.get(self._next.text, -1)) >= weakest:
            token = self._take()
            if binding == _IF:
                condition = self._expression(_OR, depth + 1)
                self._expect("else")
                return self._apply(token, where, condition, left, self._expression(_IF, depth + 1))
            right = self._expression(_SIGN if binding == _POWER else binding + 1, depth + 1)
            if binding != _COMPARE:
                left = self._apply(token, OPERATORS[token.text], left, right)
            elif compared is None:
                left, compared = self._compare(token, left, right), right
            else:  # a < b < c
                link = self._compare(token, compared, right)
                left, compared = self._apply(token, OPERATORS["and"], left, link), right
        return left

    def _operand(self, depth: int) -> int:
        token = self._take()
        match token.kind, token.text:
            case "number", digits:
                return self._constant(token, float(digits))
            case "text", text:
                return self._add(_Step(token, value=text))
            case "sign", "(":
                inner = self._expression(_IF, depth)
                self._expect(")")
                return inner
            case "sign", "+" | "-":
                sign = np.negative if token.text == "-" else np.positive
                return self._apply(token, sign, self._expression(_SIGN, depth))
            case "name", "not" if "not" not in self._names:
                return self._apply(token, negate, self._expression(_NOT, depth))
            case "name", _ if self._next[:2] == ("sign", "("):
                return self._call(token, depth)
            case "name" | "quoted", _:
                return self._variable(token)
        found = "the expression ends" if token.kind == "end" else f"found `{token.text}`"
        raise self._error(token, f"{found} where a number, a name or `(` should be")

    def _variable(self, token: Token) -> int:
        name = token.text
        # Look-alikes such as the micro sign and Greek mu stand for each other, unless both are variables.
        found = [name] if name in self._names else [n for n in self._names if _fold_name(n) == _fold_name(name)]
        if len(found) == 1:
            return self._add(_Step(token, name=found[0]))
        if name in CONSTANTS:
            return self._constant(token, CONSTANTS[name])
        if longer := [n for n in self._names if not n.isidentifier() and self._source.startswith(n, token.start)]:
            repair = f"write `{max(longer, key=len)}` with the backticks"
        elif name in FUNCTIONS:
            repair = f"the function is called as {name}(...)"
        elif name in ("if", "else"):
            repair = "write `a if condition else b`"
        else:
            repair = _nearest(name, [*self._names, *(c for c in CONSTANTS if c == name.lower())])
        raise self._error(token, f"unknown variable `{name[:100]}`: {repair}")

    def _call(self, token: Token, depth: int) -> int:
        name = token.text
        if name not in FUNCTIONS:
            if name in self._names or name in CONSTANTS:
                raise self._error(token, f"`{name}` is not a function: to multiply, write {name} * (...)")
            repair = "write where(condition, a, b)" if name.lower() == "if" else _nearest(name, FUNCTIONS)
            raise self._error(token, f"unknown function `{name[:100]}`: {repair}")
        operands: list[int] = []
        while not operands or self._next[:2] == ("sign", ","):
            self._take()
            operands.append(self._expression(_IF, depth))
        self._expect(")")
        compute, least, most = FUNCTIONS[name]
        if not least <= len(operands) <= most:
            wanted = least if least == most else f"{least} or {'more' if most == math.inf else most}"
            raise self._error(token, f"{name} takes {wanted} argument{'s' * (most > 1)}, not {len(operands)}")
        return self._apply(token, compute, *operands)

    def _compare(self, token: Token, left: int, right: int) -> int:
        for text, other in ((self._steps[left], self._steps[right]), (self._steps[right], self._steps[left])):
            if not isinstance(text.value, str):
                continue
            if other.name is None:
                raise self._error(text.token, f'the text "{text.value}" can only be compared with a set variable')
            values = self._choices.get(other.name)
            if values is not None and text.value not in values:
                words = [value for value in values if isinstance(value, str)]
                repair = _nearest(text.value, words) if words else "it holds numbers, which take no quotes"
                raise self._error(text.token, f'`{other.name}` is never "{text.value}": {repair}')
        return self._apply(token, OPERATORS[token.text], left, right)

    def _apply(self, token: Token, compute: Callable[..., Any], *operands: int) -> int:
        values = [self._steps[operand].value for operand in operands]
        if not all(isinstance(value, float) for value in values):
            return self._add(_Step(token, compute=compute, operands=operands))
        with np.errstate(all="ignore"):
            return self._constant(token, float(compute(*values)))

    def _constant(self, token: Token, value: float) -> int:
        if not math.isfinite(value):
            fault = "is undefined" if math.isnan(value) else "is infinite, or too large for a float,"
            raise self._error(token, f"`{token.text[:100]}` {fault} whatever the variables are: check its numbers")
        return self._add(_Step(token, value=value))

    def _add(self, step: _Step) -> int:
        self._steps.append(step)
        return len(self._steps) - 1

    def _take(self) -> Token:
        token, self._next = self._next, next(self._tokens, self._next)
        return token

    def _expect(self, text: str) -> None:
        if self._next.kind not in ("sign", "name") or self._next.text != text:
            raise self._unexpected(f"`{text}`")
        self._take()

    def _unexpected(self, wanted: str) -> ExpressionError:
        token = self._next
        if token.kind == "end":
            return self._error(token, f"the expression ends where {wanted} should be")
        repair = {
            ")": "match the brackets" if wanted != "`else`" else "write `a if condition else b`",
            ",": "write decimals with a point",
            "else": "write `a if condition else b`",
            "in": 'write x == "a" or x == "b"',
        }.get(token.text, "to multiply, write `*`")
        return self._error(token, f"found `{token.text[:100]}` where {wanted} should be: {repair}")

    def _error(self, token: Token, cause: str) -> ExpressionError:
        return mistake(self._source, token.start, cause)
