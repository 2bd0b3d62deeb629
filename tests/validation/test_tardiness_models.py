"""Other people's models with due times, releases and weights."""

from dataclasses import replace

import pytest
from support import ROOT, best_rank, cli, cli_json, edited

import rdl_bridge as rdl
from rdl_bridge.flowshop.audit import cases, entry
from rdl_bridge.flowshop.derived import numbered

WEIGHTED = (ROOT / "tests/models/weighted_tardiness.gms").read_text()
TOTAL = (ROOT / "tests/cases/models/advice.mod").read_text()
FLAGS = ["due=promised", "release=ready", "weight=w"]
LINE = replace(
    numbered([[5, 1], [1, 5], [2, 2]]),
    orders=[("A", "T1", 1, 7, 0, 3), ("B", "T2", 1, 6, 2, 1), ("C", "T3", 1, 4, 1, 2)],
)


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.setattr(cases, "_LARGE_UNITS", cases._LARGE_UNITS[:1])
    monkeypatch.setattr(cases, "MOST_SEQUENCES", 6)

    def save(text, old="", new=""):
        assert old in text
        path = tmp_path / ("theirs.gms" if text is WEIGHTED else "theirs.mod")
        path.write_text(text.replace(old, new))
        return path

    return save


@pytest.mark.parametrize(("text", "flags"), [(TOTAL, []), (WEIGHTED, FLAGS)], ids=["mod", "gms"])
def test_a_correct_model_passes_as_one_of_tardiness(saved, text, flags):
    report = rdl.audit(saved(text), bind=flags)
    assert (report.verdict, report.objectives) == ("passed", ["tardiness"])
    assert set(flags or ["due=due"]) <= set(report.binding)
    assert "simulated tardiness" in str(report)


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        ("w(j)*late(j)", "late(j)", "underestimates"),
        ("ready(j) + p(j,m)", "p(j,m)", "underestimates"),
        ("- promised(j)", "- promised(j) + ready(j)", "cuts_off"),
    ],
)
def test_a_faulty_one_gets_a_counterexample_of_one_order(saved, old, new, kind):
    fault = rdl.audit(saved(WEIGHTED, old, new), bind=FLAGS).counterexample
    assert (fault.kind, fault.objective, len(fault.instance.types)) == (kind, "tardiness", 1)
    assert (fault.tardiness, fault.makespan) == best_rank(fault.instance)
    assert fault.model_value != fault.tardiness


def test_the_greatest_tardiness_is_named_as_another_problem(saved):
    worst = "var most; s.t. top {k in 1..n}: most >= late[k]; minimize total: most;"
    path = saved(TOTAL, "minimize total: sum {k in 1..n} late[k];", worst)
    fault = rdl.audit(path, bind="due_dates=due").counterexample
    assert (fault.cause, "greatest tardiness" in fault.detail) == ("other_problem", True)


def test_it_proves_the_tardiness_and_claims_nothing_of_the_makespan(saved):
    result = rdl.solve(LINE, model=saved(WEIGHTED), bind=FLAGS, backend="gms-open")
    assert (result.tardiness, result.tardiness_bound) == (best_rank(LINE)[0],) * 2
    assert (result.status, result.gap, result.lower_bound) == ("optimal", 0, None)


@pytest.mark.parametrize("suffix", [".txt", ".json", ".html", ".xlsx"])
def test_a_result_with_no_bound_on_the_makespan_is_written(saved, tmp_path, suffix):
    table, out = tmp_path / "line.json", tmp_path / f"plan{suffix}"
    rdl.write(LINE, table)
    flags = [word for flag in FLAGS for word in ("--bind", flag)]
    flags += ["--out", out] if suffix != ".txt" else []
    run = cli("solve", table, "--model", saved(WEIGHTED), "--backend", "gms-open", *flags)
    assert (run.exit_code, "100" in run.stdout, "None" in run.stdout) == (0, False, False)
    assert "proven optimal" in run.stdout


@pytest.mark.parametrize(
    ("orders", "complaint"),
    [
        ((), "no order of this instance can be late"),
        ([("A", "T1", 1, 7, 0, 3)], "has no weights"),
        ([("A", "T1", 1, 7, 2)], "does not model releases"),
    ],
)
def test_it_refuses_what_it_does_not_model(saved, orders, complaint):
    with pytest.raises(rdl.InputError, match=complaint):
        rdl.solve(replace(LINE, orders=orders, objective=None), model=saved(TOTAL))


def test_the_second_solve_is_audited(tmp_path, monkeypatch):
    monkeypatch.setattr(entry._Audit, "explained", lambda self, fault: fault)
    path = edited(tmp_path, "orders.mod", "then allowedTardiness", "then 9*allowedTardiness + 99")
    fault = cli_json("audit", path, code=1)["counterexample"]
    assert (fault["kind"], fault["objective"]) == ("underestimates", "makespan")
    assert "allowedTardiness" in fault["detail"]
