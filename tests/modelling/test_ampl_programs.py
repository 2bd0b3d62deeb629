"""An AMPL program runs whole, and its logic is reformulated exactly."""

from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, brute_force, cli_json, examples

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered

ON_AMPL = pytest.mark.parametrize(
    "backend", ["mod-open", "ampl stand-in", "ampl live"], indirect=True
)
RANGE = range(-2, 4)
SMALL = st.integers(-3, 3)
COMPARISONS = {
    "<=": int.__le__,
    ">=": int.__ge__,
    "=": int.__eq__,
    "<": int.__lt__,
    "!=": int.__ne__,
}


@pytest.fixture
def run(written):
    def solved(text, data=None, backend="mod-open"):
        return rdl.Model(written("m.mod", text), data).solve(backend=backend)

    return solved


def piecewise(breaks, slopes, x):
    """Add up the slope of each unit step from 0."""
    steps = range(min(x, 0), max(x, 0))
    return sum(slopes[sum(step >= breakpoint_at for breakpoint_at in breaks)] for step in steps) * (
        1 if x > 0 else -1
    )


@st.composite
def terms(draw, depth=2):
    """An expression in x and y, and a function for its value."""
    a, b, c = draw(st.tuples(SMALL, SMALL, SMALL))
    if not depth or draw(st.integers(0, 3)) == 0:
        return f"({a}*x + {b}*y + {c})", lambda x, y: a * x + b * y + c
    (s, f), (t, g) = draw(terms(depth - 1)), draw(terms(depth - 1))
    test, holds = draw(conditions(depth - 1))
    forms = [
        (f"abs({s})", lambda *at: abs(f(*at))),
        (f"max({s}, {t})", lambda *at: max(f(*at), g(*at))),
        (f"min({s}, {t}, 2)", lambda *at: min(f(*at), g(*at), 2)),
        (f"({a}*{s} - {t})", lambda *at: a * f(*at) - g(*at)),
        (f"(<<-1, 2; {a}, {b}, {c}>> y)", lambda x, y: piecewise((-1, 2), (a, b, c), y)),
        (f"(if {test} then {s} else {t})", lambda *at: f(*at) if holds(*at) else g(*at)),
    ]
    return draw(st.sampled_from(forms))


@st.composite
def conditions(draw, depth=2):
    if not depth or draw(st.integers(0, 2)) == 0:
        (text, value), sign, limit = (
            draw(terms(depth)),
            draw(st.sampled_from(list(COMPARISONS))),
            draw(SMALL),
        )
        return f"({text} {sign} {limit})", lambda *at: COMPARISONS[sign](value(*at), limit)
    (s, f), (t, g), (u, h) = (draw(conditions(depth - 1)) for _ in range(3))
    forms = [
        (f"({s} or {t})", lambda *at: f(*at) or g(*at)),
        (f"({s} and not {t})", lambda *at: f(*at) and not g(*at)),
        (f"({s} ==> {t})", lambda *at: g(*at) or not f(*at)),
        (f"({s} ==> {t} else {u})", lambda *at: g(*at) if f(*at) else h(*at)),
        (f"({s} <==> {t})", lambda *at: f(*at) == g(*at)),
    ]
    return draw(st.sampled_from(forms))


@settings(max_examples=examples(80))
@given(terms(), conditions(), st.sampled_from([min, max]))
def test_a_reformulation_has_the_optimum_of_enumeration(run, goal, condition, best):
    declared = "var x integer >= -2, <= 3; var y integer >= -2, <= 3;"
    result = run(f"{declared} {best.__name__}imize o: {goal[0]}; s.t. c: {condition[0]};")
    values = [goal[1](*at) for at in product(RANGE, RANGE) if condition[1](*at)]
    assert (result.status, result.objective) == (
        ("optimal", pytest.approx(best(values))) if values else ("infeasible", None)
    )
    if values:
        assert list(result.variables) == ["x", "y"]
        assert condition[1](*map(int, result.variables.values()))


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("x >= 2 or y >= 2", "needs a lower bound on y"),
        ("x > 1 or x <= 0", "strict inequality on x"),
    ],
)
def test_what_has_no_exact_form_is_refused_with_its_variable(run, row, said):
    with pytest.raises(rdl.ModelError, match=said):
        run(f"var x >= 0, <= 5; var y <= 5; minimize o: x - y; s.t. c: {row};")


def test_a_model_with_logic_is_audited(written):
    text = """param n; param m; param t {1..n, 1..m};
        var ends {j in 1..n, r in 1..m} >= t[j,r], <= sum {a in 1..n, b in 1..m} t[a,b];
        var first {a in 1..n, b in a+1..n} binary;
        minimize span: max {j in 1..n} ends[j,m];
        s.t. down {j in 1..n, r in 2..m}: ends[j,r] >= ends[j,r-1] + t[j,r];
        s.t. apart {a in 1..n, b in a+1..n, r in 1..m}:
            first[a,b] = 1 ==> ends[b,r] >= ends[a,r] + t[b,r]
            else ends[a,r] >= ends[b,r] + t[a,r];"""
    line = numbered([[3, 2], [1, 5], [4, 1]])
    assert rdl.solve(
        line, backend="mod-open", model=written("logic.mod", text)
    ).makespan == brute_force(line)
    wrong = written("wrong.mod", text.replace("+ t[a,r];", ";"))
    assert rdl.audit(wrong).verdict == "counterexample"


@ON_AMPL
def test_a_script_solves_in_a_loop(run, backend):
    text = """param least; param seen {1..3}; var x >= 0; minimize z: 3 * x; s.t. f: x >= least;
        for {k in 1..3} { solve; let seen[k] := z; let least := x + f.dual; }"""
    result = run(text, {"least": 2}, backend)
    assert (result.objective, result["seen"]["value"].tolist()) == (24, [6, 15, 24])


def test_ampl_runs_no_command_unless_that_is_allowed(standins, run):
    with pytest.raises(rdl.ModelError, match="line 1: .*--allow-commands"):
        run("var x >= 0; minimize z: x; shell 'echo'; solve;", backend="ampl")


def test_named_problems_networks_and_columns(run):
    problems = """var x integer >= 0; var y >= 0; maximize a: x; maximize b: y;
        c: 2 * x <= 5; d: y <= x;
        problem First: x, a, c; option relax_integrality 1; problem Second: y, b, d;
        solve First; solve Second;"""
    assert run(problems).solves["objective"].tolist() == [2.5, 2.5]
    network = """minimize cost; node N {k in 1..3}: net_out = if k = 1 then 4 else if k = 3 then -4;
        arc a {k in 1..2} >= 0, <= 3, from N[k], to N[k+1], obj cost 1;
        arc direct >= 0 from N[1] to N[3] obj cost 5;"""
    assert run(network).objective == 3 * 2 + 5
    columns = """minimize cost: to_come + 1; s.t. need {i in 1..2}: to_come >= 2 * i;
        var x {j in 1..2} >= 0, obj cost 3 * j, coeff {i in 1..j} need[i] 2;"""
    assert run(columns).objective == 2 * 6 + 1


def test_data_files_may_follow_a_model_that_solves(written):
    model = written("m.ampl", "param a; var x >= a; minimize z: x; solve; display x;")
    assert (
        cli_json("run", model, written("d.dat", "param a := 4;"), "--backend", "mod-open")[
            "objective"
        ]
        == 4
    )


@pytest.mark.parametrize(
    ("before", "value", "expected"),
    [
        ("set S ordered default {1, 2}; let S := {2, 1};", "first(S)", 2),
        ("set S ordered by ASCII := {'b', 'a'};", "ord('b', S)", 2),
        ("", "length('Győr') + (if substr('Győr', 3, 1) = 'ő' and 'z' < 'é' then 10)", 14),
        ("", "100 * trunc(4.35, 2)", 435),
        ("param d default Infinity;", "if d / 60 < Infinity then 1 else 2", 2),
        ("param p {later in 1..2} = later; param later = 5;", "p[2] + later", 7),
    ],
)
def test_the_reference_manuals_meaning(run, before, value, expected):
    assert run(f"{before} var z; minimize o: z; c: z >= {value};").objective == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("param a = 1; let a := 2;", "a is defined in the model"),
        ("c: z >= '1' + 1;", "'1'"),
        ("c: z >= typo;", "line 1: .*typo"),
    ],
)
def test_what_ampl_forbids_is_refused(run, text, said):
    with pytest.raises(rdl.ModelError, match=said) as refusal:
        run(f"var z >= 0; minimize o: z; {text}")
    assert "Token" not in str(refusal.value)


def test_a_replaced_range_stays_ordered_for_ampl(written, tmp_path):
    text = (ROOT / "tests/cases/models/empty_statement.mod").read_text()
    text = (
        text.replace("param n;", "set JOBS = 1..3;")
        .replace("1..n", "JOBS")
        .replace("done[n,m]", "done[last(JOBS),m]")
    )
    text = text.replace("k in 2..n, r in 1..m", "k in JOBS, r in 1..m: ord(k) > 1").replace(
        "k-1", "prev(k)"
    )
    line = numbered([[3, 2], [1, 5], [4, 1], [1, 1]])
    rdl.export(line, tmp_path / "out", to="ampl", model=written("ranged.mod", text))
    assert "set JOBS ordered;" in " ".join((tmp_path / "out/ranged.mod").read_text().split())
    assert rdl.Model(tmp_path / "out/ranged.run").solve(
        backend="mod-open"
    ).objective == brute_force(line)


def test_an_empty_set_of_a_collection_needs_a_known_subscript(written):
    text = "set S; set N {S}; var x <= card(S) + sum {s in S} card(N[s]); maximize o: x;"
    model = rdl.Model(written("m.mod", text), {"N": {"a": [1, 2], "b": []}})
    with pytest.raises(rdl.InputError, match=r"N\[b\] is given as empty.*members of S"):
        model.solve(backend="mod-open")
    assert model.solve({"S": ["a", "b"]}, backend="mod-open").objective == 4
