"""The `variables` block."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo, model_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from evprop.deck.blocks.base import Block, Built, Forms, Name, Scalar, adapter, refusal
from evprop.deck.blocks.elements import DeckContext, EachVariable
from evprop.deck.blocks.flat import FlatIntervals
from evprop.deck.blocks.laws import families, nonparametric
from evprop.deck.blocks.laws.base import Sliced
from evprop.deck.blocks.laws.sources import LawSources, Sourced, placed
from evprop.deck.blocks.sources import EvidenceForms, build_input
from evprop.deck.errors import KeyPath
from evprop.evidence.inputs import Input
from evprop.evidence.variable import Kind, Value

Group = Literal["design", "aleatory", "state"]
InputsByName = dict[str, Input]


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
    return Annotated[dict[Name, Annotated[Input, Built(shape, build)]], EachVariable()]


def _elements(kind: Kind) -> Any:
    return _by_name(EvidenceForms, lambda given, context: build_input(given, kind, context or DeckContext()))


def _intervals(kind: Kind) -> Built:
    named = _elements(kind)

    def shape(value: object) -> Any:
        flat = isinstance(value, Mapping) and {"descriptors", "lower_bounds", "upper_bounds"} & set(value)
        return FlatIntervals if flat else named

    def build(given: InputsByName | FlatIntervals, context: DeckContext | None) -> InputsByName:
        return given.build(kind, context or DeckContext()) if isinstance(given, FlatIntervals) else given

    return Built(Annotated[named | FlatIntervals, Forms(shape)], build)


class _Laws:
    """Annotates variables of one law. Its schema is made only when a deck has them: all would take 0.1 s."""

    def __init__(self, law: type[Sliced]) -> None:
        self._law = law
        self._shape = _by_name(Annotated[law | LawSources, Forms(self._form)], self._build)

    def _form(self, value: object) -> Any:
        return LawSources if isinstance(value, Mapping) and "sources" in value else self._law

    def _build(self, given: Sliced, context: DeckContext | None) -> Input | Sliced | Sourced:
        """A block that names other variables is built once they are."""
        context = context or DeckContext()
        block = given.read_as(self._law, context) if isinstance(given, LawSources) else given
        return block if block.names else block.build(context, {})

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: adapter(self._shape).validate_python(value, context=info.context)
        )

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        return handler(adapter(self._shape).core_schema)


StateForms = Annotated[Scalar | State, Forms(lambda value: State if isinstance(value, Mapping) else Scalar)]


class Variables(Block):
    """What is known of the model's inputs."""

    synonyms: ClassVar[Mapping[str, str]] = {"interval_uncertain": "continuous_interval_uncertain"}

    continuous_interval_uncertain: Annotated[InputsByName, _intervals("continuous")] = {}
    """Real inputs: for each, one interval, a list of {interval, bpa}, a file, or several sources."""
    discrete_interval_uncertain: Annotated[InputsByName, _intervals("integer")] = {}
    """Integer inputs, likewise."""
    discrete_uncertain_set: Annotated[InputsByName, Built(_elements("set"), lambda inputs, _: inputs)] = {}
    """Inputs that take listed numbers or strings: for each, a list of {values, bpa}, a file, or several sources."""
    fuzzy_uncertain: Annotated[InputsByName, _Laws(nonparametric.Trapezoid)] = {}
    normal_uncertain: Annotated[InputsByName, _Laws(families.Normal)] = {}
    lognormal_uncertain: Annotated[InputsByName, _Laws(families.Lognormal)] = {}
    uniform_uncertain: Annotated[InputsByName, _Laws(families.Uniform)] = {}
    loguniform_uncertain: Annotated[InputsByName, _Laws(families.Loguniform)] = {}
    triangular_uncertain: Annotated[InputsByName, _Laws(families.Triangular)] = {}
    exponential_uncertain: Annotated[InputsByName, _Laws(families.Exponential)] = {}
    beta_uncertain: Annotated[InputsByName, _Laws(families.Beta)] = {}
    gamma_uncertain: Annotated[InputsByName, _Laws(families.Gamma)] = {}
    gumbel_uncertain: Annotated[InputsByName, _Laws(families.Gumbel)] = {}
    weibull_uncertain: Annotated[InputsByName, _Laws(families.Weibull)] = {}
    frechet_uncertain: Annotated[InputsByName, _Laws(families.Frechet)] = {}
    moments_uncertain: Annotated[InputsByName, _Laws(nonparametric.KnownMoments)] = {}
    """Inputs of which only the range, the mean or the deviation is known."""
    sample_uncertain: Annotated[InputsByName, _Laws(nonparametric.Measurements)] = {}
    """Inputs known from measurements."""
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

    @model_validator(mode="after")
    def _named_parameters(self, info: ValidationInfo) -> Self:
        blocks = {key: entries for key, entries in self if key != "state" and isinstance(entries, dict)}
        found = {name: item for entries in blocks.values() for name, item in entries.items()}
        known: dict[str, Input | Value | None] = {
            name: item if isinstance(item, Input) else None for name, item in found.items()
        }
        known |= {held.name: held.value for held in self.held()}
        problems: list[tuple[KeyPath, str]] = []
        for key, entries in blocks.items():
            for name in (name for name in entries if known[name] is None):
                try:
                    entries[name] = entries[name].build(info.context or DeckContext(), known)
                except ValueError as error:
                    problems += placed((key, name), error)
        if problems:
            raise refusal(problems)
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
