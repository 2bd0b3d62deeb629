"""List the statements of an AMPL file and of those that it names, in the order of execution."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.ampl import commands, syntax
from rdl_bridge.modelling.ampl.syntax import Statement
from rdl_bridge.modelling.files import read_text

_DATA_WORDS = ("set", "param", "var")
_DEEPEST_FILES = 20


class MissingFileError(ModelError):
    """A file that a script names does not exist."""


@dataclass
class Source:
    """A source reads files, and keeps their `texts`. `files` has all but the main one.

    Both are by the name under which a file is asked for.
    """

    path: Path
    files: dict[str, Path] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    has_file_commands: bool = False

    def statements(self, is_data: bool = False) -> Iterator[Statement]:
        for statement in self._of_file(self.path, self.path.name, is_data, depth=0):
            if commands.keyword(statement) in ("quit", "exit"):
                return
            yield statement

    def _of_file(self, path: Path, name: str, is_data: bool, depth: int) -> Iterator[Statement]:
        self.texts[name] = read_text(path)
        for statement in syntax.statements(self.texts[name], name):
            word = commands.keyword(statement)
            if word == "end":
                return
            if word in commands.FILE_WORDS:
                self.has_file_commands = True
                is_data = word == "data" or (word == "include" and is_data)
                if argument := statement.text.removeprefix(word).strip():
                    yield from self._of_named_file(statement, argument, is_data, depth)
                    is_data = is_data and word == "include"
            else:
                is_data = is_data and statement.word in _DATA_WORDS
                yield statement._replace(is_data=is_data)

    def _of_named_file(
        self, statement: Statement, argument: str, is_data: bool, depth: int
    ) -> Iterator[Statement]:
        if argument.startswith("("):
            # Only running the script can tell which file this is.
            yield statement
            return
        name = syntax.unquoted(argument) if argument[0] in "'\"" else argument
        path = self.path.parent / name
        if not os.path.isfile(path):
            raise MissingFileError(
                *statement.error(f"`{statement.word}` finds no file {name}").args
            )
        if depth == _DEEPEST_FILES:
            raise statement.error(f"{name} includes itself")
        self.files[name] = path
        yield from self._of_file(path, name, is_data, depth + 1)


def with_solve(statements: list[Statement], main: str) -> list[Statement]:
    """Make sure that a program solves, and that it does so once it has its data.

    MathProg puts its data below the solve, and a model that holds a solve may be given its data
    afterwards. In a script that goes on to change the problem, such data is meant for later.
    """
    solves = [n for n, statement in enumerate(statements) if commands.holds(statement, "solve")]
    if not solves:
        return [*statements, Statement("solve", "solve", range(0), main, 1)]
    solve, rest = statements[solves[0]], statements[solves[0] + 1 :]
    data = [statement for statement in rest if statement.is_data]
    is_its_data = all(statement.file == solve.file or solve.file != main for statement in data)
    inputs = [
        statement for statement in rest if statement.word in ("set", "param") or statement.is_data
    ]
    others = (
        statement
        for statement in rest
        if not (statement.word in ("set", "param") or statement.is_data)
    )
    if data and is_its_data and solve.word == "solve" and all(map(commands.is_report, others)):
        return [*statements[: solves[0]], *inputs, solve]
    return statements
