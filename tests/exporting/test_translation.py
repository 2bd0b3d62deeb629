import re

import glpk_oracle
import pytest
from exporting.programs import Program
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import ROOT, cli, cli_json, examples

import rdl_bridge as rdl
from rdl_bridge.modelling.translating import equations

PAIRS = ROOT / "tests/cases/pairs"
DEPOTS = (PAIRS / "depots.gms").read_text()
# `{p}` is where two sets of data differ. Each x(t) is at least q(t), so q shows in the matrix.
FRAME = """Set t / jan, feb, mar, apr /; Alias (t, tt);
Parameter p(t) / {p} /, q(t); Set s(t);
Positive Variable x(t); Variable z; Equations goal, low(t), all_(t);
{statements}
goal.. z =e= sum(t, ord(t)*x(t)); low(t).. x(t) =g= q(t); all_(t).. {row};
Model m / all /; solve m using lp minimizing z;"""
DATA = ("jan 1, feb 2, apr 5", "feb 7, mar 0.5, apr 3")


def framed(statements, row="x(t) =l= 100", p=DATA[0]):
    return FRAME.format(statements=statements, row=row, p=p)


def optimum(ported):
    return rdl.Model(ported.mod, ported.dat).solve(backend="mod-open").objective


def test_a_translation_reads_like_a_port_by_hand(port):
    ported = port(DEPOTS)
    lines = [" ".join(line.split()) for line in ported.model.splitlines()]
    assert "param stock {D} default 0; # pallets at hand" in lines
    assert "minimize total:" in lines
    assert [line for line in lines if line.startswith("subject to")] == [
        "subject to supply {d in D}:",
        "subject to demand {t in T}:",
    ]
    assert not re.search("Gyor|310", ported.model)
    assert "price" not in ported.data and re.search(r"Pecs'? +77 +\. +283 +221", ported.data)
    assert ported.notes == []


@pytest.mark.parametrize(
    ("statements", "row", "expected"),
    [
        ("q(t) = p(t-1);", "x(t) =l= 100", 2 * 1 + 3 * 2),
        ("q(t+1) = p(t);", "x(t) =l= 100", 2 * 1 + 3 * 2),
        ("q(t) = p(t++1);", "x(t) =l= 100", 1 * 2 + 3 * 5 + 4 * 1),
        ("q(t) = p(t); q(t) = q(t-1);", "x(t) =l= 100", 2 * 1 + 3 * 2),
        ("q(t) = 1; q(t)$p(t) = 2;", "x(t) =l= 100", 2 + 4 + 3 + 8),
        ("q(t) = 1; q(t) = 2$p(t);", "x(t) =l= 100", 2 + 4 + 8),
        ("q(t) = 1; q(t) $= p(t);", "x(t) =l= 100", 1 + 4 + 3 + 20),
        ("s(t) = p(t) > 1; q(s) = card(s);", "x(t) =l= 100", 2 * 2 + 4 * 2),
        ("q(t) = sum(tt$(ord(tt) <= ord(t)), p(tt));", "x(t) =l= 100", 1 + 6 + 9 + 32),
        ("q(t) = mod(-p(t), 3) + 3;", "x(t) =l= 100", 2 + 2 + 9 + 4),
        ("q(t) = round(p(t) / 2);", "x(t) =l= 100", 1 + 2 + 12),
        ("q(t) = p(t);", "x(t) =g= x(t-1)", 1 + 4 + 6 + 20),
        ("q(t) = p(t);", "x(t) =g= x(t--1)", 50),
        ("q(t) = 0; x.fx('mar') = 4; x.lo(t)$(p(t) > 1) = p(t);", "x(t) =l= 100", 4 + 12 + 20),
        ("if (p('jan'), q(t) = 1; else q(t) = 2;);", "x(t) =l= 100", 10),
    ],
)
def test_a_formula_keeps_its_meaning_and_takes_new_data(port, statements, row, expected):
    first, second = (port(framed(statements, row, values)) for values in DATA)
    assert optimum(first) == pytest.approx(expected)
    assert first.notes == [] and first.takes_the_data_of(second)


@pytest.mark.parametrize(
    ("p", "statements", "expected"),
    [
        ("jan eps, feb 2", "q(t)$p(t) = 1;", 1 + 2),
        ("jan inf, feb 2", "q(t)$(p(t) < inf) = 1; x.up(t)$p(t) = p(t);", 2 + 3 + 4),
    ],
)
def test_special_values_in_the_data_keep_their_meaning(port, p, statements, expected):
    ported = port(framed(statements, p=p))
    assert optimum(ported) == pytest.approx(expected)
    assert ported.takes_the_data_of(ported)


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("q(t) = 0; loop(t, q(t) = q(t-1) + p(t));", "a loop"),
        ("q(t) = uniform(1, 2);", "random numbers"),
    ],
)
def test_what_cannot_stay_a_formula_is_named(port, statements, cause):
    ported = port(framed(statements))
    (note,) = ported.notes
    assert note == f"q is data, as it comes from {cause} (m.gms, line 4)."
    assert f"# {note}" in ported.model and "param q" in ported.data


def test_the_user_picks_one_of_several_solves(port):
    text = framed("q(t) = p(t);") + "\nq(t) = 2*x.l(t); solve m using lp minimizing z;"
    first, second = port(text), port(text, solve=2)
    assert (optimum(first), optimum(second)) == pytest.approx((25, 50))
    assert "solve 1" in first.notes[0]
    assert any("the result of an earlier solve" in note for note in second.notes)
    with pytest.raises(rdl.InputError, match="3"):
        port(text, solve=3)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("m.objval/5", 5 * (1 + 2 + 3 + 4)),
        ("low.lo(t) + 1", 25 + (1 + 2 + 3 + 4)),
        ("fact(ord(t))", 1 + 2 * 2 + 3 * 6 + 4 * 24),
        ("fact(p(t) - 1)$p(t)", 1 + 2 + 4 * 24),
        ("sum(tt$(fact(ord(tt)) < 6), t.len)", 6 * (1 + 2 + 3 + 4)),
    ],
)
def test_an_equation_may_read_what_cannot_stay_a_formula(port, term, expected):
    second = f"""Equation more(t); more(t).. x(t) =g= {term};
        Model n / goal, more /; solve n using lp minimizing z;"""
    ported = port(f"{framed('q(t) = p(t);')}\n{second}", solve=2)
    assert optimum(ported) == pytest.approx(expected)
    assert any("is data, as it comes from" in note for note in ported.notes)


def test_an_abort_becomes_a_check(port):
    statements = "q(t) = 1; abort$(p('feb') > 5) 'too much in February';"
    ported = port(framed(statements))
    with pytest.raises(glpk_oracle.GlpkError, match="check"):
        data = re.sub(r"(feb'? +)2", r"\g<1>6", ported.data)
        glpk_oracle.translate(ported.model, data.removesuffix("end;\n"))


@pytest.mark.parametrize(
    "word", ["in", "default", "less", "by", "Infinity", "cross", "data", "end"]
)
@pytest.mark.sampled(every=3)
def test_a_word_that_ampl_reserves_may_name_anything(port, word):
    for name in ("p", "t", "x", "low"):
        ported = port(re.sub(rf"\b{name}\b", word, framed("q(t) = p(t);")))
        assert ported.takes_the_data_of(ported)


def test_labels_and_descriptions_stay_text(port):
    labels = ["01", "1", "1e1", "it's", "a;b", "#c", ".", "end"]
    listed = ", ".join(f'"{label}" {n + 1}' for n, label in enumerate(labels))
    ported = port(
        f"""Set i 'ends */ here; solve;' / {", ".join(f'"{label}"' for label in labels)} /;
        Parameter p(i) / {listed} /; Variables x(i), z; Equations goal, low(i);
        goal.. z =e= sum(i, x(i)) + x("it's") + x('01'); low(i).. x(i) =g= p(i);
        Model m / all /; solve m using lp minimizing z;"""
    )
    assert optimum(ported) == pytest.approx(36 + 4 + 1)
    assert ported.takes_the_data_of(ported)


def own_models():
    """List the GAMS files among the tests that have all their data."""
    needs_data = ("named", "positions")
    paths = sorted((ROOT / "tests").glob("**/*.gms"))
    return [path for path in paths if path.stem not in needs_data]


@pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")
@pytest.mark.parametrize("path", own_models(), ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.sampled(every=2)
def test_our_own_models_take_new_data(tmp_path, path):
    model = rdl.Model(path)
    mod, dat, _ = model.export(tmp_path / "before", to="ampl")
    result, changed = model.solve(backend="gms-open"), {}
    for parameter in model.symbols.query("kind == 'parameter' and data == 'its own'").name:
        before = result[parameter]
        is_table = hasattr(before, "assign")
        changed[parameter] = (
            before.assign(value=2 * before.value + 1) if is_table else 2 * before + 1
        )
    # The loop of patterns.gms assigns this flag, so it takes no data.
    changed.pop("more", None)
    new_mod, new_dat, _ = rdl.Model(path, changed).export(tmp_path / "after", to="ampl")
    assert (new_dat.read_text() != dat.read_text()) == bool(changed)
    assert new_mod.read_text() == mod.read_text()
    both = rdl.Model(path, changed), rdl.Model(mod, new_dat)
    assert rdl.diff(*both, first_solve=True).verdict == "same"


@settings(max_examples=examples(10))
@given(st.integers(0, 10**6))
def test_random_programs_take_new_data(port, seed):
    program = Program(seed)
    try:
        first, second = (port(program.text(2 * seed + n)) for n in range(2))
    except rdl.ModelError as error:
        assume("under control already" not in str(error))
        raise
    assert first.notes == [] and first.takes_the_data_of(second)


def test_a_wrong_translation_is_never_written(tmp_path, monkeypatch):
    translated = equations.Equations.declare

    def without_the_last_equation(self, checks):
        self._solve = type(self._solve)(
            **{**vars(self._solve), "definitions": self._solve.definitions[:-1]}
        )
        translated(self, checks)

    monkeypatch.setattr(equations.Equations, "declare", without_the_last_equation)
    run = cli("export", PAIRS / "depots.gms", "--to", "ampl", "--out", tmp_path / "out")
    assert run.exit_code != 0 and "ours" in run.stderr
    assert not (tmp_path / "out").exists()


def test_ampl_is_not_translated_to_gams(tmp_path):
    run = cli("export", PAIRS / "depots.mod", "--to", "gams", "--out", tmp_path / "out")
    assert (run.exit_code, "--to mps or --to lp" in run.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_the_command_takes_data_and_says_that_it_checked(tmp_path):
    flags = ["--to", "ampl", "--out", tmp_path, "--data", "rate=24"]
    answer = cli_json("export", "--model", PAIRS / "depots.gms", *flags)
    assert answer["checked"] and len(answer["files"]) == 3
    before = rdl.Model(PAIRS / "depots.mod").solve(backend="mod-open").objective
    after = rdl.Model(tmp_path / "depots.mod", tmp_path / "depots.dat").solve(backend="mod-open")
    assert after.objective == pytest.approx(2 * before)


def test_a_solve_that_replaces_records_leaves_a_free_variable_free(port):
    text = framed("q(t) = p(t); option solveOpt = replace; z.l = 1;")
    ported = port(f"{text}\nq(t) = 1; solve m using lp minimizing z;", solve=2)
    assert optimum(ported) == pytest.approx(10)
    assert "1e+300" not in ported.data
