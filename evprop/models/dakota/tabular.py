"""Dakota's tabular data file: one row of blank-separated values for each evaluation."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from evprop.models.errors import Value


@dataclass(frozen=True)
class Tabular:
    """Numbers keep all their digits. A blank in a string becomes an underscore, so that the columns hold."""

    interface: str = "NO_ID"
    header: bool = True
    eval_id: bool = True
    interface_id: bool = True

    def heading(self, names: Sequence[str]) -> str:
        return f"%{self._line('eval_id', 'interface', names, 7)}" if self.header else ""

    def row(self, number: int, values: Sequence[Value]) -> str:
        return self._line(str(number), self.interface, values, 8)

    def _line(self, number: str, interface: str, values: Sequence[Value], first: int) -> str:
        cells = [f"{number:<{first}}"] * self.eval_id + [f"{word(interface):<9}"] * self.interface_id
        return " ".join([*cells, *(f"{word(value):<14}" for value in values), "\n"])


def word(value: Value) -> str:
    return re.sub(r"\s", "_", str(value)) or '""'
