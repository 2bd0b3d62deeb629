"""A GAMS program runs whole: every solve, what lies between them, and what comes after."""

import json

import gams.transfer as transfer
import gamspy_base
import pytest
from support import ROOT, cli

import rdl_bridge as rdl
from rdl_bridge.modelling.gams import gdx

MODEL = """Scalar least / 2 /; Positive Variable x; Variable z; Equation e, f;
e.. z =e= 3 * x; f.. x =g= least; Model m / all /;
"""
SOLVE = "solve m using lp minimizing z;\n"
LOOP = f"""Set k / k1*k3 /; Parameter report(k,*); {MODEL}
loop(k, {SOLVE} report(k,'z') = z.l; report(k,'ok') = m.modelStat; least = x.l + f.m);
"""
ON_GAMS = pytest.mark.parametrize(
    "backend", ["gms-open", "gams stand-in", "gams live"], indirect=True
)


@pytest.fixture
def run(written):
    def solved(text, data=None, backend="gms-open", **options):
        return rdl.Model(written("m.gms", text), data, **options).solve(backend=backend)

    return solved


@ON_GAMS
@pytest.mark.parametrize(("data", "objectives"), [(None, [6, 15, 24]), ({"least": 1}, [3, 12, 21])])
@pytest.mark.sampled(every=2, among="stand-in")
def test_levels_marginals_and_attributes_flow_back(run, backend, data, objectives):
    result = run(LOOP, data, backend)
    assert (result.status, result.objective) == ("optimal", objectives[-1])
    assert result.solves["objective"].tolist() == objectives
    assert result["report"].query("uni == 'z'")["value"].tolist() == objectives
    assert result["report"].query("uni == 'ok'")["value"].tolist() == [1, 1, 1]


def test_gamspys_launcher_runs_a_whole_program_too(standins, written):
    model = rdl.Model(written("m.gms", LOOP))
    assert model.solve(backend="gams", launcher="gamspy").objective == 24
    with pytest.raises(rdl.InputError, match="only by --launcher executable"):
        model.solve(backend="gams", launcher="gamspy", seed=1)


def test_gams_gets_a_file_beyond_our_reader_as_it_is(standins, written, tmp_path):
    standins(gams_failure={"code": 3})
    path = written("m.gms", "$libInclude mine\n" + MODEL + SOLVE)
    with pytest.raises(rdl.ModelError, match="GAMS could not execute"):
        rdl.Model(path).solve(backend="gams", keep_files=tmp_path / "kept")
    assert next(tmp_path.glob("kept/*/m.gms")).read_bytes() == path.read_bytes()


def test_gams_gets_no_command_unless_that_is_allowed(standins, written, tmp_path):
    path = written("m.gms", "$call echo made\n" + MODEL + SOLVE)
    with pytest.warns(rdl.InputWarning, match="line 1: .* without --allow-commands"):
        rdl.Model(path).solve(backend="gams", keep_files=tmp_path / "kept")
    (folder,) = (tmp_path / "kept").iterdir()
    received = json.loads((folder / "received.json").read_text())
    assert "$call" not in (folder / "m.gms").read_text()
    assert {"execMode=2", "optFile=1"} <= set(received["arguments"])
    assert (received["option_file"], received["options"]["reslim"]) == (
        "parallelmode 1\nsolvefinal 1\n",
        "600",
    )


def test_commands_run_only_with_the_flag(written, tmp_path):
    path = written(
        "m.gms",
        f"{MODEL}$call echo least = 5 > made.inc\n$include made.inc\n"
        f";{SOLVE}execute 'echo x > late.txt';",
    )
    refused = cli("run", path, "--backend", "gms-open")
    assert (refused.exit_code, "made.inc is made by a command" in refused.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["m.gms"]
    assert rdl.Model(path, allow_commands=True).solve(backend="gms-open").objective == 15
    assert (tmp_path / "late.txt").is_file()


@pytest.mark.parametrize(
    "late",
    [
        "$libInclude xldump x.l a.xls\n",
        "least = 1 / (x.l - 2);",
        "abort 'done';",
        "least = numCores;",
    ],
)
def test_a_fault_after_the_last_solve_is_a_note_and_before_another_an_error(run, late):
    with pytest.warns(rdl.InputWarning, match="line 4: .*The program ends there"):
        assert run(MODEL + SOLVE + late).objective == 6
    with pytest.raises(rdl.ModelError, match="line 4"):
        run(f"{MODEL}{SOLVE}{late}\n{SOLVE}")


def test_an_abort_on_an_infeasible_model_leaves_its_conflict(run):
    with pytest.warns(rdl.InputWarning, match="abort: no plan"):
        result = run(f"{MODEL}x.up = 1; {SOLVE} abort$(m.modelStat <> 1) 'no plan'; {SOLVE}")
    assert result.conflict["name"].tolist() == ["f", "x"]


def test_a_solve_that_we_cannot_do_matters_only_where_it_is_reached(run):
    text = f"""{MODEL} Equation g; g.. z =e= x * x; Model n / g /;
        if(least > 5, solve n using nlp min z); {SOLVE}"""
    assert run(text).objective == 6
    with pytest.raises(rdl.ModelError, match="g, in which a product of variables is not linear"):
        run(text, {"least": 6})
    with pytest.raises(rdl.ModelError, match="decism, which solves another problem"):
        run(MODEL + "option lp = decism;" + SOLVE)


def test_the_time_limit_covers_all_solves_and_an_early_one_is_not_the_answer(written):
    model = rdl.Model(written("m.gms", f"Set k / 1*100000 /; {MODEL} loop(k, {SOLVE});"))
    result = model.solve(backend="gms-open", time_limit=0.3)
    assert (result.status, result.stop_reason, result.objective) == (
        "no_solution",
        "time_limit",
        None,
    )
    assert result.solves["objective"][0] == 6


def test_includes_are_found_in_any_case_and_only_below_the_root(written, tmp_path):
    written("Data/More.INC", "least = 4;")
    for name in ("..\\data\\more.inc", "data/more.inc"):
        path = written("model/m.gms", f"{MODEL}$include {name}\n{SOLVE}")
        assert rdl.Model(path, root=tmp_path).solve(backend="gms-open").objective == 12
        with pytest.raises(rdl.ModelError, match="--root|cannot open"):
            rdl.Model(path).statistics()
    with pytest.raises(rdl.ModelError, match="outside"):
        rdl.Model(written("model/m.gms", "$include ../../x.inc\n"), root=tmp_path).statistics()


def test_a_gdx_file_is_read_once_at_compile_time_and_at_execution(run, tmp_path, monkeypatch):
    made, reads, read = transfer.Container(system_directory=gamspy_base.directory), [], gdx.File.at
    for name, value in (("a", 1), ("b", 10), ("stored", 100)):
        transfer.Parameter(made, name, records=value)
    transfer.Variable(made, "x", records={"level": 1000})
    made.write(str(tmp_path / "d.gdx"))
    monkeypatch.setattr(gdx.File, "at", lambda path: reads.append(path) or read(path))
    text = f"Scalars a, b, c;\n$gdxIn d\n$load a\n$load b\n{MODEL}"
    text += "execute_load 'd', c = stored; execute_loadpoint 'd';"
    assert run(f"{text} least = a + b + c + x.l; {SOLVE}").objective == 3333
    assert len(reads) == 1
    with pytest.raises(rdl.ModelError, match="which the program or its commands make"):
        run(f"{MODEL}execute_unload 'd.gdx'; execute_load 'd.gdx', least; {SOLVE}")


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("Set i / a /, p(i,i) / system.empty /; least = 7 + card(p);", 7),
        ("$phantom null\nSet i / null /; least = 7 + card(i);", 7),
        ("$onMulti\nAlias(*, item); Set item / a /; Parameter p(item) / a 7 /; least = p('a');", 7),
        ("$onInline\n/* least = 1;\n*/ least = 7;", 7),
        ("$if gamsversion 341 least = 7;\n$if gamsversion 9990 least = 1;", 7),
        ("$if funtype ceil least = 7;\n$if funtype least least = 1;", 7),
        ("$if %system.fn% == m least = 7;", 7),
        ("$echo least = 3; > made.inc\n$echo least = least + 4; >> made.inc\n$include made.inc", 7),
        ("least = floor(0.3 / 0.1) + 10 * mod(0.5, 0.1);", 3),
        (
            """Set i / 1*200 /; Alias(i,j,k,l,n);
            Parameter p(i,j,k,l,n) / 1.2.3.4.5 7, 1.2.3.4.6 1, 2.2.2.2.2 1 /;
            least = sum((i,j,k,l)$sum(n, p(i,j,k,l,n)), 1);""",
            2,
        ),
    ],
)
def test_what_large_models_write(run, text, least):
    assert run(f"{MODEL}{text}\n{SOLVE}").objective == pytest.approx(3 * least)


@pytest.mark.parametrize(
    "text",
    [
        "Set s / system.solverNames /;",
        "Set s / system.powerSetLeft.a /;",
        "$if %system.lice1% == x least = 1;",
    ],
)
def test_a_predefined_name_is_never_taken_for_a_label(run, text):
    with pytest.raises(
        rdl.ModelError, match=r"system\.\w+.* is not supported by this reader"
    ) as refusal:
        run(f"{MODEL}{text}\n{SOLVE}")
    assert "GAMS error" not in str(refusal.value)


@pytest.mark.parametrize(("setting", "kept"), [("merge", 2), ("replace", 1)])
def test_solveopt_decides_what_an_earlier_solve_leaves(run, setting, kept):
    text = f"""option solveOpt = {setting}; Set i / a, b /, on(i);
        Variable y(i), z; Equation e(i), o;
        e(on).. y(on) =g= 1; o.. z =e= sum(on, y(on)); Model m / all /;
        loop(i, option clear = on; on(i) = yes; solve m using lp min z);"""
    assert run(text)["y"]["level"].sum() == kept


@ON_GAMS
def test_column_generation_reaches_the_optimum_of_all_patterns(backend):
    result = rdl.Model(ROOT / "tests/cases/runs/patterns.gms").solve(backend=backend)
    assert (result.objective, len(result.solves) > 1) == (pytest.approx(452.25), True)


def test_marks_for_editors_and_for_miro_change_nothing(written):
    text = """$onFold
$if not set folder $setGlobal folder data\\
$onExternalInput
Scalar least / 4 /;
$offExternalInput
$offFold
Variable z; Equation e; e.. z =g= least; Model m / all /; solve m using lp min z;"""
    assert rdl.Model(written("m.gms", text)).solve(backend="gms-open").objective == 4


def final(written, text, name):
    return rdl.Model(written("m.gms", text)).solve(backend="gms-open")[name]["value"].tolist()


def test_solves_on_the_grid_come_back_when_they_are_collected(written):
    text = """Set s / 1*3 /; Scalar least, early; Parameter h(s), found(s);
        Variable z; Equation e; e.. z =g= least; Model m / all /;
        m.solveLink = %solveLink.asyncGrid%;
        loop(s, least = 10*ord(s); solve m using lp min z; h(s) = m.handle);
        early = z.l;
        repeat
            display$readyCollect(h) 'waiting';
            loop(s$handleCollect(h(s)),
                found(s) = z.l + early;
                display$handleDelete(h(s)) 'not deleted');
        until sum(s, handleStatus(h(s))) = 0;"""
    assert final(written, text, "found") == [10, 20, 30]


def test_repeat_needs_no_brackets(written):
    text = """Scalar a / 0 /, b, n / 0 /; Variable z; Equation e; e.. z =g= 1; Model m / all /;
        repeat a = a + 1; b = 0;
            repeat
                b = b + 1; n = n + 1
            until b = a; until a = 4; n = 2*n;
        solve m using lp min z;"""
    assert final(written, text, "n") == [2 * (1 + 2 + 3 + 4)]


def test_a_linear_square_system_is_solved_and_a_singular_one_refused(written):
    text = """Variables x, y; Equations a, b; a.. x + y =e= 5; b.. x {} y =e= 1; Model m / all /;
        solve m using cns; Scalar product; product = x.l * y.l;"""
    assert final(written, text.format("-"), "product") == [6]
    with pytest.raises(rdl.ModelError, match="a cns that is singular"):
        final(written, text.format("+"), "product")


def test_errorlevel_is_the_exit_code_of_the_last_command(written):
    text = """Variable z; Equation e; Scalar code; execute 'exit 3'; code = errorLevel;
        e.. z =g= code; Model m / all /; solve m using lp min z;"""
    with pytest.warns(rdl.InputWarning, match="exit code 3"):
        result = rdl.Model(written("m.gms", text), allow_commands=True).solve(backend="gms-open")
    assert result.objective == 3
