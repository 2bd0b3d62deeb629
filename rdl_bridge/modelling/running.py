"""Join a parsed model and the user's data, and put them to a back end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from rdl_bridge.common.wording import some
from rdl_bridge.errors import ModelError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling import backends
from rdl_bridge.modelling.ampl.model import AmplModel
from rdl_bridge.modelling.data import fitting, sources
from rdl_bridge.modelling.data.sources import Inputs
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.matrix_files import MatrixModel
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.protocols import Declared, ModelText, ParsedModel, Request
from rdl_bridge.modelling.results.building import Answer
from rdl_bridge.modelling.results.run_result import RunResult, details_of
from rdl_bridge.modelling.tables import Label


@dataclass(frozen=True, eq=False)
class Runner:
    """This is a model with its `inputs`. Runners of one model share what `auto` has `chosen`."""

    model: ParsedModel
    inputs: Inputs = field(default_factory=Inputs)
    chosen: dict[tuple[str | None, str | None], str] = field(default_factory=dict)

    def with_data(self, data: Any) -> "Runner":
        if data is None:
            return self
        model, inputs = self.model, sources.gathered(data, self.model)
        if inputs.commands and isinstance(model, AmplModel):
            model = model.with_commands(inputs.commands)
        return Runner(model, self.inputs | inputs, self.chosen)

    @property
    def paths(self) -> list[Path]:
        return [*self.model.paths, *self.inputs.paths]

    @cached_property
    def fitted(self) -> fitting.Fitted:
        return fitting.fitted(self.inputs.values, self.model)

    def text(self) -> ModelText:
        return self.model.text(self.fitted.tables, self.inputs.values.keys())

    def lacking(self) -> list[Declared]:
        """List the sets and parameters that the model uses, and for which nothing gives data."""
        symbols = self.model.symbols.values()
        return [
            symbol
            for symbol in symbols
            if symbol.origin == "missing"
            and symbol.is_used
            and symbol.name not in self.fitted.tables
        ]

    @contextmanager
    def naming_what_lacks(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            with suppress(ModelError):
                lacking = some(list(map(str, self.lacking())))
                error = ModelError(f"{error}. There is no data for {lacking}") if lacking else error
            raise error from None

    def matrix(self, allowance: Allowance) -> Matrix:
        text = self.text()
        with self.naming_what_lacks():
            return text.matrix(allowance)

    def settled(self, options: SolverOptions) -> SolverOptions:
        """Name the back end. Trying a vendor's program takes time, so it is done once."""
        if options.backend != "auto":
            return replace(options, backend=backends.choose(self.model.file, options))
        if (key := (options.solver, options.launcher)) not in self.chosen:
            self.chosen[key] = backends.choose(self.model.file, options)
        return replace(options, backend=self.chosen[key])

    def answer(self, options: SolverOptions, seconds_spent: float = 0.0) -> Answer:
        request = Request(
            self.text(), solves_once=self.model.solves_once, seconds_spent=seconds_spent
        )
        options = self.settled(options)
        with self.naming_what_lacks():
            if (
                isinstance(self.model, MatrixModel)
                and options.backend not in backends.OPEN.values()
            ):
                from rdl_bridge.modelling.backends import any_matrix

                outcome = any_matrix.solve(self.model, options.backend, options)
            else:
                outcome = backends.named(options.backend).solve(request, options)
        return Answer(self.model, request, options, outcome, self.relabel)

    def result(self, options: SolverOptions, seconds_spent: float = 0.0) -> RunResult:
        result = self.answer(options, seconds_spent).result()
        return replace(result, _details=details_of(result)._replace(inputs=self.paths))

    def relabel(self, symbol: Declared, index: int) -> Callable[[Label], Any]:
        """Give back a label as the user gave it, such as a year or a date where GAMS has text."""
        originals, known = self.fitted.originals, self.model.symbols if self.fitted.tables else {}
        spellings, axis = dict(originals.get((symbol.name, index), {})), symbol.axes[index]
        seen = {symbol.name}
        while axis.set in known and axis.set not in seen and axis.set:
            seen.add(axis.set)
            spellings |= originals.get((axis.set, axis.component), {})
            axis = known[axis.set].axes[axis.component]
        return lambda label: (
            spellings.get(self.model.identity(label), label) if spellings else label
        )
