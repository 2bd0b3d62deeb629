"""Join a bound model and an instance, as every MILP back end is given them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from rdl_bridge.instance import Instance
from rdl_bridge.models import catalogue
from rdl_bridge.models.binding.binding import Binding
from rdl_bridge.models.binding.by_contract import ContractBinding
from rdl_bridge.models.catalogue import Language, ModelFile
from rdl_bridge.models.outline import ModelText, Records
from rdl_bridge.models.sequences import Labels, SequenceVariable
from rdl_bridge.options import Options
from rdl_bridge.problem import objectives
from rdl_bridge.problem.lot_orders import LotOrder


@dataclass(frozen=True, eq=False)
class MilpRequest:
    """A request asks for a model to be solved. `wanted` names further variables to bring back."""

    instance: Instance
    binding: Binding
    text: ModelText
    wanted: tuple[str, ...] = ()

    @classmethod
    def of(cls, instance: Instance, binding: Binding) -> "MilpRequest":
        """Make the request, or raise InputError if the model cannot take the instance."""
        binding.check(instance)
        return cls(instance, binding, binding.text(instance))

    @classmethod
    def of_canonical(cls, instance: Instance, model: str, language: Language) -> "MilpRequest":
        return cls.of(instance, ContractBinding.of_canonical(catalogue.find(model, language)))

    @property
    def file(self) -> ModelFile:
        return self.binding.file

    @property
    def has_second_solve(self) -> bool:
        """Say whether the model minimizes the tardiness first, and can go on to the makespan."""
        can_go_on = "allowed_tardiness" in self.binding.feature_roles
        return can_go_on and objectives.of(self.instance) is objectives.TARDINESS

    @cached_property
    def sequence_variables(self) -> list[SequenceVariable]:
        return self.binding.sequence_variables(self.instance)

    @property
    def variables(self) -> list[str]:
        """List the variables whose levels a back end returns, if the model has them."""
        return list(dict.fromkeys([*(own.name for own in self.sequence_variables), *self.wanted]))

    def start(self, options: Options) -> dict[str, list[Labels]]:
        """Return, by variable, the labels at which the starting order makes it 1."""
        if (order := options.start_order(self.instance)) is None:
            return {}
        return {own.name: own.labels_of(order) for own in self.sequence_variables}

    def order(self, levels: Mapping[str, Records]) -> LotOrder:
        """Read the lot order from a solution."""
        present = (own for own in self.sequence_variables if own.name in levels)
        variable = next(present, self.sequence_variables[0])
        found = levels.get(variable.name, {})
        self.binding.check_labels(variable, found)
        return variable.order(found)
