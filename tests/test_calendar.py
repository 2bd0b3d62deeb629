"""The calendar, against a walk of it minute by minute."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import ROOT, cli, cli_json, examples

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.problem import shifts

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
MINUTE, WALKED_DAYS = timedelta(minutes=1), 9
# Each zone changes its clocks within a week of these days. Lord Howe's change by half an hour.
ZONES = [
    (None, date(2027, 1, 1)),
    ("Europe/Budapest", date(2027, 3, 24)),
    ("Europe/Budapest", date(2027, 10, 27)),
    ("America/Santiago", date(2027, 4, 1)),
    ("America/Santiago", date(2027, 9, 1)),
    ("Australia/Lord_Howe", date(2027, 4, 1)),
]
half_hours = st.integers(0, 47).map(lambda n: 30 * n)
weeks = st.lists(
    st.tuples(st.sets(st.integers(0, 6), min_size=1), half_hours, half_hours).filter(
        lambda shift: shift[1] != shift[2]
    ),
    max_size=3,
)


def spelled(week):
    return "; ".join(
        f"{','.join(DAYS[day] for day in days)} {a // 60:02}:{a % 60:02}-{b // 60:02}:{b % 60:02}"
        for days, a, b in week
    )


def walk(begin, zone, week, closed_days, periods):
    """Each minute's local time at its start and at its end, and whether the line works in it."""
    zone, minutes = ZoneInfo(zone) if zone else UTC, []
    now = begin.replace(tzinfo=zone).astimezone(UTC)
    shown = begin
    for _ in range(WALKED_DAYS * 1440):
        local, after = (t.astimezone(zone).replace(tzinfo=None) for t in (now, now + MINUTE))
        # When the clocks go back, no shift or closure begins or ends for a second time.
        shown = max(shown, local)
        today, minute = shown.date(), 60 * shown.hour + shown.minute
        yesterday = today - timedelta(days=1)
        owners = [today] if not week else []
        for days, start, end in week:
            if today.weekday() in days and start <= minute < (end if end > start else 1440):
                owners.append(today)
            if yesterday.weekday() in days and minute < end < start:
                owners.append(yesterday)
        is_closed = any(first <= shown < last for first, last in periods)
        minutes.append((local, after, bool(set(owners) - closed_days) and not is_closed))
        now += MINUTE
    return minutes


@st.composite
def calendars(draw):
    zone, day = draw(st.sampled_from(ZONES))
    midnight, week = datetime(day.year, day.month, day.day), draw(weeks)
    moments = st.integers(0, 8 * 1440).map(lambda n: midnight + n * MINUTE)
    begin = midnight + draw(st.integers(0, 1440)) * MINUTE
    closed_days = {moment.date() for moment in draw(st.lists(moments, max_size=2))}
    periods = [
        (at, at + draw(st.integers(1, 900)) * MINUTE) for at in draw(st.lists(moments, max_size=2))
    ]
    given = {"begin": begin, "unit": "min", "timezone": zone, "closed": [*closed_days, *periods]}
    return {**given, "shifts": spelled(week) or None}, walk(begin, zone, week, closed_days, periods)


@settings(max_examples=examples(18))
@given(calendars(), st.randoms(use_true_random=True))
def test_conversion_both_ways_agrees_with_a_walk(case, random):
    calendar, minutes = case
    worked = [(start, end) for start, end, works in minutes if works]
    assume(worked)
    # Each job takes one minute, so that every working minute is an operation.
    line = numbered([[1]], [len(worked)]).with_calendar(**calendar)
    result = rdl.evaluate(line, ["T1"])
    assert list(zip(result.schedule.start_at, result.schedule.end_at)) == worked
    assert result.ends == worked[-1][1]

    first_seen = {}
    for n, (local, _, _) in enumerate(minutes):
        first_seen.setdefault(local, n)
    moments = random.sample(sorted(first_seen), min(20, len(worked)))
    orders = pd.DataFrame({"type": "T1", "quantity": 1, "due": [f"{at}" for at in moments]})
    expected = [sum(works for *_, works in minutes[: first_seen[at]]) for at in moments]
    assert [order.due for order in line.with_orders(orders).orders] == expected


@given(weeks.filter(bool))
def test_shifts_come_back_from_their_text(week):
    expected = {(day, a, b if b > a else b + 1440) for days, a, b in week for day in days}
    reread = shifts.parsed(spelled(week))
    assert set(reread) == expected
    assert shifts.parsed(shifts.written(reread)) == reread


@given(st.text("MonTue-Fri;:, 0246", max_size=25))
def test_any_text_is_shifts_or_is_refused(text):
    try:
        parsed = shifts.parsed(text)
    except rdl.InputError:
        return
    assert all(0 <= shift.start < shift.end <= shift.start + 1440 for shift in parsed)


def test_a_break_is_spanned_and_an_instant_operation_waits_for_none():
    line = numbered([[4, 0, 6]]).with_calendar(
        begin="2027-01-08 05:00", unit="h", shifts="Mon-Fri 6-10"
    )
    rows = rdl.evaluate(line, ["T1"]).schedule[["start_at", "end_at"]].astype(str)
    assert [f"{a[8:16]}/{b[8:16]}" for a, b in rows.values] == [
        "08 06:00/08 10:00",
        "08 10:00/08 10:00",
        "11 06:00/12 08:00",
    ]


def test_a_break_falls_on_the_right_side_of_fractions_of_a_second():
    line = replace(numbered([[180 * 7**9], [1]]), scale=3 * 7**9)
    line = line.with_calendar(begin="2027-01-04 06:00", unit="min", shifts="06:00-07:00")
    assert rdl.evaluate(line, ["T1", "T2"]).schedule.end_at.tolist() == [
        datetime(2027, 1, 4, 7),
        datetime(2027, 1, 5, 6),
    ]


BEGIN = ["--begin", "2027-01-04 06:00", "--unit", "min"]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (BEGIN[:2], "--unit"),
        (["--shifts", "Mon 6-14"], "--begin"),
        ([*BEGIN, "--shifts", "Mon 06:00-06:00"], "no working time"),
        ([*BEGIN, "--shifts", ""], "no working time"),
        ([*BEGIN, "--shifts", "Mon-Fri"], "no working time"),
        ([*BEGIN, "--closed", "2027-01-01/2060-12-31"], "no working time"),
        ([*BEGIN, "--closed", "2027-01-01/9999-12-31"], "no working time"),
        ([*BEGIN, "--shifts", "Press Mon 6-14"], "colon after a machine"),
        ([*BEGIN, "--shifts", "Mon-Fri 6-14; 15-22"], "no days"),
        ([*BEGIN, "--closed", "2027-01-08 12:00/10:00"], "does not end after"),
        ([*BEGIN, "--closed", "2027-02-30"], "no day of the calendar"),
        ([*BEGIN, "--timezone", "Budapest"], "did you mean 'Europe/Budapest'"),
        (["--begin", "04/01/2027", "--unit", "min"], "--dates day-first"),
        (["--begin", "2027-03-28 02:30", "--unit", "s", "--timezone", "Europe/Rome"], "skip"),
        ([*BEGIN[:2], "--unit", "weeks"], "s, min or h"),
    ],
)
def test_a_bad_calendar_is_refused(table, flags, complaint):
    assert complaint in cli_json("solve", table, *flags, code=2)["error"]


def test_a_unit_may_not_contradict_the_file(tmp_path):
    (tmp_path / "line.csv").write_text("type,Saw (s),Oven (s)\nA,1,2")
    assert "in s, and not in min" in cli("show", tmp_path / "line.csv", *BEGIN).stderr


def test_a_calendar_changes_no_schedule_and_needs_no_model(table, small):
    answer = cli_json("solve", table, *BEGIN, "--backend", "mod-open", "--model", "lot")
    assert answer["makespan"] == rdl.solve(small).makespan
    assert answer["ends"] == (datetime(2027, 1, 4, 6) + answer["makespan"] * MINUTE).isoformat()


def test_the_stored_sample_opens_with_its_calendar():
    text = (ROOT / "tests/stored/result-4.json").read_text()
    result = rdl.Result.from_json(text)
    assert json.loads(result.to_json()) == json.loads(text)
    assert result.ends.isoformat() == json.loads(text)["ends"]
    assert result.instance.calendar.timezone == "Europe/Budapest"
