"""The GAMS routes, against stand-ins, the vendor's option files, and the real GAMS's refusal."""

import json
import math
import re
from pathlib import Path

import gamspy_base
import pytest
from support import ROOT, brute_force, cli, cli_json, gdx_records

import rdl_bridge as rdl
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Options
from rdl_bridge.modelling.backends.gams import option_files, statuses
from rdl_bridge.modelling.backends.process import Run
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.gams.reader import nodes

ROUTES = [
    ["--backend", "gams", "--launcher", "executable"],
    ["--backend", "gams", "--launcher", "gamspy"],
    ["--backend", "gamspy"],
]


@pytest.mark.parametrize("route", ROUTES)
def test_the_real_gams_solves_or_says_why_not(table, small, route):
    run = cli("solve", table, *route)
    if run.exit_code == 0:
        assert f"Makespan {brute_force(small)}, proven optimal" in run.stdout
        return
    assert run.exit_code == 3
    assert re.search("licence has expired|no licence that covers|is missing from GAMS", run.stderr)
    for line in Path(gamspy_base.directory, "gamslice.txt").read_text().splitlines()[1:]:
        assert not line.strip() or line[:30] not in run.stderr


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.sampled(every=2)
def test_the_settings_and_the_start_reach_the_solver(standins, table, tmp_path, route):
    flags = ["--threads", 3, "--time-limit", 45, "--gap", 0.01, "--solver-option", "nodesel=2"]
    kept = tmp_path / "kept files"
    cli_json("solve", table, *route, *flags, "--start", "Hood,Door,Door,Hood", "--keep-files", kept)
    (folder,) = kept.iterdir()
    received = json.loads((folder / "received.json").read_text())
    wanted = {"threads": 3, "reslim": 45, "optcr": 0.01, "optca": 0}
    assert wanted.items() <= received["attributes"].items()
    assert received["solver"] == "cplex"
    assert received["option_file"] == "parallelmode 1\nmipstart 1\nnodesel 2\n"
    assert received["start"] == ["Z[t1,j3]", "Z[t1,j6]", "Z[t2,j1]", "Z[t2,j9]"]
    if "gams" in route:
        assert received["attributes"]["optfile"] == 1
        for name in ("ts2.gms", "data.gms", "solve.gms"):
            assert (folder / name).read_bytes() == (ROOT / "gms" / name).read_bytes()
    assert not any(b"Door" in file.read_bytes() for file in folder.iterdir() if file.is_file())


@pytest.mark.exhaustive
def test_a_refused_executable_gives_way_to_gamspy_unless_it_was_chosen(standins, small):
    standins(gams_failure={"code": 7, "in_probe": True})
    result = rdl.solve(small, model="lot")
    assert (result.backend, result.solver, result.settings["launcher"]) == (
        "gams",
        "cplex",
        "gamspy",
    )
    with pytest.raises(rdl.BackendUnavailableError, match="no licence"):
        rdl.solve(small, backend="gams", launcher="executable")


def marked(code, meaning):
    return f"  12  option mip = cplex;\n****              ${code}\n**** {code}  {meaning}\n"


TOO_LARGE = {
    "code": 7,
    "log": "---   2,437 rows  1,262 columns  6,267 non-zeroes",
    "listing": "**** The model exceeds the demo license limits for linear models of "
    "more than 2000 rows or columns",
}


@pytest.mark.parametrize(
    ("failure", "code", "said"),
    [
        (
            {"code": 7, "log": "*** Time-limited license expired 3 days ago"},
            3,
            "expired .3 days ago.*install license",
        ),
        (TOO_LARGE, 3, "too large.*2,437 rows and 1,262 columns.*2,000.*--model lot"),
        (
            {"code": 2, "listing": marked(253, "Unknown algorithm")},
            3,
            "cplex is missing.*not installed.*--solver",
        ),
        (
            {"code": 2, "listing": marked(254, "Algorithm not licensed")},
            3,
            "not covered by the licence",
        ),
        (
            {"code": 2, "listing": marked(140, "Unknown symbol")},
            2,
            "could not compile.*12.*Unknown symbol",
        ),
        (
            {"code": 3, "listing": "**** Exec Error at line 9: division by zero\n"},
            2,
            "could not execute.*line 9",
        ),
        ({"code": 10}, 3, "too little memory"),
    ],
)
@pytest.mark.sampled(every=3)
def test_each_failure_has_its_own_message_and_no_licence_text(standins, table, failure, code, said):
    standins(gams_failure=failure)
    run = cli("solve", table, *ROUTES[0], "--log")
    assert run.exit_code == code
    assert re.search(said, run.stderr, re.S)
    assert not re.search("Example Works|G260101|GPA1|planner|node:", run.output)


def test_a_missing_executable_is_not_a_licence_problem(table, monkeypatch, tmp_path):
    monkeypatch.setenv("RDL_BRIDGE_GAMS", str(tmp_path / "absent"))
    run = cli("solve", table, *ROUTES[0])
    assert (run.exit_code, "GAMS is not installed" in run.stderr) == (3, True)


@pytest.mark.parametrize("code", [1, 4, 5, 6, 7, 8, 9, 10, 11, *range(109, 116), 400, 1000])
def test_every_exit_code_is_explained(tmp_path, code):
    error = statuses.failure(Run(code, "", 0, None), tmp_path, "cplex")
    assert isinstance(error, rdl.BackendUnavailableError)
    assert ("licence" if code == 7 else f"exit code {code}") in str(error)


def interpreted(instance, model_status, solve_status, bound=10.0):
    report = {"modelStat": model_status, "solveStat": solve_status, "objVal": 70, "objEst": bound}
    return statuses.outcome(Options(), Run(0, "", 1, None), report, {})


@pytest.mark.parametrize("status", range(1, 20))
def test_every_model_status(small, status):
    if status in (11, 12, 13):
        error = rdl.BackendUnavailableError if status == 11 else rdl.SolveError
        with pytest.raises(error):
            interpreted(small, status, 1)
    else:
        outcome = interpreted(small, status, 1)
        assert (outcome.objective is not None) == (status in (1, 2, 8, 15, 16, 17))
        assert outcome.unbounded == (status in (3, 18))
        assert outcome.infeasible == (status in (4, 10, 19))


@pytest.mark.parametrize("status", range(1, 14))
def test_every_solve_status(small, status):
    reasons = {1: "finished", 2: "other_limit", 3: "time_limit", 4: "other_limit", 8: "interrupt"}
    if status in reasons:
        outcome = interpreted(small, 8, status)
        assert (outcome.stop_reason, outcome.bound) == (reasons[status], 10)
    else:
        with pytest.raises(rdl.BackendUnavailableError if status in (6, 7) else rdl.SolveError):
            interpreted(small, 8, status)


def test_only_status_1_proves_anything_without_a_bound(small):
    assert interpreted(small, 1, 1, math.nan).bound == 70
    assert interpreted(small, 8, 1, math.nan).bound is None


@pytest.mark.parametrize("route", ROUTES[::2])
@pytest.mark.sampled(every=2)
def test_a_time_out_with_an_incumbent_is_not_optimal(standins, table, route):
    standins(attributes={"modelstat": 8, "solvestat": 3, "objest": 40.2, "nodusd": 17})
    result = cli_json("solve", table, *route)
    got = [result[key] for key in ("status", "stop_reason", "lower_bound", "nodes")]
    assert got == ["feasible", "time_limit", 41, 17]


def test_gamspy_reports_a_missing_solver_an_unlicensed_one_and_a_bad_option(standins, small):
    with pytest.raises(rdl.BackendUnavailableError, match="nosuch is missing"):
        rdl.solve(small, backend="gamspy", solver="nosuch")
    with pytest.raises(rdl.InputError, match="nonsense"):
        rdl.solve(small, backend="gamspy", solver_options={"nonsense": 1})
    standins(attributes={"modelstat": 11, "solvestat": 7})
    with pytest.raises(rdl.BackendUnavailableError, match="not covered by the licence"):
        rdl.solve(small, backend="gamspy")


def first_matrix(program):
    return next(step.matrix for step in program.run() if isinstance(step, reader.SolveRequest))


def canonical_program(instance, model):
    return MilpRequest.of_canonical(instance, model, "GAMS").text.compiled()


def test_to_gamspy_gives_a_model_or_the_reason(small):
    from support import python

    # In a process of its own: GAMSPy takes over SIGINT.
    code = """if True:
        import os, rdl_bridge as rdl
        try:
            print(rdl.to_gamspy(rdl.read("example"), "lot")[1].name, flush=True)
        except rdl.BackendUnavailableError as error:
            print(error, flush=True)
        os._exit(0)"""
    assert re.match(
        "rdl$|the (GAMS|bundled demo) licence has expired|GAMS found no licence",
        python(code).stdout,
    )


def defined_options(file):
    text = Path(gamspy_base.directory, file).read_text(errors="replace")
    return set(
        re.findall(
            r"^(\w+) +(?:string|multilist|integer|double|enum\w+|boolean|synonym)",
            text.lower(),
            re.M,
        )
    )


def test_option_names_are_in_the_vendors_definitions(small):
    steps = canonical_program(small, "ts2").steps
    used = {step.name for step in steps if isinstance(step, nodes.SetOption)}
    targets = [step.target for step in steps if isinstance(step, nodes.Assignment)]
    used |= {target.name for target in targets if isinstance(target, nodes.ModelAttribute)}
    assert used > {"mip", "reslim", "threads", "optcr"}
    assert used | {
        "logoption",
        "errmsg",
        "license",
        "inputdir",
        "optfile",
        "execmode",
    } <= defined_options("optgams.def")
    ours = option_files.content(Options(seed=1), has_start=True, wants_marginals=True)
    assert (
        set(ours)
        == {"parallelmode", "mipstart", "randomseed", "solvefinal"}
        <= defined_options("optcplex.def")
    )


def test_model_attributes_are_ones_that_gams_lists():
    listed = " ".join(
        re.findall(
            r"^ *113 .*",
            Path(gamspy_base.directory, "gamserrs.txt").read_text(errors="replace"),
            re.M,
        )
    )
    used = re.findall(r"\brdl\.(\w+)", (ROOT / "gms/solve.gms").read_text().lower())
    assert len(used) > 10
    assert set(used) <= set(re.findall(r"\w+", listed.lower()))


def test_labels_keep_their_order_in_real_gdx(tmp_path):
    data = contract.gams_data(rdl.read("m15_n100_1"))
    (tmp_path / "in.gdx").write_bytes(
        MilpRequest.of_canonical(rdl.read("m15_n100_1"), "ts2", "GAMS").text.data_file()
    )
    back = gdx_records(tmp_path / "in.gdx")
    assert back.pop("scale") == {(): 1}
    assert {n.lower(): list(records.items()) for n, records in data.items()} == {
        n: list(records.items()) for n, records in back.items()
    }


def test_a_users_includes_go_with_the_model(standins, small, tmp_path):
    (tmp_path / "parts").mkdir()
    head, body = (ROOT / "gms/lot.gms").read_text().split("Equations")
    (tmp_path / "parts/rows.inc").write_text("Equations" + body)
    (tmp_path / "it's mine.gms").write_text(head + "$include parts/rows.inc\n")
    for name in ("data.gms", "start.gms"):
        (tmp_path / name).write_text("another file, which must not be used")
    for backend in ("gams", "gms-open"):
        result = rdl.solve(small, backend=backend, model=tmp_path / "it's mine.gms")
        assert result.makespan == brute_force(small)
