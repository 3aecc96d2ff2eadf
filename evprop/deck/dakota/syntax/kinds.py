"""Dakota's kinds of variable, in the order in which it passes them to a driver."""

from collections.abc import Iterator
from dataclasses import dataclass

GROUPS = ("design", "aleatory", "epistemic", "state")
DOMAINS = ("continuous", "range", "integer", "string", "real")  # the last three are sets


@dataclass(frozen=True)
class VariableType:
    spellings: str
    group: str
    domain: str
    stem: str  # of the default descriptors
    lists: tuple[str, ...]  # its own keywords; one without a type holds values of the variable's type
    prefix: str = ""  # of the older spelling of each keyword
    family: str = ""  # the keyword above integer, string and real

    @property
    def name(self) -> str:
        return self.spellings.partition("|")[0]

    @property
    def initial(self) -> str:
        return "initial_state" if self.group == "state" else "initial_point"

    def outline(self) -> Iterator[str]:
        own = {"continuous": "real", "range": "integer"}.get(self.domain, self.domain)
        for line in (*self.lists, self.initial, "descriptors strings"):
            spellings, _, value_type = line.partition(" ")
            older = "".join(f"|{self.prefix}{name}" for name in spellings.split("|")) if self.prefix else ""
            yield f"{spellings}{older} {value_type or own + 's'}"


_BOUNDS = ("lower_bounds", "upper_bounds")
_SHAPE = ("alphas", "betas")
_ELEMENTS = ("elements_per_variable|num_set_values integers", "elements|set_values", "categorical strings")
_PAIRS = ("pairs_per_variable|num_pairs integers", "abscissas", "counts reals")
_CHANCE = "probability_per_trial|prob_per_trial reals"
_INTERVALS = ("num_intervals integers", *_BOUNDS)
_MASSES = "interval_probabilities|interval_probs"


def _sets(family: str, group: str, stem: str, *lists: str) -> list[VariableType]:
    return [VariableType(domain, group, domain, stem.format(domain[0]), lists, family=family) for domain in DOMAINS[2:]]


def _law(name: str, stem: str, *lists: str, prefix: str = "") -> VariableType:
    return VariableType(f"{name}_uncertain", "aleatory", "continuous", stem, lists, prefix or f"{stem}_")


def _counting_law(name: str, stem: str, *lists: str) -> VariableType:
    return VariableType(f"{name}_uncertain", "aleatory", "range", stem, lists)


KINDS = (
    VariableType(
        "continuous_design", "design", "continuous", "cdv", (*_BOUNDS, "scale_types strings", "scales"), "cdv_"
    ),
    VariableType("discrete_design_range", "design", "range", "ddriv", _BOUNDS, "ddv_"),
    *_sets("discrete_design_set", "design", "dds{}v", *_ELEMENTS, "adjacency_matrix integers"),
    _law("normal", "nuv", "means", "std_deviations", *_BOUNDS),
    _law("lognormal", "lnuv", "means", "std_deviations", "error_factors", "lambdas", "zetas", *_BOUNDS),
    _law("uniform", "uuv", *_BOUNDS),
    _law("loguniform", "luuv", *_BOUNDS),
    _law("triangular", "tuv", "modes", *_BOUNDS),
    _law("exponential", "euv", "betas"),
    _law("beta", "beuv", *_SHAPE, *_BOUNDS, prefix="buv_"),
    _law("gamma", "gauv", *_SHAPE),
    _law("gumbel", "guuv", *_SHAPE),
    _law("frechet", "fuv", *_SHAPE),
    _law("weibull", "wuv", *_SHAPE),
    _law("histogram_bin", "hbuv", *_PAIRS, "ordinates", prefix="huv_bin_"),
    _counting_law("poisson", "puv", "lambdas reals"),
    _counting_law("binomial", "biuv", _CHANCE, "num_trials"),
    _counting_law("negative_binomial", "nbuv", _CHANCE, "num_trials"),
    _counting_law("geometric", "geuv", _CHANCE),
    _counting_law("hypergeometric", "hguv", "total_population", "selected_population", "num_drawn"),
    *_sets("histogram_point_uncertain", "aleatory", "hp{}uv", *_PAIRS),
    VariableType(
        "continuous_interval_uncertain|interval_uncertain",
        "epistemic",
        "continuous",
        "ciuv",
        (*_INTERVALS, f"{_MASSES} reals"),
        "iuv_",
    ),
    VariableType(
        "discrete_interval_uncertain|discrete_uncertain_range",
        "epistemic",
        "range",
        "diuv",
        (*_INTERVALS, f"{_MASSES}|range_probabilities|range_probs reals"),
    ),
    *_sets("discrete_uncertain_set", "epistemic", "dus{}v", *_ELEMENTS, "set_probabilities|set_probs reals"),
    VariableType("continuous_state", "state", "continuous", "csv", _BOUNDS, "csv_"),
    VariableType("discrete_state_range", "state", "range", "dsriv", _BOUNDS, "dsv_"),
    *_sets("discrete_state_set", "state", "dss{}v", *_ELEMENTS),
)
