"""Models with names, data and solve statements of their own."""

import csv
import subprocess
from shutil import which

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, brute_force, cli, cli_json, examples

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.options import Options
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.solvers import highs

CASES, OWN = ROOT / "tests/cases/formulations", ROOT / "tests/models"
GOOD = [CASES / "good_positions.gms", CASES / "good_pairs.mod"]
JOBS = numbered([[5, 1, 7, 2], [2, 8, 1, 4], [6, 6, 2, 9], [1, 3, 9, 1], [4, 2, 2, 8]])


def changed(folder, path, *pairs):
    text = path.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    (folder / path.name).write_text(text)
    return folder / path.name


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(row, id=row["file"], marks=[pytest.mark.exhaustive] * (not row["bind"]))
        for row in csv.DictReader((CASES / "expected.csv").read_text().splitlines())
    ],
)
def test_the_samples_get_their_verdicts_with_no_flag(case):
    report = rdl.audit(CASES / case["file"])
    assert (report.verdict, report.classical) == (case["verdict"], True)
    assert "classical flow shop" in str(report)
    if case["bind"]:
        assert report.binding[0] == case["bind"]
        assert len(report.counterexample.instance.types) <= 2
        assert report.counterexample.cause == (
            "overtaking" if "overtaking" in case["file"] else None
        )


@pytest.mark.parametrize("model", GOOD, ids=lambda path: path.name)
@pytest.mark.parametrize("vendor", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
def test_solve_puts_our_instance_in_the_place_of_its_data(model, vendor, request):
    names = ("gams", "ampl") if vendor else ("gms-open", "mod-open")
    if vendor:
        request.getfixturevalue("standins")
    before = model.read_bytes()
    result = rdl.solve(JOBS, model=model, backend=names[model.suffix == ".mod"], start=JOBS.types)
    assert (result.status, result.makespan) == ("optimal", brute_force(JOBS))
    assert result.settings["binding"][0].startswith("times=")
    assert model.read_bytes() == before


def test_a_set_is_not_taken_for_the_machines_by_its_size_alone(small):
    result = rdl.solve(small, model=OWN / "batches.gms", backend="gms-open")
    assert (result.makespan, "lots=slot" in result.settings["binding"]) == (
        brute_force(small),
        True,
    )


def test_lots_are_found_by_trial_and_ordered_sets_need_no_ampl(small):
    result = rdl.solve(small, model=OWN / "ordered.mod", backend="mod-open")
    assert result.makespan == brute_force(small)
    assert {"lot_sizes=a", "lot_counts=b", "sequence=pick(position,type)"} < set(
        result.settings["binding"]
    )


@pytest.mark.parametrize("command", ["solve", "compare", "validate"])
def test_a_model_with_no_lots_refuses_an_instance_with_lots(table, command):
    assert "has no lots" in cli_json(command, table, "--model", GOOD[0], code=2)["error"]


def test_named_labels_are_kept_and_an_export_runs_by_itself(tmp_path):
    model = changed(
        tmp_path, GOOD[0], ("=g= ends(st,slot);\nModel", "=g= ends('sand','d');\nModel")
    )
    rdl.export(JOBS, tmp_path / "out", to="gams", model=model)
    matrix = reader.compile_file(tmp_path / "out/run.gms").first_model().matrix
    assert highs.solve(matrix, Options()).objective == pytest.approx(brute_force(JOBS))
    assert "machine,sand,M4" in (tmp_path / "out/names.csv").read_text()


@pytest.mark.skipif(not which("glpsol"), reason="glpsol is not installed")
def test_an_exported_mod_file_runs_in_glpsol(tmp_path):
    rdl.export(JOBS, tmp_path, to="ampl", model=GOOD[1])
    command = ["glpsol", "-m", "good_pairs.mod", "-d", "good_pairs.dat", "-o", "out.txt"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert f"span = {brute_force(JOBS)} " in (tmp_path / "out.txt").read_text()


def test_all_data_that_cannot_be_sized_is_named_at_once(tmp_path):
    model = changed(
        tmp_path,
        GOOD[1],
        (
            "var worst;",
            "var worst; param setup {1..n, 1..n}; param ready {1..n}; param each {1..n};",
        ),
        ("C[m,a];", "C[m,a] + setup[a,a] + ready[a] + each[a];"),
    )
    with pytest.raises(
        rdl.ModelError,
        match=r"(?s)setup\(.*ready\(1..n\).*--bind release=ready.*--bind lot_sizes=each",
    ):
        rdl.audit(model)


def test_set_up_times_by_machine_are_not_taken_for_lots(tmp_path):
    pairs = ("var worst;", "var worst; param s {1..m};"), ("C[m,a];", "C[m,a] + s[m];")
    with pytest.raises(rdl.ModelError, match=r"s\(1..m\)\nBound so far: times=T\(machine,job\)"):
        rdl.audit(changed(tmp_path, GOOD[1], *pairs))


def test_a_list_of_its_own_labels_is_not_kept_in_silence(tmp_path):
    pairs = (
        ("param slots", "set SKIP dimen 2 := {('cut','weld')};\nparam slots"),
        ("ord(s) > 1", "ord(s) > card(SKIP)"),
    )
    with pytest.raises(rdl.ModelError, match="SKIP.*--bind keep=SKIP"):
        rdl.audit(changed(tmp_path, OWN / "ordered.mod", *pairs))


def test_an_objective_of_idle_time_is_named():
    fault = rdl.audit(OWN / "idle_time.gms").counterexample
    assert (fault.cause, "idle time" in fault.detail) == ("offset", True)


@pytest.mark.exhaustive
@pytest.mark.parametrize("file", ["good_pairs.mod", "bad_pairs_overtaking.mod"])
def test_a_fixed_big_m_is_told_apart_from_logic(tmp_path, file):
    model = changed(tmp_path, CASES / file, ("sum {r in 1..m, a in 1..n} T[r,a]", "60"))
    fault = rdl.audit(model).counterexample
    assert fault.cause == ("big_m" if "good" in file else "overtaking")
    assert "big-M of 60 is too small. It fails from a makespan of 61" in fault.detail


def test_symmetry_breaking_passes_on_optima_alone(tmp_path):
    rule = (
        "s.t. twins {a in 1..n-1: forall {r in 1..m} T[r,a] = T[r,a+1]}: before[a,a+1] = 1;\nsolve;"
    )
    model, twins = (
        changed(tmp_path, GOOD[1], ("solve;", rule)),
        [numbered([[1, 2], [1, 2], [3, 1]])],
    )
    assert rdl.audit(model, instances=twins).counterexample.kind == "cuts_off"
    report = rdl.audit(model, instances=twins, optima_only=True)
    assert (report.ok, report.sequences, "weaker" in str(report)) == (True, 0, True)


def test_with_no_sequence_the_optima_still_show_a_fault():
    report = rdl.audit(CASES / "bad_positions_wrong_station.gms", bind="sequence=none")
    assert (report.verdict, report.optima_only) == ("counterexample", True)
    assert len(report.counterexample.instance.types) == 1


@pytest.mark.parametrize(
    ("bind", "cause"),
    [
        ("times", "ROLE=NAME"),
        ("speed=T", "no role"),
        ("times=Q(job,machine)", "has no Q"),
        ("times=T(job,job)", "job and machine"),
        ("times=worst", "cannot be that"),
    ],
)
def test_a_bad_bind_is_explained(bind, cause):
    assert cause in cli_json("audit", GOOD[1], "--bind", bind, code=2)["error"]


@pytest.mark.exhaustive
def test_a_study_binds_on_its_workers(tmp_path):
    rdl.write(JOBS, tmp_path / "jobs.csv")
    flags = ["--model", GOOD[1], "--backend", "mod-open", "--bind", "times=T(machine,job)"]
    run = cli("study", tmp_path / "jobs.csv", *flags, "--out", tmp_path / "study")
    assert (run.exit_code, "is bound as times=T" in run.stderr) == (0, True)
    assert f'"makespan": {brute_force(JOBS)}' in (tmp_path / "study/journal.jsonl").read_text()


@settings(max_examples=examples(25))
@given(st.data())
def test_a_damaged_model_is_solved_or_refused_in_words(tmp_path, data):
    path = data.draw(st.sampled_from([*GOOD, OWN / "ordered.mod", OWN / "idle_time.gms"]))
    words = path.read_text().split(" ")
    words[data.draw(st.integers(0, len(words) - 1))] = data.draw(st.sampled_from(["", *words]))
    (tmp_path / path.name).write_text(" ".join(words))
    try:
        table = rdl.compare(numbered([[1, 2], [3, 1]]), models=[tmp_path / path.name])
    except rdl.RdlError as error:
        assert path.name in str(error) or isinstance(error, rdl.SolveError)
    else:
        assert table.optimum[0] == 5
