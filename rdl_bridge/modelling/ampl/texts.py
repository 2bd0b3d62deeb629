"""Join an AMPL program and its data, to run it here or to hand it to AMPL."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

from rdl_bridge.errors import ModelError, OutOfTimeError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.ampl import commands, ordering, shapes, syntax
from rdl_bridge.modelling.ampl.data import spelled_number
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.program import Program, read_data
from rdl_bridge.modelling.ampl.session import Session
from rdl_bridge.modelling.ampl.syntax import COMPOUND, Statement
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.outcome import Records, Solution
from rdl_bridge.modelling.protocols import CutShortError, Solve, StopRunningError
from rdl_bridge.modelling.tables import VALUE, Label, Table

# The solver and its settings come from the bridge.
_SOLVER_OPTION = re.compile(r"options?\s+(solver|\w+_options)\b[^,]*")


class Step(NamedTuple):
    """This is one thing for AMPL to do."""

    kind: Literal["declarations", "data", "commands", "solve"]
    content: str = ""


@dataclass(frozen=True, eq=False)
class AmplText:
    """A symbol whose `data` is None loses its own, and gets no other."""

    file: ModelFile
    program: Program
    data: Mapping[str, Table | None]
    allows_commands: bool = False

    def prepare(self) -> None:
        syntax.prepare()

    def run(self, solve: Solve, allowance: Allowance) -> Records:
        session = Session(self.program, self.data, allowance)
        try:
            with suppress(StopRunningError):
                session.run(solve)
        except OutOfTimeError as error:
            raise CutShortError(str(error), session.records()) from None
        return session.records()

    def matrix(self, allowance: Allowance) -> Matrix:
        warnings_given = []

        def keep(matrix: Matrix, name: str) -> Solution:
            warnings_given.append(matrix)
            raise StopRunningError

        self.run(keep, allowance)
        if not warnings_given:
            raise ModelError(f"{self.file.name} ends before its solve statement")
        return warnings_given[0]

    @property
    def reads_files(self) -> bool:
        """Say whether AMPL itself will look for files beside the model."""
        words = ("read", "table", *commands.FILE_WORDS)
        return any(commands.holds(statement, *words) for statement in self.program.statements)

    def steps(self) -> Iterator[Step]:
        """List what AMPL is to do. Steps of one kind that follow each other are joined."""
        for kind, group in groupby(self._steps(), lambda step: step.kind):
            steps = list(group)
            yield from steps if kind == "solve" else [_joined(steps)]

    def _steps(self) -> Iterator[Step]:
        """Our tables go in just before the first command that follows their declarations."""
        declared, known, waiting = self.program.declared, dict[str, Declaration](), list[str]()

        def kind(number: int) -> str:
            statement = self.program.statements[number]
            if statement.is_data or number in declared:
                return "data" if statement.is_data else "declarations"
            return "solve" if statement.text == "solve" else "commands"

        for name, group in groupby(range(len(self.program.statements)), kind):
            numbers = list(group)
            statements = [self.program.statements[number] for number in numbers]
            if name == "declarations":
                added = [declared[number] for number in numbers]
                known |= {declaration.name: declaration for declaration in added}
                waiting += [
                    declaration.name for declaration in added if declaration.name in self.data
                ]
                yield Step(
                    "declarations", declarations_text(added, self.program.texts, self.data, known)
                )
            elif name == "data":
                yield Step("data", data_text(statements, known, self.data))
            else:
                tables = ((known[symbol], self.data[symbol]) for symbol in waiting)
                if listed := "".join(
                    table_text(declaration, table, known) for declaration, table in tables if table
                ):
                    yield Step("data", f"data;\n{listed}")
                waiting = []
                if name == "solve":
                    yield from [Step("solve")] * len(numbers)
                elif text := "".join(self._commands(statements, known)):
                    yield Step("commands", text)

    def _commands(self, statements: Iterable[Statement], known: Collection[str]) -> Iterator[str]:
        for statement in statements:
            if commands.holds(statement, *commands.OF_THE_SYSTEM) and not self.allows_commands:
                raise statement.error(
                    "this runs a command of the system, which we do only with --allow-commands"
                )
            is_option = _SOLVER_OPTION.fullmatch(statement.text)
            if is_option and (option := commands.option_that_changes_the_problem(statement)):
                raise statement.error(f"{option} changes the problem: pass it by --solver-option")
            is_reading = commands.keyword(statement) in ("read", "table")
            filled = commands.filled_by(statement, known) if is_reading else None
            if not (is_option or (filled and filled <= self.data.keys())):
                yield command_text(statement)


def _joined(steps: list[Step]) -> Step:
    first, *others = steps
    return Step(
        first.kind, first.content + "".join(step.content.removeprefix("data;\n") for step in others)
    )


def command_text(statement: Statement) -> str:
    is_block = statement.word in COMPOUND and statement.text.endswith("}")
    return statement.text + ("\n" if is_block else ";\n")


def data_text(
    statements: Iterable[Statement], known: Mapping[str, Declaration], replaced: Collection[str]
) -> str:
    """Write data statements, less what they give to the symbols that are `replaced`."""
    lines = ["data;"]
    for statement in statements:
        may_be_replaced = any(word in replaced for word in syntax.words(statement.text))
        together = read_data(statement, known, skips_unknown=True) if may_be_replaced else []
        if any(given.name in replaced for given in together):
            lines += [given.as_statement() for given in together if given.name not in replaced]
        else:
            lines.append(f"{statement.text};")
    return "\n".join(lines) + "\n"


def spelled_label(label: Label) -> str:
    if isinstance(label, str):
        return syntax.quoted(label).replace("\n", "\\\n")
    return spelled_number(label)


def table_text(declaration: Declaration, table: Table, known: Mapping[str, Declaration]) -> str:
    """Write a table as data statements. Every string is quoted, so none can be taken for code."""
    columns = [labels.mapped(spelled_label).tolist() for labels in table.labels]
    if declaration.kind == "param":
        default = "" if table.default is None else f" default {spelled_label(table.default)}"
        rows = zip(*columns, map(spelled_label, table.columns[VALUE].tolist()))
        listed = "".join("\n  " * bool(columns) + " " + " ".join(row) for row in rows)
        return f"param {declaration.name}{default} :={listed};\n" if listed or default else ""
    size = shapes.dimension(declaration.indexing, known) if declaration.indexing else 0
    members: dict[tuple[str, ...], list[str]] = {
        tuple(map(spelled_label, at)): [] for at in table.empty_sets
    }
    for row in zip(*columns):
        member = ",".join(row[size:])
        members.setdefault(row[:size], []).append(f"({member})" if row[size + 1 :] else member)
    return "".join(
        f"set {declaration.name}{'[' + ','.join(at) + ']' if at else ''} "
        f":= {' '.join(listed_members)};\n"
        for at, listed_members in (members or ({} if size else {(): []})).items()
    )


def declarations_text(
    declarations: Iterable[Declaration],
    texts: Mapping[str, str],
    replaced: Collection[str],
    known: Mapping[str, Declaration],
) -> str:
    """Write the user's own text, less the definitions that our data replaces.

    Comments stay, and so do the line numbers of the file that holds the model.
    """
    parts, file, at = [], "", 0
    for declaration in declarations:
        statement = declaration.statement
        source = texts[statement.file]
        if statement.file != file or statement.span.start < at:
            file, at = statement.file, 0
        between = source[at : statement.span.start]
        is_comment = not any(syntax.statements(between, file))
        parts.append(between if is_comment else "\n" * max(1, between.count("\n")))
        text = source[statement.span.start : statement.span.stop]
        parts.append(
            _without_definition(declaration, text, known) if declaration.name in replaced else text
        )
        at = statement.span.stop
    rest = texts[file][at:] if file else ""
    return "".join(parts) + (rest if rest and not any(syntax.statements(rest, file)) else "\n")


def _without_definition(
    declaration: Declaration, text: str, known: Mapping[str, Declaration]
) -> str:
    """Take a definition out of a declaration. A set keeps the order and the size that it gave."""
    if (attribute := declaration.defining_attribute) is None:
        return text
    start, stop = attribute.meta.start_pos, attribute.meta.end_pos
    before = declaration.statement.text[:start].rstrip()
    start = len(before) - 1 if before.endswith(",") else start
    kept = ""
    if (
        declaration.kind == "set"
        and not declaration.attribute("ordering")
        and ordering.order_of(declaration.definition, known)
    ):
        kept = " ordered"
    elif (
        declaration.kind == "set"
        and len(declaration.attributes) == 1
        and (size := shapes.dimension_of(declaration, known)) > 1
    ):
        kept = f" dimen {size}"
    return text[:start] + kept + "\n" * text.count("\n", start, stop) + text[stop:]
