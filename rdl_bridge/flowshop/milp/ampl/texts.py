"""Join an AMPL model and an instance's data: its declarations, data and commands, and one solve."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path

from rdl_bridge.errors import ContractError
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.ampl.script import Script
from rdl_bridge.instance import Instance
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.ampl import source
from rdl_bridge.modelling.ampl.program import Program
from rdl_bridge.modelling.ampl.syntax import NeedsAmplError, Statement
from rdl_bridge.modelling.ampl.texts import AmplText
from rdl_bridge.modelling.files import ModelFile, read_bytes
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.tables import Table


def on_the_contract(
    file: ModelFile, instance: Instance, feature_roles: Collection[str]
) -> AmplText:
    script = _script_of(file.path, read_bytes(file.path))
    return adapted(file, script, contract.ampl_tables(instance, feature_roles))


@lru_cache(maxsize=16)
def _script_of(path: Path, content: bytes) -> Script:
    """Read a file of declarations. `content` is only there so that the cache notices a change."""
    return Script(path)


def adapted(
    file: ModelFile, script: Script, data: Mapping[str, Table | None], as_sketch: bool = False
) -> AmplText:
    if script.objective is None:
        faults = (
            declaration.fault for declaration in script.declarations.values() if declaration.fault
        )
        raise next(
            faults, ContractError("it needs one objective to minimize, and has 0", file.name)
        )
    return (_Sketch if as_sketch else AmplText)(file, _program(script, frozenset(data)), data)


@lru_cache(maxsize=16)
def _program(script: Script, replaced: frozenset[str]) -> Program:
    statements = [declaration.statement for declaration in script.declarations.values()]
    for statement, group in groupby(script.data, key=lambda given: given.statement):
        together = list(group)
        kept = [
            statement._replace(text=given.as_statement()[:-1])
            for given in together
            if given.name not in replaced
        ]
        statements += [statement] if len(kept) == len(together) else kept
    statements += _commands(script, replaced)
    return Program(source.with_solve(statements, script.path.name), script.sources)


def _commands(script: Script, replaced: frozenset[str]) -> Iterator[Statement]:
    """Yield the commands that are to run after the data."""
    for step in script.steps:
        statement, kept = step.statement, step.targets - replaced
        if step.is_data and not kept & script.used:
            continue
        if step.word in ("read", "table") or (step.is_data and kept != step.targets):
            raise statement.error(
                f"`{step.word}` gives data to {min(kept or step.targets)}, in a way that we "
                "cannot keep beside ours. Give it in a data statement"
            )
        later = script.history[script.history.index(step) + 1 :]
        read = script.closure(step.mentions) - replaced
        if any(getattr(entry, "name", None) in read for entry in later):
            raise statement.error(f"`{step.word}` must come after the data that it concerns")
        yield statement


class _Sketch(AmplText):
    """A sketch leaves out each statement that only AMPL itself takes."""

    def matrix(self, allowance: Allowance) -> Matrix:
        faulty = {
            declaration.statement
            for declaration in self.program.declared.values()
            if declaration.fault
        }
        statements = [statement for statement in self.program.statements if statement not in faulty]
        text = replace(self, program=Program(statements, self.program.texts)) if faulty else self
        while True:
            try:
                return AmplText.matrix(text, allowance)
            except NeedsAmplError as error:
                culprit = error.statement
                if culprit not in statements or culprit.word == "solve":
                    raise
                statements = [statement for statement in statements if statement != culprit]
                text = replace(self, program=Program(statements, self.program.texts))
