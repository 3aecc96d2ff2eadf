"""The layers that a deck asks for, from the solver down: derived, statistics, derived again, and the model."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from evprop.deck.blocks.method import Method
from evprop.deck.blocks.requirements import Condition
from evprop.deck.blocks.responses import Responses
from evprop.deck.deck import Beneath
from evprop.deck.nesting import Nesting, of_statistics, outside_and_inside, split_derived, statistic_problems, terms_of
from evprop.deck.quantities import Complaints, Quantities, derive, derived_problems
from evprop.evidence.inputs import Input
from evprop.text.expression_tokens import names_used


@dataclass(frozen=True, eq=False)
class Layering:
    """`model` is what the model returns. Of use on unsound decks too, to find all their mistakes at once."""

    responses: Responses
    model: Quantities
    requirements: Sequence[Condition] = ()

    @property
    def top(self) -> Quantities:
        """What the solver sees."""
        if not self.responses.statistics:
            return derive(self.model, self.responses.derived, self.requirements)
        return derive(self._statistics, self._derived[1], self.requirements)

    def views(self, inputs: tuple[Input, ...], method: Method, asked: Collection[str]) -> tuple[Beneath, ...]:
        """The solver's, and then that of each evaluator behind it. `asked` are the variables that the model names."""
        top = self.top
        if not self.responses.statistics:
            views = [Beneath(inputs, top), Beneath(inputs, self.model)]
            return tuple(views[: 1 + derives(top)])
        outer, aleatory = outside_and_inside(inputs)
        names, varying = [item.name for item in inputs], [item.name for item in aleatory]
        used = {name for text in self._derived[0].values() for name in names_used(text, names)}
        parameters = {name for item in aleatory for name in item.depends_on} - {*asked, *used}
        inner = tuple(item for item in inputs if item.name not in parameters)
        correlations = tuple(entry for entry in method.rank_correlations if entry.variables[0] in varying)
        nesting = Nesting(aleatory, correlations, terms_of(self.responses.statistics, self._varying))
        return (
            *[Beneath(outer, top, nesting)] * derives(top),
            Beneath(outer, self._statistics, nesting),
            *[Beneath(inner, self._varying)] * derives(self._varying),
            Beneath(inner, self.model),
        )

    def problems(self, inputs: Sequence[Input], held: Sequence[str]) -> Complaints:
        variables = [*(item.name for item in inputs), *held]
        if not self.responses.statistics:
            yield from derived_problems(replace(self, requirements=()).top, variables)
            return
        above, varying = self._derived[1], [item.name for item in inputs if item.family is not None]
        fixed = [name for name in variables if name not in varying]
        yield from derived_problems(self._varying, variables)
        yield from derived_problems(derive(self._statistics, above), variables)
        yield from statistic_problems(self.responses.statistics, self._varying, above, fixed)
        for name, text in above.items():
            beneath = [each for each in (*self._varying.known, *varying) if each not in self.responses.statistics]
            if mixed := names_used(text, beneath):
                repair = "take a statistic of it, or derive from one kind only"
                yield ("responses", "derived", name), f"'{next(iter(mixed))}' varies and a statistic does not; {repair}"
        if inputs and not varying:
            yield ("responses", "statistics"), "no variable has a distribution; add one, as under 'normal_uncertain'"

    @property
    def _derived(self) -> tuple[dict[str, str], dict[str, str]]:
        return split_derived(self.responses, self.model.known)

    @property
    def _varying(self) -> Quantities:
        """What statistics can be taken of."""
        return derive(self.model, self._derived[0])

    @property
    def _statistics(self) -> Quantities:
        return of_statistics(self.responses.statistics, self._varying)


def derives(quantities: Quantities) -> bool:
    """Whether these come from a layer of derived responses."""
    return bool(quantities.derived or quantities.joints)
