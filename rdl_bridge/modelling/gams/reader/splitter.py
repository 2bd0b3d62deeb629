"""Cut lines of GAMS text into statements. A loop or an if is one, with all that it holds."""

import re
from collections.abc import Callable, Iterator

from rdl_bridge.modelling.gams.reader.place import Place, Statement

VARIABLE_TYPES = "free|positive|nonnegative|negative|binary|integer|sos1|sos2|semicont|semiint"
BLOCKS = "loop|if|while|for|repeat"
# A quote opens a string only at the start of a word: unquoted text may hold an apostrophe.
QUOTED = r"""(?<!\w)(?:'[^'\n]*'|"[^"\n]*")"""
_DECLARING = rf"sets?|parameters?|scalars?|variables?|equations?|models?|singleton|{VARIABLE_TYPES}"
_END = re.compile(rf"{QUOTED}|;")
_BRACKET = re.compile(r"""'[^'\n]*'|"[^"\n]*"|[][(){}]""")
_KEYWORD = re.compile(
    rf"\s*(({_DECLARING}|tables?|options?|alias|solve|display|abort|execute\w*|acronyms?|files?"
    rf"|put(close|page|clear|hd|tl|_utility)?)(?![\w+-])|({BLOCKS})\s*([(\[{{]|$))",
    re.IGNORECASE,
)
_BLOCK = re.compile(rf"\s*({BLOCKS})\s*[(\[{{]", re.IGNORECASE)
_BARE_REPEAT = re.compile(r"\s*repeat\s+[a-z]", re.IGNORECASE)
_PARTS_OF_REPEAT = r"\brepeat\b(?=\s+[a-z])|\buntil\b|;"
_DECLARATION = re.compile(rf"\s*({_DECLARING})\b", re.IGNORECASE)
_PREFIX_ONLY = re.compile(rf"\s*({VARIABLE_TYPES}|singleton)\s*", re.IGNORECASE)


class Splitter:
    def __init__(self, emit: Callable[[Statement], None]) -> None:
        self._emit = emit
        self._lines: list[str] = []
        self._places: list[Place] = []
        self._depth: int | None = None
        self._waiting: list[Callable[[], None]] = []

    def add(self, line: str, place: Place) -> None:
        # GAMS lets a keyword end the statement before it, in place of a semicolon.
        is_in_block = self._depth is not None or self._is_bare_repeat(line)
        if not is_in_block and _KEYWORD.match(line) and not self._is_unfinished():
            self.flush()
        while line.strip():
            if (
                self._depth is None
                and len(self._lines) < 2
                and _BLOCK.match("".join([*self._lines, line[:200]]))
            ):
                self._depth = 0
            if self._depth is not None:
                line = self._up_to_bracket(line, place)
            elif self._is_bare_repeat(line):
                line = self._up_to_end_of_repeat(line, place)
            else:
                line = self._up_to_semicolon(line, place)

    def _is_bare_repeat(self, line: str) -> bool:
        """Say whether the statement in hand is a `repeat` with no brackets around its body."""
        return bool(_BARE_REPEAT.match("\n".join([*self._lines[:2], line[:200]])))

    def _up_to_end_of_repeat(self, line: str, place: Place) -> str:
        before = "".join(f"{line}\n" for line in self._lines)
        open_repeats = 0
        for part in outside_brackets(before + line, _PARTS_OF_REPEAT) if ";" in line else ():
            open_repeats += {"repeat": 1, "until": -1, ";": 0}[part[0].lower()]
            if part[0] == ";" and not open_repeats:
                self._keep(line[: part.start() - len(before)], place)
                self.flush()
                return line[part.end() - len(before) :]
        self._keep(line, place)
        return ""

    def _is_unfinished(self) -> bool:
        if not self._lines or not _DECLARATION.match(self._lines[0]):
            return False
        text = "\n".join(self._lines)
        return bool(_PREFIX_ONLY.fullmatch(text) or re.sub(QUOTED, "", text).count("/") % 2)

    @property
    def awaits_data(self) -> bool:
        """Say whether the statement in hand has just opened a list or a table."""
        is_table = len(self._lines) == 1 and self._lines[0].lstrip().lower().startswith("table")
        return is_table or (self._is_unfinished() and self._lines[-1].endswith("/"))

    def _up_to_semicolon(self, line: str, place: Place) -> str:
        end = next((match for match in _END.finditer(line) if match[0] == ";"), None)
        self._keep(line[: end.start()] if end else line, place)
        if end:
            self.flush()
        return line[end.end() :] if end else ""

    def _up_to_bracket(self, line: str, place: Place) -> str:
        for position, change in _brackets(line):
            self._depth = (self._depth or 0) + change
            if not self._depth:
                self._keep(line[: position + 1], place)
                self._depth = None
                self.flush()
                return line[position + 1 :]
        self._keep(line, place)
        return ""

    def flush(self) -> None:
        """End the statement in hand, unless it is a block that is still open."""
        if self._lines and self._depth is None:
            statement = Statement("\n".join(self._lines), tuple(self._places))
            self._lines, self._places = [], []
            self._emit(statement)
            while self._waiting:
                self._waiting.pop(0)()

    def between_statements(self, action: Callable[[], None], is_urgent: bool) -> None:
        """Apply a switch between statements.

        It may be turned on and off again within a statement, and must hold for that one.
        """
        if self._lines and not is_urgent:
            self._waiting.append(action)
        else:
            action()

    def finish(self) -> None:
        if self._depth is not None:
            raise self._places[0].error("syntax error: this statement's bracket is never closed")
        self.flush()

    def _keep(self, text: str, place: Place) -> None:
        if text.strip():
            self._lines.append(text.rstrip())
            self._places.append(place)


def _brackets(text: str) -> Iterator[tuple[int, int]]:
    for match in _BRACKET.finditer(text):
        if len(match[0]) == 1:
            yield match.start(), 1 if match[0] in "([{" else -1


def outside_brackets(text: str, pattern: str) -> Iterator[re.Match[str]]:
    depth = 0
    for match in re.finditer(rf"{_BRACKET.pattern}|(?P<wanted>{pattern})", text, re.IGNORECASE):
        if match["wanted"] is not None:
            if not depth:
                yield match
        elif len(match[0]) == 1:
            depth += 1 if match[0] in "([{" else -1


def split(body: Statement, emit: Callable[[Statement], None]) -> None:
    splitter = Splitter(emit)
    for line, place in zip(body.text.split("\n"), body.places):
        splitter.add(line, place)
    splitter.finish()
