"""This is what the run of a model gives back, on every back end."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from rdl_bridge.common.wording import shown, some, unknown
from rdl_bridge.errors import InputError
from rdl_bridge.modelling.outcome import Status, StopReason
from rdl_bridge.modelling.protocols import Declared
from rdl_bridge.modelling.tables import label_text

if TYPE_CHECKING:
    import pandas as pd

UNCHECKED = "This is the model's own answer, which no simulation has checked."
SOLVE_COLUMNS = ("model", "status", "objective", "bound", "seconds")
EXPLANATIONS = {
    "conflict": ("name", "symbol", "kind", "lower", "upper"),
    "ray": ("name", "symbol", "direction"),
}
_RELEASED_FIELDS = (
    "status stop_reason message objective bound backend model solver seconds settings"
)
_MOST_NAMES = 8


class UnknownSymbolError(InputError, KeyError):
    """A result has no such symbol."""

    __str__ = InputError.__str__


class Details(NamedTuple):
    """These are a result's tables. `frames` is by symbol, and `explanations` is as EXPLANATIONS."""

    symbols: Mapping[str, Declared] = MappingProxyType({})
    frames: "Mapping[str, pd.DataFrame]" = MappingProxyType({})
    explanations: "Mapping[str, pd.DataFrame]" = MappingProxyType({})
    solves: Sequence[tuple[Any, ...]] = ()
    inputs: Sequence[os.PathLike[str]] = ()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RunResult:
    """This is a model's answer. `result[name]` gives the final records of any symbol.

    Attributes
    ----------
    status
        "optimal", "feasible" (with no proof), "no_solution", "infeasible" or "unbounded". It is
        "violated" if the solver's answer breaks the model.
    stop_reason, message, backend, model, solver, seconds, settings
        As in `Result`.
    objective
        That of the last solve, or None.
    bound
        The solver's bound on it, or None.
    variables
        By name, the levels as a Series, or as a number for a scalar. Empty with no solution.
    violations
        The rows and bounds that the answer breaks, in words. None if it was not checked.
    note
        What has checked the answer, or why nothing could.

    Examples
    --------
    >>> result = rdl.Model("depots.gms").solve()
    >>> result["ship"].query("level > 0")
    >>> result["demand"].set_index("shop")["marginal"]
    """

    status: Status
    stop_reason: StopReason
    message: str
    objective: float | None
    bound: float | None
    variables: "dict[str, pd.Series | float]"
    backend: str
    model: str
    solver: str | None
    seconds: float
    settings: dict[str, Any]
    violations: Sequence[str] | None = None
    note: str = UNCHECKED
    _details: Details | None = None

    def __getitem__(self, name: str) -> "pd.DataFrame":
        """Give a symbol's records: a column for each index, and then its values.

        A variable or an equation has level, marginal, lower and upper, and a parameter has value.
        """
        details = details_of(self)
        alike = [symbol for symbol in details.symbols if symbol == name] or [
            symbol for symbol in details.symbols if symbol.lower() == str(name).lower()
        ]
        if len(alike) != 1:
            raise UnknownSymbolError(unknown("symbol", str(name), list(details.symbols)))
        if alike[0] not in details.frames:
            raise UnknownSymbolError(f"{alike[0]} has no records, as the status is {self.status}")
        return details.frames[alike[0]].copy()

    def __contains__(self, name: object) -> bool:
        return name in details_of(self).frames

    def __iter__(self) -> Any:
        return iter(details_of(self).frames)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    @property
    def solves(self) -> "pd.DataFrame":
        """A row for each solve of the program: model, status, objective, bound and seconds."""
        import pandas as pd

        return pd.DataFrame(details_of(self).solves, columns=SOLVE_COLUMNS)

    @property
    def conflict(self) -> "pd.DataFrame":
        """For an infeasible model, rows and bounds that cannot hold together. Each is needed."""
        return _explanation(self, "conflict")

    @property
    def ray(self) -> "pd.DataFrame":
        """For an unbounded model, the variables that run away, each with its direction."""
        return _explanation(self, "ray")

    def to_dict(self) -> dict[str, Any]:
        """Give the answer in types that JSON has.

        Returns
        -------
        dict
            What `rdl-bridge run --json` prints. Under `variables` stand the levels, as a list of
            rows or a number. Under `records` stand all columns of every symbol.
        """
        from rdl_bridge.modelling.results.frames import available

        variables = {
            name: _json_safe(variable)
            if isinstance(variable, float)
            else json_rows(variable.reset_index(name="value"))
            for name, variable in self.variables.items()
        }
        return {
            "format_version": 1,
            "checked": self.violations is not None and self.note != UNCHECKED,
            "note": self.note,
            **{name: getattr(self, name) for name in _RELEASED_FIELDS.split()},
            "variables": variables,
            "violations": list(self.violations or ()),
            **{name: json_rows(getattr(self, name)) for name in ("solves", *EXPLANATIONS)},
            "records": {
                name: json_rows(frame) for name, frame in available(details_of(self).frames).items()
            },
        }

    def __repr__(self) -> str:
        return f"<RunResult {headline(self)}. {self.note}>"

    def _repr_html_(self) -> str:
        details = details_of(self)
        ran = f"{self.model} on {self.backend}, in {self.seconds:.3g} s. {self.note}"
        parts = [f"<p><b>{escape(headline(self))}</b><br>{escape(ran)}</p>"]
        parts += [f"<p>{escape(violation)}</p>" for violation in self.violations or ()]
        parts += [
            frame.to_html(index=False, max_rows=20)
            for frame in (self.conflict, self.ray)
            if len(frame)
        ]
        rows = (
            "".join(
                f"<td style='text-align:left'>{escape(cell)}</td>"
                for cell in (str(symbol), symbol.kind, symbol.text)
            )
            for name, symbol in details.symbols.items()
            if name in details.frames
        )
        return "".join(parts) + "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def details_of(result: RunResult) -> Details:
    return result._details or Details()


def _explanation(result: RunResult, name: str) -> "pd.DataFrame":
    import pandas as pd

    explained = details_of(result).explanations.get(name)
    return pd.DataFrame(columns=EXPLANATIONS[name]) if explained is None else explained


def headline(result: RunResult) -> str:
    if result.status == "violated":
        return f"The solver's answer breaks the model: {(result.violations or [''])[0]}"
    if result.status == "unbounded":
        running = some(result.ray["name"].tolist(), _MOST_NAMES)
        return f"The model is unbounded{f': {running} can run away' if running else ''}"
    if result.objective is None:
        return "The model is infeasible" if result.status == "infeasible" else "No solution found"
    is_proven = result.status == "optimal"
    proof = "optimal by the solver" if is_proven else f"not proven: bound {shown(result.bound)}"
    return f"Objective {shown(result.objective)}, {proof}"


def _json_safe(value: Any) -> Any:
    """JSON has no infinity, so that is "inf". What is not a number is null."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, str | int | float) else label_text(value)


def json_rows(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    columns = (map(_json_safe, frame.iloc[:, n].tolist()) for n in range(frame.shape[1]))
    return [dict(zip(frame.columns, row)) for row in zip(*columns)]
