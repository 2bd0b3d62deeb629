"""Orders from files, sheets, pandas and benchmarks, and what is written about them."""

import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from support import (
    ROOT,
    SHARED,
    best_rank,
    cli,
    cli_json,
    examples,
    gdx_records,
    needs_shared,
    order_books,
    table_rows,
)

import rdl_bridge as rdl

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")

TIMES = "type,lot_size,Press,Weld\nDoor,3,5,3\nHood,2,2,7\nRoof,2,1,1\n"
ORDERS = "order,type,quantity,due,release,weight\nA,Door,4,40,,2\nB,Hood,2,15,0,\nC,Door,1,,3,1\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.fixture
def planned(saved):
    return saved(TIMES, "times.csv"), "--orders", saved(ORDERS, "orders.csv")


def test_orders_say_what_is_made_and_the_surplus_is_shown(planned):
    solved = cli_json("solve", *planned)
    # Hood ends at 16. The doors follow from 4 on the press, and their lots end at 25 and 37.
    assert solved["lots"] == ["Hood", "Door", "Door"]
    assert (solved["tardiness"], solved["tardiness_bound"], solved["makespan"]) == (1, 1, 37)
    done = [(row["order"], row["done"], row["tardiness"]) for row in solved["orders"]]
    assert done == [("A", 37, 0), ("B", 16, 1), ("C", 37, 0)]
    assert solved["format_version"] == 3
    said = cli("solve", *planned).stdout
    assert said.startswith(
        "Tardiness 1, makespan 37, proven optimal\n  Late       1 of 3 orders: B"
    )
    assert "surplus: 1 of Door" in said
    assert "earliest-due-date order" in said


def test_evaluate_and_the_makespan_objective_report_the_tardiness(planned):
    solved = cli_json("evaluate", *planned, "--lots", "Door,Door,Hood")
    assert (solved["makespan"], solved["tardiness"]) == (47, 47 - 15)
    shortest = cli_json("solve", *planned, "--objective", "makespan")
    assert (shortest["status"], shortest["tardiness_bound"]) == ("optimal", None)


@pytest.mark.parametrize(
    ("orders", "complaint"),
    [
        ("type,quantity,due\nDor,1,5\n", "line 2: no type is named 'Dor'; did you mean 'Door'"),
        ("type,quantity,due\nDoor,7,5\n", "7 jobs of 'Door', which has only 6"),
        ("type,quantity,due\nDoor,1.5,5\n", "line 2, column 'quantity': '1.5' is not whole"),
        ("type,quantity,due\nDoor,1,soon\n", "line 2, column 'due': 'soon' is no time"),
        ("type,quantity,due\nDoor,1,-4\n", "is negative"),
        ("type,quantity,due\nDoor,1,4 h\n", "cannot be converted"),
        ("type,due\nDoor,5\n", "needs a column `quantity`"),
        ("type,quantity,deadline,due date\nDoor,1,5,6\n", "both look like due"),
        ("type,quantity,due\nDoor,0,5\n", "has none"),
    ],
)
def test_a_bad_order_is_refused_by_its_place(table, saved, orders, complaint):
    with pytest.raises(rdl.InputError, match=complaint.replace("line 2", "(line|row) 2")):
        rdl.read(table, orders=saved(orders))


def test_a_priority_is_never_a_weight_unless_the_user_says_so(table, saved):
    orders = saved("Order no;Product;Qty;Deadline;Priority\nX; door ;2;7,5;9\n")
    instance = rdl.read(table, orders=orders)
    assert (instance.orders, instance.scale) == ((("X", "Door", 2, 15, 0, 1, None, None),), 2)
    assert any("'Priority'" in note for note in instance.notes)
    assert rdl.read(table, orders=orders, columns={"Priority": "weight"}).orders[0].weight == 9


def test_times_are_converted_and_weights_may_be_fractions(saved):
    times = saved("type,Saw (min),Drill (min)\nA,30,45\n", "times.csv")
    instance = rdl.read(times, orders=saved("type,quantity,due (h),weight\nA,1,0.5,0.25\n"))
    assert rdl.solve(instance).tardiness == 0.25 * (75 - 30)


def test_an_order_that_waits_for_anothers_release_is_named(table, saved):
    orders = saved("order,type,quantity,due,release\nA,Door,3,50,20\nB,Door,3,60,0\n")
    assert any(
        "'B' waits for the release of 'A'" in n for n in rdl.read(table, orders=orders).notes
    )


def test_rows_become_orders_only_with_the_objective(saved):
    path = saved("job,M1,M2,due date,release,weight\nA,3,4,9,1,2\nB,2,2,,0,1\n")
    plain = rdl.read(path)
    assert not plain.orders
    assert any("--objective tardiness" in note for note in plain.notes)
    instance = rdl.read(path, objective="tardiness")
    assert [order[:6] for order in instance.orders] == [
        ("A", "A", 1, 9, 1, 2),
        ("B", "B", 1, None, 0, 1),
    ]
    assert (instance.ticks, instance.notes) == (plain.ticks, ())


def test_tardiness_needs_orders_and_makespan_alone_changes_nothing(table, small):
    with pytest.raises(rdl.InputError, match="needs orders"):
        rdl.read(table, objective="tardiness")
    assert rdl.read(table, objective="makespan") == small


def test_a_reldue_block():
    path = ROOT / "tests/cases/files/pairs_then_due_block.txt"
    assert any("--objective" in note for note in rdl.read(path).notes)
    orders = rdl.read(path, objective="tardiness").orders
    assert [(order.due, order.release, order.weight) for order in orders] == [
        (30, 0, 2),
        (18, 0, 1),
        (25, 0, 3),
        (40, 0, 1),
    ]


@needs_shared
def test_valladas_files_give_the_tardiness_of_their_sample_sequences():
    for row in table_rows(SHARED / "public/tardiness/best-known.csv"):
        path = SHARED / "public/tardiness" / row["file"]
        instance = rdl.read(path, objective="tardiness")
        assert rdl.read(path).ticks == instance.ticks
        if row["sample_sequence"]:
            lots = [f"T{number}" for number in row["sample_sequence"].split()]
            assert rdl.evaluate(instance, lots).tardiness == int(row["sample_value"])


def test_pandas_gives_what_files_give(planned, small):
    times, orders = pd.read_csv(planned[0]), pd.read_csv(planned[2])
    assert rdl.Instance.from_frame(times, orders=orders) == rdl.read(planned[0], orders=planned[2])
    assert small.with_orders(orders).jobs == small.jobs


@settings(max_examples=examples(40), suppress_health_check=list(HealthCheck))
@given(order_books())
def test_orders_come_back_from_json_and_from_a_workbook(tmp_path, instance):
    for name in ("saved.json", "saved.xlsx"):
        rdl.write(instance, tmp_path / name)
        reread = rdl.read(tmp_path / name, strict=True)
        assert (reread.orders, reread.objective) == (instance.orders, instance.objective)
        assert reread.jobs == instance.jobs


def test_the_workbook_and_the_report_list_the_late_orders_first(planned, tmp_path):
    instance = rdl.read(planned[0], orders=planned[2])
    named = [order._replace(name=f"<b>{order.name}") for order in instance.orders]
    result = rdl.solve(replace(instance, orders=named))
    for suffix in ("xlsx", "html", "svg", "json"):
        rdl.write(result, tmp_path / f"plan.{suffix}")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["orders"]
    assert [row[0] for row in sheet.values] == ["order", "<b>B", "<b>A", "<b>C"]
    page = (tmp_path / "plan.html").read_text()
    assert page.index("<td>&lt;b&gt;B") < page.index("<td>&lt;b&gt;A")
    assert (page.count('class="due"'), page.count('class="late"')) == (1, 1)
    assert "due, missed" in (tmp_path / "plan.svg").read_text()
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert rdl.Result.from_dict(stored) == result
    assert rdl.read(tmp_path / "plan.json") == result.instance
    with pytest.raises(rdl.InputError, match="tardiness is not that of its lots"):
        rdl.Result.from_dict({**stored, "tardiness": 0})


def test_a_long_table_gives_each_type_its_order(saved):
    rows = "A,Saw,3,9\nA,Oven,4,9\nB,Saw,2,5\nB,Oven,2,"
    path = saved(f"job,machine,time,due date\n{rows}\n")
    assert any("--objective tardiness" in note for note in rdl.read(path).notes)
    assert [order.due for order in rdl.read(path, objective="tardiness").orders] == [9, 5]
    with pytest.raises(rdl.InputError, match="'B' had '5' above"):
        rdl.read(saved(f"job,machine,time,due date\n{rows}6\n"), objective="tardiness")


def test_generated_orders_take_every_job_and_go_through_a_study(tmp_path):
    flags = "--seed 5 --machines 2 --jobs 4 --types 2 --order-count 3 --tightness 0.6 --releases"
    cli_json("generate", *flags.split(), "--out", tmp_path / "line.xlsx")
    instance = rdl.read(tmp_path / "line.xlsx")
    assert (len(instance.orders), sum(order.quantity for order in instance.orders)) == (3, 4)
    routes = "--backend", "mod-open", "--backend", "search"
    runs = cli_json("study", tmp_path / "line.xlsx", *routes, "--out", tmp_path)["runs"]
    assert {(run["tardiness"], run["makespan"]) for run in runs} == {best_rank(instance)}
    assert [row["tardiness_bound"] for row in table_rows(tmp_path / "runs.csv")] == [
        str(best_rank(instance)[0])
    ] * 2


def test_a_gdx_file_has_the_orders(planned, tmp_path):
    cli_json("solve", *planned, "--out", tmp_path / "plan.gdx")
    records = gdx_records(tmp_path / "plan.gdx")
    assert (records["done"]["o2",], records["delay"], records["tardiness"][()]) == (
        16,
        {("o1",): 0, ("o2",): 1, ("o3",): 0},
        1,
    )
