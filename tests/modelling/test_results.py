"""A result has one sign convention, is checked, and explains a model with no optimum."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
import swiglpk as glpk
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import examples, gdx_records, in_language_of

import rdl_bridge as rdl
from rdl_bridge.modelling.outcome import Claims
from rdl_bridge.modelling.solvers import highs

RELATIONS = {"<=": "=l=", ">=": "=g=", "=": "=e="}


def program(backend, rows, bounds, cost, sense="minimize", integer=False):
    """Write rows of coefficients, a relation and a limit as a model's name and text."""
    names = [f"x{n}" for n in range(len(cost))]

    def terms(factors):
        return " + ".join(f"({factor}) * {name}" for factor, name in zip(factors, names))

    if in_language_of(backend, False, True):
        lines = [
            f"var {x} >= {low}, <= {high}{', integer' * integer};"
            for x, (low, high) in zip(names, bounds)
        ]
        lines += [f"{sense} z: {terms(cost)};"]
        lines += [f"s.t. r{n}: {terms(a)} {sign} {b};" for n, (a, sign, b) in enumerate(rows)]
        return "m.mod", "\n".join(lines)
    lines = [
        f"{'Integer' * integer} Variable {x}; {x}.lo = {low}; {x}.up = {high};"
        for x, (low, high) in zip(names, bounds)
    ]
    lines += [
        f"Equation r{n}; r{n}.. {terms(a)} {RELATIONS[sign]} {b};"
        for n, (a, sign, b) in enumerate(rows)
    ]
    lines += [f"Variable z; Equation o; o.. z =e= {terms(cost)};", "Model m / all /;"]
    return "m.gms", "\n".join(
        [*lines, f"solve m using {'mip' if integer else 'lp'} {sense[:-1]}ing z;"]
    )


def by_glpk(rows, bounds, cost, sense):
    """The duals and the reduced costs, or None if the LP has no optimum or a degenerate one."""
    glpk.glp_term_out(glpk.GLP_OFF)
    lp = glpk.glp_create_prob()
    glpk.glp_set_obj_dir(lp, glpk.GLP_MAX if sense == "maximize" else glpk.GLP_MIN)
    glpk.glp_add_rows(lp, len(rows))
    glpk.glp_add_cols(lp, len(cost))
    for n, (price, (low, high)) in enumerate(zip(cost, bounds), 1):
        glpk.glp_set_col_bnds(lp, n, glpk.GLP_DB, low, high)
        glpk.glp_set_obj_coef(lp, n, price)
    for n, (factors, sign, limit) in enumerate(rows, 1):
        glpk.glp_set_row_bnds(
            lp, n, {"<=": glpk.GLP_UP, ">=": glpk.GLP_LO, "=": glpk.GLP_FX}[sign], limit, limit
        )
        at, values = glpk.intArray(len(cost) + 1), glpk.doubleArray(len(cost) + 1)
        for place, factor in enumerate(factors, 1):
            at[place], values[place] = place, factor
        glpk.glp_set_mat_row(lp, n, len(cost), at, values)
    glpk.glp_simplex(lp, None)
    expected = {f"r{n}": glpk.glp_get_row_dual(lp, n + 1) for n in range(len(rows))}
    expected |= {f"x{n}": glpk.glp_get_col_dual(lp, n + 1) for n in range(len(cost))}
    slacks = [abs(glpk.glp_get_row_prim(lp, n) - row[2]) for n, row in enumerate(rows, 1)]
    slacks += [
        min(abs(glpk.glp_get_col_prim(lp, n) - end) for end in limits)
        for n, limits in enumerate(bounds, 1)
    ]
    is_usable = glpk.glp_get_status(lp) == glpk.GLP_OPT and sum(
        slack < 1e-7 for slack in slacks
    ) == len(cost)
    glpk.glp_delete_prob(lp)
    return expected if is_usable else None


def drawn_lp(seed):
    draw = np.random.default_rng(seed)
    entries, inside = draw.uniform(-3, 3, (4, 5)).round(2), draw.uniform(0, 3, 5)
    signs = ["<=", ">=", "=", draw.choice(["<=", ">="])]
    slacks = [{"<=": 0.7, ">=": -0.7, "=": 0}[sign] for sign in signs]
    rows = list(zip(entries.tolist(), signs, (entries @ inside + slacks).round(3).tolist()))
    return rows, [(-1, 4)] * 5, draw.uniform(-5, 5, 5).round(2).tolist()


def marginals(backend, written, lp, sense, **options):
    result = rdl.Model(written(*program(backend, *lp, sense))).solve(backend=backend, **options)
    return {name: result[name]["marginal"][0] for name in result if name[0] in "rx"}


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@settings(max_examples=examples(15))
@given(seed=st.integers(0, 10**6))
def test_marginals_are_glpks(open_backend, written, sense, seed):
    assume(expected := by_glpk(*drawn_lp(seed), sense))
    assert marginals(open_backend, written, drawn_lp(seed), sense) == pytest.approx(
        expected, abs=1e-7
    )


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.sampled(every=3, among="stand-in")
def test_marginals_have_one_sign_on_every_back_end(backend, written, sense):
    expected = by_glpk(*drawn_lp(1), sense)
    assert marginals(backend, written, drawn_lp(1), sense) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_the_cplex_package_has_those_signs_too(written, sense):
    pytest.importorskip("cplex")
    reported = marginals("mod-open", written, drawn_lp(1), sense, solver="cplex")
    assert reported == pytest.approx(by_glpk(*drawn_lp(1), sense), abs=1e-6)


def test_a_mip_has_the_marginals_of_the_lp_with_its_integers_fixed(written):
    text = "var n integer >= 0; var y >= 0; maximize z: 5*n + 2*y; room: 2*n + y <= 5.5;"
    result = rdl.Model(written("m.mod", text)).solve(backend="mod-open")
    assert (result.objective, result["room"]["marginal"][0], result["n"]["marginal"][0]) == (
        13,
        2,
        1,
    )


@pytest.mark.sampled(every=2, among="stand-in")
def test_a_variable_in_no_row_keeps_to_its_bounds(backend, written):
    gams = """Variable z, idle; idle.lo = 3; Equation e; e.. z =g= 1;
        Model m /all/; solve m using lp min z;"""
    model = written(
        *in_language_of(
            backend,
            ("m.gms", gams),
            ("m.mod", "var z >= 1; var idle >= 3; minimize o: z; s.t. c: z + 0*idle >= 0;"),
        )
    )
    if backend == "ampl":
        model.write_text(model.read_text().replace("0*idle", "idle"))
    assert rdl.Model(model).solve(backend=backend).variables == {"z": 1, "idle": 3}


def test_an_answer_that_breaks_a_row_is_not_called_optimal(open_backend, written, monkeypatch):
    def careless(matrix, options, start=None, solve=highs.solve):
        return solve(
            replace(matrix, row_lower=matrix.row_lower - np.isinf(matrix.row_upper)), options
        )

    monkeypatch.setattr(highs, "solve", careless)
    model = written(*program(open_backend, [([1, 1], ">=", 3)], [(0, 5)] * 2, [1, 2]))
    result = rdl.Model(model).solve(backend=open_backend)
    assert (result.status, result.violations) == ("violated", ["r0 is 2, below its limit of 3"])


def test_a_vendors_objective_is_checked_too(standins, written):
    standins(values={"z": 2.5})
    model = written(*program("ampl", [([1, 1], ">=", 3)], [(0, 5)] * 2, [1, 2]))
    result = rdl.Model(model).solve(backend="ampl")
    assert (result.status, result.violations) == (
        "violated",
        ["the objective of these levels is 3, and not 2.5"],
    )


SMALL = st.integers(-3, 3)


@settings(max_examples=examples(40))
@given(
    st.lists(
        st.tuples(st.tuples(SMALL, SMALL).filter(any), st.sampled_from(list(RELATIONS)), SMALL),
        min_size=2,
        max_size=5,
    )
)
def test_a_conflict_cannot_hold_and_needs_each_of_its_members(written, rows):
    """Far outside the bounds, these small numbers allow no point that is not also found nearer."""
    tests = {"<=": np.less_equal, ">=": np.greater_equal, "=": np.equal}
    points = np.array(list(product(range(-40, 41), repeat=2)))
    holds = {(f"r{n}", "row"): tests[sign](points @ a, b) for n, (a, sign, b) in enumerate(rows)}
    for n in range(2):
        holds |= {
            (f"x{n}", "lower bound"): points[:, n] >= 0,
            (f"x{n}", "upper bound"): points[:, n] <= 2,
        }
    result = rdl.Model(
        written(*program("mod-open", rows, [(0, 2)] * 2, [1, 1], integer=True))
    ).solve(backend="mod-open")
    assert (result.status == "infeasible") != np.all(list(holds.values()), axis=0).any()
    members = list(zip(result.conflict["name"], result.conflict["kind"]))
    assert np.all([holds[member] for member in members], axis=0).any() == (
        result.status != "infeasible"
    )
    for spare in members:
        assert np.all([holds[member] for member in members if member != spare], axis=0).any()


@pytest.mark.sampled(every=2, among="stand-in")
def test_a_conflict_that_only_integrality_causes(backend, written):
    rows = [([1, 1], "<=", 9), ([2, 2], "=", 5), ([1, -1], ">=", -9)]
    result = rdl.Model(written(*program(backend, rows, [(0, 5)] * 2, [1, 1], integer=True))).solve(
        backend=backend
    )
    assert (result.status, result.objective, result.variables) == ("infeasible", None, {})
    assert result.conflict["name"].tolist() == ["r1"]
    with pytest.raises(rdl.InputError, match="x0 has no records, as the status is infeasible"):
        result["x0"]


@pytest.mark.sampled(every=2, among="stand-in")
def test_an_unbounded_model_names_what_runs_away(backend, written):
    gams = """Positive Variables a, b, c; Variable z; Equations e, f, o;
        e.. a =l= b; f.. c =l= 1; o.. z =e= a + c; Model m /all/; solve m using lp max z;"""
    ampl = "var a >= 0; var b >= 0; var c >= 0; maximize z: a + c; s.t. e: a <= b; s.t. f: c <= 1;"
    result = rdl.Model(written(*in_language_of(backend, ("m.gms", gams), ("m.mod", ampl)))).solve(
        backend=backend
    )
    assert (result.status, set(result.ray["name"]) - {"z"}) == ("unbounded", {"a", "b"})
    assert "can run away" in repr(result)


def test_a_result_is_pickled_and_saved_whole(written, tmp_path):
    text = """set S := {'a', 'b'}; param unused; param tag symbolic := 'x';
        var y {S, S} >= 1; minimize z: sum {i in S, j in S} y[i,j];"""
    result = pickle.loads(pickle.dumps(rdl.Model(written("m.mod", text)).solve(backend="mod-open")))
    assert list(result["y"])[:3] == ["S_0", "S_1", "level"]
    for name in ("r.xlsx", "r.csv", "r.gdx"):
        rdl.write(result, tmp_path / name)
    assert pd.read_excel(tmp_path / "r.xlsx", "y")["marginal"].tolist() == [1] * 4
    assert pd.read_csv(tmp_path / "r.csv").query("symbol == 'y'")["level"].tolist() == [1] * 4
    assert gdx_records(tmp_path / "r.gdx")["y"] == dict.fromkeys(product("ab", "ab"), 1)
    with pytest.raises(KeyError, match="did you mean 'tag'"):
        result["tak"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("var x >= 0, <= 1e10; maximize o: 1e10*x;", 1e20),
        ("var x >= 0, <= 1e12; maximize o: x; c: 1e-10*x <= 1;", 1e10),
    ],
)
def test_very_large_and_very_small_numbers_are_kept(written, text, expected):
    result = rdl.Model(written("m.mod", text)).solve(backend="mod-open")
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))


@pytest.mark.parametrize("solver", ["highs", "cplex"])
@pytest.mark.parametrize(("of_cost", "of_rows"), [(1e-10, 1), (1, 1e-10), (1e-8, 1e-11)])
def test_tiny_costs_and_rows_count_like_any_others(open_backend, written, solver, of_cost, of_rows):
    if solver == "cplex":
        pytest.importorskip("cplex")
    rows = [([of_rows, of_rows], "<=", 10 * of_rows), ([of_rows, -of_rows], ">=", 0)]
    name, text = program(open_backend, rows, [(0, 50)] * 2, [of_cost, 2 * of_cost], "maximize")
    result = rdl.Model(written(name, text)).solve(backend=open_backend, solver=solver)
    assert (result.status, result.objective / of_cost) == ("optimal", pytest.approx(15))
    assert result["r0"].marginal[0] * of_rows / of_cost == pytest.approx(1.5)


def test_a_mip_with_tiny_costs_has_its_optimum(open_backend, written):
    # Of the points with 2 a + b + c <= 2, a = 1 is worth 2, and b = c = 1 is worth 4.
    costs = [2e-9, 1e-9, 3e-9]
    name, text = program(
        open_backend, [([2, 1, 1], "<=", 2)], [(0, 1)] * 3, costs, "maximize", True
    )
    result = rdl.Model(written(name, text)).solve(backend=open_backend)
    assert (result.status, result.objective * 1e9) == ("optimal", pytest.approx(4))


def test_a_tiny_cost_counts_beside_a_larger_one(open_backend, written):
    rows, bounds = [([1, 0, 0], "<=", 1), ([0, 1, 1], "<=", 1e6)], [(0, 1e6)] * 3
    name, text = program(open_backend, rows, bounds, [1e-3, 1e-8, 2e-8], "maximize")
    result = rdl.Model(written(name, text)).solve(backend=open_backend)
    assert result.objective == pytest.approx(1e-3 + 2e-2)


def test_a_stopped_solve_with_a_tiny_objective_is_not_proven():
    assert (
        Claims(stop_reason="time_limit", message="", objective=5e-7, bound=0).status == "feasible"
    )
