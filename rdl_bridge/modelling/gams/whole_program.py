"""List all statements of a GAMS program, so that GAMS can run it with other data."""

import re
from collections.abc import Iterator

from rdl_bridge.modelling.files import decoded
from rdl_bridge.modelling.gams.reader.compiler import Compiler
from rdl_bridge.modelling.gams.reader.place import GamsTextError, Place, Statement
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.gams.transcript import Transcript, TranscriptEntry

_COMMAND = re.compile(
    r"\$\s*(hidden)?call\b|\bexecute(\.\w+)?\s*(\$|['\"])|embeddedcode|\bput_utilit\w+[^;]*['\"]"
    r"(shell|exec)",
    re.IGNORECASE,
)
_COMMENT = re.compile(
    r"^\$ontext\b.*?^\$offtext|^\*[^\n]*", re.IGNORECASE | re.MULTILINE | re.DOTALL
)


def runs_commands(content: bytes) -> bool:
    return bool(_COMMAND.search(_COMMENT.sub("", decoded(content))))


class WholeProgram(Transcript):
    """Only the commands of the system are left out, unless the user allows those."""

    def _finish(self, name: str) -> None:
        return

    def _end_at(self, solve: Statement, is_nested: bool) -> None:
        return

    def _is_left_out(self, statement: Statement, symbol: Symbol | None) -> bool:
        is_command = not symbol and statement.text.lower().startswith(("execute", "put_util"))
        return is_command and self._skips(statement)

    def _skips(self, statement: Statement) -> bool:
        if self._files.commands.are_allowed or not _COMMAND.search(statement.text):
            return False
        self._outside.unmade.append(statement.text)
        self._files.commands.tell_of_skipping(statement.places[0])
        return True

    def foreign(self, text: Statement, what: str) -> None:
        if not self._skips(text):
            self.entries.append(TranscriptEntry(text))

    def load(self, file: str, name: str, stored: str, check_domain: bool, place: Place) -> None:
        Compiler.load(self, file, name, stored, check_domain, place)
        if self.symbols.need(name, place) not in self._given:
            loading = f"$load{'DC' if check_domain else ''} {name}={stored}"
            lines = (f'$gdxIn "{self._files.find(file, ".gdx", place)}"', loading, "$gdxIn")
            self.entries += [TranscriptEntry(Statement(line, (place,))) for line in lines]

    def _is_fatal(self, error: GamsTextError, statement: Statement) -> bool:
        """Leave every judgement to GAMS, except on a declaration that must take our data."""
        symbols = map(self.symbols.find, re.findall(r"\w+", statement.text))
        return self.declares(statement) and any(
            symbol in self._given for symbol in symbols if symbol
        )

    def parts(self) -> Iterator[Statement | TranscriptEntry]:
        declared = set[Symbol]()
        for entry in self.entries:
            symbol = entry.symbol
            if symbol and symbol in self._given:
                # A symbol may be declared once before its sets are, and again after.
                if symbol not in declared and all(
                    domain_set in declared for domain_set in symbol.domain or () if domain_set
                ):
                    declared.add(symbol)
                    yield entry
                continue
            declared |= {symbol} if symbol else set()
            text = entry.statement.text
            yield entry.statement._replace(text=text if text.startswith("$") else f"{text};")
