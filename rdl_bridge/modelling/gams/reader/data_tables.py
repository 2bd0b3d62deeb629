"""Read a table statement, where an entry belongs to the heading that it stands under."""

import re
from collections.abc import Iterator

from rdl_bridge.modelling.gams.reader.data_lists import STRING, Entry, Key, Scanner, value
from rdl_bridge.modelling.gams.reader.place import Place, Statement
from rdl_bridge.modelling.gams.reader.symbols import SymbolTable

_Heading = tuple[range, list[Key]]


def entries(body: Statement, symbols: SymbolTable, dimension: int | None) -> Iterator[Entry]:
    """Read a table's entries.

    Labels enter the universe as they appear, even those with no entry.
    """
    scanner, headings = Scanner(body, symbols), list[_Heading]()

    def column() -> int:
        return scanner.at - body.text.rfind("\n", 0, scanner.at) - 1

    def noted(keys: list[Key]) -> list[Key]:
        for label in (label for key in keys for label in key):
            symbols.universe.add(label)
        return keys

    while scanner.has_more():
        if scanner.take(r"\+\s*") or not headings:
            headings = []
            while not scanner.take(r" *(\n|\Z)") and scanner.has_more():
                start, keys = column(), noted(scanner.keys())
                headings.append((range(start, column()), keys))
            continue
        across = len(next((key for _, keys in headings for key in keys), ()))
        rows = noted(scanner.keys(dimension and dimension - across))
        place = scanner.place
        while cell := scanner.take(r" *\S+").lstrip(" "):
            under = _under(range(column() - len(cell), column()), headings, cell, place)
            number = value(cell, place, symbols)
            yield from ((row + key, number, place) for row in rows for key in under)


def _under(cell: range, headings: list[_Heading], text: str, place: Place) -> list[Key]:
    # GAMS's own library has entries that stand just beside their heading.
    for slack in (0, 1, 2):
        columns = [
            k
            for span, k in headings
            if cell.start < span.stop + slack and span.start < cell.stop + slack
        ]
        if len(columns) == 1:
            return columns[0]
        if columns:
            raise place.error(
                f"the entry {text} stands under several columns", None if slack else 224
            )
    raise place.error(f"the entry {text} stands under no column", 225)


def delimited_entries(
    body: Statement, symbols: SymbolTable, dimension: int | None
) -> Iterator[Entry]:
    """Read a table under $onDelim, as from a CSV file. Its first columns hold the rows' labels."""

    def cells(line: str) -> list[str]:
        spaced = re.findall(rf"\s*({STRING}|[^\s,]+|(?=,))\s*,?", line)
        return [cell.strip("'\"") for cell in spaced]

    header, *lines = map(cells, body.text.split("\n"))
    lead = (dimension or 2) - 1
    # The labels' own headings may be left out.
    headings = header[lead:] if len(header) >= max(map(len, lines), default=0) else header
    for label in headings:
        symbols.universe.add(label)
    for row, place in zip(lines, body.places[1:]):
        for label in row[:lead]:
            symbols.universe.add(label)
        for heading, cell in zip(headings, row[lead:]):
            if cell:
                yield (*row[:lead], heading), value(cell, place, symbols), place
