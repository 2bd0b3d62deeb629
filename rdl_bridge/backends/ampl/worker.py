"""Run amplpy in a child process, because a solve in amplpy cannot be interrupted."""

import faulthandler
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

import amplpy

from rdl_bridge.backends import process
from rdl_bridge.backends.ampl.drivers import Driver
from rdl_bridge.options import Options

_LISTING_SECONDS = 20


class _Output(amplpy.OutputHandler):
    def output(self, kind: Any, msg: str) -> None:
        print(msg, end="", flush=True)


class _Errors(amplpy.ErrorHandler):
    """This handler collects AMPL's errors, since `solve` does not pass on what a handler raises."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []

    def error(self, exception: Any) -> None:
        self.messages.append(str(exception))

    def warning(self, exception: Any) -> None:
        print(exception, flush=True)

    def raise_any(self) -> None:
        if self.messages:
            raise RuntimeError(self.messages.pop(0))


def _keywords(solver: str) -> str | None:
    """Fetch the driver's own list of options, or None if there is no such driver."""
    program = shutil.which(solver)
    if program is None:
        return None
    try:
        return subprocess.run(
            [program, "-="],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_LISTING_SECONDS,
            check=False,
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""


def _objective(ampl: amplpy.AMPL, chosen: str | None) -> tuple[str, bool]:
    """Return the objective's name, and whether it is maximized. A solver takes the first."""
    objectives = [name for name, _ in ampl.get_objectives()]
    if not objectives:
        raise RuntimeError("data contract: the model needs one objective to minimize")
    name = chosen or objectives[0]
    return name, not ampl.get_objective(name).minimization()


def _labels(at: Any) -> tuple[str, ...]:
    """Spell a member as our labels do. amplpy may give a whole number as a float."""
    parts = at if isinstance(at, tuple) else (at,)
    return tuple(str(int(p) if isinstance(p, float) and p.is_integer() else p) for p in parts)


def _levels(variable: Any) -> list[list[Any]]:
    if not variable.indexarity():
        return [[variable.value()]]
    return [[*_labels(at), value] for at, value in variable.to_dict().items()]


def _work(ampl: amplpy.AMPL, task: dict[str, Any], answer: dict[str, Any]) -> None:
    errors = _Errors()
    ampl.set_output_handler(_Output())
    ampl.set_error_handler(errors)
    answer["version"] = str(ampl.get_option("version"))
    answer["keywords"] = _keywords(task["solver"])
    if answer["keywords"] is None:
        return

    answer["stage"] = "model"
    ampl.read(os.path.abspath(task["model"]))
    errors.raise_any()
    ampl.read_data(os.path.abspath(task["data"]))
    errors.raise_any()
    if task["commands"]:
        ampl.read(os.path.abspath(task["commands"]))
        errors.raise_any()
    declared = {name for name, _ in ampl.get_variables()}
    names = [name for name in task["variables"] if name in declared]
    objective, answer["maximizes"] = _objective(ampl, task["objective"])
    for name in task["start"].keys() & set(names):
        variable, chosen = ampl.get_variable(name), set(map(tuple, task["start"][name]))
        variable.set_values({at: float(_labels(at) in chosen) for at in variable.to_dict()})
    driver = Driver(task["solver"], answer["keywords"])
    options = Options(**task["options"], log=sys.stdout if task["log"] else None)
    ampl.set_option("solver", driver.solver)
    ampl.set_option(driver.option_name, driver.option_string(options))
    errors.raise_any()

    if Path(process.STOP_FILE).exists():
        return
    answer["stage"] = "solve"
    ampl.solve()
    answer["errors"], errors.messages = errors.messages, []
    answer["code"] = int(ampl.get_value("solve_result_num"))
    answer["message"] = str(ampl.get_value("solve_message") or "")
    answer["seconds"] = ampl.get_value("_solve_elapsed_time")
    if answer["code"] >= 0:
        answer["values"] = {name: _levels(ampl.get_variable(name)) for name in names}
        answer["objective"] = ampl.get_objective(objective).value()
    # The suffix does not exist if presolve did all the work.
    try:
        bound = ampl.get_value(f"{objective}.bestbound")
        errors.raise_any()
        answer["bound"] = float(bound)
    except Exception:
        answer["bound"] = None
    if driver.may_be_unbounded(answer["code"]) and not Path(process.STOP_FILE).exists():
        # With no objective the model cannot be unbounded, so a second solve tells which it is.
        ampl.eval("minimize rdl_nothing: 0; objective rdl_nothing;")
        ampl.solve()
        answer["code"] = driver.settled(int(ampl.get_value("solve_result_num"))) or answer["code"]


def main() -> None:
    # Ctrl-C is for the solver. Ignoring it outright would pass that on to the solver too.
    signal.signal(signal.SIGINT, lambda *_: None)
    process.take_break_as_ctrl_c()
    task = json.loads(Path("task.json").read_text(encoding="utf-8"))
    answer: dict[str, Any] = {"stage": "start", "errors": []}
    ampl = None
    try:
        # If AMPL dies before its first prompt, amplpy waits for ever, and holds Python's lock.
        Path("answer.json").write_text('{"stage": "silent"}', encoding="utf-8")
        with open(os.devnull, "w") as nowhere:
            faulthandler.dump_traceback_later(task["start_seconds"], exit=True, file=nowhere)
            try:
                ampl = amplpy.AMPL()
            finally:
                faulthandler.cancel_dump_traceback_later()
        Path("answer.json").unlink()
        _work(ampl, task, answer)
    # amplpy turns AMPL's errors into built-in exceptions of many kinds.
    except Exception as error:
        answer["errors"].append(str(error))
        answer["failed"] = type(error).__name__
    finally:
        Path("answer.json").write_text(json.dumps(answer), encoding="utf-8")
        if ampl is not None:
            ampl.close()


if __name__ == "__main__":
    main()
