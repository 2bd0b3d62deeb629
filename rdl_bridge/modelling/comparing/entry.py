"""Build two models with their data, and compare them."""

import numbers
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rdl_bridge.common.wording import unknown
from rdl_bridge.errors import InputError, ModelError, OutOfTimeError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling import backends
from rdl_bridge.modelling.comparing import judging
from rdl_bridge.modelling.comparing.judging import Side
from rdl_bridge.modelling.comparing.report import DiffReport
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.running import Runner
from rdl_bridge.modelling.tables import label_text

_LOOSEST_TOLERANCE = 0.1


def compared(
    runners: Sequence[Runner],
    renames: Mapping[str, str],
    tolerance: float,
    time_limit: float,
    takes_first_solve: bool,
) -> DiffReport:
    options, began = SolverOptions(time_limit=time_limit), time.monotonic()
    if (
        isinstance(tolerance, bool)
        or not isinstance(tolerance, numbers.Real)
        or not 0 <= tolerance <= _LOOSEST_TOLERANCE
    ):
        raise InputError(
            f"tolerance must be a fraction from 0 to {_LOOSEST_TOLERANCE}, not {tolerance!r}"
        )
    files = [runner.model.file for runner in runners]
    names = [
        file.path.name if files[0].path.name != files[1].path.name else file.name for file in files
    ]
    names = names if names[0] != names[1] else [f"{names[0]} (A)", f"{names[1]} (B)"]
    sides, notes = [], []
    try:
        for runner, name in zip(runners, names):
            matrix, note = _matrix(runner, options, time.monotonic() - began, takes_first_solve)
            brackets = "()" if runner.model.file.language == "GAMS" else "[]"
            titles = {
                symbol.name: (brackets, [axis.title for axis in symbol.axes])
                for symbol in runner.model.symbols.values()
            }
            sides.append(Side(name, matrix, titles))
            notes += [f"{name} {note}"] if note else []
    except OutOfTimeError as error:
        return DiffReport(
            verdict="undecided",
            notes=[f"Nothing was compared: {error}."],
            models=names,
            tolerance=tolerance,
        )
    report = judging.compare(
        sides, began + options.time_limit, float(tolerance), _checked(renames, sides)
    )
    return replace(report, notes=[*notes, *report.notes])


def _matrix(
    runner: Runner, options: SolverOptions, spent: float, takes_first_solve: bool
) -> tuple[Matrix, str]:
    """Give the matrix of the last solve, as in `run`, or of the first. Say so if there are more."""
    if runner.model.has_one_solve or takes_first_solve:
        matrix = runner.matrix(Allowance(options.time_limit - spent, options.memory_limit))
        return (
            matrix,
            ""
            if runner.model.has_one_solve
            else "may solve several times. Only its first model was compared.",
        )
    backend = backends.OPEN[runner.model.file.language]
    outcome = runner.answer(replace(options, backend=backend), spent).outcome
    if outcome.stop_reason == "interrupt":
        raise KeyboardInterrupt
    if outcome.matrix is None:
        is_late = outcome.stop_reason == "time_limit"
        raise (OutOfTimeError if is_late else ModelError)(
            f"{runner.model.file.name} did not reach its last solve"
        )
    count = len(outcome.solves)
    return (
        outcome.matrix,
        f"solves {count:,} times. Only its last model was compared." if count > 1 else "",
    )


def _checked(renames: Mapping[str, str], sides: Sequence[Side]) -> dict[str, str]:
    """Turn each pair so that it leads from the first model's name or label to the second's."""
    words = [_words(side.matrix) for side in sides] if renames else []
    checked = {}
    for old, new in ((str(old), str(new)) for old, new in renames.items()):
        old, new = (new, old) if old not in words[0] and new in words[0] else (old, new)
        for word, known, side in zip((old, new), words, sides):
            if word not in known:
                raise InputError(
                    f"{side.name}: {unknown('variable, equation or label', word, sorted(known))}"
                )
        checked[old] = new
    return checked


def _words(matrix: Matrix) -> set[str]:
    families = (matrix.columns + matrix.rows).families
    labels = (
        label
        for family in families
        for axis in family.members.labels
        for label in axis.compacted().distinct
    )
    return {family.name for family in families} | set(map(label_text, labels))
