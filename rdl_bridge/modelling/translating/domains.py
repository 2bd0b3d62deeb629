"""Find a set for each index of a symbol. Where GAMS has `*` or nothing, its uses tell."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.translating import data_text, names
from rdl_bridge.modelling.translating.document import DATA, Declaration, Document
from rdl_bridge.modelling.translating.history import Formula, History, Version
from rdl_bridge.modelling.translating.names import Names
from rdl_bridge.modelling.translating.phrases import Range
from rdl_bridge.modelling.translating.usage import Usage

_Axis = tuple[Symbol, int]


class _Component(NamedTuple):
    """These are the labels at one position of a set's members."""

    version: Version
    position: int

    @property
    def labels(self) -> set[int]:
        return set(self.version.symbol.decode(self.version.records.keys)[self.position].tolist())


_Source = _Component | _Axis | int
"""An index may have the labels of a set, or of another index, or one quoted label."""


class Domains:
    """`refer` gives the placeholder of a set's version."""

    def __init__(
        self,
        history: History,
        usage: Usage,
        names: Names,
        document: Document,
        refer: Callable[[Version], str],
    ) -> None:
        self._history, self._names, self._document, self._refer = history, names, document, refer
        self._labels = history.program.symbols.universe.labels
        self._sources: dict[_Axis, list[_Source]] = defaultdict(list)
        self._data: dict[Symbol, list[Version]] = defaultdict(list)
        # A test for membership is allowed with any label, unlike a subscript.
        subscripted = (lookup for lookup in usage.lookups if lookup.symbol.kind != "set")
        for use in (*subscripted, *usage.targets):
            for n, index in enumerate(use.indices):
                self._sources[use.symbol, n].append(self._source(index))
        for version in sorted(usage.versions, key=lambda version: version.number):
            if not isinstance(version, Formula) and version.number:
                self._data[version.symbol].append(version)
        self.of = cache(self._of)

    def _of(self, symbol: Symbol, position: int) -> Range:
        if over := (symbol.domain or ())[position]:
            return self._of_static(over)
        components, quoted = self._gathered((symbol, position))
        parts = [self._text(component) for component in components]
        listed = set().union(
            *(_Component(version, position).labels for version in self._with_data(symbol))
        )
        further = (quoted if symbol.kind == "set" else quoted | listed).difference(
            *(component.labels for component in components)
        )
        if further and listed and symbol.kind != "set":
            parts.append(self._further_labels(symbol, position, sorted(further)))
        elif further or not parts:
            spelled = (names.label_in_model(self._labels[code]) for code in sorted(further))
            parts.append(f"{{{', '.join(spelled)}}}")
        if len(parts) == 1 and components and components[0].version.symbol.dimension == 1:
            return Range(parts[0], (self.above(components[0].version.symbol),))
        return Range(" union ".join(parts))

    def _of_static(self, symbol: Symbol) -> Range:
        return Range(self._refer(self._history.input((symbol, ""))), (self.above(symbol),))

    def above(self, symbol: Symbol) -> frozenset[str]:
        """Name the sets of which a one-dimensional set is declared a subset."""
        if (parent := (symbol.domain or (None,))[0]) is None:
            return frozenset()
        return self.above(parent) | {self._of_static(parent).text}

    def _with_data(self, symbol: Symbol) -> list[Version]:
        has_input = symbol.data is not None or (symbol.kind == "set" and not symbol.assigned)
        return [*([self._history.input((symbol, ""))] if has_input else []), *self._data[symbol]]

    def _source(self, index: nodes.Index) -> _Source:
        match index:
            case int():
                return index
            case nodes.Member():
                return index.over, index.position
            case nodes.Slot(over=None):
                return index.component or self._whole(self._history.program.symbols.everything)
        assert index.over is not None, "only a slot may run over the universe"
        return (index.over, 0) if index.over.assigned else self._whole(index.over)

    def _whole(self, symbol: Symbol) -> _Component:
        return _Component(self._history.input((symbol, "")), 0)

    def _direct_sources(self, axis: _Axis) -> Iterator[_Source]:
        symbol, position = axis
        if over := (symbol.domain or ())[position]:
            yield self._whole(over)
            return
        if symbol.kind == "set":
            yield from (_Component(version, position) for version in self._with_data(symbol))
        yield from self._sources[axis]

    def _gathered(self, axis: _Axis) -> tuple[list[_Component], set[int]]:
        """Follow an index to the sets and the quoted labels that it may have."""
        sources: list[_Source] = [axis]
        for source in sources:
            if not isinstance(source, _Component | int):
                sources += (
                    direct for direct in self._direct_sources(source) if direct not in sources
                )
        components = list(
            dict.fromkeys(component for component in sources if isinstance(component, _Component))
        )
        sets = [
            component.version.symbol
            for component in components
            if component.version.symbol.dimension == 1
        ]

        def is_within_another(symbol: Symbol) -> bool:
            wider = (
                superset for superset in sets if superset is not symbol and not superset.assigned
            )
            return symbol.dimension == 1 and any(map(symbol.is_within, wider))

        components = [
            component for component in components if not is_within_another(component.version.symbol)
        ]
        components.sort(
            key=lambda component: (self._names.rank(component.version.symbol), component.position)
        )
        return components, {source for source in sources if isinstance(source, int)}

    def _text(self, component: _Component) -> str:
        version, position = component
        if version.symbol.dimension == 1:
            return self._refer(version)

        def write(declaration: Declaration) -> None:
            dummies = list[str]()
            for _ in version.symbol.domain or ():
                dummies.append(self._names.dummy("k", None, dummies))
            members = f"{{({','.join(dummies)}) in {self._refer(version)}}}"
            self._head(declaration, version.symbol, position)
            declaration.body = f":= setof {members} {dummies[position]}"

        return self._document.refer(component, write)

    def _further_labels(self, symbol: Symbol, position: int, labels: list[int]) -> str:
        def write(declaration: Declaration) -> None:
            members = [(names.label_in_data(self._labels[label]),) for label in labels]
            self._head(declaration, symbol, position)
            declaration.data = lambda name: data_text.of_set(name, members)

        return self._document.refer((symbol, "labels", position), write)

    def _head(self, declaration: Declaration, symbol: Symbol, position: int) -> None:
        name, is_the_only_one = self._names.of(symbol), (symbol.domain or ()).count(None) == 1
        wanted = f"{name.rstrip('_')}_labels{'' if is_the_only_one else position + 1}"
        declaration.head = f"set {declaration.placeholder}"
        declaration.rank = (DATA, self._names.rank(symbol), -1)
        declaration.name_when_all_is_known = lambda: self._names.fresh(wanted)
