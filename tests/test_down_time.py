"""Machines with hours of their own: how those are read, simulated, shown and stored."""

import json
import re
from dataclasses import replace
from datetime import datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    all_lots,
    cli,
    cli_json,
    examples,
    finish_times,
    instances,
    is_allowed,
    lines,
    order_books,
    saved_workbook,
    with_down_time,
)

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.problem import shifts
from rdl_bridge.flowshop.simulation import critical_path
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.instance import horizon

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")

MONDAY = datetime(2027, 1, 4, 6)
BEGIN = ["--begin", "2027-01-04 06:00"]
# Ten jobs take an hour each to weld and to pack, so with no pause the last ends at 17:00.
LINE = "type,jobs,lot_size,Weld (min),Pack (min)\nDoor,10,5,60,60\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "line.csv").write_text(LINE)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def ends(*flags):
    return cli_json("solve", "line.csv", *BEGIN, *flags)["ends"][8:16]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title.replace("_", " "))
        for row in rows:
            sheet.append(row)
    book.active.append(["type", "jobs", "lot_size", "Weld (min)", "Pack (min)"])
    book.active.append(["Door", 10, 5, 60, 60])
    book.save("line.xlsx")
    return "line.xlsx"


@settings(max_examples=examples(200))
@given(with_down_time(lines() | order_books()), st.randoms())
def test_the_timetable_is_that_of_a_walk_tick_by_tick(instance, random):
    order = tuple(random.sample(all_lots(instance), sum(instance.lot_counts)))
    table = Timetable(instance, order)
    simulated = [
        list(job_ends) for job_ends in zip(*(ends.tolist() for _, ends in table.machines()))
    ]
    assert simulated == finish_times(instance, order)
    assert table.makespan == simulated[-1][-1] <= horizon(instance)
    loads = [
        sum(n * row[r] for n, row in zip(instance.jobs, instance.ticks))
        for r in range(len(simulated[0]))
    ]
    assert [usage.load for usage in table.usage] == loads
    path = critical_path.of(table)
    assert [0, *(step.end for step in path)] == [*(step.start for step in path), table.makespan]


def is_at_work(text, minute):
    """Say from the definition whether a minute since Monday 00:00 lies in some shifts."""
    within = ((minute - 1440 * day - start) % (7 * 1440) < end - start for day, start, end in text)
    return any(within)


hours = st.builds(
    lambda days, start, length: [
        shifts.Shift(day, 30 * start, 30 * (start + length)) for day in days
    ],
    st.sets(st.integers(0, 6), min_size=1),
    st.integers(0, 47),
    st.integers(1, 30),
)


@settings(max_examples=examples(40))
@given(
    lines(instances(lots=3, machines=3, size=2, longest=200)),
    st.lists(hours, min_size=3, max_size=3),
)
def test_a_plan_on_the_clock_is_that_of_a_walk_minute_by_minute(instance, patterns):
    order, patterns = tuple(all_lots(instance)), patterns[: len(instance.machines)]
    instance = replace(instance, forbidden=(), first=())
    assert is_allowed(instance, order)
    by_machine = zip(instance.machines, map(shifts.written, patterns))
    text = "; ".join(f"{name}: {part}" for name, hours in by_machine for part in hours.split("; "))
    dated = instance.with_calendar(begin=MONDAY, unit="min", shifts=text)
    result = rdl.evaluate(dated, [instance.types[kind] for kind in order])
    minutes, down, minute = [], [], 360
    while len(minutes) <= result.makespan:
        if any(at_work := [is_at_work(pattern, minute) for pattern in patterns]):
            for r in (r for r, is_working in enumerate(at_work) if not is_working):
                last = next((span for span in down[::-1] if span[0] == r), None)
                if last and last[2] == len(minutes):
                    last[2] += 1
                else:
                    down.append([r, len(minutes), len(minutes) + 1])
            minutes.append(minute)
        minute += 1
    walked = [end for job in finish_times(replace(instance, down=down), order) for end in job]
    assert result.schedule.end.tolist() == walked
    if result.makespan:
        assert result.ends == MONDAY + timedelta(minutes=minutes[walked[-1] - 1] + 1 - 360)


@given(st.lists(hours, min_size=1, max_size=3), st.integers(0, 7 * 1440))
def test_the_line_works_whenever_any_machine_does(patterns, minute):
    united = shifts.parsed(shifts.written(shifts.united(patterns)))
    assert is_at_work(united, minute) == any(is_at_work(pattern, minute) for pattern in patterns)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--shifts", "Mon-Fri 06:00-22:00; Pack: Mon-Fri 06:00-14:00"], "05T09:00"),
        (["--shifts", "pack: Mon-Fri: 06:00-14:00"], "05T09:00"),
        (["--shifts", "Weld: Mon-Fri 06:00-12:00; Pack: Mon-Fri 12:00-18:00"], "05T16:00"),
        (["--shifts", "Weld, Pack: Mon-Fri 06:00-14:00"], "05T09:00"),
        (["--shifts", "Mon-Fri 06:00-22:00; Pack: 2027-01-04 06:00-14:00"], "05T09:00"),
        (["--shifts", "Mon-Fri 06:00-22:00; 2027-01-04 closed"], "05T17:00"),
        (["--closed", "Weld: 2027-01-04 08:00/12:00"], "04T21:00"),
        (["--closed", "Weld: 2027-01-04 16:00/20:00"], "04T17:00"),
        (["--closed", "Pack: 2027-01-04 06:00/07:30"], "04T17:30"),
        (["--closed", "Pack: 2027-01-04; 2027-01-05"], "06T10:00"),
    ],
)
def test_flags_give_a_machine_its_hours(flags, expected):
    assert ends(*flags, "--strict") == expected


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("shift,days,from,to\nEarly,Mon-Fri,06:00,10:00\nLate,Mon-Fri,12:00,16:00", "05T09:00"),
        ("machine,days,from,to\n,Mon-Fri,06:00,22:00\nPack,Mon-Fri,06:00,14:00", "05T09:00"),
        ("date,from,to\n2027-01-04,06:00,14:00\n2027-01-06,22:00,06:00", "07T01:00"),
        ("date,shift,start,end\n04.01.2027,A,06:00,10:00\n13.01.2027,B,06:00,10:00", "20T09:00"),
        (
            "from,to\n2027-01-04 06:00,2027-01-04 14:00\n2027-01-05 10:00,2027-01-05 18:00",
            "05T13:00",
        ),
    ],
)
def test_both_tables_of_shifts_are_read(folder, table, expected):
    (folder / "shifts.csv").write_text(table)
    assert ends("--shifts", "shifts.csv") == expected
    frame = pd.read_csv("shifts.csv")
    by_frame = rdl.read("line.csv").with_calendar(begin=MONDAY, shifts=frame)
    assert by_frame == rdl.read("line.csv", begin=MONDAY, shifts="shifts.csv")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("machine,from,to\nWeld,120,360", "04T21:00"),
        ("machine,from (h),to (h)\nWeld,2,6", "04T21:00"),
        ("machine,from,to,reason\nWeld,2027-01-04 08:00,12:00,Service", "04T21:00"),
        ("Machine,Date,Start,End\nWeld,2027-01-04,08:00,12:00", "04T21:00"),
        ("machine,from,to\nPack,2027-01-04 16:00,02:00", "05T03:00"),
        ("machine,from,to\nWeld,2027-01-04 08:00,2027-01-04 12:00", "04T21:00"),
        ("machine,from,to\nPack,2027-01-04,", "05T10:00"),
        ("machine,from,to\n*,2027-01-04 08:00,2027-01-04 08:00:30", "04T17:00"),
        ("machine,from,to", "04T17:00"),
    ],
)
def test_a_table_of_down_time_is_read(folder, table, expected):
    (folder / "down.csv").write_text(table)
    assert ends("--down", "down.csv", "--strict") == expected


def test_sheets_hold_shifts_and_down_time():
    path = workbook(
        Calendar=[["begin", MONDAY]],
        Shifts=[["Shift", "Days", "From", "To"], ["Day", "Mon-Fri", time(6), time(22)]],
        Down_time=[
            ["Machine", "From", "To"],
            ["Pack", MONDAY.replace(hour=14), datetime(2027, 1, 5)],
        ],
    )
    instance = rdl.read(path, strict=True)
    assert rdl.solve(instance).ends == datetime(2027, 1, 5, 9)
    assert not instance.notes


@pytest.mark.parametrize(
    ("flags", "table", "said"),
    [
        (["--shifts", "Pak: Mon 06:00-14:00"], "", "did you mean 'Pack'"),
        (["--closed", "Pak: 2027-01-04"], "", "did you mean 'Pack'"),
        (["--shifts", "2026-12-01 06:00-14:00"], "", "before the plan begins"),
        (["--down", "t.csv"], "machine,from,to\nPak,1,2", "line 2.*did you mean 'Pack'"),
        (["--down", "t.csv"], "machine,from,to\nPack,5,2", "line 2 does not end after"),
        (["--down", "t.csv"], "machine,from,to\nPack,5,2027-01-05", "line 2 needs"),
        (["--down", "t.csv"], "machine,from\nPack,5", "needs the columns"),
        (["--shifts", "t.csv"], "days,from,to\nMon,06:00,26:00", "line 2.*no clock shows"),
        (["--shifts", "t.csv", "--strict"], "days,from,to,break\nMon,06:00,14:00,30", "break"),
        (["--shifts", "Pack: Mon 6-14; Tue 6-14", "--strict"], "", "for the whole line"),
        (["--closed", "Pack: 2027-01-04,2027-01-05", "--strict"], "", "for the whole line"),
    ],
)
def test_hours_in_doubt_are_refused_with_their_place(folder, flags, table, said):
    (folder / "t.csv").write_text(table)
    run = cli("solve", "line.csv", *BEGIN, *flags)
    assert run.exit_code == 2
    assert re.search(said, " ".join(run.stderr.split())), run.stderr


def test_each_setting_keeps_the_others():
    down = pd.DataFrame({"machine": ["Weld"], "from": ["2027-01-04 08:00"], "to": ["12:00"]})
    line = rdl.read("line.csv").with_calendar(begin=MONDAY, shifts="Pack: daily 06:00-20:00")
    line = line.with_line(down=down.assign(to="09:00")).with_line(down=down)
    later = line.with_calendar(begin=MONDAY.replace(hour=7), closed="Pack: 2027-01-05")
    assert rdl.solve(line).ends == datetime(2027, 1, 5, 7)
    assert rdl.solve(later).ends == datetime(2027, 1, 6, 8)


@pytest.mark.parametrize("suffix", ["xlsx", "json"])
def test_an_instance_is_saved_with_all_its_hours(folder, suffix):
    (folder / "down.csv").write_text(
        "machine,from,to\nWeld,30.5 min,90 min\nPack,2027-01-05 08:00,09:00"
    )
    flags = {
        "shifts": "Mon-Fri 06:00-22:00; Pack: Mon-Thu 06:00-14:00; Pack: 2027-01-09 06:00-09:00"
    }
    instance = rdl.read(
        "line.csv", begin=MONDAY, down="down.csv", closed="Weld: 2027-01-06", **flags
    )
    rdl.write(instance, f"saved.{suffix}")
    assert rdl.read(f"saved.{suffix}") == instance
    result = rdl.solve(instance)
    assert rdl.Result.from_json(result.to_json()) == result
    assert json.loads(result.to_json())["format_version"] == 5


def test_a_late_order_names_the_machine_that_was_down_and_charts_shade_it(folder):
    (folder / "orders.csv").write_text("order,type,quantity,due\nA,Door,10,2027-01-04")
    flags = ["--orders", "orders.csv", "--shifts", "Pack: Mon-Fri 06:00-14:00"]
    stored = cli_json(
        "solve", "line.csv", *BEGIN, *flags, "--out", "plan.html", "--out", "plan.svg"
    )
    assert (
        "Pack was down from Mon 2027-01-04 14:00 to Tue 2027-01-05 06:00"
        in stored["orders"][0]["reason"]
    )
    assert 'data-tip="Down, Mon 2027-01-04 14:00 to Tue' in (folder / "plan.html").read_text()
    assert ">down<" in (folder / "plan.svg").read_text()


def test_machines_that_are_down_together_are_both_named():
    instance = replace(numbered([[1, 1]]), orders=[("A", "T1", 1, 3)], down=[(0, 0, 5), (1, 0, 6)])
    assert "M1, M2 were down" in rdl.solve(instance).orders.reason[0].replace(" and", ",")


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_flag_for_one_machine_keeps_the_files_other_hours(tmp_path, is_stored):
    sheets = {
        "Products": [["type", "jobs", "Saw (min)", "Pack (min)"], ["Door", 1, 600, 60]],
        "Calendar": [
            ["begin", "2027-01-04 06:00"],
            ["closed", "2027-01-05"],
            ["closed", "Pack: 2027-01-07"],
        ],
        "Shifts": [
            ["machine", "days", "from", "to"],
            ["Saw, Pack", "Mon-Fri", "06:00", "14:00"],
        ],
    }
    path = saved_workbook(tmp_path / "week.xlsx", sheets)
    if is_stored:
        rdl.write(rdl.read(path), tmp_path / "week.json")
        path = tmp_path / "week.json"
    line = rdl.read(path, shifts="pack: Mon-Fri 12:00-14:00", closed="Saw: 2027-01-06")
    # Saw works 8 h on Monday and 2 h on Thursday, when Pack is closed.
    assert f"{rdl.solve(line).ends:%a %H:%M}" == "Fri 13:00"
    assert any("'shifts' for Pack" in note for note in line.notes) != is_stored


def test_with_calendar_for_one_machine_keeps_the_other_hours():
    line = numbered([[600, 60]]).with_calendar(
        begin="2027-01-04 06:00", unit="min", shifts="Mon-Fri 06:00-14:00", closed="2027-01-05"
    )
    line = line.with_calendar(shifts="M2: Mon-Fri 12:00-14:00", closed="M1: 2027-01-06")
    # M1 works 8 h on Monday and 2 h on Thursday.
    assert f"{rdl.solve(line).ends:%a %H:%M}" == "Thu 13:00"
    assert not line.notes
