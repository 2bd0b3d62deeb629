"""Find the matrix of times among a file's named data, and make a table of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from rdl_bridge import limits
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import GIVEN
from rdl_bridge.flowshop.reading.formats.named_data import Data, Label
from rdl_bridge.flowshop.reading.tables import cells, durations, headers, orientation, other_tables
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import PICK_LAYOUT, Hints, Table, flag, numbered

_SIZE_SYMBOLS = {
    "jobs": ("n", "j", "nj", "njob", "njobs", "nbjobs", "numjobs"),
    "machines": ("m", "nm", "nmach", "nbmchs", "nb mchs", "nmachines", "nbmachines", "nummachines"),
}
_ROUTE_SYMBOLS = ("mc", "sigma", "route", "routes")
_TIME_SYMBOLS = ("p", "t", "d", "pt", "pij", "p ij", "dur")


def size_of(name: str) -> str | None:
    """Say whether a name such as `n_jobs`, `nbMchs` or `Machines` is about `jobs` or `machines`."""
    role = headers.role(name)
    for kind, roles in (("jobs", ("jobs", "type")), ("machines", ("machine", "stage"))):
        if headers.words(name) in _SIZE_SYMBOLS[kind] or (role in roles and not _names_only(name)):
            return kind
    return None


def _names_only(name: str) -> bool:
    return headers.words(name) in ("name", "code", "type", "model", "order", "size")


def table(data: Data, account: Account, hints: Hints, assume_jobs: bool = False) -> Table:
    """Make a table of a file's symbols.

    With `assume_jobs`, a matrix that nothing explains has a row per job, as an assumption.
    """
    for name in data.of_dimension(1):
        other_tables.refuse_parallel(name, data.parameters[name].values(), account)
    name = _times(data, account, hints)
    axes = _axes(data, name, account)
    limits.check("cells in the table", len(axes[0]) * len(axes[1]), limits.CELLS)
    step = -1 if _has_row_per_machine(data, name, axes, account, hints, assume_jobs) else 1
    types, machines = axes[::step]
    quantities = _quantities(data, types, hints)
    data.account_for(
        {name, *quantities, *_explained(data, types, machines, account, hints)}, account
    )
    account.read_header(repr(name), name, "time", is_declared=True)
    records, default = data.parameters[name], data.defaults.get(name)
    rows = [
        [
            label,
            *(data.parameters[n].get((kind,), data.defaults.get(n)) for n in quantities),
            *(records.get((kind, machine)[::step], default) for machine in machines),
        ]
        for kind, label in zip(types, _names(data, types, "jobs"))
    ]
    header = ["type", *quantities, *_names(data, machines, "machines")]
    known = dict(enumerate(["type", *quantities.values(), *["machine"] * len(machines)]))
    places = [f"{name!r}, job {n + 1}" for n in range(len(rows))]
    return Table(header, rows, places, account, ".", known=known, unit=durations.header_unit(name))


def _has_row_per_machine(
    data: Data, name: str, axes: list[list[Label]], account: Account, hints: Hints, may_assume: bool
) -> bool:
    layout, why = _layout(data, axes, hints)
    if layout is None:
        doubt = f"nothing says whether the rows of {name!r} are jobs or machines"
        if not may_assume:
            raise account.error(f"{doubt}; {PICK_LAYOUT}")
        account.assume(f"read each row as a job, but {doubt}; {PICK_LAYOUT}")
    noun = "machine" if layout == "machines" else "job"
    account.layout = f"the matrix {name!r}, with a row per {noun}: {why}"
    return layout == "machines"


def _quantities(data: Data, types: list[Label], hints: Hints) -> dict[str, str]:
    """Give the role of each list that holds the jobs, the lot sizes or the lots."""
    by_type = (name for name in data.of_dimension(1) if data.has_value_for_each(name, types))
    roles = {name: hints.columns.get(name) or headers.role(name) for name in by_type}
    return {
        n: str(role)
        for n, role in roles.items()
        if role in QUANTITIES and not _only_numbers(data, n)
    }


def _explained(
    data: Data, types: list[Label], machines: list[Label], account: Account, hints: Hints
) -> Iterator[str]:
    """Yield the symbols that describe the matrix, or that we can say more about than the ledger."""
    axes, quantities = {"jobs": types, "machines": machines}, _quantities(data, types, hints)
    for name in data.of_dimension(0):
        kind, value = size_of(name), cells.text(data.parameters[name][()])
        if kind and value == str(len(axes[kind])):
            account.use(repr(name), "size", "its name says so")
            yield name
    for name, listed in data.lists.items():
        if any(_gives_labels(name, listed, kind, axis) for kind, axis in axes.items()):
            account.use(repr(name), "labels", "it lists the jobs or the machines")
            yield name
    for name in (name for name in data.parameters if name not in quantities):
        if hints.columns.get(name) == "ignore":
            account.leave_out(repr(name), GIVEN, name=name)
        elif name not in data.of_dimension(1) or not data.has_value_for_each(name, types):
            continue
        elif _only_numbers(data, name):
            account.pass_over(repr(name), "it only counts up")
        else:
            remedy = f"if it holds the quantities, say so with {flag(name, 'jobs')}"
            why = "which is neither the times nor the demand"
            account.leave_out(repr(name), why, remedy, name=name, role="")
        yield name


def _gives_labels(name: str, listed: list[str], kind: str, axis: list[Label]) -> bool:
    if isinstance(axis[0], int):
        return len(listed) == len(axis) and _lists_what(name) == kind
    return set(listed) == set(axis) or (set(listed) > set(axis) and bool(_lists_what(name)))


def remaining(data: Data, hints: Hints) -> Hints:
    """Keep the hints that are about the table's columns, and not about the file's names."""
    return replace(
        hints, columns={n: r for n, r in hints.columns.items() if n not in data.parameters}
    )


def _only_numbers(data: Data, name: str) -> bool:
    """Say whether a list only counts up, as `jobs: [1, 2, 3]` does when it lists the jobs."""
    values = list(map(cells.text, data.parameters[name].values()))
    return (
        headers.words(name) == "jobs"
        and len(values) > 2
        and values in (numbered("", len(values)), ["0", *numbered("", len(values) - 1)])
    )


def _times(data: Data, account: Account, hints: Hints) -> str:
    matrices = [n for n in data.of_dimension(2) if hints.columns.get(n) != "ignore"]
    said = [
        n
        for n in matrices
        if headers.role(n, headers.PART) == "time" or headers.words(n) in _TIME_SYMBOLS
    ]
    names = [n for n in matrices if hints.columns.get(n) == "time"] or said or matrices
    if not names:
        raise account.error("there is no matrix of processing times, by job and machine")
    if len(names) > 1:
        raise account.error(
            f"{' and '.join(map(repr, names))} may each be the processing times; say which is, as "
            f"in {flag(names[0], 'time')}"
        )
    for other in matrices:
        if other != names[0]:
            _refuse_routings(other, data.parameters[other], account)
    return names[0]


def _refuse_routings(
    name: str, records: Mapping[tuple[Label, ...], object], account: Account
) -> None:
    routes: dict[Label, list[object]] = {}
    for at, value in records.items():
        routes.setdefault(at[0], []).append(value)
    is_routing = headers.role(name, headers.PART) in ("machine", "sequence")
    do_differ = len(set(map(str, routes.values()))) > 1
    if do_differ and (is_routing or headers.words(name) in _ROUTE_SYMBOLS):
        raise account.error(
            f"by {name!r}, this is a job shop, where each job has a routing of its own"
        )


def _axes(data: Data, name: str, account: Account) -> list[list[Label]]:
    """Give the labels of a matrix's rows and columns, which its sets list in their order."""
    axes: list[list[Label]] = []
    for n in (0, 1):
        stated = data.axes[name][n] if name in data.axes else ()
        labels = list(dict.fromkeys([*stated, *(at[n] for at in data.parameters[name])]))
        title = _set_of(data, labels, taken=axes)
        listed = list(dict.fromkeys(data.lists[title])) if title else labels
        if (lacking := set(listed) - set(labels)) and name not in data.defaults:
            named = ", ".join(repr(label) for label in listed if label in lacking)
            account.leave_out(f"{named} of {title!r}", f"with no value in {name!r}")
            listed = [label for label in listed if label not in lacking]
        elif not title and all(str(label).isdigit() for label in labels):
            listed = sorted(labels, key=lambda label: (len(str(label)), str(label)))
        axes.append(list(listed))
    return axes


def _set_of(data: Data, labels: list[Label], taken: list[list[Label]]) -> str | None:
    """Name the smallest list that holds these labels. A longer one must be of jobs or machines."""
    fitting = [
        title
        for title, listed in data.lists.items()
        if set(labels) == set(listed) or (set(labels) < set(listed) and _lists_what(title))
    ]
    return min(fitting, key=lambda t: (data.lists[t] in taken, len(data.lists[t])), default=None)


def _layout(data: Data, axes: list[list[Label]], hints: Hints) -> tuple[str | None, str]:
    if hints.layout:
        return hints.layout, GIVEN
    votes: dict[str, str] = {}

    def vote(kind: str | None, fits: list[bool], why: str) -> None:
        if kind and fits[0] != fits[1]:
            votes.setdefault("jobs" if (kind == "jobs") == fits[0] else "machines", why)

    for name in data.of_dimension(0):
        size = cells.text(data.parameters[name][()])
        vote(size_of(name), [size == str(len(axis)) for axis in axes], f"{name} is {size}")
    for name, listed in data.lists.items():
        vote(_lists_what(name), [_is_axis(listed, axis) for axis in axes], f"{name!r} lists them")
    for name in data.of_dimension(1):
        kind = "jobs" if headers.role(name) in (*QUANTITIES, "other") else size_of(name)
        vote(
            kind,
            [data.has_value_for_each(name, axis) for axis in axes],
            f"{name!r} has a value for each",
        )
    for n, axis in enumerate(axes if not votes else ()):
        like = {"machine": "machines", "type": "jobs"}.get(str(orientation.named_like(axis)[0]))
        vote(like, [n == 0, n == 1], "the labels say so")
    if len(axes[0]) == len(axes[1]) == 1:
        return "jobs", "there is one time"
    return votes.popitem() if len(votes) == 1 else (None, "this is in doubt")


def _lists_what(name: str) -> str | None:
    return size_of(name) or ("jobs" if headers.role(name) == "type" else None)


def _is_axis(listed: list[str], axis: list[Label]) -> bool:
    return len(listed) == len(axis) if isinstance(axis[0], int) else set(listed) == set(axis)


def _names(data: Data, axis: list[Label], kind: str) -> Sequence[object]:
    if isinstance(axis[0], str) and not all(str(label).isdigit() for label in axis):
        return axis
    listed = (
        v
        for n, v in data.lists.items()
        if _lists_what(n) == kind and len(v) == len(axis) and isinstance(axis[0], int)
    )
    return next(listed, numbered("T" if kind == "jobs" else "M", len(axis)))
