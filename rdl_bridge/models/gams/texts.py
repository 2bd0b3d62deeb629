"""Hold a GAMS model with its data, ready for GAMS or for our reader."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from rdl_bridge.errors import ContractError, ModelError
from rdl_bridge.instance import Instance
from rdl_bridge.limits import Allowance
from rdl_bridge.models import contract
from rdl_bridge.models.catalogue import ModelFile, read_bytes
from rdl_bridge.models.gams import includes, reader
from rdl_bridge.models.gams.reader import nodes
from rdl_bridge.models.gams.reader.place import AbortError, GamsTextError, Place

if TYPE_CHECKING:
    from rdl_bridge.solvers.matrix import Matrix

_UNKNOWN_SYMBOL = 140


@dataclass(frozen=True, eq=False)
class GamsText(ABC):
    """A GAMS text is what a run puts in its folder, beside instance.gdx."""

    file: ModelFile

    @property
    @abstractmethod
    def source(self) -> bytes:
        """Return the content of the main file."""

    @abstractmethod
    def _compiled(self) -> reader.Program: ...

    def included(self) -> dict[str, Path]:
        """Return the files that the source includes, by the name under which it asks for each."""
        return {}

    @property
    def gdx_roles(self) -> Sequence[str]:
        """List the roles of the features' parameters that it loads from instance.gdx."""
        return ()

    def settings(self, variables: Sequence[str]) -> dict[str, str]:
        """Return the compile-time variables that make it unload these variables."""
        return {}

    def only_if_declared(self, variable: str, statements: list[str]) -> list[str]:
        """Guard statements about a sequence variable that the model may not have."""
        return statements

    def sketch(self) -> "GamsText":
        return self

    def matrix(self, allowance: Allowance) -> "Matrix":
        if (solve := self._compiled().first_model(allowance.seconds)) is None:
            raise ModelError(f"{self.file.name} ends before its solve statement")
        return solve.matrix


@dataclass(frozen=True, eq=False)
class ContractText(GamsText):
    """This file runs as it is. It loads the instance through the contract's files."""

    instance: Instance

    @property
    def source(self) -> bytes:
        return read_bytes(self.file.path)

    def included(self) -> dict[str, Path]:
        return includes.on_the_contract(self.file)

    @cached_property
    def gdx_roles(self) -> Sequence[str]:
        # Each data file loads all its symbols, used or not.
        return [
            role
            for name, roles in contract.GAMS_DATA_FILES.items()
            if includes.has_contract_file(self.file, name)
            for role in roles
        ]

    def only_if_declared(self, variable: str, statements: list[str]) -> list[str]:
        return [f"$ifThen %sequence% == {variable}", *statements, "$endIf"]

    def _compiled(self) -> reader.Program:
        symbols = contract.gams_data(self.instance, self.gdx_roles)
        data = {name.lower(): records for name, records in symbols.items()}
        try:
            program = reader.compile_file(
                self.file.path,
                includes=includes.contract_files(),
                read_gdx=lambda file: data if file == "instance.gdx" else None,
            )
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
    """This copy of a user's file holds our data itself. Each line knows where it came from."""

    lines: Sequence[tuple[str, Place]]
    foreign_places: Collection[Place] = ()

    def sketch(self) -> "AdaptedText":
        return replace(self, lines=[own for own in self.lines if own[1] not in self.foreign_places])

    @property
    def source(self) -> bytes:
        return "".join(f"{line}\n" for line, _ in self.lines).encode()

    def settings(self, variables: Sequence[str]) -> dict[str, str]:
        return {"results": ",".join(variables)} if variables else {}

    def _compiled(self) -> reader.Program:
        return reader.compile_lines(self.lines, self.file.path.parent)
