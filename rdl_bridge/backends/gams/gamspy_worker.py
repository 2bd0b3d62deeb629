"""Run GAMSPy in a child process, because it takes over SIGINT and starts a GAMS of its own.

The working directory is the run's folder, which makes it GAMS's current directory too.
The exit code is GAMS's.
"""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import gamspy as gp
from gamspy.exceptions import GamspyException, ValidationError

from rdl_bridge.backends import process
from rdl_bridge.backends.gams import algebra
from rdl_bridge.instance import Instance
from rdl_bridge.models import contract

_NO_RETURN_CODE = 99


class _Log:
    """This log refuses empty lines, which GAMSPy would copy for ever once GAMS has died."""

    def write(self, text: str) -> None:
        if not text:
            raise EOFError("GAMS ended without closing its log")
        sys.stdout.write(text)

    def flush(self) -> None:
        sys.stdout.flush()


def _solve(container: gp.Container, task: dict[str, Any]) -> dict[str, Any]:
    instance = Instance(**task["instance"])
    if task["least_tardiness"] is not None:
        instance = contract.settled(instance, task["least_tardiness"])
    model = algebra.build(container, instance, task["model"])
    name = "Z" if "Z" in container.data else "X"
    variable = container[name]
    for at in task["start"].get(name, ()):
        variable.l[tuple(at)] = 1
    options = gp.Options(
        threads=task["threads"],
        time_limit=task["time_limit"],
        relative_optimality_gap=task["gap"],
        absolute_optimality_gap=0,
    )
    try:
        model.solve(task["solver"], options, task["solver_options"] or None)
    except ValidationError as refusal:
        return {"refused": str(refusal)}
    except GamspyException as error:
        # GAMSPy raises a failed solve's status where it otherwise puts GAMS's exit code.
        if not str(error).startswith("Solve status"):
            raise
        report = {"modelStat": model.status.value, "solveStat": error.return_code}
        return {"report": report, "variable": name, "levels": []}
    records = variable.records
    return {
        "report": {
            "modelStat": model.status.value,
            "solveStat": model.solve_status.value,
            "objVal": model.objective_value,
            "objEst": model.objective_estimation,
            "nodUsd": model.num_nodes_used,
            "etSolve": model.total_solve_time,
        },
        "variable": name,
        "levels": [] if records is None else records.iloc[:, :3].to_numpy().tolist(),
    }


def main() -> int:
    process.take_break_as_ctrl_c()
    task = json.loads(Path("task.json").read_text(encoding="utf-8"))
    try:
        container = gp.Container(
            working_directory=os.getcwd(), debugging_level="keep", output=_Log()
        )
        if task["kind"] == "include":
            container.addGamsCode(f'$include "{os.path.abspath(task["file"])}"')
        else:
            Path("answer.json").write_text(json.dumps(_solve(container, task)), encoding="utf-8")
    except Exception as error:
        print(f"{type(error).__name__}: {error}".partition("\n")[0])
        # After the run, GAMSPy imports its symbols. We do not need them, so that may fail.
        finished = Path("result.gdx").is_file()
        return getattr(error, "return_code", None) or (0 if finished else _NO_RETURN_CODE)
    with suppress(OSError):
        container.close()
    return 0


if __name__ == "__main__":
    code = main()
    sys.stdout.flush()
    # GAMSPy's finalizer would write to a GAMS that has gone. Our parent ends what is left.
    os._exit(code)
