"""AMPL text means on the open route what AMPL's reference manual says, or is refused by name."""

import math
import time
from itertools import product

import glpk_oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, examples

import rdl_bridge as rdl
from rdl_bridge.flowshop.milp import catalogue, contract
from rdl_bridge.flowshop.milp.ampl.outline import AmplOutline
from rdl_bridge.flowshop.milp.ampl.texts import on_the_contract
from rdl_bridge.flowshop.options import Options
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.ampl import data, syntax
from rdl_bridge.modelling.comparing.judging import Side, compare
from rdl_bridge.modelling.solvers import highs


@pytest.fixture
def optimum(tmp_path):
    def solved(text):
        (tmp_path / "m.mod").write_text(text, encoding="utf-8")
        adapted = AmplOutline(catalogue.find(tmp_path / "m.mod", "AMPL")).filled({})
        return highs.solve(adapted.matrix(Allowance()), Options(threads=1)).objective

    return solved


@pytest.fixture
def value(optimum):
    def of(expression, before="", after=""):
        return optimum(f"{before}\nvar z; minimize o: z; c: z >= {expression};\n{after}")

    return of


WORDS = "set W ordered := {'mon', 'Tür', 'we d', 7}; set C circular := {30, 10, 20};"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sum {c in C} c * ord(c)", 30 + 20 + 60),
        ("ord('we d', W) + 10 * ord0('sun', W) + 100 * last(W)", 703),
        ("next(20, C) + prev(30, C) + next(30, C, 5)", 30 + 20 + 20),
        ("ord(prevw('mon', W), W) + 10 * ord(next('mon', W, 1), W)", 24),
        ("member(2, C) + first(C diff {30}) + last({c in C: c > 15})", 10 + 10 + 20),
        ("sum {k in 10..0 by -5} k * ord(k) + prev(4, 0..8 by 2)", 20 + 2),
        ("-7 mod 3 + 10 * (-7 div 2) + 100 * (3 less 5)", -1 - 30),
        ("-2^2 + 2^3^2 + 2**-1 + 1d2", -4 + 512 + 0.5 + 100),
        ("2 * sum {i in 1..3} i + 1", 13),
        ("1 + if 2 < 1 then 5 else 2 + 3", 6),
        ("card {i in 1..9: 2 < i <= 5 and not i in {4}}", 2),
        ("if min {i in 1..0} i = Infinity && max {i in 1..0} i < -1e90 then 1", 1),
        ("card(union {i in 1..3: i > 1} {i, 2*i}) + card(inter {i in 1..3} i..5)", 4 + 3),
        ("sum {i in 1..2, j in setof {k in 1..3: k > i} 10 * k: j in setof {c in C} c} j", 80),
        ("count {c in C} (c > 10) + round(2.4) + prod {i in 2..3} i", 2 + 2 + 6),
        ("if exists {w in W} w = 'Tür' and {7} within W and 'Tär' not in W then 1", 1),
    ],
)
def test_expressions(value, expression, expected):
    assert value(expression, WORDS) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("before", "expression", "after", "expected"),
    [
        (
            "set A ordered; set B ordered by reversed A;",
            "first(B)",
            "data; set A := 5 1 3; set B := 5 1;",
            1,
        ),
        ("set B ordered by Integers := {9, 2, 4};", "next(2, B)", "", 4),
        (
            "set R {1..2} ordered;",
            "sum {i in 1..2} next(first(R[i]), R[i])",
            "data; set R[1] := 3 1; set R[2] := 1 20 3;",
            21,
        ),
        ("set S := {0} union 4..5 ordered;", "sum {s in S: ord(s) > 1} prev(s)", "", 4),
        ("var y {i in 1..2, 1..2} = 3 * i; var s = y[2,1] + 1;", "s", "", 7),
        ("param u default Infinity; var y >= 2, <= u, := 9; d: -u <= y <= u;", "y", "", 2),
        (
            "set prod := 1..2; param diff = 4; param größe = 1; var end >= 2;",
            "card(prod) + diff + größe + end",
            "",
            9,
        ),
        ("param p in (0, 5] default 5; param q in integer [1, 3], default 2;", "p + q", "", 7),
        ("set E dimen 2 default {};", "card(E)", "", 0),
        ("param a default 1; param b;", "b", "data; param a := 4; let b := 2 * a;", 8),
        ("param a;", "a", "data; param a := 4; let a := 5; let z := 9; solve; let a := 6;", 5),
        ("param a default 1;", "a", "solve; data; param a := 4; solve;", 1),
        ("param a default 1;", "a", "solve; printf 'a;b'; data; param a := 4; end; junk", 4),
        ("param old := 1; reset; param old := 2;", "old", "", 2),
        ("", "1", "d: z >= 2; e: z >= 3; drop d; drop e; restore d;", 2),
        ("", "1", "fix z := 3;", 3),
        ("param a default 1; param b;", "b", "let b := a; let a := 2;", 1),
        ("", "1", "param h := 5; d: z >= h; purge h;", 1),
        ("", "1", "d: z <= 4; maximize other: z;", 1),
        ("", "1", "d: z <= 4; maximize other: z; objective other;", 4),
        ("", "1", "d {if 2 > 1}: z >= 3; e {if 1 > 2}: z >= 5;", 3),
        ("param p {1..2};", "p[1] + p[2]", "data; param p := 1 3; param p := 02 4; var z := 8;", 7),
    ],
)
def test_declarations_data_and_commands(value, before, expression, after, expected):
    assert value(expression, before, after) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("d: z >= 1 or z <= 0;", "needs a lower bound on z.*use --backend ampl"),
        ("d: z != 1;", "strict inequality on z.*--backend ampl"),
        ("d: <<1; 2, 3>> z >= 1;", "bound on z.*--backend ampl"),
        ("d: z * z <= 1;", "nonlinear.*--backend ampl"),
        ("d: abs(z) >= 1;", "bound on z.*--backend ampl"),
        ("d: (if z > 1 then 1) <= z;", "strict inequality on z.*--backend ampl"),
        ("d: z >= Uniform(0, 1);", "random.*--backend ampl"),
        ("d: z >= round(2.5);", "`round`.*--backend ampl"),
        ("var y in {1, 5}; d: z >= y;", "`in` a set.*--backend ampl"),
        ("let z.sosno := 1;", "suffix.*--backend ampl"),
        ("param a {1..2}; d: z >= a[1]; read {i in 1..2} a[i] < a.txt;", "`read`"),
        ("data absent.dat;", "`data` finds no file absent.dat"),
        ("include m.mod", "declared twice"),
        ("option relax_integrality 1;", "relax_integrality"),
        ("option cplex_options 'objno=2';", "objno"),
        ("for {i in 1..2} { solve; }", "`solve` inside `for`"),
        ("update data;", "`update`"),
        ("shell 'make';", "`shell`"),
        ("delete z;", "`delete` cannot take z, which o uses"),
        ("set S := {3, 1}; d: z >= first(S);", "S is not an ordered set"),
        ("d: z >= next(3, 1..3);", "`next` goes past the end of 1..3"),
        ("d: z >= zz;", "zz"),
        ("d: z >= 1 +;", "cannot read"),
    ],
)
def test_what_is_not_honoured_is_refused_by_name_and_line(value, text, said):
    with pytest.raises(rdl.ModelError, match=rf"m\.mod, line [23]: .*{said}") as refusal:
        value("0", after=text)
    assert "GLPK" not in str(refusal.value)


def test_a_fault_in_an_included_file_has_that_files_line(optimum, tmp_path):
    (tmp_path / "rows.mod").write_text("\n\nc: z >= missing;")
    with pytest.raises(rdl.ModelError, match=r"rows\.mod, line 3"):
        optimum("var z; minimize o: z;\ninclude rows.mod\nsolve;")


@pytest.mark.parametrize("model", catalogue.CANONICAL)
def test_a_canonical_model_has_the_matrix_that_glpk_builds(small, model):
    roles = contract.roles_of(catalogue.CANONICAL[model].features)
    file = catalogue.find(ROOT / f"ampl/{model}.mod", "AMPL")
    text = contract.ampl_data(small.with_line(buffers=0) if roles else small, roles)
    ours = on_the_contract(file, small.with_line(buffers=0) if roles else small, roles).matrix(
        Allowance()
    )
    sides = [Side("ours", ours), Side("GLPK", glpk_oracle.translate(file.text(), text))]
    assert compare(sides, time.monotonic() + 60, tolerance=1e-12, solves=False).verdict == "same"


@st.composite
def arithmetic(draw, depth=3):
    """An expression with few brackets, and its value by the manual's precedence."""
    if not depth:
        return str(number := draw(st.integers(1, 9))), number
    (a, x), (b, y) = draw(arithmetic(depth - 1)), draw(arithmetic(draw(st.integers(0, depth - 1))))
    forms = [
        (f"({a} + {b} * 2)", x + y * 2),
        (f"({a} - {b} - 1)", x - y - 1),
        (f"(-{a} ^ 2)", -(x**2)),
        (f"({a} less {b})", max(x - y, 0)),
        (f"({a} mod 4 * 2)", math.fmod(x, 4) * 2),
        (f"({a} div 3)", math.trunc(x / 3)),
        (f"(if 0 < {a} <= {b} then {a} else {b} + 1)", x if 0 < x <= y else y + 1),
        (f"(sum {{1..2}} {a} * 3 + {b})", 6 * x + y),
        (f"max({a}, /* ; */ {b})", max(x, y)),
    ]
    return draw(st.sampled_from(forms))


@settings(max_examples=examples(40))
@given(arithmetic())
def test_any_arithmetic_has_its_value(value, case):
    assert value(case[0]) == pytest.approx(case[1])


@settings(max_examples=examples(25))
@given(
    st.lists(
        st.integers(-9, 9) | st.text("ab '#ü", min_size=1, max_size=3),
        min_size=1,
        max_size=5,
        unique=True,
    )
)
def test_any_ordered_set_keeps_its_order(value, members):
    spelled = [syntax.quoted(m) if isinstance(m, str) else str(m) for m in members]
    terms = [f"{10**n} * ord(nextw({member}, S), S)" for n, member in enumerate(spelled)]
    expected = sum(10**n * ((n + 1) % len(members) + 1) for n in range(len(members)))
    assert (
        value(" + ".join(terms), "set S ordered;", f"data; set S := {' '.join(spelled)};")
        == expected
    )


PIECES = [
    "param a {i in 1..3: i > 1} := 2;",
    "subject to end: x['a;b'] >= <<1; 2, 3>> y;",
    'printf "};%d", 1 >> log;',
    "for {i in 1..2} { print i; for {j in 1..2} print j; }",
    "if a > 1 then { print 1; } else { print 2; }",
    "if a > 1 then print 1; else print 2;",
    "repeat { print 1; } until a > 1;",
    "for {i in 1..2} print i;",
    "include 'a b.mod'",
]


@given(
    st.lists(
        st.tuples(st.sampled_from(PIECES), st.sampled_from([" ", "\n", "# a;'\n", "/* };\n */"]))
    )
)
def test_statements_are_cut_where_they_end(pieces):
    text = "".join(piece + gap for piece, gap in pieces)
    texts = [
        text[statement.span.start : statement.span.stop]
        for statement in syntax.statements(text, "m.mod")
    ]
    assert texts == [piece for piece, _ in pieces]


def spelled_slice(draw, values, rows, columns, last):
    def cells(pairs):
        return " ".join(str(values[row, column, last]) for row, column in pairs)

    by_row = " ".join(f"{r} {cells((r, c) for c in columns)}" for r in rows)
    by_column = " ".join(f"{c} {cells((r, c) for r in rows)}" for c in columns)
    listed = ", ".join(f"{r} {c} {cells([(r, c)])}" for r, c in product(rows, columns))
    forms = [
        f"[*,*,{last}]: {' '.join(columns)} := {by_row}",
        f"[*,*,{last}] (tr): {' '.join(rows)} := {by_column}",
        f"[*,*,{last}] (tr) {' '.join(rows)} := {by_column}",
        f"[:,*,{last}]: {' '.join(rows)} := {by_column}",
        f"[*,*,{last}] {listed}",
    ]
    return draw(st.sampled_from(forms))


@given(st.data())
def test_any_layout_of_slices_gives_the_same_values(source):
    rows, columns, slices = (
        [f"{prefix}{n}" for n in range(source.draw(st.integers(1, 3)))] for prefix in "rcs"
    )
    values = {at: source.draw(st.integers(-99, 99)) for at in product(rows, columns, slices)}
    parts = [spelled_slice(source.draw, values, rows, columns, last) for last in slices]
    (statement,) = syntax.statements(f"param p := {chr(10).join(parts)};", "m.dat")
    (reread,) = data.read(statement, lambda *_: 3)
    assert {tuple(i.text for i in at): value.number for at, value in reread.values} == values


@given(
    st.lists(
        st.sampled_from([*" ".join(PIECES).split(), "var", "set", "data;", "let", ":", "(", "'"])
    )
)
def test_any_text_is_a_model_or_a_clear_error(value, words):
    try:
        assert value("1", after=" ".join(words)) is not None
    except rdl.ModelError as error:
        assert "m.mod" in str(error)
