"""What the floor reports, what is in stock, and which work is which from one day to the next."""

import shutil
from collections import Counter
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
from support import ROOT, SHARED, cli, cli_json

import rdl_bridge as rdl

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")

# Each job takes an hour to cut and ten minutes to pack, and the line works four hours a day.
SHIFTS = ["--shifts", "Mon-Fri 06:00-10:00"]
MONDAY, TUESDAY = ([*SHIFTS, "--begin", f"2027-01-0{day} 06:00"] for day in (4, 5))
ORDERS = """order,type,quantity,due,Customer
A,Door,3,2027-01-04,Ash
B,Door,4,2027-01-05,Birch
C,Hood,4,2027-01-06,Cedar
"""
BOOK = ["doors.csv", "--orders", "orders.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/cases/replans", tmp_path, dirs_exist_ok=True)
    (tmp_path / "orders.csv").write_text(ORDERS)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def monday():
    """By Tuesday three doors are finished, and the fourth is cut."""
    return cli_json("evaluate", *BOOK, *MONDAY, "--lots", "Door x7,Hood x4", "--out", "monday.xlsx")


def tuesday(*flags, orders=None, code=0):
    if orders:
        with open("orders.csv", "w") as file:
            file.write(orders)
    return cli_json("solve", *BOOK, *TUESDAY, "--after", "monday.xlsx", *flags, code=code)


def to_cut(stored):
    """Count the jobs that have not begun, by product."""
    rows = rdl.Result.from_dict(stored).schedule.query("machine.str.startswith('Cut')")
    return Counter(name.lower().removesuffix(" (short lot)") for name in rows.type)


def done_at(stored):
    return {order["order"]: order["done_at"][8:16] for order in stored["orders"]}


def edited(sheet="lots", **cells):
    book = openpyxl.load_workbook("monday.xlsx")
    for place, value in cells.items():
        book[sheet][place] = value
    book.save("monday.xlsx")


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("unnamed", ["doors.csv", "--orders"], {"door": 4, "hood": 4}),
        ("zeros", ["doors.csv", "--orders"], {"door": 2}),
        ("case", [], {"door": 2}),
        ("short", ["--remainder", "short"], {"door": 5}),
    ],
)
def test_work_is_matched_by_its_real_identity(name, flags, expected):
    first = ["--first", "Door (short lot)"] if name == "short" else []
    cli_json("solve", *flags, f"{name}_monday.csv", *MONDAY, *first, "--out", "plan.json")
    assert (
        to_cut(cli_json("solve", *flags, f"{name}_tuesday.csv", *TUESDAY, "--after", "plan.json"))
        == expected
    )


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        (
            "type,quantity,due\nDoor,8,2027-01-05\n",
            "type,quantity,due\nDoor,4,2027-01-06\n",
            "have no names",
        ),
        ("type,quantity\nDoor,8\n", "order,type,quantity\nX,Door,8\n", "had no names"),
        (
            "order,type,quantity\n07,Door,3\n007,Door,5\n",
            "order,type,quantity\n7,Door,5\n",
            "spell each as it was",
        ),
        (
            "order,type,quantity\nA,Door,3\nA,Door,5\n",
            "order,type,quantity\nA,Door,5\n",
            "fewer lines",
        ),
    ],
)
def test_an_identity_in_doubt_is_refused(folder, before, after, said):
    (folder / "orders.csv").write_text(before)
    cli_json("solve", *BOOK, *MONDAY, "--out", "monday.xlsx")
    assert said in tuesday(orders=after, code=2)["error"]


def test_an_order_with_no_name_keeps_its_customer(folder):
    rows = ["Door,3,2027-01-04,Ash", "Door,4,2027-01-05,Birch", "DOOR,2,2027-01-06,Cedar"]
    header = "type,quantity,due,Customer"
    (folder / "orders.csv").write_text("\n".join([header, *rows]))
    cli_json("solve", *BOOK, *MONDAY, "--out", "monday.xlsx")
    plan = rdl.Result.from_dict(tuesday(orders="\n".join([header, *rows[1:]])))
    customers = {(kind, order): text for kind, order, _, text in plan.instance.details}
    assert customers == {("Door", "O2"): "Birch", ("Door", "O3"): "Cedar"}


def test_a_new_order_that_is_partly_delivered_takes_jobs_at_hand(monday):
    header, *rows = ORDERS.splitlines()
    rows = [f"{header},delivered", *(f"{row},0" for row in rows), "D,Door,3,2027-01-08,Elm,2"]
    stored = tuesday(orders="\n".join(rows))
    # Ten doors are ordered in all, and four of them have been begun.
    assert to_cut(stored)["door"] == 10 - 4
    assert "D was not in monday.xlsx" in stored["assumptions"][0]


def test_an_order_that_may_only_be_renamed_is_an_assumption(monday):
    assert "just like it" in tuesday(orders=ORDERS.replace("A,Door", "A1,Door"))["assumptions"][0]


def test_a_report_with_no_new_beginning_is_an_assumption(monday):
    edited(H2="Pack")
    assert (
        "--begin" in cli_json("solve", *BOOK, *MONDAY, "--status", "monday.xlsx")["assumptions"][0]
    )


def test_a_product_under_way_may_not_be_renamed(folder, monday):
    (folder / "doors.csv").write_text((folder / "doors.csv").read_text().replace("Door", "Gate"))
    assert "keep its row" in tuesday(orders=ORDERS.replace("Door", "Gate"), code=2)["error"]


def test_a_lot_under_way_stays_on_the_lists_under_its_number(monday):
    answer = tuesday("--strict", "--out", "tuesday.xlsx")
    assert (answer["lot_numbers"], answer["changes"]) == (list(range(4, 12)), [])
    assert done_at(answer) == {"A": "05T06:00", "B": "05T09:10", "C": "06T09:10"}
    header, *rows = openpyxl.load_workbook("tuesday.xlsx")["dispatch"].values
    listed = pd.DataFrame(rows, columns=header).groupby("machine").first()
    assert listed.loc[["Cut", "Pack"], "lot"].tolist() == [5, 4]
    assert listed.loc["Pack", ["end", "Customer"]].tolist() == [
        datetime(2027, 1, 5, 6, 10),
        "Birch",
    ]
    for lots in ("Door x4,Hood x4", "Door x3,Hood x4", "monday.xlsx"):
        again = cli_json("evaluate", *BOOK, *TUESDAY, "--after", "monday.xlsx", "--lots", lots)
        assert again["orders"] == answer["orders"]


@pytest.mark.parametrize("flags", [[], ["--status", "monday.xlsx"]])
def test_the_workbook_takes_the_floors_report(monday, flags):
    assert [cell.value for cell in openpyxl.load_workbook("monday.xlsx")["lots"][1]][-2:] == [
        "passed",
        "good",
    ]
    # The floor is behind: one door is finished, one is scrapped, and a hood was cut out of turn.
    edited(H2="Pack", H3="cut", I3=0, H9="Cut")
    answer = tuesday(*flags)
    assert to_cut(answer) == {"door": 6, "hood": 3}
    assert (answer["lots"][0], answer["lot_numbers"][0]) == ("Hood", 8)
    assert 12 in answer["lot_numbers"] and 2 not in answer["lot_numbers"]
    assert {change["order"]: change["change"] for change in answer["changes"]}["B"] == "newly late"


def test_scrap_alone_leaves_the_forecast_standing(folder, monday):
    (folder / "floor.csv").write_text("Lot no,Good qty\n2,0\n")
    assert to_cut(tuesday("--status", "floor.csv")) == {"door": 4, "hood": 4}


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("lot,passed\n99,Cut\n", "lot 99 is no lot"),
        ("lot,passed\n1,Cut\n1,Pack\n", "is repeated"),
        ("lot,passed\n1,Paint\n", "no machine is named 'Paint'"),
        ("lot,passed,good\n1,Cut,2\n", "2 cannot be good"),
        ("lot,passed,good\n1,Cut,many\n", "many"),
        ("lot,type,passed\n1,Hood,Cut\n", "is 'Door'"),
        ("lot,good\n9,1\n", "has not begun"),
        ("lot,remark\n1,fine\n", "needs the columns"),
    ],
)
def test_a_bad_report_is_refused_with_its_place(folder, monday, table, said):
    (folder / "floor.csv").write_text(table)
    error = tuesday("--status", "floor.csv", code=2)["error"]
    assert said in error and "floor.csv" in error


@pytest.mark.parametrize(
    ("sheet", "cell"), [("lots", "C3"), ("lots", "E3"), ("orders", "C2"), ("dispatch", "E2")]
)
def test_an_edit_that_has_no_effect_is_named(monday, sheet, cell):
    edited(sheet, **{cell: 17})
    for answer in (tuesday(), cli_json("evaluate", *BOOK, *MONDAY, "--lots", "monday.xlsx")):
        (assumption,) = answer["assumptions"]
        assert f"sheet `{sheet}`" in assumption and "changed to 17" in assumption


@pytest.mark.parametrize(
    ("row", "doors"),
    [
        ("A,Door,3,2027-01-04,,cancelled\n", 0),
        ("A,Door,3,2027-01-04,2,Cancelled\n", 2),
        ("A,Door,3,2027-01-04,3,\n", 3),
        ("A,Door,3,2027-01-04,,shipped\n", 3),
        ("", 3),
    ],
)
def test_a_cancelled_order_frees_its_jobs_and_one_that_disappears_does_not(monday, row, doors):
    others = "B,Door,4,2027-01-05,,open\nC,Hood,4,2027-01-06,,\n"
    answer = tuesday(orders=f"order,type,quantity,due,delivered,status\n{row}{others}")
    assert to_cut(answer)["door"] == doors
    assert any("`cancelled`" in note for note in answer["notes"]) == (not row)


def test_stock_goes_to_the_most_urgent_orders_and_counts_once(folder):
    (folder / "doors.csv").write_text(
        "type,lot_size,stock,Cut (min),Pack (min)\nDoor,1,4,60,10\nHood,1,,60,10\n"
    )
    first = cli_json("solve", *BOOK, *MONDAY, "--strict", "--out", "monday.xlsx")
    assert (to_cut(first), done_at(first)["A"]) == ({"door": 3, "hood": 4}, "04T06:00")
    assert [order["at_hand"] for order in first["orders"]] == [3, 1, 0]
    more = ORDERS.replace("A,Door,3,2027-01-04", "D,Door,2,2027-01-08")
    assert to_cut(tuesday("--strict", orders=more))["door"] == 2


def test_a_status_that_we_do_not_know_is_an_assumption(monday):
    answer = tuesday(orders=ORDERS.replace("Customer", "Status"))
    assert "'Ash'" in answer["assumptions"][0]


@pytest.mark.parametrize(
    ("freeze", "rush", "changed"),
    [
        ([], "05T07:10", {"R": "new", "B": "newly late"}),
        (["--freeze", "2h"], "05T09:10", {"R": "new", "B": "newly late"}),
        (["--freeze", "2027-01-05 09:00"], "06T06:10", {"R": "new"}),
        (["--freeze", "5h"], "06T06:10", {"R": "new"}),
    ],
)
def test_a_rush_order_shows_what_can_be_promised_and_at_whose_cost(monday, freeze, rush, changed):
    rows = "A,Door,3,2027-01-04,1\nB,Door,4,2027-01-05,1\nC,Hood,4,2027-01-07,1\n"
    rows += "R,Hood,1,2027-01-05 07:00,9\n"
    answer = tuesday(*freeze, orders=f"order,type,quantity,due,weight\n{rows}")
    assert done_at(answer)["R"] == rush
    assert {change["order"]: change["change"] for change in answer["changes"]} == changed


@pytest.mark.parametrize("flags", [["--freeze", "soon"], ["--freeze", "14:00"], ["--freeze", "8"]])
def test_a_freeze_is_a_moment_or_a_span(monday, flags):
    assert "freeze" in tuesday(*flags, code=2)["error"]
    assert "needs the earlier plan" in cli("solve", *BOOK, *TUESDAY, *flags).stderr


def test_a_sequence_is_kept_where_nothing_is_gained(folder):
    orders = "order,type,quantity,due\nA,Door,5,2027-01-08\nB,Hood,5,2027-01-08\n"
    (folder / "orders.csv").write_text(orders)
    lots = ["Hood", "Door"] * 5
    cli_json("evaluate", *BOOK, *MONDAY, "--lots", ",".join(lots), "--out", "monday.xlsx")
    assert tuesday()["lots"] == lots[3:]
    (folder / "doors.csv").write_text((folder / "doors.csv").read_text() + "Roof,1,60,10\n")
    assert tuesday(orders=f"{orders}R,Roof,1,2027-01-05 07:10\n")["lots"] == [
        "Door",
        "Roof",
        *lots[4:],
    ]


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_a_plan_of_the_third_release_still_replans(suffix):
    """On Tuesday it had four doors done, and planned three more and four hoods."""
    plan, wednesday = (
        ROOT / f"tests/stored/plan-2f75c54.{suffix}",
        [*SHIFTS, "--begin", "2027-01-06 06:00"],
    )
    answer = cli_json(
        "solve",
        "doors.csv",
        "--orders",
        "released_orders.csv",
        *wednesday,
        "--after",
        plan,
        "--strict",
    )
    assert (to_cut(answer), done_at(answer)["C"]) == ({"hood": 3}, "06T09:10")
    assert cli_json("solve", plan, *wednesday)["lots"] == answer["lots"]


def test_a_replan_goes_through_export_and_validate_and_any_file(monday):
    flags = [*BOOK, *TUESDAY, "--after", "monday.xlsx"]
    answer = tuesday(*(f"--out=t.{suffix}" for suffix in ("json", "csv", "gdx", "svg", "html")))
    assert cli_json("solve", "t.json")["orders"] == answer["orders"]
    assert cli("validate", *flags, "--backend", "gms-open", "--backend", "mod-open").exit_code == 0
    assert cli("export", *flags, "--to", "gams", "--out", "gams").exit_code == 0
    assert (
        "lots under way" in cli("solve", *flags, "--model", "ts2", "--backend", "mod-open").stderr
    )


def test_a_late_order_has_the_machine_that_was_full_and_the_orders_before_it(folder):
    (folder / "orders.csv").write_text(ORDERS.replace("01-06", "01-05"))
    run = cli("evaluate", *BOOK, *MONDAY, "--lots", "Door x7,Hood x4", "--out", "plan.html")
    said = " ".join(run.stdout.split())
    assert said.startswith("1 of 3 orders late; ends Wed 09:10")
    assert "C by 9 h 10 min (Cut was full until Wed 2027-01-06 08:00: A, B went first)" in said
    page = (folder / "plan.html").read_text().partition("<body>")[2].partition("<script>")[0]
    assert "Cedar" in page
    assert not any(
        word in text.lower()
        for word in ("gap", "instance", "tardiness", "lot order")
        for text in (said, page)
    )


@pytest.mark.skipif(not SHARED.is_dir(), reason="the shared data is absent")
def test_the_furniture_week_keeps_its_dates_from_day_to_day():
    week = SHARED / "furniture-week-tight.xlsx"
    instance = rdl.read(week)
    first = rdl.evaluate(
        instance,
        [name for name, count in zip(instance.types, instance.lot_counts) for _ in range(count)],
    )
    assert first.orders.query("tardiness > 0").reason.notna().all()
    dates, latest = dict(zip(first.orders.order, first.orders.done_at)), first
    for day in (2, 3, 4):
        rdl.write(latest, "plan.json")
        today = rdl.read(week, after="plan.json", begin=f"2027-03-0{day} 06:00", freeze="7d")
        latest = rdl.solve(today)
        still_open = latest.orders.query("quantity > 0")
        assert len(latest.orders) == 60 and latest.ends == first.ends
        assert dict(zip(still_open.order, still_open.done_at)).items() <= dates.items()


def test_rules_that_only_the_earlier_plan_had_are_named():
    cli("solve", *BOOK, *MONDAY, "--buffers", "1", "--out", "monday.json")
    replan = {"orders": "orders.csv", "after": "monday.json", "begin": "2027-01-05 06:00"}
    forgotten = rdl.read("doors.csv", **replan)
    assert any("had shifts and finite buffers, but" in note for note in forgotten.notes)
    repeated = rdl.read("doors.csv", shifts=SHIFTS[1], buffers=1, **replan)
    assert not any("today's input has none" in note for note in repeated.notes)
