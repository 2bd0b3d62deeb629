"""A variant of the user's own: the least idle energy within a cap on the makespan."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support import ROOT, all_lots, brute_force, cli, cli_json, edited, table_rows

import rdl_bridge as rdl

MACHINES = ["Press", "=Weld 'x';", "Paint"]
LINE = rdl.Instance.from_frame(
    pd.DataFrame(
        [["Door", 4, 2, 3.5, 0.5, 2], ["Hood", 3, 3, 0.25, 3, 1], ["Roof", 1, 1, 4, 1, 6.5]],
        columns=["type", "jobs", "lot_size", *MACHINES],
    )
)
POWER = pd.Series([2.5, 1.0, 4.0], MACHINES)[::-1]
CAP = brute_force(LINE) / LINE.scale
MOD = ROOT / "examples/idle_energy.mod"


def least_energy(order):
    """An LP over the start of every job, straight from the definition."""
    times = np.array([LINE.ticks[i] for i in order for _ in range(LINE.lot_sizes[i])]) / LINE.scale
    cell, rows, limits = np.arange(times.size).reshape(times.shape), [], []
    for (j, r), time in np.ndenumerate(times):
        for later in (*cell[j + 1 : j + 2, r], *cell[j, r + 1 : r + 2]):
            rows.append(np.eye(times.size)[cell[j, r]] - np.eye(times.size)[later])
            limits.append(-time)
    cost, power = np.zeros(times.shape), POWER[MACHINES].to_numpy()
    cost[0], cost[-1] = -power, power
    solution = linprog(cost.ravel(), rows, limits, bounds=[(0, CAP - t) for t in times.ravel()])
    return solution.fun - power @ times[:-1].sum(axis=0) if solution.success else np.inf


@pytest.mark.parametrize("backend", ["gms-open", "mod-open", "gams", "ampl"])
@pytest.mark.sampled(every=3)
def test_the_example_equals_brute_force_in_the_users_own_units(backend, request):
    if "open" not in backend:
        request.getfixturevalue("standins")
    model = MOD.with_suffix(".gms" if backend[0] == "g" else ".mod")
    result = rdl.run(LINE, model, {"idlePower": POWER, "cap": CAP}, backend=backend)
    best = min(map(least_energy, set(permutations(all_lots(LINE)))))
    assert best > 0
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert result.variables["idle"] @ POWER == pytest.approx(best)
    chosen = result.variables["X"].unstack()
    assert (list(chosen.columns), chosen.sum(axis=1).to_dict()) == (
        [1, 2, 3, 4],
        {"Door": 2, "Hood": 1, "Roof": 1},
    )
    assert "no simulation has checked" in repr(result)


@pytest.mark.parametrize(
    "backend", ["mod-open", pytest.param("ampl", marks=pytest.mark.exhaustive)]
)
def test_a_maximum_with_a_table_either_way_round(tmp_path, small, standins, backend):
    new = "param gain {1..M, 1..T}; maximize best: sum {r in 1..M, i in 1..T} gain[r,i]*X[i,1];"
    model = edited(tmp_path, "lot.mod", "minimize makespan: Cmax;", new)
    gain = pd.DataFrame({"Press": [1, 2], "Weld": [-3, 4], "Paint": [5, 0.5]}, ["Door", "Hood"])
    for table in (gain, gain.T.stack()):
        result = rdl.run(small, model, {"gain": table}, backend=backend)
        assert (result.objective, result.variables["X"]["Hood", 1]) == (6.5, 1)


def test_a_model_with_names_of_its_own_gives_positions_as_numbers():
    jobs = rdl.generate(seed=4, machines=2, jobs=3, types=3)
    result = rdl.run(jobs, ROOT / "tests/cases/formulations/good_positions.gms", backend="gms-open")
    assert result.variables["span"] == brute_force(jobs)
    assert result.variables["put_in"].index[-1] == ("T3", 3)
    assert result.variables["ends"].index[0] == ("M1", 1)


@pytest.mark.parametrize("suffix", [".mod", ".gms"])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({}, r"(?s)idlePower.*--data idlePower=FILE.*cap"),
        ({"idlePower": POWER, "cap": 9, "caps": 1}, "'caps'; did you mean 'cap'"),
        (
            {"idlePower": POWER.rename({"Paint": "Pant"}), "cap": 9},
            "idlePower.*did you mean 'Paint'",
        ),
        ({"idlePower": POWER.iloc[1:], "cap": 9}, "idlePower.*no value for 'Paint'"),
        ({"idlePower": 3, "cap": 9}, "idlePower.*1 label"),
        ({"idlePower": POWER, "cap": float("nan")}, "cap"),
        ({"idlePower": POWER, "cap": 9, "P": 1}, "comes from the instance"),
    ],
)
def test_bad_data_is_named(suffix, data, cause):
    with pytest.raises(rdl.InputError, match=cause):
        rdl.run(LINE, MOD.with_suffix(suffix), data, backend=f"{suffix[1:]}-open")


def test_the_command_reads_tables_and_saves_the_variables(table, tmp_path):
    (tmp_path / "power.csv").write_text("machine;value\nWeld;1,5\nPress;2\nPaint;1\n")
    (tmp_path / "cap.csv").write_text("value\n60\n")
    flags = [
        table,
        "--model",
        MOD,
        "--backend",
        "mod-open",
        "--data",
        f"idlePower={tmp_path}/power.csv",
    ]
    outs = [flag for s in ("csv", "xlsx", "json") for flag in ("--out", tmp_path / f"out.{s}")]
    answer = cli_json("run", *flags, "--data", f"cap={tmp_path}/cap.csv", *outs)
    assert (answer["status"], answer["checked"]) == ("optimal", False)
    idle = {
        r["machine"]: float(r["value"])
        for r in table_rows(tmp_path / "out.csv")
        if r["variable"] == "idle"
    }
    assert answer["objective"] == pytest.approx(
        1.5 * idle["Weld"] + 2 * idle["Press"] + idle["Paint"]
    )
    assert pd.read_excel(tmp_path / "out.xlsx", "idle").machine.tolist() == [
        "Press",
        "Weld",
        "Paint",
    ]
    run = cli("run", *flags, "--data", "cap=1")
    assert (run.exit_code, "infeasible" in run.stdout) == (1, True)
