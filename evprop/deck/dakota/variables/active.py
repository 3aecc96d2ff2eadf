"""Dakota's active view: which variables the method varies, and which it holds."""

import math

from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import Entry
from evprop.deck.dakota.syntax.kinds import DOMAINS, GROUPS
from evprop.deck.dakota.variables.declared import Declared
from evprop.deck.dakota.variables.evidence import write_evidence
from evprop.deck.dakota.variables.held import Value, held_value
from evprop.deck.dakota.wiring import WiredStudy

_VIEWS = {"all": GROUPS, "uncertain": ("aleatory", "epistemic")}
_MOST_LISTED = 12


def active_variables(study: WiredStudy, method: Entry, variables: list[Declared]) -> list[Declared]:
    check_domain(study.variables, variables)
    groups = _view(study, method, variables)
    return [variable for variable in variables if variable.kind.group in groups]


def write_varied(study: WiredStudy, method: Entry, varied: list[Declared], draft: Draft) -> None:
    for variable in varied:
        with draft.part():
            write_evidence(variable, draft, masses_count=method.name.endswith("evidence"))
    if others := [variable.name for variable in varied if variable.kind.group != "epistemic"]:
        if correlations := study.variables.get("uncertain_correlation_matrix"):
            raise correlations.mistake("correlations are not supported among active variables; use 'active epistemic'")
        draft.warnings.append(f"Active, and so free within their bounds in every cell: {_listed(others)}.")


def write_held(variables: list[Declared], shown: bool, draft: Draft) -> None:
    """`shown`: whether a driver or a tabular file shows their kinds."""
    held: dict[Declared, Value] = {}
    for variable in variables:
        with draft.part():
            held[variable] = held_value(variable)
            _write_held(variable, held[variable], shown, draft)
    _tell_of_held(held, draft)


def check_domain(block: Entry, variables: list[Declared]) -> None:
    domain = block.one_of("mixed", "relaxed")
    if domain and domain.name == "relaxed" and any(v.kind.domain not in ("continuous", "string") for v in variables):
        raise domain.mistake("'relaxed' is not supported: declare the discrete variables as continuous, or remove it")


def _view(study: WiredStudy, method: Entry, variables: list[Declared]) -> tuple[str, ...]:
    """The active groups."""
    present = {variable.kind.group for variable in variables}
    optimising = study.responses.one_of("objective_functions", "calibration_terms")
    if method.name == "sampling" and "epistemic" not in present:
        raise method.mistake("the method 'sampling' is not supported without interval or set variables to bound over")
    if origin := study.variables.choice("active"):
        groups = _VIEWS.get(origin.name, (origin.name,))
    elif optimising and "design" in present:
        groups, origin = ("design",), optimising
    else:
        groups, origin = _VIEWS["uncertain"] if method.name == "sampling" else ("epistemic",), study.variables
    if "epistemic" in present and "epistemic" not in groups:
        cause = f"with '{origin.name}', Dakota varies only the {groups[0]} variables and ignores the evidence"
        raise origin.mistake(f"{cause}; write 'active epistemic' in the variables block")
    if not present & set(groups):
        raise origin.mistake("there is no variable to vary; add one, as under 'continuous_interval_uncertain'")
    return groups


def keeps_order(variables: list[Declared], varied: list[Declared]) -> bool:
    """Whether Dakota's order still follows from the kinds, once whatever is varied counts as epistemic."""
    moved = set(varied)

    def place(variable: Declared) -> tuple[int, int]:
        group = "epistemic" if variable in moved else variable.kind.group
        return GROUPS.index(group), DOMAINS.index(variable.kind.domain)

    return sorted(variables, key=place) == variables


def _write_held(variable: Declared, value: Value, shown: bool, draft: Draft) -> None:
    form: dict[str, Value] = {"value": value}
    if shown and variable.kind.group in ("design", "aleatory"):
        form["group"] = variable.kind.group
    if shown and variable.kind.domain == "real":
        form["in_set"] = True
    origin = variable.entry.get(variable.kind.initial) or variable.entry
    draft.put(("variables", "state", variable.name), form if len(form) > 1 else value, origin)


def _tell_of_held(held: dict[Declared, Value], draft: Draft) -> None:
    """A value that the file does not state is never used silently."""
    aleatory: list[str] = []
    epistemic: list[str] = []
    default, doubtful, clipped = [], [], []
    for variable, value in held.items():
        given, text = variable.own(variable.kind.initial), f"{variable.name} = {value!r}"
        lower, upper = variable.bounds
        if variable.kind.group in _VIEWS["uncertain"]:
            (aleatory if variable.kind.group == "aleatory" else epistemic).append(text)
            variable.entry.use_all()
        elif given is None and math.isfinite(lower) != math.isfinite(upper) and value != min(max(0, lower), upper):
            doubtful.append(text)
        elif given is None:
            default.append(text)
        elif given != value:
            clipped.append(text)
    if default:
        draft.notes.append(f"Held at Dakota's default values: {_listed(default)}.")
    for texts, warning in (
        (aleatory, "As in Dakota, distributions are held fixed: {}. A YAML deck can propagate them."),
        (epistemic, "As in Dakota, the inner model's own evidence is held fixed: {}."),
        (doubtful, "Held at their one bound, as by Dakota 6.24: {}. Its older parser takes 0; give the initial value."),
        (clipped, "As in Dakota, initial values outside their bounds are moved onto them: {}."),
    ):
        if texts:
            draft.warnings.append(warning.format(_listed(texts)))


def _listed(texts: list[str]) -> str:
    rest = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + rest
