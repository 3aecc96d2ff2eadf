"""A formula from the deck, parsed into a list of NumPy steps. Nothing in it is ever run as Python."""

import difflib
import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from evprop.models.expression.operations import (
    COMPARISONS,
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    negate,
    where,
)
from evprop.models.expression.reductions import Coordinates, interpolation, reduction
from evprop.text.expression_tokens import REDUCTIONS, ExpressionError, Token, mistake, spellings, tokens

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


class Step(NamedTuple):
    """A constant (`value`), a variable (`name`), or `compute` applied to the results of earlier steps."""

    token: Token
    value: float | str | None = None
    name: str | None = None
    compute: Callable[..., Any] | None = None
    operands: tuple[int, ...] = ()
    along: Coordinates | None = None  # if the result is a curve


def check_texts(source: str, steps: list[Step], texts: Collection[str]) -> None:
    """Text, quoted or in the variables `texts`, can only be tested for equality."""
    as_numbers = [i for step in steps if step.token.text not in ("==", "!=") for i in step.operands]
    for step in (steps[i] for i in [*as_numbers, -1]):
        if step.name in texts:
            cause = f'`{step.name}` holds text, which is not a number: compare it, as in {step.name} == "..."'
            raise mistake(source, step.token.start, cause)
        if isinstance(step.value, str):
            cause = f'"{step.value}" is text, which only `==` and `!=` take: a name goes in backticks or bare'
            raise mistake(source, step.token.start, cause)


def _nearest(word: str, known: Collection[str]) -> str:
    by_case = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word[:100].casefold(), by_case, n=1, cutoff=0.5)
    if close:
        return f"did you mean `{by_case[close[0]]}`?"
    return "choose from " + ", ".join(list(known)[:50]) if known else "there are none"


class Parser:
    """Precedence climbing. Each method returns the number of the step that holds its result."""

    def __init__(
        self,
        source: str,
        names: Collection[str],
        choices: Mapping[str, Collection[Any]],
        curves: Mapping[str, Coordinates],
    ) -> None:
        self._source, self._names, self._choices, self._curves = source, Counter(list(names)), choices, curves
        self._tokens = tokens(source)
        self._next = next(self._tokens)
        self._steps: list[Step] = []

    def parse(self) -> list[Step]:
        if self._next.kind == "end":
            raise ExpressionError("the expression is empty: write a formula such as a + b")
        self._expression(_IF, 0)
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        texts = [name for name, values in self._choices.items() if any(isinstance(v, str) for v in values)]
        check_texts(self._source, self._steps, texts)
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
                return self._add(Step(token, value=text))
            case "sign", "(":
                inner = self._expression(_IF, depth)
                self._expect(")")
                return inner
            case "sign", "+" | "-":
                sign = np.negative if token.text == "-" else np.positive
                return self._apply(token, sign, self._expression(_SIGN, depth))
            case "name", "not" if "not" not in self._names:
                return self._apply(token, negate, self._expression(_NOT, depth))
            case "name" | "quoted", name if (
                self._next[:2] == ("sign", "(") and name in self._curves and name not in FUNCTIONS
            ):
                return self._value_at(token, [self._variable(token), *self._arguments(depth)])
            case "name", _ if self._next[:2] == ("sign", "("):
                return self._call(token, depth)
            case "name" | "quoted", _:
                return self._variable(token)
        found = "the expression ends" if token.kind == "end" else f"found `{token.text}`"
        raise self._error(token, f"{found} where a number, a name or `(` should be")

    def _variable(self, token: Token) -> int:
        name = token.text
        found = spellings(name, self._names)
        if len(found) == 1:
            if self._names[found[0]] > 1:
                raise self._error(token, f"`{name}` names two of a variable, a response and a coordinate: rename one")
            return self._add(Step(token, name=found[0], along=self._curves.get(found[0])))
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
        if name not in (*FUNCTIONS, *REDUCTIONS, "at"):
            if name in self._names or name in CONSTANTS:
                raise self._error(token, f"`{name}` is not a function: to multiply, write {name} * (...)")
            offered = dict.fromkeys(each for each in (*FUNCTIONS, *REDUCTIONS) if not each.startswith("arc"))
            repair = "write where(condition, a, b)" if name.lower() == "if" else _nearest(name, offered)
            raise self._error(token, f"unknown function `{name[:100]}`: {repair}")
        operands = self._arguments(depth)
        if name == "at":
            return self._value_at(token, operands)
        if name in REDUCTIONS and len(operands) == 1 and (along := self._steps[operands[0]].along):
            return self._add(Step(token, compute=reduction(name, along), operands=(operands[0],)))
        if name not in FUNCTIONS:
            raise self._error(token, f"{name} takes one field, as declared under responses.fields")
        compute, least, most = FUNCTIONS[name]
        if not least <= len(operands) <= most:
            wanted = least if least == most else f"{least} or {'more' if most == math.inf else most}"
            raise self._error(token, f"{name} takes {wanted} argument{'s' * (most > 1)}, not {len(operands)}")
        return self._apply(token, compute, *operands)

    def _arguments(self, depth: int) -> list[int]:
        operands: list[int] = []
        while not operands or self._next[:2] == ("sign", ","):
            self._take()
            operands.append(self._expression(_IF, depth))
        self._expect(")")
        return operands

    def _value_at(self, token: Token, operands: list[int]) -> int:
        along, x = self._steps[operands[0]].along, self._steps[operands[-1]].value
        if len(operands) != 2 or along is None or not isinstance(x, float):
            raise self._error(
                token, "a value at a coordinate takes a field and a fixed number, as in at(T, 2.5) or T(2.5)"
            )
        if (compute := interpolation(along, x)) is None:
            raise self._error(token, f"{x:.12g} lies outside the coordinates, {min(along):.12g} to {max(along):.12g}")
        return self._add(Step(token, compute=compute, operands=(operands[0],)))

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
            axes = {self._steps[operand].along for operand in operands} - {None}
            if len(axes) > 1:
                raise self._error(token, f"`{token.text}` joins curves whose coordinates differ")
            return self._add(Step(token, compute=compute, operands=operands, along=next(iter(axes), None)))
        with np.errstate(all="ignore"):
            return self._constant(token, float(compute(*values)))

    def _constant(self, token: Token, value: float) -> int:
        if not math.isfinite(value):
            fault = "is undefined" if math.isnan(value) else "is infinite, or too large for a float,"
            raise self._error(token, f"`{token.text[:100]}` {fault} whatever the variables are: check its numbers")
        return self._add(Step(token, value=value))

    def _add(self, step: Step) -> int:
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
