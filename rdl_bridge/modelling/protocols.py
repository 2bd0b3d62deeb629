"""Say what a model offers to the rest of the bridge, whichever its language."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from rdl_bridge.common.wording import counted
from rdl_bridge.errors import OutOfTimeError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.outcome import Records, Solution

if TYPE_CHECKING:
    from rdl_bridge.modelling.matrix import Matrix
    from rdl_bridge.modelling.tables import Data, Label, Table

Kind = Literal["set", "parameter", "variable", "equation"]
Origin = Literal["own", "default", "computed", "missing", ""]
"""This says where the data of a set or a parameter comes from. Other symbols have none."""
ANY_LABEL = "uni"
"""As in GAMSPy, this is the title of an index that runs over no named set."""


class Axis(NamedTuple):
    """An axis is one index of a symbol. It runs over one `component` of the members of `set`.

    `title` heads its column in a result. A user's header may also be one of its `aliases`.
    """

    title: str
    set: str | None = None
    component: int = 0
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Declared:
    """This is a declared symbol. The `axes` of a set are the components of its members.

    In an indexed collection of sets, the first few axes are its `subscripts`. By the number of an
    index that runs over no set, `labels_read` has those at which the model reads it by name.
    """

    name: str
    kind: Kind
    axes: tuple[Axis, ...] = ()
    text: str = ""
    origin: Origin = ""
    is_used: bool = True
    is_symbolic: bool = False
    is_discrete: bool = False
    subscripts: int = 0
    labels_read: "Mapping[int, Sequence[Label]]" = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        titles = ",".join("*" if axis.title == ANY_LABEL else axis.title for axis in self.axes)
        is_plain_set = self.kind == "set" and titles == "*"
        return self.name if is_plain_set or not titles else f"{self.name}({titles})"


Solve = Callable[["Matrix", str], Solution]
"""This solves a program's matrix. It is also told the name of what is solved."""


def no_such_solve(number: int, count: int) -> str:
    return f"there is no solve number {number}, as the program ends after {counted(count, 'solve')}"


class StopRunningError(Exception):
    """A `Solve` raises this to end the program where it stands."""


class CutShortError(OutOfTimeError):
    """A program's time ran out, and its symbols had these `records` then."""

    def __init__(self, cause: str, records: Records) -> None:
        super().__init__(cause)
        self.records = records


class ModelText(Protocol):
    """This is a model with its data. Each language adds what its vendor's program needs."""

    @property
    def file(self) -> ModelFile: ...

    def prepare(self) -> None:
        """Build the language's parse tables, so that a timed run does not."""

    def run(self, solve: Solve, allowance: Allowance) -> Records:
        """Execute the whole program with no licence, and give the records at its end."""

    def matrix(self, allowance: Allowance) -> "Matrix":
        """Generate the model of the first solve, with no licence."""


class Naming(Protocol):
    """These are a language's rules for labels."""

    def identity(self, label: "Label") -> "Label":
        """Give what two labels have in common if the language takes them for the same."""

    def new_label(self, label: "Label", is_from_text: bool) -> "Label":
        """Convert a user's label, which may come from a file that has no types."""


class ParsedModel(Naming, Protocol):
    """This is a model as its files have it, ready to take other data."""

    @property
    def file(self) -> ModelFile: ...

    @property
    def symbols(self) -> Mapping[str, Declared]: ...

    @property
    def paths(self) -> Iterable[Path]:
        """List every file that was read."""

    @property
    def has_one_solve(self) -> bool:
        """Say whether the program has just one solve statement, in no loop or condition."""

    @property
    def solves_once(self) -> bool:
        """Say whether the program has one solve, whose levels stand to its end."""

    def find(self, name: str) -> Declared | None:
        """Look a symbol up by the language's rules for names."""

    def members(self, symbol: Declared, data: "Data") -> "Sequence[Sequence[Label] | None]":
        """List the labels that each index may have with this data, or None where that is open."""

    def own_table(self, symbol: Declared) -> "Table | None":
        """Give what the model's own data statements have for a symbol."""

    def text(self, data: "Data", given: Collection[str]) -> ModelText:
        """Join the model and the data. Raise InputError if it would overwrite what is `given`."""


Start = Mapping[str, Mapping[tuple[str, ...], int]]
"""A start has, for each of its variables, the levels that are not 0."""


def as_rows(start: Start) -> dict[str, list[list[str | int]]]:
    """Write a start for a child process: by variable, rows of labels and then the level."""
    return {name: [[*at, level] for at, level in levels.items()] for name, levels in start.items()}


@dataclass(frozen=True, eq=False)
class Request:
    """A request asks a back end to run a text.

    `variables` names those whose levels are wanted. With None, all records and marginals are.
    A start is given twice: to a vendor as levels by variable and labels, and to an open
    solver by `prepare`, which sees the matrix first and gives the values of its columns.
    The `seconds_spent` on reading count towards the time limit.
    """

    text: ModelText
    variables: Sequence[str] | None = None
    start: Start = field(default_factory=dict)
    prepare: "Callable[[Matrix], Mapping[int, float] | None]" = lambda matrix: None
    solves_once: bool = True
    seconds_spent: float = 0.0

    @property
    def wants_everything(self) -> bool:
        return self.variables is None
