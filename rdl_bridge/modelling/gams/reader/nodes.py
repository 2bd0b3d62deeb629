"""These are the checked expressions and statements, ready to be executed.

A slot is one controlled index. While a sum or an equation runs, it holds a label.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.gams.reader import grid
from rdl_bridge.modelling.gams.reader.functions import RANDOM
from rdl_bridge.modelling.gams.reader.place import Place
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.tables import Table


@dataclass(frozen=True, eq=False)
class Slot:
    """A slot is a controlled index.

    `over` is the set that it runs through, or None for the universe. `name` is as it was written.
    Where a set of tuples is controlled as a whole, each slot is a `component` of that set.
    """

    over: Symbol | None
    name: str = ""
    component: tuple[Symbol, int] | None = None


@dataclass(frozen=True, eq=False)
class Shift:
    index: "Index"
    over: Symbol
    offset: "Node"
    circular: bool
    place: Place


@dataclass(frozen=True, eq=False)
class Member:
    """This is the label at one position of a singleton set's member."""

    over: Symbol
    position: int


Index = Slot | Shift | Member | int
"""An int is a quoted label."""


@dataclass(frozen=True, eq=False)
class Constant:
    value: float


@dataclass(frozen=True, eq=False)
class Truth(Constant):
    """This is `yes` or `no`."""


@dataclass(frozen=True, eq=False)
class Lookup:
    """This is a parameter's value, a set's membership, or an attribute of a variable or row."""

    symbol: Symbol
    indices: tuple[Index, ...]
    suffix: str = ""


@dataclass(frozen=True, eq=False)
class Unknown:
    """This is a variable in an equation."""

    symbol: Symbol
    indices: tuple[Index, ...]


@dataclass(frozen=True, eq=False)
class Ord:
    index: Index
    over: Symbol


@dataclass(frozen=True, eq=False)
class LabelValue:
    index: Index
    over: Symbol
    suffix: str
    place: Place


@dataclass(frozen=True, eq=False)
class Clock:
    """This is today's day number, or else the seconds since the program began."""

    is_date: bool


@dataclass(frozen=True, eq=False)
class Card:
    symbol: Symbol


@dataclass(frozen=True, eq=False)
class SameLabel:
    indices: tuple[Index, ...]
    of_sets: bool


@dataclass(frozen=True, eq=False)
class ModelAttribute:
    model: Symbol
    name: str


@dataclass(frozen=True, eq=False)
class Apply:
    """This applies an operator, `$` among them, or a function."""

    operator: str
    operands: "tuple[Node, ...]"
    place: Place
    of_sets: bool = False

    @cached_property
    def has_variables(self) -> bool:
        return any(map(has_variables, self.operands))


@dataclass(frozen=True, eq=False)
class Domain:
    """A domain is every combination of labels for the slots under which all the conditions hold."""

    slots: tuple[Slot, ...]
    conditions: "tuple[Node, ...]"
    place: Place


@dataclass(frozen=True, eq=False)
class Indexed:
    operator: str
    domain: Domain
    body: "Node"


Leaf = Constant | Lookup | Unknown | Ord | LabelValue | Card | SameLabel | ModelAttribute | Clock
Node = Leaf | Apply | Indexed


def walk(node: "Node | Index") -> "Iterator[Node | Index]":
    yield node
    parts: tuple[Node | Index, ...] = ()
    match node:
        case Lookup() | Unknown() | SameLabel():
            parts = node.indices
        case Shift():
            parts = (node.index, node.offset)
        case Ord() | LabelValue():
            parts = (node.index,)
        case Apply():
            parts = node.operands
        case Indexed():
            parts = (*node.domain.slots, *node.domain.conditions, node.body)
    for part in parts:
        yield from walk(part)


def has_variables(node: Node) -> bool:
    if isinstance(node, Apply):
        return node.has_variables
    return has_variables(node.body) if isinstance(node, Indexed) else isinstance(node, Unknown)


def slots_in(node: "Node | Index") -> set[Slot]:
    return {part for part in walk(node) if isinstance(part, Slot)}


def symbols_in(node: Node, with_slots: bool = True) -> set[Symbol]:
    """Collect the symbols that an expression reads, and perhaps the sets that it runs over."""
    kinds = (Ord, Member, Slot) if with_slots else (Ord, Member)
    mentioned = {part.symbol for part in walk(node) if isinstance(part, Lookup | Card)}
    mentioned |= {part.model for part in walk(node) if isinstance(part, ModelAttribute)}
    return mentioned | {part.over for part in walk(node) if isinstance(part, kinds) and part.over}


def draws_in(node: Node) -> int:
    """Count the calls that change the program's state, and so must be made in GAMS's order."""
    calls = (part.operator for part in walk(node) if isinstance(part, Apply))
    return sum(name in RANDOM or name in grid.FUNCTIONS for name in calls)


@dataclass(frozen=True)
class Assignment:
    target: Lookup | ModelAttribute
    domain: Domain
    value: Node
    skips_zeros: bool = False

    @cached_property
    def draws(self) -> int:
        return sum(map(draws_in, (*self.domain.conditions, self.value)))


@dataclass(frozen=True)
class Definition:
    """This defines an equation, as `body` compared with zero."""

    target: Lookup
    domain: Domain
    body: Node
    relation: str
    data_used: tuple[tuple[Symbol, Place], ...]


@dataclass(frozen=True)
class Solve:
    """A square system, of the type `cns`, has no `objective`."""

    model: Symbol
    definitions: tuple[Definition, ...]
    model_type: str
    objective: Symbol | None
    maximize: bool
    place: Place

    @property
    def has_integers(self) -> bool:
        return self.model_type.startswith("mi")


@dataclass(frozen=True)
class SetOption:
    name: str
    value: str


@dataclass(frozen=True)
class Abort:
    domain: Domain
    message: str
    is_error: bool = True


@dataclass(frozen=True)
class Unload:
    file: str
    symbols: tuple[Symbol, ...]


@dataclass(frozen=True)
class Load:
    """This is `execute_load`, or `execute_loadpoint`, which merges levels and marginals only.

    `records` reads the file, and gives the table for each symbol.
    """

    records: "Callable[[], Mapping[Symbol, Table]]"
    targets: tuple[Symbol, ...]
    is_point: bool
    place: Place


@dataclass(frozen=True)
class Command:
    """This is `execute`. `run` gives the exit code, which is 0 if the command is skipped."""

    run: Callable[[], int]
    domain: Domain


@dataclass(frozen=True)
class Display:
    """Nothing is shown, but the condition may call a function that has an effect."""

    domain: Domain


@dataclass(frozen=True)
class Seed:
    value: Node


@dataclass(frozen=True)
class Clear:
    symbol: Symbol
    place: Place


@dataclass(frozen=True)
class Projection:
    """This is `option a < b`.

    `picks` gives, for each index of the target, its position in the source.
    """

    target: Symbol
    source: Symbol
    picks: tuple[int, ...]
    place: Place


@dataclass(frozen=True)
class Fail:
    """This step marks a solve that we cannot do, or text after the first solve that we cannot read.

    Its error is raised only if execution reaches it.
    """

    error: ModelError
    may_solve: bool = True
    is_solve: bool = False


@dataclass(frozen=True)
class Jump:
    word: str
    domain: Domain


@dataclass(frozen=True)
class Loop:
    """This is a loop statement. Its `live_conditions` are tested before each round."""

    domain: Domain
    live_conditions: tuple[Node, ...]
    body: "tuple[Step, ...]"


@dataclass(frozen=True)
class While:
    condition: Node
    body: "tuple[Step, ...]"
    place: Place
    tests_first: bool = True


@dataclass(frozen=True)
class For:
    """This is a for statement. Its `limits` are the first value, the last, and the step."""

    counter: Symbol
    limits: tuple[Node, ...]
    sign: int
    body: "tuple[Step, ...]"
    place: Place


@dataclass(frozen=True)
class If:
    branches: "tuple[tuple[Node, tuple[Step, ...]], ...]"
    place: Place


Block = Loop | While | For | If
Step = (
    Assignment
    | Solve
    | SetOption
    | Abort
    | Unload
    | Load
    | Command
    | Display
    | Seed
    | Clear
    | Projection
    | Fail
    | Jump
    | Block
)


def all_steps(steps: Iterable[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        if isinstance(step, If):
            yield from all_steps(inner for _, body in step.branches for inner in body)
        elif isinstance(step, Loop | While | For):
            yield from all_steps(step.body)


def may_solve(step: Step) -> bool:
    return isinstance(step, Solve) or (isinstance(step, Fail) and step.may_solve)


def expressions(step: Step | Definition) -> Iterator[Node]:
    """List what a step evaluates, apart from the steps within it."""
    if isinstance(step, Assignment | Definition | Loop | Abort | Jump):
        yield from step.domain.conditions
    match step:
        case Assignment(target=target):
            shifts = (shift for shift in getattr(target, "indices", ()) if isinstance(shift, Shift))
            yield from (step.value, *(shift.offset for shift in shifts))
        case Definition():
            yield from (step.target, step.body)
        case Solve():
            yield from (node for definition in step.definitions for node in expressions(definition))
        case Loop():
            yield from step.live_conditions
        case While():
            yield step.condition
        case For():
            yield from step.limits
        case If():
            yield from (condition for condition, _ in step.branches)


def ordered_sets(step: Step) -> Iterator[Symbol]:
    """List the sets whose order matters to a step, and the sets above those."""
    trees = (*expressions(step), *([step.target] if isinstance(step, Assignment) else []))
    ordered = [part.over for tree in trees for part in walk(tree) if isinstance(part, Ord | Shift)]
    ordered += (
        [slot.over for slot in step.domain.slots if slot.over] if isinstance(step, Loop) else []
    )
    for symbol in ordered:
        yield symbol
        ordered += [domain_set for domain_set in symbol.domain or () if domain_set]


def symbols_assigned(steps: Iterable[Step]) -> set[Symbol]:
    assigned = set()
    for step in all_steps(steps):
        match step:
            case Assignment(target=Lookup(symbol=symbol) | ModelAttribute(model=symbol)):
                assigned.add(symbol)
            case Clear(symbol=symbol) | Projection(target=symbol) | For(counter=symbol):
                assigned.add(symbol)
            case Load():
                assigned.update(step.targets)
            case Solve():
                parts = (part for definition in step.definitions for part in walk(definition.body))
                assigned |= {definition.target.symbol for definition in step.definitions}
                assigned |= {
                    step.model,
                    *(part.symbol for part in parts if isinstance(part, Unknown)),
                }
    return assigned
