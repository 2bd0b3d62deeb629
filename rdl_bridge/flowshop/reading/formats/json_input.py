"""Read instances in JSON: our stored form, and tables as pandas and people write them."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

from rdl_bridge import limits
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem.stored import FORMAT_VERSIONS, REMARKS
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import named_matrix
from rdl_bridge.flowshop.reading.formats.named_data import Data
from rdl_bridge.flowshop.reading.tables import durations, headers, orientation
from rdl_bridge.flowshop.reading.tables.evidence import is_running
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import Hints, Table
from rdl_bridge.instance import Instance, from_stored
from rdl_bridge.result import Result


def parsed(text: str, source: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        by_key: dict[str, Any] = {}
        for key, value in pairs:
            if key.strip() in by_key:
                raise InputError(f"{source}: the key {key!r} is repeated in one object")
            by_key[key.strip()] = value.strip() if isinstance(value, str) else value
        return by_key

    decoder = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=unique)
    try:
        if re.search(r"\}[ \t]*\n\{", text):
            return [decoder.decode(line) for line in text.split("\n") if line.strip()]
        return decoder.decode(text)
    except json.JSONDecodeError as cause:
        raise InputError(
            f"{source}: line {cause.lineno}, column {cause.colno}: this is not JSON ({cause.msg})"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(
            f"{source}: the JSON is nested too deeply, or a number is too long"
        ) from None


def stored_instance(data: Any, account: Account) -> Instance | None:
    """Open the instance in a file that `write` made, of an instance or of a result."""
    inner = data.get("instance", data) if isinstance(data, dict) else None
    if not isinstance(inner, dict) or not {"ticks", "lot_sizes"} <= inner.keys():
        return None
    source = account.source
    if inner is not data:
        results = [item.name for item in fields(Result)]
        _enter_keys(
            data,
            [
                "format_version",
                "orders",
                "ends",
                "saved",
                "change",
                "lot_numbers",
                "changes",
                *REMARKS,
                *results,
            ],
            account,
        )
    if data.get("format_version", 1) not in FORMAT_VERSIONS:
        raise InputError(f"{source}: format {data['format_version']} needs a later rdl-bridge")
    try:
        return from_stored({**inner, **{key: data[key] for key in REMARKS if key in data}})
    except (TypeError, InputError) as cause:
        raise InputError(f"{source}: the stored instance is damaged: {cause}") from None


def instances_in(data: Any) -> list[Any]:
    """Return the instances of a list that holds several, each with a matrix of its own."""
    return data if _all(data, dict) and all(map(_holds_matrix, data)) else []


def _enter_keys(data: Mapping[str, Any], used: Iterable[str], account: Account) -> None:
    """Enter an object's keys in the ledger, and settle those that are read."""
    symbols = Data()
    for key, value in data.items():
        symbols.parameters[key] = {(): value}
    symbols.account_for(used, account)


def table(data: Any, account: Account, hints: Hints) -> tuple[Table, Hints]:
    """Make a table of the JSON, and give the hints that are still to be applied."""
    if isinstance(data, dict) and isinstance(data.get("columns"), list) and "data" in data:
        return _of_split_frame(data, account), hints
    if _all(data, list):
        if _has_header(data, account, hints):
            return _listed(data, account), hints
        data = {"times": data}
    if not _holds_matrix(data):
        return _of_records(data, account, hints)
    named = Data()
    for key, value in data.items():
        named.add_nested(key, value)
    built = named_matrix.table(named, account, hints, assume_jobs=True)
    return built, named_matrix.remaining(named, hints)


def _of_split_frame(data: dict[str, Any], account: Account) -> Table:
    """Read what pandas writes with orient="split"."""
    header, rows, used = data["columns"], data["data"], ["columns", "data"]
    index = data.get("index")
    if _all(rows, list) and isinstance(index, list) and len(index) == len(rows):
        header, rows = [None, *header], [[label, *row] for label, row in zip(index, rows)]
        used.append("index")
    _enter_keys(data, used, account)
    return _listed([header, *rows] if isinstance(rows, list) else [], account)


def _of_records(data: Any, account: Account, hints: Hints) -> tuple[Table, Hints]:
    listed = data.get("machines") if isinstance(data, dict) else None
    source, line = account.source, listed if _all(listed, str) else None
    all_records, is_settled = _records(data, account, hints.layout)
    records = [_flat(record, line, source) for record in all_records]
    header = list(dict.fromkeys(key for record in records for key in record))
    limits.check(f"{source}: cells in the table", len(header) * len(records), limits.CELLS)
    is_long = {"machine", "time"} <= set(map(headers.role, header))
    if line:
        header = [*(key for key in header if key not in line), *line]
    elif hints.machines is None and not is_long:
        header = _in_line_order(header, records, source)
    rows = [[record.get(key) for key in header] for record in records]
    table = Table.entered(header, rows, [f"record {n + 1}" for n in range(len(rows))], account)
    return table, replace(hints, layout="jobs") if is_settled else hints


def _listed(data: list[Any], account: Account) -> Table:
    """Read a header and rows, each a list."""
    if not _all(data, list):
        raise _no_table(account)
    header, *rows = data
    for number, row in enumerate(rows, 1):
        if len(row) != len(header):
            raise account.error(f"row {number} has {len(row)} cells, not {len(header)}")
    return Table.entered(header, rows, [f"row {n + 1}" for n in range(len(rows))], account)


def _has_header(rows: list[list[Any]], account: Account, hints: Hints) -> bool:
    if not rows[0] or not all(map(durations.is_figure, rows[0])):
        return True
    if hints.header is None and len(rows) > 1 and is_running(rows[0]):
        account.assume(
            "took the first row for the machines' numbers; if it holds times, say so with "
            "--no-header"
        )
        return True
    return bool(hints.header)


def _holds_matrix(data: Any) -> bool:
    return (
        isinstance(data, dict)
        and any(_all(value, list) for value in data.values())
        and not any(_all(value, dict) for value in data.values())
    )


def _all(items: Any, kind: type) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(i, kind) for i in items)


def _records(data: Any, account: Account, layout: str | None) -> tuple[list[dict[str, Any]], bool]:
    """Read a list of records, and say whether the layout has been settled here."""
    if _all(data, dict):
        return data, False
    values = list(data.values()) if isinstance(data, dict) else []
    lists = [key for key in data if _all(data[key], dict)] if values else []
    if len(lists) == 1:
        names = ["machines"] if _all(data.get("machines"), str) else []
        _enter_keys(data, [*lists, *names], account)
        return data[lists[0]], False
    if values and len(lists) == len(values):
        return [_step(kind, step, account) for kind, steps in data.items() for step in steps], False
    if _all(values, list) and len(set(map(len, values))) == 1:
        return _of_lists(data, layout)
    if not _all(values, dict):
        raise _no_table(account)
    return _of_objects(data, account, layout), True


def _step(kind: str, step: dict[str, Any], account: Account) -> dict[str, Any]:
    """Make a row of a long table from one of the steps that are listed under a type's name."""
    if "type" in step or not any(headers.role(key) in ("machine", "stage") for key in step):
        raise account.error(
            f"{kind!r} has a list of records, which must be its steps, each in the form "
            '{"machine": "Press", "time": 5}'
        )
    return {"type": kind, **step}


def _of_lists(data: dict[str, list[Any]], layout: str | None) -> tuple[list[dict[str, Any]], bool]:
    """Read an object with a list for each column, or with `--layout jobs` for each type."""
    has_roles = any(map(_is_role, data))
    if layout == "jobs" and not has_roles and orientation.named_like(list(data))[0] != "machine":
        return [{"": key, "times": value} for key, value in data.items()], True
    has_names = any(isinstance(item, str) for item in next(iter(data.values())))
    records = [dict(zip(data, row)) for row in zip(*data.values())]
    return records, layout == "machines" and not has_names


def _of_objects(
    data: dict[str, dict[str, Any]], account: Account, layout: str | None
) -> list[dict[str, Any]]:
    """Read an object with an object for each column, or for each type."""
    labels = list(dict.fromkeys(label for value in data.values() for label in value))
    outer, inner = (orientation.named_like(list(names))[0] for names in (data, labels))
    has_inner_roles = any(map(_is_role, labels))
    is_named_so = outer != inner and (outer == "machine" or inner == "type")
    looks_like_columns = not layout and is_named_so and not has_inner_roles
    if any(map(_is_role, data)) or layout == "machines" or looks_like_columns:
        return [{"": label, **{key: data[key].get(label) for key in data}} for label in labels]
    if has_inner_roles or layout == "jobs" or outer != inner:
        return [{"": label, **record} for label, record in data.items()]
    raise account.error("are the outer keys types or machines? Use --layout jobs or machines")


def _no_table(account: Account) -> InputError:
    return account.error(
        "expected a list with a record per type, such as "
        '[{"type": "Door", "jobs": 6, "lot_size": 3, "Press": 5, "Weld": 3}]'
    )


def _is_role(key: str) -> bool:
    return headers.role(key, headers.PLAIN) in ("type", *QUANTITIES)


def _flat(record: Mapping[str, Any], line: list[str] | None, source: str) -> dict[str, Any]:
    """Flatten a record, whose times may be nested, as an object or a list in the line's order."""
    flat = {key: value for key, value in record.items() if not isinstance(value, dict | list)}
    for key, value in record.items():
        if isinstance(value, list):
            names = line or [f"M{n + 1}" for n in range(len(value))]
            if len(names) != len(value):
                raise InputError(
                    f"{source}: {key!r} has {len(value)} times for {len(names)} machines"
                )
            value = dict(zip(names, value))
        if isinstance(value, dict):
            if flat.keys() & value.keys():
                raise InputError(f"{source}: {key!r} repeats a key of its record")
            flat.update(value)
    return flat


def _in_line_order(header: list[str], records: list[dict[str, Any]], source: str) -> list[str]:
    """Order the machines.

    JSON tools reorder keys freely, so their order is trusted only where it looks untouched.
    """
    line = [k for k in header if k and headers.role(k) in (None, "stage", "time")]
    others = [key for key in header if key not in line]
    if len({key.rstrip("0123456789") for key in line}) == 1 and all(k[-1].isdigit() for k in line):
        return [*others, *sorted(line, key=lambda key: (len(key), key))]
    if len(line) > 1 and _looks_reordered(header, line, records):
        raise InputError(
            f"{source}: the keys seem to have been reordered, so the line's order is unknown; "
            f"give it with --machines (the file has {', '.join(line)})"
        )
    return header


def _looks_reordered(header: list[str], line: list[str], records: list[dict[str, Any]]) -> bool:
    rank = {key: n for n, key in enumerate(line)}
    is_shuffled = any(a > b for r in records for a, b in pairwise(rank[k] for k in r if k in rank))
    has_roles_last = any(map(_is_role, header[header.index(line[0]) :]))
    is_alphabetical = len(header) > 3 and header[0] != "" and header == sorted(header)
    return is_shuffled or has_roles_last or is_alphabetical
