"""Write a symbol's records as a data statement, as a table where that reads best."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from rdl_bridge.modelling.translating.layout import WIDTH

Entries = Mapping[tuple[str, ...], str]
"""These are the values by their labels, all spelt as in a data file."""
_INDENT = "    "
# Entries are laid out as a table if at least this share of its cells is filled.
_FILLED = 0.3
_MOST_LINES_OF_ONE = 12


def of_set(name: str, members: Sequence[tuple[str, ...]]) -> str:
    items = [member[0] if len(member) == 1 else f"({','.join(member)})" for member in members]
    return _statement(f"set {name} :=", items, " ")


def of_parameter(name: str, entries: Entries, places: Mapping[str, int]) -> str:
    """`places` gives the order of the labels."""
    if not entries:
        return ""
    size = len(next(iter(entries)))
    if size > 1 and len(entries) >= _FILLED * sum(map(_cells, _slices(entries).values())):
        lines = list(_tables(entries, places))
        if len(lines) <= len(entries):
            return "\n".join([f"param {name}{' :=' if size > 2 else ''}", *lines]) + ";"
    items = [" ".join([*at, value]) for at, value in entries.items()]
    return _statement(f"param {name} :=", items, ", ")


def _statement(head: str, items: Sequence[str], separator: str) -> str:
    line = f"{head} {separator.join(items)};"
    return line if len(line) <= WIDTH else "\n".join([head, *_in_columns(items)]) + ";"


def _in_columns(items: Sequence[str]) -> Iterator[str]:
    width = max(map(len, items)) + 2
    count = max(1, (WIDTH - len(_INDENT)) // width)
    count = 1 if len(items) <= _MOST_LINES_OF_ONE and " " in items[0] else count
    for start in range(0, len(items), count):
        yield (
            _INDENT + "".join(item.ljust(width) for item in items[start : start + count])
        ).rstrip()


def _slices(entries: Entries) -> dict[tuple[str, ...], Entries]:
    """Group the entries by all labels but the last two. They come in the order of their labels."""
    groups = groupby(entries.items(), lambda entry: entry[0][:-2])
    return {lead: {at[-2:]: value for at, value in group} for lead, group in groups}


def _cells(entries: Entries) -> int:
    return len({row for row, _ in entries}) * len({column for _, column in entries})


def _tables(entries: Entries, places: Mapping[str, int]) -> Iterator[str]:
    for lead, slice_entries in _slices(entries).items():
        if lead:
            yield f"  [{','.join(lead)},*,*]"
        columns = sorted({column for _, column in slice_entries}, key=places.__getitem__)
        rows = list(dict.fromkeys(row for row, _ in slice_entries))
        margin = max(map(len, rows))
        widths = {
            column: max(len(column), *(len(slice_entries.get((row, column), "")) for row in rows))
            for column in columns
        }
        for part in _parts(widths, WIDTH - len(_INDENT) - margin - len(" :=")):
            header = "".join(f"  {column:>{widths[column]}}" for column in part)
            yield f"{'  :':<{len(_INDENT) + margin}}{header} :="
            for row in rows:
                if any((row, column) in slice_entries for column in part):
                    cells = (
                        f"  {slice_entries.get((row, one), '.'):>{widths[one]}}" for one in part
                    )
                    yield f"{_INDENT}{row:<{margin}}{''.join(cells)}"


def _parts(widths: Mapping[str, int], room: int) -> Iterable[list[str]]:
    """Cut the columns of a table into parts that fit a line."""
    parts, used = [list[str]()], 0
    for column, width in widths.items():
        if parts[-1] and used + width + 2 > room:
            parts, used = [*parts, []], 0
        parts[-1].append(column)
        used += width + 2
    return parts
