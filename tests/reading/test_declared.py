"""--declared lets a plan rest only on the documented layout and on what the user has declared."""

import csv
import datetime
import json
import re
import shlex
import shutil

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import ROOT, cli, cli_json, examples, saved_workbook, table_rows

import rdl_bridge as rdl
from rdl_bridge.flowshop.reading import declarations, labels

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")
WORDS = ROOT / "tests/cases/words"
WEEK = {
    "Products": [
        ["Times in minutes"],
        ["type", "family", "lot_size", "stock", "Saw (min)", "Drill (min)"],
        ["Door", "red", 2, 1, 50, 30],
        ["Hood", "blue", 3, 0, 20, 70],
    ],
    "Orders": [
        ["order", "type", "quantity", "due", "release", "weight", "delivered", "status"],
        ["A", "Door", 6, "2027-01-04 09:00", None, 1, 1, "open"],
        ["B", "Hood", 3, "2027-01-04 10:00", "2027-01-04 07:00", 2, 0, "open"],
    ],
    "Changeovers Saw": [["from / to", "red", "blue"], ["red", 0, 15], ["blue", 25, 0]],
    "Changeovers": [["from", "to", "machine", "time"], ["Door", "Hood", "Drill", 9]],
    "Buffers": [["machine", "places"], ["Saw", 1]],
    "Calendar": [
        ["what", "value"],
        ["begin", "2027-01-04 06:00"],
        ["unit", "min"],
        ["timezone", "Europe/Vienna"],
        ["closed", "2027-01-05 08:00/09:00"],
        ["shifts", "Sat 06:00-08:00"],
    ],
    "Shifts": [["shift", "days", "from", "to"], ["Early", "Mon-Fri", "06:00", "10:00"]],
    "Down time": [["machine", "from", "to"], ["Drill", "2027-01-04 07:00", "2027-01-04 07:30"]],
}
reusing_the_folder = settings(
    max_examples=examples(75), suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def figures(line):
    """All that a plan rests on, without the names."""
    hours = [(machine.shifts, machine.closed, machine.down) for machine in line.machine_hours]
    orders = [order[2:] for order in line.orders]
    return line.ticks, line.jobs, line.lot_sizes, line.changeovers, line.buffers, orders, hours


def read_or_none(path):
    try:
        line = rdl.read(path, declared=True)
    except rdl.InputError:
        return None
    return figures(line), line.calendar


TEXTS = [
    (title, r, c)
    for title, rows in WEEK.items()
    for r, row in enumerate(rows)
    for c in range(len(row))
    if r == 0 or (title, r) == ("Products", 1) or title == "Calendar"
]
FORMS = ["{} {}", "{1} {0}", "{} ({})", "{} [{}]", "{} per {}", "{}/{}", "{}_{}", "{} in {}"]
unknown_words = st.from_regex(r"[zZ]q[a-z]{2,5}", fullmatch=True)


def test_the_documented_layout_needs_no_declaration(tmp_path):
    line = rdl.read(saved_workbook(tmp_path / "week.xlsx", WEEK), declared=True)
    assert line.ticks == ((50, 30), (20, 70))
    assert rdl.read(ROOT / "examples/sauce_week.xlsx", declared=True).orders


@reusing_the_folder
@given(st.sampled_from(TEXTS), st.sampled_from(FORMS), unknown_words)
def test_an_unknown_word_is_refused(tmp_path, place, form, word):
    title, r, c = place
    sheets = {name: [list(row) for row in rows] for name, rows in WEEK.items()}
    sheets[title][r][c] = form.format(sheets[title][r][c], word)
    assert read_or_none(saved_workbook(tmp_path / "changed.xlsx", sheets)) is None


@reusing_the_folder
@given(st.sampled_from(TEXTS), st.sampled_from(FORMS), st.sampled_from("%$€£¥₹"))
def test_a_sign_for_money_or_per_cent_is_a_word(tmp_path, place, form, sign):
    title, r, c = place
    sheets = {name: [list(row) for row in rows] for name, rows in WEEK.items()}
    sheets[title][r][c] = form.format(sheets[title][r][c], sign)
    assert read_or_none(saved_workbook(tmp_path / "changed.xlsx", sheets)) is None


@pytest.mark.parametrize(
    ("header", "guarantee"), [("Places before", "strict"), ("Pallet places", "declared")]
)
def test_a_header_of_buffers_is_questioned_until_it_is_confirmed(tmp_path, header, guarantee):
    sheets = {**WEEK, "Buffers": [["machine", header], ["Saw", 1]]}
    path = saved_workbook(tmp_path / "week.xlsx", sheets)
    with pytest.raises(rdl.InputError, match=f'--column "{header}=as is"'):
        rdl.read(path, **{guarantee: True})
    assert rdl.read(path, declared=True, columns={header: "as is"}).buffers == (1,)


@pytest.mark.parametrize("form", ["{} {}", "{} ({})", "{} per {}"])
@pytest.mark.parametrize("title", WEEK)
def test_an_unknown_word_in_a_sheets_name_changes_no_plan(tmp_path, title, form):
    sheets = {form.format(n, "zork") if n == title else n: rows for n, rows in WEEK.items()}
    instance = read_or_none(saved_workbook(tmp_path / "changed.xlsx", sheets))
    assert instance is None or form == "{} {}"
    assert instance in (None, read_or_none(saved_workbook(tmp_path / "week.xlsx", WEEK)))


@reusing_the_folder
@given(
    st.sampled_from(list(WEEK)),
    unknown_words,
    st.one_of(
        st.integers(1, 50_000), st.dates(datetime.date(2026, 1, 1), datetime.date(2028, 1, 1))
    ),
    st.integers(1, 8),
)
def test_a_further_column_is_refused(tmp_path, title, word, value, column):
    top = int(title == "Products")
    rows = [list(row) for row in WEEK[title]]
    for r in range(top, len(rows)):
        rows[r].insert(column, word if r == top else value)
    assert read_or_none(saved_workbook(tmp_path / "changed.xlsx", {**WEEK, title: rows})) is None


@pytest.mark.parametrize("name", ["begin", "unit", "shifts", "closed", "timezone"])
@pytest.mark.parametrize("form", FORMS)
def test_an_unknown_word_in_a_flag_is_an_error(name, form):
    given = dict(WEEK["Calendar"][1:])
    assert rdl.read("example", **given).calendar
    with pytest.raises(rdl.InputError):
        rdl.read("example", **{**given, name: form.format(given[name], "zork")})


@reusing_the_folder
@given(
    st.sampled_from(["type,jobs,lot_size,Form,Seal", "type,lot_size,jobs,A,B", "type,jobs,X,Y,Z"]),
    st.lists(
        st.sampled_from(
            [
                "tank_xl",
                "tank_std",
                "M1",
                "M2",
                "Saw",
                "Oven",
                "Setup time",
                "Buffer size",
                "Total",
                "Average",
                "Due date",
                "jobs",
                "lot_size",
                "Weight",
                "24 hours",
                "Box (kg)",
                "Machines",
                "7",
                "min",
                "Line 1",
                "# 2",
                "Rate per dozen",
            ]
        ),
        min_size=3,
        max_size=4,
        unique=True,
    ),
)
def test_a_product_may_have_any_name(read, header, names):
    rows = [f"{name},2,2,{10 + 3 * n},{41 - 7 * n}" for n, name in enumerate(names)]
    assert read("\n".join([header, *rows]), declared=True).types == tuple(names)


@given(st.text(max_size=30), st.sampled_from(declarations.ROLES), st.booleans())
def test_any_label_has_only_its_own_words_as_unknown(text, role, is_declared):
    words = labels.unknown_in_header(text, role, is_declared) + labels.doubtful_in_title(text, None)
    assert all(set(word) <= set(text) for word in words)


@given(
    st.lists(
        st.sampled_from(
            [
                "due",
                "machine",
                "quantity",
                "in",
                "on",
                "as",
                "is",
                "per",
                "12",
                "min",
                "UTC",
                "packs",
                "of",
            ]
        )
    )
)
def test_any_text_is_a_declaration_or_is_refused(words):
    try:
        assert declarations.parsed("x", " ".join(words)).role in ("", words[0])
    except rdl.InputError as error:
        assert "'x'" in str(error)


@pytest.fixture
def erp(tmp_path):
    (tmp_path / "times.csv").write_text("type,lot_size,Saw (min)\nDoor,1,10\nHood,1,20\n")

    def exported(day, cases):
        (tmp_path / "erp.csv").write_text(
            f"Open orders as of 2027-01-0{day}\n"
            "Ref,Item,Qty (cases),Need by,Customer,Price,State\n"
            f"A,Door,{cases},2027-01-08 09:00,Ann,9.5,Hold\nB,Hood,1,2027-01-08 10:00,Bo,3,Gone\n"
            f"Total,,{cases + 1},,,,\n"
        )
        flags = "--begin", "2027-01-04 06:00", "--timezone", "Europe/Vienna"
        return tmp_path / "times.csv", "--orders", tmp_path / "erp.csv", *flags

    return exported


def test_all_that_is_undeclared_is_listed_at_once(erp):
    run = cli("solve", *erp(4, 2), "--declared")
    named = (
        "Open orders",
        "'Ref'",
        "'Item'",
        "'cases'",
        "'Need by'",
        "'Price'",
        "'State'",
        "'Total'",
    )
    assert run.exit_code == 2
    assert [word for word in named if word not in run.stderr.partition("refuses")[2]] == []


def test_declarations_are_saved_once_and_hold_for_the_next_export(erp, tmp_path):
    path = tmp_path / "erp.roles.csv"
    cli_json("show", *erp(4, 2), "--column", "State=status", "--out", path)
    roles = {row["name"]: row["read as"] for row in table_rows(path)}
    assert [name for name, role in roles.items() if not role] == [
        *("Qty (cases)", "Price", "Hold", "Gone")
    ]
    assert cli("solve", *erp(4, 2), "--declared").exit_code == 2
    roles |= {"Qty (cases)": "quantity in packs of 6", "Need by": "due in UTC", "Ref": "order"}
    roles |= {"Price": "ignore", "Hold": "open", "Gone": "cancelled"}
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("name", "read as"), *roles.items()])
    beside = cli_json("solve", *erp(5, 3), "--declared")
    assert [order[:3] + order[-2:-1] for order in beside["instance"]["orders"]] == [
        ["A", "Door", 18, "2027-01-08T10:00:00"]
    ]
    path.rename(elsewhere := tmp_path / "saved.csv")
    assert cli_json("solve", *erp(5, 3), "--declared", "--roles", elsewhere)["makespan"] == 180


@pytest.mark.parametrize(
    ("case", "flags", "expected"),
    [
        ("qty_pack", ["Quantity (dozens)=quantity in packs of 12"], (381, 50)),
        (
            "time_basis",
            [f"{m} (min/dozen)=machine in min per 12" for m in ("Stamp", "Plate")],
            (217, None),
        ),
        ("due_span", ["Due (days)=due in working days"], (280, 40)),
        ("money_qty", ["qty_m=quantity", "amount=ignore"], (191, 40)),
        ("advice", ["Item=type", "Name=order"], (235, 95)),
    ],
)
def test_a_declaration_gives_the_right_plan(case, flags, expected, monkeypatch):
    monkeypatch.chdir(WORDS)
    (row,) = (listed for listed in table_rows("expected.csv") if listed["file"] == f"{case}.csv")
    columns = [f"--column={setting}" for setting in flags]
    answer = cli_json("solve", row["file"], *shlex.split(row["flags"]), *columns, "--declared")
    assert (answer["makespan"], answer.get("tardiness")) == expected


def test_a_sheet_is_declared_to_be_on_a_machine():
    columns = {"Changeovers Cooker": "setup on Cook"}
    line = rdl.read(WORDS / "near_machine.xlsx", columns=columns, declared=True)
    assert line.changeovers[0][3] == (45, 30, 0, 0)


def test_frames_take_declarations_too():
    times = pd.DataFrame({"type": ["x"], "Saw": [30]})
    orders = pd.DataFrame({"type": ["x"], "Boxes": [1.5]})
    columns = {"Saw": "machine in pcs/h", "Boxes": "quantity in packs of 4"}
    line = rdl.Instance.from_frame(times, orders=orders, columns=columns)
    assert (line.jobs, line.ticks, line.unit) == ((6,), ((120,),), "s")


def test_an_ignored_name_must_exist(read):
    with pytest.raises(rdl.InputError, match="'Prise' is not a column"):
        read("type,Saw,Price\nx,1,2\n", columns={"Prise": "ignore"})


ADVICE = re.compile(r'--column (?:"((?:[^"\\]|\\.)+)"|([\w=.-]*\w))|--(layout|dates) ([\w-]+)')
EVERY_CASE = [
    (folder, case)
    for folder in ("words", "tables", "files")
    for case in table_rows(ROOT / "tests/cases" / folder / "expected.csv")
]


@pytest.mark.parametrize(("folder", "case"), EVERY_CASE, ids=[row["file"] for _, row in EVERY_CASE])
@pytest.mark.sampled(every=4)
def test_each_piece_of_advice_gets_further(folder, case, monkeypatch):
    monkeypatch.chdir(ROOT / "tests/cases" / folder)

    def complaints(*flags):
        given = case["file"], *shlex.split(case["flags"]), *flags, "--declared", "--json"
        first, *listed = json.loads(cli("show", *given).stdout).get("error", "").split("\n")
        return listed[:-1] if "--declared refuses" in first else [first], bool(listed or not first)

    told, was_read = complaints()
    for complaint in told:
        advice = list(ADVICE.finditer(complaint))
        for number, (quoted, plain, name, value) in enumerate(match.groups() for match in advice):
            column = re.sub(r"\\(.)", r"\1", quoted) if quoted else plain
            if column and column.startswith("HEADER="):
                continue
            after, is_read = complaints(f"--column={column}" if column else f"--{name}={value}")
            assert complaint not in after
            assert not re.search("is not a (column|row)|is no role", after[0] if after else "")
            # An alternative may be wrong for this file, but some advice must leave it readable.
            was_read = was_read and not (is_read or number < len(advice) - 1)
        assert not (was_read and advice), complaint


def test_a_template_needs_no_declaration(tmp_path):
    shutil.copy(WORDS / "speed.csv", tmp_path)
    for source in (ROOT / "examples/paint_line.xlsx", tmp_path / "speed.csv"):
        cli_json("show", source, "--out", tmp_path / "clean.xlsx")
        assert figures(rdl.read(tmp_path / "clean.xlsx", declared=True)) == figures(
            rdl.read(source)
        )


def test_a_flag_for_one_machine_leaves_no_cell_of_the_shifts_unread(tmp_path):
    shifts = [*WEEK["Shifts"], [], [], ["Drill stops early on Fridays"]]
    path = saved_workbook(tmp_path / "week.xlsx", {**WEEK, "Shifts": shifts})
    with pytest.raises(rdl.InputError, match="Drill stops early"):
        rdl.read(path, declared=True, shifts="Saw: Mon-Fri 06:00-08:00")
    assert rdl.read(path, declared=True, shifts="Mon-Fri 06:00-08:00").calendar


@pytest.mark.parametrize("due", ["1899-12-30", "1900-01-01", "1970-01-01"])
def test_a_due_date_from_which_programs_count_is_an_assumption(tmp_path, due):
    orders = [["order", "type", "quantity", "due"], ["A", "Door", 6, due]]
    with pytest.raises(rdl.InputError, match="stands for no date"):
        rdl.read(saved_workbook(tmp_path / "week.xlsx", {**WEEK, "Orders": orders}), strict=True)
