import html
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import openpyxl
import pandas as pd
import pytest
from support import (
    AWKWARD_NAMES,
    TABLE,
    all_lots,
    cli,
    finish_times,
    order_in,
    simulate,
    table_rows,
)

import rdl_bridge as rdl
from rdl_bridge.flowshop.solving import entry
from rdl_bridge.flowshop.writing import gantt_layout, time_axis
from rdl_bridge.result import timetable

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
NAMES = [*AWKWARD_NAMES, "_hidden", "</script><b>", r"$\bad{$"]


@pytest.fixture(scope="module")
def awkward():
    times = {
        name: [1 + (5 * i + 3 * r) % 7 for i in range(len(NAMES))]
        for r, name in enumerate(NAMES[:3])
    }
    return rdl.solve(rdl.Instance.from_frame(pd.DataFrame({"type": NAMES, **times})))


def saved(result, path):
    rdl.write(result, path)
    return path


def test_csv_holds_the_operations_and_no_formula(awkward, tmp_path):
    rows = table_rows(saved(awkward, tmp_path / "a.csv"))
    assert [int(row["end"]) for row in rows] == [
        t for job in finish_times(awkward.instance, order_in(awkward)) for t in job
    ]
    assert {row["type"] for row in rows} == {"'=SUM(A1)", *NAMES[1:]}


def test_xlsx_has_three_sheets_of_text_and_numbers(awkward, tmp_path):
    book = openpyxl.load_workbook(saved(awkward, tmp_path / "a.XLSX"))
    assert book.sheetnames == ["summary", "lots", "operations"]
    assert [row[1] for row in book["lots"].values][1:] == awkward.lots
    assert list(book["summary"].values)[1][:2] == ("Makespan", awkward.makespan)
    assert book["operations"].max_row == 1 + 3 * len(NAMES)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_json_opens_as_a_result_and_as_an_instance(awkward, tmp_path):
    path = saved(awkward, tmp_path / "a.json")
    assert rdl.Result.from_json(path.read_text()) == awkward
    assert rdl.read(path) == awkward.instance


def test_charts_show_names_as_text(awkward, tmp_path):
    assert saved(awkward, tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert saved(awkward, tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    tree = ElementTree.parse(saved(awkward, tmp_path / "a.svg"))
    assert set(NAMES) <= {node.text for node in tree.iter()}
    notebook = awkward._repr_html_()
    assert ("<svg" in notebook, "<script" in notebook) == (True, False)


def test_plot_draws_every_operation_on_the_given_axes(small):
    result, (figure, ax) = rdl.solve(small), plt.subplots()
    assert result.plot(ax=ax) is ax
    ends = [[path.vertices[:, 0].max() for path in row.get_paths()] for row in ax.collections]
    assert list(map(list, zip(*ends))) == finish_times(small, order_in(result))
    plt.close(figure)


@pytest.mark.parametrize(
    ("jobs", "size", "unit", "count"),
    [(100, 5, "job", 100), (10_000, 20, "lot", 500), (4000, 1, "run of 4 lots", 1000)],
)
def test_large_charts_draw_lots(jobs, size, unit, count):
    instance = rdl.generate(seed=1, machines=30, jobs=jobs, lot_sizes=[size])
    result = rdl.evaluate(instance, [instance.types[kind] for kind in all_lots(instance)])
    bars = gantt_layout.bars(timetable(result), time_axis.of(timetable(result)))
    assert (bars.unit, bars.ends.shape, bars.ends.max()) == (unit, (30, count), result.makespan)


def test_the_report_is_self_contained_and_complete(small, tmp_path):
    result = rdl.solve(small)
    page = saved(result, tmp_path / "a.html").read_text(encoding="utf-8")
    assert not re.search(r"https?:|\bsrc=|\bhref=", page)
    before = simulate(small, all_lots(small))
    for words in ("proven optimal", "Lot order", "Critical path", f"input order ({before})"):
        assert words in page
    assert f"<td>Weld</td><td>46</td><td>{result.makespan - 46}</td>" in page


DRIVER = """<script>
const seen = [];
const bar = document.querySelectorAll("#chart g")[1].children[2];
bar.dispatchEvent(new PointerEvent("pointermove", {bubbles: true}));
seen.push(document.getElementById("tip").textContent);
const width = () => bar.getBoundingClientRect().width;
const before = width();
document.getElementById("zoom-in").click();
seen.push(Math.round(width() / before));
document.getElementById("zoom-reset").click();
seen.push(Math.round(width() / before), document.querySelectorAll("#axis span").length > 2);
seen.push(document.scripts.length, document.querySelectorAll("b").length);
document.title = seen.join("|");
</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="no Chromium on PATH")
def test_hover_and_zoom_in_a_browser(awkward, tmp_path):
    page = saved(awkward, tmp_path / "a.html")
    page.write_text(
        page.read_text(encoding="utf-8").replace("</body>", DRIVER + "</body>"), encoding="utf-8"
    )
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run "
        "--disable-background-networking --disable-component-update --disable-sync --dump-dom"
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [
        CHROMIUM,
        *flags.split(),
        *as_root,
        f"--user-data-dir={tmp_path / 'profile'}",
        page.as_uri(),
    ]
    shown = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=120, check=True
    ).stdout
    title = html.unescape(re.search("<title>(.*?)</title>", shown, re.S)[1])
    operation = awkward.schedule.iloc[2 * 3 + 1]
    tip = f"{operation.type} on <script> Lot 3, job 3 {operation.start} to {operation.end}"
    assert " ".join(title.split()) == f"{tip}|2|1|true|2|0"


@pytest.mark.parametrize(
    "out", ["line.csv", "absent/a.csv", "a.docx", "folder.csv", "./absent/../line.csv"]
)
def test_a_bad_output_path_is_refused_before_the_solve(table, tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(entry, "solve_with", lambda *a, **k: pytest.fail("solved"))
    (tmp_path / "folder.csv").mkdir()
    assert cli("solve", table, "--out", out).exit_code == 2
    assert table.read_text() == TABLE


def test_a_failed_write_keeps_the_old_file_and_prints_the_result(table, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    run = cli("solve", table, "--out", tmp_path / "plan.json")
    assert (run.exit_code, "No space" in run.stderr, "Lot order" in run.stdout) == (2, True, True)
    assert (tmp_path / "plan.json").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2
