"""A model's arithmetic as a list of operations, and its values, enclosures and slopes over batches of boxes."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from evprop.bounding.interval import arithmetic as ia
from evprop.bounding.interval.arithmetic import MINUS_ONE, ONE, Enclosure
from evprop.bounding.interval.operations import OPERATIONS
from evprop.evidence.arrays import Floats

MAX_INTEGER_POWER = 64  # repeated squaring loses a rounding per factor
NUMBERS, BATCH_LIMITS = 4_000_000, (64, 8192)  # few enough boxes at a time for all intermediate results to stay small


class Node(NamedTuple):
    operation: str  # a name in OPERATIONS, "constant" or "variable"
    operands: tuple[int, ...] = ()
    number: float = 0.0  # a constant's value, or a variable's position


class Tape:
    """Nodes, each after its operands. A repeated subexpression is one node, so x * x is known for a square."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._known: dict[Node, int] = {}
        self._truths: set[int] = set()  # the nodes that are always 0 or 1
        self.zero, self.one = self.constant(0.0), self.constant(1.0)
        self._truths |= {self.zero, self.one}

    def constant(self, value: float) -> int:
        return self._add(Node("constant", number=value))

    def variable(self, position: int) -> int:
        return self._add(Node("variable", number=position))

    def value(self, node: int) -> float | None:
        return self.nodes[node].number if self.nodes[node].operation == "constant" else None

    def apply(self, operation: str, *operands: int) -> int:
        match operation, operands:
            case "multiply", (a, b) if a == b:
                return self.power(a, self.constant(2.0))
            case "add" | "multiply", (a, b):
                neutral = self.zero if operation == "add" else self.one
                if neutral in operands:
                    return b if a == neutral else a
                operands = (min(a, b), max(a, b))
            case "where", (c, a, b):
                if c in (self.zero, self.one) or a == b:
                    return a if c == self.one else b
                if (a, b) == (self.one, self.zero):
                    return c
        node = self._add(Node(operation, operands))
        if operation in ("less", "less_equal", "equal") or (operation == "where" and self._truths >= set(operands)):
            self._truths.add(node)
        return node

    def power(self, base: int, exponent: int) -> int:
        n = self.value(exponent)
        if n in (0, 1):
            return base if n else self.one
        if n == 0.5:
            return self.apply("sqrt", base)
        if n is None or abs(n) > MAX_INTEGER_POWER or n != round(n):
            return self.apply("power", base, exponent)
        if n < 0:
            return self.apply("divide", self.one, self.power(base, self.constant(-n)))
        return self.apply("integer_power", base, exponent)

    def truth(self, node: int) -> int:
        """1 where `node` is not 0."""
        if (value := self.value(node)) is not None:
            return self.one if value else self.zero
        return node if node in self._truths else self.negation(self.apply("equal", node, self.zero))

    def negation(self, node: int) -> int:
        operation, operands, _ = self.nodes[node]
        if operation in ("less", "less_equal"):
            return self.apply("less_equal" if operation == "less" else "less", *reversed(operands))
        return self.apply("where", self.truth(node), self.zero, self.one)

    def needed(self, roots: list[int]) -> list[int]:
        """The nodes that `roots` rest on, in order."""
        found, waiting = set(roots), list(roots)
        while waiting:
            new = set(self.nodes[waiting.pop()].operands) - found
            found |= new
            waiting += new
        return sorted(found)

    def _add(self, node: Node) -> int:
        if node not in self._known:
            self._known[node] = len(self.nodes)
            self.nodes.append(node)
        return self._known[node]


class Formula:
    """The part of a tape that `roots` need. Its inputs have shape (variables, batch)."""

    def __init__(self, tape: Tape, roots: list[int]) -> None:
        self.nodes = {i: tape.nodes[i] for i in tape.needed(roots)}
        self.roots = roots
        self.variables = sorted(int(node.number) for node in self.nodes.values() if node.operation == "variable")
        self._constants = {i: ia.constant(n.number) for i, n in self.nodes.items() if n.operation == "constant"}
        self.repeated = self._repeated()
        self.batch = int(np.clip(NUMBERS // len(self.nodes), *BATCH_LIMITS))

    def _repeated(self) -> list[int]:
        """The variables that reach a root along several paths: the source of all overestimates."""
        paths = Counter(self.roots)
        for i, node in reversed(self.nodes.items()):
            for k in node.operands:
                paths[k] = min(2, paths[k] + paths[i])
        return [int(node.number) for i, node in self.nodes.items() if node.operation == "variable" and paths[i] > 1]

    def values(self, points: Floats) -> Floats:
        """Shape (roots, batch), in ordinary floating point."""
        parts = [self._values(points[:, i : i + self.batch]) for i in range(0, max(1, points.shape[1]), self.batch)]
        return np.concatenate(parts, axis=1)

    def _values(self, points: Floats) -> Floats:
        results: dict[int, Floats | float] = {}
        for i, (operation, operands, number) in self.nodes.items():
            if operands:
                results[i] = OPERATIONS[operation].value(*(results[k] for k in operands))
            else:
                results[i] = number if operation == "constant" else points[int(number)]
        return np.stack([np.broadcast_to(results[root], points.shape[1]) for root in self.roots])

    def enclose(self, box: Enclosure) -> dict[int, Enclosure]:
        """The natural interval extension of every node."""
        results = dict(self._constants)
        for i, (operation, operands, number) in self.nodes.items():
            if operands:
                results[i] = OPERATIONS[operation].enclose(*(results[k] for k in operands))
            elif operation == "variable":
                results[i] = Enclosure(box.lo[int(number)], box.hi[int(number)])
        return results

    def slopes(self, enclosures: dict[int, Enclosure], shape: tuple[int, ...]) -> Enclosure:
        """Those of the only root along each variable, by the chain rule from the root down (reverse mode)."""
        (root,) = self.roots
        slopes, pending = Enclosure(np.zeros(shape), np.zeros(shape)), {root: ONE}
        for i, (operation, operands, number) in reversed(self.nodes.items()):
            if operation == "variable":
                slopes.lo[int(number)], slopes.hi[int(number)] = pending[i]
            elif operands:
                outer, arguments = pending.pop(i), [enclosures[k] for k in operands]
                for k, slope in zip(operands, OPERATIONS[operation].slopes, strict=False):
                    if k not in self._constants:
                        term = chain(outer, slope(enclosures[i], *arguments))
                        pending[k] = ia.add(pending[k], term) if k in pending else term
        return slopes


def chain(outer: Enclosure, inner: Enclosure) -> Enclosure:
    for a, b in ((outer, inner), (inner, outer)):
        if a is ONE:
            return b
        if a is MINUS_ONE:
            return ia.negative(b)
    return ia.rough_multiply(outer, inner)
