"""Errors and merged cells in a workbook never pass for empty cells."""

import zipfile

import openpyxl
import pytest
from support import ROOT

import rdl_bridge as rdl

ERROR = (
    '<table:table-cell office:value-type="string" office:string-value="" '
    'calcext:value-type="error"><text:p>#N/A</text:p></table:table-cell>'
)
COVERED = "<table:covered-table-cell/>"
NAMESPACES = {
    "office": "urn:oasis:names:tc:opendocument:xmlns:office:1.0",
    "table": "urn:oasis:names:tc:opendocument:xmlns:table:1.0",
    "text": "urn:oasis:names:tc:opendocument:xmlns:text:1.0",
    "calcext": "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0",
}


def cell(value, **counts):
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    spans = "".join(f' table:number-{name.replace("_", "-")}="{n}"' for name, n in counts.items())
    text = f"<text:p>{value}</text:p>"
    return f"<table:table-cell office:value-type={kind}{spans}>{text}</table:table-cell>"


def saved_ods(path, *rows):
    """A cell is XML or a value. Two empty rows come first, as one repeated row."""
    body = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    for row in rows:
        cells = "".join(each if str(each).startswith("<") else cell(each) for each in row)
        body += f"<table:table-row>{cells}</table:table-row>"
    names = " ".join(f'xmlns:{name}="{address}"' for name, address in NAMESPACES.items())
    content = (
        f"<office:document-content {names}><office:body><office:spreadsheet>"
        f'<table:table table:name="cost">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    with (
        zipfile.ZipFile(ROOT / "tests/cases/files/table.ods") as old,
        zipfile.ZipFile(path, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, content if name == "content.xml" else old.read(name))
    return path


def saved_xlsx(path, rows, merged=None):
    book = openpyxl.Workbook()
    book.active.title = "cost"
    for row in rows:
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    book.save(path)
    return path


@pytest.fixture
def total_cost(tmp_path):
    """Call it with a workbook, whose costs a model then sums."""
    (tmp_path / "m.gms").write_text(
        "Set i /a, b/, j /p, q/; Parameter cost(i,j); Variable z; Equation e;\n"
        "e.. z =e= sum((i,j), cost(i,j));\nModel m /all/; Solve m using lp minimizing z;\n"
    )
    return lambda book: rdl.Model(tmp_path / "m.gms", book).solve(backend="gms-open").objective


def test_an_error_in_a_models_data_is_refused(total_cost, tmp_path):
    head, first = ["i", "p", "q"], ["a", 1, 2]
    for book, fault in (
        (saved_ods(tmp_path / "d.ods", head, first, ["b", ERROR, 4]), "B5 holds #N/A"),
        (saved_xlsx(tmp_path / "d.xlsx", [head, first, ["b", "#N/A", 4]]), "B3 holds #N/A"),
        (saved_xlsx(tmp_path / "f.xlsx", [head, first, ["b", "=B2", 4]]), "B3 holds a formula"),
        (ROOT / "tests/cases/tables/error_row.xls", "holds #REF!"),
    ):
        with pytest.raises(rdl.InputError, match=fault):
            total_cost(book)


def test_a_merged_number_in_a_models_data_holds_for_its_range(total_cost, tmp_path):
    head, last = ["i", "p", "q"], ["b", 3, 4]
    for book in (
        saved_ods(tmp_path / "d.ods", head, ["a", cell(10, columns_spanned=2), COVERED], last),
        saved_xlsx(tmp_path / "d.xlsx", [head, ["a", 10], last], merged="B2:C2"),
    ):
        assert total_cost(book) == 10 + 10 + 3 + 4


def test_merged_times_are_read_from_ods(tmp_path):
    book = saved_ods(
        tmp_path / "a.ods",
        ["type", "Saw", "Weld", "Paint"],
        ["x", cell(5, columns_repeated=2), cell(7, rows_spanned=2)],
        ["y", cell(2, columns_spanned=2), COVERED, COVERED],
    )
    assert rdl.read(book).ticks == ((5, 5, 7), (2, 2, 7))


def test_an_error_among_the_times_is_named(tmp_path):
    book = saved_ods(tmp_path / "a.ods", ["type", "Saw", "Weld"], ["x", 1, 2], ["y", 3, ERROR])
    with pytest.raises(rdl.InputError, match="'#N/A' is not a number"):
        rdl.read(book)
