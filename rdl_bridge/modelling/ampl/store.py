"""Keep the values of an AMPL model's symbols, and compute an entry when it is first needed."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge.common.wording import counted
from rdl_bridge.modelling.ampl import ordering, restrictions, shapes
from rdl_bridge.modelling.ampl.declarations import Declaration, literal
from rdl_bridge.modelling.ampl.frames import NO_ROWS, Frame
from rdl_bridge.modelling.ampl.members import Members
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.keys import ABSENT, Columns, Keys
from rdl_bridge.modelling.tables import VALUE, Table, spelled

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.evaluation import Evaluator


@dataclass(frozen=True, eq=False)
class Entries:
    """Entries are values by their subscripts: numbers, codes of labels, or `Members` objects."""

    keys: Keys
    values: np.ndarray

    def updated(self, newer: "Entries") -> "Entries":
        if not self.keys.size:
            return newer
        kept = newer.keys.find(self.keys.columns, self.keys.size) == ABSENT
        pairs = zip(self.keys.columns, newer.keys.columns)
        columns = [np.concatenate([old[kept], new]) for old, new in pairs]
        values = np.concatenate([self.values[kept], newer.values])
        return Entries(Keys(columns, len(values)), values)

    def get(
        self, columns: Columns, size: int, otherwise: Callable[[Columns, int], np.ndarray]
    ) -> np.ndarray:
        """Look entries up. Those that are absent come from `otherwise`."""
        at = self.keys.find(columns, size)
        absent = np.flatnonzero(at == ABSENT)
        if len(absent) == size:
            return otherwise(columns, size)
        values = self.values[at]
        if len(absent):
            values[absent] = otherwise([column[absent] for column in columns], len(absent))
        return values


NOTHING = Entries(Keys([], 0), np.zeros(0))


class _NeedsItselfError(Exception):
    """A definition needs other entries of its own symbol first."""

    def __init__(self, declaration: Declaration, keys: Keys) -> None:
        self.declaration, self.keys = declaration, keys


class Store:
    """A store has the `data` that symbols were given, and what follows from their declarations.

    Those in `replaced` have lost their definitions. `suffixes` has what the solves left.
    """

    def __init__(self, evaluator: "Evaluator") -> None:
        self._evaluator = evaluator
        self.data: dict[str, Entries] = {}
        self.defaults: dict[str, np.ndarray] = {}
        self.replaced: set[str] = set()
        self.suffixes: dict[tuple[str, str], Entries] = {}
        self._checked: dict[str, Entries] = {}
        self._computed: dict[str, Entries] = {}
        self._computing: set[str] = set()
        self._readers: dict[str, list[str]] = defaultdict(list)

    def declare(self, declaration: Declaration) -> None:
        for name in declaration.mentions if declaration.kind in ("set", "param", "var") else ():
            self._readers[name].append(declaration.name)

    def forget(self, name: str) -> None:
        """Drop all that was computed from a symbol, as that has changed."""
        self._evaluator.sets.constants.clear()
        waiting, seen = [name], {name}
        while waiting:
            self._checked.pop(name := waiting.pop(), None)
            self._computed.pop(name, None)
            waiting += [reader for reader in self._readers[name] if reader not in seen]
            seen.update(waiting)

    def entries_of(self, declaration: Declaration, table: Table) -> Entries:
        universe = self._evaluator.universe
        columns = [universe.of_column(labels) for labels in table.labels]
        if declaration.kind != "set":
            values = table.columns[VALUE]
            if "symbolic" in declaration.flags:
                return Entries(Keys(columns, table.size), universe.codes(values.tolist()))
            return Entries(Keys(columns, table.size), values.astype(float, copy=False))
        if not declaration.indexing:
            return Entries(Keys([], 1), Members.of_one(columns).split())
        size = shapes.dimension(
            declaration.indexing, self._evaluator.frame_of(declaration).scope.declarations
        )
        subscripts = [
            np.concatenate([column, universe.codes(at[n] for at in table.empty_sets)])
            for n, column in enumerate(columns[:size] or [NO_ROWS] * size)
        ]
        firsts, owners = Keys(subscripts, table.size + len(table.empty_sets)).distinct()
        members = Members.gathered([(owners[: table.size], columns[size:])], len(firsts))
        return Entries(
            Keys([column[firsts] for column in subscripts], len(firsts)), members.split()
        )

    def assign(self, declaration: Declaration, entries: Entries) -> None:
        self.data[declaration.name] = self.data.get(declaration.name, NOTHING).updated(entries)
        self.forget(declaration.name)

    def clear(self, names: Collection[str]) -> None:
        for name in names:
            self.data.pop(name, None)
            self.defaults.pop(name, None)
            self.forget(name)

    def checked(self, declaration: Declaration) -> Entries:
        """Give a symbol's data, once that is known to meet its declaration."""
        if declaration.name not in self._checked:
            # A restriction may refer to the symbol itself.
            entries = self._checked[declaration.name] = self.data.get(declaration.name, NOTHING)
            try:
                if entries.keys.size and declaration.kind != "var":
                    frame = self.bound(declaration, entries.keys.columns, entries.keys.size, None)
                    values = self._accepted(declaration, entries, frame)
                    self._checked[declaration.name] = replace(entries, values=values)
            except BaseException:
                del self._checked[declaration.name]
                raise
        return self._checked[declaration.name]

    def bound(
        self, declaration: Declaration, columns: Columns, size: int, user: Frame | None
    ) -> Frame:
        """Give a declaration's dummies these subscripts, which a `user` or else its data has."""
        frame = self._evaluator.frame_of(declaration, size)
        restrictions.check_subscripts(declaration, len(columns), frame, user or frame)
        is_member, inner = self._evaluator.indexing.bind(declaration.indexing, columns, frame)
        if not is_member.all():
            entry = self.spelled(declaration, columns, int(np.argmin(is_member)))
            domain = frame.source(declaration.indexing)
            cause = f"{entry} is out of domain: {declaration.name} is over {domain}"
            raise user.error(cause) if user else frame.error(f"the data for {cause}")
        return inner

    def spelled(self, declaration: Declaration, columns: Columns, row: int) -> str:
        return spelled(declaration.name, self._evaluator.universe.at(columns, row))

    def values(self, declaration: Declaration, columns: Columns, frame: Frame) -> np.ndarray:
        """Give the entries of a set or a parameter, or the levels of a variable."""
        if declaration.fault:
            raise declaration.fault
        entries = self.checked(declaration)
        if entries.keys.size and len(columns) != len(entries.keys.columns):
            wanted = counted(len(entries.keys.columns), "subscript")
            raise frame.error(f"{declaration.name} takes {wanted}, not {len(columns)}")
        return entries.get(
            columns, frame.size, lambda at, size: self._derived(declaration, at, size, frame)
        )

    def source_of(self, declaration: Declaration) -> Parsed:
        """Return the expression for a symbol's entries that have no data, if it has one."""
        if declaration.kind == "var":
            return (
                declaration.definition
                or declaration.value_of("definition")
                or declaration.value_of("default")
            )
        return (
            None if declaration.name in self.replaced else declaration.definition
        ) or declaration.value_of("default")

    def _derived(
        self, declaration: Declaration, columns: Columns, size: int, user: Frame
    ) -> np.ndarray:
        source = self.source_of(declaration)
        is_constant = declaration.kind != "set" and (
            declaration.name in self.defaults or not source or literal(source)
        )
        if is_constant:
            return self._evaluated(declaration, Keys(columns, size), user)

        def computed(missing: Columns, count: int) -> np.ndarray:
            firsts, cases = Keys(missing, count).distinct()
            keys = Keys([column[firsts] for column in missing], len(firsts))
            if declaration.name in self._computing:
                raise _NeedsItselfError(declaration, keys)
            self._compute(declaration, keys, user)
            known = self._computed[declaration.name]
            return known.values[known.keys.find(keys.columns, keys.size)[cases]]

        if (known := self._computed.get(declaration.name)) is None:
            return computed(columns, size)
        restrictions.check_subscripts(
            declaration, len(columns), self._evaluator.frame_of(declaration), user
        )
        return known.get(columns, size, computed)

    def _compute(self, declaration: Declaration, wanted: Keys, user: Frame) -> None:
        """Compute some entries. A stack, and not recursion, serves a definition through itself."""
        stack = {_fingerprint(wanted): wanted}
        self._computing.add(declaration.name)
        try:
            while stack:
                keys = next(reversed(stack.values()))
                self._evaluator.check_size(keys.size, user)
                try:
                    values = self._evaluated(declaration, keys, user)
                except _NeedsItselfError as need:
                    if need.declaration is not declaration:
                        raise
                    if stack.setdefault(_fingerprint(need.keys), need.keys) is not need.keys:
                        raise declaration.statement.error(
                            f"{declaration.name} is defined by itself, without end"
                        ) from None
                else:
                    known = self._computed.get(declaration.name, NOTHING)
                    self._computed[declaration.name] = known.updated(Entries(keys, values))
                    stack.popitem()
        finally:
            self._computing.discard(declaration.name)

    def _evaluated(self, declaration: Declaration, keys: Keys, user: Frame) -> np.ndarray:
        frame, source = (
            self.bound(declaration, keys.columns, keys.size, user),
            self.source_of(declaration),
        )
        if declaration.name in self.defaults:
            values = self.defaults[declaration.name].repeat(keys.size)
        elif source:
            values = self.evaluated_for(declaration, source, frame)
        elif declaration.kind == "var":
            values = np.zeros(keys.size)
        else:
            lacking = "no data for the set" if declaration.kind == "set" else "no value for"
            raise user.error(f"{lacking} {self.spelled(declaration, keys.columns, 0)}")
        return (
            values
            if declaration.kind == "var"
            else self._accepted(declaration, Entries(keys, values), frame)
        )

    def evaluated_for(self, declaration: Declaration, tree: Parsed, frame: Frame) -> np.ndarray:
        """Evaluate an expression as the kind of values that a symbol holds."""
        if declaration.kind == "set":
            members, which = self._evaluator.sets.value(tree, frame)
            return members.split()[which]
        is_symbolic = "symbolic" in declaration.flags
        return (self._evaluator.label if is_symbolic else self._evaluator.number)(tree, frame)

    def _accepted(self, declaration: Declaration, entries: Entries, frame: Frame) -> np.ndarray:
        """Check entries against their declaration, and put sets in their declared order."""
        if declaration.kind != "set":
            restrictions.check_values(self._evaluator, declaration, entries, frame)
            return entries.values
        parts = [(np.full(len(one), n), one.columns) for n, one in enumerate(entries.values)]
        members = entries.values[0] if len(parts) == 1 else Members.gathered(parts, len(parts))
        restrictions.check_members(self._evaluator, declaration, members, frame)
        return ordering.arranged(self._evaluator, declaration, members, frame).split()

    def attribute(
        self, declaration: Declaration, suffix: str, columns: Columns, frame: Frame
    ) -> np.ndarray:
        """Give a suffix of a variable or a row. With none, this is its value or its dual."""
        if declaration.kind == "var" and suffix in ("", "val"):
            return self.values(declaration, columns, frame)
        inner = self.bound(declaration, columns, frame.size, frame)
        if declaration.kind in ("minimize", "maximize") and suffix in ("", "val"):
            return self._evaluator.number(declaration.body, inner)
        if declaration.kind == "var" and suffix in ("lb", "ub"):
            return restrictions.bounds(self._evaluator, declaration, inner)[suffix == "ub"]
        suffix = suffix or "dual"
        if (declaration.name, suffix) not in self.suffixes and suffix not in ("dual", "rc"):
            raise frame.needs_ampl(f"the suffix `.{suffix}` of {declaration.name}, in this place,")
        known = self.suffixes.get((declaration.name, suffix), NOTHING)
        return known.get(columns, frame.size, lambda _, size: np.zeros(size))


def _fingerprint(keys: Keys) -> bytes:
    return b"".join(column.tobytes() for column in keys.columns)
