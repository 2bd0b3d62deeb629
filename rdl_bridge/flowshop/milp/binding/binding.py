"""Define what every binding of a model file can tell and do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

from rdl_bridge import limits
from rdl_bridge.common.wording import in_a_row
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.milp import catalogue, contract
from rdl_bridge.flowshop.milp.catalogue import CANONICAL
from rdl_bridge.flowshop.milp.sequences import Labels, SequenceVariable
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.features.feature import Feature
from rdl_bridge.instance import Instance, horizon
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.protocols import ModelText

_NONZEROS_OF_A_LOT_AT_A_POSITION = 8


@dataclass(frozen=True, eq=False)
class Binding(ABC):
    """A binding says how a model file takes an instance, and where its solution holds the order.

    The model supports a feature by taking its parameters, whose roles are `feature_roles`.
    """

    file: ModelFile
    feature_roles: Sequence[str]

    @property
    @abstractmethod
    def keeps_contract(self) -> bool:
        """Say whether the file runs as it is, under the data contract's names."""

    @property
    def own_features(self) -> Collection[Feature]:
        """List the features that the model takes in another form than the contract's."""
        return ()

    @property
    def needs_due_times(self) -> bool:
        """Say whether the model minimizes the tardiness, and cannot minimize the makespan."""
        has_dues = "order_dues" in self.feature_roles or features.DUE_TIMES in self.own_features
        return has_dues and "allowed_tardiness" not in self.feature_roles

    @abstractmethod
    def text(self, instance: Instance) -> ModelText:
        """Return the model with the instance's data."""

    @abstractmethod
    def sequence_variables(self, instance: Instance) -> list[SequenceVariable]:
        """List the variables that may hold the lot order. The first that the model has does."""

    @abstractmethod
    def axis_labels(self, instance: Instance, role: str) -> list[str]:
        """Return what the model calls the "types" or the "machines"."""

    @abstractmethod
    def numbering(self, instance: Instance) -> Callable[[str], str]:
        """Rename a GAMS matrix's labels: eq3[m2,j17] becomes eq3[2,17], as in AMPL."""

    @abstractmethod
    def sequence_in(
        self, instance: Instance, maximizes: bool, columns: Callable[[str], Collection[Labels]]
    ) -> SequenceVariable | None:
        """Pick a matrix's sequence variable. `columns` gives a variable's labels there."""

    def check_labels(self, variable: SequenceVariable, members: Iterable[Labels]) -> None:
        """Raise ModelError if the sequence variable has labels that it may not have."""
        return

    def described(self) -> list[str]:
        """List the `--bind` flags that would give this binding."""
        return []

    def never_varied(self) -> list[str]:
        """List the model's data that keeps its own values or defaults, whatever the instance."""
        return []

    def doubts(self) -> list[str]:
        """Name the numbers that keep their values, though each equals one of the file's sizes."""
        return []

    def misfit(self, instance: Instance) -> str | None:
        """Say why the model cannot take the instance, in words that follow its name."""
        if self.needs_due_times and not features.DUE_TIMES.is_in(instance):
            return (
                "minimizes the tardiness, and no order of this instance can be late; give --orders "
                "or --objective tardiness"
            )
        present = [
            feature for feature in features.to_support(instance) if feature not in self.own_features
        ]
        if beyond := [feature.name for feature in present if not feature.parameters]:
            return (
                f"does not model {in_a_row(beyond)}, which this instance has. The search does: use "
                "--backend search"
            )
        lacking = [
            parameter.meaning
            for feature in present
            for parameter in feature.parameters
            if parameter.role not in self.feature_roles and parameter.is_needed(instance)
        ]
        if catalogue.is_canonical(self.file) and not set(present) <= set(
            CANONICAL[self.file.name].features
        ):
            lacking = lacking or ["a real line's features"]
        if not lacking:
            return None
        able, listed = catalogue.suited(instance)[0], in_a_row(list(dict.fromkeys(lacking)))
        return (
            f"does not model {listed}, which this instance has. The model `{able}` "
            f"does: use --model {able}"
        )

    def check(self, instance: Instance) -> None:
        """Refuse an instance that does not fit, or whose MILP would exhaust memory or precision."""
        name = self.file.name
        advice = "Use the search back end, which has no such limit: --backend search."
        # The size comes first, since even to see whether an instance fits takes tables.
        nonzeros = self._rough_nonzeros(instance)
        limits.check(f"non-zeros in {name}, roughly", nonzeros, limits.MILP_NONZEROS, advice)
        if reason := self.misfit(instance):
            raise InputError(f"{name} {reason}")
        limits.check("time units that the MILP spans", horizon(instance), limits.MILP_TICKS, advice)

    def _rough_nonzeros(self, instance: Instance) -> int:
        size = contract.sizes(instance)
        if catalogue.is_canonical(self.file) and CANONICAL[self.file.name].is_by_job:
            positions, per_row = size["jobs"], sum(instance.lot_sizes) + 2
        else:
            # A user's own formulation is likely to need at least what the lot model does.
            positions, per_row = size["lots"], 3 * size["types"] // 2 + 4
        nonzeros = 2 * size["machines"] * positions * per_row
        if self.feature_roles:
            pairs = size["types"] ** 2 * (size["machines"] + 2)
            nonzeros += pairs * (positions if instance.changeovers or instance.forbidden else 1)
        if instance.orders and self.feature_roles:
            nonzeros += _NONZEROS_OF_A_LOT_AT_A_POSITION * size["lots"] * positions
        return nonzeros
