import csv
import io
import json
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import AWKWARD_NAMES, TABLE, cli, examples, instances

import rdl_bridge as rdl
from rdl_bridge import limits
from rdl_bridge.instance import as_rows

pytestmark = pytest.mark.filterwarnings("ignore::rdl_bridge.errors.InputWarning")

HEADER, DOOR, HOOD = TABLE.splitlines()
FRAME = pd.read_csv(io.StringIO(TABLE))
CLEAN = rdl.Instance(
    ("Door", "Hood"), ("Press", "Weld", "Paint"), (6, 4), (3, 2), ((5, 3, 4), (2, 7, 1))
)


@pytest.fixture
def read(tmp_path):
    def read(content, name="line.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return rdl.read(tmp_path / name, **options)

    return read


def with_column(title, door, hood):
    return f"{HEADER},{title}\n{DOOR},{door}\n{HOOD},{hood}\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


SAVED = {
    **{e: TABLE.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{f"line end {end!r}": TABLE.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    **{f"delimiter {d!r}": TABLE.replace(",", d) for d in (";", "\t", "|", " , ", "  ")},
    "sep line": "sep=;\n" + TABLE.replace(",", ";"),
    "title": "Plan for week 12\n\n" + TABLE,
    "padded title": "Plan,,,,,\nWeek:,12,Line:,3,,\n,,,,,\n" + TABLE,
    "title as wide as the header": "a,b,c,d,e,f\n" + TABLE.replace("type", ""),
    "total in camel case": with_column("TotalTime", 12, 10),
    "order numbers": with_column("Order no", 4711, 4712),
    "comment": f"# type, then the times\n{TABLE}",
    "empty rows and columns": f",,\n,{HEADER},\n\n,{DOOR},\n,,,,\n,{HOOD},\n\n",
    "footnote": TABLE + "\nSource: the ERP system\n",
    "units row": f"{HEADER}\n,pcs,pcs,min,min,min\n{DOOR}\n{HOOD}\n",
    "pandas index": FRAME.to_csv(),
    "pandas index twice": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(),
    "names as the index": FRAME.set_index("type").rename_axis(None).to_csv(),
    "all quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "capitals": TABLE.replace("type,jobs,lot_size", "TYPE,Jobs,Lot Size"),
    "synonyms": TABLE.replace("type,jobs,lot_size", "Product,Qty (pcs),Batch size"),
    "German": TABLE.replace("type,jobs,lot_size", "Typ,Stückzahl,Losgröße").encode("cp1252"),
    "lots for jobs": TABLE.replace("jobs", "lots").replace("6,3", "2,3").replace("4,2,2", "2,2,2"),
    "6.0": FRAME.astype({"jobs": float, "Press": float}).to_csv(index=False),
    "6,0": FRAME.astype({"jobs": float}).to_csv(index=False, sep=";", decimal=","),
    "total column": with_column("Total", 12, 10),
    "text column": with_column("Colour", "red", "blue"),
    "note column": with_column("Notes", "urgent", ""),
    "due date": with_column("Due date", "2026-01-05", 45000),
    "totals row": TABLE + "Total,10,5,7,10,5\n",
    "weighted totals row": TABLE + "Grand total,10,,38,46,28\n",
    "unnamed totals row": TABLE + ",10,,7,10,5\n",
    "machine by type": FRAME.set_index("type").T.to_csv(),
    "long": FRAME.melt(["type", "jobs", "lot_size"], var_name="machine", value_name="time").to_csv(
        index=False
    ),
    **{
        f"json {o}": FRAME.to_json(orient=o)
        for o in ("records", "columns", "index", "split", "table")
    },
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json lists": json.dumps(FRAME.to_dict("list")),
    "json nested": json.dumps(
        {
            "machines": ["Press", "Weld", "Paint"],
            "types": [
                {"name": "Door", "jobs": 6, "lot_size": 3, "times": [5, 3, 4]},
                {
                    "name": "Hood",
                    "jobs": 4,
                    "lot_size": 2,
                    "times": {"Weld": 7, "Paint": 1, "Press": 2},
                },
            ],
        }
    ),
    "xlsx": workbook(a=as_rows(CLEAN)),
    "xlsx under a cover": workbook(
        cover=[["Week", 12]], plan=[["Plan"], [], *([None, *r] for r in as_rows(CLEAN))]
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it(read, form):
    assert read(SAVED[form]) == CLEAN


@pytest.mark.parametrize(
    "form", ["total column", "text column", "note column", "due date", "totals row", "German"]
)
def test_nothing_is_left_out_or_guessed_in_silence(read, tmp_path, form):
    with pytest.warns(rdl.InputWarning, match="left out|cp1252"):
        read(SAVED[form])
    run = cli("solve", tmp_path / "line.csv")
    assert "Note:" in run.stderr
    assert "Machines   Press, Weld, Paint\n" in run.stdout


LINE = {"machines": ["Press", "Weld", "Paint"]}
DOUBTFUL = {
    "sum column": (
        with_column("Whole", 120, 100).replace(",4,120", ",112,120").replace(",1,100", ",91,100"),
        "--machines",
        None,
    ),
    "unheaded numbers": (with_column("", 1, 2), "no header.*--machines", LINE),
    "a stale total": (TABLE + "Total,10,1,1,1,1\n", "--totals-row", {"totals_row": True}),
    "sums by another name": ("type,A,B\nx,11,20\ny,12,21\nRazem,23,41\n", "--totals-row", None),
    "a subtotal": (
        TABLE.replace("Hood", "Subtotal,6,3,5,3,4\nHood"),
        "line 3.*--totals-row",
        {"totals_row": True},
    ),
    "numbers for names": ("Zib,M1,M2\n101,5,3\n102,4,6\n", "type names or times", None),
    "lot sizes alone": ("type,lot_size,A\nx,2,1\n", "line 2.*column 'jobs'", None),
    "two quantities": (
        with_column("Demand", 6, 4).replace("jobs", "Qty"),
        "both look like jobs",
        None,
    ),
    "sorted keys": (json.dumps(FRAME.to_dict("records"), sort_keys=True), "--machines", LINE),
    "sorted keys, machines last": (
        json.dumps([{"jobs": 1, "name": "x", "paint": 1, "weld": 2}]),
        "--machines",
        None,
    ),
    "damaged UTF-8": (TABLE.replace("Door", "Türöffner").encode() + b"\xff", "byte 74", None),
    "an empty record": ("[{}]", "no columns", None),
    "two sheets": (workbook(a=as_rows(CLEAN)[:2], b=as_rows(CLEAN)), "--sheet", {"sheet": "B"}),
    "1,234": ("type;A\nx;1,234\n", "line 2.*--decimal", None),
    "1.234": ("type;A\nx;1.234\n", "line 2.*--decimal", None),
    "both marks": ("type;A;B\nx;1,5;2.5\n", "does not fit", None),
    "no header": (f"{DOOR}\n{HOOD}\n", "no header", None),
    "unquoted decimal comma": (TABLE.replace(",7,", ",7,5,"), "no header", None),
    "short row": (TABLE.replace(",7,1", ",7"), "line 3.*'Paint'.*blank", None),
    "a name alone": (TABLE + "Lid,,,,,\n", "line 4.*blank", None),
    "open quote": (TABLE.replace("Door", '"Door'), "line 2.*quote", None),
    "empty": (" \n", "empty", None),
    "header alone": (HEADER, "no rows", None),
    "binary": (bytes(range(256)), "no text file", None),
    "old Excel": (b"\xd0\xcf\x11\xe0rest", "xls", None),
    "cut-off workbook": (workbook(a=as_rows(CLEAN))[:900], "no readable xlsx", None),
    "unsaved formula": (
        workbook(a=[["type", "A", "B"], ["x", 1, "=1+1"]]),
        "C2 has no saved value",
        None,
    ),
    "bad JSON": ('{"type": [1,\n}', "line 2, column 1", None),
    "repeated key": ('[{"type": "a", "A": 1, "A": 2}]', "repeated", None),
    "deep JSON": ("[" * 100_000, "nested too deeply", None),
}


@pytest.mark.parametrize("form", DOUBTFUL)
def test_doubt_is_refused_with_its_cause_and_its_flag(read, form):
    content, message, settled_by = DOUBTFUL[form]
    with pytest.raises(rdl.InputError, match=message):
        read(content)
    if settled_by:
        assert read(content, **settled_by) == CLEAN


def test_flags_settle_the_doubt(read):
    assert read("type;A\nx;1,234\n", decimal=".").ticks == ((1234,),)
    assert read("type;A\nx;1,250\n", decimal=",").scale == 4
    assert read("type;A;B\nx;1.234;0,5\n").ticks == ((2468, 1),)
    assert read(",J1,J2\nM1,1,2\nM2,3,4\n", layout="machines").ticks == ((1, 3), (2, 4))
    assert read(TABLE + "Total,2,1,1,1,1\n", totals_row=False).types[-1] == "Total"
    assert read(TABLE, machines=["paint", "Press"]).ticks == ((4, 5), (1, 2))
    assert read("type,A\nДверь левая,1\n".encode("cp1251")).types == ("Дверь левая",)
    assert read("type,A\nŁódź,1\n".encode("cp1250"), encoding="cp1250").types == ("Łódź",)


def test_numbered_names_are_never_taken_for_totals(read):
    instance = read("type,M1,M2,M3\nT1,11,20,31\nT2,12,21,33\nT3,23,41,64\n")
    assert (len(instance.types), len(instance.machines)) == (3, 3)


def test_tables_without_names_or_with_numbered_machines(read):
    assert read("A\tB\n2\t2\n1\t2\n3\t4\n", "t.tsv").ticks == ((2, 2), (1, 2), (3, 4))
    assert read(",0,1\n0,5,6\n1,7,8\n").ticks == ((5, 6), (7, 8))
    assert read("Weekly plan, line 3, draft\n,A,B\nx,1,2\n").machines == ("A", "B")
    assert read("Code,A,B\n007,1,2\n").types == ("007",)
    assert read("c a comment\n2 1\n5\n6\n").ticks == ((5,), (6,))
    assert read("type,10,20\n007,5,6\n").types == ("007",)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_names_are_text(read, encoding):
    frame = pd.DataFrame({"type": AWKWARD_NAMES, **dict.fromkeys(AWKWARD_NAMES, 1)})
    instance = read(frame.to_csv(index=False).encode(encoding))
    assert list(instance.types) == list(instance.machines) == AWKWARD_NAMES


@given(
    instances(),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8", "utf-16"]),
    st.booleans(),
    st.data(),
)
def test_any_table_is_read_back(read, instance, delimiter, encoding, index, data):
    name = st.text('xyzé,;\t"# ', min_size=1, max_size=6).map(lambda text: f"q{text}q")
    size = len(instance.types)
    frame = instance.to_frame().assign(
        type=data.draw(st.lists(name, min_size=size, max_size=size, unique=True))
    )
    frame[list(instance.machines)] /= 4
    text = frame.to_csv(sep=delimiter, index=index, decimal="." if delimiter == "," else ",")
    assert read(text.encode(encoding)) == rdl.Instance.from_frame(frame)


@given(instances(), st.sampled_from([".csv", ".xlsx", ".json"]))
def test_what_we_write_we_read(tmp_path, instance, suffix):
    rdl.write(instance, tmp_path / f"instance{suffix}")
    assert rdl.read(tmp_path / f"instance{suffix}") == instance


json_values = st.recursive(
    st.none() | st.integers(-1, 9) | st.floats() | st.sampled_from(["type", "A", "1", ""]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                [
                    "type",
                    "jobs",
                    "A",
                    "B",
                    "machines",
                    "columns",
                    "data",
                    "index",
                    "ticks",
                    "lot_sizes",
                    "instance",
                    "",
                ]
            ),
            inner,
            max_size=4,
        )
    ),
)
pieces = st.lists(
    st.sampled_from(
        [
            *',;\t\n\n"#.- 0123',
            "type",
            "jobs",
            "lots",
            "machine",
            "time",
            "Total",
            "A",
            "instance a",
        ]
    )
)


@settings(max_examples=examples(400))
@pytest.mark.filterwarnings("ignore:Generating overly large repr")
@given(
    json_values.map(json.dumps) | pieces.map("".join) | st.binary(max_size=30),
    st.sampled_from([None, "jobs", "machines"]),
)
def test_any_content_is_an_instance_or_an_input_error(read, content, layout):
    try:
        instance = read(content, layout=layout)
    except rdl.InputError as error:
        assert str(error)
    else:
        assert (
            rdl.evaluate(
                instance, [n for n, c in zip(instance.types, instance.lot_counts) for _ in range(c)]
            ).makespan
            >= 0
        )


@pytest.mark.parametrize(
    ("content", "what"),
    [
        ("type,jobs,lot_size,A\nx,20000000,20000000,1\n", "jobs: 20,000,000"),
        ("type,jobs,A\nx,300000,1\n", "lots"),
        ("type,jobs,A\nx,9000,999999999999999\n", "total work"),
        ("type," + ",".join(f"M{n}" for n in range(1001)) + "\nx" + ",1" * 1001, "machines"),
        ("type,A\n" + "".join(f"x{n},1\n" for n in range(10_001)), "job types"),
        ("type,A\nx,1e999\n", "limit"),
        ("\n" * 2_000_001, "lines"),
        ("1 " * 1_000_001, "characters in one line"),
        ("[" + "[]," * 2_000_001, "JSON values"),
    ],
    ids=lambda value: value[:20],
)
def test_past_a_limit_comes_a_refusal(read, content, what):
    with pytest.raises(rdl.InputError, match=f"(?={what}).*limit"):
        read(content)


def test_a_large_file_or_a_small_one_that_unpacks_large_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    with pytest.raises(rdl.InputError, match="bytes.*limit"):
        read(TABLE * 100)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 200_000)
    with pytest.raises(rdl.InputError, match="unpacked"):
        read(packed.getvalue())
