"""Read labels and values in data statements, where a line break separates items as a comma does."""

import math
import re
from collections.abc import Iterator
from itertools import product

from rdl_bridge.modelling.gams.reader.functions import EPS
from rdl_bridge.modelling.gams.reader.place import Place, Statement
from rdl_bridge.modelling.gams.reader.symbols import Symbol, SymbolTable

Key = tuple[str, ...]
Entry = tuple[Key, float, Place]

_MAX_RECORDS = 5_000_000
_STATEMENT_WORDS = re.compile(
    "abort|acronyms?|alias|binary|display|else|equations?|execute|files?|for|free|if|integer|loop"
    "|models?|negative|options?|parameters?|positive|put|scalars?|semicont|sets?|sos[12]|table"
    "|variables?|while",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?", re.IGNORECASE)
_SPECIAL = {"inf": math.inf, "eps": EPS, "na": math.nan, "undf": math.nan, "yes": 1.0, "no": 0.0}
STRING = r"""'[^'\n]*'|"[^"\n]*\""""
_LABEL = re.compile(rf"{STRING}|\w[\w+-]*")


class Scanner:
    """A scanner reads a statement from left to right."""

    def __init__(self, statement: Statement, symbols: SymbolTable) -> None:
        self.statement, self.symbols, self.at = statement, symbols, 0
        self._counted, self._line = 0, 1
        self.sets_used: list[Symbol] = []

    @property
    def place(self) -> Place:
        self._line += self.statement.text.count("\n", self._counted, self.at)
        self._counted = self.at
        return self.statement.at(self._line)

    def take(self, pattern: str | re.Pattern[str]) -> str:
        """Consume and return what the pattern matches here, or the empty text."""
        match = re.compile(pattern).match(self.statement.text, self.at)
        self.at = match.end() if match else self.at
        return match[0] if match else ""

    def need(self, pattern: str | re.Pattern[str]) -> str:
        if not (text := self.take(pattern)):
            raise self.statement.syntax_error(
                self.at if self.statement.text[self.at :].strip() else None
            )
        return text

    def has_more(self) -> bool:
        """Pass over what separates items, and say whether another follows."""
        self.take(r"[\s,]*")
        return self.at < len(self.statement.text)

    def keys(self, dimension: int | None = None, depth: int = 0) -> list[Key]:
        """List every tuple of labels that `a.(b,c).d1*d9` stands for.

        After a blank, `.5` is a label only while the `dimension` asks for one more.
        """
        parts = [self._matched(depth)]
        while True:
            is_short = dimension is not None and sum(len(p[0]) for p in parts if p) < dimension
            if not self.take(r"\s*\.\s*" if is_short or depth else r"\.\s*|\s*\.(?![0-9])\s*"):
                break
            parts.append(self._matched(depth))
        if len(parts) == 1:
            return parts[0]
        _check_size(math.prod(map(len, parts)), self.place)
        return [sum(combination, ()) for combination in product(*parts)]

    def _matched(self, depth: int) -> list[Key]:
        """Read `#i:#j`, which pairs the first with the first, and so on."""
        members = self._part(depth)
        while self.take(r" *: *"):
            members = [left + right for left, right in zip(members, self._part(depth))]
        return members

    def _part(self, depth: int) -> list[Key]:
        if self.take(r"[(\[{]"):
            members = []
            while self.has_more() and not self.take(r"[)\]}]"):
                members += self.keys(None, depth + 1)
                self.take(rf" *({STRING})| +[^,\n)\]}}]*")
                _check_size(len(members), self.place)
            return members
        if self.take(r"#|(?i:set\.)"):
            return self._members(self.need(r"\w+"))
        if predefined := self.take(r"(?i:system)\.\w+"):
            if predefined.lower() != "system.empty":
                raise self.place.unsupported(f"the predefined set {predefined}")
            return []
        first = self._label()
        if first.lower() == self.symbols.universe.phantom:
            return []
        if self.take(r" *\*\s*"):
            return [(label,) for label in _range(first, self._label(), self.place)]
        return [(first,)]

    def _members(self, name: str) -> list[Key]:
        symbol = self.symbols.need(name, self.place, "set")
        if symbol.data is None:
            raise self.place.unsupported(f"#{name} for a set that has no data statement")
        self.sets_used.append(symbol)
        return [tuple(self.symbols.universe.labels[n] for n in key) for key in sorted(symbol.data)]

    def _label(self) -> str:
        token = self.need(_LABEL)
        if _STATEMENT_WORDS.fullmatch(token):
            raise self.place.error(f"the reserved word {token} needs quotes to be a label", 160)
        label = token[1:-1] if token[0] in "'\"" else token
        if len(label.rstrip()) > 63:
            raise self.place.error(f"the label {label} is longer than 63 characters", 109)
        return label


def value(text: str, place: Place, symbols: SymbolTable | None = None) -> float:
    if _NUMBER.fullmatch(text):
        number = float(text.lower().replace("d", "e"))
        if abs(number) >= 1e300:
            raise place.error(f"the number {text} is out of range", 106)
        return number
    word = text.lower().lstrip("+-")
    if word in _SPECIAL:
        return -math.inf if text.lower() == "-inf" else _SPECIAL[word]
    if symbols and (acronym := symbols.find(word)) and acronym.kind == "acronym" and acronym.data:
        return acronym.data[()]
    raise place.error(
        f"syntax error at {text!r}, which is no number, or a form of one that is not supported by "
        "this reader"
    )


def _check_size(size: int, place: Place) -> None:
    if size > _MAX_RECORDS:
        raise place.unsupported(f"a list of more than {_MAX_RECORDS:,} records")


def _range(first: str, last: str, place: Place) -> list[str]:
    """List the labels of `a01*a10`, of `a10*a1`, or of letters as in `a*f`."""
    if re.fullmatch("[A-Za-z]{2}", first + last) and len(first) == 1:
        steps = ord(last.lower()) - ord(first.lower())
        return [chr(ord(first) + (step if steps > 0 else -step)) for step in range(abs(steps) + 1)]
    # The parts at odd positions are the numbers.
    left, right = re.split("([0-9]+)", first), re.split("([0-9]+)", last)
    differ = [n for n, (a, b) in enumerate(zip(left, right)) if a.lower() != b.lower()]
    if len(left) != len(right) or not all(n % 2 for n in differ):
        code = 162 if len(left + right) > 2 else None
        raise place.error(f"the ends of {first}*{last} must differ in one number only", code)
    if len(differ) > 1:
        raise place.unsupported(f"the range {first}*{last}, whose ends differ in several numbers,")
    return _numbered_range(left, right, differ[0], place) if differ else [first]


def _numbered_range(left: list[str], right: list[str], at: int, place: Place) -> list[str]:
    """Count from one label to the other. Both are given in parts, and differ in the part `at`."""
    start, end = int(left[at]), int(right[at])
    width = len((left if start < end else right)[at])
    if (left[at], right[at]) != (str(start).zfill(width), str(end).zfill(width)):
        raise place.error(
            f"the leading zeros of {''.join(left)}*{''.join(right)} do not match", 165
        )
    _check_size(abs(end - start), place)
    prefix, suffix, step = "".join(left[:at]), "".join(left[at + 1 :]), 1 if start <= end else -1
    return [f"{prefix}{str(n).zfill(width)}{suffix}" for n in range(start, end + step, step)]


def set_entries(scanner: Scanner, dimension: int | None) -> Iterator[Entry]:
    while scanner.has_more():
        place, keys = scanner.place, scanner.keys(dimension or 20)
        scanner.take(rf" *({STRING})|(?<=[)'\"]) *[^,\n]*| +[^,\n]*")
        yield from ((key, 1.0, place) for key in keys)


def parameter_entries(scanner: Scanner, dimension: int | None) -> Iterator[Entry]:
    while scanner.has_more():
        place, keys = scanner.place, scanner.keys(dimension)
        scanner.take(r"\s*=?\s*")
        number = value(scanner.need(r"[+-]? *[^\s,]+").replace(" ", ""), place, scanner.symbols)
        yield from ((key, number, place) for key in keys)


def delimited_entries(body: Statement, symbols: SymbolTable) -> Iterator[Entry]:
    """Read a list under $onDelim: labels and a value, with commas between them."""
    for line, place in zip(body.text.split("\n"), body.places):
        cells = [cell.strip("'\"") for cell in re.findall(rf"{STRING}|[^\s,]+", line)]
        if len(cells) > 1:
            yield tuple(cells[:-1]), value(cells[-1], place, symbols), place
