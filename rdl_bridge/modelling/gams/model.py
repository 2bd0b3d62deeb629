"""Describe a GAMS model as its files have it, and give it other data."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile
from pathlib import Path, PurePath

import numpy as np

from rdl_bridge.errors import InputError, ModelError
from rdl_bridge.modelling import overwriting
from rdl_bridge.modelling.files import Access, ModelFile, read_bytes
from rdl_bridge.modelling.gams import reader, texts
from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.compiler import Compiler
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.given import Given
from rdl_bridge.modelling.gams.reader.symbols import ArrayData, Symbol
from rdl_bridge.modelling.gams.texts import DataForm, GamsText
from rdl_bridge.modelling.gams.whole_program import WholeProgram, runs_commands
from rdl_bridge.modelling.keys import ABSENT, Keys
from rdl_bridge.modelling.overwriting import Assignment
from rdl_bridge.modelling.protocols import ANY_LABEL, Axis, Declared, Origin
from rdl_bridge.modelling.tables import VALUE, Data, Label, Labels, Table, label_text

_KINDS = ("set", "parameter", "variable", "equation")


class GamsModel:
    """A model that lacks data is read leniently, which shows its declarations all the same.

    If even that fails, it has no `symbols` that we know of, but GAMS itself may run it.
    """

    def __init__(self, file: ModelFile, access: Access, deadline: float = math.inf) -> None:
        self.file, self._access = file, access
        self._files = Files(file.path.parent, access.root, allows_commands=access.allows_commands)
        self._whole: reader.Program | None = None
        self._fault: ModelError | None = None
        try:
            self._program = self._whole = reader.compile_file(
                file.path, self._files, None, deadline
            )
        except ModelError:
            compiler = Compiler(self._files, None, deadline, lacks_data=True)
            try:
                self._program = compiler.program(lambda source: source.read_all(file.path))
            except ModelError as error:
                self._fault = error

    @property
    def program(self) -> reader.Program:
        if self._fault:
            raise self._fault
        return self._program

    @property
    def paths(self) -> list[Path]:
        return [self.file.path, *self._files.asked.values()]

    @property
    def has_one_solve(self) -> bool:
        steps = () if self._fault else self.program.steps
        return sum(map(nodes.may_solve, nodes.all_steps(steps))) == 1 and any(
            map(nodes.may_solve, steps)
        )

    @property
    def solves_once(self) -> bool:
        if not self.has_one_solve:
            return False
        _, *later = dropwhile(lambda step: not nodes.may_solve(step), self.program.steps)
        return not any(symbol.kind == "variable" for symbol in nodes.symbols_assigned(later))

    @cached_property
    def symbols(self) -> dict[str, Declared]:
        table = self.program.symbols
        users_symbols = (
            symbol
            for symbol in dict.fromkeys(table.by_name.values())
            if symbol is not table.everything
        )
        return {
            symbol.name: self._described(symbol)
            for symbol in users_symbols
            if symbol.kind in _KINDS
        }

    def find(self, name: str) -> Declared | None:
        symbol = self.program.symbols.find(name)
        return self.symbols.get(symbol.name) if symbol else None

    def _symbol(self, name: str) -> Symbol:
        return self.program.symbols.by_name[name.lower()]

    def _described(self, symbol: Symbol) -> Declared:
        domain = (None,) if symbol.domain is None and symbol.kind == "set" else symbol.domain or ()
        titles = symbol.index_names or [ANY_LABEL] * len(domain)
        axes = (
            Axis(title, over.name, 0, (over.name,)) if over else Axis(ANY_LABEL)
            for title, over in zip(titles, domain)
        )
        return Declared(
            symbol.name,
            symbol.kind,  # type: ignore[arg-type]
            tuple(axes),
            symbol.text,
            self._origin(symbol) if symbol.kind in ("set", "parameter") else "",
            is_used=symbol.name in self._used,
            is_discrete=symbol.subtype in ("binary", "integer"),
            labels_read=self._labels_read.get(symbol, {}),
        )

    @cached_property
    def _labels_read(self) -> dict[Symbol, dict[int, list[Label]]]:
        """Collect the quoted labels at indices over the universe, where GAMS checks nothing."""
        by_symbol: dict[Symbol, dict[int, list[Label]]] = {}
        trees = (
            expression
            for step in self._steps_to_last_solve
            for expression in nodes.expressions(step)
        )
        for part in (part for tree in trees for part in nodes.walk(tree)):
            if isinstance(part, nodes.Lookup) and part.symbol.kind == "parameter":
                for n, (index, over) in enumerate(zip(part.indices, part.symbol.domain or ())):
                    if isinstance(index, int) and over is None:
                        label = self.program.symbols.universe.labels[index]
                        by_symbol.setdefault(part.symbol, {}).setdefault(n, []).append(label)
        return by_symbol

    def _origin(self, symbol: Symbol) -> Origin:
        if symbol.sources or (symbol.data is None and symbol.assigned):
            return "computed"
        return "missing" if symbol.data is None else "own"

    def own_table(self, symbol: Declared) -> Table | None:
        original = self._symbol(symbol.name)
        if not original.data or original.sources:
            return None
        data, labels = ArrayData.of(original.data), self.program.symbols.universe.labels
        columns = {VALUE: data.numbers} if original.kind == "parameter" else {}
        return Table(tuple(Labels(labels, codes) for codes in data.columns), len(data), columns)

    @cached_property
    def _steps_to_last_solve(self) -> list[nodes.Step]:
        steps = list(self.program.steps)
        while steps and not any(map(nodes.may_solve, nodes.all_steps(steps[-1:]))):
            steps.pop()
        return list(nodes.all_steps(steps))

    @cached_property
    def _assignments(self) -> list[Assignment]:
        """List what gives values to a symbol, up to the last solve."""
        return [
            assignment for step in self._steps_to_last_solve for assignment in _assignments(step)
        ]

    @cached_property
    def _used(self) -> set[str]:
        steps = nodes.all_steps(self.program.steps)
        used = {
            symbol.name
            for step in steps
            for node in nodes.expressions(step)
            for symbol in nodes.symbols_in(node)
        }
        solved = (
            name
            for assignment in self._assignments
            for name in (assignment.target, *assignment.reads)
        )
        domains = (
            over.name
            for name in (*used, *solved)
            if (symbol := self.program.symbols.find(name))
            for over in symbol.domain or ()
            if over
        )
        return used.union(domains, *(assignment.reads for assignment in self._assignments))

    def members(self, symbol: Declared, data: Data) -> list[Sequence[Label] | None]:
        return [self._members(axis.set, data) if axis.set else None for axis in symbol.axes]

    def _members(self, name: str, data: Data) -> Sequence[Label] | None:
        if name in data:
            return data[name].labels[0].tolist()
        symbol = self._symbol(name)
        if symbol.data is None:
            return None
        if any(source.name in data for source in symbol.sources):
            return None
        return [self.program.symbols.universe.labels[number] for (number,) in sorted(symbol.data)]

    def identity(self, label: Label) -> Label:
        return label.rstrip().lower()

    def new_label(self, label: Label, is_from_text: bool) -> Label:
        return label_text(label)

    def text(self, data: Data, given: Collection[str]) -> "ProgramText":
        order: list[str] = []
        if data:
            overwriting.refuse(self._assignments, given)
            data = {name: self._with_default(self.symbols[name], data) for name in data}
            order = self._label_order(data)
        return ProgramText(
            self.file,
            self._files,
            data,
            order,
            None if data else self._whole,
            allows_commands=self._access.allows_commands,
        )

    def _with_default(self, symbol: Declared, data: Data) -> Table:
        """List the entries that a table gives by its default, as GAMS has none but 0."""
        table = data[symbol.name]
        if not table.default:
            return table
        axes = [member for member in self.members(symbol, data) if member is not None]
        if len(axes) < len(symbol.axes):
            raise InputError(f"{symbol} is over no fixed sets, so it cannot take a default")
        codes = [index.ravel() for index in np.indices([len(axis) for axis in axes])]
        places = [{label: n for n, label in enumerate(axis)} for axis in axes]
        listed = [
            np.array([place[label] for label in labels.tolist()], np.int64)
            for place, labels in zip(places, table.labels)
        ]
        at = Keys(listed, table.size).find(codes, size := math.prod(map(len, axes)))
        values = np.where(at == ABSENT, table.default, np.r_[table.columns[VALUE], 0][at])
        return Table(tuple(map(Labels, axes, codes)), size, {VALUE: values})

    def _label_order(self, data: Data) -> list[str]:
        """Find an order of all labels in which each of the user's sets keeps its own."""
        roots = [
            symbol.name
            for symbol in self.symbols.values()
            if symbol.kind == "set" and symbol.axes == (Axis(ANY_LABEL),)
        ]
        if data.keys().isdisjoint(roots):
            return []
        steps = nodes.all_steps(self.program.steps)
        ordered = {symbol.name for step in steps for symbol in nodes.ordered_sets(step)}
        members = {name: self._members(name, data) or () for name in roots}
        for names in (roots, [name for name in roots if name in ordered]):
            if (order := texts.label_order(members[name] for name in names)) is not None:
                # Sets whose order matters come first, and may share labels with the others.
                return order or (
                    [] if names is roots else [label for name in names for label in members[name]]
                )
        raise InputError(
            f"GAMS keeps all labels in one order, and no order suits all of {', '.join(names)}, "
            "which share labels. List those labels in the same order in each set"
        )


def _assignments(step: nodes.Step) -> Iterator[Assignment]:
    reads = frozenset(
        symbol.name
        for node in nodes.expressions(step)
        for symbol in nodes.symbols_in(node, with_slots=False)
    )
    match step:
        case nodes.Assignment(target=nodes.Lookup(symbol=symbol)):
            yield Assignment(symbol.name, reads, str(step.domain.place))
        case nodes.For():
            yield Assignment(step.counter.name, reads, str(step.place))
        case nodes.Load() if not step.is_point:
            yield from (Assignment(symbol.name, reads, None) for symbol in step.targets)
        case nodes.Clear():
            yield Assignment(step.symbol.name, reads, str(step.place))
        case nodes.Projection():
            yield Assignment(step.target.name, frozenset([step.source.name]), str(step.place))
        case nodes.Solve():
            yield from (
                Assignment(symbol.name, reads, None) for symbol in nodes.symbols_assigned([step])
            )


@dataclass(frozen=True, eq=False)
class ProgramText(GamsText):
    """This is a whole program. With its own data it has been compiled already."""

    program: reader.Program | None = None

    def compiled(self, deadline: float = math.inf) -> reader.Program:
        return self.program or super().compiled(deadline)

    def for_gams(self, form: DataForm = "gdx") -> tuple[bytes, dict[str, bytes]]:
        """Give the user's own files if nothing in them must change, and else one flat text."""
        main = read_bytes(self.file.path)
        below = {name: path for name, path in self.files.asked.items() if _is_below(name)}
        beside = {name: read_bytes(path) for name, path in below.items()}
        has_commands = not self.allows_commands and any(
            map(runs_commands, (main, *beside.values()))
        )
        if not (self.data or has_commands) and len(below) == len(self.files.asked):
            return main, beside
        whole = WholeProgram(self.file.path, self.files, Given(self.data, self.label_order))
        lines = texts.rewritten(list(whole.parts()), self.data, self.label_order, form)
        source = texts.as_source(lines)
        if form != "text":
            return source, beside
        # An export needs no includes, as they are written out, but must have its GDX files with it.
        beside = {
            name: content for name, content in beside.items() if name.lower().endswith(".gdx")
        }
        for number, path in enumerate(dict.fromkeys(self.files.asked.values())):
            if (opening := f'$gdxIn "{path}"'.encode()) in source:
                copy = next((name for name in beside if below[name] == path), f"data{number}.gdx")
                source = source.replace(opening, f'$gdxIn "{copy}"'.encode())
                beside[copy] = read_bytes(path)
        return source, beside


def _is_below(name: str) -> bool:
    """Say whether a copy under this name, in another folder, would be found in the same way."""
    return (
        "\\" not in name and not PurePath(name).is_absolute() and ".." not in PurePath(name).parts
    )
