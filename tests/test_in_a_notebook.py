"""What people type first in Python."""

import json

import pytest
from support import ROOT, brute_force

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered

DEPOTS = ROOT / "examples/depots.mod"


@pytest.mark.parametrize("is_wanted", [True, False])
def test_log_takes_a_switch(small, capfd, is_wanted):
    rdl.solve(small, backend="mod-open", model="lot", log=is_wanted)
    assert ("HiGHS" in capfd.readouterr().err) == is_wanted
    rdl.Model(DEPOTS, ROOT / "examples/depots").solve(backend="mod-open", log=is_wanted)
    assert ("HiGHS" in capfd.readouterr().err) == is_wanted


def test_one_model_needs_no_list(small):
    assert list(rdl.compare(small, models="lot")["model"]) == ["lot"]
    assert rdl.validate(small, models="lot", backends="mod-open").verdict == "proven equal"


def test_write_takes_the_result_of_any_model(tmp_path):
    result = rdl.Model(DEPOTS, ROOT / "examples/depots").solve(backend="mod-open")
    rdl.write(result, tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["objective"] == result.objective


def test_reports_have_short_reprs(small):
    audit = rdl.audit(ROOT / "tests/cases/models/wrong_index.gms")
    reports = [audit, audit.counterexample, rdl.validate(small, solve=False), rdl.solve(small)]
    reports += [rdl.diff(DEPOTS, DEPOTS, data=ROOT / "examples/depots")]
    for report in reports:
        assert len(repr(report)) < 400, repr(report)


@pytest.mark.parametrize(
    "times",
    [[[8, 5, 9], [6, 3, 7], [1, 6, 8], [5, 8, 4]], [[6, 8, 8], [5, 7, 4], [8, 1, 7], [5, 4, 4]]],
)
def test_run_shows_no_noise_of_the_solver(times):
    """HiGHS ends these a millionth below the optimum, which its tolerance allows."""
    result = rdl.run(numbered(times), ROOT / "tests/models/big_m.mod", backend="mod-open")
    assert result.objective == brute_force(numbered(times))
