"""Join a GAMS program and its data, to run it here or to hand it to GAMS."""

import math
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Literal

from rdl_bridge.errors import InputError, ModelError, OutOfTimeError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.gams import gdx, reader
from rdl_bridge.modelling.gams.reader import parser, records
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.given import Given
from rdl_bridge.modelling.gams.reader.place import Place, Statement
from rdl_bridge.modelling.gams.transcript import TranscriptEntry
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.outcome import Records
from rdl_bridge.modelling.protocols import CutShortError, Solve, StopRunningError
from rdl_bridge.modelling.tables import Data, Table

DATA_FILE = "instance.gdx"
_ORDER_SET = "rdl_labels"
# Older releases of GAMS refuse a number with more digits.
_MOST_DIGITS = 15
_LONGEST_TEXT = 255
# GAMS takes this for the start of a compile-time variable, even within quotes.
_VARIABLE = re.compile(r"%(?=[A-Za-z][\w. -]*%)")

Parts = Sequence[Statement | TranscriptEntry]
"""These are a program's statements. A `TranscriptEntry` is a declaration without its data."""
DataForm = Literal["none", "gdx", "text"]


@dataclass(frozen=True, eq=False)
class GamsText:
    """This is a .gms file as it is written. Our reader puts the `data` in the place of its own.

    GAMS will come across the labels of `label_order` first. If the text `solves_by_itself`, it
    takes the solver's settings from compile-time variables and writes its own report.
    """

    file: ModelFile
    files: Files
    data: Data
    label_order: Sequence[str] = ()
    solves_by_itself: bool = field(default=False, kw_only=True)
    allows_commands: bool = field(default=False, kw_only=True)

    def prepare(self) -> None:
        parser.prepare()

    def compiled(self, deadline: float = math.inf) -> reader.Program:
        return reader.compile_file(
            self.file.path, self.files, Given(self.data, self.label_order), deadline
        )

    def run(self, solve: Solve, allowance: Allowance) -> Records:
        deadline = time.monotonic() + allowance.seconds
        program = self.compiled(deadline)
        try:
            with suppress(StopRunningError):
                for request in program.run(deadline):
                    if isinstance(request, reader.SolveRequest):
                        request.store(solve(request.matrix, request.model.name))
        except OutOfTimeError as error:
            raise CutShortError(str(error), records.of(program.symbols)) from None
        return records.of(program.symbols)

    def matrix(self, allowance: Allowance) -> Matrix:
        deadline = time.monotonic() + allowance.seconds
        if (solve := self.compiled(deadline).first_model(deadline)) is None:
            raise ModelError(f"{self.file.name} ends before its solve statement")
        return solve.matrix

    def for_gams(self, form: DataForm = "gdx") -> tuple[bytes, dict[str, bytes]]:
        """Give the main file for GAMS, and the other files that it reads, by their names."""
        raise NotImplementedError

    def defines(self, variables: Sequence[str] | None) -> dict[str, str]:
        """Return the compile-time variables that make a text unload these variables, or all."""
        return {}

    def only_if_declared(self, variable: str, statements: list[str]) -> list[str]:
        """Guard statements about a variable that the model may not have."""
        return statements

    def data_file(self) -> bytes:
        return gdx.as_bytes(self._stored())

    def _stored(self) -> list[gdx.Stored]:
        order = {_ORDER_SET: Table.of_members(self.label_order)} if self.label_order else {}
        return [
            gdx.Stored(
                name, "parameter" if table.columns else "set", table, ["*"] * len(table.labels)
            )
            for name, table in {**order, **self.data}.items()
        ]


def rewritten(
    parts: Parts, data: Data, order: Sequence[str], form: DataForm
) -> list[tuple[str, Place]]:
    """Write statements as lines that know where they came from, with the data in this form."""
    statements = []
    if order and form != "none":
        place = Place(DATA_FILE, 1)
        listed = _listed(Table.of_members(order)) if form == "text" else ""
        texts = [f"Set {_ORDER_SET} 'fixes their order'{listed};", *_loading(_ORDER_SET, form)]
        statements += [Statement(text, (place,)) for text in texts]
    for part in parts:
        statements += _declared(part, data, form) if isinstance(part, TranscriptEntry) else [part]
    return [
        (line, statement.at(n))
        for statement in statements
        for n, line in enumerate(statement.text.split("\n"), 1)
    ]


def as_source(lines: Iterable[tuple[str, Place]]) -> bytes:
    return "".join(f"{line}\n" for line, _ in lines).encode()


def label_order(sets: Iterable[Sequence[str]]) -> list[str] | None:
    """List the labels of some sets in an order that suits them all, if they share any.

    GAMS orders labels by first appearance, even across sets. With None there is no such order.
    """
    spellings: dict[str, str] = {}
    chains = [
        [spellings.setdefault(label.rstrip().lower(), label) for label in chain] for chain in sets
    ]
    if len(spellings) == sum(map(len, chains)):
        return []
    sorter = TopologicalSorter[str](dict.fromkeys(spellings.values(), ()))
    for before, after in (pair for chain in chains for pair in pairwise(chain)):
        sorter.add(after, before)
    with suppress(CycleError):
        return list(sorter.static_order())
    return None


def quoted_label(label: str) -> str:
    """Write a label for GAMS source, where it must not end its quotes or name a variable."""
    if ("'" in label and '"' in label) or not label.isprintable() or _VARIABLE.search(label):
        raise InputError(f"GAMS text cannot hold the label {label!r}")
    is_plain = re.fullmatch(r"[A-Za-z]{0,20}[0-9]+", label) and not label.startswith("sos")
    return label if is_plain else f'"{label}"' if "'" in label else f"'{label}'"


def quoted_text(text: str) -> str:
    """Write a description for GAMS source, changed as little as it takes to stay mere text."""
    text = "".join(
        character if character.isprintable() else " " for character in text.replace('"', "'")
    )
    text = _VARIABLE.sub("% ", text).encode()[:_LONGEST_TEXT].decode(errors="ignore")
    return f'"{text}"' if "'" in text else f"'{text}'"


def _number(value: float) -> str:
    return "na" if math.isnan(value) else f"{value:.{_MOST_DIGITS}g}"


def _listed(table: Table) -> str:
    items = [
        (".".join(map(quoted_label, at)) + (f" {_number(value)}" if table.columns else "")).strip()
        for at, value in table.as_dict().items()
    ]
    return " /\n   " + ",\n   ".join(items) + " /" if items else ""


def _loading(name: str, form: DataForm) -> list[str]:
    return [f"$gdxIn {DATA_FILE}", f"$loadDC {name}", "$gdxIn"] if form == "gdx" else []


def _declared(
    entry: TranscriptEntry, data: Mapping[str, Table], form: DataForm
) -> Iterator[Statement]:
    symbol = entry.symbol
    assert symbol is not None, "only a declaration loses its data"
    domain = f"({','.join(symbol.index_names)})" if symbol.index_names else ""
    keyword = (
        "Scalar" if symbol.kind == "parameter" and symbol.domain == () else symbol.kind.title()
    )
    if symbol.subtype == "singleton":
        keyword = f"Singleton {keyword}"
    table = data.get(symbol.name)
    listed = _listed(table) if table and form == "text" else ""
    description = f" {quoted_text(symbol.text)}" if symbol.text else ""
    texts = [
        f"{keyword} {symbol.name}{domain}{description}{listed};",
        *(_loading(symbol.name, form) if table else ()),
    ]
    if entry.is_delimited:
        texts = ["$offDelim", *texts, "$onDelim"]
    return (Statement(text, entry.statement.places[:1]) for text in texts)
