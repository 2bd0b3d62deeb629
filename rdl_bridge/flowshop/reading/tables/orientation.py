"""Weigh whether the rows of a table are job types or machines."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rdl_bridge.flowshop.reading.declarations import GIVEN
from rdl_bridge.flowshop.reading.tables import cells, durations, headers
from rdl_bridge.flowshop.reading.tables.evidence import SURE, Clue, is_text
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import (
    PICK_LAYOUT,
    Hints,
    Table,
    given_columns,
    matches,
)

# More labels would add no certainty.
_SAMPLE = 100
_MOST_NAMED = 30


def has_labels(table: Table) -> bool:
    """Say whether the first column names the rows, or else already holds times."""
    if is_text(table, 0) or not table.headed:
        return is_text(table, 0)
    stems = [headers.stem(name) for name in table.header[:2]]
    return not (stems[0] and stems[0] == stems[-1])


def of(table: Table, hints: Hints) -> tuple[str, str]:
    """Say what the rows are, and why. Clues weigh above 0 for machines, and below 0 for types."""
    if hints.layout:
        return hints.layout, GIVEN
    if _is_as_documented(table):
        return "jobs", "it is the documented layout"
    clues = list(_clues(table, hints)) if table.rows else []
    weight = sum(clue.weight for clue in clues)

    def because(sign: int) -> str:
        return ", and ".join(clue.why for clue in clues if sign * clue.weight > 0)

    if weight >= SURE:
        corner = table.header[0]
        if weight == SURE and headers.role(corner) == "type" and headers.words(corner) != "job":
            table.account.assume(
                "read each row as a machine, though the first column is headed "
                f"{cells.quoted(corner)}; {PICK_LAYOUT}"
            )
        _tell_of_bare_types(table, hints)
        table.account.infer(
            "read each row as a machine; confirm it with --layout machines", "machines", "layout"
        )
        return "machines", because(1)
    if weight < 0:
        return "jobs", because(-1)
    if not table.headed:
        raise table.error(
            f"{table.places[0]} is no header, so the rows may be jobs or machines. Add one, such "
            f"as type,jobs,lot_size,Press,Weld, or if all numbers are times, {PICK_LAYOUT}"
        )
    layout = (
        "machines" if headers.corner_role(table.header[0], headers.PLAIN) == "machine" else "jobs"
    )
    # A DataFrame's rows are types by our own definition, unless something speaks against it.
    if min(len(table.rows), len(table.header) - 1) > 1 and (clues or table.account.source):
        doubt = because(1 if layout == "jobs" else -1) or "no label makes that certain"
        table.account.assume(
            f"read each row as a {'job type' if layout == 'jobs' else 'machine'}, but {doubt}; "
            f"{PICK_LAYOUT}"
        )
    return layout, "this is in doubt" if clues else "that is usual"


def _is_as_documented(table: Table) -> bool:
    """Say whether the header is ours. Our layout turned round has the same corner."""
    if table.has_our_header or cells.text(table.header[0]) != "type":
        return table.has_our_header
    has_quantities = any(headers.role(label) in QUANTITIES for label in table.column(0)[:_SAMPLE])
    kind = named_like(table.header[1:])[0]
    return not has_quantities and (
        kind == "machine" or (kind is None and named_like(table.column(0), 1)[0] != "machine")
    )


def _tell_of_bare_types(table: Table, hints: Hints) -> None:
    """Name the columns that are types only because they hold a number for each machine."""
    labelled = has_labels(table)
    heads, labels = table.header[int(labelled) :], table.column(0) if labelled else []
    has_quantities = any(headers.role(label) in QUANTITIES for label in labels[:_SAMPLE])
    has_unit = table.unit or any(map(durations.header_unit, [table.header[0], *labels[:_SAMPLE]]))
    is_numbered = all(headers.stem(head) is not None for head in heads[:_SAMPLE])
    if table.headed and not (hints.machines or has_quantities or has_unit or is_numbered):
        listed = ", ".join(map(cells.quoted, heads[:_MOST_NAMED]))
        table.account.assume(
            f"read {listed} as job types with a time on each machine, though no header says so; "
            "settle it with --layout machines",
            is_noted=False,
        )


def named_like(names: Sequence[object], share: float = 0.5) -> tuple[str | None, int]:
    """Say whether these are the names of machines or of types, and how surely."""
    others = (*QUANTITIES, "total", "other", "setup", "buffer")
    names = [name for name in names[:_SAMPLE] if headers.role(name) not in others]
    stem, count = Counter(map(headers.stem, names)).most_common(1)[0] if names else (None, 0)
    if stem and 2 * count > len(names) and (kind := headers.numbers_what(stem)):
        return kind, SURE
    stations = sum(map(headers.is_station, names))
    return ("machine", 2) if stations and stations >= share * len(names) else (None, 0)


def _clues(table: Table, hints: Hints) -> Iterator[Clue]:
    labelled = has_labels(table)
    sides = _Sides(
        table.column(0) if labelled else [],
        table.header[int(labelled) :],
        headers.corner_role(table.header[0]) if labelled else None,
    )
    yield from _of_flags(table, sides, hints)
    yield from _of_roles(sides)
    yield from _of_names(sides)
    yield from _of_corner(table.header[0], sides)
    if any(durations.header_unit(head) for head in sides.heads[:_SAMPLE]):
        yield Clue(-1, "the columns have units of time")
    elif sides.labels and all(durations.header_unit(label) for label in sides.labels[:_SAMPLE]):
        yield Clue(2, "the rows have units of time")


class _Sides(NamedTuple):
    """These are the rows' labels, the columns' heads, and the role that the corner names."""

    labels: Sequence[object]
    heads: Sequence[object]
    corner: str | None

    @property
    def row_roles(self) -> set[str | None]:
        return {
            headers.role(label) for label in self.labels[:_SAMPLE] if headers.stem(label) is None
        }

    @property
    def rows_are_like(self) -> tuple[str | None, int]:
        # Products are named after tools now and then.
        return named_like(self.labels, 0.75 if self.corner == "type" else 0.5)


def _of_flags(table: Table, sides: _Sides, hints: Hints) -> Iterator[Clue]:
    quantities = (name for name, role in hints.columns.items() if role in QUANTITIES)
    for name in (*(hints.machines or ())[:1], *quantities):
        across, down = bool(matches(sides.heads, name)), bool(matches(sides.labels, name))
        if across != down:
            yield Clue(20 if down else -20, f"{name!r} is a {'row' if down else 'column'}")
    if "type" in given_columns(table, hints).values():
        yield Clue(-20, "you named the column of the types")


def _of_roles(sides: _Sides) -> Iterator[Clue]:
    if any(headers.role(head) in QUANTITIES for head in sides.heads):
        yield Clue(-10, "a column holds quantities")
    if any(headers.role(head, headers.PLAIN) == "type" for head in sides.heads):
        yield Clue(-3, "a column holds the type names")
    if {"jobs", "lot_size"} <= sides.row_roles:
        yield Clue(8, "rows hold quantities and lot sizes")
    elif sides.row_roles & set(QUANTITIES):
        yield Clue(2 if sides.corner == "type" else 3, "a row holds quantities")


def _of_names(sides: _Sides) -> Iterator[Clue]:
    for (kind, weight), what in (
        (sides.rows_are_like, "rows"),
        (named_like(sides.heads), "columns"),
    ):
        if kind:
            says_machines = (kind == "machine") == (what == "rows")
            like = "machines" if kind == "machine" else "jobs"
            yield Clue(weight if says_machines else -weight, f"the {what} are named like {like}")


def _of_corner(text: object, sides: _Sides) -> Iterator[Clue]:
    why = f"the first column is headed {cells.quoted(text)}"
    # In a header such as "Job, 1, 2, 3", the corner may describe the columns and not the rows.
    is_bare = all(headers.stem(head) == "" for head in sides.heads[:_SAMPLE])
    if cells.text(text).lower() == "type":
        is_sure = sides.corner == "type" and not sides.row_roles & set(QUANTITIES)
        yield Clue(-3 if is_sure else -1, why)
    elif sides.corner in ("type", "jobs", "index"):
        if not is_bare or sides.rows_are_like[0] != "machine":
            yield Clue(-1, why)
    elif sides.corner in ("machine", "stage"):
        yield Clue(2 if is_bare else 3, why)
