"""Find the variable that holds a model's sequence, by how the model behaves under fixed orders."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from rdl_bridge.errors import ModelError
from rdl_bridge.flowshop.milp.binding import trials
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding, SequenceForm
from rdl_bridge.flowshop.milp.binding.flags import BindFlag
from rdl_bridge.flowshop.milp.formulation import Formulation
from rdl_bridge.flowshop.milp.outline import Symbol
from rdl_bridge.flowshop.milp.sequences import Kind, SequenceVariable
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, input_order
from rdl_bridge.flowshop.simulation.timetable import value_of
from rdl_bridge.instance import Instance


class _Fit(NamedTuple):
    """A fit lists what speaks for a form, the weightiest first. The greater fit is the better.

    An objective that `misses_by_a_constant` may be one of idle time. `own_times` counts the
    coefficients of the variable that are times of their cell's job.
    """

    misses_by_a_constant: bool = False
    has_fitting_rows: bool = True
    own_times: float = 0
    exact_orders: int = 0
    nearness: float = 0


def best_form(
    built: Formulation, binding: RoleBinding, wanted: BindFlag | None, solves: bool
) -> SequenceForm | None:
    """Return the form that fits best. Unless it `solves`, only the model's rows are judged."""
    if not wanted and (ours := declared(binding, None)):
        return ours

    def read_as(form: SequenceForm) -> tuple[Formulation, SequenceVariable]:
        (variable,) = replace(binding, sequence=form).sequence_variables(built.request.instance)
        return replace(built, sequence=variable), variable

    forms = list(_forms(binding, wanted))
    fits = {form: fit for form in forms if (fit := _fit(*read_as(form), solves))}
    best = max(fits, key=fits.__getitem__, default=forms[0] if wanted and forms else None)
    if best is None:
        return None
    cells = read_as(best)[0].cells.values()
    return best._replace(is_lower_half=all(a > b for a, b in cells))


def declared(binding: RoleBinding, wanted: BindFlag | None) -> SequenceForm | None:
    """Return the form that needs no trial: the user's word, or the contract's variable."""
    if wanted:
        return next(_forms(binding, wanted), None)
    kinds: list[Kind] = ["Z", "X"] if binding.outline.contract_roles else []
    for kind in kinds:
        if (symbol := binding.outline.find(kind)) and len(symbol.indices) == 2:
            return SequenceForm(symbol.name, kind, ("job", "position"))
    return None


def sketched(binding: RoleBinding, further: Collection[str]) -> SequenceForm | None:
    """Find an assignment in the rows that we can build. A precedence would need them all."""
    with suppress(ModelError):
        built = trials.built(binding, trials.instances(binding)[0], further, as_sketch=True)
        form = best_form(built, binding, None, solves=False)
        return form if form and form.kind in ("X", "Z") else None
    return None


def holds_positions(binding: RoleBinding, axis: Symbol, further: Collection[str]) -> bool:
    """Say whether an axis has one job at each member, if jobs are assigned to it at all."""
    symbols = binding.outline.symbols
    forms = [
        form
        for form in _forms(binding, None)
        if form.kind in ("X", "Z")
        and symbols[form.variable].is_discrete
        and symbols[form.variable].indices[form.indices.index("position")].axis == axis.name
    ]
    if not forms:
        # An axis that nothing is assigned to holds positions only if it has the jobs' own labels.
        return axis.kind != "set" or any(
            axis.members == symbol.members for symbol in binding.named("types")
        )
    built = trials.built(binding, trials.instances(binding)[0], further, as_sketch=True)
    for form in forms:
        (variable,) = replace(binding, sequence=form).sequence_variables(built.request.instance)
        if _fills_each_position_once(replace(built, sequence=variable)):
            return True
    return False


def _forms(binding: RoleBinding, wanted: BindFlag | None) -> Iterator[SequenceForm]:
    for symbol in binding.outline.symbols.values():
        if symbol.name == wanted.name if wanted else symbol.kind == "variable":
            for form in _forms_of(symbol, binding):
                if not wanted or wanted.indices in ((), form.index_words()):
                    yield form


def _forms_of(symbol: Symbol, binding: RoleBinding) -> Iterator[SequenceForm]:
    """Yield the forms that a variable's indices allow: two for jobs, and perhaps a machine."""
    over = binding.index_roles(symbol)
    pair = [n for n, role in enumerate(over) if role != "machines"]
    if len(pair) != 2 or len(over) > 3:
        return
    kinds: list[Kind] = ["X", "Z"] if binding.knows_lots else ["X", "before", "after"]
    for kind in kinds:
        for job, position in permutations(pair) if kind in ("X", "Z") else [pair]:
            if over[job] == "types" or not binding.knows_lots:
                indices = ["machine"] * len(over)
                indices[job], indices[position] = "job", "position"
                yield SequenceForm(symbol.name, kind, tuple(indices))


def _fit(built: Formulation, variable: SequenceVariable, solves: bool) -> _Fit | None:
    if not _is_binary_over_cells(built, variable):
        return None
    has_fitting_rows = _fills_each_position_once(built) == variable.is_assignment
    if not solves:
        return _Fit(own_times=_own_times(built)) if has_fitting_rows else None
    orders, misses = _orders(variable.instance), []
    for order in orders:
        if (objective := trials.optimum(built.with_order(order))) is not None:
            misses.append(abs(objective - value_of(variable.instance, order)))
    mostly_solves = variable.is_assignment and 2 * len(misses) > len(orders)
    if not misses or not (has_fitting_rows or mostly_solves):
        return None
    return _Fit(
        len(misses) == len(orders) and max(misses) - min(misses) < trials.TOLERANCE,
        has_fitting_rows,
        _own_times(built) if variable.is_assignment else 0,
        sum(miss < trials.TOLERANCE for miss in misses),
        -float(np.mean(misses)),
    )


def _is_binary_over_cells(built: Formulation, variable: SequenceVariable) -> bool:
    """Say whether the variable lies within 0 and 1, and has few columns that are no cells."""
    matrix, columns, instance = built.matrix, list(built.cells), variable.instance
    is_binary = matrix.integer[columns].all() or (matrix.upper[columns] <= 1).all()
    spare = len(built.columns(variable.name)) - len(columns)
    return bool(columns and is_binary) and spare <= len(instance.types) * len(instance.machines)


def _fills_each_position_once(built: Formulation) -> bool:
    """Say whether some row sums the cells of one position up to 1, as in an assignment."""
    matrix, cells = built.matrix, built.cells
    rows = [set(matrix.coefficients[[n]].indices) for n in np.flatnonzero(matrix.row_upper == 1)]
    return any(
        len(row) > 2 and row <= cells.keys() and len({cells[column][1] for column in row}) == 1
        for row in rows
    )


def _own_times(built: Formulation) -> int:
    by_column, ticks = built.matrix.coefficients.tocsc(), built.request.instance.ticks
    return sum(
        int(np.isin(np.abs(by_column[:, [column]].data), ticks[job - 1]).sum())
        for column, (job, _) in built.cells.items()
    )


def _orders(instance: Instance) -> list[LotOrder]:
    """List orders to fix. Few are one cycle, which a tour of direct successors would accept too."""
    first, second, *rest = input_order(instance)
    mixed = [(first, second, *rest), (*rest[::-1], second, first), (second, first, *rest)]
    mixed += [(second, *rest[:1], first, *rest[1:]), (first, *rest, second), (*rest, first, second)]
    return list(dict.fromkeys(mixed))
