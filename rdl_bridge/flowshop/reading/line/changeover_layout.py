"""Find the changeover tables on a page, among titles, bands and remarks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from rdl_bridge.common import merged_cells
from rdl_bridge.common.merged_cells import Row
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import grid
from rdl_bridge.flowshop.reading.formats.grid import cell_at
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line import changeover_headers, machine_names
from rdl_bridge.flowshop.reading.line.changeover_tables import ANY, is_entry
from rdl_bridge.flowshop.reading.tables import cells, durations, headers
from rdl_bridge.flowshop.reading.tables.table import Hints, Table

_TITLE_ROWS = 10
# Bands and a column of machines may push a matrix's labels this far to the right.
_LEADING_COLUMNS = 4


def _labels(values: Sequence[object]) -> set[str]:
    return {cells.folded(cells.text(value)) for value in values} - {"", ANY}


def _has_entries(row: Sequence[object], after: int) -> bool:
    return any(map(is_entry, row[after + 1 :]))


def _column(rows: list[Row], column: int) -> Iterator[object]:
    return (cell_at(row, column) for _, row in rows)


def _is_label_column(header: Sequence[object], body: list[Row], column: int) -> bool:
    """Say whether the labels in a column return across the header, to its right."""
    down = _labels(list(_column(body, column)))
    right = range(column + 1, len(header))
    if not down & _labels(header[column + 1 :]):
        return False
    with_entries = (
        _labels([header[c] for c in right if any(map(is_entry, _column(body, c)))]),
        _labels([cell_at(row, column) for _, row in body if _has_entries(row, column)]),
    )
    return _are_alike(_labels(header[column + 1 :]), down) or _are_alike(*with_entries)


def _are_alike(across: set[str], down: set[str]) -> bool:
    """Say whether one side holds the other, or they differ by a few mistyped labels."""
    shared = len(across & down)
    is_most = shared > 1 and 2 * shared > max(len(across), len(down))
    return bool(across) and (across <= down or (len(down) > 1 and down <= across) or is_most)


def _label_columns(header: Sequence[object], body: list[Row]) -> list[int]:
    """Find the column of labels of each matrix that begins in a row."""
    label_columns: list[int] = []
    for column in range(len(header) - 1):
        is_apart = column > 0 and all(map(cells.is_blank, _column(body, column - 1)))
        is_text = bool(label_columns) and not any(map(is_entry, _column(body, column)))
        is_leading = not label_columns and column < _LEADING_COLUMNS
        if (is_leading or is_apart or is_text) and _is_label_column(header, body, column):
            label_columns.append(column)
    return label_columns


def start(rows: list[Row], hints: Hints) -> int | None:
    """Find the header of the first list or matrix."""
    tops = range(min(len(rows), _TITLE_ROWS))
    lists = (n for n in tops if changeover_headers.is_list(rows[n][1], hints))
    matrices = (n for n in tops if _label_columns(rows[n][1], rows[n + 1 :]))
    return next(lists, next(matrices, None))


def _further_headers(rows: list[Row], top: int) -> Iterator[int]:
    """Find the matrices that stand below the first."""
    for n in range(top + 2, len(rows) - 1):
        number, row = rows[n]
        is_apart = number > rows[n - 1][0] + 1 or not _has_entries(rows[n - 1][1], 0)
        repeats = is_apart and list(row[1:]) == list(rows[top][1][1:])
        if repeats or (
            not _has_entries(row, 0) and _label_columns(row, rows[n + 1 : n + 1 + len(row)])
        ):
            yield n


@dataclass(frozen=True)
class Finder:
    """A finder cuts one page into tables. What it leaves out stays open in the ledger."""

    page: Page
    account: Account
    machines: Sequence[str]
    hints: Hints

    def tables(self) -> list[Table]:
        if not self.page.rows:
            raise self.account.error("the file is empty")
        rows = merged_cells.filled(self.page.rows, self.page.merges, is_entry)
        top = start(rows, self.hints)
        if top is None:
            top = next((n for n, (_, row) in enumerate(rows) if len(row) > 1), 0)
        if changeover_headers.is_list(rows[top][1], self.hints):
            parts = [self._list(rows[:top], rows[top:])]
        else:
            parts = list(self._matrices(rows, top))
        above = " ".join(cells.text(cell) for _, row in rows[:top] for cell in row)
        unit = _unit_in(above) or durations.header_unit(self.page.title)
        declared = self.account.declarations.of(self.page.title)
        stated = declared and durations.header_unit(f"time ({declared.measure})")
        return [replace(table, unit=stated or table.unit or unit) for table in parts]

    def _list(self, titles: list[Row], rows: list[Row]) -> Table:
        head, *body = rows
        if body and len(body[-1][1]) == 1 and len(cells.text(body[-1][1][0]).split()) > 2:
            body.pop()
        columns = grid.filled_columns(row for _, row in [head, *body])
        return self._table(
            titles, head, body, columns, range(max(len(r) for _, r in rows + titles))
        )

    def _matrices(self, rows: list[Row], top: int) -> Iterator[Table]:
        heads, titles = [top, *_further_headers(rows, top), len(rows)], rows[:top]
        for first, stop in pairwise(heads):
            end = stop
            while stop < len(rows) and end > first + 2 and not _has_entries(rows[end - 1][1], 0):
                end -= 1
            yield from self._side_by_side(titles, rows[first], rows[first + 1 : end])
            titles = rows[end:stop]

    def _side_by_side(self, titles: list[Row], head: Row, body: list[Row]) -> Iterator[Table]:
        width = max(len(row) for _, row in [*titles, head, *body])
        left, starts = 0, _label_columns(head[1], body)
        if not starts:
            columns = grid.filled_columns(row for _, row in [head, *body])
            yield self._table(titles, head, body, columns, range(width))
        for labels, stop in pairwise([*starts, width]):
            columns = self._columns(head[1], body, labels, range(left, stop))
            span = range(left, width if stop == width else columns[-1] + 1)
            matrix_rows = _matrix_rows(head[1], body, labels, columns[-1])
            table = self._table(titles, head, matrix_rows, columns, span)
            yield replace(table, is_turned=self._is_turned(titles, body, labels, span))
            left = span.stop

    def _columns(
        self, header: Sequence[object], body: list[Row], labels: int, span: range
    ) -> list[int]:
        """List a matrix's columns: its labels, its machines if it names them, and its entries."""
        down = _labels(list(_column(body, labels)))
        last = max(c for c in span if c <= labels or _labels([cell_at(header, c)]) & down)
        columns = [labels]
        for column in (c for c in span if c != labels):
            title, values = cell_at(header, column), list(_column(body, column))
            if column > last and all(map(cells.is_blank, [title, *values])):
                break
            is_of_matrix = _labels([title]) & down or any(map(is_entry, values))
            is_beside = abs(column - labels) == 1
            if (column > labels and is_of_matrix) or (
                is_beside and self._names_machines(title, values)
            ):
                columns.append(column)
        return sorted(columns)

    def _names_machines(self, title: object, values: list[object]) -> bool:
        if changeover_headers.given_role(title, self.hints) == "machine":
            return True
        is_text = not any(map(is_entry, values))
        holds_one = is_text and any(machine_names.is_machine(v, self.machines) for v in values)
        return holds_one or headers.role(title) in ("machine", "stage")

    def _is_turned(self, titles: list[Row], body: list[Row], labels: int, span: range) -> bool:
        """Read the From and To bands, which say whether the rows are the types that follow."""
        above = [row[labels + 1 : span.stop] for _, row in titles[-1:]]
        beside = [row[span.start : labels] for _, row in body]
        across, down = (
            {changeover_headers.band(cell) for row in rows for cell in row} - {None}
            for rows in (above, beside)
        )
        for number, row in body:
            bands = (
                c for c in span[: labels - span.start] if changeover_headers.band(cell_at(row, c))
            )
            self.page.settle([number], bands)
        is_turned = "from" in across or "to" in down
        if is_turned and ("to" in across or "from" in down):
            raise self.account.error("the bands around the matrix disagree on which side is From")
        return is_turned

    def _table(
        self, titles: list[Row], head: Row, body: list[Row], columns: list[int], span: range
    ) -> Table:
        """Lay out one table, with the titles that stand in the columns of its `span`."""
        self.page.settle([head[0]], columns)
        texts = []
        for number, row in titles:
            label_columns = [c for c in span if not durations.is_figure(cell_at(row, c))]
            if text := " ".join(filter(None, (cells.text(cell_at(row, c)) for c in label_columns))):
                self.page.settle([number], label_columns)
                what = f"{self.page.place(number)} ({cells.quoted(text)})"
                self.account.use(what, "title", "it may name a unit or a machine")
                self.account.read_title(what, text, _unit_in(text), self.machines)
                texts.append(text)
        table = grid.laid_out(self.page, head[1], body, columns, self.account)
        return replace(table, unit=_unit_in(" ".join(texts)), title_text=" ".join(texts))


def _matrix_rows(header: Sequence[object], body: list[Row], labels: int, last: int) -> list[Row]:
    """Keep the rows with a label of the header or with entries, up to a gap below all of those."""
    across = _labels(header[labels + 1 : last + 1])
    is_known = [bool(_labels([cell_at(row, labels)]) & across) for _, row in body]
    end = len(is_known) - is_known[::-1].index(True) if any(is_known) else len(body)
    while end < len(body) and body[end][0] == body[end - 1][0] + 1:
        end += 1
    kept = zip(body[:end], is_known)
    return [row for row, known in kept if known or _has_entries(row[1][: last + 1], labels)]


def _unit_in(title: str) -> str | None:
    return durations.title_unit(title) or durations.header_unit(title)
