"""Declare each version of a set or a parameter that is needed: by a formula, or with data."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.functions import EPS, without_eps
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.translating import data_text, indexing, names, phrases
from rdl_bridge.modelling.translating.assignments import Assignments
from rdl_bridge.modelling.translating.document import DATA, Declaration, Document
from rdl_bridge.modelling.translating.domains import Domains
from rdl_bridge.modelling.translating.expressions import Scope
from rdl_bridge.modelling.translating.history import (
    Evaluated,
    Formula,
    History,
    Input,
    Key,
    Version,
)
from rdl_bridge.modelling.translating.indexing import Dummy
from rdl_bridge.modelling.translating.names import Names
from rdl_bridge.modelling.translating.order import Order
from rdl_bridge.modelling.translating.phrases import Phrase, Range, number
from rdl_bridge.modelling.translating.usage import Usage

# MathProg's data has no infinity, so this number stands for it there.
_INFINITE = 1e300
_ATTRIBUTES = {"lo": "lower bound", "up": "upper bound", "l": "level", "m": "marginal"}


class Definitions:
    def __init__(self, history: History, usage: Usage, document: Document) -> None:
        self.history, self._usage, self._document = history, usage, document
        self.labels = history.program.symbols.universe.labels
        self.names = Names(history.program.symbols)
        self.domains = Domains(history, usage, self.names, document, self.refer)
        self.order = Order(self.names, document, self.refer)
        self.assignments = Assignments(self)

    def refer(self, version: Version) -> str:
        return self._document.refer(
            version, lambda declaration: self._declare(declaration, version)
        )

    def is_named(self, version: Version) -> bool:
        return version in self._usage.read

    def _has_no_values(self, version: Version) -> bool:
        """Say whether a version is only the default, from which the first assignment starts."""
        has_no_data = isinstance(version, Input) and version.symbol.data is None
        return has_no_data and bool(version.key[1] or not self.is_named(version))

    @property
    def universe(self) -> Range:
        return self.range(self.history.input((self.history.program.symbols.everything, "")))

    def range(self, version: Version) -> Range:
        axes = (self.domains.of(version.symbol, n) for n in range(version.symbol.dimension or 0))
        within = tuple(axis.within[0] | {axis.text} for axis in axes)
        return Range(self.refer(version), within or (frozenset(),))

    def is_member(self, version: Version, labels: Sequence[Phrase]) -> Phrase:
        if self._has_no_values(version):
            return phrases.FALSE
        return phrases.is_member(labels, self.range(version))

    def value(self, version: Version, labels: Sequence[Phrase]) -> Phrase:
        if self._has_no_values(version):
            return number(version.records.default)
        if isinstance(version, Formula) or not np.isinf(_data_of(version)[1]).any():
            return phrases.subscripted(self.refer(version), labels)
        name = self._document.refer(
            (version, "inf"), lambda declaration: self._with_infinity(declaration, version)
        )
        return phrases.subscripted(name, labels)

    def is_eps(self, version: Version, labels: Sequence[Phrase]) -> Phrase:
        if not _are_zero_but_true(version).any():
            return phrases.FALSE
        name = self._document.refer(
            (version, "eps"), lambda declaration: self._eps_entries(declaration, version)
        )
        if not labels:
            return phrases.is_not_zero(Phrase(name))
        return phrases.is_member(labels, Range(name, self.range(version).within))

    def dummies(self, version: Version) -> list[Dummy]:
        """Run over all entries of a symbol, with the names that its last assignment has."""
        symbol, chosen = version.symbol, list[Dummy]()
        indices = version.target.indices if isinstance(version, Formula) else ()
        for n, over in enumerate(symbol.domain or ()):
            index = indices[n] if indices else None
            index = index.index if isinstance(index, nodes.Shift) else index
            written = symbol.index_names[n] if symbol.index_names else ""
            if isinstance(index, nodes.Slot) and (over is None or index.over is over):
                written, over = index.name or written, index.over
            name = self.names.dummy(written, over, [dummy.name for dummy in chosen])
            chosen.append(Dummy(name, self.domains.of(symbol, n)))
        return chosen

    def _declare(self, declaration: Declaration, version: Version) -> None:
        symbol, suffix = version.key
        declaration.rank = (DATA, self.names.rank(symbol), version.number)
        declaration.name_when_all_is_known = lambda: self._name(version)
        meaning = _ATTRIBUTES.get(suffix, suffix)
        declaration.comment = f"the {meaning} of {self.names.of(symbol)}" if suffix else symbol.text
        declaration.head = f"{'set' if symbol.kind == 'set' else 'param'} {declaration.placeholder}"
        if isinstance(version, Formula):
            self._by_formula(declaration, version)
        elif symbol.kind == "set":
            self._set_with_data(declaration, version)
        else:
            self._parameter_with_data(declaration, version)
        if declaration.data and (cause := _why_it_is_data(version)):
            declaration.remark = f"{declaration.placeholder} is data, as it comes from {cause}."

    def _by_formula(self, declaration: Declaration, version: Formula) -> None:
        dummies = self.dummies(version)
        scope = Scope({}).within(dummies)
        if version.symbol.kind == "set":
            condition = self.assignments.condition(version, dummies, scope)
            declaration.body = f":= {indexing.as_set(dummies, condition)}"
            return
        if dummies:
            declaration.head += f" {indexing.written(dummies, phrases.TRUE)}"
        declaration.body = f":= {self.assignments.formula(version, dummies, scope).text}"

    def _set_with_data(self, declaration: Declaration, version: Version) -> None:
        symbol, domain = version.symbol, version.symbol.domain or (None,)
        if isinstance(version, Input) and (formula := self._from_other_sets(version)):
            declaration.body = f":= {formula}"
            return
        if all(domain):
            axes = (self.domains.of(symbol, n).text for n in range(len(domain)))
            declaration.body = f"within {' cross '.join(axes)}"
        elif len(domain) > 1:
            declaration.body = f"dimen {len(domain)}"
        declaration.data = lambda name: data_text.of_set(name, _keys(symbol, version.records.keys))

    def _from_other_sets(self, version: Input) -> str | None:
        """Write a list such as `/ #a, #b /` or `/ #a.#b /` as a union or a product."""
        sources, members = _sets_in_its_list(version.symbol), set(version.symbol.data or ())
        if not sources or any(symbol.dimension != 1 for symbol in sources):
            return None
        texts = [self.refer(self.history.input((symbol, ""))) for symbol in sources]
        listed = [[label for (label,) in symbol.data or ()] for symbol in sources]
        if version.symbol.dimension != 1:
            is_product = math.prod(map(len, listed)) == len(members)
            return (
                " cross ".join(texts) if is_product and set(product(*listed)) == members else None
            )
        further = sorted({label for (label,) in members}.difference(*listed))
        quoted = ", ".join(names.label_in_model(self.labels[code]) for code in further)
        return " union ".join([*dict.fromkeys(texts), *([f"{{{quoted}}}"] if further else [])])

    def _parameter_with_data(self, declaration: Declaration, version: Version) -> None:
        symbol, records = version.symbol, version.records
        axes = [self.domains.of(symbol, n).text for n in range(symbol.dimension or 0)]
        keys, values = _data_of(version)
        values = np.nan_to_num(without_eps(values), posinf=_INFINITE, neginf=-_INFINITE)
        if axes:
            declaration.head += f" {{{', '.join(axes)}}}"
            declaration.body = f"default {number(records.default).text}"

        def data(name: str) -> str:
            entries = dict(
                zip(_keys(symbol, keys), (number(value).text for value in values.tolist()))
            )
            return data_text.of_parameter(name, entries, self._places)

        declaration.data = data

    @cached_property
    def _places(self) -> dict[str, int]:
        return {names.label_in_data(label): n for n, label in enumerate(self.labels)}

    def _beside(self, declaration: Declaration, version: Version, ending: str) -> str:
        """Place a helper just below a version, and give that version's placeholder."""
        declaration.rank = (DATA, self.names.rank(version.symbol), version.number, 1)
        declaration.name_when_all_is_known = lambda: self.names.fresh(
            f"{self._name(version)}_{ending}"
        )
        return self.refer(version)

    def _with_infinity(self, declaration: Declaration, version: Version) -> None:
        dummies = self.dummies(version)
        name = self._beside(declaration, version, "inf")
        value = given = phrases.subscripted(name, [dummy.label for dummy in dummies])
        for sign, end in ((">=", math.inf), ("<=", -math.inf)):
            if (_data_of(version)[1] == end).any():
                is_past = phrases.relation(given, sign, number(math.copysign(_INFINITE, end)))
                value = phrases.choice(is_past, number(end), value)
        over = f" {indexing.written(dummies, phrases.TRUE)}" if dummies else ""
        declaration.head, declaration.body = (
            f"param {declaration.placeholder}{over}",
            f":= {value.text}",
        )
        declaration.comment = f"MathProg's data has no infinity, so {_INFINITE:g} stands for it."

    def _eps_entries(self, declaration: Declaration, version: Version) -> None:
        symbol, size = version.symbol, version.symbol.dimension or 0
        name = self._beside(declaration, version, "eps")
        members = _keys(symbol, version.records.keys[_are_zero_but_true(version)])
        declaration.head = f"{'set' if size else 'param'} {declaration.placeholder}"
        declaration.body = f"dimen {size}" if size > 1 else ""
        declaration.comment = f"where {name} is EPS or NA, which are written as 0 but count as true"
        declaration.data = lambda name: (
            data_text.of_set(name, members) if size else f"param {name} := 1;"
        )
        if isinstance(version, Formula):
            declaration.remark = f"{declaration.placeholder} is data, as AMPL has no EPS."

    @cached_property
    def _declared(self) -> dict[Key, list[Version]]:
        by_kind = defaultdict(list)
        for version in self._document.needed():
            if isinstance(version, Version):
                by_kind[version.key].append(version)
        return {
            key: sorted(versions, key=lambda one: one.number) for key, versions in by_kind.items()
        }

    @cached_property
    def _version_names(self) -> dict[Version, str]:
        """The author's name goes to a symbol's data, or else to its last version."""
        by_version = {}
        for (symbol, suffix), versions in self._declared.items():
            name = self.names.of(symbol)
            name = self.names.fresh(f"{name}_{suffix}") if suffix else name
            bearer = versions[-1] if isinstance(versions[0], Formula) else versions[0]
            for n, version in enumerate(versions, 1):
                by_version[version] = name if version is bearer else self.names.fresh(f"{name}_{n}")
        return by_version

    def _name(self, version: Version) -> str:
        return self._version_names.get(version) or self.names.of(version.symbol)


def _data_of(version: Version) -> tuple[np.ndarray, np.ndarray]:
    """Give the keys and values that the .dat lists. A scalar is listed even at its default."""
    keys = version.records.keys if version.symbol.dimension else np.zeros(1, np.int64)
    return keys, version.records.get(keys)


def _are_zero_but_true(version: Version) -> np.ndarray:
    return (version.records.values == EPS) | np.isnan(version.records.values)


def _keys(symbol: Symbol, keys: np.ndarray) -> list[tuple[str, ...]]:
    table = symbol.table(keys)
    columns = (label.mapped(names.label_in_data).tolist() for label in table.labels)
    return list(zip(*columns)) if table.labels else [()] * len(keys)


def _sets_in_its_list(symbol: Symbol) -> list[Symbol]:
    """List the sets that a symbol's data names. A set may also take members from data over it."""
    return [source for source in symbol.sources if symbol not in (source.domain or ())]


def _why_it_is_data(version: Version) -> str | None:
    if isinstance(version, Evaluated):
        return f"{version.cause} ({version.place})"
    if isinstance(version, Input) and (sources := _sets_in_its_list(version.symbol)):
        return f"a list over the set {sources[0].name} ({version.symbol.place})"
    return None
