"""The keywords of Dakota's probabilistic methods, in the outline form of `keywords`."""

STATISTICAL_METHODS = ("sampling", "local_reliability", "polynomial_chaos", "stoch_collocation")

# These say how a statistic is approximated, or what else is printed, and never which statistics there are.
_SETTINGS = """
sample_type lhs random incremental_lhs incremental_random low_discrepancy rank_1_lattice digital_net sobol_sequence
fixed_seed rng mt19937 rnum2 refinement_samples previous_samples d_optimal candidate_designs leja_oversample_ratio
backfill variance_based_decomp vbd_sampling_method pick_and_freeze binned num_bins drop_tolerance interaction_order
principal_components percent_variance_explained wilks order confidence_level one_sided_lower one_sided_upper two_sided
std_regression_coeffs final_solutions speculative scaling max_iterations max_function_evaluations convergence_tolerance
relative absolute constraint_tolerance

x_taylor_mean u_taylor_mean x_taylor_mpp u_taylor_mpp x_two_point u_two_point x_multi_point u_multi_point no_approx
sqp nip integration first_order second_order probability_refinement sample_refinement import adapt_import
mm_adapt_import

askey wiener piecewise quadrature_order sparse_grid_level cubature_integrand expansion_order dimension_preference
restricted unrestricted nested non_nested nodal hierarchical basis_type tensor_product total_order adapted advancements
soft_convergence_limit collocation_points collocation_ratio ratio_order expansion_samples tensor_grid reuse_points
reuse_samples use_derivatives response_scaling least_squares svd equality_constrained orthogonal_matching_pursuit omp
basis_pursuit bp basis_pursuit_denoising bpdn least_angle_regression lars least_absolute_shrinkage lasso l2_penalty
noise_tolerance cross_validation noise_only max_cv_order_candidates orthogonal_least_interpolation least_interpolation
oli max_solver_iterations max_refinement_iterations p_refinement h_refinement uniform dimension_adaptive local_adaptive
sobol decay generalized refinement_metric level_mappings covariance diagonal_covariance full_covariance normalized
samples_on_emulator export_expansion_file import_build_points_file import_points_file import_approx_points_file
export_approx_points_file export_points_file active_only annotated custom_annotated freeform header eval_id interface_id
"""

_LEVELS = ("response_levels", "probability_levels", "reliability_levels", "gen_reliability_levels")

OUTLINE = "\n".join(
    [
        *(f"{name}|nond_{name}" for name in STATISTICAL_METHODS),
        *(f"{name} reals\n  num_{name} integers" for name in _LEVELS),
        """
id_method string
model_pointer string
samples|initial_samples integers
seed integers
mpp_search
output
  debug
  verbose
  normal
  quiet
  silent
final_moments
  none
  standard
  central
compute
  probabilities
  reliabilities
  gen_reliabilities
system
  series
  parallel
distribution
  cumulative
  complementary
""",
        *(f"{name} ignored" for name in _SETTINGS.split()),
    ]
)

REFUSED = {
    "tolerance_intervals": "ask for the quantiles with probability_levels",
    "import_expansion_file": "evprop computes the statistics from the model; remove it",
}
