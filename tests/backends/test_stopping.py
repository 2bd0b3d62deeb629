"""Ctrl-C and the hard deadline: a result comes back, and no process stays."""

import json
import os
import signal
import subprocess
import threading
import time

import psutil
import pytest
from support import COMMAND, posix_only, python, wait_until

import rdl_bridge as rdl
from rdl_bridge.modelling.backends import process
from rdl_bridge.modelling.solvers.interrupts import in_parallel, run_interruptibly

VENDORS = [
    {"backend": "gams", "launcher": "executable"},
    {"backend": "gams", "launcher": "gamspy"},
    {"backend": "gamspy"},
    {"backend": "ampl"},
]


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_all_ended(pids):
    wait_until(lambda: all(is_gone(int(pid)) for pid in pids.read_text().split()))


class CtrlC:
    """A log that presses Ctrl-C once the solver is at work."""

    def write(self, line):
        if "stalling" in line:
            time.sleep(0.3)
            signal.raise_signal(signal.SIGINT)

    def flush(self):
        pass


@posix_only
@pytest.mark.parametrize("route", VENDORS)
@pytest.mark.sampled(every=3)
def test_ctrl_c_keeps_the_incumbent_and_leaves_no_process(
    standins, small, tmp_path, route, monkeypatch
):
    monkeypatch.setattr(process, "GRACE_SECONDS", 60)
    standins(stall=str(tmp_path / "pids"), obeys=True)
    result = rdl.solve(small, log=CtrlC(), **route)
    assert (result.status, result.stop_reason) == ("feasible", "interrupt")
    assert_all_ended(tmp_path / "pids")


@pytest.mark.exhaustive
@pytest.mark.parametrize("route", VENDORS[::3])
def test_a_solver_that_ignores_its_limit_is_ended(standins, small, tmp_path, route, monkeypatch):
    pids, real_wait = tmp_path / "pids", process._wait

    def wait(child, family, seconds):
        # The deadline's clock starts once the solver is at work, however slow the machine.
        wait_until(lambda: pids.exists() or child.poll() is not None)
        return real_wait(child, family, seconds)

    monkeypatch.setattr(process, "_wait", wait)
    monkeypatch.setattr(process, "OVERRUN_SECONDS", 0.3)
    monkeypatch.setattr(process, "GRACE_SECONDS", 0.3)
    standins(stall=str(pids))
    result = rdl.solve(small, time_limit=0.1, **route)
    assert (result.status, result.stop_reason) == ("no_solution", "time_limit")
    assert_all_ended(pids)


@pytest.mark.exhaustive
@posix_only
@pytest.mark.parametrize(
    ("arguments", "sign"),
    [(["ta051"], "best"), (["m15_n100_2", "--backend", "mod-open", "--warm-start"], "Solving MIP")],
)
def test_ctrl_c_on_the_command_line_prints_the_best_schedule(arguments, sign):
    command = [*COMMAND, "solve", *arguments, "--log", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        assert any(sign in line for line in child.stderr)
        child.send_signal(signal.SIGINT)
        output, errors = child.communicate(timeout=120)
    result = json.loads(output)
    assert (child.returncode, result["status"], result["stop_reason"]) == (
        130,
        "feasible",
        "interrupt",
    )
    assert "Traceback" not in errors


@posix_only
def test_a_worker_takes_ctrl_break_as_ctrl_c():
    code = """if True:
        import signal
        from rdl_bridge.modelling.backends import process
        signal.SIGBREAK = signal.SIGUSR1
        signal.signal(signal.SIGINT, lambda *_: print("as Ctrl-C"))
        process.take_break_as_ctrl_c()
        signal.raise_signal(signal.SIGBREAK)"""
    assert python(code).stdout == "as Ctrl-C\n"


@posix_only
def test_ctrl_c_stops_all_solvers_that_run_in_parallel():
    started, cancelled = threading.Barrier(2, lambda: os.kill(os.getpid(), signal.SIGINT)), []

    def solver():
        stop = threading.Event()
        run_interruptibly(lambda: (started.wait(), cancelled.append(stop.wait(30))), stop.set)

    def solver_that_starts_late():
        time.sleep(0.3)
        solver()

    with pytest.raises(KeyboardInterrupt):
        in_parallel([solver, solver_that_starts_late])
    assert cancelled == [True, True]
