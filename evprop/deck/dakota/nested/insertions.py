"""Where each outer variable goes: into the value of an inner variable, or into a parameter of its distribution."""

from collections import Counter
from dataclasses import replace

from evprop.deck.blocks.base import suggest
from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.nested.correlations import write_correlations
from evprop.deck.dakota.nested.distributions import Inserted, write_distribution
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.variables.active import active_variables, check_domain, write_held, write_varied
from evprop.deck.dakota.variables.declared import Declared
from evprop.deck.dakota.wiring import WiredStudy

_TYPES = {"continuous": "real", "range": "integer"}  # a set's domain is its type


def write_nested_variables(
    outer: WiredStudy, inner: WiredStudy, method: Entry, outside: list[Declared], inside: list[Declared], draft: Draft
) -> list[Declared]:
    """Returns the model's arguments, in its order and under the names by which it gets them."""
    assert outer.model
    check_domain(inner.variables, inside)
    active = active_variables(outer, method, outside)
    targets = _VariableMapping(outer.model, inside, positional="python" in inner.interface.children)
    targets.map(active)
    for variable in outside:
        if variable not in active:
            targets.augment(variable)
    arguments = targets.arguments()
    varied = targets.named(active, [variable.name for variable in arguments])
    write_varied(outer, method, list(varied.values()), draft)
    if renamed := [f"{old.name} is {new.name}" for old, new in varied.items() if _stated(old) and old.name != new.name]:
        draft.notes.append(f"Outer variables under other names: {', '.join(renamed)}.")

    random = _random(inner, [variable for variable in inside if targets.values.get(variable) not in active])
    held, written = [], {}
    for variable, argument in zip(inside, arguments, strict=True):
        inserted = {key: Inserted(varied[by], place) for key, (by, place) in targets.parameters[variable].items()}
        if variable in random:
            written[argument] = write_distribution(argument, inserted, draft)
        elif inserted:
            by = next(iter(inserted.values()))
            raise by.mistake(f"the inner method does not sample '{variable.name}', so this would have no effect")
        elif targets.values.get(variable) not in active:
            held.append(argument)
        if argument not in held:
            argument.entry.get(argument.kind.initial)
    write_held(held, "direct" not in inner.interface.children, draft)
    write_correlations(inner, [v for v in arguments if v.kind.group == "aleatory"], written, draft)
    return arguments


def _stated(variable: Declared) -> bool:
    return "descriptors" in variable.entry.children


def _random(inner: WiredStudy, variables: list[Declared]) -> list[Declared]:
    """Those over which the statistics are taken. An expansion over other variables too holds them in its statistics."""
    view = inner.variables.choice("active")
    optimising = inner.responses.one_of("objective_functions", "calibration_terms")
    sampling = "sampling" in inner.method.children
    if view and view.name not in ("all", "uncertain", "aleatory"):
        raise view.mistake(f"'active {view.name}' is not supported in an inner model; write 'active aleatory'")
    if optimising and not view and any(variable.kind.group == "design" for variable in variables):
        raise optimising.mistake(f"with '{optimising.name}', Dakota varies the design; write 'active aleatory'")
    for variable in variables:
        if variable.kind.group == "epistemic" and sampling and not (view and view.name == "aleatory"):
            raise variable.entry.mistake(
                f"sampling over the inner evidence '{variable.name}' is not supported; declare it among the outer "
                "variables, or hold it with 'active aleatory'"
            )
    groups = ("aleatory", "design", "state") if sampling and view and view.name == "all" else ("aleatory",)
    random = [variable for variable in variables if variable.kind.group in groups]
    if not random:
        raise inner.variables.mistake("the inner model has no distribution to take statistics over")
    return random


class _VariableMapping:
    def __init__(self, model: Entry, inside: list[Declared], positional: bool) -> None:
        self._model, self._inside, self._positional = model, inside, positional
        self._filled: Counter[str] = Counter()  # by augmentation, for each kind
        self._augmented: set[Declared] = set()
        self.values: dict[Declared, Declared] = {}  # for an inner variable, the outer one that sets it
        self.parameters: dict[Declared, dict[str, tuple[Declared, tuple[Entry, int]]]] = {v: {} for v in inside}

    def map(self, active: list[Declared]) -> None:
        primary, secondary = (self._model.get(f"{key}_variable_mapping") for key in ("primary", "secondary"))
        names, keys = (
            e.sized(len(active), "active variable") if e else [""] * len(active) for e in (primary, secondary)
        )
        by_name = {variable.name: variable for variable in self._inside}
        for i, (variable, name, key) in enumerate(zip(active, names, keys, strict=True)):
            if not (primary and name):
                if variable.kind.group == "aleatory":
                    raise variable.entry.mistake(f"map the outer distribution '{variable.name}' to an inner variable")
                self.augment(variable)
            elif name not in by_name:
                raise primary.mistake(f"there is no inner variable '{name}'; {suggest(name, by_name)}", i)
            elif secondary and key:
                if self.parameters[by_name[name]].setdefault(key, (variable, (secondary, i)))[0] is not variable:
                    raise secondary.mistake(f"the {key} of '{name}' is set twice; keep one", i)
            else:
                self._insert(variable, by_name[name], primary, i)

    def augment(self, variable: Declared) -> None:
        """It takes the place, and gives its name to, the next inner variable of its kind."""
        kin = [other for other in self._inside if other.kind is variable.kind]
        place = self._filled[variable.kind.stem]
        if place >= len(kin):
            kind = " ".join(filter(None, [variable.kind.family, variable.kind.name]))
            raise variable.entry.mistake(
                f"'{variable.name}' has no place in the inner model; give that a '{kind}' for it, "
                "or name its target in primary_variable_mapping"
            )
        if kin[place] in self.values:
            raise variable.entry.mistake(f"'{variable.name}' would replace '{kin[place].name}', which is set already")
        self._filled[variable.kind.stem] += 1
        self._augmented.add(kin[place])
        self.values[kin[place]] = variable

    def _insert(self, variable: Declared, target: Declared, mapping: Entry, i: int) -> None:
        if target.kind.group == "aleatory":
            raise mapping.mistake(
                f"'{target.name}' is a distribution, whose value Dakota would not set; "
                "name one of its parameters in secondary_variable_mapping",
                i,
            )
        ours, theirs = (_TYPES.get(each.kind.domain, each.kind.domain) for each in (variable, target))
        # A Python driver gets the continuous and the discrete reals in two lists.
        if ours != theirs or (self._positional and ours == "real" and variable.in_set != target.in_set):
            raise mapping.mistake(f"'{variable.name}' and '{target.name}' take different types of value", i)
        if self.values.setdefault(target, variable) is not variable:
            raise mapping.mistake(f"the value of '{target.name}' is set twice; keep one", i)

    def arguments(self) -> list[Declared]:
        found = [self.values[variable] if variable in self._augmented else variable for variable in self._inside]
        for variable in found:
            if sum(other.name == variable.name for other in found) > 1:
                raise variable.entry.mistake(f"two of the model's variables are named '{variable.name}'; rename one")
        return found

    def named(self, active: list[Declared], taken: list[str]) -> dict[Declared, Declared]:
        """A value takes the name by which the model knows it. A parameter keeps its own, if it has one that is free."""
        names = {by: target.name for target, by in self.values.items() if target not in self._augmented}
        taken = [*taken, *(variable.name for variable in active)]
        for target, parameters in self.parameters.items():
            for key, (by, _) in parameters.items():
                if not _stated(by) or taken.count(by.name) > 1:
                    names[by] = f"{target.name}_{key}"
                    while names[by] in taken:
                        names[by] += "_"
                    taken.append(names[by])
        return {variable: replace(variable, name=names.get(variable, variable.name)) for variable in active}
