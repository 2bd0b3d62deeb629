"""Execute compiled steps, and pause with the matrix at each solve statement."""

import math
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from rdl_bridge.errors import InputWarning, OutOfTimeError
from rdl_bridge.modelling.gams.reader import generation, nodes, sparsity
from rdl_bridge.modelling.gams.reader.evaluation import Evaluator
from rdl_bridge.modelling.gams.reader.expressions import conjuncts
from rdl_bridge.modelling.gams.reader.frames import ONE_ROW, Frame
from rdl_bridge.modelling.gams.reader.functions import COMPARISONS, EPS, LOGICAL, without_eps
from rdl_bridge.modelling.gams.reader.place import AbortError, GamsTextError, Place
from rdl_bridge.modelling.gams.reader.random_numbers import Stream
from rdl_bridge.modelling.gams.reader.requests import SolveRequest, UnloadRequest
from rdl_bridge.modelling.gams.reader.symbols import NOWHERE, Symbol, SymbolTable
from rdl_bridge.modelling.tables import VALUE, Table

MAX_ROUNDS = 200_000
"""Of all loops together."""
MAX_OPEN_ROUNDS, MAX_OPEN_SECONDS = 10_000, 10
"""Of one while or repeat, which may never end."""
# DECIS reads random data from files of its own.
_OF_OTHER_PROBLEMS = ("decis",)
_SUFFIXES = {"level": "l", "marginal": "m", "lower": "lo", "upper": "up", VALUE: ""}


Request = SolveRequest | UnloadRequest
_Running = Generator[Request, None, str | None]
"""It ends with `break` or `continue` if one of those cut it short."""


class _EndedError(Exception):
    """`abort.noError` has ended the program."""


class Program:
    def __init__(self, symbols: SymbolTable, steps: list[nodes.Step], title: str = "") -> None:
        self.symbols, self.steps, self.title = symbols, steps, title

    def run(
        self, deadline: float = math.inf, watch: Callable[[nodes.Step], None] = lambda step: None
    ) -> Iterator[Request]:
        """Run from the start, and call `watch` after each step at any depth.

        The `deadline` is on the monotonic clock.
        """
        self._watch = watch
        for symbol in (*self.symbols.by_name.values(), self.symbols.error_level):
            symbol.reset()
        self._evaluator, self._options = Evaluator(self.symbols.universe), dict[str, str]()
        self._rounds, self._solves, self._deadline = 0, 0, deadline
        for number, step in enumerate(self.steps):
            try:
                yield from self._block([step], ONE_ROW)
            except _EndedError:
                return
            except GamsTextError as error:
                may_solve = any(map(nodes.may_solve, nodes.all_steps(self.steps[number:])))
                is_refused_by_gams = error.code is not None
                if (
                    not self._solves
                    or is_refused_by_gams
                    or (may_solve and not self._is_giving_up(error))
                ):
                    raise
                note = (
                    f"{error}. The program ends there, and the result is that of the solve before"
                )
                warnings.warn(InputWarning(note), stacklevel=1)
                return

    def _is_giving_up(self, error: GamsTextError) -> bool:
        """Say whether the program aborts because its last solve has found no solution."""
        return isinstance(error, AbortError) and math.isnan(self._last_objective)

    def first_model(self, deadline: float = math.inf) -> SolveRequest | None:
        return next(
            (request for request in self.run(deadline) if isinstance(request, SolveRequest)), None
        )

    def _block(self, steps: Sequence[nodes.Step], frame: Frame) -> _Running:
        for step in steps:
            if time.monotonic() > self._deadline:
                raise OutOfTimeError("the time ran out while the model was being generated")
            match step:
                case nodes.Assignment():
                    self.assign(step, frame)
                case nodes.Solve():
                    yield from self._solve(step)
                case nodes.Unload():
                    yield UnloadRequest(step.file, {s: values_of(s) for s in step.symbols})
                case nodes.Jump():
                    if len(self._evaluator.expand(step.domain, frame)):
                        return step.word
                case nodes.If():
                    body = next(
                        (body for test, body in step.branches if self._value(test, frame)), ()
                    )
                    if jump := (yield from self._block(body, frame)):
                        return jump
                case nodes.Loop() | nodes.While() | nodes.For():
                    yield from self._repeat(step, frame)
                case _:
                    self._simple(step, frame)
            self._watch(step)
        return None

    def _solve(self, step: nodes.Solve) -> Iterator[SolveRequest]:
        solver = self._options.get(step.model_type) or self._options.get("solver", "")
        if solver.startswith(_OF_OTHER_PROBLEMS):
            raise step.place.unsupported(
                f"the solver {solver}, which solves another problem than the model,"
            )
        generated = generation.generate(step, self._evaluator, self.symbols)
        yield SolveRequest(generated, step, dict(self._options), self._evaluator.grid)
        step.model.attributes["number"] = self._solves = self._solves + 1
        self._last_objective = step.model.attributes.get("objval", math.nan)
        self._evaluator.has_solved = True

    def _simple(self, step: nodes.Step, frame: Frame) -> None:
        match step:
            case nodes.SetOption():
                self._options[step.name] = step.value
            case nodes.Seed():
                self._evaluator.stream = Stream(int(np.nan_to_num(self._value(step.value, frame))))
            case nodes.Clear():
                step.symbol.clear()
            case nodes.Projection():
                _project(step)
            case nodes.Abort() if len(self._evaluator.expand(step.domain, frame)):
                if not step.is_error:
                    raise _EndedError
                raise AbortError(step.domain.place, f"abort: {step.message}")
            case nodes.Command() if len(self._evaluator.expand(step.domain, frame)):
                self.symbols.error_level.records().assign(ONE_ROW.origin, np.array([step.run()]))
            case nodes.Display():
                self._evaluator.expand(step.domain, frame)
            case nodes.Load():
                for symbol, table in step.records().items():
                    _load(symbol, table, step.is_point)
            case nodes.Fail():
                raise step.error

    def _value(self, node: nodes.Node, frame: Frame) -> float:
        return float(self._evaluator.value(node, frame)[0])

    def _count_rounds(self, rounds: float, place: Place) -> None:
        if not self._rounds + rounds <= MAX_ROUNDS:
            raise place.unsupported(f"looping for more than {MAX_ROUNDS:,} rounds in all")
        self._rounds += int(rounds)

    def _repeat(self, step: nodes.Loop | nodes.While | nodes.For, frame: Frame) -> _Running:
        if isinstance(step, nodes.Loop):
            rounds = self._loop_rounds(step, frame)
        elif isinstance(step, nodes.For):
            rounds = self._for_rounds(step, frame)
        else:
            rounds = self._while_rounds(step, frame)
        for inner in rounds:
            if (yield from self._block(step.body, inner)) == "break":
                break
        return None

    def _loop_rounds(self, step: nodes.Loop, frame: Frame) -> Iterator[Frame]:
        rows = self._evaluator.expand(step.domain, frame)
        self._count_rounds(len(rows), step.domain.place)
        for row in rows.in_order(step.domain.slots).one_by_one():
            if all(self._value(condition, row) for condition in step.live_conditions):
                yield row

    def _for_rounds(self, step: nodes.For, frame: Frame) -> Iterator[Frame]:
        first, last, size = (
            float(without_eps(self._evaluator.value(n, frame))[0]) for n in step.limits
        )
        if not size > 0:
            raise step.place.error("the step of a for must be above 0")
        rounds = max(np.floor(step.sign * (last - first) / size + 1e-9) + 1, 0)
        self._count_rounds(rounds, step.place)
        for n in range(int(rounds)):
            step.counter.records().assign(ONE_ROW.origin, np.array([first + step.sign * n * size]))
            yield frame

    def _while_rounds(self, step: nodes.While, frame: Frame) -> Iterator[Frame]:
        end = time.monotonic() + MAX_OPEN_SECONDS
        for n in count():
            if (n or step.tests_first) and not self._value(step.condition, frame):
                return
            if n >= MAX_OPEN_ROUNDS or (time.monotonic() > end and not self._evaluator.has_solved):
                raise step.place.unsupported(
                    f"a loop that has not ended after {MAX_OPEN_ROUNDS:,} rounds or "
                    f"{MAX_OPEN_SECONDS} s, and may be endless,"
                )
            self._count_rounds(1, step.place)
            yield frame

    def assign(self, step: nodes.Assignment, outer: Frame) -> None:
        target, domain, value = step.target, step.domain, step.value
        if isinstance(target, nodes.ModelAttribute):
            for number in self._evaluator.value(value, self._evaluator.expand(domain, outer)):
                target.model.attributes[target.name] = float(number)
            return
        symbol = target.symbol
        if step.draws:
            keys, values = self._drawn(step, target, outer)
        else:
            if step.skips_zeros or (not target.suffix and not len(symbol.records().keys)):
                domain, value = _sparse_form(domain, value)
            frame, keys = self._evaluator.rows(target, domain, outer)
            values = self._evaluator.value(value, frame)
        if step.skips_zeros:
            keys, values = keys[values != 0], values[values != 0]
        if symbol.kind == "set":
            values = (values != 0).astype(float)
        if symbol.subtype == "singleton":
            symbol.clear()
            keys, values = keys[values != 0], values[values != 0]
            if len(keys) > 1:
                raise domain.place.error(
                    f"the singleton set {symbol.name} gets {len(keys)} members"
                )
        for suffix in ("lo", "up", "l") if target.suffix == "fx" else (target.suffix,):
            symbol.records(suffix).assign(keys, values)

    def _drawn(
        self, step: nodes.Assignment, target: nodes.Lookup, outer: Frame
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw random numbers in GAMS's order: row by row, and the condition first."""
        drawing = [c for c in step.domain.conditions if nodes.draws_in(c)]
        plain = tuple(c for c in step.domain.conditions if c not in drawing)
        frame, keys = self._evaluator.rows(target, replace(step.domain, conditions=plain), outer)
        if step.draws == 1 and not drawing:
            return keys, self._evaluator.value(step.value, frame)
        self._count_rounds(len(frame), step.domain.place)
        by_key = {
            key: self._value(step.value, row)
            for key, row in zip(keys.tolist(), frame.one_by_one())
            if all(self._value(condition, row) for condition in drawing)
        }
        return np.array(list(by_key), np.int64), np.array(list(by_key.values()))


def _project(step: nodes.Projection) -> None:
    keys = step.source.records().keys
    labels = step.source.decode(keys)
    keys, counts = np.unique(
        step.target.encode([labels[n] for n in step.picks], len(keys)), return_counts=True
    )
    step.target.clear()
    most = 1.0 if step.target.kind == "set" else np.inf
    step.target.records().assign(keys, np.minimum(counts, most))


def values_of(symbol: Symbol) -> dict[tuple[str, ...], float]:
    records = symbol.records("l" if symbol.kind in ("variable", "equation") else "")
    return dict(zip(symbol.table(records.keys).keys(), without_eps(records.values).tolist()))


def _sparse_form(domain: nodes.Domain, value: nodes.Node) -> tuple[nodes.Domain, nodes.Node]:
    """Rewrite a = b$c as a$c = b, which visits fewer rows, where zeros need not be written."""
    condition = None
    if isinstance(value, nodes.Apply) and value.operator == "$":
        value, condition = value.operands
    elif isinstance(value, nodes.Apply) and value.operator in (*LOGICAL, *COMPARISONS):
        value, condition = nodes.Constant(1.0), value
    elif isinstance(value, nodes.Lookup) and not value.suffix:
        condition = value
    if condition is not None:
        domain = replace(domain, conditions=(*domain.conditions, *conjuncts(condition)))
    return sparsity.where_not_zero(domain, value), value


def _load(symbol: Symbol, table: Table, is_point: bool) -> None:
    """Take a GDX file's records. As in GAMS, those with unknown labels are passed over."""
    columns = []
    for labels in table.labels:
        numbers = (symbol.universe.find(label) for label in labels.distinct)
        columns.append(
            np.array([NOWHERE if number is None else number for number in numbers], np.int64)[
                labels.codes
            ]
        )
    keys = symbol.encode(columns, table.size)
    is_known = keys != NOWHERE
    if not is_point:
        symbol.clear()
    for name, values in (table.columns or {VALUE: np.ones(table.size)}).items():
        if not is_point or name in ("level", "marginal"):
            with_eps = np.where((values == 0) & np.signbit(values), EPS, values)
            symbol.records(_SUFFIXES[name]).assign(keys[is_known], with_eps[is_known])
