"""Read and write GDX files with gams.transfer, which needs no licence."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rdl_bridge import limits
from rdl_bridge.common import atomic, isolated
from rdl_bridge.errors import BackendUnavailableError, InputError, SolveError
from rdl_bridge.modelling.files import read_bytes
from rdl_bridge.modelling.protocols import Kind
from rdl_bridge.modelling.tables import ATTRIBUTES, VALUE, Labels, Table, label_text

_LONGEST_TEXT_BYTES, _LONGEST_LABEL_BYTES = 255, 63


class GdxError(SolveError):
    """A GDX file could not be written or read."""


class Stored(NamedTuple):
    """This is a symbol of a GDX file. `domain` names its sets, and `*` stands for none.

    As in gams.transfer, the value -0.0 is EPS. A set may have `member_texts`.
    """

    name: str
    kind: Kind
    table: Table
    domain: Sequence[str]
    text: str = ""
    member_texts: Sequence[str] = ()
    subtype: str = "free"
    is_alias: bool = False


class File:
    """This has the `symbols` of a file by lower-case name, and all its `labels` in their order."""

    def __init__(self, symbols: Iterable[Stored], labels: Sequence[str] = ()) -> None:
        self.symbols: Mapping[str, Stored] = {symbol.name.lower(): symbol for symbol in symbols}
        self.labels = labels

    @classmethod
    def at(cls, path: Path) -> "File":
        """Read a user's file in a child process, as a damaged one may crash the library."""
        content = read_bytes(path)
        if not is_gdx(content):
            raise GdxError("it is no GDX file")
        try:
            return isolated.call(
                read, content, seconds=limits.READING_SECONDS, megabytes=limits.GDX_MEGABYTES
            )
        except (isolated.CrashError, isolated.OverdueError, MemoryError):
            raise GdxError("it is damaged, or too large") from None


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


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    # gams.transfer raises exceptions of many kinds.
    except Exception as cause:
        raise GdxError(f"the GDX library failed: {cause}") from None


def read(content: bytes) -> File:
    _, container = _transfer()
    with atomic.scratch_folder() as folder, _reported():
        (folder / "data.gdx").write_bytes(content)
        container.read(str(folder / "data.gdx"))
        return File(symbols_of(container), container.getUELs())


def symbols_of(container: Any) -> Iterator[Stored]:
    """List the symbols of a gams.transfer or GAMSPy container."""
    return stored(container.data.values())


def stored(symbols: Iterable[Any]) -> Iterator[Stored]:
    for symbol in symbols:
        classes = {base.__name__.lower() for base in type(symbol).__mro__}
        is_alias = "alias" in classes
        kinds: tuple[Kind, ...] = ("set", "parameter", "variable", "equation")
        if (
            kind := "set"
            if is_alias
            else next((known for known in kinds if known in classes), None)
        ):
            records, size = symbol.records, symbol.dimension
            has_texts = kind == "set" and records is not None and records.shape[1] > size
            yield Stored(
                symbol.name,
                kind,
                _table(records, size, kind),
                list(symbol.domain_names),
                symbol.description or "",
                records.iloc[:, size].tolist() if has_texts else (),
                str(getattr(symbol, "type", "free")),
                is_alias,
            )


def _table(records: Any, dimension: int, kind: Kind) -> Table:
    names = {"set": (), "parameter": (VALUE,)}.get(kind, ATTRIBUTES)
    if records is None:
        nothing = Labels([], np.zeros(0, np.int64))
        return Table((nothing,) * dimension, 0, {name: np.zeros(0) for name in names})
    columns = [records.iloc[:, n].astype("category").cat for n in range(dimension)]
    labels = tuple(
        Labels(column.categories.tolist(), column.codes.to_numpy(np.int64)) for column in columns
    )
    if any((label.codes < 0).any() for label in labels):
        raise InputError("a record has a label that is not in its domain")
    values = {name: records.iloc[:, n].to_numpy(float) for n, name in enumerate(names, dimension)}
    return Table(labels, len(records), values)


def _text(text: str) -> str:
    """Keep as much of a text as GAMS allows."""
    plain = "".join(c if c.isprintable() else " " for c in text)
    # A text cannot hold both kinds of quote.
    if "'" in plain:
        plain = plain.replace('"', "'")
    return plain.encode()[:_LONGEST_TEXT_BYTES].decode(errors="ignore")


def _label_fault(label: str, known: dict[str, str]) -> str | None:
    if len(label.encode(errors="replace")) > _LONGEST_LABEL_BYTES:
        return f"it has more than {_LONGEST_LABEL_BYTES} bytes"
    if ("'" in label and '"' in label) or any(letter < " " for letter in label):
        return "it holds both kinds of quote, or a control character"
    if (other := known.setdefault(label.rstrip().lower(), label)) != label:
        return f"GAMS takes it for {other!r}"
    return None


def _records(stored: Stored) -> Any:
    import pandas as pd

    columns: dict[str, Any] = {}
    for n, labels in enumerate(stored.table.labels):
        compact, known = labels.compacted(), dict[str, str]()
        texts = list(map(label_text, compact.distinct))
        for text in texts:
            if fault := _label_fault(text, known):
                raise InputError(
                    f"a GDX file cannot hold the label {text!r} of {stored.name}: {fault}"
                )
        if len(set(texts)) < len(texts):
            raise InputError(
                f"a GDX file cannot tell a number of {stored.name} from the same as text"
            )
        columns[f"index_{n}"] = pd.Categorical.from_codes(
            compact.codes, [text.rstrip() for text in texts]
        )
    if stored.kind == "set":
        columns["element_text"] = list(map(_text, stored.member_texts)) or ""
    # A negative zero would be EPS.
    values = {name: column + 0.0 for name, column in stored.table.columns.items()}
    return pd.DataFrame(columns | values)


def as_bytes(symbols: Iterable[Stored]) -> bytes:
    """Write a file. A domain is linked where a set of that name stands before its symbol."""
    transfer, container = _transfer()
    makers = {"set": transfer.Set, "parameter": transfer.Parameter}
    for symbol in symbols:
        records = _records(symbol) if symbol.table.size else None
        is_linked = all(name == "*" or name in container for name in symbol.domain)
        domain = [container[name] if is_linked and name != "*" else name for name in symbol.domain]
        with _reported():
            if symbol.kind in makers:
                make, form = makers[symbol.kind], []
            else:
                make, form = getattr(transfer, symbol.kind.title()), [symbol.subtype]
            make(
                container,
                symbol.name,
                *form,
                domain=domain,
                records=records,
                description=_text(symbol.text),
            )
    with atomic.scratch_folder() as folder:
        with _reported():
            container.write(str(folder / "data.gdx"))
        # The library does not report a full disk, so we detect one by trying to write a little
        # more.
        with (folder / "data.gdx").open("r+b") as file:
            content = file.read()
            file.write(b"\0")
    return content
