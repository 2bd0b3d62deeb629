"""Build and solve a canonical model in GAMSPy's algebra, in a child process."""

from typing import Any

import gamspy as gp
from gamspy.exceptions import GamspyException, ValidationError

from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.gamspy import algebra
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.backends.gams import gamspy_worker


def _solve(container: gp.Container, task: dict[str, Any]) -> dict[str, Any]:
    instance = Instance(**task["instance"])
    if task["least_tardiness"] is not None:
        instance = contract.settled(instance, task["least_tardiness"])
    model = algebra.build(container, instance, task["model"])
    name = "Z" if "Z" in container.data else "X"
    variable = container[name]
    for started in task["start"].keys() & container.data.keys():
        for *at, level in task["start"][started]:
            container[started].l[tuple(at)] = level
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


if __name__ == "__main__":
    gamspy_worker.serve(_solve)
