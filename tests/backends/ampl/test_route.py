"""The AMPL route, through the real amplpy, against a stand-in for the executable."""

import json
import re

import pytest
from support import EDGES, ROOT, brute_force, cli, cli_json, python

import rdl_bridge as rdl
from rdl_bridge.flowshop.options import Options
from rdl_bridge.modelling.backends.ampl import route
from rdl_bridge.modelling.backends.ampl.drivers import Driver

MP = "lim:time (timelim, timelimit)\nmip:gap (mipgap)"
# What amplpy's own child process prints when it finds no executable.
NOT_STARTED = "AMPLNOTSTARTEDBEGIN No such file AMPLNOTSTARTEDEND"
ASL = "mipgap  Relative tolerance\ntimelimit  Time limit"


def test_the_real_amplpy_solves_or_says_why_not(table, small):
    run = cli("solve", table, "--backend", "ampl")
    if run.exit_code == 0:
        assert f"Makespan {brute_force(small)}, proven optimal" in run.stdout
    else:
        assert run.exit_code == 3
        assert "python -m amplpy.modules" in run.stderr
        assert "****" not in run.output


def test_our_handlers_work_on_the_real_amplpys_classes():
    code = """if True:
        from rdl_bridge.modelling.backends.ampl.worker import _Errors
        from rdl_bridge.modelling.backends.ampl.worker import _Output
        errors = _Errors()
        errors.error(ValueError("kept"))
        _Output().output(None, errors.messages[0])"""
    assert python(code).stdout == "kept"


@pytest.mark.parametrize(
    ("solver", "keywords", "option", "wanted"),
    [
        ("cplex", MP, "cplex_options", "threads=2 timelimit=600 mipgap=0 bestbound=1"),
        (
            "cplex",
            MP + "\ntech:parallelmode (parallelmode)",
            "cplex_options",
            "threads=2 timelimit=600 mipgap=0 bestbound=1 parallelmode=1",
        ),
        (
            "cplex",
            ASL,
            "cplex_options",
            "threads=2 timelimit=600 mipgap=0 bestbound parallelmode=1",
        ),
        (
            "cplexasl",
            ASL,
            "cplex_options",
            "threads=2 timelimit=600 mipgap=0 bestbound parallelmode=1",
        ),
        ("highs", MP, "highs_options", "threads=2 timelimit=600 mipgap=0 bestbound=1"),
        (
            "highs",
            "lim:time\nmip:gap (mip_rel_gap)",
            "highs_options",
            "threads=2 timelimit=600 mip_rel_gap=0 bestbound=1",
        ),
        ("gurobi", MP, "gurobi_options", "threads=2 timelimit=600 mipgap=0 bestbound=1"),
        ("scip", MP, "scip_options", "lp:threads=2 timelimit=600 mipgap=0 bestbound=1"),
    ],
)
@pytest.mark.sampled(every=4)
def test_each_driver_gets_its_own_options(
    standins, table, tmp_path, solver, keywords, option, wanted
):
    standins(keywords=keywords)
    flags = [
        "--solver",
        solver,
        "--start",
        "Hood,Door,Door,Hood",
        "--keep-files",
        tmp_path / "kept",
    ]
    result = cli_json("solve", table, "--backend", "ampl", *flags)
    (folder,) = (tmp_path / "kept").iterdir()
    received = json.loads((folder / "received.json").read_text())
    assert (received["options"]["solver"], received["options"][option]) == (solver, wanted)
    assert sorted(received["start"]) == ["Z[1,3]", "Z[1,6]", "Z[2,1]", "Z[2,9]"]
    assert (folder / "ts2.mod").read_bytes() == (ROOT / "ampl/ts2.mod").read_bytes()
    assert (result["status"], type(result["nodes"])) == ("optimal", int)


def test_the_users_options_come_last_and_win():
    options = Options(solver_options={"threads": 4, "tech:logfile": "my log.txt", "cuts": False})
    assert Driver("highs", MP).option_string(options) == (
        'threads=4 timelimit=600 mipgap=0 bestbound=1 tech:logfile="my log.txt" cuts=0'
    )


CODES = {
    "cplex": {
        (0, 2, 99, 100, 199): ("finished", True),
        (200, 209, 299): "infeasible",
        (402,): ("time_limit", True),
        (400, 411, 449): ("other_limit", True),
        (472,): ("time_limit", False),
        (470, 499): ("other_limit", False),
        (300, 399): "unbounded",
        (-1, 450, 469, 500, 521, 571, 999): rdl.SolveError,
    },
    "cplexasl": {
        (2, 3, 99, 100, 199): ("finished", True),
        (220, 299): "infeasible",
        (422,): ("time_limit", True),
        (420, 421, 423, 424): ("other_limit", True),
        (411,): ("time_limit", False),
        (410, 412, 413): ("other_limit", False),
        (521,): ("interrupt", True),
        (511,): ("interrupt", False),
        (571,): rdl.BackendUnavailableError,
        (320,): "unbounded",
        (-1, 209, 500, 599): rdl.SolveError,
    },
}


@pytest.mark.parametrize(
    ("solver", "code", "meaning"),
    [(s, code, m) for s, table in CODES.items() for codes, m in table.items() for code in codes],
)
def test_every_result_code(solver, code, meaning):
    if isinstance(meaning, type):
        with pytest.raises(meaning):
            Driver(solver).verdict(code, "")
        return
    verdict = Driver(solver).verdict(code, "")
    assert verdict.infeasible == (meaning == "infeasible")
    assert verdict.unbounded == (meaning == "unbounded")
    assert (verdict.stop_reason, verdict.has_solution) == (
        ("finished", False) if isinstance(meaning, str) else meaning
    )


@pytest.mark.parametrize(
    ("values", "status", "reason"),
    [
        ({"solve_result_num": 99, "makespan.bestbound": None}, "optimal", "finished"),
        ({"solve_result_num": 0, "makespan.bestbound": 40}, "feasible", "gap"),
        ({"solve_result_num": 100}, "feasible", "finished"),
        (
            {"solve_result_num": 400, "solve_message": "time limit", "makespan.bestbound": 40},
            "feasible",
            "time_limit",
        ),
        ({"solve_result_num": 472, "makespan.bestbound": 40}, "no_solution", "time_limit"),
        ({"solve_result_num": -1, "solve_message": "time limit"}, "no_solution", "time_limit"),
        ({"solve_result_num": 299, "makespan.bestbound": None}, "infeasible", "finished"),
    ],
)
@pytest.mark.sampled(every=3)
def test_values_in_the_variables_prove_nothing_by_themselves(
    standins, small, values, status, reason
):
    standins(values=values)
    result = rdl.solve(small, backend="ampl")
    assert (result.status, result.stop_reason) == (status, reason)


DEMO = (
    "Sorry, a demo license for AMPL is limited to 2000 variables\nand 2000 constraints and "
    "objectives (after presolve) for linear\nproblems.  You have 4625 variables, 11839 "
    "constraints, and 1 objective."
)


@pytest.mark.parametrize(
    ("script", "code", "said"),
    [
        (
            {"ampl_last_words": NOT_STARTED},
            3,
            "not installed.*modules install",
        ),
        (
            {"ampl_refusal": "License for Example Works expired on 20250101"},
            3,
            "expired.*activate",
        ),
        (
            {"ampl_refusal": "License file ampl.lic: bad fingerprint, Example Works"},
            3,
            "no valid licence.*activate",
        ),
        ({"ampl_solve_error": DEMO}, 3, "too large.*11,839 rows and 4,625 columns.*2,000"),
        ({"ampl_solve_error": "Cannot invoke cplex"}, 3, "cplex is missing.*modules install cplex"),
        ({"ampl_solve_error": "No license for cplex"}, 3, "not covered by the licence"),
        (
            {"ampl_solve_error": 'Error executing "solve" command: invalid subscript C[0]'},
            2,
            "could not generate.*C.0.",
        ),
        ({"values": {"solve_result_num": 500}}, 1, "solver failed"),
    ],
)
@pytest.mark.sampled(every=3)
def test_each_failure_has_its_own_message_and_no_licence_text(standins, table, script, code, said):
    standins(**script)
    run = cli("solve", table, "--backend", "ampl")
    assert run.exit_code == code
    assert re.search(said, run.stderr, re.S)
    assert "Example Works" not in run.output


def test_a_solver_that_is_not_on_the_path_is_missing(standins, small, monkeypatch):
    folder = standins()
    next(folder.glob("scip*")).unlink()
    monkeypatch.setenv("PATH", str(folder))
    with pytest.raises(rdl.BackendUnavailableError, match="scip is missing"):
        rdl.solve(small, backend="ampl", solver="scip")


@pytest.mark.exhaustive
def test_auto_takes_ampl_when_gams_is_unusable(standins, small, monkeypatch, tmp_path):
    monkeypatch.setenv("RDL_BRIDGE_GAMS", str(tmp_path / "absent"))
    assert rdl.solve(small, model="lot", launcher="executable").backend == "ampl"
    standins(ampl_last_words=NOT_STARTED)
    assert rdl.solve(small, model="lot", launcher="executable").backend == "mod-open"


@pytest.mark.parametrize(
    ("code", "message", "seconds", "status", "reason"),
    [
        (400, "CPLEX 22.1.2: feasible solution", 600.2, "feasible", "time_limit"),
        (-1, "CPLEX 22.1.2: unknown solution status", 600.2, "no_solution", "time_limit"),
        (400, "CPLEX 22.1.2: feasible solution", 12, "feasible", "other_limit"),
        (405, "SCIP 9.0.0: gap limit", 12, "feasible", "gap"),
    ],
)
@pytest.mark.sampled(every=4)
def test_a_stop_with_no_code_of_its_own(standins, small, code, message, seconds, status, reason):
    names = ("solve_result_num", "solve_message", "_solve_elapsed_time", "makespan.bestbound")
    standins(values=dict(zip(names, (code, message, seconds, 40))))
    result = rdl.solve(small, backend="ampl")
    assert (result.status, result.stop_reason, result.lower_bound) == (status, reason, 40)


@pytest.mark.exhaustive
def test_an_unknown_status_long_before_the_limit_is_an_error(standins, small):
    standins(values={"solve_result_num": -1, "solve_message": "unknown solution status"})
    with pytest.raises(rdl.SolveError, match="unknown solution status"):
        rdl.solve(small, backend="ampl")


PROSE = """To set these options, assign a string such as 'mipgap=1e-6' to the option. A random
seed

Options:

lim:time (timelim, timelimit)
      Limit on solve time; see also parallelmode.

mip:relgaptol (relgaptol, mip_rel_gap)
      Whether to include mipgap values in the message.

ran:randomseedshift (randomseedshift)
      Global shift of the LP random seed
"""


@pytest.mark.exhaustive
def test_keywords_come_from_the_entries_and_not_from_the_prose(standins, small):
    standins(keywords=PROSE, unknown_keywords=["seed", "mipgap", "parallelmode"])
    settings = rdl.solve(small, backend="ampl", solver="highs", seed=5).settings
    assert (settings["mip_rel_gap"], settings["randomseedshift"]) == ("0", 5)


@pytest.mark.exhaustive
def test_the_zero_bound_of_an_lp_costs_no_proof(standins):
    for gap in (0, 0.01):
        result = rdl.solve(EDGES["one type"], backend="ampl", gap=gap)
        assert (result.status, result.makespan) == ("optimal", brute_force(EDGES["one type"]))


@pytest.mark.exhaustive
def test_what_a_driver_cannot_take_is_said(standins, small):
    with pytest.warns(rdl.InputWarning) as said:
        rdl.solve(small, backend="ampl", solver="scip", seed=3, warm_start=True)
    assert [re.search("no (seed|start)", str(w.message))[1] for w in said] == ["seed", "start"]


def test_an_ampl_that_dies_at_its_start_does_not_hang_us(standins, small, monkeypatch):
    """amplpy waits for it for ever."""
    monkeypatch.setattr(route, "_START_SECONDS", 2)
    standins(ampl_last_words="error while loading shared libraries")
    with pytest.raises(rdl.BackendUnavailableError, match="did not answer"):
        rdl.solve(small, backend="ampl")
