"""Changeovers and finite buffers, from the input to the reports."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    ROOT,
    all_lots,
    brute_force,
    cli,
    cli_json,
    edited,
    examples,
    finish_times,
    lines,
    table_rows,
)

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem import features, lot_orders
from rdl_bridge.flowshop.simulation import blocking, critical_path, operations
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.solvers import highs

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")
MAIN = """type,family,jobs,lot_size,Press,Weld,Paint
Door,flat,4,2,5,3,4
Hood,flat,2,2,2,7,1
Beam,long,2,1,1,2,6
Roof,long,0,1,9,9,9
"""
RULES = "from,to,machine,time\n*,*,*,4\nflat,long,*,9\nDoor,Beam,Weld,1.5\nBeam,Hood,*,forbidden\n"


@pytest.fixture
def read(tmp_path):
    def read(changeovers, main=MAIN, **options):
        (tmp_path / "main.csv").write_text(main)
        (tmp_path / "changes.csv").write_text(changeovers or "")
        return rdl.read(
            tmp_path / "main.csv", changeovers=changeovers and tmp_path / "changes.csv", **options
        )

    return read


def change(instance, a, b):
    row = instance.changeovers[(*instance.types, *instance.idle_types).index(a)]
    return [ticks / instance.scale for ticks in row[instance.types.index(b)]]


def test_the_more_specific_entry_wins_and_a_family_changes_for_free(read):
    line = read(RULES, previous="Roof")
    assert change(line, "Door", "Beam") == [9, 1.5, 9]
    assert change(line, "Hood", "Beam") == [9, 9, 9]
    assert change(line, "Beam", "Door") == change(line, "Roof", "Hood") == [4, 4, 4]
    assert (
        change(line, "Door", "Hood")
        == change(line, "Door", "Door")
        == change(line, "Roof", "Beam")
        == [0, 0, 0]
    )
    assert line.forbidden == (("Beam", "Hood"),)
    explicit = read(RULES + "flat,flat,*,2\nDoor,Door,Paint,1\n")
    assert (change(explicit, "Door", "Hood"), change(explicit, "Door", "Door")) == (
        [2, 2, 2],
        [0, 0, 1],
    )


@pytest.mark.parametrize(
    "text",
    [
        ",flat,Beam\nflat,,3\nBeam,5,-\n",
        "Changeovers in the week\n\nfrom / to;Beam;flat\nflat;3,0;0\nBeam;0;5\n",
        "From type,To type,Setup\nDoor,Beam,3\nBeam,Door,5\n",
        "from,to,Press,Weld,Paint\nDoor,Beam,3,3,3\nBeam,Door,5,5,5\n",
        "machine,from,flat,Beam\n"
        + "".join(f"{m},flat,0,3\n,Beam,5,0\n" for m in ("Press", "Weld", "Paint")),
    ],
)
def test_layouts_of_a_changeover_table(read, text):
    line = read(text)
    assert line.unlisted_pairs == (0 if "flat" in text else 2)
    assert (change(line, "Door", "Beam"), change(line, "Beam", "Door")) == ([3] * 3, [5] * 3)


@given(st.data())
def test_a_matrix_and_a_list_say_the_same(small, data):
    cells = st.lists(st.integers(0, 9) | st.just("forbidden"), min_size=2, max_size=2)
    matrices = {
        name: pd.DataFrame(
            data.draw(st.lists(cells, min_size=2, max_size=2)), small.types, small.types
        )
        for name in small.machines
    }
    listed = (
        pd.concat(matrices).stack().rename_axis(["machine", "from", "to"]).reset_index(name="time")
    )
    line = small.with_line(changeovers=matrices)
    assert line == small.with_line(changeovers=listed.sample(frac=1, random_state=1))
    drawn = [matrix.loc["Door", "Hood"] for matrix in matrices.values()]
    assert (
        ("Door", "Hood") in line.forbidden
        if "forbidden" in drawn
        else change(line, "Door", "Hood") == drawn
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("from,to,time\nDoor,*,1\n*,Beam,2\n", {}, r"line 2.*line 3.*equally specific"),
        ("from,to,time\nDoor,Beam,1\nDoor,Beam,2\n", {}, "line 3.* repeats .*line 2"),
        (",Door,Beam\nDoor,0,3\nBeam,1,0\n", {}, "no times from 'Hood' or its family 'flat'"),
        (",Door,Beam\nDoor,0,\nBeam,1,0\n", {}, r"line 2, column 'Beam'.*blank"),
        ("from,to,time\nDor,Beam,1\n", {}, r"line 2.*did you mean 'Door'"),
        ("from,to,machine,time\nDoor,Beam,Wled,1\n", {}, "did you mean 'Weld'"),
        ("from,to,time\nDoor,Beam,-1\n", {}, "negative"),
        (RULES, {"previous": "Rof"}, "did you mean 'Roof'"),
        (None, {"first": ["Hood", "Hood"]}, "has 1 lot"),
        (None, {"buffers": {"Paint": 1}}, "last machine"),
        (None, {"buffers": {"Pres": 1}}, "did you mean 'Press'"),
        (None, {"buffers": 1.5}, "whole number"),
    ],
)
def test_bad_lines_are_explained(read, text, options, cause):
    with pytest.raises(rdl.InputError, match=cause):
        read(text, **options)


def test_set_up_columns_and_a_buffer_row_are_read_with_a_note(read):
    line = read(
        None, "type,Saw setup,Saw,Drill setup,Drill\nA,1,5,2,6\nB,3,7,4,8\nBuffer size,,2,,\n"
    )
    assert (change(line, "B", "A"), change(line, "A", "B"), line.buffers) == ([1, 2], [3, 4], (2,))
    assert len(line.notes) == 3


@given(st.integers(2, 4), st.integers(1, 4), st.randoms(use_true_random=True))
def test_a_benchmark_with_a_matrix_for_each_machine(tmp_path, jobs, machines, random):
    times = [[random.randint(5, 99) for _ in range(machines)] for _ in range(jobs)]
    setups = np.array(
        [
            [[random.randint(5, 9) * (a != b) for b in range(jobs)] for a in range(jobs)]
            for _ in range(machines)
        ]
    )
    rows = [[jobs], [machines], *times, *setups.reshape(-1, jobs)]
    (tmp_path / "sdst.txt").write_text("\n".join("\t".join(map(str, row)) for row in rows))
    line = rdl.read(tmp_path / "sdst.txt")
    assert (np.array(line.ticks).tolist(), np.array(line.changeovers).tolist()) == (
        times,
        setups.transpose(1, 2, 0).tolist(),
    )


@given(lines(), st.randoms(use_true_random=True))
def test_the_simulation_and_its_critical_path(instance, random):
    order = tuple(random.sample(all_lots(instance), sum(instance.lot_counts)))
    table, expected = Timetable(instance, order), np.array(finish_times(instance, order))
    assert (operations.frame_of(table).end.tolist(), table.makespan) == (
        expected.ravel().tolist(),
        expected[-1, -1],
    )
    path, starts = critical_path.of(table), expected - np.array(instance.ticks)[table.job_types]
    assert (path[0].start, path[-1].end) == (0, table.makespan)
    assert all(a.end == b.start for a, b in pairwise(path))
    for r, first, last, start, end, kind in path:
        assert end == (
            expected[last, r]
            if kind == "work"
            else starts[first, r]
            if kind == "changeover"
            else start
        )
    for r, (usage, station) in enumerate(list(zip(table.usage, table.stations()))[:-1]):
        waiting = [
            sum((station.leaves <= t) & (t < starts[:, r + 1])) for t in range(table.makespan + 1)
        ]
        assert usage.peak_queue == max(waiting)
        assert (
            not instance.buffers
            or instance.buffers[r] is None
            or max(waiting) <= instance.buffers[r]
        )


def test_the_compiled_simulation_is_the_plain_one(monkeypatch):
    instance = rdl.generate(seed=3, machines=4, max_changeover=50).with_line(
        buffers={"M1": 0, "M3": 3}
    )
    monkeypatch.setattr(blocking, "_COMPILED_FROM", 0)
    assert (
        Timetable(instance, tuple(all_lots(instance))).makespan
        == finish_times(instance, all_lots(instance))[-1][-1]
    )


@settings(max_examples=examples(200))
@given(lines())
def test_a_reason_is_given_only_where_no_order_is_allowed(instance):
    assert not lot_orders.why_no_order(instance) or brute_force(instance) is None


@settings(max_examples=examples(25))
@given(lines())
def test_both_open_routes_match_brute_force_and_each_other(instance):
    report = rdl.validate(instance, models=["line"], backends=["gms-open", "mod-open"])
    assert (report.verdict, {run.makespan for run in report.runs}) == (
        "proven equal",
        {brute_force(instance)},
    )


@pytest.mark.parametrize("backend", ["gams", "gamspy", "ampl"])
@pytest.mark.exhaustive
def test_the_vendor_routes_take_a_line(read, standins, backend):
    line = read(RULES, previous="Roof", buffers={"Press": 0, "Weld": 1}, first=["Hood"])
    result = rdl.solve(line, backend=backend)
    assert (result.model, result.makespan) == ("line", brute_force(line) / 2)


def test_exports_hold_the_line(read, tmp_path):
    line = read(RULES, previous="Roof", buffers=0, first=["Hood"])
    rdl.export(line, tmp_path / "gams", to="gams")
    matrix = reader.compile_file(tmp_path / "gams/run.gms").first_model().matrix
    assert highs.solve(matrix, Options()).objective == pytest.approx(brute_force(line))


@pytest.mark.parametrize("model", ["ts2", "wilson", "lot", ROOT / "tests/models/big_m.mod"])
def test_other_models_refuse_a_line_and_name_the_one_that_takes_it(small, model):
    with pytest.raises(rdl.InputError, match="finite buffers.*--model line"):
        rdl.solve(small.with_line(buffers=0), model=model, backend="mod-open")


def test_no_allowed_order_is_infeasible_and_evaluate_names_the_succession(table, tmp_path):
    (tmp_path / "no.csv").write_text("from,to,time\nDoor,Hood,forbidden\n")
    flags = [table, "--changeovers", tmp_path / "no.csv"]
    for backend in ("search", "mod-open"):
        answer = cli_json("solve", *flags, "--first", "Door", "--backend", backend, code=1)
        assert (answer["status"], answer["lots"], answer["makespan"]) == ("infeasible", [], None)
    assert "leads to 'Hood'" in cli("solve", *flags, "--first", "Door").stdout
    error = cli_json("evaluate", *flags, "--lots", "Hood,Door,Hood,Door", code=2)["error"]
    assert "'Hood' (lot 3) is forbidden after 'Door' (lot 2)" in error


@settings(max_examples=examples(25))
@given(lines(), st.sampled_from([".json", ".xlsx"]))
def test_a_saved_line_opens_with_the_same_optimum(tmp_path, instance, suffix):
    rdl.write(instance, tmp_path / f"line{suffix}")
    opened, result = rdl.read(tmp_path / f"line{suffix}"), rdl.solve(instance)
    assert (brute_force(opened), opened.buffers, opened.first) == (
        result.makespan,
        instance.buffers,
        instance.first,
    )
    if features.of(instance):
        assert (result.to_dict()["format_version"], rdl.Result.from_json(result.to_json())) == (
            2,
            result,
        )


def test_the_stored_samples_of_format_2_open(tmp_path):
    result = rdl.Result.from_json((ROOT / "tests/stored/result-2.json").read_text())
    assert result.makespan == brute_force(result.instance) / result.instance.scale
    assert json.loads(result.to_json()) == json.loads(
        (ROOT / "tests/stored/result-2.json").read_text()
    )
    journal = (ROOT / "tests/stored/journal-2.jsonl").read_bytes()
    (tmp_path / "journal.jsonl").write_bytes(journal)
    assert (
        cli(
            "study", ROOT / "tests/stored/result-2.json", "--backend", "search", "--out", tmp_path
        ).exit_code
        == 0
    )
    assert (tmp_path / "journal.jsonl").read_bytes() == journal


def test_the_example_workbook_and_its_reports(tmp_path):
    outs = [
        flag
        for s in ("html", "xlsx", "csv", "svg", "gdx")
        for flag in ("--out", tmp_path / f"plan.{s}")
    ]
    run = cli("solve", ROOT / "examples/paint_line.xlsx", *outs)
    assert all(words in run.stdout for words in ("proven optimal", "in changeovers", "Peak queue"))
    rows = table_rows(tmp_path / "plan.csv")
    machines = rdl.solve(rdl.read(ROOT / "examples/paint_line.xlsx")).machines
    for column in ("changeover", "blocked"):
        assert sum(float(row[column]) for row in rows) == pytest.approx(machines[column].sum()) != 0
        assert all(column in (tmp_path / f"plan.{s}").read_text() for s in ("html", "svg"))


def test_the_audit_tests_the_features_that_a_model_declares(tmp_path):
    model = edited(
        tmp_path, "line.mod", "B[r+1,j-places[r]] <= D[r,j]", "B[r,j-places[r]] <= D[r,j]"
    )
    fault = rdl.audit(model).counterexample
    assert (fault.kind, 0 in fault.instance.buffers) == ("underestimates", True)
    assert rdl.audit(model, instances=[replace(fault.instance, buffers=())]).ok


def test_the_last_job_waits_for_a_place_during_an_opening_changeover():
    table = pd.DataFrame([["Old", "T1", "M2", 50]], columns=["from", "to", "machine", "time"])
    line = numbered([[1, 1]], [3]).with_line(changeovers=table, previous="Old", buffers=2)
    machines = rdl.solve(line).machines
    assert (machines.peak_queue["M1"], machines.blocked["M1"]) == (2, 47)


@given(lines())
def test_no_queue_exceeds_its_buffer(line):
    result = rdl.solve(line)
    if result.lots:
        for peak, places in zip(result.machines.peak_queue, line.buffers):
            assert places is None or peak <= places
