"""Sort what the user gives by symbol, and open the files among it."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rdl_bridge.common.wording import some, unknown
from rdl_bridge.errors import InputError, InputWarning, SolveError
from rdl_bridge.modelling.ampl import commands, data, source
from rdl_bridge.modelling.ampl.syntax import Statement
from rdl_bridge.modelling.data import grids, numbers
from rdl_bridge.modelling.gams import gdx
from rdl_bridge.modelling.protocols import Declared, ParsedModel
from rdl_bridge.modelling.tables import ATTRIBUTES, Table

ABOUT = "about this run"
"""This is the title of the sheet, or the file, in which a saved result has its status."""
LONGEST_SHEET_TITLE = 31
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class Ready(NamedTuple):
    """This table needs no layout worked out. `titles` may say which index each column is."""

    table: Table
    place: str
    is_from_text: bool = False
    titles: Sequence[str] = ()


@dataclass
class Inputs:
    """These are the `values` by symbol, the `paths` that were read, and their `commands`."""

    values: dict[str, Any] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    commands: list[Statement] = field(default_factory=list)

    def __or__(self, newer: "Inputs") -> "Inputs":
        return Inputs(
            self.values | newer.values, self.paths + newer.paths, self.commands + newer.commands
        )


def gathered(given: Any, model: ParsedModel) -> Inputs:
    """Take a mapping, a container, the path of a file or a folder, or a list of these."""
    reader = _Reader(model)
    for part in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        reader.add(part)
    return reader.inputs


def takes_data(name: object, model: ParsedModel, place: str = "") -> Declared:
    symbol = model.find(name) if isinstance(name, str) else None
    if symbol and symbol.origin:
        return symbol
    known = [declared.name for declared in model.symbols.values() if declared.origin]
    cause = (
        f"the {symbol.kind} {symbol.name} takes no data"
        if symbol
        else unknown("set or parameter", str(name), known)
    )
    raise InputError(f"{place or model.file.name}: {cause}")


class _Reader:
    def __init__(self, model: ParsedModel) -> None:
        self._model, self.inputs = model, Inputs()
        self._whole_sources: dict[str, str] = {}

    def add(self, part: Any) -> None:
        if isinstance(part, str | os.PathLike):
            self._add_all(self._of_path(Path(part)), str(part))
        elif _is_of_gams(part) and hasattr(part, "addSet"):
            self._add_all(_of_stored(gdx.symbols_of(part), "the container"), "the container")
        elif isinstance(part, Mapping):
            for name, value in part.items():
                symbol = takes_data(name, self._model)
                self._make_way_for(symbol.name)
                self._keep(symbol, self._opened(symbol, value))
        else:
            raise InputError(
                "data is a mapping from names to values, a container, the path of a file or a "
                f"folder, or a list of these, and not a {type(part).__name__}"
            )

    def _make_way_for(self, name: str) -> None:
        """Let a value that is given by name replace that of an earlier file or container."""
        if place := self._whole_sources.pop(name, None):
            del self.inputs.values[name]
            note = f"{place}: left out {name}, as it is also given by name"
            warnings.warn(InputWarning(note), stacklevel=1)

    def _keep(self, symbol: Declared, value: Any) -> None:
        if symbol.name in self.inputs.values:
            raise InputError(f"{symbol.name} is given twice")
        self.inputs.values[symbol.name] = value

    def _add_all(self, by_name: Mapping[str, Any], place: str) -> None:
        symbols = {title: self._model.find(self._name_for(title)) for title in by_name}
        results = [
            title
            for title, symbol in symbols.items()
            if title.startswith(ABOUT)
            or _is_result(by_name[title])
            or (symbol and not symbol.origin)
        ]
        # A saved result also has what the model computed, which must go on following its sources.
        if results:
            results += [
                title for title, symbol in symbols.items() if symbol and symbol.origin == "computed"
            ]
        for title, value in by_name.items():
            if title not in results:
                symbol = takes_data(self._name_for(title), self._model, place)
                self._keep(symbol, value)
                self._whole_sources[symbol.name] = place
        if results:
            note = f"{place}: left out {some(results)}, as results are no data"
            warnings.warn(InputWarning(note), stacklevel=1)

    def _name_for(self, title: str) -> str:
        """Find the symbol that a file, a sheet or a GDX means. They may lose case or length."""
        if self._model.find(title):
            return title
        cut = LONGEST_SHEET_TITLE if len(title) == LONGEST_SHEET_TITLE else None
        alike = [
            name for name in self._model.symbols if name.lower()[:cut] == title.strip().lower()
        ]
        return alike[0] if len(alike) == 1 else title

    def _opened(self, symbol: Declared, value: Any) -> Any:
        """Open the file that is given for one symbol, or unwrap a symbol of a container."""
        if _is_of_gams(value) and hasattr(value, "records"):
            return _of_stored(gdx.stored([value]), "the container").get(value.name)
        is_word = (
            isinstance(value, str)
            and not symbol.axes
            and (symbol.is_symbolic or numbers.parsed(value) is not None)
        )
        if is_word or not isinstance(value, str | os.PathLike):
            # The user may go on to change a value, and an iterator can be read only once.
            return list(value) if isinstance(value, Iterator) else _snapshot(value)
        if not os.path.isfile(value):
            wanted = "no file" if symbol.axes else "neither a number nor a file"
            raise InputError(f"the data for {symbol.name}, {os.fspath(value)!r}, is {wanted}")
        by_title = self._of_file(Path(value), symbol)
        named = [
            content
            for title, content in by_title.items()
            if self._model.find(self._name_for(title)) is symbol
        ]
        if not named and len(by_title) != 1:
            raise InputError(f"{value}: {unknown('sheet or symbol', symbol.name, list(by_title))}")
        return (named or list(by_title.values()))[0]

    def _of_path(self, path: Path) -> Mapping[str, Any]:
        if not path.is_dir():
            if not path.is_file():
                raise InputError(f"{path}: there is no such file or folder")
            return self._of_file(path)
        files = sorted(
            file
            for file in path.iterdir()
            if file.suffix.lower() in (".csv", ".tsv") and file.name[0] != "."
        )
        if not files:
            raise InputError(f"{path}: the folder has no CSV files")
        if len({file.stem for file in files}) < len(files):
            raise InputError(f"{path}: two files have the same name but for their ending")
        return {name: grid for file in files for name, grid in self._of_file(file).items()}

    def _of_file(self, path: Path, wanted: Declared | None = None) -> Mapping[str, Any]:
        self.inputs.paths.append(path)
        suffix = path.suffix.lower()
        if suffix in grids.WORKBOOK_SUFFIXES:
            return grids.of_workbook(path)
        if suffix == ".gdx":
            try:
                return _of_stored(iter(gdx.File.at(path).symbols.values()), str(path))
            except SolveError as cause:
                raise InputError(f"cannot read {path}: {cause}") from None
        # MathProg's data often stands in a .txt file.
        is_table = wanted or suffix != ".txt" or self._model.find(self._name_for(path.stem))
        if suffix in grids.TEXT_SUFFIXES and is_table:
            return {path.stem: grids.of_text_file(path)}
        if suffix not in (".dat", ".txt", ".data"):
            raise InputError(f"{path}: data comes as CSV, a workbook, a .dat file or a GDX file")
        return self._of_dat(path)

    def _of_dat(self, path: Path) -> dict[str, Ready]:
        reading, parts = source.Source(path), dict[str, list[Table]]()
        for statement in reading.statements(is_data=True):
            if statement.is_data:
                for name, table in self._tables(statement):
                    parts.setdefault(name, []).append(table)
            elif self._model.file.language == "AMPL" and commands.keyword(statement):
                self.inputs.commands.append(statement)
            elif not commands.is_report(statement):
                raise statement.error(f"`{statement.word}` begins no data statement")
        self.inputs.paths += reading.files.values()
        return {name: Ready(Table.joined(tables), str(path)) for name, tables in parts.items()}

    def _tables(self, statement: Statement) -> Iterator[tuple[str, Table]]:
        def declared(name: str) -> Declared:
            symbol = self._model.find(name)
            is_start = symbol and symbol.kind == "variable"
            return (
                symbol
                if symbol and is_start
                else takes_data(name, self._model, f"{statement.file}, line {statement.line}")
            )

        for given in data.read(
            statement, lambda name, *_: len(declared(name).axes) - declared(name).subscripts
        ):
            symbol = declared(given.name)
            if given.is_set != (symbol.kind == "set"):
                raise statement.error(f"{given.name} is a {symbol.kind}, but its data is not")
            yield symbol.name, given.as_table(symbol.is_symbolic)


def _is_result(value: Any) -> bool:
    header = value.rows[0] if isinstance(value, grids.Grid) and value.rows else ()
    return value is None or tuple(header[-len(ATTRIBUTES) :]) == ATTRIBUTES


def _snapshot(value: Any) -> Any:
    is_shared_safely = isinstance(value, pd.DataFrame | pd.Series) and _COPIES_ON_WRITE
    if is_shared_safely:
        return value.copy(deep=False)
    return (
        value.copy()
        if isinstance(value, pd.DataFrame | pd.Series | np.ndarray | list | dict | set)
        else value
    )


def _is_of_gams(value: Any) -> bool:
    return value.__class__.__module__.startswith(("gams.", "gamspy"))


def _of_stored(symbols: Iterator[gdx.Stored], place: str) -> dict[str, Ready | None]:
    """Take the symbols of a GDX file or a container. A variable or an equation gives None."""
    return {
        stored.name: Ready(stored.table, place, True, stored.domain)
        if stored.kind in ("set", "parameter")
        else None
        for stored in symbols
        if not (stored.is_alias or stored.name.startswith("autogenerated_"))
    }
