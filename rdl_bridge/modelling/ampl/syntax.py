"""Cut AMPL text into statements, and parse each with the grammar beside this file."""

import re
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from rdl_bridge.errors import ModelError

# Which children a tree has depends on its rule, and only the grammar can say that.
Parsed = Any

USE_AMPL = "--backend ampl"
COMPOUND = ("for", "repeat", "if", "{")
"""A statement that begins with one of these holds other statements."""

_MODEL_STARTS = ("declaration", "constraint", "node", "check", "let", "change", "logic", "over")
_FIRST_WORD = re.compile(r"[\s;]*+(\w+|\S)")
_FILE_NAME = r"""('[^'\n]*'|"[^"\n]*"|[^\s;:{('"][^\s;{'"]*)"""
# `include` needs no semicolon, and `model` and `data` may end with their line.
_FILE_COMMAND = re.compile(
    rf"(?P<text>include\s+{_FILE_NAME}|(model|data|commands)[ \t]+{_FILE_NAME}(?=[ \t]*(\n|\Z)))"
    r"([ \t]*;)?"
)
_GOES_ON = re.compile(r"\s*(else|until|while)\b")


class Node(Tree[Token]):
    """This is a node of a parse tree."""

    @cached_property
    def names(self) -> frozenset[str]:
        """Collect the names that the expression refers to, dummy indices among them."""
        inner = (child.names for child in self.children if isinstance(child, Node))
        return frozenset([str(self.children[0])] if self.data == "reference" else ()).union(*inner)

    @cached_property
    def plain_names(self) -> frozenset[str]:
        """Collect the names that the expression refers to with no suffix."""
        inner = (child.plain_names for child in self.children if isinstance(child, Node))
        is_plain = self.data == "reference" and not self.children[2]
        return frozenset([str(self.children[0])] if is_plain else ()).union(*inner)


class Statement(NamedTuple):
    """A statement stands at `span` of a file. Its `text` has no comments and no semicolon."""

    word: str
    text: str
    span: range
    file: str
    line: int
    is_data: bool = False

    def line_at(self, position: int) -> int:
        return self.line + self.text.count("\n", 0, position)

    def error(self, cause: str) -> ModelError:
        return ModelError(f"{self.file}, line {self.line}: {cause}")

    def needs_ampl(self, construct: str) -> ModelError:
        return self.beyond_us(f"{construct} needs AMPL itself: use {USE_AMPL}")

    def beyond_us(self, cause: str) -> ModelError:
        return NeedsAmplError(str(self.error(cause)), self)


class NeedsAmplError(ModelError):
    """AMPL itself may take this `statement`, but we cannot."""

    def __init__(self, message: str, statement: Statement) -> None:
        super().__init__(message, statement)
        self.statement = statement

    def __str__(self) -> str:
        return str(self.args[0])


class AmplSyntaxError(ModelError):
    """The grammar does not take a statement. `token` is the text at which it stopped."""

    def __init__(self, file: str, line: int, token: str) -> None:
        super().__init__(file, line, token)
        self.file, self.line, self.token = file, line, token

    def __str__(self) -> str:
        where = f"at {self.token!r}" if self.token else "to its end"
        return (
            f"{self.file}, line {self.line}: cannot read the statement {where}. If it is valid "
            f"AMPL, use {USE_AMPL}"
        )


@cache
def _parser(starts: tuple[str, ...]) -> Lark:
    text = Path(__file__).with_name("ampl.lark").read_text(encoding="utf-8")
    lexer = "basic" if starts == ("pieces",) else "contextual"
    return Lark(
        text, parser="lalr", lexer=lexer, start=[*starts], propagate_positions=True, tree_class=Node
    )


def prepare() -> None:
    """Build the parse tables. Call it early, so that a timed run does not."""
    for starts in (_MODEL_STARTS, ("pieces",), ("data",)):
        _parser(starts)


def _pieces(text: str) -> Iterator[Token]:
    return _parser(("pieces",)).lex(text, dont_ignore=True)


def parse(statement: Statement, start: str) -> Parsed:
    parser = _parser(_MODEL_STARTS if start in _MODEL_STARTS else (start,))
    try:
        return parser.parse(statement.text, start=start)
    except UnexpectedInput as fault:
        is_cut = isinstance(fault, UnexpectedToken) and fault.token.type == "$END"
        at = len(statement.text) if is_cut else fault.pos_in_stream or 0
        token = "".join(statement.text[at : at + 20].split()[:1])
        raise AmplSyntaxError(statement.file, statement.line_at(at), token) from None


def blank(text: str) -> str:
    """Replace text by blanks, so that what follows keeps its line and its position."""
    return re.sub(r"[^\n]", " ", text)


def unquoted(literal: str) -> str:
    quote = literal[0]
    return literal[1:-1].replace(2 * quote, quote).replace("\\\n", "\n")


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def words(text: str) -> list[str]:
    """List the names and keywords in a text, leaving out strings, numbers and suffixes."""
    code = " ".join(piece for piece in _pieces(text) if piece.type != "STRING")
    return re.findall(r"(?<![\w.])[^\W\d]\w*", code.replace("..", " "))


def strings(text: str) -> list[str]:
    return [unquoted(piece) for piece in _pieces(text) if piece.type == "STRING"]


def statements(source: str, file: str) -> Iterator[Statement]:
    """Yield the statements of a text. A loop or an `if` is one, with all that it holds."""
    pieces = list(_pieces(source))
    text = "".join(blank(piece) if piece.type == "COMMENT" else piece for piece in pieces)
    marks = (piece for piece in pieces if piece.type not in ("TEXT", "STRING", "COMMENT"))
    at, line, counted = 0, 1, 0
    while first := _FIRST_WORD.match(text, at):
        start, word = first.start(1), first[1]
        line, counted = line + text.count("\n", counted, start), start
        if command := _FILE_COMMAND.match(text, start):
            stop, at = command.end("text"), command.end()
        else:
            stop, at = _end(text, start, marks, word in COMPOUND)
        yield Statement(word, text[start:stop].rstrip(), range(start, at), file, line)


def _end(text: str, start: int, marks: Iterator[Token], is_compound: bool) -> tuple[int, int]:
    """Find where a statement's text ends, and where the next may begin."""
    depth, is_in_slopes, is_in_block = 0, False, False
    for mark in marks:
        at = mark.start_pos or 0
        if at < start:
            continue
        if mark.type in ("SLOPES_OPEN", "SLOPES_CLOSE"):
            is_in_slopes = mark.type == "SLOPES_OPEN"
        elif mark.type == "OPEN":
            depth += 1
        elif mark.type == "CLOSE":
            depth -= 1
            # The braces of a block hold statements, unlike those of an indexing.
            if is_in_block and not depth and not _GOES_ON.match(text, at + 1):
                return at + 1, at + 1
            is_in_block = is_in_block and depth > 0
        elif mark.type == "END" and is_in_slopes:
            is_in_slopes = False
        elif mark.type == "END":
            if is_compound and depth > 0:
                is_in_block = True
            elif not (is_compound and _GOES_ON.match(text, at + 1)):
                return at, at + 1
    return len(text), len(text)


def without_strings(text: str) -> str:
    return "".join(blank(piece) if piece.type == "STRING" else piece for piece in _pieces(text))
