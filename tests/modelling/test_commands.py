"""`run` and `show` take any model, and `sweep` runs its scenarios."""

import csv
import inspect
import json
import shlex

import pandas as pd
import pytest
from support import ROOT, cli, cli_json

import rdl_bridge as rdl
from rdl_bridge.modelling import files
from rdl_bridge.modelling.options import SolverKeywords, SolverOptions
from rdl_bridge.modelling.solvers import highs

RUNS = ROOT / "tests/cases/runs"
DEPOTS, DATA = ROOT / "examples/depots.mod", ROOT / "examples/depots"
OPEN = ("--backend", "mod-open")
LINE = """param a default 1; param b default 0; param c = a + b;
    var x <= 10; minimize z: x; r: a * x >= b;"""


@pytest.mark.parametrize(
    "case",
    list(csv.DictReader((RUNS / "expected.csv").read_text().splitlines())),
    ids=lambda case: case["file"],
)
def test_each_case_gives_its_objective(case, monkeypatch):
    monkeypatch.chdir(RUNS)
    backend = "gms-open" if case["file"].endswith(".gms") else "mod-open"
    answer = cli_json("run", case["file"], *shlex.split(case["flags"]), "--backend", backend)
    assert (answer["status"], answer["objective"]) == (
        "optimal",
        pytest.approx(float(case["objective"])),
    )


def test_data_files_lists_and_outputs(tmp_path, written):
    need = written("few.csv", "shop,value\nWien,10\n")
    km = written("km.csv", "depot,shop,value\n007,Wien,100\n7,Wien,50\n")
    run = cli(
        "run",
        DEPOTS,
        km,
        "--data",
        f"need={need}",
        "--data",
        "depot=7,007",
        "--out",
        tmp_path / "r.json",
        *OPEN,
    )
    assert (run.exit_code, run.stdout.splitlines()[0]) == (
        0,
        "Objective 360, optimal by the solver",
    )
    opened = json.loads((tmp_path / "r.json").read_text())["variables"]["open"]
    assert opened == [{"depot": 7, "value": 1}, {"depot": "007", "value": 0}]


def test_an_infeasible_model_prints_its_conflict():
    run = cli("run", DEPOTS, DATA, "--data", "capacity=0", *OPEN)
    assert (run.exit_code, "cannot hold together" in run.stdout, "supply[Győr]" in run.stdout) == (
        1,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run"], "name a model file"),
        (["run", "example"], "name its model with --model"),
        (["run", "absent.gms"], "no such model file"),
        (["run", DEPOTS, "--backend", "gms-open"], "use ampl or mod-open"),
        (["run", DEPOTS, "--buffers", "1"], "--buffers is for a flow shop"),
        (["run", DEPOTS, "--warm-start"], "--warm-start is for a flow shop"),
        (["run", DEPOTS, DATA, "--out", DATA / "km.csv"], "never overwritten"),
        (["run", DEPOTS, DATA, "--out", "r.png"], "must be one of"),
        (["run", DEPOTS, DATA, DATA / "km.csv"], "km is given twice"),
        (["run", DEPOTS, "--sweep", "rates=1"], "did you mean 'rate'"),
        (["run", DEPOTS, "--root", DATA], "no folder above"),
        (["run", "example", "--model", DEPOTS, "--sweep", "rate=1"], "with no flow shop"),
        (["show", DEPOTS, "--data", DATA, "--rows", "demands"], "did you mean 'demand'"),
    ],
)
def test_a_mistake_is_explained(arguments, said):
    run = cli(*arguments)
    assert (run.exit_code, said in run.stderr) == (2, True), run.stderr


@pytest.mark.parametrize("model", [DEPOTS, DEPOTS.with_suffix(".gms")])
def test_show_lists_symbols_needs_size_and_rows(model):
    assert cli_json("show", model)["needs_data"] == ["depot", "shop", "km", "need"]
    shown = cli_json("show", "--model", model, "--data", DATA, "--rows", "demand")
    objective = model.suffix == ".gms"
    size = {
        "rows": 7 + objective,
        "columns": 15 + objective,
        "integer_columns": 3,
        "nonzeros": 27 + 16 * objective,
    }
    assert (shown["needs_data"], shown["statistics"]) == ([], size)
    assert (
        shown["rows"][1]
        == "demand[Graz]: ship[Győr,Graz] + ship[Sopron,Graz] + ship[Passau,Graz] >= 35"
    )
    assert "needs data for depot, shop, km, need" in repr(rdl.Model(model))


def test_a_sweep_reads_once_and_survives_a_failed_point(written, monkeypatch):
    model = rdl.Model(written("m.mod", LINE))
    monkeypatch.setattr(files, "read_bytes", None)
    table = model.sweep(
        {"a": [2, float("nan")], "b": {"low": 4, "high": 40}}, ["x", "c"], backend="mod-open"
    )
    assert list(table) == ["a", "b", "status", "objective", "bound", "seconds", "message", "x", "c"]
    assert table["status"].tolist() == ["optimal", "infeasible", "error", "error"]
    assert (table["b"][1], table["objective"][0], table["x"][0], table["c"][1]) == (
        "high",
        2,
        2,
        42,
    )
    assert "a is nan" in table["message"][2]
    for scenarios in ([{"b": 3}, {"a": 2, "b": 3}], pd.DataFrame({"a": [1, 2], "b": 3})):
        assert model.sweep(scenarios, backend="mod-open")["objective"].tolist() == [3, 1.5]


def test_an_interrupted_sweep_keeps_its_rows(written, monkeypatch):
    def solve(matrix, options, start, solve=highs.solve):
        if matrix.row_lower[0] == 3:
            raise KeyboardInterrupt
        return solve(matrix, options)

    monkeypatch.setattr(highs, "solve", solve)
    with pytest.warns(rdl.InputWarning, match="interrupted after 3 of 4"):
        table = rdl.Model(written("m.mod", LINE)).sweep({"b": [1, 2, 3, 4]}, backend="mod-open")
    assert table["status"].tolist() == ["optimal", "optimal", "no_solution"]


def test_a_sweep_on_the_command_line(written, tmp_path):
    answer = cli_json(
        "run", written("m.mod", LINE), "--sweep", "b=1,2.5", "--out", tmp_path / "s.csv", *OPEN
    )
    assert (
        [run["objective"] for run in answer["runs"]]
        == pd.read_csv(tmp_path / "s.csv")["b"].tolist()
        == [1, 2.5]
    )


def test_auto_takes_the_vendor_where_it_works(standins, written):
    assert rdl.Model(written("m.mod", LINE)).solve().backend == "ampl"


def test_the_typed_keywords_are_the_options():
    assert list(SolverKeywords.__annotations__) == list(inspect.signature(SolverOptions).parameters)


def test_a_value_that_is_given_by_name_replaces_that_of_a_data_file(tmp_path):
    model, data = tmp_path / "m.mod", tmp_path / "m.dat"
    model.write_text("param a; param b; var x >= a + b; minimize o: x;")
    data.write_text("param a := 1; param b := 20;")
    assert cli_json("run", model, data, "--data", "a=3", "--backend", "mod-open")["objective"] == 23
    with pytest.warns(rdl.InputWarning, match="m.dat: left out a"):
        rdl.Model(model, [data, {"a": 3}])


def test_the_root_of_a_diff_may_lie_above_one_model_alone(tmp_path):
    (tmp_path / "gams/model").mkdir(parents=True)
    (tmp_path / "gams/data.inc").write_text("Scalar a / 3 /;")
    first, second = tmp_path / "gams/model/m.gms", tmp_path / "m.mod"
    first.write_text("""$include ../data.inc
        Variable x; Equation e; e.. x =g= a; Model m / all /; solve m using lp min x;""")
    second.write_text("var x >= 3; minimize o: x;")
    assert cli_json("diff", first, second, "--root", tmp_path / "gams")["verdict"] == "same"
