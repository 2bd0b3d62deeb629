"""A licensed user's first run on GAMS. The messages are those in GAMS's own programs."""

import math
import re
import sys
import tempfile
import types
from pathlib import Path

import gams.transfer as transfer
import gamspy_base
import pytest
from support import brute_force, cli, cli_json

import rdl_bridge as rdl
from rdl_bridge.modelling.backends import licence_text
from rdl_bridge.modelling.backends.gams import installations, statuses
from rdl_bridge.modelling.backends.process import Run
from rdl_bridge.modelling.gams import reader

EXECUTABLE = {"backend": "gams", "launcher": "executable"}


@pytest.fixture
def holder(standins, tmp_path, monkeypatch):
    """A user with a GAMSPy licence. No GAMS reads the file: it only says what kind it is."""
    (tmp_path / "kind.txt").write_text(f"{'08 a stand-in':65}\n" * 5)
    monkeypatch.setenv("GAMSPY_LICENSE_PATH", str(tmp_path / "kind.txt"))
    return standins


@pytest.mark.exhaustive
def test_the_users_licence_is_tried_on_every_launcher_before_a_demo(holder, small):
    holder(licences={"own": "demo", "named": "gamspy only"})
    result = rdl.solve(small, backend="gams")
    assert (result.settings["launcher"], "licence" in result.settings) == ("gamspy", False)


@pytest.mark.exhaustive
def test_auto_prefers_a_plain_gamspy_licence_to_a_demo(holder, small):
    holder(licences={"own": "demo", "named": "gamspy only"}, refuses_text=True)
    assert rdl.solve(small, model="lot").backend == "gamspy"
    with pytest.raises(rdl.BackendUnavailableError, match=r"needs a GAMSPy\+\+ licence"):
        rdl.solve(small, backend="gams", launcher="gamspy")


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", ["demo", "solver as demo"])
def test_doctor_and_results_name_a_demo_and_its_cap(standins, small, kind):
    standins(licences={"own": kind})
    said = "demo licence, capped at 2,000 rows"
    assert said in cli_json("doctor", "--backend", "gams")["backends"]["gams"]["reason"]
    assert said in rdl.solve(small, backend="gams").message


@pytest.mark.exhaustive
def test_a_solver_that_refuses_by_its_status_fails_the_probe(standins, small):
    standins(licences={"own": "no solver", "gamspy": "no solver"})
    assert (
        "not covered"
        in cli_json("doctor", "--backend", "gams", code=3)["backends"]["gams"]["reason"]
    )


def test_the_bundled_demo_is_not_called_the_users_licence(tmp_path):
    log = "*** Time-limited license expired 9 days ago\n***         License file: {}\n"
    for folder, said in ((gamspy_base.directory, "bundled demo"), ("/opt", "the GAMS licence has")):
        run = Run(7, log.format(Path(folder, "gamslice.txt")), 0, None)
        assert re.search(f"{said}.*RDL_BRIDGE_GAMS", str(statuses.failure(run, tmp_path, "cplex")))


def test_the_whole_licence_block_is_dropped():
    log = (
        "--- GAMS Parameters defined\n    License /home/ada/ours.txt\n    Threads 2\n"
        "Licensee: Small MUD - 5 User License    S230101|0002AP-GEN\n"
        "          Example Institute    DC216\n          C:\\Users\\ada\\ours.txt\n"
        "          node:40000001\nProcessor information: 2 cores\n    0     0   1.5\n"
    )
    assert licence_text.scrubbed(log) == (
        "--- GAMS Parameters defined\n    Threads 2\nProcessor information: 2 cores\n    0     0   "
        "1.5\n"
    )


@pytest.mark.exhaustive
def test_lapsed_maintenance_in_the_header_hides_no_compile_error(standins, small):
    standins(gams_failure={"code": 2, "listing": "  3  x = y;\n****       $140\n"})
    with pytest.raises(rdl.ModelError, match="could not compile"):
        rdl.solve(small, **EXECUTABLE)


def system_in(folder):
    folder.mkdir(parents=True)
    (folder / "optgams.def").touch()
    program = folder / ("gams.exe" if sys.platform == "win32" else "gams")
    program.touch(0o755)
    return str(program)


def test_a_gams_that_is_not_on_the_path_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(installations, "_USUAL_FOLDERS", {})
    monkeypatch.setattr(installations, "_ANYWHERE", (str(tmp_path / "gams*"),))
    for variable in ("PATH", "GAMSDIR", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
        monkeypatch.setenv(variable, "")
    system_in(tmp_path / "gams/gams9.1")
    newest = system_in(tmp_path / "gams/gams48.2")
    assert installations.installed()[-1:] == [newest] or sys.platform == "win32"
    registry = types.SimpleNamespace(
        HKEY_CURRENT_USER=1, HKEY_LOCAL_MACHINE=2, QueryValue=lambda root, key: f"{root} {key}"
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(installations, "sys", types.SimpleNamespace(platform="win32"))
    assert next(installations._folders()) == r"1 Software\Classes\gams.location"


def test_gamspys_raw_special_values_are_no_figures(standins, small):
    standins(attributes=dict.fromkeys(["nodusd", "etsolve", "objest"], math.nan))
    result = rdl.solve(small, backend="gamspy")
    assert (result.nodes, result.seconds < 600, result.status) == (None, True, "optimal")


@pytest.mark.exhaustive
def test_gdx_gets_no_accented_path(standins, small, tmp_path, monkeypatch):
    def ascii_only(method):
        return lambda self, path: method(self, path.encode("ascii").decode())

    for name in ("read", "write"):
        monkeypatch.setattr(transfer.Container, name, ascii_only(getattr(transfer.Container, name)))
    (tmp_path / "Zoë").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Zoë"))
    assert rdl.solve(small, keep_files=tmp_path / "Zoë", **EXECUTABLE).makespan == brute_force(
        small
    )


def test_gamss_command_line_overrides_an_exports_settings(small, tmp_path):
    rdl.export(small, tmp_path, to="gams")
    # This is what `--timeLimit=60` on the command line does.
    (tmp_path / "called.gms").write_text("$setGlobal timeLimit 60\n$include run.gms\n")
    program = reader.compile_file(tmp_path / "called.gms")
    assert next(program.run()).model.attributes["reslim"] == 60


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--solver-option", "nodesell=2"], "nodesell"),
        (["--solver-option", "nodesel=9"], "nodesel"),
        (["--solver-option", "epgap=lots"], "lots"),
        (["--seed", 2_100_000_001], "at most 2,100,000,000"),
    ],
)
@pytest.mark.sampled(every=2)
def test_bad_solver_options_are_refused_before_the_solve(standins, table, flags, said):
    run = cli("solve", table, "--backend", "gams", *flags)
    assert (run.exit_code, said in run.stderr) == (2, True), run.stderr
