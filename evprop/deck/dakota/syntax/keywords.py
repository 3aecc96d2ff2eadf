"""The keywords of each block, as a tree.

In the outlines a line is `name|alias... [type]`, and indentation gives the parent. Only the nesting that tells two
keywords of one name apart, or that groups options for a note, is kept; the rest stand directly under their block.
"""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

from evprop.deck.dakota.syntax import statistical
from evprop.deck.dakota.syntax.kinds import KINDS

BLOCKS = ("environment", "method", "model", "variables", "interface", "responses")
METHODS = ("global_evidence", "local_evidence", "global_interval_est", "local_interval_est")

STATISTICAL = "statistical method"  # the grammar of a method block that names one of Dakota's probabilistic methods
ANY_VALUES = ("refused", "ignored")  # the types of keywords whose values are not read

_ONLY_SINGLE = "evprop runs a simulation model ('single'), or a 'nested' model around one"
_ONE_PHASE = "remove it, as evprop chooses its points while it runs"
_OTHER_LINK = "use fork, system or python"
_NO_DATA = "remove it, as evprop does not calibrate"

# These can change the answer. What follows them in their block is not read.
UNSUPPORTED = {
    "environment": {
        "check": "remove it, and use `evprop check` to validate a file without running it",
        "pre_run": _ONE_PHASE,
        "post_run": _ONE_PHASE,
    },
    STATISTICAL: statistical.REFUSED,
    "model": {
        "optional_interface_pointer": "let the inner model return these responses too, and map their means",
        "surrogate": f"{_ONLY_SINGLE}; point the method at the simulation, and use 'ego' to save runs",
        **dict.fromkeys(["ensemble", "active_subspace", "subspace", "adapted_basis", "random_field"], _ONLY_SINGLE),
        "solution_level_control": "remove it, and give the control variable its value with initial_state",
    },
    "interface": {
        **dict.fromkeys(["matlab", "scilab", "plugin", "grid"], _OTHER_LINK),
        "algebraic_mappings": "write the formulas under 'expression' in a YAML deck",
        "continuation": "use 'retry' or 'recover', or 'failure_capture: ignorance' in a YAML deck",
    },
    "responses": dict.fromkeys(["calibration_data", "calibration_data_file", "least_squares_data_file"], _NO_DATA),
}


@dataclass(eq=False)
class Keyword:
    spellings: list[str]
    type: str = ""  # of its value: integer, real or string, in the plural for a list; or in ANY_VALUES
    parent: "Keyword | None" = None
    children: list["Keyword"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.spellings[0]

    def below(self) -> Iterator["Keyword"]:
        for child in self.children:
            yield child
            yield from child.below()


def _under(line: str, *children: str) -> str:
    return "\n".join([line, *(textwrap.indent(child.strip("\n"), "  ") for child in children)])


def _flags(names: str) -> str:
    return names.replace(" ", "\n")


_FORMAT = _flags("annotated freeform") + "\n" + _under("custom_annotated", _flags("header eval_id interface_id"))

_ENVIRONMENT = f"""
{_under("tabular_data|tabular_graphics_data", "tabular_data_file|tabular_graphics_file string", _FORMAT)}
top_method_pointer|method_pointer string
single_method
output_precision integer
output_file string
error_file string
read_restart string
  stop_restart integer
write_restart string
{_under("results_output", "results_output_file string", _flags("text hdf5 model_selection interface_selection"))}
{textwrap.indent(_flags("top_method none all_methods all simulation"), "  ")}
graphics
run
"""

_METHOD = f"""
{_flags(" ".join(f"{name}|nond_{name}" for name in METHODS))}
id_method string
model_pointer string
final_solutions integer
{_under("output", _flags("debug verbose normal quiet silent"))}
{_flags("lhs ego sbgo|sbo ea sqp nip speculative scaling use_derivatives")}
samples integer
seed integer
{_under("rng", _flags("mt19937 rnum2"))}
max_iterations integer
max_function_evaluations integer
convergence_tolerance real
{_under("gaussian_process|kriging", _flags("surfpack dakota experimental"), "options_file string")}
{_under("import_build_points_file|import_points_file string", _FORMAT, "active_only")}
{_under("export_approx_points_file|export_points_file string", _FORMAT)}
{_under("export_model", "filename_prefix string", _flags("formats text_archive binary_archive"))}
response_levels reals
  num_response_levels integers
probability_levels reals
  num_probability_levels integers
gen_reliability_levels reals
  num_gen_reliability_levels integers
{_under("compute", _flags("probabilities gen_reliabilities"))}
{_under("system", _flags("series parallel"))}
{_under("distribution", _flags("cumulative complementary"))}
"""

_MODEL = """
id_model string
single|simulation
interface_pointer string
variables_pointer string
responses_pointer string
hierarchical_tagging
solution_level_cost reals
cost_recovery_metadata string
nested
sub_method_pointer string
primary_variable_mapping strings
secondary_variable_mapping strings
primary_response_mapping reals
secondary_response_mapping reals
identity_response_mapping
optional_interface_responses_pointer string
iterator_servers integer
processors_per_iterator integer
iterator_scheduling
  dedicated|master
  peer
"""

_INTERFACE = f"""
id_interface string
analysis_drivers strings
analysis_components strings
input_filter string
output_filter string
{_flags("fork system direct python numpy verbatim file_tag file_save allow_existing_results labeled")}
parameters_file string
results_file string
{_under("parameters_format", _flags("standard aprepro|dprepro json|json_format"))}
{_under("results_format", _flags("standard json|json_format"))}
work_directory
  named string
  directory_tag|dir_tag
  directory_save|dir_save
  link_files strings
  copy_files strings
  replace
failure_capture
  abort
  retry integer
  recover reals
{_under("deactivate", _flags("active_set_vector evaluation_cache restart_file strict_cache_equality"))}
  cache_tolerance real
batch
  size integer
asynchronous
  evaluation_concurrency integer
{_under("local_evaluation_scheduling", _flags("dynamic static"))}
{_under("evaluation_scheduling", _flags("dedicated|master peer dynamic static"))}
{_under("analysis_scheduling", _flags("dedicated|master peer"))}
analysis_concurrency integer
analysis_servers integer
evaluation_servers integer
processors_per_analysis integer
processors_per_evaluation integer
"""

_STEPS = _flags("relative absolute bounds forward central")
_DIFFERENCES = f"""
{_flags("method_source dakota vendor ignore_bounds interval_type")}
{_STEPS}
fd_step_size|fd_gradient_step_size reals
"""
_UPDATES = _flags("bfgs damped sr1")


def _constraints(kind: str, *limits: str) -> str:
    options = [*(f"{limit} reals" for limit in limits), "scale_types strings", "scales reals"]
    heading = f"nonlinear_{kind}_constraints|num_nonlinear_{kind}_constraints integer"
    return _under(heading, *(f"{option.split()[0]}|nonlinear_{kind}_{option}" for option in options))


_RESPONSES = f"""
id_responses string
descriptors|response_descriptors strings
metadata strings
response_functions|num_response_functions integer
objective_functions|num_objective_functions integer
calibration_terms|least_squares_terms|num_least_squares_terms integer
scalar_responses|num_scalar_responses|scalar_objectives|num_scalar_objectives|scalar_calibration_terms integer
field_responses|num_field_responses|field_objectives|num_field_objectives|field_calibration_terms integer
  lengths integers
  num_coordinates_per_field integers
  read_field_coordinates
sense strings
weights|multi_objective_weights|calibration_weights|least_squares_weights reals
primary_scale_types|objective_function_scale_types|calibration_term_scale_types|least_squares_term_scale_types strings
primary_scales|objective_function_scales|calibration_term_scales|least_squares_term_scales reals
{_constraints("inequality", "lower_bounds", "upper_bounds")}
{_constraints("equality", "targets")}
{_flags("no_gradients analytic_gradients no_hessians analytic_hessians")}
{_under("numerical_gradients", _DIFFERENCES)}
{_under("mixed_gradients", _DIFFERENCES, "id_numerical_gradients integers", "id_analytic_gradients integers")}
{_under("numerical_hessians", _STEPS, "fd_step_size|fd_hessian_step_size reals")}
{_under("quasi_hessians", _UPDATES)}
{_under("mixed_hessians", _STEPS, _UPDATES, "fd_step_size|fd_hessian_step_size reals")}
  id_numerical_hessians integers
  id_quasi_hessians integers
  id_analytic_hessians integers
"""


def _variables() -> str:
    lines = [
        "id_variables string",
        _under("active", _flags("all design uncertain aleatory epistemic state")),
        "mixed\nrelaxed\nuncertain_correlation_matrix reals",
        _under("parameters", _flags("option_1 option_2 option_3")),  # 6.24 lets a lognormal's pair be announced
    ]
    for kind in KINDS:
        heading = _under(f"{kind.spellings} integer", *kind.outline())
        if kind.family and kind.family not in lines:
            lines.append(kind.family)
        lines.append(textwrap.indent(heading, "  " if kind.family else ""))
    return "\n".join(lines)


@cache
def grammar(block: str) -> Keyword:
    outlines = {
        "environment": _ENVIRONMENT,
        "method": _METHOD,
        STATISTICAL: statistical.OUTLINE,
        "model": _MODEL,
        "variables": _variables(),
        "interface": _INTERFACE,
        "responses": _RESPONSES,
    }
    path = [Keyword([block.split()[-1]])]
    for line in [*outlines[block].split("\n"), *(f"{name} refused" for name in UNSUPPORTED.get(block, ()))]:
        if line.strip():
            spellings, *value_type = line.split()
            del path[(len(line) - len(line.lstrip())) // 2 + 1 :]
            path.append(Keyword(spellings.split("|"), "".join(value_type), path[-1]))
            path[-2].children.append(path[-1])
    return path[0]
