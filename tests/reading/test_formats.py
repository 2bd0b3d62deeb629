"""Workbooks other than xlsx, and the data files of modelling languages."""

import datetime
import io
import struct
import zipfile

import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    AWKWARD_NAMES,
    ROOT,
    cli,
    cli_json,
    examples,
    finish_times,
    gdx_records,
    instances,
    order_in,
)

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import nameless
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.instance import as_rows

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.errors.InputWarning")

TICKS = ((7, 3), (2, 8), (6, 5))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "case").write_bytes(content.encode() if isinstance(content, str) else content)
        return rdl.read(tmp_path / "case", **options)

    return read


def xls(rows):
    book, clock = xlwt.Workbook(), xlwt.easyxf(num_format_str="h:mm:ss")
    sheet = book.add_sheet("plan")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r + 2, c + 1, cell, *[clock] * isinstance(cell, datetime.time))
    book.save(content := io.BytesIO())
    return content.getvalue()


def xlsb(rows):
    """By the MS-XLSB specification, since no library writes the format."""

    def record(kind, data=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(data)])
            + data
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(0x81) + record(0x94, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheet += record(0x91)
    for r, row in enumerate(rows):
        sheet += record(0, struct.pack("<I", r) + bytes(13))
        for c, cell in enumerate(row):
            kind, value = (6, wide(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
            sheet += record(kind, struct.pack("<2I", c, 0) + value)
    book = record(0x9C, struct.pack("<2I", 0, 1) + wide("rId1") + wide("plan")) + record(0x90)
    link = (
        '<Relationships><Relationship Id="rId1" Type="{}/worksheet" '
        'Target="worksheets/sheet1.bin"/></Relationships>'
    )
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(
            "_rels/.rels",
            f'<Relationships><Relationship Id="rId1" Type="{kinds}/officeDocument" '
            'Target="xl/workbook.bin"/></Relationships>',
        )
        archive.writestr("xl/workbook.bin", book + record(0x9D) + record(0x84))
        archive.writestr("xl/_rels/workbook.bin.rels", link.format(kinds))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(0x92) + record(0x82))
    return content.getvalue()


@pytest.mark.parametrize("save", [xls, xlsb])
def test_old_and_binary_workbooks(read, save):
    example = rdl.read("example")
    assert read(save(as_rows(example))) == example
    with pytest.raises(rdl.InputError, match="sheet 'plan': row [24] .'x'., column 'A'.*negative"):
        read(save([["type", "A"], ["x", -1]]))


def test_time_cells_in_xls_are_seconds(read):
    instance = read(xls([["type", "Saw"], ["x", datetime.time(0, 7, 30)]]))
    assert (instance.ticks, instance.unit) == (((450,),), "s")


@pytest.mark.exhaustive
def test_a_small_sheet_that_spans_too_much_is_refused(read):
    with zipfile.ZipFile(ROOT / "tests/cases/files/table.ods") as source:
        parts = {name: source.read(name) for name in source.namelist()}
    cell = (
        b'<table:table-cell office:value-type="float" office:value="1" '
        b'table:number-columns-repeated="900"/>'
    )
    vast = b'<table:table-row table:number-rows-repeated="90000">' + cell + b"</table:table-row>"
    parts["content.xml"] = parts["content.xml"].replace(b"</table:table>", vast + b"</table:table>")
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    with pytest.raises(rdl.InputError, match="limit"):
        read(content.getvalue())


@pytest.mark.parametrize(
    "text",
    [
        "param n := 3; param m := 2;\nparam p (tr) : 1 2 3 :=\n1 7 2 6\n2 3 8 5;",
        "param n := 3;\nparam p : 1 := 1 7 2 2 3 6 : 2 := 1 3 2 8 3 5;",
        "set JOBS := c a 'b b';\nparam t default 5 := [c,*] 1 7 2 3 [a,*] 1 2 2 8 ['b b',1] 6;",
        "param n;\nvar x >= 0;\ndata;\nparam n := 3; /* jobs */\nparam p := 1 1 7 1 2 3 2 1 2 2 2 "
        "8 3 1 6 3 2 5;\nend;",
        "set Machines := saw drill;\nparam : p :=\nsaw 1 7\nsaw 2 2\nsaw 3 6\ndrill 1 3\ndrill 2 "
        "8\ndrill 3 5;",
        "param n := 3;\nparam p := [*,*] (tr) 1 2 3 :=\n1 7 2 6\n2 3 8 5;",
        "param n := 3; param m := 2;\nparam default 5 : p :=\n"
        "1 1 7\n1 2 3\n2 1 2\n2 2 8\n3 1 6\n3 2 .;",
        "n = 3;\np = array2d(1..2, 1..3, [7, 2, 6, 3, 8, 5]);",
        'Jobs = {"a" "b" "c"}; // OPL\nd = [[7 3] [2 8] [6 5]];',
    ],
)
def test_one_matrix_under_any_name(read, text):
    assert read(text).ticks == TICKS


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("param p : 1 2 :=\n1 7 3\n2 2 8;", "--layout"),
        ("param n := 3;\nparam p : 1 2 :=\n1 7 3\n2 2\n3 6 5;", "line 4"),
        ("param n := 3;\nparam p : 1 2 :=\n1 7 3\n2 2 x\n3 6 5;", "line 4: 'x'"),
        ("param a : 1 2 := 1 7 3;\nparam b : 1 2 := 1 7 3;", "--column a=time"),
        ("p = [[1, 2], [3, 4]];\nmachine = [[1, 2], [2, 1]];", "job shop"),
        ("Ops = [[1, 2], [<1, 3>]];", "OPL tuples"),
        (
            "param M := 1; param T := 1;\nparam s := 1 1; param L := 1 1; param P := 1 2 5;",
            r"P\[1,2\]",
        ),
        (b"\x07GAMSGDX, cut off", "damaged"),
        ("<html><table>", "HTML"),
    ],
)
def test_bad_data_is_refused_with_its_place(read, text, said):
    with pytest.raises(rdl.InputError, match=said):
        read(text)


@given(instances())
def test_the_contracts_data_reads_back(read, instance):
    assert read(contract.ampl_data(instance)) == instance


WORDS = [
    "param",
    "set",
    "P",
    "s",
    "L",
    "M",
    "p",
    "n",
    ":=",
    ":",
    ";",
    "[",
    "]",
    "|",
    "*",
    "(tr)",
    "=",
    "default",
    ".",
    "..",
    "1",
    "2",
    "\n",
    "'",
    "array2d(",
    "{",
]


@settings(max_examples=examples(500))
@given(
    st.sampled_from(
        ["param n := 2;\nparam ", "param s := 1 1; param L := 1 1;\nparam P ", "p = [["]
    ),
    st.lists(st.sampled_from(WORDS)),
)
def test_any_data_is_an_instance_or_an_input_error(read, start, words):
    try:
        assert read(start + " ".join(words) + ";", layout="jobs").ticks
    except rdl.InputError as error:
        assert "case" in str(error)


def test_an_export_reads_back_with_its_names_and_decimals(tmp_path, read):
    example = rdl.read("example")
    rdl.export(example, tmp_path, to="ampl")
    assert rdl.read(tmp_path / "ts2.dat") == example
    alone = read((tmp_path / "ts2.dat").read_text())
    assert (nameless(alone), alone.scale) == (nameless(example), 2)


def test_an_export_of_orders_names_what_is_left_out_in_one_note(tmp_path):
    rdl.export(rdl.generate(seed=1, order_count=4), tmp_path, to="ampl")
    with pytest.warns(UserWarning) as caught:
        rdl.read(tmp_path / "orders.dat")
    assert sum("--orders" in str(note.message) for note in caught) == 1


def test_a_kept_gdx_reads_back(standins, tmp_path):
    example = rdl.read("example")
    rdl.solve(example, backend="gams", model="lot", keep_files=tmp_path)
    kept = rdl.read(next(tmp_path.glob("*/instance.gdx")))
    assert (nameless(kept), kept.scale, kept.notes) == (nameless(example), 2, ())


def test_a_result_as_gdx_holds_the_schedule_and_the_instance(tmp_path):
    names = [name for name in AWKWARD_NAMES if '"' not in name]
    instance = rdl.Instance(
        names, ["Säge", "b"], [2] * 8, [1, 2] * 4, [(n, 3 * n % 7) for n in range(8)], 2
    )
    rdl.write(instance, tmp_path / "in.json")
    result = rdl.Result.from_dict(
        cli_json("solve", tmp_path / "in.json", "--out", tmp_path / "r.gdx")
    )
    saved, ends = gdx_records(tmp_path / "r.gdx"), finish_times(instance, order_in(result))
    assert (saved["makespan"][()], saved["proven"][()]) == (ends[-1][-1] / 2, 1)
    assert [saved["finish"].get(("m2", f"j{j + 1}"), 0) for j in range(16)] == [
        e[1] / 2 for e in ends
    ]
    assert set(saved["x"]) == {(f"t{i + 1}", f"k{k + 1}") for k, i in enumerate(order_in(result))}
    assert rdl.read(tmp_path / "r.gdx") == instance
    assert "Note" not in cli("show", tmp_path / "r.gdx").output
