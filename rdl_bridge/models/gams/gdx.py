"""Read and write GDX files with gams.transfer, which needs no licence."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from rdl_bridge import limits
from rdl_bridge.common import atomic
from rdl_bridge.errors import BackendUnavailableError, SolveError
from rdl_bridge.models import contract

Records = Mapping[tuple[str, ...], float]

RESULT_PARAMETERS = (
    *("x", "start", "finish", "leave", "done", "delay"),
    *("makespan", "lower_bound", "tardiness", "tardiness_bound", "proven"),
)

_DOMAINS = {"X": "ik", "start": "rj", "finish": "rj", "leave": "rj", "done": "o", "delay": "o"} | {
    parameter.name: parameter.axes for parameter in contract.PARAMETERS.values()
}
_LONGEST_TEXT_BYTES = 255


class GdxError(SolveError):
    """A GDX file could not be written or read."""


def is_gdx(content: bytes) -> bool:
    """Say whether a file is a GDX. Its mark follows a few probes of the writer's byte order."""
    return b"\x07GAMSGDX" in content[:40]


def _transfer() -> Any:
    try:
        import gams.transfer as transfer
        import gamspy_base
    except ImportError:
        raise BackendUnavailableError(
            "GDX files need GAMSPy, which is not installed: `rdl-bridge doctor` says more"
        ) from None
    return transfer, transfer.Container(system_directory=gamspy_base.directory)


def _text(name: str) -> str:
    """Keep as much of a name as GAMS allows in an explanatory text."""
    plain = "".join(c if c.isprintable() else " " for c in name)
    # A text cannot hold both kinds of quote.
    if "'" in plain:
        plain = plain.replace('"', "'")
    return plain.encode()[:_LONGEST_TEXT_BYTES].decode(errors="ignore")


def as_bytes(data: Mapping[str, Records], texts: Mapping[str, Sequence[str]]) -> bytes:
    """Write the contract's sets, with `texts` for their members, and then any parameters."""
    transfer, container = _transfer()
    for name, records in data.items():
        if name in (*contract.GAMS_SETS, contract.ORDER_SET):
            own = texts.get(name) or [""] * len(records)
            transfer.Set(
                container, name, records=[[at[0], _text(t)] for at, t in zip(records, own)]
            )
        elif () in records:
            transfer.Parameter(container, name, records=float(records[()]))
        else:
            domain = [container[axis] for axis in _DOMAINS[name]]
            rows = [[*labels, float(value)] for labels, value in records.items()]
            transfer.Parameter(container, name, domain, records=rows)
    with atomic.scratch_folder() as folder:
        with _reported():
            container.write(str(folder / "data.gdx"))
        # The library says nothing when the disk fills up, but then no more fits after its file.
        with (folder / "data.gdx").open("r+b") as file:
            content = file.read()
            file.write(b"\0")
    return content


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    # gams.transfer raises exceptions of many kinds.
    except Exception as cause:
        raise GdxError(f"the GDX library failed: {cause}") from None


def _opened(content: bytes) -> Any:
    transfer, container = _transfer()
    with atomic.scratch_folder() as folder, _reported():
        (folder / "data.gdx").write_bytes(content)
        container.read(str(folder / "data.gdx"))
    return transfer, container


def _rows(symbol: Any) -> Any:
    return () if symbol.records is None else symbol.records.itertuples(index=False)


def read(path: Path) -> dict[str, Records]:
    """Read a set's members, a parameter's values or a variable's levels, by lower-case name."""
    transfer, container = _opened(Path(path).read_bytes())
    content: dict[str, Records] = {}
    for name, symbol in container.data.items():
        is_set = isinstance(symbol, transfer.Set | transfer.Alias | transfer.UniverseAlias)
        size = symbol.dimension
        content[name.lower()] = {r[:size]: 1.0 if is_set else float(r[size]) for r in _rows(symbol)}
    return content


class Content(NamedTuple):
    """This is what a user's file holds: simple sets with their texts, and parameters.

    GDX stores no zeros, so a parameter's records need not show all its labels, nor their order.
    `axes` has both, for each index: the members of its domain, or else its labels in GAMS's order.
    `others` names the variables, the equations and the sets of tuples.
    """

    sets: dict[str, dict[str, str]]
    parameters: dict[str, Any]
    axes: dict[str, list[list[str]]]
    others: list[str]


def data_in(content: bytes) -> Content:
    transfer, container = _opened(content)
    found = Content({}, {}, {}, [])
    for name, symbol in container.data.items():
        if isinstance(symbol, transfer.Set) and symbol.dimension == 1:
            found.sets[name] = dict(_rows(symbol))
        elif isinstance(symbol, transfer.Parameter):
            limits.check(f"records of {name}", symbol.number_records, limits.CELLS)
            found.parameters[name] = {tuple(row[:-1]): float(row[-1]) for row in _rows(symbol)}
            found.axes[name] = [_labels(symbol, n) for n in range(symbol.dimension)]
        elif not isinstance(symbol, transfer.Alias | transfer.UniverseAlias):
            found.others.append(name)
    return found


def _labels(parameter: Any, index: int) -> list[str]:
    domain = parameter.domain[index]
    if members := [] if isinstance(domain, str) else [row[0] for row in _rows(domain)]:
        return members
    return (
        [] if parameter.records is None else list(parameter.records.iloc[:, index].cat.categories)
    )
