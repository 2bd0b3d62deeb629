"""Keep track of which cells of an input have been neither read nor named as left out.

Every input is entered as pages before it is interpreted. A reader settles the cells that it takes
or sets aside, and `Account.close` names all that are still open. So a reader that forgets a cell
causes a note, and no silent loss.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rdl_bridge.common.merged_cells import Merge, Row
from rdl_bridge.flowshop.reading.tables import cells


class OpenCells(NamedTuple):
    """This is a row, a line or a symbol, with those of its cells that are open."""

    place: str
    cells: list[object]
    is_whole: bool


@dataclass(eq=False)
class Page:
    """A page is a sheet, the lines of a text, or the symbols of a data file.

    `noun` is what it calls a row. `title` is empty unless it is a sheet. Rows that have names of
    their own, as symbols do, have them in `places`. `file` is empty for the main file. A workbook
    may count its dates from `days_later` than is usual.
    """

    rows: list[Row]
    noun: str = "row"
    title: str = ""
    merges: Sequence[Merge] = ()
    is_hidden: bool = False
    places: dict[int, str] = field(default_factory=dict)
    file: str = ""
    days_later: int = 0
    # By row, this has a bit for each settled column. All bits are set in -1.
    _settled: dict[int, int] = field(default_factory=dict)

    def place(self, number: int) -> str:
        return self.places.get(number) or f"{self.noun} {number}"

    @classmethod
    def of_symbols(cls, names: Iterable[str]) -> "Page":
        """Make a page with a row for each of a file's symbols, or whatever else has a name."""
        places = dict(enumerate(names))
        return cls([(number, [name]) for number, name in places.items()], places=places)

    def settle_symbols(self, names: Iterable[str]) -> None:
        wanted = set(names)
        self.settle(number for number, name in self.places.items() if name in wanted)

    @property
    def name(self) -> str:
        """Name the page, unless it is the whole of the main file."""
        sheet = self.title and f"the {'hidden ' if self.is_hidden else ''}sheet {self.title!r}"
        return " of ".join(filter(None, (sheet, self.file)))

    @property
    def is_untouched(self) -> bool:
        return not self._settled

    def for_a_trial(self) -> "Page":
        """Copy the page, so that trying to read it settles nothing here."""
        return replace(self, _settled={})

    def settle(self, rows: Iterable[int], columns: Iterable[int] | None = None) -> None:
        """Close the cells at which rows cross columns. With no columns, close whole rows."""
        bits = -1 if columns is None else sum(1 << column for column in set(columns))
        for number in rows:
            self._settled[number] = self._settled.get(number, 0) | bits

    def settle_all(self) -> None:
        self.settle(number for number, _ in self.rows)

    def open_entries(self) -> Iterator[OpenCells]:
        for number, row in self.rows:
            settled = self._settled.get(number, 0)
            if not ~settled & ((1 << len(row)) - 1):
                continue
            left = [
                cell
                for column, cell in enumerate(row)
                if not (settled >> column & 1 or cells.is_blank(cell))
            ]
            if left:
                yield OpenCells(self.place(number), left, not settled)


@dataclass(frozen=True)
class Area:
    """An area says where on a page each row and each column of a table stands.

    A column that we made up stands at None. In an area that `is_turned`, the table's rows are the
    page's columns.
    """

    page: Page
    rows: Sequence[int]
    columns: Sequence[int | None]
    is_turned: bool = False

    def settle(self, rows: Iterable[int] | None, columns: Iterable[int] | None) -> None:
        """Close the cells at which these rows cross these columns. None stands for all."""
        down = self.rows if rows is None else [self.rows[row] for row in rows]
        picked = self.columns if columns is None else [self.columns[column] for column in columns]
        across = [at for at in picked if at is not None]
        self.page.settle(*((across, down) if self.is_turned else (down, across)))

    def with_made_up_columns(self, count: int) -> "Area":
        return replace(self, columns=[*self.columns, *[None] * count])
