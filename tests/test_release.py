"""What a release offered or stored keeps working."""

import json
import pickle
import shutil

import interface
import pytest
from support import ROOT, brute_force, cli, cli_json, order_in, python, rank

import rdl_bridge as rdl
from rdl_bridge.common import shipped

STORED = ROOT / "tests/stored"


def test_the_released_interface_is_still_there():
    released = interface.released()
    assert len(released) > 700
    assert interface.broken(released) == []


def test_a_program_for_the_first_release_runs(tmp_path):
    assert python((STORED / "program-1.py").read_text(), cwd=tmp_path).stdout == "done\n"


def test_ts2_is_still_the_default_for_the_papers_problem(small, table, tmp_path):
    assert "ts2.mod" in [path.name for path in rdl.export(small, tmp_path / "a", to="ampl")]
    assert cli_json("export", table, "--to", "lp", "--out", tmp_path / "b")["files"][0].endswith(
        "ts2.lp"
    )


def test_pickles_of_the_first_release_open(small):
    instance, result, *errors = pickle.loads((STORED / "objects-1.pickle").read_bytes())
    assert instance == result.instance == small
    assert rdl.solve(instance).makespan == result.schedule.end.max() == brute_force(small)
    assert rdl.Result.from_json(result.to_json()) == result
    assert [type(error).exit_code for error in errors] == [1, 2, 2, 3, 1]


def test_pickles_of_the_third_release_open():
    result, replanned, run, report, audit = pickle.loads((STORED / "objects-3.pickle").read_bytes())
    assert rdl.evaluate(result.instance, result.lots).makespan == result.makespan
    assert rdl.solve(replanned, time_limit=5).lots
    assert run.to_dict()["variables"].keys() == run.variables.keys() != set()
    assert (run.conflict.empty, type(report), type(audit)) == (
        True,
        rdl.ValidationReport,
        rdl.AuditReport,
    )


def test_the_stored_sample_of_format_3_opens():
    text = (STORED / "result-3.json").read_text()
    result = rdl.Result.from_json(text)
    assert json.loads(result.to_json()) == json.loads(text)
    late, makespan = rank(result.instance, order_in(result))
    assert (result.tardiness, result.makespan) == (late / 2, makespan / 2)


@pytest.mark.parametrize("version", [3, 4, 5])
def test_the_stored_journals_with_orders_resume(version, tmp_path):
    journal = (STORED / f"journal-{version}.jsonl").read_bytes()
    (tmp_path / "journal.jsonl").write_bytes(journal)
    stored = STORED / f"result-{version}.json"
    (run,) = cli_json("study", stored, "--backend", "search", "--out", tmp_path)["runs"]
    assert run["tardiness"] == json.loads(stored.read_text())["tardiness"]
    assert (tmp_path / "journal.jsonl").read_bytes() == journal


EVERY_BACK_END = [
    f"--backend={name}" for name in ("gms-open", "mod-open", "gams", "gamspy", "ampl")
]
STUDIES = [
    "--model ts2 --model wilson --model lot --model positions.gms --model big_m.mod",
    "--buffers 0 --model line",
    "--model batches.gms --model lot",
    "--orders orders.csv",
]


@pytest.mark.parametrize(
    "is_edited",
    [pytest.param(False, marks=pytest.mark.exhaustive), True],
    ids=["as shipped", "after an edit of ours"],
)
@pytest.mark.parametrize(("release", "studies"), [("3fccc84", 1), ("6cfba7c", 3), ("2f75c54", 4)])
def test_each_releases_journal_resumes_on_every_back_end(
    release, studies, is_edited, tmp_path, monkeypatch
):
    monkeypatch.chdir(shutil.copytree(STORED / "study", tmp_path / "study"))
    if is_edited:
        for folder in ("gms", "ampl"):
            for path in shutil.copytree(ROOT / folder, tmp_path / folder).iterdir():
                path.write_text(path.read_text() + ("* New.\n" if folder == "gms" else "# New.\n"))
        monkeypatch.setattr(shipped, "folder", tmp_path.joinpath)
    stored = (STORED / f"study/journal-{release}.jsonl").read_bytes()
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(stored)
    for flags in STUDIES[:studies]:
        run = cli("study", "line.csv", *EVERY_BACK_END, *flags.split(), "--out", tmp_path)
        assert run.exit_code == 0, run.output
    assert journal.read_bytes() == stored
