"""The `variables` block."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import model_validator

from evprop.deck.blocks import laws
from evprop.deck.blocks.base import Block, Built, Forms, Name, Scalar, refusal
from evprop.deck.blocks.elements import Reading
from evprop.deck.blocks.flat import FlatIntervals
from evprop.deck.blocks.sources import EvidenceForms, build_input
from evprop.evidence.inputs import Input
from evprop.evidence.variable import Kind, Value

Group = Literal["design", "aleatory", "state"]
Inputs = dict[str, Input]


class Held(NamedTuple):
    name: str
    value: Value
    group: Group = "state"
    in_set: bool = False


class State(Block):
    """A fixed value, with what decides its place in a Dakota parameters file."""

    value: Scalar
    group: Group = "state"
    in_set: bool = False
    """Whether Dakota knows the variable as a discrete set."""


def _by_name(shape: Any, build: Any) -> Any:
    return dict[Name, Annotated[Input, Built(shape, build)]]


def _elements(kind: Kind) -> Any:
    return _by_name(EvidenceForms, lambda given, reading: build_input(given, kind, reading or Reading()))


def _intervals(kind: Kind) -> Built:
    named = _elements(kind)

    def shape(value: object) -> Any:
        flat = isinstance(value, Mapping) and {"descriptors", "lower_bounds", "upper_bounds"} & set(value)
        return FlatIntervals if flat else named

    def build(given: Inputs | FlatIntervals, reading: Reading | None) -> Inputs:
        return given.build(kind, reading or Reading()) if isinstance(given, FlatIntervals) else given

    return Built(Annotated[named | FlatIntervals, Forms(shape)], build)


def _sliced(law: type[laws.Sliced]) -> Built:
    return Built(_by_name(law, lambda given, _: given.build()), lambda inputs, _: inputs)


StateForms = Annotated[Scalar | State, Forms(lambda value: State if isinstance(value, Mapping) else Scalar)]


class Variables(Block):
    """What is known of the model's inputs."""

    synonyms: ClassVar[Mapping[str, str]] = {"interval_uncertain": "continuous_interval_uncertain"}

    continuous_interval_uncertain: Annotated[Inputs, _intervals("continuous")] = {}
    """Real inputs: for each, one interval, a list of {interval, bpa}, a file, or several sources."""
    discrete_interval_uncertain: Annotated[Inputs, _intervals("integer")] = {}
    """Integer inputs, likewise."""
    discrete_uncertain_set: Annotated[Inputs, Built(_elements("set"), lambda inputs, _: inputs)] = {}
    """Inputs that take listed numbers or strings: for each, a list of {values, bpa}, a file, or several sources."""
    fuzzy_uncertain: Annotated[Inputs, _sliced(laws.Fuzzy)] = {}
    normal_uncertain: Annotated[Inputs, _sliced(laws.Normal)] = {}
    lognormal_uncertain: Annotated[Inputs, _sliced(laws.Lognormal)] = {}
    uniform_uncertain: Annotated[Inputs, _sliced(laws.Uniform)] = {}
    loguniform_uncertain: Annotated[Inputs, _sliced(laws.Loguniform)] = {}
    triangular_uncertain: Annotated[Inputs, _sliced(laws.Triangular)] = {}
    exponential_uncertain: Annotated[Inputs, _sliced(laws.Exponential)] = {}
    beta_uncertain: Annotated[Inputs, _sliced(laws.Beta)] = {}
    gamma_uncertain: Annotated[Inputs, _sliced(laws.Gamma)] = {}
    gumbel_uncertain: Annotated[Inputs, _sliced(laws.Gumbel)] = {}
    weibull_uncertain: Annotated[Inputs, _sliced(laws.Weibull)] = {}
    state: dict[Name, StateForms] = {}
    """Inputs held fixed."""
    normalize: bool = False
    """Rescale every variable's BPAs so that they sum to 1."""

    @model_validator(mode="after")
    def _names(self) -> Self:
        kinds: dict[str, str] = {}
        for key, entries in self:
            for name in entries if isinstance(entries, dict) else ():
                if kinds.setdefault(name, key) != key:
                    raise refusal([((key, name), f"'{name}' is already a variable under {kinds[name]}; rename one")])
        if len(kinds) == len(self.state):
            raise ValueError("there is no uncertain variable; add one, as under 'continuous_interval_uncertain'")
        return self

    def inputs(self, keys: Iterable[str]) -> tuple[Input, ...]:
        """The uncertain ones, in the order in which their `keys` were typed."""
        blocks = (getattr(self, self.synonyms.get(key, key)) for key in keys if key not in ("state", "normalize"))
        return tuple(item.named(name) for block in blocks for name, item in block.items())

    def held(self) -> tuple[Held, ...]:
        return tuple(
            Held(name, given.value, given.group, given.in_set) if isinstance(given, State) else Held(name, given)
            for name, given in self.state.items()
        )
