"""What a release offered or stored keeps working."""

import json
import pickle

import interface
import pytest
from support import ROOT, brute_force, cli_json, order_in, python, rank

import rdl_bridge as rdl

STORED = ROOT / "tests/stored"


def test_the_released_interface_is_still_there():
    released = interface.released()
    assert len(released) > 700
    assert sorted(set(released) - set(interface.facts())) == []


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


def test_the_stored_sample_of_format_3_opens():
    text = (STORED / "result-3.json").read_text()
    result = rdl.Result.from_json(text)
    assert json.loads(result.to_json()) == json.loads(text)
    late, makespan = rank(result.instance, order_in(result))
    assert (result.tardiness, result.makespan) == (late / 2, makespan / 2)


@pytest.mark.parametrize("version", [3, 4])
def test_the_stored_journals_with_orders_resume(version, tmp_path):
    journal = (STORED / f"journal-{version}.jsonl").read_bytes()
    (tmp_path / "journal.jsonl").write_bytes(journal)
    stored = STORED / f"result-{version}.json"
    (run,) = cli_json("study", stored, "--backend", "search", "--out", tmp_path)["runs"]
    assert run["tardiness"] == json.loads(stored.read_text())["tardiness"]
    assert (tmp_path / "journal.jsonl").read_bytes() == journal
