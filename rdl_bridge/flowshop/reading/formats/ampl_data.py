"""Read an AMPL data file that comes without its model."""

import re
from collections.abc import Sequence

from rdl_bridge import limits
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats.named_data import Data
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.modelling.ampl import commands, syntax
from rdl_bridge.modelling.ampl import data as statements
from rdl_bridge.modelling.ampl.data import DataError, Given, Item

# People bring these comments, and ranges, from other languages.
_FOREIGN_COMMENT = re.compile(r"""^([^'"\n#]*?)(//|%).*""", re.MULTILINE)
_RANGE = re.compile(r"([0-9]{1,5}) ?\.\. ?([0-9]{1,5})")


def read(text: str, account: Account) -> Data:
    values = sum(1 for _ in re.finditer(r"[^\s,]+", text))
    limits.check(f"{account.source}: values", values, 3 * limits.CELLS)
    all_statements, data = list(syntax.statements(_FOREIGN_COMMENT.sub(r"\1", text), "")), Data()
    texts = [statement.text for statement in all_statements]
    # A model may come first.
    first = texts.index("data") + 1 if "data" in texts else 0
    stop = next(
        (n for n in range(first, len(all_statements)) if all_statements[n].word == "end"),
        len(all_statements),
    )
    data.others += [
        f"line {statement.line}"
        for statement in (*all_statements[: max(first - 1, 0)], *all_statements[stop + 1 :])
    ]
    for statement in all_statements[first:stop]:
        if statement.word in (*commands.REPORTS, "solve", "option"):
            account.pass_over(f"line {statement.line}", "it is a command")
            continue
        if statement.word not in ("set", "param"):
            word = cells.quoted(statement.word)
            raise account.error(f"line {statement.line}: cannot read the data at {word}")
        try:
            for given in statements.read(statement, _dimension):
                _add(data, given, account)
        except DataError as error:
            raise account.error(error.cause) from None
    return data


def _add(data: Data, given: Given, account: Account) -> None:
    if given.is_set:
        members = [item.text for member in given.members for item in member]
        if ends := _RANGE.fullmatch(" ".join(members[:4])):
            members = list(map(str, range(int(ends[1]), int(ends[2]) + 1)))
        if given.subscript or any(len(member) > 1 for member in given.members):
            data.others.append(f"the set {given.name!r} in line {given.statement.line}")
        elif data.lists.setdefault(given.name, members) != members:
            raise account.error(f"line {given.statement.line}: the set {given.name} is repeated")
        return
    if given.default:
        data.defaults[given.name] = given.default.text
    records = data.parameters.setdefault(given.name, {})
    for labels, value in given.values:
        at, place = tuple(label.text for label in labels), f"line {value.line}"
        if at in records:
            raise account.error(f"{place}: {given.name}[{','.join(at)}] is repeated")
        if len(at) != len(next(iter(records), at)):
            raise account.error(f"{place}: cannot read the data at {cells.quoted(value.text)}")
        if len(at) == 2 and not value.is_mark(".") and not cells.is_number(value.text):
            raise account.error(f"{place}: {cells.quoted(value.text)} is not a number")
        records[at] = data.defaults.get(given.name) if value.is_mark(".") else value.text


def _dimension(name: str, body: Sequence[Item], values: int) -> int | None:
    """See how many subscripts fit a list, since only the model would say."""
    if not body or not values:
        return 1 if body else None
    on_first_line = sum(item.line == body[0].line for item in body)
    if values > 1:
        return 2 if on_first_line == values + 2 else 1
    if len(body) == 1:
        return 0
    texts = [item.text for item in body]
    pairs = set(zip(texts[::3], texts[1::3]))
    is_grid = len(texts) == 3 * len(set(texts[::3])) * len(set(texts[1::3])) == 3 * len(pairs)
    has_unique_labels = len(texts) == 2 * len(set(texts[::2]))
    if has_unique_labels and (name in ("s", "L") or not is_grid or on_first_line == 2):
        return 1
    return 2 if is_grid or len(texts) % 2 or len(texts) % 3 == 0 else 1
