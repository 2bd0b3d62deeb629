"""This is the one way out for results and instances. The extension picks the format."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from rdl_bridge import limits
from rdl_bridge.common import atomic, spreadsheets
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.headlines import headline
from rdl_bridge.flowshop.problem.stored import as_dict, format_version, remarks
from rdl_bridge.flowshop.writing import gantt, gdx_output, instance_tables, plan_workbook, report
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.results.run_result import RunResult
from rdl_bridge.result import Result, timetable

INSTANCE_FORMATS = (".csv", ".xlsx", ".json")
RESULT_FORMATS = (*INSTANCE_FORMATS, ".png", ".svg", ".pdf", ".html", ".gdx")

_MOST_OPERATIONS = {
    ".csv": limits.SCHEDULE_ROWS,
    ".xlsx": spreadsheets.XLSX_ROWS,
    ".gdx": limits.CELLS,
}


def check_path(
    path: atomic.PathLike, inputs: Iterable[atomic.PathLike] = (), result_of: Instance | None = None
) -> Path:
    """Refuse, before any work, a path for an instance or for a result of `result_of`."""
    formats = INSTANCE_FORMATS if result_of is None else RESULT_FORMATS
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(formats)}")
    if result_of is not None and suffix in _MOST_OPERATIONS:
        limits.check(
            f"{path}: rows of operations",
            sum(result_of.jobs) * len(result_of.machines),
            _MOST_OPERATIONS[suffix],
            "JSON and HTML hold a schedule of any size.",
        )
    return atomic.check_file(path, inputs)


def write(item: Result | RunResult | Instance, path: atomic.PathLike) -> None:
    """Save a result or an instance. The file appears whole or not at all.

    Parameters
    ----------
    item
        A result or an instance.
    path
        Its extension picks the format: .csv, .xlsx or .json, and for a result also .png, .svg,
        .pdf (the Gantt chart), .html (a report) or .gdx (for GAMS). A `RunResult` goes to .xlsx,
        .csv, .json or .gdx, or with a final slash into a folder of CSV files.

    Raises
    ------
    InputError
        If the extension is unknown, or the path cannot be written.
    SolveError
        If the format needs a schedule and the result has none.
    """
    if isinstance(item, RunResult):
        from rdl_bridge.modelling.results import saving

        saving.save(item, path)
        return
    if not isinstance(item, Result | Instance):
        raise InputError(f"expected a Result or an Instance, not {type(item).__name__}")
    # Workbooks and GDX files are made in temporary files, which may find the disk full too.
    with atomic.reported(Path(path)):
        if isinstance(item, Result):
            content = _of_result(item, check_path(path, result_of=item.instance).suffix.lower())
        else:
            content = _of_instance(item, check_path(path).suffix.lower())
    atomic.write(path, content)


def write_template(instance: Instance, path: atomic.PathLike, roles: Mapping[str, str]) -> None:
    """Save an instance so that it reads back with no assumption. `roles` are those to state."""
    suffix = Path(path).suffix.lower()
    if suffix == ".csv" and roles:
        raise InputError(
            f"cannot write {path}: some names would be misread in a CSV file, so use .xlsx"
        )
    if suffix != ".xlsx":
        write(replace(instance, notes=(), assumptions=()), path)
        return
    with atomic.reported(Path(path)):
        content = spreadsheets.xlsx_bytes(instance_tables.sheets(instance, roles))
    atomic.write(path, content)


def _of_instance(instance: Instance, suffix: str) -> bytes | str:
    if suffix == ".json":
        stored = {"format_version": format_version(instance), **as_dict(instance)}
        return json.dumps({**stored, **remarks(instance)}) + "\n"
    if suffix == ".csv":
        return instance_tables.as_csv(instance)
    return spreadsheets.xlsx_bytes(instance_tables.sheets(instance))


def _of_result(result: Result, suffix: str) -> bytes | str:
    if suffix == ".json":
        return result.to_json() + "\n"
    if suffix == ".html":
        return report.html(result)
    if suffix == ".gdx":
        return gdx_output.content(result)
    if suffix not in (".csv", ".xlsx"):
        return gantt.saved(gantt.figure_of(timetable(result), headline(result)), suffix[1:])
    if suffix == ".csv":
        return spreadsheets.csv_bytes(plan_workbook.operations(result))
    return plan_workbook.content(result)
