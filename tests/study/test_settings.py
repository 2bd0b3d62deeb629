"""Settings and seeds as axes of a study."""

import re
import shutil
import sys
from itertools import product

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import brute_force, cli, cli_json, table_rows

import rdl_bridge as rdl
from rdl_bridge.common import shipped
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.solving import backends
from rdl_bridge.flowshop.study import settings, tasks

WORDS = st.from_regex(r"[a-v][a-z:._]{0,6}", fullmatch=True)


@given(st.dictionaries(WORDS, WORDS, max_size=4), st.booleans())
def test_a_setting_reads_back(options, is_warm):
    pairs = [f"{name} = {value}" for name, value in options.items()] + ["warm_start=on"] * is_warm
    chosen = settings.for_backend(["my own:" + ", ".join(pairs)], "ampl", None)
    assert chosen == [("my own", options, is_warm)]


@pytest.mark.exhaustive
def test_a_seed_or_a_setting_runs_only_what_is_new(table, small, tmp_path):
    command = ["study", table, "--model", "lot", "--backend", "mod-open", "--backend", "search"]

    def journal_after(*flags):
        report = cli_json(*command, "--out", tmp_path, *flags)
        assert {run["makespan"] for run in report["runs"]} == {brute_force(small)}
        return journal_lines(tmp_path)

    assert len(journal_after()) == 2
    assert len(journal_after("--seeds", 2)) == 3
    assert len(journal_after("--seeds", 2, "--setting", "plain:")) == 3
    flags = ["--setting", "default", "--setting", "warm:warm_start=1,presolve=off"]
    last = journal_after("--seeds", 2, *flags)
    assert len(last) == 5
    assert all(word in last[-1] for word in ('"presolve": "off"', '"random_seed": 1'))
    assert [(row["setting"], row["seed"]) for row in table_rows(tmp_path / "runs.csv")] == [
        *((name, seed) for name in ("default", "warm") for seed in "01"),
        ("", "0"),
    ]
    text = (tmp_path / "report.txt").read_text()
    assert text.startswith("What the data supports\nOn 1 instance with 2 seeds")
    assert all(words in text for words in ("Spread over 2 seeds", "presolve=off, a warm start"))
    assert "lot (mod-open, warm)" in (tmp_path / "report.tex").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux allows any bytes in a file name")
def test_file_names_that_are_not_utf8_reach_every_report(table, tmp_path):
    line = shutil.copy(table, tmp_path / "M\udcfcller.csv")
    model = shutil.copy(shipped.folder("gms") / "lot.gms", tmp_path / "l\udcf6t.gms")
    cli_json("study", line, "--model", model, "--backend", "gms-open", "--out", tmp_path)
    for name in ("report.txt", "report.tex", "report.csv", "report.html", "runs.csv"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert re.search("M.ller", text) and re.search(r"l.t\.gms", text), name


def journal_lines(folder):
    return (folder / "journal.jsonl").read_text().splitlines()


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--setting", "default", "--setting", "b:presolv=off"], "setting b on mod-open: HiGHS"),
        (["--setting", "b:presolve=perhaps"], "does not accept the option presolve"),
        (["--solver-option", "presolv=off"], "does not accept the option presolv"),
        (["--solver", "cplex", "--setting", "b:emphasis.mip=9"], "CPLEX does not accept"),
        (["--backend", "gams", "--setting", "b:mip_detect_symmetry=0"], "setting b on gams"),
        (["--setting", "presolve=off"], "a name, a colon and options"),
        (["--setting", "b:presolve"], "setting b: a solver option is NAME=VALUE"),
        (["--setting", "b:presolve=on,presolve=off"], "an option twice"),
        (["--setting", "b:warm_start=2"], "on or off"),
        (["--setting", "b:", "--setting", "b:presolve=off"], "two settings are named 'b'"),
        (["--setting", "cplex"], "add --solver cplex"),
        (["--setting", "b:random_seed=4", "--seeds", 2], "would undo --seeds"),
        (["--seeds", 0], "seeds must be from 1"),
        (["--seed", 2**31 - 1, "--seeds", 2], "seed must be"),
    ],
)
def test_a_bad_setting_is_refused_before_any_run(table, tmp_path, flags, complaint):
    out = tmp_path / "study"
    answer = cli(
        "study", table, "--backend", "search", "--backend", "mod-open", "--out", out, *flags
    )
    assert (answer.exit_code, out.exists()) == (2, False)
    assert complaint in " ".join(answer.output.split())


@pytest.mark.exhaustive
def test_ampls_driver_tries_a_setting_first(standins, small):
    standins(unknown_keywords=["nosuch"])
    plan = tasks.plan([small], ["lot"], ["ampl"], Options(), ["a:mipcuts=2", "b:nosuch=1"])
    with pytest.raises(rdl.InputError, match=r"(?s)setting b on ampl.*nosuch"):
        tasks.check_options(plan)


@pytest.mark.parametrize(
    ("backend", "solver"),
    [("gams", "cplex"), *product(["mod-open", "ampl"], ["cplex", "highs"])],
)
def test_the_solvers_take_the_shipped_settings(backend, solver):
    route, shared = backends.milp(backend), Options(solver=solver)
    try:
        if backend == "ampl":
            route.probe(shared)
    except rdl.BackendUnavailableError as refusal:
        pytest.skip(f"ampl: {str(refusal).partition('. ')[0]}")
    shipped = settings.for_backend([solver], backend, solver)
    for setting in shipped:
        route.check_options(setting.over(shared))
    assert [setting.warm_start or bool(setting.options) for setting in shipped[1:]] == [True] * len(
        shipped[1:]
    )
    with pytest.raises(rdl.InputError):
        route.check_options(Options(solver=solver, solver_options={"nosuch": 1}))


def test_the_profile_leaves_the_search_out_and_pandas_reads_the_files(table, tmp_path):
    routes = ["--model", "lot", "--model", "ts2", "--backend", "mod-open", "--backend", "search"]
    report = cli_json("study", table, *routes, "--out", tmp_path)
    (profile,) = (part["rows"] for part in report["tables"] if "profile" in part["title"])
    assert [row[0] for row in profile] == ["lot (mod-open)", "ts2 (mod-open)"]
    assert "100%" in [row[1] for row in profile]
    assert "Performance profile" in set(pd.read_csv(tmp_path / "report.csv")["table"])
    assert list(pd.read_csv(tmp_path / "runs.csv")["gap"]) == [0, 0, 0]
