"""The input of `evprop combine`: evidence with no model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field, ValidationError

from evprop.deck.blocks.base import OneOrMore, Probability, Scalar, describe, refusal, suggest
from evprop.deck.blocks.elements import DeckContext, to_interval
from evprop.deck.blocks.method import EntropyOptions
from evprop.deck.blocks.sources import Evidence
from evprop.deck.errors import Problem, Source
from evprop.deck.loading import read_source
from evprop.deck.yaml_reader import read_yaml
from evprop.evidence.combination import Element, Rule
from evprop.evidence.inputs import Input
from evprop.evidence.variable import Value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("a pair is [belief, plausibility], and belief cannot be the larger")
    return pair


class CombineEntropy(EntropyOptions):
    """Options for the measures of entropy."""

    pairs: list[Annotated[tuple[Probability, Probability], AfterValidator(_ordered)]] = []
    """[belief, plausibility] pairs of your own, for their entropy interval."""


class CombineFile(Evidence):
    """Sources of evidence to combine, for `evprop combine`."""

    model_config = ConfigDict(title="evprop combine file")

    subsets: list[OneOrMore[Scalar]] = []
    """Sets of hypotheses, or intervals, whose Bel and Pl are wanted."""
    entropy: CombineEntropy = Field(default_factory=CombineEntropy)


@dataclass(frozen=True)
class CombineRequest:
    evidence: Input | None  # None if only the entropy of given pairs is asked for
    frame: tuple[Value, ...]  # empty for intervals
    subsets: list[Element]
    entropy: CombineEntropy
    files: tuple[Path, ...]


def load_combine_file(path: Path, rule: Rule | None = None) -> CombineRequest:
    """From YAML, or straight from a table of evidence. `rule` replaces the file's own."""
    data: Any = {"file": path.name}
    source = Source(str(path))
    problems: list[Problem] = []
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"):
        data, source, problems = read_yaml(str(path), read_source(path))
    context = DeckContext(path.parent, files=[path])
    try:
        given = CombineFile.model_validate(data)
        request = _request(given.model_copy(update={"combine": rule or given.combine}), context)
    except ValidationError as error:
        problems += [source.problem(at, message) for at, message, _ in describe(error)]
    except ValueError as error:
        problems.append(source.problem(("sources",), str(error)))
    if problems:
        raise source.error(problems)
    return request


def _request(given: CombineFile, context: DeckContext) -> CombineRequest:
    if not (given.sources or given.file or given.evidence):
        if not given.entropy.pairs:
            raise refusal([((), "give 'sources' (evidence by name), 'file' or 'evidence'")])
        return CombineRequest(None, (), [], given.entropy, tuple(context.files))
    evidence = given.build(None, context)
    evidence = replace(evidence, warnings=(*context.warnings, *evidence.warnings))
    frame: tuple[Value, ...] = ()
    if evidence.variable.kind == "set":
        bodies = evidence.combination.sources.values() if evidence.combination else ()
        named = {value for body in bodies for members, _ in body for value in members} | set(evidence.variable.values)
        frame = tuple(dict.fromkeys(given.frame or sorted(named, key=lambda value: (isinstance(value, str), value))))
    subsets = []
    for i, subset in enumerate(given.subsets):
        try:
            subsets.append(_subset(subset, frame))
        except ValueError as error:
            raise refusal([(("subsets", i), str(error))]) from None
    return CombineRequest(evidence, frame, subsets, given.entropy, tuple(context.files))


def _subset(subset: list[Value], frame: tuple[Value, ...]) -> Element:
    if not frame:
        return to_interval(subset)
    for value in subset:
        if value not in frame:
            raise ValueError(f"'{value}' is not in the frame; {suggest(str(value), map(str, frame))}")
    return frozenset(subset)
