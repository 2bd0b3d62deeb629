"""List the bindings that a model's declarations allow, the likeliest first."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

from rdl_bridge.flowshop.milp.binding import type_orders
from rdl_bridge.flowshop.milp.binding.by_roles import BY_TYPE, SIZES, RoleBinding, feature_roles
from rdl_bridge.flowshop.milp.binding.flags import WITH_ONE_INDEX, BindFlag
from rdl_bridge.flowshop.milp.binding.model_sets import is_every_pair, own_size, subset_form
from rdl_bridge.flowshop.milp.outline import Outline, Symbol
from rdl_bridge.modelling.files import ModelFile

Roles = dict[str, str]
"""Roles are by the symbol's name."""

_MOST_COMBINATIONS, _MOST_CANDIDATES = 5000, 48
# A scalar from this size on is taken for no count of jobs or lots.
_TOO_LARGE_FOR_A_COUNT = 1000
_COUNT = re.compile(
    r"^(n|m|nj|nm)$|^(n|nb|no|nr|num|number)_?(of)?_?(job|mach|sta|lot|type|pos)|number of", re.I
)
_HINTS = {
    "times": "^[ptd]$|time|proc|dur|zeit|tempo|minut",
    "types": "^[jn]$|job|item|order|type|prod|task|part",
    "machines": "(^|_)m$|mach|masch|maq|sta[gt]|proc",
    "jobs": "^n$|job|pos",
    "lots": "^k$|lot|pos|slot|rank|batch",
    "lot_sizes": "size|batch|per.?lot|in one lot",
    "lot_counts": "lots|count|batches|runs",
    "demand": "demand|quant|qty|jobs",
    "due": "^d[dj]?$|due|dead|termin|deliver",
    "release": "^r[dj]?$|releas|ready|arriv|avail",
    "weight": "^wj?$|weight|penal|gewicht",
    "big_m": "^(b|m|h|u|ub)$|big|large|huge|horizon",
}


class Candidate(NamedTuple):
    """A candidate is a binding, with what speaks for and against it.

    `missing` is the data that it cannot give. `guessed` has roles that no name hints at, and
    `hints` counts those that one does.
    """

    binding: RoleBinding
    missing: list[Symbol]
    guessed: list[Symbol]
    has_order_variable: bool
    hints: int

    @property
    def rank(self) -> tuple[bool, int, int, int]:
        """Sort the likeliest first.

        A guessed role counts as a missing one, or else swapping jobs and machines could rank first.
        """
        open_symbols = len(self.missing) + len(self.guessed)
        return not self.has_order_variable, open_symbols, len(self.missing), -self.hints


def axes_of_times(outline: Outline, symbol: Symbol) -> list[str]:
    """Return the two different axes that we can size, if a symbol may be the table of times."""
    axes = [
        index.axis
        for index in symbol.indices
        if index.axis and index.is_whole and outline.symbols[index.axis].is_input
    ]
    is_table = symbol.kind == "parameter" and symbol.is_input and len(symbol.indices) == 2
    return axes if is_table and len(set(axes)) == 2 else []


def _is_named_as_count(symbol: Symbol) -> bool:
    return any(_COUNT.search(text) for text in (symbol.name, symbol.text))


def _is_hinted(symbol: Symbol, role: str) -> bool:
    texts = (symbol.name, symbol.text)
    return role in _HINTS and any(re.search(_HINTS[role], text, re.IGNORECASE) for text in texts)


def roles_of_an_order(symbol: Symbol) -> list[str]:
    """List the roles in an order that a symbol's name or text hints at."""
    return [role for role in type_orders.ROLES if _is_hinted(symbol, role)]


@dataclass(frozen=True)
class Finder:
    """A finder lists one model's candidates. `further` names the parameters that the user gives."""

    file: ModelFile
    outline: Outline
    flags: Sequence[BindFlag]
    further: Collection[str]
    is_variant: bool

    def candidates(self) -> list[Candidate]:
        all_candidates = [candidate for core in self._cores() for candidate in self._around(core)]
        return sorted(all_candidates, key=lambda candidate: candidate.rank)[:_MOST_CANDIDATES]

    def _cores(self) -> Iterator[Roles]:
        """Yield each table that may be the times, with types and machines both ways round."""
        named = next((flag for flag in self.flags if flag.role == "times"), None)
        if named:
            tables = [self.outline.symbols[named.name]]
        elif shared := self.outline.contract_roles:
            yield {name: role for name, role in shared.items() if name not in self.further}
            return
        else:
            tables = self._open_inputs(settled=())
        for table in tables:
            if axes := axes_of_times(self.outline, table):
                for types, machines in (axes, axes[::-1]):
                    if not (named and named.indices) or axes[named.indices.index("job")] == types:
                        yield {table.name: "times", types: "types", machines: "machines"}

    def _open_inputs(self, settled: Collection[str]) -> list[Symbol]:
        return [
            symbol
            for name, symbol in self.outline.symbols.items()
            if symbol.is_input
            and symbol.is_used
            and name not in settled
            and name not in self.further
        ]

    def _around(self, core: Roles) -> Iterator[Candidate]:
        """Yield the candidates that give the other inputs their roles, unless a flag objects."""
        settled = dict(core)
        for role, name, _ in self.flags:
            is_same = core.get(name) == role or (role, core.get(name)) == ("jobs", "types")
            if role in ("times", "sequence") or is_same:
                continue
            if name in core or (role in WITH_ONE_INDEX and not self._is_by_type(name, core)):
                return
            settled[name] = role
        others = self._open_inputs(settled)
        choices = [self._choices(symbol, core) for symbol in others]
        for picked in islice(product(*choices), _MOST_COMBINATIONS):
            inferred = {symbol.name: role for symbol, role in zip(others, picked) if role}
            if self._is_sound(settled, inferred):
                yield self._candidate(settled, inferred)

    def _is_by_type(self, name: str, core: Roles) -> bool:
        symbol = self.outline.symbols[name]
        over = [core.get(index.axis or "") if index.is_whole else "" for index in symbol.indices]
        return symbol.kind == "parameter" and over == ["types"]

    def _choices(self, symbol: Symbol, core: Roles) -> list[str]:
        """List the roles that another input may have. The empty one leaves it as it is."""
        if self.outline.contract_roles:
            return [""]
        if self._is_by_type(symbol.name, core):
            return ["", *BY_TYPE, *([] if self.is_variant else roles_of_an_order(symbol))]
        if symbol.indices:
            return [""]
        if own_size(symbol) is None and not (symbol.has_data or symbol.has_default):
            sizes = ["lots", "jobs", "machines", "types"]
            return [*sizes, ""] if symbol.kind == "set" else [*sizes, "big_m", ""]
        return list(dict.fromkeys(self._choices_by_size(symbol, core)))

    def _choices_by_size(self, symbol: Symbol, core: Roles) -> Iterator[str]:
        """Yield the roles of a symbol that has data.

        A value that equals a size is not enough to make it one.
        """
        size = own_size(symbol)
        sizes = {role: own_size(self.outline.symbols[name]) for name, role in core.items()}
        equal = ["lots", "jobs", "types"] if size is not None and size == sizes["types"] else []
        equal += ["machines"] if size is not None and size == sizes["machines"] else []
        if not self._serves_as_size(symbol):
            # Such a role counts as a guess, which only right optima can confirm.
            if _is_named_as_count(symbol):
                yield from equal or [""]
            yield from () if self.is_variant and equal and _is_named_as_count(symbol) else [""]
            yield from () if self.is_variant else equal
            return
        yield from equal
        # With lots, a count of its own jobs or lots may be anything.
        if self._is_axis(symbol):
            yield from ("lots", "jobs")
        yield ""
        if size is not None and 1 < size < _TOO_LARGE_FOR_A_COUNT:
            yield from ("lots", "jobs")

    def _is_axis(self, symbol: Symbol) -> bool:
        used = (user for user in self.outline.symbols.values() if user.is_used)
        return any(index.axis == symbol.name for user in used for index in user.indices)

    def _serves_as_size(self, symbol: Symbol) -> bool:
        return symbol.is_used_as_size or self._is_axis(symbol)

    def _is_a_guess(self, symbol: Symbol, role: str) -> bool:
        """Say whether neither a symbol's use nor its name speaks for its role."""
        # A due date may as well be a deadline, and a weight what a job weighs.
        if role in type_orders.ROLES or (role in SIZES and not self._serves_as_size(symbol)):
            return True
        needs_hint = role in (*BY_TYPE, "big_m") or (self.is_variant and not symbol.has_data)
        return needs_hint and not _is_hinted(symbol, role)

    def _is_sound(self, settled: Roles, inferred: Roles) -> bool:
        by_type = [role for role in (settled | inferred).values() if role in WITH_ONE_INDEX]
        if len(set(by_type)) < len(by_type):
            return False
        if not set(BY_TYPE).isdisjoint(by_type):
            return True
        # A model with no lots has only one count of jobs, and that gets the role "lots".
        symbols = self.outline.symbols
        jobs = {own_size(symbols[name]) for name, role in settled.items() if role == "types"}
        return all(
            role == "machines" or (role == "lots" and own_size(symbols[name]) in (*jobs, None))
            for name, role in inferred.items()
            if role in SIZES
        )

    def _candidate(self, settled: Roles, inferred: Roles) -> Candidate:
        file, outline, roles = self.file, self.outline, settled | inferred
        binding = RoleBinding(file, feature_roles(file, outline, roles), outline, roles)
        with_roles = ((outline.symbols[name], role) for name, role in inferred.items())
        guessed = [symbol for symbol, role in with_roles if self._is_a_guess(symbol, role)]
        return Candidate(
            binding,
            [symbol for symbol in self._open_inputs(roles) if not self._is_given(symbol, binding)],
            guessed,
            any(_may_hold_order(symbol, binding) for symbol in outline.symbols.values()),
            sum(_is_hinted(outline.symbols[name], role) for name, role in roles.items()),
        )

    def _is_given(self, symbol: Symbol, binding: RoleBinding) -> bool:
        """Say whether an input with no role still has data that suits any instance."""
        symbols = self.outline.symbols
        if not set(SIZES).isdisjoint(binding.index_roles(symbol)):
            has_only_default = symbol.has_default and not symbol.has_data
            is_whole = is_every_pair(symbol, self.outline, binding.times)
            return has_only_default or is_whole or subset_form(symbol, self.outline) is not None
        if not (symbol.has_data or symbol.has_default):
            # A set takes its members from the user's data over it.
            axes = (index.axis for name in self.further for index in symbols[name].indices)
            return symbol.kind == "set" and symbol.name in axes
        return self.is_variant or not self._may_depend_on_size(symbol, binding)

    def _may_depend_on_size(self, symbol: Symbol, binding: RoleBinding) -> bool:
        """Say whether something is indexed over a symbol, or it lists labels that we replace."""
        symbols = self.outline.symbols
        labels = {label for name in binding.roles for label in symbols[name].members}
        return self._is_axis(symbol) or not labels.isdisjoint(symbol.members)


def _may_hold_order(symbol: Symbol, binding: RoleBinding) -> bool:
    """Say whether a symbol is a discrete variable with two indices that count jobs."""
    over = binding.index_roles(symbol)
    return symbol.is_discrete and "types" in over and len(over) - over.count("machines") > 1
