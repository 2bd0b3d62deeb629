"""Changeover tables among titles, bands and remarks, and the flags that reach them."""

import pandas as pd
import pytest
from support import cli, cli_json, workbook_with

import rdl_bridge as rdl

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.errors.InputWarning")

HEAD, DOOR, HOOD = [None, "Door", "Hood"], ["Door", 0, 4], ["Hood", 9, 0]
EVERYWHERE = ((4, 4, 4), (9, 9, 9))
BY_MACHINE = ((4, 1, 0), (9, 2, 0))


def there_and_back(instance):
    return instance.changeovers[0][1], instance.changeovers[1][0]


LAYOUTS = {
    "remarks": ([[*HEAD, "Remark"], [*DOOR, "rinse"], HOOD], EVERYWHERE, "rinse"),
    "a legend": ([HEAD, [*DOOR, None, "x", "never"], HOOD, [], ["x", 5]], EVERYWHERE, "never"),
    "bands": ([[None, None, "To"], [None, *HEAD], ["From", *DOOR], [None, *HOOD]], EVERYWHERE, ""),
    "turned bands": (
        [[None, None, "From"], [None, *HEAD], ["To", *DOOR], [None, *HOOD]],
        EVERYWHERE[::-1],
        "",
    ),
    "one below the other": (
        [["Press"], HEAD, DOOR, HOOD, [], ["Weld"], HEAD, ["Door", 0, 1], ["Hood", 2, 0]],
        BY_MACHINE,
        "",
    ),
    "side by side": (
        [
            ["Press", None, None, None, "Weld"],
            [*HEAD, None, *HEAD],
            [*DOOR, None, "Door", 0, 1],
            [*HOOD, None, "Hood", 2, 0],
        ],
        BY_MACHINE,
        "",
    ),
    "named in their corners": (
        [["Press", *HEAD[1:]], DOOR, HOOD, ["Weld", *HEAD[1:]], ["Door", 0, 1], ["Hood", 2, 0]],
        BY_MACHINE,
        "",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_matrix_is_found_and_only_what_is_no_part_of_it_is_noted(tmp_path, layout):
    rows, times, noted = LAYOUTS[layout]
    instance = rdl.read(workbook_with(tmp_path / "line.xlsx", "Changeovers", rows), strict=True)
    assert there_and_back(instance) == times
    assert noted in "".join(instance.notes)
    assert bool(noted) == bool(instance.notes)


def test_two_matrices_for_the_same_machines_are_refused(tmp_path):
    rows = [HEAD, DOOR, HOOD, [], ["Cost"], HEAD, ["Door", 0, 1], ["Hood", 2, 0]]
    with pytest.raises(rdl.InputError, match=r"row 7.* repeats .*row 2"):
        rdl.read(workbook_with(tmp_path / "line.xlsx", "Changeovers", rows))


def test_a_merged_cell_holds_for_its_whole_range(tmp_path):
    rows = [["from", "to", "Press", "Weld"], ["Door", "Hood", 4], [None, "Door", 1, 2]]
    instance = rdl.read(
        workbook_with(tmp_path / "line.xlsx", "Changeovers", rows, ["C2:D2", "A2:A3"])
    )
    assert instance.changeovers[0] == ((1, 2, 0), (4, 4, 0))


def test_a_title_that_names_a_machine_is_an_assumption_with_its_flags(tmp_path):
    path = workbook_with(tmp_path / "line.xlsx", "Changeovers", [["Weld shop"], HEAD, DOOR, HOOD])
    assert '"Weld shop=machine"' in rdl.read(path).assumptions[0]
    for role, times in (("machine", (0, 4, 0)), ("ignore", (4, 4, 4))):
        assert rdl.read(path, columns={"Weld shop": role}, strict=True).changeovers[0][1] == times


def test_column_reaches_a_changeover_file(table, tmp_path):
    (tmp_path / "changes.csv").write_text("Hova,Honnan,Gep,Ido,Ar\nHood,Door,Weld,4,70\n")
    roles = ("Hova=to", "Honnan=from", "Gep=machine", "Ido=time", "Ar=ignore")
    flags = [word for role in roles for word in ("--column", role)]
    answer = cli_json("show", table, "--changeovers", tmp_path / "changes.csv", "--strict", *flags)
    assert answer["instance"]["changeovers"][0][1] == [0, 4, 0]
    assert "changeover table" in cli("show", table, "--column", "Press=from").stderr


def test_a_name_that_fits_two_machines_is_refused():
    line = rdl.Instance(("A", "B"), ("Press (s)", "Press [s]"), (1, 1), (1, 1), ((1, 2), (3, 4)))
    table = pd.DataFrame({"from": ["A"], "to": ["B"], "machine": ["Press"], "time": [5]})
    with pytest.raises(rdl.InputError, match="no machine is named 'Press'"):
        line.with_line(changeovers=table)
    assert line.with_line(changeovers=table.assign(machine="Press (s)")).changeovers[0][1] == (5, 0)
