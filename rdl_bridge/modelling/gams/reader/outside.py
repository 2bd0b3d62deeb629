"""Compile what reaches outside a program: commands of the system, and GDX files."""

import math
import re
import time
import warnings
from functools import partial

from rdl_bridge.errors import InputWarning
from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.dollar_conditions import unquoted
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.given import Given
from rdl_bridge.modelling.gams.reader.place import Place, Statement
from rdl_bridge.modelling.gams.reader.symbols import Symbol, SymbolTable
from rdl_bridge.modelling.gams.reader.system_commands import names_file
from rdl_bridge.modelling.tables import Table

_CALL = re.compile(r"\$\s*(?:hidden)?call(\.\w+)?\s+(.*)", re.IGNORECASE | re.DOTALL)
# These only write files or settings, which we leave unwritten.
_WRITES = re.compile(
    r"\$\s*((on)?put[sv]?|(on)?echo[nsv]?|gdxout|gdxunload|unload|rmdir|(set|drop)env)\b",
    re.IGNORECASE,
)
_SAVED_POINT = re.compile(r".*_p[0-9]*(\.gdx)?", re.IGNORECASE)


class Outside:
    """`unmade` has the text of each statement that would have made files, had we carried it out."""

    def __init__(self, files: Files, symbols: SymbolTable, given: Given, deadline: float) -> None:
        self._files, self._symbols, self._given, self._deadline = files, symbols, given, deadline
        self.unmade: list[str] = []
        self._unmade_at_execution: list[str] = []

    def _seconds(self) -> float | None:
        return None if math.isinf(self._deadline) else max(self._deadline - time.monotonic(), 0)

    def takes(self, line: Statement) -> bool:
        """Deal with a dollar control option if it runs a command or writes a file."""
        commands = self._files.commands
        if call := _CALL.match(line.text):
            commands.call(unquoted(call[2]), line.places[0], self._seconds())
            self.unmade += [] if commands.are_allowed else [line.text]
        elif _WRITES.match(line.text) and "gdx" in line.text[:10].lower():
            self._unmade_at_execution.append(line.text)
            self.unmade.append(line.text)
        return bool(call or _WRITES.match(line.text))

    def is_unmade(self, file: str) -> bool:
        return any(names_file(command, file) for command in self.unmade)

    def command(self, text: str, domain: nodes.Domain) -> nodes.Command:
        commands = self._files.commands
        self._unmade_at_execution += [] if commands.are_allowed else [text]
        return nodes.Command(
            lambda: commands.execute(unquoted(text), domain.place, self._seconds()), domain
        )

    def note_unload(self, file: str) -> None:
        self._unmade_at_execution.append(file)

    def check_fresh(self, file: str, place: Place) -> None:
        """Refuse a GDX file that the program itself would have written by now."""
        if any(names_file(unmade, file) for unmade in self._unmade_at_execution):
            raise place.unsupported(f"loading {file}, which the program or its commands make,")
        if self.is_unmade(file):
            cause = f"{file} is made by a command, which we do not run without --allow-commands"
            if not self._files.find(file, ".gdx", place):
                raise place.error(cause)
            warnings.warn(InputWarning(f"{place}: {cause}, so it is read as it is"), stacklevel=1)

    def load(
        self, file: str, names: list[str | None], is_point: bool, has_solved: bool, place: Place
    ) -> nodes.Load:
        """`names` has each symbol, and after it its name in the file or None."""
        self.check_fresh(file, place)
        if has_solved and _SAVED_POINT.fullmatch(file):
            raise place.unsupported(f"loading {file}, which an earlier solve may have saved,")
        stored = {
            self._symbols.need(str(name), place): stored_name or str(name)
            for name, stored_name in zip(names[::2], names[1::2])
        }
        if not stored:
            kinds = (
                ("variable", "equation")
                if is_point
                else ("set", "parameter", "variable", "equation")
            )
            everything = dict.fromkeys(self._symbols.by_name.values())
            in_file = self._files.gdx(file, place).symbols
            stored = {
                symbol: symbol.name
                for symbol in everything
                if symbol.kind in kinds
                and symbol.name.lower() in in_file
                and not symbol.used_as_domain
            }
        stored = {symbol: name for symbol, name in stored.items() if symbol not in self._given}
        for symbol in stored:
            if symbol.used_as_domain or (is_point and symbol.kind not in ("variable", "equation")):
                raise place.unsupported(f"loading the {symbol.kind} {symbol.name} in this way")
            symbol.assigned = True
        return nodes.Load(
            partial(self._tables, file, stored, place), tuple(stored), is_point, place
        )

    def _tables(self, file: str, stored: dict[Symbol, str], place: Place) -> dict[Symbol, Table]:
        in_file, tables = self._files.gdx(file, place).symbols, {}
        for symbol, name in stored.items():
            if (stored_symbol := in_file.get(name.lower())) is None:
                raise place.error(f"{name} is not in {file}")
            if (stored_symbol.kind, len(stored_symbol.domain)) != (
                symbol.kind,
                symbol.dimension or 0,
            ):
                raise place.unsupported(f"loading {name}, which has another form in {file},")
            tables[symbol] = stored_symbol.table
        return tables
