"""Recognise the headers of a changeover table, and which of them mean from and to."""

from collections.abc import Sequence

from rdl_bridge.flowshop.reading.tables import headers
from rdl_bridge.flowshop.reading.tables.table import DIRECTIONS, Hints, matches

_FROM = "from previous prev before predecessor after von vorganger de da z van fran"
_TO = "to next successor nach nachfolger zu vers a do naar till para"
ROLES = (*DIRECTIONS, "machine", "time", "ignore")
"""`--column` can give these roles in a changeover table."""
_BANDS = {"from": "from", "von": "from", "to": "to", "nach": "to"}
_MOST_WORDS_IN_A_BAND = 2


def directions_in(cell: object) -> set[str]:
    """Find the words for from and to in a header, also where one is joined to a noun: fromitem."""
    both, directions = set(f"{_FROM} {_TO}".split()), set()
    for word in headers.words(cell).split():
        joined = (direction for direction in ("from", "to") if word.startswith(direction))
        directions |= {word} & both or {
            o for o in joined if headers.role(word.removeprefix(o)) == "type"
        }
    return directions


def is_direction(cell: object) -> bool:
    return bool(directions_in(cell) & _BANDS.keys())


def band(cell: object) -> str | None:
    """Say whether a cell beside a matrix calls that side `from` or `to`."""
    said = {_BANDS[word] for word in directions_in(cell) & _BANDS.keys()}
    is_short = len(headers.words(cell).split()) <= _MOST_WORDS_IN_A_BAND
    return said.pop() if is_short and len(said) == 1 else None


def given_role(header: object, hints: Hints) -> str | None:
    """Give the role that `--column` states for a header of a changeover table."""
    stated = (role for name, role in hints.columns.items() if matches([header], name))
    return next((role for role in stated if role in ROLES), None)


def direction_column(header: Sequence[object], direction: str, hints: Hints) -> int | None:
    """Find the column `from` or `to`. A corner such as `from / to` names no column."""
    given = [given_role(cell, hints) for cell in header]
    if direction in given:
        return given.index(direction)
    words = set((_FROM if direction == "from" else _TO).split())
    said = (set() if role else directions_in(cell) for cell, role in zip(header, given))
    return next(
        (c for c, directions in enumerate(said) if len(directions) == 1 and directions <= words),
        None,
    )


def is_list(header: Sequence[object], hints: Hints) -> bool:
    if any(direction_column(header, direction, hints) is None for direction in DIRECTIONS):
        return False
    is_timed = any(headers.role(cell, headers.PART) in ("time", "setup") for cell in header)
    names = {headers.words(cell).partition(" ")[0] for cell in header}
    is_given = any(given_role(cell, hints) for cell in header)
    return is_timed or is_given or names >= {"from", "to"} or names >= {"von", "nach"}
