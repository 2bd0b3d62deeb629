"""Read CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import grid
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.tables import dates, headers
from rdl_bridge.flowshop.reading.tables.table import Table

# In order of preference: a comma may be a decimal mark, or part of a name.
_DELIMITERS = "\t;|,"
_SAMPLE_ROWS = 200
_LABELLED = re.compile(
    r"\s*([^\s:=,;#%/][^:=,;\t]{0,60}?)\s*(?::\s|:(?<![0-9]:)|=|:(?=[0-9]+ ))"
    r"\s*(\[?[0-9][0-9.,;\s]*+\]?)\s*"
)
_NUMBERED = re.compile(r"(?<!\S)([^\W\d_]+) [0-9]+(?!\S)")


def page_in(text: str, account: Account) -> tuple[Page, bool]:
    """Split a text into rows of cells, and say whether a decimal point can be trusted."""
    delimiter, source = "", account.source
    if declared := re.match(r'"?sep=(.)"?.*', text):
        delimiter, text = declared[1], text[declared.end() :]
    rows: Iterable[grid.Row] | None = None if delimiter else _labelled(text)
    if rows is None:
        delimiter = delimiter or _delimiter(text, source)
        rows = _rows(_with_numbered_names(text) if delimiter == " " else text, delimiter, source)
    # Semicolons come from places where 1.234 is more than a thousand.
    return account.enter(Page(grid.filled_rows(rows, source), "line")), delimiter != ";"


def table(text: str, account: Account, headed: bool | None) -> Table:
    page, trust_point = page_in(text, account)
    return replace(grid.table_in(page, account, headed), trust_point=trust_point)


def _labelled(text: str) -> list[grid.Row] | None:
    """Read lines such as `Machine 1: 7 2 6`, if there is nothing else but titles and comments."""
    rows: list[grid.Row] = []
    count = 0
    for number, line in enumerate(text.split("\n"), 1):
        if match := _LABELLED.fullmatch(line):
            separator = r"[\s;]+|,\s+" if re.search(r"[0-9]\s+[0-9]", match[2]) else r"[\s;,]+"
            rows.append((number, [match[1], *re.split(separator, match[2].strip("[] \t,;"))]))
            count += len(rows[-1][1]) > 2
        elif line.lstrip().startswith(("#", "//", "%")) or not re.search("[0-9]", line):
            rows.append((number, [f"# {line}" if re.match(r"\s*[#/%]", line) else line]))
        else:
            return None
    return rows if count else None


def _with_numbered_names(text: str) -> str:
    """Join `Job` and `1` into one name, in a table whose cells stand between blanks."""
    words = Counter(match[1] for match in _NUMBERED.finditer(text))
    names = {
        word
        for word, count in words.items()
        if count > 1 and headers.numbers_what(headers.words(word)) and len(word) > 1
    }
    text = _NUMBERED.sub(lambda match: f'"{match[0]}"' if match[1] in names else match[0], text)
    return re.sub(
        r"(?m)^[ \t]*(#|//).*",
        lambda match: (
            '"# ' + match[0].replace('"', "") + '"'
            if re.search(r"[a-z]{3} [a-z]", match[0])
            else match[0]
        ),
        text,
    )


def _rows(text: str, delimiter: str, source: str) -> Iterator[grid.Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any(cell.endswith("\n") and delimiter in cell for cell in row[-1:]):
                raise csv.Error("a quote is never closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as cause:
        raise InputError(f"{source}: line {line}: {cause}") from None


def _has_data(row: Sequence[object]) -> bool:
    return grid.has_figures(row) or any(map(dates.is_date, row))


def _delimiter(text: str, source: str) -> str:
    """Pick the delimiter that gives the most rows of one width that hold a number or a date."""

    def fit(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row for _, row in islice(_rows(text, delimiter, source), _SAMPLE_ROWS)]
        except InputError:
            return (int(delimiter in text), 0)
        numeric = {len(row) for row in rows if len(row) > 1 and _has_data(row)}
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return (2, max(widths[width] for width in numeric)) if numeric else (int(bool(widths)), 0)

    fits = {delimiter: fit(delimiter) for delimiter in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    return " " if fits[best][0] < 2 and fit(" ")[0] == 2 and fit(" ")[1] > 1 else best
