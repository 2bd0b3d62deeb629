"""Define the questions that every feature of a line answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

Changes = dict[str, Any]
"""Changes are new values for some fields of an instance, as `dataclasses.replace` takes them."""


@dataclass(frozen=True)
class Parameter:
    """A parameter is one array that the data contract gives to a model.

    `name` is its name in model files, and `role` is what a binding calls it. `axes` has a letter
    for each index: r for machines, i for types, j for jobs, k for lots and o for orders.
    `meaning` tells the user what is missing from a model that lacks it, and is empty if a model
    can do without. `neutral` gives the value that has no effect.
    """

    name: str
    role: str
    axes: str
    values: "Callable[[Instance], np.ndarray]"
    meaning: str = ""
    is_time: bool = False
    neutral: "Callable[[Instance], int]" = lambda instance: 0

    def is_needed(self, instance: "Instance") -> bool:
        """Say whether a model without this parameter would solve another problem."""
        return bool(self.meaning and (self.values(instance) != self.neutral(instance)).any())


class Feature(ABC):
    """A feature is something that an instance may have beyond the paper's problem.

    The defaults suit a feature that holds no times and no names, and no entry by type or machine.
    """

    name: str
    fields: tuple[str, ...]
    """These fields of `Instance` belong to the feature, and are stored with it."""
    format_version: int
    """This is the first format of results and journals that holds the fields."""
    parameters: tuple[Parameter, ...]
    needs_support = True
    """This is False for a feature that changes no schedule, and so needs no model or engine."""

    def is_in(self, instance: "Instance") -> bool:
        """Say whether the instance has this feature."""
        return bool(getattr(instance, self.fields[0]))

    @abstractmethod
    def checked(self, instance: "Instance") -> Changes:
        """Return the fields in their normal form, or raise InputError if they do not fit."""

    def most_added_time(self, instance: "Instance") -> int:
        """Return the most ticks by which the feature can lengthen a schedule on an empty line."""
        return 0

    def scaled(self, instance: "Instance", factor: int) -> Changes:
        """Multiply the feature's ticks by a factor."""
        return {}

    def renamed(self, instance: "Instance", names: Mapping[str, str]) -> Changes:
        """Replace each type name."""
        return {}

    def names_type(self, instance: "Instance", name: str) -> bool:
        """Say whether the feature cannot do without a type."""
        return False

    def without_type(self, instance: "Instance", gone: int) -> Changes:
        """Take out the entries of one type."""
        return {}

    def only_making(self, instance: "Instance", kept: Sequence[int]) -> Changes:
        """Leave only some types with jobs. The others become idle, and may still be `previous`."""
        return {}

    def with_twins(self, instance: "Instance", twins: Mapping[int, str]) -> Changes:
        """Add the entries of further types. `twins` names each by the type that it behaves as."""
        return {}

    def without_machine(self, instance: "Instance", gone: int) -> Changes:
        """Take out the entries of one machine."""
        return {}

    def removed(self, instance: "Instance") -> Changes:
        """Take the whole feature out of an instance."""
        return {self.fields[0]: ()}

    def simpler(self, instance: "Instance") -> Iterator[Changes]:
        """Yield the small steps by which an audit can shrink the feature."""
        yield from ()

    @abstractmethod
    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        """Make up values for an audit, in which only the parameters with these roles matter."""
