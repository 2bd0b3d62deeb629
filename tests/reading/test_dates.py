"""Due dates as people write them, and the calendar's sheet."""

from datetime import date, datetime, time

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import workbook_with

import rdl_bridge as rdl
from rdl_bridge.flowshop.reading.tables import dates
from rdl_bridge.flowshop.reading.tables.cells import CellError

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")

CALENDAR = {"begin": "2027-01-04 06:00", "unit": "min", "shifts": "Mon-Fri 06:00-14:00"}
DAY_FORMS = {
    None: ["%Y-%m-%d", "%Y/%m/%d", "%Y. %m. %d.", "%d %b %Y", "%B %d, %Y", "%a, %d-%b-%y"],
    "day-first": ["%d/%m/%Y", "%d.%m.%Y", "%a %d-%m-%Y"],
    "month-first": ["%m/%d/%Y", "%m-%d-%Y"],
}
TIME_FORMS = [" %H:%M", "T%H:%M:%S", ", %I:%M %p", " %H:%M:%S.000"]


@given(st.datetimes(datetime(2020, 1, 1), datetime(2035, 1, 1)), st.data())
def test_every_spelling_gives_the_moment(moment, data):
    moment = moment.replace(second=0, microsecond=0)
    order = data.draw(st.sampled_from(list(DAY_FORMS)))
    day = data.draw(st.sampled_from(DAY_FORMS[order]))
    clock = data.draw(st.sampled_from(TIME_FORMS))
    if day != "%Y-%m-%d":
        clock = clock.replace("T", " ")
    assert dates.is_date(moment.strftime(day))
    assert dates.moment(moment.strftime(day), order, 2027) == moment.date()
    assert dates.moment(moment.strftime(day + clock), order, 2027) == moment


@given(st.text("0123789-/.:T +ZJanpm", max_size=22))
def test_any_text_is_a_date_or_is_refused(text):
    try:
        assert isinstance(dates.moment(text, None, 2027), date)
    except CellError as error:
        assert text.strip() == "" or "'" in str(error)


def with_dues(table, dues, header="due", **options):
    orders = pd.DataFrame({"type": "Door", "quantity": 1, header: pd.Series(dues, dtype=object)})
    return rdl.read(table, orders=orders, **{**CALENDAR, **options})


@pytest.mark.parametrize(
    ("dues", "options", "expected"),
    [
        (["2027-01-05", "2027-01-05 07:30", "2027-01-09 09:00"], {}, [960, 570, 2400]),
        (
            [date(2027, 1, 5), datetime(2027, 1, 5), pd.Timestamp("2027-01-05 07:30")],
            {},
            [960, 960, 570],
        ),
        (["05/01/2027", "13/01/2027"], {}, [960, 3840]),
        (["01/05/2027", "1/13/27"], {}, [960, 3840]),
        (["05/01/2027"], {"dates": "day-first"}, [960]),
        (["2027-01-04 24:00", "2027-01-05 00:00"], {}, [480, 480]),
        ([46392, 46392.3125], {"dates": "serial"}, [960, 570]),
        ([46392], {"dates": "elapsed"}, [46392]),
        ([46392, "2027-01-06"], {}, [960, 1440]),
        (["2027-01-05T06:30:00Z"], {"timezone": "Europe/Budapest"}, [570]),
        (["2 h", 45, "9999-12-31"], {"dates": "elapsed"}, [120, 45, None]),
    ],
)
def test_a_date_becomes_working_time_with_no_assumption(table, dues, options, expected):
    assert [
        order.due for order in with_dues(table, dues, strict=True, **options).orders
    ] == expected


@pytest.mark.parametrize(
    ("dues", "due"), [([46392], 960), ([20270105], 960), (["05.01.2027"], 960)]
)
def test_a_likely_reading_is_an_assumption(table, dues, due):
    instance = with_dues(table, dues)
    assert (instance.orders[0].due, "--dates" in instance.assumptions[0]) == (due, True)


@pytest.mark.parametrize(
    ("dues", "options", "complaint"),
    [
        (["05/01/2027", "06/01/2027"], {}, "row 1, column 'due'.*--dates day-first"),
        (["13/01/2027", "01/14/2027"], {}, "write all its dates in one way"),
        (["01/14/2027"], {"dates": "day-first"}, "no day of the calendar"),
        (["27-01-28"], {}, "write it in full"),
        (["5 Jan"], {}, "is no time"),
        (["2027-01-05", 90], {}, "a number stands among dates"),
        (["14:00"], {}, "may be a time of day"),
        (["2027-01-05 06:30 EST"], {}, "no time that we know"),
        (["2027-01-05T06:30+01:00"], {}, "--timezone"),
        (["2027-01-05"], {"begin": None, "shifts": None}, "the plan has no beginning"),
    ],
)
def test_a_doubtful_date_is_refused(table, dues, options, complaint):
    with pytest.raises(rdl.InputError, match=complaint):
        with_dues(table, dues, **options)


def test_an_overdue_order_is_planned_and_flagged(table):
    result = rdl.solve(with_dues(table, ["2026-12-30"]))
    assert any("overdue" in note for note in result.instance.notes)
    assert result.to_dict()["orders"][0]["reason"] == "overdue when the plan begins"
    assert result.tardiness == 5 + 3 + 4 + 2 * 5


def test_a_release_date_is_the_beginning_of_its_day_and_another_calendar_converts_anew():
    times = pd.DataFrame({"type": ["A"], "lot_size": [1], "Saw (min)": [30], "Oven (min)": [20]})
    orders = pd.DataFrame({"type": ["A"], "quantity": [2], "release": ["2027-01-05"]})
    line = rdl.Instance.from_frame(times, orders=orders, calendar=CALENDAR)
    assert (line.jobs, line.orders[0].release) == ((2,), 480)
    assert line.with_calendar(shifts="Mon-Fri 6-22").orders[0].release == 960
    assert rdl.solve(line).orders.done_at[0] == datetime(2027, 1, 5, 7, 20)


def test_a_calendar_sheet_gives_what_the_flags_give(table, tmp_path):
    rows = [
        ["Working hours"],
        ["Begin", date(2027, 1, 4), time(6)],
        ["Unit", "minutes"],
        ["Time zone", "Europe/Budapest"],
        ["Mon-Fri", time(6), time(14), time(14, 30), time(22)],
        ["Shift", "Sat 22:00-06:00"],
        ["Sun", "closed"],
        ["Closed", date(2027, 1, 6), "Epiphany"],
        ["Closed", datetime(2027, 1, 8, 10), time(12)],
    ]
    instance = rdl.read(workbook_with(tmp_path / "line.xlsx", "Calendar", rows), strict=True)
    flags = {
        "shifts": "Mon-Fri 06:00-14:00,14:30-22:00; Sat 22:00-06:00",
        "timezone": "Europe/Budapest",
    }
    closed = "2027-01-06,2027-01-08 10:00/2027-01-08 12:00"
    assert instance == rdl.read(table, **{**CALENDAR, **flags}, closed=closed)
    assert ["Epiphany" in note for note in instance.notes] == [True]
    rdl.write(instance, tmp_path / "again.xlsx")
    assert rdl.read(tmp_path / "again.xlsx", strict=True) == instance


@pytest.mark.parametrize(
    "rows",
    [
        [["Press", "Mon-Fri 06:00-14:00"], ["Weld", "Mon-Fri 06:00-22:00"]],
        [["shifts", "Press", "Mon-Fri 06:00-14:00"]],
    ],
)
def test_a_machine_with_no_colon_is_refused_once_the_plan_has_a_beginning(tmp_path, small, rows):
    path = workbook_with(tmp_path / "line.xlsx", "Calendar", rows)
    assert rdl.read(path) == small
    with pytest.raises(rdl.InputError, match="Pack: Mon-Fri"):
        rdl.read(path, begin="2027-01-04", unit="min")
