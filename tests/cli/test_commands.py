import json
import os
import re
import subprocess
from types import SimpleNamespace

import pytest
from support import COMMAND, ROOT, brute_force, cli, cli_json, posix_only, python, simulate

from rdl_bridge.flowshop.validation import doctor

HEAVY = {
    "pandas",
    "numpy",
    "numba",
    "highspy",
    "cplex",
    "swiglpk",
    "gamspy",
    "gams",
    "amplpy",
    "lark",
    "scipy",
    "matplotlib",
}
RESULT_KEYS = (
    "format_version status stop_reason message lots makespan objective "
    "lower_bound gap backend model solver seconds"
)


def modules_after(*arguments):
    code = f"""if True:
        import sys
        sys.addaudithook(lambda event, _: "Popen" in event and print("started a process"))
        from rdl_bridge.cli import app
        app({list(map(str, arguments))}, standalone_mode=False)
        print(*sys.modules, file=sys.stderr)"""
    run = python(code)
    assert "started a process" not in run.stdout
    return set(run.stderr.split())


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"], ["--version"]])
def test_help_imports_no_solver(arguments):
    assert not modules_after(*arguments) & HEAVY


def test_a_plain_solve_imports_only_what_the_search_needs(table):
    assert modules_after("solve", table) & HEAVY <= {"numpy", "numba", "scipy"}


@pytest.mark.parametrize("flags", [[], ["--backend", "mod-open", "--log"], ["--model", "lot"]])
@pytest.mark.sampled(every=2)
def test_json_is_one_object_and_nothing_else(table, small, flags):
    run = subprocess.run(
        [*COMMAND, "solve", table, "--json", *flags], capture_output=True, check=True
    )
    result = json.loads(run.stdout)
    assert set(RESULT_KEYS.split()) <= set(result)
    assert (result["format_version"], result["makespan"]) == (1, brute_force(small))
    assert b"\x1b" not in run.stderr


def test_evaluate(table, small):
    result = cli_json("evaluate", table, "--lots", "Door, Hood,Hood,Door")
    assert (result["makespan"], result["status"]) == (simulate(small, [0, 1, 1, 0]), "feasible")
    table.write_text('type,A\n"a,b",1\n\x1b[31m,2\n')
    run = cli("evaluate", table, "--lots", '"a,b",\x1b[31m')
    assert (run.exit_code, "\x1b" in run.output) == (0, False)


@pytest.mark.parametrize(
    ("flags", "code", "said"),
    [
        (["--backend", "cobol"], 2, "unknown back end"),
        (["--model", "ts3"], 2, "unknown model"),
        (["--model", "absent.gms"], 2, "no such model file"),
        (["--backend", "search", "--model", "ts2"], 2, "takes no model"),
        (["--threads", 0], 2, "threads"),
        (["--time-limit", "nan"], 2, "time limit"),
        (["--gap", -1], 2, "gap"),
        (["--start", "Door"], 2, "demand"),
        (["--solver", "cplex; display"], 2, "not a solver"),
        (["--solver-option", "a=b\nc"], 2, "line break"),
        (["--solver-option", "a"], 2, "NAME=VALUE"),
        (["--launcher", "rocket"], 2, "launcher"),
        (["--machines", "Lathe"], 2, "not a column"),
        (["--encoding", "klingon"], 2, "unknown encoding"),
        (["--instance", 2], 2, "just one"),
        (["--backend", "mod-open", "--solver", "gurobi"], 3, "gurobi is missing"),
    ],
)
def test_bad_input_gives_a_message_and_an_exit_code(table, flags, code, said):
    assert said in cli_json("solve", table, *flags, code=code)["error"]


def test_a_missing_file_and_no_schedule(tmp_path):
    assert cli("solve", tmp_path / "absent.csv").exit_code == cli("solve", tmp_path).exit_code == 2
    run = cli(
        "solve",
        "m15_n100_2",
        "--backend",
        "mod-open",
        "--time-limit",
        0.01,
        "--out",
        tmp_path / "a.html",
    )
    assert (run.exit_code, run.stdout.splitlines()[0]) == (1, "No schedule found")


@pytest.mark.exhaustive
@posix_only
def test_progress_shows_on_a_terminal_only():
    command = [*COMMAND, "solve", "ta051", "--time-limit", "2"]
    assert b"gap" not in subprocess.run(command, capture_output=True, check=True).stderr
    ours, theirs = os.openpty()
    subprocess.run(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        check=True,
        env={**os.environ, "TERM": "xterm"},
    )
    os.set_blocking(ours, False)
    shown = os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert all(word in shown for word in (b"best", b"gap", b"s ago", b"Ctrl-C keeps the plan"))


def test_doctor_explains_every_back_end():
    states = cli_json("doctor")["backends"]
    assert list(states) == ["gams", "gamspy", "ampl", "gms-open", "mod-open", "search"]
    assert all(state["reason"] and state["version"] for state in states.values())
    assert all(states[name]["usable"] for name in ("gms-open", "mod-open", "search"))


def test_the_self_tests_optima_are_brute_forces():
    assert [optimum for _, optimum in doctor.KNOWN_OPTIMA] == [
        brute_force(i) for i, _ in doctor.KNOWN_OPTIMA
    ]


@pytest.mark.exhaustive
def test_the_self_test_passes_and_can_fail(standins, monkeypatch):
    arguments = ("doctor", "--self-test", "--backend", "ampl", "--backend", "search")
    run = cli(*arguments)
    assert (run.exit_code, "12 of 12 solves" in run.stdout, "Example Works" in run.output) == (
        0,
        True,
        False,
    )
    standins(values={"makespan.bestbound": 1})
    monkeypatch.setattr(doctor, "catalogue", SimpleNamespace(CANONICAL=["lot"]))
    assert not cli_json(*arguments, code=1)["ok"]


@pytest.mark.parametrize("command", ["", "solve", "run", "audit", "study", "doctor"])
def test_help_shows_no_type_after_a_switch(command):
    assert not re.search(r"<bool|BOOL", cli(*command.split(), "--help").stdout)


def test_doctor_fits_a_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert max(map(len, cli("doctor").stdout.splitlines())) <= 80


@pytest.mark.exhaustive
def test_compile_leaves_nothing_for_a_solve_to_compile():
    assert len(set(cli_json("compile")["kinds"])) == 8
    for source in ("data/example.csv", "examples/paint_line.xlsx", "examples/sauce_week.xlsx"):
        command = [*COMMAND, "solve", ROOT / source, "--time-limit", "0.2"]
        run = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
        assert (run.returncode, "Compiling" in run.stderr) == (0, False)
