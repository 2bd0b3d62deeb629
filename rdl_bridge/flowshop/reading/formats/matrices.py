"""Find the matrix of times among a benchmark's lines of numbers, and what its rows are."""

from dataclasses import replace
from typing import NamedTuple

from rdl_bridge.common.merged_cells import Row
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import due_dates, grid, literature
from rdl_bridge.flowshop.reading.formats.literature import NumberRow, Section
from rdl_bridge.flowshop.reading.line.line_data import Changeover
from rdl_bridge.flowshop.reading.tables.evidence import is_running
from rdl_bridge.flowshop.reading.tables.table import PICK_LAYOUT, Hints, Table, numbered

_MOST_HEADER_NUMBERS = 8
# Taillard's first line has the two sizes, a seed and two bounds.
_TAILLARD_NUMBERS = 5


class _Fit(NamedTuple):
    """A fit is one way to read the lines.

    `kind` is what a row is: `jobs`, `machines`, `pairs`, or `numbered` jobs.
    """

    kind: str
    first: int
    stop: int


def table(section: Section, account: Account, hints: Hints) -> Table:
    if section.has_routes:
        raise _job_shop(account, section.lines[0][0])
    lead, sizes = _sizes(section, hints)
    lines = _unwrapped(section, lead, sizes)
    fits = _fits(lines, lead, *sizes) if sizes else []
    if sizes and _is_followed_by_changeovers(lines[lead:], *sizes):
        fits = [_Fit("jobs", lead, lead + sizes[0])]
        hints = replace(hints, layout=hints.layout or "jobs")
    if sizes and due_dates.stand_above(section, lead, sizes[0], sizes[1], hints):
        _take_sizes(section, lead, lead + 1, account, hints)
        section.page.settle(number for number, _ in lines[lead + 1 :])
        built = _of_rows(lines[lead + 1 :], "jobs", section.unit, account)
        return due_dates.with_line_above(built, section, lines[lead], hints)
    if not fits:
        return _bare(section, account, hints, lead, sizes)
    kind, first, stop = fits[0]
    if complaint := literature.broken_row(section, first + 1, stop):
        raise account.error(complaint)
    if kind in ("jobs", "machines"):
        kind = _layout(section, account, hints, fits, sizes)
    _take_sizes(section, lead, first, account, hints)
    # The lines of wrapped rows are all part of the times.
    times = lines[first:stop] if lines is section.lines else section.lines[lead:]
    section.page.settle(number for number, _ in times)
    _take_changeovers(section, lines[stop:], sizes[0], sizes[1], account)
    built = _of_rows(lines[first:stop], kind, section.unit, account)
    return due_dates.with_block_below(built, section, stop, hints)


def _is_followed_by_changeovers(lines: list[NumberRow], jobs: int, machines: int) -> bool:
    """Say whether a square matrix for each machine follows, whose rows may look like times."""
    if jobs < 2 or len(lines) != jobs * (1 + machines):
        return False
    return [len(row) for _, row in lines] == [machines] * jobs + [jobs] * (jobs * machines)


def _take_sizes(section: Section, lead: int, first: int, account: Account, hints: Hints) -> None:
    """Settle the sizes. Only Taillard's layout explains further numbers after them."""
    lines = section.lines
    section.page.settle((number for number, _ in lines[:lead]), range(2 // max(lead, 1)))
    is_taillards = section.by_machine or (lead == 1 and len(lines[0][1]) == _TAILLARD_NUMBERS)
    if is_taillards:
        head = lines[: first if section.by_machine else 1]
        section.page.settle(number for number, _ in head)
        what = f"the rest of line {lines[0][0]}"
        account.pass_over(what, "it is taken for a seed and two bounds")
    is_like_a_row = lead == first == 1 and len(lines[0][1]) == len(lines[1][1])
    if is_like_a_row and hints.header is None and not section.by_machine:
        account.assume(
            f"took line {lines[0][0]} for the numbers of jobs and machines, though it is as long "
            "as the rows below; settle it with --header, or with --no-header if it holds times"
        )


def _take_changeovers(
    section: Section, rest: list[NumberRow], jobs: int, machines: int, account: Account
) -> None:
    # Some copies put the machine's number above its matrix.
    squares = [line for line in rest if len(line[1]) == jobs]
    if jobs > 1 and len(squares) == jobs * machines and len(rest) - len(squares) in (0, machines):
        _read_changeovers(squares, jobs, account)
        section.page.settle(number for number, _ in rest)


def _of_rows(rows: list[NumberRow], kind: str, unit: str | None, account: Account) -> Table:
    noun = "machine" if kind == "machines" else "job"
    account.layout = f"a matrix with a row per {noun}, of the size that the file states"
    if kind == "pairs":
        rows = _times_of_pairs(rows, account)
    values, places = [row[kind == "numbered" :] for _, row in rows], [f"line {n}" for n, _ in rows]
    if kind == "machines":
        _check_numbers(rows, account)
        values = [list(column) for column in zip(*values)]
        places = [f"job {n + 1}" for n in range(len(values))]
    header = ["type", *numbered("M", len(values[0]))]
    named = [[name, *row] for name, row in zip(numbered("T", len(values)), values)]
    known = dict(enumerate(["type", *["machine"] * len(values[0])]))
    return Table(header, named, places, account, ".", known=known, unit=unit)


def _read_changeovers(rows: list[NumberRow], jobs: int, account: Account) -> None:
    """Read Ruiz's changeovers: a matrix for each machine, from the row's job to the column's."""
    table = Table([None] * jobs, [r for _, r in rows], [f"line {n}" for n, _ in rows], account, ".")
    names = numbered("T", jobs)
    account.use(f"{table.places[0]} on", "changeovers", "a matrix for each machine")
    account.line.add(
        Changeover(names[n % jobs], name, f"M{n // jobs + 1}", table.number(n, b), "", place)
        for n, place in enumerate(table.places)
        for b, name in enumerate(names)
    )


def _check_numbers(rows: list[NumberRow], account: Account) -> None:
    """Refuse a bad number before the rows become columns, while it can be blamed on its line."""
    table = Table(
        [None] * len(rows[0][1]), [r for _, r in rows], [f"line {n}" for n, _ in rows], account, "."
    )
    for r, row in enumerate(table.rows):
        for column in (c for c, cell in enumerate(row) if not str(cell).isdigit()):
            table.number(r, column)


def _sizes(section: Section, hints: Hints) -> tuple[int, tuple[int, ...]]:
    """Find the lines that give the sizes, and the numbers of jobs and of machines."""
    lines = section.lines
    if len(section.stated) == 2:
        return 0, (section.stated["jobs"], section.stated["machines"])
    if hints.header is False:
        return 0, ()
    lead = 1 if len(lines[0][1]) > 1 else 2
    sizes = [number for _, row in lines[:lead] for number in row][:2]
    if len(sizes) < 2 or not all(
        size.isdigit() and 0 < len(size.lstrip("0")) < 9 for size in sizes
    ):
        return 0, ()
    return lead, tuple(
        map(int, sizes[::-1] if literature.size_order(section)[:1] == ["machines"] else sizes)
    )


def _unwrapped(section: Section, lead: int, sizes: tuple[int, ...]) -> list[NumberRow]:
    """Rejoin long rows, which are wrapped in some copies of Taillard's files."""
    lines = section.lines
    if not section.by_machine or not sizes or len(lines) <= lead + sizes[1]:
        return lines
    jobs, machines = sizes
    flat = [(n, number) for n, row in lines[lead:] for number in row]
    if len(flat) != jobs * machines or len(lines[lead][1]) == machines:
        return lines
    parts = [flat[r * jobs : (r + 1) * jobs] for r in range(machines)]
    return [*lines[:lead], *((part[0][0], [number for _, number in part]) for part in parts)]


def _fits(lines: list[NumberRow], lead: int, jobs: int, machines: int) -> list[_Fit]:
    """List the ways to read the lines. Those that end the file come first."""
    shapes = {
        "jobs": (jobs, machines),
        "machines": (machines, jobs),
        "pairs": (jobs, 2 * machines),
        "numbered": (jobs, machines + 1),
    }
    fits = []
    for kind, (height, width) in shapes.items():
        # A further header line may hold a seed or bounds, but must not look like one row too many.
        first = next((n for n in range(lead, len(lines)) if len(lines[n][1]) == width), len(lines))
        rows, rest = lines[first : first + height], lines[first + height :]
        is_block = len(rows) == height > 0 and all(len(row) == width for _, row in rows)
        is_near = sum(len(row) for _, row in lines[lead:first]) <= _MOST_HEADER_NUMBERS
        if is_block and is_near and _ends_here(rows, rest) and _is_of_kind(kind, rows, lines[0]):
            fits.append(_Fit(kind, first, first + height))
    return [fit for fit in fits if fit.stop == len(lines)] or fits


def _ends_here(rows: list[NumberRow], rest: list[NumberRow]) -> bool:
    return not rest or len(rest[0][1]) != len(rows[0][1]) or rest[0][0] > rows[-1][0] + 1


def _is_of_kind(kind: str, rows: list[NumberRow], first_line: NumberRow) -> bool:
    if kind == "numbered":
        return is_running([row[0] for _, row in rows])
    # Where the first line is as long as a row, only routes show that it holds the sizes.
    needs_routes = kind == "pairs" and len(first_line[1]) == len(rows[0][1])
    return not needs_routes or all(_is_route(row[::2]) for _, row in rows)


def _layout(
    section: Section, account: Account, hints: Hints, fits: list[_Fit], sizes: tuple[int, ...]
) -> str:
    jobs, machines = sizes
    if hints.layout or section.by_machine:
        return hints.layout or "machines"
    if jobs == machines > 1:
        raise account.error(
            f"a square matrix is ambiguous, as its rows may be jobs or machines; {PICK_LAYOUT}"
        )
    # Jobs usually outnumber machines, and some files give the machines first.
    if jobs < machines and not section.stated and not literature.size_order(section):
        account.assume(
            f"read line {section.lines[0][0]} as {jobs} jobs on {machines} machines, but it may "
            f"give the machines first, which changes what the rows are; {PICK_LAYOUT}"
        )
    return fits[0].kind


def _bare(
    section: Section, account: Account, hints: Hints, lead: int, sizes: tuple[int, ...]
) -> Table:
    """Read a matrix with no sizes that fit, whose lines must then be rows of one length."""
    lines = section.lines
    if complaint := literature.broken_row(section, 1, len(lines) + 1):
        raise account.error(complaint)
    is_even = len({len(row) for _, row in lines}) == 1
    if is_even and len(section.stated) < 2 and (not hints.header or len(lines) > 1):
        return _without_sizes(section, account, hints)
    raise _misfit(section, account, lead, sizes)


def _without_sizes(section: Section, account: Account, hints: Hints) -> Table:
    (first, row), top = section.lines[0], int(bool(hints.header))
    if len(section.lines) > 1 and len(row) > 2 and is_running(row) and hints.header is None:
        account.assume(
            f"read line {first} as times, though its numbers count up; settle it with --header "
            "or --no-header"
        )
    if hints.header:
        section.page.settle([first])
        account.pass_over(f"line {first}", "you said that it holds no times")
    body: list[Row] = list(section.lines[top:])
    table = grid.laid_out(section.page, [], body, range(len(row)), account)
    return replace(table, decimal=".", unit=section.unit, headed=False)


def _misfit(section: Section, account: Account, lead: int, sizes: tuple[int, ...]) -> InputError:
    lines = section.lines
    body = lines[lead:] or lines
    widths = [len(row) for _, row in body]
    usual = max(dict.fromkeys(widths), key=widths.count)
    odd = next((f"line {n} has {len(row)}" for n, row in body if len(row) != usual), "")
    if len(widths) > 3 and 4 * widths.count(usual) < 3 * len(widths):
        lengths = " or ".join(map(str, sorted(set(widths))[:6]))
        return account.error(
            f"its lines hold {lengths} numbers each, which is no layout that we know; give one row "
            "of times for each job"
        )
    if odd and (not sizes or len(lines[0][1]) == usual):
        return account.error(f"{odd} numbers, but most lines have {usual}")
    who = "the file" if section.stated else f"line {lines[0][0]}"
    return account.error(
        f"{who} announces {' by '.join(map(str, sizes)) or 'no size'} (jobs by machines), but "
        f"{len(lines) - lead} rows of {usual} numbers follow{odd and '; ' + odd}"
    )


def _is_route(route: list[str]) -> bool:
    return any(sorted(route) == sorted(map(str, range(n, n + len(route)))) for n in (0, 1))


def _times_of_pairs(rows: list[NumberRow], account: Account) -> list[NumberRow]:
    route = rows[0][1][::2]
    for number, row in rows:
        if not _is_route(row[::2]):
            raise account.error(f"line {number}: expected each machine's number, then its time")
        if row[::2] != route:
            raise _job_shop(account, number)
    return [(number, row[1::2]) for number, row in rows]


def _job_shop(account: Account, line: int) -> InputError:
    return account.error(
        f"line {line}: this is a job shop, where each job has a routing of its own; "
        "in a flow shop all jobs pass the machines in one order"
    )
