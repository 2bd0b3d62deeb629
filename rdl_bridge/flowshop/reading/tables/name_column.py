"""Find the column that holds the type names."""

from collections.abc import Iterator

from rdl_bridge.flowshop.reading.tables import (
    cells,
    evidence,
    headers,
)
from rdl_bridge.flowshop.reading.tables.evidence import ColumnReading, is_text
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import (
    Table,
)

_LEADING_COLUMNS = 6


def is_distinct(table: Table, column: int) -> bool:
    names = [name for name in map(cells.text, table.column(column)) if name]
    return len(set(names)) == len(names) >= len(table.rows) - 1


def is_unheaded(header: object) -> bool:
    return cells.is_blank(header) or str(header).startswith("Unnamed: ")


def find(table: Table, open_columns: list[int]) -> dict[int, ColumnReading]:
    """Find the column of the type names."""
    headed = _headed_as_names(table, open_columns)
    # Names stand at the left, unless a header says otherwise.
    leading = open_columns[:_LEADING_COLUMNS]
    text = [c for c in leading if is_text(table, c) and not _is_mistyped(table, c)]
    ranked = list(_ranked_as_names(table, headed, text))
    corner = table.header[0]
    if 0 in open_columns and (
        is_unheaded(corner) or headers.corner_role(corner) in ("index", "type")
    ):
        ranked.append((0, "it stands first, where names do"))
    # Repeated names are an error, unless another column tells the rows apart.
    better = [(c, why) for c, why in ranked if c in headed or c in text]
    for column, why in [*ranked[:1], *better]:
        if is_distinct(table, column):
            return {column: ColumnReading("type", why)}
    return {column: ColumnReading("type", why) for column, why in ranked[:1]}


def _headed_as_names(table: Table, columns: list[int]) -> list[int]:
    headed = [c for c in columns if headers.role(table.header[c]) == "type"]
    return [c for c in headed if not headers.is_family(table.header[c])] or headed


def _ranked_as_names(table: Table, headed: list[int], text: list[int]) -> Iterator[tuple[int, str]]:
    """Yield the columns that may hold the names, the likeliest first, each with its reason."""
    by_header, by_cells = "its header says so", "it holds names"
    plain = [c for c in headed if headers.role(table.header[c], headers.PLAIN)]
    yield from ((c, by_header) for c in plain if table.name(c).lower() == "type")
    yield from ((c, by_header) for c in plain)
    yield from ((c, by_cells) for c in text if c == 0 or c in headed)
    yield from (
        (c, by_cells) for c in text if c == 1 or headers.meaning(table.header[c]).role != "other"
    )
    yield from ((c, by_header) for c in headed)


def _is_mistyped(table: Table, column: int) -> bool:
    """Say whether a machine's cells are no numbers, which is an error and no list of names."""
    return column > 0 and headers.is_station(table.header[column])


def among_numbers(table: Table, readings: dict[int, ColumnReading]) -> dict[int, ColumnReading]:
    if 0 not in readings or not is_distinct(table, 0):
        return {}
    if readings[0].role == "index":
        return {0: readings[0]._replace(role="type")}
    alone = sum(reading.role in QUANTITIES for reading in readings.values()) == 1
    numbers_jobs = len(table.rows) > 2 and evidence.is_running(table.column(0))
    if alone and numbers_jobs and headers.words(table.header[0]) == "jobs":
        return {0: ColumnReading("type", "it counts the rows", "jobs")}
    return {}
