"""Statuses and licence troubles, in the vendors' own words."""

import re
import tracemalloc

import psutil
import pytest
from support import ROOT, cli

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.modelling.backends import process
from rdl_bridge.modelling.backends.gams.launchers import Launcher

ENERGY = ROOT / "examples/idle_energy.mod"


def energy(cap, model=ENERGY, **options):
    line = rdl.read("example")
    return rdl.run(
        line, model, {"idlePower": dict.fromkeys(line.machines, 2), "cap": cap}, **options
    )


def test_cplex_tells_an_infeasible_model_from_an_unbounded_one(tmp_path):
    pytest.importorskip("cplex", reason="the cplex extra is not installed")
    on_cplex = {"backend": "mod-open", "solver": "cplex"}
    assert rdl.solve(rdl.read("example")).makespan > 305
    assert energy(305, **on_cplex).status == "infeasible"
    (tmp_path / "m.mod").write_text(ENERGY.read_text().replace("idle[r] = C", "idle[r] <= C"))
    with pytest.raises(rdl.SolveError, match="the model is unbounded"):
        energy(400, tmp_path / "m.mod", **on_cplex)


@pytest.mark.exhaustive
def test_ampls_code_450_is_settled_by_a_solve_with_no_objective(standins):
    standins(values={"solve_result_num": 450})
    assert energy(305, backend="ampl").status == "infeasible"
    with pytest.raises(rdl.SolveError, match="the model is unbounded"):
        energy(400, backend="ampl")


@pytest.mark.exhaustive
def test_a_licence_manager_that_ampl_started_outlives_the_run(standins, small, tmp_path):
    standins(ampl_licence_manager=str(tmp_path / "pids"))
    assert rdl.solve(small, backend="ampl").status == "optimal"
    managers = [psutil.Process(int(pid)) for pid in (tmp_path / "pids").read_text().split()]
    try:
        assert managers and all(manager.status() != psutil.STATUS_ZOMBIE for manager in managers)
    finally:
        for manager in managers:
            manager.kill()


@pytest.mark.parametrize(
    ("backend", "said", "meaning"),
    [
        ("ampl", "No licenses available for ampl.", "seats taken"),
        ("ampl", "ampl.lic: Short term lease expired.", "lease has ended"),
        ("ampl", "No ampl license for this machine.", "does not match this machine"),
        ("ampl", "Could not connect with network license manager.", "server does not answer"),
        ("gams", "Node id 4001 does not match license node id 4002", "for another machine"),
        ("gams", "Number of cores (64) exceeds licensed number of cores (12)", "fewer cores"),
        ("gams", "Checkout of network licenses expired 2 hours ago", "lease has ended"),
        ("gams", "Error when trying to start network session", "seats"),
    ],
)
@pytest.mark.sampled(every=3)
def test_a_licence_that_cannot_be_used_is_told_from_none(standins, table, backend, said, meaning):
    standins(ampl_refusal=said, gams_failure={"code": 7, "log": said, "in_probe": True})
    run = cli("solve", table, "--backend", backend, "--launcher", "executable")
    assert (run.exit_code, meaning in " ".join(run.stderr.split())) == (3, True)
    assert not re.search("no (valid )?licence|4001", run.stderr)


def test_the_path_of_a_licence_is_quoted(monkeypatch, tmp_path):
    monkeypatch.setattr(process, "run", lambda command, *_: command)
    command = Launcher("gams", "my files/licence.txt").run(tmp_path, 1)
    written = [file.read_text().strip() for file in tmp_path.glob("*.pf")]
    assert 'license="my files/licence.txt"' in [*command, *written]


@pytest.mark.parametrize("backend", ["gms-open", "mod-open"])
def test_a_vast_milp_is_refused_before_any_table_is_built(backend):
    instance = numbered([[1, 2]] * 4000).with_line(buffers=0)
    tracemalloc.start()
    try:
        with pytest.raises(rdl.InputError, match="--backend search"):
            rdl.solve(instance, backend=backend)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
