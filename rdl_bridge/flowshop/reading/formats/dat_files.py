"""Make a table of a modelling language's data file: AMPL's, MathProg's, OPL's or MiniZinc's."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from rdl_bridge import limits
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import array_data, contract_data, named_matrix
from rdl_bridge.flowshop.reading.formats.named_data import Data
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, numbered

_AMPL = re.compile(
    r"^[ \t]*(?:data\s*;\s*)?(?:param|set)\b[\s:]+[^;,\n]*(?:\n[^;,\n]*)?:=", re.MULTILINE
)
_ARRAYS = re.compile(r"^[ \t]*\w+[ \t]*=\s*(?:array2d\s*\([^\[\n]*)?\[\s*[\[|0-9]", re.MULTILINE)
_HEAD_CHARACTERS = 200_000
_FEATURE_NAMES = "|".join(parameter.name for parameter in contract.FEATURE_PARAMETERS.values())
_OF_A_LINE = re.compile(rf"param ({_FEATURE_NAMES}) :=[^;]*;")


def is_data(text: str) -> bool:
    head = text[:_HEAD_CHARACTERS]
    return (bool(_AMPL.search(head)) and ";" in text) or bool(_ARRAYS.search(head))


def table(text: str, account: Account, hints: Hints) -> tuple[Table, Hints]:
    # They would be misread: a list does not say how many subscripts it has.
    if of_a_line := [repr(name) for name in _OF_A_LINE.findall(text)]:
        remedy = "--changeovers, --buffers and --orders give those"
        account.leave_out(", ".join(of_a_line), "as data of a real line or its orders", remedy)
    text = _OF_A_LINE.sub(lambda match: "\n" * match[0].count("\n"), text)
    if _AMPL.search(text[:_HEAD_CHARACTERS]):
        # Its parser takes time to import, which other files need not wait for.
        from rdl_bridge.flowshop.reading.formats import ampl_data

        data = ampl_data.read(text, account)
    else:
        data = array_data.read(text, account)
    if not contract_data.is_contract(data):
        if not data.of_dimension(2) and (columns := _as_columns(data, account)):
            return columns, hints
        return named_matrix.table(data, account, hints), named_matrix.remaining(data, hints)
    machines, types = (_size(data, name, n, account) for n, name in enumerate("MT"))
    stated = contract.SCALE_COMMENT.search(text)
    names, scale = _exported_names(Path(account.source), machines, types)
    scale = int(stated[1]) if stated else scale
    labels = [dict(zip(numbered("", len(name)), name)) for name in names]
    return contract_data.contract_table(data, account, labels[0], labels[1], scale), hints


def _as_columns(data: Data, account: Account) -> Table | None:
    """Make a table of parameters over the same labels, such as one for each machine."""
    names = data.of_dimension(1)
    labels = [label for (label,) in data.parameters[names[0]]] if names else []
    if len(names) < 2 or not all(data.has_value_for_each(name, labels) for name in names):
        return None
    sets = (name for name, listed in data.lists.items() if listed == labels)
    data.account_for({*names, *sets}, account)
    rows = [
        [label, *(data.parameters[n].get((label,), data.defaults.get(n)) for n in names)]
        for label in labels
    ]
    places = [f"the values for {label!r}" for label in labels]
    table = Table.entered(["job", *names], rows, places, account)
    return replace(table, decimal=".", noun="parameter")


def _size(data: Data, name: str, axis: int, account: Account) -> int:
    labelled = len({at[axis] for at in data.parameters["P"] if len(at) == 2})
    size = cells.text(data.parameters.get(name, {}).get((), labelled))
    if not size.isdecimal() or not 0 < len(size.lstrip("0")) < 9:
        raise account.error(f"param {name} must be a whole number above 0, not {size!r}")
    limits.check(f"{account.source}: param {name}", int(size), limits.TYPES)
    return int(size)


def _exported_names(path: Path, machines: int, types: int) -> tuple[list[list[str]], int]:
    """Read the names and the scale of time that an export keeps in names.csv beside its .dat."""
    plain = [numbered("M", machines), numbered("T", types)]
    key = path.with_name("names.csv")
    try:
        if not path.with_suffix(".run").is_file() or key.stat().st_size > limits.FILE_BYTES:
            return plain, 1
        with key.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.reader(file))
        names = [
            [re.sub(r"^'(?=[=+@\t\r-])", "", r[2]) for r in rows if r[0] == kind]
            for kind in ("machine", "type")
        ]
        scale = next(int(row[1]) for row in rows if row[0] == "time scale")
    except (OSError, ValueError, IndexError, StopIteration, csv.Error):
        return plain, 1
    return (
        (names, scale) if list(map(len, names)) == [machines, types] and scale > 0 else (plain, 1)
    )
