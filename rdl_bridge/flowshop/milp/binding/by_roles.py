"""Bind a model whose symbols have names of their own, by the role of each."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.binding import model_sets, named_labels, type_orders
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.outline import Data, Index, Outline, Records, Symbol
from rdl_bridge.flowshop.milp.sequences import Kind, Labels, SequenceVariable
from rdl_bridge.flowshop.problem.features.feature import Feature
from rdl_bridge.instance import Instance, horizon, in_units
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.protocols import ModelText

SIZES = ("types", "machines", "jobs", "lots")
"""A set with one of these roles has a member for each, and a scalar holds their number."""
BY_TYPE = ("lot_sizes", "lot_counts", "demand")
"""A parameter with one of these roles has a value for each type."""

_NOUNS = {"machines": "machine", "types": "type"}


class SequenceForm(NamedTuple):
    """A sequence form says which variable holds the order, and how, for an instance of any size.

    `indices` are `job`, `position` and `machine`. A precedence's other job is `position`.
    """

    variable: str
    kind: Kind
    indices: tuple[str, ...]
    is_lower_half: bool = False

    def index_words(self, job: str = "job") -> tuple[str, ...]:
        """Name the indices as `--bind` does."""
        pairs = {"before": ("earlier", "later"), "after": ("later", "earlier")}
        words = dict(zip(("job", "position"), pairs.get(self.kind, (job, "position"))))
        return tuple(words.get(role, role) for role in self.indices)


def feature_roles(file: ModelFile, outline: Outline, roles: Mapping[str, str]) -> tuple[str, ...]:
    """List the roles of the features' parameters that a model takes."""
    taken = set(roles.values())
    if file.language == "GAMS":
        # The contract's data files declare them all, so it is their use that counts.
        taken = {role for name, role in roles.items() if outline.symbols[name].is_used}
        # A model that knows a previous type must apply all its rules to that type too.
        if taken & {"opening", "barred"}:
            at_the_start = {"changeovers": "opening", "forbidden": "barred"}
            taken |= {at_the_start.get(role, role) for role in taken}
    return tuple(role for role in contract.FEATURE_PARAMETERS if role in taken)


@dataclass(frozen=True, eq=False)
class RoleBinding(Binding):
    """This binding puts our data in the place of the model's own. `roles` is by symbol."""

    outline: Outline
    roles: Mapping[str, str]
    sequence: SequenceForm | None = None

    @property
    def keeps_contract(self) -> bool:
        return False

    def named(self, role: str) -> list[Symbol]:
        """List the symbols that have a role."""
        return [
            self.outline.symbols[name]
            for name, bound_role in self.roles.items()
            if bound_role == role
        ]

    def index_roles(self, symbol: Symbol) -> list[str]:
        """List the role of each index. One that counts nothing of ours has the empty role."""
        return [self.roles.get(index.axis or "", "") for index in symbol.indices]

    @property
    def times(self) -> Symbol:
        return self.named("times")[0]

    @property
    def knows_lots(self) -> bool:
        return any(role in BY_TYPE for role in self.roles.values())

    @property
    def repeats_types(self) -> bool:
        return bool(self.named("lot_counts") or self.named("demand"))

    @property
    def order_symbols(self) -> dict[str, Symbol]:
        """Give the symbol for each role of an order that the model has."""
        return {role: symbol for role in type_orders.ROLES for symbol in self.named(role)}

    @property
    def own_features(self) -> Collection[Feature]:
        return type_orders.supported(self.order_symbols)

    def least(self, role: str) -> int:
        """Count the fewest members that hold every label which the model names."""
        least = 1
        for symbol in self.named(role):
            is_named = [self.outline.names_label(symbol.name, label) for label in symbol.members]
            # A named last label stays last, and the others keep their places.
            leading = max((n for n, named in enumerate(is_named[:-1], 1) if named), default=0)
            least = max(least, leading + any(is_named[-1:]))
        return least

    def misfit(self, instance: Instance) -> str | None:
        return (
            super().misfit(instance)
            or self._lots_misfit(instance)
            or self._size_misfit(instance)
            or type_orders.misfit(instance, self.order_symbols)
        )

    def _lots_misfit(self, instance: Instance) -> str | None:
        if not self.knows_lots and max(instance.jobs) > 1:
            return (
                "has no lots: it is a classical flow shop model, which takes one job of each type, "
                "and this instance has lots. If it does know them, say so with "
                "--bind lot_sizes=NAME --bind lot_counts=NAME"
            )
        if max(instance.lot_sizes) > 1 and not self.named("lot_sizes"):
            return "has no lot sizes, and this instance has lots of several jobs"
        if max(instance.lot_counts) > 1 and not self.repeats_types:
            return "has no lot counts, and this instance has several lots of a type"
        return None

    def _size_misfit(self, instance: Instance) -> str | None:
        if self.times.refuses_zero and not min(map(min, instance.ticks)):
            return "declares its times as above 0, and this instance has a time of 0"
        for role, size in contract.sizes(instance).items():
            if size < self.least(role):
                return f"names labels that take at least {self.least(role)} {role}, not {size}"
        return None

    def labels(self, instance: Instance, index: Index, role: str = "") -> list[str]:
        """List an index's labels. `role` says what it counts, if the model computes its set."""
        if self.roles.get(index.axis or "") in SIZES:
            role = self.roles[index.axis or ""]
        size = (len(instance.orders) or 1) if role == "orders" else contract.sizes(instance)[role]
        symbol = self.outline.symbols.get(index.axis or "")
        if symbol is not None and symbol.kind == "set" and symbol.is_input:
            fresh = self.outline.fresh_labels(symbol.name, role, size)
            labels = fresh or model_sets.labels_like(self.outline, symbol, size)
            if role not in _NOUNS:
                return labels
            named, names = model_sets.named_members(self.outline, symbol), getattr(instance, role)
            return named_labels.arranged(labels, named, names, _NOUNS[role])
        origins = (
            times_index.origin
            for times_index in self.times.indices
            if times_index.axis == index.axis
        )
        first = index.origin if index.is_whole else next(origins, 1)
        return [str(first + n) for n in range(size)]

    def name_mismatch(self, instance: Instance) -> str:
        """Say which machine or type the model names that it would get another one for."""
        for role, noun in _NOUNS.items():
            names = getattr(instance, role)
            for symbol in self.named(role):
                labels = self.labels(instance, Index(symbol.name, symbol.name))
                fault = named_labels.mismatch(
                    labels, model_sets.named_members(self.outline, symbol), names, noun
                )
                if fault := fault or model_sets.subset_mismatch(self.outline, symbol, names, noun):
                    return fault
        return ""

    def axis_labels(self, instance: Instance, role: str) -> list[str]:
        return self.labels(instance, self.times.indices[self.index_roles(self.times).index(role)])

    def numbering(self, instance: Instance) -> Callable[[str], str]:
        axes = [s.name for role in SIZES for s in self.named(role) if s.kind == "set"]
        pairs = {
            (label, str(n))
            for axis in axes
            for n, label in enumerate(self.labels(instance, Index(axis, axis)), 1)
        }
        # A label that stands at different places in two sets has no one number.
        numbers = dict(pairs) if len(dict(pairs)) == len(pairs) else {}
        return lambda label: numbers.get(label, label)

    def text(self, instance: Instance) -> ModelText:
        return self.outline.filled(self.data(instance))

    def data(self, instance: Instance, in_own_units: bool = False) -> Data:
        """Return the data by symbol. Times are in ticks, or else in the instance's own units."""
        values = self._values(instance, in_own_units)
        data: dict[str, Records | None] = {}
        for name, symbol in self.outline.symbols.items():
            role, over = self.roles.get(name, ""), self.index_roles(symbol)
            if role in SIZES and symbol.kind == "set":
                data[name] = {(label,): 1 for label in self.labels(instance, Index(name, name))}
            elif role in values:
                data[name] = self._labelled(instance, symbol, values[role])
            elif not role and symbol.is_input and not set(SIZES).isdisjoint(over):
                data[name] = self._resized_subset(instance, symbol)
        return data

    def _values(
        self, instance: Instance, in_own_units: bool
    ) -> dict[str, Mapping[tuple[int, ...], float]]:
        """Return the values for each role of a parameter, by indices that count from 0."""
        values: dict[str, Mapping[tuple[int, ...], float]] = {
            **contract.parameters(instance, self.roles.values()),
            **{role: {(): size} for role, size in contract.sizes(instance).items()},
            "demand": {(i,): jobs for i, jobs in enumerate(instance.jobs)},
            "big_m": {(): 2 * horizon(instance)},
            **(type_orders.values(instance) if self.order_symbols else {}),
        }
        if in_own_units:
            times = {"big_m", "due", "release"}
            times |= {role for role, parameter in contract.PARAMETERS.items() if parameter.is_time}
            for role in times & values.keys():
                values[role] = {at: in_units(instance, int(t)) for at, t in values[role].items()}
            if weights := values.get("weight"):
                values["weight"] = {
                    at: weight / instance.weight_scale for at, weight in weights.items()
                }
        return values

    def _labelled(
        self, instance: Instance, symbol: Symbol, values: Mapping[tuple[int, ...], float]
    ) -> Records:
        counted = "orders" if self.roles[symbol.name].startswith("order_") else "lots"
        axes = [self.labels(instance, index, counted) for index in symbol.indices]
        # Our times are by machine and then by type.
        if symbol is self.times and self.index_roles(symbol)[0] == "types":
            values = {at[::-1]: value for at, value in values.items()}
        return {tuple(axis[n] for axis, n in zip(axes, at)): value for at, value in values.items()}

    def _resized_subset(self, instance: Instance, symbol: Symbol) -> Records | None:
        """Return a subset's members at the new size. Other data over our sets is taken away."""
        if model_sets.is_every_pair(symbol, self.outline, self.times) and all(
            self.index_roles(symbol)
        ):
            return dict.fromkeys(product(*(self.labels(instance, i) for i in symbol.indices)), 1)
        form = model_sets.subset_form(symbol, self.outline)
        members = self.labels(instance, symbol.indices[0])[form] if form else []
        return {(member,): 1 for member in members} or None

    def sequence_variables(self, instance: Instance) -> list[SequenceVariable]:
        if self.sequence is None:
            return []
        name, kind, indices, is_lower_half = self.sequence
        positions = "jobs" if kind == "Z" else "lots"
        counted = {"job": "types", "machine": "machines", "position": positions}
        labels = [
            self.labels(instance, index, counted[role])
            for index, role in zip(self.outline.symbols[name].indices, indices)
        ]
        return [SequenceVariable(instance, name, kind, indices, labels, is_lower_half)]

    def sequence_in(
        self, instance: Instance, maximizes: bool, columns: Callable[[str], Collection[Labels]]
    ) -> SequenceVariable | None:
        return next(iter(self.sequence_variables(instance)), None)

    def described(self) -> list[str]:
        if self.sequence is None:
            return [*self.described_data(), "sequence=none"]
        words = self.sequence.index_words("type" if self.knows_lots else "job")
        return [*self.described_data(), f"sequence={self.sequence.variable}({','.join(words)})"]

    def never_varied(self) -> list[str]:
        return [
            str(symbol)
            for name, symbol in self.outline.symbols.items()
            if symbol.is_input and symbol.is_used and name not in self.roles
            if not (
                model_sets.subset_form(symbol, self.outline)
                or model_sets.is_every_pair(symbol, self.outline, self.times)
            )
        ]

    def doubts(self) -> list[str]:
        sizes = {
            model_sets.own_size(symbol): role
            for role in ("machines", "types")
            for symbol in self.named(role)
        }
        nouns = {size: "jobs" if role == "types" else role for size, role in sizes.items() if size}
        messages = [
            f"`{name} {value}` stays as it is, though the file has {value} {nouns[value]}. "
            "If it is that size, write card() of the set in its place."
            for name, value in self.outline.constants.items()
            if value in nouns
        ]
        for name, symbol in self.outline.symbols.items():
            is_kept = symbol.is_input and symbol.is_used and name not in self.roles
            if is_kept and (noun := nouns.get(symbol.value or 0)):
                messages.append(
                    f"{name} keeps its value of {symbol.value:g}, though the file has as many "
                    f"{noun}. If it is that size, add --bind {noun}={name}."
                )
        return messages

    def described_data(self) -> list[str]:
        """List the `--bind` flags for the data alone, the times first."""
        job = "type" if self.knows_lots else "job"
        words = [job if role == "types" else "machine" for role in self.index_roles(self.times)]
        flags = [f"times={self.times.name}({','.join(words)})"]
        for name, role in self.roles.items():
            if role in ("types", "lots") and not self.knows_lots:
                flags.append(f"jobs={name}")
            elif role != "times":
                flags.append(f"{role}={name}")
        return flags
