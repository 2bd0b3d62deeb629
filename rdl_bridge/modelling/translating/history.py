"""Run a GAMS program up to one solve, and keep each version that its symbols have had.

GAMS assigns in turn, while an AMPL definition holds for good. So each assignment makes a version of
its own, which reads the versions that stood before it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdl_bridge.errors import InputError
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.frames import ONE_ROW
from rdl_bridge.modelling.gams.reader.indexing import components
from rdl_bridge.modelling.gams.reader.place import Place
from rdl_bridge.modelling.gams.reader.symbols import Records, Symbol
from rdl_bridge.modelling.protocols import Solve, no_such_solve
from rdl_bridge.modelling.translating import obstacles

Key = tuple[Symbol, str]
"""This is a symbol and an attribute, such as `up`. A set or a parameter has the empty one."""
Versions = Mapping[Key, "Version"]


@dataclass(eq=False)
class Version:
    """A version has the `records` that it had in the run. Later ones have a higher `number`."""

    key: Key
    number: int
    records: Records

    @property
    def symbol(self) -> Symbol:
        return self.key[0]


@dataclass(eq=False)
class Input(Version):
    """This is a symbol as the program begins: with its data, or with none."""


@dataclass(eq=False)
class Listed(Version):
    """These are constants that were assigned label by label, which is data by other means."""


@dataclass(eq=False)
class Evaluated(Version):
    """This was computed at a `place`, by a `cause` that AMPL has no formula for."""

    cause: str
    place: Place


class Test(NamedTuple):
    """This is a condition that `holds`, or must not, with the versions that it reads."""

    condition: nodes.Node
    reads: Versions
    holds: bool = True


@dataclass(eq=False)
class Formula(Version):
    """Where its `tests` pass and its conditions hold, it has the step's value, else `previous`."""

    step: nodes.Assignment
    target: nodes.Lookup
    tests: tuple[Test, ...]
    reads: Versions
    previous: Version


class Check(NamedTuple):
    """The program aborts with this `message` if all its `tests` pass."""

    tests: tuple[Test, ...]
    message: str


def keys_read(trees: Iterable[nodes.Node | nodes.Index]) -> Iterator[Key]:
    for part in (part for tree in trees for part in nodes.walk(tree)):
        match part:
            case nodes.Lookup():
                yield part.symbol, part.suffix
            case nodes.Card():
                yield part.symbol, ""
            case nodes.Slot() | nodes.Shift() | nodes.Member() | nodes.Ord() | nodes.LabelValue():
                yield from [(part.over, "")] if part.over else []


def _keys_assigned(step: nodes.Step) -> list[Key]:
    match step:
        case nodes.Assignment(target=nodes.Lookup(symbol=symbol, suffix=suffix)):
            return [
                (symbol, attribute)
                for attribute in (("lo", "up", "l") if suffix == "fx" else (suffix,))
            ]
        case nodes.Solve():
            return [
                (symbol, attribute)
                for symbol in nodes.symbols_assigned([step])
                for attribute in (("l", "m", "lo", "up") if symbol.kind == "equation" else "lm")
            ]
        case nodes.For():
            return [(step.counter, "")]
        case nodes.Clear() | nodes.Projection() | nodes.Load():
            is_point = isinstance(step, nodes.Load) and step.is_point
            attributes = ("l", "m") if is_point else ("l", "m", "lo", "up")
            return [
                (symbol, attribute)
                for symbol in nodes.symbols_assigned([step])
                for attribute in (("",) if symbol.kind in ("set", "parameter") else attributes)
            ]
    return []


def _is_listing(step: nodes.Assignment) -> bool:
    """Say whether an assignment gives a constant to one entry, by its labels."""
    parts = (part for part in nodes.walk(step.value) if not isinstance(part, nodes.Constant))
    is_constant = all(isinstance(part, nodes.Apply) and part.operator == "negate" for part in parts)
    has_only_labels = all(isinstance(index, int) for index in getattr(step.target, "indices", ()))
    return is_constant and has_only_labels and not step.domain.conditions and not step.skips_zeros


class History:
    """A step for which `is_distrusted` holds is evaluated, though it could be a formula."""

    def __init__(
        self,
        program: reader.Program,
        is_distrusted: Callable[[nodes.Step], bool] = lambda step: False,
    ) -> None:
        self.program, self._is_distrusted = program, is_distrusted
        self.checks: list[Check] = []
        self._inputs: dict[Key, Input] = {}
        self._current: dict[Key, Version] = {}
        self._count = 0
        self._outermost = {id(step) for step in program.steps}
        self._outside_loops = {id(step) for step in _outside_loops(program.steps)}
        # These are for the outermost step in hand: what it has executed, and with which result.
        self._executed: dict[int, nodes.Step] = {}
        self._results: dict[tuple[int, Key], Records] = {}
        self._finished = 0

    def run_to(self, number: int, solve: Solve, deadline: float) -> reader.SolveRequest:
        """Run up to the solve with this number, from 1, and give its request."""
        count = 0
        for request in self.program.run(deadline, self._after):
            if isinstance(request, reader.SolveRequest):
                if (count := count + 1) == number:
                    outermost = self.program.steps[self._finished]
                    counters = [s for s in nodes.all_steps([outermost]) if isinstance(s, nodes.For)]
                    self._evaluate(outermost, [*counters, *self._executed.values()])
                    return request
                request.store(solve(request.matrix, request.model.name))
                if request.replaces:
                    self._executed[id(request.step)] = _bounds_lost(request.step)
        raise InputError(no_such_solve(number, count))

    def evaluate_now(self, step: nodes.Assignment, cause: str) -> None:
        """Execute an assignment that is not the program's own, and keep its result as data."""
        self.program.assign(step, ONE_ROW)
        for key in _keys_assigned(step):
            records = key[0].records(key[1]).copy()
            self._current[key] = Evaluated(key, self._next(), records, cause, step.domain.place)

    def input(self, key: Key) -> Input:
        if key not in self._inputs:
            self._inputs[key] = Input(key, 0, key[0].initial_records(key[1]))
        return self._inputs[key]

    def current(self, key: Key) -> Version:
        return self._current.get(key) or self.input(key)

    def versions_in(self, trees: Iterable[nodes.Node | nodes.Index]) -> Versions:
        return {key: self.current(key) for key in keys_read(trees)}

    def obstacle(self, trees: Sequence[nodes.Node]) -> str | None:
        """Say why some expressions, with the values that they read now, have no form in AMPL."""
        read = self.versions_in(trees).values()
        if any(version.symbol is self.program.symbols.error_level for version in read):
            return "a command's exit code"
        has_missing_values = any(np.isnan(version.records.values).any() for version in read)
        return obstacles.in_expressions(trees) or (
            obstacles.MISSING_VALUE if has_missing_values else None
        )

    def _after(self, step: nodes.Step) -> None:
        """Note a step that has been executed, at any depth."""
        self._executed.setdefault(id(step), step)
        if id(step) in self._outside_loops and isinstance(step, nodes.Assignment):
            for key in _keys_assigned(step):
                self._results[id(step), key] = key[0].records(key[1]).copy()
        if id(step) in self._outermost:
            if self._cause(step) is None:
                self._keep(step, ())
            else:
                self._evaluate(step, [*nodes.all_steps([step]), *self._executed.values()])
            self._executed, self._results, self._finished = {}, {}, self._finished + 1

    def _cause(self, step: nodes.Step) -> str | None:
        """Say why a step cannot stay a formula, or give None if it can."""
        if self._is_distrusted(step):
            return "rounding, in which AMPL and GAMS may differ"
        match step:
            case nodes.Assignment():
                return obstacles.in_assignment(step) or self.obstacle([*nodes.expressions(step)])
            case nodes.If():
                inner = (self._cause(inner) for _, body in step.branches for inner in body)
                tests = self.obstacle([*nodes.expressions(step)])
                return tests or next(filter(None, inner), None)
            case nodes.Loop() | nodes.While() | nodes.For():
                return "a loop"
            case nodes.Solve():
                return obstacles.EARLIER_SOLVE
            case nodes.Load():
                return "a GDX file that the program loads"
        return None

    def _next(self) -> int:
        self._count += 1
        return self._count

    def _evaluate(self, outermost: nodes.Step, steps: Iterable[nodes.Step]) -> None:
        cause = self._cause(outermost) or ""
        if isinstance(outermost, nodes.If) and cause == obstacles.EARLIER_SOLVE:
            cause = "an `if` that holds a solve"
        for step in steps:
            for key in _keys_assigned(step):
                records, before = key[0].records(key[1]).copy(), self.current(key)
                is_a_bound_as_declared = key[1] in ("lo", "up") and isinstance(before, Input)
                if is_a_bound_as_declared and not (len(records.keys) or len(before.records.keys)):
                    continue
                reason = obstacles.EARLIER_SOLVE if isinstance(step, nodes.Solve) else cause
                self._current[key] = Evaluated(key, self._next(), records, reason, _place(step))

    def _keep(self, step: nodes.Step, tests: tuple[Test, ...]) -> None:
        match step:
            case nodes.Assignment():
                self._keep_assignment(step, tests, id(step))
            case nodes.Clear() | nodes.Projection():
                for assignment in _as_assignments(step):
                    self._keep_assignment(assignment, tests, None)
            case nodes.If():
                # All conditions are tested before any branch runs.
                conditions = [Test(node, self.versions_in([node])) for node, _ in step.branches]
                for n, (_, body) in enumerate(step.branches):
                    failed = (test._replace(holds=False) for test in conditions[:n])
                    for inner in body:
                        self._keep(inner, (*tests, *failed, conditions[n]))
            case nodes.Abort() if step.is_error and not self.obstacle(step.domain.conditions):
                conditions = [
                    Test(node, self.versions_in([node])) for node in step.domain.conditions
                ]
                self.checks.append(Check((*tests, *conditions), step.message))

    def _keep_assignment(
        self, step: nodes.Assignment, tests: tuple[Test, ...], executed_as: int | None
    ) -> None:
        target = step.target
        if not isinstance(target, nodes.Lookup):
            return
        reads = self.versions_in([*nodes.expressions(step), *target.indices, *step.domain.slots])
        for key in _keys_assigned(step):
            previous = self.current(key)
            records = (
                key[0].records(key[1]).copy()
                if executed_as is None
                else self._results.get((executed_as, key), previous.records)
            )
            has_no_data = isinstance(previous, Input) and previous.symbol.data is None
            is_data = target.indices or not target.suffix
            if (
                is_data
                and not tests
                and _is_listing(step)
                and (has_no_data or isinstance(previous, Listed))
            ):
                self._current[key] = Listed(key, self._next(), records)
            else:
                self._current[key] = Formula(
                    key, self._next(), records, step, target, tests, reads, previous
                )


def _outside_loops(steps: Iterable[nodes.Step]) -> Iterator[nodes.Step]:
    for step in steps:
        yield step
        if isinstance(step, nodes.If):
            yield from _outside_loops(inner for _, body in step.branches for inner in body)


def _place(step: nodes.Step) -> Place:
    return step.domain.place if isinstance(step, nodes.Assignment) else step.place  # type: ignore[union-attr]


def _bounds_lost(solve: nodes.Solve) -> nodes.Load:
    """A solve that replaces records also resets the bounds outside its model, as a load would."""
    symbols = tuple(symbol for symbol in nodes.symbols_assigned([solve]) if symbol.kind != "model")
    return nodes.Load(dict, symbols, False, solve.place)


def _as_assignments(step: nodes.Clear | nodes.Projection) -> Iterator[nodes.Assignment]:
    """Spell out `option clear` and `option a < b`, over all labels of each index."""
    symbol = step.symbol if isinstance(step, nodes.Clear) else step.source
    slots = components(symbol)
    if isinstance(step, nodes.Clear):
        for _, suffix in _keys_assigned(step):
            default = nodes.Constant(symbol.initial_records(suffix).default)
            target = nodes.Lookup(symbol, slots, suffix)
            yield nodes.Assignment(target, nodes.Domain(slots, (), step.place), default)
        return
    kept = tuple(slots[n] for n in step.picks)
    others, is_there = (
        tuple(slot for slot in slots if slot not in kept),
        nodes.Lookup(symbol, slots),
    )
    value = nodes.Indexed("sum", nodes.Domain(others, (is_there,), step.place), nodes.Constant(1.0))
    yield nodes.Assignment(
        nodes.Lookup(step.target, kept), nodes.Domain(kept, (), step.place), value
    )
