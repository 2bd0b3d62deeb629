"""Read the solves and the records of a GAMS run from its GDX file and its listing."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from rdl_bridge.errors import ModelError, RdlError
from rdl_bridge.modelling.backends.gams import statuses
from rdl_bridge.modelling.gams import gdx
from rdl_bridge.modelling.matrix import idle_levels
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Claims, Records, Solved
from rdl_bridge.modelling.protocols import ANY_LABEL, Axis, Declared
from rdl_bridge.modelling.tables import Table

_SUMMARY = re.compile(
    r"^ +MODEL +(\w+).*\n(?:.*\n){1,5}?\*{4} SOLVER STATUS +(\d+).*\n\*{4} MODEL STATUS +(\d+).*\n"
    r"(?:\*{4} OBJECTIVE VALUE +(-?\d[\d.]*(?:E[-+]\d+)?))?",
    re.MULTILINE,
)


def last_report(result: gdx.File, file: str) -> tuple[str, dict[str, float]]:
    """Give the name and the attributes of the model that was solved last."""
    reports: dict[str, dict[str, float]] = {}
    for (*model, attribute), value in result.symbols["rdl_report"].table.as_dict().items():
        # GAMS spells a label as it first came across it, which may be in the user's own data.
        spelled = next(
            (known for known in statuses.ATTRIBUTES if known.lower() == attribute.lower()),
            attribute,
        )
        reports.setdefault("".join(model), {})[spelled] = value
    solved = [
        name for name, report in reports.items() if not name or report.get("solveStat", 0) > 0
    ]
    if not solved:
        raise ModelError(f"{file} ends before its solve statement")
    name = max(solved, key=lambda name: reports[name].get("number", 0))
    return name, reports[name]


def solves(listing: str, name: str, last: Claims, options: SolverOptions) -> list[Solved]:
    """List the solves that the listing shows. It has fewer digits than the report of the last."""
    solves_read = []
    for model, solve_status, model_status, objective in _SUMMARY.findall(listing)[:-1]:
        report = {
            "modelStat": int(model_status),
            "solveStat": int(solve_status),
            "objVal": float(objective or 0),
            "objEst": None,
            "nodUsd": None,
        }
        claims = Claims(stop_reason="other_limit", message=f"GAMS solve status {solve_status}")
        with suppress(RdlError):
            claims = statuses.claims(options, report)
        solves_read.append(Solved(model, claims))
    return [*solves_read, Solved(name, last)]


def _of_the_model(result: gdx.File) -> Iterator[gdx.Stored]:
    return (
        stored
        for stored in result.symbols.values()
        if not (stored.is_alias or stored.name.startswith("rdl_"))
    )


def symbols(result: gdx.File) -> dict[str, Declared]:
    return {
        stored.name: Declared(
            stored.name,
            stored.kind,
            tuple(Axis(ANY_LABEL) if over == "*" else Axis(over, over) for over in stored.domain),
            stored.text,
            is_discrete=stored.subtype in ("binary", "integer"),
        )
        for stored in _of_the_model(result)
    }


def records(result: gdx.File, has_marginals: bool) -> Records:
    return {stored.name: partial(_table, stored, has_marginals) for stored in _of_the_model(result)}


def _table(stored: gdx.Stored, has_marginals: bool) -> Table:
    columns = dict(stored.table.columns)
    if stored.kind == "variable":
        # A variable that stands in no row keeps the level 0, whatever its bounds.
        level, is_discrete = columns["level"], stored.subtype in ("binary", "integer")
        idle = idle_levels(level, columns["lower"], columns["upper"], is_discrete)
        columns["level"] = np.where((level == 0) & (columns["marginal"] == 0), idle, level)
    if "marginal" in columns and not has_marginals:
        columns["marginal"] = np.full(stored.table.size, np.nan)
    return replace(stored.table, columns=columns)
