"""A table of raw cells knows where each came from. Files and DataFrames become one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from rdl_bridge import limits
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem.features.orders import OBJECTIVES
from rdl_bridge.flowshop.reading import declarations, labels
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import GIVEN, UNUSED, Declaration
from rdl_bridge.flowshop.reading.declarations import flag as flag
from rdl_bridge.flowshop.reading.ledger import Area, Page
from rdl_bridge.flowshop.reading.tables import cells, headers, measures
from rdl_bridge.flowshop.reading.tables.cells import Number, quoted

DIRECTIONS = ("from", "to")
"""Only the columns of a changeover table have these roles."""
LAYOUTS = ("jobs", "machines")
REMAINDERS = ("round-up", "short")
PICK_MACHINES = "name the machines with --machines (machines= in Python)"
_ROUNDED = f"numbers with more than {limits.DECIMALS} decimals are rounded to that many"
PICK_LAYOUT = "say which with --layout jobs or --layout machines"


@dataclass(frozen=True)
class Hints:
    """Hints are what the user has said about a table. `columns` gives roles, by header.

    A role may be given with a measure, as in `due in UTC`, which then moves to `declared`.
    """

    machines: Sequence[str] | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    layout: str | None = None
    header: bool | None = None
    totals_row: bool | None = None
    remainder: str | None = None
    objective: str | None = None
    declared: Mapping[str, Declaration] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.objective not in (None, *OBJECTIVES):
            raise InputError(f"objective must be makespan or tardiness, not {self.objective!r}")
        if self.remainder not in (None, *REMAINDERS):
            raise InputError(f"remainder must be round-up or short, not {self.remainder!r}")
        if self.layout not in (None, *LAYOUTS):
            raise InputError(
                f"layout must be jobs or machines (what the rows are), not {self.layout!r}"
            )
        if isinstance(self.machines, str):
            raise InputError("machines must be a list of names")
        if self.machines is not None:
            object.__setattr__(self, "machines", [cells.text(name) for name in self.machines])
        if not isinstance(self.columns, Mapping):
            raise InputError("columns must be a dict from a header to its role")
        said = {cells.text(k): declarations.parsed(k, v) for k, v in self.columns.items()}
        object.__setattr__(
            self,
            "columns",
            {k: declaration.role for k, declaration in said.items() if declaration.role},
        )
        object.__setattr__(self, "declared", {**said, **self.declared})


@dataclass(frozen=True)
class Table:
    """A table has a header and rows of equal length. `places` names each row for error messages.

    `known` holds the roles that the file's format or an earlier step has settled, by column.
    `units` holds those that stand apart from the header, and `unit` is that of a title.
    A table that is not `headed` has a header that we made up. `noun` is what the file has in
    the place of a column, and `title_text` is what stands above the table. A table with no `area`
    was made of cells that have been settled already.
    """

    header: Sequence[object]
    rows: Sequence[Sequence[object]]
    places: Sequence[str]
    account: Account = field(default_factory=Account)
    decimal: str | None = None
    trust_point: bool = True
    known: Mapping[int, str] = field(default_factory=dict)
    units: Mapping[int, str] = field(default_factory=dict)
    unit: str | None = None
    headed: bool = True
    noun: str = "column"
    title_text: str = ""
    is_turned: bool = False
    area: Area | None = None

    @classmethod
    def entered(
        cls,
        header: Sequence[object],
        rows: Sequence[Sequence[object]],
        places: Sequence[str],
        account: Account,
    ) -> "Table":
        """Make a table of cells that stand on no page yet, and enter them in the ledger."""
        page = account.enter(Page(list(enumerate(rows)), places=dict(enumerate(places))))
        area = Area(page, range(len(rows)), range(len(header)))
        account.enter_headers(header)
        return cls(header, rows, places, account, area=area)

    def error(self, message: str) -> InputError:
        return self.account.error(message)

    def column(self, index: int) -> list[object]:
        return [row[index] for row in self.rows]

    def only_rows(self, kept: Sequence[int]) -> "Table":
        area = self.area and replace(self.area, rows=[self.area.rows[r] for r in kept])
        rows, places = [self.rows[r] for r in kept], [self.places[r] for r in kept]
        return replace(self, rows=rows, places=places, area=area)

    def settle(
        self, rows: Iterable[int] | None = None, columns: Iterable[int] | None = None
    ) -> None:
        """Tell the ledger that these cells are read, or named as left out. None stands for all."""
        if self.area:
            self.area.settle(rows, columns)

    def read_as(
        self,
        column: int,
        role: str,
        why: str,
        machines: Sequence[str] = (),
        holds_names: bool = False,
    ) -> None:
        """Record a column's role, and account for the words of its header."""
        title, name = self.title(column), self.name(column)
        self.account.use(title, role, why)
        if role == "machine" and column in self.known:
            return
        is_documented = column in self.known or not self.headed
        if role == "machine" and not holds_names and not self.is_turned:
            is_timed = labels.is_documented(self.name(0), "type") and measures.unit(name)
            is_documented |= self.has_our_layout or bool(is_timed)
        self.account.read_header(
            title, name, role, why == GIVEN, machines, holds_names, is_documented
        )

    def leave_column(self, column: int, why: str, remedy: str = "", is_noted: bool = True) -> bool:
        """Leave a column out, and say whether that is our choice and not the user's."""
        self.settle(columns=[column])
        title, name = self.title(column), self.name(column)
        filled = {cells.text(cell) for cell in self.column(column)} - {""}
        if not filled:
            self.account.read_as_names([name])
            self.account.pass_over(title, "it is empty")
            return False
        # Only the user can say that figures do not matter.
        role = "" if any(text[0].isdigit() for text in filled) else "detail"
        if not self.account.leave_out(title, why, remedy, is_noted, name, role):
            return False
        if headers.is_measure(name) and not all(t == "1" or headers.is_piece(t) for t in filled):
            self.doubt_left_out(column, "it may give the unit or the base of each row's figures")
        return True

    def doubt_left_out(self, column: int, doubt: str, role: str = "") -> None:
        """Make an assumption of a column that is left out, though it may have a `role`."""
        name = self.name(column)
        self.account.assume(
            f"the plan does without {self.title(column)}, but {doubt}; settle it with "
            + (f"{flag(name, role)} or " if role else "")
            + flag(name, "ignore")
        )
        self.account.infer("", name)

    def leave_row(
        self, row: int, why: str, remedy: str = "", is_noted: bool = True, label: str = ""
    ) -> None:
        self.settle(rows=[row])
        self.account.leave_out(self._row_title(row, label), why, remedy, is_noted, label)

    def pass_row(self, row: int, why: str, label: str = "") -> None:
        self.settle(rows=[row])
        self.account.pass_over(self._row_title(row, label), why, is_noted=True)

    def _row_title(self, row: int, label: str) -> str:
        return f"{self.places[row]} ({quoted(label)})" if label else self.places[row]

    def declared(self, column: int) -> str | None:
        return self.account.declarations.role(self.name(column))

    def measured(self, column: int) -> str:
        """Give the header from which a column's unit, basis, pack size and zone are read."""
        declaration = self.account.declarations.of(self.name(column))
        return (
            f"time ({declaration.measure})"
            if declaration and declaration.measure
            else cells.text(self.header[column])
        )

    def columns_by_role(self, names: Mapping[str, Sequence[str]], what: str) -> dict[str, int]:
        """Find the column of each role by the `names` that it may have, and leave out the rest."""
        said = {c: self.declared(c) for c in range(len(self.header))}
        by_role: dict[str, int] = {}
        for column in sorted(said, key=lambda c: said[c] not in names):
            words = headers.words(self.header[column])
            role = next((name for name in names if words in names[name]), None)
            role = said[column] if said[column] in (*names, *UNUSED) else role
            if role in by_role and said[by_role[role]] == said[column]:
                raise self.error(
                    f"{self.title(by_role[role])} and {self.title(column)} both look like {role}; "
                    f"leave one out, as in {flag(self.name(column), 'ignore')}"
                )
            if role and role in names and role not in by_role:
                by_role[role] = column
                self.read_as(column, role, f"in {what}", holds_names=role == "machine")
        return by_role

    def details(
        self, row: int, columns: Iterable[int], kind: str, order: str = ""
    ) -> list[tuple[str, str, str, str]]:
        """Give some cells of a row as the details of a type, or of one of its orders."""
        filled = ((c, cells.text(self.rows[row][c]).strip()) for c in columns)
        return [
            (kind, order, self.name(c), text.removesuffix(" 00:00:00"))
            for c, text in filled
            if text
        ]

    def name(self, column: int) -> str:
        """Say what `--column` calls a column: its header, or with none its number."""
        return cells.text(self.header[column]) or str(column + 1)

    @property
    def has_our_layout(self) -> bool:
        """Say whether the documented header, or a DataFrame, says that the rest are machines."""
        return not self.account.source or (
            cells.text(self.header[0]) == "type" and not self.is_turned
        )

    @property
    def has_our_header(self) -> bool:
        """Say whether the header begins as the documented one does, with a quantity."""
        beginning = [cells.text(name) for name in self.header[:2]]
        return beginning in (["type", "jobs"], ["type", "lot_size"]) and not self.is_turned

    def title(self, column: int) -> str:
        name = self.header[column]
        return f"{self.noun} {column + 1 if cells.is_blank(name) else quoted(name)}"

    def cell_error(self, row: int, column: int, cause: str) -> InputError:
        return self.error(f"{self.places[row]}, {self.title(column)}: {cause}")

    def number(self, row: int, column: int) -> Number:
        try:
            return cells.number(self.rows[row][column], self.decimal, trust_point=self.trust_point)
        except cells.TooFineError as cause:
            if _ROUNDED not in self.account.notes:
                self.account.note(_ROUNDED)
            return cause.rounded
        except cells.CellError as cause:
            raise self.cell_error(row, column, str(cause)) from None

    def whole(self, row: int, column: int) -> int:
        value = self.number(row, column)
        if not isinstance(value, int):
            raise self.cell_error(row, column, f"{quoted(self.rows[row][column])} is not whole")
        return value

    def count(self, row: int, column: int) -> int:
        """Read a number of pieces, which the column may give in packs."""
        if (size := measures.pack_size(self.measured(column))) == 1:
            return self.whole(row, column)
        if (pieces := size * self.number(row, column)) % 1:
            raise self.cell_error(row, column, f"in packs of {size}, these are no whole pieces")
        return int(pieces)


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{n + 1}" for n in range(count)]


def matches(names: Sequence[object], wanted: str) -> list[int]:
    """Find a name that the user typed: as it is spelled, or else in any letter case."""
    texts = [cells.text(name) for name in names]
    return [n for n, text in enumerate(texts) if text == wanted] or [
        n for n, text in enumerate(texts) if text.casefold() == wanted.strip().casefold()
    ]


def given_columns(table: Table, hints: Hints) -> dict[int, str]:
    """Find the roles that `--column` gives to this table's columns, by header or by number."""
    given = {}
    for name, role in hints.columns.items():
        matching = matches(table.header, name)
        if not matching and name in map(str, range(1, len(table.header) + 1)):
            matching = [int(name) - 1]
        if matching and role in DIRECTIONS:
            raise table.error(f"{flag(name, role)} is for a column of a changeover table")
        given.update(dict.fromkeys(matching, role))
    return given
