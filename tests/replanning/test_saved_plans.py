"""What goes to the floor, and the way back in from a saved plan."""

import json
from datetime import datetime
from unittest import mock

import openpyxl
import pytest
from support import cli, cli_json

import rdl_bridge as rdl
from rdl_bridge.flowshop.reading.replanning import saved_plans

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")

# The saw is the bottleneck, and works 06:00 to 10:00. A lot takes it 2 h, and a change 1 h.
TIMES = 'type,lot_size,Saw (h),Pack (h)\n"Door, white",2,1,0\nHood,1,2,0\nRoof,1,2,0\n'
HEADER = "order,type,quantity,due,release\n"
ORDERS = [
    'A,"Door, white",3,2027-01-04,\n',
    "B,Hood,2,2027-01-06,\n",
    "C,Roof,1,2027-01-06,2027-01-07\n",
]
LOTS = ["Door, white", "Door, white", "Hood", "Hood", "Roof"]


@pytest.fixture
def flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "times.csv").write_text(TIMES)
    (tmp_path / "changes.csv").write_text("from,to,machine,time\n*,*,Saw,1\n")

    def flags(day=4, orders=ORDERS):
        (tmp_path / "orders.csv").write_text(HEADER + "".join(orders))
        files = "times.csv --changeovers changes.csv --orders orders.csv --shifts 06:00-10:00"
        return [*files.split(), "--begin", f"2027-01-{day:02} 06:00"]

    return flags


@pytest.fixture
def plan(flags):
    answer = cli_json("solve", *flags(), "--out", "plan.xlsx", "--out", "plan.json")
    assert (answer["lots"], answer["ends"]) == (LOTS, "2027-01-07T08:00:00")
    return answer


def test_the_workbook_has_a_dispatch_list_and_orders_with_real_dates(plan):
    book = openpyxl.load_workbook("plan.xlsx")
    rows = list(book["dispatch"].values)
    assert rows[2][:6] == ("Saw", datetime(2027, 1, 4), 2, "Door, white", 2, "A (1)")
    hours = [datetime(2027, 1, 5, hour) for hour in (6, 7, 7, 9)]
    assert rows[3][5:] == ("B", "Door, white", "Hood", *hours)
    assert [page_break.id for page_break in book["dispatch"].row_breaks.brk] == [3, 5]
    assert {row[0] for row in rows[1:]} == {"Saw"}
    late = list(book["orders"].values)[1]
    assert (late[0], late[3], late[6:]) == (
        "C",
        datetime(2027, 1, 6),
        (datetime(2027, 1, 7, 8), 2, "released too late", "8 h"),
    )


def test_the_report_and_the_chart_are_on_the_clock(flags, tmp_path):
    assert (
        "Mon 2027-01-04 06:00 to Thu 2027-01-07 08:00"
        in cli("solve", *flags(), "--out", "plan.html", "--out", "plan.svg").stdout
    )
    page = (tmp_path / "plan.html").read_text()
    assert (page.count("<h2>Dispatch list"), page.count('data-tip="Closed')) == (2, 3)
    assert "Tue 05 Jan" in (tmp_path / "plan.svg").read_text()


def test_an_order_that_cannot_be_on_time_says_so(flags):
    answer = cli_json("solve", *flags(orders=["A,Hood,3,2027-01-04,\n"]))
    assert answer["orders"][0]["reason"] == "late even if it ran first"


def test_an_order_is_taken_as_it_is_printed(flags, plan):
    printed = cli("solve", *flags()).stdout.partition("Sequence")[2].splitlines()[0]
    assert printed.strip() == '"Door, white" x2, Hood x2, Roof'
    wrapped = printed.replace(" white", "\n      white")
    assert cli_json("evaluate", *flags(), "--lots", wrapped)["lots"] == LOTS
    assert cli_json("solve", *flags(), "--first", "Hood \u00d72")["lots"][:2] == ["Hood"] * 2
    for given in (printed, "plan.xlsx", "plan.json"):
        for flag in ("--start", "--first"):
            assert cli_json("solve", *flags(), flag, given)["lots"] == LOTS


@pytest.mark.parametrize("sheet", ["lots", "dispatch", None])
def test_evaluate_says_what_a_planners_change_costs(flags, plan, tmp_path, sheet):
    if sheet:
        book = openpyxl.load_workbook("plan.xlsx")
        for second, third in zip(book[sheet][3], book[sheet][4]):
            second.value, third.value = third.value, second.value
        book.save("mine.xlsx")
    else:
        lots = [LOTS[n] for n in (0, 2, 1, 3, 4)]
        (tmp_path / "mine.json").write_text(json.dumps({**plan, "lots": lots}))
    command = "evaluate", *flags(), "--lots", "mine.xlsx" if sheet else "mine.json"
    # Order A is done after 8 h, and not 4. The roof still waits for its release, after 12 h.
    assert cli_json(*command)["change"] == {"tardiness": 4, "makespan": 0}
    assert "4 h more weighted delay than saved" in cli(*command).stdout


def test_new_numbers_alone_are_no_new_order(flags, plan):
    book = openpyxl.load_workbook("plan.xlsx")
    book["lots"]["A2"], book["lots"]["A4"] = 3, 1
    book.save("mine.xlsx")
    assert "no row has moved" in cli("evaluate", *flags(), "--lots", "mine.xlsx").stderr


@pytest.mark.parametrize("saved", ["plan.xlsx", "plan.json"])
def test_replanning_day_after_day_ends_as_the_first_plan_did(flags, plan, saved):
    second = cli_json("solve", *flags(5), "--after", saved, "--strict", "--out", f"second_{saved}")
    assert (second["lots"], second["instance"]["previous"]) == (LOTS[2:], "Door, white")
    assert any("took 2 lots" in note and "completes 1 order: A" in note for note in second["notes"])
    third = cli_json("solve", *flags(6), "--after", f"second_{saved}", "--start", f"second_{saved}")
    assert (third["lots"], third["ends"]) == (["Hood", "Roof"], plan["ends"])
    assert third["lot_numbers"] == [4, 5]
    assert "nothing is left" in cli("solve", *flags(8), "--after", saved).stderr


def test_what_was_shipped_is_not_counted_again_and_surplus_is_used(flags, plan):
    today = ['D,"Door, white",3,2027-01-08,\n', *ORDERS[1:]]
    answer = cli_json("solve", *flags(5, today), "--after", "plan.json")
    assert (answer["orders"][0]["order"], answer["orders"][0]["quantity"]) == ("D", 2)
    assert answer["lots"].count("Door, white") == 1
    assert any("count as shipped" in note for note in answer["notes"])


def test_a_changed_quantity_is_an_assumption(flags, plan):
    today = ['A,"Door, white",6,2027-01-04,\n', *ORDERS[1:]]
    answer = cli_json("solve", *flags(5, today), "--after", "plan.json")
    assert answer["orders"][0]["quantity"] == 2
    assert "was for 3 and is now for 6" in answer["assumptions"][0]


@pytest.mark.parametrize("saved", ["plan.xlsx", "plan.json"])
def test_an_earlier_plan_at_hand_is_taken_over_by_an_assumption(flags, plan, saved):
    for command in ([*flags(5), "--start", saved], [saved, "--begin", "2027-01-05 06:00"]):
        answer = cli_json("solve", *command)
        assert answer["lots"] == LOTS[2:]
        assert f"--after {saved}" in answer["assumptions"][0]


def test_a_plan_that_python_gives_as_the_first_lots_is_taken_over_too(plan, tmp_path):
    line = {"changeovers": "changes.csv", "orders": "orders.csv", "shifts": "06:00-10:00"}
    rest = rdl.read("times.csv", **line, begin="2027-01-05 06:00", first=tmp_path / "plan.json")
    assert list(rest.first) == LOTS[2:]


def test_a_saved_plan_is_opened_once(flags, plan):
    for command in (["evaluate", *flags(), "--lots"], ["solve", *flags(5), "--start"]):
        with mock.patch.object(saved_plans, "opened", wraps=saved_plans.opened) as opened:
            cli_json(*command, "plan.xlsx")
        assert opened.call_count == 1


def test_a_line_with_no_orders_makes_the_rest_of_its_jobs(table, small, tmp_path):
    first = rdl.evaluate(
        small.with_calendar(begin="2027-01-04", unit="h"), ["Door", "Hood x2", "Door"]
    )
    rdl.write(first, tmp_path / "plan.json")
    rest = rdl.read(table, begin="2027-01-04 16:00", unit="h", after=tmp_path / "plan.json")
    # The doors leave the press after 5, 10 and 15 h, welding 3 h later, and paint 4 h after that.
    assert (rest.jobs, rest.first, rest.under_way.passed) == ((6, 4), ("Door", "Hood"), (3, 2, 1))
    assert "kept on the line: 2 lots" in rest.notes[-1]
    rdl.write(rdl.solve(small), tmp_path / "plain.json")
    with pytest.raises(rdl.InputError, match="has no calendar"):
        rdl.read(table, begin="2027-01-05", unit="h", after=tmp_path / "plain.json")


def test_a_saved_plan_is_never_overwritten_by_its_reader(flags, plan):
    for command in (["solve", "--after"], ["solve", "--start"], ["evaluate", "--lots"]):
        run = cli(command[0], *flags(), command[1], "plan.json", "--out", "plan.json")
        assert (run.exit_code, "input" in run.stderr) == (2, True)
