"""Say what an exported script reports, and write its second solve where it has one."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from textwrap import indent

from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.milp.sequences import SequenceVariable
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.variants.bound_model import BoundModel
from rdl_bridge.modelling.backends.ampl import drivers
from rdl_bridge.modelling.exporting.ampl_script import HAS_SOLUTION, AmplScript
from rdl_bridge.modelling.exporting.gams_script import GamsScript
from rdl_bridge.modelling.exporting.results import Listing, Naming
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.tables import Label, label_text

MAKESPAN, TARDINESS = objectives.MAKESPAN.name, objectives.TARDINESS.name
_SECOND_SOLVE = (
    "Solve again, from that answer and in the time that is left, for the least makespan."
)
_KEEP_THE_FIRST = "The first answer stands unless this one is as good."
_REPORTED = ("modelStat", "solveStat", "objVal", "objEst")


@dataclass(frozen=True)
class Report:
    """A `variant` reports all its variables. Any other reports its figures and its sequence."""

    request: MilpRequest
    variant: BoundModel | None = None

    @property
    def has_second_solve(self) -> bool:
        return self.variant is None and self.request.has_second_solve

    @property
    def figures(self) -> list[str]:
        if self.variant:
            return []
        first = objectives.of(self.request.instance).name
        return [first, MAKESPAN] if self.has_second_solve else [first]

    def listings(
        self, variables: Mapping[str, str], typed: Callable[[str], Label]
    ) -> list[Listing]:
        """`variables` has the script's name for each of the model's. `typed` does so for labels."""

        def listing(name: str, namings: Mapping[int, Naming]) -> Listing:
            renamed = {
                index: {
                    typed(label_text(label)): users_name for label, users_name in naming.items()
                }
                for index, naming in namings.items()
                if any(label_text(label) != users_name for label, users_name in naming.items())
            }
            return Listing(variables[name], renamed)

        if self.variant:
            return [listing(name, _namings_of(self.variant, name)) for name in variables]
        spelled = {name.lower(): name for name in variables}
        for variable in self.request.sequence_variables:
            if (
                name := variable.name
                if variable.name in variables
                else spelled.get(variable.name.lower())
            ):
                leading = variable.indices.index("position") if variable.is_assignment else 0
                order_listing = listing(name, _namings_of_sequence(variable))
                return [order_listing._replace(leading=leading, is_a_choice=True)]
        return []

    def first_figures(self, objective: str, makespan: str | None) -> dict[str, str]:
        """Give an expression for each figure that is known after the first solve."""
        if self.variant:
            return {}
        instance = self.request.instance
        goal = objectives.of(instance)
        figures = {goal.name: _divided(objective, goal.divisor(instance))}
        if self.has_second_solve and makespan:
            figures[MAKESPAN] = _divided(makespan, instance.scale)
        return figures

    def _second_figures(self, objective: str) -> dict[str, str]:
        instance = self.request.instance
        least = _divided(self._allowed_tardiness, objectives.TARDINESS.divisor(instance))
        return {TARDINESS: least, MAKESPAN: _divided(objective, instance.scale)}

    @property
    def _allowed_tardiness(self) -> str:
        binding, role = self.request.binding, "allowed_tardiness"
        symbols = binding.named(role) if isinstance(binding, RoleBinding) else ()
        return symbols[0].name if symbols else contract.PARAMETERS[role].name

    def _is_as_good(self, objective: str, knows_makespan: bool) -> str:
        makespan = _divided(objective, self.request.instance.scale)
        return f" and {makespan} <= rdl_{MAKESPAN}" if knows_makespan else ""

    def second_solve_in_ampl(
        self, script: AmplScript, objective: str, knows_makespan: bool, options: SolverOptions
    ) -> Iterator[str]:
        settings = drivers.Driver(drivers.solver_of(options)).option_name
        limit = f"{options.time_limit:.12g}"
        left = f"({limit} - _total_solve_elapsed_time)"
        yield from ("", f"# {_SECOND_SOLVE}")
        yield f"if solve_result = 'solved' and _total_solve_elapsed_time < {limit} then {{"
        yield f"    let {self._allowed_tardiness} := round({objective});"
        yield "    option reset_initial_guesses 0;"
        yield f"    option {settings} (${settings} & ' timelimit=' & {left});"
        yield from ("    solve;", f"    # {_KEEP_THE_FIRST}")
        yield f"    if {HAS_SOLUTION}{self._is_as_good(objective, knows_makespan)} then {{"
        yield from _indented([*script.status(), *script.values(self._second_figures(objective))], 8)
        yield from ("    };", "};")

    def second_solve_in_gams(
        self, script: GamsScript, model: str, objective: str, knows_makespan: bool, unloaded: str
    ) -> Iterator[str]:
        value = f"{model}.objVal"
        yield from ("", f"* {_SECOND_SOLVE}")
        yield f"if ({model}.solveStat = 1 and {model}.etSolve < %timeLimit%,"
        yield f"   {self._allowed_tardiness} = round({value});"
        yield f"   {model}.resLim = %timeLimit% - {model}.etSolve;"
        yield f"   {model}.optFile = 2;"
        yield from (f"   solve {model} using mip minimizing {objective};", f"*  {_KEEP_THE_FIRST}")
        yield f"   if ({script.has_solution}{self._is_as_good(value, knows_makespan)},"
        saving = [
            *script.status(),
            *script.values(self._second_figures(value)),
            *(f"rdl_report('{attribute}') = {model}.{attribute};" for attribute in _REPORTED),
            f"execute_unload 'result.gdx', rdl_report, {unloaded};",
        ]
        yield from (*_indented(saving, 6), "   );", ");")


def _indented(lines: Iterable[str], depth: int) -> Iterator[str]:
    return (indent(line, " " * depth) for line in lines)


def _divided(expression: str, divisor: int) -> str:
    return expression if divisor == 1 else f"{expression} / {divisor}"


def _namings_of(variant: BoundModel, name: str) -> dict[int, Naming]:
    by_index = enumerate(variant.labels_by_name(name) if variant.find(name) else ())
    return {
        n: {label: str(key) for key, label in labels.items()} for n, labels in by_index if labels
    }


def _namings_of_sequence(variable: SequenceVariable) -> dict[int, Naming]:
    instance = variable.instance
    names = {"job": instance.types, "machine": instance.machines}
    names |= {} if variable.is_assignment else {"position": instance.types}
    return {
        n: dict(zip(labels, names.get(role) or map(str, range(1, len(labels) + 1))))
        for n, (role, labels) in enumerate(zip(variable.indices, variable.labels))
    }
