"""Execute an AMPL program: its declarations, its data and its commands."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.ampl import commands, records, syntax
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.evaluation import Evaluator
from rdl_bridge.modelling.ampl.frames import Frame, Scope
from rdl_bridge.modelling.ampl.generation import HINTS, OBJECTIVES, Generation, Problem, Switches
from rdl_bridge.modelling.ampl.program import Program
from rdl_bridge.modelling.ampl.store import NOTHING, Entries
from rdl_bridge.modelling.ampl.syntax import COMPOUND, Parsed, Statement
from rdl_bridge.modelling.keys import ABSENT, Keys
from rdl_bridge.modelling.outcome import Records, Solution
from rdl_bridge.modelling.protocols import Solve, StopRunningError
from rdl_bridge.modelling.tables import Table

_RELAXING = re.compile(r"options?\s+(?:(\w+)\.)?relax_integrality\s+(\d+)")
_PROBLEM = re.compile(r"problem\s+(\w+)\s*(?::([\w\s,]*))?")
_RESULTS = {
    "optimal": ("solved", 0),
    "infeasible": ("infeasible", 200),
    "unbounded": ("unbounded", 300),
    "no_solution": ("limit", 470),
}


def _is_part_of_a_problem(declaration: Declaration) -> bool:
    return declaration.kind in ("constraint", *OBJECTIVES) or (
        declaration.kind == "var" and not declaration.definition
    )


class Session:
    """In a session, the `given` data takes the place of the model's own. None leaves none."""

    def __init__(
        self, program: Program, given: Mapping[str, Table | None], allowance: Allowance
    ) -> None:
        self._program, self._given = program, given
        self.declarations: dict[str, Declaration] = {}
        self.evaluator = Evaluator(self.declarations, allowance)
        self._store, self._problem = self.evaluator.store, Problem()
        self._problems = {"Initial": self._problem}
        self._solved: dict[str, Table] = {}

    def run(self, solve: Solve) -> None:
        self._solve = solve
        with np.errstate(all="ignore"):
            for number, statement in enumerate(self._program.statements):
                if not self._load(number):
                    self._command(statement, Frame(Scope(statement, self.declarations)))

    def load_all(self) -> None:
        """Take all declarations and data, and of the commands only those that remove some."""
        for number, statement in enumerate(self._program.statements):
            if not self._load(number) and commands.keyword(statement) in (
                "reset",
                "delete",
                "purge",
            ):
                self._command(statement, Frame(Scope(statement, self.declarations)))

    def _load(self, number: int) -> bool:
        """Take a statement if it is a declaration or data, and say whether it was."""
        statement = self._program.statements[number]
        if statement.is_data:
            for name, table in self._program.tables(statement, self.declarations):
                if name not in self._given:
                    self._add_data(self.declarations[name], table, statement)
        elif declaration := self._program.declared.get(number):
            for other in self._problems.values():
                # What is declared joins only the current problem.
                if other is not self._problem and _is_part_of_a_problem(declaration):
                    other.outside.add(declaration.name)
            if self.declarations.setdefault(declaration.name, declaration) is not declaration:
                raise statement.error(f"{declaration.name} is declared twice")
            self._store.declare(declaration)
            if declaration.name in self._given:
                self.give(declaration, self._given[declaration.name])
        return statement.is_data or number in self._program.declared

    def give(self, declaration: Declaration, table: Table | None) -> None:
        self._store.clear([declaration.name])
        self._store.replaced.add(declaration.name)
        if table is not None:
            self._add_data(declaration, table, declaration.statement)

    def _add_data(self, declaration: Declaration, table: Table, statement: Statement) -> None:
        store, universe = self._store, self.evaluator.universe
        if declaration.definition and declaration.name not in store.replaced:
            raise statement.error(
                f"{declaration.name} is defined in the model, so it takes no data"
            )
        if table.default is not None:
            is_symbolic = "symbolic" in declaration.flags
            default = universe.code(table.default) if is_symbolic else float(table.default)
            store.defaults[declaration.name] = np.array([default])
        entries, known = (
            store.entries_of(declaration, table),
            store.data.get(declaration.name, NOTHING),
        )
        repeats = np.flatnonzero(known.keys.find(entries.keys.columns, entries.keys.size) != ABSENT)
        if len(repeats) and declaration.kind != "var":
            entry = store.spelled(declaration, entries.keys.columns, repeats[0])
            raise statement.error(f"{entry} has data already")
        store.assign(declaration, entries if entries.keys.size else known)

    def records(self) -> Records:
        """Give the records of the last solve, and those that sets and parameters have now."""
        inputs = (
            declaration
            for declaration in self.declarations.values()
            if declaration.kind in ("set", "param")
        )
        loaders = {
            declaration.name: partial(records.of, self.evaluator, declaration)
            for declaration in inputs
        }
        return loaders | {name: partial(self._solved.__getitem__, name) for name in self._solved}

    def _block(self, statements: Sequence[Statement], outer: Frame) -> str | None:
        """Execute some commands. Return `break` or `continue` if one of those ends them."""
        for statement in statements:
            if jump := self._command(statement, self._within(statement, outer)):
                return jump
        return None

    def _within(self, statement: Statement, outer: Frame) -> Frame:
        return replace(outer, scope=Scope(statement, self.declarations))

    def _command(self, statement: Statement, frame: Frame) -> str | None:
        word = commands.keyword(statement)
        self.evaluator.check_size(1, frame)
        if commands.is_report(statement):
            return None
        if statement.text in ("break", "continue"):
            return statement.text
        if word in ("exit", "quit"):
            raise StopRunningError
        if word in COMPOUND:
            return self._compound(statement, frame)
        actions = {
            **dict.fromkeys(commands.CHANGES, self._change),
            **dict.fromkeys(("option", "options"), self._option),
            **dict.fromkeys(("read", "table"), self._reading),
            **dict.fromkeys(("delete", "purge"), self._remove),
            "let": self._let,
            "problem": self._problem_statement,
            "reset": self._reset,
            "solve": self._solve_statement,
        }
        if word not in actions:
            raise statement.needs_ampl(f"`{word}`" if word else "a declaration within a command")
        actions[word](statement, frame)
        return None

    def _holds(self, condition: Statement, outer: Frame) -> bool:
        tree = self._program.tree(condition, "logic")
        return bool(self.evaluator.truth(tree, self._within(condition, outer))[0])

    def _compound(self, statement: Statement, frame: Frame) -> str | None:
        body, head, otherwise, before, after = self._program.compound(statement)
        if statement.word == "for" and head:
            indexing = self._program.tree(head, "over")
            rounds = self.evaluator.indexing.expand(indexing, self._within(head, frame)).frame
            for row in range(rounds.size):
                if self._block(body, rounds.take(np.array([row]))) == "break":
                    break
        elif statement.word == "repeat":
            while not before or self._holds(before.condition, frame) == before.goes_on_if:
                if self._block(body, frame) == "break":
                    break
                if after and self._holds(after.condition, frame) != after.goes_on_if:
                    break
        else:
            return self._block(
                body if not head or self._holds(head, frame) else otherwise or [], frame
            )
        return None

    def _problem_named(self, name: str, statement: Statement) -> Problem:
        if name not in self._problems:
            raise statement.needs_ampl(f"the problem {name}, which is indexed or not declared,")
        return self._problems[name]

    def _problem_statement(self, statement: Statement, frame: Frame) -> None:
        """Switch to a problem, or declare one. All that it does not list stays outside it."""
        if not (match := _PROBLEM.fullmatch(statement.text)):
            raise statement.needs_ampl("a `problem` with an indexing or an environment")
        if match[2] is not None or match[1] not in self._problems:
            listed = {
                self.evaluator.declared(name, frame).name for name in syntax.words(match[2] or "")
            }
            others = {
                name
                for name, declaration in self.declarations.items()
                if _is_part_of_a_problem(declaration)
            }
            self._problems[match[1]] = Problem({}, self._problem.is_relaxed, others - listed)
        self._problem = self._problem_named(match[1], statement)

    def _solve_statement(self, statement: Statement, frame: Frame) -> None:
        if name := statement.text.removeprefix("solve").strip():
            self._problem = self._problem_named(name, statement)
        for name in self._given.keys() & self.declarations.keys():
            if self._given[name] is not None:
                self._store.checked(self.declarations[name])
        generation = Generation(self.evaluator, self._problem)
        solution = self._solve(generation.matrix, generation.name)
        self._note_result(solution)
        if solution.values is not None:
            self._solved.update(generation.stored(solution))

    def _note_result(self, solution: Solution) -> None:
        is_done = solution.stop_reason == "finished" and solution.values is not None
        word, number = _RESULTS.get("optimal" if is_done else solution.status, ("limit", 400))
        known = self.evaluator.built_in
        known.update(solve_result=word, solve_result_num=number, solve_exitcode=0)
        known["_solve_elapsed_time"] = solution.seconds
        known["_total_solve_elapsed_time"] += solution.seconds

    def _option(self, statement: Statement, frame: Frame) -> None:
        if relaxing := _RELAXING.fullmatch(statement.text):
            problem = self._problem_named(relaxing[1], statement) if relaxing[1] else self._problem
            problem.is_relaxed = int(relaxing[2]) != 0
        elif option := commands.option_that_changes_the_problem(statement):
            raise statement.needs_ampl(option)

    def _reading(self, statement: Statement, frame: Frame) -> None:
        """Pass over a command that fetches data, if we were given all of that data."""
        filled = commands.filled_by(statement, self.declarations)
        if filled is not None and not (filled and filled <= self._given.keys()):
            raise statement.needs_ampl(f"`{statement.word}`, unless you give us what it reads,")

    def _reset(self, statement: Statement, frame: Frame) -> None:
        _, *what = syntax.words(statement.text)
        if what[:1] == ["data"]:
            self._store.clear(set(what[1:] or self.declarations) - self._given.keys())
        elif not what:
            self._forget(list(self.declarations))
        elif what[0] in ("option", "options"):
            self._problem.is_relaxed = False
        else:
            raise statement.needs_ampl(f"`reset {what[0]}`")

    def _remove(self, statement: Statement, frame: Frame) -> None:
        self._forget(commands.removed_by(statement, self.declarations))

    def _forget(self, names: Sequence[str]) -> None:
        self._store.clear(names)
        for name in names:
            del self.declarations[name]
            self._solved.pop(name, None)
            self._problem.switches.pop(name, None)

    def _target(
        self, indexing: Parsed, reference: Parsed, outer: Frame
    ) -> tuple[Declaration, Keys, Frame]:
        frame = self.evaluator.indexing.expand(indexing, outer).frame
        name, listed, _ = reference.children
        declaration = self.evaluator.declared(name, frame)
        return declaration, Keys(self.evaluator.subscripts(listed, frame), frame.size), frame

    def _let(self, statement: Statement, outer: Frame) -> None:
        indexing, reference, value = self._program.tree(statement, "let").children
        declaration, keys, frame = self._target(indexing, reference, outer)
        if (suffix := (reference.children[2] or "").removeprefix(".")) not in ("", *HINTS):
            raise statement.needs_ampl("`let` on a suffix")
        # To a row, `let` gives only a starting value.
        if not suffix and declaration.kind in ("set", "param", "var"):
            self._assign(declaration, keys, value, frame)

    def _assign(self, declaration: Declaration, keys: Keys, value: Parsed, frame: Frame) -> None:
        if declaration.definition and declaration.name not in self._store.replaced:
            raise frame.error(
                f"{declaration.name} is defined in the model, so `let` cannot change it"
            )
        if keys.size:
            self._store.bound(declaration, keys.columns, keys.size, frame)
            values = self._store.evaluated_for(declaration, value, frame)
            # Of several values for one entry, the last holds.
            last = (
                keys.size - 1 - Keys([c[::-1] for c in keys.columns], keys.size).distinct()[0][::-1]
            )
            self._store.assign(
                declaration, Entries(Keys([c[last] for c in keys.columns], len(last)), values[last])
            )

    def _change(self, statement: Statement, outer: Frame) -> None:
        """Execute `fix`, `unfix`, `drop`, `restore` or `objective`."""
        word, indexing, reference, value = self._program.tree(statement, "change").children
        declaration, keys, frame = self._target(indexing, reference, outer)
        kinds = {"objective": OBJECTIVES, "fix": ("var",), "unfix": ("var",)}
        if declaration.kind not in kinds.get(word, ("constraint", *OBJECTIVES)):
            raise statement.error(
                f"`{word}` does not apply to the {declaration.kind} {declaration.name}"
            )
        if value:
            self._assign(declaration, keys, value, frame)
        switches, is_off = self._problem.switches, word in ("fix", "drop")
        if declaration.name in self._problem.outside:
            self._problem.outside.remove(declaration.name)
            switches[declaration.name] = Switches(True)
        if word == "objective":
            objectives = (other for other in self.declarations.values() if other.kind in OBJECTIVES)
            switches.update({other.name: Switches(True) for other in objectives})
        if keys.size and not keys.columns:
            switches[declaration.name] = Switches(is_off)
        elif keys.size:
            self._store.bound(declaration, keys.columns, keys.size, frame)
            known = switches.setdefault(declaration.name, Switches())
            known.exceptions = known.exceptions.updated(Entries(keys, np.full(keys.size, is_off)))
