"""Reading a model's formula by running it on arrays of symbols."""

import math
import traceback
from pathlib import Path

import numpy as np

from evprop.bounding.interval.array import traced
from evprop.bounding.interval.formula import Tape
from evprop.bounding.interval.symbols import ACROSS_POINTS, Recorder, Symbol
from evprop.bounding.search import Evaluator, SolverError
from evprop.evidence.variable import Value, Variable

MAX_NAME_COMBINATIONS = 1000
INSTEAD = (
    "It takes an `expression`, or a vectorized Python function written with NumPy's arithmetic and ufuncs. "
    "For any other model use `solver: auto`."
)
_OUR_CODE = Path(__file__).parents[2]


def trace(evaluator: Evaluator, variables: tuple[Variable, ...]) -> tuple[Tape, list[int]]:
    """The tape, and each response's node. A set of names enters as its coordinate, every other variable by value.

    The model runs on two batch lengths and must give one formula for every point of both. That shows up a model
    that is random, has a memory, or depends on a point's company.
    """
    combinations = math.prod(len(variable.values) for variable in variables if variable.categorical)
    if combinations > MAX_NAME_COMBINATIONS:
        raise SolverError(
            f"`certified` reads the formula once for each combination of the sets' names, and {combinations:,} are "
            f"more than its limit of {MAX_NAME_COMBINATIONS:,}. Use `solver: auto`."
        )
    tracer = _Tracer(evaluator, variables)
    # A batch must not be mistaken for the list of variables or of responses.
    lengths = [n for n in (5, 7, 11, 13) if n not in (len(variables), len(evaluator.responses))][:2]
    recorder, depth = tracer.recorder, len(traceback.extract_stack())
    try:
        first, second = (tracer.responses(length, {}) for length in lengths)
    except Exception as error:
        if recorder.refusal is None:
            place = _place(traceback.extract_tb(error.__traceback__))
            cause = f"{type(error).__name__}: {error}" if place else str(error)
            raise SolverError(
                f"`certified` cannot read the model's formula{place}: {cause.rstrip('.')}. {INSTEAD}"
            ) from error
    if recorder.refusal is not None:
        deed, stack = recorder.refusal
        raise SolverError(f"`certified` cannot prove bounds: the model{_place(stack[depth:])} {deed}. {INSTEAD}")
    if first != second:
        raise SolverError(
            f"`certified` cannot prove bounds: the model's formula changes from call to call, or with the length of "
            f"the batch. {INSTEAD}"
        )
    return recorder.tape, first


def _place(frames: list[traceback.FrameSummary]) -> str:
    """The innermost line of the user's own code."""
    for frame in reversed(frames):
        path = Path(frame.filename)
        if frame.line and not path.is_relative_to(_OUR_CODE) and not {"numpy", "scipy"} & set(path.parts):
            return f" ({path.name}, line {frame.lineno}: `{frame.line}`)"
    return ""


class _Tracer:
    def __init__(self, evaluator: Evaluator, variables: tuple[Variable, ...]) -> None:
        self._evaluator, self._variables = evaluator, variables
        self.recorder = Recorder()

    def responses(self, length: int, names: dict[int, Value]) -> list[int]:
        """Sets of names are run one real value at a time, so the model may do with them what it likes."""
        j = next((j for j, variable in enumerate(self._variables) if variable.categorical and j not in names), None)
        if j is None:
            columns = [self._column(k, length, names) for k in range(len(self._variables))]
            return [self._node(response, length) for response in self._evaluator.formula(columns)]
        tape = self.recorder.tape
        *leading, nodes = (self.responses(length, {**names, j: value}) for value in self._variables[j].values)
        for position, branches in reversed(list(enumerate(leading))):
            condition = tape.apply("less_equal", tape.variable(j), tape.constant(position))
            nodes = [tape.apply("where", condition, *pair) for pair in zip(branches, nodes, strict=True)]
        return nodes

    def _column(self, j: int, length: int, names: dict[int, Value]) -> np.ndarray:
        if j in names:
            all_text = all(isinstance(value, str) for value in self._variables[j].values)
            return np.array([names[j]] * length, dtype=None if all_text else object)
        column = np.empty(length, dtype=object)
        for lane in range(length):
            column[lane] = Symbol(self.recorder, self.recorder.tape.variable(j), lane)
        return traced(column, self.recorder)

    def _node(self, response: object, length: int) -> int:
        elements = np.broadcast_to(np.asarray(response, dtype=object).squeeze(), length)
        if any(isinstance(x, Symbol) and x.lane not in (None, lane) for lane, x in enumerate(elements)):
            self.recorder.refuse(ACROSS_POINTS)
        nodes = {self.recorder.node(x) for x in elements}
        if len(nodes) > 1:
            self.recorder.refuse("has a different formula for each point of a batch, as random numbers would give it")
        return nodes.pop()
