"""Read the lines of a model and obey its dollar control options.

None of them reads a file outside the root folder. Only a model that may run commands writes any.
"""

import re
import warnings
from collections import ChainMap
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Protocol

from rdl_bridge.common import atomic
from rdl_bridge.errors import InputWarning
from rdl_bridge.modelling.gams.reader import dollar_conditions, dollar_options, variables
from rdl_bridge.modelling.gams.reader.comments import Comments
from rdl_bridge.modelling.gams.reader.dollar_conditions import Known, unquoted, word
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.place import AbortError, Place, Statement, UnsupportedError
from rdl_bridge.modelling.gams.reader.source_file import Branch, SourceFile
from rdl_bridge.modelling.gams.reader.splitter import Splitter
from rdl_bridge.modelling.gams.reader.symbols import SymbolTable

_MAX_INCLUDES, _MAX_JUMPS, _MAX_DEPTH = 5000, 10_000, 40
_IF = re.compile(r"\$if\s+(.*)", re.I)
# A macro goes on in the next line, and a variable may hold a Windows folder.
_MAY_END_IN_BACKSLASH = re.compile(r"\s*\$(macro|set(global|local)?)\b", re.I)


class Consumer(Protocol):
    symbols: SymbolTable

    def statement(self, statement: Statement) -> None: ...
    def switch(self, name: str, is_on: bool, place: Place) -> None: ...
    def title(self, text: str, place: Place) -> None: ...
    def foreign(self, text: Statement, what: str) -> None: ...
    def is_made_by_a_command(self, file: str) -> bool: ...
    def load(self, gdx: str, name: str, stored: str, check_domain: bool, place: Place) -> None: ...


class Source:
    def __init__(
        self,
        consumer: Consumer,
        files: Files,
        fixed: Mapping[str, str] | None = None,
    ) -> None:
        """`$set` cannot change the `fixed` variables.

        `numbers` gathers the variables that are set, with their value if that is one whole number.
        """
        self._fixed = {name.lower(): value for name, value in (fixed or {}).items()}
        self.numbers: dict[str, int | None] = {}
        self._consumer, self._files = consumer, files
        self._splitter, self._comments = Splitter(consumer.statement), Comments()
        self._globals = dict[str, str]()
        self._macros, self._open = variables.Macros(), list[tuple[Path, SourceFile]]()
        self._gdx: str | None = None
        self._echoed: dict[Path, list[str]] = {}
        self._included = self._jumps = 0

    def read_all(self, path: Path) -> None:
        self._read(path, ChainMap(self._globals), [])
        self._splitter.finish()

    def read_lines(self, lines: Iterable[tuple[str, Place]]) -> None:
        file = SourceFile([], ChainMap({}, self._globals), [])
        for line, place in lines:
            self._line(line, place, file)
        self._splitter.finish()

    def _read(self, path: Path, known: ChainMap[str, str], arguments: list[str]) -> None:
        file = SourceFile(
            self._echoed[path] if path in self._echoed else self._files.lines(path),
            known.new_child(),
            arguments,
        )
        self._open.append((path, file))
        while file.at < len(file.lines):
            file.at += 1
            self._line(file.lines[file.at - 1].expandtabs(8), Place(path.name, file.at), file)
        self._open.pop()
        if file.skip_to:
            raise file.skip_to[1].error(f"this block has no ${file.skip_to[0]}")
        if self._comments.open:
            raise self._comments.open[0].error(
                "the in-line comment is never closed", None if self._open else 287
            )
        if file.branches:
            raise file.branches[-1].place.error("$ifThen has no $endIf")

    def _line(self, line: str, place: Place, file: SourceFile) -> None:
        if file.skip_to:
            if re.match(rf"(\s*\$)?\$\s*{file.skip_to[0]}\b", line, re.IGNORECASE):
                file.skip_to = None
        elif file.skip_next:
            file.skip_next = False
        elif not line.startswith(self._comments.line_mark) or self._comments.is_closed_by(line):
            if "%" in line:
                line = variables.substituted(self._with_paths(line), file.variables, file.arguments)
            if len(line) > variables.MAX_LINE:
                raise place.error(f"the line is longer than {variables.MAX_LINE:,} characters", 98)
            self._substituted(line, place, file)

    def _with_paths(self, line: str) -> str:
        return (
            variables.with_paths(line, self._open[0][0], self._open[-1][0]) if self._open else line
        )

    def _substituted(self, line: str, place: Place, file: SourceFile) -> None:
        control = (
            None if self._comments.open else re.match(r"(?:\s*\$)?\$\s*([A-Za-z][\w.]*|$)\s*", line)
        )
        if control:
            name, rest = control[1].lower(), line[control.end() :]
            if branching := dollar_options.BRANCHING.fullmatch(name):
                self._branch(branching[1] or branching[4], branching[2] or "", rest, place, file)
            elif name == "ontext":
                file.skip_to = "offText", place
            elif name and file.is_active:
                self._option(name, rest, place, file)
        elif file.is_active and dollar_options.EMBEDDED_CODE.match(line):
            self._foreign(line.strip(), "embedded code", place, file, r"\s*(end|pause)embeddedcode")
        elif file.is_active:
            line = self._comments.removed(self._comments.within_margins(line), place)
            self._splitter.add(self._macros.expanded(line, place), place)

    def _symbols(self) -> SymbolTable:
        self._splitter.flush()
        return self._consumer.symbols

    def _holds(self, mode: str, text: str, place: Place, file: SourceFile) -> tuple[bool, str]:
        def exists(name: str) -> bool:
            return (path := self._files.locate(name, place)) in self._echoed or path.exists()

        return dollar_conditions.holds(
            mode,
            text,
            place,
            Known(file.variables, self._symbols, exists, self._files.commands.error_level),
        )

    def _branch(self, name: str, mode: str, rest: str, place: Place, file: SourceFile) -> None:
        if name == "ifthen":
            taken = file.is_active and self._holds(mode, rest, place, file)[0]
            file.branches.append(Branch(place, taken, taken or not file.is_active))
        elif not file.branches:
            raise place.error(f"${name} has no $ifThen")
        elif name == "endif":
            file.branches.pop()
        else:
            branch = file.branches[-1]
            branch.active = not branch.settled and (
                name == "else" or self._holds(mode, rest, place, file)[0]
            )
            branch.settled |= branch.active

    def _option(self, name: str, rest: str, place: Place, file: SourceFile) -> None:
        """Obey one dollar control option. `rest` is what follows its name on the line."""
        if name in ("if", "ifi", "ife"):
            self._if(name.removeprefix("if"), rest, place, file)
        elif match := re.fullmatch("(set|eval|drop)(global|local|)", name):
            scope = self._globals if match[2] == "global" else file.variables
            self._variable(match[1], scope, rest, place)
        elif name in ("include", "batinclude"):
            self._include(rest, name == "batinclude", place, file)
        elif name in ("goto", "exit", "stop", "terminate", "shift", "abort.noerror"):
            self._move(name, rest, place, file)
        elif name in ("abort", "error"):
            raise AbortError(place, unquoted(rest))
        elif name == "phantom":
            self._symbols().universe.phantom = word(rest)[0].lower()
        elif name == "macro":
            self._macro(rest, place, file)
        elif name == "gdxin" or (name in ("load", "loaddc") and "<" not in rest):
            self._gdx_option(name, rest, place)
        elif re.fullmatch("echon?|onecho[sv]?", name) and dollar_options.TO_OPTION_FILE.fullmatch(
            rest
        ):
            file.skip_to = ("offEcho", place) if name.startswith("on") else None
        elif name == "title":
            self._consumer.title(unquoted(rest), place)
        elif name not in dollar_options.REST_OF_LINE:
            self._other_option(name, rest, place, file)

    def _other_option(self, name: str, rest: str, place: Place, file: SourceFile) -> None:
        if name == "ontext":
            file.skip_to = "offText", place
            return
        if (left := self._setting(name, rest, place)) is None:
            block = dollar_options.BLOCK_START.fullmatch(name)
            end = rf"(\s*\$)?\$\s*off{block[1]}" if block else None
            self._foreign(f"${name} {rest}", f"the dollar control option ${name}", place, file, end)
            return
        following, rest = word(left.lstrip(",; $"))
        if following:
            self._option(following.lower().rstrip(",;"), rest, place, file)

    def _foreign(
        self, line: str, what: str, place: Place, file: SourceFile, end: str | None
    ) -> None:
        """Hand on a line that we cannot carry out, and those after it up to the `end`."""
        lines = [line]
        while end and file.at < len(file.lines) and not re.match(end, lines[-1], re.IGNORECASE):
            lines.append(file.lines[file.at])
            file.at += 1
        if echo := dollar_options.ECHO_TO.match(line):
            # The model may go on to include what it writes, so that text is kept in memory.
            path = self._files.folder / unquoted(echo["file"])
            before = self._echoed.get(path := path.resolve(), []) if echo["arrow"] == ">>" else []
            self._echoed[path] = before + (lines[1:-1] if end else [unquoted(echo["text"])])
            if self._files.commands.are_allowed:
                atomic.write(
                    self._files.locate(unquoted(echo["file"]), place),
                    "".join(f"{line}\n" for line in self._echoed[path]),
                )
        text = Statement("\n".join(lines), (place,))
        if not self._splitter.awaits_data:
            self._splitter.flush()
        self._consumer.foreign(text, what)

    def _if(self, mode: str, rest: str, place: Place, file: SourceFile) -> None:
        try:
            holds, action = self._holds(mode, rest, place, file)
        except UnsupportedError:
            if not dollar_options.HARMLESS_ACTION.fullmatch(rest):
                raise
            self._foreign(f"$if{mode} {rest}", "this compile-time condition", place, file, None)
            return
        if not action.strip():
            file.skip_next = not holds
        elif holds and action.rstrip().endswith("\\") and not _MAY_END_IN_BACKSLASH.match(action):
            raise place.unsupported("a line that continues after $if")
        elif holds:
            self._substituted(action, place, file)

    def _macro(self, text: str, place: Place, file: SourceFile) -> None:
        while text.rstrip().endswith("\\") and file.at < len(file.lines):
            more = variables.substituted(file.lines[file.at], file.variables, file.arguments)
            file.at += 1
            # An `$if` that fails is passed over, so that two of them can choose a macro's head.
            if not (test := _IF.match(more)):
                text = text.rstrip()[:-1] + more
            elif self._holds("", test[1], place, file)[0]:
                raise place.unsupported("an `$if` that holds within a macro")
        self._macros.define(self._comments.removed(text, place), place)

    def _variable(
        self, action: str, scope: dict[str, str] | ChainMap[str, str], rest: str, place: Place
    ) -> None:
        name, value = word(rest)
        if action == "drop":
            for known in scope.maps if isinstance(scope, ChainMap) else [scope]:
                known.pop(name.lower(), None)
        elif action == "eval":
            scope[name.lower()] = (
                f"{dollar_conditions.evaluated(value, place, self._symbols()):.15g}"
            )
        else:
            value = unquoted(self._comments.removed(value, place))
            number = int(value) if re.fullmatch("[0-9]{1,9}", value) else None
            self.numbers[name] = number if self.numbers.get(name, number) == number else None
            scope[name.lower()] = self._fixed.get(name.lower(), value)

    def _move(self, name: str, rest: str, place: Place, file: SourceFile) -> None:
        if name == "shift":
            del file.arguments[1:2]
        elif name == "goto":
            self._jumps += 1
            if self._jumps > _MAX_JUMPS:
                raise place.unsupported(
                    f"more than {_MAX_JUMPS:,} $goto jumps, perhaps an endless loop,"
                )
            file.jump_to(word(rest)[0], place)
        else:
            for ended in (
                [file] if name == "exit" else [source_file for _, source_file in self._open]
            ):
                ended.at, ended.branches = len(ended.lines), []

    def _gdx_option(self, name: str, rest: str, place: Place) -> None:
        if name == "gdxin":
            self._gdx = unquoted(rest.rstrip("; ")) or None
            return
        if self._gdx is None:
            raise place.error(f"${name} needs a file opened by $gdxIn")
        self._splitter.flush()
        for symbol, stored in re.findall(r"(\w+)(?:\s*=\s*(\w+))?", rest):
            self._consumer.load(self._gdx, symbol, stored or symbol, name == "loaddc", place)

    def _setting(self, name: str, rest: str, place: Place) -> str | None:
        """Obey an option that may share its line with others, and return what is left of the line.

        Return None for an option that we do not know.
        """
        switch = re.fullmatch("o(n|ff)(.+)", name)
        if (after := self._comments.configured(name, rest)) is not None:
            rest = after
        elif switch and switch[2] in dollar_options.SWITCHES:
            is_on = switch[1] == "n"
            action = partial(self._consumer.switch, switch[2], is_on, place)
            self._splitter.between_statements(action, is_urgent=is_on and switch[2] != "order")
        elif name not in (*dollar_options.NO_EFFECT, "onmargin", "offmargin"):
            return None
        return self._comments.removed(rest, place).strip()

    def _include(self, text: str, has_arguments: bool, place: Place, file: SourceFile) -> None:
        text = self._comments.removed(text, place).rstrip("; ")
        name, rest = word(text) if has_arguments else (text, "")
        name, given = unquoted(name), re.findall(r"""'[^']*'|"[^"]*"|\S+""", rest)
        self._included += 1
        if self._included > _MAX_INCLUDES or len(self._open) > _MAX_DEPTH:
            raise place.unsupported(
                f"more than {_MAX_INCLUDES:,} includes, or {_MAX_DEPTH} within each other,"
            )
        asked = self._files.locate(name, place)
        is_at_hand = name.lower() in self._files.stand_ins or asked in self._echoed
        if not is_at_hand and self._consumer.is_made_by_a_command(name):
            # The declaration is left without data, which is then ours to give, or named as missing.
            if self._splitter.awaits_data:
                return
            cause = f"{name} is made by a command, which we do not run"
            if not asked.is_file():
                raise place.error(f"{cause}: run the model once, so that the file is there")
            warnings.warn(InputWarning(f"{place}: {cause}, so it is read as it is"), stacklevel=1)
        echoed = (
            candidate for candidate in (asked, Path(f"{asked}.gms")) if candidate in self._echoed
        )
        if (path := next(echoed, None) or self._files.find(name, ".gms", place)) is None:
            raise place.error(f"cannot open the include file {name!r}", 282)
        if not has_arguments and any(path == other for other, _ in self._open):
            raise place.error(f"{name} includes itself", 280)
        arguments = [name, *(a[1:-1] if a[0] == "'" else a for a in given)] if has_arguments else []
        self._read(path, file.variables, arguments)
