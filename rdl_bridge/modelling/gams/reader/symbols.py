"""Hold labels, symbols and their records."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from rdl_bridge.common.wording import with_article
from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.gams.reader.place import Place
from rdl_bridge.modelling.tables import Labels, Table

Kind = Literal["set", "parameter", "variable", "equation", "model", "acronym", "file"]
NOWHERE = -1
"""The label, position or key of something that does not exist, such as a lag off the end."""

BOUNDS = {
    "free": (-math.inf, math.inf),
    "positive": (0.0, math.inf),
    "negative": (-math.inf, 0.0),
    "binary": (0.0, 1.0),
    "integer": (0.0, math.inf),
    "sos1": (0.0, math.inf),
    "sos2": (0.0, math.inf),
}
SOS_WIDTHS = {"sos1": 1, "sos2": 2}
"""This many members of a special ordered set may be above 0."""
ATTRIBUTES = ("l", "m", "lo", "up", "scale", "prior", "stage")
GENERATED = "generated"
"""This attribute is ours. It is 1 for the rows and columns that have been in a model."""
# The manual lists more, but GAMS's own library uses some of those, such as eq and lt, as names.
RESERVED = frozenset(
    """abort acronym acronyms alias all and binary card display else elseif equation equations
    execute file files for free if integer loop model models negative not option options or ord
    parameter parameters positive prod put putclose putpage scalar scalars semicont semiint set sets
    smax smin solve sos1 sos2 sum table variable variables while xor""".split()  # noqa: SIM905
)


class Universe:
    """The universe numbers all labels by first appearance. That is the order of every set."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self._numbers: dict[str, int] = {}
        # `$phantom` names a label that stands for no element.
        self.phantom: str | None = None

    def add(self, label: str) -> int:
        number = self._numbers.setdefault(label.rstrip().lower(), len(self.labels))
        if number == len(self.labels):
            self.labels.append(label.rstrip())
        return number

    def find(self, label: str) -> int | None:
        return self._numbers.get(label.rstrip().lower())


class ArrayData(Mapping[tuple[int, ...], float]):
    """This is compile-time data that came as arrays. It becomes a dict only when used as one."""

    def __init__(self, columns: list[np.ndarray], numbers: np.ndarray) -> None:
        self.columns, self.numbers = columns, numbers

    @classmethod
    def of(cls, data: Mapping[tuple[int, ...], float]) -> "ArrayData":
        if isinstance(data, cls):
            return data
        labels = np.array(list(data), np.int64).reshape(len(data), -1 if data else 0)
        return cls(list(labels.T), np.array(list(data.values()), float))

    @cached_property
    def _by_key(self) -> dict[tuple[int, ...], float]:
        keys = zip(*(column.tolist() for column in self.columns)) if self.columns else [()]
        return dict(zip(keys, self.numbers.tolist()))

    def __getitem__(self, key: tuple[int, ...]) -> float:
        return self._by_key[key]

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return iter(self._by_key)

    def __len__(self) -> int:
        return len(self.numbers)


def is_rising(keys: np.ndarray) -> bool:
    return bool((keys[1:] > keys[:-1]).all())


class Records:
    """Records are sparse values under sorted integer keys."""

    def __init__(self, default: float = 0.0) -> None:
        self.default = default
        self.keys = np.zeros(0, np.int64)
        self.values = np.zeros(0)

    def copy(self) -> "Records":
        """Keys are replaced and never changed, so a copy can share them."""
        copy = Records(self.default)
        copy.keys, copy.values = self.keys, self.values.copy()
        return copy

    def get(self, keys: np.ndarray) -> np.ndarray:
        size = len(self.keys)
        if (
            size
            and self.keys[-1] == size - 1
            and len(keys)
            and 0 <= keys.min() <= keys.max() < size
        ):
            # No key is missing, so each is its own position.
            return self.values[keys]
        values = (
            np.where(keys == NOWHERE, 0.0, self.default) if self.default else np.zeros(len(keys))
        )
        if not size:
            return values
        at = np.minimum(np.searchsorted(self.keys, keys), size - 1)
        return np.where(self.keys[at] == keys, self.values[at], values)

    def assign(self, keys: np.ndarray, values: np.ndarray) -> None:
        if len(keys) == 1:
            self._assign_one(keys[0], values[0])
            return
        if len(self.keys) or not is_rising(keys):
            # np.unique keeps the first of equal keys, and the last assignment must win.
            keys, first = np.unique(np.r_[keys[::-1], self.keys], return_index=True)
            values = np.r_[values[::-1], self.values][first]
        kept = values != self.default
        self.keys, self.values = keys if kept.all() else keys[kept], values[kept]

    def _assign_one(self, key: int, value: float) -> None:
        """Assign one record without sorting them all, since a loop does this many times."""
        at = np.searchsorted(self.keys, key)
        if at < len(self.keys) and self.keys[at] == key:
            if value == self.default:
                self.keys, self.values = np.delete(self.keys, at), np.delete(self.values, at)
            else:
                self.values[at] = value
        elif value != self.default:
            self.keys = np.concatenate([self.keys[:at], [key], self.keys[at:]])
            self.values = np.concatenate([self.values[:at], [value], self.values[at:]])


@dataclass(eq=False)
class Symbol:
    """A symbol is a declared name.

    An alias is no symbol of its own, just a second name for a set.
    """

    name: str
    kind: Kind
    place: Place
    universe: Universe
    # None until it is known; a None inside it stands for the universe.
    domain: "tuple[Symbol | None, ...] | None" = None
    # The domain as it was declared, with its aliases.
    index_names: tuple[str, ...] = ()
    text: str = ""
    # A variable's type, or `singleton` for such a set.
    subtype: str = "free"
    # Why a model, or a model with this equation, cannot be solved here.
    refusal: ModelError | None = None
    data: Mapping[tuple[int, ...], float] | None = None
    # The sets from which its data statement takes members, as in `/ #i /` or `Set i; Table a(i<)`.
    sources: "list[Symbol]" = field(default_factory=list)
    assigned: bool = False
    used_as_domain: bool = False
    used_in_order: bool = False
    equations: "list[Symbol]" = field(default_factory=list)
    attributes: dict[str, float] = field(default_factory=dict)
    _records: dict[str, Records] = field(default_factory=dict)
    _positions: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def dimension(self) -> int | None:
        return None if self.domain is None else len(self.domain)

    @property
    def has_values(self) -> bool:
        return self.data is not None or self.assigned

    def is_within(self, other: "Symbol | None") -> bool:
        """Say whether this one-dimensional set is `other`, or is declared as a subset of it."""
        parent = self.domain[0] if self.domain else None
        return other is None or self is other or (parent is not None and parent.is_within(other))

    # What follows is for execution only: it needs the finished universe.

    def records(self, suffix: str = "") -> Records:
        if suffix not in self._records:
            self._records[suffix] = self.initial_records(suffix)
        return self._records[suffix]

    def initial_records(self, suffix: str = "") -> Records:
        low, high = BOUNDS.get(self.subtype, BOUNDS["positive"])
        defaults = {"lo": low, "up": high, "scale": 1.0, "prior": 1.0, "stage": 1.0}
        records = Records(defaults.get(suffix, 0.0))
        if self.data:
            data = ArrayData.of(self.data)
            records.assign(self.encode(data.columns, len(data)), data.numbers)
        return records

    def reset(self) -> None:
        """Go back to the compile-time data, for another run."""
        self._records, self._positions, self.attributes = {}, None, {}

    def clear(self) -> None:
        self._records = {
            suffix: Records(self.records(suffix).default) for suffix in {"", *self._records}
        }

    def keep_only(self, keys: np.ndarray) -> None:
        for records in self._records.values():
            is_kept = np.isin(records.keys, keys)
            records.keys, records.values = records.keys[is_kept], records.values[is_kept]

    def members(self) -> np.ndarray:
        """List the labels now in this one-dimensional set, in order."""
        return self.decode(self.records().keys)[0]

    @property
    def positions(self) -> np.ndarray:
        """Give each label's position in this set. Indexing with NOWHERE gives NOWHERE."""
        keys = self.records().keys
        if self._positions is None or self._positions[0] is not keys:
            positions = np.full(len(self.universe.labels) + 1, NOWHERE)
            positions[self.members()] = np.arange(len(keys))
            self._positions = keys, positions
        return self._positions[1]

    @cached_property
    def _axes(self) -> list[np.ndarray]:
        everything = np.arange(len(self.universe.labels))
        axes = [everything if axis is None else axis.members() for axis in self.domain or ()]
        if math.prod(map(len, axes)) >= 2**62:
            raise self.place.unsupported(f"an index space as large as that of {self.name}")
        return axes

    @property
    def shape(self) -> list[int]:
        return list(map(len, self._axes))

    def encode(self, labels: list[np.ndarray], size: int) -> np.ndarray:
        """Make keys that sort as the label tuples do."""
        keys, missing = np.zeros(0 if self.domain and labels else size, np.int64), []
        for n, (axis, column) in enumerate(zip(self.domain or (), labels)):
            position = column.astype(np.int64) if axis is None else axis.positions[column]
            if n:
                keys *= len(self._axes[n])
                keys += position
            else:
                keys = position
            if size and position.min() == NOWHERE:
                missing.append(position == NOWHERE)
        for rows in missing:
            keys[rows] = NOWHERE
        return keys

    def decode(self, keys: np.ndarray) -> list[np.ndarray]:
        labels = []
        for members in reversed(self._axes):
            keys, position = np.divmod(keys, max(1, len(members)))
            labels.append(members[position])
        return labels[::-1]

    def table(self, keys: np.ndarray, columns: Mapping[str, np.ndarray] | None = None) -> Table:
        labels = tuple(Labels(self.universe.labels, codes) for codes in self.decode(keys))
        return Table(labels, len(keys), columns or {})


class _Everything(Symbol):
    """This is the universe as a set, for an alias of it."""

    def initial_records(self, suffix: str = "") -> Records:
        self.data = self.data or {(n,): 1.0 for n in range(len(self.universe.labels))}
        return super().initial_records(suffix)


class SymbolTable:
    """The symbol table is one name space that ignores case."""

    def __init__(self) -> None:
        self.universe = Universe()
        self.by_name: dict[str, Symbol] = {}
        self.everything: Symbol = _Everything(
            "*", "set", Place("", 0), self.universe, (None,), data={}
        )
        # This holds the exit code of the last `execute`.
        self.error_level = Symbol("errorLevel", "parameter", Place("", 0), self.universe, ())

    def find(self, name: str) -> Symbol | None:
        return self.by_name.get(name.lower())

    def need(self, name: str, place: Place, kind: Kind | None = None) -> Symbol:
        symbol = self.find(name)
        if symbol is None:
            raise place.error(f"unknown symbol {name}: declare it before it is used", 140)
        if kind and symbol.kind != kind:
            raise place.error(f"{name} is {with_article(symbol.kind)}, not {with_article(kind)}")
        return symbol

    def claim(self, name: str, symbol: Symbol, place: Place) -> None:
        if name.lower() in RESERVED:
            raise place.error(f"{name} is a reserved word and cannot be a name", 2)
        if len(name) > 63:
            raise place.error(f"the name {name} is longer than 63 characters", 107)
        if taken := self.find(name):
            raise place.error(
                f"{name} is already declared, as the {taken.kind} {taken.name} ({taken.place}); "
                "names ignore case",
                195,
            )
        self.by_name[name.lower()] = symbol
