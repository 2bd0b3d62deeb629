import importlib
import io

import glpk_oracle
import pytest
from hypothesis import given, settings
from support import (
    EDGES,
    MODELS,
    ROOT,
    brute_force,
    canonical,
    cli,
    edited,
    examples,
    instances,
    table_rows,
)

import rdl_bridge as rdl
from rdl_bridge.errors import OutOfTimeError
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.milp import catalogue, formulation
from rdl_bridge.flowshop.milp.binding.entry import bind_model
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Options
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.solvers import highs

OPEN = ("gms-open", "mod-open")
OPTIMA = {row["name"]: int(row["optimum"]) for row in table_rows(ROOT / "data/paper-design.csv")}


@pytest.fixture(params=["highs", "cplex"])
def solver(request):
    if request.param == "cplex":
        pytest.importorskip("cplex", reason="the cplex extra is not installed")
    return request.param


def assert_all_routes_prove(instance, solver):
    optimum = brute_force(instance)
    for backend in OPEN:
        for model in MODELS:
            result = rdl.solve(instance, backend=backend, model=model, solver=solver)
            assert (result.status, result.makespan, result.objective) == (
                "optimal",
                optimum,
                optimum,
            )


@settings(max_examples=examples(15))
@given(instances())
def test_every_route_matches_brute_force(solver, instance):
    assert_all_routes_prove(instance, solver)


@pytest.mark.parametrize("shape", EDGES)
def test_every_route_matches_brute_force_on_edge_shapes(solver, shape):
    assert_all_routes_prove(EDGES[shape], solver)


@settings(max_examples=examples(8))
@given(instances(lots=4, longest=2_000_000))
def test_times_in_the_millions_stay_exact_on_highs(instance):
    assert_all_routes_prove(instance, "highs")


def test_no_proof_rests_on_less_than_the_solvers_precision(solver):
    """Times that differ in their eighth digit, which a solver's tolerances can hide."""
    ticks = [[10_000_000 - step for step in row] for row in ((3, 9, 0), (7, 1, 8), (2, 5, 6))]
    instance = numbered(ticks, [2, 1, 3], [1, 2, 1])
    result = rdl.solve(instance, backend="mod-open", model="lot", solver=solver)
    assert (result.status, "not exact" in result.message) == ("feasible", True)
    assert result.lower_bound <= brute_force(instance) <= result.makespan
    assert result.gap < 1e-5


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.sampled(every=4)
def test_the_matrices_match_on_the_papers_design(name):
    report = rdl.validate(rdl.read(name), solve=False)
    assert (report.ok, len(report.matrices), report.runs) == (True, 3, [])


@pytest.mark.parametrize("name", ["m10_n80_4", "m10_n100_4"])
@pytest.mark.parametrize("backend", OPEN)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.exhaustive
def test_all_six_routes_prove_the_known_optimum(name, backend, model):
    result = rdl.solve(rdl.read(name), backend=backend, model=model)
    assert (result.status, result.makespan) == ("optimal", OPTIMA[name])


@pytest.mark.parametrize("model", ["ts2", "wilson"])
def test_ten_machines_by_a_hundred_jobs_fit_a_demo_licence(model):
    matrix = formulation.build(
        MilpRequest.of(rdl.read("m10_n100_1"), bind_model(catalogue.find(model, "GAMS")))
    ).matrix
    assert len(matrix.rows) == 1997


def test_the_papers_settings_are_read_back_from_cplex(small):
    pytest.importorskip("cplex", reason="the cplex extra is not installed")
    extra = {"mip.limits.nodes": "77"}
    assert rdl.solve(small, backend="gms-open", solver="cplex", solver_options=extra).settings == {
        "threads": 2,
        "timelimit": 600,
        "parallel": 1,
        "mip.tolerances.mipgap": 0,
        "mip.tolerances.absmipgap": 0,
        "mip.limits.nodes": 77,
    }


def test_past_its_free_size_cplex_says_so_and_names_highs():
    pytest.importorskip("cplex", reason="the cplex extra is not installed")
    run = cli("solve", "m10_n80_4", "--backend", "mod-open", "--solver", "cplex")
    if run.exit_code == 0:
        pytest.skip("this CPLEX has no size limit")
    assert run.exit_code == 3
    assert all(part in run.stderr for part in ("1,597 rows", "1,000", "HiGHS"))


def test_highs_options_pass_through_and_are_read_back(small):
    settings = rdl.solve(small, backend="mod-open", solver_options={"presolve": "off"}).settings
    wanted = {"threads": 2, "time_limit": 600, "mip_rel_gap": 0, "presolve": "off"}
    assert wanted.items() <= settings.items()
    assert rdl.solve(small, backend="mod-open", threads=1).settings["threads"] == 1


def test_an_unknown_solver_option_is_refused(small, solver):
    with pytest.raises(rdl.InputError, match="does not accept the option nonsense"):
        rdl.solve(small, backend="mod-open", solver=solver, solver_options={"nonsense": 1})


def test_a_start_reaches_the_solver(solver):
    log = io.StringIO()
    rdl.solve(
        rdl.read("example"),
        backend="gms-open",
        model="lot",
        solver=solver,
        warm_start=True,
        log=log,
    )
    assert ("MIP start" if solver == "cplex" else "user-supplied values") in log.getvalue()


def test_a_time_limit_gives_no_false_proof():
    instance = rdl.read("m15_n100_2")
    cold = rdl.solve(instance, backend="mod-open", time_limit=0.01)
    assert (cold.status, cold.stop_reason, cold.makespan) == ("no_solution", "time_limit", None)
    assert cold.schedule.empty
    start = rdl.solve(instance).lots
    warm = rdl.solve(instance, backend="mod-open", time_limit=0.01, start=start)
    assert (warm.status, warm.makespan) == ("feasible", OPTIMA["m15_n100_2"])


def test_a_faulty_model_gives_an_error_or_infeasible_and_never_a_makespan(small, tmp_path, solver):
    weak = edited(tmp_path, "lot.mod", "s[i]*P[r,i]", "P[r,i]")
    with pytest.raises(rdl.SolveError, match="below the simulated makespan"):
        rdl.solve(small, backend="mod-open", model=weak, solver=solver)
    strict = edited(tmp_path, "lot.gms", "=e= L(i)", "=e= L(i) + 1")
    result = rdl.solve(small, backend="gms-open", model=strict, solver=solver)
    assert (result.status, result.makespan) == ("infeasible", None)


@pytest.mark.parametrize(
    "change", [str.upper, str.lower, lambda text: "\ufeff" + text.replace("\n", "\r\n")]
)
def test_letter_case_and_line_ends_do_not_matter_in_gams(small, tmp_path, change):
    (tmp_path / "my model.gms").write_bytes(change(canonical("ts2.gms")).encode())
    result = rdl.solve(small, backend="gms-open", model=tmp_path / "my model.gms")
    assert result.makespan == brute_force(small)


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("lot.gms", "Cmax", "Span", "Cmax"),
        ("lot.gms", "rdl", "mine", "rdl"),
        ("lot.gms", "X(", "Y(", r"Z\(i,j\) or X\(i,k\)"),
        ("lot.gms", "X(i,k)", "X(k,i)", r"X\(i,k\)"),
        ("lot.gms", "X(", "Z(", r"Z\(i,j\)"),
        ("lot.gms", "$include data.gms", "", "data.gms"),
        ("lot.gms", "$include solve.gms", "", "solve.gms"),
        ("lot.mod", "minimize", "maximize", "minimized"),
        ("lot.mod", "minimize makespan: Cmax;", "", "one objective"),
        ("lot.mod", "s {1..T}", "s", "lot_sizes"),
        ("lot.mod", "P {1..M, 1..T}", "P {1..T, 1..M}", r"P\("),
        ("lot.mod", "var Cmax;", "var Cmax", r"line \d+"),
    ],
)
def test_a_breach_of_the_contract_names_the_symbol(small, tmp_path, name, old, new, named):
    path = tmp_path / f"mine{name[-4:]}"
    path.write_text(canonical(name).replace(old, new))
    with pytest.raises(rdl.ModelError, match=named):
        rdl.solve(small, backend="gms-open" if name.endswith("gms") else "mod-open", model=path)


@pytest.mark.parametrize(
    "instance", [numbered([[1] * 30] * 20, [20] * 20, [25] * 20), numbered([[10**12, 1], [1, 2]])]
)
def test_a_milp_past_the_limits_points_to_search(instance):
    with pytest.raises(rdl.InputError, match="--backend search"):
        rdl.solve(instance, backend="gms-open")


def with_term(folder, declaration):
    return edited(
        folder,
        "lot.mod",
        "subject to finish:\n    Cmax = ",
        f"{declaration}\ns.t. finish: Cmax = 0*h[1] + ",
    )


def test_a_model_that_defines_a_parameter_by_itself_is_a_clear_error(small, tmp_path):
    endless = with_term(tmp_path, "param h {i in 1..T} := h[i] + 1;")
    with pytest.raises(rdl.ModelError, match=r"lot\.mod, line 36: h is defined by itself"):
        rdl.solve(small, backend="mod-open", model=endless)
    assert rdl.solve(small, backend="mod-open", model=ROOT / "tests/models/big_m.mod").lots


def test_time_and_memory_limits_interrupt_generation(small, tmp_path):
    slow = with_term(tmp_path, "param h {i in 1..T} := sum {a in 1..1e5, b in 1..1e5} 1;")
    with pytest.raises(OutOfTimeError):
        formulation.build(
            MilpRequest.of(small, bind_model(catalogue.find(slow, "AMPL"))), Allowance(seconds=0.5)
        )
    vast = with_term(
        tmp_path, "param h {i in 1..T} := card(setof {a in 1..1e5, b in 1..1e5} (a,b));"
    )
    with pytest.raises(rdl.InputError, match="more than 30 MB"):
        rdl.solve(small, backend="mod-open", model=vast, memory_limit=30)


def test_a_matrix_is_maximized_where_it_says_so(solver, tmp_path):
    text = "var x integer, >= 2, <= 9; maximize z: x + 1; s.t. a: 2*x <= 15;"
    matrix = glpk_oracle.translate(text)
    module = importlib.import_module(
        f"rdl_bridge.modelling.solvers.{solver.replace('cplex', 'cplex_package')}"
    )
    assert module.solve(matrix, Options()).objective == pytest.approx(8)
    for suffix in ("mps", "lp"):
        assert b"MAX" in highs.as_file(matrix, suffix, matrix.rows, matrix.columns).upper()
