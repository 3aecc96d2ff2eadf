"""The results that Python callers get: those of `evprop.result`, able to show themselves."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Self

from evprop.deck.blocks.base import suggest
from evprop.report.parts.layout import digits_for, number
from evprop.report.parts.run import summary
from evprop.report.parts.sensitivity import sensitivity_parts
from evprop.result import run, sensitivity
from evprop.result.record import Record
from evprop.result.table import TableRow, tidy_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 4  # responses in a repr


class _Shown(Record):
    @classmethod
    def from_record(cls, record: Record) -> Self:
        shown = cls.model_construct(record.model_fields_set, **dict(record))
        shown.__pydantic_private__ = record.__pydantic_private__
        return shown

    def __str__(self) -> str:
        return repr(self)


class ShownResult(_Shown, run.Result):
    """The result of `evprop run`. Its attributes are the fields of the JSON result."""

    def table(self) -> list[TableRow]:
        """The rows of the CSV table, for `pandas.DataFrame`; with the values' intervals, if they have any."""
        return tidy_table(self)

    def plot(self, *names: str) -> "Figure":
        """The picture that `-o FILE.png` writes, of these responses or of all, as a matplotlib figure."""
        if find_spec("matplotlib") is None:
            raise ModuleNotFoundError("plots need matplotlib; install evprop with the extra 'plot'", name="matplotlib")
        from evprop.report.plot.images import result_figure

        known = [*(self.fields or ()), *self.responses]
        for name in names:
            if name not in known:
                raise ValueError(f"there is no response '{name}'; {suggest(name, known)}")
        chosen = {
            key: {name: each for name, each in (getattr(self, key) or {}).items() if name in (names or known)}
            for key in ("responses", "fields")
        }
        return result_figure(self.model_copy(update=chosen))

    def _repr_html_(self) -> str:
        from evprop.report.html.page import result_html

        return result_html(self)

    def __repr__(self) -> str:
        ranges = {name: (min(field.min), max(field.max)) for name, field in (self.fields or {}).items()}
        ranges |= {name: (response.min, response.max) for name, response in self.responses.items()}
        named = [
            f"{name} in [{', '.join(number(end, digits_for(*ends)) for end in ends)}]" for name, ends in ranges.items()
        ]
        facts = [summary(self), _listed(named)]
        if self.requirements:
            facts.append(
                f"{sum(v.verdict == 'pass' for v in self.requirements)} of {len(self.requirements)} requirements met"
            )
        return f"<evprop.Result: {'; '.join(facts)}>"


class ShownSensitivity(_Shown, sensitivity.Sensitivity):
    """The result of `evprop sensitivity`. Its attributes are the fields of that command's JSON."""

    def _repr_html_(self) -> str:
        from evprop.report.html.page import parts_html

        return parts_html(sensitivity_parts(self), self.warnings)

    def __repr__(self) -> str:
        first = [f"{each.pinchings[0].variable} for {name}" for name, each in self.responses.items() if each.pinchings]
        return f"<evprop sensitivity: most is gained by knowing {_listed(first)}>"


def _listed(items: list[str]) -> str:
    rest = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")
