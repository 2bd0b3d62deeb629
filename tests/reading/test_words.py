"""Words, dates and hours as plants write them are read rightly, or the doubt is named."""

import io
import zipfile
from datetime import datetime, time
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import ROOT, cli, saved_workbook

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")
TIMES = "type,lot_size,Saw (min)\nx,1,10\n"
MONDAY = "2027-01-04 06:00"


@pytest.fixture
def ordered(read, tmp_path):
    def ordered(text, **options):
        (tmp_path / "orders.csv").write_text(text)
        return read(TIMES, orders=tmp_path / "orders.csv", **{"begin": MONDAY, **options})

    return ordered


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("type,Saw (weeks),Drill (weeks)\nx,1,2\n", "weeks"),
        ("type,Saw (total min)\nx,1\n", "total"),
        ("type,Saw (per lot)\nx,1\n", "lot"),
        ("type,Saw (kg/h)\nx,1\n", "kg"),
        ("type,wash_rate,dry_rate\nx,1,2\n", "rate"),
        ("type,jobs (000),Saw\nx,1,2\n", "000"),
        ("type,Saw,Setup cost\nx,1,2\ny,3,4\n", "cost"),
        ("Minutes per dozen\ntype,Saw,Drill\nx,1,2\n", "dozen"),
        ("type,Saw,Drill\n,min/dozen,min\nx,1,2\n", "dozen"),
        ("Machine (min per lot),J1,J2\nSaw,1,2\nDrill,3,4\n", "lot"),
        ("type,machine,time (shifts)\nx,Saw,1\nx,Drill,2\n", "shifts"),
        ("type,machine,time,Base quantity\nx,Saw,1,100\nx,Drill,2,100\n", "Base quantity"),
        ("type,Line,time\nx,L1,1\nx,L2,2\ny,L1,3\ny,L2,4\n", "parallel"),
        ("type,machine,time,Line\nx,Saw,1,A\nx,Drill,2,A\ny,Saw,3,B\ny,Drill,4,B\n", "parallel"),
        ("type,Line 1,Line 2\nx,1,2\n", "parallel"),
    ],
)
def test_a_word_that_may_change_the_figures_is_an_assumption(read, text, word):
    assert word in " ".join(read(text).assumptions)


@pytest.mark.parametrize(
    "header",
    [
        "Saw (min)",
        "Saw [s/pc]",
        "Saw (min per batch)",
        "Saw (h/100 pcs)",
        "Saw (pcs/h)",
        "Press (S)",
    ],
)
def test_a_header_that_is_read_whole_needs_no_assumption(read, header):
    assert read(f"type,jobs (pcs),lot_size,{header}\nx,2,2,5\n", declared=True).jobs == (2,)


@pytest.mark.parametrize(
    "header", ["Ship date", "Need by", "promised_date", "Requested delivery date"]
)
def test_a_ship_date_is_the_due_date_where_there_is_no_other(ordered, header):
    (order,) = ordered(f"type,quantity,{header}\nx,1,2027-01-05\n").orders
    (plainer,) = ordered(f"type,quantity,{header},Due date\nx,1,2027-01-05,2027-01-06\n").orders
    assert (order.due_at, plainer.due_at) == ("2027-01-05", "2027-01-06")


@pytest.mark.parametrize("flags", [[], ["--begin", MONDAY]])
def test_orders_with_no_due_dates_are_not_called_on_time(ordered, tmp_path, flags):
    line = ordered("type,quantity,Call-off\nx,1,2027-01-05\n")
    assert "Call-off=due" in line.assumptions[0]
    said = cli("solve", tmp_path / "line.csv", "--orders", tmp_path / "orders.csv", *flags).stdout
    assert [
        phrase
        for phrase in ("none of", "on time", "no order would", "Tardiness 0")
        if phrase in said
    ] == []


@pytest.mark.parametrize(
    ("text", "dues"),
    [
        ("Due date,Time\nx,1,2027-01-04,9am\nx,1,2027-01-05,", [180, 2520]),
        ("due date\nx,1,46391\nx,1,2958465", [1080, None]),
        ("due date\nx,1,20270104\nx,1,0", [1080, None]),
        ("due\nx,1,1 day\nx,1,2 h", [1440, 120]),
        ('due\nx,1,"Mo, 4 Jan 2027"\nx,1,kedd 2027.01.05', [1080, 2520]),
        ("due\nx,2,60\nx,3,90\n,5,", [60, 90]),
    ],
)
def test_due_times_as_they_are_exported(ordered, text, dues):
    assert [order.due for order in ordered(f"type,quantity,{text}\n").orders] == dues


def test_days_are_not_working_hours(ordered):
    calendar = {"shifts": "Mon-Fri 06:00-10:00", "closed": "2027-01-05"}
    assert ordered("type,quantity,due\nx,1,2 days\n", **calendar).orders[0].due == 240
    assert ordered("type,quantity,due (working days)\nx,1,2\n", **calendar).orders[0].due == 480


def test_a_weekday_is_no_month(ordered):
    with pytest.raises(rdl.InputError, match="is no date"):
        ordered("type,quantity,due\nx,1,5 Mon 2027\n")
    assert "'Fri'" in ordered("type,quantity,due\nx,1,Fri 2027-01-04\n").assumptions[0]


@pytest.mark.parametrize(
    "begin", ["04.01.2027 06:00", "4 Jan 27 6am", "Mon, January 4, 2027 6:00 am", "46391.25"]
)
def test_the_beginning_takes_the_spellings_of_orders(read, begin):
    assert (
        read(TIMES.replace("lot_size", "jobs"), begin=begin).calendar.begin == "2027-01-04T06:00:00"
    )


def test_hours_as_people_type_them():
    line = numbered([[1]]).with_calendar(
        begin=MONDAY, unit="min", shifts="Mon-Thu 6am-2:30 PM; Fri 10pm-12am; Sat closed"
    )
    assert line.calendar.shifts == "Mon-Thu 06:00-14:30; Fri 22:00-24:00"
    for text in ("8-5", "8:30-5:00", "1-5pm", "13pm-14pm"):
        with pytest.raises(rdl.InputError, match="shifts"):
            line.with_calendar(shifts=text)


@pytest.mark.parametrize(
    ("shifts", "is_doubted"),
    [
        ("Mon-Fri 08:00-16:00; Fri 07:00-12:00", True),
        ("Mon-Fri 08:00-16:00,12:00-12:30", True),
        ("Mon-Fri 06:00-14:15,14:00-22:00", False),
    ],
)
def test_hours_that_overlap_are_doubted_unless_they_hand_over(shifts, is_doubted):
    line = numbered([[1]]).with_calendar(begin=MONDAY, unit="min", shifts=shifts)
    assert bool(line.assumptions) == is_doubted


def test_a_break_in_a_table_of_shifts_is_doubted_and_can_be_ignored(read, tmp_path):
    path = tmp_path / "shifts.csv"
    path.write_text("shift,days,from,to\nAM,Mon,8am,12pm\nLunch,Mon,12pm,1pm\nPM,Mon,1pm,5pm\n")
    options = {"shifts": path, "begin": MONDAY, "unit": "min"}
    assert "Lunch=ignore" in read("type,Saw\nx,1\n", **options).assumptions[0]
    line = read("type,Saw\nx,1\n", columns={"Lunch": "ignore"}, declared=True, **options)
    assert line.calendar.shifts == "Mon 08:00-12:00,13:00-17:00"


def test_a_closure_that_ends_in_a_cell_at_midnight_ends_then(tmp_path):
    closed = ["closed", datetime(2027, 1, 4, 22), datetime(2027, 1, 5)]
    sheets = {"Times": [["type", "Saw (min)"], ["x", 1]], "Calendar": [["begin", MONDAY], closed]}
    line = rdl.read(saved_workbook(tmp_path / "a.xlsx", sheets))
    assert line.calendar.closed == ("2027-01-04T22:00:00/2027-01-05T00:00:00",)
    whole_day = line.with_calendar(closed="2027-01-04 22:00/2027-01-05")
    rdl.write(whole_day, tmp_path / "b.xlsx")
    assert rdl.read(tmp_path / "b.xlsx").calendar == whole_day.calendar


def test_a_time_keeps_its_zone_and_its_fold():
    vienna = ZoneInfo("Europe/Vienna")
    line = numbered([[1]], [1], [4]).with_calendar(
        begin="2027-10-31 00:00", unit="min", timezone="Europe/Vienna"
    )
    twice = [datetime(2027, 10, 31, 2, 30, tzinfo=vienna, fold=fold) for fold in (0, 1)]
    for dues, expected in (
        (twice, [150, 210]),
        (pd.Series([moment.replace(tzinfo=None) for moment in twice], dtype=object), [150, 210]),
        ([pd.Timestamp("2027-10-31", tz="UTC")], [120]),
    ):
        orders = pd.DataFrame({"type": "T1", "quantity": 1, "due": dues})
        assert [order.due for order in line.with_orders(orders).orders] == expected


def test_a_shift_that_starts_in_the_repeated_hour_runs_on():
    line = numbered([[120]]).with_calendar(
        begin="2027-10-31 00:00", unit="min", timezone="Europe/Vienna", shifts="02:30-10:00"
    )
    assert rdl.evaluate(line, ["T1"]).ends.time() == time(3, 30)


def test_serial_numbers_follow_the_workbooks_system(tmp_path):
    sheets = {
        "Times": [["type", "Saw (min)"], ["x", 1]],
        "Orders": [["type", "quantity", "due date"], ["x", 1, 44930]],
        "Calendar": [["begin", 44929.25]],
    }
    line = rdl.read(saved_workbook(tmp_path / "a.xlsx", sheets, CALENDAR_MAC_1904))
    assert (line.calendar.begin, line.orders[0].due_at) == ("2027-01-04T06:00:00", "2027-01-05")


@pytest.mark.parametrize("is_1904", [False, True])
def test_durations_of_a_day_or_more(tmp_path, is_1904):
    days, old = [1, 1.5, 70.25], xlwt.Workbook()
    old.dates_1904 = is_1904
    sheet, header = old.add_sheet("Times"), ["type", "M1", "M2", "M3"]
    new = openpyxl.load_workbook(
        saved_workbook(
            tmp_path / "a.xlsx",
            {"T": [header, ["x", *days]]},
            CALENDAR_MAC_1904 if is_1904 else None,
        )
    )
    for column, (name, value) in enumerate(zip(header, ["x", *days])):
        sheet.write(0, column, name)
        sheet.write(1, column, value, xlwt.easyxf(num_format_str="h:mm:ss"))
        new.active.cell(2, column + 1).number_format = "h:mm:ss"
    old.save(tmp_path / "a.xls")
    new.save(tmp_path / "a.xlsx")
    for name in ("a.xls", "a.xlsx"):
        assert rdl.read(tmp_path / name).ticks == (tuple(86_400 * count for count in days),)


def test_a_long_duration_in_ods(tmp_path):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    long = '<table:table-cell office:value-type="time" office:time-value="PT36H30M00S"/>'
    rows = text.format("type") + text.format("Saw"), text.format("x") + long
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = io.BytesIO()
    with (
        zipfile.ZipFile(ROOT / "tests/cases/files/table.ods") as old,
        zipfile.ZipFile(content, "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            if name == "content.xml":
                first, last = part.index(b"<table:table-row"), part.index(b"</table:table>")
                part = part[:first] + table.encode() + part[last:]
            new.writestr(name, part)
    (tmp_path / "a.ods").write_bytes(content.getvalue())
    assert rdl.read(tmp_path / "a.ods").ticks == ((131_400,),)


def test_an_order_book_is_found_in_a_larger_workbook(read, tmp_path):
    sheets = {
        "Customers": [["Name", "Town"], ["Ann", "Leeds"]],
        "Export": [["Run 17"], ["Item", "Qty", "Ship date", "Pallets"], ["x", 3, "2027-01-05", 1]],
    }
    line = read(TIMES, orders=saved_workbook(tmp_path / "a.xlsx", sheets), begin=MONDAY)
    assert [(order.quantity, order.due_at) for order in line.orders] == [(3, "2027-01-05")]
