"""This is the public `diff`: the bridge's comparison, with advice for two flow shop models."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rdl_bridge.errors import ModelError, RdlError
from rdl_bridge.modelling.comparing import entry
from rdl_bridge.modelling.comparing.report import DiffReport
from rdl_bridge.modelling.model import Data, Model, runner_of
from rdl_bridge.modelling.options import TIME_LIMIT, TOLERANCE
from rdl_bridge.modelling.running import Runner

_ADVICE = (
    "Both are models of the flow shop. `rdl-bridge audit` tests each against the problem itself."
)


def diff(
    first: Model | str | os.PathLike[str],
    second: Model | str | os.PathLike[str],
    data: Data = None,
    *,
    data_a: Data = None,
    data_b: Data = None,
    rename: Mapping[str, str] | None = None,
    tolerance: float = TOLERANCE,
    time_limit: float = TIME_LIMIT,
    first_solve: bool = False,
) -> DiffReport:
    """Prove that two linear models are the same, or show where they part. It needs no licence.

    Parameters
    ----------
    first, second
        Each is a `Model`, or the path of a file that `Model` takes.
    data
        Data for both, in any form that `Model` takes.
    data_a, data_b
        Further data for the first, and for the second.
    rename
        For a variable or a label of one model, its name in the other. Needed only where the report
        asks for it.
    tolerance
        Two numbers count as equal if they differ by no more than this share.
    time_limit
        Seconds for all of it.
    first_solve
        Of a program that solves several times, compare the first model and not the last.

    Returns
    -------
    DiffReport
        The `verdict`, the `differences`, and perhaps a `witness`.

    Raises
    ------
    InputError
        For a bad argument, data that does not fit, or a model that cannot be built.

    Examples
    --------
    >>> report = rdl.diff("depots.gms", "depots.mod", {"km": frame, "need": series})
    >>> assert report.verdict == "same", str(report)
    """
    runners = [
        runner_of(model).with_data(data).with_data(side_data)
        for model, side_data in ((first, data_a), (second, data_b))
    ]
    return compared(runners, rename or {}, tolerance, time_limit, first_solve)


def compared(
    runners: Sequence[Runner],
    renames: Mapping[str, str],
    tolerance: float,
    time_limit: float,
    takes_first_solve: bool,
) -> DiffReport:
    try:
        report = entry.compared(runners, renames, tolerance, time_limit, takes_first_solve)
    except ModelError as error:
        if all(map(_is_a_flow_shop, runners)):
            raise ModelError(
                f"{error}. {_ADVICE} `rdl-bridge validate` compares them on an instance"
            ) from None
        raise
    if report.verdict == "undecided" and report.differences and all(map(_is_a_flow_shop, runners)):
        return replace(report, notes=[*report.notes, _ADVICE])
    return report


def _is_a_flow_shop(runner: Runner) -> bool:
    from rdl_bridge.flowshop.milp.binding.entry import bind_model

    if runner.model.file.language not in ("GAMS", "AMPL"):
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            binding = bind_model(runner.model.file)
    except RdlError:
        return False
    return binding.keeps_contract or getattr(binding, "sequence", None) is not None
