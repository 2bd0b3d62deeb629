"""Read AMPL's data statements: lists, tables, templates and parameters side by side."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rdl_bridge.common.tokens import Token
from rdl_bridge.errors import ModelError
from rdl_bridge.modelling import tables
from rdl_bridge.modelling.ampl import syntax
from rdl_bridge.modelling.ampl.syntax import AmplSyntaxError, Parsed, Statement
from rdl_bridge.modelling.keys import Keys
from rdl_bridge.modelling.tables import VALUE, Label, Table, plain

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|Infinity)", re.ASCII)
_FREE_PLACES = ("*", ":")
# A ragged table of more entries than this is blamed on its last line, with no search.
_MOST_TO_SEARCH = 5000


class Item(Token):
    """An item is a token of AMPL's data, which may spell a number."""

    __slots__ = ()

    @property
    def number(self) -> float | None:
        if self.is_quoted or not _NUMBER.fullmatch(self.text):
            return None
        return float(self.text.lower().replace("d", "e"))

    @property
    def label(self) -> str:
        """Spell the item as one member: 01 and 1.0 are both 1."""
        number = self.number
        return self.text if number is None else spelled_number(number)

    @property
    def value(self) -> Label:
        """Give the number or the string that the item is."""
        return self.text if (number := self.number) is None else plain(number)

    @property
    def source(self) -> str:
        """Spell the item so that AMPL reads the same number or string."""
        return syntax.quoted(self.text) if self.number is None else self.label


def spelled_number(number: float) -> str:
    if math.isinf(number):
        return "Infinity" if number > 0 else "-Infinity"
    return repr(float(number)).removesuffix(".0")


class _Brackets(NamedTuple):
    """Brackets hold a template, a tuple, a subscript or `tr`."""

    items: tuple[Item, ...]
    is_round: bool
    line: int


Labels = tuple[Item, ...]
_Part = Item | _Brackets
_Row = tuple[Labels, Sequence[Item]]
Dimension = Callable[[str, Sequence[Item], int], int | None]
"""This says how many labels a symbol has, or gives None if that is not known.

It is given the symbol's name, any list of its data, and the values in a row of that list.
"""


@dataclass
class Given:
    """This is what one data statement gives to one symbol.

    A set has `members`, and in a collection of sets a `subscript`. A parameter has `values`,
    of which "." stands for none.
    """

    name: str
    statement: Statement
    is_set: bool = False
    subscript: Labels = ()
    members: list[Labels] = field(default_factory=list)
    values: list[tuple[Labels, Item]] = field(default_factory=list)
    default: Item | None = None

    def as_table(self, is_symbolic: bool) -> Table:
        listed = [(at, item) for at, item in self.values if not item.is_mark(".")]
        keys = [(*self.subscript, *at) for at in self.members] or [at for at, _ in listed]
        if len(set(map(len, keys))) > 1:
            raise self.statement.error(
                f"the entries of {self.name} differ in their number of labels"
            )
        labels = tuple(map(_labels, zip(*keys)))
        if (row := Keys([label.codes for label in labels], len(keys)).first_repeat()) is not None:
            entry = tables.spelled(self.name, (label[row] for label in labels))
            raise self.statement.error(f"{entry} is repeated")
        if self.is_set:
            empty = (
                (tuple(item.value for item in self.subscript),)
                if self.subscript and not keys
                else ()
            )
            return Table(labels, len(keys), empty_sets=empty)
        items = [*(item for _, item in listed), *filter(None, [self.default])]
        values = _labels(items).tolist()
        for item, value in zip(items, () if is_symbolic else values):
            if isinstance(value, str):
                raise DataError(
                    self.statement.file,
                    f"line {item.line}: {self.name} takes numbers, not {value!r}",
                )
        default = values.pop() if self.default else None
        return Table(
            labels, len(keys), {VALUE: np.array(values, object if is_symbolic else float)}, default
        )

    def as_statement(self) -> str:
        def listed(labels: Labels) -> str:
            return ",".join(label.source for label in labels)

        if self.is_set:
            name = f"{self.name}[{listed(self.subscript)}]" if self.subscript else self.name
            members = (f"({listed(at)})" if len(at) > 1 else listed(at) for at in self.members)
            return f"set {name} := {' '.join(members)};"
        default = f" default {self.default.source}" if self.default else ""
        rows = [
            "\n  " + " ".join(item.source for item in (*at, value))
            for at, value in self.values
            if not value.is_mark(".")
        ]
        return f"param {self.name}{default} :={''.join(rows)};"


def _labels(items: Sequence[Item]) -> tables.Labels:
    spellings = tables.Labels.of((item.text, item.is_quoted) for item in items)
    return spellings.mapped(lambda spelling: Item(spelling[0], 0, spelling[1]).value)


class DataError(ModelError):
    """A data statement is malformed. `cause` begins with the line."""

    def __init__(self, file: str, cause: str) -> None:
        super().__init__(file, cause)
        self.file, self.cause = file, cause

    def __str__(self) -> str:
        return f"{self.file}, {self.cause}"


def read(statement: Statement, dimension: Dimension) -> list[Given]:
    """Read a `set`, `param` or `var` statement of a data section."""
    return _Reader(statement, dimension).read()


def _items(token: Parsed, first_line: int) -> Iterator[Item]:
    line = first_line + token.line - 1
    if token.type == "STRING":
        yield Item(syntax.unquoted(token), line, is_quoted=True)
        return
    for number, text in enumerate(token.split("\n"), line):
        yield from (Item(word, number) for word in re.findall(r"[^\s,{}]+", text))


def _is_object(part: _Part) -> bool:
    return isinstance(part, Item) and not part.is_mark(":=", ":", "=", "*")


class _Reader:
    def __init__(self, statement: Statement, dimension: Dimension) -> None:
        self._statement, self._dimension = statement, dimension
        try:
            tree = syntax.parse(statement, "data")
        except AmplSyntaxError as fault:
            raise self._error(fault.line, f"cannot read the data at {fault.token!r}") from None
        parts: list[_Part] = []
        for child in tree.children:
            if isinstance(child, str):
                parts += _items(child, statement.line)
            else:
                items = (item for node in child.children for item in _items(node, statement.line))
                line = statement.line + child.meta.line - 1
                parts.append(_Brackets(tuple(items), child.data == "round", line))
        # The next part is the last, and the keyword is left out.
        self._parts = parts[:0:-1]
        self._template: Labels = ()
        self._has_table = False

    def _error(self, line: int, cause: str) -> DataError:
        return DataError(self._statement.file, f"line {line}: {cause}")

    def _unexpected(self) -> DataError:
        if not self._parts:
            last = self._statement.line_at(len(self._statement.text))
            return self._error(last, "the data statement ends too early")
        part = self._parts[-1]
        unexpected = part.text if isinstance(part, Item) else "(" if part.is_round else "["
        return self._error(part.line, f"cannot read the data at {unexpected!r}")

    def _takes(self, *marks: str) -> bool:
        """Pass over the next part if it is one of these marks."""
        is_next = self._parts and isinstance(self._parts[-1], Item)
        return bool(is_next and self._parts[-1].is_mark(*marks) and self._parts.pop())  # type: ignore[union-attr]

    def _object(self) -> Item:
        if not self._parts or not isinstance(part := self._parts[-1], Item) or not _is_object(part):
            raise self._unexpected()
        self._parts.pop()
        return part

    def _objects(self) -> list[Item]:
        """Take the labels and values up to the next mark."""
        items = [p for p in takewhile(_is_object, reversed(self._parts)) if isinstance(p, Item)]
        del self._parts[len(self._parts) - len(items) :]
        return items

    def _brackets(self, is_round: bool) -> Labels | None:
        part = self._parts[-1] if self._parts else None
        if not isinstance(part, _Brackets) or part.is_round != is_round or not part.items:
            return None
        self._parts.pop()
        return part.items

    def _takes_tr(self) -> bool:
        part = self._parts[-1]
        is_tr = isinstance(part, _Brackets) and part.is_round and len(part.items) == 1
        return bool(is_tr and part.items[0].is_mark("tr") and self._parts.pop())  # type: ignore[union-attr]

    def read(self) -> list[Given]:
        if self._statement.word == "set":
            given = Given(self._object().text, self._statement, is_set=True)
            given.subscript = self._brackets(is_round=False) or ()
            given.members = list(self._members(given.name))
            return [given]
        default = self._object() if self._takes("default") else None
        if self._takes(":"):
            return self._side_by_side(default)
        given = Given(self._object().text, self._statement, default=default)
        if self._takes("default"):
            given.default = self._object()
        given.values = [(at, values[0]) for at, values in self._rows(given.name, 1)]
        return [given]

    def _members(self, name: str) -> Iterator[Labels]:
        for at, signs in self._rows(name, 0):
            if signs and not signs[0].is_mark("+", "-"):
                raise self._error(signs[0].line, "a table of a set's members holds only + and -")
            if not signs or signs[0].is_mark("+"):
                yield at

    def _side_by_side(self, default: Item | None) -> list[Given]:
        """Read `param : JOBS : due weight := ...`: several parameters, and perhaps their set."""
        names, set_name = self._objects(), None
        if len(names) == 1 and self._takes(":"):
            set_name, names = names[0].text, self._objects()
        # One parameter may have a table, which then defines the set too.
        may_have_table = set_name is not None and len(names) == 1
        if not names or not (self._takes(":=", "=") or may_have_table):
            raise self._unexpected()
        rows = list(self._rows(set_name or names[0].text, len(names)))
        if self._has_table:
            rows = [(at, values) for at, values in rows if not values[0].is_mark(".")]
        if any(len(values) != len(names) for _, values in rows):
            raise self._error(names[0].line, "parameters side by side take a list, not a table")
        tables = [Given(name.text, self._statement, default=default) for name in names]
        for n, given in enumerate(tables):
            given.values = [(at, values[n]) for at, values in rows]
        if set_name:
            tables.append(Given(set_name, self._statement, True, members=[at for at, _ in rows]))
        return tables

    def _rows(self, name: str, values: int) -> Iterator[_Row]:
        """Read all that is left. A set's rows have no `values`, and its templates are round."""
        is_transposed = False
        while self._parts:
            if self._takes(":=", "="):
                continue
            if self._takes_tr():
                is_transposed = True
                # The colon may be left out here.
                if self._parts and _is_object(self._parts[-1]):
                    yield from self._table(name, is_transposed)
            elif template := self._brackets(is_round=not values):
                self._template, is_transposed = template, False
                if not values and not self._free_places():
                    yield template, ()
                    self._template = ()
            elif self._takes(":"):
                yield from self._table(name, is_transposed)
            elif body := self._objects():
                yield from self._list(name, body, values)
            else:
                raise self._unexpected()

    def _free_places(self) -> list[int]:
        return [n for n, item in enumerate(self._template) if item.is_mark(*_FREE_PLACES)]

    def _list(self, name: str, body: list[Item], values: int) -> Iterator[_Row]:
        if not self._template:
            size = self._dimension(name, body, values) or 0
            yield from ((tuple(r[:size]), r[size:]) for r in self._cut(body, size + values))
            return
        free = self._free_places()
        for row in self._cut(body, len(free) + values):
            yield _filled(self._template, dict(zip(free, row))), row[len(free) :]

    def _table(self, name: str, is_transposed: bool) -> Iterator[_Row]:
        headers, self._has_table = [self._objects()], True
        while self._takes(":"):
            headers.append(self._objects())
        if not all(headers) or len(set(map(len, headers))) > 1 or not self._takes(":=", "="):
            raise self._unexpected()
        line = headers[0][0].line
        size = self._dimension(name, (), 1) or len(headers) + 1
        template = self._template or (Item("*", line),) * size
        free = [n for n, item in enumerate(template) if item.is_mark(*_FREE_PLACES)]
        across = [n for n in free if template[n].is_mark(":")]
        across = across or (free[: len(headers)] if is_transposed else free[-len(headers) :])
        down = [n for n in free if n not in across]
        if len(across) != len(headers) or not down:
            raise self._error(line, f"this table does not fit the subscripts of {name}")
        for row in self._cut(self._objects(), len(down) + len(headers[0])):
            for column, value in zip(zip(*headers), row[len(down) :]):
                yield _filled(template, dict(zip((*across, *down), (*column, *row)))), [value]

    def _cut(self, items: list[Item], width: int) -> Iterator[list[Item]]:
        if items and (not width or len(items) % width):
            lines = [item.line for item in items]
            suspects = dict.fromkeys(lines) if width and len(lines) < _MOST_TO_SEARCH else ()
            odd = next((line for line in suspects if lines.count(line) % width), lines[-1])
            raise self._error(odd, f"expected {width} entries in each row of this table")
        return (items[n : n + width] for n in range(0, len(items), width or 1))


def _filled(template: Labels, labels: dict[int, Item]) -> Labels:
    return tuple(labels.get(n, item) for n, item in enumerate(template))
