import contextlib
import json
import math
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from support import (
    COMMAND,
    ROOT,
    TABLE,
    brute_force,
    canonical,
    cli,
    cli_json,
    edited,
    posix_only,
    table_rows,
    wait_until,
)

from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.study import executors, journal, reports, statistics, tasks
from rdl_bridge.flowshop.study.statistics import Case, Times

# ta051 is never proven, so each run lasts its whole time limit.
SLOW = [
    "ta051",
    "ta052",
    "ta053",
    "ta054",
    "--backend",
    "search",
    "--threads",
    "1",
    "--time-limit",
    "1.5",
]


def records(folder):
    path = folder / "journal.jsonl"
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def tables(report):
    return {table["title"]: table["rows"] for table in report["tables"]}


def test_the_papers_statistics():
    by_title = tables(cli_json("study", "--published"))
    means = [row[2:] for row in by_title["Seconds to a proof, 10 machines"] if row[0] == "mean"]
    assert means == [["5.8", "5.3"], ["18.4", "6.1"]]
    assert by_title["Proven optimal"] == [["ts2", "16 of 20"], ["wilson", "14 of 20"]]
    tests = {row[2]: row[3:] for row in by_title["Wilcoxon signed-rank tests on the times"]}
    assert tests["10 machines"][:2] == [10, "0.125"]
    assert tests["10 machines, without the 3 easiest"][:3] == [7, "0.078", "0.039"]


def test_time_outs_and_failures_in_the_statistics():
    seconds = np.array([[1, 2], [1, 4], [2, 61], [63, 60], [math.nan, 1]])
    seconds = seconds[:, :, None]
    times = Times([Case("", 1, 1)] * 5, ["a", "b"], seconds, seconds < 60, seconds, 60)
    # Three usable pairs, all of one sign: one arrangement in eight.
    assert statistics.wilcoxon(times, 0, 1, range(5)) == (3, 0.25, 1.0, 0.125)
    assert statistics.performance_ratios(times).T.tolist() == [
        [1, 1, 1, math.inf, math.inf],
        [2, 4, math.inf, math.inf, 1],
    ]


def test_a_study_reports_resumes_and_never_reuses_a_changed_run(table, small, tmp_path):
    out, model = tmp_path / "out", tmp_path / "mine.gms"
    model.write_text(canonical("lot.gms"))
    command = [
        "study",
        table,
        "--model",
        model,
        "--model",
        "ts2",
        "--backend",
        "gms-open",
        "--backend",
        "search",
        "--out",
        out,
    ]
    first = cli_json(*command)
    assert {run["makespan"] for run in first["runs"]} == {brute_force(small)}
    assert len(table_rows(out / "runs.csv")) == len(records(out)) == 3
    assert all(
        word in (out / "report.html").read_text(encoding="utf-8")
        for word in ("<svg", "highspy", "cores", "Wilcoxon")
    )
    assert "Performance profile" in (out / "report.csv").read_text(encoding="utf-8-sig")
    assert (cli_json(*command), len(records(out))) == (first, 3)
    model.write_text(canonical("lot.gms") + "* changed\n")
    cli_json(*command)
    assert len(records(out)) == 4
    cli_json(*command, "--time-limit", 9)
    table.write_text(TABLE.replace(",7,", ",8,"))
    assert cli_json(*command)["runs"][0]["makespan"] > brute_force(small)
    assert len(records(out)) == 10


def test_a_time_out_is_starred_and_its_makespan_listed(tmp_path):
    by_title = tables(cli_json("study", *SLOW[:1], *SLOW[4:-1], 0.1, "--out", tmp_path))
    assert by_title["Seconds to a proof, 20 machines"] == [["ta051", 50, "*"]]
    ((_, makespan, bound),) = by_title["Best makespans where no run proved the optimum"]
    assert int(bound) < 3846 <= int(makespan)


@pytest.mark.exhaustive
def test_a_failing_run_is_recorded_and_a_contradiction_fails_the_study(table, tmp_path):
    command = [
        "study",
        table,
        "--backend",
        "mod-open",
        "--backend",
        "search",
        "--out",
        tmp_path / "out",
        "--model",
    ]
    broken = edited(tmp_path, "lot.mod", "var Cmax;", "var Cmax", "broken.mod")
    report = cli_json(*command, broken)
    assert [bool(run["error"]) for run in report["runs"]] == [True, False]
    cli_json(*command, broken, "--retry-failed")
    assert len(records(tmp_path / "out")) == 3
    for change in ("Cmax = C[M,K] - 1", "Cmax = C[M,K]; s.t. a: X[1,1] + X[1,2] = 2"):
        wrong = edited(tmp_path, "lot.mod", "Cmax = C[M,K]", change)
        assert len(cli_json(*command, wrong, code=1)["contradictions"]) == 1


@posix_only
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
@pytest.mark.exhaustive
def test_after_a_kill_nothing_is_lost_or_repeated(tmp_path, name):
    with subprocess.Popen([*COMMAND, "study", *SLOW, "--out", tmp_path]) as study:
        wait_until(lambda: records(tmp_path))
        assert "another study" in cli("study", *SLOW, "--out", tmp_path).stderr
        workers = psutil.Process(study.pid).children()
        study.send_signal(getattr(signal, name))
    assert study.returncode == (130 if name == "SIGINT" else -signal.SIGKILL)
    wait_until(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
    before = records(tmp_path)
    with (tmp_path / "journal.jsonl").open("a") as file:
        file.write(json.dumps(before[0])[:200])
    cli_json("study", *SLOW, "--out", tmp_path, "--workers", 2)
    after = records(tmp_path)
    assert after[: len(before)] == before
    assert sorted(record["instance"] for record in after) == SLOW[:4]
    assert {record["result"]["stop_reason"] for record in after} == {"time_limit"}


@pytest.mark.exhaustive
def test_a_dead_local_worker_costs_one_run(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "study", *SLOW, "--out", tmp_path], stdout=subprocess.DEVNULL
    ) as study:
        wait_until(lambda: records(tmp_path))
        max(
            psutil.Process(study.pid).children(recursive=True), key=lambda p: p.memory_info().rss
        ).kill()
    assert (study.returncode, len(records(tmp_path))) == (0, 4)
    assert sum("error" in record for record in records(tmp_path)) <= 1


def test_with_no_usable_back_end_nothing_is_journalled(table, tmp_path):
    flags = ["--backend", "mod-open", "--solver", "gurobi", "--out", tmp_path / "out"]
    assert "gurobi is missing" in cli_json("study", table, *flags, code=3)["error"]
    assert not (tmp_path / "out").exists()


def test_too_many_threads_bring_a_warning():
    with pytest.warns(UserWarning, match="exceed the"):
        list(executors.LocalExecutor(workers=64, threads=64).run([]))


def test_a_journal_in_format_1_opens_whole_and_is_reused(tmp_path):
    shutil.copy(ROOT / "tests/stored/journal-1.jsonl", tmp_path / "journal.jsonl")
    plan = tasks.plan(tasks.instances(["example"]), [], ["search"], Options())
    with journal.opened(tmp_path / "journal.jsonl") as opened:
        assert list(opened.records.values()) == records(tmp_path)
        assert reports.of_study(plan, opened.records).runs[0]["makespan"] == 313


@pytest.mark.parametrize(
    ("text", "said"), [("my notes\n", "no study journal"), ('{"format_version": 6}\n', "later")]
)
def test_a_foreign_journal_is_left_alone(tmp_path, text, said):
    (tmp_path / "journal.jsonl").write_text(text)
    assert (
        said
        in cli_json("study", "example", "--backend", "search", "--out", tmp_path, code=2)["error"]
    )
    assert (tmp_path / "journal.jsonl").read_text() == text


def test_a_worker_needs_none_of_the_users_files(table, small, tmp_path):
    (tmp_path / "body.inc").write_text(canonical("lot.gms"))
    (tmp_path / "mine.gms").write_text("$include body.inc\n")
    (task,) = tasks.plan(
        tasks.instances([str(table)]), [str(tmp_path / "mine.gms")], ["gms-open"], Options()
    )
    for path in tmp_path.iterdir():
        path.unlink()
    assert tasks.carry_out(task)["result"]["makespan"] == brute_force(small)


@pytest.mark.exhaustive
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    with contextlib.ExitStack() as stack:

        def start(*command):
            child = stack.enter_context(
                subprocess.Popen(
                    command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                )
            )
            stack.callback(child.kill)
            return child

        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0"
            )
        )
        client, address = (
            stack.enter_context(distributed.Client(cluster)),
            cluster.scheduler_address,
        )
        flags = (
            "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard "
            "--dashboard-address 127.0.0.1:0"
        )
        workers = [
            start(sys.executable, "-m", "distributed.cli.dask_worker", address, *flags.split())
            for _ in range(2)
        ]
        client.wait_for_workers(2, timeout=120)
        study = start(*COMMAND, "study", *SLOW, "--scheduler", address, "--out", "out")
        wait_until(lambda: records(tmp_path / "out") and all(client.processing().values()))
        workers[0].kill()
        assert study.wait(120) == 0
    done = records(tmp_path / "out")
    assert sorted(record["result"]["instance"]["name"] for record in done) == SLOW[:4]
