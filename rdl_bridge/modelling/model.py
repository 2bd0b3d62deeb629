"""This is `Model`, the way in for any linear model."""

import os
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from rdl_bridge.limits import Allowance
from rdl_bridge.modelling import describing, running, sweeping
from rdl_bridge.modelling.opening import opened
from rdl_bridge.modelling.options import THREADS, TIME_LIMIT, SolverKeywords, SolverOptions, publish
from rdl_bridge.modelling.results.run_result import RunResult

if TYPE_CHECKING:
    import pandas as pd

Data = Mapping[str, Any] | str | os.PathLike[str] | Sequence[Any] | Any
"""This is a mapping by symbol, a container, the path of a file or a folder, or a list of these."""


class Model:
    """This is a linear model in a GAMS, AMPL, MPS or LP file, with data in the place of its own.

    Parameters
    ----------
    path
        A .gms, .mod, .run, .ampl, .mps or .lp file. It is read once.
    data
        By the name of a set or a parameter: a number, a list, a mapping, a Series, a DataFrame or
        the path of a table. Or a gams.transfer or GAMSPy Container, or the path of a workbook, a
        folder of CSV files, a .dat or a GDX file. Or a list of these.
    root
        The folder below which a GAMS model may read files. By default it is the model's own.
    allow_commands
        Whether the model may run commands of the system.

    Raises
    ------
    InputError
        If the file or the data cannot be read, or the data names an unknown symbol.

    Examples
    --------
    >>> model = rdl.Model("depots.gms", data={"km": frame, "need": series, "rate": 12})
    >>> result = model.solve(data={"rate": 15})
    >>> result.objective, result["ship"]
    >>> model.sweep({"rate": [10, 12, 14]})
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        data: Data = None,
        *,
        root: str | os.PathLike[str] | None = None,
        allow_commands: bool = False,
    ) -> None:
        self._runner = opened(path, data, root, allow_commands)

    @property
    def symbols(self) -> "pd.DataFrame":
        """A row for each symbol: name, kind, indices, where its data comes from, and its text."""
        return describing.symbols(self._runner)

    def statistics(self, data: Data = None) -> dict[str, int]:
        """Build the matrix of the first solve, with no licence, and count its parts.

        Parameters
        ----------
        data
            Further data, as in `solve`.

        Returns
        -------
        dict
            The numbers of `rows`, `columns`, `integer_columns` and `nonzeros`.

        Raises
        ------
        InputError
            If the data does not fit, or the model cannot be built.
        """
        return self._runner.with_data(data).matrix(Allowance(megabytes=float("inf"))).statistics()

    def solve(self, data: Data = None, **options: Unpack[SolverKeywords]) -> RunResult:
        """Run the whole program, and check the answer of its last solve.

        Ctrl-C does not raise: it returns the best answer so far, with `stop_reason` "interrupt".

        Parameters
        ----------
        data
            Data for this run only. It replaces what the model was given, symbol by symbol.

        Returns
        -------
        RunResult
            The status, the objective, and the final records of every symbol.

        Raises
        ------
        InputError
            For a bad argument, data that does not fit, or a model that does not compile.
        BackendUnavailableError
            If the back end's program, licence or solver is missing.
        SolveError
            If the solver fails.

        Examples
        --------
        >>> model.solve({"rate": 15}, backend="gms-open", time_limit=60).objective
        """
        return self._runner.with_data(data).result(_solver_options(options))

    def sweep(
        self,
        scenarios: "Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]] | pd.DataFrame",
        outputs: Sequence[str] = (),
        **options: Unpack[SolverKeywords],
    ) -> "pd.DataFrame":
        """Solve once for each scenario. One that fails gets the status "error", and the rest go on.

        Ctrl-C does not raise: it returns the rows so far.

        Parameters
        ----------
        scenarios
            By symbol, its values, of which every combination is run. Give tables as a mapping from
            a name to each. Or a list of mappings, or a DataFrame, with one scenario in each.
        outputs
            Scalar variables and parameters whose final values get columns too.

        Returns
        -------
        pandas.DataFrame
            A row for each run: its data, `status`, `objective`, `bound`, `seconds` and `message`.

        Raises
        ------
        InputError
            For a bad argument or an unknown symbol.
        BackendUnavailableError
            If the back end's program, licence or solver is missing.

        Examples
        --------
        >>> model.sweep({"rate": [10, 12, 14], "need": {"low": low, "high": high}})
        """
        return sweeping.table(self._runner, scenarios, outputs, _solver_options(options))

    def export(
        self,
        folder: str | os.PathLike[str],
        *,
        to: str,
        solve: int | None = None,
        solver: str | None = None,
        threads: int = THREADS,
        time_limit: float = TIME_LIMIT,
        gap: float = 0.0,
    ) -> list[Path]:
        """Write the model and its data as files that need no Python, once `diff` finds them right.

        Parameters
        ----------
        folder
            Where to write. It is made if need be.
        to
            "ampl", which translates a GAMS model, or "gams", "mps" or "lp".
        solve
            The number of the solve to translate, or to write as MPS or LP. By default the first.
        solver
            The solver that the GAMS or AMPL script names; by default "cplex".
        threads, time_limit, gap
            Its settings, as in `solve`.

        Returns
        -------
        list of pathlib.Path
            The files written. An `InputWarning` names each formula that was written as data.

        Raises
        ------
        InputError
            For a bad argument, data that does not fit, or a model that cannot be translated.
        RdlError
            If the files would not be the same model. That fault is ours, and nothing is written.

        Examples
        --------
        >>> rdl.Model("depots.gms", data={"km": frame, "need": series}).export("deploy", to="ampl")
        """
        from rdl_bridge.modelling.exporting import entry

        options = SolverOptions(solver=solver, threads=threads, time_limit=time_limit, gap=gap)
        return entry.exported(self._runner, to, options, solve).write(folder, self._runner.paths)

    def __repr__(self) -> str:
        return f"<Model {describing.headline(self._runner)}>"

    def _repr_html_(self) -> str:
        table = (
            self.symbols.to_html(index=False, max_rows=60)
            if describing.is_readable(self._runner)
            else ""
        )
        return f"<p><b>{escape(describing.headline(self._runner))}</b></p>{table}"


publish(SolverOptions, Model.solve)
publish(SolverOptions, Model.sweep)


def runner_of(model: Model | str | os.PathLike[str]) -> running.Runner:
    return model._runner if isinstance(model, Model) else opened(model)


def _solver_options(keywords: Mapping[str, Any]) -> SolverOptions:
    return SolverOptions(**keywords)
