"""Hand a request to a back end, with a start for every discrete variable where GAMS needs one."""

from contextlib import suppress

from rdl_bridge.errors import ModelError, OutOfTimeError, SolveError
from rdl_bridge.flowshop.milp import catalogue, formulation
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Options
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.protocols import Request, Start
from rdl_bridge.modelling.tables import label_text

# Building the model and solving it with the order fixed may each take so long.
_SECONDS, _SHARE_OF_THE_LIMIT = 10.0, 0.1
# In these models only the sequence variable is discrete.
_WITH_ONE_DISCRETE_VARIABLE = ("ts2", "wilson", "lot", "line")


def complete(request: MilpRequest, options: Options) -> Start:
    """Give the levels that are not 0. Where we cannot build the model, give the order's alone."""
    order, of_the_order = options.start_order(request.instance), request.start(options)
    is_simple = catalogue.is_canonical(request.file) and (
        request.file.name in _WITH_ONE_DISCRETE_VARIABLE
    )
    if order is None or is_simple or options.backend not in ("gams", "gamspy"):
        return of_the_order
    from rdl_bridge.modelling.solvers import highs

    seconds = min(_SECONDS, max(_SHARE_OF_THE_LIMIT * options.time_limit, 1))
    with suppress(ModelError, OutOfTimeError, SolveError):
        built = formulation.build(request, Allowance(seconds))
        trial = Options(threads=1, time_limit=seconds)
        if (values := highs.solve(built.with_order(order), trial).values) is not None:
            levels: dict[str, dict[tuple[str, ...], int]] = {}
            for family, span in built.spelled.spans():
                for column, at in enumerate(family.members.keys(), span.start):
                    if built.matrix.integer[column] and (level := round(values[column])):
                        levels.setdefault(family.name, {})[tuple(map(label_text, at))] = level
            return {**of_the_order, **levels}
    return of_the_order


def for_the_bridge(request: MilpRequest, options: Options) -> Request:
    """Word a request as the back ends take any model's."""
    order = options.start_order(request.instance)

    def prepare(matrix: Matrix) -> dict[int, float] | None:
        # This also refuses a matrix that breaks the data contract.
        built = formulation.of_matrix(request, matrix)
        return built.column_values(order) if order else None

    variables = None if request.wants_everything else request.variables
    return Request(request.text, variables, complete(request, options), prepare)
