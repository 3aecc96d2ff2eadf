"""The result of `evprop combine`."""

from pydantic import ConfigDict

from evprop.evidence.variable import Value
from evprop.result.entropy import Entropy, EntropyInterval
from evprop.result.record import FORMAT_VERSION, FocalElement, Mass, Record


class Subset(FocalElement):
    """A set or an interval, and what the evidence says of it."""

    mass: Mass
    belief: Mass
    plausibility: Mass
    doubt: Mass
    """1 - plausibility: the belief in everything else."""
    entropy_across_sources: EntropyInterval | None = None
    """Over each source's [bel, pl] for it."""


class Combined(Record):
    """The result of `evprop combine`."""

    model_config = ConfigDict(title="evprop combined evidence")

    format_version: int = FORMAT_VERSION
    rule: str | None = None
    sources: list[str] = []
    frame: list[Value] | None = None
    conflict: Mass | None = None
    """K, under the rules that intersect the sources."""
    warnings: list[str] = []
    focal_elements: list[Subset] = []
    """Heaviest first."""
    subsets: list[Subset] = []
    """Those asked for."""
    entropy_base: float
    entropy: Entropy | None = None
    entropy_of_pairs: EntropyInterval | None = None
