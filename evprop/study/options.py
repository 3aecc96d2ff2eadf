"""How a run is carried out, as opposed to what it computes."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    jobs: int | None = None  # overrides evaluation_concurrency
    resume: bool = False
    scheduler: str | None = None  # address of a running Dask scheduler
    dakota_levels: bool = False
    warn: Callable[[str], None] = lambda text: None  # told at once, and kept out of the result
    on_evaluations: Callable[[int], None] = lambda total: None
    on_progress: Callable[[float], None] = lambda share: None
