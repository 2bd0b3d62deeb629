"""Lay the statements of a model out in lines, with their comments."""

import re
import textwrap
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

WIDTH = 100
_INDENT = "    "
_LAST_COMMENT_COLUMN = 48
# A line breaks at the blank where one of these matches. The stronger joints come first.
_JOINTS = [
    re.compile(pattern)
    for pattern in (
        r"(?<=:) ",
        r"(?<=,) ",
        r" else ",
        r" then ",
        r" or ",
        r" and ",
        r" (<=|>=|=) ",
        r" [-+] ",
        r"(?<=}) ",
        r" [*/] ",
    )
]
_TOKEN = re.compile(r"'(?:[^']|'')*'|[\[({]|[\])}]|[^'\[\](){} ]+| ")


class Statement(NamedTuple):
    """Statements of one `group` that follow each other have no empty line between them."""

    head: str
    body: str
    comment: str
    remark: str
    group: Hashable
    stands_alone: bool = False


def commented(text: str, mark: str = "#") -> list[str]:
    return textwrap.wrap(
        " ".join(
            "".join(character if character.isprintable() else " " for character in text).split()
        ),
        WIDTH,
        initial_indent=f"{mark} ",
        subsequent_indent=f"{mark} ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def joined(parts: Iterable[str]) -> str:
    """Join statements, with an empty line around each that has several lines."""
    text, was_long = "", False
    for part in parts:
        is_long = "\n" in part
        text += ("\n" if text and (is_long or was_long) else "") + f"{part}\n"
        was_long = is_long
    return text


def model_text(statements: Sequence[Statement]) -> str:
    groups = (
        list(members) for _, members in groupby(statements, lambda statement: statement.group)
    )
    return "\n".join(joined(_laid_out(group)) for group in groups)


def _laid_out(group: Sequence[Statement]) -> Iterator[str]:
    """Comments stand beside short statements, in one column, and above the others."""
    lines = [f"{member.head} {member.body}".rstrip() + ";" for member in group]
    short = (len(line) for member, line in zip(group, lines) if member.comment)
    column = max((size for size in short if size <= _LAST_COMMENT_COLUMN), default=0)
    for statement, line in zip(group, lines):
        comments = [*commented(statement.comment), *commented(statement.remark)]
        beside = f"{line:<{column}}  {comments[0]}" if len(comments) == 1 else ""
        if beside and len(beside) <= WIDTH and not statement.stands_alone:
            yield beside
        elif len(line) <= WIDTH and not statement.stands_alone:
            yield "\n".join([*comments, line])
        else:
            body = _wrapped(f"{statement.body};", _INDENT, _INDENT * 2) if statement.body else []
            head = _wrapped(statement.head if body else f"{statement.head};", "", _INDENT * 2)
            yield "\n".join([*comments, *head, *body])


def _wrapped(text: str, indent: str, further: str) -> list[str]:
    """Break a text at its outermost and strongest joints, and its parts again if need be."""
    if len(indent + text) <= WIDTH or not (breaks := _breaks(text)):
        return [indent + text]
    parts = [text[start:stop].strip() for start, stop in zip([0, *breaks], [*breaks, len(text)])]
    lines, is_open = list[str](), False
    for part in parts:
        if is_open and len(f"{lines[-1]} {part}") <= WIDTH:
            lines[-1] += f" {part}"
            continue
        part_lines = _wrapped(part, further if lines else indent, further + _INDENT * bool(lines))
        lines += part_lines
        is_open = len(part_lines) == 1
    return lines


def _breaks(text: str) -> list[int]:
    depth, by_rank = 0, dict[tuple[int, int], list[int]]()
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("(", "[", "{")) - (token[0] in (")", "]", "}"))
        if token[0] == " " and (strength := _strength(text, token.start())) is not None:
            by_rank.setdefault((depth, strength), []).append(token.start())
    return by_rank[min(by_rank)] if by_rank else []


def _strength(text: str, blank: int) -> int | None:
    return next((n for n, joint in enumerate(_JOINTS) if joint.match(text, blank)), None)
