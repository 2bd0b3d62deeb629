"""We replace a model's data, and nothing else."""

import csv
import json
import re
import shutil
from itertools import permutations, product

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import ROOT, brute_force, cli, cli_json, examples, gdx_records

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.milp import catalogue
from rdl_bridge.flowshop.milp.binding.entry import bind_model
from rdl_bridge.flowshop.milp.binding.flags import ROLES
from rdl_bridge.flowshop.options import Options
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.solvers import highs

CASES = ROOT / "tests/cases/models"
THREE = numbered([[4, 1], [1, 5], [3, 3]])
JOBS = numbered([[5, 1, 7, 2], [2, 8, 1, 4], [6, 6, 2, 9], [1, 3, 9, 1], [4, 2, 2, 8]])
BEST = brute_force(JOBS)


@pytest.fixture
def changed(tmp_path):
    def copy(name, *pairs):
        text = (CASES / name).read_text()
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return copy


def on_the_open_route(model):
    return rdl.solve(JOBS, model=model, backend=f"{model.suffix[1:]}-open").objective


def exported(model, instance=JOBS):
    rdl.export(
        instance, model.parent / "out", to="gams" if model.suffix == ".gms" else "ampl", model=model
    )
    return (model.parent / "out" / model.name).read_text()


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            row, id=row["file"], marks=pytest.mark.exhaustive if row["right"] == "passed" else ()
        )
        for row in csv.DictReader((CASES / "expected.csv").read_text().splitlines())
    ],
)
def test_each_case_has_its_outcome(case, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(CASES, tmp_path / "cases"))
    run = cli(*case["command"].replace("{}", case["file"]).split(), "--json")
    answer = json.loads(run.stdout)
    if run.exit_code == 2:
        assert case["or_a_refusal_naming"] and case["or_a_refusal_naming"] in answer["error"]
    elif case["right"] == "exported":
        matrix = reader.compile_file(tmp_path / "cases/exported/run.gms").first_model().matrix
        assert highs.solve(matrix, Options()).objective == brute_force(rdl.read("four.csv"))
    elif case["right"].isdecimal():
        assert answer["objective"] == int(case["right"])
    else:
        assert case["right"] in (answer["verdict"], "any")


@pytest.mark.parametrize(
    "name", ["machines_from_zero.mod", "prevw.mod", "equals_in_condition.mod", "implication.mod"]
)
def test_ampl_gets_the_users_own_declarations(changed, name):
    assert exported(changed(name)).strip() == (CASES / name).read_text().strip()


def test_only_the_replaced_definitions_go_and_commands_follow_the_data(changed):
    model = changed(
        "initial_value.mod",
        ("param n; param m;", "param n := 3 integer; param m, = 2; # sizes\nparam fee = 2;"),
        ("done[n,m];", "done[n,m] + fee; display n;\nfix put[1,1] := 0; solve; fix put;"),
    )
    assert exported(model).startswith("param n  integer; param m; # sizes\nparam fee = 2;")
    script = (model.parent / "out/initial_value.run").read_text()
    assert re.findall(r"(?m)^(data(?= )|fix.*|solve)", script) == [
        "data",
        "fix put[1,1] := 0;",
        "solve",
    ]


@pytest.mark.exhaustive
def test_ampl_itself_is_given_the_commands_and_the_chosen_objective(changed, standins):
    commands = "minimize more: done[n,m] + fee; objective more; let fee := 2 * n;"
    model = changed("data_in_folder.mod", ("+ fee;\ndata inputs/fee.dat;", f"; {commands}"))
    assert rdl.run(THREE, model, backend="ampl").objective == brute_force(THREE) + 6


@pytest.mark.parametrize(
    ("name", "pairs", "sequence"),
    [
        ("piecewise.mod", [], "put"),
        ("call.gms", [("rng=A1", "\n$libInclude rank")], "put_in"),
    ],
)
def test_an_assignment_is_found_in_a_model_that_only_the_vendor_can_build(
    changed, name, pairs, sequence
):
    binding = bind_model(catalogue.find_any(changed(name, *pairs)))
    assert binding.described()[-1] == f"sequence={sequence}(job,position)"


@pytest.mark.parametrize(
    "given_by",
    [
        "read n, m, {j in 1..n, r in 1..m} t[j,r] < times.txt;",
        "let n := 3; let m := 2; for {j in 1..n} { let {r in 1..m} t[j,r] := Uniform(1, 9); }",
        'table times IN "CSV" "times.csv": [job, unit], t ~ minutes;',
    ],
)
def test_commands_that_only_give_the_replaced_data_are_dropped(changed, given_by):
    assert (
        on_the_open_route(changed("empty_statement.mod", ("done[n,m];", f"done[n,m]; {given_by}")))
        == BEST
    )


def test_a_command_that_changes_the_times_is_not_dropped(changed):
    scaled = "done[n,m]; let {j in 1..n, r in 1..m} t[j,r] := 2 * t[j,r];"
    with pytest.raises(rdl.SolveError, match="above the simulated makespan"):
        on_the_open_route(changed("empty_statement.mod", ("done[n,m];", scaled)))


@pytest.mark.exhaustive
def test_a_data_file_belongs_to_the_cache_the_key_and_the_task(changed, tmp_path):
    model = changed("data_in_folder.mod", ("default 0", "default 5"))
    (tmp_path / "inputs").mkdir()
    rdl.write(THREE, tmp_path / "three.csv")
    flags = ["--model", model, "--backend", "mod-open", "--out", tmp_path / "study"]
    for fee in (0, 7):
        (tmp_path / "inputs/fee.dat").write_text(f"param fee := {fee};")
        assert rdl.audit(model, instances=[THREE]).ok == (not fee)
        cli("study", tmp_path / "three.csv", *flags)
    first, second = map(json.loads, (tmp_path / "study/journal.jsonl").read_text().splitlines())
    assert first["result"]["makespan"] == brute_force(THREE)
    assert second["wrong_answer"] and first["key"] != second["key"]


@pytest.mark.parametrize(
    "times",
    [
        "set OPS within J cross U; param t {OPS};",
        "set OPS := {J, U}; param t {(j,r) in OPS};",
        "set OPS := setof {j in J, r in U} (j,r); param t {OPS};",
    ],
)
def test_times_may_be_over_a_set_of_pairs(changed, times):
    assert on_the_open_route(changed("cross.mod", ("param t {J cross U};", times))) == BEST


def test_the_pairs_may_be_all_that_is_given(changed):
    derived = "set OPS dimen 2; param t {OPS};"
    derived += "set J := setof {(j,r) in OPS} j; set U := setof {(j,r) in OPS} r;"
    model = changed("cross.mod", ("set J; set U;\nparam t {J cross U};", derived))
    assert on_the_open_route(model) == BEST


def test_three_shifts_do_not_become_five_for_five_jobs(changed):
    shifts = (
        "set SHIFTS := {'early', 'late', 'night'}; var crew {J, SHIFTS} binary;"
        "s.t. one {j in J}: sum {s in SHIFTS} crew[j,s] = 1;"
        "minimize span: card(SHIFTS) + done[card(J),card(U)];"
        "data; set J := 1 2 3; set U := 1 2;"
    )
    model = changed("cross.mod", ("minimize span: done[card(J),card(U)];", shifts))
    assert rdl.run(JOBS, model, backend="mod-open").objective == pytest.approx(BEST + 3)


@pytest.mark.parametrize(
    "pairs",
    [
        [("$(ord(unit) = %NM%).. span =g= done(slot,unit)", ".. span =g= done(slot,'u%NM%')")],
        [("u1*u%NM%", "u1*u2")],
        [("$set NM 2", "$if not set NM $set NM 2\n$eval BUT %NM%-1"), ("= %NM%)", "> %BUT%)")],
        [("= %NM%)", "= last)"), ("Binary", "Scalar last; last = 2;\nBinary")],
        [("= %NM%)", "= last)"), ("Binary", "Scalar last / %NM% /;\nBinary")],
    ],
)
def test_a_size_in_a_constant_follows_the_instance(changed, pairs):
    assert on_the_open_route(changed("size_in_macro.gms", *pairs)) == BEST


def test_a_constant_that_cannot_follow_is_named(changed):
    pairs = (
        ("u1*u%NM%", "u1*u2"),
        ("$(ord(unit) = %NM%)", ""),
        ("=g= done(slot,unit);\nM", "=g= done(slot,unit)*%NM%;\nM"),
    )
    assert (
        "`$set NM 2` stays" in rdl.audit(changed("size_in_macro.gms", *pairs)).counterexample.detail
    )
    square = changed("size_in_macro.gms", ("NM 2", "NM 3"), ("a1*a3", "a1*a%NM%"))
    with pytest.raises(rdl.ModelError, match=r"`\$set NM` is the size of job and unit"):
        on_the_open_route(square)


CALL = "$call gdxxrw times.xlsx par=minutes rng=A1"


@pytest.mark.parametrize(
    "text",
    [
        "$onMultiR\n$call csv2gdx times.csv\n$gdxIn times\n$loadR minutes\n$gdxIn",
        "File f;\n$onPut\nSet nonsense\n$offPut\nexecute 'ls';\nexecute_load 'times', minutes;",
        "$onEcho > task.txt\npar=minutes\n$offEcho\n$gdxOut copy\n$unload\n$gdxOut",
        "$onEcho > more.inc\nScalar more / 1 /;\n$offEcho\n$include more.inc\nmore = more + 1;",
        "embeddedCode Python:\nx = {1: 2}; print(x)\nendEmbeddedCode minutes",
        "loop(o, minutes(o,st) = uniformInt(1, 9); display minutes;);",
        "File f; Scalar n / 0 /; loop(o, put f o.tl /; f.nd = 0; n = n + 1; putclose f);",
    ],
)
def test_what_only_fetches_or_reports_data_stops_nobody(changed, text):
    model = changed("call.gms", (CALL, text))
    assert not re.search(
        r"(?i)\$call|\bput\b|execute\b|execute_load|embedded|\bf\b", exported(model)
    )
    assert on_the_open_route(model) == BEST


def test_a_table_whose_rows_a_command_would_fetch_is_filled(changed):
    rows = (CASES / "call.gms").read_text().partition("Table minutes(o,st)\n")[2].partition(";")[0]
    model = changed(
        "call.gms",
        (CALL, ""),
        (rows, "$include times.inc\n"),
        ("Table", "$call xls2gms o=times.inc\nTable"),
    )
    assert on_the_open_route(model) == BEST


@pytest.mark.parametrize(
    "text",
    [
        "$libinclude rank minutes",
        "minutes(o,st) = minutes(o,st) + 0*execseed;",
        "$if not solver cplex $abort CPLEX is needed",
        "Variable spare / lo 1 /;",
    ],
)
def test_what_only_gams_understands_reaches_gams_and_stops_the_open_route(changed, text):
    model = changed("call.gms", (CALL, text))
    assert text in exported(model)
    with pytest.raises(rdl.ModelError, match=r"call\.gms, line 11: .*not supported"):
        on_the_open_route(model)


@pytest.mark.exhaustive
def test_no_number_has_more_digits_than_older_gams_takes(changed, standins, tmp_path):
    model = changed("scalar_equals_size.gms", ("Sets", "$offDigit\nSets"))
    rdl.run(THREE, model, {"price": 2 / 3}, backend="gams", keep_files=tmp_path / "kept")
    text = next(tmp_path.glob(f"kept/*/{model.name}")).read_text()
    assert ("0.666" in text, "$offdigit" in text) == (False, True)
    assert gdx_records(next(tmp_path.glob("kept/*/instance.gdx")))["price"] == {(): 2 / 3}


def test_a_gdx_file_may_hold_an_alias_of_the_universe_and_goes_with_a_study(changed, tmp_path):
    import gams.transfer as transfer
    import gamspy_base

    container = transfer.Container(system_directory=gamspy_base.directory)
    transfer.UniverseAlias(container, "everything")
    transfer.Set(container, "some", records=["a"])
    transfer.Parameter(container, "price", records=1.0)
    container.write(str(tmp_path / "prices.gdx"))
    model = changed("scalar_equals_size.gms", (" / 3 /;", ";\n$gdxIn prices\n$load price\n$gdxIn"))
    rdl.write(JOBS, tmp_path / "jobs.csv")
    cli(
        "study",
        tmp_path / "jobs.csv",
        "--model",
        model,
        "--backend",
        "gms-open",
        "--out",
        tmp_path / "s",
    )
    assert json.loads((tmp_path / "s/journal.jsonl").read_text())["result"]["makespan"] == BEST


def test_due_dates_get_no_advice_about_lots(tmp_path):
    wrong = (CASES / "advice.mod").read_text().replace("done[k,m] - sum", "done[k,1] - sum")
    (tmp_path / "wrong.mod").write_text(wrong)
    assert cli_json("audit", tmp_path / "wrong.mod", code=1)["binding"].count("due=due") == 1
    (tmp_path / "hard.mod").write_text(wrong.replace("late[k] >= done[k,1]", "0 >= done[k,m]"))
    advice = cli_json("audit", tmp_path / "hard.mod", code=2)["error"]
    assert re.findall(r"--bind \S+=due", advice) == ["--bind due=due"]


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("advice.mod", slice(0, None, 2)),
        ("infinity.mod", slice(1, None, 2)),
        ("scalar_equals_size.gms", slice(None)),
    ],
)
def test_no_flag_ends_in_a_traceback(name, share):
    symbols = (
        ["n", "m", "t", "due", "cap", "put", "done"]
        if name.endswith("mod")
        else ["job", "unit", "price", "put1", "span"]
    )
    for role, symbol in list(product(ROLES, symbols))[share]:
        run = cli(
            "audit", CASES / name, "--bind", f"{role}={symbol}", "--time-limit", 0.2, "--json"
        )
        assert {"error", "verdict"} & set(json.loads(run.stdout))


@pytest.mark.parametrize("flags", [{}, {"optima_only": True}])
@pytest.mark.parametrize(
    ("pair", "problem"),
    [
        (("done[n,m];", "sum {k in 1..n} done[k,m];"), "total flow time"),
        (
            (
                "minimize",
                "s.t. on {k in 1..n, r in 2..m}: done[k,r] <= "
                "done[k,r-1] + sum {j in 1..n} t[j,r]*put[j,k]; minimize",
            ),
            "no-wait",
        ),
    ],
)
@pytest.mark.sampled(every=3)
def test_a_model_of_another_problem_is_named_as_one(changed, pair, problem, flags):
    fault = rdl.audit(changed("empty_statement.mod", pair), **flags).counterexample
    assert (fault.cause, problem in fault.detail) == ("other_problem", True)


AMPL = """set {J} ordered; set {U} ordered; {scalars}
param {t} {{{over}}};
set {K} ordered := {base}..card({J}) + {base} - 1;
var x {{{J}, {K}}} binary; var C {{{K}, {U}}} >= 0;
minimize span: C[last({K}), last({U})] + {extra};
once {{j in {J}}}: sum {{k in {K}}} x[j,k] = 1;
full {{k in {K}}}: sum {{j in {J}}} x[j,k] = 1;
down {{k in {K}, r in {U}}}:
  C[k,r] >= (if ord(r) > 1 then C[k,prev(r)]) + sum {{j in {J}}} {t}[{at}]*x[j,k];
along {{k in {K}, r in {U}: ord(k) > {first}}}:
  C[k,r] >= C[k-1,r] + sum {{j in {J}}} {t}[{at}]*x[j,k];
data; set {J} := {jobs}; set {U} := {units};"""
GAMS = """Sets {J} / {jobs} /, {U} / {units} /; Alias ({J}, {K}); {scalars}
Parameter {t}({over}); {t}({over}) = uniformInt(1, 9);
Binary Variable x({J},{K}); Positive Variable C({K},{U}); Variable span;
Equations once({J}), full({K}), down({K},{U}), along({K},{U}), ends({K},{U});
once({J}).. sum({K}, x({J},{K})) =e= 1;
full({K}).. sum({J}, x({J},{K})) =e= 1;
down({K},{U}).. C({K},{U}) =g= C({K},{U}-1) + sum({J}, {t}({over})*x({J},{K}));
along({K},{U})$(ord({K}) > {first})..
  C({K},{U}) =g= C({K}-1,{U}) + sum({J}, {t}({over})*x({J},{K}));
ends({K},{U}).. span =g= C({K},{U}) + {extra};
Model shop / all /; solve shop using mip minimizing span;"""
NAMES = ["A", "B", "mach", "jobs", "Q", "zeit", "W1", "item", "p", "stage"]


@st.composite
def disguises(draw, is_gams):
    """The same model under other names, in another order, from other numbers, with more scalars."""
    J, U, K, t = draw(st.permutations(NAMES))[:4]
    is_turned = draw(st.booleans())

    def members(prefix):
        first, size = draw(st.sampled_from([0, 1, 4])), draw(st.integers(2, 4))
        prefix = prefix if is_gams else draw(st.sampled_from(["", prefix]))
        labels = [f"{prefix}{first + n}" for n in range(size)]
        return ", ".join(draw(st.permutations(labels)) if prefix else labels)

    # The scalars often equal a size, and cancel out only if all keep their values.
    names = draw(
        st.lists(st.sampled_from(["price", "crews", "job_fee", "h"]), unique=True, max_size=3)
    )
    values = {name: draw(st.integers(2, 4)) for name in names}
    form = (
        "Scalar {} / {} /;"
        if is_gams
        else draw(st.sampled_from(["param {} := {};", "param {} default {};"]))
    )
    return {
        "J": J,
        "U": U,
        "K": K,
        "t": t,
        "jobs": members("a"),
        "units": members("u"),
        "over": f"{U},{J}" if is_turned else f"{J},{U}",
        "at": "r,j" if is_turned else "j,r",
        "base": draw(st.sampled_from([0, 1, 5])),
        "scalars": " ".join(form.format(*pair) for pair in values.items()),
        "extra": " + ".join(["0", *(f"{name} - {value}" for name, value in values.items())]),
    }


@pytest.mark.parametrize("suffix", [".mod", ".gms"])
@settings(max_examples=examples(3), phases=[Phase.generate])
@given(st.data())
def test_a_disguise_changes_no_verdict(tmp_path, suffix, source):
    words, model = source.draw(disguises(suffix == ".gms")), tmp_path / f"model{suffix}"
    for first, verdict in ((1, "passed"), (2, "counterexample")):
        model.write_text((GAMS if suffix == ".gms" else AMPL).format(first=first, **words))
        assert rdl.audit(model, instances=[numbered([[5, 1, 7], [2, 8, 1]])]).verdict == verdict
    model.write_text((GAMS if suffix == ".gms" else AMPL).format(first=1, **words))
    times = f"times={words['t']}({'machine,job' if words['at'] == 'r,j' else 'job,machine'})"
    answer = rdl.run(JOBS, model, bind=times, backend=f"{suffix[1:]}-open")
    assert answer.objective == pytest.approx(BEST)


def run_named_machine(model, machines):
    times = {"cut": 10, "weld": 1, "paint": 100}
    rows = [[job, *(times.get(name.lower(), 5) for name in machines)] for job in "AB"]
    instance = rdl.Instance.from_frame(pd.DataFrame(rows, columns=["job", *machines]))
    return rdl.run(instance, model, backend="gms-open").objective, instance


@pytest.mark.parametrize("machines", list(permutations(["cut", "Weld", "paint"])))
def test_a_named_machine_is_the_users_machine_of_that_name(machines):
    objective, instance = run_named_machine(CASES / "named_machine.gms", machines)
    up_to_weld = [name.lower() for name in machines].index("weld") + 1
    assert objective == brute_force(numbered([row[:up_to_weld] for row in instance.ticks]))


@pytest.mark.parametrize("machines", [["cut", "glue", "paint"], ["paint", "weld"]])
def test_a_named_machine_that_the_line_lacks_or_that_may_mean_a_place_is_refused(machines):
    with pytest.raises(rdl.InputError, match="names the machine 'weld'"):
        run_named_machine(CASES / "named_machine.gms", machines)


def test_a_pass_lists_the_data_that_it_never_varied(changed):
    model = changed(
        "defaults_hide_bug.mod",
        ("w[j]*w[j]*T[j]", "w[j]*T[j]"),
        ("-r[j] +", "r[j] + warm_up +"),
        ("param bigM", "param warm_up default 0; param bigM"),
    )
    report = rdl.audit(model, optima_only=True)
    assert {"weight=w", "release=r"} <= set(report.binding)
    assert (report.verdict, list(report.never_varied)) == ("passed", ["warm_up"])
    assert "Never varied, and so not tested: warm_up." in str(report)


@pytest.mark.parametrize("name", ["sites.gms", "sites.mod", "depots.gms", "batches.mod"])
@pytest.mark.parametrize("command", ["audit", "solve"])
def test_a_model_of_another_problem_is_sent_to_run(name, command):
    run = cli(command, CASES.parent / "pairs" / name)
    assert (run.exit_code, "`rdl-bridge run" in run.stderr) == (2, True)


def test_a_missing_model_is_not_sent_to_run():
    run = cli("solve", "absent.mod")
    assert (run.exit_code, "rdl-bridge run" in run.stderr) == (2, False)
