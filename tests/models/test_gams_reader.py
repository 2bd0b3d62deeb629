import math
import re
from pathlib import Path

import gamspy_base
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import canonical, examples

from rdl_bridge.errors import ModelError
from rdl_bridge.flowshop.options import Options
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.gams.reader.program import values_of
from rdl_bridge.modelling.solvers import highs

SETS = (
    "Set t / t1*t4 /, u / a, b /, odd(t) / t1, t3 /, d(t); Alias (t, tt); Parameter v(t) "
    "/ t1 5, t2 7, t4 -1 /;\n"
)
VARIABLES = "Variable x(t), z; Equation e, f(t);\n"
SOLVE = "\nModel m / e /; solve m using mip minimizing z;"


@pytest.fixture
def run(tmp_path):
    def run(text):
        (tmp_path / "case.gms").write_text(text, encoding="utf-8")
        program = reader.compile_file(tmp_path / "case.gms")
        return program, list(program.run())

    return run


def values(program, name="q"):
    return {".".join(at): value for at, value in values_of(program.symbols.find(name)).items()}


def rows(matrix):
    dense = matrix.coefficients.toarray()
    return {
        name: ({c: v for c, v in zip(matrix.columns, row) if v}, low, high)
        for name, row, low, high in zip(matrix.rows, dense, matrix.row_lower, matrix.row_upper)
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Parameter q(t); q(t) = ord(t)*card(u);", {"t1": 2, "t2": 4, "t3": 6, "t4": 8}),
        ("Parameter q(t); q(t) = v(t-1);", {"t2": 5, "t3": 7}),
        ("Parameter q(t); q(t+1) = v(t);", {"t2": 5, "t3": 7}),
        ("Parameter q(t); q(t) = v(t++1);", {"t1": 7, "t3": -1, "t4": 5}),
        ("Parameter q(t); q(t) = v(t+(card(t)-2*ord(t)+1));", {"t1": -1, "t3": 7, "t4": 5}),
        ("Parameter q(t); q(odd) = v(odd-1) + ord(odd);", {"t1": 1, "t3": 7}),
        ("Parameter q(t); q(t) = v(t); q(t) = q(t-1);", {"t2": 5, "t3": 7}),
        ("Parameter q(t); q(t) = 1; q(t)$v(t) = 2;", {"t1": 2, "t2": 2, "t3": 1, "t4": 2}),
        ("Parameter q(t); q(t) = 1; q(t) = (35/v(t))$(v(t) gt 0);", {"t1": 7, "t2": 5}),
        ("Parameter q(t); q(t)$(t.first or t.last) = 1;", {"t1": 1, "t4": 1}),
        ("Parameter q(t); q(t)$(odd(t) xor v(t) > 0)$(not sameas(t,'t2')) = 1;", {"t3": 1}),
        ("Parameter q(t,t); q(t,t) = v(t)$odd(t);", {"t1.t1": 5}),
        ("Parameter q; q(u) = 3; q('B') = 0;", {"a": 3}),
        ("Scalar q; q = smax(t, v(t)) - smin(odd, v(odd)) + prod(t$v(t), v(t));", {"": -28}),
        ("Scalar q; q = smax(t$(v(t) > 9), v(t));", {"": -math.inf}),
        ("Scalar q; q = sum((t,tt)$(ord(tt) < ord(t)), 1);", {"": 6}),
        ("Scalar q; d(t) = v(t) > 0; q = sum(d, v(d)) + card(d);", {"": 14}),
        ("Scalar q; d(t) = yes; d(odd) = no; q = sum(d(t), ord(t));", {"": 6}),
        ("Set q(t); d('t1') = yes; d('t2') = yes; q(t) = d(t) - odd(t);", {"t2": 1}),
        ("Set q(t); d('t2') = yes; q(t) = d(t) + odd(t);", {"t1": 1, "t2": 1, "t3": 1}),
        (
            "Set m(t,u) / t1.a, (t2,t3).b /; Parameter q(u); q(u) = sum(m(t,u), v(t));",
            {"a": 5, "b": 7},
        ),
        ("Set m(t,u) / t1*t2.a /; Parameter q(t,u); q(m) = 2;", {"t1.a": 2, "t2.a": 2}),
        ("Set m(t,u) / t1*t2.a /; Scalar q; q = sum((odd,u)$m(odd,u), 1);", {"": 1}),
        ("Scalar q; q = -2**2 + 2**3**2 + mod(-7,3) + round(2.5) + power(-2,3);", {"": 54}),
        ("Scalar q; q = min(3,1,2) + floor(-1.5) + ifThen(1 <> 1, 5, 10) + abs[-1];", {"": 10}),
        ("Set y / 1990*1991 /; Parameter q(y); q(y) = y.val;", {"1990": 1990, "1991": 1991}),
        (
            "Set q / a08*a10, 'x y' some text, \"it's\" /;",
            {"a08": 1, "a09": 1, "a10": 1, "x y": 1, "it's": 1},
        ),
        (
            "Parameter q(t,u) the worker's cost\n / t1.a = 1.5\n t2 . b -2e1\n (t3,t4).a .5 /",
            {"t1.a": 1.5, "t2.b": -20, "t3.a": 0.5, "t4.a": 0.5},
        ),
        ("Scalars p 'a; b / c' /1/\n q unquoted text /-inf/\nDisplay p, 'x';", {"": -math.inf}),
        ("Table q(t,u) text\n      a   b\n t1   1\n t2      22\n;", {"t1.a": 1, "t2.b": 22}),
        ("Table q(t,u)\n\ta\n t1\t1\n+\tb\n t1\t2;", {"t1.a": 1, "t1.b": 2}),
        ("Table q(t,u,u)\n        a.a  a.b\n t1      1    2\n;", {"t1.a.a": 1, "t1.a.b": 2}),
        ("* a comment;\n$onText\nnot code\n$offText\nSCALAR Q / 2 /; Q = Q\n * 3;", {"": 6}),
        (
            "$eolCom #\n$inlineCom { }\nScalar q 'a # b' / 1 /; # no\nq = q { not\n this } + 1;",
            {"": 2},
        ),
        (
            "$set n 3\n$ifThen %n% == 3\nScalar q / %n% /;\n$else\nwrong\n$endIf\n$if not "
            "set n wrong",
            {"": 3},
        ),
    ],
)
def test_data_and_assignments(run, text, expected):
    assert values(run(SETS + text)[0]) == pytest.approx(expected)


def test_a_lag_drops_a_term_in_the_body_and_a_row_in_the_domain(run):
    text = "e.. z =e= x('t1'); f(t+1)$v(t).. 2*(x(t+1) - x(t-1))/4 + 1 =g= v(t) - x(t+1);"
    _, (request,) = run(SETS + VARIABLES + text + "Model m / all /; solve m min z using lp;")
    assert rows(request.matrix) == {
        "e": ({"x[t1]": -1, "z": 1}, 0, 0),
        "f[t2]": ({"x[t2]": 1.5}, 4, math.inf),
        "f[t3]": ({"x[t1]": -0.5, "x[t3]": 1.5}, 6, math.inf),
    }


def test_variable_types_and_bounds(run):
    text = """Binary Variable b; Integer Variable n; Negative Variable g; Variable p, z, h;
        Positive Variable p; h.fx = 2; n.up = 9; p.lo = n.up/2; Equation e;
        e.. z =e= b + n + g + p + h;"""
    matrix = run(text + SOLVE)[1][0].matrix
    assert dict(zip(matrix.columns, zip(matrix.lower, matrix.upper, matrix.integer))) == {
        "b": (0, 1, True),
        "n": (0, 9, True),
        "g": (-math.inf, 0, False),
        "p": (4.5, math.inf, False),
        "z": (-math.inf, math.inf, False),
        "h": (2, 2, False),
    }


def test_dantzigs_transport_problem_gives_its_published_optimum(run):
    _, (request,) = run("""
        Sets plant / west, south /, market / m1*m3 /;
        Parameters supply(plant) / west 350, south 600 /
                   need(market)  / m1 325, m2 300, m3 275 /;
        Table miles(plant,market) in thousands
                    m1    m2    m3
            west   2.5   1.7   1.8
            south  2.5   1.8   1.4 ;
        Positive Variable ship(plant,market); Free Variable cost;
        Equations total, send(plant), take(market);
        total.. cost =e= sum((plant,market), 0.09*miles(plant,market)*ship(plant,market));
        send(plant).. sum(market, ship(plant,market)) =l= supply(plant);
        take(market).. sum(plant, ship(plant,market)) =g= need(market);
        Model carry / all /; option limrow = 0, optcr = 0;
        solve carry using lp minimizing cost; display ship.l, ship.m;""")
    assert highs.solve(request.matrix, Options()).objective == pytest.approx(153.675)


GAMS_REFUSES = [
    ("Scalar V;", 189),
    ("Variable T;", 195),
    ("Alias (t, U);", 156),
    ("Scalar card;", 2),
    ("Scalar q; q = w;", 140),
    ("Scalar q, w; q = w;", 141),
    ("Scalar q; q = sum(d, 1);", 141),
    ("Scalar q; q = v(t);", 149),
    ("Scalar q; q = ord(t);", 149),
    ("v(t) = sum(t, 1);", 125),
    ("v(t) = sum((tt,tt), 1);", 125),
    ("v(t) = v(t,t);", 148),
    ("v(t) = t;", 148),
    ("v(u) = 1;", 171),
    ("Parameter q(odd); q(t) = 1;", 171),
    ("Parameter q(t,u); q(u,t) = 1;", 171),
    ("v('t9') = 1;", 170),
    ("Parameter q(t) / a 1 /;", 170),
    ("Parameter q(t) / t1 1, T1 2 /;", 172),
    ("Parameter v(t) / t3 1 /;", 194),
    ("Parameter v(u);", 184),
    ("Set q / set /;", 160),
    ("Set q / a1*b2 /;", 162),
    ("d(t) = yes; v(d) = ord(d);", 197),
    ("d(t) = yes; v(d) = v(d-1);", 197),
    ("Set q(t) / t3, t1 /; v(q) = ord(q);", 198),
    ("Set m(t,u) / t1.a /; Scalar q; q = sum(m, ord(m));", 122),
    ("v(odd) = ord(odd); odd(t) = yes;", 199),
    ("t('t1') = no;", 188),
    ("d(t) = yes; Parameter q(d);", 187),
    ("v(t) = v(t-2+1);", 8),
    ("v(t) = x(t);", 143),
    ("display x;", 143),
    ("display x.l;", 141),
    ("v(t) = max(1);", 203),
    ("e.. z =e= sum(t$x(t), 1); Model m / e /; solve m using mip min z;", 53),
    ("e.. z =e= z$z; Model m / e /; solve m using mip min z;", 53),
    ("e.. z =e= z*z; Model m / e /; solve m using mip min z;", 56),
    ("e.. z =e= 1/z; Model m / e /; solve m using mip min z;", 55),
    ("e.. z =e= abs(z); Model m / e /; solve m using mip min z;", 51),
    ("e.. z =e= smax(t, x(t)); Model m / e /; solve m using mip min z;", 59),
    ("f(t).. z =e= x(t+z);", 62),
    ("e.. z =e= 1; e.. z =e= 2;", 150),
    ("Positive Variable z; e.. z =e= 1; Model m / e /; solve m using lp min z;", 246),
    ("e.. x('t1') =e= 1; Model m / e /; solve m using lp min z;", 245),
    ("e.. z =e= 1; Model m / all /; solve m using lp min z;", 71),
    ("Scalar q; e.. z =e= q; Model m / e /; solve m using lp min z;", 66),
    ("Binary Variable x; e.. z =e= x('t1'); Model m / e /; solve m using lp min z;", 65),
    ("Binary Variable x; Positive Variable x;", 196),
    ("Model m / e /; m.speed = 1;", 113),
    ("option solprint = loud;", 251),
    ("$include nowhere.gms", 282),
    ("$include case.gms", 280),
]


@pytest.mark.parametrize(("text", "code"), GAMS_REFUSES)
def test_what_gams_refuses_is_refused_with_file_line_and_code(run, text, code):
    with pytest.raises(ModelError, match=rf"^case\.gms, line [23]: .*\(GAMS error {code}\)"):
        run(SETS + VARIABLES + text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("v(t) = 2*-1;", "syntax error"),
        ("v(t) = (1];", "syntax error"),
        (" * a comment", "column 1"),
        (" $include other.gms", "column 1"),
        ("e.. z = 1;", "syntax error"),
        ("v(t) = 1 v(t) = 2;", "syntax error"),
        ("Set q / a, b;", "syntax error"),
        ("$onText", "no .offText"),
        ("v(t) = 1/v(t);", "division by zero"),
        ("v(t) = v(t+0.5);", "whole number"),
        ("abort$(card(t) > 3) 'too many';", "abort: too many"),
        ("e.. z =e= 1; f(t).. v(t) =g= 0; Model m / all /; solve m using lp min z;", r"f\[t4\]"),
        ("e.. z =e= 1; z.lo = 2; z.up = 1; Model m / e /; solve m using lp min z;", "bounds of z"),
        (
            "Semicont Variable w(t); e.. z =e= w('t1'); Model m / e /; solve m using mip min z;",
            "not supported by this reader",
        ),
    ],
)
def test_other_faults_are_refused_with_file_and_line(run, text, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ModelError, match=rf"^case\.gms, line 3: .*{cause}"):
        run(SETS + VARIABLES + text)
    assert not Path("made.txt").exists()


def test_a_table_entry_must_stand_under_one_column(run):
    with pytest.raises(ModelError, match="line 4.*no column"):
        run(SETS + "Table q(t,u)\n     a      b\n t1     1\n;")
    with pytest.raises(ModelError, match="line 4.*several columns"):
        run(SETS + "Table q(t,u)\n     a b\n t1  123\n;")


def test_an_error_names_the_included_file_and_the_line_within_a_statement(run, tmp_path):
    (tmp_path / "part.inc").write_text("Scalar q;\nq = 1 +\n* comment\n\n    missing;")
    with pytest.raises(ModelError, match=r"^part\.inc, line 5: unknown symbol missing"):
        run('$include "part.inc"')


def test_error_codes_are_the_vendors():
    listed = Path(gamspy_base.directory, "gamserrs.txt").read_text(errors="replace")
    assert {code for _, code in GAMS_REFUSES} <= set(
        map(int, re.findall(r"^ *(\d+) ", listed, re.M))
    )


OPERATORS = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "$": lambda a, b: a if b else 0,
    "and": lambda a, b: bool(a and b),
    "OR": lambda a, b: bool(a or b),
    **dict.fromkeys(["<", "lt"], lambda a, b: a < b),
    **dict.fromkeys([">=", "GE"], lambda a, b: a >= b),
    **dict.fromkeys(["=", "eq"], lambda a, b: a == b),
    **dict.fromkeys(["<>", "ne"], lambda a, b: a != b),
}
V = {1: 5, 2: 7, 4: -1}
expressions = st.recursive(
    st.sampled_from(
        [
            ("ord(t)", lambda t, tt: t),
            ("ord(tt)", lambda t, tt: tt),
            ("v(tt)", lambda t, tt: V.get(tt, 0)),
            ("v(t-1)", lambda t, tt: V.get(t - 1, 0)),
            ("(1$odd(tt))", lambda t, tt: tt % 2),
            ("1", lambda t, tt: 1),
            ("2.5", lambda t, tt: 2.5),
        ]
    ),
    lambda inner: st.tuples(inner, st.sampled_from(list(OPERATORS)), inner).map(
        lambda p: (
            f"({p[0][0]} {p[1]} {p[2][0]})",
            lambda *at: OPERATORS[p[1]](p[0][1](*at), p[2][1](*at)),
        )
    ),
    max_leaves=6,
)


@settings(max_examples=examples(300))
@given(expressions, expressions)
def test_conditional_sums_equal_plain_loops(run, condition, body):
    """The shortcuts for sparse sets and ord windows must never change a result."""
    program, _ = run(f"{SETS}Parameter q(t); q(t) = sum(tt${condition[0]}, 1 + {body[0]});")
    span = range(1, 5)
    sums = {f"t{t}": sum(1 + body[1](t, tt) for tt in span if condition[1](t, tt)) for t in span}
    assert values(program) == {label: total for label, total in sums.items() if total}


@settings(max_examples=examples(500))
@given(st.data())
def test_damaged_text_is_read_or_refused_with_a_place(run, data):
    head = "Sets r /m1*m2/, i /t1*t2/, j /j1*j3/; Parameters s(i) /t1 1, t2 2/, L(i) /t1*t2 1/;\n"
    head += "Table P(r,i)\n    t1 t2\n m1  1  2\n m2  3  4;\n"
    text = head + re.sub(r"\$include.*", "", canonical("ts2.gms")) + "solve rdl using mip min Cmax;"
    pieces = re.findall(r"\w+|\s+|\S", text)
    for _ in range(data.draw(st.integers(1, 2))):
        other = st.sampled_from([*sorted(set(pieces)), "", ".", "'", "--", "inf", "\n$", "\u00e9"])
        pieces[data.draw(st.integers(0, len(pieces) - 1))] = data.draw(other)
    try:
        _, requests = run("".join(pieces))
    except ModelError as error:
        assert re.match(r"case\.gms, line \d+: ", str(error))
    else:
        assert all(request.matrix.coefficients.nnz for request in requests)
