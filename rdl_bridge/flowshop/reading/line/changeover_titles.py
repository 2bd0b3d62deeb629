"""Find the machine that a changeover table is for, in its title, its corner or its sheet's name."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from rdl_bridge.common.units import without_unit
from rdl_bridge.common.wording import unknown
from rdl_bridge.flowshop.reading import labels
from rdl_bridge.flowshop.reading.line import changeover_headers, machine_names
from rdl_bridge.flowshop.reading.tables import cells, headers
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, flag

_DEFAULT_NAME = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|arkusz|munka|list) ?[0-9]+")
# By difflib's measure, Cooker is this much like Cook, and M3 is less like M1.
_NEARLY_A_NAME = 0.7


def machine_above(
    table: Table, machines: Sequence[str], hints: Hints, is_alone: bool
) -> str | None:
    """Find the machine that the text above a table names, if it names just one."""
    title = table.title_text
    given = changeover_headers.given_role(title, hints)
    named = [name for name in machines if machine_names.named_in(title, [name])]
    # Press is also named wherever Press 2 is.
    named = [a for a in named if not any(a != b and machine_names.named_in(b, [a]) for b in named)]
    if given == "ignore" or table.account.declarations.role(title) in ("ignore", "setup"):
        return None
    if len(named) == 1 and is_alone and not given:
        table.account.assume(
            f"the changeovers under {cells.quoted(title)} are taken for {named[0]!r} alone; "
            f"settle it with {flag(title, 'machine')} or {flag(title, 'ignore')}"
        )
    elif len(named) != 1 and (named or headers.is_station(title)):
        table.account.assume(
            f"the changeovers under {cells.quoted(title)} are taken for every machine, as that "
            f"title names no single one; settle it with {flag(title, 'ignore')}, or name one there"
        )
    return named[0] if len(named) == 1 else None


def read_name(
    table: Table, what: str, text: str, unit: str | None, machines: Sequence[str]
) -> None:
    """Account for the words of a sheet's name or a corner, any of which may mean a machine."""
    account = table.account
    account.read_title(what, text, unit, machines, is_name=True)
    doubted = labels.doubtful_in_title(text, unit, machines)
    words = labels.unknown_in_title(text, unit, machines)
    odd = " ".join(
        word for word in words if word not in doubted and not changeover_headers.directions_in(word)
    )
    if not odd or account.declarations.of(text) or _DEFAULT_NAME.fullmatch(text):
        return
    names = [] if machine_names.named_in(text, machines) else list(map(without_unit, machines))
    if near := get_close_matches(odd, names, n=1, cutoff=_NEARLY_A_NAME):
        raise table.error(
            f"{odd!r} in {what} is no machine; say {flag(text, f'setup on {near[0]}')}, or for "
            f"every machine {flag(text, 'setup')}"
        )
    account.assume(
        f"{odd!r} in {what} had no effect, as it is no machine; settle it with "
        + flag(text, "setup")
    )
    account.infer("", text)


def declared_machine(table: Table, texts: Sequence[object], machines: Sequence[str]) -> str | None:
    for text in texts:
        if (declaration := table.account.declarations.of(text)) and declaration.machine:
            if named := [
                name for name in machines if machine_names.is_machine(declaration.machine, [name])
            ]:
                return named[0]
            raise table.error(
                unknown("machine", declaration.machine, list(map(without_unit, machines)))
            )
    return None
