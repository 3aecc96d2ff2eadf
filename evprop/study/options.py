"""How a run is carried out, as opposed to what it computes."""

from collections.abc import Callable
from dataclasses import dataclass

from evprop.result.run import Result


@dataclass(frozen=True)
class Options:
    jobs: int | None = None  # overrides evaluation_concurrency
    resume: bool = False
    scheduler: str | None = None  # address of a running Dask scheduler
    dakota_levels: bool = False
    baseline: Result | None = None  # whose choice of cells the run follows
    warn: Callable[[str], None] = lambda text: None  # told at once, and kept out of the result
    on_evaluations: Callable[[int], None] = lambda total: None
    on_progress: Callable[[float], None] = lambda share: None
    on_partial: Callable[[Callable[[], Result]], None] = lambda so_far: None  # given a way to the result so far
