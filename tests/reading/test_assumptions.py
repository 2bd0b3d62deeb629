"""Assumptions, the ways out of them, and figures that are not for one job."""

import json
from fractions import Fraction

import openpyxl
import pytest
from support import ROOT, TABLE, brute_force, cli, cli_json

import rdl_bridge as rdl

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.errors.InputWarning")

TABLES = ROOT / "tests/cases/tables"
PAINT_LINE = ROOT / "examples/paint_line.xlsx"


def test_an_assumption_comes_first_qualifies_the_proof_and_is_stored(tmp_path):
    run = cli("solve", TABLES / "square_sheet.xlsx", "--out", tmp_path / "plan.json")
    assert run.stderr.startswith("Assumption: ")
    assert "proven optimal for the file as we read it" in run.stdout.splitlines()[0]
    stored = rdl.Result.from_json((tmp_path / "plan.json").read_text())
    assert any("'Shared tooling'" in text for text in stored.instance.assumptions)


def test_strict_refuses_until_each_flag_is_given():
    command = ["solve", TABLES / "square_sheet.xlsx", "--strict"]
    assert "Shared tooling=ignore" in cli_json(*command, code=2)["error"]
    flags = ["--column", "Shared tooling=ignore", "--machines", "Plane,Glue,Oil"]
    answer = cli_json(*command, *flags)
    assert (answer["makespan"], "assumptions" in answer) == (90, False)


def test_our_own_layout_needs_no_assumption(read):
    assert read(TABLE.replace("Press,Weld,Paint", "Ab,Cd,Ef"), strict=True).assumptions == ()


@pytest.mark.parametrize(
    "path", [PAINT_LINE, TABLES / "square_sheet.xlsx", TABLES / "two_sheets.xlsx"]
)
def test_what_show_writes_reads_back_the_same_under_strict(path, tmp_path):
    assert cli("show", path, "--out", tmp_path / "clean.xlsx").exit_code == 0
    assert rdl.read(tmp_path / "clean.xlsx", strict=True) == rdl.read(path)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Part,Setup,Due date,Saw\nA,1,2,3\nB,4,5,6", ["--machines", "Setup,Due date,Saw"]),
        ("type,Saw,Oven\nA,1,2\nB,7,9\nTotal,8,11", ["--no-totals-row"]),
        ("Part,Qty,Saw (pcs/h),Oven (min per batch),Lot size\nA,4,30,10,2\nB,2,60,8,1", []),
        ("Times in minutes\nPart,Saw,Oven\nA,1,2\nB,4,5", []),
    ],
)
def test_a_template_keeps_awkward_names_converted_times_and_the_unit(tmp_path, text, flags):
    (tmp_path / "line.csv").write_text(text)
    before = cli_json("show", tmp_path / "line.csv", "--out", tmp_path / "clean.xlsx", *flags)
    after = cli_json("show", tmp_path / "clean.xlsx", "--strict")
    assert {**after["instance"], "name": "line"} == before["instance"]
    assert (after.get("unit"), after.get("notes")) == (before.get("unit"), None)


def test_a_slow_oven_is_no_assumption_in_our_own_layout(read):
    rows = "".join(f"\nT{n},4,2,{n},{9 - n},{n % 3 + 1},{500 + n}" for n in range(1, 6))
    assert read(f"type,jobs,lot_size,Ab,Cd,Ef,Gh{rows}", strict=True).machines[-1] == "Gh"


def test_a_machine_is_shown_without_its_unit(tmp_path):
    (tmp_path / "line.csv").write_text("type,Saw (min),Oven (min)\nA,1,2\nB,4,3")
    run = cli("solve", tmp_path / "line.csv", "--out", tmp_path / "plan.html")
    assert "Machines   Saw, Oven" in run.stdout
    assert "(min)" not in run.stdout + (tmp_path / "plan.html").read_text()


def test_show_prints_the_changeovers_by_machine():
    shown = cli("show", TABLES / "title_names_machine.xlsx").stdout
    rows = [line.split() for line in shown.partition("Changeovers on Fill:")[2].splitlines()]
    assert ["Soda", "30", "30", "0", "0"] in rows


def test_a_family_in_another_letter_case_keeps_its_rules(tmp_path):
    book = openpyxl.load_workbook(PAINT_LINE)
    next(
        cell for row in book.worksheets[0] for cell in row if cell.value == "white"
    ).value = "WHITE"
    book.save(tmp_path / "line.xlsx")
    assert rdl.read(tmp_path / "line.xlsx") == rdl.read(PAINT_LINE)


@pytest.mark.parametrize(("mark", "forbidden"), [("x", ()), ("forbidden", (("Door", "Door"),))])
def test_an_x_on_the_diagonal_does_not_apply(table, tmp_path, mark, forbidden):
    (tmp_path / "changes.csv").write_text(f",Door,Hood\nDoor,{mark},2\nHood,3,x\n")
    assert rdl.read(table, changeovers=tmp_path / "changes.csv").forbidden == forbidden


@pytest.mark.parametrize(
    ("header", "cell", "time", "unit"),
    [
        ("Saw (min per batch)", 10, Fraction(5, 2), "min"),
        ("Saw (h/100 pcs)", 3, Fraction(3, 100), "h"),
        ("Saw (pcs/h)", 80, 45, "s"),
        ("Saw", 3.14159265358979, Fraction("3.141592654"), ""),
    ],
)
def test_a_figure_becomes_the_time_of_one_job_with_a_note(read, header, cell, time, unit):
    instance = read(f"type,jobs,lot_size,{header}\nA,8,4,{cell}")
    time_read = Fraction(instance.ticks[0][0], instance.scale)
    assert (time_read, instance.unit, len(instance.notes)) == (time, unit, 1)


def test_a_remainder_is_refused_rounded_up_or_a_short_lot_that_changes_over_alike(read, tmp_path):
    text = TABLE.replace("Door,6", "Door,7")
    with pytest.raises(rdl.InputError, match="--remainder"):
        read(text)
    assert read(text, remainder="round-up").jobs == (9, 4)
    (tmp_path / "changes.csv").write_text("from,to,time\nDoor,Hood,5\nHood,Door,forbidden\n")
    line = read(text, remainder="short", changeovers=tmp_path / "changes.csv", first=["Door"])
    assert (line.jobs, line.lot_sizes, line.ticks[2]) == ((6, 4, 1), (3, 2, 1), line.ticks[0])
    assert (line.changeovers[2][1], line.changeovers[0][2]) == ((5, 5, 5), (0, 0, 0))
    assert set(line.forbidden) == {("Hood", "Door"), ("Hood", line.types[2])}
    assert rdl.solve(line).makespan == brute_force(line)


def test_an_error_is_not_buried_under_notes(tmp_path):
    remarks = ",".join(f"Remark {letter * 2}" for letter in "abcdefghij")
    (tmp_path / "line.csv").write_text(f"type,Saw,{remarks}\nA,-1{',ok' * 10}")
    run = cli("solve", tmp_path / "line.csv", "--json")
    assert (len(run.stderr.splitlines()), "negative" in json.loads(run.stdout)["error"]) == (
        4,
        True,
    )


def test_a_flag_that_is_given_twice_is_named(table):
    answer = cli_json("show", table, "--buffers", "Press=0", "--buffers", "Weld=1")
    assert answer["instance"]["buffers"] == [None, 1]
    assert "--buffers is given more than once" in answer["notes"][0]


def test_figures_about_machines_are_no_job_without_an_assumption(read):
    assert "'Speed'" in read("Machine,Speed\nSaw,120\nOven,58").assumptions[0]
    assert read("Machine,Speed\nSaw,120\nOven,58", layout="machines", strict=True).jobs == (1,)


def test_a_changeover_list_is_named_as_one_whatever_else_is_wrong_with_it(read):
    with pytest.raises(rdl.InputError, match="--changeovers"):
        read("from_job,to_job,setup_time\n0,0,0\n0,1,15\n1,0,9\n1,1,0")
