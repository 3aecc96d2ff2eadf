"""How far a run has come: its evaluations, the time left, and the values so far."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from evprop.report.parts.layout import count, number, probability
from evprop.result.run import Result
from evprop.study.cost import Forecast, duration, roughly

PACE_SECONDS = 3.0  # of a run, before its pace says more than its start-up does
VALUES_SHOWN = 3
VALUES_SECONDS, VALUES_SHARE = 2.0, 0.02  # between summaries of the values so far, and the most of the time they take
OVERRUN = 10  # times the forecast, which few models exceed
TELLING_SHARE = 0.05  # of the work done, from which on it says more than a forecast that has been passed


class Status:
    """Fed by the run's callbacks, and read by whatever draws it, which may be another thread."""

    def __init__(self, expected: Forecast | None, warn: Callable[[str], None]) -> None:
        self.expected, self.total, self.share, self.values = expected, 0, 0.0, ""
        self._so_far: Callable[[], Result] | None = None
        self._warn, self._began, self._overrun = warn, time.monotonic(), False
        self._values_due = self._began + VALUES_SECONDS
        self._marks = [(self._began, 0)] * 2  # the older is between a quarter and a half of the run ago

    def on_evaluations(self, total: int) -> None:
        self.total, now = total, time.monotonic()
        # Stored evaluations come first and take no time, so the pace is that of the later part.
        if now - self._began >= 2 * (self._marks[1][0] - self._began):
            self._marks = [self._marks[1], (now, total)]
        if self.expected and total > OVERRUN * self.expected.evaluations and not self._overrun:
            self._overrun = True
            self._warn(
                f"The search has passed {OVERRUN} times its forecast of {roughly(self.expected.evaluations)} "
                "evaluations, as it does on a model with many optima, kinks or noise. Ctrl-C prints what is known so "
                "far, and 'max_function_evaluations' sets a limit."
            )
        if now >= self._values_due:
            self.values = "; ".join(islice(_values(result), VALUES_SHOWN)) if (result := self.result()) else ""
            self._values_due = now + max(VALUES_SECONDS, (time.monotonic() - now) / VALUES_SHARE)

    def on_progress(self, share: float) -> None:
        self.share = share

    def on_partial(self, so_far: Callable[[], Result]) -> None:
        self._so_far = so_far

    def result(self) -> Result | None:
        """What is known so far. A search caught halfway may allow no summary, and that must not end the run."""
        with suppress(Exception):
            return self._so_far() if self._so_far and self.total else None
        return None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def done(self) -> float | None:
        """The share of the work, if anything tells it."""
        if self.expected and self.total < self.expected.evaluations:
            return max(self.share, self.total / self.expected.evaluations)
        return self.share if TELLING_SHARE <= self.share < 1 else None

    def time_left(self) -> str:
        then, before = self._marks[0]
        if self.elapsed < PACE_SECONDS or self.total <= before:
            return ""
        if not (done := self.done):
            return "longer than forecast" if self.expected else ""
        return f"about {duration((time.monotonic() - then) / (self.total - before) * self.total * (1 / done - 1))} left"

    def __str__(self) -> str:
        return ", ".join(
            filter(None, [f"{count(self.total, 'evaluation')} in {duration(self.elapsed)}", self.time_left()])
        )


def _values(result: Result) -> Iterator[str]:
    """What the deck asks about, the most pressing first."""
    for verdict in result.requirements or ():
        yield f"{verdict.statement.rsplit(' ', 2)[0]} = {probability(verdict.value)}"
    sign = ">" if result.method.distribution == "complementary" else "<="
    for name, response in result.responses.items():
        if response.response_levels and result.method.compute == "probabilities":
            row = min(response.response_levels, key=lambda row: row.plausibility or 2)  # the rarest that can happen
            ends = f"[{probability(row.belief)}, {probability(row.plausibility)}]"
            yield f"P({name} {sign} {number(row.level)}) in {ends}"
        else:
            yield f"{name} in [{number(response.min)}, {number(response.max)}]"
