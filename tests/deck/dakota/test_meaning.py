"""What the keywords mean. Values said to be Dakota's were read from the tabular files of version 6.24."""

import math
from pathlib import Path
from statistics import NormalDist

import pytest

import evprop
from evprop.deck.dakota.translation import translate
from evprop.deck.loading import load_deck
from evprop.study.fingerprints import deck_hashes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FORK = "fork analysis_drivers 'sh driver.sh'"


def translated(path):
    return translate(path, Path(path).read_text())


def cells(path):
    return [(cell.bpa, cell.min, cell.max) for cell in evprop.run(path).responses["response_fn_1"].cells]


@pytest.mark.parametrize(
    ("variables", "values"),
    [
        ("continuous_design 2 lower_bounds -3 3 continuous_state 2 upper_bounds -3 3", [-3.0, 3.0, -3.0, 3.0]),
        ("continuous_design 2 lower_bounds -inf 1 upper_bounds inf 2 continuous_state 1", [0.0, 1.5, 0.0]),
        ("continuous_design 1 lower_bounds 0 upper_bounds 1 initial_point 5", [1.0]),
        ("discrete_design_range 3 lower_bounds -3 1 -4 upper_bounds 0 4 1", [-2, 2, -2]),
        ("discrete_state_range 2 lower_bounds -3 3", [0, 3]),
        ("discrete_design_set integer 2 elements_per_variable 4 3 elements 1 2 5 9 1 2 3", [2, 2]),
        ("normal_uncertain 2 means 1 1 std_deviations 2 2 initial_point 7 70", [7.0, 70.0]),
        ("normal_uncertain 3 means 3*1 std_deviations 3*2 lower_bounds -9 .9 0 upper_bounds 9 9 1.1", [1.0, 1.9, 0.55]),
        ("lognormal_uncertain 1 lambdas 1 zetas .5", [3.080216849]),
        ("lognormal_uncertain 2 means 2 2 std_deviations 1 5", [2.0, 2.5]),
        ("loguniform_uncertain 1 lower 1 upper 10 uniform_uncertain 1 lower 1 upper 4", [2.5, 3.908650337]),
        ("triangular_uncertain 1 modes 1 lower 0 upper 5 exponential_uncertain 1 betas 3", [2.0, 3.0]),
        ("beta_uncertain 1 alphas 2 betas 3 lower 1 upper 2 gamma_uncertain 1 alphas 2 betas 3", [1.4, 6.0]),
        ("gumbel_uncertain 1 alphas 2 betas 3 frechet_uncertain 1 alphas 3 betas 2", [3.288607832, 2.708235879]),
        ("weibull_uncertain 1 alphas 2 betas 3 poisson_uncertain 1 lambdas 2.7", [2.658680776, 2]),
        ("binomial_uncertain 1 prob_per_trial .37 num_trials 10 geometric_uncertain 1 prob_per_trial .21", [3, 3]),
        ("negative_binomial_uncertain 1 prob_per_trial .37 num_trials 10", [17]),
        ("hypergeometric_uncertain 1 total_population 20 selected_population 7 num_drawn 11", [3]),
        ("histogram_bin_uncertain 2 abscissas 0 1 5 0 1 5 counts 1 3 0 3 1 0", [2.375, 1.125]),
        ("histogram_bin_uncertain 1 abscissas 0 1 5 ordinates 1 3 0", [2.807692308]),
        ("histogram_point_uncertain integer 2 abscissas 1 2 10 1 2 10 counts 1 1 2 1 1 3", [2, 10]),
        ("histogram_point_uncertain real 1 abscissas 1 2 counts 1 1", [1.0]),
    ],
)
def test_inactive_variables_are_held_where_dakota_holds_them(study, variables, values):
    deck = load_deck(study(variables))
    assert [held.value for held in deck.held] == pytest.approx(values, rel=1e-9)
    assert [type(held.value) for held in deck.held] == list(map(type, values))
    told = " ".join([*deck.notes, *deck.warnings])
    assert all(f"{held.name} = {held.value}" in told for held in deck.held)


@pytest.mark.parametrize(
    ("driver", "point", "values"),
    [
        ("text_book", {"x": 3}, [16, 9, -1.5]),
        ("text_book", {"a-b": 3, "if": 4, "pi": 2}, [98, 7, 14.5]),
        ("rosenbrock", {"x2": 1, "x1": -1.2}, [24.2]),
        ("rosenbrock", {"x2": 1, "x1": -1.2}, [-4.4, 2.2]),
        # Dakota's.
        ("cantilever", {"w": 2, "t": 3, "R": 4e4, "E": 2.9e7, "X": 500, "Y": 1e3}, [6, 0.4583333333, 0.7061007949]),
        ("mod_cantilever", {"R": 4e4, "E": 2.9e7, "X": 500, "Y": 1e3}, [17600, 1.694316567]),
        ("short_column", {"b": 5, "h": 15, "P": 500, "M": 2000, "Y": 4}, [75, -3.555555556]),
        ("sobol_ishigami", {"x1": 0.1, "x2": 0.3, "x3": 0.8}, [5.0017413]),
    ],
)
def test_direct_drivers(study, driver, point, values):
    numbers, names = " ".join(map(str, point.values())), " ".join(map(repr, point))
    path = study(
        variables=f"continuous_interval_uncertain {len(point)} lower {numbers} upper {numbers} descriptors {names}",
        interface=f"direct analysis_drivers '{driver}'",
        responses=f"response_functions {len(values)}",
    )
    assert [response.max for response in evprop.run(path).responses.values()] == pytest.approx(values, rel=1e-9)


def test_text_book_takes_continuous_variables_first(study):
    more = "discrete_design_range 1 initial_point 3 continuous_state 1 initial_state 5"
    second = evprop.run(study(more, responses="response_functions 2")).responses["response_fn_2"]
    assert (second.min, second.max) == (1 - 5 / 2, 4 - 5 / 2)


def test_a_driver_gets_the_variables_in_dakotas_order(study):
    Path("model.py").write_text(
        "def f(p):\n"
        "    order = 'cdv_1 ddsrv_1 uuv_1 ciuv_1 dusiv_1 csv_1 dsriv_1 dsssv_1 dssrv_1'\n"
        "    assert p['variable_labels'] == order.split()\n"
        "    assert (p['div'], p['dsv'], p['drv']) == ([6, 0], ['a'], [2, 4])\n"
        "    return {'fns': [sum(p['cv'])]}\n"
    )
    more = """discrete_state_set real 1 elements 4 string 1 elements 'a' discrete_state_range 1 continuous_state 1
    discrete_uncertain_set integer 1 elements 6 uniform_uncertain 1 lower_bounds 0 upper_bounds 20
    discrete_design_set real 1 elements 2 continuous_design 1 initial_point 100"""
    assert cells(study(more, interface="python analysis_drivers 'model.f'")) == [(1, 111, 112)]


def test_repeated_intervals_add_their_masses_and_zero_is_kept(study):
    path = study(variables="interval_uncertain 1 lower_bounds 2 3 2 4 upper_bounds 3 4 3 5 interval_probs 1 4 3 0")
    assert cells(path) == [(0.5, 1, 16), (0.5, 16, 81), (0, 81, 256)]
    assert [text.split(": ")[1][:17] for text in load_deck(path).warnings] == ["the BPAs sum to 8", "a focal element i"]


def test_strings_and_integers_form_cells(study):
    Path("model.py").write_text("def f(p):\n    return {'fns': [len(p['dsv'][0]) * p['div'][0]]}\n")
    variables = """discrete_uncertain_set string 1 elements 'a' 'abc' set_probs .25 .75
    discrete_interval_uncertain 1 lower_bounds 1 4 upper_bounds 2 5"""
    path = study(variables=variables, interface="python analysis_drivers 'model.f'")
    assert cells(path) == [(0.125, 1, 2), (0.375, 3, 6), (0.125, 4, 5), (0.375, 12, 15)]
    assert "Dakota forms no cells from strings" in load_deck(path).warnings[0]


@pytest.mark.parametrize(
    ("view", "low", "high"),
    [("epistemic", 81 + 1, 81 + 1 + 1), ("uncertain", 1 + 16, 1 + 256 + 1), ("all", 16, 256 + 1 + 16)],
)
def test_active_view(study, view, low, high):
    more = f"active {view} continuous_state 1 lower 1 upper 3 uniform_uncertain 1 lower 3 upper 5"
    assert cells(study(more)) == [(1, pytest.approx(low), pytest.approx(high))]


@pytest.mark.parametrize(
    ("law", "low", "high"),
    [
        ("hypergeometric_uncertain 1 total_population 20 selected_population 15 num_drawn 11", 6, 11),
        ("geometric_uncertain 1 prob_per_trial 0.5", 0, 20),  # more failures have the probability 2^-21
        ("histogram_bin_uncertain 1 abscissas 1 2 5 counts 1 1 0", 1, 5),
        ("normal_uncertain 1 means 0 std_deviations 1 upper_bounds 0", NormalDist().inv_cdf(2.5e-7), 0),
        ("exponential_uncertain 1 betas 1", 5e-7, -math.log(5e-7)),
    ],
)
def test_an_active_distribution_is_free_over_its_values(study, law, low, high):
    variable = load_deck(study(law, method="sampling samples 9")).inputs[0].variable
    assert (*variable.lower, *variable.upper) == pytest.approx((low, high), rel=1e-6)


def test_active_variables_keep_their_place_for_a_driver(study):
    Path("model.py").write_text("def f(p):\n    return {'fns': [p['cv'][0] - p['cv'][1] + 10 * p['div'][0]]}\n")
    more = "active all binomial_uncertain 1 prob_per_trial .3 num_trials 4 continuous_state 1 lower 0 upper 1"
    path = study(more, interface="python analysis_drivers 'model.f'")
    assert translated(path).data["interface"]["variable_order"] == ["biuv_1", "ciuv_1", "csv_1"]
    assert cells(path) == [(1, 0, 42)]


def test_a_field_keeps_its_names_and_becomes_a_curve(study):
    Path("model.py").write_text("def f(p):\n    return {'fns': [k * p['cv'][0] for k in range(4)]}\n")
    Path("u.coords").write_text("0.5\n1\n4\n")
    responses = "response_functions 2 descriptors 's' 'u' field_responses 1 lengths 3 read_field_coordinates"
    result = evprop.run(study(interface="python analysis_drivers 'model.f'", responses=responses))
    assert list(result.responses) == ["s", "u_1", "u_2", "u_3"]
    curve = result.fields["u"]
    assert [list(each) for each in (curve.coordinates, curve.min, curve.max)] == [[0.5, 1, 4], [1, 2, 3], [2, 4, 6]]


def test_fields_and_constraints_are_responses(study):
    def names(responses):
        return load_deck(study(interface=FORK, responses=responses)).response_names

    fields = "response_functions 2 scalar_responses 1 field_responses 1 lengths 2"
    assert names(fields) == ("response_fn_1", "response_fn_2_1", "response_fn_2_2")
    assert names(f"{fields} descriptors 's' 'u'") == ("s", "u_1", "u_2")
    constraints = "objective_functions 1 nonlinear_inequality_constraints 1 nonlinear_equality_constraints 1"
    assert names(constraints) == ("obj_fn_1", "nln_ineq_con_1", "nln_eq_con_1")


def test_levels_are_split_and_never_broadcast(study):
    def levels(text):
        deck = load_deck(study(method=f"global_evidence {text}", responses="response_functions 2"))
        return [deck.method.levels("response_levels", name) for name in deck.response_names]

    assert levels("response_levels 1 2") == [[1], [2]]
    assert levels("response_levels 1 2 num_response_levels 0 2") == [[], [1, 2]]


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("global_evidence samples 20 seed 5", {"seed": 5}),
        ("global_evidence ea samples 1000", {"solver": "ea"}),
        ("global_evidence sbo", {"solver": "ego"}),
        ("global_evidence ego samples 20", {"solver": "ego", "samples": 20}),
        ("global_interval_est lhs samples 0 max_function_evaluations 9", {"solver": "lhs"}),
        ("global_interval_est max_iterations 9 max_function_evaluations 4", {"max_iterations": 18}),
        ("global_interval_est ea max_function_evaluations 60", {"solver": "ea", "max_function_evaluations": 120}),
        ("global_interval_est convergence_tolerance 1e-12", {"convergence_tolerance": 1e-6}),
        ("local_interval_est sqp convergence_tolerance 1e-12", {"solver": "sqp", "convergence_tolerance": 1e-12}),
    ],
)
def test_solver_settings(study, method, keys):
    assert translated(study(method=method)).data["method"] == {method.split()[0]: keys}


@pytest.mark.parametrize(
    ("method", "gradients", "asked"),
    [
        ("local_evidence", "analytic_gradients", "analytic"),
        ("global_evidence", "analytic_gradients", "numerical"),
        ("local_evidence", "mixed_gradients id_analytic_gradients 1 id_numerical_gradients 2", "numerical"),
    ],
)
def test_the_driver_is_asked_only_for_gradients_that_it_has(study, method, gradients, asked):
    deck = load_deck(study(method=method, interface=FORK, responses=f"response_functions 2 {gradients}"))
    assert deck.responses.gradients == asked


def test_scheduling_and_failures(study):
    def interface(text):
        return load_deck(study(interface=f"{FORK} {text}")).interface

    assert interface("asynch evaluation_concurrency 3").evaluation_concurrency == 3
    assert interface("asynch evaluation_concurrency 3").fork.file_tag
    assert not interface("verbatim asynch evaluation_concurrency 3").fork.file_tag
    assert interface("input_filter 'cp {PARAMETERS} p' verbatim asynch evaluation_concurrency 3").fork.file_tag
    assert not interface("asynch evaluation_concurrency 1").fork.file_tag
    for text, waits in (("asynchronous", True), ("asynchronous evaluation_concurrency 1", False), ("", False)):
        assert (
            load_deck(study(interface=f"system analysis_drivers 'true' {text}")).interface.system.wait_for_results
            == waits
        )
    assert "one for each core" in load_deck(study(interface=f"{FORK} asynchronous")).notes[0]
    assert (interface("batch").batch, interface("batch size 4").batch.size) == (True, 4)
    assert interface("failure_capture recover 1e9").failure_capture.recover == [1e9]
    assert interface("failure_capture recover NaN").failure_capture == "ignorance"
    assert interface("failure_capture abort").failure_capture == "abort"


def test_keywords_without_effect_share_one_note(study):
    path = study(
        environment="graphics write_restart 'a.rst' results_output hdf5 model_selection all",
        method="global_evidence ego gaussian_process surfpack rng rnum2 output verbose",
        interface=f"{FORK} deactivate active_set_vector evaluation_servers 2",
        responses="response_functions 1 analytic_hessians",
    )
    deck = load_deck(path)
    assert deck.warnings == ()
    assert deck.notes == (
        "Dakota keywords that have no effect here: graphics, write_restart, results_output, gaussian_process, rng, "
        "output, deactivate, evaluation_servers, analytic_hessians.",
    )


@pytest.mark.parametrize(
    ("blocks", "warning"),
    [
        ({"environment": "read_restart 'old.rst'"}, "old.rst is not read"),
        ({"interface": f"{FORK} allow_existing_results"}, "an old results file is deleted"),
        ({"more": "continuous_state 1 lower_bounds -3"}, "Its older parser takes 0"),
        ({"more": "active all continuous_state 1 lower 0 upper 1"}, "free within their bounds in every cell: csv_1"),
        (
            {"method": "local_evidence", "interface": FORK, "responses": "response_f 1 numerical_grad fd_step_size .1"},
            "fd_step_size 0.1 is not used",
        ),
    ],
)
def test_warnings(study, blocks, warning):
    (told,) = load_deck(study(**blocks)).warnings
    assert warning in told


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"method": "id_method 'A' optpp_cg"}, "1:22: the method 'optpp_cg' is not supported"),
        ({"method": "polynomial_chaos quadrature_order 3"}, "except as the inner one"),
        ({"method": "sampling response_levels 1"}, "gives only the range"),
        ({"method": "sampling", "variables": "uniform_uncertain 1 lower 0 upper 1"}, "without interval or set"),
        ({"method": "seed 3"}, "the method block needs one of global_evidence"),
        ({"method": "global_interval_est response_levels 1"}, "belongs to global_evidence"),
        ({"method": "global_evidence response_levels 1:3", "responses": "response_functions 2"}, "split evenly"),
        ({"model": "surrogate global polynomial quadratic"}, "'surrogate' is not supported"),
        ({"model": "single solution_level_control 'mesh'"}, "'solution_level_control' is not supported"),
        ({"environment": "check"}, "use `evprop check`"),
        ({"environment": "pre_run output 'points.dat'"}, "'pre_run' is not supported"),
        ({"interface": f"{FORK} failure_capture continuation"}, "'continuation' is not supported"),
        ({"interface": "matlab analysis_drivers 'f.m'"}, "'matlab' is not supported"),
        ({"interface": "analysis_drivers 'f'"}, "needs one of fork, system"),
        ({"interface": "python analysis_drivers 'a.f' 'a.g'"}, "several analysis_drivers"),
        ({"interface": "python analysis_drivers 'a.f' input_filter 'x'"}, "'input_filter' is supported with fork"),
        ({"interface": "direct analysis_drivers 'textbook'"}, "not supported; did you mean 'text_book'?"),
        ({"interface": "direct analysis_drivers 'rosenbrock'"}, "named x1, x2, and 'x1' is missing"),
        ({"responses": "response_functions 4"}, "must be 1 or 2 or 3 for 'text_book', not 4"),
        ({"responses": "response_functions 1000000000"}, "must be from 0 to 10,000"),
        ({"responses": "calibration_terms 1 calibration_data_file 'a'"}, "'calibration_data_file' is not supported"),
        ({"responses": "objective_functions 1", "more": "continuous_design 1"}, "write 'active epistemic'"),
        ({"more": "active state continuous_state 1"}, "varies only the state variables"),
        ({"more": "active all continuous_state 1"}, "'csv_1' is active, but has no lower and upper bound"),
        ({"more": "relaxed discrete_state_range 1"}, "'relaxed' is not supported"),
        ({"more": "histogram_bin_uncertain 1 abscissas 1 2 counts 1"}, "a value for each abscissa"),
        ({"more": "frechet_uncertain 1 alphas 1 betas 1"}, "'fuv_1' has no mean"),
        ({"more": "discrete_state_set real 1 elements 1 2 initial_state 7"}, "7.0 is not among the elements"),
        ({"more": "continuous_state 1 descriptors 'ciuv_1'"}, "two variables are named 'ciuv_1'"),
        ({"more": "descriptors 'a b'"}, "cannot be empty, hold a blank"),
        ({"more": "descriptors 'a' 'b'"}, "'descriptors' has 2 values for 1 variable"),
        ({"more": "lower_bounds 3"}, "'upper_bounds' has 1 value for 2 intervals"),
        ({"more": "lower_bounds 3 upper_bounds 2.5"}, "2:86: the lower bound 3.0 is above its upper bound 2.5"),
        ({"more": "num_intervals 2"}, "'lower_bounds' has 1 value, but 'num_intervals' adds up to 2"),
        ({"more": "interval_probs -1"}, "zero or more, not -1.0"),
        ({"more": "interval_probs 0"}, "sum to 0"),
        ({"variables": ""}, "there is no variable to vary"),
        ({"variables": "normal_uncertain 1 means 0 std_deviations 1"}, "there is no variable to vary"),
        (
            {"method": "global_evidence ego import_points_file 'a' freeform active_only", "more": "continuous_state 1"},
            "'active_only' is supported only for a file with a header",
        ),
        ({"after": "method local_evidence"}, "there are several methods"),
        ({"model": "variables_pointer 'V'"}, "no variables block has id_variables 'V'"),
        ({"environment": "", "after": "environment"}, "one environment block"),
    ],
)
def test_what_could_change_the_answer_is_refused(refusal, blocks, message):
    assert message in refusal(**blocks)


def test_pointers_choose_the_blocks(study):
    after = """environment top_method_pointer 'B'
    method id_method 'B' model_pointer 'M' local_interval_est
    model id_model 'M' variables_pointer 'V'
    model id_model 'N' nested sub_method_pointer 'A'
    variables id_variables 'V' interval_uncertain 1 lower_bounds 2 upper_bounds 4"""
    path = study(method="id_method 'A' polynomial_chaos quadrature_order 3", after=after)
    assert cells(path) == [(1, 1, 81)]
    assert "does not use: method (line 1), variables (line 2), model (line 8)." in load_deck(path).notes[0]


@pytest.mark.parametrize(
    ("first", "second", "used", "warned"),
    [("", "id_variables 'B'", "a", False), ("", "", "a", True), ("id_variables 'A'", "id_variables 'B'", "b", True)],
)
def test_without_a_pointer_the_block_is_dakotas(study, first, second, used, warned):
    after = f"variables {second} interval_uncertain 1 lower_bounds 1 upper_bounds 2 descriptors 'b'"
    deck = load_deck(study(f"descriptors 'a' {first}", after))
    assert (deck.uncertain_names, bool(deck.warnings)) == ((used,), warned)


@pytest.mark.parametrize(
    ("method", "released"),
    [
        ("global_evidence ego max_iterations 9 max_function_evaluations 40", "f86afdd0364d200c"),
        ("local_evidence sqp max_iterations 9 max_function_evaluations 40", "e352fde56c6b4912"),
        ("global_interval_est ea max_function_evaluations 60", "9d18d9b7a4df229e"),
    ],
)
def test_limits_hash_as_in_the_baselines_of_the_first_release(study, method, released):
    responses = "response_functions 1 numerical_gradients no_hessians"
    assert deck_hashes(load_deck(study(method=method, responses=responses)))["method"] == released
