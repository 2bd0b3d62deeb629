"""Outline a .gms file, and write its text with other data."""

import re
from collections.abc import Iterator, Mapping

from rdl_bridge.errors import ModelError
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.gams import includes, sizes
from rdl_bridge.flowshop.milp.gams.sizes import root
from rdl_bridge.flowshop.milp.gams.texts import AdaptedText
from rdl_bridge.flowshop.milp.gams.usage import Usage
from rdl_bridge.flowshop.milp.outline import Data, Index, Records, Symbol
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.gams import texts
from rdl_bridge.modelling.gams.reader import symbols as gams
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.place import Statement
from rdl_bridge.modelling.gams.transcript import Transcript, TranscriptEntry, without
from rdl_bridge.modelling.tables import Label, Table, label_text

# These are enough for any label that a model on the contract is likely to write.
_CONTRACT_LABELS = 200
_CONTRACT_SETS = {
    name: Table.of_members(
        f"{contract.GAMS_PREFIXES.get(role, name)}{n + 1}" for n in range(_CONTRACT_LABELS)
    )
    for name, role in {**contract.GAMS_SETS, contract.ORDER_SET: ""}.items()
}


class GamsOutline:
    """This outlines a .gms file.

    `includes` has the contract's files, whose solve.gms also ends every adapted text.
    """

    # A GAMS model keeps the contract by its includes.
    runs_as_it_is = False

    def __init__(self, file: ModelFile, fixed: Mapping[str, str] | None = None) -> None:
        self._file, self._includes = file, includes.ours_for(file)
        self._files = Files(file.path.parent, stand_ins=self._includes)
        self._transcript = transcript = self._read_with(fixed)
        self._table, self._usage = transcript.symbols, Usage(transcript)
        self.maximizes = transcript.solve.direction == "max"
        self._sizes = sizes.scalars(transcript)
        self.files = {name: path for name, path in self._files.asked.items() if path.is_file()}
        self._constants = [] if fixed else list(sizes.constants(transcript, self._read_with))
        self._resized: dict[tuple[tuple[str, str], ...], GamsOutline] = {}
        self.symbols = {
            symbol.name: self._outlined(symbol)
            for symbol in dict.fromkeys(self._table.by_name.values())
            if symbol.kind in ("set", "parameter", "variable")
        }
        declared = dict.fromkeys(self._table.by_name.values())
        self.equations = {
            symbol.name: self._outlined(symbol) for symbol in declared if symbol.kind == "equation"
        }
        self.constants = {
            f"$set {constant.name}": constant.value
            for constant in self._constants
            if not constant.sets
        }
        ours = {s.name for s, file in transcript.loaded.items() if file == "instance.gdx"}
        self.contract_roles = {n: role for n, role in contract.GAMS_ROLES.items() if n in ours}

    def _read_with(self, fixed: Mapping[str, str] | None) -> Transcript:
        return Transcript(
            self._file.path, self._files, None, fixed, {texts.DATA_FILE: _CONTRACT_SETS}
        )

    def _with_constants(self, fixed: Mapping[str, str]) -> "GamsOutline":
        if (key := tuple(fixed.items())) not in self._resized:
            self._resized[key] = GamsOutline(self._file, fixed)
        return self._resized[key]

    def _constants_for(self, set_sizes: Mapping[str, int]) -> dict[str, str]:
        """Give each `$set` constant the value that goes with these sizes of its sets."""
        fixed: dict[str, str] = {}
        for name, value, sets in self._constants:
            sets = tuple(axis for axis in sets if axis in set_sizes)
            values = {value + set_sizes[axis] - len(self.symbols[axis].members) for axis in sets}
            if len(values) > 1:
                raise ModelError(
                    f"{self._file.name}: `$set {name}` is the size of {' and '.join(sets)}, which "
                    "differ in this instance. Use card() of the set that is meant in its place"
                )
            if values and values != {value}:
                fixed[name] = str(values.pop())
        return fixed

    def _records(self, symbol: gams.Symbol) -> Records:
        labels = self._table.universe.labels
        return {tuple(labels[n] for n in key): v for key, v in (symbol.data or {}).items()}

    def _indices(self, symbol: gams.Symbol) -> Iterator[Index]:
        for n, axis in enumerate(symbol.domain or ()):
            if axis is None and symbol.kind == "parameter" and symbol.data:
                # With no domain, its labels show which set is meant.
                labels = {(key[n],) for key in symbol.data}
                sets = (s for s in self._table.by_name.values() if s.kind == "set")
                axis = next((s for s in sets if labels == set(s.data or ())), None)
            spelled = symbol.index_names[n] if symbol.index_names else axis.name if axis else "*"
            yield Index(
                root(axis).name if axis else None, spelled, 1, not axis or root(axis) is axis
            )

    def _outlined(self, symbol: gams.Symbol) -> Symbol:
        usage = self._usage
        is_root = symbol.kind == "set" and symbol.domain in (None, (None,))
        is_ours = self._transcript.loaded.get(symbol) == "instance.gdx"
        records = {} if is_ours else self._records(symbol)
        is_computed = symbol in usage.computed and not records and not is_root
        domains = (
            root(axis)
            for symbol_used in usage.used
            if symbol_used
            for axis in symbol_used.domain or ()
            if axis
        )
        return Symbol(
            symbol.name,
            symbol.kind,  # type: ignore[arg-type]
            () if is_root else tuple(self._indices(symbol)),
            symbol.text,
            is_input=symbol.kind in ("set", "parameter") and not is_computed,
            is_used=symbol in usage.used or symbol in domains,
            has_data=bool(records) or symbol in usage.given,
            members=tuple(label for at in records for label in at) if symbol.kind == "set" else (),
            value=records.get((), usage.values.get(symbol)),
            is_discrete=symbol.subtype in ("binary", "integer"),
            is_used_as_size=symbol in self._sizes,
        )

    def find(self, name: str) -> Symbol | None:
        symbol = self._table.find(name)
        return self.symbols.get(symbol.name) if symbol else None

    def names_label(self, axis: str, label: str) -> bool:
        """Say whether the code names a label, other than through a `$set` size."""
        spellings = {(axis, label.lower()), (None, label.lower())}
        larger = self._constants_for({axis: len(self.symbols[axis].members) + 1})
        outlines = [self, self._with_constants(larger)] if larger else [self]
        return all(spellings & outline._usage.named for outline in outlines)

    def fresh_labels(self, axis: str, role: str, size: int) -> list[str] | None:
        if self.symbols[axis].members:
            return None
        return [f"{contract.GAMS_PREFIXES.get(role, axis)}{n + 1}" for n in range(size)]

    def identity(self, label: Label) -> Label:
        return label_text(label).rstrip().lower()

    def new_label(self, label: Label, is_from_text: bool) -> Label:
        return label_text(label)

    def typed(self, label: str) -> Label:
        return label

    def filled(self, data: Data, as_sketch: bool = False) -> AdaptedText:
        data = {**{s.name: self._records(s) or None for s in self._transcript.loaded}, **data}
        tables = {
            name: table
            if isinstance(table, Table)
            else Table.of(table, self.symbols[name].kind == "set")
            for name, table in data.items()
            if table
        }
        if fixed := self._constants_for({name: table.size for name, table in tables.items()}):
            return self._with_constants(fixed).filled(data, as_sketch)
        ending = (Statement(line, (self._transcript.solve_place,)) for line in self._ending())
        return AdaptedText(
            self._file,
            self._files,
            tables,
            self._label_order(data, tables),
            [*self._statements(data), *ending],
            self._transcript.foreign_places if as_sketch else (),
            solves_by_itself=True,
        )

    def _statements(self, data: Data) -> Iterator[Statement | TranscriptEntry]:
        """Yield the model's own statements, less the data that ours replaces."""

        def is_replaced(text: str) -> bool:
            target = self._usage.data_target(text)
            return target is not None and target.name in data

        declared = set[gams.Symbol]()
        has_put = any(symbol and symbol.kind == "file" for symbol in self._usage.used)
        for entry in self._transcript.entries:
            symbol, text = entry.symbol, entry.statement.text
            if symbol and symbol.name in data:
                if symbol not in declared and self._has_domains(symbol, declared):
                    yield entry
                    declared.add(symbol)
                continue
            declared |= {symbol} if symbol else set()
            gone = list(filter(is_replaced, entry.parts))
            is_emptied = bool(gone) and len(gone) == len(entry.parts)
            if symbol or not (
                is_replaced(text) or is_emptied or (entry.is_optional and not has_put)
            ):
                ending = "" if text.startswith("$") else ";"
                yield entry.statement._replace(text=without(text, gone) + ending)

    def _has_domains(self, symbol: gams.Symbol, declared: set[gams.Symbol]) -> bool:
        """Say whether a declaration gives the domains.

        A symbol may be declared once before its sets are, and again after.
        """
        return all(axis in declared for axis in symbol.domain or () if axis)

    def _label_order(self, data: Data, tables: Mapping[str, Table]) -> list[str]:
        return (
            texts.label_order(
                tables[name].labels[0].tolist()
                if name in tables
                else ()
                if name in data
                else symbol.members
                for name, symbol in self.symbols.items()
                if symbol.kind == "set" and not symbol.indices
            )
            or []
        )

    def _ending(self) -> list[str]:
        """Write solve.gms under this model's names. `%results%` lists the variables to unload."""
        model, model_type, direction, objective = self._transcript.solve
        model_type = "mip" if model_type == "lp" else model_type
        names = {
            "rdl": model,
            "Cmax": objective,
            "mip": model_type,
            "minimizing": f"{direction}imizing",
        }
        lines = [
            re.sub(r"\b(rdl|Cmax|mip|minimizing)\b", lambda word: names[word[0]], line)
            for line in includes.contract_files()["solve.gms"]
            .read_text(encoding="utf-8")
            .splitlines()
            if line and not re.match(r"\*|display|\$if (not )?(declared|set sequence)", line)
        ]
        return [
            f"$if not set results $set results {objective}",
            *(line.replace("%sequence%", "%results%") for line in lines),
            "$if set rdlEverything execute_unload 'result.gdx';",
        ]
