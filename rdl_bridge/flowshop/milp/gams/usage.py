"""Work out from a .gms file's statements which symbols get data, are computed or are used."""

import re
from collections import Counter
from collections.abc import Iterator

from rdl_bridge.flowshop.milp.gams.sizes import root
from rdl_bridge.modelling.gams.reader.splitter import QUOTED, VARIABLE_TYPES
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.gams.transcript import Transcript, without

_DECLARATION = re.compile(
    rf"(alias|acronyms?|files?|models?|equations?|(({VARIABLE_TYPES})\s+)?variables?)\b", re.I
)
_CALL = re.compile(r"(\w+)(?:\.\w+)?\s*[(\[{]([^][(){}]*)[)\]}]")
# Data may have the form of an assignment: random numbers, or one number for named members.
_GIVES_DATA = re.compile(
    rf"(\w+)\s*(?:\([^=]*{QUOTED}[^=]*=\s*[-+\d.]+\s*$"
    r"|(?:[(:][^=]*)?=.*\b(uniform|uniformint|normal)\s*[(\[{])",
    re.IGNORECASE | re.DOTALL,
)
_GIVES_NUMBER = re.compile(r"(\w+)\s*:?=\s*([-+]?(\d+\.?\d*|\.\d+))")


class Usage:
    """This sorts a model's symbols. `values` has the scalars that are assigned just one number.

    `named` has each label that the code names, with its set if that is known.
    """

    def __init__(self, transcript: Transcript) -> None:
        self._table = transcript.symbols
        code = [
            text
            for entry in transcript.entries
            if not entry.symbol and not _DECLARATION.match(entry.statement.text)
            for text in (without(entry.statement.text, list(entry.parts)), *entry.parts)
        ]
        assignments = Counter(map(self._first_symbol, code))
        self.values: dict[Symbol, float] = {}
        for entry in transcript.entries:
            match = None if entry.symbol else _GIVES_NUMBER.fullmatch(entry.statement.text)
            symbol = self._table.find(match[1]) if match else None
            if match and symbol and assignments[symbol] == 1 and not symbol.data:
                self.values[symbol] = float(match[2])
        self.given = set(map(self.data_target, code))
        rules = [text for text in code if not self.data_target(text)]
        self.computed = set(map(self._first_symbol, rules))
        text = "\n".join(rules)
        self.used = set(map(self._table.find, re.findall(r"\w+", re.sub(QUOTED, "", text))))
        self.named = set(self._named_labels(text))

    def _first_symbol(self, text: str) -> Symbol | None:
        return self._table.find(re.split(r"\W", text, maxsplit=1)[0])

    def data_target(self, text: str) -> Symbol | None:
        """Return the parameter to which a statement gives data, if that is all that it does."""
        symbol = self._first_symbol(text)
        is_data = _GIVES_DATA.match(text) or (
            symbol in self.values and _GIVES_NUMBER.fullmatch(text)
        )
        return symbol if is_data and symbol and symbol.kind == "parameter" else None

    def _named_labels(self, text: str) -> Iterator[tuple[str | None, str]]:
        def resolved(call: re.Match[str]) -> str:
            symbol, arguments = self._table.find(call[1]), call[2].split(",")
            if not symbol or symbol.dimension != len(arguments):
                return call[0]
            for axis, argument in zip(symbol.domain or (), map(str.strip, arguments)):
                if re.fullmatch(QUOTED, argument):
                    named.append((root(axis).name if axis else None, argument[1:-1].lower()))
            return ""

        named: list[tuple[str | None, str]] = []
        rest = _CALL.sub(resolved, text)
        yield from named
        yield from ((None, label[1:-1].lower()) for label in re.findall(QUOTED, rest))
