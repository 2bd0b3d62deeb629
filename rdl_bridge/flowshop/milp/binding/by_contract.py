"""Bind a model that uses the data contract's names, and so runs as it is."""

import re
from collections.abc import Callable, Collection, Iterable
from functools import partial

from rdl_bridge.errors import ContractError
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.catalogue import CANONICAL
from rdl_bridge.flowshop.milp.sequences import Kind, Labels, SequenceVariable
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.protocols import ModelText

_LABEL_PREFIX = re.compile(r"^[mtjko](?=[0-9]+$)")


class ContractBinding(Binding):
    @classmethod
    def of_canonical(cls, file: ModelFile) -> "ContractBinding":
        return cls(file, contract.roles_of(CANONICAL[file.name].features))

    @property
    def keeps_contract(self) -> bool:
        return True

    def text(self, instance: Instance) -> ModelText:
        if self.file.language == "GAMS":
            from rdl_bridge.flowshop.milp.gams.texts import ContractText

            return ContractText.of(self.file, instance)
        from rdl_bridge.flowshop.milp.ampl.texts import on_the_contract

        return on_the_contract(self.file, instance, self.feature_roles)

    def sequence_variables(self, instance: Instance) -> list[SequenceVariable]:
        return [self._variable(instance, "Z", "jobs"), self._variable(instance, "X", "lots")]

    def _variable(self, instance: Instance, kind: Kind, positions: str) -> SequenceVariable:
        labels = []
        for role in ("types", positions):
            prefix = contract.GAMS_PREFIXES[role] if self.file.language == "GAMS" else ""
            labels.append([prefix + number for number in self.axis_labels(instance, role)])
        return SequenceVariable(instance, kind, kind, ("job", "position"), labels)

    def axis_labels(self, instance: Instance, role: str) -> list[str]:
        return [str(n + 1) for n in range(contract.sizes(instance)[role])]

    def numbering(self, instance: Instance) -> Callable[[str], str]:
        return partial(_LABEL_PREFIX.sub, "")

    def sequence_in(
        self, instance: Instance, maximizes: bool, columns: Callable[[str], Collection[Labels]]
    ) -> SequenceVariable:
        if maximizes:
            raise ContractError("its objective must be minimized", self.file.name)
        misshapen = None
        for variable in self.sequence_variables(instance):
            if members := columns(variable.name):
                try:
                    self.check_labels(variable, members)
                    return variable
                except ContractError as error:
                    misshapen = misshapen or error.cause
        raise ContractError(misshapen or "no row holds a sequence variable Z or X", self.file.name)

    def check_labels(self, variable: SequenceVariable, members: Iterable[Labels]) -> None:
        for at in members:
            if variable.cell(at) is None:
                contract.cell_of(variable.instance, variable.kind, at, self.file.language == "GAMS")
