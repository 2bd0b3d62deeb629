"""Solve a model of the user's own, with its own objective and further data. This is `run`."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ParamSpec, Protocol

from rdl_bridge.common.wording import unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.milp import catalogue, contract, starts
from rdl_bridge.flowshop.milp.binding import flags
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding
from rdl_bridge.flowshop.milp.binding.entry import outline_of
from rdl_bridge.flowshop.milp.binding.inference import infer
from rdl_bridge.flowshop.milp.catalogue import ModelName
from rdl_bridge.flowshop.milp.outline import Outline, Symbol
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Bind, Options, RunOptions
from rdl_bridge.flowshop.reading import files
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.flowshop.solving import backends, milp
from rdl_bridge.flowshop.variants.bound_model import BoundModel
from rdl_bridge.instance import Instance, require_instance
from rdl_bridge.modelling.data.grids import Grid
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.options import publish
from rdl_bridge.modelling.results.building import Answer
from rdl_bridge.modelling.results.run_result import UNCHECKED, RunResult
from rdl_bridge.modelling.running import Runner

_Keywords = ParamSpec("_Keywords")


class _Run(Protocol[_Keywords]):
    """Type checkers see `run` as this, with the fields of `RunOptions` for its keywords."""

    def __call__(
        self,
        instance: Instance,
        model: ModelName,
        data: Mapping[str, Any] | None = None,
        *_: _Keywords.args,
        **options: _Keywords.kwargs,
    ) -> RunResult: ...


def _taking(kind: Callable[_Keywords, RunOptions]) -> Callable[[Any], _Run[_Keywords]]:
    return lambda function: publish(kind, function)


@_taking(RunOptions)
def run(
    instance: Instance, model: ModelName, data: Mapping[str, Any] | None = None, **options: Any
) -> RunResult:
    """Solve a model that is not our problem: more parameters, more constraints, another objective.

    Nothing is scaled. The model gets the times in your own units, with their decimals, so further
    times go in, and all results come out, in those units too.

    Parameters
    ----------
    instance
        The line and its demand.
    model
        The path of a .gms or .mod file.
    data
        Further sets and parameters, by their names in the model. Each is as `Model` takes it, and
        is labelled by your own type and machine names.

    Returns
    -------
    RunResult
        The model's own answer, which no simulation has checked.

    Raises
    ------
    InputError
        If a parameter is missing, unknown or mislabelled, or the model does not compile.
    BackendUnavailableError
        If the back end's program, licence or solver is missing.
    SolveError
        If the solver fails, or the model is unbounded.
    """
    require_instance(instance)
    return run_with(instance, model, data or {}, Options(**vars(RunOptions(**options))))


def run_with(
    instance: Instance, model: ModelName, data: Mapping[str, Any], options: Options
) -> RunResult:
    """Do what `run` does, with the options as one object."""
    options.start_order(instance)
    if options.backend in ("search", "gamspy"):
        raise InputError(
            f"the {options.backend} back end runs no model file: "
            "use gams, ampl, gms-open or mod-open"
        )
    options = replace(options, backend=backends.choose(replace(options, model=model)))
    file = catalogue.find(model, backends.LANGUAGES[options.backend])
    binding, bound, runner = with_further_data(instance, file, data, options.bind)
    if (options.start is not None or options.warm_start) and binding.sequence is None:
        raise InputError(
            f"a start needs the sequence variable of {file.name}: add --bind sequence=NAME"
        )
    request = MilpRequest(instance, binding, runner.text(), wants_everything=True)
    outcome = milp.ask(request, options).outcome
    general = starts.for_the_bridge(request, replace(options, start=None))
    result = Answer(bound, general, options, outcome, bound.relabel(runner.relabel)).result()
    variables = {
        name: bound.completed(name, variable) for name, variable in result.variables.items()
    }
    return replace(result, variables=variables, note=UNCHECKED)


def with_further_data(
    instance: Instance, file: ModelFile, data: Mapping[str, Any], bind: Bind
) -> tuple[RoleBinding, BoundModel, Runner]:
    """Bind a variant, and give it the instance in its own units and the user's further data."""
    outline = outline_of(file)
    given = {_symbol(outline, name, file.name): value for name, value in data.items()}
    binding = infer(file, outline, flags.spelled(bind), [symbol.name for symbol in given])
    binding.check(instance)
    # No simulation checks a variant's answer, so a label must not stand for another machine.
    if fault := binding.name_mismatch(instance):
        raise InputError(f"{file.name} {fault}")
    bound = BoundModel(instance, binding)
    opened = {symbol.name: _opened(value, symbol) for symbol, value in given.items()}
    return binding, bound, Runner(bound).with_data(opened)


def _opened(value: Any, symbol: Symbol) -> Any:
    """Open a table as the planner's files are opened, in whichever encoding it was saved."""
    is_file = isinstance(value, os.PathLike) or (
        isinstance(value, str) and not cells.is_number(value)
    )
    if not is_file:
        return value
    table = files.plain_table(value, may_be_one_number=not symbol.indices and symbol.kind != "set")
    numbers = [
        1,
        *(
            int(match[0]) if (match := re.search(r"\d+$", str(place))) else n
            for n, place in enumerate(table.places, 2)
        ),
    ]
    return Grid.of(os.fspath(value), zip(numbers, [table.header, *table.rows]))


def _symbol(outline: Outline, name: str, model: str) -> Symbol:
    symbol = outline.find(str(name))
    if symbol and symbol.name in outline.contract_roles and symbol.name in contract.AMPL_REQUIRED:
        raise InputError(f"{model}: {symbol.name} comes from the instance, and takes no other data")
    known = [s.name for s in outline.symbols.values() if s.is_input]
    if symbol is None or symbol.name not in known:
        known = [
            name
            for name in known
            if name not in outline.contract_roles and outline.symbols[name].kind == "parameter"
        ]
        raise InputError(f"{model}: {unknown('parameter that takes data', str(name), known)}")
    return symbol
