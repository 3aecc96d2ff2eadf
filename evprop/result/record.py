"""The base of all result types."""

import math
from collections.abc import Callable
from itertools import compress
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, PlainSerializer, WithJsonSchema

from evprop.evidence.variable import Value, Variable

FORMAT_VERSION = 1


def encode(number: float) -> float | str:
    """Strict JSON has no infinities."""
    return number if math.isfinite(number) else str(number)


def _not_nan(number: float) -> float:
    if math.isnan(number):
        raise ValueError("NaN is not a result")
    return number + 0.0  # no negative zero


def tidy(mass: float) -> float:
    """Without the last digit's rounding noise: 0.27, not 0.26999999999999996."""
    return float(f"{mass:.15g}")


Real = Annotated[
    float,
    AfterValidator(_not_nan),
    PlainSerializer(encode, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"enum": ["inf", "-inf"]}]}),
]
Mass = Annotated[float, AfterValidator(_not_nan), AfterValidator(tidy)]
Range = tuple[Real, Real]


class Record(BaseModel):
    """Unknown fields are passed over, so that a release can read what a later one adds to the same format."""

    model_config = ConfigDict(defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        """As it is written to JSON."""
        return self.model_dump(mode="json", exclude_none=True)


class FocalElement(Record):
    """An interval or a set."""

    interval: Range | None = None
    values: list[Value] | None = None

    @staticmethod
    def of(variable: Variable, k: int) -> "FocalElement":
        if variable.members is None:
            return FocalElement(interval=(variable.lower[k], variable.upper[k]))
        return FocalElement(values=list(compress(variable.values, variable.members[k])))

    def text(self, number: Callable[[float], str]) -> str:
        if self.interval is None:
            return "{" + ", ".join(map(str, self.values or ())) + "}"
        lower, upper = map(number, self.interval)
        return lower if lower == upper else f"[{lower}, {upper}]"

    def __str__(self) -> str:
        return self.text("{:.8g}".format)
