"""Join a bound model and an instance, as every MILP back end is given them."""

from dataclasses import dataclass
from functools import cached_property

from rdl_bridge.flowshop.milp import catalogue
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.binding.by_contract import ContractBinding
from rdl_bridge.flowshop.milp.sequences import SequenceVariable
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.files import Language, ModelFile
from rdl_bridge.modelling.outcome import Records
from rdl_bridge.modelling.protocols import ModelText, Start
from rdl_bridge.modelling.tables import label_text


@dataclass(frozen=True, eq=False)
class MilpRequest:
    """A request asks for a solve. Unless it `wants_everything`, only the order comes back."""

    instance: Instance
    binding: Binding
    text: ModelText
    wants_everything: bool = False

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
        """List the variables that may hold the order."""
        return [variable.name for variable in self.sequence_variables]

    def start(self, options: Options) -> Start:
        """Return the levels that the starting order gives the sequence variable."""
        if (order := options.start_order(self.instance)) is None:
            return {}
        return {
            variable.name: dict.fromkeys(variable.labels_of(order), 1)
            for variable in self.sequence_variables
        }

    def order(self, records: Records) -> LotOrder:
        """Read the lot order from a solution."""
        fold = str.lower if self.file.language == "GAMS" else str
        tables = {fold(name): table for name, table in records.items()}
        candidates = (
            (sequence_variable, tables[fold(sequence_variable.name)]())
            for sequence_variable in self.sequence_variables
            if fold(sequence_variable.name) in tables
        )
        # A model may declare the other name too, for something else.
        present = [
            (sequence_variable, table)
            for sequence_variable, table in candidates
            if "level" in table.columns and table.size
        ]
        fitting = [
            (sequence_variable, table)
            for sequence_variable, table in present
            if len(table.labels) == len(sequence_variable.indices)
        ]
        if not present:
            return self.sequence_variables[0].order({})
        variable, table = (fitting or present)[0]
        levels = table.as_dict("level")
        by_labels = {tuple(map(label_text, at)): level for at, level in levels.items()}
        self.binding.check_labels(variable, by_labels)
        return variable.order(by_labels)
