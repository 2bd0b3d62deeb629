"""Compile the statements that declare symbols and give them data."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rdl_bridge.modelling.gams.reader import data_lists, data_tables
from rdl_bridge.modelling.gams.reader.data_lists import STRING, Entry, Scanner
from rdl_bridge.modelling.gams.reader.given import Given
from rdl_bridge.modelling.gams.reader.place import Place, Statement
from rdl_bridge.modelling.gams.reader.symbols import Kind, Symbol, SymbolTable
from rdl_bridge.modelling.tables import Table

_NAME = r"[A-Za-z]\w*"
_DOMAIN = rf" *[(\[{{]\s*(({_NAME} *<?|\*)\s*,\s*)*({_NAME} *<?|\*)\s*[)\]}}]"
_TEXT = rf"\s*({STRING})|((?<=[)\]}}]) *| +)[^\s,/][^,/\n]*"
# Up to the closing slash, which may not stand in quotes.
_DATA = r"""\s*/('[^'\n]*'(?!\w)|"[^"\n]*"|[^/])*+/"""
# GAMS tells acronyms from numbers by such values too.
_ACRONYM_STEP = 1e27


class Item(NamedTuple):
    """An item is one name of a declaration.

    `span` is where it all stands in the text, and `data` its data.
    """

    name: str
    domain: list[str] | None
    text: str
    data: range | None
    place: Place
    span: range = range(0)


def items(body: Statement, symbols: SymbolTable) -> Iterator[Item]:
    scanner = Scanner(body, symbols)
    while scanner.has_more():
        first, place, name = scanner.at, scanner.place, scanner.need(_NAME)
        domain = re.findall(rf"{_NAME} *<?|\*", scanner.take(_DOMAIN)) or None
        text, start = scanner.take(_TEXT).strip(), scanner.at
        data = range(start, scanner.at) if scanner.take(_DATA) else None
        yield Item(name, domain, text, data, place, range(first, scanner.at))


def table_head(scanner: Scanner) -> Item:
    place, name = scanner.place, scanner.need(_NAME)
    domain = re.findall(rf"{_NAME} *<?|\*", scanner.take(_DOMAIN)) or None
    return Item(name, domain, scanner.take(r"[^\n]*").strip(), None, place)


def _implied(item: Item) -> list[int]:
    """List the positions of the sets that take their members from this data, as in `a(i<)`."""
    return [n for n, name in enumerate(item.domain or ()) if name.endswith("<")]


class Declarations:
    def __init__(self, symbols: SymbolTable, switches: set[str], given: Given) -> None:
        self._symbols, self._switches, self._given = symbols, switches, given

    def declare(self, keyword: str, body: Statement, subtype: str | None = None) -> None:
        """Compile a declaration. `subtype` is a variable's type, or `singleton`."""
        kind: Kind = "parameter" if keyword == "scalar" else keyword  # type: ignore[assignment]
        for item in items(body, self._symbols):
            symbol = self._symbol(kind, item)
            if keyword in ("scalar", "model", "acronym"):
                if symbol.domain:
                    raise item.place.error(f"the {keyword} {symbol.name} cannot have a domain", 189)
                symbol.domain = ()
            if keyword == "acronym":
                symbol.data = symbol.data or {(): _ACRONYM_STEP * (10 + len(self._symbols.by_name))}
            if subtype:
                if symbol.subtype not in ("free", subtype):
                    raise item.place.error(f"{symbol.name} is already {symbol.subtype}", 196)
                symbol.subtype = subtype
            if symbol in self._given:
                self._take_given(symbol, item)
            elif item.data and kind != "file":
                opening = body.text.index("/", item.data.start)
                self._data(symbol, body.part(opening + 1, item.data.stop - 1), item)

    def table(self, statement: Statement) -> None:
        scanner = Scanner(statement, self._symbols)
        item = table_head(scanner)
        symbol = self._symbol("parameter", item)
        if symbol.dimension in (0, 1):
            raise item.place.error("a table needs two or more dimensions", 166)
        if symbol in self._given:
            self._take_given(symbol, item)
            return
        read = data_tables.delimited_entries if "delim" in self._switches else data_tables.entries
        self._fill_with_domains(
            symbol, read(statement.part(scanner.at + 1), self._symbols, symbol.dimension), item
        )

    def _take_given(self, symbol: Symbol, item: Item) -> None:
        self._given.fill(symbol)
        if implied := _implied(item):
            self._imply_members(symbol, implied, symbol.data or ())

    def alias(self, body: Statement) -> None:
        scanner = Scanner(body, self._symbols)
        while scanner.has_more():
            place, names = scanner.place, re.findall(rf"{_NAME}|\*", scanner.need(_DOMAIN))
            declared = [
                self._symbols.everything if n == "*" else self._symbols.find(n) for n in names
            ]
            known = set(filter(None, declared))
            if len(known) != 1 or (symbol := known.pop()).kind != "set":
                raise place.error(
                    f"Alias ({', '.join(names)}) needs one known set and otherwise new names; "
                    "names ignore case",
                    156 if any(declared) else None,
                )
            for name, old in zip(names, declared):
                if old is None and not self._symbols.find(name):
                    self._symbols.claim(name, symbol, place)

    def fill(
        self, symbol: Symbol, entries: Iterable[Entry], place: Place, check_domain: bool = True
    ) -> None:
        """Give a symbol its compile-time data. With no domain check, misfits are dropped."""
        replaces = "multir" in self._switches
        if symbol.has_values and not replaces and "multi" not in self._switches:
            raise place.error(f"{symbol.name} already has values", 194)
        if symbol.used_as_domain and symbol.data and replaces:
            raise place.unsupported(f"replacing the domain set {symbol.name}")
        data: dict[tuple[int, ...], float] = {}
        zero = data_lists.EPS if "eps" in self._switches else 0.0
        for key, number, at in entries:
            numbers = self._numbered(symbol, key, at, check_domain)
            if numbers in data:
                raise at.error(f"{'.'.join(key)} is repeated in {symbol.name}", 172)
            if numbers is not None:
                data[numbers] = number or zero
        symbol.data = data if replaces else {**(symbol.data or {}), **data}

    def load(self, symbol: Symbol, table: Table, place: Place, check_domain: bool) -> None:
        """Give a symbol the records of a GDX file, where EPS is a negative zero."""
        values = table.as_dict(next(iter(table.columns), "")).items()
        numbers = (
            (key, value or (data_lists.EPS if math.copysign(1, value) < 0 else 0.0))
            for key, value in values
        )
        self.fill(symbol, ((key, number, place) for key, number in numbers), place, check_domain)

    def _numbered(
        self, symbol: Symbol, key: data_lists.Key, place: Place, check_domain: bool
    ) -> tuple[int, ...] | None:
        """Return the numbers of a record's labels, or None if it lies outside the domain."""
        if symbol.domain is None:
            symbol.domain = (None,) * len(key)
        if len(key) != symbol.dimension:
            raise place.error(f"{symbol.name} needs {symbol.dimension} labels here", 161)
        numbers = tuple(map(self._symbols.universe.add, key))
        for label, n, axis in zip(key, numbers, symbol.domain):
            if axis is not None and (n,) not in (axis.data or ()):
                if not check_domain or "resized" in self._switches:
                    return None
                if "unchecked" in self._switches and axis.data is None:
                    continue
                cause = f"domain violation in {symbol.name}: {label!r} is not in {axis.name}"
                raise place.error(cause, None if "warning" in self._switches else 170)
        return numbers

    def _fill_with_domains(self, symbol: Symbol, entries: Iterable[Entry], item: Item) -> None:
        if implied := _implied(item):
            entries, add = list(entries), self._symbols.universe.add
            keys = [
                [add(key[n]) if n in implied else 0 for n in range(len(key))]
                for key, _, _ in entries
            ]
            self._imply_members(symbol, implied, keys)
        self.fill(symbol, entries, item.place)

    def _imply_members(
        self, symbol: Symbol, positions: list[int], keys: Iterable[Sequence[int]]
    ) -> None:
        for n in positions:
            if (axis := (symbol.domain or ())[n]) and axis not in self._given:
                labels = sorted(key[n] for key in keys if len(key) > n)
                axis.data = {**(axis.data or {}), **{(label,): 1.0 for label in labels}}
                axis.sources.append(symbol)

    def _symbol(self, kind: Kind, item: Item) -> Symbol:
        name, domain, text, _, place, _ = item
        if text[:1] not in "'\"" and re.search(r"(^|\s)\.\.\s?.*=[elg]=", text, re.IGNORECASE):
            raise place.error(
                "a definition stands in a declaration: is a ';' missing above?",
                97 if text.startswith(("..", "$")) else None,
            )
        symbol = self._symbols.find(name)
        is_alias = symbol is not None and symbol.name.lower() != name.lower()
        if is_alias and kind == "set" and not self._switches & {"multi", "multir"}:
            raise place.error(f"{name} is already declared, as an alias")
        if symbol is self._symbols.everything and kind == "set":
            # Its data only adds labels to the universe.
            return Symbol(name, kind, place, self._symbols.universe)
        if symbol is None or symbol.kind != kind:
            symbol = Symbol(name, kind, place, self._symbols.universe)
            self._symbols.claim(name, symbol, place)
        if domain is not None:
            names = [axis.rstrip(" <") for axis in domain]
            symbol.index_names = tuple(names)
            # Set i(i) is how some write a set with no superset.
            axes = tuple(
                None if self._symbols.find(n) is symbol else self._axis(n, place) for n in names
            )
            if symbol.domain not in (None, axes):
                raise place.error(f"{name} was declared with another domain ({symbol.place})", 184)
            if len(axes) > 20:
                raise place.error("a symbol has at most 20 dimensions", 146)
            symbol.domain = axes
        symbol.text = text.strip("'\" ") or symbol.text
        return symbol

    def _axis(self, name: str, place: Place) -> Symbol | None:
        if (
            name == "*"
            or (axis := self._symbols.need(name, place, "set")) is self._symbols.everything
        ):
            return None
        axis.domain = axis.domain or (None,)
        if axis.dimension != 1:
            raise place.error(f"the domain {name} must be one-dimensional", 122)
        if axis.assigned:
            raise place.error(f"the dynamic set {name} cannot be a domain", 187)
        axis.used_as_domain = True
        return axis

    def _data(self, symbol: Symbol, body: Statement, item: Item) -> None:
        scanner, words = Scanner(body, self._symbols), body.text.split()
        entries: Iterable[Entry]
        if symbol.kind == "model":
            self._model(symbol, scanner, item.place)
            return
        if symbol.kind in ("variable", "equation"):
            # A transcript keeps the list as it stands, for GAMS itself.
            if words and "transcribed" not in self._switches:
                raise item.place.unsupported(f"a data list for the {symbol.kind} {symbol.name}")
            return
        if symbol.kind == "set":
            is_delimited = "delim" in self._switches and (symbol.dimension or 1) > 1
            scanner.statement = (
                body._replace(text=body.text.replace(",", ".")) if is_delimited else body
            )
            entries = data_lists.set_entries(scanner, symbol.dimension)
        elif not symbol.domain and len(words) == 1:
            entries = [((), data_lists.value(words[0], item.place, self._symbols), item.place)]
        elif "delim" in self._switches:
            entries = data_lists.delimited_entries(body, self._symbols)
        else:
            entries = data_lists.parameter_entries(scanner, symbol.dimension)
        self._fill_with_domains(symbol, entries, item)
        symbol.sources += scanner.sets_used

    def _model(self, model: Symbol, scanner: Scanner, place: Place) -> None:
        if model.equations and not self._switches & {"multi", "multir"}:
            raise place.error(f"the model {model.name} is already defined", 194)
        chosen = [] if "multir" in self._switches else list(model.equations)
        while scanner.has_more():
            sign = scanner.take(r"[+-]\s*").strip()
            named = self._equations_named(model, scanner, place)
            if sign == "-":
                chosen = [equation for equation in chosen if equation not in named]
            else:
                chosen = list(dict.fromkeys([*chosen, *named]))
        if not chosen and not model.refusal and "empty" not in self._switches:
            raise place.error(f"the model {model.name} has no equations", 233)
        model.equations = chosen

    def _equations_named(self, model: Symbol, scanner: Scanner, place: Place) -> list[Symbol]:
        """Read one item of a model's list: an equation, another model, or `all`."""
        name = scanner.need(_NAME)
        symbol = self._symbols.find(name)
        is_variable = symbol is not None and symbol.kind == "variable"
        if scanner.take(r" *[.(:|][\w.,:| ]*\)?" if is_variable else r" *[.:|] *\w+"):
            model.refusal = place.unsupported(
                "a model that pairs equations with variables, or limits a variable's domain,"
            )
            return []
        if name.lower() == "all":
            return [
                symbol for symbol in self._symbols.by_name.values() if symbol.kind == "equation"
            ]
        if symbol is not None and symbol.kind == "model":
            model.refusal = model.refusal or symbol.refusal
            return symbol.equations
        return [self._symbols.need(name, scanner.place, "equation")]
