"""Read and write saved declarations: a workbook's sheet of roles, or a file beside an input."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from rdl_bridge.common.spreadsheets import unguarded
from rdl_bridge.common.units import SECONDS, unit_named
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem.features.orders import OBJECTIVES
from rdl_bridge.flowshop.reading import declarations
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.tables import cells, dates
from rdl_bridge.flowshop.reading.tables.table import LAYOUTS, Hints

SUFFIX = ".roles.csv"
HEADER = ["name", "read as"]
# A row may also hold the value of one of these flags, and then the flag's name.
_SETTINGS = {"objective": OBJECTIVES, "layout": LAYOUTS, "dates": dates.FORMS}


def is_page(page: Page) -> bool:
    return bool(page.rows) and list(page.rows[0][1][:2]) == HEADER


def files_beside(inputs: Iterable[object]) -> list[str]:
    """List the files of roles that lie beside the inputs: `orders.roles.csv` for `orders.xlsx`."""
    paths = (Path(source) for source in inputs if isinstance(source, str | os.PathLike))
    beside = (str(path.parent / f"{path.stem}{SUFFIX}") for path in paths)
    return list(dict.fromkeys(filter(os.path.isfile, beside)))


def with_page(page: Page, hints: Hints, account: Account) -> Hints:
    """Add what a page of roles says. What was said earlier wins, and a blank role says nothing."""
    page.settle_all()
    for number, row in page.rows[1:]:
        name, role = (unguarded(cells.text(cell)) for cell in [*row, None][:2])
        try:
            hints = _with_row(name, role, hints, account) if role else hints
        except InputError as error:
            place = " of ".join(filter(None, [page.place(number), page.name]))
            raise account.error(f"{place}: {error}") from None
    return hints


def _with_row(name: str, role: str, hints: Hints, account: Account) -> Hints:
    if role == "unit" and unit_named(name) in SECONDS:
        account.line.unit = str(unit_named(name))
        return hints
    if name not in _SETTINGS.get(role, ()):
        declaration = account.declarations.by_name.setdefault(name, declarations.parsed(name, role))
        return replace(hints, columns={name: declaration.text, **hints.columns})
    if role == "dates":
        account.line.dates = account.line.dates or name
        return hints
    if role == "layout":
        return replace(hints, layout=hints.layout or name)
    return replace(hints, objective=hints.objective or name)


def rows_to_save(account: Account) -> list[Sequence[str]]:
    """List what has been declared, and then what `--declared` still wants, with our reading."""
    roles = {
        name: [declaration.text, ""] for name, declaration in account.declarations.by_name.items()
    }
    settings = {**account.settings, "dates": account.line.dates}
    roles |= {value: [name, ""] for name, value in settings.items() if value}
    roles |= {account.line.unit: ["unit", ""]} if account.line.unit else {}
    for message, name, role in account.undeclared:
        if name and name not in account.declarations.by_name:
            doubts = (text for text in account.assumptions if cells.quoted(name) in text)
            doubt = next(doubts, "")
            roles[name] = ["", doubt] if doubt else [role, message]
    return [[*HEADER, "remark"], *([name, *rest] for name, rest in roles.items())]
