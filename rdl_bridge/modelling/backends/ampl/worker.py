"""Run amplpy in a child process, because a solve in amplpy cannot be interrupted."""

import faulthandler
import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import amplpy

from rdl_bridge.modelling.backends import process
from rdl_bridge.modelling.backends.ampl.drivers import Driver
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.tables import label_text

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


def _objective(ampl: amplpy.AMPL) -> str:
    """Name the objective that a solver takes: the first that is not dropped, if there is one."""
    count = int(ampl.get_value("_nobjs"))
    kept = (n for n in range(1, count + 1) if ampl.get_value(f"_obj[{n}].astatus") != "drop")
    return next((str(ampl.get_value(f"_objname[{n}]")) for n in kept), "")


def _rows(ampl: amplpy.AMPL, name: str, expressions: list[str] | None) -> list[list[Any]]:
    """List a symbol's records. With no `expressions`, it is an indexed collection of sets."""

    def listed(row: Any) -> list[Any]:
        return list(row) if isinstance(row, tuple | list) else [row]

    if expressions is None:
        sets = ampl.get_set(name).instances()
        return [
            [*listed(at), *listed(member)] for at, instance in sets for member in instance.members()
        ]
    return list(map(listed, ampl.get_data(*expressions).to_list()))


class _Session:
    """A session carries out a task's steps, and notes in the `answer` how far it came."""

    def __init__(self, ampl: amplpy.AMPL, task: dict[str, Any], answer: dict[str, Any]) -> None:
        self._ampl, self._task, self._answer, self._errors = ampl, task, answer, _Errors()
        self._driver = Driver(task["solver"])
        ampl.set_output_handler(_Output())
        ampl.set_error_handler(self._errors)

    def run(self) -> None:
        ampl, task, answer = self._ampl, self._task, self._answer
        answer["version"] = str(ampl.get_option("version"))
        answer["keywords"] = _keywords(task["solver"])
        if answer["keywords"] is None:
            return
        self._driver = Driver(task["solver"], answer["keywords"])
        if task["folder"]:
            ampl.cd(task["folder"])
        for kind, file in task["steps"]:
            if Path(process.STOP_FILE).exists() and kind == "solve":
                return
            self._step(kind, os.path.abspath(file))
            if answer["errors"] or any(solve["code"] < 0 for solve in answer["solves"][-1:]):
                return
        answer["stage"] = "end"
        if answer["solves"]:
            answer["records"] = {
                name: self._records(name, *wanted) for name, wanted in task["wanted"].items()
            }
            self._settle(answer["solves"][-1])

    def _step(self, kind: str, path: str) -> None:
        ampl, answer = self._ampl, self._answer
        answer["stage"] = "model"
        if kind in ("commands", "solve"):
            # A script may have reset the options since they were last set.
            options = SolverOptions(
                **self._task["options"], log=sys.stdout if self._task["log"] else None
            )
            settings = self._driver.option_string(
                options, wants_marginals=self._task["wants_marginals"]
            )
            ampl.set_option("solver", self._driver.solver)
            ampl.set_option(self._driver.option_name, settings)
        if kind == "solve":
            self._start()
            self._errors.raise_any()
            answer["stage"] = "solve"
            ampl.solve()
            answer["errors"], self._errors.messages = self._errors.messages, []
            answer["solves"].append(self._last_solve())
            return
        seconds = ampl.get_value("_total_solve_elapsed_time") if kind == "commands" else 0
        (ampl.read_data if kind == "data" else ampl.read)(path)
        self._errors.raise_any()
        if kind == "commands":
            is_first = not answer["solves"] and ampl.get_value("solve_result_num") >= 0
            if is_first or ampl.get_value("_total_solve_elapsed_time") != seconds:
                answer["solves"].append(self._last_solve())

    def _start(self) -> None:
        for name in self._task["start"].keys() & self._task["wanted"].keys():
            variable = self._ampl.get_variable(name)
            levels = {tuple(at): level for *at, level in self._task["start"][name]}
            spelled = {
                at: tuple(map(label_text, at if isinstance(at, tuple) else (at,)))
                for at in variable.to_dict()
            }
            variable.set_values(
                {at: float(levels.get(spelling, 0)) for at, spelling in spelled.items()}
            )

    def _last_solve(self) -> dict[str, Any]:
        value, name = self._ampl.get_value, _objective(self._ampl)
        return {
            "name": name,
            "code": (code := int(value("solve_result_num"))),
            "message": str(value("solve_message") or ""),
            "seconds": value("_solve_elapsed_time"),
            "objective": value(name) if name and code >= 0 else 0.0,
            "maximizes": bool(name) and value(f"{name}.sense") == "maximize",
            # The suffix does not exist if presolve did all the work.
            "bound": self._if_known(lambda: float(value(f"{name}.bestbound"))) if name else None,
            "is_continuous": self._if_known(lambda: value("_snbvars + _snivars")) == 0,
        }

    def _records(self, name: str, kind: str, expressions: list[str] | None) -> dict[str, Any]:
        return {
            "kind": kind,
            "rows": self._if_known(lambda: _rows(self._ampl, name, expressions)),
            "values": len(expressions or ()),
        }

    def _if_known(self, ask: Callable[[], Any]) -> Any:
        try:
            answer = ask()
            self._errors.raise_any()
        # amplpy turns AMPL's errors into built-in exceptions of many kinds.
        except Exception:
            self._errors.messages.clear()
            return None
        return answer

    def _settle(self, solved: dict[str, Any]) -> None:
        """With no objective a model cannot be unbounded, so a second solve tells which it is."""
        if self._driver.may_be_unbounded(solved["code"]) and not Path(process.STOP_FILE).exists():
            self._ampl.eval("minimize rdl_nothing: 0; objective rdl_nothing;")
            self._ampl.solve()
            code = int(self._ampl.get_value("solve_result_num"))
            solved["code"] = self._driver.settled(code) or solved["code"]


def main() -> None:
    # Ctrl-C is for the solver. Ignoring it outright would pass that on to the solver too.
    signal.signal(signal.SIGINT, lambda *_: None)
    process.take_break_as_ctrl_c()
    task = json.loads(Path("task.json").read_text(encoding="utf-8"))
    answer: dict[str, Any] = {"stage": "start", "errors": [], "solves": []}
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
        _Session(ampl, task, answer).run()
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
