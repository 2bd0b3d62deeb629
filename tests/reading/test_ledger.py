"""No cell is lost: each one is read, or is named as left out."""

import copy
import csv
import json
import warnings

import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from support import TABLE, cli_json, examples

import rdl_bridge as rdl
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.files import read_with_account
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.tables.table import Hints

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.errors.InputWarning")

MAIN = [
    ["type", "jobs", "lot_size", "Press", "Weld", "Paint"],
    ["Door", 6, 3, 5, 3, 4],
    ["Hood", 4, 2, 2, 7, 1],
    ["Roof", 3, 1, 8, 6, 9],
]
TIMES = [row[3:] for row in MAIN[1:]]
LONG = [["type", "machine", "time"]] + [
    [row[0], machine, time] for row in MAIN[1:] for machine, time in zip(MAIN[0][3:], row[3:])
]
MATRIX = [[None, "Door", "Hood", "Roof"], ["Door", 0, 4, 6], ["Hood", 2, 0, 7], ["Roof", 9, 3, 0]]
BOOK = {
    "Times": [["Week 12"], *MAIN, [], ["Checked on Monday morning"]],
    "Changeovers": MATRIX,
    "Buffers": [["machine", "places"], ["Press", 1], ["Weld", 0]],
    "Start": [["previous", "Hood"], ["first", "Roof"]],
    "Contacts": [["Office", 5550]],
}
GRIDS = {
    "wide.csv": {"": [["Week 12"], *MAIN]},
    "turned.csv": {"": [list(column) for column in zip(*MAIN)]},
    "long.csv": {"": LONG},
    "book.xlsx": BOOK,
    "book.xls": BOOK,
    "bare.txt": {"": [[3, 3, 77], *TIMES, [], [4, 2]]},
    "pairs.txt": {"": [[3, 3], *([0, a, 1, b, 2, c] for a, b, c in TIMES)]},
}
TEXTS = {
    "ampl.dat": "set J := |Door| |Hood|;\nparam n := |2|;\nparam due := |Door| |8| |Hood| |9|;\n"
    "param p : |Saw| |Drill| |Oven| :=\n|Door| |5| |3| |4|\n|Hood| |2| |7| |1|;",
    "opl.dat": "nbJobs = |2|; nbMachines = |3|; cap = |40|;\n"
    "p = [[|5|, |3|, |4|], [|2|, |7|, |1|]];",
    "matrix.json": '{"n": |2|, "gap": {"Saw": |1|}, "times": [[|5|, |3|, |4|], [|2|, |7|, |1|]]}',
    "records.json": '{"setup": {"Door": |9|}, "types": [{"type": "|Door|", "jobs": |6|, '
    '"Saw": |5|, "Drill": |3|}, {"type": "|Hood|", "jobs": |4|, "Saw": |2|, "Drill": |7|}]}',
}
# These symbols are left out, and so a change within them shows in no note.
LEFT_OUT = {"'due'": "param due", "'cap'": "cap =", "'gap'": '"gap"', "'setup'": '"setup"'}


def save(path, sheets):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
        book.save(path)
    else:
        with path.open("w", newline="") as file:
            csv.writer(file, delimiter="," if path.suffix == ".csv" else " ").writerows(sheets[""])
    return path


def reading(path):
    """The instance and all that is named as left out, or None for a refusal."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            hints = Hints(layout="jobs" if path.suffix == ".txt" else None)
            instance, account = read_with_account(path, hints)
    except rdl.InputError:
        return None
    return instance, " ".join(use.what for use in account.uses if use.role == "left out")


def another(cell, step):
    return cell + step if isinstance(cell, int) else f"{cell}q{'z' * step}"


@pytest.mark.parametrize("name", GRIDS)
@settings(max_examples=examples(40))
@given(data=st.data())
def test_a_changed_cell_changes_the_instance_or_is_refused_or_named(tmp_path, name, data):
    sheets = copy.deepcopy(GRIDS[name])
    before, _ = reading(save(tmp_path / name, sheets))
    title = data.draw(st.sampled_from(list(sheets)))
    r = data.draw(st.integers(0, len(sheets[title]) - 1))
    row = sheets[title][r] = list(sheets[title][r])
    # The cell may also be a new one, beside the table.
    c, step = data.draw(st.integers(0, len(row))), data.draw(st.integers(1, 9))
    old = row[c] if c < len(row) else None
    row[c : c + 1] = [1000 + step if old is None else another(old, step)]
    if (after := reading(save(tmp_path / name, sheets))) and after[0] == before:
        is_header = old in ("type", "jobs", "lot_size", "machine", "time", "places")
        is_corner = (title, r, c) == ("Changeovers", 0, 0)
        places = (str(row[c]), f"line {r + 1}", f"column {c + 1}", f"sheet {title!r}")
        assert is_header or is_corner or any(place in after[1] for place in places)


@pytest.mark.parametrize("name", TEXTS)
def test_a_changed_value_changes_the_instance_or_is_refused_or_named(tmp_path, name):
    parts, path = TEXTS[name].split("|"), tmp_path / name
    path.write_text("".join(parts))
    before, _ = reading(path)
    for n in range(1, len(parts), 2):
        value = another(int(parts[n]) if parts[n].isdigit() else parts[n], 1)
        path.write_text("".join([*parts[:n], str(value), *parts[n + 1 :]]))
        if (after := reading(path)) and after[0] == before:
            text = "".join(parts[:n])
            symbol = max(LEFT_OUT, key=lambda name: text.rfind(LEFT_OUT[name]))
            is_in_it = LEFT_OUT[symbol] in text.rpartition(";")[2] and symbol in after[1]
            assert is_in_it or after[1] != reading_of(tmp_path, name)[1], text


def reading_of(folder, name):
    (folder / f"old_{name}").write_text(TEXTS[name].replace("|", ""))
    return reading(folder / f"old_{name}")


def test_each_symbol_of_a_gdx_file_is_read_or_named(tmp_path):
    import gams.transfer as transfer
    import gamspy_base

    container = transfer.Container(system_directory=gamspy_base.directory)
    jobs = transfer.Set(container, "jobs", records=["a", "b"])
    machines = transfer.Set(container, "machines", records=["saw", "oven", "pack"])
    times = [[j, m, 2 + n] for n, j in enumerate("ab") for m in ("saw", "oven", "pack")]
    transfer.Parameter(container, "p", [jobs, machines], records=times)
    transfer.Set(container, "before", [jobs, jobs], records=[["a", "b"]])
    transfer.Parameter(container, "limit", records=40)
    transfer.Variable(container, "span")
    container.write(str(tmp_path / "line.gdx"))
    assert sorted(reading(tmp_path / "line.gdx")[1].split()) == ["'before'", "'limit'", "'span'"]


WORDS = st.text("bcdfgjkpqvwxz\u0436\u4e00\u05d0", min_size=4, max_size=7)


@given(st.lists(WORDS, min_size=7, max_size=7, unique=True), st.randoms(use_true_random=True))
def test_unknown_headers_give_the_right_instance_or_an_assumption_by_name(read, words, random):
    extras = random.sample(["jobs", "due", "lot"], random.randint(0, 3))
    roles = [*extras, *["machine"] * random.randint(2, 3)]
    random.shuffle(roles)
    ranges = {"jobs": (2, 40), "due": (100, 900), "lot": (1, 4), "machine": (1, 30)}
    rows = [[random.randint(*ranges[role]) for role in roles] for _ in range(random.randint(2, 8))]
    header = words[: len(roles) + 1]
    lines = [header, *([f"Item {chr(75 + n)}x", *row] for n, row in enumerate(rows))]
    try:
        instance = read("\n".join(",".join(map(str, line)) for line in lines))
    except rdl.InputError as error:
        assert any(word in str(error) for word in header)
        return
    for word, role in zip(header[1:], roles):
        is_right = role == "machine" and word in instance.machines
        assert is_right or any(repr(word) in text for text in instance.assumptions)


def test_cells_that_no_reader_settles_are_named():
    account = Account("plan.xlsx")
    page = account.enter(Page([(1, ["a", 2]), (2, [3, None, 4])], title="Times"))
    account.enter(Page([(1, ["x"])], title="Old", is_hidden=True))
    page.settle([2], [0])
    account.close()
    assert [use.what for use in account.uses] == [
        "the hidden sheet 'Old'",
        "row 1 of the sheet 'Times' ('a', '2')",
        "'4' in row 2 of the sheet 'Times'",
    ]


@pytest.mark.parametrize("flags", [["--buffers", "2"], ["--previous", "Door"], ["--first", "Door"]])
def test_what_a_flag_overrides_is_named(tmp_path, flags):
    notes = cli_json("show", save(tmp_path / "book.xlsx", BOOK), *flags)["notes"]
    assert any(f"{flags[0]} takes its place" in note for note in notes)


@pytest.mark.parametrize(
    ("sheet", "cell"),
    [("Old", "A1"), ("Times", "H9")],
)
def test_a_formula_with_no_value_is_named_wherever_it_stands(tmp_path, sheet, cell):
    book = openpyxl.load_workbook(save(tmp_path / "book.xlsx", {"Times": MAIN, "Old": []}))
    book[sheet][cell] = "=1+2"
    book.save(tmp_path / "book.xlsx")
    assert f"{sheet!r} ('=1+2')" in rdl.read(tmp_path / "book.xlsx").notes[0]


def test_a_name_that_is_assigned_twice_is_refused(read):
    with pytest.raises(rdl.InputError, match="line 2: 'p' is repeated"):
        read("p = [[1, 2, 3], [4, 5, 6]];\np = [[1, 2, 3], [4, 5, 7]];")


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "Number of machines,,,1,2,1",
        "Machine,Machines,Door,Hood\nPress,2,5,3\nWeld,1,2,7\nPaint,3,4,4",
        "type,step,machine,time\nA,10,Saw 1,4\nA,10,Saw 2,5\nA,20,Oven,3",
        json.dumps({"machines_per_stage": [1, 2, 1], "times": [[1, 2, 3], [4, 5, 6]]}),
    ],
)
def test_parallel_machines_are_refused(read, text):
    with pytest.raises(rdl.InputError, match="parallel machines"):
        read(text)
