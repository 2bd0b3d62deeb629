"""Read data files that assign arrays to names: OPL's .dat and MiniZinc's .dzn."""

import re
from collections.abc import Iterator, Sequence

from rdl_bridge import limits
from rdl_bridge.common.tokens import Token
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats.named_data import Data
from rdl_bridge.flowshop.reading.tables import cells

_TOKEN = re.compile(
    r"""(?P<skip>[\s,]+|\#.*|//.*|%.*|/\*(?s:.*?)(?:\*/|\Z))"""
    r"""|(?P<text>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")"""
    r"""|:=|\.\.|(?:[\w+-]|\.(?!\.))+|\S"""
)
_MOST_DEPTH = 4


def _is_value(token: Token) -> bool:
    return token.is_quoted or token.text[0].isalnum() or token.text[0] in "+-._"


def _tokens(text: str, account: Account) -> list[Token]:
    tokens, line = list[Token](), 1
    for match in _TOKEN.finditer(text):
        if match["skip"]:
            line += match[0].count("\n")
        elif match["text"]:
            tokens.append(Token(match[0][1:-1].replace(2 * match[0][0], match[0][0]), line, True))
        else:
            tokens.append(Token(match[0], line))
        if len(tokens) > 3 * limits.CELLS:
            limits.check(f"{account.source}: values so far", len(tokens), 3 * limits.CELLS)
    return tokens


def _unexpected(token: Token, account: Account) -> InputError:
    return account.error(f"line {token.line}: cannot read the data at {cells.quoted(token.text)}")


def _members(tokens: Sequence[Token]) -> list[str]:
    texts = [token.text for token in tokens if _is_value(token)]
    if (
        len(texts) == 3
        and texts[1] == ".."
        and all(t.isdecimal() and len(t) < 6 for t in texts[::2])
    ):
        return list(map(str, range(int(texts[0]), int(texts[2]) + 1)))
    return texts


def read(text: str, account: Account) -> Data:
    """Read each `name = value`, with or without semicolons."""
    data, tokens = Data(), _tokens(text, account)
    starts = [n - 1 for n, token in enumerate(tokens) if n and token.is_mark("=")]
    data.others += dict.fromkeys(f"line {token.line}" for token in tokens[: min(starts, default=0)])
    for start, stop in zip(starts, [*starts[1:], len(tokens)]):
        name = tokens[start].text
        value = [t for t in tokens[start + 2 : stop] if not t.is_mark(";")]
        if name in data.lists or name in data.parameters:
            raise account.error(f"line {tokens[start].line}: {name!r} is repeated")
        if not value:
            raise _unexpected(tokens[start], account)
        if value[0].is_mark("{") or (len(value) == 3 and value[1].is_mark("..")):
            data.lists[name] = _members(value)
        elif any(token.is_mark("<") for token in value):
            raise account.error(
                f"line {value[0].line}: {name!r} holds OPL tuples, which are not read; give the "
                "times as a plain matrix"
            )
        else:
            data.add_nested(name, _nested(value, account))
    return data


def _nested(tokens: list[Token], account: Account) -> object:
    opening = next((n for n, token in enumerate(tokens) if token.is_mark("[")), 0)
    if tokens[0].text == "array2d" and opening:
        return _rows_of_array2d(tokens, opening, account)
    stack: list[list[object]] = [[]]
    for token in _with_brackets_for_bars(tokens):
        if token.is_mark("]") and len(stack) > 1:
            stack[-2].append(stack.pop())
        elif token.is_mark("[") and len(stack) <= _MOST_DEPTH:
            stack.append([])
        elif _is_value(token):
            stack[-1].append(token.text)
        else:
            raise _unexpected(token, account)
    if len(stack) != 1 or len(stack[0]) != 1:
        raise _unexpected(tokens[-1], account)
    return stack[0][0]


def _rows_of_array2d(tokens: list[Token], opening: int, account: Account) -> list[list[str]]:
    flat, last = _members(tokens[opening:]), _members(tokens[opening - 3 : opening])
    if len(last) == 3 and last[1] == "..":
        raise account.error(
            f"line {tokens[0].line}: give array2d its sizes as numbers, or write [| ... |]"
        )
    return [flat[n : n + len(last)] for n in range(0, len(flat), max(1, len(last)))]


def _with_brackets_for_bars(tokens: list[Token]) -> Iterator[Token]:
    """Turn MiniZinc's [| a, b | c, d |] into [[a, b], [c, d]]."""
    for n, token in enumerate(tokens):
        if not (token.is_mark("|") and 0 < n < len(tokens) - 1):
            yield token
            continue
        if not tokens[n - 1].is_mark("["):
            yield token._replace(text="]")
        if not tokens[n + 1].is_mark("]"):
            yield token._replace(text="[")
