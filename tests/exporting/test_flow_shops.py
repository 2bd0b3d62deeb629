import re
import shutil
import subprocess
from dataclasses import replace

import highspy
import pytest
from support import AWKWARD_NAMES, MODELS, ROOT, best_rank, brute_force, canonical, cli, table_rows

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.options import Options
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.opening import opened
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.solvers import highs

# Several sequences have the least tardiness, and they differ in makespan.
TIED = replace(
    numbered([[5, 1], [1, 5], [2, 2]], [1, 2, 1], [2, 1, 1]),
    orders=[("A", "T3", 1, 3, 0, 2), ("B", "T1", 1, 40, 4), ("C", "T2", 2)],
)
SCRIPTS = {"gams": "run.gms", "ampl": "orders.run"}
needs_glpsol = pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")


def exported(table, model, to, *flags):
    folder = table.parent / "new folder" / to
    assert (
        cli("export", table, "--model", model, "--to", to, "--out", folder, *flags).exit_code == 0
    )
    return folder


@pytest.mark.parametrize("model", [*MODELS, ROOT / "tests/models/positions.gms"])
def test_a_gams_folder_stands_alone(table, small, model):
    folder = exported(table, model, "gams", "--time-limit", 60)
    request = next(reader.compile_file(folder / "run.gms").run())
    assert highs.solve(request.matrix, Options()).objective == pytest.approx(brute_force(small))
    assert request.options["mip"] == "cplex"
    assert request.model.attributes == {
        "threads": 2,
        "reslim": 60,
        "optcr": 0,
        "optca": 0,
        "optfile": 1,
    }
    assert (folder / "cplex.opt").read_text() == "parallelmode 1\n"


@needs_glpsol
@pytest.mark.parametrize("model", MODELS)
def test_an_ampl_folder_gives_the_optimum_through_glpsol(table, small, model):
    folder = exported(table, model, "ampl")
    command = ["glpsol", "-m", f"{model}.mod", "-d", f"{model}.dat", "-o", "out.txt"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    assert re.search(
        rf"INTEGER OPTIMAL\nObjective: +makespan = {brute_force(small)} ",
        (folder / "out.txt").read_text(),
    )
    script = (folder / f"{model}.run").read_text()
    assert "option cplex_options 'threads=2 timelimit=600 mipgap=0';" in script


@pytest.mark.parametrize("to", ["mps", "lp"])
@pytest.mark.parametrize("model", [*MODELS, ROOT / "tests/models/big_m.mod"])
def test_mps_and_lp_give_the_optimum_through_highs(table, small, model, to):
    (path,) = exported(table, model, to).glob(f"*.{to}")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(brute_force(small))
    assert re.search(r"[ZX]\(1,1\)", path.read_text())


def test_the_key_gives_names_and_the_time_scale(tmp_path):
    rdl.export(rdl.read("example"), tmp_path, to="ampl")
    key = {(row["kind"], row["number"]): row["name"] for row in table_rows(tmp_path / "names.csv")}
    assert (key["type", "2"], key["machine", "6"]) == ("Hood", "Inspect")
    assert ("time scale", "2") in key


def test_an_export_never_overwrites_the_model(table, tmp_path):
    (tmp_path / "mine.mod").write_text(canonical("lot.mod"))
    run = cli("export", table, "--model", tmp_path / "mine.mod", "--to", "ampl", "--out", tmp_path)
    assert (run.exit_code, "never overwritten" in run.stderr) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["line.csv", "mine.mod"]


@pytest.mark.parametrize("model", ["ts2", "wilson"])
def test_the_translation_is_our_own_ampl_file(small, tmp_path, model):
    translated = rdl.export(small, tmp_path / "a", to="ampl", model=ROOT / f"gms/{model}.gms")
    canonical_files = rdl.export(small, tmp_path / "b", to="ampl", model=model)
    assert "Translated from" in translated[0].read_text()
    models = (rdl.Model(*paths[:2]) for paths in (translated, canonical_files))
    assert rdl.diff(*models).verdict == "same"


@pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")
@pytest.mark.parametrize(
    "path", [*(f"gms/{name}.gms" for name in MODELS), "tests/models/positions.gms"]
)
def test_a_translation_takes_the_data_of_another_flow_shop(small, tmp_path, path):
    other = numbered([[5, 1], [1, 5], [2, 3], [4, 4]], [2, 1, 3, 1], [1, 2, 1, 1])
    mod = rdl.export(small, tmp_path / "a", to="ampl", model=ROOT / path)[0]
    dat = rdl.export(other, tmp_path / "b", to="ampl", model=ROOT / path)[1]
    rdl.export(other, tmp_path / "c", to="gams", model=ROOT / path)
    assert rdl.diff(tmp_path / "c/run.gms", rdl.Model(mod, dat)).verdict == "same"


def results_by_glpsol(folder, stem):
    """Run the script's statements for its results. MathProg has no `let`, and cannot sort them."""
    script = (folder / f"{stem}.run").read_text(encoding="utf-8")
    declared, data, ending = re.split(r"(?m)^(?:data|model);\n", script)
    ending = re.sub(r"(?ms)^if .*?^};|^close .*?;|^printf 'status.*?;", "", ending)
    ending = re.sub(r"(?m)^let ", "param ", ending)
    ending = re.sub(r"rdl_2 in setof .*,\n", "", ending)
    model = (folder / f"{stem}.mod").read_text(encoding="utf-8").removesuffix("end;\n")
    declared = declared[declared.index("set rdl_labels1") :]
    text = f"{model}{declared}solve;\n{ending}end;\n"
    (folder / "all.mod").write_text(text, encoding="utf-8")
    (folder / "names.dat").write_text(f"data;\n{data}end;\n", encoding="utf-8")
    command = ["glpsol", "-m", "all.mod", "-d", f"{stem}.dat", "-d", "names.dat"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    return table_rows(folder / "results.csv")


@needs_glpsol
def test_the_results_are_in_the_users_names_and_units(tmp_path):
    names = ['it\'s "x"', "a,b", "=SUM(A1)"]
    instance = replace(
        numbered([[5, 1], [1, 5], [2, 3]], [1, 1, 1], [1, 1, 1]), types=names, scale=2
    )
    rdl.export(instance, tmp_path, to="ampl", model="ts2")
    makespan, *places = results_by_glpsol(tmp_path, "ts2")
    # Johnson's rule gives this sequence, and no other is as short.
    assert (makespan["symbol"], makespan["value"]) == ("makespan", "5")
    assert sorted((record["label_2"], record["label_1"]) for record in places) == [
        ("1", "a,b"),
        ("2", "'=SUM(A1)"),
        ("3", 'it\'s "x"'),
    ]


@pytest.mark.parametrize("to", ["gams", "ampl"])
def test_any_name_stays_text_in_a_script(tmp_path, to):
    names = [*AWKWARD_NAMES, "%gams.workDir%", "a;\nabort 1;"]
    instance = replace(
        numbered([[1]] * len(names), [1] * len(names), [1] * len(names)), types=names
    )
    rdl.export(instance, tmp_path, to=to, model="lot")
    result = rdl.Model(tmp_path / {"gams": "run.gms", "ampl": "lot.run"}[to]).solve()
    assert result.objective == pytest.approx(len(names))


def run_script(path, fails_at=None):
    """Run an exported script in our own reader. One solve may end with no solution."""
    matrices = []

    def solve(matrix, name):
        matrices.append(matrix)
        if len(matrices) == fails_at:
            return Solution(stop_reason="time_limit", message="")
        return highs.solve(matrix, Options())

    records = opened(path).text().run(solve, Allowance())
    return records, len(matrices)


def figure(records, name):
    return records[f"rdl_{name}"]().columns["value"].item()


@pytest.mark.parametrize("to", SCRIPTS)
def test_the_second_solve_settles_the_makespan(tmp_path, to):
    rdl.export(TIED, tmp_path, to=to)
    records, solves = run_script(tmp_path / SCRIPTS[to])
    assert solves == 2
    assert (figure(records, "tardiness"), figure(records, "makespan")) == pytest.approx(
        best_rank(TIED)
    )


@pytest.mark.parametrize("to", SCRIPTS)
def test_the_first_answer_stands_if_the_second_solve_finds_none(tmp_path, to):
    rdl.export(TIED, tmp_path, to=to)
    records, solves = run_script(tmp_path / SCRIPTS[to], fails_at=2)
    tardiness, makespan = best_rank(TIED)
    assert (solves, figure(records, "tardiness")) == (2, pytest.approx(tardiness))
    assert round(figure(records, "makespan")) >= makespan


def test_the_second_solve_has_a_start_and_only_the_time_that_is_left(tmp_path):
    rdl.export(TIED, tmp_path, to="gams", time_limit=60)
    assert "mipstart 1" in (tmp_path / "cplex.op2").read_text()
    limits = []
    for request in reader.compile_file(tmp_path / "run.gms").run():
        if isinstance(request, reader.SolveRequest):
            limits.append(request.model.attributes["reslim"])
            request.store(highs.solve(request.matrix, Options()))
            request.model.attributes["etsolve"] = 25
    assert limits == [60, 35]


def test_a_script_fails_where_there_is_no_solution(tmp_path):
    rdl.export(TIED, tmp_path, to="gams")
    with pytest.warns(rdl.InputWarning, match="abort: there is no solution"):
        run_script(tmp_path / "run.gms", fails_at=1)
    rdl.export(TIED, tmp_path, to="ampl")
    assert "    exit 1;" in (tmp_path / "orders.run").read_text()
    assert run_script(tmp_path / "orders.run", fails_at=1)[1] == 1


@pytest.mark.parametrize(("suffix", "to"), [("mod", "ampl"), ("gms", "gams"), ("gms", "ampl")])
def test_a_variant_is_exported_with_its_further_data(tmp_path, suffix, to):
    model = ROOT / f"examples/idle_energy.{suffix}"
    data = ["--data", f"idlePower={ROOT / 'examples/power.csv'}", "--data", "cap=330"]
    run = cli("export", "example", "--model", model, *data, "--to", to, "--out", tmp_path)
    assert run.exit_code == 0 and "diff finds it the same" in run.stdout
    script = (tmp_path / {"gams": "run.gms", "ampl": "idle_energy.run"}[to]).read_text()
    assert "Inspect" in script


def test_a_users_gams_file_keeps_its_words_and_gains_no_second_solve(table, tmp_path):
    model = tmp_path / "mine.gms"
    text = (ROOT / "tests/models/positions.gms").read_text()
    model.write_text(f"$title Our paint line\nScalar spare 'kept for later' / 1 /;\n{text}")
    whole = "".join(file.read_text() for file in exported(table, model, "gams").glob("*.gms"))
    assert "Our paint line" in whole and "kept for later" in whole
    assert "allowedTardiness" not in whole
