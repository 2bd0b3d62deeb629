"""`diff` gives the recorded verdict on each pair of files, and its command reports it."""

import csv
import json
import re

import pytest
from support import ROOT, cli, cli_json

import rdl_bridge as rdl

PAIRS = ROOT / "tests/cases/pairs"
CASES = list(csv.DictReader((PAIRS / "expected.csv").read_text().splitlines()))
EXIT_CODES = {"same": 0, "different": 1, "undecided": 4, "equivalent": 5}


@pytest.fixture
def models(tmp_path):
    """Call it with two texts of AMPL."""

    def write(*texts):
        for name, text in zip("ab", texts):
            (tmp_path / f"{name}.mod").write_text(text, encoding="utf-8")
        return tmp_path / "a.mod", tmp_path / "b.mod"

    return write


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["second"])
def test_each_pair_gets_its_verdict_both_ways_round(case, step):
    files = [PAIRS / case["first"], PAIRS / case["second"]][::step]
    report = cli_json("diff", *files, code=EXIT_CODES[case["verdict"]])
    assert report["verdict"] == case["verdict"]
    assert bool(report["differences"]) == (case["verdict"] != "same")
    assert re.search(case["naming"], "\n".join(report["differences"]))


def test_one_wrong_datum_is_one_finding():
    assert len(rdl.diff(PAIRS / "depots.gms", PAIRS / "depots_typo.mod").differences) == 1


def test_the_tighter_relaxation_is_named():
    report = rdl.diff(PAIRS / "sites_summed.mod", PAIRS / "sites.gms")
    assert "The relaxation of sites.gms is tighter" in str(report)


def test_letter_case_tells_variables_apart(models):
    text = "var X >= 0; var x >= 0; minimize z: X + 3*x; r: {}*X + x >= 4;"
    assert rdl.diff(*models(text.format(2), text.format(9))).verdict == "different"


def test_a_witness_shows_its_row_as_written(models):
    text = "var x >= 0; var y >= 0; minimize z: x + 2*y; need: {} <= x + y;"
    witness = rdl.diff(*models(text.format(3), text.format(5))).witness
    assert (witness.allowed_by, witness.forbidden_by) == ("a.mod", "b.mod")
    assert witness.point == {"x": 3, "y": 0}
    assert "need is 3, below its limit of 5" in witness.violated


@pytest.mark.parametrize(
    ("first", "second", "are_different"),
    [
        ("minimize z: abs(x-3) + y;", "minimize z: 2*max(x-3, 0) + 3 - x + y;", False),
        ("minimize z: x; r: x >= 3 or y >= 4;", "minimize z: x; r: y >= 4 or x >= 3;", False),
        (
            "minimize z: x+2*y; r: x >= 3 or y >= 4;",
            "minimize z: x+2*y; r: x >= 3 or y >= 5;",
            True,
        ),
    ],
)
def test_auxiliary_columns_make_no_difference(models, first, second, are_different):
    head = "var x >= 0, <= 10; var y >= 0, <= 10; "
    report = rdl.diff(*models(head + first, head + second))
    assert report.verdict not in (("same", "equivalent") if are_different else ("different",))
    if report.witness:
        x, y = (report.witness.point.get(name, 0) for name in "xy")
        assert x < 3 and 4 <= y < 5


@pytest.mark.parametrize(("cost", "verdict"), [(3, "same"), (4, "different")])
def test_an_objective_variable_over_fixed_columns_is_a_constant(models, cost, verdict):
    head = "var x >= 2, <= 2; var y >= 0; var w >= 0; r: y + w >= 1; "
    with_variable = head + "var z; minimize o: z; cost: z >= 3*x;"
    assert rdl.diff(*models(with_variable, f"{head} minimize o: {cost}*x;")).verdict == verdict


def test_a_matching_shows_permuted_indices(models):
    text = """set D := {{'a', 'b'}}; set T := 1..3; var {0}{{{1}}} >= 0;
        minimize z: sum {{d in D, t in T}} (t + if d = 'a' then 10) * {0}[{2}];
        r {{t in T}}: sum {{d in D}} {0}[{2}] >= t;"""
    files = models(text.format("ship", "D, T", "d,t"), text.format("Load", "T, D", "t,d"))
    assert "ship[D,T] is Load[T,D]" in rdl.diff(*files).matching


def test_indices_keep_the_order_that_matches_all_members(models):
    # With its indices exchanged, the costs agree for the four members that then have a partner.
    text = """var x{{1..3, 1..2}} >= 0; var y{{1..30}} >= 0;
        fill {{k in 1..29}}: y[k] + y[k+1] >= k;
        each {{i in 1..3, j in 1..2}}: x[i,j] + y[2*i+j] >= 1;
        minimize z: sum {{i in 1..3, j in 1..2}} ({}) * x[i,j] + sum {{k in 1..30}} k * y[k];"""
    report = rdl.diff(*models(text.format("10*i + j"), text.format("10*j + i")))
    assert "x[i1,i2] is x[i1,i2]" in report.matching
    assert ["objective coefficient" in finding for finding in report.differences] == [True]


def test_the_tolerance_is_the_users(models):
    text = "var x >= 0; var y >= 0; minimize z: x + y; r: x + {}*y >= 1000;"
    files = models(text.format(3), text.format(3.0001))
    assert rdl.diff(*files).verdict == "different"
    assert rdl.diff(*files, tolerance=1e-3).verdict == "same"


def test_data_goes_to_both_or_to_each(models):
    text = "param b; var x >= 0; var y >= 0; minimize z: x + 2*y; r: x + y >= b;"
    files = models(text, text)
    assert rdl.diff(*files, {"b": 2}).verdict == "same"
    assert rdl.diff(*files, data_a={"b": 2}, data_b={"b": 3}).optima == [2, 3]


def test_other_variables_are_undecided_at_equal_optima(models):
    files = models(
        "var x >= 0; var y >= 0; minimize z: x + y; r: x + y >= 2;",
        "var p >= 0; var q >= 0; var s >= 0; minimize z: 2*p + 4*q + 6*s; r: p + q + s >= 1;",
    )
    run = cli("diff", *files)
    assert run.exit_code == EXIT_CODES["undecided"]
    assert "--rename" in run.stdout


def test_a_rename_settles_which_variable_is_which(models):
    text = "var {0} >= 0; var {1} >= 0; minimize z: {0} + {1}; r: {0} + 2*{1} >= 2; s: {0} <= {2};"
    files = models(text.format("x", "y", 5), text.format("p", "q", 6))
    report = cli_json("diff", *files, "--rename", "x=p", "--rename", "y=q", code=1)
    assert "x is p" in report["matching"]
    assert "nowhere" in cli_json("diff", *files, "--rename", "nowhere=p", code=2)["error"]


def test_reports_are_saved_and_labels_stay_text(models, tmp_path):
    text = """set S := {{'<b>'}}; var x{{S}} >= 0; var y >= 0; minimize z: x['<b>'] + y;
        r {{s in S}}: {}*x[s] + y >= 1;"""
    page, stored = tmp_path / "d.html", tmp_path / "d.json"
    run = cli("diff", *models(text.format(2), text.format(3)), "--out", page, "--out", stored)
    assert run.exit_code == EXIT_CODES[json.loads(stored.read_text())["verdict"]] == 1
    assert "<b>" not in page.read_text()
    assert re.search(
        r"<td>[^<]*2[^<]*&lt;b&gt;[^<]*</td><td>[^<]*3[^<]*&lt;b&gt;", page.read_text()
    )
