"""Open a plan that was saved as .json or .xlsx, in which a planner may have reordered the lots."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeGuard

from rdl_bridge.flowshop.reading import opening
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import decoding, json_input
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.replanning import edits
from rdl_bridge.flowshop.reading.replanning.edits import Rows
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.instance import Instance

_SUFFIXES = (".json", ".xlsx")
_FIGURES = ("makespan", "tardiness", "ends")


class Report(NamedTuple):
    """These are the cells in which the floor reports on one lot."""

    place: str
    lot: object
    type: object
    passed: object
    good: object


class SavedPlan(NamedTuple):
    """A saved plan has its lots as they now stand, and the `figures` with which it was saved.

    A workbook has its `instance` only if the plan stands on a calendar. It may have the lots'
    `numbers`, the floor's `reports`, and messages about the `edits` that have no effect.
    """

    source: str
    lots: list[str]
    figures: Mapping[str, Any]
    instance: Instance | None
    numbers: Sequence[int] = ()
    reports: Sequence[Report] = ()
    edits: Sequence[str] = ()
    jobs: Sequence[object] = ()


def is_path(text: object) -> TypeGuard[str | os.PathLike[str]]:
    """Say whether what was given for a lot order names a saved plan."""
    return isinstance(text, str | os.PathLike) and os.fspath(text).lower().endswith(_SUFFIXES)


def opened(path: str | os.PathLike[str]) -> SavedPlan:
    account = Account(os.fspath(path))
    content = opening.content_of(account.source)
    if content.startswith(b"PK"):
        return _of_workbook(content, account)
    return _of_stored(
        json_input.parsed(decoding.decoded(content, account, None), account.source), account
    )


def has_stored_plan(path: str | os.PathLike[str]) -> bool:
    from rdl_bridge.flowshop.reading.formats import xlsx

    content = opening.content_of(os.fspath(path))
    return not content.startswith(b"PK") or xlsx.stored_plan(content, os.fspath(path)) is not None


def named(
    given: Sequence[str], types: Collection[str], known: dict[str, SavedPlan]
) -> SavedPlan | None:
    """Give the plan whose path stands in place of a lot order, and keep it among the `known`."""
    if len(given) != 1 or given[0] in types or not is_path(given[0]):
        return None
    if given[0] not in known:
        known[given[0]] = opened(given[0])
    return known[given[0]]


def _of_stored(stored: Any, account: Account) -> SavedPlan:
    lots = stored.get("lots") if isinstance(stored, dict) else None
    if not (lots and isinstance(lots, list)):
        raise account.error("this is no saved plan, or it has no schedule")
    instance = json_input.stored_instance(stored, Account(account.source))
    figures = {name: stored[name] for name in _FIGURES if stored.get(name) is not None}
    return SavedPlan(account.source, list(map(cells.text, lots)), _plain(figures), instance)


def _plain(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the figures that are numbers or a date."""
    return {
        name: value if isinstance(value, int) or name == "ends" else float(value)
        for name, value in figures.items()
        if name == "ends" or (cells.is_number(value) and not isinstance(value, str))
    }


def _of_workbook(content: bytes, account: Account) -> SavedPlan:
    from rdl_bridge.flowshop.reading.formats import xlsx

    titles, text = (
        ("summary", "lots", "dispatch", "orders"),
        xlsx.stored_plan(content, account.source),
    )
    pages = {page.title: page for page in xlsx.pages(content, account.source, titles)[0]}
    if not (rows := _rows(pages.get("lots"), ("lot", "type"))):
        raise account.error("this is no saved plan: it has no sheet `lots`, with `lot` and `type`")
    dispatch = _rows(pages.get("dispatch"), ("machine", "lot"))
    stored = _of_stored(json_input.parsed(text, account.source), account) if text else None
    saved = None
    if stored and stored.instance:
        saved = edits.timetable_of(stored.instance, stored.lots, account)
    rows = edits.as_reordered(rows, dispatch, saved, account)
    lots = [cells.text(row["type"]) for row in rows]
    if stored and saved:
        reports = [
            Report(
                account.about(f"sheet 'lots', lot {cells.text(row['lot'])}"),
                row["lot"],
                row["type"],
                row.get("passed"),
                row.get("good"),
            )
            for row in rows
            if not (cells.is_blank(row.get("passed")) and cells.is_blank(row.get("good")))
        ]
        sheets = {
            "lots": rows,
            "dispatch": dispatch,
            "orders": _rows(pages.get("orders"), ("order", "type")),
        }
        unused = [account.about(text) for text in edits.without_effect(sheets, saved)]
        return stored._replace(
            lots=lots, numbers=edits.numbers_of(rows, saved), reports=reports, edits=unused
        )
    items = {
        str(row["item"]).lower(): row["value"]
        for row in _rows(pages.get("summary"), ("item", "value"))
    }
    figures = _plain({name: items[name] for name in _FIGURES[:2] if name in items})
    return SavedPlan(account.source, lots, figures, None, jobs=[row.get("jobs") for row in rows])


def _rows(page: Page | None, needed: Sequence[str]) -> Rows:
    """List a sheet's rows below the header that has the `needed` names, by those of the header."""
    rows = [row for _, row in page.rows] if page else []
    for top, row in enumerate(rows):
        if set(needed) <= set(header := [cells.text(cell).strip().lower() for cell in row]):
            # A column that is carried through may have the name of one of ours before it.
            named = (reversed([*zip(header, row)]) for row in rows[top + 1 :])
            return [dict.fromkeys(header) | dict(pairs) for pairs in named]
    return []
