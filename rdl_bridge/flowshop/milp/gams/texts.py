"""Join a GAMS model and an instance's data. Both kinds of text end in the contract's solve.gms."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from rdl_bridge.errors import ContractError
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.gams import includes
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.files import ModelFile, read_bytes
from rdl_bridge.modelling.gams import gdx, reader, texts
from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.given import Given
from rdl_bridge.modelling.gams.reader.place import AbortError, GamsTextError, Place
from rdl_bridge.modelling.gams.texts import DataForm, GamsText, Parts
from rdl_bridge.modelling.tables import Table

_UNKNOWN_SYMBOL = 140


@dataclass(frozen=True, eq=False)
class ContractText(GamsText):
    """This file runs as it is. It loads the instance through the contract's files."""

    scale: int = field(kw_only=True)

    @classmethod
    def of(cls, file: ModelFile, instance: Instance) -> "ContractText":
        # Each data file loads all its symbols, used or not.
        roles = [
            role
            for name, roles in contract.GAMS_DATA_FILES.items()
            if includes.has_contract_file(file, name)
            for role in roles
        ]
        files = Files(file.path.parent, stand_ins=includes.contract_files())
        data = contract.gams_tables(contract.gams_data(instance, roles))
        return cls(file, files, data, scale=instance.scale, solves_by_itself=True)

    def for_gams(self, form: DataForm = "gdx") -> tuple[bytes, dict[str, bytes]]:
        included = includes.on_the_contract(self.file)
        return read_bytes(self.file.path), {
            name: read_bytes(path) for name, path in included.items()
        }

    def only_if_declared(self, variable: str, statements: list[str]) -> list[str]:
        if variable not in contract.GAMS_POSITION_LABEL:
            return statements
        return [f"$ifThen %sequence% == {variable}", *statements, "$endIf"]

    def _stored(self) -> list[gdx.Stored]:
        return [
            *super()._stored(),
            gdx.Stored("scale", "parameter", Table.of({(): self.scale}), []),
        ]

    def compiled(self, deadline: float = math.inf) -> reader.Program:
        try:
            program = super().compiled(deadline)
        except GamsTextError as error:
            if isinstance(error, AbortError) and error.place.file in includes.CONTRACT_FILES:
                raise ContractError(error.cause.partition(": ")[2], self.file.name) from None
            if error.code == _UNKNOWN_SYMBOL:
                # A missing `$include data.gms` is the likelier cause, and the better message.
                includes.on_the_contract(self.file)
            raise
        includes.on_the_contract(self.file)
        if sum(isinstance(step, nodes.Solve) for step in program.steps) != 1:
            raise ContractError(
                "it must leave the one solve statement to solve.gms", self.file.name
            )
        return program


@dataclass(frozen=True, eq=False)
class AdaptedText(GamsText):
    """This is a copy of a user's file up to its first solve. A sketch has `places_left_out`."""

    parts: Parts = ()
    places_left_out: Collection[Place] = ()

    def for_gams(self, form: DataForm = "gdx") -> tuple[bytes, dict[str, bytes]]:
        return texts.as_source(texts.rewritten(self.parts, self.data, self.label_order, form)), {}

    def defines(self, variables: Sequence[str] | None) -> dict[str, str]:
        if variables is None:
            return {"rdlEverything": "1"}
        return {"results": ",".join(variables)} if variables else {}

    def compiled(self, deadline: float = math.inf) -> reader.Program:
        lines = texts.rewritten(self.parts, self.data, self.label_order, "none")
        kept = (line for line in lines if line[1] not in self.places_left_out)
        return reader.compile_lines(kept, self.files, Given(self.data, self.label_order), deadline)
