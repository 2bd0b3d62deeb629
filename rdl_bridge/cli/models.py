"""Declare the flags that give any model its data, and do what `run` and `show` do with one."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

from rdl_bridge.cli import commands
from rdl_bridge.cli.commands import Answer
from rdl_bridge.cli.flags import flag, listed
from rdl_bridge.common.atomic import PathLike
from rdl_bridge.common.progress import status_line
from rdl_bridge.common.text_table import text_table
from rdl_bridge.common.wording import counted, shown, shown_cell, some
from rdl_bridge.errors import InputError, ModelError
from rdl_bridge.modelling.options import TIME_LIMIT, SolverOptions

if TYPE_CHECKING:
    import pandas as pd

    from rdl_bridge.modelling.protocols import ParsedModel
    from rdl_bridge.modelling.results.run_result import RunResult
    from rdl_bridge.modelling.running import Runner

_MOST_ROWS = 40


@dataclass(frozen=True)
class ModelFlags:
    """A command with a parameter of this type gets the fields as its own flags."""

    data: Annotated[
        list[str] | None,
        flag(
            help="A set or a parameter, as a number, a list or a table. With no NAME, a workbook, "
            "a folder of CSV files, a .dat or a GDX file. Repeat for more.",
            metavar="NAME=VALUE|FILE",
        ),
    ] = None
    root: Annotated[
        str | None, flag(help="The folder below which a GAMS model may read files.", metavar="DIR")
    ] = None
    allow_commands: Annotated[
        bool, flag("--allow-commands", help="Let the model run commands of the system.")
    ] = False

    def parted(self) -> tuple[dict[str, str], list[str]]:
        """Give the data that is for one symbol, by its name, and the whole files."""
        named, whole = dict[str, str](), []
        for text in self.data or ():
            name, sign, value = text.partition("=")
            if not sign or os.path.exists(text):
                whole.append(text)
            elif named.setdefault(name.strip(), value) is not value or not name.strip():
                raise InputError(
                    f"--data takes NAME=FILE or NAME=NUMBER, once for each name: {name!r}"
                )
        return named, whole

    def named_only(self) -> dict[str, str]:
        """Give the further data of a flow shop's variant, which takes no whole files."""
        named, whole = self.parted()
        if whole:
            raise InputError(
                f"--data takes NAME=FILE or NAME=NUMBER, once for each name: {whole[0]!r}"
            )
        return named

    def opened(self, path: str, files: list[str], seconds: float = TIME_LIMIT) -> "Runner":
        from rdl_bridge.modelling import opening

        return self.added_to(
            opening.opened(path, None, self.root, self.allow_commands, seconds), files
        )

    def added_to(self, runner: "Runner", files: Sequence[str] = ()) -> "Runner":
        named, whole = self.parted()
        values = {name: _typed(name, text, runner.model) for name, text in named.items()}
        return runner.with_data([*files, *whole, values] if files or whole or values else None)


def _typed(name: str, text: str, model: "ParsedModel") -> Any:
    """Read a set's members from a list with commas. All else is a number or a path."""
    from rdl_bridge.modelling.data import grids
    from rdl_bridge.modelling.data.sources import Ready, takes_data
    from rdl_bridge.modelling.tables import Labels, Table

    symbol = takes_data(name, model)
    is_path = os.path.exists(text) or text.lower().endswith(
        (*grids.TEXT_SUFFIXES, *grids.WORKBOOK_SUFFIXES, ".dat", ".gdx")
    )
    if symbol.kind == "set" and len(symbol.axes) == 1 and not is_path:
        members = Labels.of(listed(text) if text else ())
        return Ready(Table((members,), len(members.codes)), f"--data {name}", is_from_text=True)
    return model.new_label(text, True) if symbol.is_symbolic and not symbol.axes else text


def solver_options(options: SolverOptions, *used: str) -> SolverOptions:
    """Refuse the options that only a flow shop has, unless the command has `used` them."""
    names = [option_field.name for option_field in fields(SolverOptions)]
    for field in fields(options):
        if field.name not in (*names, *used) and getattr(options, field.name) != field.default:
            raise InputError(
                f"--{field.name.replace('_', '-')} is for a flow shop, "
                "as in `run FILE --model MODEL`"
            )
    return SolverOptions(**{name: getattr(options, name) for name in names})


def run(
    path: str, files: list[str], given: ModelFlags, options: SolverOptions, out: list[str]
) -> Answer:
    from rdl_bridge.modelling.results import saving

    with status_line("reading", wanted=options.log is None) as say:
        began = time.perf_counter()
        runner = given.opened(path, files, options.time_limit)
        for target in out:
            saving.check_path(target, runner.paths)
        spent = time.perf_counter() - began
        say("solving")
        result = runner.result(options, spent)
        if result.status == "infeasible":
            say("finding the conflict")
            len(result.conflict)
    return answered(result, out, needs_solution=False)


def answered(result: "RunResult", out: list[str], needs_solution: bool) -> Answer:
    """Save a result and word it. Some formats may be wanted only with a solution."""
    from rdl_bridge.modelling.results import saving

    is_answered = result.objective is not None and result.status != "violated"
    lacking = "solution" if needs_solution and result.objective is None else None
    written, code = commands.write_all(out, lambda path: saving.save(result, path), lacking)
    code = (
        commands.INTERRUPTED
        if result.stop_reason == "interrupt"
        else code or (0 if is_answered else commands.DISAGREED)
    )
    return Answer(lambda: _summary(result, written), result.to_dict, code)


def _summary(result: "RunResult", written: list[str]) -> str:
    from rdl_bridge.modelling.results.run_result import headline

    variables = [
        f"{name} = {value:.12g}"
        if isinstance(value, float)
        else f"{name}({', '.join(value.index.names)})"
        for name, value in result.variables.items()
    ]
    is_cut_short = result.objective is None and result.stop_reason in ("time_limit", "interrupt")
    which = " before it stopped" if is_cut_short else ", and this is the last"
    rows = {
        "Variables": some(variables, _MOST_ROWS),
        "Solves": f"{len(result.solves):,}{which}" if len(result.solves) > 1 else "",
        "Bound as": ", ".join(result.settings.get("binding", ())),
        "Ran": f"{result.backend}, {result.model} in {result.seconds:.3g} s; {result.message}",
        "Wrote": ", ".join(written),
    }
    lines = [headline(result), *(f"  {label:<11}{text}" for label, text in rows.items() if text)]
    lines += [f"  Violated   {violation}" for violation in result.violations or ()]
    if len(result.conflict):
        lines += ["These cannot hold together:", _table(result.conflict.drop(columns="symbol"))]
    return "\n".join(
        [*lines, result.note] if result.objective is not None or not len(result.conflict) else lines
    )


def _table(frame: "pd.DataFrame", most: int | None = _MOST_ROWS) -> str:
    rows = [
        ["" if cell != cell or cell is None else shown_cell(cell) for cell in row]
        for row in frame[:most].itertuples(index=False)
    ]
    more = (
        f"\n{counted(len(frame) - len(rows), 'more row')}; --json gives all."
        if len(rows) < len(frame)
        else ""
    )
    return text_table(list(frame.columns), rows) + more


def sweep(
    path: str,
    files: list[str],
    given: ModelFlags,
    swept: list[str],
    options: SolverOptions,
    out: list[str],
) -> Answer:
    from rdl_bridge.modelling import sweeping
    from rdl_bridge.modelling.results import saving
    from rdl_bridge.modelling.results.run_result import json_rows

    runner, scenarios = given.opened(path, files, options.time_limit), {}
    for name, sign, values in (sweep.partition("=") for sweep in swept):
        if not sign or not values or name.strip() in scenarios:
            raise InputError(f"--sweep takes NAME=V1,V2, once for each name: {name!r}")
        scenarios[name.strip()] = [sweeping.as_typed(typed_value) for typed_value in listed(values)]
    inputs: list[PathLike] = [
        *runner.paths,
        *(value for values in scenarios.values() for value in values if isinstance(value, str)),
    ]
    for target in out:
        saving.check_table_path(target, inputs)
    table = sweeping.table(runner, scenarios, (), options)
    written, code = commands.write_all(out, lambda target: saving.save_table(table, target), None)
    code = code or (commands.DISAGREED if table["objective"].isna().all() else 0)

    def text() -> str:
        brief = table.assign(
            seconds=table["seconds"].round(3),
            message=table["message"].where(table["objective"].isna(), ""),
        )
        return _table(brief if brief["message"].any() else brief.drop(columns="message"), None) + (
            f"\nWrote {', '.join(written)}" if written else ""
        )

    return Answer(
        text,
        lambda: {"runs": json_rows(table)},
        code if table.attrs["is_complete"] else commands.INTERRUPTED,
    )


def show(path: str, given: ModelFlags, equation: str | None) -> Answer:
    from rdl_bridge.limits import Allowance
    from rdl_bridge.modelling import describing

    runner = given.opened(path, [])
    symbols, size, rows = describing.symbols(runner), None, []
    needed = symbols["name"][symbols["data"] == describing.NEEDED].tolist()
    try:
        with status_line("generating"):
            matrix = runner.matrix(Allowance())
        size = matrix.statistics()
        rows = (
            list(describing.written(matrix, describing.rows_of(equation, runner, matrix)))
            if equation
            else []
        )
    except ModelError:
        if equation or not needed:
            raise

    def text() -> str:
        if equation:
            return "\n".join(rows) or f"{equation} generates no rows"
        figures = ", ".join(
            f"{shown(number)} {name.replace('_', ' ')}" for name, number in (size or {}).items()
        )
        last = (
            f"Size: {figures}."
            if size
            else "Its size is known once it has that data: give it with --data."
        )
        return "\n\n".join([describing.headline(runner), _table(symbols, None), last])

    data = {
        "model": runner.model.file.name,
        "symbols": symbols.to_dict("records"),
        "needs_data": needed,
        "statistics": size,
        "rows": rows,
    }
    return Answer(text, lambda: data)
