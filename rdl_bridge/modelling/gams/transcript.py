"""List a .gms file's statements up to its first solve, with includes and macros written out.

Reports, solver settings and calls of other programs are left out. What our reader does not
understand is kept as it stands, for GAMS itself to judge.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.gams.reader import declarations, nodes, solve_statement, splitter
from rdl_bridge.modelling.gams.reader.compiler import Compiler
from rdl_bridge.modelling.gams.reader.data_lists import Scanner
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.given import Given
from rdl_bridge.modelling.gams.reader.place import GamsTextError, Place, Statement
from rdl_bridge.modelling.gams.reader.source import Source
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.tables import Data

# These are reports, and the solver's settings, which come from the bridge.
_WITHOUT_EFFECT = re.compile(
    r"\s*(display|put\w*|execute_unload\w*|file\s*\.|"
    r"options?\b(?![^;]*(clear|kill|seed|intvarup|shuffle|[<>])))\b",
    re.IGNORECASE,
)
_WRITES = re.compile(r"\$\s*((on)?put[sv]?|gdxout|gdxunload|unload|rmdir|(set|drop)env)\b", re.I)
# These run other programs, or write files for them. They reach the model only through files.
_RUNS = re.compile(r"\$\s*((hidden)?call|(on)?echo[nsv]?)\b|execute\b", re.IGNORECASE)
_LOADS = re.compile(r"(\$\s*(gdx)?load\w*|execute_load(dc)?)\b", re.IGNORECASE)
_EMBEDDED = re.compile(r"(\$\s*on)?embeddedcode", re.IGNORECASE)
_DECLARES = re.compile(
    rf"\s*(sets?|scalars?|parameters?|tables?|variables?|equations?|models?|alias|singleton|"
    rf"{splitter.VARIABLE_TYPES})\b",
    re.IGNORECASE,
)


class TranscriptEntry(NamedTuple):
    """An entry is a statement or a switch.

    Each set and parameter of a declaration has an entry of its own. A block has the statements
    within it as `parts`. The declaration of a `File` `is_optional`: it is needed only where used.
    """

    statement: Statement
    symbol: Symbol | None = None
    is_delimited: bool = False
    parts: tuple[str, ...] = ()
    is_optional: bool = False


class _SolveReachedError(Exception):
    pass


def without(text: str, parts: list[str]) -> str:
    """Take statements out of a block's text. Its lines keep their numbers."""
    for part in parts:
        spelled = r"\s*".join(map(re.escape, part.split()))
        pattern = rf"(?<![\w.]){spelled}(?=\s*([;)\]}}]|\n|(?i:else|until)))[ \t]*;?"
        text = re.sub(pattern, lambda match: "\n" * match[0].count("\n"), text, count=1)
    return text


class Transcript(Compiler):
    """This lists a file's entries.

    `loaded` holds the symbols that take data from outside, by the name of their GDX file. The
    compile-time variables in `fixed` keep those values, and `numbers` has those that the file sets.
    At `foreign_places` stands what only GAMS understands. `stand_in_gdx` has the tables,
    by lower-case name, for GDX files that do not exist yet.
    """

    def __init__(
        self,
        path: Path,
        files: Files,
        given: Given | None = None,
        fixed: Mapping[str, str] | None = None,
        stand_in_gdx: Mapping[str, Data] | None = None,
    ) -> None:
        super().__init__(files, given, lacks_data=True)
        self.entries, self.loaded = list[TranscriptEntry](), dict[Symbol, str]()
        self.foreign_places: set[Place] = set()
        self._stand_in_gdx = stand_in_gdx or {}
        self._kept_parts, self._dropped_parts = list[str](), list[str]()
        # With other sizes, the file's own data may not fit its sets.
        self._lenient |= {"transcribed", *(["resized"] if fixed else [])}
        self._switches |= self._lenient
        source = Source(self, files, fixed or {})
        self.numbers = source.numbers
        try:
            source.read_all(path)
        except _SolveReachedError:
            return
        except RecursionError:
            raise self._place.unsupported("text that is nested this deeply") from None
        self._finish(path.name)

    def _finish(self, name: str) -> None:
        raise ModelError(f"{name} has no solve statement, and no `$include solve.gms`")

    @property
    def code(self) -> list[nodes.Step | nodes.Definition]:
        """List all that was compiled: the steps, within blocks too, and the equations."""
        return [*nodes.all_steps(self._steps[0]), *self._definitions.values()]

    def switch(self, name: str, is_on: bool, place: Place) -> None:
        super().switch(name, is_on, place)
        name = "multi" if name == "multir" and not is_on else name
        self.entries.append(
            TranscriptEntry(Statement(f"${'on' if is_on else 'off'}{name}", (place,)))
        )

    def title(self, text: str, place: Place) -> None:
        self.entries.append(TranscriptEntry(Statement(f"$title {text}", (place,))))

    def load(self, file: str, name: str, stored: str, check_domain: bool, place: Place) -> None:
        symbol = self.symbols.need(name, place)
        self.loaded[symbol] = file
        if file in self._stand_in_gdx:
            if table := self._stand_in_gdx[file].get(name.lower()):
                self._declarations.load(symbol, table, place, check_domain)
        # We run no command, so a file that one would make may be out of date.
        elif not self.is_made_by_a_command(file):
            with suppress(ModelError):
                super().load(file, name, stored, check_domain, place)

    def foreign(self, text: Statement, what: str) -> None:
        """Take a dollar control option or a block of another language that we cannot carry out."""
        if _LOADS.match(text.text):
            self._takes_outside_data(re.sub(rf"{splitter.QUOTED}|[=<]+\s*[\w.]+", " ", text.text))
        elif _EMBEDDED.match(text.text):
            # The last line may list what the code gives back. If not, that may be all it names.
            listed = text.text.rpartition("\n")[2].split()[1:]
            self._takes_outside_data(" ".join(listed) or text.text)
            self._outside.unmade.append(text.text)
        elif _RUNS.match(text.text):
            self._outside.unmade.append(text.text)
        elif not _WRITES.match(text.text):
            self.entries.append(TranscriptEntry(text))
            self.foreign_places.update(text.places)

    def _takes_outside_data(self, text: str) -> None:
        """Note that the symbols in a text get data that we cannot see."""
        for symbol in filter(None, map(self.symbols.find, re.findall(r"\w+", text))):
            if symbol.kind == "parameter" or (symbol.kind == "set" and not symbol.data):
                self.loaded[symbol], symbol.data = "", None

    def statement(self, statement: Statement) -> None:
        statement = statement.trimmed()
        word = re.match(r"\w*", statement.text)[0].lower()  # type: ignore[index]
        symbol, is_nested = self.symbols.find(word), len(self._steps) > 1
        if word == "solve" and not symbol:
            self._end_at(statement, is_nested)
        if self._is_left_out(statement, symbol):
            self._dropped_parts += [statement.text] if is_nested else []
            return
        if not is_nested:
            self._kept_parts, self._dropped_parts = [], []
        known, is_compiled = len(self.entries), self._compiles(statement)
        is_block = not symbol and bool(re.fullmatch(splitter.BLOCKS, word))
        if is_nested:
            self._kept_parts += [] if is_block else [statement.text]
        elif not is_block and len(self.entries) == known:
            self.entries.append(TranscriptEntry(statement, is_optional=word in ("file", "files")))
        elif is_block and (self._kept_parts or not is_compiled):
            text = without(statement.text, self._dropped_parts)
            self.entries.append(
                TranscriptEntry(statement._replace(text=text), parts=tuple(self._kept_parts))
            )

    def _end_at(self, solve: Statement, is_nested: bool) -> None:
        if is_nested:
            raise solve.places[0].error(
                "a first solve inside a loop or an if cannot be adapted: move it out of there"
            )
        self.solve_place = solve.places[0]
        self.solve = solve_statement.clauses(solve.part(len("solve")), self.solve_place)
        raise _SolveReachedError

    def _is_left_out(self, statement: Statement, symbol: Symbol | None) -> bool:
        if symbol:
            return symbol.kind in ("model", "file")
        if _LOADS.match(statement.text) or _RUNS.match(statement.text):
            self.foreign(statement, "")
            return True
        return bool(_WITHOUT_EFFECT.match(statement.text))

    def _compiles(self, statement: Statement) -> bool:
        """Compile a statement, unless only GAMS can judge it. We need every declaration."""
        try:
            self._statement(statement)
        except GamsTextError as error:
            if self._is_fatal(error, statement):
                raise
            self.foreign_places.update(statement.places[: statement.text.count("\n") + 1])
            return False
        return True

    def _is_fatal(self, error: GamsTextError, statement: Statement) -> bool:
        holds_solve = re.search(r"\bsolve\s", statement.text, re.IGNORECASE)
        return bool(error.code or holds_solve) or self.declares(statement)

    def declares(self, statement: Statement) -> bool:
        return bool(_DECLARES.match(statement.text))

    def _declaration(self, word: str, subtype: str, body: Statement, place: Place) -> None:
        super()._declaration(word, subtype, body, place)
        keyword = word.removesuffix("s")
        if keyword == "table":
            parts = [(declarations.table_head(Scanner(body, self.symbols)).name, body)]
        elif keyword in ("set", "parameter", "scalar"):
            items = declarations.items(body, self.symbols)
            parts = [(item.name, body.part(item.span.start, item.span.stop)) for item in items]
        else:
            return
        for name, part in parts:
            text = f"{subtype} {keyword.title()} {part.text}".strip()
            self.entries.append(
                TranscriptEntry(
                    part._replace(text=text), self.symbols.find(name), "delim" in self._switches
                )
            )
