"""Compare formulations on one instance: their size, and how tight their relaxation is."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rdl_bridge.flowshop.milp import catalogue, formulation
from rdl_bridge.flowshop.milp.binding.entry import bind_model, flags_by_model
from rdl_bridge.flowshop.milp.catalogue import ModelName
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import COMPARE_TIME_LIMIT, Bind, Options
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.solving.entry import solve_in_series
from rdl_bridge.instance import Instance, require_instance
from rdl_bridge.modelling.solvers import highs

if TYPE_CHECKING:
    import pandas as pd


def compare(
    instance: Instance,
    *,
    models: Sequence[ModelName] | None = None,
    time_limit: float = COMPARE_TIME_LIMIT,
    bind: Bind = None,
) -> "pd.DataFrame":
    """Put formulations side by side: their size, and how tight their relaxation is.

    Parameters
    ----------
    instance
        The data.
    models
        Canonical names, or paths of .gms and .mod files. By default the canonical models.
    time_limit
        Seconds for each LP, and for the search.
    bind
        As in `solve`, for the files that have the symbols.

    Returns
    -------
    pandas.DataFrame
        A row per `model`: `rows`, `columns`, `integer_columns`, `nonzeros`, `lp_bound`, and its
        `lp_gap` to the search's `optimum`, which is only the best found unless `proven`.

    Raises
    ------
    InputError
        For a bad argument or model file, or a model past the size limits.
    """
    import pandas as pd

    return pd.DataFrame(measure(instance, models, time_limit, bind))


def measure(
    instance: Instance, models: Sequence[ModelName] | None, time_limit: float, bind: Bind
) -> list[dict[str, Any]]:
    require_instance(instance)
    options = Options(time_limit=time_limit)
    given = [models] if isinstance(models, str | os.PathLike) else models
    names = [str(name) for name in given or catalogue.suited(instance)]
    flags = flags_by_model(names, bind)
    bindings = [bind_model(catalogue.find_any(name), flags[name]) for name in names]
    built = [formulation.build(MilpRequest.of(instance, binding)).matrix for binding in bindings]
    best, table = solve_in_series(instance, options), []
    objective = objectives.of(instance)
    optimum, scale = getattr(best, objective.name), objective.divisor(instance)
    for binding, matrix in zip(bindings, built):
        relaxed = highs.solve(matrix.relaxed(), options)
        if relaxed.stop_reason == "interrupt":
            raise KeyboardInterrupt
        bound = None if relaxed.bound is None else relaxed.bound / scale
        gap = None
        if bound is not None and optimum is not None:
            gap = 1 - bound / optimum if optimum else 0.0
        table.append(
            {
                "model": binding.file.name,
                **matrix.statistics(),
                "lp_bound": bound,
                "optimum": optimum,
                "proven": best.status == "optimal",
                "lp_gap": gap,
            }
        )
    return table
